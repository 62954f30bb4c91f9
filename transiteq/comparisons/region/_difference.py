"""Two policies for a region: what moves, and who gains."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ..._display import Block, number
from ..._errors import InputError
from ...results._files import summary_in
from ...results._result import Result
from ...results._view import TOP_ROWS
from ...results.region._folders import RUN
from ...results.region._periods import across, grid_across, totals_across
from ...results.region._run import RegionResult, read_region_result
from ...results.region._view import MODEL, by_mode, figure, leg_names, period_title
from ...scenario.region._settings import RegionSettings
from .._derived import solution
from .._matching import SIDES, TwoSides, joined, other_assumptions
from ._gains import land_use_gains, travellers_gains

# Each table's keys, and the columns that are set side by side.
_TABLES = {
    "land_use": (("sector", "zone"), ("production", "price", "rent")),
    "user_accounts": (("category", "mode"), ("trips", "travel_hours", "waiting_hours", "money")),
    "operator_accounts": (("operator",), ("boardings", "income", "balance")),
    "administrator_accounts": (("administrator",), ("tolls", "maintenance", "balance")),
    "legs": (("from_node", "to_node", "operator", "route"), ("load",)),
}
_NOTICED = 1e-3  # of a sector's mean
_GAINS = {"gains": ("trips", travellers_gains), "land_use_gains": ("land_use", land_use_gains)}
_LONG_WAIT = 1.0  # hours


class RegionDifference(TwoSides):
    """What changes from one policy to another. It prints as ``transiteq diff`` does.

    Two whole runs are compared in each period that both solved, and shown in the last of them.
    Its tables are ``land_use``, ``legs``, the three accounts, ``gains`` and ``land_use_gains``.
    A figure of both sides has three columns: ``price_before``, ``price_after``, ``price_change``.

    Examples
    --------
    >>> import transiteq as te
    >>> run = te.solve_region("riverside")
    >>> te.diff(run["2035"], run["2035-metro"]).gain > 0
    True
    """

    def __init__(self, before: Any, after: Any) -> None:
        self._pairs = _matched(before, after)
        self._before, self._after = list(self._pairs.values())[-1]
        self._tables = {name: self._over_periods(name) for name in (*_TABLES, *_GAINS)}
        if not (self._has("gains") or self._has("land_use")):
            raise InputError("one result has only land use, and the other only transport.")
        self._names = period_title(self._before._summary), period_title(self._after._summary)
        self._summary = {"before": self._names[0], "after": self._names[1], "gain": self.gain}
        self._summary["land_use_gain"] = self.land_use_gain
        self._summary["inputs"] = [r._summary.get("inputs") for r in (self._before, self._after)]

    @property
    def gain(self) -> float:
        """The travellers' gain in the last period compared, by the rule of a half."""
        return float(self._last("gains")["gain"].sum()) if self._has("gains") else 0.0

    @property
    def land_use_gain(self) -> float:
        """What households and firms gain from changes in rents and value added, in that period."""
        return float(self._last("land_use_gains")["gain"].sum()) if self._has("land_use") else 0.0

    @property
    def findings(self) -> list[str]:
        """What changes in the last period compared, in plain words."""
        found = self._transport_findings() if self._has("gains") else []
        if self._has("land_use"):
            gains = self._land_use_gain_findings()
            # The larger gain leads, though the two cover periods of different lengths.
            found = gains + found if abs(self.land_use_gain) > abs(self.gain) else found + gains
            found += self._land_use_findings()
        summaries = self._before._summary, self._after._summary
        return found + other_assumptions(summaries, RegionSettings)

    def to_html(self) -> str:
        """The report: one page that needs no other file."""
        from ...report._region import difference_page

        cells = self._last("land_use") if self._has("land_use") else None
        sides = {"before": self._before, "after": self._after}
        return difference_page(self._title(), sides, cells, self.findings, self._grids())

    def _has(self, name: str) -> bool:
        return self._tables[name] is not None

    def _over_periods(self, name: str) -> pd.DataFrame | None:
        source, made = _GAINS.get(name) or (name, partial(_changes, name=name))
        parts = {
            code: made(*pair)
            for code, pair in self._pairs.items()
            if all(source in result._tables for result in pair)
        }
        if list(self._pairs)[-1] not in parts:
            return None
        return pd.concat(parts, names=["period"]).reset_index(0).reset_index(drop=True)

    def _last(self, name: str) -> pd.DataFrame:
        table = self._tables[name]
        return table[table["period"] == list(self._pairs)[-1]]

    def _transport_findings(self) -> list[str]:
        gains, before, after = self._last("gains"), self._before, self._after
        totals = before._summary["totals"], after._summary["totals"]
        balances = (
            self._last(f"{who}_accounts")["balance_change"].sum()
            for who in ("operator", "administrator")
        )
        users = self._last("user_accounts")
        paid, waited = (users[f"{name}_change"].sum() for name in ("money", "waiting_hours"))
        found = [
            f"Travellers {_gain_or_loss(self.gain)} in money's worth, "
            f"{figure(abs(self.gain) / (gains['trips'].sum() or 1))} a trip, by the rule of a "
            f"half. What they pay changes by {_signed(paid)}, and their hours of waiting by "
            f"{_signed(waited)}. The operators' balance changes by {_signed(next(balances))}, and "
            f"the administrators' by {_signed(next(balances))}. No cost of building is counted.",
            "Trips go from {} to {}, ".format(*(number(t["trips"], 0) for t in totals))
            + "and the public modes' share from {:.1%} to {:.1%}.".format(
                *(t["public_share"] for t in totals)
            ),
        ]
        if unmatched := gains["unmatched"].sum():
            found.append(
                f"The gain leaves out {number(unmatched, 1)} trips that have a path on one side "
                "only."
            )
        legs = pd.concat([side._tables["legs"] for side in (before, after)])
        if self.gain and (longest := legs["wait"][legs["boardings"] >= 0.5].max()) > _LONG_WAIT:
            found.append(
                f"Some passengers wait {number(longest, 1)} hours, which nobody would, and the "
                "gain counts every one of those hours. Set walk_paths = true or add capacity "
                "before you quote it."
            )
        return found

    def _land_use_gain_findings(self) -> list[str]:
        cells, prices = self._last("land_use_gains"), self._last("land_use")
        by_sector = cells.groupby("sector_name")["gain"].sum()
        worth = (prices["price_before"] * prices["production_before"]).abs().sum()
        if by_sector.abs().max() <= 1e-7 * worth:
            return []
        apart = (
            " These figures cover the period of the prices, such as a month, and those of "
            "transport cover the hours of service. Do not add them as they stand."
        )
        return [
            f"Households and firms {_gain_or_loss(self.land_use_gain)} in land use, by the rule of "
            f"a half, most of all through the price of {by_sector.abs().idxmax()}. The rent that "
            f"owners receive changes by {_signed(cells['rent_change'].sum())}."
            + (apart if self._has("gains") else "")
        ]

    def _land_use_findings(self) -> list[str]:
        cells, found = self._last("land_use"), []
        for column, verb in (("production", "Production"), ("price", "A price")):
            mean = cells.groupby("sector")[f"{column}_before"].transform("mean")
            change = cells[f"{column}_change"] / mean.where(mean > 0)
            if (change.abs() > _NOTICED).any():
                moves = [
                    f"{way} most for {_cell(cells.loc[size.idxmax()], column)}"
                    for way, size in (("rises", change), ("falls", -change))
                    if size.max() > _NOTICED
                ]
                found.append(f"{verb} {', and '.join(moves)}.")
        lag = " It answers a change in transport a period later." if self.gain else ""
        return found or [f"Land use changes by under {_NOTICED:.1%} in every zone.{lag}"]

    def _grids(self) -> list[Block]:
        sides, blocks = {"before": self._before, "after": self._after}, []
        tables = {
            "totals": totals_across(sides),
            "trips": across(sides, by_mode, "mode", "trips"),
            "operators' balance": across(sides, "operator_accounts", "operator", "balance"),
            "mean price": across(sides, "sector_totals", "sector", "price"),
            "mean rent": across(sides, "sector_totals", "sector", "rent"),
        }
        for title, table in tables.items():
            if table.shape[1] == 2:
                table = table.fillna(0.0)
                blocks += grid_across(title, table.assign(change=table["after"] - table["before"]))
        if self._has("gains"):
            gains = self._tables["gains"].groupby(["category_name", "period"], sort=False)["gain"]
            blocks += grid_across("travellers' gain", gains.sum().unstack(sort=False))
            blocks += self._largest("legs", "load", leg_names)
        if self._has("land_use"):
            gains = self._tables["land_use_gains"].groupby(["sector_name", "period"], sort=False)
            blocks += grid_across("gain in land use", gains["gain"].sum().unstack(sort=False))
            for column in ("production", "rent"):
                blocks += self._largest("land_use", column, _cell_names)
        return blocks

    def _largest(
        self, name: str, column: str, names: Callable[[pd.DataFrame], list[str]]
    ) -> list[Block]:
        table = self._last(name)
        size = table[f"{column}_change"].abs()
        size = size[size > 1e-6 * table[f"{column}_before"].abs()]
        shown, header = table.loc[size.nlargest(TOP_ROWS).index], ["before", "after", "change"]
        values = shown[[f"{column}_{side}" for side in header]].set_axis(header, axis=1)
        note = f"The {TOP_ROWS} largest changes, of {len(size):,}." if len(size) > TOP_ROWS else ""
        return grid_across(column, values.set_axis(names(shown)), note)


def is_regional(source: Any) -> bool:
    return _is_run(source) or _stored(source).get("model", getattr(source, "model", "")) == MODEL


def _is_run(source: Any) -> bool:
    return isinstance(source, RegionResult) or _stored(source).get("made_by") == RUN


def _stored(source: Any) -> dict[str, Any]:
    return (summary_in(Path(source)) or {}) if isinstance(source, str | os.PathLike) else {}


def _matched(before: Any, after: Any) -> dict[str, tuple[Result, Result]]:
    if _is_run(before) != _is_run(after):
        raise InputError("one is a region's whole run, and the other is not. Give two of a kind.")
    if not _is_run(before):
        first, second = (solution(side, "diff", ("flows",)) for side in (before, after))
        if first.model != second.model:
            raise InputError("one result is a region's, and the other is not. Give two of a kind.")
        return {second._summary["period"]: (first, second)}
    ours, theirs = (
        (run if isinstance(run, RegionResult) else read_region_result(run))._solved
        for run in (before, after)
    )
    if not (common := {code: (ours[code], theirs[code]) for code in ours if code in theirs}):
        raise InputError(
            "the runs have no solved period in common. Give a period's folder of each."
        )
    return common


def _changes(before: Result, after: Result, name: str) -> pd.DataFrame:
    keys, columns = map(list, _TABLES[name])
    labels = [f"{key}_name" for key in keys if f"{key}_name" in before._tables[name]]
    sides = [result._tables[name][keys + columns + labels] for result in (before, after)]
    both = joined(sides, keys)
    table = both[keys].copy()
    for column in columns:
        was, now = (both[column + side] for side in SIDES)
        if column not in ("price", "rent"):
            was, now = was.fillna(0.0), now.fillna(0.0)
        table[f"{column}_before"], table[f"{column}_after"] = was, now
        table[f"{column}_change"] = now - was
    return table.assign(**{n: both[f"{n}_after"].fillna(both[f"{n}_before"]) for n in labels})


def _cell_names(cells: pd.DataFrame) -> list[str]:
    return [
        f"{sector} in {zone}" for sector, zone in cells[["sector_name", "zone_name"]].to_numpy()
    ]


def _cell(row: pd.Series, column: str) -> str:
    before, after = (figure(row[column + side]) for side in SIDES)
    return f"{row['sector_name']} in {row['zone_name']}, from {before} to {after}"


def _gain_or_loss(gain: float) -> str:
    return f"{'gain' if gain >= 0 else 'lose'} {figure(abs(gain))}"


def _signed(value: float) -> str:
    return ("+" if value > 0 else "") + figure(round(value, 6))
