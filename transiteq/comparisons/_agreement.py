"""How closely two solvers of one model agree, in what the model determines."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._display import count, listing, number, small
from .._models import model_of
from ..results._result import Result
from ..results._view import per_hour, route_names, segment_names

AGREE = 1e-4
"""Of capacity; or ten times the looser tolerance of the two, if that is more."""

_NAMES = {
    "ipopt": "IPOPT",
    "newton": "Newton",
    "highs": "HiGHS",
    "frank-wolfe": "Frank-Wolfe",
    "paths": "the path solver",
    "label-setting": "label setting",
}


@dataclass(frozen=True)
class Agreement:
    """The largest differences between two results. NaN where the model has no such thing."""

    model: str
    first: str
    second: str
    agree: bool
    load: float  # relative to capacity
    flow: float  # of a route, in trips/h
    multiplier: float  # among those that are unique
    not_unique: int
    sentence: str


def solver_names(first: Result, second: Result) -> str:
    names = " and ".join(_NAMES.get(result.solver, result.solver) for result in (first, second))
    return names if first.summary.get("own") else names[0].upper() + names[1:]


def agreement_of(first: Result, second: Result) -> Agreement:
    ours, theirs = first.segments, second.segments
    scale = ours["capacity"].where(np.isfinite(ours["capacity"]), max(ours["load"].max(), 1))
    load = float(((ours["load"] - theirs["load"]).abs() / scale).max())
    agree = load <= max(AGREE, 10 * first.certificate.tol, 10 * second.certificate.tol)
    parts = [f"loads differ by at most {small(load)} of capacity"]
    flow = multiplier = np.nan
    loose, ending = pd.Series(False, ours.index), ""

    if model_of(first.model).has_choice_sets:
        flow = float((first.routes["flow"] - second.routes["flow"]).abs().max())
        parts.append(f"route flows by {small(flow)} trips{per_hour(first)}")
    if model_of(first.model).is_strict:
        loose = ~(ours["identified"] & theirs["identified"])
        multiplier = _largest(ours["multiplier"], theirs["multiplier"], ~loose)
        if model_of(first.model).queues_shift_shares:
            seen = _largest(ours["effective_frequency"], theirs["effective_frequency"], ~loose)
            parts.append(f"effective frequencies by {small(seen)} vehicles/h")
        elif not loose.any() or (ours["multiplier"][~loose] > 1e-6).any():
            which = "unique multipliers" if loose.any() else "multipliers"
            parts.append(f"{which} by {small(multiplier)} min")
        if loose.any():
            ending = _what_is_determined(first, second, segment_names(ours[loose]))
    elif not agree and "logsum" not in first.pairs:
        agree, ending = _tied(first, second)

    verdict = "agree" if agree else "DISAGREE"
    if not agree and not model_of(first.model).unique:
        ending += " Both are certified, and this model may have more than one equilibrium."
    sentence = (
        f"{solver_names(first, second)} {verdict} on {first.model}: {listing(parts)}.{ending}"
    )
    return Agreement(
        first.model,
        first.solver,
        second.solver,
        agree,
        load,
        flow,
        multiplier,
        int(loose.sum()),
        sentence,
    )


def _largest(ours: pd.Series, theirs: pd.Series, where: pd.Series) -> float:
    return float(np.max((ours - theirs).abs()[where].dropna().to_numpy(), initial=0.0))


def _what_is_determined(first: Result, second: Result, loose: list[str]) -> str:
    """Where multipliers are not unique, the differences of cost within a pair still are."""
    extra = []
    for result in (first, second):
        routes = result.routes
        pair = list(routes.columns[: routes.columns.get_loc("route")])
        cheapest = routes.groupby(pair, sort=False)["cost"].transform("min")
        extra.append(routes["cost"] - cheapest)
    routes, other = first.routes, second.routes
    used = routes["flow"] > 1e-6 * routes["flow"].max()
    gap = _largest(extra[0], extra[1], used)
    text = (
        f" The multipliers of {count(len(loose), 'segment')} are not unique ({listing(loose, 3)}), "
        "so the solvers may split them differently. What is determined, the cost of each route "
        f"against the others of its pair, differs by {small(gap)} min."
    )
    same = used & (routes["delay"] > 1e-3) & np.isclose(routes["delay"], other["delay"], rtol=1e-4)
    if (
        same.any()
        and len(loose) == (first.segments["delay"].gt(0) | second.segments["delay"].gt(0)).sum()
    ):
        route = routes[same].nlargest(1, "flow")
        delay = number(route["delay"].iloc[0], 4)
        text += f" In both, the delays along {route_names(route)[0]} add up to {delay} min."
    return text


def _tied(first: Result, second: Result) -> tuple[bool, str]:
    """Deterministic models fix each pair's cost; riders can split between tied ways at will."""
    ours, theirs = first.pairs["cost"], second.pairs["cost"]
    gap = float(
        ((ours - theirs).abs() * first.pairs["trips"]).sum() / (ours @ first.pairs["trips"])
    )
    if gap > max(AGREE, 10 * first.certificate.tol, 10 * second.certificate.tol):
        return False, ""
    return True, f" The loads differ over ties: the pairs' costs differ by only {small(gap)}."
