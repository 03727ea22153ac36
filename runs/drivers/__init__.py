"""OpenMDAO drivers, for a mission or for any other problem."""

from skipstone.runs.drivers import bare_import  # noqa: F401
from skipstone.runs.drivers.ipopt.driver import IpoptDriver

__all__ = ["IpoptDriver"]
