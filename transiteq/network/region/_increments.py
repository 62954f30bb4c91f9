"""How the exogenous variables grow from one period to the next."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._errors import InputError
from ..._types import Floats, Ints
from ...scenario.region._periods import Period
from ...scenario.region._rows import Rows, positions
from ...scenario.region._tables import CHANGEABLE
from ._market import Given, LandUse, SectorCosts

_UNLIMITED = 9e9  # what a missing upper limit counts as, where it attracts


def grown(
    period: Period, before: Given, last: LandUse, costs: SectorCosts, factor: float
) -> tuple[Given, Floats]:
    """The period's variables, and the total production by which its zones attract.

    Allocations come first, then the zones' own increments, then the region-wide ones.
    """
    now = _allocated(period, before, last, costs, factor)
    now = _with_zonal(period, now, factor)
    size = last.induced + now.exogenous
    now = _with_shared(period, now, size, last.price, factor)
    return replace(now, max=np.maximum(now.max, now.min)), size


def _sector(period: Period, ids: np.ndarray) -> Ints:
    return positions(period.sectors.sector, ids)


def _added(given: Given, changes: dict[str, Floats]) -> Given:
    sums = {name: np.maximum(getattr(given, name) + change, 0) for name, change in changes.items()}
    return replace(given, **sums)


def _shares(period: Period, weights: Floats, rows: Rows, i: int, remedy: str) -> Floats:
    weights = np.where(period.zones.external, 0.0, weights)
    if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.sum() > 0):
        message = (
            "cannot be shared among the zones, whose weights must be finite, not negative and not "
            f"all 0. {remedy}"
        )
        raise InputError(rows.problem(i, message))
    return weights / weights.sum()


def _allocated(
    period: Period, before: Given, last: LandUse, costs: SectorCosts, factor: float
) -> Given:
    rules, terms = period.allocations, period.allocation_terms
    total, limit = before.exogenous + last.induced, np.minimum(before.max, _UNLIMITED)
    variables = {
        **vars(before),
        "max": limit,
        "production": total,
        "price": last.price + last.shadow_price,
        "spare": np.maximum(limit - total, 0),
    }

    def value(name: str, sector: int) -> Floats:
        if name != "access":
            return variables[name][sector]
        reached = np.isfinite(costs.disutility[sector])
        return (
            np.where(reached, costs.disutility[sector], 0)
            @ total[sector]
            / (reached @ total[sector])
        )

    changes = {name: np.zeros_like(total) for name in CHANGEABLE}
    for i, n in enumerate(_sector(period, rules.sector)):
        own = terms.take(terms.allocation == rules.allocation[i])
        with np.errstate(all="ignore"):
            values = [
                value(*term) for term in zip(own.variable, _sector(period, own.sector), strict=True)
            ]
            x = np.reshape(values, (len(own), total.shape[1])).T
            if rules.form[i] == "power":
                weights = np.prod(x**own.parameter, axis=1)
            else:
                weights = rules.constant[i] + x @ own.parameter
            if rules.form[i] == "exponential":
                weights = np.exp(weights - weights[~period.zones.external].max())
            weights = np.where(before.attractor[n] > 0, before.attractor[n] * weights, 0.0)
        shares = _shares(period, weights, rules, i, "Change the allocation's terms.")
        changes[rules.variable[i]][n] += factor * rules.amount[i] * shares
    return _added(before, changes)


def _with_zonal(period: Period, before: Given, factor: float) -> Given:
    rows, zones = period.increments, period.zones
    sector, zone = _sector(period, rows.sector), positions(zones.zone, rows.zone)
    changes, limit = {}, before.max.copy()
    for name, values in vars(before).items():
        changes[name], filled = np.zeros_like(values), ~np.isnan(rows[name])
        amount, own = rows[name] * (factor if name in CHANGEABLE else 1), filled & (zone >= 0)
        if name == "max":  # an increment to no limit becomes the limit
            first = own & np.isinf(limit[sector, zone])
            limit[sector[first], zone[first]], amount[first] = 0.0, rows.max[first]
        np.add.at(changes[name], (sector[own], zone[own]), amount[own])
        if name not in CHANGEABLE:
            np.add.at(changes[name], sector[filled & ~own], amount[filled & ~own, None])
    now = _added(replace(before, max=limit), changes)
    return replace(now, max=np.maximum(now.max, now.min))


def _with_shared(
    period: Period, before: Given, size: Floats, price: Floats, factor: float
) -> Given:
    rows, pulls = period.increments, period.growth_attractors
    spare = np.minimum(before.max, _UNLIMITED) - size
    changes = {name: np.zeros_like(size) for name in CHANGEABLE}
    for i in np.flatnonzero(rows.zone == "").tolist():
        own = pulls.take((pulls.sector == rows.sector[i]) & (pulls.weight > 0))
        (n,), k = _sector(period, rows.sector[i : i + 1]), _sector(period, own.attracting)
        terms = np.array(
            [own.production * size[k].T, own.price * price[k].T, own.spare * spare[k].T]
        )
        pull = np.divide(-1, terms, out=terms, where=terms < 0).sum(axis=0)
        for name in CHANGEABLE:
            if amount := np.nan_to_num(rows[name][i]):
                weights = before.attractor[n] * (pull @ own.weight ** np.sign(amount))
                remedy = "Check the sector's growth attractors, and its attractor in each zone."
                changes[name][n] += factor * amount * _shares(period, weights, rows, i, remedy)
    return _added(before, changes)
