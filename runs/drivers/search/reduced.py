"""A program with its equalities eliminated, which moves only along the surface where they hold.

Where equalities are many and curved, as defects are, a straight step leaves them, and a line search cuts it
to almost nothing (the Maratos effect). Here each trial is first brought back to them by Newton's method.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from skipstone.runs.drivers.search.program import Array, DenseProgram, PointJacobian, SearchPoint, SearchTally

# The equalities are met this much more closely than the tolerance, so that the objective has no noise.
_CLOSER = 1e-3
_MOST_CORRECTIONS = 12
# A correction that leaves more than this share of the miss calls for new derivatives, which cost more.
_SLOW = 0.2
# A variable on a bound takes so small a part in a correction that it moves only if no other can.
_ON_BOUND = 1e-3
# A derivative this small is rounding, in a constraint that the equalities have settled.
_SETTLED = 1e-9


def _least_change(matrix: sparse.csc_matrix, weights: Array) -> Callable[[Array], Array]:
    """Gives the least d / weights with matrix @ d as asked. Raises ``RuntimeError`` if rows are dependent."""
    weighted, size = matrix @ sparse.diags(weights), len(weights)
    factors = splu(sparse.bmat([[sparse.identity(size), weighted.T], [weighted, None]], format="csc"))

    def solve(wanted: Array) -> Array:
        found = factors.solve(np.concatenate([np.zeros((size, *wanted.shape[1:])), wanted]))
        return (weights * found[:size].T).T

    return solve


def restored(
    program: DenseProgram, tally: SearchTally, x: Array, slopes: sparse.csc_matrix
) -> SearchPoint | None:
    """A point near ``x`` that meets the equalities, if one is found. Their Jacobian is about ``slopes``."""
    before, held, solve, fresh = np.inf, None, None, False
    for _ in range(_MOST_CORRECTIONS):
        x = np.clip(x, program.lower, program.upper)
        if (point := tally.evaluate(program, x)) is None:
            return None
        if (miss := np.abs(point.equalities).max()) <= _CLOSER * tally.tolerance:
            return point
        if fresh and miss > before:
            return None
        if fresh := miss > _SLOW * before:
            if (jacobian := program.jacobian(x)) is None:
                return None
            slopes = sparse.csc_matrix(jacobian.equalities)
        bound = np.minimum(x - program.lower, program.upper - x) <= _SETTLED
        if solve is None or held is None or fresh or (bound & ~held).any():
            held = bound if held is None else held | bound
            try:
                solve = _least_change(slopes, np.where(held, _ON_BOUND, 1.0))
            except RuntimeError:
                return None
        x, before = x - solve(point.equalities), miss
    return None


class ReducedProgram:
    """Its variables are distances along an orthonormal basis of the surface's tangents, from ``start``.

    The basis is carried on to each point that is differentiated, with as little turning as may be, so that a
    quasi-Newton method's Hessian stays good. The bounds are among the inequalities. ``whole`` is the last
    point that was found, in the program's own variables.
    """

    _jacobian: PointJacobian

    def __init__(self, program: DenseProgram, tally: SearchTally, point: SearchPoint, slopes: Array) -> None:
        self._program, self._tally, self._base, self.whole = program, tally, point, point
        self._slopes, self._basis = sparse.csc_matrix(slopes), linalg.qr(slopes.T)[0][:, len(slopes) :]
        self._floored, self._capped = np.isfinite(program.lower), np.isfinite(program.upper)
        self.start = self._at = np.zeros(self._basis.shape[1])

    def point(self, z: Array) -> SearchPoint | None:
        program = self._program
        found = restored(program, self._tally, self._base.x + self._basis @ (z - self._at), self._slopes)
        if found is None:
            return None
        self.whole, above, below = found, found.x - program.lower, program.upper - found.x
        inequalities = np.concatenate([found.inequalities, above[self._floored], below[self._capped]])
        return SearchPoint(z.copy(), found.objective, inequalities, np.zeros(0))

    def weights(self, own: Array) -> tuple[Array, Array]:
        """The program's multipliers, of inequalities and of equalities, from this one's at an optimum."""
        jacobian, floors = self._jacobian, int(self._floored.sum())
        inequalities, on_floor, on_cap = np.split(own, len(jacobian.inequalities) + np.array([0, floors]))
        left = jacobian.objective - inequalities @ jacobian.inequalities
        left[self._floored] -= on_floor
        left[self._capped] += on_cap
        return inequalities, splu(sparse.csc_matrix(self._slopes @ self._slopes.T)).solve(self._slopes @ left)

    def jacobian(self, z: Array) -> PointJacobian | None:
        """At the point last found, which is ``z``."""
        if (jacobian := self._program.jacobian(self.whole.x)) is None:
            return None
        self._base, self._at = self.whole, z.copy()
        self._jacobian, self._slopes = jacobian, sparse.csc_matrix(jacobian.equalities)
        try:
            across = _least_change(self._slopes, np.ones(len(self._basis)))(self._slopes @ self._basis)
        except RuntimeError:
            return None
        left, _, right = linalg.svd(self._basis - across, full_matrices=False)
        basis = self._basis = left @ right
        inequalities = np.vstack([jacobian.inequalities @ basis, basis[self._floored], -basis[self._capped]])
        inequalities[np.abs(inequalities).max(axis=1) < _SETTLED] = 0
        return PointJacobian(jacobian.objective @ basis, inequalities, np.zeros((0, len(z))))
