"""Why a period's land use has no solution.

Whatever the prices, each input lies between its least and its greatest amount. A linear program
seeks production within the observations and limits that such amounts could balance. If there is
none, the model has no solution, and the balances that fail say where.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linprog

from ..._display import count
from ..._types import Floats
from ...certificates.region._land_use import Implied
from ...network.region._market import LandUse, Market
from ...results.region._columns import frame
from ...scenario.region._rows import label

_NOISE = 1e-7


def imbalance(market: Market, point: LandUse, then: Implied) -> tuple[str, pd.DataFrame] | None:
    """A message and a table of the balances that fail, if any must."""
    found = _out_of_reach(market) or _unbalanced(market) or _too_cheap(market, point, then)
    if not found:
        return None
    found.sort(key=lambda row: -abs(row[2] - row[3]) / max(row[2], row[3]))
    sector, zone, supply, demand = map(np.array, zip(*found, strict=True))
    keys = {"sector": (market.sectors, sector), "zone": (market.zones, zone)}
    more = f" It is the worst of {count(len(found), 'such place')}." if len(found) > 1 else ""
    return _why(market, *found[0]) + more, frame(keys, supply=supply, demand=demand)


_Row = tuple[int, int, float, float]  # sector, zone or −1 for all, supply, the nearest demand


def _why(market: Market, sector: int, zone: int, supply: float, demand: float) -> str:
    where = f"sector {label(market.sectors, sector)}, over all zones"
    if zone >= 0:
        where = market.cell_name(sector * len(market.zones) + zone)
    observed = market.observed[sector, zone] if zone >= 0 else market.observed[sector].any()
    moves = zone >= 0 and not market.local[sector]
    if moves and supply > 0:
        return (
            f"{where}: {supply:,.6g} is observed, but no consumer can choose that zone. Give it an "
            "attractor above 0, room under its max, and a way to get there."
        )
    if moves:
        return (
            f"{where}: there is a demand of {demand:,.6g} or more, and no zone within reach "
            "supplies it. Connect the zone, or give the sector an attractor above 0 somewhere."
        )
    if zone >= 0 and supply > demand and market.given.attractor[sector, zone] == 0:
        return f"{where}: {supply:,.6g} is observed, but its attractor is 0. Give it one above 0."
    has = f"{supply:,.9g} is observed" if observed else f"there is room for {supply:,.6g}"
    remedy = "Correct the observations" if observed else "Raise its max"
    return (
        f"{where}: {has}, but at any prices the demand is at "
        f"{'least' if demand > supply else 'most'} {demand:,.9g}. {remedy}, or change the min and "
        "max of the inputs that consume it."
    )


def _out_of_reach(market: Market) -> list[_Row]:
    chosen, induced = np.isfinite(market.disutility).any(axis=1), market.start.induced
    cells = np.argwhere(market.observed[market.moving] & ~chosen)
    return [(n := market.moving[k], zone, induced[n, zone], 0.0) for k, zone in cells]


def _unbalanced(market: Market) -> list[_Row]:
    """The variables are production, what each input takes in each zone, and two slacks a row."""
    given, inputs = market.given, market.inputs
    (sectors, zones), each = given.max.shape, sparse.identity(len(market.zones), format="csr")
    most = np.maximum(market.high - given.exogenous, 0.0)
    most[market.moving] = np.where(
        np.isfinite(market.disutility).any(axis=1), most[market.moving], 0
    )
    least = np.where(market.observed, market.start.induced, 0.0)
    most = np.where(market.observed, least, most)

    # Demand equals supply: by zone for a local sector, in all for the others, and 0 out of reach.
    cells, isolated = np.indices(most.shape), np.zeros(most.shape, bool)
    isolated[market.moving] = np.isinf(market.disutility).all(axis=2)
    row = np.where(market.local[:, None], cells[1] + 1, 0) + cells[0] * (zones + 1)
    own = cells[0] * (zones + 1) + cells[1] + 1
    supplied, asked = (
        _picks(at.ravel(), sectors * (zones + 1)).T for at in (row, np.where(isolated, own, row))
    )
    takes = sparse.kron(_picks(inputs.input, sectors).T, each)
    limited = supplied @ (1.0 * np.isinf(most)).ravel() == 0
    size = supplied @ np.where(np.isinf(most), 0.0, most).ravel()
    size = np.maximum(size, 1e-3 * np.repeat(size.reshape(sectors, -1).max(axis=1), zones + 1))
    size[size == 0] = 1.0
    slack = sparse.diags(size).tocsc()[:, limited]

    # Alone or as a group of substitutes: Σ taken/max ≤ the consumer's production ≤ Σ taken/min.
    group = np.where(inputs.group >= 0, inputs.group + len(inputs), np.arange(len(inputs)))
    _, first, group = np.unique(group, return_index=True, return_inverse=True)
    members = _picks(group, len(first)).T
    usable = market.usable
    users = sparse.kron(_picks(inputs.consumer[first], sectors), each).tocsr()
    unbounded = members @ (1.0 * usable * (inputs.min == 0)[:, None]) > 0
    needs = ((members @ (1.0 * usable) > 0) & ~unbounded).ravel()
    by_max, by_min = (
        sparse.kron(members @ sparse.diags(1 / np.where(amount > 0, amount, np.inf)), each).tocsr()
        for amount in (inputs.max, inputs.min)
    )
    limits = sparse.bmat([[-users, by_max], [users[needs], -by_min[needs]]])
    exogenous, slacks = users @ given.exogenous.ravel(), 2 * slack.shape[1]
    highest = np.where(usable & (inputs.max > 0)[:, None], np.inf, 0.0)
    found = linprog(
        np.append(np.zeros(limits.shape[1]), np.ones(slacks)),
        sparse.hstack([limits, sparse.csr_matrix((limits.shape[0], slacks))]),
        np.append(exogenous, -exogenous[needs]),
        sparse.hstack([-supplied, asked @ takes, slack, -slack]),
        -(asked @ given.exogenous_demand.ravel()),
        np.column_stack(
            [
                np.append(least, np.zeros(highest.size + slacks)),
                np.concatenate([most.ravel(), highest.ravel(), np.full(slacks, np.inf)]),
            ]
        ),
    )
    if not found.success:
        return []
    supply = supplied @ found.x[: most.size]
    demand = supply - slack @ np.subtract(*np.split(found.x[limits.shape[1] :], 2))
    failing = np.flatnonzero(np.abs(demand - supply) > _NOISE * size)
    return [(i // (zones + 1), i % (zones + 1) - 1, supply[i], demand[i]) for i in failing]


def _picks(columns: np.ndarray, width: int) -> sparse.csr_matrix:
    """Row i has a 1 in ``columns[i]``."""
    rows = len(columns)
    return sparse.csr_matrix((np.ones(rows), columns, np.arange(rows + 1)), (rows, width))


def _too_cheap(market: Market, point: LandUse, then: Implied) -> list[_Row]:
    """Stocks that find too few takers at a signal of 0, while all else in their zone balances.

    That settles it only where the takers are observed, so that no prices could bring more.
    """
    signal, made = point.price + point.shadow_price, then.production
    miss: Floats = (made - point.induced) / np.maximum(np.maximum(made, point.induced), 1e-200)
    free = signal <= 1e-9 * np.abs(signal).mean(axis=1, keepdims=True)
    glut = market.observed & market.local[:, None] & free & (miss < -_NOISE)
    glut &= (glut | (np.abs(miss) <= 1e-4))[market.local].all(axis=0)
    glut &= (market.observed[market.moving] | (market.attraction == 0)).all(axis=0)
    return [(n, zone, point.induced[n, zone], made[n, zone]) for n, zone in np.argwhere(glut)]
