"""SLSQP among many curved equalities: on a hanging chain, and on a mission's defects."""

import numpy as np
import pytest
from scipy.optimize import brentq

from skipstone.runs import load, solve
from skipstone.runs.drivers.search.program import DenseProgram, SearchTally
from skipstone.runs.drivers.slsqp import SlsqpDriver

LINKS, WIDTH = 30, 20.0


def hang(floor):
    """Links of unit length between two level hooks. The variables are the joints' places, then heights."""
    seen, sums = [], np.diff(np.eye(LINKS + 1), axis=0)[:, 1:-1]

    def spans(x):
        return np.diff([0, *x[: LINKS - 1], WIDTH]), sums @ x[LINKS - 1 :]

    def values(x):
        seen.append(x.copy())
        across, up = spans(x)
        return x[LINKS - 1 :].sum() / LINKS**2, across**2 + up**2

    def derivatives(x):
        return np.repeat([0, LINKS**-2], LINKS - 1), np.hstack([2 * one[:, None] * sums for one in spans(x)])

    lower, shares = np.repeat([-np.inf, floor], LINKS - 1), np.linspace(0, 1, LINKS + 1)[1:-1]
    program = DenseProgram(values, (lower, np.full(len(lower), np.inf)), (np.ones(LINKS),) * 2, derivatives)
    driver, iterates = SlsqpDriver(), []
    driver.start = np.append(WIDTH * shares, -7 * np.sin(np.pi * shares))
    tally = SearchTally(1e-8, 500, on_iteration=lambda _, point: iterates.append(point))
    return driver.search(program, tally), iterates, np.array(seen)[:, LINKS - 1 :]


def test_a_chain_hangs_as_statics_says_and_its_later_iterates_keep_their_lengths():
    found, iterates, _ = hang(-np.inf)
    # Each link's slope is the weight between it and the middle, over the horizontal tension.
    weights = np.arange(LINKS) - (LINKS - 1) / 2
    tension = brentq(lambda pull: (pull / np.hypot(pull, weights)).sum() - WIDTH, 1, 100)
    heights = np.cumsum(weights / np.hypot(tension, weights))[:-1]
    assert found.status == "converged"
    assert found.point.x[LINKS - 1 :] == pytest.approx(heights, abs=5e-3)
    assert max(point.violation for point in iterates[len(iterates) // 2 :]) < 1e-10


def test_a_chain_lies_on_a_floor_that_no_trial_goes_through():
    found, _, heights = hang(-8.0)
    assert found.status == "converged"
    assert np.isclose(found.point.x[LINKS - 1 :], -8.0).sum() >= 5
    assert heights.min() >= -8.0


@pytest.mark.slow
@pytest.mark.parametrize(("turn", "mass"), [("12 deg", "4838 kg"), ("24 deg", "4200 kg")])
def test_it_turns_an_orbit_as_well_as_ipopt_does(turn, mass):
    mission = load("plane-change").replace({"arc.turn.end.inclination": turn, "vehicle.mass": mass})
    result = solve(mission.replace({"solver.driver": "slsqp"}))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(solve(mission).objective, rel=2e-3)
