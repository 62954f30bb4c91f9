"""A grid of settings and methods, one tidy row for each run."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ..._models import STRICT_MODELS
from ...assignment._methods import Method, find_method
from ...assignment._options import warn_of_unused_settings
from ...assignment._own import chosen_with_own, run_any
from ...network.transit._network import network_of
from ...scenario.region._files import names_a_region
from ...scenario.region._region import Region
from ...scenario.transit._folder import ScenarioLike, as_scenario
from ...scenario.transit._scenario import Scenario
from ...scenario.transit._settings import Settings
from ._files import MEASURES, Row, transit_journal
from ._grid import VARIABLE_OPTIONS, Point, checked_grid, fill, points


def study(
    scenario: ScenarioLike | Region,
    vary: Mapping[str, Iterable[Any]] | None = None,
    methods: Any = None,
    *,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Run each method at each combination of the values in ``vary``; return a row for each run.

    Methods are as for `compare`. A run that fails is a row with its status. For a region, methods
    are its solvers, and each period has a row.

    With ``out``, rows are saved as they come, with figures at the end, and a second call does only
    the runs that are missing. Work goes to ``jobs`` local processes, to any ``executor``, or to
    the Dask ``scheduler`` at an address.
    """
    folder, workers = None if out is None else Path(out), (jobs, executor, scheduler)
    if names_a_region(scenario):
        from ._region import region_study

        return region_study(scenario, vary or {}, methods, folder, workers, options)
    assert not isinstance(scenario, Region)
    loaded = as_scenario(scenario)
    chosen, options = chosen_with_own(
        loaded, STRICT_MODELS if methods is None else methods, options
    )
    named = [m if isinstance(m, Method) else find_method(m.model) for m in chosen]
    grid = checked_grid(vary or {}, named, Settings)
    network_of(loaded)  # refuse a scenario with no trips once, not in every run
    warn_of_unused_settings(loaded, chosen, also=[k for k in grid if k not in VARIABLE_OPTIONS])
    journal, loaded = transit_journal(folder, loaded, list(grid), options)
    return fill(journal, points(grid, chosen), partial(_rows, loaded, options), workers)


def _rows(scenario: Scenario, options: Mapping[str, Any], run: Point) -> list[Row]:
    result = run_any(scenario.replace(**run.settings), run.method, {**options, **run.options})
    row = {
        "status": result.status,
        "iterations": result.iterations,
        "residual": result.residual,
        "seconds": result.seconds["solve"],
        "message": result.message,
    }
    if result.converged:
        summary = result.summary
        summary |= {"delay": 0.0, **summary["passenger_minutes"]}
        summary["max_occupancy"] = float(result.segments["occupancy"].max())
        row |= {name: summary[name] for name in MEASURES}
    return [row]
