"""How well multipliers are known: their ranges, and where none is finite."""

from math import log

import numpy as np
import pytest

import transiteq as te
from tests.cases import BOARDING, EF, SF, STRICT, scenario
from tests.networks import random_scenario
from transiteq.certificates._certificate import certify
from transiteq.certificates._logit import strict_conditions
from transiteq.comparisons._agreement import agreement_of

RANGE = ["multiplier_low", "multiplier_high"]


def overflow(captive=500, **settings):
    """Riders from B have only L1, which has 500 places. Those from A can go round it by L2."""
    lines = {"L0": (10, 100, "A 5 B"), "L1": (10, 50, "B 5 C"), "L2": (10, 100, "A 20 C")}
    return scenario(lines, [("B", "C", captive), ("A", "C", 100)], **{"theta": 0.5} | settings)


def certifies(result, change, tol):
    """Whether other multipliers, with the logit flows that they cause, pass the certificate."""
    data, m = te.arrays(result.scenario), result.segments["multiplier"].to_numpy() + change
    cost = data.theta * (data.cost + data.rides @ m)
    weight = np.exp(cost.min() - cost)
    flows = weight * (data.trips / np.bincount(data.pair, weight))[data.pair]
    delays = m / data.wait_weight
    return certify(strict_conditions(SF, result._network, flows, delays), tol).holds


@pytest.mark.parametrize(("tol", "identified"), [(1e-9, True), (1e-6, True), (1e-4, False)])
def test_a_range_is_the_slack_over_the_slope_of_the_load(tol, identified):
    """10 of the 100 fit, so load changes by θ·100·0.1·0.9 riders for a minute of multiplier."""
    row = te.solve(overflow(490, wait_weight=2), SF, tol=tol).segments.iloc[1]
    slack = tol * (500 + 490 + 100)
    assert row["multiplier_high"] - row["multiplier"] == pytest.approx(
        2.5 * slack / 4.5 + tol / 0.5, rel=0.01
    )
    assert row["multiplier_low"] < 4 + log(9) / 0.5 < row["multiplier_high"]
    assert row["identified"] == identified


def test_twin_segments_each_range_from_0_to_their_sum():
    segments = te.solve("twin-segments", SF).segments
    assert segments[RANGE][:2].to_numpy() == pytest.approx(np.array([[0, 5.3906]] * 2), abs=1e-4)
    assert segments["identified"].tolist() == [False, False, True, True]


def nearly_twins():
    """Both halves of the line carry the riders from A to C. Each has a few more, who could walk."""
    lines = {"main": (10, 50, "A 5 B 5 C"), "slow": (10, 500, "A 30 D"), "on": (10, 500, "D 30 C")}
    trips = [("A", "C", 900), ("A", "B", 100), ("B", "C", 50)]
    lines |= {"left": (10, 500, "A 1 E"), "right": (10, 500, "B 1 F")}
    walks = [("E", "B", 4), ("F", "C", 4)]
    return scenario(lines, trips, walks, theta=2, transfer_penalty=60, detour=200)


def test_a_unique_multiplier_that_only_minute_flows_fix_is_not_identified():
    ours = te.solve(nearly_twins(), SF, tol=1e-6)
    segments = ours.segments
    assert not segments["identified"][:2].any()
    shift = np.zeros(len(segments))
    shift[:2] = 1, -1
    steps = [step for step in np.arange(-70, 70, 2.5) if certifies(ours, step * shift, 1e-6)]
    found = segments["multiplier"][0] + np.array([min(steps), max(steps)])
    low, high = segments.loc[0, RANGE]
    assert found[1] - found[0] > 40
    assert 0 < low <= found[0] < low + 5
    assert high - 5 < found[1] <= high
    assert f"main: A → B from {low:.2f} to {high:.2f} min" in " ".join(str(ours).split())


def test_results_with_other_multipliers_are_not_said_to_agree():
    ours = te.solve(nearly_twins(), SF)
    start = ours.segments
    start.loc[:1, "delay"] += [20, -20]
    found = agreement_of(ours, te.solve(nearly_twins(), SF, warm_start=start, tol=1e-6))
    assert (found.not_unique, found.same_multipliers) == (2, False)
    assert "agree" not in found.sentence
    assert "differ there by up to 20.00 min" in found.sentence


def test_identified_multipliers_that_differ_are_a_disagreement():
    """The loads are the same, since the line is full either way."""
    one, other = (te.solve(overflow(490, theta=theta), SF) for theta in (0.5, 1))
    found = agreement_of(one, other)
    assert found.load < 1e-8
    assert not found.agree


@pytest.mark.parametrize("model", STRICT)
def test_no_finite_multiplier_exists_where_captive_riders_fill_a_segment(model):
    with pytest.warns(te.TransiteqWarning, match="No finite multiplier exists"):
        result = te.solve(overflow(), model)
    facts, row = result.summary["no_finite_multiplier"], result.segments.iloc[1]
    assert (facts["segments"], facts["routes"]) == (["L1: B → C"], ["A > B > C"])
    assert (row["identified"], row["multiplier_high"]) == (False, np.inf)
    assert "No finite multiplier" in str(result)


def test_none_is_finite_where_riders_can_only_choose_between_full_lines():
    lines = {"L0": (10, 100, "A 5 B"), "L2": (10, 100, "A 20 C"), "L1": (10, 30, "B 5 C")}
    lines |= {"L3": (10, 20, "B 1 D"), "L4": (10, 100, "D 1 C")}
    result = te.solve(scenario(lines, [("B", "C", 500), ("A", "C", 100)], theta=0.5), SF)
    assert result.summary["no_finite_multiplier"]["segments"] == ["L1: B → C", "L3: B → D"]


@pytest.mark.parametrize("case", [overflow(500 - 1e-5), overflow(give_up=200), "fictitious-1-full"])
def test_a_multiplier_that_is_large_or_not_unique_is_still_finite(case):
    assert "no_finite_multiplier" not in te.solve(case, SF, tol=1e-6).summary


@pytest.mark.parametrize("model", [SF, BOARDING, EF])
@pytest.mark.parametrize("seed", [3, 34])
def test_every_result_lies_in_the_ranges_of_a_looser_one(model, seed):
    network = random_scenario(seed, size=3, theta=2, grow_routes=False)
    loose = te.solve(network, model, tol=1e-6).segments
    start = loose.assign(delay=np.random.default_rng(0).exponential(20, len(loose)))
    for options in ({}, {"warm_start": start}):
        multiplier = te.solve(network, model, **options).segments["multiplier"]
        assert multiplier.between(loose["multiplier_low"], loose["multiplier_high"]).all()


def test_ranges_are_saved_and_a_failed_run_has_none(tmp_path):
    te.solve(overflow(), SF).save(tmp_path / "out")
    stored = te.read_result(tmp_path / "out")
    assert stored.segments["multiplier_high"][1] == np.inf
    assert "min up" in " ".join(str(stored).split())
    with pytest.raises(te.NotConvergedError) as stop:
        te.solve("fictitious-2", SF, max_iterations=1)
    assert stop.value.result.segments[RANGE].isna().all(axis=None)


def test_a_distant_equilibrium_of_boarding_does_not_pass_for_the_only_one():
    """If riders from X go by Y, they push Y's riders onto the main line, which shuts Q to them."""
    lines = {"main": (10, 60, "P 7 Q 7 D"), "direct": (6, 40, "Y 10 D")}
    lines |= {"XQ": (10, 99, "X 7 Q"), "XY": (10, 99, "X 10 Y"), "YP": (6, 99, "Y 5 P")}
    lines |= {"extra": (4, 60, "Q 7 D")}
    trips = [("X", "D", 200), ("P", "D", 260), ("Y", "D", 400)]
    network = scenario(lines, trips, theta=1, give_up=60, max_transfers=1, grow_routes=False)
    usual = te.solve(network, BOARDING, "balancing")
    start = usual.segments.assign(delay=[36, 120, 50, 0, 0, 0, 0])
    other = te.solve(network, BOARDING, warm_start=start)
    assert "other_equilibrium" not in usual.summary
    assert other.summary["other_equilibrium"] > 100
    assert other.segments["identified"].tolist() == [False] * 3 + [True] * 4
    assert other.segments["multiplier_low"][2] == pytest.approx(usual.segments["multiplier"][2])
    assert "Newton finds another equilibrium" in " ".join(str(other).split())
