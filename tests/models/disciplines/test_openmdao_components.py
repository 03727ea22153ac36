"""OpenMDAO's own components and habits as plug-ins, each against its closed form."""

import sys
from pathlib import Path

import numpy as np
import openmdao.api as om
import openmdao.func_api as omf
import pytest

from skipstone.models.disciplines import check_plug_in
from skipstone.models.errors import CaseError

GRID = np.linspace(0, 40, 5)


def group(*systems, **solvers):
    made = om.Group()
    for i, system in enumerate(systems):
        made.add_subsystem(f"part_{i}", system, promotes=["*"])
    for name, solver in solvers.items():
        setattr(made, name, solver)
    return made


def exec_comp(num_nodes):
    return om.ExecComp("y = 3 * mach", shape=num_nodes, has_diag_partials=True)


def exec_comp_by_connection():
    return om.ExecComp("y = 3 * mach", mach={"shape_by_conn": True}, y={"copy_shape": "mach"})


def structured(num_nodes, method="slinear"):
    table = om.MetaModelStructuredComp(method=method, vec_size=num_nodes)
    table.add_input("mach", 20.0, training_data=GRID)
    table.add_output("y", 1.0, training_data=3 * GRID)
    return table


def akima(num_nodes):
    return structured(num_nodes, "1D-akima")


def semi_structured(num_nodes):
    table = om.MetaModelSemiStructuredComp(method="slinear", vec_size=num_nodes, extrapolate=False)
    table.add_input("mach", np.repeat(GRID, 2))
    table.add_input("load_factor", np.tile([0.0, 50.0], 5))
    table.add_output("y", 3 * np.repeat(GRID, 2))
    return table


def unstructured(num_nodes, surrogate=om.ResponseSurface):
    fit = om.MetaModelUnStructuredComp(default_surrogate=surrogate(), vec_size=num_nodes)
    fit.add_input("mach", np.zeros(num_nodes), training_data=GRID)
    fit.add_output("y", np.zeros(num_nodes), training_data=3 * GRID)
    return fit


def kriging(num_nodes):
    return unstructured(num_nodes, om.KrigingSurrogate)


def nearest_neighbour(num_nodes):
    return unstructured(num_nodes, lambda: om.NearestNeighbor(interpolant_type="linear"))


def multi_fidelity():
    fit = om.MultiFiMetaModelUnStructuredComp(nfi=1)
    fit.add_input("mach", 0.0)
    # With its usual constant trend, the fit to a straight line is singular, and its slope is rounding error.
    fit.add_output("y", 0.0, surrogate=om.MultiFiCoKrigingSurrogate(regr="linear", theta=1.0))
    fit.options["train_mach"], fit.options["train_y"] = GRID, 3 * GRID
    return fit


def balance(num_nodes, solver=None):
    root = om.BalanceComp("y", val=np.full(num_nodes, 50.0), lhs_name="made", rhs_name="mach")
    made = om.ExecComp("made = y / 3", shape=num_nodes)
    newton = solver or om.NewtonSolver(solve_subsystems=False)
    return group(made, root, nonlinear_solver=newton, linear_solver=om.DirectSolver())


def broyden(num_nodes):
    return balance(num_nodes, om.BroydenSolver())


def line_search(num_nodes):
    newton = om.NewtonSolver(solve_subsystems=True)
    newton.linesearch = om.ArmijoGoldsteinLS()
    return balance(num_nodes, newton)


def jacobi():
    parts = om.ExecComp("y = 1.5 * mach + z"), om.ExecComp("z = y / 2")
    return group(*parts, nonlinear_solver=om.NonlinearBlockJac(), linear_solver=om.ScipyKrylov())


def spline():
    curve = om.SplineComp(method="akima", x_cp_val=GRID, x_interp_val=np.array([30.0]))
    curve.add_spline(y_cp_name="knots", y_interp_name="y")
    return group(om.ExecComp("knots = mach * linspace(0, 4, 5)", knots=np.ones((1, 5))), curve)


def linear_system():
    terms = om.ExecComp("b = mach * linspace(2, 4, 2)", b=np.ones(2))
    matrix = om.IndepVarComp("A", np.array([[2.0, 0.0], [1.0, 1.0]]))
    return group(matrix, terms, om.LinearSystemComp(size=2), om.ExecComp("y = x[1]", x=np.ones(2)))


def submodel():
    inner = om.Problem(group(om.ExecComp("y = 3 * mach")), reports=False)
    return om.SubmodelComp(problem=inner, inputs=["mach"], outputs=["y"])


def explicit_function():
    def tripled(mach=1.0):
        y = 3 * mach
        return y  # noqa: RET504  (OpenMDAO names the output after this variable)

    return om.ExplicitFuncComp(omf.wrap(tripled).declare_partials("*", "*", method="cs"))


def implicit_function():
    def residual(mach, y):
        return y - 3 * mach

    wrapped = omf.wrap(residual).add_output("y", resid="r", val=1.0).declare_partials("*", "*", method="cs")
    return om.ImplicitFuncComp(wrapped)


def add_subtract(num_nodes):
    double = om.ExecComp("twice = 2 * mach", shape=num_nodes)
    return group(double, om.AddSubtractComp("y", ["mach", "twice"], vec_size=num_nodes))


def vectors(num_nodes):
    mux = om.MuxComp(vec_size=3)
    mux.add_var("v", shape=(num_nodes,), axis=1)
    sides = om.ExecComp(["v_0 = mach", "v_1 = 2 * mach", "v_2 = 2 * mach"], shape=num_nodes)
    return group(sides, mux, om.VectorMagnitudeComp(vec_size=num_nodes, in_name="v", mag_name="y"))


def aggregate():
    values = om.ExecComp("g = mach * linspace(1, 3, 3)", g=np.ones((1, 3)))
    return group(values, om.KSComp(width=3), om.ExecComp("y = KS", KS=np.ones((1, 1)), y=np.ones((1, 1))))


def independent():
    return group(om.IndepVarComp("gain", 3.0), om.ExecComp("y = gain * mach"))


def parallel():
    made = om.ParallelGroup()
    made.add_subsystem("one", om.ExecComp("y = 3 * mach"), promotes=["*"])
    made.add_subsystem("other", om.ExecComp("z = mach"), promotes=["*"])
    return made


def approximated():
    made = group(om.ExecComp("y = 3 * mach"))
    made.approx_totals()
    return made


def renamed():
    made = om.Group()
    made.add_subsystem("a", om.ExecComp("b = 3 * a"), promotes=[("a", "mach"), ("b", "y")])
    return made


class MatrixFree(om.ExplicitComponent):
    def setup(self):
        self.add_input("mach")
        self.add_output("y")

    def compute(self, inputs, outputs):
        outputs["y"] = 3 * inputs["mach"]

    def compute_jacvec_product(self, inputs, d_inputs, d_outputs, mode):
        d_outputs["y"] += 3 * d_inputs["mach"]


class SolvesItself(om.ImplicitComponent):
    def setup(self):
        self.add_input("mach")
        self.add_output("y")

    def apply_nonlinear(self, inputs, outputs, residuals):
        residuals["y"] = outputs["y"] - 3 * inputs["mach"]

    def solve_nonlinear(self, inputs, outputs):
        outputs["y"] = 3 * inputs["mach"]


class Discrete(om.ExplicitComponent):
    def setup(self):
        self.add_input("mach")
        self.add_discrete_input("count", 3)
        self.add_discrete_output("label", "")
        self.add_output("y")

    def compute(self, inputs, outputs, discrete_inputs, discrete_outputs):
        outputs["y"], discrete_outputs["label"] = discrete_inputs["count"] * inputs["mach"], "done"


MODELS = [
    *(exec_comp, exec_comp_by_connection, structured, akima, semi_structured, unstructured, kriging),
    *(nearest_neighbour, multi_fidelity, balance, broyden, line_search, jacobi, spline, linear_system),
    *(submodel, explicit_function, implicit_function, add_subtract, vectors, aggregate, independent),
    *(parallel, approximated, renamed, MatrixFree, SolvesItself, Discrete),
]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.__name__)
def test_each_gives_three_times_the_mach_number_and_its_slope(parts_of, model, tmp_path):
    (step,) = parts_of({"mine": {"model": model}}).during
    point = np.tile([[12.0], [20.0], [27.0]], len(step.inputs))
    y, mach = list(step.outputs).index("y"), list(step.inputs).index("mach")
    close = 0.02 if model is kriging else 1e-6
    assert step.batched(3)(point)[:, y] == pytest.approx(3 * point[:, 0], rel=close)
    jacobian = step.batched_jacobian(3)
    for _ in range(3):
        assert jacobian(point)[:, y, mach] == pytest.approx(3, rel=close)
    assert not step.plug_in.failures
    assert not list(tmp_path.iterdir())


class Outside(om.ExternalCodeComp):
    def setup(self):
        self.add_input("area", units="m**2")
        self.add_output("mass", units="kg")
        self.declare_partials("*", "*", method="fd")
        script = "a = float(open('in').read()); assert a < 99; open('out', 'w').write(repr(3 * a))"
        self.options["command"] = [sys.executable, "-S", "-c", script]

    def compute(self, inputs, outputs):
        Path("in").write_text(repr(inputs["area"].item()))
        super().compute(inputs, outputs)
        outputs["mass"] = float(Path("out").read_text())


def test_an_external_code_runs_and_its_failure_is_named():
    assert check_plug_in(Outside, area="5 m**2") == {"mass": pytest.approx(15)}
    with pytest.raises(
        CaseError, match=r"disciplines.plug_in: it failed at area = 100 m\*\*2: .*return_code"
    ):
        check_plug_in(Outside, area="100 m**2")


class Layers(om.ExplicitComponent):
    """Two temperatures in a row, of which the first takes the heat."""

    def initialize(self):
        self.options.declare("num_nodes", types=int)

    def setup(self):
        shape = self.options["num_nodes"], 2
        self.add_input("heat_flux", shape=shape[0], units="W/m**2")
        self.add_input("layer", np.full(shape, 20.0), units="degC")
        self.add_output("layer_rate", shape=shape, units="K/min")

    def compute(self, inputs, outputs):
        flow = inputs["layer"][:, 0] - inputs["layer"][:, 1]
        outputs["layer_rate"] = np.column_stack([inputs["heat_flux"] - flow, flow])


def test_an_array_with_a_rate_is_a_state_for_each_element(parts_of, evaluate):
    parts = parts_of({"wall": {"model": Layers, "layer_2": 280.0}})
    assert [parts.settings[state.initial].value.lower for state in parts.states.values()] == [293.15, 280]
    flown = evaluate(parts, parts.during, 2, heat_flux=[120, 60], layer_1=[360, 300], layer_2=[300, 300])
    assert flown.get_val("layer_1_rate") == pytest.approx([1, 1])
    assert flown.get_val("layer_2_rate") == pytest.approx([1, 0])


def test_a_system_is_called_once_for_many_points(parts_of):
    sizes = []

    class Counted(Layers):
        def compute(self, inputs, outputs):
            sizes.append(inputs["heat_flux"].size)
            super().compute(inputs, outputs)

    (step,) = parts_of({"wall": {"model": Counted}}).during
    step.batched(64)(np.random.default_rng(0).uniform(250, 350, (64, 3)))
    assert sizes == [64]
