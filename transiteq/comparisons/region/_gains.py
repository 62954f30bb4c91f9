"""What travellers gain, and what households and firms gain in land use."""

from __future__ import annotations

import pandas as pd

from ...results._result import Result
from .._matching import SIDES, joined, mean_trips, rule_of_a_half

_PAIR = ["category", "origin", "destination"]


def travellers_gains(before: Result, after: Result) -> pd.DataFrame:
    """By category and origin, with the ``unmatched`` trips that have a cost on one side only.

    The rule of a half is applied to each mode, so that nobody is credited with one that they do
    not use. It cannot value a mode that a pair has on one side only, so such a pair is split into
    those who choose a mode and those who cannot.
    """
    sides = [_by_mode(result) for result in (before, after)]
    modes = joined(sides, [*_PAIR, "mode"])
    variety = modes[["spread_before", "spread_after"]].mean(axis=1)
    variety *= modes["entropy_after"] - modes["entropy_before"]
    modes["gain"] = rule_of_a_half(modes, "cost") + mean_trips(modes) * variety
    if not all("_valuation" in result._tables for result in (before, after)):
        modes["gain"] = rule_of_a_half(modes, "disutility")

    changed = modes.loc[modes["gain"].isna(), _PAIR].drop_duplicates()
    modes = modes[~modes.set_index(_PAIR).index.isin(changed.set_index(_PAIR).index)]
    split = [
        _by_freedom(side.merge(changed), result)
        for side, result in zip(sides, (before, after), strict=True)
    ]
    groups = joined(split, [*_PAIR, "mode"])
    rows = pd.concat([modes, groups.assign(gain=rule_of_a_half(groups, "disutility"))])

    valued, trips = rows["gain"].notna(), mean_trips(rows)
    rows = rows.assign(trips=trips.where(valued), unmatched=2 * trips.where(~valued))
    table = rows.groupby(["category", "origin"], sort=False, as_index=False)
    table = table[["trips", "gain", "unmatched"]].sum()
    named = pd.concat([result._tables["category_totals"] for result in (before, after)])
    names = dict(zip(named["category"], named["category_name"], strict=True))
    table.insert(2, "category_name", table["category"].map(names))
    return table


def land_use_gains(before: Result, after: Result) -> pd.DataFrame:
    """By the sector bought and its zone: the buyers' ``gain``, and the ``rent_change`` of owners.

    Only rent and value added count. The rest of a price is the cost of inputs, whose own change is
    counted where it arises.
    """
    tables = [result._tables["land_use"] for result in (before, after)]
    own = ["rent", "value_added"] if all("value_added" in t for t in tables) else ["rent"]
    sides = [
        t[["sector", "zone", "sector_name", "zone_name"]].assign(
            trips=t["induced"], margin=t[own].sum(axis=1), paid=t["rent"] * t["production"]
        )
        for t in tables
    ]
    cells = joined(sides, ["sector", "zone"])
    names = {
        name: cells[name + SIDES[1]].fillna(cells[name + SIDES[0]])
        for name in ("sector_name", "zone_name")
    }
    return cells[["sector", "zone"]].assign(
        gain=rule_of_a_half(cells, "margin").fillna(0.0),
        rent_change=cells["paid_after"].fillna(0.0) - cells["paid_before"].fillna(0.0),
        **names,
    )


def _by_mode(result: Result) -> pd.DataFrame:
    """A result from before version 3 of the format has only each mode's disutility."""
    trips = result._tables["trips"][[*_PAIR, "mode", "trips", "disutility"]]
    if "_valuation" in result._tables:
        return trips.join(result._tables["_valuation"])
    return trips.assign(cost=trips["disutility"], entropy=0.0, spread=0.0, captive=0.0)


def _by_freedom(modes: pd.DataFrame, result: Result) -> pd.DataFrame:
    """Choosers at the pair's disutility, and captives at the mean of the modes that they take."""
    sums = modes.assign(felt=modes["captive"] * modes["disutility"]).groupby(_PAIR, as_index=False)
    pairs = sums[["trips", "captive", "felt"]].sum()
    pairs = pairs.merge(result._tables["pairs"][[*_PAIR, "disutility"]])
    choosers = pairs.assign(mode="choosers", trips=pairs["trips"] - pairs["captive"])
    pairs = pairs[pairs["captive"] > 1e-9 * pairs["trips"]]
    captives = pairs.assign(
        mode="captives", trips=pairs["captive"], disutility=pairs["felt"] / pairs["captive"]
    )
    return pd.concat([choosers, captives])[[*_PAIR, "mode", "trips", "disutility"]]
