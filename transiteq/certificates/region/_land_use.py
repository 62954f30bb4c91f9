"""The conditions of the activity model, recomputed from production and prices alone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._types import Floats
from ...network.region._market import LandUse, Market
from .._certificate import Condition
from ._choice import equal, scaled_logit


@dataclass(frozen=True)
class Implied:
    """What follows from a point, by [sector, zone]."""

    demand: Floats
    production: Floats
    cost: Floats  # of production
    paid: Floats  # the cost of consumption
    disutility: Floats  # of consumption
    flows: Floats  # [moving sector, consuming zone, producing zone]
    unmet: Floats  # the demand that no zone can supply


def implied(market: Market, point: LandUse) -> Implied:
    sectors, given, signal = market.sectors, market.given, point.price + point.shadow_price
    disutility, paid, shares = signal.copy(), point.price.copy(), np.zeros(market.money.shape)
    for k, n in enumerate(market.moving):
        options = (sectors.price_weight[n] * signal[n] + market.disutility[k]).T
        scaled_back = market.composite == "tranus" and sectors.scale[n] > 0
        choice = scaled_logit(
            options,
            sectors.dispersion[n],
            sectors.scale[n],
            market.attraction[k, :, None],
            options.min(axis=0) if scaled_back else None,
            listed=True,
        )
        shares[k], disutility[n] = choice.shares.T, np.nan_to_num(choice.composite, posinf=0.0)
        paid[n] = (shares[k] * (point.price[n] + market.money[k])).sum(axis=1)

    demand, cost = given.exogenous_demand.copy(), given.value_added.copy()
    inputs = market.inputs
    for m, n, each in zip(inputs.consumer, inputs.input, _amounts(market, disutility), strict=True):
        demand[n] += (given.exogenous[m] + point.induced[m]) * each
        cost[m] += each * paid[n]
    flows = demand[market.moving, :, None] * shares
    production, unmet = demand.copy(), np.zeros_like(demand)
    production[market.moving] = flows.sum(axis=1)
    unmet[market.moving] = demand[market.moving] * ~shares.any(axis=2)
    return Implied(demand, production, cost, paid, disutility, flows, unmet)


def _amounts(market: Market, disutility: Floats) -> Floats:
    """a·S for each row of the inputs. Nothing is taken in an external zone, or where absent."""
    inputs, felt = market.inputs, disutility[market.inputs.input].T
    amounts = inputs.min + (inputs.max - inputs.min) * np.exp(-inputs.elasticity * felt)
    outlay, amounts = (amounts * felt * inputs.penalty).T, amounts.T
    for g, (beta, theta) in enumerate(market.groups.keys("dispersion", "scale")):
        rows = np.flatnonzero(inputs.group == g)
        rivals = inputs.input[rows]
        weights = np.where(market.local[rivals, None], market.given.attractor[rivals], 1.0)
        costs = np.where(market.open[rivals], outlay[rows], np.inf)
        amounts[rows] *= scaled_logit(
            costs, beta, theta, weights, floor=market.least_unit[g]
        ).shares
    absent = market.local[:, None] & (market.given.attractor == 0)
    return amounts * ~market.zones.external * ~absent[inputs.input]


def conditions(market: Market, point: LandUse, then: Implied) -> list[Condition]:
    """Quantities count against a thousandth of their sector's mean at least, prices against it."""
    name, signal = market.cell_name, point.price + point.shadow_price
    total, low, high = market.given.exogenous + point.induced, market.low, market.high
    size = np.maximum(np.abs(total), 1e-3 * np.abs(total).mean(axis=1, keepdims=True) + 1e-200)
    worth = np.abs([point.price, then.cost, signal]).max(axis=0)
    worth = np.maximum(worth, worth.mean(axis=1, keepdims=True) + 1e-200)

    premium = np.where(market.calibrated, point.shadow_price, point.price - then.cost) / worth
    middle = np.median([(low - total) / size, premium, (high - total) / size], axis=0)
    clearing = np.where(market.observed, 0.0, np.minimum((signal - market.floor) / worth, middle))
    clearing = np.maximum(np.abs(clearing), (market.floor - signal) / worth)

    def describe(i: int) -> tuple[str, str]:
        limits = f"limits {max(low.flat[i], 0):.6g} to {high.flat[i]:.6g}"
        prices = f"price {point.price.flat[i]:.6g}, cost {then.cost.flat[i]:.6g}"
        return name(i), f"production {total.flat[i]:.6g}, {limits}, {prices}"

    def unmet(i: int) -> tuple[str, str]:
        return name(i), f"a demand of {then.unmet.flat[i]:.6g}, which no zone can supply"

    found = [
        equal("production is demanded", point.induced, then.production, size, name),
        Condition("demand is met", np.abs(then.unmet / size).ravel(), unmet),
        Condition("markets clear", clearing.ravel(), describe),
    ]
    if market.calibrated.any():
        wanted = np.where(market.observed, market.start.induced, point.induced)
        cost = np.where(market.calibrated, then.cost, point.price)
        found.append(equal("production is observed", point.induced, wanted, size, name))
        found.append(equal("price is cost", point.price, cost, worth, name))
    if not market.calibrated.all():
        kept = np.where(market.calibrated, point.shadow_price, market.start.shadow_price)
        found.append(equal("shadow prices are kept", point.shadow_price, kept, worth, name))
    return found
