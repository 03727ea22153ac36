"""One step of a propagation: its length, whether it is good, and whether it has met an event.

Python would spend ten times longer on this than the laws do. So it is a CasADi function, which where the
dynamics are all laws holds the method's stages too.
"""

from collections.abc import Sequence
from functools import cached_property, reduce
from itertools import accumulate

import casadi as ca
import numpy as np

from skipstone.components.batch import Pointwise
from skipstone.components.law import Expr
from skipstone.models.evaluation.propagation.crossings import crossed, time_to_graze
from skipstone.models.evaluation.propagation.dynamics import Dynamics
from skipstone.models.evaluation.propagation.methods import CLASSICAL, RODAS, RungeKutta, Stride

# Why a run of steps has halted: at its time or for a look at its stiffness, before an event, or for good.
PAUSED, CROSSING, GONE = 1, 2, 3

# After so many steps that its error has limited, a flight is examined for stiffness.
EXAMINED_AFTER = 60

# A step this short, in seconds, is taken whatever its error, which passes a jump in a rate. A flight that
# needs so many of them in a row has met a singularity.
_SHORTEST, _MOST_FORCED = 1e-7, 10
# The size below which a state with no scale is no longer held to a share of itself.
_LEAST_SIZE = 1e-3
_HUGE = 1e300


class Stepper:
    """Works on a table with a row for each flight. ``columns`` places its parts.

    They are the ``states`` and the dynamics' ``results`` there; the ``peaks`` of what is watched; the length
    that the next step would ``wish`` for; counts of steps under ``strain`` and of those ``forced``; the
    events' ``gaps`` and ``slopes``, and the ``last`` step taken. Of the latest try there are its ``length``,
    the events ``after`` it, whether the flight ``moved``, and any ``halt``. The first of the dynamics'
    watched quantities are the events, and the one named ``pace`` is the longest step allowed.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        method: RungeKutta,
        scales: Sequence[float],
        tolerance: float,
        directions: Sequence[int],
        pace: str | None,
    ) -> None:
        self._dynamics, self._method, self._scales = dynamics, method, scales
        self._tolerance, self._directions = tolerance, directions
        self._size = size = len(dynamics.states)
        widths = {"states": size, "results": size + len(dynamics.watched)}
        widths["peaks"] = len(dynamics.watched)
        self._pace = 2 * size + dynamics.watched.index(pace) if pace else None
        widths |= dict.fromkeys(("gaps", "slopes", "after"), len(directions))
        widths |= dict.fromkeys(("wish", "strain", "forced", "last", "length", "moved", "halt"), 1)
        edges = [0, *accumulate(widths.values())]
        self.columns = {name: slice(*edges[i : i + 2]) for i, name in enumerate(widths)}
        self.width = edges[-1]

    def stride(
        self,
        states: np.ndarray,
        rates: np.ndarray,
        parameters: np.ndarray,
        lengths: np.ndarray,
        stiff: np.ndarray,
    ) -> Stride:
        """One step of a given length for each row, by the implicit method where it is ``stiff``."""
        given, implicit = (states, rates, parameters, lengths[:, None]), np.count_nonzero(stiff)
        if implicit in (0, len(stiff)):
            return RODAS.step(self._dynamics, *given) if implicit else self._explicit(*given)
        first = RODAS.step(self._dynamics, *(part[stiff] for part in given))
        second = self._explicit(*(part[~stiff] for part in given))
        order = np.argsort(np.argsort(~stiff, kind="stable"))
        return Stride(*(np.vstack(parts)[order] for parts in zip(first, second, strict=True)))

    def _explicit(self, *given: np.ndarray) -> Stride:
        if self._dynamics.function is None:
            return self._method.step(self._dynamics, *given)
        found, size = self._strides(*given), self._size
        return Stride(found[:, :size], found[:, size:-size], found[:, -size:])

    def run(
        self, table: np.ndarray, parameters: np.ndarray, until: np.ndarray, stiff: np.ndarray, most: int
    ) -> tuple[np.ndarray, int]:
        """Try steps until some flight halts. Gives the new table, and how many were tried.

        ``until`` is a column of the times to stop at.
        """
        rows, halt = stiff.nonzero()[0], self.columns["halt"]
        fused = self._dynamics.function is not None and len(rows) < len(stiff)
        for tried in range(1, most + 1):
            if fused:
                before, table = table, self._fused(table, parameters, until)
                if len(rows):
                    table[rows] = self._apart(before[rows], parameters[rows], until[rows], stiff[rows])
            else:
                table = self._apart(table, parameters, until, stiff)
            if np.count_nonzero(table[:, halt]):
                return table, tried
        return table, most

    def _apart(
        self, table: np.ndarray, parameters: np.ndarray, until: np.ndarray, stiff: np.ndarray
    ) -> np.ndarray:
        states, rates = table[:, : self._size], table[:, self._size : 2 * self._size]
        stride = self.stride(states, rates, parameters, self._lengths(table, until)[:, 0], stiff)
        powers = np.where(stiff, RODAS.power, self._method.power)[:, None]
        return self._judge(table, until, np.hstack(stride), powers)

    @cached_property
    def _traced(self) -> ca.Function:
        return self._method.traced(self._dynamics.function)

    @cached_property
    def _strides(self) -> Pointwise:
        return Pointwise(self._traced)

    @cached_property
    def _fused(self) -> Pointwise:
        row, until, size = *self._symbols(), self._size
        parameters = ca.SX.sym("parameters", self._dynamics.width)
        stride = self._traced(row[:size], row[size : 2 * size], parameters, self._length(row, until))
        judged = self._judged(row, until, stride, self._method.power)
        return Pointwise(ca.Function("step", [row, parameters, until], [ca.cse(judged)]))

    @cached_property
    def _lengths(self) -> Pointwise:
        given = self._symbols()
        return Pointwise(ca.Function("length", [*given], [self._length(*given)]))

    @cached_property
    def _judge(self) -> Pointwise:
        stride = ca.SX.sym("stride", 3 * self._size + len(self._dynamics.watched))
        given = [*self._symbols(), stride, ca.SX.sym("power")]
        return Pointwise(ca.Function("judge", given, [self._judged(*given)]))

    def _symbols(self) -> tuple[Expr, Expr]:
        return ca.SX.sym("row", self.width), ca.SX.sym("until")

    def _length(self, row: Expr, until: Expr) -> Expr:
        length = ca.fmin(row[self.columns["wish"]], until - row[0])
        return length if self._pace is None else ca.fmin(length, ca.fmax(row[self._pace], _SHORTEST))

    def _judged(self, row: Expr, until: Expr, stride: Expr, power: Expr) -> Expr:
        """The row after a step has been tried. One that crosses an event stays behind."""
        was = {name: ca.vec(row[where]) for name, where in self.columns.items()}
        size, length, wish = self._size, self._length(row, until), was["wish"]
        states, results, errors = stride[:size], stride[size:-size], stride[-size:]
        states[0] = ca.if_else(length == until - row[0], until, row[0] + length)

        error, finite = self._error(was["states"], states, errors, results[:size])
        good = finite * (error <= 1)
        grown = length * ca.if_else(finite, ca.fmin(ca.fmax(0.9 * error ** (-1 / power), 0.2), 5), 0.1)
        # A step that was cut short says little about the next, so it does not shorten the wish.
        grown = ca.fmax(ca.if_else(good * (length < wish), ca.fmax(wish, grown), grown), _SHORTEST)
        forced = (1 - good) * (length <= _SHORTEST)
        in_a_row = (was["forced"] + forced) * (length <= 10 * _SHORTEST)
        gone = forced * ca.logic_or(1 - finite, in_a_row > _MOST_FORCED)
        good += forced - gone

        after = ca.vec(results[size : size + len(self._directions)])
        crossings = (crossed(way, was["gaps"][i], after[i]) for i, way in enumerate(self._directions))
        met = good * (sum(crossings) > 0)
        moved, slopes = good - met, (after - was["gaps"]) / length
        if self._method is not CLASSICAL and self._directions:
            # Shorten a step that might enter an event and leave it again.
            curvatures = (slopes - was["slopes"]) / (length + was["last"])
            turn = ca.mmin(time_to_graze(after, slopes + curvatures * length, curvatures))
            grown = ca.if_else(moved, ca.fmin(grown, ca.fmax(turn, length / 10)), grown)

        taken = {"states": states, "results": results, "gaps": after, "slopes": slopes, "last": length}
        now = {name: ca.if_else(moved, value, was[name]) for name, value in taken.items()}
        now["peaks"] = ca.fmax(was["peaks"], ca.vec(was["results"][size:]))
        strain = was["strain"] + (length == wish)
        paused = moved * ca.logic_or(states[0] >= until, strain >= EXAMINED_AFTER)
        now |= {"after": after, "wish": grown, "strain": strain, "forced": in_a_row, "length": length}
        now |= {"moved": moved, "halt": PAUSED * paused + CROSSING * met + GONE * gone}
        return ca.densify(ca.vertcat(*(now[name] for name in self.columns)))

    def _error(self, before: Expr, after: Expr, errors: Expr, rates: Expr) -> tuple[Expr, Expr]:
        """A step's worst error over what is allowed, and whether all its numbers are finite."""
        sizes = ca.fmax(ca.fmax(ca.fabs(before), ca.fabs(after)), _LEAST_SIZE)
        shares = [
            ca.fabs(errors[i]) / (sizes[i] if np.isnan(scale) else scale)
            for i, scale in enumerate(self._scales)
            if not np.isinf(scale)
        ]
        finite = ca.fabs(ca.sum1(rates) + ca.sum1(errors)) < _HUGE
        return reduce(ca.fmax, shares, ca.SX(0)) / self._tolerance, finite
