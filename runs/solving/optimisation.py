"""One mesh's optimisation: the whole step if the driver can take it, else continuation, and then a polish."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from skipstone.models.formulation.problem import OptimalControlProblem
from skipstone.models.simulation.iterate import Iterate
from skipstone.models.transcription.relaxation import Slack
from skipstone.runs.drivers.adapter import DriverAdapter, DriverReport
from skipstone.runs.drivers.registry import adapter_with_hessian
from skipstone.runs.solving.continuation import FIRST_STEP, Continuation
from skipstone.runs.solving.joint_verification import JointVerification
from skipstone.runs.solving.mesh_problem import NEARLY_FEASIBLE, POLISH, ROUGH, MeshProblem, Pass, Say
from skipstone.runs.solving.refinement import refined
from skipstone.runs.solving.starts import Start
from skipstone.runs.solving.suboptimality import Losses, losses
from skipstone.runs.solving.verification import STATE_TOLERANCE

Ending = Literal["converged", "blocked", "lost", "rationed", "stopped"]

# A run that fails from a good flight has taken too long a step. It is run again, held this much more firmly.
_FIRMER = 300.0
# A polish that fails is often chasing a control that chatters. Part of its firmer hold is more smoothing.
_SMOOTHER = 30.0
_MOST_DESCENTS = 5
_MOST_CORRECTIONS = 10

# On a mesh that strays by more than this share of a scale, a polish would only exploit the mesh's errors.
_COARSE = 1e-3
# A polish that will not be the last. With a lower barrier, each bound that a control meets cuts a step short.
_LOOSE: dict[str, Any] = {"tolerance": ROUGH.tolerance, "barrier": 10 * POLISH.barrier}
# A saved answer that takes more iterations than this is of quite another case, and needs the rough pass.
_RESUMING = replace(POLISH, iterations=60)

# A miss that has fallen below this share of its scale is scaled afresh.
_SHRUNK = 0.1


@dataclass
class Optimised:
    """Where a driver left a problem. ``mesh`` still holds its multipliers, unless a worker had it.

    The ``ending`` is "blocked" if continuation converged short of the conditions. Then ``yielded`` lists
    those that gave way, at a cost of ``shortfall``, and ``blamed`` may name one that is enough alone. It is
    "lost" if the driver failed, "rationed" at the case's own limit on iterations, and "stopped" by Ctrl-C.
    ``moved`` says that a lost run is at a flight that obeys the dynamics, and is nearer than its start.
    ``smoothed`` says that the polish needed more smoothing. ``rough`` says that the mesh proved too coarse to
    polish on. ``check`` is the iterate's verification, if the run has made it. ``losses`` says
    what each segment of an optimum gives up of the objective.
    """

    iterate: Iterate
    ending: Ending
    reason: str
    iterations: int
    mesh: MeshProblem | None = field(repr=False)
    yielded: list[Slack] = field(default_factory=list)
    shortfall: float = 0.0
    blamed: str | None = None
    moved: bool = False
    smoothed: bool = False
    rough: bool = False
    check: JointVerification | None = None
    losses: Losses = field(default_factory=dict)

    @property
    def shows_switches(self) -> bool:
        """Whether a steep ramp is likely to be a switch, and neither a blur nor a control that chatters."""
        return not (self.rough or self.smoothed)


def optimise(ocp: OptimalControlProblem, start: Start, adapter: DriverAdapter, say: Say) -> Optimised:
    """Optimise on the start's own mesh."""
    return _Optimisation(ocp, start, adapter, say).run()


class _Rationed(Exception):
    """The driver has reached the case's limit on iterations."""


class _Optimisation:
    def __init__(self, ocp: OptimalControlProblem, start: Start, adapter: DriverAdapter, say: Say) -> None:
        self._ocp, self._start, self._adapter, self._say = ocp, start, adapter, say
        # A method that cannot run continuation has a problem of its own beside the one that does.
        self._shares = adapter.can_continue
        self._meshes: list[MeshProblem] = []
        self._reason, self._moved, self._smoothed = "", False, start.smoothed
        self._rough = False
        self._check: JointVerification | None = None

    @property
    def _mesh(self) -> MeshProblem:
        return self._meshes[-1]

    def _build(self, iterate: Iterate, relaxed: bool) -> None:
        adapter = adapter_with_hessian(self._adapter) if relaxed else self._adapter
        self._meshes.append(
            MeshProblem(self._ocp, iterate, adapter, self._say, relaxed, self._start.restraints)
        )

    def run(self) -> Optimised:
        self._build(self._start.iterate, self._shares or not self._start.direct)
        try:
            return self._run()
        except KeyboardInterrupt:
            return self._ended("stopped")
        except _Rationed:
            return self._ended("rationed")

    def _ended(self, ending: Ending) -> Optimised:
        iterate = self._mesh.model.iterate()
        lost = losses(self._mesh, iterate) if ending == "converged" else {}
        self._mesh.adapter.release(self._mesh.problem)
        iterations = sum(mesh.iterations for mesh in self._meshes)
        return Optimised(
            iterate,
            ending,
            self._reason,
            iterations,
            self._mesh,
            moved=self._moved,
            smoothed=self._smoothed,
            rough=self._rough,
            check=self._check,
            losses=lost,
        )

    def _run(self) -> Optimised:
        start, first = self._start, self._mesh.save()
        if start.hold and self._polish(warm=False):
            return self._ended("converged")
        if start.saved and start.iterate.has_switches and self._shares and self._resume():
            return self._ended("converged")
        if start.direct:
            self._mesh.restore(first) if start.hold else self._main_line_first()
            report = self._judged(self._mesh.run(ROUGH))
            if report.succeeded or report.violation < NEARLY_FEASIBLE:
                return self._ended("converged" if self._finish() else "lost")
            if not start.persistent:
                return self._ended("lost")
            self._mesh.restore(first) if self._shares else self._build(start.iterate, relaxed=True)
        return self._continue()

    def _resume(self) -> bool:
        """Polish a saved answer as it is, if that is quick. A rough pass would blur its switches."""
        mesh, before = self._mesh, self._mesh.save()
        if self._judged(mesh.run(_RESUMING, warm=True, near=True)).succeeded:
            mesh.settle()
            if self._polish(warm=True):
                return True
        mesh.restore(before)
        mesh.settle()
        self._moved, self._smoothed = False, self._start.smoothed
        return False

    def _judged(self, report: DriverReport) -> DriverReport:
        self._reason = report.reason
        if report.status == "iteration_limit" and self._ocp.mission.solver.max_iterations:
            raise _Rationed
        return report

    def _main_line_first(self) -> None:
        """Optimise without the limits on the branches, which can hold a poor guess where it is."""
        mesh = self._mesh
        sides = np.array([_side_of_branch_limit(slack) for slack in mesh.slacks])
        if sides.any() and self._ocp.counted and self._start.fresh:
            self._say("  first without the limits on the branches")
            before = mesh.save()
            # Ten times a limit's own scale is as good as no limit.
            mesh.relax(10.0 * sides)
            mesh.settle() if mesh.run(ROUGH).succeeded else mesh.restore(before)
            mesh.relax()

    def _continue(self) -> Optimised:
        start, mesh = self._start, self._mesh
        self._say("  sliding the conditions from where this flight has them")
        continuation = Continuation(mesh, self._say, start.blamed)
        offsets = start.turned(mesh.slacks, mesh.shortfalls())
        ending = continuation.slide(offsets, 1.0 if start.blocked else FIRST_STEP)
        self._moved = continuation.moved
        if ending == "lost":
            self._reason = "no step toward the conditions would converge"
            return self._ended("lost")
        if ending == "blocked":
            found = {"yielded": continuation.yielded, "shortfall": continuation.shortfall}
            return replace(self._ended("blocked"), blamed=continuation.blamed, **found)  # type: ignore[arg-type]
        if not self._shares:
            self._build(mesh.model.iterate(), relaxed=False)
        return self._ended("converged" if self._descend() and self._finish() else "lost")

    def _descend(self) -> bool:
        """From a flight that meets the conditions to a rough optimum, in shorter steps if need be."""
        mesh, hold = self._mesh, 1.0
        for _ in range(_MOST_DESCENTS if self._shares else 1):
            before = mesh.save()
            if not self._judged(mesh.run(replace(ROUGH, proximal_weight=hold), near=True)).succeeded:
                mesh.restore(before)
                hold *= _FIRMER if hold == 1 else 10
            elif hold == 1:
                return True
            else:
                mesh.settle()
                hold = max(hold / 30, 1.0)
        self._reason = self._reason or "only short steps toward the optimum would converge"
        return False

    def _finish(self) -> bool:
        self._rescale()
        self._mesh.settle()
        coarse = False
        if self._shares and self._ocp.mission.solver.refine:
            check = JointVerification(self._ocp, self._mesh.model.iterate(), rough=True)
            if check.mesh_error > _COARSE and refined(check):
                self._rough, self._check = True, check
                return True
            coarse = check.mesh_error > STATE_TOLERANCE and not self._needs_corrections
        return self._polish(warm=True, coarse=coarse)

    def _polishing(self) -> Pass:
        hold = max(self._start.hold, POLISH.proximal_weight)
        if not self._smoothed:
            return replace(POLISH, proximal_weight=hold)
        hold = max(hold, _FIRMER * POLISH.proximal_weight) / _SMOOTHER
        return replace(POLISH, smoothing_weight=_SMOOTHER * POLISH.smoothing_weight, proximal_weight=hold)

    def _polish(self, warm: bool, coarse: bool = False) -> bool:
        """On a mesh that seems too ``coarse`` to be the last, it stops once the controls show their shape."""
        mesh, before = self._mesh, self._mesh.save()
        loose = _LOOSE if coarse else {}
        # On a new mesh the multipliers are fitted to the start.
        report = self._judged(
            mesh.run(replace(self._polishing(), **loose), warm=warm or self._shares, near=not warm)
        )
        if not report.succeeded and mesh.adapter.has_hessian and not self._smoothed:
            # With so little smoothing, the steps can run away along directions that hardly matter.
            mesh.restore(before)
            self._smoothed = True
            report = self._judged(mesh.run(replace(self._polishing(), **loose), near=True))
        polish = self._polishing()
        if report.succeeded and coarse:
            check = JointVerification(self._ocp, mesh.model.iterate())
            # Only a whole polish shows whether a peak that floats above the flight must be pinned.
            if check.mesh_error > STATE_TOLERANCE and not check.inflated and refined(check):
                self._check = check
                return True
            report = self._judged(mesh.run(polish, warm=True))
        corrections, shifted = iter(range(_MOST_CORRECTIONS)), self._is_shifted
        while report.succeeded and (
            self._rescale() or (next(corrections, None) is not None and self._correct())
        ):
            report = self._judged(mesh.run(polish, warm=shifted, near=not shifted))
        if not report.succeeded and self._shares:
            mesh.restore(before)
            self._moved = self._moved or warm
        return report.succeeded

    @property
    def _is_shifted(self) -> bool:
        return any(phase.shifted for flight in self._ocp.flights.values() for phase in flight.phases)

    @property
    def _needs_corrections(self) -> bool:
        return bool(self._ocp.physics.parts.full_models) or self._is_shifted

    def _correct(self) -> bool:
        """Correct reduced models and shifts in place, if that is all that keeps it from being verified."""
        mesh = self._mesh
        if not self._needs_corrections:
            return False
        check = JointVerification(self._ocp, mesh.model.iterate())
        shifts, fine = [one.shifts for one in check.checks.values()], check.mesh_error <= STATE_TOLERANCE
        if not (
            any(shifts)
            or (fine and any(one.corrections and one.uncorrected for one in check.checks.values()))
        ):
            self._check = check
            return False
        corrections: dict[str, float] = {}
        for modelled, one, own in zip(mesh.flights, check.checks.values(), shifts, strict=True):
            for block in modelled.flight.blocks if own else ():
                block.correct(own)
            corrections |= {modelled.prefix + name: value for name, value in one.corrections.items()}
        mesh.restore(corrections)
        mesh.settle()
        return True

    def _rescale(self) -> bool:
        """A miss can fall ten thousandfold, and leave the tolerance and the smoothing too coarse for it."""
        mesh = self._mesh
        if not any("miss" in one.totals.chain.only(["objective"]).outputs for one in self._ocp.counted):
            return False
        size = max(abs(mesh.problem.get_val("objective")[0]), 1.0) * abs(mesh.merit.objective_slope)
        if size > _SHRUNK:
            return False
        mesh.merit.objective_weight /= size
        mesh.settle()
        mesh.run(ROUGH)
        return self._rescale() or True


def _side_of_branch_limit(slack: Slack) -> float:
    """The way in which a limit that holds only on branches gives way. Zero for any other condition."""
    condition = slack.condition
    if condition.place != "path" or not condition.key or any(phase and phase.main for phase in slack.phases):
        return 0.0
    return 1.0 if condition.side == "max" else -1.0
