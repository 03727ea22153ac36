"""A candidate answer, on no particular mesh: a first guess, an iterate, or a saved result."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import scipy

# The share of a phase that a control takes to switch. No mesh has segments this short for any other reason.
SWITCH = 1e-5


def subdivided(mesh: np.ndarray, counts: Any) -> np.ndarray:
    """A mesh with each segment cut into equal parts. ``counts`` is one number, or one for each segment."""
    edges = np.append(0, np.cumsum(np.broadcast_to(counts, len(mesh) - 1)))
    return np.interp(np.arange(edges[-1] + 1), edges, mesh)


@dataclass(frozen=True)
class History:
    """States and controls at rising fractions ``at`` of a phase. ``mesh`` holds its segments' ends.

    The fractions are of time, or on a conic of anomaly. A repeated phase has one repetition after another
    in each array, with its own variables among the values.
    """

    at: np.ndarray
    values: dict[str, np.ndarray]
    mesh: np.ndarray

    @property
    def count(self) -> int:
        """How many repetitions it holds."""
        return len(self.values["time"]) // len(self.at)

    def rows(self, name: str) -> np.ndarray:
        """Some values, with a row for each repetition."""
        return self.values[name].reshape(-1, len(self.at))

    def state(self, name: str, at: Any) -> np.ndarray:
        """A state at any fractions, by a curve that does not overshoot."""
        return scipy.interpolate.PchipInterpolator(self.at, self.rows(name), axis=1)(at).ravel()

    def control(self, name: str, at: Any) -> np.ndarray:
        """A control at any fractions, by straight lines."""
        return np.concatenate([np.interp(np.atleast_1d(at), self.at, row) for row in self.rows(name)])

    @property
    def duration(self) -> float:
        return float(self.values["time"][-1] - self.values["time"][0])

    @property
    def switches(self) -> list[tuple[int, int]]:
        """The first and last points of the mesh in each stretch over which the controls jump."""
        short = np.diff(self.mesh) < 1.5 * SWITCH
        edges = np.flatnonzero(np.diff(short, prepend=False, append=False)).reshape(-1, 2)
        return [(first, last) for first, last in edges.tolist() if first and last < len(short)]

    def with_segments(self, count: int) -> History:
        """This history on so many segments, crowded where they are crowded now."""
        places = np.linspace(0, 1, len(self.mesh))
        return replace(self, mesh=np.interp(np.linspace(0, 1, count + 1), places, self.mesh))


@dataclass(frozen=True)
class Iterate:
    """A history for each phase that takes time, and a value for each of the problem's variables.

    Those are of one flight. ``scenarios`` holds the iterate of each other flight of the same vehicle.
    """

    histories: dict[str, History]
    values: dict[str, Any]
    scenarios: dict[str, Iterate] = field(default_factory=dict)

    @property
    def flights(self) -> dict[str, Iterate]:
        """Each flight by itself: the case's own under an empty name, and then the scenarios."""
        return {"": replace(self, scenarios={}), **self.scenarios}

    @staticmethod
    def of_flights(flights: Mapping[str, Iterate]) -> Iterate:
        """The iterate that has these ``flights``."""
        return replace(flights[""], scenarios={name: one for name, one in flights.items() if name})

    @property
    def has_switches(self) -> bool:
        """Whether any flight's mesh has a segment for a jump of a control."""
        return any(one.switches for flight in self.flights.values() for one in flight.histories.values())

    def count(self, phase: str) -> int:
        """How many times the named phase is flown."""
        return self.histories[phase].count if phase in self.histories else 1

    def to_data(self) -> dict[str, Any]:
        """Its own flight, as plain lists and numbers."""
        histories = {
            name: {
                "at": t.at.tolist(),
                "mesh": t.mesh.tolist(),
                "values": {k: v.tolist() for k, v in t.values.items()},
            }
            for name, t in self.histories.items()
        }
        return {
            "tracks": histories,
            "values": {name: np.asarray(v).tolist() for name, v in self.values.items()},
        }

    @staticmethod
    def from_data(data: dict[str, Any]) -> Iterate:
        def array(numbers: Any) -> np.ndarray:
            return np.array(numbers, dtype=float)

        histories = {
            name: History(array(t["at"]), {k: array(v) for k, v in t["values"].items()}, array(t["mesh"]))
            for name, t in data["tracks"].items()
        }
        return Iterate(
            histories,
            {name: array(v) if isinstance(v, list) else float(v) for name, v in data["values"].items()},
        )
