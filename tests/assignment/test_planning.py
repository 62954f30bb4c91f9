"""Classes, fares, dwell and zones, in the algebra, the solvers, the certificate and the tables."""

import numpy as np
import pandas as pd
import pytest

import transiteq as te
from tests.cases import BOARDING, EF, SF, STRICT, flows, load_gap, scenario
from tests.networks import random_scenario, with_classes
from transiteq._models import MODELS

STRATEGIES = [model for model in MODELS if "strategies" in model]


def two_classes():
    lines = {"fast": (10, 50, "A 10 B"), "out": (20, None, "A 6 C"), "in": (20, None, "C 7 B")}
    demand = {
        "origin": "A",
        "destination": "B",
        "user_class": ["work", "school"],
        "trips": [600, 300],
    }
    classes = {"user_class": ["work", "school"], "theta": [0.5, 0.2], "wait_weight": [2, 1]}
    return scenario(lines, [("A", "B", 1)], wait_weight=1.5).replace(
        demand=pd.DataFrame(demand), classes=pd.DataFrame(classes)
    )


@pytest.mark.parametrize(
    "method", [f"{m}:{s}" for m in (SF, BOARDING) for s in ("ipopt", "balancing", "newton")]
)
def test_two_classes_meet_the_delay_that_a_hand_calculation_gives(method):
    # Both routes wait 3 min, and the way round rides 3 min longer. The delay d fills 500 places:
    # 600 / (1 + exp(0.5 (2 d − 3))) + 300 / (1 + exp(0.2 (d − 3))) = 500.
    delay = 1.3294
    assert 600 / (1 + np.exp(delay - 1.5)) + 300 / (1 + np.exp(0.2 * (delay - 3))) == pytest.approx(
        500, abs=0.5
    )
    result = te.solve(two_classes(), method)
    found = result.segments["delay"][0]
    assert 600 / (1 + np.exp(found - 1.5)) + 300 / (1 + np.exp(0.2 * (found - 3))) == pytest.approx(
        500, abs=1e-4
    )
    assert result.segments["multiplier"][0] == pytest.approx(1.5 * delay, abs=0.01)


@pytest.mark.parametrize("model", sorted(MODELS.keys() - {"bpr-equilibrium"}))
def test_splitting_a_class_in_two_changes_nothing(model):
    """bpr-equilibrium has several equilibria here, and its solver goes pair by pair."""
    whole = random_scenario(3, 3)
    parts = [
        whole.demand.assign(user_class=n, trips=whole.demand["trips"] * s)
        for n, s in (("a", 0.3), ("b", 0.7))
    ]
    one, two = te.solve(whole, model), te.solve(whole.replace(demand=pd.concat(parts)), model)
    assert load_gap(two, one.segments["load"]) < 1e-6


@pytest.mark.parametrize("model", STRICT)
def test_the_algebra_and_the_solver_agree_on_a_planners_model(model, tmp_path):
    network = with_classes(random_scenario(5, 3))
    comparison = te.compare(network, [f"{model}:newton", f"{model}:ipopt"])
    assert comparison.agreement["agree"].tolist() == [True]
    assert comparison[model].segments["delay"].max() > 0.1
    comparison[model].save(tmp_path, export=["xlsx"])
    assert te.check(network, tmp_path, tol=1e-8)
    again = te.solve(network.replace(routes=comparison[model].routes), model)
    assert load_gap(again, comparison[model].segments["load"]) < 1e-7


def test_the_proof_holds_with_classes():
    assert "κ" in str(proof := te.proof(two_classes()))
    assert proof
    assert te.proof(with_classes(random_scenario(5, 3)))


def priced(**settings):
    """Zone 1 to zone 2 by a bus that dwells at B, and then a train."""
    plain = scenario({"bus": (6, None, "A 4 B 6 C"), "rail": (12, None, "C 8 1")}, [("A", "C", 1)])
    return plain.replace(
        lines=plain.lines.assign(
            mode=["bus", "rail"], fare=[1, 2], boarding_penalty=[3, 0], time_weight=[1, 0.5]
        ),
        line_stops=plain.line_stops.assign(dwell=[0, 2, 0, 9, 0], fare=[0, 0.1, 0.2, 0, 0]),
        stops=pd.DataFrame({"stop": ["C"], "transfer_minutes": [1.5]}),
        connectors=pd.DataFrame(
            {"zone": ["1", "2", "3"], "stop": ["A", "1", "B"], "minutes": [3, 4, 1]}
        ),
        demand=pd.DataFrame({"origin": ["1"], "destination": "2", "trips": 100}),
        **{"value_of_time": 12, "transfer_discount": 0.5, "wait_weight": 2} | settings,
    )


@pytest.mark.parametrize("model", MODELS)
def test_skims_and_totals_of_a_trip_that_can_be_added_up_by_hand(model):
    result = te.solve(priced(), model, all_pairs=True)
    expected = {
        "in_vehicle": 20,
        "in_vehicle_bus": 12,
        "in_vehicle_rail": 8,
        "fare": 2.8,
        "wait": 7.5,
        "first_wait": 5,
        "later_wait": 2.5,
        "transfers": 1,
        "boardings": 2,
        "walk": 8.5,
        "access": 3,
        "egress": 4,
    }
    pairs = result.pairs.set_index(["origin", "destination"])
    assert pairs.loc["1", "2"][list(expected)].to_dict() == pytest.approx(expected, abs=1e-3)
    assert pairs["trips"].to_dict() == {("1", "2"): 100, ("1", "3"): 0, ("3", "2"): 0}
    assert pairs.loc["3", "2"]["in_vehicle"] == pytest.approx(14)  # a boarder at B has no dwell
    assert result.segments["load"].tolist() == pytest.approx([100] * 3)
    totals = result.line_totals[["boardings", "passenger_minutes", "revenue"]].to_numpy()
    assert totals == pytest.approx(np.array([[100, 1200, 130], [100, 800, 150]]))
    assert result.transfers.round(6).to_numpy().tolist() == [["C", "C", "bus", "rail", 100]]
    if model not in STRATEGIES:  # 12 + 3 + 4 riding, 15 waiting, 8.5 walking and 14 in fares
        assert result.routes["cost"].tolist() == pytest.approx([56.5])


@pytest.mark.parametrize(
    "model", [SF, EF, "queue-wait", "bpr-equilibrium", "capacitated-strategies"]
)
def test_the_tables_add_up_to_each_other(model):
    result = te.solve(with_classes(random_scenario(5, 3)), model)
    summary, lines, pairs = result.summary, result.line_totals, result.pairs
    served = pairs["trips"] - pairs["unserved"]
    for ours, theirs in (
        (lines["passenger_minutes"], summary["passenger_minutes"]["in_vehicle"]),
        (lines["delay"], summary["passenger_minutes"]["delay"]),
        (lines["boardings"], served @ pairs["boardings"]),
        (lines["revenue"], served @ pairs["fare"]),
        (result.transfers["trips"], summary["transfers"]),
        (result.stop_totals["transfers"], summary["transfers"]),
    ):
        assert ours.sum() == pytest.approx(theirs, rel=1e-6)
    assert (pairs["in_vehicle_bus"] + pairs["in_vehicle_rail"]).tolist() == pytest.approx(
        pairs["in_vehicle"].tolist()
    )


def test_a_pair_without_trips_meets_the_queue_and_loads_nothing():
    lines = {"main": (10, 50, "A 5 B 5 C")}
    network = scenario(lines, [("A", "C", 700), ("A", "B", 0)], give_up=30)
    plain, result = te.solve(network, BOARDING), te.solve(network, BOARDING, all_pairs=True)
    assert result.segments.equals(plain.segments)
    assert result.pairs["delay"].tolist() == pytest.approx([plain.pairs["delay"][0]] * 2 + [0])
    assert len(plain.pairs) == 1


def test_a_model_says_what_it_cannot_use():
    with pytest.warns(
        te.TransiteqWarning, match="cannot use .*classes, fares and boarding_penalty"
    ):
        result = te.solve(with_classes(random_scenario(5, 3)), "optimal-strategies")
    assert "user_class" not in result.pairs
    with pytest.warns(te.TransiteqWarning, match="sway nobody"):
        assert te.solve(priced(value_of_time="off")).routes["cost"][0] == pytest.approx(42.5)
    with pytest.warns(te.TransiteqWarning, match="counts as 1, the lowest"):
        assert te.solve(priced(transfer_discount=5)).pairs["fare"][0] == pytest.approx(2.3)


def test_nobody_changes_where_it_is_forbidden():
    closed = priced().replace(stops=pd.DataFrame({"stop": ["C"], "transfer_minutes": [np.inf]}))
    with pytest.raises(te.InputError, match="no pair"):
        te.solve(closed)
    with pytest.raises(te.InputError, match="transfer_minutes forbids"):
        te.solve(closed.replace(routes=te.solve(priced()).routes))


def test_a_zone_without_access_gets_one_message():
    demand = pd.DataFrame(
        {"origin": ["1", "9", "9", "1"], "destination": ["2", "1", "2", "9"], "trips": 10}
    )
    with pytest.warns(te.TransiteqWarning) as warned:
        result = te.solve(priced().replace(demand=demand))
    assert ["no connector" in str(w.message) for w in warned] == [True]
    assert result.unassigned["trips"].sum() == 30
    assert list(flows(result)) == ["1 ~ A > C > 1 ~ 2"]


def test_skims_of_classes_go_to_omx(tmp_path):
    openmatrix = pytest.importorskip("openmatrix")
    te.solve(two_classes()).save(tmp_path, export="omx")
    with openmatrix.open_file(str(tmp_path / "skims.omx")) as file:
        assert (file["trips_work"][0, 1], file["trips_school"][0, 1]) == (600, 300)
