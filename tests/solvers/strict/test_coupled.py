"""Delays, crowding and frequencies as one system."""

import numpy as np
import pytest

import transiteq as te
from tests.cases import EF, STRICT, load_gap
from tests.networks import random_scenario, with_classes, with_supply
from transiteq.network.transit._network import network_of
from transiteq.network.transit._responsive import Running, held
from transiteq.solvers.strict import _rounds
from transiteq.solvers.strict._coupled import Coupled
from transiteq.solvers.strict._response import response_of


def differences(response, y, among):
    def excess(change):
        return response.at(y + change).excess[among]

    steps = 1e-6 * np.eye(len(y))[among]
    return np.array([(excess(-step) - excess(step)) / 2e-6 for step in steps]).T


@pytest.fixture(scope="module")
def network():
    return network_of(with_supply(with_classes(random_scenario(5, 3)), long_headway=8))


@pytest.mark.parametrize("model", STRICT)
def test_the_jacobian_is_that_of_central_differences(network, model):
    system, random = Coupled(model, network), np.random.default_rng(0)
    system.smoothing = 1.0  # so that several lines are on the verge of being taken
    y = random.uniform(0.1, 0.6, len(system.payable)) * system.payable
    among = np.flatnonzero(system.payable & (random.random(len(y)) < 0.7))
    found = system.jacobian(system.at(y), among)
    assert found == pytest.approx(differences(system, y, among), rel=1e-5, abs=1e-6)


def test_delays_move_riders_between_lines_whose_crowding_is_held(network):
    random = np.random.default_rng(0)
    crowding = random.uniform(0, 4, len(network.segments))
    response = response_of(EF, held(network, Running(crowding=crowding)))
    response.smoothing = 1.0
    z, among = random.uniform(0, 1, len(crowding)), np.flatnonzero(response.payable)
    expected = pytest.approx(differences(response, z, among), rel=1e-5, abs=1e-6)
    assert response.jacobian(response.at(z), among) == expected
    assert response.sparse_jacobian(response.at(z), among).toarray() == expected


@pytest.mark.parametrize("model", STRICT)
def test_rounds_find_what_the_joint_system_does(model, monkeypatch):
    scenario = with_supply(random_scenario(2, 3), grow_routes=False)
    joint = te.solve(scenario, model)
    monkeypatch.setattr(_rounds, "_JOINT_FIRST", -1)
    monkeypatch.delattr(_rounds, "_jointly")
    in_rounds = te.solve(scenario, model)
    assert in_rounds.iterations != joint.iterations
    assert load_gap(in_rounds, joint.segments["load"]) < 1e-7
