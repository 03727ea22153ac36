"""One mesh and its one OpenMDAO problem, on which a driver is run again and again."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import openmdao.api as om

from skipstone.components.orbit.impulse import ROUNDING
from skipstone.models.formulation.problem import OptimalControlProblem
from skipstone.models.model import MissionModel
from skipstone.models.simulation.iterate import Iterate
from skipstone.models.transcription.merit import FINAL_WEIGHT
from skipstone.models.transcription.relaxation import Slack
from skipstone.models.transcription.restraints import Restraints
from skipstone.models.transcription.shooting.shot import ShotComponent
from skipstone.models.transcription.shortfalls import shortfalls
from skipstone.runs.drivers.adapter import DriverAdapter, DriverReport, DriverSettings
from skipstone.runs.drivers.variables import violation

Say = Callable[[str], None]

_REPORT_EVERY = 50
_SETTLING = 10

# A run whose scaled constraints are missed by less than this has a flight, whether or not it is the best.
NEARLY_FEASIBLE = 1e-3


@dataclass(frozen=True)
class Pass:
    """One run of the driver. Heavier smoothing and blunter impulses make a problem easier, and less exact.

    ``violation_bound`` limits the sum of the scaled violations, as a multiple of one or of the first. IPOPT's
    own bound lets it leave a good trajectory for a better objective, never to return. A run is given up
    after ``patience`` iterations that are far from meeting the constraints and come no nearer.
    """

    smoothing_weight: float
    rounding: float
    tolerance: float
    iterations: int
    barrier: float
    proximal_weight: float
    violation_bound: float
    patience: int | None = None


ROUGH = Pass(
    1e-3,
    3.0,
    tolerance=1e-4,
    iterations=300,
    barrier=1e-3,
    proximal_weight=1.0,
    violation_bound=1e4,
    patience=60,
)
POLISH = Pass(
    FINAL_WEIGHT,
    ROUNDING,
    tolerance=1e-7,
    iterations=120,
    barrier=1e-6,
    proximal_weight=30.0,
    violation_bound=20.0,
)


class MeshProblem:
    """The model on an iterate's mesh. If ``relaxed``, its conditions can be moved and let give way.

    ``iterations`` counts those of all its runs.
    """

    def __init__(
        self,
        ocp: OptimalControlProblem,
        iterate: Iterate,
        adapter: DriverAdapter,
        say: Say,
        relaxed: bool = False,
        restraints: Restraints | None = None,
    ) -> None:
        self.ocp, self.adapter, self._say = ocp, adapter, say
        self.model = MissionModel(
            mission=ocp.mission,
            ocp=ocp,
            iterate=iterate,
            relaxed=relaxed,
            packed=adapter.is_own,
            restraints=restraints or Restraints(),
        )
        self.problem = adapter.set_up(self.model)
        self.flights = list(self.model.flights.values())
        self.merit, self.iterations = self.model.flight.wiring.merit, 0
        self.relaxed = relaxed

    @property
    def slacks(self) -> list[Slack]:
        """The conditions that can give way."""
        return [slack for flight in self.flights for slack in flight.wiring.relaxation.slacks]

    def _relaxations(self) -> Iterator[tuple[str, slice]]:
        """The path of each flight's relaxation, and its part of the ``slacks``."""
        start = 0
        for flight in self.flights:
            if count := len(flight.wiring.relaxation.slacks):
                yield f"{flight.prefix}relaxation", slice(start, start := start + count)

    def shortfalls(self) -> np.ndarray:
        """How far each condition must give way, on the flights from which the model was built."""
        return np.concatenate([shortfalls(flight.wiring) for flight in self.flights])

    def relax(self, offsets: Any = 0.0, weights: Any = None) -> None:
        """Move each condition by a share of its scale. With ``weights`` it may give way, at that cost."""
        given = {
            "offset": offsets,
            "reach": float(weights is not None),
            "weight": 1.0 if weights is None else weights,
        }
        for path, part in self._relaxations():
            for name, value in given.items():
                self.problem.set_val(f"{path}.{name}", value[part] if np.ndim(value) else value)

    def given_way(self) -> np.ndarray:
        """How far each condition now is from where the case puts it, as a share of its scale."""
        read = self.problem.get_val
        given = (read(f"{path}.give") / read(f"{path}.scale") for path, _ in self._relaxations())
        return np.concatenate([np.zeros(0), *given])

    def save(self) -> dict[str, np.ndarray]:
        """The design variables, for ``restore``."""
        sources = (meta["source"] for meta in self.model.get_design_vars().values())
        return {source: self.problem.get_val(source).copy() for source in sources}

    def restore(self, saved: Mapping[str, Any]) -> None:
        for source, value in saved.items():
            self.problem.set_val(source, value)
        self.problem.run_model()

    def settle(self) -> None:
        """Take the present answer as the one to stay near, and fit each shot's steps to it."""
        self.merit.settle()
        for shot in self.model.system_iter(typ=ShotComponent):
            shot.retune()

    def run(self, one: Pass, *, warm: bool = False, near: bool = False) -> DriverReport:
        """Optimise from where the model is. ``warm`` reuses the multipliers of the last run.

        Ctrl-C raises ``KeyboardInterrupt``, with the model at the last iterate.
        """
        solver, problem = self.ocp.mission.solver, self.problem
        if not self._flies():
            return DriverReport("failed", 0, np.inf, "its first guess is too unstable to fly by shooting")
        # With no objective to disturb, smoothing is all that picks among the trajectories that would do.
        self.merit.smoothing_weight = (one if self.merit.objective_slope else ROUGH).smoothing_weight
        self.merit.proximal_weight = one.proximal_weight
        for flight in (flight for flight in self.flights if "rounding" in flight.ocp.variables):
            problem.set_val(f"{flight.prefix}rounding", one.rounding)
        if not self.model.get_design_vars():
            # Shooting can leave nothing to choose.
            problem.run_model()
            missed = violation(problem.model)
            return self.adapter.report("converged" if missed <= ROUGH.tolerance else "infeasible", 0, missed)
        final = one.tolerance <= POLISH.tolerance
        tolerance = solver.tolerance if solver.tolerance and final else one.tolerance
        watch = _Watch(self._say, self.iterations, one.patience if self.relaxed else None)
        settings = DriverSettings(
            tolerance, one.iterations, one.barrier, warm, near, one.violation_bound, watch
        )
        try:
            report = self.adapter.run(problem, settings)
        except KeyboardInterrupt:
            self.iterations += watch.iteration
            raise
        self.iterations += report.iterations
        if watch.gave_up:
            return self.adapter.report("infeasible", report.iterations, report.violation)
        if report.status == "stopped":
            raise KeyboardInterrupt
        return report

    def _flies(self) -> bool:
        """Whether every shot has an end."""
        try:
            if any(True for _ in self.model.system_iter(typ=ShotComponent)):
                self.problem.run_model()
        except om.AnalysisError:
            return False
        return True


class _Watch:
    """Reports on a run, and stops one that has run out of ``patience``."""

    def __init__(self, say: Say, earlier: int, patience: int | None) -> None:
        self._say, self._earlier, self._patience = say, earlier, patience
        self._mark, self._since, self.iteration, self.gave_up = np.inf, 0, 0, False

    def __call__(self, iteration: int, _: float, missed: float) -> bool:
        self.iteration = iteration
        if iteration and not iteration % _REPORT_EVERY:
            self._say(f"  iteration {self._earlier + iteration}: constraints missed by {missed:.1e}")
        # The first iterates are a flight that nearly obeys the dynamics, and say nothing of progress.
        if iteration < _SETTLING or missed < max(self._mark / 2, NEARLY_FEASIBLE):
            self._mark, self._since = missed, iteration
        self.gave_up = self._patience is not None and iteration - self._since > self._patience
        return self.gave_up
