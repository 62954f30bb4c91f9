import numpy as np
import pytest

import transiteq as te
from tests.cases import BOARDING, EF, SF, STRICT, load_gap, scenario, unwrapped
from tests.networks import random_scenario
from transiteq._threads import threads
from transiteq.network.transit._network import network_of
from transiteq.solvers.logit import _loading
from transiteq.solvers.strict._response import response_of
from transiteq.solvers.strict._step import implicit_step


@pytest.mark.parametrize("model", STRICT)
def test_jacobian_matches_finite_differences(model):
    network = network_of(random_scenario(3, 4))
    response = response_of(model, network)
    segments = np.flatnonzero(np.isfinite(network.segments.capacity))[::2]
    z = np.zeros(len(network.segments))
    z[segments] = np.random.default_rng(0).uniform(0.1, 1, len(segments))
    nudges = 1e-6 * np.eye(len(z))[segments]
    slopes = [
        (response.at(z - d).excess - response.at(z + d).excess)[segments] / 2e-6 for d in nudges
    ]
    assert len(segments) > 16  # more than one block of columns
    np.testing.assert_allclose(response.jacobian(response.at(z), segments).T, slopes, atol=1e-6)


def test_only_store_and_forward_has_symmetric_cross_derivatives():
    network, between = network_of(te.load("fictitious-2")), np.array([1, 2])
    cross = {}
    for model in (SF, BOARDING):
        response = response_of(model, network)
        slopes = 500 * response.jacobian(response.at(np.zeros(7)), between)
        cross[model] = sorted(abs(slopes[[0, 1], [1, 0]]))
    assert cross == {
        SF: pytest.approx([125, 125], abs=0.1),
        BOARDING: pytest.approx([0, 125], abs=0.1),
    }


@pytest.mark.parametrize(
    ("seed", "settings"),
    [
        (30, {}),  # a delay pinned at 0 has to be released again
        (301, {}),
        (566, {}),  # the path goes round a cycle until the speeds change
        (2140, {}),  # a curved valley, which needs the correctors
        (6, {"theta": 100}),  # a delay touches its ceiling on the way
    ],
)
@pytest.mark.parametrize("model", STRICT)
def test_hard_networks(seed, settings, model):
    assert te.solve(random_scenario(seed).replace(**settings), model).residual <= 1e-9


@pytest.mark.parametrize("model", STRICT)
def test_random_networks(model):
    assert max(te.solve(random_scenario(seed), model).residual for seed in range(15)) <= 1e-9


@pytest.mark.parametrize("model", STRICT)
def test_results_do_not_depend_on_the_number_of_threads(model):
    results = []
    for count in (1, 2, 3):
        with threads(count):
            results.append(te.solve("santiago-metro", model))
    assert all(result.routes.equals(results[0].routes) for result in results)
    assert results[0].segments["occupancy"].max() == pytest.approx(1)


@pytest.mark.parametrize("model", STRICT)
def test_a_jacobian_from_a_sample_of_pairs_leads_to_the_same_solution(model, monkeypatch):
    metro = te.load("santiago-metro")
    exact = te.solve(metro, model)
    monkeypatch.setattr(_loading, "_SAMPLE_ROUTES", 3000)
    sampled = te.solve(metro, model)
    assert not sampled.history.equals(exact.history)
    assert load_gap(sampled, exact.segments["load"]) < 1e-7


@pytest.mark.parametrize("model", STRICT)
def test_warm_start_saves_steps(model):
    network = random_scenario(0)
    first = te.solve(network, model)
    assert te.solve(network, model, warm_start=first).iterations == 0
    busier = network.replace(demand_factor=network.settings.demand_factor * 1.01)
    warm, cold = te.solve(busier, model, warm_start=first), te.solve(busier, model)
    assert warm.iterations < cold.iterations
    assert load_gap(warm, cold.segments["load"]) < 1e-6


def test_a_wild_warm_start_does_no_harm():
    start = te.solve("fictitious-2", EF).segments.assign(delay=np.inf)
    for model in STRICT:
        cold = te.solve("fictitious-2", model)
        assert (
            load_gap(te.solve("fictitious-2", model, warm_start=start), cold.segments["load"])
            < 1e-6
        )


def test_an_unconverged_run_is_an_error_that_carries_its_last_iterate():
    with pytest.raises(te.NotConvergedError, match="limit of 2 iterations") as stop:
        te.solve("fictitious-2", SF, max_iterations=2)
    last = stop.value.result
    assert (last.status, last.iterations, bool(last.certificate)) == ("not-converged", 2, False)
    assert "NOT a solution" in unwrapped(last)


def test_a_symmetric_step_is_the_usual_one():
    rng = np.random.default_rng(0)
    root, weight = rng.standard_normal((30, 20)), rng.uniform(1, 50, 30)
    slopes, step = root @ root.T / weight[:, None], np.full(30, 5.0)
    z, excess = rng.random((2, 30)) - [[0], [0.5]]
    usual, symmetric = implicit_step(slopes, step)(z, excess), implicit_step(slopes, step, weight)
    free = usual > -z
    assert 0 < free.sum() < 30
    assert symmetric(z, excess) == pytest.approx(usual)

    # The same factor serves a second problem, among the delays that were left free.
    z, excess = z + usual, np.where(free, excess[::-1], -np.inf)
    among = implicit_step(slopes[free][:, free], step[free])(z[free], excess[free])
    assert symmetric(z, excess)[free] == pytest.approx(among)
    assert not symmetric(z, excess)[~free].any()


@pytest.mark.parametrize("dense_up_to", [0, 350])
def test_twin_segments_of_a_large_program_share_one_unknown(dense_up_to, monkeypatch):
    lines = {"L": (10, 20, "A 5 B 5 C 5 D 5 E 5 F")}
    given = scenario(lines, [("A", "D", 500), ("D", "F", 300)], give_up=60)
    usual = te.solve(given, SF)
    monkeypatch.setattr(_loading, "_ROUTES_PER_TASK", 1)
    monkeypatch.setattr("transiteq.solvers.strict._path._DENSE", dense_up_to)
    assert response_of(SF, network_of(given)).leader.tolist() == [0, 0, 0, 3, 3]
    assert response_of(BOARDING, network_of(given)).leader.tolist() == list(range(5))
    lopsided = usual.segments.assign(delay=usual.segments["delay"] * [2, 0, 0, 0, 1])
    for start in ({}, {"warm_start": lopsided}):
        result = te.solve(given.replace(), SF, **start)
        assert result.segments["delay"].tolist() == pytest.approx(usual.segments["delay"].tolist())
        assert result.history["active"].max() == 2
        assert result.iterations <= usual.iterations + 2
