"""Splits the segments on which an answer's flight strays from it, or its objective has most to gain."""

from dataclasses import replace

import numpy as np

from skipstone.models.formulation.phases import Phase
from skipstone.models.simulation.iterate import Iterate, subdivided
from skipstone.runs.solving.findings import PATH_TOLERANCE
from skipstone.runs.solving.joint_verification import JointVerification
from skipstone.runs.solving.suboptimality import Losses
from skipstone.runs.solving.switches import ramps, with_switches
from skipstone.runs.solving.verification import STATE_TOLERANCE, Verification, drift_tolerance

# A new mesh aims well inside the tolerances, because the answer moves when it is solved again.
_MARGIN = 10
_PATH_MARGIN = 4
_ORDER = 5
_MOST_PIECES = 6

# A segment is added for the objective's sake if it gains this share of it. The best come first, up to a share
# of those that there are, or on a small mesh up to a number that costs no time to speak of.
_LEAST_GAIN = 1e-6
_SPARE_SHARE, _FEW_SEGMENTS = 0.25, 30
# A verified answer is worth a finer mesh if that promises this share of the objective.
_WORTH_A_MESH = 5e-5

# A phase of this many segments takes about a minute and a gigabyte to solve.
MOST_SEGMENTS = 4000
# So do the repetitions of one, which share their set-up, with this many in all.
_MOST_REPEATED = 40_000


def refined(check: JointVerification, losses: Losses | None = None, switched: bool = False) -> Iterate | None:
    """The answer on a finer mesh and with its reduced models corrected, or None if neither would help.

    With an optimum's ``losses``, the mesh also serves the objective. If ``switched``, each jump of a control
    gets a segment of its own.
    """
    wanted = _worth_cutting(losses or {})
    finer = {
        name: flight for name, one in check.checks.items() if (flight := _refined(one, wanted, switched))
    }
    return Iterate.of_flights(check.iterate.flights | finer) if finer else None


def sharpened(check: JointVerification, losses: Losses, switched: bool, served: bool) -> Iterate | None:
    """A verified answer on a finer mesh, or None if that would gain too little of the objective.

    A mesh that has ``served`` the objective already may need only its switches.
    """
    on_ramps = sum(
        losses[phase.full_name][first:last].sum()
        for one in check.checks.values()
        for phase in one.flights
        if switched and phase.full_name in losses
        for first, last, _ in ramps(phase, one.iterate.histories[phase.name])
    )
    if served:
        losses = {name: 0 * loss for name, loss in losses.items()}
    pays = on_ramps > _LEAST_GAIN or sum(loss.sum() for loss in losses.values()) > _WORTH_A_MESH
    return refined(check, losses, switched) if pays else None


def _refined(check: Verification, wanted: dict[str, np.ndarray], switched: bool) -> Iterate | None:
    histories, values = dict(check.iterate.histories), check.iterate.values | check.corrections
    changed = any(audit.mismatch > 1 for audit in check.audits.values())
    for phase in check.flights:
        history, pieces = histories[phase.name], _pieces(check, phase)
        pieces = np.maximum(pieces, wanted.get(phase.full_name, 1))
        if switched and phase.full_name in wanted:
            history, pieces = with_switches(phase, history, pieces)
        mesh = subdivided(history.mesh, pieces)
        if not np.array_equal(mesh, histories[phase.name].mesh) and pieces.sum() <= most_segments(
            check, phase
        ):
            histories[phase.name], changed = replace(history, mesh=mesh), True
    # Shifts are best corrected on a mesh that stays, where the last multipliers still serve.
    shifts = {} if changed else check.shifts
    return Iterate(histories | shifts, values) if changed or shifts else None


def _worth_cutting(losses: Losses) -> dict[str, np.ndarray]:
    """Into how many to cut each segment for the objective's sake. N pieces leave 1/N² of its loss."""
    steps = -np.diff(np.arange(1.0, _MOST_PIECES + 1) ** -2)
    gains = {name: np.outer(loss, steps) for name, loss in losses.items()}
    best = np.sort(np.concatenate([[0.0], *(gain.ravel() for gain in gains.values())]))[::-1]
    spare = max(_FEW_SEGMENTS, int(_SPARE_SHARE * sum(map(len, losses.values()))))
    least = max(_LEAST_GAIN, best[min(spare, len(best) - 1)])
    return {name: 1 + (gain > least).sum(axis=1) for name, gain in gains.items()}


def most_segments(check: Verification, phase: Phase) -> int:
    """How many a phase may have, in each of its repetitions."""
    return min(MOST_SEGMENTS, _MOST_REPEATED // check.count(phase))


def capped(check: Verification) -> Phase | None:
    """A phase that needs more segments than any is given."""
    return next(
        (phase for phase in check.flights if _pieces(check, phase).sum() > most_segments(check, phase)), None
    )


def _pieces(check: Verification, phase: Phase) -> np.ndarray:
    """Into how many to cut each of a phase's segments."""
    flight = check.flights[phase]
    own, needed = flight.errors, np.ones(len(flight.errors))
    if check.ocp.collocated(phase):
        # What is hard to fly may move to a neighbouring segment.
        beside = np.pad(own, 1)
        errors, allowed = np.fmax(own, np.fmax(beside[:-2], beside[2:]) / 8), STATE_TOLERANCE
        if drift := check.adrift.get(phase):
            allowed = own.mean() * drift_tolerance(phase) / np.nan_to_num(drift.share, nan=1.0)
        needed = (np.minimum(errors, 1.0) * _MARGIN / allowed) ** (1 / _ORDER)
    for finding in check.findings:
        if finding.phase is phase and finding.along_path and not phase.shifted:
            worst = finding.excess.reshape(check.count(phase), -1).max(axis=0)
            excess = np.nan_to_num(worst[:-1]).reshape(-1, flight.samples)
            # What is broken at the nodes themselves is no fault of the mesh.
            between = excess.max(axis=1) - np.maximum(worst[:: flight.samples].max(), 0)
            needed = np.fmax(needed, np.sqrt(np.maximum(between, 0) * _PATH_MARGIN / PATH_TOLERANCE))
    return np.clip(np.ceil(needed), 1, _MOST_PIECES).astype(int)
