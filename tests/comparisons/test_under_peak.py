"""compare, study, select and diff under peak, whose figures are totals and not rates."""

import pytest
from matplotlib.figure import Figure

import transiteq as te
from tests.cases import EF, scenario, unwrapped
from tests.peaks import SHOULDERS, mingling, profile, triangle
from tests.regions import table


def roomy(**more):
    """100 trips an hour make 150 over the two hours of the peak."""
    lines = {"1": (10, 50, "A 15 B 5 C")}
    return scenario(lines, [("A", "B", 100), ("A", "C", 0)], **{"profile": SHOULDERS} | more)


def test_compare_marks_the_totals_of_a_peak():
    counts = table("line from_stop to_stop load", ("1", "A", "B", 75))
    comparison = te.compare(roomy(), ["peak", EF], observed=counts)
    assert comparison.segments.iloc[0, 3:].tolist() == pytest.approx([500, 150, 100])
    assert comparison.fit["wape"].tolist() == pytest.approx([0, 0, 100 / 3, 100 / 3])
    said = unwrapped(comparison)
    assert "anderson, total" in said
    assert "totals for trips from 07:00 to 09:00, and the others are for one hour" in said
    assert "anderson, total" in comparison.to_html()
    assert "Segment loads, passengers over the peak" in unwrapped(te.compare(roomy(), "peak"))


def test_a_study_gives_the_hours_that_each_row_covers():
    rows = te.study(roomy(), {"demand_factor": [1]}, ["peak", EF], jobs=1)
    assert rows[["trips", "hours"]].to_numpy().ravel() == pytest.approx([150, 2, 100, 1])
    ax = te.plot_study(rows, "demand_factor", "in_vehicle", Figure().add_subplot())
    assert [line.get_ydata()[0] for line in ax.lines] == pytest.approx([75 * 15, 100 * 15])
    assert "÷ its hours" in ax.get_legend().get_texts()[0].get_text()


def test_select_gives_each_route_its_own_share_of_a_line(tmp_path):
    """Riders from A meet the section while its small line is full, and those from Z after."""
    lines = {"small": (10, 20, "A 10 B"), "large": (10, 1000, "A 10 B"), "in": (10, 99, "Z 15 A")}
    spells = profile(("07:00", "07:15", "A", "B", 800), ("09:00", "09:15", "Z", "B", 40))
    trips = [("A", "B", 1), ("Z", "B", 1)]
    result = te.solve(scenario(lines, trips, profile=spells, slice_minutes=15), "peak")
    result.save(tmp_path)
    chosen, load = te.select(tmp_path, line="small"), result.segments["load"][0]
    assert chosen.pairs["trips"].tolist() == pytest.approx([load - 5, 5])
    assert chosen.pairs["share"][0] < 0.3
    assert chosen.segments["load"].tolist() == pytest.approx([load, 0, 5])
    assert "trips over the peak of 2 pairs" in unwrapped(chosen)


def test_a_selected_line_keeps_its_whole_load_in_a_peak():
    lines = {"1": (10, 30, "A 10 B 10 C"), "2": (6, 60, "A 11 B"), "3": (8, 40, "B 9 C 5 D")}
    trips = [("A", "C", 300), ("A", "D", 200), ("B", "C", 200), ("A", "B", 250)]
    result = te.solve(scenario(lines, trips, profile=SHOULDERS, slice_minutes=15), "peak")
    assert result.pairs["delay"].max() > 1
    segments = result.segments
    for line in segments["line"].unique():
        loads, own = te.select(result, line=line).segments["load"], segments["line"] == line
        assert loads[own].tolist() == pytest.approx(segments["load"][own].tolist())
        assert (loads <= segments["load"] + 1e-6).all()


def test_room_for_all_gains_the_queue_of_the_triangle():
    found = te.diff(triangle(), triangle(capacity_factor=2), "peak")
    assert found.gain == pytest.approx(3750)
    assert dict(found.parts.to_numpy())["queueing"] == pytest.approx(3750)
    assert "3,750 in-vehicle minutes over the peak" in unwrapped(found)
    assert "/h" not in str(found)


def test_a_peak_s_account_covers_its_hours():
    base = roomy(value_of_time=12, annual_factor=500)
    base = base.replace(lines=base.lines.assign(cost_per_hour=60, fare=2))
    money = te.diff(base, base.replace(frequency_factor=1.5), "peak").money
    # The wait falls by a minute. Five more departures an hour of 20 minutes need 5/3 vehicles.
    assert money["amount"].tolist() == pytest.approx([150 * 12 / 60, 0, -200, -170], abs=1e-6)
    assert money["per_year"].iloc[-1] == pytest.approx(-170 * 500)


def test_a_pair_that_only_a_profile_gives_trips_is_valued():
    spells = [("07:00", "08:00", "A", "B", 100), ("07:00", "08:00", "A", "C", 60)]
    before = roomy(profile=profile(spells[0]))
    found = te.diff(before, roomy(profile=profile(*spells), frequency_factor=1.5), "peak")
    assert found.pairs["gain"].tolist() == pytest.approx([100, 30])
    assert "different profiles" in unwrapped(found)


def test_a_peak_is_not_set_against_an_hour_or_a_longer_peak():
    peak = te.solve(mingling(), "peak")
    with pytest.raises(te.InputError, match="totals over a peak"):
        te.diff(peak, te.solve(mingling(), EF))
    longer = te.solve(mingling().replace(profile=SHOULDERS), "peak")
    assert "cover different hours" in unwrapped(te.diff(peak, longer))
