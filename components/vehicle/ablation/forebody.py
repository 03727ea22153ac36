"""How heating varies over a sphere-cone that flies nose first."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

# The forebody is cut into this many rings of equal area. The nose is one more station, before them.
RINGS = 4

# The boundary layer is half turbulent where density × speed × the run from the nose is this, kg/m/s. Behind
# the shock that is a Reynolds number of about 200 on the momentum thickness, the usual criterion.
_TRANSITION = 4.5
# λ in the blowing correction.
_LAMINAR_BLOWING, _TURBULENT_BLOWING = 0.5, 0.4
_AIR_CONSTANT = 1.7415e-4


@dataclass(frozen=True)
class Forebody:
    """``heating_constant`` is the planet's k in Sutton and Graves's law."""

    radius: float
    nose_radius: float
    half_angle: float
    heating_constant: float

    @cached_property
    def stations(self) -> dict[str, np.ndarray]:
        """Each station's ``radius``, its ``run`` from the nose, and the ``slope`` of its wall to the wind.

        ``laminar`` is its share of the nose's convection, by Lees's local similarity with Newtonian pressure.
        """
        radius = self.radius * np.linspace(1e-3, 1, 400)
        turn = np.minimum(np.arcsin(np.minimum(radius / self.nose_radius, 1)), np.pi / 2 - self.half_angle)
        run = radius[0] + scipy.integrate.cumulative_trapezoid(1 / np.cos(turn), radius, initial=0)
        area = scipy.integrate.cumulative_trapezoid(radius, run, initial=0)
        flow = np.cos(turn) ** 2 * turn * radius
        grown = flow[0] * radius[0] ** 2 / 4 + scipy.integrate.cumulative_trapezoid(
            flow * radius, run, initial=0
        )
        laminar = flow * np.sqrt(self.nose_radius / grown) / 2
        at = np.append(0, np.arange(RINGS) + 0.5) / RINGS * area[-1]
        along = {"radius": radius, "run": run, "slope": np.pi / 2 - turn, "laminar": laminar}
        return {name: np.interp(at, area, values) for name, values in along.items()}

    def heating(
        self, convective: np.ndarray, radiative: np.ndarray, density: np.ndarray, speed: np.ndarray
    ) -> dict[str, np.ndarray]:
        """What the face's balance reads, by time and station, from the nose's fluxes against time."""
        at = self.stations
        convective, radiative, density, speed = (x[:, None] for x in (convective, radiative, density, speed))
        sine, cosine, laminar = np.sin(at["slope"]), np.cos(at["slope"]), convective * at["laminar"]
        # Tauber's turbulent flat plate in air, scaled to other gases as the nose's convection is.
        turbulent = 2.2e-5 * cosine**2.08 * sine**1.6 * at["run"] ** -0.2 * density**0.8 * speed**3.7
        turbulent *= self.heating_constant / _AIR_CONSTANT
        tripped = (density * speed * at["run"] / _TRANSITION) ** 4
        tripped = tripped / (1 + tripped) * (turbulent > laminar)
        enthalpy = np.maximum(speed, 1.0) ** 2 / 2
        found = {
            "transfer_coefficient": (laminar + tripped * (turbulent - laminar)) / enthalpy,
            "recovery_enthalpy": enthalpy,
            "radiative_flux": radiative * sine**2,
            "pressure": np.maximum(density * (speed * sine) ** 2, 1.0),
            "mass_flux": density * speed * sine,
            "blowing_constant": _LAMINAR_BLOWING + tripped * (_TURBULENT_BLOWING - _LAMINAR_BLOWING),
        }
        return {name: np.broadcast_to(values, laminar.shape) for name, values in found.items()}
