"""The heating that a shield meets along a flight, and the steps by which to march through it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

# Steps are shared out so that the hottest pass takes this many for its heat load, and this many for each
# rise or fall of its wall's temperature. Once it cools, a step is this share of the time since it began to.
_BY_LOAD, _BY_TEMPERATURE, _AGEING = 100, 25, 0.04
# A pass is cooling once its flux has fallen below this share of its peak.
_COOLING = 0.2
# After the flight, heat is let soak in for up to this long, s.
_LONGEST_SOAK = 2e5
_INSTANT = 1e-4


@dataclass(frozen=True)
class Exposure:
    """Cold-wall fluxes at the nose, with the free stream, against rising time. In vacuum they are zero."""

    time: np.ndarray
    convective: np.ndarray
    radiative: np.ndarray
    density: np.ndarray
    speed: np.ndarray

    def at(self, times: np.ndarray) -> Sequence[np.ndarray]:
        """All but the time. Past the end there is no air."""
        columns = self.convective, self.radiative, self.density, self.speed
        return [np.interp(times, self.time, column, right=0.0) for column in columns]

    def steps(self, soak: bool, coarseness: float = 1.0) -> np.ndarray:
        """The times between which to step. One is the flight's end, and with ``soak`` others follow it."""
        flux, end = np.maximum(self.convective + self.radiative, 0), self.time[-1]
        loads = scipy.integrate.cumulative_trapezoid(flux, self.time, initial=0)
        aloft = np.flatnonzero(np.diff(flux > 0, prepend=False, append=False)).reshape(-1, 2)
        passes = [slice(first, last) for first, last in aloft if loads[last - 1] > loads[first]]
        if not passes:
            return np.array([self.time[0], end])
        greatest = max(np.ptp(loads[one]) for one in passes)
        # The flux jumps at the top of the air, which no step can resolve.
        lasting = np.diff(self.time) > _INSTANT
        warmth = np.cumsum(np.append(0, np.abs(np.diff((flux / flux.max()) ** 0.25)) * lasting))
        counted = _BY_LOAD * loads / greatest + _BY_TEMPERATURE * warmth

        # Each pass's clock of cooling runs from its hot spell until the next pass's.
        spells = [self.time[one][flux[one] >= _COOLING * flux[one].max()][[0, -1]] for one in passes]
        horizons = [*(spell[0] for spell in spells[1:]), end + _LONGEST_SOAK]
        clocks = [
            (last, max(last - first, 1.0) / 4, until)
            for (first, last), until in zip(spells, horizons, strict=True)
        ]
        dense = [last + np.geomspace(lag, lag + until - last, 200) - lag for last, lag, until in clocks]
        times = np.unique(np.concatenate([self.time, *dense]))
        count = np.interp(times, self.time, counted) + (times - times[0]) / (times[-1] - times[0])
        for last, lag, until in clocks:
            count += np.log1p((np.clip(times, last, until) - last) / lag) / _AGEING

        def between(first: float, last: float) -> np.ndarray:
            low, high = np.interp([first, last], times, count)
            inner = np.linspace(low, high, int((high - low) / coarseness) + 2)[1:-1]
            return np.append(np.interp(inner, count, times), last)

        return np.concatenate([times[:1], between(times[0], end), between(end, times[-1]) if soak else []])
