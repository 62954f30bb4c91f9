"""What riders could save, in some slice, by a route that is not in their choice set.

The search for routes knows nothing of time. It is run at the section costs of several windows of
the peak, and each route that it finds is then costed slice by slice.
"""

from __future__ import annotations

from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from ..._types import Floats
from ...network.peak._peak import Peak
from ...network.routes._routes import assemble_routes
from ...network.routes._search import NO_ROUTES, Found
from ...solvers.peak._equilibrium import route_costs, section_delays
from ...solvers.peak._solution import PeakSolution
from .._savings import WORTH_ADDING, savings_at

_NOTICED, _MUCH = 0.1, 5.0  # minutes
WINDOWS, FEW_WINDOWS = 16, 4
_LARGE = 2_000_000  # routes × slices
_HALF_A_DAY = 720.0


class Savings(NamedTuple):
    facts: dict[str, Any]  # over all trips, each in its slice
    wanted: Found  # the routes that are worth adding


def is_large(peak: Peak) -> bool:
    return len(peak.routes) * peak.departures.slices > _LARGE


def is_swamped(peak: Peak, run: PeakSolution) -> bool:
    """Whether it is large and riders outlast it by half a day. Searches are then slow, and idle."""
    return is_large(peak) and (len(run.chance) - peak.departures.slices) * peak.width > _HALF_A_DAY


def savings_in(peak: Peak, run: PeakSolution, windows: int = WINDOWS, turn: int = 0) -> Savings:
    """Each ``turn`` shifts the windows. Extra minutes, and so path size, are left out."""
    network, routes = peak.network, peak.routes
    travels = peak.departures.timings[peak.timing] > 0
    before = routes.least(route_costs(peak, run) - routes.extra_minutes[:, None])
    empty = routes.least(
        routes.fixed_cost - routes.extra_minutes + routes.incidence @ routes.sections.cost
    )
    hindered = ((before - empty[:, None]) * travels).max(axis=1) > _NOTICED
    among = np.flatnonzero(hindered | ~(network.generated & network.supply.reasonable))
    windows = FEW_WINDOWS if is_swamped(peak, run) else windows
    least, joined, wanted = before.copy(), before.copy(), [NO_ROUTES]
    for cost in _windows(peak, run, windows, turn) if len(among) else ():
        found = savings_at(network, cost, among).routes
        if not len(found.pair):
            continue
        others = assemble_routes(found, network.routes.pairs, network.sections, network.walks)
        pair = found.pair[others.source]
        offered = route_costs(Peak(network.on_routes(others), peak.departures), run)
        least[pair] = np.minimum(least[pair], offered)
        worth = ((joined[pair] - offered) * travels[pair]).max(axis=1) > WORTH_ADDING
        worth &= network.generated[pair]
        joined[pair[worth]] = np.minimum(joined[pair], offered)[worth]
        wanted.append(found.only(others.source[worth]))
    saving, trips = (before - least) * travels, peak.trips()
    saving[saving < _NOTICED] = 0.0
    facts = {
        "largest": float(saving[routes.pairs.trips > 0].max(initial=0)),
        "mean": float((trips * saving).sum() / max(trips.sum(), 1e-300)),
        "trips_over_5_minutes": float(trips[saving > _MUCH].sum()),
    }
    return Savings(facts, reduce(Found.followed_by, wanted))


def _windows(peak: Peak, run: PeakSolution, count: int, turn: int) -> list[Floats]:
    """Section costs: the worst of the whole peak, and the worst of each window of time.

    The windows share the slices in which riders set out or are on their way.
    """
    sections, (dearer, excess) = peak.network.sections, section_delays(peak, run)
    if not excess.size:
        return [sections.cost]
    span = min(excess.shape[1], 2 * peak.departures.slices + round(60 / peak.width))
    shift = (0.5 + turn * 0.382) % 1
    starts = np.unique(((np.arange(count - 1) + shift) * span / (count - 1)).astype(int))
    width = max(1, round(10 / peak.width))
    worst = [
        excess[:, w].max(axis=1) for w in [slice(None), *(slice(t, t + width) for t in starts)]
    ]
    costs = []
    for k, own in enumerate(worst):
        if not k or own.max() > _NOTICED:
            costs.append(sections.cost.copy())
            costs[-1][dearer] += own.clip(0)
    return costs
