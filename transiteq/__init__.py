"""Transit assignment with strict vehicle capacities.

The public API is what this module exports. Modules whose names start with an underscore are
private. Names are imported on first use, so that the command line starts at once.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ._errors import (
    InputError,
    NoSolutionError,
    NotConvergedError,
    Problem,
    SolveError,
    TransiteqError,
    TransiteqWarning,
)
from ._version import __version__

_LAZY = {
    "scenario._examples": ("copy_example", "list_examples"),
    "scenario._folder": ("load",),
    "scenario._scenario": ("Scenario",),
    "scenario._settings": ("Settings",),
    "scenario._demand_files": ("read_demand",),
    "scenario._gtfs": ("import_gtfs",),
    "scenario._road": ("RoadScenario", "load_road"),
    "comparisons._calibration": ("calibrate_road",),
    "comparisons._figures": (
        *("plot_convergence", "plot_load_profile", "plot_multipliers", "plot_network"),
        *("plot_occupancy", "plot_who_pays"),
    ),
    "comparisons._proof": ("Proof", "proof"),
    "comparisons._road_comparison": ("RoadComparison", "compare_road"),
    "comparisons._road_solve": ("solve_road",),
    "comparisons._study": ("study",),
    "comparisons._study_figures": ("plot_study",),
    "comparisons._certificate": ("Certificate",),
    "comparisons._check": ("check",),
    "comparisons._comparison": ("Comparison", "compare"),
    "comparisons._pyomo": ("build_model", "extract_result", "solve_model"),
    "comparisons._result": ("Result", "read_result"),
    "comparisons._solve": ("solve",),
}
_HOME = {name: module for module, names in _LAZY.items() for name in names}


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'transiteq' has no attribute '{name}'")
    return getattr(importlib.import_module(f".{_HOME[name]}", __name__), name)
