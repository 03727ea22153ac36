"""Dymos, without its warning on import or its printed report, and with exact loading of cases."""

import io
import warnings
from contextlib import redirect_stdout, suppress
from typing import Any

import openmdao.api as om

from skipstone.models.transcription.linkages import Linkages

with warnings.catch_warnings():
    warnings.simplefilter("ignore", om.OMDeprecationWarning)
    import dymos

dm = dymos


class QuietTrajectory(dymos.Trajectory):
    """Dymos prints a table of the linkages at every set-up, and has no option to stop it.

    Packed phases are tied by its ``packed_linkages`` instead of Dymos's.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.packed_linkages = Linkages()

    def setup(self) -> None:
        super().setup()
        if self.packed_linkages.scales:
            self.packed_linkages.add_to(self)

    def configure(self) -> None:
        with redirect_stdout(io.StringIO()):
            super().configure()

    def load_case(self, case: Any) -> None:
        """Take the trajectory's independent values from a case that was recorded on the same mesh.

        Dymos would interpolate each phase's timeseries, which leaves out what the linkages tie.
        """
        recorded = case
        if isinstance(case, dict):
            recorded = {path: meta["val"] for side in case.values() for path, meta in side.items()}
        for side in ("input", "output"):
            for name, meta in self.get_io_metadata(side, ["tags"]).items():
                path = f"{self.pathname}.{name}"
                own = "openmdao:indep_var" in meta["tags"] if side == "output" else _is_unfed(self, name)
                if own:
                    with suppress(KeyError):
                        self.set_val(name, recorded[path])


def _is_unfed(system: Any, name: str) -> bool:
    return system.get_source(f"{system.pathname}.{name}").startswith("_auto_ivc.")


class TrajectoryPhase:
    """For a phase, whose trajectory loads a case for it. Unless it ``has_timeseries``, that stays empty."""

    has_timeseries = True

    def load_case(self, case: Any) -> None:
        pass

    def add_timeseries_output(self, *arguments: Any, **options: Any) -> None:
        if self.has_timeseries:
            super().add_timeseries_output(*arguments, **options)  # type: ignore[misc]


class OptionalTimeseries:
    """For a transcription, which then builds a timeseries only for a phase that has one."""

    def setup_timeseries_outputs(self, phase: TrajectoryPhase) -> None:
        if phase.has_timeseries:
            super().setup_timeseries_outputs(phase)  # type: ignore[misc]

    def configure_timeseries_outputs(self, phase: TrajectoryPhase) -> None:
        if phase.has_timeseries:
            super().configure_timeseries_outputs(phase)  # type: ignore[misc]


class OdePhase(TrajectoryPhase, dymos.Phase):
    """A Dymos phase with states."""
