"""Certified results, set against an oracle that shares no code with the package."""

import random
from collections import Counter
from functools import cached_property

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import transiteq as te
from tests.cases import SF, STRICT
from tests.oracle.networks import scenario_of, transit_network, transit_networks
from tests.oracle.transit import Oracle
from transiteq.network.transit._sections import Sections

pytestmark = pytest.mark.filterwarnings("ignore::transiteq.TransiteqWarning")


def close(values):
    return pytest.approx(list(values), rel=1e-6, abs=1e-5)


def read(oracle, result):
    trips = [oracle.trip(row) for row in result.routes.to_dict("records")]
    sections = {section for trip in trips for section in trip.sections}
    segments = result.segments
    delays = segments["delay"] if "delay" in segments else [0.0] * len(segments)
    return trips, sections, dict(zip(oracle.segments, delays, strict=True))


def assert_routes(oracle, result, trips, offers):
    routes, costs = result.routes, oracle.costs(trips, offers)
    assert list(routes["cost"]) == close(costs), "cost"
    expected = {
        "in_vehicle": [oracle.mean(trip, offers, lambda ride: ride.minutes) for trip in trips],
        "walk": [trip.walk for trip in trips],
        "fare": [oracle.mean(trip, offers, lambda r: r.fare) - trip.discount for trip in trips],
        "delay": [sum(offers[s].delay for s in trip.sections) for trip in trips],
    }
    expected["crowding"] = [sum(offers[s].crowding for s in trip.sections) for trip in trips]
    for column, values in expected.items():
        assert list(routes.get(column, [0] * len(trips))) == close(values), column
    for trip, wait in zip(trips, routes["wait"], strict=True):
        if all(offers[s].delay < 1e6 for s in trip.sections):  # else rounding hides the wait
            assert [wait] == close([sum(offers[s].wait for s in trip.sections)]), "wait"
    load, boardings = oracle.loads(trips, offers)
    assert list(result.segments["load"]) == close(load.values())
    assert list(result.segments["boardings"]) == close(boardings.values())
    return costs


def assert_logit(oracle, result, trips, offers):
    flows, logsum = oracle.logit(trips, assert_routes(oracle, result, trips, offers))
    assert [trip.flow for trip in trips] == close(flows)
    assert list(result.pairs["logsum"]) == close(logsum.values())


def assert_strict(model, tables, chosen, solver=None):
    oracle, result = Oracle(tables, chosen), te.solve(scenario_of(tables, chosen), model, solver)
    trips, sections, delay = read(oracle, result)
    frequency, segments = dict(oracle.timetable), result.segments
    if "frequency" in segments:
        frequency |= dict(zip(segments["line"], segments["frequency"], strict=True))
    offers = {section: oracle.strict(model, section, delay, frequency) for section in sections}
    load, boardings = oracle.loads(trips, offers)
    assert list(frequency.values()) == close(oracle.after_doors(boardings).values())
    crowding = {a: oracle.crowding(a, load, frequency) for a in oracle.segments}
    assert list(segments.get("crowding", [0] * len(load))) == close(crowding.values())
    assert list(segments["capacity"]) == close(oracle.capacity(a[0], frequency) for a in load)
    offers = {s: oracle.with_crowding(s, offer, crowding) for s, offer in offers.items()}
    assert_logit(oracle, result, trips, offers)
    for segment in oracle.segments:
        room = 1 - load[segment] / oracle.capacity(segment[0], frequency)
        assert min(room, delay[segment]) == pytest.approx(0, abs=1e-6)
    return result


@pytest.mark.parametrize("model", STRICT)
@settings(max_examples=6)
@given(transit_networks())
def test_the_strict_models(model, network):
    assert_strict(model, *network)


@pytest.mark.parametrize("model", STRICT)
@settings(max_examples=10)
@given(transit_networks(supply=True))
def test_the_strict_models_with_crowding_and_doors(model, network):
    assert_strict(model, *network)


@pytest.mark.parametrize("model", ["logit", "occupancy", "bpr-wait", "queue-wait"])
@settings(max_examples=6)
@given(transit_networks(), st.booleans())
def test_the_models_with_capacity_as_a_cost(model, network, effective):
    tables, chosen = network
    chosen = chosen | {
        "effective_frequencies": effective,
        "occupancy_weight": 7.0,
        "bpr_factor": 4.0,
        "bpr_power": 2.5,
        "queue_terms": 3,
    }
    oracle, result = Oracle(tables, chosen), te.solve(scenario_of(tables, chosen), model)
    trips, sections, delay = read(oracle, result)
    load, boardings = oracle.loads(trips, {s: oracle.shared(s, delay) for s in sections})
    caused = {a: oracle.line_delay(model, a, load, boardings) for a in oracle.segments}
    assert list(delay.values()) == close(caused.values())
    offers = {section: oracle.crowded(model, section, caused, load) for section in sections}
    assert_logit(oracle, result, trips, offers)


@settings(max_examples=5)
@given(transit_networks())
def test_all_or_nothing(network):
    tables, chosen = network[0], network[1] | {"path_size": 0}
    oracle, result = Oracle(tables, chosen), te.solve(scenario_of(tables, chosen), "all-or-nothing")
    trips, sections, _ = read(oracle, result)
    assert_routes(oracle, result, trips, {section: oracle.empty(section) for section in sections})


def test_the_networks_reach_every_feature():
    seen = Counter()
    for seed in range(4):
        result = assert_strict(SF, *transit_network(random.Random(seed)))
        routes, shares = result.routes, result.sections["share"]
        seen.update(
            full=(result.segments["delay"] > 1).any(),
            classes="user_class" in routes,
            zones=routes["origin"].str.islower().any(),
            common=shares.between(0.01, 0.99).any(),
            shunned=(shares == 0).any(),
            changes=(routes["transfers"] > 0).any(),
            overlap=routes["extra_minutes"].any(),
        )
    assert min(seen.values()) > 0, seen


def test_a_slip_that_solvers_and_certificate_share_is_caught(monkeypatch):
    right = Sections.wait_scale.func
    doubled = cached_property(lambda sections: 2 * right(sections))
    doubled.__set_name__(Sections, "wait_scale")
    monkeypatch.setattr(Sections, "wait_scale", doubled)
    with pytest.raises(AssertionError, match="cost"):
        assert_strict(SF, *transit_network(random.Random(0)))
