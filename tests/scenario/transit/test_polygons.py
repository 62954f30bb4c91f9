"""Zones from GIS files, and tables from Parquet."""

import json
import sys

import pandas as pd
import pytest

import transiteq as te
from transiteq.scenario.tables._dialect import Dialect
from transiteq.scenario.transit._polygons import read_zones

pytestmark = pytest.mark.filterwarnings("error::transiteq.TransiteqWarning")

TOWN = {
    "lines": "line,frequency,vehicle_capacity L,10,100",
    "line_stops": "line,stop,minutes L,A,0 L,B,10",
    "demand": "origin,destination,trips 1,2,100",
}


def box(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def collection(*shapes):
    features = [
        {"type": "Feature", "properties": {"TAZ": zone}, "geometry": {"type": t, "coordinates": c}}
        for zone, t, c in shapes
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


ZONES = collection(
    (1, "Polygon", [box(0, 0, 0.4, 0.2)[::-1], box(0, 0, 0.2, 0.1)]),  # a quarter is a hole
    (2.0, "MultiPolygon", [[box(179.7, 1, 180, 1.1)], [box(-180, 1, -179.9, 1.1)]]),
    ("3", "Polygon", [box(1, 1, 1.2, 1.1)]),
    ("3", "Polygon", [box(2, 1, 2.1, 1.1)]),
    ("04", "Point", [5, 6, 300]),
)
CENTROIDS = [["1", 0.35 / 3, 0.7 / 3], ["2", 1.05, 179.9], ["3", 1.05, 4.25 / 3], ["04", 6, 5]]


def assert_centroids(zones, expected, within=1e-6):
    expected = pd.DataFrame(expected, columns=["zone", "lat", "lon"])
    pd.testing.assert_frame_equal(zones, expected, check_dtype=False, atol=within, rtol=0)


def test_polygons_become_zones_at_their_centroids(folder_of):
    folder = folder_of(**TOWN, toml='zone_id = "taz"')
    (folder / "zones.geojson").write_text("\ufeff" + ZONES, encoding="utf-8")
    assert_centroids(te.load(folder).zones, CENTROIDS)
    with pytest.raises(te.InputError, match=r"no property 'zone'.*TAZ.*zone_id"):
        te.load(folder_of())


def test_an_older_folder_keeps_its_map_to_itself(folder_of):
    folder = folder_of(**TOWN | {"demand": "origin,destination,trips A,B,1"})
    (folder / "zones.geojson").write_text(ZONES.replace("TAZ", "zone"))
    (folder / "scenario.toml").write_text("format_version = 2")
    with pytest.warns(te.TransiteqWarning, match="zones.geojson is not used.*format_version = 3"):
        assert te.load(folder).zones is None


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (collection((1, "Polygon", [box(3e5, 6e6, 4e5, 7e6)])), "row 1: .*not in degrees"),
        (
            collection((1, "Point", [0, 0]), (2, "LineString", box(0, 0, 1, 1))),
            "row 2: .*LineString",
        ),
        (collection((1, "Polygon", [["x"]])), "cannot be read"),
        (collection((1, "Point", [0, 0]), (None, "Point", [0, 0])), "row 2: zone is blank"),
        ('{"type": "Topology", "objects": {}}', "is TopoJSON"),
        (ZONES[:-9], "is not JSON"),
    ],
)
def test_what_cannot_be_a_zone_is_refused(folder_of, text, words):
    folder = folder_of(**TOWN, toml='zone_id = "TAZ"')
    (folder / "zones.geojson").write_text(text)
    with pytest.raises(te.InputError, match=words):
        te.load(folder)


@pytest.mark.parametrize("kind", ["gpkg", "shp", "parquet", "geojson"])
def test_other_formats_are_turned_into_degrees(folder_of, kind):
    geopandas = pytest.importorskip("geopandas")
    pytest.importorskip("pyarrow")
    squares = collection(
        (1, "Polygon", [box(9, 50, 9.02, 50.02)]), (2, "Polygon", [box(9.1, 50, 9.12, 50.04)])
    )
    frame = geopandas.GeoDataFrame.from_features(json.loads(squares), crs=4326).to_crs(25832)
    folder = folder_of(**TOWN, toml='zone_id = "TAZ"')
    (frame.to_parquet if kind == "parquet" else frame.to_file)(folder / f"zones.{kind}")
    assert_centroids(te.load(folder).zones, [["1", 50.01, 9.01], ["2", 50.02, 9.11]])


def test_parquet_tables_keep_their_ids(folder_of):
    pytest.importorskip("pyarrow")
    folder = folder_of(lines=TOWN["lines"], line_stops="line,stop,minutes L,007,0 L,7,10")
    trips = pd.DataFrame({"origin": ["007"], "destination": 7, "trips": 1.234, "note": None})
    trips.set_index("origin").to_parquet(folder / "demand.parquet")
    assert te.load(folder).demand.to_numpy().tolist() == [["007", "7", 1.234]]


@pytest.mark.parametrize(
    ("name", "start", "words"),
    [
        ("demand.parquet", b"PAR1", "is a Parquet file, which needs pyarrow.*'parquet'"),
        ("zones.shp", b"\0\0\x27\x0a", "is a shapefile, which needs geopandas.*'gis'"),
        ("stops.csv", b"SQLite format 3\0", "is a GeoPackage"),
    ],
)
def test_a_format_that_cannot_be_read_is_named(folder_of, monkeypatch, name, start, words):
    for module in ("geopandas", "pyarrow.parquet"):
        monkeypatch.setitem(sys.modules, module, None)
    folder = folder_of(lines=TOWN["lines"], line_stops=TOWN["line_stops"])
    (folder / name).write_bytes(start)
    with pytest.raises(te.InputError, match=words):
        te.load(folder)


def test_the_property_that_is_spelt_as_asked_holds_the_ids(tmp_path):
    point = {"type": "Point", "coordinates": [8, 50]}
    zone = {"type": "Feature", "properties": {"taz": 1, "TAZ": 2}, "geometry": point}
    (path := tmp_path / "zones.geojson").write_text(json.dumps(zone))
    found = [read_zones(path, Dialect(zone_id=name)).text("zone")[0] for name in ("taz", "TAZ")]
    assert found == ["1", "2"]
