"""One step of the signals towards those that keep production within its limits."""

from __future__ import annotations

import numpy as np

from ..._types import Floats
from ._economy import TINY, Economy, Location


class Clearing:
    def __init__(self, economy: Economy) -> None:
        self.economy, market = economy, economy.market
        self.low, self.high = (x - market.given.exogenous for x in (market.low, market.high))
        limited = np.isfinite(self.low) | (np.isfinite(self.high) & (self.high > 0))
        self.stocks = np.flatnonzero(market.local & limited.any(axis=1))
        """The local sectors that have limits, such as land and floorspace."""

        inputs = market.inputs
        self.typical = np.abs(market.start.price + market.start.shadow_price).mean(axis=1)
        """Of each sector: the size of its signals."""
        self.typical = np.maximum(self.typical, market.given.value_added.mean(axis=1))
        for n in np.flatnonzero(self.typical == 0):
            self.typical[n] = 1 / (inputs.elasticity[inputs.input == n].max(initial=0.0) or 1.0)

    def of_stocks(
        self,
        signal: Floats,
        anchor: Floats,
        induced: Floats,
        disutility: Floats,
        coefficients: Floats,
        flight: Floats | None = None,
    ) -> Floats:
        """A semismooth Newton step for the stocks, zone by zone. Returns their signals.

        ``anchor`` is the signal where no limit binds. ``flight`` is the production that a cell
        loses to other zones for each unit that its cost rises.
        """
        economy, stocks, inputs = self.economy, self.stocks, self.economy.market.inputs
        typical = self.typical[stocks, None]
        demand = economy.demand(induced, coefficients)[stocks]
        fall = np.empty((signal.shape[1], len(stocks), len(stocks)))  # −∂demand/∂signal
        for k, n in enumerate(stocks):
            nudged, nudge = disutility.copy(), 1e-6 * (signal[n] + 1e-3 * self.typical[n])
            nudged[n] += nudge
            after = economy.demand(induced, economy.coefficients(nudged))[stocks]
            fall[:, :, k] = ((demand - after) / nudge).T
        if flight is not None:
            uses = np.zeros((signal.shape[1], len(signal), len(signal)))
            uses[:, inputs.input, inputs.consumer] = coefficients.T
            fall += (uses[:, stocks] * flight.T[:, None, :]) @ uses[:, stocks].swapaxes(1, 2)

        now, floor, diagonal = signal[stocks], economy.market.floor[stocks], np.arange(len(stocks))
        own = np.maximum(fall[:, diagonal, diagonal].T, 1e-3 * demand / (now + typical) + TINY)
        with np.errstate(over="ignore"):
            least, most = (now + (demand - limit[stocks]) / own for limit in (self.high, self.low))
        alone = np.maximum(np.clip(anchor[stocks], least, most), floor)
        binds = (alone != anchor[stocks]) & (alone > floor) & (demand > TINY)
        fall[:, diagonal, diagonal] = own.T * (1 + 1e-6)
        system = np.where(binds.T[..., None], fall / own.T[..., None], np.eye(len(stocks)))
        far = 10 * (now + typical)
        inverse = np.linalg.inv(system)
        step = inverse @ np.clip(alone - now, -far, far).T[..., None]
        if flight is not None:  # what leaves one zone comes to the others, by their own flight
            moving, lost = economy.market.moving, flight[economy.market.moving].T[:, None, :]
            taken = uses[:, stocks][..., moving]
            drawn = inverse @ (taken * lost * (binds / own).T[..., None])
            mean = (taken * lost / np.maximum(lost.sum(axis=0), TINY)).swapaxes(1, 2)
            feedback = (1 + 1e-9) * np.eye(len(moving)) - (mean @ drawn).sum(axis=0)
            step += drawn @ np.linalg.solve(feedback, (mean @ step).sum(axis=0))
        step = step[..., 0].T
        step *= 1 / np.maximum(step / (now + typical), -step / (0.75 * now + 0.01 * typical)).max(
            axis=0, initial=1.0
        )
        return np.maximum(now + step, floor)

    def of_moving(self, signal: Floats, anchor: Floats, made: Floats, slope: Floats) -> Floats:
        """A step of balancing for the transportable sectors. Returns their signals.

        ``slope`` is how fast the logarithm of a cell's production falls with its signal.
        """
        moving = self.economy.market.moving
        made, reach = np.maximum(made[moving], TINY), []
        for limit in (self.high[moving], self.low[moving]):
            excess = np.clip(np.log(made / np.clip(limit, TINY, 1e100)), -3, 3)
            reach.append(np.where(np.isinf(limit), -limit, signal[moving] + excess / slope))
        least = np.where(self.high[moving] > 0, reach[0], -np.inf)  # else it is no option anyway
        # Production follows a signal's distance from its sector's mean, which shifts with them.
        weights, shift = made / made.sum(axis=1, keepdims=True), np.zeros((len(moving), 1))
        for _ in range(3):
            new = np.clip(anchor[moving], least + shift, reach[1] + shift)
            free = (weights * (new == anchor[moving])).sum(axis=1, keepdims=True)
            miss = (weights * (new - signal[moving])).sum(axis=1, keepdims=True) - shift
            shift += np.where(free > 0, miss / np.maximum(free, 0.05), 0.0)
        return np.clip(anchor[moving], least + shift, reach[1] + shift)

    def slopes(self, demand: Floats, made: Floats, location: Location) -> Floats:
        """The ``slope`` above: that of each cell's consumers, weighted by what they buy."""
        moving = self.economy.market.moving
        summed = ((demand[moving] * location.slope)[:, None, :] @ location.shares)[:, 0]
        slope = np.where(
            made[moving] > 1e-100,
            summed / np.maximum(made[moving], TINY),
            np.median(location.slope, axis=1, keepdims=True),
        )
        return np.where(slope > 0, slope, 1 / self.typical[moving, None])
