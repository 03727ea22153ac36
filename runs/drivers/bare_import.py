"""Importing this module first spares OpenMDAO's own import that of matplotlib, a third of the whole.

OpenMDAO's driver for modOpt notes matplotlib's backend so that modOpt cannot change it, and the search for a
backend loads all of pyplot. It does without if matplotlib seems absent, and without modOpt nothing is lost.
"""

import sys
from contextlib import suppress
from importlib import import_module
from importlib.util import find_spec


def _import_without_matplotlib() -> None:
    if "matplotlib" in sys.modules or "openmdao.api" in sys.modules or find_spec("modopt"):
        return
    # All that the driver imports comes first, so that no other module can find matplotlib missing.
    import_module("openmdao.core.problem")
    if "matplotlib" not in sys.modules:
        sys.modules["matplotlib"] = None  # type: ignore[assignment]
        try:
            with suppress(ImportError):
                import_module("openmdao.drivers.modopt_driver")
        finally:
            del sys.modules["matplotlib"]


_import_without_matplotlib()
