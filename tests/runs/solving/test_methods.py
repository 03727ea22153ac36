"""Every driver, transcription and control shape, on one short glide that each must solve alike."""

import tomllib
from functools import cache

import numpy as np
import openmdao.api as om
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import minimize_scalar

from skipstone.models import Mission, MissionModel
from skipstone.runs import IpoptDriver, solve

GLIDE = """
motion = "planar"
planet = { name = "earth", radius = "6400 km", mu = "4e14 m**3/s**2" }
atmosphere = { model = "exponential", density = "1.2 kg/m**3", scale_height = "7 km", temperature = "240 K" }
vehicle = { mass = "1000 kg", area = "4 m**2" }
aero = { model = "polar", cd0 = 0.1, k = 1.0 }
controls = { lift_coefficient = { min = 0.05, max = 0.9, shape = "constant" } }
start = { altitude = "50 km", speed = "3 km/s", flight_path_angle = "-4 deg" }
arc = [{ name = "glide", kind = "entry", end = { speed = "1500 m/s" } }]
objective = { maximize = "range" }
"""
LIFT = {"min": 0.05, "max": 0.9}
SHAPES = {
    "steps": {"shape": "steps", "pieces": 2},
    "polynomial": {"shape": "polynomial", "degree": 2},
    "knots in time": {"shape": "knots", "every": "60 s", "count": 4},
    "knots in mach": {"shape": "knots", "against": "mach", "at": [5, 7.5, 9.5]},
    "continuous": {},
}
OTHERS = ("slsqp", "sumt", "pattern_search")


def glide(driver="ipopt", transcription="shooting", **changes):
    solver = {"driver": driver, "transcription": transcription, "starts": 1}
    return Mission.from_case(tomllib.loads(GLIDE) | {"solver": solver} | changes, ".", "glide")


def flown(lift):
    """The range and the duration at a constant lift coefficient, from the textbook's equations."""

    def rates(_, state):
        altitude, speed, angle, _ = state
        radius, force = 6.4e6 + altitude, 1.2 * np.exp(-altitude / 7e3) * speed**2 / 2 * 4 / 1000
        gravity = 4e14 / radius**2
        turning = force * lift / speed + (speed / radius - gravity / speed) * np.cos(angle)
        slowing = force * (0.1 + lift**2) + gravity * np.sin(angle)
        return speed * np.sin(angle), -slowing, turning, 6.4e6 * speed * np.cos(angle) / radius

    def slow(_, state):
        return state[1] - 1500

    slow.terminal = True
    path = solve_ivp(rates, (0, 1e4), [5e4, 3e3, np.radians(-4), 0], events=slow, rtol=1e-9, max_step=1)
    return path.y[3, -1], path.t[-1]


@cache
def best_constant():
    found = minimize_scalar(lambda lift: -flown(lift)[0], bounds=(0.05, 0.9), options={"xatol": 1e-4})
    return found.x, -found.fun


@cache
def shaped(shape, transcription, rate=None):
    control = LIFT | SHAPES[shape] | ({"rate": f"{rate} 1/s"} if rate else {})
    return solve(glide(transcription=transcription, controls={"lift_coefficient": control}))


@pytest.mark.parametrize(
    ("driver", "transcription"),
    [*((name, "shooting") for name in ("ipopt", *OTHERS)), ("slsqp", "radau"), ("ipopt", "gauss_lobatto")],
)
def test_each_driver_finds_the_best_constant_lift_quietly(
    driver, transcription, capfd, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    if driver != "ipopt":
        monkeypatch.setattr(IpoptDriver, "optimize", lambda _: pytest.fail("IPOPT did another driver's work"))
    result = solve(glide(driver, transcription))
    assert (result.status, result.solver["driver"]) == ("optimal", driver)
    assert result.design["controls.lift_coefficient"] == pytest.approx(best_constant()[0], abs=5e-3)
    assert result.objective == pytest.approx(best_constant()[1], rel=1e-4)
    assert capfd.readouterr() == ("", "")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("shape", SHAPES)
def test_shooting_and_collocation_agree_on_every_shape(shape):
    shot, collocated = shaped(shape, "shooting"), shaped(shape, "radau")
    assert shot.status == collocated.status == "optimal"
    assert shot.objective == pytest.approx(collocated.objective, rel=5e-4)
    assert best_constant()[1] < shot.objective < shaped("continuous", "radau").objective * (1 + 5e-4)


@pytest.mark.parametrize("shape", ["continuous", "polynomial", "knots in time"])
def test_a_limit_on_the_rate_binds_in_both_transcriptions(shape):
    rate, results = 3e-4, []
    for transcription in ("shooting", "radau"):
        results.append(result := shaped(shape, transcription, rate))
        steepest = np.abs(
            np.diff(result.trajectory["lift_coefficient"]) / np.diff(result.trajectory["time"])
        ).max()
        assert result.status == "optimal"
        assert steepest == pytest.approx(rate, rel=0.01)
        assert best_constant()[1] < result.objective < shaped(shape, transcription).objective
    assert results[0].objective == pytest.approx(results[1].objective, rel=2e-4)


@pytest.mark.parametrize(
    ("driver", "transcription"),
    [*((name, "shooting") for name in ("ipopt", "sumt", "slsqp")), ("slsqp", "radau")],
)
def test_the_cost_of_a_limit_is_the_slope_of_the_range_against_the_duration(driver, transcription):
    lift = best_constant()[0] - 0.05
    (less, sooner), (reached, duration), (more, later) = (flown(lift + step) for step in (-1e-3, 0, 1e-3))
    end = {"speed": "1500 m/s", "duration": {"max": f"{duration} s"}}
    # The same duration is also met beyond the best lift, at a second local optimum.
    controls = {"lift_coefficient": {"min": 0.05, "max": lift + 0.03, "shape": "constant"}}
    result = solve(
        glide(driver, transcription, controls=controls, arc=[{"name": "glide", "kind": "entry", "end": end}])
    )
    (limit,) = (limit for limit in result.limits if limit["quantity"] == "duration")
    assert result.objective == pytest.approx(reached, rel=1e-4)
    assert limit["cost"] == pytest.approx((more - less) / (later - sooner), rel=0.02)


@pytest.mark.parametrize("driver", OTHERS)
def test_an_impossible_end_is_explained_and_never_a_solution(driver):
    end = {"speed": "1500 m/s", "range": {"min": "2000 km"}}
    result = solve(glide(driver, arc=[{"name": "glide", "kind": "entry", "end": end}]))
    assert result.status == "infeasible"
    assert "at the end of glide" in result.message


@pytest.mark.parametrize("driver", OTHERS)
def test_running_out_of_iterations_is_not_convergence(driver, capfd):
    mission = glide(driver, controls={"lift_coefficient": LIFT | SHAPES["polynomial"]})
    result = solve(mission.replace({"solver.max_iterations": 2}))
    assert result.status == "not_converged"
    assert "ran out of iterations" in result.message
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("driver", OTHERS)
def test_ctrl_c_keeps_an_iterate_to_restart_from(driver, monkeypatch):
    monkeypatch.setattr("skipstone.runs.solving.mesh_problem._REPORT_EVERY", 2)

    def interrupt(line):
        if "iteration" in line:
            raise KeyboardInterrupt

    mission = glide(driver, controls={"lift_coefficient": LIFT | SHAPES["polynomial"]})
    stopped = solve(mission, progress=interrupt)
    assert (stopped.status, stopped.solver["iterations"]) == ("not_converged", 2)
    assert "interrupted" in stopped.message
    resumed = solve(mission, restart=stopped)
    assert resumed.objective == pytest.approx(shaped("polynomial", "radau").objective, rel=5e-4)


def driven(driver, transcription="shooting"):
    problem = om.Problem(
        MissionModel(mission=glide(transcription=transcription)), driver=driver, reports=False
    )
    problem.setup()
    problem.run_driver()
    return problem


@pytest.mark.filterwarnings("ignore:The `DifferentialEvolutionDriver` is", "ignore:Passing a seed")
def test_differential_evolution_drives_the_model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DifferentialEvolutionDriver_seed", "1")
    problem = driven(om.DifferentialEvolutionDriver(max_gen=12, pop_size=8))
    assert problem.get_val("objective")[0] == pytest.approx(best_constant()[1], rel=1e-3)


@pytest.mark.filterwarnings("ignore:Variable `glide_lift_coefficient` is neither")
def test_the_analysis_driver_flies_each_sample(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lifts = [0.1, 0.4, 0.8]
    driver = om.AnalysisDriver([{"glide_lift_coefficient": {"val": lift}} for lift in lifts])
    driver.recording_options["includes"] = ["objective"]
    driver.add_recorder(om.SqliteRecorder(tmp_path / "cases.sql"))
    driven(driver).cleanup()
    ranges = [case["objective"][0] for case in om.CaseReader(tmp_path / "cases.sql").get_cases("driver")]
    assert ranges == pytest.approx([flown(lift)[0] for lift in lifts], rel=1e-5)
