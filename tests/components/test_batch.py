"""A batch against CasADi's own evaluation at each point, before and after it has been widened."""

import casadi as ca
import numpy as np
import pytest
from numpy.testing import assert_allclose

from skipstone.components.batch import Batch

X, W = ca.SX.sym("x", 3), ca.SX.sym("w", 2)
BRANCHES = ca.if_else(X[0] > 0, ca.log(X[0]), X[1] ** 3) + ca.fmax(X[1], X[2]) * ca.floor(X[2])
SMOOTH = ca.atan2(X[0], X[1]) * ca.exp(X[2]) / ca.sqrt(X[0]) + (2 + X[1] ** 2) ** X[2]
TABLE = ca.interpolant("table", "linear", [[-9, 0, 9]], [1, 5, 2, 7, 3, 0, 4, 4, 8])
OPAQUE = ca.Function("opaque", [X, W], [X[0] * W], {"never_inline": True})
RESULTS = {
    "arithmetic": [ca.vertcat(BRANCHES, SMOOTH, X[1], 4.0, 0.0), W[0] * X],
    "sparse": [ca.triu(ca.hessian(W[0] * BRANCHES + W[1] * X[0] * X[1], X)[0])],
    "nothing": [ca.SX(3, 3), W],
    "a look-up": [TABLE(X[0])[2] * W + TABLE(X[1])[:2]],
    "another call": [OPAQUE(X, W) + 1],
}


@pytest.mark.parametrize("points", [1, 9, 64, 101, 300])
@pytest.mark.parametrize("kind", RESULTS)
def test_every_call_agrees_with_single_points(kind, points):
    function = ca.Function("f", [X, W], RESULTS[kind])
    batch, random = Batch(function, points), np.random.default_rng(0)
    arguments, results = batch.arguments, batch.results
    for calls in (1, 300):
        for argument in arguments:
            argument[:] = random.normal(size=argument.shape)
        for _ in range(calls):
            batch()
        singly = [function.call(list(point)) for point in zip(*arguments, strict=True)]
        for i, result in enumerate(results):
            assert_allclose(result, [one[i].nonzeros() for one in singly], rtol=1e-14)
