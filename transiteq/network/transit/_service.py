"""What riders meet on each section once delays are known. Plain NumPy: the certificate uses it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._models import BOARDING, EFFECTIVE_FREQUENCY, STORE_AND_FORWARD, equations_of, model_of
from ..._types import Floats
from .._ragged import owners, take, total
from ._network import Network
from ._sections import SMOOTHING, Sections


@dataclass(frozen=True)
class Service:
    """The level of service on every section."""

    cost: Floats  # of each section, delay and crowding included
    share: Floats  # of each ride
    delay: Floats  # of each section, in clock minutes
    frequency: Floats  # that riders see on each segment
    ride_delay: Floats | None = None  # where the lines of a section each have their own
    crowding: Floats | None = None  # of each section, in in-vehicle minutes


def service_under(model: str, network: Network, delay: Floats) -> Service:
    """The service that segment delays lead to under one of the strict-capacity models."""
    return equations_of(model, _SERVICES)(network, delay)


_SERVICES: dict[str, Callable[[Network, Floats], Service]] = {
    STORE_AND_FORWARD: lambda network, d: _charged(network, network.sections.along(d)),
    BOARDING: lambda network, d: _charged(network, d[network.sections.first]),
    EFFECTIVE_FREQUENCY: lambda net, d: service_at(net, effective_frequency(net, d), SMOOTHING),
}


def _charged(network: Network, paid: Floats) -> Service:
    """The service at nominal shares, where each ride pays some delay."""
    sections = network.sections
    section_delay = sections.total(sections.share * paid)
    cost = sections.cost + sections.wait_weight * section_delay
    crowding = sections.crowding(sections.share)
    return Service(cost, sections.share, section_delay, network.segments.frequency, paid, crowding)


def effective_frequency(network: Network, delay: Floats) -> Floats:
    """φ = 1 / (1/f + d / (60·alpha))."""
    nominal = network.segments.frequency
    return nominal / (1 + nominal * delay / (60 * network.settings.alpha))


def unit_delay(model: str, network: Network, delay: Floats) -> Floats:
    """A delay without dimension: z = θ·m, or z = ln(f/φ) for effective frequencies."""
    settings = network.settings
    if model_of(model).queues_shift_shares:
        return np.log1p(network.segments.frequency * delay / (60 * settings.alpha))
    return settings.theta * settings.wait_weight * delay


def clock_delay(model: str, network: Network, z: Floats) -> Floats:
    """The inverse of :func:`unit_delay`."""
    settings = network.settings
    if model_of(model).queues_shift_shares:
        return np.expm1(z) * 60 * settings.alpha / network.segments.frequency
    return z / (settings.theta * settings.wait_weight)


def settled_delay(model: str, network: Network, z: Floats) -> Floats:
    """A solver's last z as delays, with 0 where no route could pay one and any value would do."""
    sections = network.sections
    paying = network.routes.uses[sections.section]
    if not model_of(model).queues_shift_shares:
        paying &= sections.share > 0
    if not model_of(model).queues_on_board:
        z = np.where(np.bincount(sections.first[paying], minlength=len(z)) > 0, z, 0.0)
    return clock_delay(model, network, z)


def service_at(network: Network, frequency: Floats, smoothing: float) -> Service:
    """The smoothed common-lines rule at the given frequency of each segment."""
    sections = network.sections
    seen = frequency[sections.first]
    cost = _smoothed_cost(sections, seen, smoothing)
    taken = _sigmoid((cost[sections.section] - sections.minutes) / smoothing)
    combined, nominal = sections.total(seen * taken), sections.total(sections.frequency * taken)
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.nan_to_num(seen * taken / combined[sections.section])
        delay = 60 * network.settings.alpha * (1 / combined - 1 / nominal)
    if (crowding := sections.crowding(share)) is not None:
        cost = cost + crowding
    return Service(cost, share, delay, frequency, crowding=crowding)


def _smoothed_cost(sections: Sections, frequency: Floats, smoothing: float) -> Floats:
    """Solve Σ φ·softplus(C − t) = W. Newton's method descends to it from the unsmoothed cost."""
    cost = sections.common_lines(frequency)[0]
    open_ = np.flatnonzero(np.isfinite(cost))
    for _ in range(200):
        ptr, ride = take(sections.ride_ptr, open_)
        own, seen = owners(ptr), frequency[ride]
        margin = (cost[open_][own] - sections.minutes[ride]) / smoothing
        softplus = np.maximum(margin, 0) + np.log1p(np.exp(-np.abs(margin)))
        excess = total(own, seen * smoothing * softplus, len(open_)) - sections.wait_scale[open_]
        step = excess / total(own, seen * _sigmoid(margin), len(open_))
        cost[open_] -= step
        if not len(open_ := open_[np.abs(step) > 1e-14 * np.abs(cost[open_])]):
            break
    return cost


def _sigmoid(u: Floats) -> Floats:
    return np.exp(np.minimum(u, 0)) / (1 + np.exp(-np.abs(u)))


def logit_shares(network: Network, route_cost: Floats) -> tuple[Floats, Floats]:
    """Each route's share of its pair, and each pair's logsum."""
    routes, theta = network.routes, network.pair_theta
    route_cost = np.minimum(route_cost, 1e290)  # a section that nobody can board costs inf
    least = routes.least(route_cost)
    weight = np.exp(-theta[routes.pair] * (route_cost - least[routes.pair]))
    weights = routes.total(weight)
    return weight / weights[routes.pair], least - np.log(weights) / theta
