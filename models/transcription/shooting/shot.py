"""One phase's flight as a function of a flat vector, and the OpenMDAO component of that."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import openmdao.api as om
from scipy import sparse

from skipstone.components.quantities import Unit
from skipstone.models.evaluation.propagation.grid import NoFlight, Path
from skipstone.models.formulation.phases import SHORTEST
from skipstone.models.simulation.iterate import History, subdivided
from skipstone.models.transcription.shooting.equations import Equations

# A flight is sampled at so many points on each segment.
SAMPLES = 4

# A flight that has an event is given up after this many times its span.
_PATIENCE = 6


class Shot:
    """Gives the equations' states at ``shares`` of the flight. ``first`` holds the inputs' first values.

    They are each ``initial_<state>``, ``span``, the constants, each ``<state>_nodes``, and each
    ``<control>_knots``. The steps and the knots lie on the history's mesh, stretched over the span. A flight
    with an event may outlast that.

    One with no event may begin afresh, from its nodes, at the mesh's points that ``nodes`` lists. The sample
    there is where the interval before it arrives. ``columns`` gives the flat inputs on which each interval
    depends, padded with −1, and ``intervals`` the interval of each sample.
    """

    _grid: np.ndarray
    _segments: np.ndarray

    def __init__(
        self, equations: Equations, history: History, known: Mapping[str, Any], nodes: Sequence[int] = ()
    ) -> None:
        self.equations, self.history, self.shares = equations, history, subdivided(history.mesh, SAMPLES)
        self.states, self.nodes = equations.states, np.array(nodes, dtype=int)
        self.intervals = np.searchsorted(SAMPLES * self.nodes, np.arange(len(self.shares)))
        moving = [name for name in equations.states if name not in equations.controls]
        entries: list[tuple[str, Any, Unit]] = [
            *((f"initial_{name}", known[name], equations.states[name]) for name in moving),
            ("span", max(history.duration, 10 * SHORTEST), "s"),
            *((name, known[name], unit) for name, unit in equations.constants.items()),
            *(
                (f"{n}_nodes", history.state(n, history.mesh[self.nodes]), equations.states[n])
                for n in (equations.flying if len(nodes) else ())
            ),
            *(
                (f"{n}_knots", history.control(n, history.mesh), equations.states[n])
                for n in equations.controls
            ),
        ]
        self.units = {name: unit for name, _, unit in entries}
        self.first = np.hstack([value for _, value, _ in entries]).astype(float)
        self.edges = np.cumsum([np.size(value) for _, value, _ in entries])[:-1]
        self.inputs = dict(zip(self.units, np.split(self.first, self.edges), strict=True))
        self._lay_out_steps(equations.step_counts(history, known), 1.0)
        self._lay_out_inputs(len(moving), 1 + sum(equations.sizes.values()), len(equations.controls))

    def retune(self, known: Mapping[str, Any]) -> None:
        """Choose the steps again, to suit the flight from these inputs, unless it then misses its event."""
        point = np.concatenate([known[name] for name in self.inputs])
        earlier = self._grid, self._segments
        try:
            flown = dict(zip(self.equations.states, self.fly(point), strict=True))
            counts = self.equations.step_counts(History(self.shares, flown, self.history.mesh), known)
            self._lay_out_steps(counts, self._path(point).end)
            self.fly(point)
        except NoFlight:
            self._grid, self._segments = earlier

    def _lay_out_steps(self, counts: np.ndarray, end: float) -> None:
        self._latest: tuple[np.ndarray, Path] | None = None
        grid = end * subdivided(self.history.mesh, counts)
        step = np.median(np.diff(grid))
        beyond = np.arange(end + step, end * _PATIENCE, step) if self.equations.event else np.zeros(0)
        self._grid = np.append(grid, beyond)
        self._segments = np.repeat(np.arange(len(counts) + 1), [*counts, len(beyond)])

    def _lay_out_inputs(self, moving: int, fixed: int, controls: int) -> None:
        """The matrices that take each interval's inputs to its start, and to its segments' parameters."""
        mesh, count = self.history.mesh, len(self.nodes)
        firsts, lasts = np.append(0, self.nodes), np.append(self.nodes, len(mesh) - 1)
        points = firsts[:, None] + np.arange((lasts - firsts).max() + 1)
        own = np.tile(np.arange(moving + fixed), (count + 1, 1))
        # Time has no nodes, since it is a straight line from the start.
        own[1:, 1:moving] = moving + fixed + np.arange((moving - 1) * count).reshape(moving - 1, count).T
        knots_begin = len(self.first) - len(mesh) * np.arange(controls, 0, -1)
        self.columns = np.hstack(
            [own, *(np.where(points > lasts[:, None], -1, points + k) for k in knots_begin)]
        )

        picks = np.eye(self.columns.shape[1])
        knots = picks[moving + fixed :].reshape(controls, points.shape[1], len(picks)).transpose(1, 0, 2)
        self._to_start = np.tile(np.vstack([picks[:moving], knots[0]]), (count + 1, 1, 1))
        self._to_start[:, 0, moving] = mesh[firsts]
        self._of_segments = np.searchsorted(self.nodes, np.arange(len(mesh)), side="right")
        within = np.arange(len(mesh) - 1) - firsts[self._of_segments[:-1]]
        self._to_parameters = np.zeros((len(mesh), fixed + controls, len(picks)))
        self._to_parameters[:, :fixed] = picks[moving : moving + fixed]
        self._to_parameters[:-1, fixed:] = np.diff(knots, axis=0)[within] / np.diff(mesh)[:, None, None]

    def _path(self, point: np.ndarray) -> Path:
        if self._latest is None or not np.array_equal(point, self._latest[0]):
            flight, segments, own = self.equations.flight, self._segments, point[self.columns, None]
            starts, parameters = (
                (self._to_start @ own)[..., 0],
                (self._to_parameters @ own[self._of_segments])[..., 0],
            )
            if len(self.nodes):
                firsts = np.searchsorted(segments, np.append(0, self.nodes))
                path = flight.fly_intervals(starts, firsts, self._grid, parameters[segments])
            else:
                path = flight.fly(starts[0], self._grid, lambda steps: parameters[segments[steps]])
            self._latest = point.copy(), path
        return self._latest[1]

    def fly(self, point: np.ndarray) -> np.ndarray:
        """A row of samples for each state. Raises ``NoFlight`` if it has an event and misses it."""
        with np.errstate(all="ignore"):
            return self.equations.flight.sample(self._path(point), self.shares).T

    def slopes(self, point: np.ndarray) -> np.ndarray:
        """The derivatives of ``fly``, with each sample's own ``columns`` along the last axis."""
        with np.errstate(all="ignore"):
            return self.equations.flight.differentiate(*self._varied(point)).transpose(1, 0, 2)

    def hessians(self, point: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The second derivatives of the sum of ``fly`` times ``weights``, by each interval's ``columns``."""
        with np.errstate(all="ignore"):
            return self.equations.flight.hessians(*self._varied(point), weights.T)

    def bow_slopes(self, point: np.ndarray, weights: np.ndarray) -> dict[str, np.ndarray]:
        """What a parabola of unit height on each control's segments adds to ``fly`` times ``weights``."""
        path, shares, of_start, of_parameters = self._varied(point)
        controls, mesh, segments = self.equations.controls, self.history.mesh, self._segments
        # Each interval has a variable for each control on each of its own segments.
        within = np.arange(len(mesh) - 1) - np.append(0, self.nodes)[self._of_segments[:-1]]
        lengths, middles = np.diff(mesh)[segments], (self._grid[:-1] + self._grid[1:]) / 2
        steering = 4 * (1 - 2 * (middles - mesh[segments]) / lengths) / lengths
        bows = np.zeros((*of_parameters.shape[:2], len(controls), within.max() + 1))
        for index in range(len(controls)):
            bows[np.arange(len(bows)), index - len(controls), index, within[segments]] = steering
        bows = bows.reshape(*bows.shape[:2], -1)
        at_rest = np.zeros((of_start.shape[1], bows.shape[2]))
        with np.errstate(all="ignore"):
            each = (weights.T[:, None] @ self.equations.flight.differentiate(path, shares, at_rest, bows))[
                :, 0
            ]
        sums = np.add.reduceat(each, np.append(0, SAMPLES * self.nodes + 1))
        own = sums.reshape(len(sums), len(controls), -1)[self._of_segments[:-1], :, within]
        return dict(zip(controls, own.T, strict=True))

    def _varied(self, point: np.ndarray) -> tuple[Path, np.ndarray, np.ndarray, np.ndarray]:
        path = self._path(point)
        return path, self.shares, self._to_start, self._to_parameters[self._segments[: len(path.states)]]


class ShotComponent(om.ExplicitComponent):
    """A shot, with exact partials. It raises ``AnalysisError`` if the flight has no end."""

    def initialize(self) -> None:
        self.options.declare("shot", recordable=False, desc="A Shot or an AdaptiveShot.")
        self.options.declare("arc", types=str, desc="The arc's name, for messages.")
        self.options.declare(
            "raises", default=True, types=bool, desc="False gives NaN in place of the error."
        )

    def setup(self) -> None:
        shot = self.options["shot"]
        for name, value in shot.inputs.items():
            self.add_input(name, value, units=shot.units[name])
        for name, unit in shot.states.items():
            self.add_output(name, shot.history.control(name, shot.shares), units=unit)
        columns = shot.columns[shot.intervals]
        self._entries = {}
        for (name, value), begin in zip(shot.inputs.items(), (0, *shot.edges), strict=True):
            entries = self._entries[name] = np.nonzero((columns >= begin) & (columns < begin + len(value)))
            self.declare_partials("*", name, rows=entries[0], cols=columns[entries] - begin)

    def retune(self) -> None:
        """Choose the steps again, to suit the flight as it now is."""
        self.options["shot"].retune(self._given())

    def bow_slopes(self, weights: np.ndarray) -> dict[str, np.ndarray]:
        """As the shot's, for the flight as it now is. ``weights`` has a row for each state."""
        return self.options["shot"].bow_slopes(np.concatenate([*self._given().values()]), weights)

    def _given(self) -> dict[str, np.ndarray]:
        return {name: self.get_val(name, from_src=False) for name in self.options["shot"].inputs}

    def compute(self, inputs: Any, outputs: Any) -> None:
        shot, point = self.options["shot"], inputs.asarray()
        try:
            values = shot.fly(point.real)
            if not np.isfinite(values).all():
                raise NoFlight("cannot be integrated")
        except NoFlight as error:
            if not self.options["raises"]:
                outputs.set_val(np.nan)
                return
            raise om.AnalysisError(f"the flight of {self.options['arc']} {error}") from None
        if self.under_complex_step:
            moves = point.imag[shot.columns[shot.intervals]]
            values = values + 1j * (shot.slopes(point.real) * moves).sum(axis=2)
        outputs.set_val(values.ravel())

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        shot = self.options["shot"]
        try:
            slopes = shot.slopes(inputs.asarray().real)
        except NoFlight as error:
            raise om.AnalysisError(f"the flight of {self.options['arc']} {error}") from None
        for of, block in zip(shot.states, slopes, strict=True):
            for wrt, entries in self._entries.items():
                partials[of, wrt] = block[entries]


class MultipleShotComponent(ShotComponent):
    """A shot of a flight that is divided into intervals, whose second derivatives are sparse and so cheap."""

    def weighted_hessian(self, inputs: np.ndarray, weights: np.ndarray) -> Any:
        shot = self.options["shot"]
        blocks = shot.hessians(inputs, weights.reshape(len(shot.states), -1))
        rows, columns = np.broadcast_arrays(shot.columns[:, :, None], shot.columns[:, None])
        kept = (rows >= 0) & (columns >= 0)
        return sparse.coo_matrix((blocks[kept], (rows[kept], columns[kept])), shape=(len(inputs),) * 2)
