"""Flies many flights at once, each with its own adaptive steps, until a time or an event."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from skipstone.components.law import Law
from skipstone.models.evaluation.chain import Chain
from skipstone.models.evaluation.propagation.crossings import ON_EVENT, crossed, roots
from skipstone.models.evaluation.propagation.dynamics import Dynamics
from skipstone.models.evaluation.propagation.methods import CLASSICAL, DORMAND_PRINCE
from skipstone.models.evaluation.propagation.stepping import CROSSING, EXAMINED_AFTER, GONE, Stepper

# A flight's ending is one of these, or the index of the event that it met.
FLYING, LOST, STOPPED = -1, -2, -3

_CLOCK = Law("clock", lambda q: {"time_rate": 1.0}, {"time_rate": None})

# From this tolerance up, a cheaper method of lower order is the faster.
_ROUGH = 1e-4
# A flight turns implicit if its step is this many times its quickest time of decay, and back to explicit
# below the lesser figure.
_STIFF, _NOT_STIFF = 1.5, 0.5


class Propagator:
    """Integrates ``states``, whose rates the chain gives as ``<state>_rate``, and ``time``.

    Each step's error is held below ``tolerance`` times the state's entry in ``scales``, or else its size. An
    infinite scale gives a state no say. ``events`` gives a direction to each output of the chain that ends a
    flight at zero, and ``watched`` names other outputs to read. ``stiff`` begins with the implicit method.
    ``pace`` names an output that no step may be longer than, and a flight whose error long holds its steps
    below the share ``crawl`` of that is lost. An event is found to the share ``precision`` of its last step,
    which by default suits the tolerance.
    """

    def __init__(
        self,
        chain: Chain,
        states: Iterable[str],
        scales: Mapping[str, float],
        tolerance: float,
        events: Mapping[str, int] | None = None,
        watched: Iterable[str] = (),
        stiff: bool = False,
        pace: str | None = None,
        precision: float | None = None,
        crawl: float = 0.0,
    ) -> None:
        self.pace, self.crawl = pace, crawl
        self.precision = precision or min(tolerance, _ROUGH) / 100
        self.events, self.tolerance, self.stiff = dict(events or {}), tolerance, stiff
        self.states = list(dict.fromkeys(["time", *states]))
        timed = Chain([*chain.steps, _CLOCK], chain.static)
        watched = dict.fromkeys(
            [*self.events, *(name for name in (*watched, pace) if name and name in chain.outputs)]
        )
        self.dynamics = Dynamics(timed, {name: f"{name}_rate" for name in self.states}, watched)
        self.stepper = Stepper(
            self.dynamics,
            CLASSICAL if tolerance >= _ROUGH else DORMAND_PRINCE,
            [np.inf, *(scales.get(name, np.nan) for name in self.states[1:])],
            tolerance,
            list(self.events.values()),
            pace,
        )

    def start(self, values: Mapping[str, Any], count: int = 1, step: float = 1.0) -> Propagation:
        """Flights from these states and other inputs, each a number or an array with one for each flight.

        An OpenMDAO system reads the chain's ``static`` names from one flight only. ``step`` is tried first.
        """
        return Propagation(self, values, count, step)


class Propagation:
    """Flights under way. ``flights[name]`` reads a state, an input, a rate, an event or a watched quantity.

    ``ending`` tells how each has ended, and ``moved`` which took the last step.
    """

    def __init__(self, propagator: Propagator, values: Mapping[str, Any], count: int, step: float) -> None:
        self.propagator, dynamics = propagator, propagator.dynamics
        self._table = np.zeros((count, propagator.stepper.width))
        self._parts = {name: self._table[:, where] for name, where in propagator.stepper.columns.items()}
        self.states, self._results = self._parts["states"], self._parts["results"]
        for column, name in zip(self.states.T, propagator.states, strict=True):
            column[:] = values[name]
        self.parameters = dynamics.pack(values, count)
        self.ending, self.moved = np.full(count, FLYING), np.ones(count, dtype=bool)
        self.stiff = np.full(count, propagator.stiff)
        self._size = size = len(propagator.states)
        self._of_states = {name: i for i, name in enumerate(propagator.states)}
        names = [*(f"{name}_rate" for name in propagator.states), *dynamics.watched]
        self._of_results = {name: i for i, name in enumerate(names)}
        self._events = slice(size, size + len(propagator.events))
        self._directions = np.array(list(propagator.events.values()))
        self._stale, self._armed = np.ones(count, dtype=bool), False
        self._parts["wish"][:], self._parts["slopes"][:], self._parts["peaks"][:] = step, np.nan, np.nan

    @property
    def results(self) -> np.ndarray:
        """A row for each flight: the rates of its states, then its events, then what is watched."""
        if len(rows := self._stale.nonzero()[0]):
            with np.errstate(all="ignore"):
                self._results[rows] = self.propagator.dynamics.bound(self.parameters[rows])(self.states[rows])
            self._stale[:] = False
        return self._results

    def __getitem__(self, name: str) -> np.ndarray:
        if name in self._of_states:
            return self.states[:, self._of_states[name]].copy()
        if name in self._of_results:
            return self.results[:, self._of_results[name]].copy()
        return self.parameters[:, self.propagator.dynamics.columns[name].start].copy()

    def greatest(self, name: str) -> np.ndarray:
        """The most that a watched quantity has been, at the ends of the steps."""
        return np.fmax(self._parts["peaks"][:, self._of_results[name] - self._size], self[name])

    def named(self) -> dict[str, np.ndarray]:
        """The states, by name."""
        return dict(zip(self.propagator.states, self.states.T.copy(), strict=True))

    def set(self, values: Mapping[str, Any], where: Any = None) -> None:
        """Change states or scalar inputs, of the flights ``where`` a mask holds or else of all still flying.

        Values are numbers, or arrays over all the flights. A name that nothing reads is passed over.
        """
        where, columns = self.ending == FLYING if where is None else where, self.propagator.dynamics.columns
        for name, value in values.items():
            if name in self._of_states or name in columns:
                state = name in self._of_states
                column = (
                    self.states[:, self._of_states[name]]
                    if state
                    else self.parameters[:, columns[name].start]
                )
                changed = (column != value) & where
                np.copyto(column, value, where=changed)
                self._stale |= changed

    def stop(self, where: np.ndarray) -> None:
        """End these flights where they are."""
        self.ending[where & (self.ending == FLYING)] = STOPPED

    def resume(self, where: np.ndarray) -> None:
        """Let flights that have ended go on. One that is at an event does not meet it there again."""
        self.ending[where], self._armed = FLYING, False

    def advance(
        self,
        until: Any = np.inf,
        each_step: Callable[[Propagation], None] | None = None,
        most_steps: int = 10_000,
    ) -> Propagation:
        """Fly on until a time, common or for each flight. One that cannot be flown so far is ``LOST``.

        ``each_step`` is called at the start and after every step, and may read, steer and stop the
        flights. Steering that carries an event across zero ends the flight there.
        """
        until, left = np.broadcast_to(until, self.ending.shape).astype(float), most_steps
        self.moved, pending = self.ending == FLYING, np.zeros(len(self.ending), dtype=bool)
        with np.errstate(all="ignore"):
            while True:
                if each_step and self.moved.any():
                    each_step(self)
                rows = ((self.ending == FLYING) & ~pending & (self.states[:, 0] < until)).nonzero()[0]
                if not left or not len(rows):
                    self.ending[rows] = LOST
                    break
                left -= self._step(rows, until[rows, None], 1 if each_step else left, pending)
            if pending.any():
                self._locate(
                    rows := pending.nonzero()[0], self._parts["length"][rows, 0], self._parts["after"][rows]
                )
                self.moved = pending
                if each_step:
                    each_step(self)
        return self

    def _step(self, rows: np.ndarray, until: np.ndarray, most: int, pending: np.ndarray) -> int:
        """Try steps on these flights, and give how many.

        Those that come to an event are marked ``pending``.
        """
        events, parts = self.results[:, self._events], self._parts
        if not self._armed:
            parts["gaps"][:], self._armed = events * (np.abs(events) > ON_EVENT), True
        parts["moved"][:] = 0
        given = self._table[rows], self.parameters[rows], until, self.stiff[rows]
        self._table[rows], tried = self.propagator.stepper.run(*given, most)
        self.moved = parts["moved"][:, 0] > 0
        if np.count_nonzero(halts := parts["halt"][rows, 0]):
            pending[rows[halts == CROSSING]], self.ending[rows[halts == GONE]] = True, LOST
            if len(strained := (self.moved & (parts["strain"][:, 0] >= EXAMINED_AFTER)).nonzero()[0]):
                self._examine(strained)
        return tried

    def _examine(self, rows: np.ndarray) -> None:
        """Choose each flight's method, by the quickest decay in its linearised equations."""
        jacobian = self.propagator.dynamics.jacobian(self.states[rows], self.parameters[rows])[
            :, : self._size
        ]
        decay = -np.linalg.eigvals(np.nan_to_num(jacobian, posinf=0.0, neginf=0.0)).real.min(axis=1)
        self.stiff[rows] = decay * self._parts["wish"][rows, 0] > np.where(
            self.stiff[rows], _NOT_STIFF, _STIFF
        )
        self._parts["strain"][rows] = 0
        if pace := self.propagator.pace:
            crawling = self._parts["wish"][rows, 0] < self.propagator.crawl * self[pace][rows]
            self.ending[rows[crawling]] = LOST

    def _locate(self, rows: np.ndarray, lengths: np.ndarray, after: np.ndarray) -> None:
        """Take flights to the first event within their steps, by shorter steps of the same method."""
        before, states, rates = (
            self._parts["gaps"][rows],
            self.states[rows],
            self._results[rows, : self._size],
        )
        met, first = crossed(self._directions, before, after), self._results[rows]
        parameters, stiff = self.parameters[rows], self.stiff[rows]

        def past(some: Any, gaps: np.ndarray) -> np.ndarray:
            return np.where(met[some], gaps / (after - before)[some], -np.inf)

        def reach(some: np.ndarray, shares: np.ndarray) -> np.ndarray:
            given = states[some], rates[some], parameters[some], shares * lengths[some], stiff[some]
            stride = self.propagator.stepper.stride(*given)
            self.states[rows[some]], self._results[rows[some]] = stride.states, stride.results
            beyond = past(some, stride.results[:, self._events])
            self.ending[rows[some]] = np.where(
                np.isfinite(stride.states).all(axis=1), beyond.argmax(axis=1), LOST
            )
            return beyond.max(axis=1)

        # Steering may have carried an event over since the last step, which leaves it met at the very start.
        low = np.minimum(past(..., self._results[rows, self._events]).max(axis=1), 0)
        roots(reach, low, past(..., after).max(axis=1), self.propagator.precision)
        # The shorter step may end within another event, which the whole step entered and left again.
        there, lengths = self._results[rows, self._events], self.states[rows, 0] - states[:, 0]
        if (again := (crossed(self._directions, before, there) & ~met).any(axis=1)).any():
            self.states[rows[again]], self._results[rows[again]] = states[again], first[again]
            self._locate(rows[again], lengths[again], there[again])
