"""Balancing with a fixed exponent, and the two-stage heuristic built on it."""

import numpy as np
import pytest

import transiteq as te
from tests.cases import BOARDING, EF, SF, on_reference_routes
from tests.networks import random_scenario


def last_iterate(*arguments, **options):
    with pytest.raises(te.NotConvergedError) as stop:
        te.solve(*arguments, **options)
    return stop.value.result


def test_a_fixed_exponent_takes_bells_step():
    free = te.solve("fictitious-2", "logit").segments
    step = last_iterate("fictitious-2", SF, "balancing", exponent=3, max_iterations=1)
    expected = np.maximum(3 * np.log(free["occupancy"]), 0)
    assert step.segments["multiplier"].tolist() == pytest.approx(expected.tolist())
    assert step.history["exponent"].tolist() == [3, 3]


def test_the_adaptive_exponent_needs_far_fewer_iterations():
    adaptive, fixed = (
        te.solve("fictitious-2", BOARDING, "balancing", exponent=q) for q in (None, 1)
    )
    assert adaptive.iterations < fixed.iterations / 4
    assert adaptive.history["exponent"].nunique() > 1


def test_the_thesis_exponent_diverges_on_santiago(data):
    santiago = on_reference_routes(data, "santiago")
    assert last_iterate(santiago, SF, "balancing", exponent=4, max_iterations=500).residual > 1e-3


def test_two_stage_reaches_table_3_11():
    result = te.solve("fictitious-2", EF, "two-stage")
    routes = result.routes
    assert routes["flow"].tolist() == pytest.approx([0, 500, 0, 500, 100], abs=0.5)
    assert (routes["wait"][3], routes["delay"][3]) == pytest.approx((3, 11.4), abs=0.05)
    assert result.summary["inner_iterations"][:4] == [204, 1000, 1000, 83]
    loadings = result.history.groupby("round").size().clip(upper=1000)
    assert loadings.tolist() == result.summary["inner_iterations"]
    assert result.segments["effective_frequency"][1] == 0


def test_first_round_for_each_exponent():
    runs = [te.solve("fictitious-2", EF, "two-stage", exponent=q) for q in range(1, 7)]
    assert [run.summary["inner_iterations"][0] for run in runs] == [204, 102, 67, 50, 40, 33]


def test_the_accumulating_rule_overloads_as_in_table_3_9():
    last = last_iterate("fictitious-2", EF, "two-stage", accumulate=True, max_iterations=12)
    assert last.routes["flow"][3:].tolist() == pytest.approx([513.56, 86.44], abs=0.005)
    assert last.segments["load"][1] > 513


def test_two_stage_detects_a_cycle_and_says_how_far_off_it_is():
    last = last_iterate("slow-line-joins", EF, "two-stage")
    assert "cycles with a period of 2" in last.message
    assert f"misses the conditions by {last.residual:.2g}" in last.message
    assert last.residual > 0.1


@pytest.mark.parametrize("seed", [17, 30, 121, 373])
def test_balancing_follows_a_delay_that_creeps_between_near_twins(seed):
    """Without acceleration, these need over 50,000 iterations."""
    network = random_scenario(seed, route_search="cheapest")
    assert te.solve(network, SF, "balancing", max_iterations=8000).converged


def test_balancing_gets_out_of_a_cycle():
    assert te.solve(random_scenario(472, route_search="cheapest"), BOARDING, "balancing").converged


@pytest.mark.parametrize("first", [20, 130, 190])
@pytest.mark.parametrize("model", [SF, BOARDING])
def test_spells_of_acceleration_leave_the_answer_as_it_was(model, first, monkeypatch):
    network = random_scenario(0, grow_routes=False)
    plain = te.solve(network, model, "balancing")
    monkeypatch.setattr("transiteq.solvers.strict._balancing._FIRST_ACCELERATION", first // 2)
    assert plain.iterations > first
    loads = te.solve(network, model, "balancing").segments["load"]
    assert loads.tolist() == pytest.approx(plain.segments["load"], abs=1e-3)
