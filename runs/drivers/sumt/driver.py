"""Fiacco and McCormick's SUMT as an OpenMDAO driver."""

from skipstone.runs.drivers.adapter import BuiltInAdapter
from skipstone.runs.drivers.search.driver import SearchDriver
from skipstone.runs.drivers.search.program import DenseProgram, SearchExit, SearchTally
from skipstone.runs.drivers.sumt.method import sumt


class SumtDriver(SearchDriver):
    """Minimises a sequence of penalty functions, from inside the inequalities, with dense gradients.

    The start need not be feasible. An iteration is one quasi-Newton step, and costs one set of derivatives.
    Afterwards ``status`` is one of:

    - "converged": the constraints hold, and the objective's estimated relative error is within ``tolerance``.
    - "acceptable": they hold, but kinks or noise kept that error between ``tolerance`` and its square root.
    - "infeasible": no point met the constraints, and ``violation`` would go no lower.
    - "iteration_limit", "time_limit", "stopped" or "failed", with the best point found left in the model.

    ``multipliers`` and ``bound_multipliers`` mean what ``IpoptDriver``'s do.
    """

    # A penalty function is slow to meet many equalities, so a mission is given to it as one shot.
    needs_few_variables = True

    def search(self, program: DenseProgram, tally: SearchTally) -> SearchExit:
        return sumt(program, self.start, tally)


class SumtAdapter(BuiltInAdapter):
    title = "SUMT"
    driver_type = SumtDriver
    finest_tolerance = 1e-5
    usual_iterations = 2000
