"""The same flight with negative lift in place of flying upside down, where that has less drag.

Lift of the other sign, rolled half a turn, pushes the same way. An optimiser cannot get there by small steps,
since it would have to pass through no lift at all.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from skipstone.models.formulation.phases import Phase
from skipstone.models.formulation.problem import OptimalControlProblem
from skipstone.models.simulation.iterate import History, Iterate

_SETTINGS = 41

# How much of its lift a vehicle must keep when it turns over, and how much it must gain in lift over drag.
_KEPT_LIFT = 0.7
_GAIN = 1.1

# The least share of a phase's impulse from the air that is worth turning over.
_SHARE = 0.15


def mirrored(
    ocp: OptimalControlProblem, iterate: Iterate, tables: dict[Phase, dict[str, Any]]
) -> Iterate | None:
    """The iterate turned over wherever it glides better so, or None if it nowhere does."""
    histories = {}
    for phase in ocp.phases:
        bank, attack = (phase.continuous.get(name) for name in ("bank", "angle_of_attack"))
        free = bank and attack and bank.value.upper - bank.value.lower >= math.tau and not phase.arc.powered
        if free and (history := _turned_over(ocp, phase, iterate.histories[phase.name], tables[phase])):
            histories[phase.name] = history
    if not histories:
        return None
    return Iterate(iterate.histories | histories, iterate.values)


def _turned_over(
    ocp: OptimalControlProblem, phase: Phase, history: History, table: dict[str, Any]
) -> History | None:
    chain = ocp.physics.flight(phase.arc).only(["lift_coefficient", "drag_coefficient"])
    if len(chain.outputs.keys() & {"lift_coefficient", "drag_coefficient"}) < 2:
        return None
    allowed, count = phase.continuous["angle_of_attack"].value, len(history.at)
    angles = np.linspace(allowed.clip(-math.pi / 2), allowed.clip(math.pi / 2), _SETTINGS)
    found = [chain(table | {"angle_of_attack": np.full(count, angle)}) for angle in angles]
    lifts, drags = (
        np.array([one[name] for one in found]) for name in ("lift_coefficient", "drag_coefficient")
    )
    lift, drag = table["lift_coefficient"], table["drag_coefficient"]
    bank, points = history.values["bank"], np.arange(count)
    nearest = np.abs(lifts + lift).argmin(axis=0)
    new_lift, new_drag = -np.sign(lift) * lifts[nearest, points], drags[nearest, points]
    better = (new_lift > _KEPT_LIFT * np.abs(lift)) & (new_lift / new_drag > _GAIN * np.abs(lift) / drag)
    turn = better & (np.cos(bank) < 0)
    weight = table["dynamic_pressure"] * np.gradient(history.at)
    if weight @ turn < _SHARE * weight.sum():
        return None
    bank = np.unwrap(np.where(turn, bank + math.pi, bank))
    bank -= math.tau * np.round(np.median(bank) / math.tau)
    attack = np.where(turn, angles[nearest], history.values["angle_of_attack"])
    return replace(history, values=history.values | {"angle_of_attack": attack, "bank": bank})
