"""A charring shield over a whole forebody: how it responds to a flight, and how thick it must be."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import scipy

from skipstone.components.batch import Pointwise
from skipstone.components.vehicle.ablation.ablators import Ablator
from skipstone.components.vehicle.ablation.exposure import Exposure
from skipstone.components.vehicle.ablation.face import face_law
from skipstone.components.vehicle.ablation.forebody import RINGS, Forebody
from skipstone.components.vehicle.ablation.slab import Slabs
from skipstone.components.vehicle.ablation.wall_chemistry import IGNITION

STATIONS = np.arange(RINGS + 1)
THINNEST, THICKEST = 1e-3, 1.0

# Sizing first tries these thicknesses, m, with steps this many times as long as usual. It then tries these
# multiples of the insulation that those showed to be needed, until they take the answer between them.
_FIRST_TRIED, COARSE = np.geomspace(4e-3, 0.5, 6), 4.0
_THEN_TRIED, _MOST_ROUNDS = np.array([0.7, 0.88, 1.05, 1.35]), 4
# Flow with less enthalpy than about this cools a hot wall, J/kg.
_WARMS_WALL = 5e6


@dataclass(frozen=True)
class Response:
    """By time and slab: the temperatures of the face and the bond line, the recession, and the mass lost.

    The flight ends at the index ``end``, and the soak follows. ``profiles`` holds the first slab's depths,
    temperatures and virgin shares, by time and cell.
    """

    time: np.ndarray
    end: int
    face: np.ndarray
    bond_line: np.ndarray
    recession: np.ndarray
    lost: np.ndarray
    profiles: np.ndarray
    burnt_through: np.ndarray


@cache
def _face(gas: str) -> Pointwise:
    return Pointwise(face_law(gas).function)


@dataclass(frozen=True)
class Shield:
    """``soaks`` says whether the bond line still matters once the flight is over.

    ``coarseness`` multiplies the length of each step.
    """

    ablator: Ablator
    gas: str
    forebody: Forebody
    initial_temperature: float
    surroundings: float
    backing: float = 0.0
    heating_factor: float = 1.0
    soaks: bool = True
    coarseness: float = 1.0

    def respond(self, exposure: Exposure, stations: np.ndarray, thickness: np.ndarray) -> Response:
        """March a slab of each thickness, at its station."""
        time, names = exposure.steps(self.soaks, self.coarseness), list(face_law(self.gas).inputs)
        heating = self.forebody.heating(*exposure.at((time[1:] + time[:-1]) / 2))
        # A margin on the boundary layer must not add to its cooling, late in the flight.
        hot = 1 / (1 + (_WARMS_WALL / heating["recovery_enthalpy"]) ** 4)
        for name in ("transfer_coefficient", "radiative_flux"):
            heating[name] = heating[name] * (1 + hot * (self.heating_factor - 1))
        rows = np.zeros((len(time) - 1, len(stations), len(names)))
        for name, value in {"surroundings": self.surroundings, "ignition_temperature": IGNITION}.items():
            rows[..., names.index(name)] = value
        for name in heating.keys() & names:
            rows[..., names.index(name)] = heating[name][:, stations]
        solid = ("conductance", "inner_temperature", "gas_flow", "emissivity", "last_resin_share")
        columns, share = [names.index(name) for name in solid], np.zeros(len(stations))
        slabs, end = (
            Slabs(self.ablator, thickness, self.initial_temperature, self.backing),
            int(np.searchsorted(time, exposure.time[-1])),
        )

        def face(*given: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            row[:, columns] = np.column_stack([*given, share])
            temperature, char_flow, share[:] = _face(self.gas)(row).T
            return temperature, char_flow

        def seen() -> tuple[np.ndarray, ...]:
            profile = np.array([slabs.depths[0], slabs.temperature[0], slabs.virgin_share[0]])
            return slabs.face_temperature, slabs.temperature[:, -1], slabs.recession, slabs.lost, profile

        history = [seen()]
        for index, row in enumerate(rows):  # noqa: B007
            slabs.step(time[index + 1] - time[index], face)
            history.append(seen())
            # No bond line can get hotter than the hottest part of its slab.
            if index >= end and (slabs.temperature.max(axis=1) < slabs.temperature[:, -1] + 1).all():
                break
        faces, bond_line, recession, lost, profiles = map(np.array, zip(*history, strict=True))
        return Response(
            time[: len(history)], end, faces, bond_line, recession, lost, profiles, slabs.burnt_through
        )

    def size(self, exposure: Exposure, limit: float) -> tuple[np.ndarray, np.ndarray]:
        """For each station, the thickness at which the bond line just reaches a limit, and the recession."""
        tried, shield = np.tile(_FIRST_TRIED, (len(STATIONS), 1)), replace(self, coarseness=COARSE)
        for round_ in range(_MOST_ROUNDS):
            response = shield.respond(exposure, np.repeat(STATIONS, tried.shape[1]), tried.ravel())
            rises = response.bond_line.max(axis=0).reshape(tried.shape) - self.initial_temperature
            recession = response.recession[-1].reshape(tried.shape)
            allowed, gone = limit - self.initial_temperature, recession[:, -1]
            left = np.array(
                [_insulation(*one, allowed) for one in zip(tried - recession, rises, strict=True)]
            )
            if round_ and ((rises[:, -1] <= allowed) & ((rises[:, 0] >= allowed) | (left <= THINNEST))).all():
                gone = np.array(
                    [np.interp(*one) for one in zip(left, tried - recession, recession, strict=True)]
                )
                break
            tried, shield = gone[:, None] + np.outer(left, _THEN_TRIED), self
        return left + gone, gone


def _insulation(left: np.ndarray, rises: np.ndarray, allowed: float) -> float:
    """What must be left of a slab for its bond line to rise by what is allowed, from some that were tried."""
    x, y = -np.log(np.maximum(rises, 1e-6 * allowed) / allowed), np.log(left)
    # Slabs that burn through, or that no heat crosses, are all alike.
    kept = x < np.append(np.minimum.accumulate(x[::-1])[::-1][1:], np.inf)
    x, y = x[kept], y[kept]
    if x[0] < 0 < x[-1]:
        found = scipy.interpolate.PchipInterpolator(x, y)(0.0)
    else:
        # After a short pulse, the rise goes as the inverse square of the thickness.
        nearest = np.abs(x).argmin()
        found = y[nearest] - x[nearest] / 2
    return float(np.clip(np.exp(found), THINNEST, THICKEST))
