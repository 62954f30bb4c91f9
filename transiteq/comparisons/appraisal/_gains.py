"""What each pair's riders gain, and the parts of a trip that the gain comes from."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._display import listing
from ..._errors import InputError
from ..._models import FARES, model_of
from ...results._result import Result
from .._matching import SIDES, joined, mean_trips, rule_of_a_half

PROBE = 1e-10
"""The trips given to a pair that has none, so that it gets a cost. They are reported as 0."""

PARTS = ("riding", "waiting", "walking", "queueing", "crowding", "transfers", "fares")


def pair_key(table: pd.DataFrame) -> list[str]:
    return list(table.filter(["origin", "destination", "user_class"]))


def gains_by_pair(results: Sequence[Result], cost: str) -> pd.DataFrame:
    """Trips, the cost and each of `PARTS` on both sides, and the ``gain``.

    ``listed`` is blank where a side says nothing of the pair: it has no trips there, and no skim.
    """
    first, second = (pair_key(result._tables["pairs"]) for result in results)
    if first != second:
        raise InputError(
            "only one of the results has user classes, so their riders cannot be matched. Give "
            "both the same demand."
        )
    sides = []
    for result in results:
        pairs = result._tables["pairs"]
        served = pairs[[*first, "trips", cost]]
        served = served.join(_parts(result)) if "wait" in pairs else served  # a road has none
        rows = pd.concat([served, result.unassigned[[*first, "trips"]]])
        rows = rows.astype({**dict.fromkeys(first, object), "trips": float})
        sides.append(
            rows.assign(trips=rows["trips"].mask(rows["trips"] < 1000 * PROBE, 0), listed=1)
        )
    pairs = joined(sides, first).fillna({f"trips{side}": 0.0 for side in SIDES})
    pairs = pairs[(pairs["origin"] != pairs["destination"]) & (mean_trips(pairs) > 0)]
    if (gain := rule_of_a_half(pairs, cost)).isna().all():
        raise InputError(_nothing_in_common(sides))
    return pairs.assign(gain=gain).reset_index(drop=True)


def shown_pairs(pairs: pd.DataFrame, cost: str) -> pd.DataFrame:
    sides = [name + side for side in SIDES for name in ("trips", cost)]
    return pairs[[*pair_key(pairs), *sides, "gain"]]


def gains_by_origin(pairs: pd.DataFrame) -> pd.DataFrame:
    pairs = pairs.dropna(subset="gain")
    pairs = pairs.assign(trips=mean_trips(pairs))
    key = list(pairs.filter(["user_class", "origin"]))
    table = pairs.groupby(key, sort=False, as_index=False)[["trips", "gain"]].sum()
    return table.assign(gain_per_trip=table["gain"] / table["trips"])


def parts_of(pairs: pd.DataFrame) -> pd.DataFrame | None:
    """The rule of a half on each part of the mean trip. None if a side's weights are unknown."""
    pairs = pairs.dropna(subset="gain")
    if pairs[[f"waiting{side}" for side in SIDES]].isna().all().any():
        return None
    gains = {part: rule_of_a_half(pairs, part).sum() for part in PARTS}
    gains["choice"] = pairs["gain"].sum() - sum(gains.values())
    return pd.DataFrame({"part": list(gains), "gain": list(gains.values())})


def taste(result: Result, table: pd.DataFrame, name: str) -> pd.Series:
    """A weight of the class in each row. NaN if it is off, or if the result does not record it."""
    summary = result._summary
    if "user_class" not in table:
        return pd.Series(summary["settings"].get(name), table.index, float)
    own = {who.removeprefix("class "): v[name] for who, v in summary.get("tastes", {}).items()}
    return table["user_class"].astype(object).map(own).astype(float)


def _parts(result: Result) -> pd.DataFrame:
    """What each part of a pair's mean trip costs its riders, in in-vehicle minutes."""
    pairs = result._tables["pairs"]
    waiting, walking, changing, worth = (
        taste(result, pairs, name)
        for name in ("wait_weight", "walk_weight", "transfer_penalty", "value_of_time")
    )
    felt = FARES in model_of(result.model).settings
    parts = (
        pairs["in_vehicle"] + pairs.get("line_preference", 0.0),
        waiting * pairs["wait"],
        walking * pairs["walk"],
        waiting * pairs.get("delay", 0.0),
        pairs.get("crowding", 0.0),
        changing * pairs["transfers"] + pairs.get("stop_penalty", 0.0),
        np.nan_to_num(60 / worth) * pairs.get("fare", 0.0) if felt else 0.0,
    )
    return pd.DataFrame(dict(zip(PARTS, parts, strict=True)))


def _nothing_in_common(sides: Sequence[pd.DataFrame]) -> str:
    ours, theirs = (sorted(set(side.get("user_class", ()))) for side in sides)
    if ours and not {*ours} & {*theirs}:
        return (
            f"the two have no user class in common: one has {listing(ours)}, and the other "
            f"{listing(theirs)}. Give the classes the same names."
        )
    return (
        "no pair has a cost on both sides. Give both the same zones or stops, and solve with "
        "--all-pairs if their trips differ."
    )
