"""What `PatternSearchDriver` and `SumtDriver` share: their options, and a run from start to finish."""

from typing import Any

import numpy as np
import openmdao.api as om

from skipstone.runs.drivers.base import FlatDriver
from skipstone.runs.drivers.search.program import Array, DenseProgram, SearchExit, SearchPoint, SearchTally


class SearchDriver(FlatDriver):
    """Runs the method that a subclass gives as ``search`` on the OpenMDAO problem.

    ``multipliers`` and ``bound_multipliers`` are empty unless the method has found them.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.multipliers: dict[str, Array] = {}
        self.bound_multipliers: dict[str, Array] = {}

    def declare_options(self) -> None:
        declare = self.options.declare
        declare("max_iterations", 3000, types=int, lower=1, desc="The most iterations.")
        declare(
            "tolerance",
            1e-6,
            types=float,
            lower=1e-14,
            upper=0.1,
            desc="The most by which a scaled constraint may be missed, and the precision sought.",
        )
        declare("time_limit", None, types=(int, float), lower=0, allow_none=True, desc="The most seconds.")
        declare(
            "on_iteration",
            None,
            recordable=False,
            desc="Called as (iteration, objective, infeasibility), in driver scaling. True stops the run.",
        )

    def search(self, program: DenseProgram, tally: SearchTally) -> SearchExit:
        """Minimise the program from ``start``."""
        raise NotImplementedError

    def optimize(self) -> None:
        design, constraints, options = self.design, self.constraints, self.options
        self.multipliers, self.bound_multipliers = {}, {}
        program = DenseProgram(
            self.evaluate,
            (design.lower, design.upper),
            (constraints.lower, constraints.upper),
            self._derivatives,
        )
        tally = SearchTally(
            tolerance=options["tolerance"],
            max_iterations=options["max_iterations"],
            time_limit=np.inf if options["time_limit"] is None else options["time_limit"],
            on_iteration=self._report,
            iterations=self.iterations,
        )
        try:
            outcome = self.search(program, tally)
        except KeyboardInterrupt:
            self._leave(SearchExit("stopped", tally.best))
            raise
        if outcome.multipliers is not None and outcome.bound_multipliers is not None:
            unscale = -1 / self.objective.scaler
            self.multipliers = constraints.by_name(unscale * outcome.multipliers * constraints.scaler)
            self.bound_multipliers = design.by_name(unscale * outcome.bound_multipliers * design.scaler)
        self._leave(outcome)
        if outcome.point is not None:
            self.record(outcome.point.x)

    def _derivatives(self, x: Array) -> tuple[Array, Array] | None:
        try:
            return self.gradients(x)
        except om.AnalysisError:
            return None

    def _report(self, iteration: int, point: SearchPoint) -> bool:
        self.iterations = iteration
        self.record(point.x)
        listener = self.options["on_iteration"]
        return listener is not None and bool(listener(iteration, point.objective, point.violation))

    def _leave(self, outcome: SearchExit) -> None:
        self.status = outcome.status
        self.finish(self.start if outcome.point is None else outcome.point.x)
        # A model with a solver in it need not repeat itself to the last digit, hence the one per cent.
        if self.succeeded and self.violation > 1.01 * self.options["tolerance"]:
            self.status = "failed"
