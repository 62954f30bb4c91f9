"""The usual tables of a result, as totals and means over the whole peak."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from ..._types import Floats, Ints
from ...certificates.peak._conditions import Outcome
from ...network._ragged import total
from .._route_tables import Summed, lines_of, pair_means, preferences, section_table
from .._totals import Use, use_tables
from ._tally import Tally

_MINUTES = ("in_vehicle", "wait", "walk", "delay", "crowding")

ROUTE_RIDES = "_route_rides"
"""A hidden table: the ``share`` of a ``route`` on a ``ride``, by their rows in routes and sections.

Routes that meet a section at different times split differently among its lines. It lists only the
sections that have more than one.
"""


def total_tables(
    outcome: Outcome, tally: Tally, queue: Floats, load: Floats
) -> dict[str, pd.DataFrame]:
    """``queue`` is by section and slice, and ``load`` by segment and slice."""
    peak, platforms, rides = outcome.peak, outcome.platforms, tally.rides()
    network, routes, sections = peak.network, peak.routes, peak.network.sections
    parts, plan = _parts(outcome, tally, rides), outcome.plan
    columns = {
        "flow": outcome.flow,
        **{name: parts[name] for name in _MINUTES if name in parts},
        "cost": np.einsum("rt,rt->r", plan, outcome.cost) / plan.sum(axis=1),
        "transfers": routes.transfers,
        "extra_minutes": routes.extra_minutes,
        **({"fare": parts["fare"]} if sections.fare.any() else {}),
        "added": network.added,
    }
    carried = outcome.flow @ rides
    together = total(platforms.section, carried, len(queue))[platforms.section]
    share, ride_flow = np.zeros((2, len(sections.first)))
    share[platforms.rides] = np.divide(
        carried, together, platforms.boards[:, -1].copy(), where=together > 0
    )
    ride_flow[platforms.rides] = carried

    tables = use_tables(network, _use(outcome, tally, queue, ride_flow))
    fullest, segments = (load / peak.places[:, None]).max(axis=1), tables["segments"]
    segments["capacity"], segments["occupancy"] = peak.places * platforms.slices, fullest
    segments["delay"] = segments["boarding_delay"].fillna(0.0)
    line_ptr = network.segments.line_ptr
    busiest = np.lexsort((-load.sum(axis=1).round(6), -fullest.round(9), network.segments.line))
    for name in ("from_stop", "to_stop", "load", "occupancy"):
        tables["line_totals"][f"peak_{name}"] = segments[name].to_numpy()[busiest[line_ptr[:-1]]]

    shared = rides.tocoo()
    keep = np.diff(platforms.ride_ptr)[platforms.section[shared.col]] > 1
    return {
        "routes": pd.DataFrame({**routes.labels(), **columns, "lines": lines_of(routes, share)}),
        **tables,
        "sections": section_table(routes, share, ride_flow),
        "pairs": pair_table(outcome, tally, rides),
        "unassigned": replace(network, demand=peak.departures.pairs).unassigned(routes.pairs),
        ROUTE_RIDES: pd.DataFrame(
            {"route": shared.row[keep], "ride": shared.col[keep], "share": shared.data[keep]}
        ),
    }


def pair_table(outcome: Outcome, tally: Tally, rides: sparse.csr_array) -> pd.DataFrame:
    peak, routes, first_wait = outcome.peak, outcome.peak.routes, tally.minutes["first_wait"]
    parts, shares = _parts(outcome, tally, rides), outcome.plan.sum(axis=1)
    table = pair_means(routes, shares, parts, first_wait, _summed(outcome, rides))
    table["unserved"] = routes.total(outcome.flow * routes.unserved)
    logsum = np.einsum("wt,wt->w", outcome.logsum, peak.departures.timings[peak.timing])
    table.insert(table.columns.get_loc("transfers") + 1, "logsum", logsum)
    return table


def _summed(outcome: Outcome, rides: sparse.csr_array) -> Summed:
    return lambda by_ride: rides @ by_ride[outcome.platforms.rides]


def _parts(outcome: Outcome, tally: Tally, rides: sparse.csr_array) -> dict[str, np.ndarray]:
    routes, summed = outcome.peak.routes, _summed(outcome, rides)
    return {
        "in_vehicle": summed(routes.sections.clock),
        "wait": tally.minutes["wait"],
        "walk": routes.walk_minutes,
        **{name: tally.minutes[name] for name in ("delay", "crowding") if name in tally.minutes},
        "transfers": routes.transfers,
        "fare": summed(routes.sections.fare) - routes.discount,
        **preferences(routes, summed),
    }


def _use(outcome: Outcome, tally: Tally, queue: Floats, ride_flow: Floats) -> Use:
    """Riders' delay counts on the segment that they board in the end."""
    platforms, sections = outcome.platforms, outcome.peak.network.sections
    size, ridden, changes = len(sections.segments), platforms.rides, tally.changes()
    delay = np.einsum("it,it->i", (queue * platforms.delay)[platforms.section], tally.eventually)

    def at(segment: Ints) -> sparse.csr_array:
        each = np.arange(len(ridden) + 1)
        return sparse.csr_array((np.ones(len(ridden)), segment, each), (len(ridden), size))

    discount = changes.sum(axis=0) * sections.discount[sections.section[ridden]]
    return Use(
        load=sections.loads(ride_flow),
        on=total(sections.first, ride_flow, size),
        off=total(sections.past - 1, ride_flow, size),
        delay=total(platforms.first, delay, size),
        discount=total(platforms.first, discount, size),
        changes=at(sections.past[ridden] - 1).T @ changes @ at(platforms.first),
        minutes=sections.segments.minutes,
    )
