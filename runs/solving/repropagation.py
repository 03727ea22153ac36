"""Flies an answer again with SciPy's adaptive integrators, which share nothing with its transcription."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp

from skipstone.models.formulation.phases import Phase
from skipstone.models.formulation.problem import OptimalControlProblem
from skipstone.models.simulation.evaluator import State
from skipstone.models.simulation.iterate import History
from skipstone.models.simulation.scales import repetition_scales, usual_scales

# A segment is looked at in so many places. A shifted coast is one segment, of up to a whole orbit.
_SAMPLES, _COAST_SAMPLES = 12, 48

# A flight that takes more calls than this, and than so many for each of its segments, is given up.
_MOST_CALLS, _CALLS_PER_SEGMENT = 30_000, 600

# The share of its usual scale by which a state is moved at the start, to see how errors grow.
_NUDGE = 1e-6
# A shifted coast is flown whole, and a scale that spans its orbit would hide a miss at the top of the air. So
# its scales are at most this many times the usual ones.
_WHOLE_COAST = 10
_SPEEDS = ("vertical_speed", "downrange_speed", "crossrange_speed")


class _GaveUp(Exception):
    """The flight is too wild to integrate."""


@dataclass(frozen=True)
class Repropagation:
    """``history`` has the solved states at the mesh's points, and the flown ones between.

    ``misses`` holds, for each state, by how much each segment's flight misses the next solved point, and
    ``errors`` the worst of those over their scales, in any repetition.
    """

    history: History
    misses: dict[str, np.ndarray]
    errors: np.ndarray

    @property
    def samples(self) -> int:
        """How many of the history's points each segment has."""
        return (len(self.history.at) - 1) // (len(self.history.mesh) - 1)


@dataclass(frozen=True)
class Drift:
    """How far one flight from a phase's start ends from the answer, m and m/s.

    ``share`` is the greater of the two over the radius and the circular speed. ``growth`` is that share
    for a flight that starts one usual scale off, judged from a small nudge. The drifts of a repeated phase
    are added up, and its growth is the greatest.
    """

    position: float
    velocity: float
    share: float
    growth: float


class Repropagator:
    """One phase's equations of motion, for several stretches at once.

    Of a repeated phase, ``start`` holds each repetition's. ``scales`` has a value for each, too.
    """

    def __init__(
        self, ocp: OptimalControlProblem, phase: Phase, history: History, start: State, inputs: dict[str, Any]
    ) -> None:
        self._ocp, self._phase, self._history = ocp, phase, history
        self._names = ocp.physics.changing(phase.arc)
        self._rates = [f"{name}_rate" for name in self._names]
        self._chain = phase.chain.only(self._rates)
        kept = (name for name in history.values if name in (*ocp.carried, *phase.continuous, *phase.own))
        self._solved = {name: _along(history.mesh, history.at, history.rows(name)) for name in kept}
        self._start = {name: np.resize(value, history.count).astype(float) for name, value in start.items()}
        self._inputs, self._each = inputs, self._start | {n: rows[:, 0] for n, rows in self._solved.items()}
        self._each |= {
            name: self._each[state] for name, (_, state) in phase.origins.items() if phase.repeated
        }
        self.scales, self._usual = repetition_scales(ocp, history), usual_scales(ocp)
        if phase.shifted:
            self.scales |= {n: np.minimum(self.scales[n], _WHOLE_COAST * s) for n, s in self._usual.items()}
        self._stiff = ocp.physics.parts.any_stiff(self._names)

    def _integrate(
        self, first: np.ndarray, times: np.ndarray, spans: np.ndarray, at: Any, tolerance: float
    ) -> Any:
        """States by stretch, name and share ``at`` of each stretch's span; NaN if there is no flight.

        Each repetition has as many stretches as any other, and they lie together.
        """
        count, size = first.shape
        workspace, calls = self._chain.workspace(count), 0
        most = _MOST_CALLS + _CALLS_PER_SEGMENT * (len(self._history.mesh) if len(at) == 1 else 0)
        repetitions = np.arange(self._history.count)
        which = np.repeat(repetitions, count // len(repetitions))
        workspace.fill(self._inputs | {name: each[which] for name, each in self._each.items()})
        # A second between repetitions keeps one's controls from running into the next one's.
        clock = (self._solved["time"] + repetitions[:, None]).ravel()
        read = np.flatnonzero([name in self._chain.inputs for name in self._names])
        to, of = workspace.columns(self._names[i] for i in read), workspace.columns(self._rates)
        table, lengths = workspace.table, spans[:, None]
        timed = workspace["time"] if "time" in self._chain.inputs else np.empty(count)
        steered = (name for name in self._phase.continuous if name in self._chain.inputs)
        controls = [(workspace[name], self._solved[name].ravel()) for name in steered]

        def slopes(share: float, y: np.ndarray) -> np.ndarray:
            nonlocal calls
            now, calls = times + share * spans, calls + 1
            table[:, to], timed[:] = y.reshape(count, size).take(read, axis=1), now
            now += which
            for column, solved in controls:
                column[:] = np.interp(now, clock, solved)
            workspace.run()
            rates = table.take(of, axis=1)
            if calls > most or (calls == 1 and not np.isfinite(rates).all()):
                raise _GaveUp
            return (rates * lengths).ravel()

        scales = np.tile(
            [self._usual.get(name) or np.min(self.scales.get(name, 1e3)) for name in self._names], count
        )
        options: dict[str, Any] = {"method": "RK45" if tolerance > 1e-8 else "DOP853"}
        if self._stiff:
            options = {
                "method": "Radau",
                "jac_sparsity": sparse.kron(sparse.eye(count), np.ones((size, size))),
            }
        try:
            with np.errstate(all="ignore"):
                flown = solve_ivp(
                    slopes, (0, 1), first.ravel(), t_eval=at, rtol=1e-12, atol=tolerance * scales, **options
                )
            if flown.success:
                return flown.y.reshape(count, size, -1)
        except (_GaveUp, ValueError, RuntimeError):
            if calls > most and not (self._stiff or self._ocp.has_choices):
                # No optimiser has made this flight wild, so it is stiff, as a long descent in dense air is.
                self._stiff = True
                return self._integrate(first, times, spans, at, tolerance)
        return np.full((count, size, len(at)), np.nan)

    def _shares(self) -> np.ndarray:
        """The shares of a segment's time at which it is looked at.

        On a shifted coast they are even steps of the first repetition's anomaly, since even steps of time
        would stride over the periapsis.
        """
        if not self._phase.shifted:
            return np.linspace(0, 1, _SAMPLES + 1)
        assert self._phase.law is not None
        even = np.linspace(0, 1, _COAST_SAMPLES + 1)
        given = {f"initial_{name}": self._each[name][0] for name in self._ocp.physics.states}
        given |= {name: self._each[name][0] for name in self._phase.own} | {"fraction": even}
        times = self._ocp.evaluate(self._phase.law, given)["time"]
        return (times - times[0]) / np.ptp(times) if (np.diff(times) > 0).all() else even

    def by_segment(self) -> Repropagation:
        """Each segment from its own solved start. Sums that the optimiser left out are added up here."""
        mesh, solved, shares = self._history.mesh, self._solved, self._shares()
        time = solved["time"]
        count, segments = shape = np.diff(time).shape
        first = np.column_stack([solved.get(name, 0 * time)[:, :-1].ravel() for name in self._names])
        tolerance = 1e-10 if self._phase.shifted else 1e-8
        flown = self._integrate(first, time[:, :-1].ravel(), np.diff(time).ravel(), shares, tolerance)

        places = np.append(np.add.outer(np.arange(segments), shares[:-1]), segments)

        def between(ends: np.ndarray) -> np.ndarray:
            return _along(places, np.arange(segments + 1), ends)

        values = {name: between(np.outer(each, np.ones(len(mesh)))) for name, each in self._start.items()}
        values |= {name: between(ends) for name, ends in solved.items()}
        misses = {}
        for name, paths in zip(self._names, flown.transpose(1, 0, 2), strict=True):
            path = paths.reshape(*shape, -1)
            if name in solved:
                misses[name], ends = path[..., -1] - solved[name][:, 1:], solved[name]
            else:
                ends = np.column_stack([self._start[name], np.nan_to_num(path[..., -1])]).cumsum(axis=1)
                path = path + ends[:, :-1, None]
            samples = np.column_stack([path[..., :-1].reshape(count, -1), ends[:, -1]])
            values[name] = np.where(np.isfinite(samples), samples, between(ends))
        errors = np.max([np.abs(miss) / self.scales[n][:, None] for n, miss in misses.items()], axis=(0, 1))
        return Repropagation(
            History(between(mesh[None])[0], {name: rows.ravel() for name, rows in values.items()}, mesh),
            {name: miss.ravel() for name, miss in misses.items()},
            np.nan_to_num(errors, nan=np.inf),
        )

    def open_loop(self) -> Drift:
        """Fly once from the phase's start to its end. In the air, neighbouring flights go beside it."""
        solved, planet, time = self._solved, self._ocp.frame.planet, self._solved["time"]
        radius = planet.radius + solved["altitude"][:, -1]
        speed, in_air = np.sqrt(planet.mu / radius), self._phase.arc.atmospheric
        sizes = {name: self._usual[name] for name in ("altitude", *_SPEEDS[:2]) if in_air}
        start, answer = (
            np.column_stack([solved.get(name, 0 * time)[:, side] for name in self._names]) for side in (0, -1)
        )
        first = np.repeat(start[:, None], 1 + len(sizes), axis=1)
        for row, (name, size) in enumerate(sizes.items(), 1):
            first[:, row, self._names.index(name)] += _NUDGE * size
        times, spans = (np.repeat(each, 1 + len(sizes)) for each in (time[:, 0], time[:, -1] - time[:, 0]))
        tolerance = 1e-7 / len(time) if in_air else 1e-10
        flown = self._integrate(first.reshape(len(times), -1), times, spans, [1.0], tolerance)
        flown = flown.reshape(first.shape).transpose(1, 0, 2)

        def apart(one: Any, other: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            position, velocity = separation(dict(zip(self._names, (one - other).T, strict=True)), radius)
            return position, velocity, np.maximum(position / radius, velocity / speed)

        growth = np.max([1.0, *(apart(other, flown[0])[2].max() / _NUDGE for other in flown[1:])])
        position, velocity, share = (float(each.sum()) for each in apart(flown[0], answer))
        return Drift(position, velocity, share, float(np.nan_to_num(growth, nan=np.inf)))


def _along(wanted: np.ndarray, at: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return np.array([np.interp(wanted, at, row) for row in rows])


def separation(misses: dict[str, Any], radius: Any) -> tuple[np.ndarray, np.ndarray]:
    """The distance, m, and the difference of velocity, m/s, in each of some misses of the states."""
    angles = (misses.get(name, 0.0) * radius for name in ("downrange_angle", "crossrange_angle"))
    speeds = (misses.get(name, 0.0) for name in _SPEEDS)
    position = np.sqrt(misses["altitude"] ** 2 + sum(part**2 for part in angles))
    return position, np.sqrt(sum(part**2 for part in speeds))
