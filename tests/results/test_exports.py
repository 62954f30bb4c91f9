import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

import transiteq as te
from tests.cases import scenario

STOPS = ["=1+1", "007", "#N/A", "bell\a"]


def city(stops=STOPS, placed=4):
    a, b, _, d = stops
    places = pd.DataFrame({"stop": stops, "lat": [1.0, 2, 3, 4], "lon": [11.0, 12, 13, 14]})
    return te.Scenario(
        pd.DataFrame({"line": ["@x"], "frequency": [7], "vehicle_capacity": [None]}),
        pd.DataFrame({"line": "@x", "stop": stops, "minutes": [0, 1, 2, 4]}),
        pd.DataFrame({"origin": [a, b], "destination": [d, d], "trips": [10 / 3, 5]}),
        stops=places.head(placed),
    )


@pytest.fixture(scope="module")
def result():
    return te.solve(city())


def test_ids_stay_text_in_the_workbook_and_csv_files_read_back_exactly(result, tmp_path):
    result.save(tmp_path, export="xlsx")
    book = openpyxl.load_workbook(tmp_path / "result.xlsx")
    assert book.sheetnames[:5] == ["summary", "segments", "pairs", "routes", "sections"]
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= {"s", "n", "b"}
    header, *rows = book["segments"].values
    table = pd.DataFrame(rows, columns=header)
    assert table["from_stop"].tolist() == STOPS[:3]
    assert table["load"].tolist() == pytest.approx(result.segments["load"].tolist(), rel=1e-15)
    again = te.read_result(tmp_path)
    for name in ("routes", "segments", "sections", "pairs"):
        ours, theirs = getattr(result, name), getattr(again, name)
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True, check_dtype=False)
    sheets = {name: tmp_path / f"result.xlsx#{name}" for name in ("routes", "segments")}
    assert te.check(result.scenario, model=result.model, **sheets)
    assert te.check(result.scenario, tmp_path)


def test_a_table_too_long_for_one_sheet_goes_on_in_the_next(result, tmp_path, monkeypatch):
    monkeypatch.setattr("transiteq.results._exports._SHEET_ROWS", 2)
    result.save(tmp_path, export="xlsx")
    book = openpyxl.load_workbook(tmp_path / "result.xlsx")
    assert [book[name].max_row for name in ("segments", "segments (2)")] == [3, 2]


def test_geojson_has_longitude_first_and_no_infinity(tmp_path):
    with pytest.warns(te.TransiteqWarning, match="leaves out 1 segment"):
        te.solve(city(placed=3)).save(tmp_path, export=["geojson"])
    segments, stops = (
        json.loads((tmp_path / f"{name}.geojson").read_text("utf-8"))["features"]
        for name in ("segments", "stops")
    )
    assert segments[1]["geometry"] == {"type": "LineString", "coordinates": [[12, 2], [13, 3]]}
    assert segments[1]["properties"]["load"] == pytest.approx(10 / 3 + 5)
    assert segments[1]["properties"]["capacity"] is None
    figures = {"boardings": 5, "alightings": 0, "transfers": 0, "delay": 0}
    assert stops[1]["properties"] == pytest.approx({"stop": "007", **figures})


@pytest.mark.parametrize("stops", [STOPS, ["10", "9", "8", "200"]])
def test_skims_follow_their_zone_mapping(tmp_path, stops):
    omx = pytest.importorskip("openmatrix")
    te.solve(city(stops)).save(tmp_path, export="omx")
    with omx.open_file(str(tmp_path / "skims.omx")) as file:
        zones = [z.decode() if isinstance(z, bytes) else str(z) for z in file.map_entries("zone")]
        minutes = pd.DataFrame(file["in_vehicle"][:], zones, zones)
    assert minutes.loc[stops[:2], stops[3]].tolist() == [7, 6]
    assert np.isnan(minutes.loc[stops[3], stops[0]])
    demand = te.read_demand(tmp_path / "skims.omx", sheet="trips").set_index("origin")
    assert demand["trips"].to_dict() == {stops[0]: 10 / 3, stops[1]: 5}


@pytest.mark.parametrize(("name", "words"), [("xls", "Did you mean 'xlsx'"), ("geojson", "lat")])
def test_an_impossible_export_is_refused_before_solving(cli, tmp_path, name, words):
    run = cli("solve", "fictitious-2", "--export", name, "--out", tmp_path / "out")
    assert run.status == 2
    assert words in run.err
    assert not (tmp_path / "out").exists()


def test_a_stored_result_exports_and_a_failure_leaves_it_whole(result, tmp_path):
    result.save(tmp_path)
    te.read_result(tmp_path).save(tmp_path, export=["xlsx", "geojson"])
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    assert {tmp_path / "result.xlsx", tmp_path / "stops.geojson"} <= before.keys()
    with pytest.raises(te.InputError, match="coordinates"):
        te.solve("fictitious-2").save(tmp_path, export="geojson")
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_a_header_is_text_and_a_long_text_is_cut_with_a_warning(tmp_path):
    base = city(["x" * 40_000, "b", "c", "d"])
    odd = base.replace(lines=base.lines.assign(mode="light\x0brail"))
    with pytest.warns(te.TransiteqWarning, match="32,767 characters"):
        te.solve(odd).save(tmp_path, export="xlsx")
    book = openpyxl.load_workbook(tmp_path / "result.xlsx")
    assert "in_vehicle_light_x000B_rail" in next(book["pairs"].values)
    assert book["segments"]["B2"].value == "x" * 32_766 + "…"


@pytest.mark.parametrize(
    ("lon", "coordinates"),
    [
        ((179, -177), [[[179, 1], [180, 1.25]], [[-180, 1.25], [-177, 2]]]),
        ((-177, 179), [[[-177, 1], [-180, 1.75]], [[180, 1.75], [179, 2]]]),
        ((180, -179), [[-180, 1], [-179, 2]]),
        ((-179, 180), [[-179, 1], [-180, 2]]),
    ],
)
def test_a_segment_is_cut_at_the_antimeridian(tmp_path, lon, coordinates):
    stops = pd.DataFrame({"stop": ["A", "B"], "lat": [1, 2], "lon": lon})
    fiji = scenario({"e": (6, 50, "A 10 B")}, [("A", "B", 10)], stops=stops)
    te.solve(fiji).save(tmp_path, export="geojson")
    (segment,) = json.loads((tmp_path / "segments.geojson").read_text("utf-8"))["features"]
    assert segment["geometry"]["coordinates"] == coordinates


def test_skims_have_every_zone_and_declare_their_empty_cells(tmp_path):
    omx = pytest.importorskip("openmatrix")
    zoned = scenario(
        {"e": (6, 500, "A 10 B 10 C"), "w": (6, 500, "C 10 B 10 A")},
        [("1", "3", 100), ("2", "4", 40), ("3", "3", 25)],
        zones=pd.DataFrame({"zone": ["1", "2", "3", "4", "10"]}),
        connectors=pd.DataFrame({"zone": ["1", "3", "4"], "stop": [*"ABC"], "minutes": 2}),
    )
    result = te.solve(zoned, all_pairs=True)
    totals = result.table("zone_totals").set_index("zone").loc[[*"1234", "10"]]
    assert totals.to_numpy().T.tolist() == [[100, 40, 25, 0, 0], [0, 0, 125, 40, 0]]
    result.save(tmp_path)
    te.read_result(tmp_path).save(tmp_path, export="omx")
    with omx.open_file(str(tmp_path / "skims.omx")) as file:
        assert list(file.map_entries("zone")) == [1, 2, 3, 4, 10]
        np.testing.assert_array_equal(file["in_vehicle"][0], [np.nan, np.nan, 10, 20, np.nan])
        assert np.isnan(file["in_vehicle"].attrs["NA"])
        assert (file["trips"][:].sum(), file["unassigned"][1, 3]) == (100, 40)


def test_road_skims_cost_the_pairs_without_trips_at_the_loaded_times(cli, tmp_path):
    omx = pytest.importorskip("openmatrix")
    links = pd.DataFrame(
        {"from_node": [1, 2, 3], "to_node": [2, 3, 4], "free_flow_time": [1, 2, 4]}
    )
    te.RoadScenario(
        links.assign(capacity=10, b=1, power=1),
        pd.DataFrame({"origin": [1, 2], "destination": [3, 3], "trips": [10, 5]}),
        nodes=pd.DataFrame({"node": [4], "through": [False]}),
    ).save(tmp_path / "in")
    run = cli("road", tmp_path / "in", "--all-pairs", "--export", "omx", "--out", tmp_path / "out")
    assert run.status == 0
    with omx.open_file(str(tmp_path / "out" / "skims.omx")) as file:
        cost = np.nan_to_num(file["cost"][:])
    assert cost.tolist() == [[0, 2, 7, 11], [0, 0, 5, 9], [0, 0, 0, 4], [0, 0, 0, 0]]
