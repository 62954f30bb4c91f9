"""Bell's algorithm, successive averages and the augmented Lagrangian."""

import numpy as np
import pytest

import transiteq as te
from tests.cases import BOARDING, SF, scenario
from tests.networks import random_scenario, with_classes

METHODS = [
    (SF, "bell"),
    (SF, "msa"),
    (SF, "augmented-lagrangian"),
    (BOARDING, "bell"),
    (BOARDING, "msa"),
]


def four_segments(**settings):
    lines = {
        "main": (10, 50, "s0 2.5 s1 2.5 s2 2.5 s3 2.5 s4"),
        "slow": (10, 500, "s0 6 x"),
        "slow2": (10, 500, "x 6 s4"),
    }
    return scenario(lines, [("s0", "s4", 1500)], theta=1, max_transfers=1, **settings)


def stopped(*arguments, **options):
    with pytest.raises(te.NotConvergedError) as stop:
        te.solve(*arguments, **options)
    return stop.value.result


@pytest.mark.parametrize(("model", "solver"), METHODS)
def test_each_finds_newtons_flows(model, solver):
    for case in ("fictitious-2", four_segments()):
        flows = te.solve(case, model, solver).routes["flow"].tolist()
        wanted = te.solve(case, model).routes["flow"]
        assert flows == pytest.approx(wanted.tolist(), abs=1.5 if solver == "msa" else 0.01)


def test_bell_takes_the_steps_of_the_thesis():
    """The factors M and L, written out. Each segment sees what the one before has done."""
    data = te.arrays(random_scenario(1, size=3, grow_routes=False))
    rides, M = data.rides.toarray(), np.ones(len(data.capacity))
    plain = np.exp(-data.theta * data.cost)
    L = data.trips / np.bincount(data.pair, plain)

    def flows():
        return plain * np.prod(M**rides, axis=1) * L[data.pair]

    for _ in range(3):
        for a in np.flatnonzero(rides.any(axis=0)):
            beta = data.capacity[a] / (flows() @ rides[:, a])
            M[a] = min(1, beta ** (1 / max(rides[:, a].max(), 1)) * M[a])
        L *= data.trips / np.bincount(data.pair, flows())
    assert (M < 1).sum() > 1
    ours = stopped(random_scenario(1, size=3, grow_routes=False), SF, "bell", max_iterations=3)
    assert ours.segments["multiplier"].tolist() == pytest.approx(list(-np.log(M) / data.theta))
    assert ours.routes["flow"].tolist() == pytest.approx(list(flows()))


def test_updating_four_full_segments_at_once_fails_where_bell_does_not():
    assert stopped(four_segments(), SF, "balancing", exponent=1, max_iterations=500).residual > 0.1
    flows = te.solve(four_segments(), SF, "bell").routes["flow"]
    assert flows.tolist() == pytest.approx([500, 1000], abs=1e-3)


def test_msa_averages_the_loadings():
    """The second loading shuns the overloaded line, and so the flow on it is halved."""
    first = te.solve(four_segments(), "logit").routes["flow"][0]
    result = stopped(four_segments(), SF, "msa", max_iterations=1)
    assert result.routes["flow"][0] == pytest.approx(first / 2)
    history = stopped(four_segments(), SF, "msa", max_iterations=3).history
    assert history["step"].tolist() == pytest.approx([1 / 2, 1 / 3, 1 / 4, 1 / 5])


@pytest.mark.parametrize("solver", ["bell", "augmented-lagrangian", "balancing"])
def test_classes_that_mind_delay_more_than_the_scenario_does(solver):
    network = with_classes(random_scenario(4, size=3, theta=0.05, grow_routes=False))
    network = network.replace(demand_factor=2 * network.settings.demand_factor)
    wanted = te.solve(network, SF).segments
    assert (wanted["delay"] > 0).any()
    loads = te.solve(network, SF, solver).segments["load"]
    assert loads.tolist() == pytest.approx(wanted["load"].tolist(), abs=0.02)


@pytest.mark.parametrize("seed", [17, 317])
def test_the_dual_methods_converge_on_programs_with_long_flat_valleys(seed):
    for solver in ("balancing", "augmented-lagrangian"):
        assert te.solve(random_scenario(seed), SF, solver).converged


def crowded_with_doors():
    network = te.load("fictitious-2", crowding_weight=0.5, door_seconds=0.5, give_up=90)
    return network.replace(lines=network.lines.assign(seats=20))


@pytest.mark.parametrize("solver", ["bell", "msa", "augmented-lagrangian"])
def test_they_work_with_crowding_and_doors(solver):
    wanted = te.solve(crowded_with_doors(), SF).segments["load"].tolist()
    loads = te.solve(crowded_with_doors(), SF, solver).segments["load"].tolist()
    assert loads == pytest.approx(wanted, abs=2 if solver == "msa" else 0.01)


def test_a_users_function_meets_crowding_and_doors_too():
    def mine(data):
        m, cost, rides = np.zeros(len(data.capacity)), data.cost, data.rides.toarray()
        for _ in range(1500):
            weight = np.exp(-data.theta * (cost + rides @ m))
            flow = weight * (data.trips / np.bincount(data.pair, weight))[data.pair]
            m = np.maximum(m + np.log(flow @ rides / data.capacity) / data.theta, 0)
        return flow, m

    assert te.compare(crowded_with_doors(), [SF, mine]).agreement["agree"].tolist() == [True]
    with pytest.warns(te.TransiteqWarning, match="without crowding"):
        te.arrays(crowded_with_doors())
