"""The result tables of a method that works with routes."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse

from .._threads import both
from .._types import Floats, Ints, Texts
from ..certificates._logit import route_costs
from ..network._ragged import owners, total
from ..network.routes._routes import Routes
from ..network.transit._network import Network
from ..network.transit._sections import Sections
from ..network.transit._service import Service, logit_shares
from ..scenario._notation import RIDE, spell
from ._totals import Use, use_tables

_NAMED_SHARE = 0.005  # of a ride's riders, below which a common line is not named
Summed = Callable[[Floats], Floats]
"""From a value of each ride to what a rider of each route can expect of it."""


def route_tables(
    network: Network, routes: Routes, flows: Floats, service: Service, *, logit: bool = True
) -> dict[str, pd.DataFrame]:
    cost, waits = route_costs(routes, service), _waits(routes.sections, service)
    parts = _parts(routes, service, waits)
    columns: dict[str, np.ndarray] = {
        "flow": np.array(flows, float),
        **{name: parts[name] for name in ("in_vehicle", "wait")},
        "walk": routes.walk_minutes.copy(),
        **{name: parts[name] for name in ("delay", "crowding") if name in parts},
        "cost": cost,
        "transfers": routes.transfers.copy(),
        "extra_minutes": routes.extra_minutes.copy(),
    }
    if routes.sections.fare.any():
        columns["fare"] = parts["fare"]
    pairs = _pair_table(routes, flows, service, waits, parts)
    if logit:
        columns["added"] = network.added.copy()
        pairs.insert(
            pairs.columns.get_loc("transfers") + 1, "logsum", logit_shares(network, cost)[1]
        )
    ride_flow = service.share * (flows @ routes.incidence)[routes.sections.section]
    # Naming the routes holds the GIL, and adding up their use mostly does not.
    labels, use = both(
        lambda: routes.labels().assign(lines=lines_of(routes, service.share)),
        lambda: _use(routes, flows, service, ride_flow),
    )
    columns["lines"] = labels.pop("lines")
    return {
        "routes": pd.DataFrame({**labels, **columns}, copy=False),
        **use_tables(network, use),
        "sections": section_table(routes, service.share, ride_flow),
        "pairs": pairs,
        "unassigned": network.unassigned(routes.pairs),
    }


def line_label(line: str) -> str:
    """A line as lists write it: in double quotes if it could be taken for a separator."""
    return '"' + line.replace('"', '""') + '"' if "|" in line or ";" in line else spell(line)


def lines_of(routes: Routes, share: Floats) -> Texts:
    """The lines of each route, as ``L1 > L2 | L3``: common lines by falling ``share`` of a ride."""
    sections, segments, ptr = routes.sections, routes.sections.segments, routes.incidence.indptr
    ride = np.flatnonzero(routes.uses[sections.section] & (share >= _NAMED_SHARE))
    ride = ride[np.lexsort((-share[ride].round(9), sections.section[ride]))]
    labels = np.array([line_label(line) for line in segments.line_ids], dtype=object)
    section, label = sections.section[ride], labels[segments.line[sections.first[ride]]]
    leads = np.flatnonzero(np.diff(section, prepend=-1))
    words = np.full(len(sections), "", dtype=object)
    words[section[leads]] = label[leads]
    for at, more in zip(*(np.delete(a, leads).tolist() for a in (section, label)), strict=True):
        words[at] += f" | {more}"
    # Many routes have the same lines, so each sequence is spelt once, a ride at a time.
    code, distinct = pd.factorize(words)
    known, sequence, rides = np.array([""], dtype=object), np.zeros(len(routes), int), np.diff(ptr)
    for leg in range(rides.max()):
        going = np.flatnonzero(rides > leg)
        taken = code[routes.incidence.indices[ptr[going] + leg]]
        new, keys = pd.factorize(sequence[going] * len(distinct) + taken)
        so_far, last = np.divmod(keys, len(distinct))
        sequence[going] = len(known) + new
        spelt = known[so_far] + (f" {RIDE} " + distinct)[last] if leg else distinct[last]
        known = np.concatenate((known, spelt))
    return known[sequence]


def pair_table(routes: Routes, flows: Floats, service: Service) -> pd.DataFrame:
    waits = _waits(routes.sections, service)
    return _pair_table(routes, flows, service, waits, _parts(routes, service, waits))


def _waits(sections: Sections, service: Service) -> Floats:
    """The clock minutes that each section's riders would wait at nominal frequencies."""
    riding = sections.total(service.share * sections.minutes)
    if service.crowding is not None:
        riding += service.crowding
    with np.errstate(invalid="ignore"):
        waiting = (service.cost - riding) / sections.wait_weight - service.delay
    # Where delays dwarf it, rounding would spoil the wait as a difference.
    combined = sections.total(sections.frequency * (service.share > 0) + 1e-300)
    return np.where(service.delay < 1e6, waiting, 60 * sections.settings.alpha / combined)


def _parts(routes: Routes, service: Service, waits: Floats) -> dict[str, np.ndarray]:
    """What each route takes, in clock minutes and in money."""
    return {
        "in_vehicle": _summed(routes, service, routes.sections.clock),
        "wait": routes.incidence @ waits,
        "walk": routes.walk_minutes,
        "delay": routes.incidence @ service.delay,
        **({} if service.crowding is None else {"crowding": routes.incidence @ service.crowding}),
        "transfers": routes.transfers,
        "fare": _summed(routes, service, routes.sections.fare) - routes.discount,
        **preferences(routes, partial(_summed, routes, service)),
    }


def preferences(routes: Routes, summed: Summed) -> dict[str, Floats]:
    """In in-vehicle minutes: what lines' weights and penalties add to a route, and stops' do."""
    sections, segments, found = routes.sections, routes.sections.segments, {}
    if segments.boarding_penalty.any() or (segments.time_weight != 1).any():
        line = segments.line[sections.first]
        extra = (segments.time_weight[line] - 1) * sections.clock + segments.boarding_penalty[line]
        found["line_preference"] = summed(extra)
    if segments.stops.own_penalty.any():
        route, ridden = owners(routes.incidence.indptr), routes.incidence.indices
        later = np.flatnonzero(route[1:] == route[:-1]) + 1
        penalty = segments.stops.own_penalty[sections.start[ridden[later]]]
        found["stop_penalty"] = total(route[later], penalty, len(routes))
    return found


def _summed(routes: Routes, service: Service, by_ride: Floats) -> Floats:
    return routes.incidence @ routes.sections.total(service.share * by_ride)


def _pair_table(
    routes: Routes, flows: Floats, service: Service, waits: Floats, parts: dict[str, np.ndarray]
) -> pd.DataFrame:
    ptr = routes.incidence.indptr
    rides, first_wait = np.flatnonzero(np.diff(ptr)), np.zeros(len(routes))
    first_wait[rides] = waits[routes.incidence.indices[ptr[rides]]]
    return pair_means(routes, flows, parts, first_wait, partial(_summed, routes, service))


def pair_means(
    routes: Routes, flows: Floats, parts: dict[str, np.ndarray], first_wait: Floats, summed: Summed
) -> pd.DataFrame:
    served = np.where(routes.unserved, 0.0, np.maximum(flows, 1e-300))
    weight, idle = served / routes.total(served)[routes.pair], (flows <= 0).any()
    weights = sparse.csr_array((weight, np.arange(len(routes)), routes.pair_ptr))

    def mean(values: np.ndarray) -> Floats:
        return weights @ (np.nan_to_num(values, posinf=0) if idle else values)

    sections, ptr = routes.sections, routes.incidence.indptr
    access, egress = _walks_at_ends(routes)
    means = {name: mean(values) for name, values in parts.items()}
    return routes.pairs.labels().assign(
        trips=routes.pairs.trips,
        unserved=routes.total(flows * routes.unserved),
        **means,
        boardings=mean(np.diff(ptr)),
        first_wait=mean(first_wait),
        later_wait=mean(parts["wait"] - first_wait),
        access=mean(access),
        egress=mean(egress),
        **{
            f"in_vehicle_{mode}": mean(summed(sections.clock * own[sections.first]))
            for mode, own in sections.segments.modes.items()
        },
    )


def _walks_at_ends(routes: Routes) -> tuple[Floats, Floats]:
    """Each route's minutes on foot before its first ride, and after its last."""
    sections, count = len(routes.sections), len(routes)
    on_foot = np.flatnonzero(routes.legs >= sections)
    route = np.searchsorted(routes.leg_ptr, on_foot, "right") - 1
    minutes = routes.walks.minutes[routes.legs[on_foot] - sections]
    ridden, ptr = on_foot - np.arange(len(on_foot)), routes.incidence.indptr
    before = ridden == ptr[route]
    after = ~before & (ridden == ptr[route + 1])
    return total(route, minutes * before, count), total(route, minutes * after, count)


def _use(routes: Routes, flows: Floats, service: Service, ride_flow: Floats) -> Use:
    sections, ridden = routes.sections, routes.incidence.indices
    size, route = len(sections.segments), owners(routes.incidence.indptr)
    later = np.flatnonzero(route[1:] == route[:-1]) + 1
    onward = sparse.csr_array(
        (flows[route[later]], (ridden[later - 1], ridden[later])), (len(sections),) * 2
    )
    share = service.share * routes.uses[sections.section]

    def at(segment: Ints) -> sparse.csr_array:
        used = np.flatnonzero(share)
        ends = sections.section[used], segment[used]
        return sparse.csr_array((share[used], ends), (len(sections), size))

    boards = at(sections.first)
    delay = service.delay[sections.section] if service.ride_delay is None else service.ride_delay
    return Use(
        load=sections.loads(ride_flow),
        on=total(sections.first, ride_flow, size),
        off=total(sections.past - 1, ride_flow, size),
        delay=total(sections.first, ride_flow * np.where(ride_flow > 0, delay, 0), size),
        discount=(onward.sum(axis=0) * sections.discount) @ boards,
        changes=at(sections.past - 1).T @ onward @ boards,
        minutes=sections.segments.minutes,
    )


def section_table(routes: Routes, share: Floats, ride_flow: Floats) -> pd.DataFrame:
    sections, segments = routes.sections, routes.sections.segments
    ride = np.flatnonzero(routes.uses[sections.section])
    section, ids, classes = sections.section[ride], segments.stops.ids, sections.classes
    return pd.DataFrame(
        {
            "from_stop": ids[sections.start[section]],
            "to_stop": ids[sections.end[section]],
            **(
                {"user_class": classes.names[sections.user_class[section]]} if classes.named else {}
            ),
            "line": segments.line_ids[segments.line[sections.first[ride]]],
            "share": share[ride],
            "flow": ride_flow[ride],
            "minutes": sections.clock[ride],
            "first_segment": sections.first[ride],
            "last_segment": sections.past[ride] - 1,
        }
    )
