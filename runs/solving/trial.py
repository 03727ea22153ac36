"""One start, optimised on its own mesh and flown again."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from skipstone.models.formulation.problem import OptimalControlProblem
from skipstone.models.transcription.restraints import Restraints
from skipstone.runs.drivers.adapter import DriverAdapter
from skipstone.runs.solving import messages
from skipstone.runs.solving.joint_verification import JointVerification
from skipstone.runs.solving.mesh_problem import Say
from skipstone.runs.solving.optimisation import Optimised, optimise
from skipstone.runs.solving.starts import Start

# On a mesh that strays by more than this, an answer is still far off, and a wall may be the mesh's doing.
ROUGH_ERROR = 1e-2


@dataclass(frozen=True)
class MeshTrial:
    """One that is ``preliminary`` need only be near a flight. A ``sharp`` one's mesh serves the objective."""

    run: Optimised
    check: JointVerification
    restraints: Restraints
    preliminary: bool
    sharp: bool = False

    @property
    def converged(self) -> bool:
        return self.run.ending == "converged"

    @property
    def astray(self) -> bool:
        """Whether it is an optimum of its mesh, but still far from a flight."""
        return self.converged and self.check.mesh_error > ROUGH_ERROR

    @property
    def solved(self) -> bool:
        near = self.preliminary and not (self.run.rough or self.astray)
        return self.converged and (near or self.check.passed)

    @property
    def blocked(self) -> bool:
        return self.run.ending == "blocked" and self.check.mesh_error < ROUGH_ERROR

    @property
    def nearest(self) -> bool:
        """Whether it is a verified flight of the mission, but for the conditions that gave way."""
        given = messages.yielded(self.run, self.check)
        return self.blocked and bool(given) and self.check.passes_without(given)


def attempt(
    ocp: OptimalControlProblem,
    start: Start,
    adapter: DriverAdapter,
    say: Say,
    note: Callable[[Optimised], None],
    preliminary: bool,
) -> MeshTrial:
    """Optimise, and again with any peak pinned that has floated off the flight. ``note`` gets each run."""
    flown = (
        own.histories[phase.name]
        for name, own in start.iterate.flights.items()
        for phase in ocp.flights[name].phases
        if phase.integrated
    )
    segments = sum((len(history.mesh) - 1) * history.count for history in flown)
    whence = f" from {start.label}" if start.label else ""
    say(f"Solving{whence} on {segments} segments" if segments else f"Solving{whence}")
    note(run := optimise(ocp, start, adapter, say))
    if run.ending == "stopped":
        raise KeyboardInterrupt
    check, restraints = run.check or JointVerification(ocp, run.iterate), start.restraints
    trial = MeshTrial(run, check, restraints, preliminary, start.sharp)
    say(f"  {messages.progress(run, check)}")
    if trial.converged and not check.inflated <= restraints.pinned:
        pinned = replace(restraints, pinned=restraints.pinned | check.inflated)
        return attempt(ocp, replace(start, hold=0.0, restraints=pinned), adapter, say, note, preliminary)
    return trial
