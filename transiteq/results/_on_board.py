"""The delay that store-and-forward charges to riders who are already on board."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd

from .._display import count, listing, number
from .._models import BOARDING, STORE_AND_FORWARD
from ..network.transit._responsive import held, running_in
from ..network.transit._service import service_under
from ._result import Result
from ._view import route_names

_NOTICEABLE = 1e-4  # minutes of delay, or trips an hour


def solution_of(model: str, results: Iterable[Result]) -> Result | None:
    """The tightest solution of a model, preferring a solver that leaves idle multipliers at 0."""
    solved = [result for result in results if result.model == model and result.converged]
    return min(solved, key=lambda result: result.certificate.tol, default=None)


def charged_on_board(result: Result) -> pd.DataFrame:
    """The routes of a store-and-forward result that pay for a queue they pass, dearest first."""
    network = held(result._network, running_in(result.segments))
    delays = result.segments["delay"].to_numpy()
    passing = (
        service_under(STORE_AND_FORWARD, network, delays).delay
        - service_under(BOARDING, network, delays).delay
    )
    routes = result.routes.filter(["origin", "destination", "user_class", "route", "flow", "delay"])
    routes = routes.assign(on_board=network.routes.incidence @ passing)
    routes = routes.assign(passenger_minutes=routes["flow"] * routes["on_board"])
    routes = routes[routes["on_board"] > _NOTICEABLE]
    return routes.sort_values("passenger_minutes", ascending=False, kind="stable")


def queues_passed(result: Result, route: int) -> list[str]:
    """Where a route's riders are charged while on board, the longest delay first."""
    network = held(result._network, running_in(result.segments))
    delays = result.segments["delay"].to_numpy()
    sections, segments = network.sections, network.segments
    ridden = np.zeros(len(sections))
    ridden[network.routes.incidence[[route]].indices] = 1
    share = sections.share * ridden[sections.section]
    passing = sections.loads(share) - np.bincount(sections.first, share, len(segments))
    paid = passing * delays
    return [
        f"{network.stops.ids[segments.start[a]]} (on {segments.line_ids[segments.line[a]]})"
        for a in np.argsort(-paid, kind="stable")
        if paid[a] > _NOTICEABLE / 10
    ]


def charge_sentence(result: Result, charged: pd.DataFrame) -> str:
    segments = result.segments
    paid = segments["load"] @ segments["delay"]
    passing = (segments["load"] - segments["boardings"]).clip(lower=0) * segments["delay"]
    if segments["delay"].max() <= _NOTICEABLE:
        return "Store-and-forward finds no delay here, so it does not depart from transit."
    loose = ~segments["identified"]
    if charged.empty:
        caveat = " Some multipliers are not unique, and another split may." if loose.any() else ""
        return f"Store-and-forward charges no rider here for a queue passed on board.{caveat}"
    top = charged.iloc[0]
    sentence = (
        f"Store-and-forward charges {number(charged['flow'].sum(), 1)} riders an hour for queues "
        f"that they pass while already on board: {number(passing.sum(), 0)} passenger-minutes an "
        f"hour, {passing.sum() / paid:.0%} of all the delay it finds. Riders of "
        f"{route_names(charged.head(1))[0]} pay most in all: {number(top['on_board'])} min each, "
        f"for passing {listing(queues_passed(result, charged.index[0]), 3)}."
    )
    if passing[loose].sum() > _NOTICEABLE:
        sentence += (
            f" Of those minutes, {number(passing[loose].sum(), 0)} rest on multipliers that are "
            f"not unique; this is how {result.solver} split them."
        )
    return sentence


def move_sentence(before: Result, after: Result, when: str) -> str:
    routes = before.routes
    change = after.routes["flow"] - routes["flow"]
    moved = change.abs().sum() / 2
    if moved < 0.005:
        return f"{when}, no flow moves."
    ends = [
        f"The route {route_names(routes.loc[[r]])[0]} {verb} most, and goes from "
        f"{number(routes['flow'][r], 1)} to {number(routes['flow'][r] + change[r], 1)} trips/h."
        for r, verb in ((change.idxmin(), "loses"), (change.idxmax(), "gains"))
    ]
    sentence = (
        f"{when}, {number(moved, 1)} trips/h change route, over "
        f"{count(int((change.abs() >= 0.05).sum()), 'route')}. {' '.join(ends)}"
    )
    unserved = [result.summary["unserved"] for result in (before, after)]
    if abs(unserved[0] - unserved[1]) >= 0.05:
        sentence += f" Unserved trips go from {number(unserved[0], 1)} to {number(unserved[1], 1)}."
    return sentence
