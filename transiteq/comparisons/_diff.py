"""`diff`: find out what the two sides are, solve them if need be, and set them side by side."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .._errors import InputError, Problem
from .._models import USER_EQUILIBRIUM
from ..assignment._family import chosen_methods
from ..assignment._methods import DEFAULT_MODEL, METHODS, find_method
from ..assignment._options import warn_of_unused_settings
from ..assignment._road import as_road_scenario, solve_road
from ..results._files import summary_in
from ..scenario._examples import example_folders
from ..scenario._parsers import parse_settings
from ..scenario.region._files import names_a_region
from ..scenario.road._scenario import RoadScenario
from ..scenario.tables._tables import table_paths
from ..scenario.transit._folder import as_scenario
from ..scenario.transit._scenario import Scenario
from ..scenario.transit._settings import Settings
from ._derived import solution
from ._difference import Difference
from .appraisal._equal_terms import solve_both
from .region._difference import RegionDifference, is_regional
from .road._difference import RoadDifference
from .studies._road import names_a_road


@contextmanager
def warning_once() -> Iterator[None]:
    """The two sides share most of their inputs, and so most of their warnings."""
    show, shown = warnings.showwarning, set()

    def once(message: Any, *arguments: Any, **more: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            show(message, *arguments, **more)

    warnings.showwarning = once
    try:
        yield
    finally:
        warnings.showwarning = show


def diff(
    before: Any,
    after: Any,
    model: str | None = None,
    solver: str | None = None,
    *,
    annual_factor: float | None = None,
    **options: Any,
) -> Difference | RoadDifference | RegionDifference:
    """Say what changes from one scenario or result to another, and who gains.

    Two transit scenarios are solved on equal terms: with the same choice sets, the first's
    connectors and cost of giving up, and a cost for every pair on both sides. Two results are
    taken as they are. Rows are matched by their ids.

    Parameters
    ----------
    before, after : Scenario, RoadScenario, Result, RegionResult, str or path
        Two of a kind, as objects or folders: scenarios or results of transit or of roads, periods
        of a region, or whole runs of a region.
    model, solver : str, optional
        For scenarios, as in `solve` or `solve_road`.
    annual_factor : float, optional
        How many times a year the modelled hour or peak counts. By default, the setting.
    **options
        For scenarios, those of `solve`, such as ``tol``.

    Returns
    -------
    Difference, RoadDifference or RegionDifference
        It prints its findings, and ``save(folder)`` writes its tables and a report.

    Raises
    ------
    NoSolutionError, NotConvergedError
        If a scenario has no solution, or none was found.

    Examples
    --------
    >>> import transiteq as te
    >>> today = te.load("fictitious-2")
    >>> change = te.diff(today, today.replace(frequency_factor=2), model="logit")
    >>> change.gain > 0
    True
    """
    problems: list[Problem] = []
    annual = parse_settings({"annual_factor": annual_factor}, problems, kind=Settings)
    if problems:
        raise InputError(problems)
    scenarios = [is_scenario(side) for side in (before, after)]
    if all(scenarios) and any(map(names_a_road, (before, after))):
        _refuse_annual(annual_factor)
        roads = as_road_scenario(before), as_road_scenario(after)
        trips = [road.demand.query("trips > 0").drop(columns="trips") for road in roads]
        options["all_pairs"] = not trips[0].equals(trips[1])
        model = model or USER_EQUILIBRIUM
        return _solved_here(
            RoadDifference(*(solve_road(r, model, solver, **options) for r in roads))
        )
    if all(scenarios):
        name = find_method(model or DEFAULT_MODEL, solver).name
        (method,), options = chosen_methods(name, options, METHODS)
        with warning_once():
            sides = as_scenario(before), as_scenario(after)
            for side in sides:
                warn_of_unused_settings(side, [method])
            first, second = solve_both(*sides, method, options)
        return _solved_here(Difference(first, second, annual["annual_factor"]))
    if any(scenarios):
        _require_there(after if scenarios[0] else before)
        raise InputError("one is a scenario, and the other is not. Give two of a kind.")
    if any(value is not None for value in (model, solver, *options.values())):
        raise InputError("these are results, solved already. To choose how, give the scenarios.")
    if is_regional(before) or is_regional(after):
        _refuse_annual(annual_factor)
        return RegionDifference(before, after)
    first, second = (solution(side, "diff", ("sections",)) for side in (before, after))
    if (first.segments is None) != (second.segments is None):
        raise InputError("one result is a road's, and the other is not. Give two of a kind.")
    if first.segments is None:
        _refuse_annual(annual_factor)
        return RoadDifference(first, second)
    return Difference(first, second, annual["annual_factor"])


def _solved_here(found: Any) -> Any:
    found._equal_terms = True
    return found


def _refuse_annual(annual_factor: float | None) -> None:
    if annual_factor is not None:
        raise InputError("annual_factor is for transit. Leave it out.")


def is_scenario(source: Any) -> bool:
    if not isinstance(source, str | os.PathLike):
        return isinstance(source, Scenario | RoadScenario)
    path = Path(source)
    if summary_in(path) is not None:
        return False
    if names_a_region(source):
        raise InputError(f"'{source}' is a region. Run it, and give diff two periods or two runs.")
    if not path.exists():
        return os.fspath(source) in example_folders()
    holds = (path / "scenario.toml").is_file() or bool(table_paths(path, "lines"))
    return path.is_file() or holds or names_a_road(source)


def _require_there(source: Any) -> None:
    if isinstance(source, str | os.PathLike) and not Path(source).exists():
        raise InputError(Problem("does not exist. Give a scenario's folder.", os.fspath(source)))
