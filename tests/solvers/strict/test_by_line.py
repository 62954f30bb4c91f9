"""The way that Newton takes when very many segments are full, forced on small networks."""

import numpy as np
import pandas as pd
import pytest

import transiteq as te
from tests.cases import BOARDING, EF
from tests.networks import random_scenario, with_classes
from transiteq._threads import threads
from transiteq.network.transit._network import network_of
from transiteq.solvers.logit import _loading
from transiteq.solvers.strict import _by_line, _path
from transiteq.solvers.strict._response import response_of
from transiteq.solvers.strict._room import Rooms

pytestmark = pytest.mark.parametrize("model", [BOARDING, EF])


@pytest.fixture
def by_line(monkeypatch):
    monkeypatch.setattr(_path, "_BY_LINE", {BOARDING: -1, EF: -1})


def full_bus():
    """The bus fills at A, and nobody leaves it before C."""
    tables = {
        "lines": {"line": ["L"], "frequency": [10], "vehicle_capacity": [10]},
        "line_stops": {"line": ["L"] * 3, "stop": ["A", "B", "C"], "minutes": [0, 5, 5]},
        "demand": {"origin": ["A", "B"], "destination": ["C", "C"], "trips": [300, 50]},
    }
    return te.Scenario(**{name: pd.DataFrame(t) for name, t in tables.items()}, give_up=30)


def test_nobody_boards_a_bus_that_arrives_full(model, by_line):
    result = te.solve(full_bus(), model)
    assert result.pairs["unserved"].tolist() == pytest.approx([200, 50], abs=1e-6)
    assert result.segments["identified"].tolist() == [True, False]
    # Two thirds give up: the delay is give_up plus ln 2 / θ.
    assert result.segments["delay"][0] == pytest.approx(30 + np.log(2) / 0.123, abs=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_random_networks_certify_without_the_usual_way(model, seed, by_line, monkeypatch):
    scenario = random_scenario(seed)
    monkeypatch.delattr(_path.Path, "follow")
    assert te.solve(with_classes(scenario) if seed % 2 else scenario, model).residual <= 1e-9


def test_a_step_near_the_solution_is_of_second_order(model):
    network = network_of(random_scenario(3, 4))
    rooms = Rooms(response_of(model, network), network.segments.line)
    solved = next(
        fit
        for fit, *_ in _by_line.steps(rooms, np.zeros(len(rooms.line)), 1e-12)
        if fit.error < 1e-11
    )
    z = solved.state.z
    near = rooms.fit(z + 1e-5 * np.random.default_rng(0).normal(size=len(z)) * (z > 0.01))
    assert near.error > 1e-6
    assert rooms.fit(_by_line._newton_step(rooms, near, 1e6, 1e-12)).error < near.error / 100


def test_a_stalled_run_goes_on_in_the_usual_way(model, by_line, monkeypatch):
    monkeypatch.setattr(_path, "_BY_LINE_PATIENCE", -1)
    result = te.solve(random_scenario(3, 4), model)
    assert result.residual <= 1e-9
    assert result.history["iteration"].tolist() == list(range(result.iterations + 1))


def test_the_limit_of_iterations_holds(model, by_line):
    with pytest.raises(te.SolveError, match="limit of 1 iteration"):
        te.solve(random_scenario(3, 4), model, max_iterations=1, tol=1e-13)


def test_threads_do_not_change_the_answer(model, by_line, monkeypatch):
    monkeypatch.setattr(_loading, "_ROUTES_PER_TASK", 50)
    flows = []
    for count in (1, 3):
        with threads(count):
            flows.append(te.solve(random_scenario(3, 4), model).routes["flow"].tolist())
    assert flows[0] == flows[1]


def test_running_sums_give_the_loads_of_a_large_network(model, monkeypatch):
    network = network_of(with_classes(random_scenario(3)))
    z = np.random.default_rng(0).choice([0, 1, 30], len(network.segments)) * 1.0
    plain = response_of(model, network).at(z).excess
    monkeypatch.setattr(_loading, "_ROUTES_PER_TASK", 50)
    large = response_of(model, network)
    assert large.loader.is_large
    assert large.at(z).excess == pytest.approx(plain, abs=1e-13)
