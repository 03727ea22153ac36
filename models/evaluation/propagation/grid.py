"""Propagation on a grid of steps that is given, so that a flight is smooth and has exact derivatives."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import casadi as ca
import numpy as np
import scipy

from skipstone.components.batch import Batch, Pointwise
from skipstone.models.evaluation.propagation.crossings import ON_EVENT, crossed
from skipstone.models.evaluation.propagation.dynamics import Dynamics
from skipstone.models.evaluation.propagation.methods import CLASSICAL

# So many steps are taken in one compiled call, between looks for the event.
_CHUNK = 32


class NoFlight(ArithmeticError):
    """The flight has no end. The message completes the phrase "the flight ..."."""


@dataclass(frozen=True)
class Path:
    """``states`` at the start of each step, and the steps' ``drives``: the parameters, then a length.

    The flight ends at ``end`` on the grid, within its last step.
    """

    grid: np.ndarray
    states: np.ndarray
    drives: np.ndarray
    end: float

    def leading_to(self, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The step in which each share of the flight falls, and a shorter drive that ends there."""
        places = shares * self.end
        steps = np.clip(np.searchsorted(self.grid, places) - 1, 0, len(self.states) - 1)
        drives = self.drives[steps]
        drives[:, -1] = places - self.grid[steps]
        return steps, drives


class GridFlight:
    """The classical method, on dynamics whose parameters may change at each step.

    With a ``direction``, the flight ends where the dynamics' one watched quantity crosses zero that way.
    """

    def __init__(self, dynamics: Dynamics, direction: int | None) -> None:
        self._dynamics, self._direction, self._size = dynamics, direction, len(dynamics.states)

    @cached_property
    def _traced(self) -> ca.Function:
        """A step, from the states and their drive, to the states and the event."""
        function, size = self._dynamics.function, self._size
        assert function is not None
        states, drive = ca.SX.sym("states", size), ca.SX.sym("drive", self._dynamics.width + 1)
        parameters = ca.vec(drive[:-1])
        stride = CLASSICAL.traced(function)(
            states, function(states, parameters)[:size], parameters, drive[-1]
        )
        return ca.Function("step", [states, drive], ca.cse([stride[:size], ca.vec(stride[2 * size : -size])]))

    @cached_property
    def _compiled(self) -> Pointwise:
        given = self._traced.sx_in()
        return Pointwise(ca.Function("step", given, [ca.vertcat(*self._traced(*given))]))

    @cached_property
    def _chained(self) -> Batch:
        return Batch(self._traced.mapaccum(_CHUNK), 1)

    def _stepped(self, states: np.ndarray, drives: np.ndarray) -> np.ndarray:
        """One step from each of many states. Each row holds the states reached, and the event there."""
        if self._dynamics.function is not None:
            return self._compiled(states, drives)
        rates = self._dynamics.bound(drives[:, :-1])(states)[:, : self._size]
        stride = CLASSICAL.step(self._dynamics, states, rates, drives[:, :-1], drives[:, -1:])
        return np.hstack([stride.states, stride.results[:, self._size :]])

    def step(self, states: np.ndarray, drives: np.ndarray) -> np.ndarray:
        """One step from each of many states."""
        return self._stepped(states, drives)[:, : self._size]

    def _in_turn(self, state: np.ndarray, drives: np.ndarray) -> np.ndarray:
        """Steps that follow each other, as the rows of ``_stepped``."""
        if self._dynamics.function is None:
            rows = [state[None]]
            for drive in drives:
                rows.append(self._stepped(rows[-1][:, : self._size], drive[None]))
            return np.vstack(rows[1:])
        batch = self._chained
        batch.arguments[0][0], batch.arguments[1].reshape(_CHUNK, -1)[: len(drives)] = state, drives
        batch()
        return np.hstack([part.reshape(_CHUNK, part.size // _CHUNK) for part in batch.results])[: len(drives)]

    def fly(self, start: np.ndarray, grid: np.ndarray, parameters: Callable[[slice], np.ndarray]) -> Path:
        """Fly to the event, or with none to the grid's end. ``parameters`` gives those of a run of steps."""
        lengths, states, drives, gaps = np.diff(grid), [start[None]], [], np.zeros(1)
        if self._direction is not None:
            gaps[0] = self._gap(0.0, start, np.append(parameters(slice(0, 1)), 0.0))
            gaps *= abs(gaps) > ON_EVENT
        for begin in range(0, len(lengths), _CHUNK):
            steps = slice(begin, min(begin + _CHUNK, len(lengths)))
            drives.append(np.column_stack([parameters(steps), lengths[steps]]))
            found = self._in_turn(states[-1][-1], drives[-1])
            states.append(found[:, : self._size])
            if self._direction is None:
                continue
            gaps = np.append(gaps[-1], found[:, -1])
            if (
                not (gaps[:-1] * gaps[1:]).min() > 0
                and (met := crossed(self._direction, gaps[:-1], gaps[1:])).any()
            ):
                taken = begin + int(met.argmax()) + 1
                return self._stopped(grid, np.vstack(states)[:taken], np.vstack(drives)[:taken])
            if not math.isfinite(found[-1].sum()):
                raise NoFlight("cannot be integrated")
        if self._direction is not None:
            raise NoFlight("never reaches its end")
        return Path(grid, np.vstack(states)[:-1], np.vstack(drives), float(grid[-1]))

    def _gap(self, length: float, state: np.ndarray, drive: np.ndarray) -> float:
        drives = drive[None].copy()
        drives[0, -1] = length
        return float(self._stepped(state[None], drives)[0, -1])

    def _stopped(self, grid: np.ndarray, states: np.ndarray, drives: np.ndarray) -> Path:
        try:
            length = scipy.optimize.brentq(self._gap, 0, drives[-1, -1], (states[-1], drives[-1]), xtol=1e-16)
        except (ValueError, RuntimeError):
            raise NoFlight("cannot be integrated") from None
        return Path(grid, states, drives, float(grid[len(states) - 1] + length))

    def sample(self, path: Path, shares: np.ndarray) -> np.ndarray:
        """The states at shares of a flight."""
        steps, drives = path.leading_to(shares)
        return self.step(path.states[steps], drives)

    def differentiate(
        self, path: Path, shares: np.ndarray, of_start: np.ndarray, of_parameters: np.ndarray
    ) -> np.ndarray:
        """The derivatives of ``sample`` by some variables, which are the last axis.

        The start's derivatives are given, and each step's parameters'. The last share must be 1.
        """
        size, whole = self._size, len(path.states)
        steps, drives = path.leading_to(shares)
        every, drives = np.append(np.arange(whole), steps), np.vstack([path.drives, drives])
        slopes = CLASSICAL.jacobian(self._dynamics, path.states[every], drives[:, :-1], drives[:, -1:])
        by_state, by_length = slopes[..., :size], slopes[whole:, :, -1]
        forced = slopes[..., size:-1] @ of_parameters[every]
        carried = np.empty((whole, *of_start.shape))
        carried[0] = of_start
        for k in range(whole - 1):
            carried[k + 1] = by_state[k, :size] @ carried[k] + forced[k, :size]
        found = by_state[whole:] @ carried[steps] + forced[whole:]
        if self._direction is None:
            return found
        # The event's value stays zero, which moves the end, and every sample in proportion.
        of_end = -found[-1, size] / by_length[-1, size]
        return found[:, :size] + (by_length[:, :size] * shares[:, None])[..., None] * of_end
