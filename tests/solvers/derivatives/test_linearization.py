"""The linearization against central differences of scenarios that are changed in their tables."""

import copy
import random

import numpy as np
import pandas as pd
import pytest

from tests.cases import BOARDING, STRICT, scenario
from tests.oracle.networks import scenario_of, supplied_network
from transiteq.assignment._methods import find_method, judge_of
from transiteq.network.transit._network import network_of
from transiteq.network.transit._service import logit_shares
from transiteq.solvers.derivatives._linearization import Linearization
from transiteq.solvers.derivatives._nearby import solved_near

pytestmark = pytest.mark.filterwarnings("ignore::transiteq.TransiteqWarning")
OUTPUTS = ("route_flow", "load", "boardings", "alightings", "logsum", "riders_cost", "unserved")
TASTES = ("theta", "wait_weight", "walk_weight", "transfer_penalty", "give_up")


def solved(model, tables, settings, like=None, start=None):
    """On the routes of the network ``like``. Outputs are read from the judge's tables."""
    network = network_of(scenario_of(tables, settings))
    if like:
        network.sets.base.found = like.sets.base.found
    warm = {"warm_start": start.delays, "running": start.running} if start else {}
    run = find_method(model).run(network, tol=1e-12, **(warm if model in STRICT else {}))
    judgement = judge_of(model).judge(network, model, run, 1e-8)
    assert judgement.certificate
    segments, pairs = (judgement.tables[name] for name in ("segments", "pairs"))
    logsum = logit_shares(network, judgement.tables["routes"]["cost"].to_numpy())[1]
    found = {name: segments[name].to_numpy() for name in ("load", "boardings", "alightings")}
    found |= {"route_flow": run.flows, "logsum": logsum, "unserved": pairs["unserved"].sum()}
    return network, run, found | {"riders_cost": logsum @ pairs["trips"]}


def changed(tables, settings, what, step):
    """Every number of one kind, moved by its own share of ``step``."""
    tables, settings, draw = copy.deepcopy(tables), dict(settings), random.Random(1)
    column, rows = {
        "frequency": ("frequency", tables["lines"]),
        "places": ("vehicle_capacity", tables["lines"]),
        "ride_cost": ("boarding_penalty", tables["lines"]),
        "minutes": ("minutes", tables["line_stops"]),
        "trips": ("trips", tables["demand"]),
    }.get(what, (what, [settings, *tables.get("classes", ())]))
    for row in rows:
        if row.get(column):
            factor = 1 + step * draw.uniform(0.3, 1)
            row[column] *= factor
            if what == "places" and row["seats"]:
                row["seats"] *= factor
    return tables, settings


def inputs_of(network):
    segments, sections, starts = network.segments, network.sections, network.segments.line_ptr[:-1]
    return {
        "frequency": segments.departures[starts],
        "places": np.nan_to_num(segments.capacity, posinf=0),
        "seats": segments.seats,
        "minutes": segments.minutes,
        "door_loss": segments.door_loss,
        "ride_cost": segments.boarding_penalty[segments.line[sections.first]],
        "trips": network.routes.pairs.trips,
        "crowding_weight": np.array([network.settings.crowding_weight]),
        **{name: getattr(network.classes, name) for name in TASTES},
    }


MOVED = {"places": ("places", "seats"), "minutes": ("minutes", "door_loss")}


@pytest.mark.parametrize("model", [*STRICT, "logit"])
def test_every_output_by_every_input(model):
    """The network has zones, classes, fares, path sizes, long headways, crowding and doors."""
    tables, settings = supplied_network(random.Random(12))
    network, run, values = solved(model, tables, settings)
    linear = Linearization(model, network, run.delays, run.running, give_up_follows=True)
    assert linear.delayed.any() == (model in STRICT)
    for name in OUTPUTS:
        assert linear.values[name] == pytest.approx(values[name], rel=1e-7, abs=1e-7)

    step = 1e-5
    for what in (
        "frequency",
        "places",
        "minutes",
        "ride_cost",
        "trips",
        "crowding_weight",
        *TASTES,
    ):
        (above, _, up), (below, _, down) = (
            solved(model, *changed(tables, settings, what, h), network, run) for h in (step, -step)
        )
        high, low = inputs_of(above), inputs_of(below)
        change = {name: (high[name] - low[name]) / (2 * step) for name in MOVED.get(what, [what])}
        found = linear.forward(OUTPUTS, **change)
        for name in OUTPUTS:
            real = (up[name] - down[name]) / (2 * step)
            near = pytest.approx(real, abs=2e-5 * max(np.abs(real).max(), np.max(values[name]), 1))
            assert found[name] == near, (what, name)


@pytest.mark.parametrize("model", [*STRICT, "logit"])
def test_the_adjoint_is_the_transpose_and_both_take_columns(model):
    network, run, _ = solved(model, *supplied_network(random.Random(12)))
    linear = Linearization(model, network, run.delays, run.running, give_up_follows=True)
    draw, sizes = np.random.default_rng(0), linear.graph.sizes
    inputs = [*inputs_of(network), "section_cost", "route_cost"]
    changes = {name: draw.normal(size=(sizes[name], 2)) for name in inputs}
    weights = {name: draw.normal(size=(sizes[name], 3)) for name in (*OUTPUTS, "ride_flow")}
    moved, slopes = linear.forward(weights, **changes), linear.adjoint(changes, **weights)
    one_way = sum(weights[name].T @ moved[name] for name in weights)
    assert one_way == pytest.approx(sum(slopes[name].T @ changes[name] for name in changes))
    alone = linear.forward(["load"], **{name: value[:, 1] for name, value in changes.items()})
    assert alone["load"] == pytest.approx(moved["load"][:, 1])


def test_of_many_equilibria_the_slope_follows_the_one_whose_delays_move_least():
    """A few riders alight at B and board again, so any delay there leaves both segments full."""
    routes = pd.DataFrame({"origin": "A", "destination": "C", "route": ["A > C", "A > B > C"]})
    settings = {"theta": 0.2, "give_up": 30, "transfer_penalty": 30, "routes": routes}
    network = network_of(scenario({"a": (5, 40, "A 5 B 5 C")}, [("A", "C", 400)], **settings))
    start = Linearization(BOARDING, network, np.array([30.0, 8.0]))
    linear = Linearization(BOARDING, network, *solved_near(start, network, 1e-12))
    assert linear.delayed.all()
    # 400 − k give up, so L = (400/θ)·ln(400 − k) + a constant.
    slope = linear.adjoint(["places"], riders_cost=np.ones(1))["places"].sum()
    assert slope == pytest.approx(-400 / 0.2 / 200, rel=1e-3)
    assert abs(linear.forward(["z"], places=np.ones(2))["z"]).max() < 0.1
