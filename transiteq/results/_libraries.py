"""The versions that a summary records, so that its figures can be reproduced."""

from __future__ import annotations

import platform
import sys

# Those that can change a figure. One that this process never loaded had no part in it.
_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "pyomo.version", "casadi", "cyipopt")


def library_versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for name in _LIBRARIES:
        if version := getattr(sys.modules.get(name), "__version__", None):
            found[name.partition(".")[0]] = str(version)
    if "highspy" in sys.modules:  # which does not know its own
        from importlib.metadata import version as installed

        found["highspy"] = installed("highspy")
    return found
