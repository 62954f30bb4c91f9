import pyomo.environ as pyo
import pytest

import transiteq as te
from tests.cases import BACKENDS, SF, flows, scenario


def test_components_are_named_and_indexed_by_the_users_ids():
    model = te.build_model("fictitious-2")
    assert [c.name for c in model.component_objects(pyo.Constraint)] == [
        "demand",
        "section_flow",
        "capacity",
    ]
    assert ("1", "4", "1 > 2 > 4") in model.h
    assert str(model.capacity["L1", "2", "3"].body) == "v['1','3'] + 0.5*v['2','3']"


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
