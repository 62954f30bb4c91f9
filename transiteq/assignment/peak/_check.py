"""Apply the certificate of a peak to anybody's tables."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from ..._errors import InputError, Problem
from ..._types import Floats, Ints
from ...certificates._certificate import Certificate, Condition, certify
from ...certificates.peak._conditions import Outcome
from ...network.peak._peak import Peak, peak_of
from ...network.transit._matching import (
    ROUTE_KEY,
    SEGMENT_KEY,
    match_routes,
    match_rows,
    with_listed_routes,
)
from ...scenario.tables._tables import Table
from ...scenario.transit._scenario import Scenario

Reader = Callable[[str, tuple[str, ...]], Table | None]
"""Finds one of the result's tables by its name and its first columns."""


def check_peak(scenario: Scenario, read: Reader, place: str, tol: float) -> Certificate:
    """From the chances of segment_slices, and the flows of route_slices or else of routes."""
    routes, slices = read("routes", ROUTE_KEY), read("segment_slices", SEGMENT_KEY)
    if routes is None:
        raise InputError(Problem(f"has no routes.csv ({', '.join(ROUTE_KEY)}, flow).", place))
    if slices is None:
        columns = ", ".join((*SEGMENT_KEY, "slice", "chance"))
        raise InputError(Problem(f"has no segment_slices.csv ({columns}).", place))
    peak, problems = peak_of(scenario), list[Problem]()
    peak = Peak(with_listed_routes(peak.network, routes), peak.departures)
    flows, costs = _by_route(routes, peak, problems)
    chance, load = _by_segment(slices, peak, problems)
    detailed = read("route_slices", ROUTE_KEY)
    departures = None if detailed is None else _departures(detailed, peak, problems)
    if problems:
        raise InputError(problems)
    outcome = Outcome(peak, *peak.lengthened(chance, load), departures)
    followed = outcome.follow()
    found = outcome.conditions(followed, outcome.loads(followed))
    return certify([*found, *_as_stated(outcome, flows, costs)], tol)


def _as_stated(outcome: Outcome, flows: Floats, costs: Floats) -> list[Condition]:
    routes, plan = outcome.peak.routes, outcome.plan
    due = np.einsum("rt,rt->r", plan, outcome.cost) / plan.sum(axis=1)
    trips = routes.pairs.trips.clip(1e-300)[routes.pair]
    taken = outcome.flow > 1e-9 * trips  # else its mean cost hangs on rounding

    def condition(name: str, stated: Floats, model: Floats, scale: Floats) -> Condition:
        return Condition(
            f"stated {name}s",
            np.nan_to_num(np.abs(stated - model) / scale),
            lambda r: (
                routes.name(r),
                f"{name} {stated[r]:.8g}, where the model gives {model[r]:.8g}",
            ),
        )

    return [
        condition("flow", flows, outcome.flow, trips),
        condition("cost", np.where(taken, costs, np.nan), due, np.maximum(np.abs(due), 1)),
    ]


def _by_route(table: Table, peak: Peak, problems: list[Problem]) -> tuple[Floats, Floats]:
    routes = peak.routes
    flows, costs = np.zeros(len(routes)), np.full(len(routes), np.nan)
    if table.require((*routes.pairs.label_names, "route", "flow"), problems):
        route = match_routes(table, routes, problems)
        known = route >= 0
        flows[route[known]] = table.numbers("flow", problems, low=-1e12)[known]
        costs[route[known]] = table.numbers("cost", problems, blank=np.nan, low=-1e12)[known]
    return flows, costs


def _by_segment(table: Table, peak: Peak, problems: list[Problem]) -> tuple[Floats, Floats]:
    """A segment or slice that is not listed has a chance of 1."""
    segments, crowded = peak.network.segments, peak.network.segments.has_crowding
    if not table.require(
        (*SEGMENT_KEY, "slice", "chance", *(["load"] if crowded else [])), problems
    ):
        return np.empty((2, 0, len(segments)))  # type: ignore[return-value]
    row, segment, t = _cells(table, segments.labels(), "segment", peak.horizon, problems)
    peak.require_room(t.max(initial=0))
    chance, load = (
        np.full((t.max(initial=0) + 1, len(segments)), blank) for blank in (1.0, np.nan)
    )
    chance[t, segment] = table.numbers("chance", problems, low=-1e12)[row]
    load[t, segment] = table.numbers("load", problems, blank=np.nan, low=-1e12)[row]
    return chance, np.nan_to_num(load) if crowded else load


def _departures(table: Table, peak: Peak, problems: list[Problem]) -> Floats:
    routes, slices = peak.routes, peak.departures.slices
    departures = np.zeros((len(routes), slices))
    if table.require((*routes.pairs.label_names, "route", "slice", "flow"), problems):
        row, route, t = _cells(table, routes.labels(), "route", slices, problems)
        departures[route, t] = table.numbers("flow", problems, low=-1e12)[row]
    return departures


def _cells(
    table: Table, labels: pd.DataFrame, kind: str, slices: int, problems: list[Problem]
) -> tuple[Ints, Ints, Ints]:
    """The rows that name one of ``labels`` and a slice, with both.

    Where a line runs a segment twice, the rows of each slice are taken in order.
    """
    t = table.numbers("slice", problems, high=slices - 1)
    table.flag(t % 1 > 0, lambda i: f"slice is {t[i]:g}; it must be a whole number.", problems)
    key = np.zeros(len(table), np.int64)
    for column in labels:
        codes, texts = table.distinct(column)
        key = pd.factorize(key * len(texts) + codes % len(texts))[0]
    turn = pd.Series(key).groupby([key, np.nan_to_num(t)]).cumcount().to_numpy()
    _, one, same = np.unique(
        key * (turn.max(initial=0) + 1) + turn, return_index=True, return_inverse=True
    )
    some = table.take(one)
    named = pd.DataFrame({column: some.text(column) for column in labels})
    found = match_rows(labels, named)
    some.flag(
        found < 0,
        lambda i: f"the {kind} {', '.join(named.iloc[i])} is unknown, or repeated in its slice.",
        problems,
    )
    row = np.flatnonzero((found[same] >= 0) & (t >= 0) & (t < slices))
    return row, found[same][row], t[row].astype(np.int64)
