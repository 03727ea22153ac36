"""A phase's laws in the form that shooting flies, and the steps that it needs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from skipstone.components.law import Expr, Law, Symbols
from skipstone.components.quantities import Unit
from skipstone.models.evaluation.chain import Chain
from skipstone.models.evaluation.propagation.dynamics import Dynamics
from skipstone.models.evaluation.propagation.grid import GridFlight
from skipstone.models.evaluation.step import Step
from skipstone.models.formulation.events import Event
from skipstone.models.formulation.phases import Phase
from skipstone.models.formulation.problem import OptimalControlProblem
from skipstone.models.simulation.iterate import History

# The error allowed on one segment of the first flight, over each state's scale. It is far inside what
# verification allows, because the optimiser will move the flight.
_SEGMENT_ERROR = 2e-6
_STEP_COUNTS = (4, 6, 8, 12, 16, 24, 32, 48, 64, 128, 256)


def _clocked(
    _: Any,
    steps: tuple[Step, ...],
    static: frozenset[str],
    flying: tuple[str, ...],
    controls: tuple[str, ...],
    direction: int | None,
) -> tuple[Chain, GridFlight]:
    """The chain that gives the rates, and its flight by the clock. Only an event has a ``direction``."""
    rates = [f"{name}_rate" for name in flying]
    chain = Chain(steps, static).only([*rates, "event"])
    paces = {name: f"{name}_per_clock" for name in ("time", *flying, *controls)}
    steering = {name: f"{name}_steering" for name in controls}

    def equations(q: Symbols) -> dict[str, Expr]:
        found = {"time": q.span} | {name: q.span * q[f"{name}_rate"] for name in flying}
        found |= {name: q[rate] for name, rate in steering.items()}
        return {paces[name]: pace for name, pace in found.items()}

    clock = Law("clock", equations, dict.fromkeys(("span", *rates, *paces.values(), *steering.values())))
    dynamics = Dynamics(
        Chain([*chain.steps, clock], chain.static),
        paces,
        [] if direction is None else ["event"],
        order=["span", *(name for name in chain.inputs if name not in paces), *steering.values()],
    )
    return chain, GridFlight(dynamics, direction)


class Equations:
    """The clock runs from 0 to 1 in ``span`` seconds.

    ``states`` are time, those that change, and the continuous ``controls``. The parameters are the span,
    the ``constants``, and each control's rate by the clock.
    """

    def __init__(
        self, ocp: OptimalControlProblem, phase: Phase, event: Event | None, scales: Mapping[str, float]
    ) -> None:
        self.flying, self.controls = ocp.flying(phase), list(phase.continuous)
        self.states: dict[str, Unit] = {n: ocp.units[n] for n in ("time", *self.flying, *self.controls)}
        steps = (*phase.chain.steps, *([event.law] if event else []))
        names = tuple(self.flying), tuple(self.controls)
        chain, self.flight = ocp.shared(
            _clocked, steps, phase.chain.static, *names, event.direction if event else None
        )
        self.constants: dict[str, Unit] = {n: u for n, u in chain.inputs.items() if n not in self.states}
        self.sizes = {name: chain.sizes.get(name, 1) for name in self.constants}
        self.event, self.scales = event, np.array([scales.get(name, 1.0) for name in self.states])

    def step_counts(self, history: History, constants: Mapping[str, Any]) -> np.ndarray:
        """How many steps each segment of a history needs, found by flying it with twice as many."""
        mesh, widths = history.mesh, np.diff(history.mesh)
        ends = np.column_stack([history.control(name, mesh) for name in self.states])
        fixed = np.hstack([history.duration, *(constants[name] for name in self.constants)])
        steering = np.diff(ends[:, len(self.states) - len(self.controls) :], axis=0) / widths[:, None]
        parameters = np.hstack([np.tile(fixed, (len(widths), 1)), steering])

        def flown(segments: np.ndarray, count: int) -> np.ndarray:
            states, drives = ends[segments], np.column_stack([parameters, widths / count])[segments]
            for _ in range(count):
                states = self.flight.step(states, drives)
            return states

        counts, open_ = np.zeros(len(widths), dtype=int), np.arange(len(widths))
        for count in _STEP_COUNTS:
            counts[open_] = count
            with np.errstate(all="ignore"):
                errors = np.abs(flown(open_, count) - flown(open_, 2 * count)) / self.scales
            open_ = open_[~(errors <= _SEGMENT_ERROR).all(axis=1)]
            if not len(open_):
                break
        return counts
