"""Under the model peak, tables and exports hold totals and say so."""

import json

import numpy as np
import pandas as pd
import pytest

import transiteq as te
from tests.cases import scenario
from tests.peaks import profile
from tests.report.test_planner import map_data, words


@pytest.fixture(scope="module")
def result():
    """For two hours two lines offer 125 places a slice. The first four slices bring 187.5, 187.5,
    62.5 and 62.5 riders, whose queues make 3,750 minutes; the other four bring 25 each."""
    plain = scenario(
        {"a": (6, 50, "A 15 B"), "b": (4, 50, "A 15 B"), "back": (2, 50, "B 30 A")},
        [("a", "b", 500)],
        profile=profile(("07:00", "07:30", 1.5), ("07:30", "08:00", 0.5), ("08:00", "09:00", 0.2)),
        slice_minutes=15,
        stops=pd.DataFrame({"stop": [*"AB"], "name": ["Ash", "Birch"], "lat": [0, 0.1], "lon": 0}),
        zones=pd.DataFrame({"zone": [*"abc"]}),
        connectors=pd.DataFrame({"zone": [*"ab"], "stop": [*"AB"], "minutes": 1}),
    )
    costed = plain.replace(
        lines=plain.lines.assign(cost_per_hour=[10, 20, 30], cost_per_km=1, fare=2),
        line_stops=plain.line_stops.assign(km=[0, 5, 0, 5, 0, 8]),
    )
    return te.solve(costed, "peak", all_pairs=True)


def test_the_operator_runs_for_the_hours_of_the_profile(result):
    by_hand = {"vehicles": 1.5 + 1 + 1, "vehicle_km": 2 * (30 + 20 + 16), "passenger_km": 600 * 5}
    by_hand |= {"operating_cost": 2 * (15 + 20 + 30) + 132, "revenue": 1200}
    assert result.summary["operator"] == pytest.approx(by_hand)
    link = result.link_loads.iloc[0]
    assert (link["load"], link["occupancy"], link["frequency"]) == pytest.approx((600, 1, 10))
    assert result.routes["lines"].tolist() == ["a | b"]
    assert "600.00 trips from 07:00 to 09:00" in str(result)


def test_the_report_gives_totals_and_queues(result):
    page = result.to_html()
    assert "/h" not in words(page) + json.dumps(map_data(page))
    for said in [
        "totals for trips from 07:00 to 09:00",
        "600 trips made, of 600",
        "125.0 riders, at Ash at 07:30",
        "Ash 600 6.2 3,750 125 07:30",
    ]:
        assert said in words(page).replace("6.3", "6.2")  # 6.25 may round either way
    ax = te.plot_load_profile(result, line="a")
    assert [line.get_ydata()[0] for line in ax.lines] == pytest.approx([300, 300])


def test_every_export_is_written_and_the_folder_reads_back(result, tmp_path):
    omx = pytest.importorskip("openmatrix")
    result.save(tmp_path, export=["html", "xlsx", "geojson", "omx"])
    assert words(te.read_result(tmp_path).to_html()) == words(result.to_html())
    sheets = pd.read_excel(tmp_path / "result.xlsx", None)
    assert {"segment_slices", "stop_slices", "link_loads"} <= sheets.keys()
    assert not [name for name in sheets if name.startswith("_")]
    (stop, _) = json.loads((tmp_path / "stops.geojson").read_text("utf-8"))["features"]
    assert stop["properties"]["delay"] == pytest.approx(3750, rel=1e-4)
    with omx.open_file(str(tmp_path / "skims.omx")) as file:
        assert file["trips"][0, 1] == pytest.approx(600)
        ridden = np.nan_to_num(file["in_vehicle"][:])
    np.testing.assert_allclose(ridden, [[0, 15, 0], [30, 0, 0], [0, 0, 0]])


def test_a_zone_that_only_the_profile_gives_trips_is_counted():
    zoned = scenario(
        {"a": (6, 50, "A 15 B 5 C")},
        [("a", "b", 5), ("a", "c", 0), ("c", "a", 0)],
        profile=profile(("07:00", "07:30", "a", "c", 100), ("07:00", "07:30", "c", "a", 10)),
        connectors=pd.DataFrame({"zone": [*"abc"], "stop": [*"ABC"], "minutes": 1}),
    )
    totals = te.solve(zoned, "peak").zone_totals
    np.testing.assert_allclose(totals.set_index("zone").loc[[*"abc"]], [[50, 5], [0, 0], [5, 50]])
