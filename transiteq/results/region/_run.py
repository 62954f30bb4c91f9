"""A region's results over its periods."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ..._display import Block, Shown, count
from ..._errors import InputError, Problem, unknown
from ..._progress import warn
from ...scenario.region._region import Region
from .._exports import write_exports
from .._files import summary_in, write_derived, write_folder
from .._record import CONVERGED
from .._result import Result, read_result
from ._folders import RUN, staged
from ._periods import NOT_RUN, TABLES, headed, notes, period_grids, period_row, status_grid, trends


class RegionResult(Shown, Mapping[str, Result]):
    """A region over time, as `solve_region` and `read_region_result` give it.

    It maps the id of each period that was run to its `Result`, with or without a solution.

    Parameters
    ----------
    results : mapping of str to Result
        The periods that were run, in order.
    not_run : sequence of mappings
        For each other period, its row of `periods`.

    Examples
    --------
    >>> import transiteq as te
    >>> run = te.solve_region("riverside")
    >>> run.converged, list(run)
    (True, ['2025', '2030', '2035', '2030-metro', '2035-metro'])
    >>> run["2035"].table("links")["level_of_service"].max()
    'D'
    >>> run.table("sector_totals").query("sector == 'basic'")["production"].round().tolist()
    [24000.0, 25500.0, 27000.0, 25500.0, 27000.0]
    """

    def __init__(
        self, results: Mapping[str, Result], not_run: Sequence[Mapping[str, Any]] = ()
    ) -> None:
        self._results, self._not_run = dict(results), [dict(row) for row in not_run]
        self._solved = {code: result for code, result in results.items() if result.converged}
        self._first = next(iter(results.values()))

    def __getitem__(self, period: str) -> Result:
        if str(period) not in self._results:
            raise KeyError(f"{period} is not among the periods run: {', '.join(self._results)}")
        return self._results[str(period)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def __repr__(self) -> str:
        return f"<RegionResult of {self._name!r}, periods {', '.join(self)}: {self.status}>"

    @property
    def region(self) -> Region | None:
        """What was solved; None for a result read from a folder."""
        return self._first.scenario

    @property
    def status(self) -> str:
        """``converged`` if every period is; else the status of the first that is not."""
        failed = (result.status for result in self.values() if not result.converged)
        return next(failed, NOT_RUN if self._not_run else CONVERGED)

    @property
    def converged(self) -> bool:
        """Whether every period has a solution."""
        return self.status == CONVERGED

    @property
    def message(self) -> str:
        """Why some periods have no solution; empty if all have one."""
        failed = [result.message for result in self.values() if not result.converged]
        failed += [f"Period {row['period']} was not run. {row['message']}" for row in self._not_run]
        return " ".join(failed)

    @property
    def periods(self) -> pd.DataFrame:
        """A row for each period: its status, and its totals."""
        rows = [*map(period_row, self.values()), *self._not_run]
        table = pd.DataFrame(rows).astype({"iterations": "Int64"})
        return table[[*table.columns.drop("message"), "message"]]

    @property
    def findings(self) -> list[str]:
        """What failed, how the rest develops, and what a planner should know of it."""
        failed = [] if self.converged else [self.message]
        return failed + trends(self._solved) + notes(self)

    def table(self, name: str) -> pd.DataFrame | None:
        """One table of all solved periods, each row with its ``period``.

        Parameters
        ----------
        name : str
            Such as ``"land_use"``, ``"trips"``, ``"legs"``, ``"links"`` or ``"operator_accounts"``.

        Returns
        -------
        pandas.DataFrame or None
            None if no period has it, with a warning if no region could.
        """
        if name not in TABLES:
            warn(unknown("table", name, TABLES))
            return None
        parts = {c: r._tables[name] for c, r in self._solved.items() if name in r._tables}
        if not parts:
            return None
        return pd.concat(parts, names=["period"]).reset_index(0).reset_index(drop=True)

    def to_html(self) -> str:
        """The report: one page that needs no other file."""
        from ...report._region import region_page

        return region_page(self, self._headline(), self.findings, status_grid(self.periods))

    def save(
        self,
        folder: str | os.PathLike[str],
        *,
        report: bool = True,
        export: Sequence[str] | str = (),
    ) -> None:
        """Write a folder for each period, periods.csv and report.html, replacing an earlier run.

        A period that found no solution leaves only its summary, history and diagnosis.

        Parameters
        ----------
        folder : str or path
            A new folder, or one that holds an earlier run. Your own files in it stay.
        report : bool
            Whether to draw report.html, which takes a few seconds.
        export : str or sequence of str
            ``"xlsx"`` adds a workbook to each period.

        Raises
        ------
        InputError
            If the folder holds other results, or a solved run while this one solved no period.
        """
        with staged(Path(folder)) as stage:
            self._write(stage, report, [export] if isinstance(export, str) else export)

    @property
    def _name(self) -> str:
        return self._first._summary["scenario"]

    def _write(self, folder: Path, report: bool, export: Sequence[str] = ()) -> None:
        folder.mkdir(exist_ok=True)
        for code, result in self.items():
            (folder / code).mkdir()
            write_exports(result, export, folder / code)
            write_folder(result._summary, result._tables, result.certificate, folder / code)
        summary = {
            "scenario": self._name,
            "solver": self._first.solver,
            "status": self.status,
            "message": self.message,
            "folders": list(self),
            "not_run": self._not_run,
        }
        page = self.to_html() if report else ""
        write_derived(folder, RUN, summary, {"periods": self.periods}, page)

    def _headline(self) -> str:
        sizes = {"zone": "zones", "sector": "sector_totals", "link": "links"}
        tables = self._first._tables
        parts = [count(len(tables[name]), word) for word, name in sizes.items() if name in tables]
        parts.append(count(len(self) + len(self._not_run), "period"))
        return f"{self._name}: {', '.join(parts)}, by the solver {self._first.solver}."

    def _blocks(self) -> list[Block]:
        tables = [self._headline(), status_grid(self.periods), *period_grids(self._solved)]
        return tables + headed("Findings", self.findings)


def read_region_result(folder: str | os.PathLike[str]) -> RegionResult:
    """Open the saved run of a region. For one period's folder, use `read_result`.

    Parameters
    ----------
    folder : str or path
        What `RegionResult.save` or ``transiteq region --out`` wrote.

    Returns
    -------
    RegionResult

    Examples
    --------
    >>> import transiteq as te
    >>> te.solve_region("riverside").save("run", report=False)
    >>> te.read_region_result("run").status
    'converged'
    """
    summary = summary_in(Path(folder)) or {}
    if summary.get("made_by") != RUN or not summary.get("folders"):
        message = "is not the run of a region. Give a folder made by transiteq region --out."
        raise InputError(Problem(message, os.fspath(folder)))
    results = {code: read_result(Path(folder) / code) for code in map(str, summary["folders"])}
    return RegionResult(results, summary.get("not_run", ()))
