"""Road results, set against the manual's link times and a plain search over the raw tables."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

import transiteq as te
from tests.oracle.transit import given as value
from tests.roads import random_road

pytestmark = pytest.mark.filterwarnings("ignore::transiteq.TransiteqWarning")

TASTES = {"poor": (2.0, 1.7), "rich": (0.3, 0.8)}  # toll_weight and pce


def scenario_of(seed, **chosen):
    scenario = random_road(seed, **chosen)
    classes = scenario.classes.assign(
        toll_weight=[TASTES[name][0] for name in scenario.classes["user_class"]],
        pce=[TASTES[name][1] for name in scenario.classes["user_class"]],
    )
    return scenario.replace(classes=classes, distance_weight=0.3, demand_factor=0.8)


def time(link, flow):
    capacity, free = value(link, "capacity", math.inf), link["free_flow_time"]
    volume, slope = flow + link["background"], value(link, "x_slope", None)
    if capacity == math.inf:
        return free
    if slope is None or volume <= capacity:
        return free * (1 + link["b"] * (volume / capacity) ** link["power"])
    return free * (1 + link["b"]) + slope * (volume - capacity) / capacity


def charge(link, user_class):
    return TASTES[user_class][0] * link["toll"] + 0.3 * link["length"]


def least_cost(links, costs, origin, destination):
    """Bellman and Ford. No route passes through node 0."""
    best = {origin: 0.0}
    for _ in links:
        for link, cost in zip(links, costs, strict=True):
            start, end = link["from_node"], link["to_node"]
            if start in best and (start == origin or start != "0"):
                best[end] = min(best.get(end, math.inf), best[start] + cost)
    return best[destination]


def links_of(scenario, result):
    links = scenario.links.to_dict("records")
    for link, found in zip(links, result.links.to_dict("records"), strict=True):
        link["flow"] = found["flow"]
        link["vehicles"] = {name: found.get(f"flow_{name}", 0.0) for name in TASTES}
        assert found["time"] == pytest.approx(time(link, link["flow"]))
        cars = sum(TASTES[name][1] * count for name, count in link["vehicles"].items())
        assert cars == pytest.approx(link["flow"], abs=1e-7)
    return links


def trips_of(scenario, pair):
    key = ("origin", "destination", "user_class")
    rows = scenario.demand.to_dict("records")
    return 0.8 * sum(row["trips"] for row in rows if all(row[k] == pair[k] for k in key))


def assert_wardrop(scenario, result, links, cost):
    """The drivers together pay no more than they would, each on a cheapest route."""
    paid = sum(n * cost(link, name) for link in links for name, n in link["vehicles"].items())
    least = sum(
        trips_of(scenario, pair)
        * least_cost(
            links,
            [cost(link, pair["user_class"]) for link in links],
            pair["origin"],
            pair["destination"],
        )
        for pair in result.pairs.to_dict("records")
    )
    assert paid == pytest.approx(least, rel=1e-7)


@settings(max_examples=8)
@given(st.integers(0, 10_000))
def test_user_equilibrium(seed):
    scenario = scenario_of(seed)
    result = te.solve_road(scenario, "user-equilibrium")
    links = links_of(scenario, result)
    assert_wardrop(scenario, result, links, lambda a, name: time(a, a["flow"]) + charge(a, name))
    objective = sum(
        quad(lambda flow, link=link: time(link, flow), 0, link["flow"])[0]
        + sum(TASTES[name][1] * n * charge(link, name) for name, n in link["vehicles"].items())
        for link in links
    )
    assert result.summary["objective"] == pytest.approx(objective, rel=1e-6)


@settings(max_examples=8)
@given(st.integers(0, 10_000))
def test_system_optimum(seed):
    scenario = scenario_of(seed)
    result = te.solve_road(scenario, "system-optimum")
    links = links_of(scenario, result)
    for link, toll in zip(links, result.links["marginal_toll"], strict=True):
        flow, link["extra"] = link["flow"], toll
        if flow > 0.01:  # at a knee the slope has two values
            slopes = [(time(link, flow + h) - time(link, flow)) / h for h in (-1e-5, 1e-5)]
            assert flow * min(slopes) * 0.999 - 1e-6 <= toll <= flow * max(slopes) * 1.001 + 1e-6
    assert_wardrop(
        scenario, result, links, lambda a, _: time(a, a["flow"]) + a["extra"] + 0.3 * a["length"]
    )


@settings(max_examples=8)
@given(st.integers(0, 10_000))
def test_stochastic_equilibrium(seed):
    scenario = scenario_of(seed, theta=0.3)
    result = te.solve_road(scenario, "stochastic")
    links, carried = links_of(scenario, result), {}
    for _, routes in result.routes.groupby(["origin", "destination", "user_class"]):
        pair, costs = routes.iloc[0], []
        for text, flow in zip(routes["route"], routes["flow"], strict=True):
            words = text.split()
            costs.append(0.0)
            for start, arrow, end in zip(words[:-2:2], words[1::2], words[2::2], strict=True):
                joining = [a for a in links if (a["from_node"], a["to_node"]) == (start, end)]
                link = joining[int(arrow[1:] or 1) - 1]
                costs[-1] += time(link, link["flow"]) + charge(link, pair["user_class"])
                cars = flow * TASTES[pair["user_class"]][1]
                carried[id(link)] = carried.get(id(link), 0.0) + cars
        weights = [math.exp(0.3 * (min(costs) - cost)) for cost in costs]
        flows = [trips_of(scenario, pair) * weight / sum(weights) for weight in weights]
        assert list(routes["cost"]) == pytest.approx(costs)
        assert list(routes["flow"]) == pytest.approx(flows, abs=1e-5)
    assert [a["flow"] for a in links] == pytest.approx([carried.get(id(a), 0) for a in links])
