"""Multipliers for a start that is near an optimum, such as the answer on another mesh.

IPOPT's own estimate takes every bound that is near to be pressed equally hard, and it then spends ten
iterations or more on mending that. Here the multipliers of the constraints and of the bounds are fitted
together, to make the Lagrangian's gradient least, and each is held down in proportion to its slack.
"""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from skipstone.runs.drivers.ipopt.program import SparseProgram

# A multiplier of a bound that is this far off, in driver scaling, counts as much as a gradient of its size.
_FAR = 0.3
# IPOPT starts at least this far inside each bound. So a bound that is nearer is taken to be as far off, which
# also shares the load among limits that repeat each other.
PUSH = 1e-3
# Keeps the system regular where constraints repeat each other.
_REGULARISATION = 1e-10


def estimated(program: SparseProgram, given: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The first multipliers for a problem, both as nlpsol takes them. Empty if there is no estimate."""
    point = given["x0"]
    values, (gradient, entries) = program.values(point)[1], program.jacobian(point)
    if not np.isfinite(values.sum() + gradient.sum() + entries.sum()):
        return {}
    room, side = _slack(values, given["lbg"], given["ubg"])
    bound_room, bound_side = _slack(point, given["lbx"], given["ubx"])
    kept, stiffness = room < 1, 1 / (bound_room**2 + _REGULARISATION)
    jacobian = sp.csr_matrix((entries, program.jacobian_sparsity), shape=(len(values), len(point)))[kept]
    matrix = sp.bmat(
        [[sp.diags(1 + stiffness), jacobian.T], [jacobian, sp.diags(-(room[kept] ** 2) - _REGULARISATION)]],
        format="csc",
    )
    try:
        found = splu(matrix, permc_spec="COLAMD").solve(np.append(-gradient, np.zeros(kept.sum())))
    except RuntimeError:
        return {}
    multipliers = np.zeros(len(values))
    multipliers[kept] = found[len(point) :]
    on_bounds = stiffness * found[: len(point)]
    return {
        "lam_g0": np.where(multipliers * side < 0, 0.0, multipliers),
        "lam_x0": np.where(on_bounds * bound_side < 0, 0.0, on_bounds),
    }


def _slack(values: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How far each value is inside its nearer bound, and the sign of its multiplier, or zero if either."""
    above, below = values - lower, upper - values
    room = np.maximum(np.minimum(above, below), PUSH) / _FAR
    return np.where(lower < upper, room, 0.0), np.where(lower < upper, np.where(below < above, 1, -1), 0)
