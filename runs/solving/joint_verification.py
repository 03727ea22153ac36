"""Judges all the flights of one vehicle: each by itself, and the items that they share."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from skipstone.models.definition import qualified
from skipstone.models.formulation.problem import OptimalControlProblem
from skipstone.models.simulation.iterate import Iterate
from skipstone.models.simulation.scales import END_TOLERANCE
from skipstone.models.simulation.sizing import built_for_all, greatest_needs, item_values
from skipstone.runs.solving.findings import PATH_TOLERANCE, Finding
from skipstone.runs.solving.verification import Verification


class JointVerification:
    """``checks`` holds the verification of each of the problem's ``flights``, and ``own`` that of the case's.

    The vehicle is rebuilt without what a shared item has beyond the need of every flight. ``oversized`` names
    those items, if that changes the objective or breaks a condition.
    """

    def __init__(self, ocp: OptimalControlProblem, solved: Iterate, rough: bool = False) -> None:
        self.ocp, self.rough, self.oversized = ocp, rough, list[str]()
        self._fly(solved, {})
        masses = greatest_needs([(c.ocp, c.iterate.values, c.tables) for c in self.checks.values()])
        if spare := {item: mass for item, mass in masses.items() if self._is_oversized(item, mass)}:
            claimed, broken = self.objective, len(self.broken)
            self._fly(solved, spare)
            moved = not math.isclose(self.objective, claimed, rel_tol=END_TOLERANCE)
            self.oversized = list(spare if moved or len(self.broken) > broken else ())

    def _fly(self, solved: Iterate, masses: Mapping[str, float]) -> None:
        self.checks: dict[str, Verification] = {}
        for name, iterate in solved.flights.items():
            ocp = self.ocp.flights[name]
            rebuilt = replace(iterate, values=iterate.values | item_values(ocp, masses))
            self.checks[name] = Verification(ocp, rebuilt, self.rough)
        self.own, checks = self.checks[""], self.checks.values()
        with np.errstate(all="ignore"):
            for check, audits in zip(checks, built_for_all([one.audits for one in checks]), strict=True):
                if audits and self.ocp.scenarios:
                    check.judge(audits)

    def _is_oversized(self, item: str, need: float) -> bool:
        known = self.own.known
        room = known[self.ocp.physics.parts.items[item]] - need
        return room > PATH_TOLERANCE * abs(need) + END_TOLERANCE * known["gross_mass"] / 10

    def needs(self, item: str) -> dict[str, float]:
        """What each flight asks of a shared item."""
        return {name: one.known[one.ocp.physics.parts.needs[item]] for name, one in self.checks.items()}

    @property
    def inflated(self) -> frozenset[str]:
        """The full names of the variables that have floated off what they bound, and must be pinned to it.

        An item is pinned in the flight that asks most of it, with the peaks from which it is sized there.
        """
        found = {qualified(name, peak) for name, check in self.checks.items() for peak in check.inflated}
        for item in self.oversized:
            needs = self.needs(item)
            check = self.checks[name := max(needs, key=needs.__getitem__)]
            parts = check.ocp.physics.parts
            peaks = check.deflated.intersection(check.ocp.totals.chain.only([parts.needs[item]]).inputs)
            found |= {qualified(name, variable) for variable in (parts.items[item], *peaks)}
        return frozenset(found)

    @property
    def iterate(self) -> Iterate:
        """The answer as flown."""
        return Iterate.of_flights({name: check.iterate for name, check in self.checks.items()})

    @property
    def objective(self) -> float:
        """That of the whole case, with its own sign, or zero if it has none."""
        return sum(self.checks[one.mission.scenario].known["objective"] for one in self.ocp.counted)

    @property
    def mesh_error(self) -> float:
        return max(check.mesh_error for check in self.checks.values())

    @property
    def findings(self) -> list[Finding]:
        return [finding for check in self.checks.values() for finding in check.findings]

    @property
    def broken(self) -> list[Finding]:
        """The conditions that are not met, worst first."""
        return sorted((one for check in self.checks.values() for one in check.broken), key=lambda f: -f.worst)

    @property
    def passed(self) -> bool:
        return self.passes_without([])

    def passes_without(self, excused: list[Finding]) -> bool:
        """Whether every flight is verified, if these conditions are not asked of them."""
        return not self.oversized and all(check.passes_without(excused) for check in self.checks.values())
