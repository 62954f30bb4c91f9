"""Groups, distances and fares."""

import json

import numpy as np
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


@pytest.mark.parametrize(("travelled", "km"), [(1400, 1.4), (1.4, 1.4), (0.8, 1.287), (50, 1.112)])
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
