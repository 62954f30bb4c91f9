"""A period of a region as a few sentences and short tables."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..._display import Block, Grid, Heading, count, number, small
from .._record import Record
from ._columns import ratio

MODEL = "region"


def period_blocks(result: Record) -> list[Block]:
    summary, tables = result._summary, result._tables
    blocks: list[Block] = [Heading(f"{result.method} on {period_title(summary)}")]
    if not result.converged:
        return [*blocks, result.message]
    blocks.append(
        f"Converged: {effort(summary)}. The certificate holds: its largest error is "
        f"{small(result.residual)}."
    )
    if "sector_totals" in tables:
        blocks.append(
            figures_grid(tables["sector_totals"], "sector", "production", "price", "rent")
        )
    if "user_accounts" in tables:
        blocks.append(figures_grid(by_mode(result), "mode", "trips", "share %", "minutes", "money"))
    return [*blocks, *summary["notes"]]


def period_title(summary: Mapping[str, Any]) -> str:
    return f"{summary['scenario']}, period {summary['period']}"


def effort(summary: Mapping[str, Any]) -> str:
    steps = summary["steps"].items()
    return ", ".join(f"{name} in {count(step['iterations'], 'iteration')}" for name, step in steps)


def by_mode(result: Record) -> pd.DataFrame:
    """Each mode's trips and share, and the minutes and money of its mean trip."""
    users = result._tables["user_accounts"]
    table = users.groupby(["mode", "mode_name"], sort=False, as_index=False).sum(numeric_only=True)
    return table.assign(
        **{"share %": 100 * ratio(table["trips"], table["trips"].sum())},
        minutes=60 * ratio(table["travel_hours"] + table["waiting_hours"], table["trips"]),
        money=ratio(table["money"], table["trips"]),
    )


def figure(value: float) -> str:
    """A number in any unit: whole from 1,000 up, else to about four digits."""
    size = abs(value)
    if size >= 1000 or size % 1 == 0:
        return number(value, 0)
    return number(value, 1 if size >= 100 else 2 if size >= 1 else 3)


def figures_grid(table: pd.DataFrame, key: str, *columns: str, note: str = "") -> Grid:
    cells = [map(figure, table[column]) for column in columns]
    header = (key, *(column.replace("_", "\n") for column in columns))
    return Grid(header, list(zip(table[f"{key}_name"], *cells, strict=True)), note=note)


def leg_names(legs: pd.DataFrame) -> list[str]:
    rows = legs[["route_name", "operator_name", "from_node", "to_node"]].to_numpy()
    return [f"{route or operator}: {start} → {end}" for route, operator, start, end in rows]
