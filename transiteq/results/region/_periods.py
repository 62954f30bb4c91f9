"""A region's periods side by side, as rows and short tables."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd

from ..._display import Block, Grid, Heading, listing, number, small
from .._record import Record
from ._view import by_mode, figure

NOT_RUN = "not-run"
TABLES = (
    *(
        "zones",
        "nodes",
        "land_use",
        "sector_totals",
        "flows",
        "sector_costs",
        "sector_costs_initial",
    ),
    *("trips", "pairs", "legs", "links", "routes", "paths", "path_choice", "category_totals"),
    *("user_accounts", "operator_accounts", "administrator_accounts", "history"),
)
MEASURES = {
    "total_rent": "Rise in rents since the base period",
    "trips": "Trips",
    "suppressed": "Suppressed trips",
    "public_share": "Share of public modes",
    "disutility": "Disutility of a trip",
    "travel_hours": "Hours of travel",
    "waiting_hours": "Hours of waiting",
    "money": "Money paid",
    "overloaded_legs": "Legs over capacity",
    "max_occupancy": "Fullest leg (load/places)",
}
"""The totals of a period that a study keeps, with their labels."""
Solved = Mapping[str, Record]
"""Results by the title of their column, such as the id of their period."""


def period_row(result: Record) -> dict[str, Any]:
    summary = result._summary
    return {
        "period": summary["period"],
        "name": summary["period_name"],
        "previous": summary["previous"] or "",
        "status": result.status,
        "iterations": result.iterations,
        "residual": result.residual,
        "seconds": sum(result.seconds.values()),
        **summary["totals"],
        "message": result.message,
    }


def status_grid(periods: pd.DataFrame) -> Grid:
    labels = [name for name in ("run", "period", "previous", "status") if name in periods]
    rows = [
        (
            *(row[name] for name in labels),
            *(
                ("", "", "")
                if row["status"] == NOT_RUN
                else (f"{row['iterations']:,}", small(row["residual"]), number(row["seconds"], 3))
            ),
        )
        for row in periods.to_dict("records")
    ]
    return Grid((*labels, "iterations", "residual", "seconds"), rows, len(labels))


def notes(solved: Solved) -> list[str]:
    """Each period's notes. One that several share stands once."""
    periods: dict[str, list[str]] = {}
    for code, result in solved.items():
        for note in result._summary["notes"]:
            periods.setdefault(note, []).append(code)
    if len(solved) == 1:
        return list(periods)
    return [f"{listing(codes, 20)}: {note}" for note, codes in periods.items()]


def trends(solved: Solved) -> list[str]:
    """A sentence for each period that no other follows, set against its base period."""
    previous = {code: result._summary["previous"] for code, result in solved.items()}
    sentences = []
    for code in [code for code in solved if previous[code] and code not in previous.values()]:
        base = code
        while previous.get(base) in solved:
            base = previous[base]
        first, last = solved[base]._summary["totals"], solved[code]._summary["totals"]
        changes = [
            f"{words} from {show(first[name])} to {show(last[name])}"
            for name, words, show in _TRENDS
            if name in first and name in last and first[name] != last[name]
        ]
        if rent := last.get("total_rent", 0.0) - first.get("total_rent", 0.0):
            changes.insert(
                0, f"rents {'rise' if rent > 0 else 'fall'} by {figure(abs(rent))} in all"
            )
        if changes:
            sentences.append(f"From {base} to {code}, {listing(changes)}.")
    return sentences


_TRENDS = (
    ("trips", "trips go", figure),
    ("public_share", "the public modes' share goes", "{:.1%}".format),
)


def across(
    solved: Solved, table: str | Callable[[Record], pd.DataFrame], key: str, column: str
) -> pd.DataFrame:
    """One column of a table, with a row for each name of ``key`` and a column for each result."""
    parts, names = {}, dict[str, str]()
    for title, result in solved.items():
        if (table if isinstance(table, str) else "user_accounts") in result._tables:
            rows = result._tables[table] if isinstance(table, str) else table(result)
            parts[title] = rows.set_index(key)[column]
            names |= dict(zip(rows[key], rows[f"{key}_name"], strict=True))
    whole = pd.concat(parts, axis=1, sort=False) if parts else pd.DataFrame()
    repeated = len(set(names.values())) < len(names)
    return whole.rename(lambda code: f"{code} {names[code]}" if repeated else names[code] or "none")


def grid_across(title: str, table: pd.DataFrame, note: str = "") -> list[Block]:
    """Nothing, if the table holds only zeros."""
    table = table[table.fillna(0.0).any(axis=1)]
    rows = [(str(name), *map(figure, values)) for name, values in table.iterrows()]
    return [Grid((title, *table.columns), rows, note=note)] if rows else []


def period_grids(solved: Solved) -> list[Block]:
    land_use = [
        *grid_across("production", across(solved, "sector_totals", "sector", "production")),
        *grid_across("mean price", across(solved, "sector_totals", "sector", "price")),
        *grid_across("mean rent", across(solved, "sector_totals", "sector", "rent"), RENT),
    ]
    transport = [
        *grid_across("share of trips, %", across(solved, by_mode, "mode", "share %")),
        *grid_across("minutes a trip", across(solved, by_mode, "mode", "minutes")),
        *grid_across("totals", totals_across(solved)),
        *grid_across("level of service, % of road length", _levels(solved)),
    ]
    return [*headed("Land use", land_use), *headed("Transport", transport)]


def _levels(solved: Solved) -> pd.DataFrame:
    shares = {}
    for title, result in solved.items():
        if "level_of_service" in (links := result._tables.get("links", ())):
            roads = links.dropna(subset="capacity").groupby("level_of_service")["length"].sum()
            shares[title] = 100 * roads / roads.sum()
    return pd.DataFrame(shares, dtype=float).fillna(0.0).sort_index()


def account_grids(solved: Solved) -> list[Block]:
    blocks: list[Block] = []
    for heading, table, key, columns in (
        ("Users", by_mode, "mode", ("trips", "travel_hours", "waiting_hours")),
        ("", "category_totals", "category", ("trips", "suppressed", "disutility")),
        ("Operators", "operator_accounts", "operator", ("boardings", "income", "balance")),
        ("Administrators", "administrator_accounts", "administrator", ("tolls", "maintenance")),
    ):
        grids = [
            grid
            for column in columns
            for grid in grid_across(column.replace("_", " "), across(solved, table, key, column))
        ]
        blocks += headed(heading, grids) if heading else grids
    return blocks


RENT = (
    "Rent is the price less the cost of production. The base period's rent counts as a cost, so "
    "this is the change since then."
)
_TOTALS = {
    "trips": ("trips", 1),
    "suppressed": ("suppressed trips", 1),
    "waiting_hours": ("hours of waiting", 1),
    "max_occupancy": ("fullest leg, % of places", 100),
    "overloaded_legs": ("legs over capacity", 1),
    "max_saturation": ("busiest road, % of capacity", 100),
}


def totals_across(solved: Solved) -> pd.DataFrame:
    totals = {title: result._summary["totals"] for title, result in solved.items()}
    columns = {
        title: {label: factor * found[name] for name, (label, factor) in _TOTALS.items()}
        for title, found in totals.items()
        if "trips" in found
    }
    return pd.DataFrame(columns, dtype=float)


def headed(heading: str, blocks: Sequence[Block]) -> list[Block]:
    return [Heading(heading), *blocks] if blocks else []
