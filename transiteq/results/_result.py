"""The one result type of all methods."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from .._display import Block, Shown
from .._errors import unknown
from .._progress import warn
from .._version import __version__
from ..certificates._certificate import Certificate
from ..scenario.transit._folder import inputs_of, with_way_to_base
from ..scenario.transit._scenario import Scenario
from ..solvers._solution import Run
from ._exports import report_of, write_exports
from ._files import FORMAT_VERSION, read_folder, staged_output, write_folder
from ._libraries import library_versions
from ._operations import operator_totals, planning_tables
from ._record import CONVERGED, NOT_CONVERGED, Record, Summary, Tables
from ._road_view import link_blocks
from ._view import status_blocks, transit_blocks
from .region._periods import TABLES as PERIOD_TABLES
from .region._view import MODEL, period_blocks

_TABLES = (
    *("routes", "segments", "link_loads", "sections", "pairs", "transfers", "unassigned"),
    *("line_totals", "group_totals", "stop_totals", "zone_totals", "class_totals", "connectors"),
    *("segment_slices", "stop_slices", "route_slices", "bottlenecks", "uncarried"),
)


class Result(Record, Shown):
    """The outcome of one method on one scenario: a summary, tables and a certificate.

    It comes from `solve`, `solve_road` or `read_result`, or is a part of a comparison or of a
    region's run. It never changes: its tables are pandas DataFrames that come as copies. A table
    that the method does not have is None. Printing a result gives its main figures.

    Examples
    --------
    >>> import transiteq as te
    >>> result = te.solve("fictitious-2", model="boarding")
    >>> result.status
    'converged'
    >>> result.line_totals.set_index("line").loc["L1", "peak_load"].round().item()
    500.0
    """

    def table(self, name: str) -> pd.DataFrame | None:
        """A copy of any of the result's tables, by name.

        Parameters
        ----------
        name : str
            That of the table's file, without ".csv".

        Returns
        -------
        DataFrame or None
            None if this result lacks the table. A name that no result has also gives a warning.

        Examples
        --------
        >>> import transiteq as te
        >>> len(te.solve("fictitious-2").table("line_totals"))
        5
        """
        if name not in (*self._tables, *_TABLES, *PERIOD_TABLES):
            warn(unknown("table", name, [own for own in self._tables if not own.startswith("_")]))
        return self._table(name)

    def save(self, folder: str | os.PathLike[str], *, export: Sequence[str] | str = ()) -> None:
        """Write a result folder, with a CSV file for each table and summary.json.

        Parameters
        ----------
        folder : str or path
            It is made if need be. An earlier result there is replaced, and other files are kept.
        export : str or list of str
            More formats: "html" for the planner's report, "xlsx" for a workbook, "geojson" for map
            layers, and "omx" for matrices of times and costs.

        Raises
        ------
        InputError
            If the folder holds a scenario or another command's output, or cannot be written. It
            is then left as it was.

        Examples
        --------
        >>> import transiteq as te
        >>> te.solve("fictitious-2").save("result", export=["html", "xlsx"])
        """
        with staged_output(Path(folder)) as stage:
            if export:
                write_exports(self, [export] if isinstance(export, str) else export, stage)
            summary = with_way_to_base(self._summary, Path(folder))
            write_folder(summary, self._tables, self._certificate, stage)

    def to_html(self) -> str:
        """The planner's report, with totals, a map and the fullest lines.

        Returns
        -------
        str
            A whole page that needs no other file.

        Examples
        --------
        >>> import transiteq as te
        >>> "Fullest lines" in te.solve("fictitious-2").to_html()
        True
        """
        return report_of(self)

    def __repr__(self) -> str:
        return f"<Result of {self.method} on {self._summary['scenario']!r}: {self.status}>"

    def _blocks(self) -> list[Block]:
        if self.model == MODEL:
            return period_blocks(self)
        rest = link_blocks if self.segments is None else transit_blocks
        return status_blocks(self) + rest(self)


def read_result(folder: str | os.PathLike[str]) -> Result:
    """Open a result folder written by this or any earlier release.

    Parameters
    ----------
    folder : str or path
        What ``transiteq solve --out``, ``transiteq road --out`` or `Result.save` wrote, or the
        folder of one period of a region.

    Returns
    -------
    Result
        With the same numbers and ids as were saved. Its ``scenario`` is None.

    Raises
    ------
    InputError
        If the folder is not a result, or is damaged or incomplete.

    Examples
    --------
    >>> import transiteq as te
    >>> te.solve("fictitious-2", model="boarding").save("stored")
    >>> te.read_result("stored").method
    'boarding:newton'
    """
    return Result(*read_folder(Path(folder)))


def make_result(
    scenario: Any,
    model: str,
    solver: str,
    run: Run,
    certificate: Certificate,
    tables: Tables,
    facts: Summary,
    route_seconds: float = 0.0,
    history: Callable[[], pd.DataFrame] | None = None,
) -> Result:
    """Put a judged run together. ``facts`` go into the summary, and may give a failure's cause."""
    summary = {
        "format_version": FORMAT_VERSION,
        "transiteq": __version__,
        "versions": library_versions(),
        "scenario": scenario.name,
        "model": model,
        "solver": solver,
        "status": CONVERGED if certificate.holds else NOT_CONVERGED,
        "iterations": run.iterations,
        "residual": certificate.residual,
        **run.details,
        "settings": dataclasses.asdict(scenario.settings),
        **inputs_of(scenario),
        "seconds": {
            "routes": route_seconds,
            "build": run.build_seconds,
            "solve": run.solve_seconds,
        },
    }
    if not certificate.holds:
        worst = certificate.worst.sort_values("error", kind="stable").iloc[-1]
        summary["message"] = (
            f"{model}:{solver} found no solution{': ' + run.stopped if run.stopped else ''}. Its "
            f"last iterate misses the conditions by {certificate.residual:.2g}, against a "
            f"tolerance of {certificate.tol:g} ({worst.condition}, at {worst.row}: {worst.found})."
        )
    facts = dict(facts)
    if hint := facts.pop("hint", ""):
        summary["message"] += f" {hint}"
    if isinstance(scenario, Scenario) and "line_totals" in tables:
        hours = (summary | facts).get("peak", {}).get("minutes", 60) / 60
        tables = {**tables, **planning_tables(scenario, tables, hours)}
        facts["operator"] = operator_totals(tables["line_totals"])
    parts: Any = {**tables, "history": history or pd.DataFrame(run.history)}
    return Result(summary | facts, parts, certificate, scenario)
