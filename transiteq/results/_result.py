"""The one result type of all methods."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from .._display import Block, Shown
from .._version import __version__
from ..certificates._certificate import Certificate
from ..scenario.transit._scenario import Scenario
from ..solvers._solution import Run
from ._exports import report_of, write_exports
from ._files import FORMAT_VERSION, read_folder, staged_output, write_folder
from ._operations import operator_totals, planning_tables
from ._record import CONVERGED, NOT_CONVERGED, Record, Summary, Tables
from ._road_view import link_blocks
from ._view import status_blocks, transit_blocks
from .region._view import MODEL, period_blocks


class Result(Record, Shown):
    """The outcome of one method on one scenario. It never changes: tables come as copies.

    A table that the method does not have is None.
    """

    def save(self, folder: str | os.PathLike[str], *, export: Sequence[str] | str = ()) -> None:
        """Write a result folder. It replaces an earlier result there, and no other file.

        ``export`` adds files in other formats: any of "html", "xlsx", "geojson" and "omx".
        """
        with staged_output(Path(folder)) as stage:
            if export:
                write_exports(self, [export] if isinstance(export, str) else export, stage)
            write_folder(self._summary, self._tables, self._certificate, stage)

    def to_html(self) -> str:
        """The planner's report: one page that needs no other file."""
        return report_of(self)

    def __repr__(self) -> str:
        return f"<Result of {self.method} on {self._summary['scenario']!r}: {self.status}>"

    def _blocks(self) -> list[Block]:
        if self.model == MODEL:
            return period_blocks(self)
        rest = link_blocks if self.segments is None else transit_blocks
        return status_blocks(self) + rest(self)


def read_result(folder: str | os.PathLike[str]) -> Result:
    """Open a result folder written by this or any earlier release."""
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
        "scenario": scenario.name,
        "model": model,
        "solver": solver,
        "status": CONVERGED if certificate.holds else NOT_CONVERGED,
        "iterations": run.iterations,
        "residual": certificate.residual,
        **run.details,
        "settings": dataclasses.asdict(scenario.settings),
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
