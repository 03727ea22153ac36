"""Propagation on a grid of steps that is given, so that a flight is smooth and has exact derivatives."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import casadi as ca
import numpy as np
import scipy

from skipstone.components import differences
from skipstone.components.batch import Batch, Pointwise
from skipstone.models.evaluation.propagation.crossings import ON_EVENT, crossed
from skipstone.models.evaluation.propagation.dynamics import Dynamics
from skipstone.models.evaluation.propagation.methods import CLASSICAL

# So many steps are taken in one compiled call, between looks for the event.
_CHUNK = 32

# The relative step for differences of first derivatives that may themselves be differences.
_SECOND_STEP = 1e-4


class NoFlight(ArithmeticError):
    """The flight has no end. The message completes the phrase "the flight ..."."""


@dataclass(frozen=True)
class Path:
    """``states`` at the start of each step, and the steps' ``drives``: the parameters, then a length.

    The flight ends at ``end`` on the grid, within its last step. ``firsts`` are the steps that begin its
    intervals, whose states were given and not reached.
    """

    grid: np.ndarray
    states: np.ndarray
    drives: np.ndarray
    end: float
    firsts: np.ndarray = field(default_factory=lambda: np.zeros(1, dtype=int))

    def leading_to(self, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The step in which each share of the flight falls, and a shorter drive that ends there."""
        places = shares * self.end
        steps = np.clip(np.searchsorted(self.grid, places) - 1, 0, len(self.states) - 1)
        drives = self.drives[steps]
        drives[:, -1] = places - self.grid[steps]
        return steps, drives

    def followed(self) -> Iterator[np.ndarray]:
        """The first step of each interval, then the second, and so on, where another step follows."""
        counts = np.diff(self.firsts, append=len(self.states))
        for taken in range(counts.max() - 1):
            yield self.firsts[counts > taken + 1] + taken


@dataclass(frozen=True)
class _Variation:
    """Every whole step of a path, and then the shorter one to each sample.

    ``steps`` says where each begins. ``slopes`` are its derivatives by its own states, parameters and length,
    and ``moved`` those of its states and parameters by the variables.
    """

    steps: np.ndarray
    drives: np.ndarray
    slopes: np.ndarray
    moved: np.ndarray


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

    def fly_intervals(
        self, starts: np.ndarray, firsts: np.ndarray, grid: np.ndarray, parameters: np.ndarray
    ) -> Path:
        """Fly side by side from each of the ``starts``, at its step among the ``firsts``, with no event."""
        drives = np.column_stack([parameters, np.diff(grid)])
        path = Path(grid, np.empty((len(drives), self._size)), drives, float(grid[-1]), firsts)
        path.states[firsts] = starts
        for steps in path.followed():
            path.states[steps + 1] = self.step(path.states[steps], drives[steps])
        return path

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

        The start's derivatives are given, and each step's parameters'. The last share must be 1. Each
        interval of a path may have a start and variables of its own.
        """
        size, whole = self._size, len(path.states)
        variation = self._variation(path, shares, of_start, of_parameters)
        found = variation.slopes[whole:, :, :-1] @ variation.moved[whole:]
        if self._direction is None:
            return found
        # The event's value stays zero, which moves the end, and every sample in proportion.
        by_length = variation.slopes[whole:, :, -1]
        of_end = -found[-1, size] / by_length[-1, size]
        return found[:, :size] + (by_length[:, :size] * shares[:, None])[..., None] * of_end

    def hessians(
        self,
        path: Path,
        shares: np.ndarray,
        of_start: np.ndarray,
        of_parameters: np.ndarray,
        weights: np.ndarray,
    ) -> np.ndarray:
        """For each interval, the second derivatives of the sum of its samples times their ``weights``.

        The flight has no event, and its starts and parameters are linear in the variables.
        """
        size, whole = self._size, len(path.states)
        variation = self._variation(path, shares, of_start, of_parameters)
        steps, by_state = variation.steps, variation.slopes[:, :size, :size]
        # The weights of the states with which each step begins, and with which it ends.
        before, after = np.zeros((whole, size)), np.vstack([np.zeros((whole, size)), weights])
        np.add.at(before, steps[whole:], (weights[:, None] @ by_state[whole:])[:, 0])
        for earlier in reversed(list(path.followed())):
            after[earlier] = before[earlier + 1]
            before[earlier] += (after[earlier, None] @ by_state[earlier])[:, 0]
        own = self._step_hessians(path.states[steps], variation.drives, after)
        each, order = variation.moved.transpose(0, 2, 1) @ own @ variation.moved, np.argsort(steps)
        return np.add.reduceat(each[order], np.searchsorted(steps[order], path.firsts))

    def _variation(
        self, path: Path, shares: np.ndarray, of_start: np.ndarray, of_parameters: np.ndarray
    ) -> _Variation:
        size, whole = self._size, len(path.states)
        steps, drives = path.leading_to(shares)
        every, drives = np.append(np.arange(whole), steps), np.vstack([path.drives, drives])
        slopes = CLASSICAL.jacobian(self._dynamics, path.states[every], drives[:, :-1], drives[:, -1:])
        moved = np.empty((whole, size + self._dynamics.width, of_start.shape[-1]))
        moved[path.firsts, :size], moved[:, size:] = of_start, of_parameters
        for earlier in path.followed() if len(path.firsts) > 1 else range(whole - 1):
            moved[earlier + 1, :size] = slopes[earlier, :size, :-1] @ moved[earlier]
        return _Variation(every, drives, slopes, moved[every])

    @cached_property
    def _hessian(self) -> Pointwise:
        states, drive = self._traced.sx_in()
        weights = ca.SX.sym("weights", self._size)
        found, _ = ca.hessian(ca.dot(weights, self._traced(states, drive)[0]), ca.vertcat(states, drive[:-1]))
        return Pointwise(ca.Function("hessian", [states, drive, weights], [found]))

    def _step_hessians(self, states: np.ndarray, drives: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Of the weighted states that each step reaches, by its first states and its parameters."""
        if self._dynamics.function is not None:
            return self._hessian.matrices(states, drives, weights)

        def gradients(given: np.ndarray) -> np.ndarray:
            starts, parameters = np.hsplit(given.T, [self._size])
            slopes = CLASSICAL.jacobian(self._dynamics, starts, parameters, drives[:, -1:])
            return (weights[:, None] @ slopes[:, : self._size, :-1])[:, 0].T

        point = np.hstack([states, drives[:, :-1]]).T
        steps = differences.step_sizes(point, np.abs(point).max(axis=1, keepdims=True), _SECOND_STEP)
        found = differences.jacobian(gradients, point, steps).transpose(2, 0, 1)
        return (found + found.transpose(0, 2, 1)) / 2
