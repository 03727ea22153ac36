"""Single steps of the methods of integration, for many flights at once.

Sums of stages are taken term by term, so that a flight's digits do not depend on the others in its batch.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from skipstone.models.evaluation.propagation.dynamics import Dynamics


class Stride(NamedTuple):
    """The states that a step reaches, the dynamics' results there, and an estimate of the states' errors."""

    states: np.ndarray
    results: np.ndarray
    errors: np.ndarray


def weighted(weights: Sequence[float], stages: Sequence[Any]) -> Any:
    """A sum of arrays, or of CasADi expressions."""
    terms = (weight * stage for weight, stage in zip(weights, stages, strict=False) if weight)
    total = next(terms)
    for term in terms:
        total += term
    return total


@dataclass(frozen=True)
class RungeKutta:
    """An explicit pair. The last of its ``rows`` gives the step's end, whose rate is also its last stage.

    The estimate of the error goes as the step to the ``power``.
    """

    rows: Sequence[Sequence[float]]
    errors: Sequence[float]
    power: int

    def step(
        self, dynamics: Dynamics, states: np.ndarray, rates: np.ndarray, parameters: np.ndarray, lengths: Any
    ) -> Stride:
        return self._staged(dynamics.bound(parameters), states, rates, lengths)

    def traced(self, dynamics: ca.Function) -> ca.Function:
        """``step`` as one function of the same arguments, which gives a ``Stride``'s parts in one column."""
        states, parameters = dynamics.sx_in()
        rates, length = ca.SX.sym("rates", states.numel()), ca.SX.sym("length")
        stride = self._staged(lambda row: dynamics(row.T, parameters).T, states.T, rates.T, length)
        return ca.Function("stride", [states, rates, parameters, length], [ca.densify(ca.horzcat(*stride).T)])

    def _staged(self, evaluate: Callable[[Any], Any], states: Any, rates: Any, lengths: Any) -> Stride:
        stages = [lengths * rates]
        for row in self.rows:
            reached = states + weighted(row, stages)
            results = evaluate(reached)
            stages.append(lengths * results[:, : states.shape[1]])
        return Stride(reached, results, weighted(self.errors, stages))

    def jacobian(
        self, dynamics: Dynamics, states: np.ndarray, parameters: np.ndarray, lengths: np.ndarray
    ) -> np.ndarray:
        """The derivatives of a step's states and watched quantities, as (point, result, cause).

        The causes are the first states, the parameters, and last the step's length.
        """
        evaluate, (count, size) = dynamics.bound(parameters), states.shape
        first = np.broadcast_to(
            np.eye(size, size + dynamics.width + 1), (count, size, size + dynamics.width + 1)
        )

        def chained(at: np.ndarray, moved: np.ndarray) -> np.ndarray:
            partials = dynamics.jacobian(at, parameters, whole=True)
            found = partials[..., :size] @ moved
            found[..., size:-1] += partials[..., size:]
            return found

        reached, moved, stages, slopes = states, first, [], []
        for row in self.rows:
            rates = evaluate(reached)[:, :size]
            stages.append(lengths * rates)
            slopes.append(lengths[..., None] * chained(reached, moved)[:, :size])
            slopes[-1][..., -1] += rates
            reached, moved = states + weighted(row, stages), first + weighted(row, slopes)
        return np.hstack([moved, chained(reached, moved)[:, size:]])


@dataclass(frozen=True)
class Rosenbrock:
    """A linearly implicit pair that is stiffly accurate, so that its last stage is the estimate of its error.

    ``rows`` give the stages' places and then the step's end, and ``feedback`` the stages' right-hand sides.
    """

    gamma: float
    rows: Sequence[Sequence[float]]
    feedback: Sequence[Sequence[float]]
    power: int

    def step(
        self, dynamics: Dynamics, states: np.ndarray, rates: np.ndarray, parameters: np.ndarray, lengths: Any
    ) -> Stride:
        evaluate, size = dynamics.bound(parameters), states.shape[1]
        jacobian = np.nan_to_num(dynamics.jacobian(states, parameters)[:, :size], posinf=0.0, neginf=0.0)
        inverse = _inverted(np.eye(size) - self.gamma * lengths[..., None] * jacobian) * self.gamma

        def solved(right: np.ndarray) -> np.ndarray:
            return (inverse @ right[..., None])[..., 0]

        stages = [solved(lengths * rates)]
        for row, feedback in zip(self.rows, self.feedback, strict=False):
            rates = evaluate(states + weighted(row, stages))[:, :size]
            stages.append(solved(lengths * rates + weighted(feedback, stages)))
        reached = states + weighted(self.rows[-1], stages)
        return Stride(reached, evaluate(reached), stages[-1])


def _inverted(matrices: np.ndarray) -> np.ndarray:
    """NaN for each one that is singular, so that its step is tried again at another length."""
    try:
        return np.linalg.inv(matrices)
    except np.linalg.LinAlgError:
        return np.vstack([_inverted(m[None]) for m in matrices]) if len(matrices) > 1 else matrices * np.nan


# The classical fourth-order method. Its error is judged against a third-order one with the same stages.
CLASSICAL = RungeKutta(
    ((0.5,), (0, 0.5), (0, 0, 1), (1 / 6, 1 / 3, 1 / 3, 1 / 6)), (0, 0, 0, 1 / 6, -1 / 6), 4
)

DORMAND_PRINCE = RungeKutta(
    (
        (1 / 5,),
        (3 / 40, 9 / 40),
        (44 / 45, -56 / 15, 32 / 9),
        (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
        (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
        (35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84),
    ),
    (-71 / 57600, 0, 71 / 16695, -71 / 1920, 17253 / 339200, -22 / 525, 1 / 40),
    5,
)

# Hairer and Wanner's RODAS, which is L-stable and of order 4(3).
_FIFTH = (1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950)
RODAS = Rosenbrock(
    0.25,
    (
        (1.544,),
        (0.9466785280815826, 0.2557011698983284),
        (3.314825187068521, 2.896124015972201, 0.9986419139977817),
        _FIFTH,
        (*_FIFTH, 1.0),
        (*_FIFTH, 1.0, 1.0),
    ),
    (
        (-5.6688,),
        (-2.430093356833875, -0.2063599157091915),
        (-0.1073529058151375, -9.594562251023355, -20.47028614809616),
        (7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160),
        (8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054),
    ),
    4,
)
