"""Solve two scenarios so that the results differ only in what the scenarios do."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._models import model_of
from ..._progress import within
from ..._types import Bools, Ints
from ...assignment._family import solution_or_raise
from ...assignment._growth import Sets
from ...assignment._methods import Method
from ...assignment._transit import run_method
from ...network._ragged import owners, total
from ...network.peak._peak import peak_of
from ...network.routes._choice_sets import BaseSets, ChoiceSets
from ...network.routes._routes import Routes
from ...network.routes._search import Found
from ...network.transit._demand import Pairs
from ...network.transit._network import Network, network_of
from ...network.transit._sections import Sections
from ...results._result import Result
from ...scenario.transit._scenario import Scenario
from ._gains import PROBE

# Each side in turn grows its sets and hands them over. Two or three turns usually settle them.
_MOST_TURNS = 8
_LARGE = 150_000  # routes, past which each side grows its sets only once


def solve_both(
    before: Scenario, after: Scenario, method: Method, options: Mapping[str, Any]
) -> list[Result]:
    after = after._with_connectors_of(before)
    wanted = [network_of(side).pairs for side in (before, after)]
    if model_of(method.model).has_slices:  # a profile may give trips to pairs that have none
        wanted += [peak_of(side).departures.pairs for side in (before, after)]
    sides = [_with_pairs(side, wanted) for side in (before, after)]
    if not model_of(method.model).has_choice_sets:
        return [_solved(side, method, options) for side in sides]
    networks = _with_one_give_up([network_of(side) for side in sides])
    results: dict[int, Result] = {}
    last = 2 if len(networks[0].routes) > _LARGE else _MOST_TURNS
    for turn in range(last + 1):
        side = turn % 2
        more = _routes_for(networks[side], networks[1 - side])
        if side in results and not len(more.pair):
            break
        network = networks[side].with_routes(more)
        scenario = sides[side].replace()
        scenario._cache["network"] = network
        frozen = Sets(network) if turn == last else None
        results[side] = _solved(scenario, method, options, frozen)
        networks[side] = results[side]._network
    return [results[0], results[1]]


def _solved(
    scenario: Scenario, method: Method, options: Mapping[str, Any], sets: Sets | None = None
) -> Result:
    with within(scenario.name):
        result = run_method(scenario, method, options, sets)
    if not result.converged:
        result._summary["message"] = f"{scenario.name}: {result.message}"
    return solution_or_raise(result)


def _with_pairs(scenario: Scenario, wanted: Sequence[Pairs]) -> Scenario:
    """With a vanishing number of trips for each wanted pair that has none, to give it a cost."""
    own = network_of(scenario)
    keys = np.concatenate([_keys_in(own.pairs, pairs) for pairs in wanted])
    keys = np.setdiff1d(keys[keys >= 0], own.demand.key)
    if not len(keys):
        return scenario
    rows = Pairs.from_keys(own.stops, own.classes, keys, np.zeros(len(keys))).labels()
    rows["trips"] = PROBE / scenario.settings.demand_factor
    demand = scenario.demand
    listed = demand.merge(rows.drop(columns="trips"), "left", indicator=True)["_merge"] == "both"
    return scenario.replace(demand=pd.concat([demand[~listed.to_numpy()], rows], ignore_index=True))


class _Anchored(BaseSets):
    """Sets in which giving up costs its margin above a given cost of each pair, not the least."""

    def __init__(self, network: Network, anchors: pd.Series) -> None:
        base = network.sets.base
        super().__init__(network.supply, base.pairs, base.given)
        self.listed, self.found, self._anchors = base.listed, base.found, anchors

    def assembled(self, found: Found) -> Routes:
        routes = super().assembled(found)
        pairs, cost = routes.pairs, routes.fixed_cost.copy()
        anchor = self._anchors.reindex(pairs.key).to_numpy()
        fixed = (anchor + pairs.classes.give_up[pairs.user_class])[routes.pair]
        known = routes.unserved & ~np.isnan(fixed)
        cost[known] = fixed[known]
        return replace(routes, fixed_cost=cost)


def _with_one_give_up(networks: Sequence[Network]) -> list[Network]:
    """On both sides, the cost of giving up starts from the first side's cheapest route."""
    routes = networks[0].routes
    cost = routes.fixed_cost + routes.incidence @ routes.sections.cost
    least, anchored = routes.least(np.where(routes.unserved, np.inf, cost)), []
    for network in networks:
        keys = _keys_in(network.pairs, routes.pairs)
        anchors = pd.Series(least[keys >= 0], keys[keys >= 0])
        anchored.append(replace(network, sets=ChoiceSets(_Anchored(network, anchors))))
    return anchored


def _routes_for(network: Network, giver: Network) -> Found:
    """Those of the giver's routes that this network lacks, and that its riders could travel."""
    own, routes = network.routes, giver.routes
    pair = pd.Index(own.pairs.key).get_indexer(_keys_in(own.pairs, routes.pairs))[routes.pair]
    legs = _legs_in(network, giver)[routes.legs]
    route, rides = owners(routes.leg_ptr), routes.legs < len(routes.sections)
    usable = (total(route, legs < 0, len(routes)) == 0) & ~routes.unserved & (pair >= 0)
    usable &= network.generated[pair] & (routes.transfers <= network.settings.max_transfers)

    ridden = np.flatnonzero(rides & usable[route])
    change = route[ridden[1:]] == route[ridden[:-1]]
    off, on = ridden[:-1][change], ridden[1:][change]
    stay = network.stops.transfer_minutes[own.sections.start[legs[on]]]
    # A change from a new line to an old one may here be a change from the old line to itself.
    needless = _share_a_line(own.sections, legs[off], legs[on])
    needless &= ~_share_a_line(routes.sections, routes.legs[off], routes.legs[on])
    usable[route[on[needless | (np.isinf(stay) & (on == off + 1))]]] = False

    found = Found(pair, routes.leg_ptr, legs.astype(np.int32)).only(np.flatnonzero(usable))
    known = _marks(Found(own.pair, own.leg_ptr, own.legs))
    return found.only(np.flatnonzero(~np.isin(_marks(found), known)))


def _places_in(ours: Pairs, theirs: Pairs) -> tuple[Ints, Ints]:
    """Our index of each of their classes, and of each of their stops and zones; or −1."""
    classes = pd.Index(ours.classes.names).get_indexer(theirs.classes.names)
    places = (pd.MultiIndex.from_arrays([p.stops.ids, p.stops.is_zone]) for p in (ours, theirs))
    return classes, next(places).get_indexer(next(places))


def _keys_in(ours: Pairs, theirs: Pairs) -> Ints:
    """The key that each of their pairs would have among ours, or −1."""
    classes, places = _places_in(ours, theirs)
    parts = classes[theirs.user_class], places[theirs.origin], places[theirs.destination]
    return _key(*parts, len(ours.stops))


def _legs_in(network: Network, giver: Network) -> Ints:
    """Our leg for each of the giver's sections and walks, or −1."""
    classes, places = _places_in(network.pairs, giver.pairs)
    size, on_foot = len(network.stops), len(network.classes)  # walks count as one more class

    def legs(of: Network) -> tuple[Ints, Ints, Ints]:
        sections, walks = of.sections, of.walks
        kind = np.pad(sections.user_class, (0, len(walks)), constant_values=len(of.classes))
        return kind, np.append(sections.start, walks.start), np.append(sections.end, walks.end)

    kind, start, end = legs(giver)
    wanted = _key(np.append(classes, on_foot)[kind], places[start], places[end], size)
    return pd.Index(_key(*legs(network), size)).get_indexer(wanted)


def _key(kind: Ints, start: Ints, end: Ints, size: int) -> Ints:
    known = (kind >= 0) & (start >= 0) & (end >= 0)
    return np.where(known, (kind * size + start) * size + end, -1)


def _share_a_line(sections: Sections, first: Ints, second: Ints) -> Bools:
    """Whether each two sections have an attractive line in common."""
    ride, segments = np.flatnonzero(sections.share), sections.segments
    lines = sparse.csr_array(
        (np.ones(len(ride), bool), (sections.section[ride], segments.line[sections.first[ride]])),
        (len(sections), len(segments.line_ids)),
    )
    return lines[first].multiply(lines[second]).sum(axis=1) > 0


def _marks(found: Found) -> Ints:
    """A 64-bit hash of each route's pair and legs. The legs alone fix their order."""
    sums = np.append(np.uint64(0), np.cumsum(pd.util.hash_array(found.legs.astype(np.int64))))
    return np.diff(sums[found.leg_ptr]) + pd.util.hash_array(~found.pair.astype(np.int64))
