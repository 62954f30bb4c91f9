"""`check` on flows alone, and on the slips of a solver that somebody wrote by hand."""

import numpy as np
import pytest

import transiteq as te
from tests.cases import unwrapped
from tests.networks import random_scenario, with_classes

SF, BOARDING, EF = "store-and-forward", "boarding", "effective-frequency"
KEY = ["origin", "destination", "route", "flow"]
THETA, WEIGHT = 0.4, 1.5


@pytest.fixture(scope="module")
def town():
    base = te.load("fictitious-2", theta=THETA, wait_weight=WEIGHT, transfer_penalty=2, give_up=40)
    lines = base.lines.assign(frequency=[12, 8, 5, 10, 10], vehicle_capacity=[40, 55, 100, 50, 50])
    base = base.replace(lines=lines)
    return base.replace(routes=te.arrays(base).routes)


def balanced(data, *, pays=None, loads=None, capacity=None, theta=None, cost=None, steps=3000,
             step=0.5, update=lambda m, change: np.maximum(m + change, 0)):  # fmt: skip
    loads = data.rides.toarray() if loads is None else loads
    pays = loads if pays is None else pays
    capacity = data.capacity if capacity is None else capacity
    theta, cost = theta or data.theta, data.cost if cost is None else cost
    m = np.zeros(len(capacity))
    for _ in range(steps):
        utility = -theta * (cost + pays @ m)
        weight = np.exp(utility - np.maximum.reduceat(utility, _starts(data))[data.pair])
        flow, before = weight * (data.trips / np.bincount(data.pair, weight))[data.pair], m
        m = update(m, step * np.log((flow @ loads).clip(1e-9) / capacity) / theta)
        if np.abs(m - before).max() < 1e-11:
            break
    return flow, before


def _starts(data):
    return np.flatnonzero(np.diff(data.pair, prepend=-1))


def checked(scenario, flow, m=None, model=SF):
    data = te.arrays(scenario, model)
    segments = None if m is None else data.segments.assign(multiplier=m)
    return te.check(scenario, model=model, routes=data.routes.assign(flow=flow), segments=segments)


def written(change, **how):
    return lambda data: change(*balanced(data, **how))


def digits(values, count):
    return np.array([float(f"{value:.{count}g}") for value in values])


def unshared(data):
    return 1.0 * (data.rides.toarray() > 0)


SLIPS = [
    ("holds Bell's factors exp(−θ·m)", written(lambda h, m: (h, np.exp(-THETA * m)))),
    ("logarithms of Bell's factors", written(lambda h, m: (h, -THETA * m))),
    ("inverse of Bell's factors", written(lambda h, m: (h, np.exp(THETA * m)))),
    ("turned, and if its multiplier column holds clock", written(lambda h, m: (h, -m / WEIGHT))),
    ("holds hours", written(lambda h, m: (h, m / 60))),
    ("multiplied by 0.14286", written(lambda h, m: (h, 7 * m))),
    ("multiplier column moved up one row", written(lambda h, m: (h, np.roll(m, 1)))),
    ("multiplier column moved down one row", written(lambda h, m: (h, np.roll(m, -1)))),
    ("flows moved up one row", written(lambda h, m: (np.roll(h, 1), m))),
    ("flows multiplied by 60", written(lambda h, m: (h / 60, m))),
    ("rounded: its flows and multipliers", written(lambda h, m: (h.round(1), m.round(2)))),
    ("rounded: its flows and multipliers", written(lambda h, m: (digits(h, 4), digits(m, 3)))),
    ("rounded: its flows are", written(lambda h, m: (h.round(), m))),
    ("rounded: its multipliers are", written(lambda h, m: (h, m.round(1)))),
    ("column does not go with them", written(lambda h, m: (h, m + 3 * (np.arange(7) == 1)))),
    ("stopped early", lambda data: balanced(data, steps=15)),
    ("stopped early", lambda data: balanced(data, steps=150)),
    ("never fall", lambda data: balanced(data, step=25, update=lambda m, d: m + d.clip(0))),
    ("go negative", lambda data: balanced(data, steps=200, update=np.add)),
    ("Σ x·m", lambda data: balanced(data, pays=unshared(data))),
    ("load each of its lines", lambda data: balanced(data, loads=unshared(data))),
    ("0.9 times the capacities", lambda data: balanced(data, capacity=0.9 * data.capacity)),
    (
        "two changes: if its multiplier column holds Bell's factors exp(−θ·m), where θ = 0.4 and m "
        "is the multiplier; and if a route pays the whole",
        lambda data: written(lambda h, m: (h, np.exp(-THETA * m)), pays=unshared(data))(data),
    ),
    (
        "sign of its multipliers turned: they must be 0 or more; and with θ = 0.7,",
        written(lambda h, m: (h, -m), theta=0.7),
    ),
    ("nearly pass", written(lambda h, m: (h, -THETA * m), steps=150)),
]


@pytest.mark.parametrize(("words", "slip"), SLIPS)
def test_each_slip_is_named_and_no_other(town, words, slip):
    certificate = checked(town, *slip(te.arrays(town)))
    assert not certificate
    assert [words in sentence for sentence in certificate.suspects] == [True], certificate.suspects


def test_the_tolerance_that_it_offers_is_enough(town):
    data = te.arrays(town)
    flow, m = balanced(data)
    tables = {
        "routes": data.routes.assign(flow=flow.round(1)),
        "segments": data.segments.assign(multiplier=m.round(2)),
    }
    offered = float(te.check(town, model=SF, **tables).suspects[0].split()[-1].rstrip("."))
    assert te.check(town, model=SF, tol=offered, **tables)
    assert not te.check(town, model=SF, tol=offered / 10, **tables)


def test_a_wrong_answer_is_not_excused_for_being_rounded(town):
    flow, m = balanced(te.arrays(town), theta=0.7)
    (sentence,) = checked(town, flow.round(2), m.round(3)).suspects
    assert "nearly pass" in sentence
    assert "θ = 0.7" in sentence or "θ = 0.69" in sentence


@pytest.mark.parametrize("model", [SF, BOARDING, EF])
def test_flows_alone_give_the_multipliers_back(town, model, cli, tmp_path):
    result = te.solve(town, model)
    certificate = te.check(town, model=model, routes=result.routes[KEY])
    assert certificate
    assert certificate.fitted["multiplier"].tolist() == pytest.approx(
        result.segments["multiplier"].tolist(), abs=1e-4
    )
    assert te.check(town, result).fitted is None
    town.save(tmp_path / "town")
    result.routes[KEY].to_csv(tmp_path / "routes.csv", index=False)
    run = cli("check", tmp_path / "town", tmp_path, "--model", model)
    assert run.status == 0
    assert "those that fit the flows best" in unwrapped(run.out)


@pytest.mark.parametrize("model", [SF, BOARDING, EF])
def test_flows_alone_pass_only_if_they_are_right(model):
    scenario = with_classes(random_scenario(1, 3))
    routes = te.solve(scenario, model).routes[["user_class", *KEY]]
    assert te.check(scenario, model=model, routes=routes)
    pairs = routes.groupby(["user_class", "origin", "destination"])["flow"]
    flatter = 0.99 * routes["flow"] + 0.01 * pairs.transform("mean")
    assert not te.check(scenario, model=model, routes=routes.assign(flow=flatter))


@pytest.mark.parametrize(
    ("words", "slip"),
    [
        ("θ = 0.2,", lambda data: balanced(data, theta=0.2)[0]),
        ("solution of boarding", lambda data: balanced(data, pays=data.boards.toarray())[0]),
        ("rounded", lambda data: balanced(data)[0].round(1)),
        ("stopped early", lambda data: balanced(data, steps=15)[0]),
    ],
)
def test_slips_are_named_from_flows_alone(town, words, slip):
    found = checked(town, slip(te.arrays(town))).suspects
    assert any(words in sentence for sentence in found), found


def test_a_misspelt_column_is_not_taken_for_flows_alone(town):
    result = te.solve(town, SF)
    segments = result.segments[["line", "from_stop", "to_stop"]].assign(dlay=1.0)
    with pytest.raises(te.InputError, match="delay"):
        te.check(town, model=SF, routes=result.routes, segments=segments)


@pytest.mark.parametrize("model", [SF, BOARDING])
def test_crowding_and_doors_are_part_of_the_check(town, model):
    running = town.replace(crowding_weight=0.2, door_seconds=1)
    assert te.check(running, model=model, routes=te.solve(running, model).routes[KEY])
    for off, words in (("crowding_weight", "no cost of crowding"), ("door_seconds", "do not slow")):
        result = te.solve(running.replace(**{off: 0}), model)
        segments = result.segments[["line", "from_stop", "to_stop", "delay"]]
        found = te.check(running, model=model, routes=result.routes[KEY], segments=segments)
        assert [words in sentence for sentence in found.suspects] == [True]
