"""Several methods' results on one scenario: what transit and road comparisons share."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from .._display import Block, Grid, Heading, Shown, listing, small
from .._models import model_of
from .._output import staged_folder
from .._progress import report, warn
from ..results._files import REPORT, earlier_comparison, summary_in, write_csv, write_folder
from ..results._result import Result
from ..results._view import how_run, shortened
from ..scenario.transit._folder import with_way_to_base

T = TypeVar("T")


class Compared(Shown, Mapping[str, T]):
    """Runs by their names. It prints how each ended, then tables, then findings."""

    _runs: Mapping[str, T]
    _overview: Callable[[], list[Block]]
    findings: Any

    def __getitem__(self, run: str) -> T:
        if run not in self._runs:
            raise KeyError(f"{run} is not among {', '.join(self._runs)}")
        return self._runs[run]

    def __iter__(self) -> Iterator[str]:
        return iter(self._runs)

    def __len__(self) -> int:
        return len(self._runs)

    def __repr__(self) -> str:
        return str(self)

    def _blocks(self) -> list[Block]:
        blocks, findings = self._overview(), self.findings
        return [*blocks, Heading("Findings"), *findings] if findings else blocks


class SideBySide(Compared[Result]):
    """A mapping from ``MODEL:SOLVER`` to its result, whether or not it found a solution."""

    def __init__(self, results: Sequence[Result]) -> None:
        self._runs = {result.method: result for result in results}
        self._solved = [result for result in results if result.converged]

    def __getitem__(self, method: str) -> Result:
        """The result of ``MODEL:SOLVER``; ``MODEL`` alone gives that model's first."""
        first = next((name for name, r in self._runs.items() if r.model == method), method)
        return super().__getitem__(first)

    @property
    def scenario(self) -> Any:
        """What was solved."""
        return next(iter(self.values())).scenario

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each method: its status, iterations, residual and seconds of solving."""
        rows = [
            (r.model, r.solver, r.status, r.iterations, r.residual, r.seconds["solve"])
            for r in self.values()
        ]
        names = ["model", "solver", "status", "iterations", "residual", "seconds"]
        return pd.DataFrame(rows, columns=names)

    @property
    def agreement(self) -> pd.DataFrame:
        """Each solver set against the first one of the same model: its largest differences."""
        return pd.DataFrame(map(vars, self._agreements)).drop(columns="sentence", errors="ignore")

    @property
    def findings(self) -> list[str]:
        """What the comparison shows, in plain words."""
        failures = dict.fromkeys(r.message for r in self.values() if not r.converged)
        return [a.sentence for a in self._agreements] + self._differences() + [*failures]

    def to_html(self) -> str:
        """The report: one page that needs no other file."""
        from ..report._page import Page, closing_sections, render

        sections, tables = (self._report_sections(), self._tables()) if self._solved else ([], [])
        page = Page(
            self.scenario.name,
            self._headline(),
            self.findings,
            [*sections, *closing_sections(list(self.values()), tables)],
            self._status_grid(),
            note=getattr(self.scenario, "note", ""),
            models={result.model: model_of(result.model).about for result in self.values()},
            opening=self._report_opening(),
        )
        return render(page)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write report.html and a ``MODEL.SOLVER`` folder for each method, replacing its last.

        A method that found no solution leaves only its summary, history and diagnosis.
        """
        names = {f"{result.model}.{result.solver}": result for result in self.values()}
        with staged_folder(Path(folder), partial(earlier_comparison, results=names)) as stage:
            for name, result in names.items():
                tables = result._tables
                if not result.converged:
                    kept = ("history", "bottlenecks", "uncarried")
                    tables = {key: table for key, table in tables.items() if key in kept}
                inner = stage / name
                inner.mkdir()
                if result.converged:
                    for key, table in self._extra_tables(result).items():
                        write_csv(table, inner / f"{key}.csv")
                summary = with_way_to_base(result.summary, Path(folder, name))
                write_folder(summary, tables, result.certificate, inner)
            report("Drawing the report")
            (stage / REPORT).write_text(self.to_html(), encoding="utf-8")
        others = [p.name for p in Path(folder).iterdir() if p.name not in names and summary_in(p)]
        if others:
            warn(
                f"{folder} also holds {listing(sorted(others))}: kept, but not part of this report."
            )

    @cached_property
    def _agreements(self) -> list[Any]:
        first: dict[str, Result] = {}
        pairs = [(first.setdefault(result.model, result), result) for result in self._solved]
        return [self._agreement_of(one, other) for one, other in pairs if one is not other]

    def _contradicted(self) -> bool:
        """Whether two solvers differ where theory allows only one answer."""
        return any(not a.agree and model_of(a.model).unique for a in self._agreements)

    def _overview(self) -> list[Block]:
        return [self._headline(), self._status_grid(), *(self._tables() if self._solved else ())]

    def _status_grid(self) -> Grid:
        rows = [
            (
                r.method,
                r.status,
                f"{r.iterations:,}",
                small(r.residual),
                f"{r.seconds['solve']:.3f}",
            )
            for r in self.values()
        ]
        note = " ".join(f"{r.method}{how_run(r)}." for r in self.values() if how_run(r))
        return Grid(("method", "status", "iterations", "residual", "solve, s"), rows, 2, note)

    def _agreement_of(self, first: Result, second: Result) -> Any:
        raise NotImplementedError

    def _headline(self) -> str:
        raise NotImplementedError

    def _report_opening(self) -> Any:
        return None

    def _report_sections(self) -> list[Any]:
        raise NotImplementedError

    def _tables(self) -> list[Block]:
        raise NotImplementedError

    def _differences(self) -> list[str]:
        raise NotImplementedError

    def _extra_tables(self, result: Result) -> dict[str, pd.DataFrame]:
        return {}


def most_different(table: pd.DataFrame, values: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Of a long table, the rows where the methods' ``values`` differ most, with a note."""
    if values.shape[1] == 1:
        return shortened(table, values.max(axis=1), "largest")
    return shortened(table, values.max(axis=1) - values.min(axis=1), "largest differences")


def column_title(result: Result) -> str:
    return f"{result.model}\n{result.solver}" + ("" if result.converged else " (fails)")
