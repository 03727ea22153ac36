"""Phases that share a propagator in the first guess are still flown as their own."""

import pytest

from skipstone.models.formulation.events import event_of
from skipstone.models.formulation.problem import OptimalControlProblem
from skipstone.models.guess.first import first_guess
from skipstone.runs import load


def test_each_hop_ends_abeam_of_its_own_target_and_within_its_own_controls():
    bank = {"min": "-5 deg", "max": "5 deg"}
    ocp = OptimalControlProblem(load("hopping-3", {"arc.hop_2.controls.bank": bank}))
    guess = first_guess(ocp)
    hops = [phase for phase in ocp.phases if phase.arc.over and not phase.index]
    assert len(hops) == 3
    for phase in hops:
        values = guess.histories[phase.name].values
        assert ocp.evaluate(event_of(ocp, phase).law, values)["event"][-1] == pytest.approx(0, abs=1e-5)
        assert (abs(values["bank"]).max() < 0.09) == (phase.arc.name == "hop_2")
