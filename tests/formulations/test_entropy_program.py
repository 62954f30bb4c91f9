import pickle

import pyomo.environ as pyo
import pytest

import transiteq as te
from tests.cases import BACKENDS, BOARDING, EF, SF, STRICT, flows, scenario, unwrapped


def test_components_are_named_and_indexed_by_the_users_ids():
    model = te.build_model("fictitious-2")
    assert [c.name for c in model.component_objects(pyo.Constraint)] == [
        "demand",
        "section_flow",
        "capacity",
    ]
    assert ("1", "4", "1 > 2 > 4") in model.h
    assert str(model.load["L1", "2", "3"].expr) == "v['1','3'] + 0.5*v['2','3']"


def test_the_three_steps_give_what_solve_gives():
    model = te.solve_model(te.build_model("fictitious-2"))
    result = te.extract_result(model)
    assert flows(result) == pytest.approx(flows(te.solve("fictitious-2", SF)))
    assert model.dual[model.capacity["L1", "2", "3"]] == pytest.approx(-9.2666, abs=1e-4)
    assert not result.summary["changed"]
    assert "duality gap" in result.certificate.residuals


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_changed_model_is_certified_as_it_stands(backend):
    model = te.build_model("fictitious-2")
    model.quota = pyo.Constraint(expr=model.h["1", "4", "1 > 4"] <= 50)
    result = te.extract_result(te.solve_model(model, **backend))
    assert flows(result)["1 > 4"] == pytest.approx(50)
    assert result.summary["changed"]
    assert "stationarity" in result.certificate.residuals
    assert not te.check("fictitious-2", result)


def test_a_changed_capacity_shows_in_the_result():
    model = te.build_model("captive-riders")
    model.k["main", "B", "C"] = 450
    segment = te.extract_result(te.solve_model(model)).segments.iloc[1]
    assert (segment["capacity"], segment["load"]) == pytest.approx((450, 450))


def test_an_impossible_change_is_not_presented_as_a_solution():
    model = te.build_model("fictitious-2")
    model.quota = pyo.Constraint(expr=model.h["1", "4", "1 > 4"] >= 600)
    with pytest.raises(te.NotConvergedError):
        te.extract_result(te.solve_model(model))


def test_an_unsolved_or_foreign_model_is_refused():
    with pytest.raises(te.InputError, match="not been solved"):
        te.extract_result(te.build_model("fictitious-2"))
    with pytest.raises(te.InputError, match="build_model"):
        te.solve_model(pyo.ConcreteModel())


def test_a_line_that_runs_a_segment_twice_has_a_constraint_for_each():
    network = scenario({"a": (6, 9, "S 1 A 1 B 1 C 1 A 1 B 1 T")}, [("S", "T", 1)], max_transfers=0)
    assert {("a", "A", "B"), ("a", "A", "B (2)")} <= set(te.build_model(network).capacity)


def test_a_constraint_that_never_binds_changes_nothing():
    """At θ = 2 the dear route has next to no riders, and IPOPT leaves it a trace more."""
    lines = {"near": (10, 1000, "A 5 B"), "far": (10, 1000, "A 5 C"), "on": (10, 1000, "C 8 B")}
    network = scenario(lines, [("A", "B", 5000)], theta=2)
    model = te.solve_model(te.build_model(network))
    model.idle = pyo.Constraint(expr=model.h["A", "B", "A > B"] <= 1e5)
    te.solve_model(model)

    def move(trips):
        for route, sign in (("A > C > B", 1), ("A > B", -1)):
            model.h["A", "B", route].value += sign * trips
        for section, sign in (("AC", 1), ("CB", 1), ("AB", -1)):
            model.v[tuple(section)].value += sign * trips

    move(1e-5)
    result = te.extract_result(model)
    assert flows(result) == pytest.approx(flows(te.solve(network, SF)), abs=1e-4)
    assert "Not unique" not in unwrapped(result)
    move(0.05)
    with pytest.raises(te.NotConvergedError, match="stationarity"):
        te.extract_result(model)


def test_maximizing_the_negative_gives_the_same_delays():
    model = te.build_model("fictitious-2")
    model.gain = pyo.Objective(expr=-model.total_cost.expr, sense=pyo.maximize)
    model.total_cost.deactivate()
    delays = te.extract_result(te.solve_model(model)).segments["delay"]
    assert delays.tolist() == pytest.approx(te.solve("fictitious-2", SF).segments["delay"].tolist())


def test_without_its_capacities_the_program_is_plain_logit():
    model = te.build_model("fictitious-2")
    model.del_component(model.capacity)
    with pytest.warns(te.TransiteqWarning, match="No constraint of the model limits"):
        result = te.extract_result(te.solve_model(model))
    assert flows(result) == pytest.approx(flows(te.solve("fictitious-2", "logit")), abs=1e-6)


def add_to_cost(term):
    return lambda m: m.total_cost.set_value(m.total_cost.expr + term(m.h["1", "4", "1 > 4"]))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda m: m.h["1", "4", "1 > 4"].fix(0), r"1 > 4'?\] is 0.*tiny value"),
        (lambda m: m.T["1", "4"].set_value(0), r"T\[.* is 0.*tiny value"),
        (lambda m: m.total_cost.deactivate(), "0 active objectives"),
        (lambda m: m.add_component("other", pyo.Objective(expr=1)), "2 active objectives"),
        (add_to_cost(lambda h: pyo.tanh(h / 100)), "total_cost cannot be certified"),
        (add_to_cost(lambda h: pyo.Expr_if(h >= 10, h, 0)), "CasADi cannot read"),
    ],
)
def test_a_change_that_cannot_work_is_explained(change, words):
    model = te.build_model("fictitious-2")
    change(model)
    with pytest.raises(te.InputError, match=words):
        te.extract_result(te.solve_model(model))


def test_a_tiny_value_closes_a_route_or_empties_a_pair():
    model = te.build_model("fictitious-2")
    model.T["2", "3"] = 1e-6
    model.h["1", "4", "1 > 4"].fix(1e-6)
    found = flows(te.extract_result(te.solve_model(model)))
    assert (found["1 > 4"], found["2 > 3"], found["1 > 2 > 4"]) == pytest.approx(
        (0, 0, 250), abs=1e-5
    )


@pytest.mark.parametrize("name", STRICT)
def test_each_strict_model_builds_pickles_and_follows_its_theta(name):
    model = pickle.loads(pickle.dumps(te.build_model("fictitious-2", name)))
    result = te.extract_result(te.solve_model(model))
    assert flows(result) == pytest.approx(flows(te.solve("fictitious-2", name)), abs=1e-4)
    assert not result.summary["changed"]
    model = pickle.loads(pickle.dumps(model))
    model.theta = 0.4
    result = te.extract_result(te.solve_model(model))
    expected = te.solve(te.load("fictitious-2", theta=0.4), name)
    assert result.summary["changed"]
    assert flows(result) == pytest.approx(flows(expected), abs=1e-4)
    assert result.routes["cost"].tolist() == pytest.approx(
        expected.routes["cost"].tolist(), abs=1e-4
    )


@pytest.mark.parametrize(
    ("name", "cost", "index"),
    [(SF, "C", ("1", "4")), (BOARDING, "C0", ("1", "4")), (EF, "t", ("1", "4", "L3"))],
)
def test_costs_are_mutable(name, cost, index):
    by_section, by_route = (te.build_model("fictitious-2", name) for _ in range(2))
    by_section.component(cost)[index].value -= 9
    by_route.c["1", "4", "1 > 4"] = -9
    one, other = (te.extract_result(te.solve_model(model)) for model in (by_section, by_route))
    assert flows(one) == pytest.approx(flows(other), abs=1e-4)
    assert one.routes["cost"][2] == pytest.approx(37) == other.routes["cost"][2]


def test_a_road_model_pickles():
    model = pickle.loads(pickle.dumps(te.build_model(te.load_road("braess"))))
    assert te.extract_result(te.solve_model(model)).pairs["cost"][0] == pytest.approx(92)
