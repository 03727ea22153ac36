"""Finds where a control jumps, and gives each jump a segment of its own that takes almost no time."""

import math
from dataclasses import replace

import numpy as np

from skipstone.models.formulation.controls import control_scale
from skipstone.models.formulation.phases import Phase
from skipstone.models.simulation.iterate import SWITCH, History

# A ramp is a switch if it moves a control by this share of its scale, and is so many times as steep as the
# segments beside it. A straight line between knots takes one segment to switch, or two if it is off a knot.
_JUMP, _STEEPER = 0.4, 3.0
# A ramp right beside a switch is only its overshoot, unless it has this share of its jump, as in a pulse.
_PULSE = 0.6
# A switch that has come to less than this share of every control's scale is none.
_NO_JUMP = 0.05
# A switch is put no nearer than this share of a ramp to either of its ends.
_INSIDE = 0.2


def ramps(phase: Phase, history: History) -> list[tuple[int, int, float]]:
    """The first and last knots of each ramp that stands for a switch, and the fraction at which it lies."""
    mesh, jumping, found = history.mesh, _jumping(phase, history), []
    for knots in jumping.values():
        slopes = np.pad(np.diff(knots) / np.diff(mesh), 1)
        for first, last in ((k, k + n) for n in (1, 2) for k in range(len(mesh) - n)):
            rise, run = knots[last] - knots[first], mesh[last] - mesh[first]
            own, beside = (
                np.sign(rise) * slopes[first + 1 : last + 1],
                np.sign(rise) * slopes[[first, last + 1]],
            )
            if abs(rise) > _JUMP and run > 20 * SWITCH and own.min() > max(_STEEPER * beside.max(), 0):
                # A jump at this place has the ramp's mean.
                mean = np.trapezoid(knots[first : last + 1], mesh[first : last + 1]) / run
                share = np.clip((knots[last] - mean) / rise, _INSIDE, 1 - _INSIDE)
                found.append((abs(rise), first, last, mesh[first] + share * run))
    # The jump of each segment that a switch has taken, with one more at each end.
    taken = np.zeros(len(mesh) + 1)
    for first, last in history.switches:
        taken[first + 1 : last + 1] = max((abs(k[last] - k[first]) for k in jumping.values()), default=1.0)
    kept = []
    for jump, first, last, place in sorted(found, reverse=True):
        if not taken[first + 1 : last + 1].any() and jump > _PULSE * taken[[first, last + 1]].max():
            taken[first + 1 : last + 1] = jump
            kept.append((first, last, place))
    return sorted(kept)


def _jumping(phase: Phase, history: History) -> dict[str, np.ndarray]:
    """The scaled knots of each control that may jump."""
    return {
        name: history.control(name, history.mesh) / control_scale(name, control.value)
        for name, control in phase.continuous.items()
        if not control.rate
    }


def with_switches(phase: Phase, history: History, pieces: np.ndarray) -> tuple[History, np.ndarray]:
    """The history with a switch for each ramp, and the ``pieces`` into which to cut its new segments."""
    found, jumping = ramps(phase, history), _jumping(phase, history)
    mesh, cuts = list(history.mesh), list(pieces)
    spent = [
        (first, last, None)
        for first, last in history.switches
        if all(abs(knots[last] - knots[first]) < _NO_JUMP for knots in jumping.values())
    ]
    if not (found or spent):
        return history, pieces
    sides = [place + side * SWITCH / 2 for *_, place in found for side in (-1, 1)]
    at = np.union1d(history.at[~_near(history.at, sides)], sides)
    values = {name: np.interp(at, history.at, column) for name, column in history.values.items()}
    for first, last, place in sorted([*found, *spent], reverse=True):
        if place is None:
            del mesh[first:last], cuts[first:last]
            continue
        begins, ends = history.mesh[[first, last]]
        for name in jumping:
            before, after = history.control(name, [begins, ends])
            inside = (at > begins) & (at < ends)
            values[name][inside] = np.where(at[inside] < place, before, after)
        mesh[first + 1 : last] = place - SWITCH / 2, place + SWITCH / 2
        halves = math.ceil(sum(cuts[first:last]) / 2)
        cuts[first:last] = halves, 1, halves
    return replace(history, at=at, values=values, mesh=np.array(mesh)), np.array(cuts)


def _near(at: np.ndarray, places: list[float]) -> np.ndarray:
    return (np.abs(at[:, None] - np.array(places)) < SWITCH).any(axis=1)
