"""What a solve promises: verified answers, restarts, prices, and a reason when there is no answer."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from skipstone.models.formulation.problem import OptimalControlProblem
from skipstone.models.simulation.iterate import Iterate
from skipstone.runs import CaseError, Result, load, solve
from skipstone.runs.output.record import to_json
from skipstone.runs.solving.verification import Verification


@pytest.fixture(scope="module")
def mission():
    return load("tug").replace({"limits.heat_flux.max": "100 W/cm**2", "vehicle.area": "12 m**2"})


@pytest.fixture(scope="module")
def result(mission):
    found = solve(mission)
    assert found.status == "optimal"
    return found


def limit(result, key):
    return next(one for one in result.limits if one["key"] == key)


def test_the_masses_add_up(result):
    assert sum(result.masses.values()) == approx(result.totals["gross_mass"], rel=1e-7)


def test_a_limit_holds_between_the_nodes(result):
    assert 0.999e6 < np.nanmax(result.trajectory["heat_flux"]) < 1.005e6
    assert limit(result, "limits.heat_flux.max")["active"]


def slope(mission, result, key, middle, step, unit):
    changed = (
        mission.replace({key: f"{middle + change} {unit}".strip() if unit else middle + change})
        for change in (step, -step)
    )
    above, below = (solve(one, restart=result).objective for one in changed)
    return (above - below) / (2 * step)


def test_the_cost_of_a_control_s_bound_is_what_solving_again_finds(mission, result):
    key = "controls.lift_to_drag.min"
    assert limit(result, key)["cost"] == approx(slope(mission, result, key, -0.5, 0.03, ""), rel=0.05)


def test_the_cost_of_a_limit_is_what_solving_again_finds():
    key = "limits.heat_flux.max"
    mission = load("shuttle").replace({key: "8e5 W/m**2"})
    result = solve(mission)
    assert limit(result, key)["cost"] == approx(slope(mission, result, key, 8e5, 1e4, "W/m**2"), rel=0.02)


@pytest.mark.parametrize(
    ("key", "middle", "step", "unit"), [("vehicle.payload", 2000, 50, "kg"), ("engine.isp", 320, 3, "s")]
)
def test_a_sensitivity_is_what_solving_again_finds(mission, result, key, middle, step, unit):
    assert result.sensitivities[key] == approx(slope(mission, result, key, middle, step, unit), rel=0.01)


@pytest.mark.slow
def test_costs_are_in_degrees_where_results_are():
    mission = load("plane-change").replace({"solver.starts": 1})
    result, key = solve(mission), "arc.turn.end.inclination"
    assert limit(result, key)["cost"] == approx(slope(mission, result, key, 18, 0.2, "deg"), rel=0.02)


def test_a_restart_takes_the_new_case_s_values_and_mesh(mission, result, tmp_path):
    (tmp_path / "result.json").write_text(to_json(result))
    changes = {"vehicle.area": "16 m**2", "vehicle.payload": "2200 kg", "solver.segments": 40}
    again = solve(mission.replace(changes), restart=Result.load(tmp_path))
    assert again.status == "optimal"
    assert again.masses["payload"] == 2200
    assert again.verification["segments"] >= 40
    assert again.objective == approx(solve(mission.replace(changes)).objective, rel=2e-4)


def test_a_restart_from_another_mission_is_only_a_guess(result):
    assert solve(load("two-passes"), restart=result).objective == approx(1621.62, abs=0.1)


def test_a_damaged_restart_is_refused(mission, result):
    with pytest.raises(CaseError, match="restart"):
        solve(mission, restart=replace(result, restart={"tracks": 3}))


def test_an_answer_on_too_coarse_a_mesh_is_not_called_optimal():
    result = solve(load("geo-to-leo").replace({"solver.segments": 6, "solver.refine": False}))
    assert result.status == "unverified"
    assert "solver.refine" in result.message


@pytest.mark.parametrize(
    ("history", "name", "change"),
    [
        ("pass", "lift_to_drag", 0.05),
        ("pass", "altitude", 50.0),
        ("pass", "time", 1.0),
        (None, "gross_mass", 1.0),
        (None, "circularise_downrange_delta_v", 0.1),
    ],
)
def test_verification_notices_a_tampered_answer(mission, result, history, name, change):
    ocp, iterate = OptimalControlProblem(mission), Iterate.from_data(result.restart)
    assert Verification(ocp, iterate).passed
    (iterate.histories[history].values if history else iterate.values)[name] += change
    assert not Verification(ocp, iterate).passed


def test_a_simulation_that_breaks_a_limit_says_by_how_much():
    result = solve(load("stardust").replace({"limits.load_factor.max": 20}))
    assert result.status == "infeasible"
    assert "load_factor on descent cannot be held below 32.8 g; the limit is 20 g" in result.message
    assert not limit(result, "limits.load_factor.max")["met"]


def test_an_end_that_cannot_be_reached_is_named():
    result = solve(load("hohmann").replace({"limits.delta_v.max": "3.5 km/s"}))
    assert result.status == "infeasible"
    assert "delta_v cannot be held below 3.93 km/s; the limit is 3.5 km/s" in result.message


def test_running_out_of_iterations_is_not_infeasibility():
    result = solve(load("geo-to-leo").replace({"solver.max_iterations": 3}))
    assert result.status == "not_converged"
    assert "ran out of iterations" in result.message


def test_leaving_a_table_is_reported(tmp_path):
    rows = "".join(f"{height},{1.225 * np.exp(-height / 7.2)}\n" for height in range(40, 130, 5))
    (tmp_path / "air.csv").write_text("altitude [km],density [kg/m3]\n" + rows)
    result = solve(
        load("stardust").replace({"atmosphere": {"model": "table", "file": str(tmp_path / "air.csv")}})
    )
    assert result.status == "simulated"
    assert "altitude reaches 30000 m, outside the atmosphere model's range of 40000" in result.warnings[0]


@pytest.mark.slow
def test_a_limit_that_only_the_engine_can_meet_is_not_called_infeasible():
    result = solve(load("two-passes").replace({"limits.heat_flux.max": "50 W/cm**2"}))
    assert result.status == "optimal"
    assert result.objective > 2000


@pytest.mark.slow
def test_an_impossible_load_is_told_from_a_failure_to_converge():
    result = solve(load("apollo").replace({"limits.load_factor.max": 3}))
    assert result.status == "infeasible"
    assert "load_factor on plunge cannot be held below 7.4" in result.message
