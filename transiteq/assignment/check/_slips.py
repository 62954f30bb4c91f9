"""The usual slips in a solver of one's own: in what it solves, and in how it writes its answer."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..._models import LOGIT_MODELS, model_of
from ..._types import Floats
from ...certificates._logit import segment_loads
from ...network.routes._routes import assemble_routes
from ...network.routes._search import Found
from ...network.transit._network import Network
from ...network.transit._responsive import Running, held
from ...network.transit._sections import Sections
from ...network.transit._service import clock_delay
from ._fit import Reading, charges, theta_factors

_NO_SHARES = (
    "if a route pays the whole multiplier of each of its lines, as in Bell's product of factors. "
    "Each factor needs the line's share x as its exponent, so that a route pays Σ x·m"
)


def other_readings(asked: Reading, flows: Floats, delays: Floats) -> Iterator[Reading]:
    """What a solver may have solved in place of the model that was asked for."""
    network, model, settings = asked.network, asked.model, asked.network.settings
    for other in (name for name in LOGIT_MODELS if not model_of(name).has_slices):
        if other != model and (model_of(other).is_strict or not delays.any()):
            about = model_of(other).about
            yield Reading(
                other, network, f"as a solution of {other}: {about[0].lower()}{about[1:]}"
            )
    for factor in theta_factors(asked, flows, delays):
        classes = replace(network.classes, theta=factor * network.classes.theta)
        fitted = replace(settings, theta=factor * settings.theta)
        sections = replace(network.sections, classes=classes, settings=fitted)
        words = f"with θ = {fitted.theta:.5g}, where the scenario has {settings.theta:g}"
        words = f"with every class's θ times {factor:.5g}" if classes.named else words
        yield Reading(model, network.with_sections(sections), words)
    for words, sections in _other_sections(network, model):
        changed = rebuilt(network, sections)
        yield Reading(model, changed, words)
        if (quits := network.routes.unserved).any():  # and with the scenario's cost of giving up
            fixed = np.where(quits, network.routes.fixed_cost, changed.routes.fixed_cost)
            yield Reading(
                model, changed.on_routes(replace(changed.routes, fixed_cost=fixed)), words
            )
    if model_of(model).is_strict and network.segments.has_crowding:
        yield Reading(
            model, held(network, Running(crowding=0 * delays)), "with no cost of crowding"
        )
    if model_of(model).is_strict and network.segments.has_doors:
        nominal = held(network, Running(network.segments.departures))
        yield Reading(
            model, nominal, "if boardings do not slow the lines, as with door_seconds = 0"
        )
    if model_of(model).is_strict and not model_of(model).queues_shift_shares:
        yield from _other_constraints(asked, flows)


def _other_sections(network: Network, model: str) -> Iterator[tuple[str, Sections]]:
    sections, settings, classes = network.sections, network.settings, network.classes
    share, attractive = sections.share, sections.share > 0
    wait = sections.cost - sections.total(share * sections.minutes)

    if sections.change_cost.any():
        stops = network.stops
        free = replace(
            sections, classes=replace(classes, transfer_penalty=0 * classes.transfer_penalty)
        )
        yield "with no transfer_penalty", free
        segments = replace(
            network.segments, stops=replace(stops, own_penalty=0 * stops.own_penalty)
        )
        free = replace(free, segments=segments, settings=replace(settings, transfer_discount=0.0))
        yield "with no transfer_penalty", free
    for alpha, part in ((1.0, "a whole"), (0.5, "half a")):
        if settings.alpha != alpha:
            words = (
                f"if riders wait {part} headway, where the scenario has alpha = {settings.alpha:g}"
            )
            other = replace(sections, settings=replace(settings, alpha=alpha))
            yield words, other
            cost = sections.cost + wait * (alpha / settings.alpha - 1)
            yield words, replace(other, stated=(cost, share))
    if model_of(model).queues_shift_shares:
        return
    yield (
        "if the wait for a vehicle costs nothing",
        replace(sections, stated=(sections.cost - wait, share)),
    )
    if (sections.wait_weight != 1).any():
        words = "if the wait for a vehicle is not multiplied by wait_weight"
        yield (
            words,
            replace(sections, stated=(sections.cost - wait + wait / sections.wait_weight, share)),
        )
    for lines in (attractive, np.ones(len(share), bool)):
        equal = lines / sections.total(lines)[sections.section]
        for cost in (sections.cost, wait + sections.total(equal * sections.minutes)):
            words = "if a section's lines take equal shares, not shares by their frequencies"
            if not np.allclose(equal, share):
                yield words, replace(sections, stated=(cost, equal))


def _other_constraints(asked: Reading, flows: Floats) -> Iterator[Reading]:
    network, model = asked.network, asked.model
    sections, segments, whole = (
        network.sections,
        network.segments,
        np.sign(network.sections.share),
    )
    if not np.allclose(whole, sections.share):
        yield Reading(model, network, _NO_SHARES, charges(network, whole, model))
        words = "if all the riders of a section load each of its lines, and not just its share x"
        unshared = network.with_sections(replace(sections, stated=(sections.cost, whole)))
        yield Reading(model, unshared, words)
    capacities = {
        "if a line has the places of one vehicle an hour": segments.capacity / segments.departures
    }
    fullest = (segment_loads(network.routes, flows, sections.share) / segments.capacity).max()
    if 0 < (factor := round(fullest, 2)) != 1 and abs(fullest - factor) < 1e-6:
        capacities[f"with {factor:g} times the capacities"] = factor * segments.capacity
    for words, capacity in capacities.items():
        yield Reading(model, network.with_lines(segments.departures, capacity), words)


def rebuilt(network: Network, sections: Sections, keep: Any = True) -> Network:
    """The same routes, or some of them, over other sections."""
    routes = network.routes
    kept = np.flatnonzero(~routes.unserved & keep)
    found = Found(routes.pair, routes.leg_ptr, routes.legs).only(kept)
    extra = routes.extra_minutes[kept]
    return network.on_routes(
        assemble_routes(found, routes.pairs, sections, network.walks, extra, give_up=True)
    )


def other_flows(network: Network, flows: Floats) -> Iterator[tuple[str, Floats]]:
    """What a column of flows that do not add up to the trips may hold."""
    trips = network.routes.pairs.trips
    yield (
        "if its flow column holds each route's share of its pair",
        flows * trips[network.routes.pair],
    )
    if 0 < (factor := trips.sum() / flows.sum()) < np.inf:
        yield f"with its flows multiplied by {factor:.5g}, to trips an hour", factor * flows
    for words, moved in _shifted(flows):
        yield f"with its flows {words}", moved


def other_delays(
    reading: Reading, flows: Floats, delays: Floats, column: str
) -> Iterator[tuple[str, Floats]]:
    """What a column of delays or multipliers may hold, and the delays that it then stands for."""
    network, holds = reading.network, f"if its {column} column holds"
    segments, theta, weight = network.segments, network.settings.theta, network.settings.wait_weight
    written = delays * (weight if column == "multiplier" else 1)
    where = f"where θ = {theta:.5g} and m is the multiplier"
    units = {
        f"multipliers: divide it by wait_weight = {weight:g}": written / weight,
        f"clock minutes: multiply it by wait_weight = {weight:g}": written,
        f"θ·m, {where}": written / (theta * weight),
        "θ times the delay": written / theta,
        f"m/θ, {where}": written * theta / weight,
        "hours": delays * 60,
        "seconds": delays / 60,
        "each multiplier times its capacity, as from load/capacity ≤ 1": delays / segments.capacity,
    }
    if model_of(reading.model).queues_shift_shares:
        units["ln(f/φ), for frequencies f and φ"] = clock_delay(reading.model, network, written)

    yield "with the sign of its multipliers turned: they must be 0 or more", -delays
    yield (
        f"{holds} the logarithms of Bell's factors, −θ·m, {where}: both the unit and the sign "
        "differ",
        -written / (theta * weight),
    )
    # A segment that is not listed reads as 0, and has the factor 1.
    load = segment_loads(network.routes, flows, network.sections.share)
    unlisted = (written == 0) & (load < 0.99 * segments.capacity)
    logarithm = np.log(np.where(unlisted, 1.0, written)) / weight
    yield f"{holds} Bell's factors exp(−θ·m), {where}", -logarithm / theta
    yield f"{holds} exp(θ·m), the inverse of Bell's factors, {where}", logarithm / theta
    yield f"{holds} exp(−m), Bell's factors without θ", -logarithm
    for unit, read in units.items():
        yield f"{holds} {unit}", read
        yield f"with the sign of its multipliers turned, and {holds} {unit}", -read
    for words, moved in _shifted(delays):
        yield f"with its {column} column {words}", moved
    first = np.diff(segments.line, prepend=-1) != 0
    yield (
        f"{holds} running totals along each line",
        np.where(first, delays, np.diff(delays, prepend=0)),
    )
    yield (
        "with its negative multipliers set to 0. An update must keep them at 0 or more",
        delays.clip(0),
    )


def _shifted(values: Floats) -> Iterator[tuple[str, Floats]]:
    for step, way in ((-1, "up"), (1, "down")):
        yield f"moved {way} one row: the rows are shifted by one", np.roll(values, step)
