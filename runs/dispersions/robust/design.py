"""Designs a vehicle that stays within itself on a stated share of its dispersed flights.

The optimiser designs for one flight, with allowances. Guided flights of that design show what the allowances
should be, and the two take turns until they agree. Fresh flights then verify the share.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from skipstone.models.definition import Margins, MissionDefinition
from skipstone.runs.dispersions.corridor.edges import NoCorridor
from skipstone.runs.dispersions.planning.planner import check_flies
from skipstone.runs.dispersions.robust.allowances import Allowances, revised, thresholds
from skipstone.runs.dispersions.robust.assessor import Assessment, Assessor, assessing
from skipstone.runs.dispersions.robust.verdict import is_reached, with_verdict
from skipstone.runs.result import Result

# From a mission and a result to start from, to its nominal optimum.
Solve = Callable[[MissionDefinition, Result | None], Result]

# A design is verified on so many flights for each failure that the case allows, and on no fewer than the
# second.
_PER_FAILURE, _FEWEST = 20, 200
# It is sized for this share of those failures, so that the whole confidence interval clears the mark.
_AIMED = 0.25
# The first rounds are rough, on few flights. They end once no allowance moves by more than this share.
_ROUGH_FLIGHTS, _ROUGH_ROUNDS, _AGREED = 250, 4, 0.01
_VERIFICATIONS = 3
# Each round in which landings crash holds back this much more of the range of thrust, down to the second.
_THROTTLE_STEP, _LEAST_THROTTLE = 0.15, 0.4
# A design with no answer is tried again with these shares of its new margins on limits.
_RETREATS = (0.4, 0.0)


def design_for_success(
    mission: MissionDefinition, solve: Solve, say: Callable[[str], None], workers: int | None
) -> Result:
    """The result, with its ``uncertainty``. It is ``unverified`` if the share is not reached."""
    check_flies(mission)
    say("First the nominal design")
    nominal = solve(Allowances().applied(mission), None)
    if not nominal.usable:
        return nominal
    with assessing(mission, workers) as assessor:
        try:
            return _RobustDesign(mission, solve, say, assessor).run(nominal)
        except NoCorridor as cause:
            message = f"The nominal design has no corridor in which to be guided. {cause}"
            return replace(nominal, status="unverified", message=message)


class _RobustDesign:
    def __init__(
        self, mission: MissionDefinition, solve: Solve, say: Callable[[str], None], assessor: Assessor
    ) -> None:
        assert mission.uncertainty.success is not None
        self._mission, self._solve, self._say, self._assessor = mission, solve, say, assessor
        self._success = mission.uncertainty.success
        self._failures = _AIMED * (1 - self._success)
        self._flights = max(math.ceil(round(_PER_FAILURE / (1 - self._success), 6)), _FEWEST)
        self._limits_fixed = False

    def run(self, nominal: Result) -> Result:
        allowances, rough = Allowances(), min(_ROUGH_FLIGHTS, self._flights)
        first = latest = self._assess(nominal, allowances, 0, rough)
        best, depth = (allowances, first), self._assessor.best_depth(first, self._failures)
        for _ in range(_ROUGH_ROUNDS):
            aim = None if depth is None else self._assessor.angle(latest.planner, depth)
            wanted = replace(self._revised(allowances, latest), aim=aim)
            if _agree(wanted, allowances, latest) or not (
                found := self._redesign(allowances, wanted, latest)
            ):
                break
            allowances, latest = found[0], self._assess(found[1], found[0], 0, rough)
            best = max((allowances, latest), best, key=lambda pair: pair[1].share)
        allowances, latest = (
            best if best[1].share > latest.share + 1 - self._success else (allowances, latest)
        )

        # Flights that have failed to verify a design are no longer fresh, and serve to size the next.
        if rough < self._flights:
            latest = self._assess(latest.design, allowances, 0, self._flights)
        tested = []
        for draws in range(1, _VERIFICATIONS + 1):
            before = latest
            found = self._redesign(allowances, self._revised(allowances, latest), latest)
            allowances, design = found or (allowances, latest.design)
            latest = self._assess(design, allowances, draws, self._flights)
            tested.append((allowances, latest))
            hopeless = latest.share < min(2 * self._success - 1, before.share + self._failures)
            if is_reached(latest, self._success) or hopeless or not found:
                break
        allowances, latest = max(tested, key=lambda pair: pair[1].share)
        return with_verdict(self._mission, latest, allowances, first, self._assessor.sigmas(latest.plan))

    def _assess(self, design: Result, allowances: Allowances, draws: int, flights: int) -> Assessment:
        found = self._assessor.assess(design, allowances.aim, draws, flights)
        self._say(
            f"Of {flights} {'fresh ' * bool(draws)}guided flights, {found.share:.1%} stay within this design"
        )
        return found

    def _revised(self, old: Allowances, seen: Assessment) -> Allowances:
        needs = thresholds(seen.rows, self._failures)
        new = revised(old, needs, seen.design.masses, seen.plan.reserve, seen.excesses)
        if self._limits_fixed:
            new = replace(new, margins=replace(new.margins, limits=old.margins.limits))
        if seen.plan.arcs[-1].lands and seen.summary["outcomes"]["fell"] > self._failures * len(seen.rows):
            new = replace(new, throttle=max(old.throttle - _THROTTLE_STEP, _LEAST_THROTTLE))
        return new

    def _redesign(
        self, old: Allowances, new: Allowances, seen: Assessment
    ) -> tuple[Allowances, Result] | None:
        """The optimum with new allowances, or failing that with as much of them as has an answer."""
        tried: list[Allowances] = []
        for allowances in (new, *(_retreated(old, new, share) for share in _RETREATS)):
            if allowances not in tried:
                tried.append(allowances)
                self._say("Designing again, with allowances for those flights")
                if (design := self._solve(allowances.applied(self._mission), seen.design)).usable:
                    return allowances, design
                self._limits_fixed = True
        return None


def _retreated(old: Allowances, new: Allowances, share: float) -> Allowances:
    """What only adds mass is kept. What may leave no flight at all is taken back toward the old."""
    before = old.margins.limits
    limits = {
        key: before.get(key, 0.0) + share * (margin - before.get(key, 0.0))
        for key, margin in new.margins.limits.items()
    }
    kept = replace(
        new, margins=Margins(new.margins.items, {key: margin for key, margin in limits.items() if margin})
    )
    return kept if share else replace(kept, aim=old.aim, throttle=old.throttle)


def _agree(new: Allowances, old: Allowances, seen: Assessment) -> bool:
    """Whether designing again would change little."""
    pairs = [(factor, old.margins.items.get(item, 1.0)) for item, factor in new.margins.items.items()]
    pairs += [(new.aim or 0.0, old.aim or 0.0), (new.throttle, old.throttle)]
    spent = seen.design.totals["delta_v"]
    pairs.append((spent + (new.reserve or 0.0), spent + (old.reserve or 0.0)))
    limits_kept = not seen.summary["broken_limits"] or new.margins.limits == old.margins.limits
    return limits_kept and all(math.isclose(one, other, rel_tol=_AGREED) for one, other in pairs)
