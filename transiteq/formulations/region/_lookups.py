"""A market's data, in the shape that its equations ask for."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pyomo.core as pyo

from ...network.region._market import Market


class MarketLookups:
    """Sectors and zones go by their positions."""

    def __init__(self, market: Market) -> None:
        self.market, inputs, start = market, market.inputs, market.start
        sectors, zones = range(len(market.sectors)), range(len(market.zones))
        self.cells = [(n, j) for n in sectors for j in zones]
        self.place = {int(n): k for k, n in enumerate(market.moving)}
        self.suppliers = {
            (n, i): found
            for n, k in self.place.items()
            for i in zones
            if (found := np.flatnonzero(np.isfinite(market.disutility[k, i])).tolist())
        }
        """For each transportable sector and consuming zone that has any."""
        self.uses = [(e, i) for e, i in np.argwhere(market.usable).tolist()]
        """Each row of the inputs, in each zone where it can be chosen."""
        self.inputs_of: dict[tuple[int, int], list[int]] = {cell: [] for cell in self.cells}
        self.consumers_of: dict[tuple[int, int], list[int]] = {cell: [] for cell in self.cells}
        self.rivals: dict[tuple[int, int], list[int]] = {}
        for e, i in self.uses:
            self.inputs_of[inputs.consumer[e], i].append(e)
            self.consumers_of[inputs.input[e], i].append(e)
            if inputs.group[e] >= 0:
                self.rivals.setdefault((int(inputs.group[e]), i), []).append(e)

        self.held = market.calibrated & (market.low == market.high) & (start.induced > 0)
        self.levels = {
            (n, int(np.argmax(start.induced[n] * self.held[n])))
            for n in np.flatnonzero(market.free_level).tolist()
        }
        """In each sector whose level is free, one cell: its target follows from the others'."""
        total = market.given.exogenous + start.induced
        self.size = [float(mean) or 1.0 for mean in total.mean(axis=1)]
        prices = np.maximum(start.price + start.shadow_price, market.given.value_added)
        self.worth = [float(mean) or 1.0 for mean in prices.mean(axis=1)]

    def weight(self, e: int, i: int) -> float:
        """Of a substitute."""
        market, n = self.market, self.market.inputs.input[e]
        counts = market.local[n] and market.groups.dispersion[market.inputs.group[e]] > 0
        return float(market.given.attractor[n, i]) if counts else 1.0

    def new_model(self) -> pyo.ConcreteModel:
        """With prices p, shadow prices h, induced production X, and the smoothing tau."""
        market, m = self.market, pyo.ConcreteModel("land use")
        m.CELLS = pyo.Set(initialize=self.cells)
        for name, values in zip(("X", "p", "h"), vars(market.start).values(), strict=True):
            m.add_component(
                name, pyo.Var(m.CELLS, initialize={c: float(values[c]) for c in self.cells})
            )
        for cell in self.cells:
            m.h[cell].fixed = not market.calibrated[cell]
        m.tau = pyo.Var(bounds=(0, 1), initialize=1e-2)
        return m


def define(m: Any, name: str, keys: Iterable[Any]) -> Callable[[Callable[..., Any]], Any]:
    """Decorate a rule: a variable that equals it, and starts at its value."""

    def add(rule: Callable[..., Any]) -> Any:
        values = {key: rule(*key) for key in keys}
        start = {key: pyo.value(value) for key, value in values.items()}
        m.add_component(name, variable := pyo.Var(list(values), initialize=start))
        equations = pyo.Constraint(list(values), rule=lambda _, *key: variable[key] == values[key])
        m.add_component(rule.__name__, equations)
        return variable

    return add


def smallest(values: Iterable[Any], tau: Any) -> Any:
    """The minimum, rounded off over a width ``tau``."""
    values = list(values)
    if len(values) == 1:
        return values[0]
    a, b = (smallest(half, tau) for half in (values[::2], values[1::2]))
    return (a + b - pyo.sqrt((a - b) ** 2 + tau**2)) / 2


def at_least_one(chances: Iterable[Any]) -> Any:
    """Pg = 1 − Π(1 − G), in a form that keeps a small G."""
    total: Any = 0
    for chance in chances:
        total = chance + (1 - chance) * total
    return total
