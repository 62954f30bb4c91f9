"""What a gain leaves out, and what else may have caused it."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from ..._display import count, listing, number
from ..._models import MODELS, model_of
from ...results._result import Result
from ...scenario._notation import UNSERVED
from ...scenario.transit._settings import Settings
from .._matching import SIDES, mean_trips, other_assumptions
from ._gains import pair_key

_FEW = 0.005  # of the trips: fewer who give up are the logit's tail, and no queue's doing


def trips_left_out(pairs: pd.DataFrame, cost: str) -> float:
    """The trips that have a cost on one side only."""
    alone = pairs[[cost + side for side in SIDES]].notna().sum(axis=1) == 1
    return float(pairs.loc[alone, ["trips_before", "trips_after"]].max(axis=1).sum())


def left_out(pairs: pd.DataFrame, cost: str, unit: str, *, equal_terms: bool) -> list[str]:
    """A sentence for each kind of trip that has a cost on one side only."""
    found = []
    for side, other, fate in ((*SIDES, "lose their route"), (*SIDES[::-1], "gain a route")):
        alone = pairs[pairs[cost + side].notna() & pairs[cost + other].isna()]
        routeless = alone["listed" + other].notna()
        if trips := alone.loc[routeless, ["trips_before", "trips_after"]].max(axis=1).sum():
            found.append(
                f"{number(trips, 1)} {unit} {fate}. The gain leaves them out: it has no cost to "
                "compare."
            )
        alone = alone[~routeless]
        if "user_class" in alone:
            known = pairs["user_class"][pairs["listed" + other].notna()]
            lone = ~alone["user_class"].isin(known)
            if lone.any():
                found.append(
                    f"The gain leaves out {number(alone['trips' + side][lone].sum(), 1)} {unit} of "
                    f"a class that exists only {side[1:]}: "
                    f"{listing(list(alone['user_class'][lone].unique()))}. If it was renamed, give "
                    "it one name on both sides."
                )
            alone = alone[~lone]
        if len(alone):
            first = alone.loc[alone["trips" + side].idxmax()]
            why = (
                f"whose origin or destination exists only {side[1:]}."
                if equal_terms
                else f"that {'has' if len(alone) == 1 else 'have'} trips only {side[1:]}, and so "
                f"no cost {other[1:]}. Give diff the two scenarios, or solve with --all-pairs."
            )
            found.append(
                f"The gain leaves out {number(alone['trips' + side].sum(), 1)} {unit} of "
                f"{count(len(alone), 'pair')}, such as {first.origin} → {first.destination}, {why}"
            )
    stranded = pairs[[cost + side for side in SIDES]].isna().all(axis=1)
    if trips := pairs.loc[stranded, ["trips_before", "trips_after"]].max(axis=1).sum():
        found.append(f"{number(trips, 1)} {unit} have no route on either side.")
    return found


def assumptions(results: Sequence[Result]) -> list[str]:
    used = {name for result in results for name in model_of(result.model).settings}
    unused = {name for model in MODELS.values() for name in model.settings} - used
    found = other_assumptions([result._summary for result in results], Settings, unused)
    if any("user_class" in r._tables["pairs"] and "tastes" not in r._summary for r in results):
        found.append(
            "An earlier release did not record the classes' tastes, so they may differ, and the "
            "gain has no parts. Solve again to have both."
        )
    return found


def mostly_choice(results: Sequence[Result], parts: pd.DataFrame | None) -> list[str]:
    """A sentence, if the gain may be the logit's credit for routes that overlap."""
    if parts is None or any(r._summary["settings"].get("path_size") for r in results):
        return []
    gain, choice = parts["gain"].sum(), parts["gain"].iloc[-1]
    if not model_of(results[0].model).has_choice_sets or abs(gain) < 1 or choice / gain <= 0.5:
        return []
    return [
        "Most of the change is in the worth of choice, not in time or fares. A logsum credits "
        "every further route, even a near copy of another; see how much remains with path_size = 1."
    ]


def other_peaks(results: Sequence[Result]) -> list[str]:
    if "peak" not in results[0]._summary:
        return []
    spans = ["{start} to {end}".format(**result._summary["peak"]) for result in results]
    if spans[0] != spans[1]:
        return [
            f"One peak runs from {spans[0]}, and the other from {spans[1]}. Their totals, costs "
            "included, cover different hours. Give both the same profile."
        ]
    if any(result.scenario is None for result in results):
        return []
    ours, theirs = (result.scenario._frames.get("profile", pd.DataFrame()) for result in results)
    differ = "The two have different profiles, so part of the gain comes from when riders set out."
    return [] if ours.equals(theirs) else [differ]


def unequal_terms(results: Sequence[Result], pairs: pd.DataFrame, unit: str) -> list[str]:
    """For results that were solved apart: the trips that this touches, in each way."""
    valued = pairs.dropna(subset="gain")
    trips = mean_trips(valued).set_axis(_marks(valued, pair_key(pairs)))
    touched = {}
    if all(model_of(result.model).has_choice_sets for result in results):
        sets, quitting = zip(*(_sets(result._tables["routes"]) for result in results), strict=True)
        ours, theirs = (side.reindex(trips.index, fill_value=0) for side in sets)
        touched["choice sets"] = trips[ours != theirs].sum()
        if any(r._summary["unserved"] > _FEW * r._summary["trips"] for r in results):
            apart = (quitting[0] - quitting[1]).abs().reindex(trips.index) > 1e-6
            touched["costs of giving up"] = trips[apart].sum()
    if all("connectors" in result._tables for result in results):
        zones = _zones_that_lose_a_connector(*results)
        ends = pairs[["origin", "destination"]].isin(zones).any(axis=1)
        touched["connectors to stops that both serve"] = mean_trips(pairs)[ends].sum()
    ways = [f"{what} for {number(size, 0)} {unit}" for what, size in touched.items() if size >= 0.5]
    if not ways:
        return []
    return [
        f"Solved apart, the two have different {listing(ways)}. Part of the gain may come from "
        "that. Give diff the two scenarios, and it solves them on equal terms."
    ]


def _marks(table: pd.DataFrame, columns: list[str]) -> pd.Series:
    return pd.util.hash_pandas_object(table[columns].astype(object), index=False)


def _sets(routes: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """By the mark of each pair: a mark of its routes, and its cost of giving up."""
    pair, quits = _marks(routes, pair_key(routes)).to_numpy(), routes["route"] == UNSERVED
    marks = _marks(routes, ["route"]).where(~quits, 0).groupby(pair).sum()
    return marks, routes["cost"][quits].set_axis(pair[quits])


def _zones_that_lose_a_connector(before: Result, after: Result) -> set[str]:
    ours, theirs = (
        set(result._tables["connectors"][["zone", "stop"]].itertuples(index=False, name=None))
        for result in (before, after)
    )
    served = set(after._tables["stop_totals"]["stop"])
    return {zone for zone, stop in ours - theirs if stop in served}
