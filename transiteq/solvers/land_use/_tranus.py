"""TRANUS's own iteration: a sweep through the sectors, then a damped step of the prices."""

from __future__ import annotations

import time

import numpy as np

from ..._progress import report
from ..._threads import serial_blas
from ..._types import Floats
from ...network.region._market import LandUse, Market
from .._solution import History, columns
from ._economy import TINY, Economy, LandUseRun

_WARM_UP = 20  # sweeps before prices start to move


def solve(
    market: Market, *, tol: float, smoothing: float, max_iterations: int | None = None
) -> LandUseRun:
    """It stops once the equations hold, where the program stops once little changes."""
    began, economy, start = time.perf_counter(), Economy(market), market.start
    price, shadow, induced = start.price, start.shadow_price, np.zeros_like(start.induced)
    disutility, paid = (price + shadow) * market.local[:, None], np.zeros_like(price)
    if not market.base:  # a forecast goes on from the last period's
        disutility, paid = _consumption(economy, start)
    moved, check_at = np.full(len(price), 0.99), 100 * tol
    history = History()
    with serial_blas(), np.errstate(all="ignore"):
        for iteration in range(1, 1 + (5000 if max_iterations is None else max_iterations)):
            before, signal = induced.copy(), price + shadow
            cost = _sweep(economy, price, signal, induced, disutility, paid)
            if iteration > _WARM_UP:
                new = _damped(market, signal, cost, induced, moved, smoothing)
                moved = _change(new, signal)
                price = np.where(market.calibrated, cost, new - start.shadow_price)
                shadow = np.where(market.calibrated, new - cost, start.shadow_price)
            changes = float(moved.max()), float(_change(induced, before).max())
            history.append((float(np.max(changes)), *changes))
            report(f"iteration {iteration}, change {max(changes):.1e}")
            if not np.isfinite(changes).all():
                break
            if max(changes) <= check_at:
                if (error := _error(economy, LandUse(induced, price, shadow))) <= tol / 4:
                    break
                check_at = max(changes) * max(tol / 4 / error, 0.01)
    unscaled = market.sectors.scale[:, None] == 0  # there the level changes nothing
    shadow = np.where(
        unscaled, shadow + economy.levelled(price + shadow, price) - (price + shadow), shadow
    )
    return LandUseRun(
        land_use=LandUse(induced, price, shadow),
        stopped="it did not settle; a larger land_use_smoothing, such as 20, may help",
        iterations=len(history),
        history=columns(history, "residual", "price_change", "production_change"),
        solve_seconds=time.perf_counter() - began,
    )


def _sweep(
    economy: Economy,
    price: Floats,
    signal: Floats,
    induced: Floats,
    disutility: Floats,
    paid: Floats,
) -> Floats:
    """Update the last three arrays sector by sector, and return the costs of production."""
    market, inputs = economy.market, economy.market.inputs
    coefficients = economy.coefficients(disutility)
    cost = market.given.value_added + economy.of_consumer @ (coefficients * paid[inputs.input])
    order = {n: k for k, n in enumerate(market.moving)}
    for n in range(len(price)):
        rows = np.flatnonzero(inputs.input == n)
        total = market.given.exogenous[inputs.consumer[rows]] + induced[inputs.consumer[rows]]
        demand = market.given.exogenous_demand[n] + (total * coefficients[rows]).sum(axis=0)
        if n in order:
            location = economy.locate_one(order[n], signal[n])
            induced[n], disutility[n] = demand @ location.shares, location.disutility
            paid[n] = location.shares @ price[n] + location.carriage
        else:
            induced[n], disutility[n], paid[n] = demand, signal[n], price[n]
    return cost


def _damped(
    market: Market, signal: Floats, cost: Floats, induced: Floats, moved: Floats, smoothing: float
) -> Floats:
    """Aim at the signal times production over its limit, or at the cost where that is within."""
    total, anchor = market.given.exogenous + induced, cost + market.start.shadow_price
    base = np.where((signal == 0) & (total > market.high), market.high / total, signal)
    least = np.where(market.high > 0, base * total / market.high, 2 * signal * (total > 0))
    most = np.where(market.low > 0, base * total / market.low, np.inf)
    aim = np.clip(anchor, np.where(np.isinf(market.high), 0.0, least), most)
    share = np.minimum(moved, 0.99)[:, None]
    aim = np.where(aim == anchor, aim, share * anchor + (1 - share) * aim)
    return np.maximum((smoothing * signal + aim) / (1 + smoothing), market.floor)


def _change(new: Floats, old: Floats) -> Floats:
    """Of each sector: the largest relative change in any zone."""
    return (
        np.abs(new - old) / (np.abs(new) + 1e-9 * np.abs(new).max(axis=1, keepdims=True) + TINY)
    ).max(axis=1)


def _consumption(economy: Economy, point: LandUse) -> tuple[Floats, Floats]:
    signal = point.price + point.shadow_price
    location = economy.locate(signal)
    return economy.disutility(signal, location), economy.paid(point.price, location)


def _error(economy: Economy, point: LandUse) -> float:
    signal = point.price + point.shadow_price
    location = economy.locate(signal)
    coefficients = economy.coefficients(economy.disutility(signal, location))
    made = economy.production(economy.demand(point.induced, coefficients), location)
    return economy.error(point, made, economy.cost(point.price, coefficients, location))
