"""What every kind of `diff` shares: rows matched by their ids, and the rule of a half."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from .._display import Block, Grid, Heading, Shown, listing, number
from .._errors import InputError, unknown
from .._progress import warn
from ..results._files import staged_output, write_derived
from ..results._result import Result
from ..results._view import TOP_ROWS

SIDES = ("_before", "_after")


class TwoSides(Shown):
    """What changes from one result to another. Subclasses fill in the tables and say the rest."""

    _tables: Mapping[str, Any]  # None for one that cannot be made
    _names: tuple[str, str]
    _summary: dict[str, Any]
    _equal_terms = False  # whether diff solved the two itself
    findings: Any
    to_html: Callable[[], str]
    _grids: Callable[[], list[Block]]

    def table(self, name: str) -> pd.DataFrame | None:
        """A copy of the table that is saved as ``name``.csv; None if a side lacks its inputs."""
        if name not in self._tables:
            warn(unknown("table", name, self._tables))
        return None if (table := self._tables.get(name)) is None else table.copy()

    def save(self, folder: str | os.PathLike[str], *, export: Sequence[str] | str = ()) -> None:
        """Write report.html, summary.json and a CSV file for each table.

        For transit, ``export="geojson"`` adds the change on each link and segment as map layers.
        """
        asked = export if isinstance(export, str) else ",".join(export)
        formats = {name.strip().lower() for name in asked.split(",")} - {"", "html"}
        if others := sorted(formats - {"geojson"}):
            raise InputError(unknown("export format of diff", others[0], ["geojson"]))
        tables = {name: table for name, table in self._tables.items() if table is not None}
        with staged_output(Path(folder), "diff") as stage:
            if formats:
                self._write_layers(stage)
            write_derived(stage, "diff", self._summary, tables, self.to_html())

    def _write_layers(self, folder: Path) -> None:
        raise InputError("diff exports GeoJSON for transit only. Leave the export out.")

    def __repr__(self) -> str:
        return str(self)

    def _describe(self, before: Result, after: Result, **figures: Any) -> None:
        """Name the two sides, and fill in the summary."""
        self._names = before._summary["scenario"], after._summary["scenario"]
        self._summary = {
            side: {
                "scenario": name,
                "method": result.method,
                "inputs": result._summary.get("inputs"),
            }
            for side, name, result in zip(
                ("before", "after"), self._names, (before, after), strict=True
            )
        } | figures

    def _title(self) -> str:
        return "From {} to {}".format(*self._names)

    def _blocks(self) -> list[Block]:
        return [Heading(self._title()), *self.findings, *self._grids()]


def other_assumptions(
    summaries: Sequence[Mapping[str, Any]], kind: Any, unused: Collection[str] = ()
) -> list[str]:
    """A sentence, if the sides differ in something that is no policy: a setting, or a taste.

    ``kind`` is the class of their settings, of which the model ignores those in ``unused``.
    """
    before, after = summaries
    names = [] if before["model"] == after["model"] else ["the model"]
    for item in dataclasses.fields(kind):
        was, now = (side["settings"].get(item.name, item.default) for side in summaries)
        if was != now and item.metadata["role"] == "assumption" and item.name not in unused:
            names.append(item.name)
    ours, theirs = (side.get("tastes", {}) for side in summaries)
    tastes = [
        f"{name} of {who}"
        for who in ours
        for name, value in ours[who].items()
        if theirs.get(who, {}).get(name, value) != value and name not in (*names, *unused)
    ]
    if tastes:
        names.append(f"tastes ({listing(tastes)})")
    caveat = "which no scheme changes. So the gain is not that of the scheme alone."
    return [f"The two also differ in {listing(names, 20)}, {caveat}"] if names else []


def joined(sides: Sequence[pd.DataFrame], key: list[str]) -> pd.DataFrame:
    """The rows of both, in the first's order and then the second's."""
    first, second = (side.set_index(key) for side in sides)
    rows = first.index.append(second.index).unique()
    parts = [first.reindex(rows).add_suffix(SIDES[0]), second.reindex(rows).add_suffix(SIDES[1])]
    return pd.concat(parts, axis=1).reset_index()


def side_by_side(sides: Sequence[pd.DataFrame], key: list[str], column: str) -> pd.DataFrame:
    """One column before and after, and its change. What is absent counts as 0."""
    sides = [side[[*key, column]].assign(turn=side.groupby(key).cumcount()) for side in sides]
    table = joined(sides, [*key, "turn"]).drop(columns="turn").fillna(0.0)
    return table.assign(change=table[f"{column}_after"] - table[f"{column}_before"])


def largest_grid(
    title: str,
    kind: str,
    names: Iterable[str],
    values: pd.DataFrame,
    by: str = "change",
    header: Sequence[str] = ("before", "after", "change"),
) -> list[Block]:
    """The rows of ``values`` that are largest in size ``by`` one column. Nothing if all are 0."""
    values = values.set_axis(list(names))
    values = values[values[by].abs().to_numpy() >= 0.005]
    shown = values.sort_values(by, key=abs, ascending=False, kind="stable").head(TOP_ROWS)
    rows = [(name, *map(number, cells)) for name, *cells in shown.itertuples()]
    note = f"The {TOP_ROWS} largest, of {len(values):,}." if len(values) > TOP_ROWS else ""
    return [Heading(title), Grid((kind, *header), rows, note=note)] if rows else []


def mean_trips(rows: pd.DataFrame) -> pd.Series:
    return rows[["trips_before", "trips_after"]].sum(axis=1) / 2


def rule_of_a_half(rows: pd.DataFrame, cost: str) -> pd.Series:
    """The mean of the two sides' trips, times the fall in cost. Blank if a side has no cost."""
    return mean_trips(rows) * (rows[f"{cost}_before"] - rows[f"{cost}_after"])
