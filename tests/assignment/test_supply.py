"""Crowding, time at the doors and long headways, in cases that can be worked by hand."""

import math

import pandas as pd
import pytest

import transiteq as te
from tests.assignment.test_planning import two_classes
from tests.cases import BOARDING, EF, SF, STRICT, load_gap, scenario
from tests.networks import random_scenario, with_supply
from transiteq._models import MODELS
from transiteq.solvers.ipopt import _entropy

METHODS = [f"{model}:{solver}" for model in STRICT for solver in ("newton", "ipopt")]
METHODS += [f"{SF}:balancing", f"{BOARDING}:balancing", f"{EF}:two-stage"]


def having(network, **columns):
    return network.replace(lines=network.lines.assign(**columns))


def one_line(trips=700, places=100, **settings):
    plain = scenario({"bus": (10, places, "A 30 B")}, [("A", "B", trips)], **settings)
    return having(plain, seats=40)


@pytest.mark.parametrize("method", METHODS)
def test_half_the_standing_room_costs_a_quarter_of_the_ride(method):
    result = te.solve(one_line(crowding_weight=1), method)
    route, close = result.routes.iloc[0], 0.03 if "two-stage" in method else 1e-6
    expected = {"in_vehicle": 30, "wait": 3, "delay": 0, "crowding": 7.5, "cost": 40.5}
    assert route[list(expected)].to_dict() == pytest.approx(expected, abs=close)
    assert result.pairs["crowding"][0] == route["crowding"]
    assert result.segments["crowding"][0] == pytest.approx(7.5)
    assert result.summary["passenger_minutes"]["crowding"] == pytest.approx(5250, close)
    assert "crowding" in str(result)


@pytest.mark.parametrize("method", METHODS)
def test_doors_lower_the_frequency(method):
    result, frequency = te.solve(one_line(door_seconds=3), method), 10 - 3 * 700 / 1800
    close = 2e-3 if "two-stage" in method else 2e-6
    segment = result.segments.iloc[0]
    assert segment[["frequency", "capacity"]].tolist() == pytest.approx([8.83333, 883.333], close)
    assert result.routes["wait"][0] == pytest.approx(30 / frequency, close)
    assert result.routes["in_vehicle"][0] == 30


def test_seats_follow_the_frequency_and_the_objective_has_the_integral():
    result, frequency = te.solve(one_line(door_seconds=3, crowding_weight=0.5), SF), 53 / 6
    standing = 700 - 40 * frequency
    crowding = 0.5 * 30 * (standing / (60 * frequency)) ** 2
    assert result.routes["crowding"][0] == pytest.approx(crowding)
    entropy = 700 * (math.log(700) - 1) / 0.123
    objective = 700 * (30 + 30 / frequency) + crowding * standing / 3 + entropy
    assert result.summary["objective"] == pytest.approx(objective)


@pytest.mark.parametrize("model", STRICT)
def test_riders_on_board_pay_for_crowding_and_only_the_program_charges_them_the_queue(model):
    plain = scenario({"a": (10, 50, "A 10 B 20 C")}, [("A", "C", 200), ("B", "C", 900)], give_up=40)
    result = te.solve(having(plain, seats=10).replace(crowding_weight=0.5), model)
    through = result.routes.iloc[0]
    on_first = 0.5 * 10 * (max(through["flow"] - 100, 0) / 400) ** 2
    assert through["crowding"] == pytest.approx(on_first + 0.5 * 20)
    assert (through["delay"] > 1) == (model == SF)


def test_a_lines_own_seconds_dwell_and_layover_count():
    lines = {"a": (10, 100, "A 10 B 14 C"), "b": (6, 100, "C 12 D"), "c": (4, 100, "D 5 E")}
    plain = scenario(lines, [("A", "E", 300), ("B", "C", 150)], door_seconds=2)
    network = having(plain, door_seconds=[None, 4, 0], layover=[5, 8, None])
    network = network.replace(line_stops=network.line_stops.assign(dwell=[0, 1, 0, 0, 0, 0, 0]))
    expected = [10 - 2 * 450 / (60 * 30)] * 2 + [6 - 4 * 300 / (60 * 20), 4]
    assert te.solve(network).segments["frequency"].tolist() == pytest.approx(expected)


@pytest.mark.parametrize("model", [SF, BOARDING])
def test_a_slow_line_stays_unattractive_as_the_fast_one_slows(model):
    lines = {"fast": (10, None, "A 10 B"), "slow": (10, None, "A 14 B")}
    network = scenario(lines, [("A", "B", 1000)], door_seconds=3)
    result = te.solve(network, model)
    assert result.segments["load"].tolist() == pytest.approx([1000, 0])
    assert result.routes["cost"][0] == pytest.approx(10 + 30 / 5)
    assert te.solve(network, EF).segments["load"][1] > 100


def test_giving_up_costs_what_it_does_on_the_empty_network():
    result = te.solve(one_line(crowding_weight=1, door_seconds=3, give_up=20))
    assert result.routes["cost"].iloc[-1] == pytest.approx(33 + 20)


@pytest.mark.parametrize("seats", [100, None])
def test_nobody_minds_where_all_sit_or_there_is_no_limit(seats):
    network = having(one_line(places=seats, crowding_weight=1), seats=100)
    assert te.solve(network).routes["cost"][0] == pytest.approx(33)


@pytest.mark.parametrize("model", STRICT)
def test_ipopt_and_newton_agree_with_both_effects(model, tmp_path):
    lines = {"a": (10, 50, "A 8 B 9 C"), "b": (4, 60, "A 9 B"), "c": (3, 40, "B 4 D 6 C")}
    plain = scenario(lines, [("A", "C", 300), ("B", "C", 500), ("A", "D", 90)], give_up=40)
    network = having(plain, seats=[20, 45, 0], layover=[5, 2, 9])
    network = network.replace(crowding_weight=0.7, door_seconds=2, long_headway=12)
    comparison = te.compare(network, [f"{model}:newton", f"{model}:ipopt"])
    assert comparison.agreement["agree"].tolist() == [True]
    assert not comparison[f"{model}:ipopt"].summary.get("warm_start")
    segments = comparison[model].segments
    assert min(segments["delay"].max(), segments["crowding"].max()) > 0.1
    comparison[model].save(tmp_path)
    assert te.check(network, tmp_path, tol=1e-7)


@pytest.mark.filterwarnings("ignore:The result was solved with other settings")
@pytest.mark.parametrize("model", STRICT)
@pytest.mark.parametrize("other", [{"crowding_weight": 1.01}, {"door_seconds": 3.03}])
def test_the_certificate_recomputes_the_supply(model, other):
    network = one_line(crowding_weight=1, door_seconds=3, give_up=20)
    result = te.solve(network, model)
    assert te.check(network, result)
    assert not te.check(network.replace(**other), result)


def test_a_comparison_shows_no_load_above_the_capacity_beside_it():
    comparison = te.compare(te.load("fictitious-2", door_seconds=1, give_up=40), [SF, EF])
    loads = comparison.segments
    assert (loads.iloc[:, -2:].max(axis=1) <= loads["capacity"] + 1e-6).all()
    assert "Doors give each method" in str(comparison)


def test_the_matrices_state_the_same_program(monkeypatch):
    network = with_supply(random_scenario(5, 3), door_seconds=0)
    monkeypatch.setattr(_entropy, "_PYOMO_ROUTES", 0)
    result = te.solve(network, SF, "ipopt")
    assert "capacity_rows" in result.summary
    assert load_gap(result, te.solve(network, SF).segments["load"]) < 1e-6


@pytest.mark.parametrize(("weights", "program"), [([2, 2], True), ([2, 1], False)])
def test_classes_have_one_objective_only_if_they_weigh_waiting_alike(weights, program):
    network = having(two_classes(), seats=20).replace(crowding_weight=0.1)
    network = network.replace(classes=network.classes.assign(wait_weight=weights))
    model = te.build_model(network)
    result = te.extract_result(te.solve_model(model))
    assert (model.component("total_cost") is not None) == program == ("objective" in result.summary)
    assert load_gap(result, te.solve(network, SF).segments["load"]) < 1e-6
    assert result.class_totals["crowding"].sum() == pytest.approx(500 * 0.1 * 10)


@pytest.mark.parametrize("model", STRICT)
def test_a_pyomo_model_holds_the_frequencies_of_the_equilibrium(model):
    network = one_line(crowding_weight=1, door_seconds=3, give_up=20)
    with pytest.warns(te.TransiteqWarning, match="Frequencies will not follow"):
        built = te.build_model(network, model)
    result = te.extract_result(te.solve_model(built))
    assert "frequencies" in result.certificate.residuals
    built.e_full["bus", "A", "B"] = 15
    changed = te.extract_result(te.solve_model(built))
    assert changed.segments["frequency"][0] == result.segments["frequency"][0]
    route = changed.routes.iloc[0]
    standing = (route["flow"] / changed.segments["frequency"][0] - 40) / 60
    assert route["crowding"] == pytest.approx(15 * standing**2)
    assert route["cost"] == pytest.approx(30 + route["wait"] + route["crowding"])


@pytest.mark.parametrize(("method", "places"), [(SF, None), (BOARDING, 1000), (EF, None)])
def test_doors_that_would_take_the_whole_fleet(method, places):
    with pytest.raises(te.NoSolutionError, match=r"whole fleet of line bus: 7,000.* 6,000"):
        te.solve(one_line(7000, places, door_seconds=3), method)
    shed = te.solve(one_line(7000, places, door_seconds=3, give_up=60), method).segments.iloc[0]
    assert shed["frequency"] == pytest.approx(10 - shed["load"] / 600, abs=1e-5)


def test_doors_that_leave_too_few_places():
    with pytest.raises(te.NoSolutionError, match=r"slows bus to 8.42"):
        te.solve(one_line(950, door_seconds=3))


@pytest.mark.parametrize("model", MODELS)
def test_a_long_headway_counts_in_part_but_capacity_is_whole(model):
    network = scenario({"bus": (0.5, 80, "A 25 B")}, [("A", "B", 1e-3)], long_headway=20)
    result = te.solve(network, model)
    assert result.pairs["wait"][0] == pytest.approx((20 + 0.25 * 100) / 2, abs=0.01)
    assert model == "peak" or result.segments["capacity"][0] == 40  # its places are of a whole peak


def test_lines_share_riders_by_the_headways_that_count():
    lines = {"rare": (1, None, "A 25 B"), "often": (4, None, "A 25 B")}
    network = scenario(lines, [("A", "B", 110)], long_headway=20, long_headway_factor=0.5)
    for model in (SF, EF, "optimal-strategies"):  # 60 minutes count as 40
        assert te.solve(network, model).segments["load"].tolist() == pytest.approx([30, 80])


def test_a_model_says_that_it_cannot_use_them():
    network = having(one_line(crowding_weight=1), door_seconds=3)
    with pytest.warns(te.TransiteqWarning, match="logit cannot use (crowding_w|door_s)") as warned:
        result = te.solve(network, "logit")
    assert all(name in str([*map(str, warned)]) for name in ("crowding_weight", "door_seconds"))
    assert result.routes["cost"][0] == 33


def test_bad_input(tmp_path):
    one_line().save(tmp_path)
    one_line().lines.assign(seats=120).to_csv(tmp_path / "lines.csv", index=False)
    with pytest.raises(te.InputError, match=r"lines.csv.*2.*120 seats, but a vehicle_capacity"):
        te.load(tmp_path)
    for name in ("crowding_weight", "door_seconds", "long_headway", "long_headway_factor"):
        with pytest.raises(te.InputError, match=name):
            one_line(**{name: -1})
    for name in ("seats", "door_seconds", "layover"):
        one_line().lines.assign(**{name: -1}).to_csv(tmp_path / "lines.csv", index=False)
        with pytest.raises(te.InputError, match=name):
            te.load(tmp_path)
    instant = pd.DataFrame({"line": "bus", "stop": ["A", "B"], "minutes": 0})
    with pytest.warns(te.TransiteqWarning, match="no minutes from end to end"):
        assert te.solve(one_line(door_seconds=3).replace(line_stops=instant)).converged
