"""Groups, distances and fares."""

import json

import numpy as np
import pandas as pd
import pytest

import transiteq as te
from tests.cases import unwrapped
from tests.feeds import TIMES, WEDNESDAY

KM = 6371 * np.pi / 180  # in a degree of latitude
FARES = "fare_id,price,currency_type,transfers,agency_id\n"
RULES = "fare_id,route_id,origin_id\n"
TWO = ("A 7:00, B 7:05", "B 7:00, C 7:10")


def test_the_patterns_of_a_route_are_one_group(feed, imported):
    path = feed(*TWO, "C 7:00, A 7:20", routes="rrm")
    assert imported(path).lines["group"].tolist() == ["10", "10", "M1"]
    (path / "routes.txt").write_text("route_id,agency_id,route_short_name\nr,X,1\nm,Y,1\n")
    assert imported(path).lines["group"].tolist() == ["X:1", "X:1", "Y:1"]


def test_km_follow_the_shape_out_and_back(feed, imported):
    path = feed("A 7:00, B 7:05, C 7:15, B 7:30, A 7:35")
    assert imported(path).line_stops["km"].tolist() == pytest.approx(
        KM * np.array([0, 0.01, 0.03, 0.03, 0.01]), abs=1e-3
    )
    (path / "trips.txt").write_text("route_id,service_id,trip_id,shape_id\nr,work,t0,s\n")
    (path / "shapes.txt").write_text(  # it runs on past C, and turns there
        "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence\n"
        "s,10,10.0001,9\ns,10,10,1\ns,10.05,10,2\ns,10.05,10.0001,3\n"
    )
    assert imported(path).line_stops["km"].tolist() == pytest.approx(
        KM * np.array([0, 0.01, 0.03, 0.0501, 0.01]), abs=2e-3
    )


@pytest.mark.parametrize(
    ("travelled", "km"), [(1400, 1.4), (1.4, 1.4), (0.8, 1.287), (4000, 1.219), (50, 1.112)]
)
def test_the_unit_of_listed_distances_is_the_one_that_fits(feed, imported, travelled, km):
    times = f"{TIMES},shape_dist_traveled\nt0,7:00:00,,A,1,,,0\nt0,7:05:00,,B,2,,,{travelled}\n"
    assert imported(feed(stop_times=times)).line_stops["km"].tolist() == [0, km]


@pytest.mark.parametrize(
    ("fares", "rules", "expected"),
    [
        ("a,2.5,EUR,0,\nday,7,EUR,,\n", None, [2.5, 2.5]),
        ("a,2.5,EUR,0,\nb,4,EUR,0,\n", RULES + "b,m,\n", [2.5, 4]),
        ("a,2.5,EUR,0,X\nb,4,EUR,0,Y\n", None, [2.5, 4]),
        ("a,2.5,EUR,0,\nb,4,EUR,0,\n", RULES + "b,m,z1\n", [2.5, np.nan]),
        ("a,2.5,EUR,0,\nb,4,USD,0,\n", RULES + "a,r,\nb,m,\n", [2.5, np.nan]),
    ],
)
def test_flat_fares(feed, imported, account, fares, rules, expected):
    path = feed(*TWO, routes="rm", fare_attributes=FARES + fares, fare_rules=rules)
    (path / "routes.txt").write_text("route_id,agency_id,route_short_name\nr,X,1\nm,Y,2\n")
    np.testing.assert_equal(imported(path).lines["fare"].to_numpy(), expected)
    assert ("1 fare rule not read" in account()) == ("z1" in (rules or ""))
    assert "transfer_discount" not in account()


def test_zone_polygons_on_the_command_line(feed, cli, tmp_path):
    ring = [[9.99, 10], [10.01, 10], [10, 10.003], [9.99, 10]]
    zone = {"properties": {"TAZ": 7}, "geometry": {"type": "Polygon", "coordinates": [ring]}}
    (file := tmp_path / "taz.geojson").write_text(json.dumps({"type": "Feature", **zone}))
    window = ("--date", WEDNESDAY, "--from", "7:00", "--to", "8:00")
    command = ("import-gtfs", feed(), tmp_path / "out", *window, "--zones", file)
    assert "--zone-id NAME" in unwrapped(cli(*command).err)
    assert cli(*command, "--zone-id", "TAZ").status == 0
    assert te.load(tmp_path / "out").zones.to_numpy().tolist() == [["7", 10.001, 10]]


def test_an_imported_peak_is_one_hour_from_the_start_of_the_window(feed, imported, account):
    demand = pd.DataFrame({"origin": ["A"], "destination": "B", "trips": 30})
    summary = te.solve(imported(feed(), start="06:45", demand=demand), "peak").summary
    assert (summary["peak"]["start"], summary["peak"]["end"]) == ("06:45", "07:45")
    assert summary["trips"] == pytest.approx(30)
    assert "profile.csv has one hour of the demand, from 06:45 to 07:45" in account()


def test_the_account_asks_for_a_value_of_time_only_if_there_is_none(feed, imported, account):
    for worth in (None, 12):
        imported(feed(fare_attributes=FARES + "a,2.5,EUR,0,\n"), value_of_time=worth)
        assert ("once value_of_time is set" in account()) == (worth is None)


def test_fares_that_cannot_be_used_are_counted_for_what_they_are(feed, imported, account):
    fares = FARES + "a,12500.75,cop,1,\nb,-1,COP,0,\nc,2 000 pesos,COP,0,\n"
    path = feed(*TWO, routes="rm", fare_attributes=fares, fare_rules=RULES + "a,r,\nb,m,\nd,m,\n")
    np.testing.assert_equal(imported(path).lines["fare"].to_numpy(), [12500.75, np.nan])
    for phrase in (
        "2 fares its price is not a number of 0 or more b",
        "1 fare rule fare_attributes.txt does not have its fare d",
        "Flat fares of 12500.75 COP",
        "set transfer_discount",
    ):
        assert phrase in account()


@pytest.mark.parametrize(
    ("shape", "km"),
    [
        ("s,10,10,1 s,10.005,10.0075,2 s,10.01,10,3", 1.984),
        ("s,10,10,1 s,10.005,east,2 s,10.01,10,3", 1.112),
        ("s,10,10.01,1 s,10.005,10.0175,2 s,10.01,10.01,3", 1.112),  # a kilometre from its stops
    ],
)
def test_a_shape_counts_as_far_as_it_can_be_true(feed, imported, account, shape, km):
    shapes = "\n".join(["shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence", *shape.split()])
    path = feed(shapes=shapes, trips="route_id,service_id,trip_id,shape_id\nr,work,t0,s\n")
    assert imported(path).line_stops["km"].tolist() == [0, km]
    assert ("cannot be read shapes.txt, row 3" in account()) == ("east" in shape)


def test_a_listed_distance_far_below_the_straight_one_gives_way(feed, imported):
    calls = "t0,7:00:00,,A,1,,,0\nt0,7:05:00,,B,2,,,100\nt0,7:15:00,,C,3,,,4600\n"
    path = feed(stop_times=f"{TIMES},shape_dist_traveled\n{calls}")
    assert imported(path).line_stops["km"].tolist() == [0, 1.112, 4.5]


def test_the_commonest_currency_is_kept(feed, imported):
    files = {"fare_attributes": FARES + "a,2,USD,0,\nb,4,CAD,0,\n", "fare_rules": RULES + "b,m,\n"}
    path = feed(*TWO, "C 7:00, A 7:20", routes="rrm", **files)
    np.testing.assert_equal(imported(path).lines["fare"].to_numpy(), [2, 2, np.nan])
