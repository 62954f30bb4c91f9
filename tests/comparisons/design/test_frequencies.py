import itertools
import random

import numpy as np
import pandas as pd
import pytest

import transiteq as te
from tests.cases import EF, SF, scenario, unwrapped
from tests.oracle.networks import scenario_of, supplied_network

pytestmark = pytest.mark.filterwarnings("ignore::transiteq.TransiteqWarning")


def three_lines(**columns):
    """Uncrowded and apart, with 4, 4 and 2 vehicles. Waiting costs Σ 30·trips/f."""
    lines = {"a": (8, None, "A 30 B"), "b": (4, None, "C 60 D"), "c": (6, None, "E 20 F")}
    town = scenario(lines, [("A", "B", 200), ("C", "D", 900), ("E", "F", 300)])
    return town.replace(lines=town.lines.assign(**columns))


def waiting(vehicles):
    return (np.array([200 * 30, 900 * 60, 300 * 20]) / 2 / vehicles).sum()


@pytest.mark.parametrize("model", ["logit", EF])
def test_uncrowded_lines_follow_the_square_root_rule(model):
    plan = te.frequencies(three_lines(), model)  # vehicles go by √(trips · minutes): 1 to 3 to 1
    assert list(plan.groups["vehicles_after"]) == pytest.approx([2, 6, 2], rel=1e-3)
    assert list(plan.scenario.lines["frequency"]) == pytest.approx([4, 6, 6], rel=1e-3)
    gain = waiting([4, 4, 2]) - waiting([2, 6, 2])
    assert (plan.gain, plan.gain_on_fixed_routes) == pytest.approx((gain, gain), rel=1e-5)
    assert list(plan.starts["gain"]) == pytest.approx([gain] * 3, rel=1e-5)
    assert "With 10.0 vehicles, as today, riders gain 1,500 " in unwrapped(plan)
    assert "The optimum is local." in unwrapped(plan)


@pytest.mark.parametrize("fleet", [7, 13])
def test_whole_vehicles_are_the_best_of_all_plans(fleet):
    plan = te.frequencies(three_lines(), "logit", fleet=fleet, whole=True, starts=1)
    plans = [v for v in itertools.product(range(1, 13), repeat=3) if sum(v) == fleet]
    assert waiting(plan.groups["vehicles_after"]) == pytest.approx(min(map(waiting, plans)))
    runs = plan.difference.after.line_totals["vehicles"]
    assert list(runs) == pytest.approx(list(runs.round()))
    assert runs.sum() == pytest.approx(fleet)


def test_an_exchange_mends_what_rounding_gets_wrong():
    """The best parts are 1.45 and 8.55, which round to 1 and 9. But 2 and 8 wait less."""
    lines = {"a": (5, None, "A 60 B"), "b": (5, None, "C 60 D")}
    town = scenario(lines, [("A", "B", 14.5**2), ("C", "D", 85.5**2)])
    plan = te.frequencies(town, "logit", whole=True, min_frequency=1, starts=1)
    assert list(plan.groups["vehicles_after"]) == [2, 8]


def mohring(**more):
    town = scenario(
        {"out": (4, None, "A 30 B"), "back": (4, None, "B 30 A")},
        [("A", "B", 600), ("B", "A", 600)],
    )
    return town.replace(lines=town.lines.assign(group="bus", cost_per_hour=72), **more)


@pytest.mark.parametrize("whole", [False, True])
def test_mohrings_rule(whole):
    """A vehicle-hour costs 360 minutes at 12 an hour, so the total is 36,000·(1 + 1/f) + 360f."""
    plan = te.frequencies(mohring(value_of_time=12), objective="total", whole=whole)
    assert list(plan.lines["frequency_after"]) == pytest.approx([10, 10], rel=1e-3)
    assert "goes from 9,288.00 to 8,640.00 an hour" in unwrapped(plan)


def test_each_class_has_its_own_value_of_time():
    demand = mohring().demand.assign(user_class=["rich", "poor"], trips=[200, 1200])
    classes = pd.DataFrame({"user_class": ["rich", "poor"], "value_of_time": [36, 6]})
    plan = te.frequencies(mohring(demand=demand, classes=classes), "logit", objective="total")
    assert plan.lines["frequency_after"][0] == pytest.approx(10, rel=1e-3)


def test_a_group_keeps_its_ratio_and_a_lines_own_bound_wins():
    town = three_lines(group=["g", None, "g"], min_frequency=[None, None, 4.5])
    plan = te.frequencies(town, "logit", min_frequency=1)
    assert list(plan.lines["frequency_after"]) == pytest.approx([6, 5.5, 4.5])
    assert list(plan.groups["bound"]) == ["min", ""]


def test_bounds_and_plans_are_in_the_departures_that_run():
    plan = te.frequencies(three_lines().replace(frequency_factor=2), "logit", max_frequency=11.5)
    assert list(plan.lines["frequency_after"][1:]) == pytest.approx([11.5, 11.5], rel=1e-3)
    assert plan.difference.after.line_totals["vehicles"].sum() == pytest.approx(20)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"fleet": 2}, "need 2.50 vehicles, and the fleet has 2.00"),
        ({"fleet": 31}, "use 30.00 vehicles, and the fleet has 31.00"),
        ({"min_frequency": 6}, "need 11.00 vehicles, and the fleet has 10.00"),
        ({"min_frequency": 5, "max_frequency": 4}, "'a', 'b' and 'c': no frequency meets both"),
        ({"min_frequency": 4.5, "max_frequency": 6, "whole": True}, "need 10 whole vehicles"),
        ({"min_frequency": 4.5, "max_frequency": 5.5, "whole": True}, "'a' and 'c': no whole"),
        ({"fleet": 9.5, "whole": True}, "9.5 is not one of whole vehicles"),
        ({"fleet": float("nan")}, "fleet is 'nan'"),
        ({"fleet": 0}, "fleet is '0'(?!.*off)"),
        ({"fleet": 2, "min_frequency": 0.1, "whole": True}, "each of the 3 groups needs a whole"),
        ({"objective": "total"}, "value_of_time"),
        ({"objective": "program"}, "logit is not a program"),
        ({"solver": "ipopt"}, "ipopt solves the entropy program alone"),
    ],
)
def test_what_cannot_be_done_is_refused(options, words):
    options = {"fleet": 9} | options if words == "need 10 whole vehicles" else options
    with pytest.raises(te.InputError, match=words):
        te.frequencies(three_lines(), "logit", **options)


def test_a_fleet_too_small_for_riders_who_cannot_give_up_has_no_plan():
    town = scenario({"a": (10, 50, "A 30 B")}, [("A", "B", 400)])
    with pytest.raises(te.NotConvergedError, match="none of the plans tried has an equilibrium"):
        te.frequencies(town, fleet=3, starts=1)


def test_ipopt_confirms_the_optimum_of_the_program():
    lines = {
        "a": (6, 40, "A 10 B 10 C"),
        "b": (5, 60, "A 11 B"),
        "c": (4, 50, "B 25 D"),
        "d": (3, 30, "A 45 D"),
    }
    trips = [("A", "B", 300), ("A", "C", 250), ("A", "D", 200), ("B", "D", 120)]
    town = scenario(lines, trips, theta=0.2, give_up=25, wait_weight=1.5)
    ours, theirs = (
        te.frequencies(town, SF, objective="program", solver=solver, starts=2)
        for solver in ("slsqp", "ipopt")
    )
    after = ours.difference.after
    assert (after.segments["multiplier"] > 0.1).any()
    assert (ours.groups["bound"] == "").sum() > 2
    assert list(ours.starts["objective"]) == pytest.approx(list(theirs.starts["objective"]), 1e-6)
    assert list(ours.groups["factor"]) == pytest.approx(list(theirs.groups["factor"]), abs=5e-3)
    today = te.solve(town, SF).summary["objective"]
    assert f"optimum goes from {today:,.2f} to" in unwrapped(ours)


def test_no_small_exchange_betters_the_plan_with_classes_crowding_and_doors():
    town = scenario_of(*supplied_network(random.Random(12))).replace(grow_routes=False)
    plan = te.frequencies(town, starts=1)
    assert plan.gain_on_fixed_routes > 0
    free = plan.groups.index[plan.groups["bound"] == ""][:2]
    for sign in (1, -1):
        lines = plan.scenario.lines
        lines.loc[free, "frequency"] *= (
            1 + sign * np.array([0.05, -0.05]) / plan.groups["vehicles_after"][free]
        )
        assert te.diff(town, town.replace(lines=lines)).gain < plan.gain


def test_the_command_writes_the_scenario_and_its_diffs(cli, tmp_path):
    profile = pd.DataFrame({"start": ["07:00"], "end": ["07:30"], "factor": [1]})
    three_lines().replace(profile=profile).save(tmp_path / "town")
    out = tmp_path / "out"
    for flags in (["--fleet", 12], ["--whole"]):
        done = cli("frequencies", tmp_path / "town", "--starts", 1, "--out", out, *flags)
        assert done.status == 0, done.err
    assert list(te.load(out / "scenario").lines["frequency"]) == pytest.approx([4, 6, 6])
    assert pd.read_csv(out / "diff/gains.csv")["gain"].sum() == pytest.approx(1500)
    assert (out / "diff-peak/report.html").is_file()
    assert "Under peak" in done.out
    refused = cli("frequencies", out / "scenario", "--out", out)
    assert refused.status == 2
    assert "own input" in refused.err


@pytest.mark.parametrize(("whole", "words"), [(False, "Held by a bound"), (True, "most whole")])
def test_a_bound_is_told_from_its_rounding(whole, words):
    plan = te.frequencies(three_lines(), "logit", max_frequency=8, whole=whole, fleet=14)
    assert [sentence for sentence in plan.findings if words in sentence]


@pytest.mark.parametrize("off", ["off", "OFF", "none", False])
def test_every_spelling_of_off_keeps_the_fleet_of_today(off):
    plan = te.frequencies(three_lines(), "logit", fleet=off, min_frequency=off, starts=1)
    assert plan.groups["vehicles_after"].sum() == pytest.approx(10)
