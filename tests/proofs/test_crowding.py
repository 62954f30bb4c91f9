"""The proof with crowding and doors."""

import re

import pytest

import transiteq as te
from tests.cases import scenario, unwrapped
from tests.networks import random_scenario, with_classes
from transiteq.formulations._complementarity import boarding_problem
from transiteq.proofs.transit import _case

SF = "store-and-forward"


def failing(proof):
    return [i for i, step in enumerate(proof._steps, 1) if not step.holds]


def seated(base, **settings):
    lines = base.lines.assign(seats=0.4 * base.lines["vehicle_capacity"])
    return base.replace(lines=lines, **{"crowding_weight": 0.3} | settings)


def test_crowding_is_the_multiplier_of_the_seating():
    """By hand: 700 riders, 400 seats and 1,000 places, so ρ = 1/2 and e = 30 min / 4."""
    proof = te.proof(
        seated(scenario({"bus": (10, 100, "A 30 B")}, [("A", "B", 700)]), crowding_weight=1)
    )
    assert (failing(proof), len(proof.residuals)) == ([], 9)
    assert "e₁ = E₁·ρ₁^2" in str(proof)
    assert re.search(r"bus: A → B +50.0% +7.5000", str(proof))


def test_riders_on_board_pay_crowding_under_both_models_and_the_queue_under_one():
    crowded = seated(te.load("fictitious-2"))
    proof, result = te.proof(crowded), te.solve(crowded, SF)
    assert failing(proof) == []
    assert "g₂ − g′₂ = m₂\n" in str(proof)
    e, m = result.segments["crowding"], result.segments["multiplier"]
    paid = f"{e[0] + e[1] + e[3]:.4f}"
    assert m[1] > 1
    assert re.search(rf"1 > 3 > 4 +{paid} +{paid} +{m[1]:.4f} +0.0000", str(proof))


def test_a_model_in_which_only_boarders_pay_crowding_fails(monkeypatch):
    def only_boarders(data):
        model = boarding_problem(data)
        for s, row in model.section_crowding.items():
            row.set_value(model.E[s] == sum(x * model.e[a] for a, x in data.boarded_from[s]))
        return model

    monkeypatch.setattr(_case, "boarding_problem", only_boarders)
    assert failing(te.proof(seated(te.load("fictitious-2")))) == [6, 7, 9]


@pytest.mark.parametrize(
    "settings",
    [{"door_seconds": 1}, {"door_seconds": 2, "crowding_weight": 0, "long_headway": 5}],
)
def test_it_holds_for_one_pair_of_many_at_the_frequencies_of_the_equilibrium(settings):
    proof = te.proof(seated(random_scenario(1, 3, max_routes=3), **settings))
    assert failing(proof) == []
    assert "Boardings slow the lines" in unwrapped(proof)


def test_classes_need_one_wait_weight():
    mixed = seated(with_classes(random_scenario(1, 3, max_routes=3)))
    with pytest.raises(te.InputError, match="unequal wait_weight"):
        te.proof(mixed)
    assert failing(te.proof(mixed.replace(classes=mixed.classes.assign(wait_weight=2.7)))) == []


def test_the_proof_stops_where_captive_riders_exactly_fill_a_segment():
    lines = {"L0": (10, 100, "A 5 B"), "L1": (10, 50, "B 5 C"), "L2": (10, 100, "A 20 C")}
    proof = te.proof(scenario(lines, [("B", "C", 500), ("A", "C", 100)], theta=0.5))
    assert not proof
    assert "must take L1: B → C leave no place for A > B > C" in unwrapped(proof)
    assert "bear out every step" not in unwrapped(proof)
    assert te.proof(scenario(lines, [("B", "C", 499), ("A", "C", 100)], theta=0.5))
