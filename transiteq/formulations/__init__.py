"""Each model as algebra: Pyomo only, no solving and no files."""

import importlib
import sys
import types


def _import_pyomo() -> None:
    """Import Pyomo without the half second it spends preloading scipy.stats for others' sake.

    SciPy still loads that module for whoever first uses it.
    """
    if "pyomo" not in sys.modules and "scipy.stats" not in sys.modules:
        importlib.import_module("scipy")
        sys.modules["scipy.stats"] = types.ModuleType("scipy.stats")
        try:
            importlib.import_module("pyomo.common.dependencies")
        finally:
            del sys.modules["scipy.stats"]


_import_pyomo()
