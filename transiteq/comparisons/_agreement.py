"""How closely two solvers of one model agree, in what the model determines."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._display import listing, number, small
from .._models import model_of
from ..results._result import Result
from ..results._view import per_hour, range_notes, route_names
from ..solvers.strict._uniqueness import nearly_the_same

AGREE = 1e-4
"""Of capacity; or ten times the looser tolerance of the two, if that is more."""

_NAMES = {
    "ipopt": "IPOPT",
    "bell": "Bell's algorithm",
    "msa": "MSA",
    "augmented-lagrangian": "the augmented Lagrangian",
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
    agree: bool  # on the loads, and on the multipliers that both call identified
    load: float  # relative to capacity
    flow: float  # of a route, in trips/h
    multiplier: float  # among those that both call identified
    not_unique: int  # the others
    same_multipliers: bool  # all of them, identified or not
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
    loose, same, ending = pd.Series(False, ours.index), True, ""

    if model_of(first.model).has_choice_sets:
        flow = float((first.routes["flow"] - second.routes["flow"]).abs().max())
        parts.append(f"route flows by {small(flow)} trips{per_hour(first)}")
    if model_of(first.model).is_strict:
        loose = ~(ours["identified"] & theirs["identified"])
        multiplier = _largest(ours["multiplier"], theirs["multiplier"], ~loose)
        alike = nearly_the_same(ours["multiplier"].to_numpy(), theirs["multiplier"].to_numpy())
        alike |= np.maximum(ours["multiplier"], theirs["multiplier"]) <= _nothing(first, second)
        agree, same = agree and bool(alike[~loose].all()), bool(alike.all())
        if model_of(first.model).queues_shift_shares:
            seen = _largest(ours["effective_frequency"], theirs["effective_frequency"], ~loose)
            parts.append(f"effective frequencies by {small(seen)} vehicles/h")
        elif not loose.any() or (ours["multiplier"][~loose] > 1e-6).any():
            which = "the identified multipliers" if loose.any() else "multipliers"
            parts.append(f"{which} by {small(multiplier)} min")
        if loose.any():
            ending = _what_is_determined(first, second, loose, same)
    elif not agree and "logsum" not in first.pairs:
        agree, ending = _tied(first, second)

    verdict = f"{'agree' if agree else 'DISAGREE'} on {first.model}"
    if agree and not same:
        verdict = f"find the same flows under {first.model}, but not the same multipliers"
    elif agree and loose.any():
        verdict = f"agree on the flows of {first.model}"
    if not agree and not model_of(first.model).unique:
        ending += " Both are certified, and this model may have more than one equilibrium."
    sentence = f"{solver_names(first, second)} {verdict}: {listing(parts)}.{ending}"
    return Agreement(
        first.model,
        first.solver,
        second.solver,
        agree,
        load,
        flow,
        multiplier,
        int(loose.sum()),
        same,
        sentence,
    )


def _largest(ours: pd.Series, theirs: pd.Series, where: pd.Series) -> float:
    return float(np.max((ours - theirs).abs()[where].dropna().to_numpy(), initial=0.0))


def _nothing(first: Result, second: Result) -> pd.Series:
    """The multiplier that passes for 0 on a segment with room, at the looser tolerance."""
    ends = (r.segments.query("identified and multiplier_low == 0") for r in (first, second))
    highest = pd.concat([end["multiplier_high"] for end in ends], axis=1).max(axis=1)
    return highest.reindex(first.segments.index, fill_value=0.0)


def _what_is_determined(first: Result, second: Result, loose: pd.Series, alike: bool) -> str:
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
    vaguer = max((first, second), key=lambda result: (~result.segments["identified"]).sum())
    text = f" {' '.join(range_notes(vaguer))}"
    if not alike:
        apart = _largest(first.segments["multiplier"], second.segments["multiplier"], loose)
        text += (
            f" The two differ there by up to {number(apart) if apart < 1e6 else small(apart)} min."
        )
    text += (
        " The cost of each used route against the others of its pair, which is what riders choose "
        f"by, differs by {small(gap)} min."
    )
    same = used & (routes["delay"] > 1e-3) & np.isclose(routes["delay"], other["delay"], rtol=1e-4)
    if (
        same.any()
        and loose.sum() == (first.segments["delay"].gt(0) | second.segments["delay"].gt(0)).sum()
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
