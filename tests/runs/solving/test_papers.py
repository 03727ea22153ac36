"""The thesis's passes and its four modes, and Ahmed and Mangrulkar's entry with and without heat load.

Expected figures are from independent integrations of these cases, which are within 0.5% of the printed ones.
"""

import pytest

from skipstone.runs import load, solve

TRANSCRIPTIONS = ("radau", "shooting")
CONSTANT = {"min": -0.9, "max": 0.9, "shape": "constant"}


def arcs(result):
    return {arc["name"]: arc for arc in result.arcs}


def thesis(transcription, **changes):
    return load("fixed-perigee").replace({"solver.transcription": transcription, **changes})


def flown_as(mission, *passes):
    before, after = mission.case["arc"][:2], mission.case["arc"][3:]
    return mission.replace({"arc": [*before, *passes, *after]})


@pytest.mark.parametrize("transcription", TRANSCRIPTIONS)
def test_the_thesis_s_pass_at_full_lift(transcription):
    found = arcs(solve(thesis(transcription, **{"controls.lift_coefficient": 0.9})))
    assert found["pass"]["duration"] == pytest.approx(160.7, abs=0.2)
    assert found["circularise"]["delta_v"] == pytest.approx(1410.8, abs=1)


def test_the_thesis_s_switch_at_level_flight():
    dive = {"name": "dive", "kind": "entry", "end": {"flight_path_angle": "0 deg"}}
    # Lift is then downward. Full lift throughout is a second, far worse, local optimum.
    climb = {"name": "climb", "kind": "skip", "controls": {"lift_coefficient": CONSTANT | {"max": 0.0}}}
    mission = flown_as(thesis("radau"), dive | {"controls": {"lift_coefficient": 0.9}}, climb)
    result = solve(mission)
    assert result.status == "optimal"
    assert arcs(result)["dive"]["duration"] == pytest.approx(72.3, abs=0.1)
    assert arcs(result)["circularise"]["delta_v"] == pytest.approx(34.22, abs=0.1)
    assert result.design["arc.climb.controls.lift_coefficient"] == pytest.approx(-0.115, abs=0.003)


def test_the_thesis_s_free_switch_between_its_two_lifts():
    dive = {"name": "dive", "kind": "entry", "end": {"duration": {"min": "100 s"}}}
    climb = {"name": "climb", "kind": "skip", "controls": {"lift_coefficient": -0.9}}
    mission = flown_as(thesis("radau"), dive | {"controls": {"lift_coefficient": 0.069}}, climb)
    shooting = mission.replace({"solver.driver": "slsqp", "solver.transcription": "shooting"})
    for result in (solve(mission), solve(shooting)):
        assert result.status == "optimal"
        assert arcs(result)["dive"]["duration"] == pytest.approx(144.4, abs=0.3)
        assert arcs(result)["circularise"]["delta_v"] == pytest.approx(30.78, abs=0.1)


@pytest.mark.slow
def test_two_free_steps_do_as_well_as_the_thesis_s():
    """The first step's lift is not compared, because others than the thesis's cost the same."""
    result = solve(load("two-step-lift"))
    assert result.status == "optimal"
    assert arcs(result)["circularise"]["delta_v"] == pytest.approx(30.78, abs=0.1)
    assert arcs(result)["pass"]["end"]["lift_coefficient"] == pytest.approx(-0.9, abs=0.005)


@pytest.mark.parametrize("transcription", TRANSCRIPTIONS)
def test_each_of_the_four_modes_does_better_than_the_last(transcription):
    """One pass, which is to leave on an orbit that reaches 10,000 km with the least heat."""
    start = {"altitude": "120 km", "speed": "10.3 km/s", "flight_path_angle": "-6.5 deg"}
    bare = {"name": "pass", "kind": "skip"}
    aimed = bare | {"end": {"apoapsis_altitude": "10000 km"}}
    steps = CONSTANT | {"min": 0.0, "shape": "steps", "pieces": 2}

    def solved(lift, arc, objective=None):
        changes = {"start": start, "arc": [arc], "controls.lift_coefficient": lift, "objective": objective}
        return solve(thesis(transcription, **changes))

    targeted = solved(CONSTANT | {"min": 0.0}, aimed)
    simulated = solved(targeted.design["controls.lift_coefficient"], bare)
    parameters = solved(steps, aimed, {"minimize": "heat_load"})
    controls = solved({"min": 0.0, "max": 0.9}, aimed, {"minimize": "heat_load"})
    results = (simulated, targeted, parameters, controls)
    assert [result.status for result in results] == ["simulated", "feasible", "optimal", "optimal"]
    assert [result.arcs[0]["end"]["apoapsis_altitude"] for result in results] == pytest.approx(
        [1e7] * 4, rel=1e-3
    )
    assert controls.objective <= parameters.objective * 1.005 < targeted.totals["heat_load"]


@pytest.mark.slow
def test_heat_load_in_ahmed_s_objective_buys_a_cooler_entry_to_the_same_end():
    mission = load("apollo-pattern-search").replace(
        {"solver.driver": "ipopt", "solver.transcription": "radau"}
    )
    weighed = mission.replace({"objective.minimize": {"miss": 1, "heat_load": "1000 J/cm**2"}})
    aimed, cooled = solve(mission), solve(weighed)
    shooting = weighed.replace({"solver.transcription": "shooting"})
    shot, by_slsqp = solve(shooting), solve(shooting.replace({"solver.driver": "slsqp"}))
    assert aimed.status == cooled.status == shot.status == by_slsqp.status == "optimal"
    # The last dive may begin at either of two knots, and each is a local optimum.
    assert by_slsqp.objective == pytest.approx(shot.objective, rel=2e-3)
    for result in (cooled, shot):
        assert max(aimed.totals["miss"], result.totals["miss"]) < 0.25
        # Continuous controls reach that very end state on 19,016 J/cm², which 28 knots can only come near.
        assert 19016e4 < result.totals["heat_load"] < min(1.02 * 19016e4, 0.999 * aimed.totals["heat_load"])


@pytest.mark.slow
def test_sumt_turns_the_booster_back_on_its_load_limit():
    result = solve(load("booster-sumt"))
    assert result.status == "optimal"
    assert 620e3 < result.objective < 684.87e3 * 1.02
    assert result.arcs[0]["max"]["load_factor"] == pytest.approx(4, abs=0.02)
