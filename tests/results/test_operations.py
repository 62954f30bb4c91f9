"""The operator's side, loads by link and the lines of routes, against figures by hand."""

import json

import numpy as np
import pandas as pd
import pytest

import transiteq as te
from tests.cases import EF, scenario


def town(**lines):
    """A to B is shared 6 : 12 by two equally fast lines. 90 ride to B, and 30 on to C by red."""
    plain = scenario(
        {"red": (6, 50, "A 10 B 5 C"), "blue": (12, 20, "A 10 B"), "back": (4, 50, "C 20 A")},
        [("A", "B", 90), ("B", "C", 30)],
        stops=pd.DataFrame({"stop": [*"ABC"], "name": ["Ash", "Birch", ""]}),
    )
    columns = {
        "group": ["Red", "", "Red"],
        "layover": [4, None, 10],
        "cost_per_hour": [60, None, 30],
        "cost_per_km": [2, 3, None],
        "fare": [1, 1, 2],
    }
    calls = plain.line_stops.assign(km=[0, 4, 1.5, 0, 5, 0, 7], dwell=[0, 1, 0, 0, 0, 0, 0])
    calls = calls.iloc[[3, 0, 5, 1, 4, 6, 2]]  # the lines' rows need not stand together
    return plain.replace(lines=plain.lines.assign(**columns | lines), line_stops=calls)


@pytest.mark.parametrize("model", [EF, "logit", "all-or-nothing", "optimal-strategies"])
def test_fleet_distance_and_cost(model):
    result = te.solve(town(), model)
    expected = {
        "vehicles": [6 * 20 / 60, 12 * 10 / 60, 4 * 30 / 60],
        "vehicle_km": [6 * 5.5, 12 * 5, 4 * 7],
        "passenger_km": [30 * 4 + 30 * 1.5, 60 * 5, 0],
        "operating_cost": [2 * 60 + 33 * 2, 60 * 3, 2 * 30],
        "revenue": [60, 60, 0],
    }
    groups = result.group_totals
    assert groups[["group", "lines"]].to_numpy().tolist() == [["Red", 2], ["blue", 1]]
    assert groups["peak_occupancy"].tolist() == pytest.approx([0.1, 0.25])
    for name, (red, blue, back) in expected.items():
        assert result.line_totals[name].tolist() == pytest.approx([red, blue, back])
        assert groups[name].tolist() == pytest.approx([red + back, blue])
        assert result.summary["operator"][name] == pytest.approx(red + blue + back)


def test_an_unknown_cost_is_blank_and_so_is_every_sum_of_it(tmp_path):
    result = te.solve(town(cost_per_hour=[60, None, None]))
    assert result.group_totals["operating_cost"].isna().tolist() == [True, False]
    result.save(tmp_path)
    assert te.read_result(tmp_path).summary["operator"]["operating_cost"] is None
    with pytest.warns(te.TransiteqWarning, match="cost of red and blue is unknown"):
        result = te.solve(town().replace(line_stops=town().line_stops.drop(columns="km")))
    np.testing.assert_array_equal(result.line_totals["operating_cost"], [np.nan, np.nan, 60])


def test_loads_by_link_add_up_the_lines(tmp_path):
    placed = town().replace(stops=town().stops.assign(lat=[0, 0.01, 0.02], lon=0))
    result = te.solve(placed)
    shared = {"from_stop": "A", "to_stop": "B", "from_name": "Ash", "to_name": "Birch"}
    shared |= {"lines": "red | blue", "frequency": 18, "load": 90, "capacity": 540}
    shared |= {"occupancy": 1 / 6, "max_occupancy": 0.25, "km": (6 * 4 + 12 * 5) / 18}
    assert result.link_loads.iloc[0].to_dict() == pytest.approx(shared)
    assert result.link_loads["to_name"].tolist() == ["Birch", "C", "Ash"]
    result.save(tmp_path, export="geojson")
    features = json.loads((tmp_path / "link_loads.geojson").read_text("utf-8"))["features"]
    assert features[0]["properties"] == pytest.approx(shared)
    assert features[1]["properties"]["to_name"] == "C"


def test_routes_name_their_lines_by_falling_share(tmp_path):
    lines = {"a": (4, 99, "A 10 B"), "b|c": (8, 99, "A 10 B"), "slow": (9, 99, "A 60 B")}
    lines |= {"d": (6, 99, "C 5 D"), "e": (6, 99, "D 5 E")}
    trips = [("A", "E", 10), ("A", "B", 10), ("B", "C", 10)]
    result = te.solve(scenario(lines, trips, [("B", "C", 2)], give_up=60))
    result.save(tmp_path)
    for routes in (result.routes, te.read_result(tmp_path).routes):
        assert dict(zip(routes["route"], routes["lines"], strict=True)) == {
            "A > B": '"b|c" | a',
            "A > B ~ C > D > E": '"b|c" | a > d > e',
            "B ~ C": "",
            "unserved": "",
        }


def test_routes_by_parallel_sections_name_each():
    two = scenario({"fast": (10, 10, "A 10 B"), "slow": (10, 99, "A 20 B")}, [("A", "B", 400)])
    (lines,) = te.solve(two, "bpr-equilibrium").routes["lines"]
    assert sorted(lines.split("; ")) == ["fast", "slow"]
