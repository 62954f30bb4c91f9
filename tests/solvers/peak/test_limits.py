"""The peak against its neighbours: no queue, a steady queue, IPOPT, and random networks."""

import numpy as np
import pytest

import transiteq as te
from tests import peaks
from tests.cases import load_gap, on_reference_routes, scenario
from tests.networks import random_scenario, with_classes
from transiteq._threads import threads
from transiteq.network.peak import _peak
from transiteq.solvers.peak import _costs

approx = pytest.approx


def grid(seed, **settings):
    return random_scenario(seed).replace(give_up=None, profile=peaks.SHOULDERS, **settings)


def test_with_room_for_all_it_is_logit():
    """Only the smoothing of common lines, over 0.01 minutes, may tell them apart."""
    base = with_classes(grid(17, path_size=1)).replace(demand_factor=1e-4)
    peak, logit = te.solve(base, "peak"), te.solve(base, "logit")
    assert peak.summary["peak"]["longest_queue"] is None
    totals = {"routes": ["flow"], "pairs": ["trips", "unserved"], "transfers": ["trips"]}
    totals |= {"segments": ["load", "boardings"], "line_totals": ["revenue", "passenger_minutes"]}
    for name, columns in totals.items():
        ours, theirs = (r.table(name).query(f"{columns[0]} > 1e-9") for r in (peak, logit))
        assert ours[columns].to_numpy() == approx(
            1.5 * theirs[columns].to_numpy(), rel=1e-3, abs=1e-9
        )
    assert list(peak.pairs) == list(logit.pairs)
    assert list(peak.routes) == list(logit.routes)
    means = peak.pairs.columns[5:]
    assert peak.pairs[means].to_numpy() == approx(logit.pairs[means].to_numpy(), abs=2e-3)


@pytest.mark.parametrize("name", ["fictitious-2", "slow-line-joins"])
def test_a_long_flat_peak_settles_on_effective_frequencies(name):
    """At its own θ, fictitious-2 has a segment 99.995% full, whose first queue drains for days."""
    base = te.load(name, theta=0.2).replace(profile=peaks.profile(("00:00", "36:00", 1)))
    steady, peak = te.solve(base), te.solve(base, "peak", route_slices=True)
    assert steady.routes["delay"].max() > 1
    loads, gaps = peak.table("segment_slices"), []
    for time in ("01:00", "12:00", "30:00"):
        gaps.append(load_gap(steady, 12 * loads["load"][loads["time"] == time]))
    assert gaps[0] > gaps[1] >= gaps[2] - 1e-9
    assert gaps[2] < 1e-6
    costs = peak.table("route_slices").query("time == '30:00'")["cost"]
    assert costs.to_numpy() == approx(steady.routes["cost"].to_numpy(), rel=1e-5)


def test_ipopt_finds_the_same_queues_with_transfers_common_lines_and_crowding():
    lines = {
        "slow": (6, 30, "A 12 B 11 C 9 D"),
        "fast": (4, 25, "A 19 C"),
        "cross": (12, 20, "B 8 D"),
    }
    base = scenario(lines, [("A", "D", 260), ("B", "D", 150)], theta=0.2, wait_weight=1.5)
    base = base.replace(
        lines=base.lines.assign(seats=[10, 5, 0]),
        profile=peaks.profile(("07:00", "07:20", 1.6), ("07:20", "07:30", 0.5)),
        slice_minutes=10,
        crowding_weight=0.6,
        long_headway=12,
    )
    ours, ipopt = (te.solve(base, "peak", solver) for solver in ("anderson", "ipopt"))
    assert min(ours.summary["passenger_minutes"][part] for part in ("delay", "crowding")) > 500
    columns = ["flow", "wait", "delay", "crowding", "cost"]
    assert ipopt.routes[columns].to_numpy() == approx(ours.routes[columns].to_numpy(), abs=1e-5)


@pytest.mark.parametrize("seed", [5, 9, 19, 24, 30])
def test_random_networks_certify_and_everyone_arrives(seed):
    result = te.solve(grid(seed), "peak")
    assert result.summary["peak"]["missed_share"] > 0
    assert result.summary["unserved"] == 0
    stops, segments = result.table("stop_slices"), result.table("segment_slices")
    assert stops["boardings"].sum() == approx(result.pairs["boardings"] @ result.pairs["trips"])
    assert (segments["load"] <= segments["capacity"] * (1 + 1e-9)).all()
    assert result.transfers["trips"].sum() == approx(result.summary["transfers"])
    assert result.line_totals["delay"].sum() == approx(result.summary["passenger_minutes"]["delay"])


def test_the_number_of_threads_changes_nothing(monkeypatch):
    monkeypatch.setattr(_costs, "_ROUTES_PER_TASK", 100)
    monkeypatch.setattr(_costs, "_ROUTES_PER_BLOCK", 50)
    found = []
    for count in (1, 3):
        with threads(count):
            found.append(te.solve(grid(19, grow_routes=False), "peak").routes)
    assert found[0].equals(found[1])


def test_a_run_that_is_cut_short_is_no_solution():
    with pytest.raises(te.NotConvergedError, match=r"after 1 iteration.*logit split"):
        te.solve(peaks.choice(), "peak", max_iterations=1)


def test_queues_that_last_for_hours_are_doubted():
    with pytest.warns(te.TransiteqWarning, match=r"outlast the peak by hours.*by 19:00: A"):
        te.solve(peaks.triangle(demand_factor=12), "peak")


def test_stops_that_never_clear_are_named(monkeypatch):
    monkeypatch.setattr(_peak, "_WORK", 0)
    with pytest.raises(te.NotConvergedError, match=r"never clear.*still waiting at A \(3") as error:
        te.solve(peaks.triangle(demand_factor=100), "peak")
    assert error.value.result.certificate.residuals["everyone arrives"] > 0.7


def test_ipopt_refuses_what_is_too_large_for_it():
    with pytest.raises(te.InputError, match=r"small cases.*anderson"):
        te.solve(grid(9, grow_routes=False), "peak:ipopt")


def test_mandl_has_the_mean_logsum_of_an_independent_prototype(data):
    base = on_reference_routes(data, "mandl", give_up=None).replace(profile=peaks.SHOULDERS)
    result = te.solve(base, "peak")
    pairs = result.pairs
    assert np.average(pairs["logsum"], weights=pairs["trips"]) == approx(12.150677, abs=1e-6)
    assert result.summary["peak"]["most_waiting"]["riders"] == approx(575.6, abs=0.05)


def test_a_rare_line_does_not_set_riders_swinging_between_it_and_giving_up():
    rare = random_scenario(5, 3).replace(profile=peaks.SHOULDERS, slice_minutes=15)
    assert te.solve(rare, "peak").summary["unserved"] > 1
