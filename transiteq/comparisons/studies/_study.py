"""Scenarios, settings and methods in a grid, one tidy row for each run."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ..._display import listing
from ..._errors import InputError
from ..._models import STRICT_MODELS
from ...assignment._methods import METHODS
from ...assignment._options import warn_of_unused_settings
from ...assignment._own import Own, run_any
from ...network.transit._counts import Counts, read_counts
from ...network.transit._matching import TableLike
from ...network.transit._network import network_of
from ...results._observed import modelled, scores
from ...results._performance import SCENARIO
from ...results._result import Result
from ...scenario.region._files import names_a_region
from ...scenario.transit._folder import as_scenario
from ...scenario.transit._settings import Settings
from .._tuned import chosen_transit
from ._files import MEASURES, Row, digest_of, transit_journal
from ._grid import VARIABLE_OPTIONS, Point, checked_grid, fill, outcome, points


def study(
    scenario: Any,
    vary: Mapping[str, Iterable[Any]] | None = None,
    methods: Any = None,
    *,
    counts: TableLike | None = None,
    repeats: int = 1,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Run each method on each scenario, at each combination of the values in ``vary``.

    Parameters
    ----------
    scenario : Scenario, RoadScenario, Region, str, path, list or dict
        One scenario or region. Or several scenarios of one kind, as a list or by their names; the
        table then has a ``scenario`` column.
    vary : dict, optional
        The values of each setting to vary, or of ``tol``, ``exponent`` or ``max_iterations``.
    methods : list, optional
        As for `compare`. For a region they are its solvers. By default: the three strict models,
        the user equilibrium of a road, or a region's fastest solver.
    counts : pandas.DataFrame, str or path, optional
        As for `compare`. Each transit run then has its fit to them all: ``correlation``, ``wape``,
        the mean ``geh``, and ``geh_under_5``, in percent.
    repeats : int
        How often to do each run, for timing. Above 1, the table has a ``repeat`` column.
    out : str or path, optional
        A folder where rows are saved as they come, with figures at the end. A second call does
        only the runs that are missing.
    jobs : int, optional
        Local processes; by default, one a core. With 1, all runs stay in this process.
    executor : concurrent.futures.Executor, optional
        Run on this instead.
    scheduler : str, optional
        Or on the Dask scheduler at this address.
    **options
        Those of `solve`, for the methods that take them.

    Returns
    -------
    pandas.DataFrame
        A row for each run, and for each period of a region. A run that fails has its ``status``.

    Examples
    --------
    >>> import transiteq as te
    >>> table = te.study("fictitious-2", {"capacity_factor": [1, 2]}, "boarding", jobs=1)
    >>> table["overloaded_segments"].tolist(), (table["delay"] > 1).tolist()
    ([0, 0], [True, False])
    """
    from ._road import as_road_scenario, names_a_road, road_study

    folder, workers = None if out is None else Path(out), (jobs, executor, scheduler)
    several = isinstance(scenario, Iterable) and not isinstance(scenario, str | pd.DataFrame)
    if several and not isinstance(scenario, Mapping):
        scenario = list(scenario)
    sources = list(scenario.values()) if isinstance(scenario, Mapping) else scenario
    sources = sources if several else [scenario]
    if not sources:
        raise InputError("give at least one scenario.")
    if counts is not None and any(names_a_region(s) or names_a_road(s) for s in sources):
        raise InputError("a study takes counts for transit scenarios, not for roads or regions.")
    if any(map(names_a_region, sources)):
        from ._region import region_study

        if several:
            raise InputError("a study takes one region. Give its policies periods of their own.")
        return region_study(scenario, vary or {}, methods, repeats, folder, workers, options)

    road = names_a_road(sources[0])
    loaded = [as_road_scenario(source) if road else as_scenario(source) for source in sources]
    names = list(map(str, scenario)) if isinstance(scenario, Mapping) else _names(loaded, sources)
    scenarios = dict(zip(names if several else [""], loaded, strict=True))
    return (road_study if road else partial(_transit_study, counts))(
        scenarios, vary or {}, methods, repeats, folder, workers, options
    )


def _names(scenarios: list[Any], sources: list[Any]) -> list[str]:
    """Folders with the same name are told apart by their paths."""
    uses = Counter(scenario.name for scenario in scenarios)
    names = [
        os.fspath(source) if uses[own.name] > 1 and isinstance(source, str | Path) else own.name
        for own, source in zip(scenarios, sources, strict=True)
    ]
    if twice := [name for name, times in Counter(names).items() if times > 1]:
        raise InputError(
            f"several scenarios are named {listing(twice)}. Give each once, with its own name."
        )
    return names


def _transit_study(
    counts: TableLike | None,
    scenarios: dict[str, Any],
    vary: Mapping[str, Any],
    methods: Any,
    repeats: int,
    folder: Path | None,
    workers: tuple[Any, ...],
    options: Mapping[str, Any],
) -> pd.DataFrame:
    first = next(iter(scenarios.values()))
    chosen, options = chosen_transit(first, STRICT_MODELS if methods is None else methods, options)
    if len(scenarios) > 1 and any(isinstance(m, Own) and m.claim is not None for m in chosen):
        raise InputError("a finished result belongs to one scenario. For several, give a function.")
    grid = checked_grid(vary, chosen, Settings, METHODS)
    for scenario in scenarios.values():
        network_of(scenario)  # refuse a scenario with no trips once, not in every run
        warn_of_unused_settings(scenario, chosen, [k for k in grid if k not in VARIABLE_OPTIONS])
    counted = {} if counts is None else {n: read_counts(counts, s) for n, s in scenarios.items()}
    given = {"counts": digest_of((), [next(iter(counted.values())).table])} if counted else {}
    journal, scenarios = transit_journal(folder, scenarios, list(grid), {**options, **given})
    runs = points(scenarios, grid, chosen, repeats)
    return fill(journal, runs, partial(_rows, options, counted), workers)


def _rows(options: Mapping[str, Any], counted: Mapping[str, Counts], run: Point) -> list[Row]:
    result: Result = run_any(run.variant(), run.method, {**options, **run.options})
    row = outcome(result)
    if result.converged:
        summary = result.summary
        summary |= {"delay": 0.0, **summary["passenger_minutes"]}
        summary["max_occupancy"] = float(result.segments["occupancy"].max())
        row |= {name: summary[name] for name in (*MEASURES, "crowding") if name in summary}
        if "peak" in summary:
            row["hours"] = summary["peak"]["minutes"] / 60
        if counts := counted.get(run.parts[0][SCENARIO]):
            row |= scores(modelled(result, counts), counts.values, result.certificate.tol)
    return [row]
