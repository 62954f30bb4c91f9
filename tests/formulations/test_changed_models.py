"""A changed model's tables hold its own figures, or are blank with the reason."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest

import transiteq as te
from tests.assignment.test_planning import two_classes
from tests.cases import BOARDING, SF, STRICT, scenario

FAST = ("fast", "A", "B")


def two_ways(places=50, **settings):
    """900 trips: 3 + 10 minutes on 10 vehicles an hour, or 1.5 + 6 + 1.5 + 7 the way round."""
    lines = {"fast": (10, places, "A 10 B"), "out": (20, 99, "A 6 C"), "in": (20, 99, "C 7 B")}
    return scenario(lines, [("A", "B", 900)], theta=0.2, **settings)


def solved(model):
    return te.extract_result(te.solve_model(model))


def assert_logit(result, theta):
    routes, pair = result.routes, result.pairs.iloc[0]
    shares = np.exp(theta * (pair["logsum"] - routes["cost"]))
    assert routes["flow"].tolist() == pytest.approx((pair["trips"] * shares).tolist())


@pytest.mark.parametrize("name", STRICT)
def test_every_model_has_a_load_expression(name):
    model = te.solve_model(te.build_model(two_ways(), name).clone())
    assert pyo.value(model.load[FAST]) == pytest.approx(500)
    assert pyo.value(model.load["out", "A", "C"]) == pytest.approx(400)


def test_a_crowding_term_is_in_the_cost_and_the_logsum():
    model = te.build_model(two_ways(100))
    model.total_cost.expr += 0.004 * model.load[FAST] ** 2 / 2
    result = solved(model)
    added = 0.004 * result.segments["load"][0]
    assert added > 1
    assert result.routes["cost"].tolist() == pytest.approx([13 + added, 16])
    assert result.routes["added_cost"].tolist() == pytest.approx([added, 0])
    logsum = -math.log(math.exp(-0.2 * (13 + added)) + math.exp(-0.2 * 16)) / 0.2
    assert result.pairs["logsum"][0] == pytest.approx(logsum)
    assert result.pairs["added_cost"][0] == pytest.approx(added * result.routes["flow"][0] / 900)
    assert_logit(result, 0.2)


def test_a_term_costs_each_class_its_own_minutes():
    model = te.build_model(two_classes())
    model.total_cost.expr += 0.6 * model.load[FAST]
    routes = solved(model).routes.query("route == 'A > B'").set_index("user_class")
    # The objective is in the scenario's wait_weight of 1.5; those of the classes are 2 and 1.
    assert routes["added_cost"].to_dict() == pytest.approx({"work": 0.8, "school": 0.4})


def test_a_constraint_of_the_users_own_adds_its_price():
    model = te.build_model(two_ways(100))
    model.gate = pyo.Constraint(expr=model.h["A", "B", "A > B"] <= 450)
    result = solved(model)
    assert result.routes["cost"].tolist() == pytest.approx([16, 16])
    assert result.segments["capacity"][0] == 1000


def test_a_term_in_the_equations_is_in_the_cost():
    model = te.build_model(two_ways(100), BOARDING)
    model.section_cost["A", "B"] = (
        model.C["A", "B"] == model.C0["A", "B"] + 0.004 * model.load[FAST]
    )
    result = solved(model)
    assert result.routes["cost"][0] == pytest.approx(13 + 0.004 * result.segments["load"][0])
    assert_logit(result, 0.2)


@pytest.mark.parametrize("written", ["in place", "anew", "as a ratio"])
def test_a_frequency_that_is_a_variable_sets_the_capacity(written):
    model = te.build_model(two_ways())
    model.f = pyo.Var(bounds=(10, 11), initialize=10)
    model.total_cost.expr += (30 / model.f - 3) * model.v["A", "B"] + model.f
    if written == "in place":
        model.capacity[FAST] = model.load[FAST] <= 50 * model.f
    else:
        model.capacity[FAST].deactivate()
        limit = 50 * model.f >= model.v["A", "B"]
        model.fleet = pyo.Constraint(
            expr=limit if written == "anew" else model.load[FAST] / (50 * model.f) <= 1
        )
    with pytest.warns(te.TransiteqWarning, match="Left blank: wait.*capacities variable"):
        result = solved(model)
    segment = result.segments.iloc[0]
    assert segment[["load", "capacity", "occupancy"]].tolist() == pytest.approx([550, 550, 1])
    cost = 16 - math.log(550 / 350) / 0.2
    assert result.routes["cost"].tolist() == pytest.approx([cost, 16])
    assert segment["delay"] == pytest.approx(cost - 10 - 30 / 11)
    assert result.line_totals["peak_occupancy"][0] == pytest.approx(1)
    assert result.summary["overloaded_segments"] == 0
    assert result.routes["wait"].isna().all()
    assert "wait" in result.summary["blank"]
    assert "wait" not in result.summary["passenger_minutes"]


def test_the_equations_state_their_capacity_too():
    model = te.build_model(two_ways(), BOARDING)
    model.spare_room[FAST] = model.room[FAST] == 1 - model.load[FAST] / 520
    segment = solved(model).segments.iloc[0]
    assert segment[["load", "capacity"]].tolist() == pytest.approx([520, 520])


def test_a_segment_without_its_constraint_shows_no_capacity(tmp_path):
    model = te.build_model(two_ways())
    model.capacity[FAST].deactivate()
    with pytest.warns(te.TransiteqWarning, match="No constraint .* fast: A → B"):
        result = solved(model)
    assert result.segments["capacity"].isna().tolist() == [True, False, False]
    assert "nan" not in str(result)
    result.save(tmp_path)
    assert te.read_result(tmp_path).summary["blank"].keys() == {"capacity", "occupancy"}


def test_an_objective_in_another_unit_has_no_costs(tmp_path):
    model = te.build_model(two_ways())
    model.total_cost.expr = model.total_cost.expr / 60
    with pytest.warns(te.TransiteqWarning, match="Left blank: .*cost.* not costs in minutes"):
        result = solved(model)
    assert result.routes["cost"].isna().all()
    assert result.pairs["logsum"].isna().all()
    assert "nan" not in str(result)
    assert result.segments["load"].tolist() == pytest.approx(
        te.solve(two_ways(), SF).segments["load"].tolist()
    )
    result.save(tmp_path)


@pytest.mark.parametrize("name", ["user-equilibrium", "stochastic"])
def test_a_road_model_has_its_own_trips_and_no_cost_that_it_would_contradict(name):
    road = te.load_road("braess")
    model = te.build_model(road, name)
    for trips in model.T.values():
        trips.value *= 0.5
    result, expected = solved(model), te.solve_road(road.replace(demand_factor=0.5), name)
    assert result.pairs["trips"][0] == result.summary["trips"] == 3
    assert result.pairs["cost"][0] == pytest.approx(expected.pairs["cost"][0], rel=1e-3)
    model.total_cost.expr += 5 * model.f["3", "4"]
    with pytest.warns(te.TransiteqWarning, match="Left blank: cost"):
        assert solved(model).pairs["cost"].isna().all()
