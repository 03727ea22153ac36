"""Charring slabs, marched through time side by side.

Each is cut into finite volumes that crowd toward the face and shrink with it (Landau's transform). A cell
holds its energy and what is left of each reaction, so both are conserved to rounding. Pyrolysis gas leaves at
once, and takes its enthalpy along. Steps are implicit, with the properties of their start.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from skipstone.components.vehicle.ablation.ablators import Ablator, Solid
from skipstone.components.vehicle.ablation.wall_chemistry import ROOM, gas_enthalpy

CELLS = 40
# The cell at the back is this many times as thick as that at the face.
_GRADING = 60.0
# A slab that has receded to this share of its thickness has burnt through, and recedes no further.
_BURNT_THROUGH = 0.005
# Properties are tabulated at this spacing, up to this temperature, K.
_SPACING, _HOTTEST = 10.0, 6000.0

# From the conductance to the solid, its inner temperature, the flow of gas and the emissivity, to the
# face's temperature and the flow of char that it loses.
Face = Callable[[np.ndarray, np.ndarray, np.ndarray, np.ndarray], tuple[Any, Any]]


def _tabulated(ablator: Ablator) -> np.ndarray:
    """By property and temperature: the virgin's and the char's enthalpy and conductivity, and the gas's."""
    grid = np.arange(0, _HOTTEST + _SPACING, _SPACING)

    def enthalpy(solid: Solid) -> np.ndarray:
        heat = scipy.integrate.cumulative_trapezoid(
            np.interp(grid, ablator.temperatures, solid.specific_heat), grid, initial=0
        )
        return heat - np.interp(ROOM, grid, heat)

    virgin, char = ablator.virgin, ablator.char
    solids = enthalpy(virgin) + ablator.heat_of_formation, enthalpy(char)
    resin = (virgin.density * solids[0] - char.density * solids[1]) / (virgin.density - char.density)
    gas = np.interp(grid, *gas_enthalpy())
    conductivities = (np.interp(grid, ablator.temperatures, one.conductivity) for one in (virgin, char))
    return np.array([*solids, *conductivities, gas if ablator.exothermic else np.maximum(gas, resin)])


def _solved(below: np.ndarray, diagonal: np.ndarray, above: np.ndarray, right: np.ndarray) -> np.ndarray:
    """A tridiagonal system for each slab. ``right`` has the shape (column, slab, cell)."""
    columns = right.reshape(len(right), -1).T
    return scipy.linalg.lapack.dgtsv(below.ravel()[1:], diagonal.ravel(), above.ravel()[:-1], columns)[
        3
    ].T.reshape(right.shape)


def _behind(values: np.ndarray) -> np.ndarray:
    """What the next cell toward the back has, which for the last is nothing."""
    found = np.zeros_like(values)
    found[..., :-1] = values[..., 1:]
    return found


class Slabs:
    """Arrays have a row for each slab, and a column for each cell from the face inward. All are per m².

    ``backing`` is the heat capacity behind the bond line. ``lost`` is the mass that has left as gas and char,
    and ``gained`` the energy that has come in through the face, less what they have carried out.
    """

    def __init__(
        self, ablator: Ablator, thickness: Any, temperature: Any, backing: Any = 0.0, cells: int = CELLS
    ) -> None:
        self._ablator, self.thickness = ablator, np.array(thickness, dtype=float, ndmin=1)
        self._table = _tabulated(ablator)
        self._slopes = np.diff(self._table) / _SPACING
        shares = np.geomspace(1, _GRADING, cells)
        self._shares = shares / shares.sum()
        # How fast each cell's outer side moves, over the speed of the face.
        self._drift = np.cumsum(self._shares[::-1])[::-1]
        shape = (len(self.thickness), cells)
        self._backing = np.zeros(shape)
        self._backing[:, -1] = backing
        self.temperature = np.zeros(shape) + np.reshape(temperature, (-1, 1))
        self.face_temperature = self.temperature[:, 0].copy()
        self.recession, self.lost, self.gained, self.char_flow, self.gas_flow = np.zeros((5, shape[0]))
        self._weights = np.array([reaction.share for reaction in ablator.reactions])
        # What is left of each reaction, times the cell's width.
        self._left = np.tile(self.widths, (len(self._weights), 1, 1))
        virgin = self._properties()[0][0]
        self.energy = ablator.virgin.density * virgin * self.widths + self._backing * self.temperature

    @property
    def widths(self) -> np.ndarray:
        return np.outer(self.thickness - self.recession, self._shares)

    @property
    def depths(self) -> np.ndarray:
        """Of the cells' centres, below the face as it first was."""
        return self.recession[:, None] + np.cumsum(self.widths, axis=1) - self.widths / 2

    @property
    def virgin_share(self) -> np.ndarray:
        """The share of each cell's volume that has not charred."""
        return np.einsum("r,rsc->sc", self._weights, self._left) / self.widths

    @property
    def mass(self) -> np.ndarray:
        virgin, char = self._ablator.virgin.density, self._ablator.char.density
        return ((char + (virgin - char) * self.virgin_share) * self.widths).sum(axis=1)

    @property
    def burnt_through(self) -> np.ndarray:
        return self.recession >= (1 - _BURNT_THROUGH) * self.thickness * (1 - 1e-9)

    def _properties(self) -> tuple[np.ndarray, np.ndarray]:
        """The tabulated properties of each cell, and their slopes."""
        index = np.clip(self.temperature // _SPACING, 0, self._slopes.shape[1] - 1).astype(int)
        slopes = self._slopes[:, index]
        return self._table[:, index] + slopes * (self.temperature - _SPACING * index), slopes

    def _pyrolyse(self, duration: float, swept: np.ndarray, widths: np.ndarray) -> tuple[np.ndarray, ...]:
        """Move the resin through the grid, and let it react.

        Gives the virgin material that has passed each cell's outer side, and that which has charred in the
        cell, as thicknesses. Resin that reaches the face stays in the first cell until it has reacted.
        """
        leaving = swept / widths
        leaving[:, 0] = 0
        moved = _solved(np.zeros_like(widths), 1 + leaving, -_behind(leaving), self._left)
        for left, before, reaction in zip(self._left, moved, self._ablator.reactions, strict=True):
            coldness = reaction.activation_temperature / np.maximum(self.temperature, 1.0)
            extent, power = duration * reaction.frequency * np.exp(-coldness), reaction.order - 1
            if power:
                left[:] = before * (1 + power * extent * (before / widths) ** power) ** (-1 / power)
            else:
                left[:] = before * np.exp(-extent)
        arrived, stayed = (np.einsum("r,rsc->sc", self._weights, part) for part in (moved, self._left))
        return leaving * arrived, arrived - stayed

    def step(self, duration: float, face: Face) -> None:
        """March on by a duration. The face recedes at the rate that the last step found."""
        virgin, char = self._ablator.virgin, self._ablator.char
        room = (1 - _BURNT_THROUGH) * self.thickness - self.recession
        receded = np.clip(self.char_flow * duration / char.density, 0, room)
        self.recession = self.recession + receded
        widths, swept = self.widths, np.outer(receded, self._drift)
        passed, charred = self._pyrolyse(duration, swept, widths)
        gas = (virgin.density - char.density) * np.cumsum(charred[:, ::-1], axis=1)[:, ::-1]
        values, slopes = self._properties()

        def heat(of: np.ndarray, unburnt: np.ndarray, whole: np.ndarray) -> np.ndarray:
            return virgin.density * unburnt * of[0] + char.density * (whole - unburnt) * of[1]

        share = self.virgin_share
        held = heat(values, share * widths, widths) + self._backing * self.temperature
        capacity = heat(slopes, share * widths, widths) + self._backing
        carried, carrying = (heat(of, passed, swept) + gas * of[4] for of in (values, slopes))
        by_mass = np.minimum(share / (share + (1 - share) * char.density / virgin.density), 1)
        resistance = widths / 2 / (values[3] + by_mass * (values[2] - values[3]))
        resistance[:, 1:] += resistance[:, :-1].copy()
        # Scharfetter and Gummel's weighting, which is exact for steady flow through a cell of any width.
        links = duration / resistance
        links /= scipy.special.exprel(np.minimum(carrying / links, 50))

        # Each cell's rise is ``alone`` + ``response`` × the face's excess over the first cell.
        conducted = np.zeros_like(links)
        conducted[:, 1:] = links[:, 1:] * -np.diff(self.temperature)
        inflow, onward = conducted - carried, _behind(links + carrying)
        right, before = np.zeros((2, *links.shape)), -links
        right[0], right[1, :, 0], before[:, 0] = self.energy - held + inflow - _behind(inflow), links[:, 0], 0
        alone, response = _solved(before, capacity + links + _behind(links) + carrying, -onward, right)
        conductance = (links + carrying)[:, 0] * (1 - response[:, 0]) / duration
        inner = self.temperature[:, 0] + alone[:, 0] / (1 - response[:, 0])
        emissivity = char.emissivity + by_mass[:, 0] * (virgin.emissivity - char.emissivity)
        self.gas_flow = gas[:, 0] / duration
        self.face_temperature, self.char_flow = face(conductance, inner, self.gas_flow, emissivity)

        excess = self.face_temperature - self.temperature[:, 0]
        rise = alone + response * excess[:, None]
        self.temperature, self.energy = self.temperature + rise, held + capacity * rise
        self.gained = self.gained + links[:, 0] * (excess - rise[:, 0]) - (carried + carrying * rise)[:, 0]
        self.lost = self.lost + gas[:, 0] + char.density * receded
