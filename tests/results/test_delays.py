"""What is shown as a delay is what riders pay."""

import json
import math

import pandas as pd
import pytest

import transiteq as te
from tests.cases import BOARDING, EF, scenario
from transiteq.results.peak._advice import delay_set_by_give_up


def common_lines(through):
    """At A the long line has 1,000 − ``through`` places left, and the short one has plenty."""
    return scenario(
        {"long": (10, 100, "U 10 A 10 B"), "short": (10, 1000, "A 10 B")},
        [("U", "B", through), ("A", "B", 500)],
        stops=pd.DataFrame({"stop": [*"UAB"], "lat": [0, 0.1, 0.2], "lon": 0}),
    )


def exported(result, folder):
    result.save(folder, export=["geojson", "xlsx"])
    features = json.loads((folder / "segments.geojson").read_text("utf-8"))["features"]
    layer = pd.DataFrame([feature["properties"] for feature in features])
    return layer, pd.read_excel(folder / "result.xlsx", "segments")


def test_boarders_pay_the_wait_for_any_common_line(tmp_path):
    """10 of 500 board the long line, so φ = 10/49: alone 30(1/φ − 1/10), together 1.44."""
    comparison = te.compare(common_lines(990), [EF])
    result = comparison[EF]
    assert result.segments["delay"][1] == pytest.approx(144)
    assert result.segments["boarding_delay"].tolist() == pytest.approx([0, 1.44, 1.44])
    assert result.stop_totals.set_index("stop")["delay"]["A"] == pytest.approx(500 * 1.44)
    assert "1.4400" in str(result)
    page = comparison.to_html()
    assert "boarding pay 1.4 min" in page
    assert "pay 144" not in page
    for table in exported(result, tmp_path):
        assert table["delay"].tolist() == pytest.approx([0, 1.44, 1.44])
        assert table["line_delay"].tolist() == pytest.approx([0, 144, 0])


@pytest.mark.parametrize("through", [990, 1000])
def test_no_export_has_the_endless_delay_of_a_full_vehicle_yet_it_checks(tmp_path, through):
    result = te.solve(common_lines(through), EF)
    for table in exported(result, tmp_path):
        assert table.filter(regex="delay|multiplier").astype(float).max().max() < 145
    sheets = {name: tmp_path / f"result.xlsx#{name}" for name in ("routes", "segments")}
    assert te.check(result.scenario, model=EF, **sheets)
    assert not te.check(common_lines(900), model=EF, **sheets)


@pytest.mark.parametrize("model", [BOARDING, "logit"])
def test_a_low_give_up_is_warned_of_with_a_value_that_would_do(model, recwarn):
    bus = scenario({"L": (10, 1000, "A 10 B")}, [("A", "B", 100)], give_up=15)
    share = 1 / (1 + math.exp(0.123 * 15))
    with pytest.warns(te.TransiteqWarning, match=f"{share:.1%} of the trips.*give_up = 57 or"):
        te.solve(bus, model)
    assert te.solve(bus.replace(give_up=57), model).summary["unserved"] < 0.1
    assert not [w for w in recwarn if "give_up" in str(w.message)]


def test_the_warning_names_the_class_whose_theta_is_low():
    bus = scenario({"L": (10, 1000, "A 10 B")}, [("A", "B", 100)], give_up=60)
    bus = bus.replace(
        demand=pd.concat([bus.demand.assign(user_class=name) for name in ("keen", "vague")]),
        classes=pd.DataFrame({"user_class": ["keen", "vague"], "theta": [0.5, 0.02]}),
    )
    with pytest.warns(te.TransiteqWarning) as said:
        te.solve(bus)
    (note,) = (str(w.message) for w in said)
    assert "23.1% of the trips of the class vague" in note
    assert "give_up = 346 " in note


def test_riders_who_would_give_up_anyway_are_not_blamed_on_delays_in_a_stored_result(tmp_path):
    bus = scenario({"L": (10, 50, "A 10 B")}, [("A", "B", 300)], give_up=20)
    bus = bus.replace(
        demand=pd.concat([bus.demand.assign(user_class=name) for name in ("keen", "vague")]),
        classes=pd.DataFrame({"user_class": ["keen", "vague"], "theta": [0.3, 0.1]}),
    )
    te.solve(bus, BOARDING).save(tmp_path)
    anyway = sum(300 / (1 + math.exp(theta * 20)) for theta in (0.3, 0.1))
    assert f"until {100 - anyway:.1f} more" in delay_set_by_give_up(te.read_result(tmp_path))[0]
