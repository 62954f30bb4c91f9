"""A peak's tables, its choice sets, its check, and the advice that leads to it."""

import warnings

import pandas as pd
import pytest

import transiteq as te
from tests import peaks
from tests.cases import flows, scenario, unwrapped

approx = pytest.approx


def test_the_summary_says_who_is_left_behind_and_until_when():
    result = te.solve(peaks.triangle(), "peak")
    peak = result.summary["peak"]
    assert peak["longest_queue"] == {"stop": "A", "time": "07:30", "riders": approx(125)}
    assert peak["longest_delay"] == {"stop": "A", "time": "07:15", "minutes": approx(10)}
    assert peak["missed_share"] == approx((187.5 * (5 / 7 + 5 / 6) + 62.5 * 5 / 7) / 500)
    assert peak["clears"] == "08:00"
    assert result.table("stop_slices")["delay"].tolist() == approx([25 / 3, 10, 5, 0])
    assert "trips/h" not in str(result)
    assert "The last queue clears by 08:00" in unwrapped(result)


def test_totals_are_over_the_peak_and_occupancy_is_of_the_fullest_slice():
    segments = te.solve(peaks.mingling(), "peak").segments
    assert segments["load"].tolist() == approx([50 + 50 / 11, 1600 / 11])
    assert segments["occupancy"].tolist() == approx([1, 1550 / 11 / 250])
    assert segments["boarding_delay"].tolist() == approx([15 / 22] * 2)  # they wait for either


def test_transfers_follow_the_slice_in_which_each_line_arrives():
    """Lines a and b bring 50 each, a slice apart. The first to come find c closed by 250 from Z."""
    lines = {
        "a": (10, None, "A 22.4 B"),
        "b": (10, None, "A 22.5 B"),
        "c": (10, 100, "Z 15 B 5 C"),
        "d": (10, None, "B 5 C"),
    }
    base = scenario(lines, [("A", "C", 400), ("Z", "C", 1000)], profile=peaks.ONE_SLICE)
    result = te.solve(base.replace(slice_minutes=15, max_routes=1), "peak")
    changes = result.transfers.set_index(["from_line", "to_line"])["trips"]
    left = 50 * 15 / (150 + 15)  # λ = A·R / (Δ·F + A·R)
    assert changes["a", "c"] == approx(left / 2, rel=1e-3)
    assert changes["b", "c"] == approx(25, rel=1e-3)


def slow_way_round(**settings):
    lines = {"direct": (10, 20, "A 10 C"), "1": (10, None, "A 15 B"), "2": (10, None, "B 15 C")}
    spells = peaks.profile(("07:00", "08:00", 1), ("08:00", "10:00", 0.01))
    return scenario(lines, [("A", "C", 500)], profile=spells, **settings)


def test_a_route_joins_the_set_if_it_is_cheaper_in_some_slice():
    grown = te.solve(slow_way_round(), "peak")
    assert grown.routes["added"].tolist() == [False, True]
    assert flows(grown)["A > B > C"] > 100
    assert grown.summary["outside_saving"]["largest"] == 0
    assert te.check(slow_way_round(), grown)


def test_sets_that_may_not_grow_say_what_another_route_would_save():
    with pytest.warns(te.TransiteqWarning, match="would save over 5 min.*grow_routes = true"):
        fixed = te.solve(slow_way_round(grow_routes=False), "peak", route_slices=True)
    slices = fixed.table("route_slices")
    saving = slices["cost"] - 36
    assert fixed.summary["outside_saving"] == approx(
        {
            "largest": saving.max(),
            "mean": saving.clip(0) @ slices["flow"] / 510,
            "trips_over_5_minutes": slices["flow"][saving > 5].sum(),
        }
    )


def test_a_pair_without_trips_is_skimmed_at_the_times_when_others_travel():
    pairs = te.solve(peaks.closed_stop(), "peak", all_pairs=True).pairs
    idle = pairs.set_index(["origin", "destination"]).loc["A", "B"]
    assert idle[["trips", "delay", "logsum"]].tolist() == approx([0, 7.5 * 5 / 7, 18 + 7.5 * 5 / 7])


def test_zones_and_fares_work():
    base = peaks.triangle()
    zoned = base.replace(
        demand=base.demand.assign(origin="home", destination="work"),
        connectors=pd.DataFrame({"zone": ["home", "work"], "stop": ["A", "B"], "minutes": [12, 2]}),
        lines=base.lines.assign(fare=2),
        value_of_time=12,
    )
    result = te.solve(zoned, "peak")
    assert result.pairs.loc[0, ["access", "egress", "fare", "logsum"]].tolist() == approx(
        [12, 2, 2, 25.5 + 14 + 10]
    )
    assert result.summary["peak"]["clears"] == "08:15"
    assert result.line_totals["revenue"][0] == approx(1000)


@pytest.mark.parametrize("by_route", [False, True])
def test_a_folder_opens_whole_and_passes_the_check(tmp_path, by_route):
    result = te.solve(peaks.choice(), "peak", route_slices=by_route)
    result.save(tmp_path)
    again = te.read_result(tmp_path)
    assert (tmp_path / "route_slices.csv").exists() == by_route
    assert again.summary["peak"] == result.summary["peak"]
    for name in ("segment_slices", "stop_slices"):
        pd.testing.assert_frame_equal(again.table(name), result.table(name), check_dtype=False)
    assert te.check(peaks.choice(), tmp_path).residual < 1e-9


def failed(certificate):
    return {name for name, error in certificate.residuals.items() if error > certificate.tol}


@pytest.mark.parametrize(
    ("chance", "fails"),
    [
        ([0.3, 1 / 6, 2 / 7], "capacity"),
        ([2 / 7, 0.15, 2 / 7], "complementarity"),
        ([], "capacity"),
    ],
)
def test_the_check_finds_a_wrong_chance(chance, fails):
    def checked(chances):
        slices = pd.DataFrame({"chance": chances}).rename_axis("slice").reset_index()
        slices = slices.assign(line="1", from_stop="A", to_stop="B")
        routes = pd.DataFrame([{"origin": "A", "destination": "B", "route": "A > B", "flow": 500}])
        return te.check(peaks.triangle(), model="peak", routes=routes, segments=slices)

    assert checked([2 / 7, 1 / 6, 2 / 7])
    assert fails in failed(checked(chance))


@pytest.mark.parametrize(
    ("file", "column", "change", "fails"),
    [
        ("route_slices", "flow", [1, -1], "logit split"),
        ("route_slices", "flow", [0, 1], "demand"),
        ("routes", "flow", [1, -1], "stated flows"),
        ("routes", "cost", [0, 1], "stated costs"),
        ("segment_slices", "load", 1, "stated loads"),
    ],
)
def test_the_check_finds_a_changed_figure(tmp_path, file, column, change, fails):
    te.solve(peaks.choice(), "peak", route_slices=True).save(tmp_path)
    table = pd.read_csv(path := tmp_path / f"{file}.csv")
    table.assign(**{column: table[column] + change}).to_csv(path, index=False)
    assert fails in failed(te.check(peaks.choice(), tmp_path))


@pytest.mark.parametrize(
    ("change", "words"),
    [({"slice": 0.5}, "whole number"), ({"slice": 1e9}, "slice is"), ({"line": "2"}, "is unknown")],
)
def test_the_check_refuses_rows_that_it_cannot_place(change, words):
    result = te.solve(peaks.triangle(), "peak")
    slices = result.table("segment_slices").assign(**change)
    with pytest.raises(te.InputError, match=words):
        te.check(peaks.triangle(), model="peak", routes=result.routes, segments=slices)


def test_a_steady_state_with_no_solution_names_the_peak():
    with pytest.raises(te.NoSolutionError, match="The model peak"):
        te.solve("captive-riders")
    assert te.solve("captive-riders", "peak").summary["unserved"] == 0


@pytest.mark.parametrize("trips", [1001, 1500])
def test_a_delay_that_give_up_sets_names_the_peak(trips):
    over = scenario({"1": (10, 100, "A 10 B")}, [("A", "B", trips)], give_up=90)
    with pytest.warns(te.TransiteqWarning, match=f"give_up sets.* {trips - 1000}.0 more.*peak"):
        te.solve(over)


def test_a_delay_that_another_route_sets_does_not():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert te.solve(peaks.choice().replace(give_up=90, slice_minutes=5)).pairs["delay"][0] > 1


def test_what_takes_only_steady_states_says_so():
    with pytest.raises(te.InputError, match="takes a steady state"):
        te.arrays(peaks.triangle(), "peak")
    with pytest.warns(te.TransiteqWarning, match="peak cannot use door_seconds"):
        te.solve(peaks.triangle(door_seconds=2), "peak")
