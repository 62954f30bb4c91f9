"""The steps of the activity model, which its solvers put together in their own ways."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._types import Floats
from ...network.region._market import LandUse, Market
from .._solution import Run

TINY = 1e-200


@dataclass(frozen=True, kw_only=True)
class LandUseRun(Run):
    land_use: LandUse


class Location(NamedTuple):
    """Where consumers buy the transportable sectors. Arrays start with [sector, consuming zone]."""

    shares: Floats  # and by producing zone
    disutility: Floats  # composite; 0 for a sector whose demand does not respond to it
    carriage: Floats  # the mean money spent on transport
    slope: Floats  # how fast the logarithm of an option's weight falls with its signal


class Economy:
    def __init__(self, market: Market) -> None:
        self.market, inputs, sectors = market, market.inputs, np.arange(len(market.sectors))
        self.of_input = 1.0 * (inputs.input == sectors[:, None])
        self.of_consumer = 1.0 * (inputs.consumer == sectors[:, None])
        options = np.isfinite(market.disutility).sum(axis=2)
        self._by_logit = options * (len(market.zones) > 1) > 0  # else the cost is the option's own

        members = [np.flatnonzero(inputs.group == g) for g in range(len(market.groups))]
        self._members = np.full((len(members), max(map(len, members), default=0)), -1)
        for row, found in zip(self._members, members, strict=True):
            row[: len(found)] = found
        weight = np.where(market.local[:, None], market.given.attractor, 1.0)
        weight = np.where(
            market.groups.dispersion[:, None, None] > 0, weight[inputs.input[self._members]], 1.0
        )
        self._weight = (
            weight * market.open[inputs.input[self._members]] * (self._members >= 0)[..., None]
        )

    def locate(self, signal: Floats) -> Location:
        market = self.market
        found = Location(np.empty(market.money.shape), *np.empty((3, *market.attraction.shape)))
        for k, n in enumerate(market.moving):
            for whole, part in zip(found, self.locate_one(k, signal[n]), strict=True):
                whole[k] = part
        return found

    def locate_one(self, k: int, signal: Floats) -> Location:
        """The same for the ``k``-th transportable sector."""
        market, n = self.market, self.market.moving[k]
        beta, scale = market.sectors.dispersion[n], market.sectors.scale[n]
        weights = market.disutility[k] + market.sectors.price_weight[n] * signal
        least = np.nan_to_num(weights.min(axis=1), posinf=0.0)
        unit = np.maximum(least, TINY) ** scale
        weights -= least[:, None]
        weights *= (-beta / unit)[:, None]
        np.exp(weights, out=weights)
        composite = np.zeros(len(least))
        if market.responsive[n]:
            level = np.maximum(least, TINY) / unit
            best = np.exp(-beta * level)
            with np.errstate(all="ignore"):
                some = -np.expm1(np.log1p(-best[:, None] * weights).sum(axis=1)) / best
                some = np.where(best > 1e-100, some, weights.sum(axis=1))
                level -= np.log(some) / beta
            back = least if scale > 0 and market.composite == "tranus" else unit
            composite = np.where(self._by_logit[k], level.clip(0.0, 1e100) * back, least)
        weights *= market.attraction[k]
        weights /= np.maximum(weights.sum(axis=1), TINY)[:, None]
        carriage = np.einsum("ij,ij->i", weights, market.money[k])
        return Location(weights, composite, carriage, beta * market.sectors.price_weight[n] / unit)

    def disutility(self, signal: Floats, location: Location) -> Floats:
        """Of consuming each sector in each zone."""
        disutility = signal.copy()
        disutility[self.market.moving] = location.disutility
        return disutility

    def coefficients(self, disutility: Floats) -> Floats:
        """What a unit of the consumer takes of the input, by [row of the inputs, zone]."""
        inputs, groups, members = self.market.inputs, self.market.groups, self._members
        felt = disutility[inputs.input]
        amounts = np.exp(-inputs.elasticity[:, None] * felt) * (inputs.max - inputs.min)[:, None]
        amounts += inputs.min[:, None]
        if len(members):
            costs = np.where(
                self._weight > 0, (amounts * felt * inputs.penalty[:, None])[members], 1e100
            )
            least = costs.min(axis=1, keepdims=True)
            slope = (
                groups.dispersion[:, None, None]
                / np.maximum(least, self.market.least_unit[:, None]) ** groups.scale[:, None, None]
            )
            weights = self._weight * np.exp(slope * (least - costs))
            shares = weights / np.maximum(weights.sum(axis=1, keepdims=True), TINY)
            amounts[members[members >= 0]] *= shares[members >= 0]
        return amounts * self.market.usable

    def demand(self, induced: Floats, coefficients: Floats) -> Floats:
        given = self.market.given
        total = (given.exogenous + induced)[self.market.inputs.consumer]
        return given.exogenous_demand + self.of_input @ (total * coefficients)

    def production(self, demand: Floats, location: Location) -> Floats:
        moving, made = self.market.moving, demand.copy()
        made[moving] = (demand[moving, None, :] @ location.shares)[:, 0]
        return made

    def paid(self, price: Floats, location: Location) -> Floats:
        """The cost of consuming a unit: its mean price where it is produced, and its carriage."""
        moving, paid = self.market.moving, price.copy()
        paid[moving] = (location.shares @ price[moving, :, None])[..., 0] + location.carriage
        return paid

    def cost(self, price: Floats, coefficients: Floats, location: Location) -> Floats:
        """Of producing a unit."""
        paid = self.paid(price, location)[self.market.inputs.input]
        return self.market.given.value_added + self.of_consumer @ (coefficients * paid)

    def levelled(self, signal: Floats, price: Floats) -> Floats:
        """Shift each free sector's signals: its mean shadow price to 0, or its least signal."""
        market, signal = self.market, signal.copy()
        for n in np.flatnonzero(market.free_level):
            held = (market.low[n] == market.high[n]) & (market.start.induced[n] > 0)
            own, weights = signal[n, held], market.start.induced[n, held]
            signal[n, held] -= min((own - price[n, held]) @ weights / weights.sum(), own.min())
        return signal

    def error(self, point: LandUse, made: Floats, cost: Floats) -> float:
        """The largest relative miss, in production or in the clearing of a market."""
        market, total = self.market, self.market.given.exogenous + made
        signal = point.price + point.shadow_price
        size = _floored(total, 1e-3)
        worth = _floored(
            np.maximum(np.maximum(np.abs(cost), np.abs(point.price)), np.abs(signal)), 1.0
        )
        rent = np.where(market.calibrated, point.shadow_price, point.price - cost) / worth
        clearing = np.clip(rent, (market.low - total) / size, (market.high - total) / size)
        misses = (
            (made - point.induced) / size,
            np.minimum((signal - market.floor) / worth, clearing),
            (point.price - cost) * market.calibrated / worth,
        )
        return float(np.abs(misses).max())


def _floored(values: Floats, share: float) -> Floats:
    """At least a ``share`` of the sector's mean."""
    return np.maximum(values, share * values.mean(axis=1, keepdims=True) + TINY)
