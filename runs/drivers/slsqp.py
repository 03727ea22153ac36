"""SciPy's SLSQP as a driver that reports, and keeps to bounds, as skipstone's others do."""

import warnings
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, minimize

from skipstone.runs.drivers.adapter import BuiltInAdapter
from skipstone.runs.drivers.search.driver import SearchDriver
from skipstone.runs.drivers.search.program import (
    Array,
    DenseProgram,
    PointJacobian,
    SearchExit,
    SearchHalt,
    SearchPoint,
    SearchTally,
)
from skipstone.runs.drivers.search.reduced import ReducedProgram, restored

# SLSQP does not notice that a problem is infeasible: it goes on missing the constraints by the same amount.
_PATIENCE = 20


# SLSQP starts from a unit Hessian, and is slow to learn a mission's far smaller one. So the objective is
# multiplied by up to this, as long as the first step stays within one.
_MOST_WEIGHT = 100.0

# With this many equalities or more, they are eliminated once an iterate misses none by more than so much.
_MANY_EQUALITIES = 20
_NEAR = 0.03

# A scaled variable this near a bound is held by it.
_ON_BOUND = 1e-6


class SlsqpDriver(SearchDriver):
    """Kraft's sequential least squares, with dense derivatives. An iteration is one set of them."""

    def search(self, program: DenseProgram, tally: SearchTally) -> SearchExit:
        try:
            return _search(program, tally, self.start)
        except SearchHalt as halt:
            return SearchExit(halt.args[0], tally.best)


class _Stuck(Exception):
    """SLSQP has accepted a point that has no values, or no derivatives."""


class _Reducible(Exception):
    """Its one argument is the program with its equalities eliminated."""


def _search(program: DenseProgram, tally: SearchTally, start: Array) -> SearchExit:
    """On all the variables, and as soon as may be on those that the equalities leave free."""

    def differentiate(x: Array) -> PointJacobian | None:
        jacobian, point = program.jacobian(x), whole.latest
        many = _MANY_EQUALITIES <= len(point.equalities) < len(x)
        if jacobian and many and np.abs(point.equalities).max() < _NEAR:
            near = restored(program, tally, x, sparse.csc_matrix(jacobian.equalities))
            if near and (there := program.jacobian(near.x)):
                raise _Reducible(ReducedProgram(program, tally, near, there.equalities))
        return jacobian

    bounds, evaluate = Bounds(program.lower, program.upper), partial(tally.evaluate, program)
    whole = _Run(evaluate, differentiate, tally)
    try:
        found = whole.minimise(start, bounds)
    except _Reducible as reducible:
        (reduced,) = reducible.args
        along = _Run(reduced.point, reduced.jacobian, tally, lambda _: reduced.whole)
        if along.minimise(reduced.start):
            return _converged(program, reduced.whole, *reduced.weights(along.weights))
        whole = _Run(evaluate, program.jacobian, tally)
        found = whole.minimise(reduced.whole.x, bounds)
    if found is None:
        return SearchExit("failed", tally.best)
    equalities, inequalities = np.split(whole.weights, [len(found.equalities)])
    return _converged(program, found, inequalities, equalities)


def _converged(
    program: DenseProgram, point: SearchPoint, inequalities: Array, equalities: Array
) -> SearchExit:
    """With its multipliers. Whatever the constraints' leave of the gradient is borne by the bounds."""
    if (jacobian := program.jacobian(point.x)) is None:
        return SearchExit("converged", point)
    left = jacobian.objective - inequalities @ jacobian.inequalities - equalities @ jacobian.equalities
    on_bound = np.minimum(point.x - program.lower, program.upper - point.x) < _ON_BOUND
    return SearchExit("converged", point, program.multipliers(inequalities, equalities), -left * on_bound)


class _Run:
    """One call of SciPy's method. ``latest`` is the point last evaluated.

    ``shown`` gives an iterate in the driver's own variables. At an optimum, ``weights`` are the multipliers
    of the equalities and then of the inequalities.
    """

    latest: SearchPoint
    weights: Array

    def __init__(
        self,
        evaluate: Callable[[Array], SearchPoint | None],
        differentiate: Callable[[Array], PointJacobian | None],
        tally: SearchTally,
        shown: Callable[[SearchPoint], SearchPoint] = lambda point: point,
    ) -> None:
        self._shown = shown
        self._evaluate, self._differentiate, self._tally = evaluate, differentiate, tally
        self._misses = deque[float](maxlen=_PATIENCE)
        self._x = self._linearized_at = np.zeros(0)

    def minimise(self, start: Array, bounds: Bounds | None = None) -> SearchPoint | None:
        """The optimum, if one is found."""
        tally = self._tally
        if not (first := self._evaluate(start)):
            return None
        self.latest, self._x = first, start.copy()
        # SLSQP steps back from NaN.
        self._nowhere = SearchPoint(start, np.nan, first.inequalities * np.nan, first.equalities * np.nan)
        constraints = [
            {
                "type": "eq",
                "fun": lambda x: self._point(x).equalities,
                "jac": lambda x: self._jacobian(x).equalities,
            },
            {
                "type": "ineq",
                "fun": lambda x: self._point(x).inequalities,
                "jac": lambda x: self._jacobian(x).inequalities,
            },
        ]
        with warnings.catch_warnings(), np.errstate(all="ignore"), suppress(_Stuck):
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            weight = np.clip(1 / np.abs(self._jacobian(start).objective).max(), 1.0, _MOST_WEIGHT)
            found = minimize(
                lambda x: weight * self._point(x).objective,
                start,
                jac=lambda x: weight * self._jacobian(x).objective,
                method="SLSQP",
                bounds=bounds,
                constraints=constraints,
                # SLSQP judges by the last change in the objective, which is far less than its error.
                options={"ftol": weight * tally.tolerance / 100, "maxiter": 10 * int(tally.max_iterations)},
            )
            if found.success and (point := self._point(found.x)).violation <= tally.tolerance:
                self.weights = found.multipliers / weight
                return point
        return None

    def _point(self, x: Array) -> SearchPoint:
        if not np.array_equal(x, self._x):
            self.latest, self._x = self._evaluate(x) or self._nowhere, x.copy()
        return self.latest

    def _jacobian(self, x: Array) -> PointJacobian:
        if not np.array_equal(x, self._linearized_at):
            point = self._point(x)
            if point is self._nowhere or (jacobian := self._differentiate(x)) is None:
                raise _Stuck
            self._derivatives, self._linearized_at = jacobian, x.copy()
            self._misses.append(point.violation)
            least = max(0.999 * max(self._misses), self._tally.tolerance)
            if len(self._misses) == _PATIENCE and min(self._misses) > least:
                raise SearchHalt("infeasible")
            self._tally.count(self._shown(point))
        return self._derivatives


class SlsqpAdapter(BuiltInAdapter):
    title = "SLSQP"
    driver_type = SlsqpDriver
    is_quick = True
    finest_tolerance = 1e-6
    usual_iterations = 1000
