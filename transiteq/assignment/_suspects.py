"""The usual slips in a solver of one's own, and whether one of them explains a failed check."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._display import count
from .._models import LOGIT_MODELS, model_of
from .._types import Floats
from ..certificates._certificate import certify
from ..certificates._logit import route_costs
from ..network.routes._routes import assemble_routes
from ..network.routes._search import Found
from ..network.transit._network import Network
from ..network.transit._sections import Sections
from ..solvers._solution import Solution
from ._methods import judge_of

_Reading = tuple[str, str, Network, Floats]  # what was done, the model, its network, the delays


def suspects(
    network: Network, model: str, solution: Solution, column: str, tol: float
) -> list[str]:
    """A sentence for each slip that would make the result pass. ``column`` held its delays."""
    flows, delays, tol = solution.flows, solution.delays, max(tol, 1e-6)

    def passes(model: str, network: Network, delays: Floats) -> bool:
        judge = judge_of(model)
        with np.errstate(all="ignore"):
            return certify(judge.conditions(model, network, flows, delays), tol).holds

    if passes(model, network, delays):
        return ["The flows and delays are a solution. Only what is stated beside them is wrong."]
    routes, found = network.routes, []
    used = (flows != 0) | routes.unserved
    if not used.all() and routes.total(used & ~routes.unserved).all():
        network, flows = _rebuilt(network, network.sections, keep=used), flows[used]
        if passes(model, network, delays):
            left_out = count(int((~used).sum()), "route")
            return [
                f"It would pass on its own routes: it gives no flow to {left_out} of the choice "
                "sets. Add --routes with its routes.csv."
            ]
    solution = replace(solution, flows=flows)
    for words, *reading in _readings(network, model, solution, column):
        if words not in found and passes(*reading):  # type: ignore[arg-type]
            found.append(words)
    none = (
        "No usual slip explains it alone: not another θ, the unit or sign of the multipliers, the "
        "transfer penalty, the wait, the lines' shares, or another model."
    )
    return [f"It would pass {words}." for words in found] or [none]


def _readings(network: Network, model: str, solution: Solution, column: str) -> Iterator[_Reading]:
    settings, delays = network.settings, solution.delays
    for other in LOGIT_MODELS:
        if other != model and (model_of(other).is_strict or not delays.any()):
            yield (
                f"as a solution of {other}: {_lower(model_of(other).about)}",
                other,
                network,
                delays,
            )
    if 0 < (factor := _theta_factor(network, model, solution)) < np.inf and abs(factor - 1) > 1e-9:
        classes = replace(network.classes, theta=factor * network.classes.theta)
        fitted = network.with_sections(
            replace(
                network.sections,
                classes=classes,
                settings=replace(settings, theta=factor * settings.theta),
            )
        )
        words = f"with θ = {factor * settings.theta:.6g}, where the scenario has {settings.theta:g}"
        yield (
            f"with every class's θ times {factor:.6g}" if network.classes.named else words,
            model,
            fitted,
            delays,
        )

    theta, weight = settings.theta, settings.wait_weight
    written = delays * (weight if column == "multiplier" else 1)
    holds, per_theta = f"if its {column} column holds", written / (theta * weight)
    units = (
        {f"{holds} θ·m, where θ = {theta:g} and m is the multiplier": per_theta}
        if theta != 1
        else {}
    )
    if column == "multiplier":
        units[f"{holds} clock minutes: multiply it by wait_weight = {weight:g}"] = written
    else:
        units[f"{holds} multipliers: divide it by wait_weight = {weight:g}"] = written / weight
    units["with the sign of its multipliers turned: they must be 0 or more"] = -delays
    for words, read in units.items():
        if not np.array_equal(read, delays):
            yield words, model, network, read
    for words, sections in _other_sections(network, model):
        changed = _rebuilt(network, sections)
        yield words, model, changed, delays
        if (quits := network.routes.unserved).any():  # and with the scenario's cost of giving up
            fixed = np.where(quits, network.routes.fixed_cost, changed.routes.fixed_cost)
            yield words, model, changed.on_routes(replace(changed.routes, fixed_cost=fixed)), delays


def _other_sections(network: Network, model: str) -> Iterator[tuple[str, Sections]]:
    sections, settings = network.sections, network.settings
    share, attractive = sections.share, sections.share > 0
    wait = sections.cost - sections.total(share * sections.minutes)

    if sections.change_cost.any():
        classes, stops = sections.classes, network.stops
        free = replace(
            sections, classes=replace(classes, transfer_penalty=0 * classes.transfer_penalty)
        )
        yield "with no transfer_penalty", free
        segments = replace(
            network.segments, stops=replace(stops, own_penalty=0 * stops.own_penalty)
        )
        free = replace(free, segments=segments, settings=replace(settings, transfer_discount=0.0))
        yield "with no transfer_penalty", free
    if settings.alpha != 1:
        words = f"if riders wait a whole headway, where the scenario has alpha = {settings.alpha:g}"
        whole = replace(sections, settings=replace(settings, alpha=1.0))
        yield words, whole
        yield words, replace(whole, stated=(sections.cost + wait / settings.alpha - wait, share))
    if not model_of(model).queues_shift_shares:
        for lines in (attractive, np.ones(len(share), bool)):
            equal = lines / sections.total(lines)[sections.section]
            for cost in (sections.cost, wait + sections.total(equal * sections.minutes)):
                words = "if a section's lines take equal shares, not shares by their frequencies"
                if not np.allclose(equal, share):
                    yield words, replace(sections, stated=(cost, equal))


def _rebuilt(network: Network, sections: Sections, keep: Any = True) -> Network:
    """The same routes, or some of them, over other sections."""
    routes = network.routes
    kept = np.flatnonzero(~routes.unserved & keep)
    found = Found(routes.pair, routes.leg_ptr, routes.legs).only(kept)
    extra = routes.extra_minutes[kept]
    return network.on_routes(
        assemble_routes(found, routes.pairs, sections, network.walks, extra, give_up=True)
    )


def _theta_factor(network: Network, model: str, solution: Solution) -> float:
    """The multiple of θ that fits ln h to the costs best within the pairs, by least squares."""
    routes, judge = network.routes, judge_of(model)
    with np.errstate(all="ignore"):
        cost = route_costs(routes, judge.service_of(network, model, solution))
        weight = np.where(np.isfinite(cost) & (solution.flows > 0), solution.flows, 0.0)
        x, y = (
            np.where(weight > 0, v, 0)
            for v in (network.pair_theta[routes.pair] * cost, np.log(weight))
        )
        x, y = (
            v - np.nan_to_num(routes.total(weight * v) / routes.total(weight))[routes.pair]
            for v in (x, y)
        )
        return float(-(weight * x) @ y / ((weight * x) @ x))


def _lower(text: str) -> str:
    return text[0].lower() + text[1:]
