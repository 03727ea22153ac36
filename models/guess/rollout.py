"""Quick flights of many candidates at once, each steered by a pilot."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import casadi as ca
import numpy as np

from skipstone.components.environment.planets import Planet
from skipstone.components.law import Expr, Law, Symbols
from skipstone.components.orbit.frame import Frame
from skipstone.components.quantities import STANDARD_GRAVITY
from skipstone.models.definition import ArcKind
from skipstone.models.evaluation.chain import Chain
from skipstone.models.evaluation.propagation.propagator import Propagator
from skipstone.models.evaluation.propagation.step_log import StepLog
from skipstone.models.formulation.conditions import Condition
from skipstone.models.formulation.events import TARGET, Event, abeam_law, boundaries
from skipstone.models.formulation.phases import Phase
from skipstone.models.formulation.problem import OptimalControlProblem
from skipstone.models.guess.pilot import Pilot, pilot_law
from skipstone.models.simulation.evaluator import State
from skipstone.models.simulation.scales import usual_scales

# The error allowed in a step, over each state's usual scale. The pace keeps most steps far within it.
_TOLERANCE = 1e-2
_MOST_STEPS = 300
# A descent at terminal speed allows steps of only a few seconds, and may last for hours.
_MOST_UNDER_CANOPY = 4000
# The pace is short against every change of the motion, so steps of this share of it mean a singularity, as
# where thrust has made a flight vertical. All the steps allowed would take it no more than a few paces on.
_CRAWL = 0.02


@dataclass
class Flight:
    """Where each candidate ends, how high it goes, and by how much it breaks each limit.

    ``steps`` is the way there, if there is only one.
    """

    end: State
    highest: np.ndarray
    excess: np.ndarray
    steps: State


def _spectators(ocp: OptimalControlProblem) -> set[str]:
    """The stiff states, such as a shield's temperatures, on which no motion or end condition depends.

    They would cost a search more than all the rest, so they are flown once, along the flight that it finds.
    """
    physics, lasting = ocp.physics, [phase for phase in ocp.phases if phase.lasts]
    left = {name for name, state in physics.parts.states.items() if state.stiff}
    asked = {c.quantity for phase in ocp.phases for c in (*phase.end, *(aim for aim, _ in phase.aims))}
    while left:
        wanted = asked | {f"{name}_rate" for name in physics.states if name not in left}
        read = asked.union(*(physics.flight(phase.arc).only(wanted).inputs for phase in lasting))
        if left.isdisjoint(read):
            break
        left -= read
    return left


@dataclass(frozen=True)
class _Course:
    """All that a propagator needs to know of a phase. Phases that are alike in it share one.

    ``ending`` tells one event from another: the law and its direction follow from it.
    """

    flight: Chain
    changing: tuple[str, ...]
    path: tuple[tuple[str, Condition], ...]
    heights: tuple[float, float]
    traits: ArcKind
    powered: bool
    pilot: Pilot
    ending: Hashable
    event: Event | None = field(compare=False)
    phase: Phase = field(compare=False)


class Rollout:
    """Flies a phase until its event, or for a given time. The ``pilot`` gives its free controls.

    A flight that brakes to a stop may go below the ground, so that its miss in altitude is smooth.
    """

    def __init__(self, ocp: OptimalControlProblem, phase: Phase, event: Event | None, pilot: Pilot) -> None:
        self._phase, self._target, arc = phase, {}, phase.arc
        if event and event.target:
            self._target = dict(zip(TARGET, (event.target.limit, event.target.other), strict=True))
            event = replace(event, law=ocp.shared(abeam_law))
        course = _Course(
            ocp.physics.flight(arc),
            tuple(ocp.physics.changing(arc)),
            tuple((limit.name, limit) for limit in phase.path if not limit.bound),
            (phase.floor, phase.ceiling),
            arc.traits,
            arc.powered,
            pilot,
            event and (event.condition, event.direction),
            event,
            phase,
        )
        self._propagator, self._excesses = ocp.shared(_propagator, ocp, course)
        opened = ocp.mission.parachutes - ocp.mission.idle(arc)
        self._most_steps = _MOST_UNDER_CANOPY if opened else _MOST_STEPS
        self._steered = [name for name, _, _ in pilot.controls]

    def fly(self, start: State, inputs: dict[str, Any], duration: Any, count: int) -> Flight:
        """``inputs`` holds the pilot's, and the ``first_speed``."""
        first = {f"first_{name}": start[name] for name in ("mass", "altitude")}
        flights = self._propagator.start(inputs | start | first | self._target, count, step=np.inf)
        flights.stop(~(flights["hopeless"] < 0))
        log = StepLog(flights) if count == 1 else None
        if log:
            flights.moved[:] = True
            log(flights)
        flights.advance(start["time"] + duration, log, self._most_steps)
        held = start | {name: inputs[name] for name in self._phase.arc.controls if name not in self._steered}
        end = held | flights.named() | {name: flights[name] for name in self._steered}
        excess = np.maximum([flights.greatest(name) for name in self._excesses], 0).reshape(-1, count).T
        steps = log.steps() if log else {}
        steps = {name: np.broadcast_to((end | steps)[name], len(steps["time"])) for name in end if log}
        return Flight(end, flights.greatest("height"), excess, steps)


def _propagator(frame: Frame, ocp: OptimalControlProblem, course: _Course) -> tuple[Propagator, list[str]]:
    """The propagator, and its names for the excesses over the limits."""
    flight, event, held = course.flight, course.event, _spectators(ocp)
    known = {*flight.outputs, *ocp.physics.states} - held
    limits = [
        limit
        for _, limit in course.path
        if limit.quantity in known and held.isdisjoint(flight.only([limit.quantity]).inputs)
    ]
    excesses = {f"{limit.name}_excess": limit for limit in limits}

    def watch(q: Symbols) -> dict[str, Expr]:
        found = {name: limit.excess(q[limit.name]) for name, limit in excesses.items()}
        pace, hopeless = _pace(frame.planet, course, q), _hopeless(frame.planet, course, q)
        return found | {"height": q.altitude, "pace": pace, "hopeless": hopeless}

    edges, events = boundaries(course.phase)
    events = (events if course.traits.atmospheric and not course.pilot.braking else {}) | {"hopeless": 1}
    units = dict.fromkeys(("pace", "hopeless", "height", *excesses, *(c.name for c in limits)))
    units |= dict.fromkeys(("altitude_rate", "mass_rate", "first_speed", "first_mass", "first_altitude"))
    pilot = ocp.shared(pilot_law, course.pilot)
    laws = [pilot, ocp.residuals("limits", limits), edges, Law("watch", watch, units)]
    states = [name for name in course.changing if name not in held]
    propagator = Propagator(
        Chain([*flight.steps, *laws, *([event.law] if event else [])], flight.static),
        states,
        usual_scales(ocp),
        _TOLERANCE,
        events | ({"event": event.direction} if event else {}),
        ["height", *excesses, *pilot.outputs],
        pace="pace",
        crawl=_CRAWL if ocp.physics.parts.states.keys().isdisjoint(states) else 0.0,
    )
    return propagator, list(excesses)


def _pace(planet: Planet, course: _Course, q: Symbols) -> Expr:
    """A step that is short against the orbit, the thickening of the air and the change of speed.

    Such steps move smoothly with the guess's parameters, where those of an error's choosing would jump.
    """
    radius = planet.radius + q.altitude
    gravity = planet.mu / radius**2
    rates = [
        (ca.sqrt(gravity / radius) + q.speed / radius) / 0.06,
        (q.load_factor * STANDARD_GRAVITY + gravity) / (0.2 * q.speed + 20),
    ]
    if course.traits.atmospheric:
        rates.append(q.altitude_rate * 18 / ca.fmax(planet.interface, q.altitude))
    if "mass" in course.changing:
        rates.append(12 * q.mass_rate / q.mass)
    return 1 / ca.norm_2(ca.vertcat(*rates))


def _hopeless(planet: Planet, course: _Course, q: Symbols) -> Expr:
    """Above zero once a flight is not worth following."""
    depth = max(planet.interface, 1e4)
    signs = [0.3 - q.speed / q.first_speed] if course.traits.exits else []
    if course.powered:
        signs += [0.03 - q.mass / q.first_mass, (course.heights[0] - q.altitude) / depth - 1]
    elif not course.traits.exits:
        signs.append((q.altitude - ca.fmax(q.first_altitude, depth)) / depth - 4)
    return ca.mmax(ca.vertcat(*signs))
