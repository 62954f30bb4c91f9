"""The default generator, against enumeration and on networks where the cheapest routes mislead."""

import itertools
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import transiteq as te
from tests.cases import flows, scenario
from tests.enumeration import Enumeration
from tests.networks import random_tables, with_a_stop_for_each_direction
from transiteq._models import MODELS
from transiteq.network.routes._routes import assemble_routes
from transiteq.network.transit._network import network_of

SEEDS = st.integers(0, 10**6)


def small_network(seed, two_sided, size=3, ends=4, **settings):
    """Times are made uneven, so that no two routes tie."""
    tables, rng = random_tables(seed, size), np.random.default_rng(seed)
    tables = with_a_stop_for_each_direction(tables) if two_sided else tables
    for name in ("line_stops", "walks"):
        tables[name]["minutes"] = tables[name]["minutes"] * rng.uniform(1, 1.1, len(tables[name]))
    tables["demand"] = pd.concat([tables["demand"].head(ends), tables["demand"].tail(ends)])
    return network_of(te.Scenario(**tables, transfer_penalty=seed % 2 * 2, max_walk=6, **settings))


def sets_of(network):
    routes = network.routes
    for w, ends in enumerate(zip(routes.pairs.origin, routes.pairs.destination, strict=True)):
        yield ends, list(routes.names[routes.pair == w])


@given(SEEDS, st.booleans(), st.integers(0, 2), st.sampled_from([5, 15, 30]))
def test_with_room_for_all_a_set_is_every_route_that_keeps_the_rules(
    seed, two_sided, transfers, detour
):
    network = small_network(
        seed, two_sided, max_transfers=transfers, detour=detour, max_routes=1000
    )
    every = Enumeration(network)
    for ends, names in sets_of(network):
        found = sorted(every.routes(*ends), key=every.cost)
        near = [legs for legs in found if every.cost(legs) <= every.cost(found[0]) + detour]
        kept = [r for r in near if not every.doubles_back(r) and not every.needless(r, near)]
        # The search may miss a route with fewer lines if that one is itself left out.
        spared = [r for r in near if not every.doubles_back(r) and not every.needless(r, kept)]
        assert set(map(every.name, kept)) <= set(names)
        assert names == [name for name in map(every.name, spared) if name in names]


@given(SEEDS, st.booleans(), st.integers(1, 4))
def test_places_go_to_different_lines_first(seed, two_sided, places):
    whole = small_network(seed, two_sided, max_routes=1000)
    few, every = small_network(seed, two_sided, max_routes=places), Enumeration(whole)
    for (ends, names), (_, chosen) in zip(sets_of(whole), sets_of(few), strict=True):
        lines = {every.name(r): [leg.lines for leg in r if leg.lines] for r in every.routes(*ends)}
        firsts = []
        for name in names:
            if not any(
                len(lines[name]) == len(lines[first])
                and all(map(frozenset.intersection, lines[name], lines[first]))
                for first in firsts
            ):
                firsts.append(name)
        assert set(chosen) == set(list(dict.fromkeys(firsts + names))[:places])


@given(SEEDS, st.booleans())
def test_the_search_at_other_costs_finds_the_cheapest_sensible_route(seed, two_sided):
    network, rng = small_network(seed, two_sided), np.random.default_rng(seed)
    sections, pairs, every = network.sections, network.routes.pairs, Enumeration(network)
    queue = rng.exponential(30, len(network.segments)) * (rng.random(len(network.segments)) < 0.4)
    cost = sections.cost + sections.total(sections.share * queue[sections.first])
    found = network.supply.search.cheapest(pairs, cost, np.full(len(pairs), np.inf))
    best = assemble_routes(found, pairs, sections, network.walks)
    expected = [
        min(every.cost(legs, cost) for legs in every.sensible(*ends))
        for ends in zip(pairs.origin, pairs.destination, strict=True)
    ]
    assert best.fixed_cost + best.incidence @ cost == pytest.approx(expected)


@pytest.mark.parametrize("two_sided", [False, True])
def test_a_dearer_start_is_tried_where_the_cheapest_doubles_back(two_sided, monkeypatch):
    monkeypatch.setattr("transiteq.network.routes._cheapest.BRIEF", 0)
    needed = 0
    for seed in (*range(5), 30 if two_sided else 19):  # in the last, a cheap start repeats a stop
        network = small_network(seed, two_sided, 5 - two_sided, 10)
        rng = np.random.default_rng(seed)
        sections, pairs, every = network.sections, network.routes.pairs, Enumeration(network)
        sensible = list(map(every.sensible, pairs.origin, pairs.destination))
        for queue in rng.choice([0, 200], (30, len(network.segments))):
            cost = sections.cost + sections.total(sections.share * queue[sections.first])
            expected = np.array([min(every.cost(r, cost) for r in own) for own in sensible])
            search = partial(network.supply.search.cheapest, pairs, cost, expected + 1e-3)
            best = assemble_routes(search(), pairs, sections, network.walks)
            assert best.fixed_cost + best.incidence @ cost == pytest.approx(expected)
            needed += len(pairs) - len(search(brief=True).pair)
    assert needed > 5


@given(SEEDS, st.sampled_from([0, 4, 20]))
def test_chains_are_the_shortest_walks_that_pass_no_zone(seed, max_walk):
    tables = with_a_stop_for_each_direction(random_tables(seed, 3))
    network = network_of(te.Scenario(**tables, max_walk=max_walk))
    walks, chains, size = network.walks, network.supply.chains, len(network.stops)
    served = {*network.segments.start, *network.segments.end}
    ends = served | set(network.supply.trip_ends)
    listed = np.full((size, size), np.inf)
    listed[walks.start, walks.end] = walks.minutes
    least = listed.copy()
    for via in set(range(size)) - (ends - served):
        least = np.minimum(least, least[:, [via]] + least[via])
    least = np.where(least <= max_walk, least, listed)
    expected = {ab: least[ab] for ab in itertools.permutations(ends, 2) if least[ab] < np.inf}
    assert (
        dict(zip(zip(chains.start, chains.end, strict=True), chains.minutes, strict=True))
        == expected
    )


def both_ways(*walks):
    return [walk for a, b, minutes in walks for walk in ((a, b, minutes), (b, a, minutes))]


def test_nobody_rides_the_wrong_way():
    lines = {"east": (15, 1000, "A 2 B 2 C 2 D 2 E"), "west": (15, 1000, "E 2 D 2 C 2 B 2 A")}
    assert flows(te.solve(scenario(lines, [("B", "D", 1000)]))) == {"B > D": 1000}


def test_nor_where_each_direction_has_its_own_stops():
    lines = {"east": (15, 1000, "A 2 B 2 C 2 D 2 E"), "west": (15, 1000, "e 2 d 2 c 2 b 2 a")}
    walks = both_ways(*((stop, stop.lower(), 1) for stop in "ABCDE"))
    assert flows(te.solve(scenario(lines, [("B", "D", 1000)], walks))) == {"B > D": 1000}


def test_variants_of_one_bus_leave_a_place_for_the_railway():
    lines = {"bus": (6, 50, "a1 1 a2 1 a3 15 b1 1 b2 1 b3"), "rail": (6, 800, "S 18 T")}
    walks = both_ways(
        *(("Z1", s, 3) for s in ("a1", "a2", "a3", "S")),
        *(("Z2", s, 3) for s in ("b1", "b2", "b3", "T")),
    )
    result = te.solve(scenario(lines, [("Z1", "Z2", 1000)], walks, give_up=60, grow_routes=False))
    assert result.summary["unserved"] < 1


def test_a_ring_is_boarded_again_at_its_terminus():
    lines = {"ring": (12, 500, "A 3 B 3 C 3 D 3 E 3 A"), "bus": (6, 20, "E 5 B")}
    found = flows(te.solve(scenario(lines, [("E", "B", 600)], give_up=60)))
    assert (found["E > B"], found["E > A > B"]) == pytest.approx((120, 480), abs=0.5)


@pytest.mark.parametrize("model", MODELS)
def test_every_model_chains_walks_and_walks_all_the_way(model):
    lines = {"out": (6, 80, "S 8 T"), "in": (6, 80, "T 8 S")}
    walks = both_ways(("Z1", "n", 1), ("n", "S", 1), ("Z2", "S", 2), ("Z3", "T", 2))
    pairs = te.solve(scenario(lines, [("Z1", "Z2", 100), ("Z1", "Z3", 1)], walks), model).pairs
    assert pairs[["walk", "boardings", "access", "egress"]].to_numpy() == pytest.approx(
        np.array([[4, 0, 4, 0], [4, 1, 2, 2]])
    )


def test_path_size_counts_overlapping_routes_as_little_more_than_one():
    lines = {
        "rail": (6, 500, "O 20 D"),
        "feeder": (12, 500, "O 5 P 1 Q 1 R 1 S"),
        "trunk": (12, 500, "P 1 Q 1 R 1 S 12 D"),
    }
    plain = scenario(lines, [("O", "D", 1000)])
    assert flows(te.solve(plain))["O > D"] == pytest.approx(200)
    result = te.solve(plain.replace(path_size=1))
    assert flows(result)["O > D"] == pytest.approx(465.1, abs=0.05)
    again = te.solve(plain.replace(path_size=1, routes=result.routes))
    assert flows(again) == pytest.approx(flows(result))
    assert te.check(result.scenario, result)


def test_a_dearer_start_is_tried_if_it_is_quicker_than_a_cut_from_the_origin():
    """By P is cheapest, at 39, but walking to Z would take 33 on the empty network."""
    paths = ("O 10 P", "P 10 X", "O 2 Q", "Q 2 X", "X 5 Z 5 Y")
    lines = {f"L{i}": (10, None, path) for i, path in enumerate(paths)}
    given = scenario(lines, [("O", "Y", 1)], [("O", "Z", 25)], max_walk=30, walk_weight=1)
    network = network_of(given.replace(transfer_penalty=0))
    sections, pairs = network.sections, network.routes.pairs
    queue = np.array([0, 0, 40, 0, 0, 200])
    cost = sections.cost + sections.total(sections.share * queue[sections.first])
    found = network.supply.search.cheapest(pairs, cost, np.array([np.inf]))
    best = assemble_routes(found, pairs, sections, network.walks)
    assert list(best.names) == ["O > Q > X > Y"]
    assert best.fixed_cost + best.incidence @ cost == pytest.approx([3 * 3 + 14 + 40])
