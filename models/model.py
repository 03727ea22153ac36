"""A mission as an OpenMDAO group."""

import math
from collections.abc import Iterator
from typing import Any

import openmdao.api as om
from openmdao.core.driver import Driver

from skipstone.components.quantities import STATE, Unit
from skipstone.models.case.overrides import in_case
from skipstone.models.case.reader import build
from skipstone.models.case.scenarios import inherits, own_key
from skipstone.models.definition import MissionDefinition, Variable
from skipstone.models.disciplines.plug_in.model_options import option_changes
from skipstone.models.errors import CaseError
from skipstone.models.formulation.physics import SUMS
from skipstone.models.formulation.problem import OptimalControlProblem
from skipstone.models.guess.first import first_guess
from skipstone.models.guess.joining import joined
from skipstone.models.guess.restart import restarted_flights, saved_flights
from skipstone.models.simulation.initial_value import is_initial_value
from skipstone.models.simulation.iterate import Iterate
from skipstone.models.transcription.audit import AuditedNewton, AuditedRun
from skipstone.models.transcription.callers import caller, is_within
from skipstone.models.transcription.closure import Closure
from skipstone.models.transcription.flight import FlightGroup
from skipstone.models.transcription.merit import Merit
from skipstone.models.transcription.restraints import Restraints
from skipstone.models.transcription.scenarios import ModelledFlight, add_optimality, add_scenarios
from skipstone.models.transcription.vehicle import VehicleGroup

# A larger model may read any of these, whether or not the case does.
TOTALS_OFFERED = ("delta_v", "propellant", "heat_load", "final_mass")


class MissionModel(om.Group):
    """The ``vehicle`` and its ``flight``, with their design variables, constraints, scaling and first guess.

    Each value of the vehicle and each limit is an input named after its key, such as ``vehicle:payload`` or
    ``limits:heat_flux:max``, which a larger model may connect. The totals and the disciplines' results are
    outputs under their own names, with ``objective``. Drivers minimise ``merit``: the objective scaled to
    about one, with a trace of smoothing. With ``objective=False`` that is left to the larger model, which
    should add ``smoothing`` to its own.

    A mission with nothing free has no design variables, and ``run_model`` flies it.

    Each scenario is a group in ``scenarios``, with the same names. The vehicle feeds it all that they share.
    """

    vehicle: VehicleGroup
    flight: FlightGroup
    flights: dict[str, ModelledFlight]
    nonlinear_solver: Any

    def initialize(self) -> None:
        declare = self.options.declare
        declare("mission", types=MissionDefinition, recordable=False, desc="What load returns.")
        declare("objective", default=True, types=bool, desc="Whether to declare the case's objective.")
        declare("restart", default=None, recordable=False, desc="A Result whose answer and mesh to start on.")
        declare("ocp", default=None, recordable=False, desc="Internal: the mission, with only what it needs.")
        declare("iterate", default=None, recordable=False, desc="Internal: where to start, and on what mesh.")
        declare("relaxed", default=False, types=bool, desc="Internal: let the conditions give way.")
        declare("packed", default=False, types=bool, desc="Internal: with few variables, for a solve alone.")
        declare("restraints", default=Restraints(), recordable=False, desc="Internal: what a solve adds.")

    def setup(self) -> None:
        options = self.options
        ocp = self.ocp = options["ocp"] or self._problem()
        iterate = options["iterate"] or self._first_iterate()
        closure = Closure(ocp, iterate.values) if not options["ocp"] and _is_flown(ocp) else None
        merit = Merit() if ocp.scenarios else None
        flights = {
            name: FlightGroup(
                ocp.flights[name],
                own,
                objective=options["objective"],
                relaxed=options["relaxed"],
                restraints=options["restraints"],
                plotted=not options["ocp"],
                packed=options["packed"],
                closure=closure,
                merit=merit,
            )
            for name, own in iterate.flights.items()
        }
        vehicle = self.add_subsystem("vehicle", VehicleGroup(ocp, iterate.values, closure), promotes=["*"])
        flight = self.add_subsystem("flight", flights.pop(""), promotes=["*"])
        flight.feed_from_vehicle(self)
        self.flights = {"": ModelledFlight("", self, vehicle, flight)}
        if merit:
            self.flights |= add_scenarios(self, self.flights[""], flights, iterate)
            add_optimality(self, list(self.flights.values()), merit, options["objective"])
        if options["objective"]:
            self.add_objective("merit")
        if not options["ocp"]:
            self._prepare_for_users(closure)

    def _problem(self) -> OptimalControlProblem:
        mission = self._mission()
        ocp = OptimalControlProblem(mission, TOTALS_OFFERED, SUMS)
        if _is_flown(ocp) and any(phase.conic for phase in ocp.phases):
            return OptimalControlProblem(mission, TOTALS_OFFERED, SUMS, conics=False)
        return ocp

    def _prepare_for_users(self, closure: Closure | None) -> None:
        """Give the group its solvers, unless the user has."""
        if type(self.nonlinear_solver) in (om.NonlinearRunOnce, AuditedRun, AuditedNewton):
            self.nonlinear_solver = AuditedRun(self)
            if closure and closure.conditions:
                self.nonlinear_solver, self.linear_solver = AuditedNewton(self), om.DirectSolver()
        problem = caller(om.Problem)
        if closure and problem and problem.driver.supports["optimization"]:
            # OpenMDAO's optimisers refuse a problem with no design variable.
            spare = self.flight.wiring.choose("unused", 0.0, None, 1.0, -1.0, 1.0)
            self.flight.wiring.weigh(spare, None, scale=1.0, anchor=1.0)

    def set_val(self, name: str, val: Any, units: str | None = None, indices: Any = None) -> None:
        """As OpenMDAO's, but never in vain.

        A name that only passes on a value of the case sets that value. An input that is computed is refused.
        """
        if not (self.options["ocp"] or is_within(om.Problem.load_case) or caller(Driver)):
            name = self._settable(name)
        super().set_val(name, val, units, indices)

    def _settable(self, name: str) -> str:
        source = self.get_source(name)
        relayed = {
            one.prefix + output: one.prefix + key
            for one in self.flights.values()
            for output, key in (one.vehicle.inputs | one.wiring.limit_inputs.relayed).items()
        }
        if key := next((key for output, key in relayed.items() if self.get_source(output) == source), None):
            if name.startswith("scenarios.") and not key.startswith("scenarios."):
                raise ValueError(
                    f'{self.msginfo}: "{name}" follows the case. Set "{key}", or give the scenario its own.'
                )
            return self._settable(key)
        found = self.get_io_metadata("output", ["tags"], includes=[source], return_rel_names=False).get(
            source
        )
        if found and "openmdao:allow_desvar" not in found["tags"] and not self._is_output(name):
            raise ValueError(
                f'{self.msginfo}: "{name}" is computed, as {source}, so setting it has no effect.'
            )
        return name

    def _is_output(self, name: str) -> bool:
        outputs = self.get_io_metadata("output", [])
        return name in outputs or any(meta["prom_name"] == name for meta in outputs.values())

    @property
    def trajectory(self) -> Any:
        """The flight's ``dm.Trajectory``."""
        return self.flight.wiring.trajectory

    def _mission(self) -> MissionDefinition:
        """The mission, with whatever the problem's ``model_options`` say of its plug-ins."""
        mission = self.options["mission"]
        changes = option_changes(mission, self)
        return build(mission.case, mission.folder, mission.name, changes) if changes else mission

    def _first_iterate(self) -> Iterate:
        ocp, restart = self.ocp, self.options["restart"]
        if restart is None:
            return joined(ocp, {name: first_guess(flight) for name, flight in ocp.flights.items()})
        lasting = {phase.name.rstrip("_") for phase in ocp.phases if phase.lasts or phase.repeated}
        # An earlier release added an underscore to a name that OpenMDAO uses.
        if {name.rstrip("_") for name in restart.restart.get("tracks", ())} != lasting:
            raise CaseError("restart: this result is of another mission. Give what solve(mission) returns.")
        return restarted_flights(ocp, saved_flights(restart))

    def changes(self) -> dict[str, tuple[float, Unit]]:
        """The fixed values and limits of the case that have since been set or connected, by their keys."""
        found: dict[str, tuple[float, Unit]] = {}
        for flight in self.flights.values():
            mission = flight.ocp.mission
            for key, name, value, unit in _stated_values(flight):
                # A scenario would follow a change to the case, so a value that it has kept must be stated.
                value = (
                    found[key][0] if key in found and mission.scenario and inherits(mission, key) else value
                )
                if not math.isclose(now := float(flight.group.get_val(name)[0]), value, rel_tol=1e-12):
                    found[own_key(mission, key)] = now, unit
        return found

    def iterate(self) -> Iterate:
        """The design and the flights as the model now has them."""
        return Iterate.of_flights({name: flight.iterate() for name, flight in self.flights.items()})


def _stated_values(flight: ModelledFlight) -> Iterator[tuple[str, str, float, Unit]]:
    """The key of each fixed value and limit, the output that holds it, and its value and unit in the case."""
    for name, variable in flight.ocp.variables.items():
        key = variable.key or _unwritten_key(name, variable)
        if key and variable.value.fixed:
            yield key, name, variable.value.lower, variable.unit
    limits = flight.wiring.limit_inputs
    for output, name in limits.relayed.items():
        limit = limits.conditions[name]
        yield str(limit.key), output, limit.limit - limit.margin, limit.unit


def _is_flown(ocp: OptimalControlProblem) -> bool:
    """Whether a plain run can fly it, and the case has not asked for collocation."""
    asked = in_case(ocp.mission.case, "solver.transcription") is not None
    return (
        is_initial_value(ocp)
        and not (ocp.blocks or ocp.scenarios)
        and not (asked and ocp.mission.solver.transcription != "shooting")
    )


def _unwritten_key(name: str, variable: Variable) -> str | None:
    """The key of a value of the start that the case left at its default."""
    quantity = next((one for one in (*STATE, "inclination") if name == f"start_{one}"), None)
    return f"start.{quantity}" if quantity and variable.role == "start" else None
