"""Connectors and walks made from coordinates, transfer rules, and chains of walks."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

import transiteq as te
from transiteq.network.transit._segments import build_segments, build_stops
from transiteq.network.transit._walks import build_walks, chain_walks

MINUTES_PER_DEGREE = 6_371_000 * np.pi / 180 * 0.06 / 4  # of latitude, on foot
LINES = "line,frequency,vehicle_capacity "
LOOP = {
    "lines": LINES + "L,6,",
    "line_stops": "line,stop,minutes L,T,0 L,Out,5 L,Far,15 L,In,15 L,T,5",
    "stops": "stop,lat,lon T,0,0 Out,0.022,0 Far,0.06,0 In,0.0175,0",
    "zones": "zone,lat,lon home,0.02,0 centre,0,0",
    "demand": "origin,destination,trips home,centre,100",
}
STREET = {
    "lines": LINES + "out,10, back,10,",
    "line_stops": "line,stop,minutes out,W1,0 out,A1,5 out,B,10 back,B,0 back,A2,10 back,W1,5",
    "stops": "stop,lat,lon W1,0,-0.1 A1,0.0001,0 A2,0,0 B,0,0.1",
    "demand": "origin,destination,trips home,work,100 work,home,100",
}
CHANGE = {
    "lines": LINES + "t,6, u,6, v,6,",
    "line_stops": "line,stop,minutes t,A,0 t,B,10 u,B2,0 u,C,10 v,X,0 v,Y,10",
    "stops": "stop,lat,lon A,0,0 B,0.02,0 B2,0.021,0 X,0.0205,0 C,0.04,0 Y,0.02,0.05",
    "demand": "origin,destination,trips A,C,100 A,B,1",
}


def cheapest(scenario):
    routes = te.solve(scenario, model="logit").routes
    return routes.groupby(["origin", "destination"])["cost"].min().to_dict()


def test_a_further_stop_spares_the_ride_round_a_loop(folder_of):
    scenario = te.load(folder_of(**LOOP))
    assert cheapest(scenario)["home", "centre"] == pytest.approx(0.0025 * MINUTES_PER_DEGREE + 10)
    assert scenario.all_connectors["stop"].tolist() == ["T", "Out", "In"]


def test_results_of_version_2_are_checked_on_the_connectors_that_they_had(folder_of):
    older = te.load(folder_of(**LOOP))._in_version(2).replace(theta=0.2)
    assert older.all_connectors["stop"].tolist() == ["T", "Out"]


def test_a_zone_reaches_a_stop_where_it_may_board(folder_of):
    calls = "line,stop,minutes,can_board L,T,0,1 L,Out,5,0 L,Far,15,1 L,In,15,0 L,T,5,1"
    made = te.load(folder_of(**LOOP | {"line_stops": calls})).all_connectors
    assert made["stop"][made["zone"] == "home"].tolist() == ["Out", "In", "T"]


@pytest.mark.parametrize("lat", [0.0081, 0.00725])  # both stops beyond 800 m; one of them
def test_a_zone_reaches_both_sides_of_the_street(folder_of, lat):
    scenario = te.load(folder_of(**STREET, zones=f"zone,lat,lon home,{lat},0 work,0,0.1"))
    assert cheapest(scenario) == pytest.approx(
        {
            ("home", "work"): (lat - 0.0001) * MINUTES_PER_DEGREE + 13,
            ("work", "home"): lat * MINUTES_PER_DEGREE + 13,
        }
    )


def test_a_zone_may_have_a_radius_of_its_own(folder_of):
    zones = "zone,lat,lon,connector_radius home,0.02,0,250 centre,0,0,2000"
    made = te.load(folder_of(**LOOP | {"zones": zones})).all_connectors
    assert made["stop"].tolist() == ["T", "In", "Out"]


def test_walk_radius_joins_a_stop_to_its_neighbours(folder_of):
    scenario = te.load(folder_of(**CHANGE, toml="walk_radius = 60"))
    assert len(scenario.all_walks) == 4
    assert cheapest(scenario)["A", "C"] == pytest.approx(30 + 0.001 * MINUTES_PER_DEGREE)
    routes = pd.DataFrame({"origin": ["A"], "destination": "C", "route": "A > B ~ X ~ B2 > C"})
    with pytest.raises(te.InputError, match="no walk from 'B' to 'X'"):
        scenario.replace(routes=routes).replace(walk_radius=0)


@pytest.mark.parametrize("table", ["walks", "transfer_rules"])
def test_generated_walks_do_not_beat_what_is_listed(folder_of, table):
    listed = {table: "from_stop,to_stop,minutes B,B2,10"}
    scenario = te.load(folder_of(**CHANGE, **listed, toml="walk_radius = 250"))
    assert cheapest(scenario)["A", "C"] == pytest.approx(40)


def test_listed_walks_may_beat_one_another_but_not_a_rule(folder_of):
    walks = "from_stop,to_stop,minutes B,B2,10 B,X,1 X,B2,2"
    assert cheapest(te.load(folder_of(**CHANGE, walks=walks)))["A", "C"] == pytest.approx(33)
    ruled = folder_of(transfer_rules="from_stop,to_stop,minutes B,B2,10")
    assert cheapest(te.load(ruled))["A", "C"] == pytest.approx(40)


def test_a_forbidden_change_is_named(folder_of):
    rules = "from_stop,to_stop,minutes X,B,inf B,B2,inf"
    between = te.load(folder_of(**CHANGE, transfer_rules=rules, toml="walk_radius = 250"))
    [reason] = te.solve(between, model="logit").unassigned["reason"]
    assert "from 'B' to 'B2' is forbidden" in reason
    within = CHANGE | {
        "line_stops": CHANGE["line_stops"].replace("B2", "B"),
        "stops": "stop,transfer_minutes A,inf B,inf",
        "demand": CHANGE["demand"] + " C,A,1",
    }
    reasons = te.solve(te.load(folder_of("within", **within)), model="logit").unassigned["reason"]
    assert "at 'B' is forbidden by transfer_minutes" in reasons[0]
    assert reasons[1] == "no line or walk joins them"


def test_long_chains_take_no_more_memory_than_short_ones():
    stops = [f"{i:03}" for i in range(400)]
    scenario = te.Scenario(
        pd.DataFrame({"line": ["L"], "frequency": 6, "vehicle_capacity": 50}),
        pd.DataFrame({"line": "L", "stop": stops, "minutes": [0] + [1] * 399}),
        pd.DataFrame({"origin": ["000"], "destination": "399", "trips": 1}),
        walks=pd.DataFrame({"from_stop": stops[:-1], "to_stop": stops[1:], "minutes": 0.01}),
    )
    segments = build_segments(scenario, build_stops(scenario))
    walks = build_walks(scenario, segments)
    chain_walks(walks, segments, np.array([0, 399]), 0.1)  # imports what it needs
    tracemalloc.start()
    chains = chain_walks(walks, segments, np.array([0, 399]), 20)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(chains) == 400 * 399 / 2
    assert peak < 300 * len(chains)  # their walks, 134 to a chain, would take 1,070 bytes
    assert chains.walks_of(np.array([398]))[0].tolist() == list(range(399))
