"""How well results fit counts."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pandas as pd

from .._display import Block, Grid, Heading, number
from .._types import Floats
from ..network.transit._counts import KINDS, LOAD, Counts
from ._result import Result
from ._view import ALL_ROWS, TOP_ROWS

ALL_LINES, ALL_KINDS = "(all lines)", "all"
GOOD_GEH = 5
SCORES = ("correlation", "wape", "geh", "geh_under_5")
SCORE_TITLES = ("correlation, %", "WAPE, %", "mean GEH", "GEH < 5, %")
SCORES_NOTE = (
    "WAPE is Σ|model − count| / Σ count. GEH is |model − count| / √(their mean), in riders an "
    f"hour; under {GOOD_GEH} is the usual mark of a good fit."
)


def hours_of(result: Result) -> float:
    """The hours that its totals cover."""
    return result._summary.get("peak", {}).get("minutes", 60) / 60


def modelled(result: Result, counts: Counts) -> Floats:
    """Riders an hour. A peak's totals are averaged over its length."""
    return counts.of(result._tables["segments"]).clip(0) / hours_of(result)


def geh(model: Floats, count: Floats) -> Floats:
    return np.abs(model - count) / np.sqrt(np.maximum((model + count) / 2, 1e-300))


def scores(model: Floats, count: Floats, tol: float) -> dict[str, float]:
    """Modelled values that differ only by the solver's ``tol`` have no correlation."""
    varies = np.ptp(model) > 10 * max(tol, 1e-7) * max(model.max(), 1) and np.ptp(count) > 0
    each = geh(model, count)
    return {
        "correlation": float(np.corrcoef(model, count)[0, 1]) if varies else np.nan,
        "wape": float(100 * np.abs(model - count).sum() / count.sum()) if count.sum() else np.nan,
        "geh": float(each.mean()),
        "geh_under_5": float(100 * (each < GOOD_GEH).mean()),
    }


def score_cells(row: Mapping[str, float]) -> list[str]:
    """Under ``SCORE_TITLES``."""
    return [number(row[n] * (100 if n == "correlation" else 1), 1) or "-" for n in SCORES]


def by_kind(table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """The counts of each kind; and then all of them, if there are several kinds."""
    kinds = [kind for kind in KINDS if (table["kind"] == kind).any()]
    yield from ((kind, table[table["kind"] == kind]) for kind in kinds)
    if len(kinds) > 1:
        yield ALL_KINDS, table


def count_table(results: Iterable[Result], counts: Counts) -> pd.DataFrame:
    """A row for each method and count."""
    columns, tables = ["method", *counts.table.columns, "model", "geh"], []
    for result in results:
        model = modelled(result, counts)
        tables.append(
            counts.table.assign(method=result.method, model=model, geh=geh(model, counts.values))
        )
    return pd.concat(tables or [pd.DataFrame(columns=columns)], ignore_index=True)[columns]


def fit_table(results: Iterable[Result], counts: Counts) -> pd.DataFrame:
    """The scores of each method: for the loads of each line, and for each kind of count."""
    rows, size = [], counts.sums.shape[1] // 3
    for result in results:
        table = counts.table.assign(model=modelled(result, counts))
        loads = table[table["kind"] == LOAD].groupby("line", sort=False)
        lines = sorted(loads, key=lambda own: counts.sums[own[1].index[:1]].indices[0])
        parts = [(LOAD, line, own) for line, own in lines]
        for kind, line, part in parts + [(k, ALL_LINES, own) for k, own in by_kind(table)]:
            covered = len(np.unique(counts.sums[part.index].indices % size))
            values = part["model"].to_numpy(), part["count"].to_numpy()
            found = scores(*values, result.certificate.tol).values()
            rows.append((result.method, line, covered, *found, kind, len(part)))
    return pd.DataFrame(rows, columns=["method", "line", "segments", *SCORES, "kind", "counts"])


def fit_blocks(results: Mapping[str, Result], counts: Counts) -> list[Block]:
    """The fit by kind and by line, and the worst counts. ``results`` are by column title."""
    fits = {title: fit_table([result], counts) for title, result in results.items()}
    is_total = next(iter(fits.values()))["line"] == ALL_LINES
    rows = [
        (row["kind"], row["method"], f"{row['counts']:,}", *score_cells(row))
        for at in np.flatnonzero(is_total)
        for row in (fit.iloc[at] for fit in fits.values())
    ]
    header = ("kind", "method", "counts", *SCORE_TITLES)
    blocks: list[Block] = [Heading("Fit to counts"), Grid(header, rows, 2, SCORES_NOTE)]
    values = {title: modelled(result, counts) for title, result in results.items()}
    return blocks + _line_blocks(fits) + worst_blocks(counts.table, values)


def _line_blocks(fits: Mapping[str, pd.DataFrame]) -> list[Block]:
    loads = [fit[fit["kind"] == LOAD] for fit in fits.values()]
    shown, note = loads[0].index, ""
    if len(shown) > 2 * ALL_ROWS:
        worst = pd.concat([fit["wape"].iloc[:-1] for fit in loads], axis=1).max(axis=1)
        note = f"The {ALL_ROWS} lines that fit worst, of {len(worst):,}."
        shown = [*worst.nlargest(ALL_ROWS).index, shown[-1]]
    rows = [
        (loads[0]["line"][at], *(" / ".join(score_cells(fit.loc[at])[:2]) for fit in loads))
        for at in shown
    ]
    title = "Fit to observed loads: correlation / weighted absolute percentage error, in %"
    return [Heading(title), Grid(("line", *fits), rows, note=note)] if rows else []


def worst_blocks(table: pd.DataFrame, values: Mapping[str, Floats]) -> list[Block]:
    """The counts that even the nearest of the modelled ``values`` misses by most."""
    count = table["count"].to_numpy()
    least = np.min([geh(model, count) for model in values.values()], axis=0)
    missed = np.argsort(-least, kind="stable")[: np.count_nonzero(least >= GOOD_GEH)]
    rows = [
        (
            *table.iloc[at][["kind", "name"]],
            *(number(column[at], 0) for column in (count, *values.values())),
            number(least[at], 1),
        )
        for at in missed[:TOP_ROWS]
    ]
    header = ("kind", "where", "count", *values, "least GEH" if len(values) > 1 else "GEH")
    note = f"The worst {TOP_ROWS} of {len(missed):,}." if len(missed) > TOP_ROWS else ""
    title = f"Counts missed by a GEH of {GOOD_GEH} or more, riders/h"
    return [Heading(title), Grid(header, rows, 2, note)] if rows else []
