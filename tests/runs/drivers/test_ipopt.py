"""IpoptDriver on problems with known answers, and on models that misbehave."""

import signal

import dymos as dm
import numpy as np
import openmdao.api as om
import pytest
from dymos.examples.brachistochrone.brachistochrone_ode import BrachistochroneODE
from numpy.testing import assert_allclose
from openmdao.test_suite.components import sellar as sellar_models
from scipy.optimize import brentq

from skipstone.runs.drivers import IpoptDriver


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def problem_with(*components, **options):
    problem = om.Problem(driver=IpoptDriver(**options), reports=False)
    for number, component in enumerate(components):
        problem.model.add_subsystem(f"part{number}", component, promotes=["*"])
    return problem


def rosenbrock(component=None, *others, **options):
    valley = component or om.ExecComp("f = (1 - x)**2 + 100 * (y - x**2)**2")
    problem = problem_with(valley, *others, **options)
    problem.model.add_design_var("x")
    problem.model.add_design_var("y")
    problem.model.add_objective("f")
    problem.setup()
    problem["x"], problem["y"] = -1.2, 1.0
    return problem


class Troubled(om.ExplicitComponent):
    """Rosenbrock's function, which first calls ``trouble`` with x."""

    def __init__(self, trouble):
        super().__init__()
        self.trouble = trouble

    def setup(self):
        self.add_input("x")
        self.add_input("y")
        self.add_output("f")
        self.declare_partials("*", "*", method="fd")

    def compute(self, inputs, outputs):
        x, y = inputs["x"], inputs["y"]
        outputs["f"] = (1 - x) ** 2 + 100 * (y - x**2) ** 2 + (self.trouble(x.item(), y.item()) or 0)


@pytest.mark.filterwarnings("ignore::openmdao.utils.om_warnings.OpenMDAOWarning")
@pytest.mark.parametrize("hessian", ["exact", "limited_memory"])
@pytest.mark.parametrize("name", ["SellarDerivativesGrouped", "SellarNoDerivatives", "SellarStateConnection"])
def test_sellar(name, hessian, capfd):
    problem = om.Problem(getattr(sellar_models, name)(), driver=IpoptDriver(hessian=hessian), reports=False)
    problem.model.add_design_var("z", lower=[-10, 0], upper=10)
    problem.model.add_design_var("x", lower=0, upper=10)
    problem.model.add_objective("obj")
    problem.model.add_constraint("con1", upper=0)
    problem.model.add_constraint("con2", upper=0)
    problem.setup()
    problem.set_solver_print(-1)
    assert problem.run_driver().success
    assert_allclose([*problem["z"], *problem["x"], *problem["obj"]], [1.97764, 0, 0, 3.18339], atol=1e-5)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("transcription", [dm.Radau, dm.GaussLobatto])
def test_brachistochrone_is_the_cycloid(transcription):
    phase = dm.Phase(ode_class=BrachistochroneODE, transcription=transcription(num_segments=15))
    problem = problem_with()
    problem.model.add_subsystem("phase", phase)
    phase.set_time_options(fix_initial=True, duration_bounds=(0.5, 10))
    for name in "xyv":
        phase.add_state(name, fix_initial=True, fix_final=name != "v")
    phase.add_control("theta", units="deg", lower=0.01, upper=179.9)
    phase.add_parameter("g", units="m/s**2", val=9.8)
    phase.add_objective("time")
    problem.setup()
    phase.set_time_val(0, 2)
    for name, ends in {"x": [0, 10], "y": [10, 5], "v": [0, 9.9]}.items():
        phase.set_state_val(name, ends)
    phase.set_control_val("theta", [5, 100])

    assert problem.run_driver().success
    turn = brentq(lambda angle: (angle - np.sin(angle)) / (1 - np.cos(angle)) - 2, 1, 6)
    least = turn * np.sqrt(5 / (1 - np.cos(turn)) / 9.8)
    assert_allclose(problem["phase.timeseries.time"][-1], least, rtol=1e-5)
    assert problem.driver.iterations < 30
    cost = problem.driver.sensitivities(["phase.parameters:g"])["phase.parameters:g"]
    assert_allclose(cost, -least / (2 * 9.8), rtol=1e-4)


def priced(limit=4.0, total=1.0, least=0.9, fixed=0.3, weight=2.0, **options):
    """Every kind of bound is active, and everything is scaled. The objective is maximised."""
    metres = {"units": "m"}
    problem = problem_with(
        om.ExecComp("double = 2 * weight"),
        om.ExecComp(
            "f = -(x[0] - 3)**2 - double * (x[1] - 2)**2 - x[2]**2 * x[3] - x[4]**2 * x[0]", x=np.ones(5)
        ),
        om.ExecComp(["g = x[0]**2 + weight * x[1]**2", "h = x[4] + x[1] / 2"], x=np.ones(5), g=metres),
        **options,
    )
    lower, upper = [-9, -9, least, fixed, -9], [9, 9, 9, fixed, 9]
    problem.model.add_design_var("x", lower=np.array(lower), upper=np.array(upper), ref=-3.0, ref0=1.0)
    problem.model.add_objective("f", scaler=-0.1)
    problem.model.add_constraint("g", upper=100 * limit, units="cm", ref=50.0, alias="size")
    problem.model.add_constraint("h", equals=total, scaler=7.0)
    problem.setup()
    problem["weight"], problem["x"] = weight, [1, 1, 1, fixed, 1]
    assert problem.run_driver().success
    return problem


def test_multipliers_and_sensitivities_match_solving_again():
    driver = (problem := priced()).driver
    costs = {
        ("limit", 4.0): driver.multipliers["size"][0],
        ("total", 1.0): driver.multipliers["h"][0],
        ("least", 0.9): driver.bound_multipliers["x"][2],
        ("fixed", 0.3): driver.bound_multipliers["x"][3],
        ("weight", 2.0): driver.sensitivities(["weight"])["weight"][0],
    }
    for (name, value), cost in costs.items():
        above, below = (priced(**{name: value + step})["f"][0] for step in (1e-3, -1e-3))
        assert abs(cost) > 0.1
        assert_allclose(cost, (above - below) / 2e-3, rtol=1e-4, err_msg=name)
    assert problem["x"][3] == pytest.approx(0.3, abs=1e-14)
    with pytest.raises(ValueError, match='"double" is computed by the model'):
        driver.sensitivities(["double"])


def test_a_second_run_sees_new_values_and_a_warm_start_is_quicker():
    problem, fresh = priced(), priced(weight=2.05)
    schedule = problem.driver.schedule
    problem["weight"] = 2.05
    problem.driver.options["warm_start"] = True
    assert problem.run_driver().success
    assert problem.driver.schedule is schedule
    assert_allclose(problem["x"], fresh["x"], atol=1e-6)
    assert problem.driver.iterations <= 4 < fresh.driver.iterations


def test_multipliers_that_are_fitted_at_the_answer_are_its_own():
    solved, fitted = priced().driver, priced(warm_start="fitted")
    fitted.driver.options["max_iterations"] = 0
    fitted.run_driver()
    for name in ("size", "h"):
        assert_allclose(fitted.driver.multipliers[name], solved.multipliers[name], rtol=0.02)
    assert_allclose(fitted.driver.bound_multipliers["x"][2], solved.bound_multipliers["x"][2], rtol=0.02)


def test_setting_up_again_starts_afresh():
    problem = rosenbrock()
    problem.run_driver()
    problem.setup()
    problem["x"] = 3.0
    assert problem.run_driver().success
    assert_allclose(problem["x"], 1, atol=1e-6)


def test_the_same_problem_gives_the_same_digits():
    assert priced()["x"].tolist() == priced()["x"].tolist()


def test_recorders_get_a_whole_case_for_each_iteration(tmp_path):
    seen = []
    after = om.ExecComp("unneeded = 2 * f")
    problem = rosenbrock(None, after, on_iteration=lambda *report: seen.append(report))
    problem.driver.add_recorder(om.SqliteRecorder(tmp_path / "cases.sql", record_viewer_data=False))
    problem.driver.recording_options.update({"includes": ["*"], "record_derivatives": True})
    # Otherwise OpenMDAO runs what no response needs only once, after any driver.
    problem.options["group_by_pre_opt_post"] = False
    problem.setup()
    problem["x"] = -1.2
    problem.run_driver()
    problem.cleanup()
    cases = om.CaseReader(tmp_path / "cases.sql").get_cases("driver")
    assert [report[0] for report in seen] == list(range(problem.driver.iterations + 1))
    assert_allclose([case["f"][0] for case in cases], [report[1] for report in seen])
    assert_allclose([case["unneeded"][0] for case in cases], [2 * report[1] for report in seen])
    assert_allclose(cases[0].derivatives["f", "y"], [[-88]])
    assert cases[-1]["x"] == problem["x"]


def test_a_recorder_on_the_model_sees_every_evaluation(tmp_path):
    problem = rosenbrock()
    problem.model.add_recorder(om.SqliteRecorder(tmp_path / "cases.sql", record_viewer_data=False))
    result = problem.run_driver()
    problem.cleanup()
    assert len(om.CaseReader(tmp_path / "cases.sql").get_cases("root")) == result.model_evals > 20


@pytest.mark.parametrize("how", ["raises", "nan"])
def test_it_backs_off_where_the_model_has_no_answer(how, capfd):
    refusals = []

    def trouble(x, y):
        if y < -0.1:
            refusals.append(y)
            if how == "raises":
                raise om.AnalysisError("out of range")
            return np.nan
        return 0

    problem = rosenbrock(Troubled(trouble))
    assert problem.run_driver().success
    assert refusals
    assert_allclose(problem["x"], 1, atol=1e-5)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("how", ["raises", "nan"])
def test_a_start_with_no_answer_fails_quietly(how, capfd):
    def trouble(x, y):
        if how == "raises":
            raise om.AnalysisError("out of range")
        return np.nan

    problem = rosenbrock(Troubled(trouble))
    assert not problem.run_driver().success
    assert (problem.driver.status, problem["x"]) == ("failed", -1.2)
    assert capfd.readouterr() == ("", "")


def test_a_users_exception_comes_back_as_it_was(capfd):
    def trouble(x, y):
        if x > 0:
            raise ZeroDivisionError("my own mistake")

    problem = rosenbrock(Troubled(trouble))
    with pytest.raises(ZeroDivisionError, match="my own mistake"):
        problem.run_driver()
    assert problem.driver.status == "failed"
    assert capfd.readouterr() == ("", "")


def test_ctrl_c_leaves_the_last_iterate(capfd):
    objectives, interrupted = [], []

    def trouble(x, y):
        if len(objectives) == 5 and not interrupted:
            interrupted.append(True)
            signal.raise_signal(signal.SIGINT)

    problem = rosenbrock(
        Troubled(trouble), on_iteration=lambda _, objective, __: objectives.append(objective)
    )
    with pytest.raises(KeyboardInterrupt):
        problem.run_driver()
    assert (problem.driver.status, len(objectives), problem["f"][0]) == ("stopped", 5, objectives[-1])
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("options", "status", "iterations"),
    [
        ({"max_iterations": 3}, "iteration_limit", 3),
        ({"max_iterations": 3, "ipopt": {"max_iter": 5}}, "iteration_limit", 5),
        ({"time_limit": 0}, "time_limit", 0),
        ({"on_iteration": lambda iteration, *_: iteration == 4}, "stopped", 4),
    ],
)
def test_limits(options, status, iterations):
    problem = rosenbrock(**options)
    assert not problem.run_driver().success
    assert (problem.driver.status, problem.driver.iterations) == (status, iterations)


def impossible(**options):
    problem = problem_with(om.ExecComp(["f = x + y", "g = x**2 + (y - 1)**4"], x=3.0, y=-2.0), **options)
    problem.model.add_design_var("x")
    problem.model.add_design_var("y")
    problem.model.add_objective("f")
    problem.model.add_constraint("g", upper=-1, ref=2.0)
    problem.setup()
    return problem


def test_an_infeasible_problem_is_left_as_close_as_it_can_get():
    seen = []
    problem = impossible(on_iteration=lambda iteration, *_: seen.append(iteration))
    assert not problem.run_driver().success
    assert problem.driver.status == "infeasible"
    assert problem.driver.violation == pytest.approx(0.5, abs=1e-4)
    assert seen == list(range(problem.driver.iterations + 1))


@pytest.mark.filterwarnings("ignore:.*do not depend on any design variables")
@pytest.mark.parametrize(("required", "status"), [(2.0, "converged"), (3.0, "infeasible")])
def test_a_constraint_that_nothing_can_change(required, status):
    problem = problem_with(om.ExecComp("f = (x - 2)**2"), om.ExecComp("g = 2 * k"))
    problem.model.add_design_var("x")
    problem.model.add_objective("f")
    problem.model.add_constraint("g", equals=required)
    problem.setup()
    problem.run_driver()
    assert problem.driver.status == status


def test_coupling_that_is_absent_at_the_start_is_not_missed():
    class Ramp(om.ExplicitComponent):
        def setup(self):
            self.add_input("x", np.zeros(10))
            self.add_output("y", np.zeros(10))
            self.declare_partials("y", "x", method="fd")

        def compute(self, inputs, outputs):
            x = inputs["x"]
            outputs["y"] = (x - 2) ** 2
            outputs["y"][0] += 1e-5 * max(x[1] - 1, 0) ** 2

    problem = problem_with(Ramp(), om.ExecComp("f = sum(y)", y=np.zeros(10)))
    problem.model.add_design_var("x")
    problem.model.add_objective("f")
    problem.setup()
    assert problem.run_driver().success
    assert_allclose(problem["x"][:2], [2, (2 + 1e-5) / (1 + 1e-5)], atol=1e-7, rtol=0)


def test_a_problem_without_one_objective_is_refused():
    problem = problem_with(om.ExecComp("f = x**2", x=np.ones(2), f=np.ones(2)))
    problem.model.add_design_var("x")
    problem.model.add_objective("f")
    problem.setup()
    with pytest.raises(RuntimeError, match="needs one scalar objective"):
        problem.run_driver()


def test_crossed_bounds_are_refused_by_name():
    problem = problem_with(om.ExecComp(["f = x**2", "g = x"]))
    problem.model.add_design_var("x")
    problem.model.add_objective("f")
    problem.model.add_constraint("g", lower=2, upper=1)
    problem.setup()
    with pytest.raises(ValueError, match="g has a lower bound above its upper bound"):
        problem.run_driver()
