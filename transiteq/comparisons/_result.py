"""The one result type of all methods."""

from __future__ import annotations

import copy
import dataclasses
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from .._display import Block, Shown
from .._output import staged_folder
from .._version import __version__
from ..solvers._solution import Run
from ._certificate import Certificate
from ._result_files import (
    FORMAT_VERSION,
    earlier_output,
    read_folder,
    require_no_scenario,
    write_folder,
)

CONVERGED, NOT_CONVERGED, NO_SOLUTION = "converged", "not-converged", "no-solution"


class Result(Shown):
    """The outcome of one method on one scenario. It never changes: tables come as copies.

    A table that the method does not have is None.
    """

    def __init__(
        self,
        summary: Mapping[str, Any],
        tables: Mapping[str, pd.DataFrame],
        certificate: Certificate,
        scenario: Any = None,
    ) -> None:
        self._summary, self._tables = dict(summary), dict(tables)
        self._certificate, self._scenario = certificate, scenario

    @property
    def scenario(self) -> Any:
        """The scenario that was solved; None for a result read from a folder."""
        return self._scenario

    @property
    def model(self) -> str:
        """The name of the model."""
        return self._summary["model"]

    @property
    def solver(self) -> str:
        """The name of the solver."""
        return self._summary["solver"]

    @property
    def method(self) -> str:
        """``MODEL:SOLVER``."""
        return f"{self.model}:{self.solver}"

    @property
    def status(self) -> str:
        """``converged`` if the certificate holds; else ``not-converged`` or ``no-solution``."""
        return self._summary["status"]

    @property
    def converged(self) -> bool:
        """Whether this is a solution."""
        return self.status == CONVERGED

    @property
    def message(self) -> str:
        """Why this is not a solution; empty if it is one."""
        return self._summary.get("message", "")

    @property
    def iterations(self) -> int:
        """The solver's iterations."""
        return self._summary["iterations"]

    @property
    def residual(self) -> float:
        """The certificate's largest error."""
        return self._certificate.residual

    @property
    def seconds(self) -> dict[str, float]:
        """Time spent on ``routes``, on ``build`` (translating and compiling) and on ``solve``."""
        return dict(self._summary["seconds"])

    @property
    def certificate(self) -> Certificate:
        """The verdict of the independent check."""
        return self._certificate

    @property
    def summary(self) -> dict[str, Any]:
        """What ``summary.json`` holds."""
        return copy.deepcopy(self._summary)

    @property
    def routes(self) -> pd.DataFrame:
        """The flow and costs of each route."""
        return self._table("routes")

    @property
    def segments(self) -> pd.DataFrame:
        """The load and delay of each segment, in line order."""
        return self._table("segments")

    @property
    def sections(self) -> pd.DataFrame:
        """The share and flow of each line on each section."""
        return self._table("sections")

    @property
    def pairs(self) -> pd.DataFrame:
        """The trips and mean times of each origin-destination pair."""
        return self._table("pairs")

    @property
    def links(self) -> pd.DataFrame:
        """For a road model: the flow and time of each link."""
        return self._table("links")

    @property
    def unassigned(self) -> pd.DataFrame:
        """The pairs that have no route or stay at one stop, each with the reason."""
        return self._table("unassigned")

    @property
    def history(self) -> pd.DataFrame:
        """The solver's progress, a row per iteration."""
        return self._table("history")

    @property
    def bottlenecks(self) -> pd.DataFrame:
        """Where no solution exists: the segments that are short of room."""
        return self._table("bottlenecks")

    @property
    def uncarried(self) -> pd.DataFrame:
        """Where no solution exists: the pairs whose trips are left behind."""
        return self._table("uncarried")

    def _table(self, name: str) -> Any:
        return self._tables[name].copy() if name in self._tables else None

    def save(self, folder: str | os.PathLike[str], *, export: Sequence[str] | str = ()) -> None:
        """Write a result folder. It replaces an earlier result there, and no other file.

        ``export`` adds files in other formats: any of "xlsx", "geojson" and "omx".
        """
        require_no_scenario(Path(folder))
        with staged_folder(Path(folder), earlier_output) as stage:
            if export:
                from ._exports import write_exports

                write_exports(self, [export] if isinstance(export, str) else export, stage)
            write_folder(self._summary, self._tables, self._certificate, stage)

    def __repr__(self) -> str:
        return f"<Result of {self.method} on {self._summary['scenario']!r}: {self.status}>"

    def _blocks(self) -> list[Block]:
        from ._result_view import result_blocks

        return result_blocks(self)


def read_result(folder: str | os.PathLike[str]) -> Result:
    """Open a result folder written by this or any earlier release."""
    return Result(*read_folder(Path(folder)))


def make_result(
    scenario: Any,
    model: str,
    solver: str,
    run: Run,
    certificate: Certificate,
    tables: Mapping[str, pd.DataFrame],
    facts: Mapping[str, Any],
    route_seconds: float = 0.0,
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
    tables = {**tables, "history": pd.DataFrame(run.history)}
    return Result(summary | facts, tables, certificate, scenario)
