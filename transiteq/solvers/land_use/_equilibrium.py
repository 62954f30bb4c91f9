"""The default solver: Newton for stocks and balancing for location, under Anderson acceleration."""

from __future__ import annotations

import time
from itertools import islice

import numpy as np

from ..._threads import serial_blas
from ..._types import Floats
from ...network.region._market import LandUse, Market
from .._fixed_point import fixed_point
from ._balancing import sweeps
from ._clearing import Clearing
from ._economy import Economy, LandUseRun, Location

_PASSES = 2  # through the input-output equations, for each evaluation of the logits


def solve(market: Market, *, tol: float, max_iterations: int | None = None) -> LandUseRun:
    began, economy = time.perf_counter(), Economy(market)
    clearing, start = Clearing(economy), market.start
    if market.base:
        with serial_blas(), np.errstate(all="ignore"):
            complete = (market.observed[market.moving] | (market.attraction == 0)).all()
            for _ in range(1 if complete else 3):
                start = _calibrated_start(economy, clearing, start, tol / 100)
    step = _Step(economy, clearing, start)
    most = 2000 if max_iterations is None else max_iterations
    search = fixed_point(
        step, step.first, tol=tol / 4, max_evaluations=most, reach=2.0, plain_steps=100
    )
    return LandUseRun(
        land_use=step.point(search.point),
        iterations=len(search.errors),
        history={"residual": search.errors, "seconds": np.subtract(search.clock, began)},
        solve_seconds=time.perf_counter() - began,
    )


class _Step:
    """A map of signals, prices and production, each in units of its sector's size."""

    def __init__(self, economy: Economy, clearing: Clearing, start: LandUse) -> None:
        self.economy, self.clearing, market = economy, clearing, economy.market
        worth = np.maximum(clearing.typical, np.abs(start.price).mean(axis=1))
        size = (market.given.exogenous + start.induced).mean(axis=1)
        if not size.all():
            size = np.where(size > 0, size, _spread(economy, start).mean(axis=1))
        self._units = np.array([worth, worth, np.where(size > 0, size, 1.0)])[..., None]
        self._sought = np.ones((3, *start.price.shape), bool)
        self._sought[1:] = market.calibrated, ~market.observed
        steep = np.zeros_like(self._sought)
        steep[0, clearing.stocks] = True
        self._steep = steep[self._sought]
        self._start = np.array([start.price + start.shadow_price, start.price, start.induced])
        self.first = self._scaled(self._start)

    def point(self, x: Floats) -> LandUse:
        market, values = self.economy.market, self._start.copy()
        units = np.broadcast_to(self._units, values.shape)[self._sought]
        values[self._sought] = np.where(self._steep, np.sinh(x.clip(-200, 200)), x) * units
        signal, price, induced = np.maximum(values, 0.0)
        signal, given = np.maximum(signal, market.floor), market.start.shadow_price
        return LandUse(
            np.where(market.observed, market.start.induced, induced),
            np.where(market.calibrated, price, signal - given),
            np.where(market.calibrated, signal - price, given),
        )

    def __call__(self, x: Floats) -> tuple[Floats, float]:
        economy, clearing, market = self.economy, self.clearing, self.economy.market
        point, given, moving = self.point(x), market.start.shadow_price, market.moving
        signal = np.maximum(point.price + point.shadow_price, market.floor)
        location = economy.locate(signal)
        disutility = economy.disutility(signal, location)
        coefficients = economy.coefficients(disutility)
        demand = economy.demand(point.induced, coefficients)
        made = economy.production(demand, location)
        cost = economy.cost(point.price, coefficients, location)
        error = economy.error(point, made, cost)

        for _ in range(_PASSES - 1):
            demand = economy.demand(np.where(market.observed, point.induced, made), coefficients)
            made = economy.production(demand, location)
        induced = np.where(market.observed, point.induced, made)
        slope, flight = clearing.slopes(demand, made, location), np.zeros_like(made)
        flight[moving] = slope * (made * (market.low < market.high))[moving]
        new = cost + given
        new[moving] = clearing.of_moving(signal, new, made, slope)
        new = np.maximum(new, market.floor)
        stocks = clearing.of_stocks(signal, cost + given, induced, disutility, coefficients, flight)
        for _ in range(_PASSES):
            new[clearing.stocks] = stocks
            price = np.where(market.calibrated, cost, new - given)
            cost = economy.cost(price, coefficients, location)
            new = cost + given
            new[moving] = clearing.of_moving(signal, new, made, slope)
            new = np.maximum(economy.levelled(new, cost), market.floor)
        new[clearing.stocks] = stocks
        return self._scaled(np.array([new, cost, induced])), error

    def _scaled(self, values: Floats) -> Floats:
        """A stock's signal is logarithmic beyond a unit, since it can rise ten thousand times."""
        x = (values / self._units)[self._sought]
        return np.where(self._steep, np.arcsinh(x), x)


def _spread(economy: Economy, start: LandUse) -> Floats:
    """The production that the demand at ``start`` leads to, roughly."""
    signal, induced = start.price + start.shadow_price, start.induced
    location = economy.locate(signal)
    coefficients = economy.coefficients(economy.disutility(signal, location))
    for _ in induced:
        induced = economy.production(economy.demand(induced, coefficients), location)
    return induced


def _calibrated_start(economy: Economy, clearing: Clearing, start: LandUse, tol: float) -> LandUse:
    """Stocks, then location, then prices.

    That is the whole calibration if every cell is observed, no location logit is scaled, and the
    demand for transportable sectors is inelastic.
    """
    market, stocks, given = economy.market, clearing.stocks, economy.market.start.shadow_price
    signal, induced = np.maximum(start.price + start.shadow_price, market.floor), start.induced
    held = market.calibrated & (market.low == market.high)
    unknown = ~held & (induced == 0)
    unknown[market.moving] &= market.attraction > 0
    if unknown[np.intersect1d(market.inputs.consumer, market.inputs.input)].any():
        induced = np.where(unknown, _spread(economy, start), induced)
    location = economy.locate(signal)
    disutility = economy.disutility(signal, location)
    coefficients = economy.coefficients(disutility)
    if market.sectors.scale[market.moving].any() or not held[market.moving].all():
        price = _prices(economy, start.price, coefficients, location, 1e-3)
        signal = np.where(held & market.local[:, None], signal, price + given)
        location = economy.locate(signal)
        disutility = economy.disutility(signal, location)
        coefficients = economy.coefficients(disutility)

    for _ in range(30 if len(stocks) else 0):
        before = signal[stocks]
        signal[stocks] = clearing.of_stocks(signal, signal, induced, disutility, coefficients)
        disutility[stocks] = signal[stocks]
        coefficients = economy.coefficients(disutility)
        if (np.abs(signal[stocks] - before) <= np.sqrt(tol) / 10 * before).all():
            break

    demand = economy.demand(induced, coefficients)
    for k, n in enumerate(market.moving):
        if market.sectors.price_weight[n] > 0 and market.sectors.scale[n] == 0:
            steps = islice(
                sweeps(location.shares[k], demand[n], induced[n], held[n] & (induced[n] > 0)), 300
            )
            factors = next((found for found, miss in steps if miss <= tol), np.ones(len(demand[n])))
            signal[n] -= np.log(factors) / location.slope[k, 0]
    signal = np.maximum(economy.levelled(signal, signal), market.floor)
    location = economy.locate(signal)

    price = _prices(economy, start.price, coefficients, location, tol)
    signal = np.where(held, signal, np.where(market.calibrated, price, price + given))
    signal = np.maximum(economy.levelled(signal, price), market.floor)
    induced = np.where(held, induced, economy.production(demand, location))
    return LandUse(induced, price, signal - price)


def _prices(
    economy: Economy, price: Floats, coefficients: Floats, location: Location, tol: float
) -> Floats:
    """Solve price = cost, which is linear, by substitution."""
    for _ in range(500):
        price, before = economy.cost(price, coefficients, location), price
        if not (np.abs(price - before) > tol * price).any():
            break
    return price
