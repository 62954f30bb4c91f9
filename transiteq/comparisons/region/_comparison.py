"""One region under several waits, or by several solvers."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._display import Block, Heading, count, number, small
from ..._errors import InputError
from ..._progress import within
from ...assignment.region._run import chosen_solvers, run_region
from ...results._files import write_derived
from ...results._result import Result
from ...results._view import shortened
from ...results.region._folders import COMPARISON, staged
from ...results.region._periods import across, grid_across, status_grid, totals_across
from ...results.region._run import RegionResult
from ...results.region._view import by_mode, leg_names
from ...scenario.region._checks import halves
from ...scenario.region._files import RegionLike, as_region
from ...scenario.region._settings import WAITS
from .._side_by_side import Compared

_COMPARED = {"induced": "land_use", "price": "land_use", "load": "legs", "wait": "legs"}
_AGREE = 1e-6


class RegionComparison(Compared[RegionResult]):
    """Runs of one region: ``comparison["strict"]`` is the `RegionResult` of one wait or solver.

    Examples
    --------
    >>> import transiteq as te
    >>> te.compare_region("riverside", solvers="anderson")["anderson"].converged
    True
    """

    def __init__(self, runs: Mapping[str, RegionResult], refused: Sequence[str] = ()) -> None:
        self._runs, self._refused = dict(runs), list(refused)

    @property
    def periods(self) -> pd.DataFrame:
        """A row for each run and period: its status, and its totals."""
        table = pd.concat({name: run.periods for name, run in self.items()}, names=["run"])
        return table.reset_index(0).reset_index(drop=True)

    @property
    def agreement(self) -> pd.DataFrame:
        """Each solver against the first under the same wait: its largest relative differences."""
        first: dict[tuple[str, str], tuple[str, Result]] = {}
        rows = []
        for name, run in self.items():
            for code, result in run._solved.items():
                against, other = first.setdefault((_wait(result), code), (name, result))
                if other is not result:
                    found = {c: _apart(other, result, t, c) for c, t in _COMPARED.items()}
                    rows.append({"first": against, "second": name, "period": code, **found})
        return pd.DataFrame(rows, columns=["first", "second", "period", *_COMPARED])

    @property
    def findings(self) -> list[str]:
        """What the comparison shows, in plain words."""
        found = []
        for (first, second), rows in self.agreement.groupby(["first", "second"], sort=False):
            largest = rows[list(_COMPARED)].max().dropna()
            tol = max(self[name]._first.certificate.tol for name in (first, second))
            verdict = "agree" if largest.max() <= max(_AGREE, 1e3 * tol) else "DIFFER"
            found.append(
                f"{first} and {second} {verdict} over {count(len(rows), 'period')}. The largest "
                "relative differences: "
                f"{', '.join(f'{name} {small(value)}' for name, value in largest.items())}."
            )
        period, last = self._last()
        if len({_wait(run._first) for run in self.values()}) > 1:
            found += [_crowding(name, period, result) for name, result in last.items()]
        failed = [f"{name}: {run.message}" for name, run in self.items() if not run.converged]
        return found + failed + self._refused

    def to_html(self) -> str:
        """The report: one page that needs no other file."""
        from ...report._region import comparison_page

        status = status_grid(self.periods)
        return comparison_page(self._title(), *self._last(), self.findings, status, self._tables())

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write report.html, periods.csv, and a folder for each run with its periods."""
        with staged(Path(folder)) as stage:
            for name, run in self.items():
                run._write(stage / name, report=False)
            summary = {"scenario": self._title(), "folders": list(self)}
            tables = {"periods": self.periods, "agreement": self.agreement}
            filled = {name: table for name, table in tables.items() if len(table)}
            write_derived(stage, COMPARISON, summary, filled, self.to_html())

    def _title(self) -> str:
        return next(iter(self.values()))._name

    def _last(self) -> tuple[str, dict[str, Result]]:
        """The last of the periods that the most runs solved, and their results."""
        solved = [code for run in self.values() for code in run._solved]
        code = max(reversed(solved), key=solved.count, default="")
        return code, {name: run[code] for name, run in self.items() if code in run._solved}

    def _tables(self) -> list[Block]:
        period, last = self._last()
        blocks = [
            *grid_across("totals", totals_across(last)),
            *grid_across("share of trips, %", across(last, by_mode, "mode", "share %")),
            *grid_across("mean price", across(last, "sector_totals", "sector", "price")),
        ]
        legs = {name: r._tables["legs"] for name, r in last.items() if "legs" in r._tables}
        for title, column, factor in (("% of places", "occupancy", 100), ("wait, min", "wait", 60)):
            if legs:
                some = next(iter(legs.values())).dropna(subset="capacity")
                table = pd.DataFrame({name: rows[column] * factor for name, rows in legs.items()})
                table, note = shortened(table.loc[some.index], some["occupancy"], "fullest legs")
                blocks += grid_across(title, table.set_axis(leg_names(some.loc[table.index])), note)
        return [Heading(f"Period {period}"), *blocks] if blocks else []

    def _overview(self) -> list[Block]:
        return [Heading(self._title()), status_grid(self.periods), *self._tables()]


def compare_region(
    region: RegionLike = "riverside",
    waits: Sequence[str] | str | None = None,
    *,
    solvers: Sequence[str] | str | None = None,
    **options: Any,
) -> RegionComparison:
    """Run a region under several rules of waiting, or by several solvers.

    Parameters
    ----------
    region : Region, str or path
        A region, its folder, or the name of an example.
    waits : list of str, optional
        Any of ``"tranus"``, ``"queue"`` and ``"strict"``. By default all three, unless ``solvers``
        are given.
    solvers : list of str, optional
        Any of ``"anderson"``, ``"tranus"`` and ``"ipopt"``.
    **options
        Those of `solve_region`.

    Returns
    -------
    RegionComparison
        A run that fails is recorded with its status.

    Examples
    --------
    >>> import transiteq as te
    >>> list(te.compare_region("riverside", waits="queue"))
    ['queue']
    """
    names = [solvers] if isinstance(solvers, str) else list(solvers or [""])
    methods, options = chosen_solvers(names, options)
    loaded = as_region(region)
    rules = [waits] if isinstance(waits, str) else list(waits or (() if solvers else WAITS))
    if rules and not any(halves(p, loaded.settings)[1] for p in loaded._periods().values()):
        raise InputError("this run has no transport, and so no waits to compare. Compare solvers.")
    variants = {rule: loaded.replace(wait=rule) for rule in rules} or {"": loaded}
    runs, refused = {}, {}
    for rule, variant in variants.items():
        for method in methods:
            name = rule if rule and len(methods) == 1 else f"{rule}.{method.solver}".lstrip(".")
            try:
                with within(name):
                    runs[name] = run_region(variant, method, options)
            except InputError as error:
                refused[name] = error
    if not runs:
        raise next(iter(refused.values()))
    return RegionComparison(runs, [f"{name} was not run: {why}" for name, why in refused.items()])


def _wait(result: Result) -> str:
    return result._summary["settings"]["wait"]


def _apart(first: Result, second: Result, table: str, column: str) -> float:
    """Against the largest value of the same sector, or of all legs."""
    if table not in first._tables:
        return np.nan
    ours, theirs = first._tables[table], second._tables[table]
    if len(ours) != len(theirs):
        return np.inf
    size = ours[column].abs()
    size = size.groupby(ours["sector"]).transform("max") if "sector" in ours else size.max()
    return float(((ours[column] - theirs[column]).abs() / (size + 1e-200)).max())


def _crowding(name: str, period: str, result: Result) -> str:
    totals, legs = result._summary["totals"], result._tables["legs"]
    longest = legs["wait"].where(legs["boardings"] >= 0.5, 0.0).max()
    return (
        f"Under {name}, in {period}, the fullest leg carries {totals['max_occupancy']:.1%} of its "
        f"places, with {count(totals['overloaded_legs'], 'leg')} over capacity. The longest wait "
        f"is {number(60 * longest, 1)} min, and {totals['public_share']:.1%} of trips go by a "
        "public mode."
    )
