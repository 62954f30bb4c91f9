"""Choice sets grow at the equilibrium's costs, whichever way a model is reached."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import transiteq as te
from tests.cases import BOARDING, EF, SF, STRICT, flows, scenario
from tests.enumeration import Enumeration
from tests.networks import random_scenario
from transiteq.assignment._methods import judge_of
from transiteq.assignment._savings import savings_at
from transiteq.network.transit._network import network_of
from transiteq.network.transit._service import service_under
from transiteq.solvers._solution import Solution

ROUND = "A > C > B"


def detour(**settings):
    """The way round costs 25 min more than the direct line, which has room for 500 of 700."""
    lines = {"fast": (10, 50, "A 5 B"), "out": (10, 500, "A 12 C"), "in": (10, 500, "C 15 B")}
    return scenario(lines, [("A", "B", 700)], **{"give_up": 90, "theta": 0.5} | settings)


@pytest.mark.parametrize("method", [*STRICT, f"{SF}:ipopt", f"{BOARDING}:balancing"])
def test_a_queue_brings_in_the_way_round(method):
    result = te.solve(detour(), method)
    assert flows(result)[ROUND] == pytest.approx(200, abs=1e-3)
    assert result.segments["delay"][0] == pytest.approx(25 - np.log(2.5) / 0.5, abs=1e-4)
    assert result.routes.query("added")["route"].tolist() == [ROUND]
    assert result.summary["routes_added"] == result.summary["growth_rounds"] == 1
    assert result.summary["outside_saving"]["largest"] == 0
    assert "added 1 route" in str(result)
    assert not result.summary.get("warm_start")


@pytest.mark.parametrize(
    ("model", "settings"),
    [("occupancy", {"occupancy_weight": 40}), ("bpr-wait", {"bpr_factor": 10}), ("queue-wait", {})],
)
def test_so_does_capacity_as_a_cost(model, settings):
    assert flows(te.solve(detour(**settings), model))[ROUND] > 10
    assert ROUND not in flows(te.solve(detour(), "logit"))


def test_compare_study_proof_and_the_pyomo_model_all_grow():
    comparison = te.compare(detour(), [SF, BOARDING, "logit"])
    assert {tuple(result.routes["route"]) for result in comparison.values()} == {
        ("A > B", ROUND, "unserved")
    }
    assert te.study(detour(), methods=SF, jobs=1)["transfers"][0] == pytest.approx(200)
    assert ROUND in str(proof := te.proof(detour()))
    assert proof
    model = te.solve_model(te.build_model(detour()))
    assert model.h["A", "B", ROUND].value == pytest.approx(200)
    assert te.extract_result(model).summary["routes_added"] == 1


def test_a_grown_result_passes_check_and_its_routes_give_it_again(tmp_path):
    result = te.solve(detour(path_size=1), EF)
    result.save(tmp_path)
    assert te.check(detour(path_size=1), tmp_path, tol=1e-9)
    again = te.solve(detour(routes=te.read_result(tmp_path).routes), EF)
    assert flows(again) == pytest.approx(flows(result))
    frozen = te.solve(detour(grow_routes=False), EF).routes
    assert not te.check(detour(), model=EF, routes=frozen, segments=result.segments)


@pytest.mark.parametrize(
    ("settings", "remedy"),
    [
        ({"grow_routes": False}, "grow_routes = true"),
        ({"route_search": "cheapest"}, '"reasonable"'),
        (
            {"routes": pd.DataFrame({"origin": ["A"], "destination": "B", "route": "A > B"})},
            "given",
        ),
    ],
)
def test_sets_that_cannot_grow_say_what_they_leave_out(settings, remedy):
    with pytest.warns(te.TransiteqWarning, match=f"700 trips/h.*{remedy}"):
        result = te.solve(detour(**settings), SF)
    assert result.summary["unserved"] == pytest.approx(200)
    assert result.summary["outside_saving"]["largest"] == pytest.approx(65 - np.log(2.5) / 0.5)
    with warnings.catch_warnings():
        warnings.simplefilter("error", te.TransiteqWarning)
        te.solve(detour(demand_factor=0.5, **settings), SF)


def section_costs(result):
    delays = result.segments.get("delay", 0 * result.segments["load"]).to_numpy()
    flows = result.routes["flow"].to_numpy()
    found = Solution(flows=flows, delays=delays, iterations=0, history={}, solve_seconds=0)
    return judge_of(result.model).service_of(result._network, result.model, found).cost


@given(st.integers(0, 10**6), st.sampled_from([*STRICT, "bpr-wait"]))
def test_no_sensible_route_is_half_a_minute_cheaper_than_the_best_of_its_set(seed, model):
    result = te.solve(random_scenario(seed, 3), model)
    network, table, every = result._network, result.routes, Enumeration(result._network)
    cost = section_costs(result)
    pairs = network.routes.pairs
    for w in np.argsort(-result.pairs["delay"].to_numpy())[:6]:
        own, sensible = (
            table[network.routes.pair == w],
            every.sensible(pairs.origin[w], pairs.destination[w]),
        )
        assert own["cost"].min() <= min(every.cost(legs, cost) for legs in sensible) + 0.5 + 1e-6
        assert set(own["route"]) <= {"unserved", *map(every.name, sensible)}


@pytest.mark.parametrize(("model", "many"), [(SF, 0), (SF, 9999), (BOARDING, 0), (EF, 0)])
def test_rough_rounds_and_brief_searches_end_with_exact_ones(model, many, monkeypatch):
    monkeypatch.setattr("transiteq.assignment._growth._LARGE", 0)
    monkeypatch.setattr("transiteq.assignment._growth._MANY_SEGMENTS", many)
    monkeypatch.setattr("transiteq.network.routes._cheapest.BRIEF", 0)
    result = te.solve(random_scenario(0, 6, max_routes=1), model)
    assert result.summary["growth_rounds"] > 2
    assert result.residual <= 1e-9
    assert savings_at(result._network, section_costs(result)).minutes.max() <= 0.5


def test_short_searches_find_only_true_savings(monkeypatch):
    monkeypatch.setattr("transiteq.network.routes._cheapest.BRIEF", 0)
    network, missed = network_of(random_scenario(0, 6, max_routes=1)), 0
    empty = savings_at(network, network.sections.cost)
    for seed in range(5):
        delays = np.random.default_rng(seed).choice([0, 60], len(network.segments))
        cost = service_under("boarding", network, delays).cost
        exact, brief = savings_at(network, cost), savings_at(network, cost, brief=True)
        missed += (brief.minutes < exact.minutes - 1e-3).sum()
        assert (brief.minutes <= exact.minutes + 1e-4).all()
        # No cost has fallen, so only a pair whose own routes are dearer can have a saving.
        assert savings_at(network, cost, since=empty).minutes == pytest.approx(exact.minutes)
        grown = network.with_routes(exact.to_add(network))
        assert not grown.routes.labels().duplicated().any()
    assert missed
