"""Peaks whose answers are known, by both solvers."""

import numpy as np
import pytest

import transiteq as te
from tests import peaks
from tests.cases import flows, scenario

approx = pytest.approx
both = pytest.mark.parametrize("solver", ["anderson", "ipopt"])


def by_slice(result, table, column, **labels):
    rows = result.table(table)
    for name, value in labels.items():
        rows = rows[rows[name] == value]
    return rows[column].to_numpy()


@both
def test_a_triangle_of_queue_has_vickreys_delay(solver):
    result = te.solve(peaks.triangle(), "peak", solver)
    assert by_slice(result, "stop_slices", "arrivals")[:4] == approx([187.5, 187.5, 62.5, 62.5])
    queue = by_slice(result, "stop_slices", "left_behind")[:4]
    assert queue == approx([62.5, 125, 62.5, 0], abs=1e-4)
    assert by_slice(result, "segment_slices", "chance")[:4] == approx([2 / 7, 1 / 6, 2 / 7, 1])
    assert result.summary["passenger_minutes"]["delay"] == approx(60 * 125 / 2)


@both
def test_a_stop_is_closed_while_vehicles_arrive_full(solver):
    result = te.solve(peaks.closed_stop(), "peak", solver)
    assert by_slice(result, "segment_slices", "chance", from_stop="B")[1:4] == approx(
        [0, 0, 1], abs=result.certificate.tol
    )
    assert result.pairs["delay"].tolist() == approx([7.5, 30])
    assert result.routes["cost"].tolist() == approx([40.5, 48])


@both
def test_riders_of_two_lines_mingle(solver):
    result = te.solve(peaks.mingling(), "peak", solver)
    assert by_slice(result, "segment_slices", "chance", slice=0) == approx([11 / 31, 1])
    assert by_slice(result, "segment_slices", "load", slice=0) == approx([50, 1550 / 11])
    assert by_slice(result, "stop_slices", "left_behind")[0] == approx(100 / 11)


@both
@pytest.mark.parametrize("theta", [0.02, 2])
def test_the_queue_grows_until_both_routes_cost_the_same(solver, theta):
    result = te.solve(peaks.choice(theta=theta), "peak", solver)
    assert flows(result) == approx({"A > C": 187.5, "A > B > C": 187.5})
    assert result.routes["cost"].tolist() == approx([18, 18])


def test_one_percent_too_many_riders_wait_a_moment_whatever_give_up_is():
    over = scenario({"1": (10, 100, "A 10 B")}, [("A", "B", 1010)])
    queues = 10 * np.arange(1, 13) / 12  # at the end of each five minutes
    assert te.solve(over, "peak").summary["passenger_minutes"]["delay"] == approx(5 * queues.sum())
    for give_up in (90, 180):
        delay = te.solve(over.replace(give_up=give_up), "peak").pairs["delay"][0]
        assert delay == approx(325 / 1010, rel=0.01)


@both
def test_a_class_weighs_the_common_queue_by_its_own_tastes(solver):
    base = peaks.triangle()
    demand = base.demand.loc[[0, 0]].assign(user_class=["a", "b"], trips=[100, 400])
    classes = demand[["user_class"]].assign(wait_weight=[1, 2.5])
    pairs = te.solve(base.replace(demand=demand, classes=classes), "peak", solver).pairs
    assert pairs["delay"].tolist() == approx([7.5, 7.5])
    assert pairs["wait"].tolist() == approx([3, 3])
    assert pairs["logsum"].tolist() == approx([15 + 10.5, 15 + 2.5 * 10.5])


@both
def test_walks_dwell_and_running_time_decide_which_queue_a_rider_meets(solver):
    """5 + 3 min make one slice. B is 20 + 3 min on, and a change takes 4.5 + 3: halves go up."""
    lines = {"1": (10, None, "A 20 B 1 X"), "2": (10, 50, "B 5 C")}
    base = scenario(lines, [("O", "C", 600)], [("O", "A", 5)], profile=peaks.ONE_SLICE)
    timed = base.replace(
        slice_minutes=15,
        line_stops=base.line_stops.assign(dwell=[9, 3, 0, 0, 0]),
        stops=base.line_stops[["stop"]].drop_duplicates().assign(transfer_minutes=4.5),
    )
    result = te.solve(timed, "peak", solver)
    assert by_slice(result, "stop_slices", "arrivals", stop="A")[:3] == approx([0, 150, 0])
    boardings = by_slice(result, "stop_slices", "boardings", stop="B")
    assert boardings[:6] == approx([0, 0, 0, 0, 125, 25], abs=1e-6)
    assert result.pairs.loc[0, ["walk", "delay"]].tolist() == approx([9.5, 25 * 15 / 150])


@both
def test_a_ride_pays_for_crowding_in_the_slice_in_which_it_crosses_each_segment(solver):
    """Of 125 places 50 are seats. 80 leave A, and reach B as 30 more board; 65 board later."""
    spells = peaks.profile(
        ("07:00", "07:15", "A", "C", 320),
        ("07:15", "07:30", "B", "C", 120),
        ("07:30", "07:45", "B", "C", 260),
    )
    base = scenario({"1": (10, 50, "A 15 B 20 C")}, [("A", "C", 1), ("B", "C", 1)], profile=spells)
    base = base.replace(lines=base.lines.assign(seats=20), crowding_weight=2, slice_minutes=15)
    first, shared, late = 30 * (30 / 75) ** 2, 40 * (60 / 75) ** 2, 40 * (15 / 75) ** 2
    result = te.solve(base, "peak", solver)
    due = np.array([first + shared, (30 * shared + 65 * late) / 95])
    assert result.pairs["crowding"].to_numpy() == approx(due)
    assert result.pairs["logsum"].to_numpy() == approx(due + np.array([38, 23]))
    assert te.check(base, result)
    assert not te.check(base.replace(crowding_weight=1), result)


def test_a_long_headway_shortens_the_wait_but_adds_no_places():
    base = scenario({"1": (1, 60, "A 15 B")}, [("A", "B", 75)], long_headway=20, slice_minutes=60)
    result = te.solve(base, "peak")
    assert result.pairs.loc[0, ["wait", "delay"]].tolist() == approx([15, 15 * 60 / 75])
