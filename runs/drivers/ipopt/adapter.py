"""What IPOPT is told for one run on a mission."""

from typing import Any

import openmdao.api as om

from skipstone.models.transcription.shooting.shot import ShotComponent
from skipstone.runs.drivers.adapter import BuiltInAdapter, DriverSettings
from skipstone.runs.drivers.ipopt.driver import IpoptDriver

# A shot's second derivatives cost a set of first ones for each design variable, which pays for only so many.
_FEW_VARIABLES = 16

# A scaled mission whose steps need more damping than this has lost its multipliers, and is best restored.
_MOST_DAMPING = 1e10

# IPOPT would otherwise push a start that is near the answer well away from its bounds.
_NEAR = {
    "bound_push": 1e-5,
    "bound_frac": 1e-5,
    "slack_bound_push": 1e-5,
    "slack_bound_frac": 1e-5,
    "bound_mult_init_method": "mu-based",
}


class IpoptAdapter(BuiltInAdapter):
    title = "IPOPT"
    driver_type = IpoptDriver
    has_hessian = is_quick = True
    finest_tolerance = 1e-6
    usual_iterations = 500

    def options(self, problem: om.Problem, settings: DriverSettings) -> dict[str, Any]:
        asked = {"mu_init": settings.barrier, "theta_max_fact": settings.violation_bound}
        asked["max_hessian_perturbation"] = _MOST_DAMPING
        own = {name: value for name, value in asked.items() if value} | (_NEAR if settings.near else {})
        warm = "fitted" if settings.warm_start and settings.near else settings.warm_start
        options = super().options(problem, settings) | {"warm_start": warm, "ipopt": own}
        if self._hessian_is_dear(problem.model):
            return options | {"hessian": "limited_memory", "ipopt": own | {"limited_memory_max_history": 100}}
        iterations = self.solver.max_iterations or settings.iterations
        return options | {"max_iterations": iterations, "tolerance": settings.tolerance}

    def release(self, problem: om.Problem) -> None:
        if isinstance(problem.driver, IpoptDriver):
            problem.driver.release()

    def _hessian_is_dear(self, model: om.Group) -> bool:
        if self.solver.transcription != "shooting":
            return False
        shots = any(not hasattr(shot, "weighted_hessian") for shot in model.system_iter(typ=ShotComponent))
        return shots and sum(meta["size"] for meta in model.get_design_vars().values()) > _FEW_VARIABLES
