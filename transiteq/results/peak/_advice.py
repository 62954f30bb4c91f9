"""When a steady state cannot say how long riders wait, say so, and name the model that can."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..._display import number
from ..._models import model_of
from .._record import Record

TRY_PEAK = "The model peak lets queues build up and clear, so that everyone arrives."

_DELAYED = 1.0  # minutes
_SHED = 0.005  # of the delayed pairs' trips
_LEAVERS = 0.25  # of the riders whom a longer delay would drive off


def delay_set_by_give_up(result: Record) -> list[str]:
    """A sentence, if delays are as long as it takes for enough riders to give up.

    That is so if the delays make many give up, or if few of those whom they drive off have another
    route to take.
    """
    model, pairs = model_of(result.model), result._tables.get("pairs")
    if not result.converged or not model.may_not_exist or pairs is None or "delay" not in pairs:
        return []
    if (
        "unserved" not in pairs
        or not (delayed := pairs[pairs["delay"] >= _DELAYED])["unserved"].any()
    ):
        return []
    shed = delayed["unserved"].sum() - _idle_giving_up(result, delayed)
    if shed <= 0 or (
        shed < _SHED * delayed["trips"].sum() and _leavers(result, delayed) < _LEAVERS
    ):
        return []
    return [
        f"Under {result.model}, give_up sets the delays: they grow until {number(shed, 1)} more "
        f"trips/h give up, and another give_up would give other delays. {TRY_PEAK}"
    ]


def _idle_giving_up(result: Record, pairs: pd.DataFrame) -> float:
    """About the trips that would give up with no delay, since that is a route of the logit."""
    tastes = result._summary.get("tastes", {})
    if not model_of(result.model).has_choice_sets:
        return 0.0
    trips = pairs.groupby("user_class" if "user_class" in pairs else lambda _: "")["trips"].sum()
    total = 0.0
    for name, amount in trips.items():
        own = tastes.get(f"class {name}", result._summary["settings"])
        odds = 0.0 if own["give_up"] is None else np.exp(-own["theta"] * own["give_up"])
        total += amount * odds / (1 + odds)
    return float(total)


def _leavers(result: Record, pairs: pd.DataFrame) -> float:
    """Of the riders whom more delay would drive off their routes, the share who would give up."""
    routes = result._tables.get("routes")
    if routes is None or not model_of(result.model).has_choice_sets:
        return 0.0
    key, pairs = list(routes.columns[: routes.columns.get_loc("route")]), pairs[pairs["trips"] > 0]
    routes = routes[[*key, "flow", "delay"]].merge(
        pairs[[*key, "delay"]], on=key, suffixes=("", "_pair")
    )
    spared = routes[routes["delay"] < routes["delay_pair"] / 2].groupby(key)["flow"].sum()
    pairs = pairs.join(spared, on=key).fillna({"flow": 0.0})
    weight = pairs["delay"] * (1 - pairs["flow"] / pairs["trips"])
    return float(weight @ pairs["unserved"] / max(weight @ pairs["flow"], 1e-300))
