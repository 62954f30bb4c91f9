import dataclasses
import json
import random

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import transiteq as te
from tests.cases import BOARDING, EF, SF, STRICT, scenario, unwrapped
from tests.oracle.networks import scenario_of, supplied_network, transit_network
from transiteq.assignment._methods import find_method, judge_of
from transiteq.network.transit._network import network_of

pytestmark = pytest.mark.filterwarnings("ignore::transiteq.TransiteqWarning")


def harmful(main="main"):
    lines = {"feeder": (10, 20, "O 10 A"), main: (10, 50, "A 10 B 10 C 10 D")}
    trips = [("O", "D", 400), ("B", "C", 600), ("C", "D", 600)]
    return scenario(lines, trips, theta=0.1, give_up=60)


def test_a_place_can_harm_whatever_its_multiplier():
    found = te.sensitivity(harmful(), BOARDING)
    feeder, lines = found.segments.iloc[0], found.lines
    assert (feeder["multiplier"], feeder["per_place"]) == pytest.approx((60, 20))
    assert list(lines["per_frequency"]) == pytest.approx([400, -2000])
    assert list(lines["per_vehicle"]) == pytest.approx([400 * 60 / 10, -2000 * 60 / 30])
    assert list(lines["per_vehicle_place"]) == pytest.approx([200, -400])
    assert "Of 3 full segments, enlarging 1 would harm riders." in found.findings
    assert found.riders_cost == pytest.approx(found.result.pairs.eval("trips * logsum").sum())
    assert "is blank" not in str(found)


def test_twin_segments_have_two_slopes_and_their_line_has_one():
    found = te.sensitivity("twin-segments", SF)
    main, first = found.lines.iloc[0], found.segments.query("multiplier > 0").iloc[0]
    assert (main["per_vehicle_place"], main["per_vehicle_place_down"]) == pytest.approx((-60, -60))
    assert (first["per_place"], first["per_place_down"]) == pytest.approx((0, -6), abs=1e-4)
    assert "In 2 rows a slope is one-sided" in unwrapped(found)
    assert "0.00 (-6.00)" in str(found)


def test_no_slope_is_given_where_no_equilibrium_is_near():
    """Nobody boards the second twin, so no delay could keep its riders within fewer places."""
    found = te.sensitivity("twin-segments", BOARDING)
    first, second = (row for _, row in found.segments.query("load > 0.999 * capacity").iterrows())
    assert np.isnan([first["per_place"], second["per_place_down"]]).all()
    assert (first["per_place_down"], second["per_place"]) == pytest.approx((-6, 0), abs=1e-4)
    assert "In 2 rows a slope is blank" in unwrapped(found)


def test_a_tie_of_common_lines_blanks_the_sides_that_break_it():
    """Waiting for the fast line and riding it takes 5 + 10 minutes, and the slow one takes 15."""
    lines = {"fast": (6, None, "A 10 B"), "slow": (4, None, "A 15 B")}
    found = te.sensitivity(scenario(lines, [("A", "B", 90)]), "logit")
    assert list(found.lines["per_frequency"]) == pytest.approx([-90 * 30 / 36, 0])
    assert list(found.lines["per_frequency_down"].isna()) == [True, False]
    slopes = found.segments[["per_minute", "per_minute_down"]].to_numpy()
    assert slopes == pytest.approx(np.array([[np.nan, 90], [0, np.nan]]), nan_ok=True)
    assert "change which lines riders take: A → B" in unwrapped(found)


def test_a_line_at_exactly_the_long_headway_has_a_kink():
    town = scenario({"bus": (60 / 7, None, "A 10 B")}, [("A", "B", 100)], long_headway=7)
    bus = te.sensitivity(town, "logit").lines.iloc[0]
    assert bus["per_frequency"] == pytest.approx(-100 * 30 * (7 / 60) ** 2)
    assert bus["per_frequency_down"] == pytest.approx(bus["per_frequency"] / 4)


def test_a_group_shares_a_vehicle_and_a_whole_one_gains_less_than_the_slope():
    lines = {"out": (4, None, "A 30 B"), "back": (2, None, "B 60 A")}
    town = scenario(lines, [("A", "B", 400), ("B", "A", 100)])
    found = te.sensitivity(town.replace(lines=town.lines.assign(group="g")), "logit")
    waiting = 400 * 30 / 4 + 100 * 30 / 2  # which is inverse to the group's 4 vehicles
    assert list(found.groups["per_vehicle"]) == pytest.approx([-waiting / 4])
    assert "on g, at -1,125 a vehicle" in unwrapped(found)
    assert "than its 4.00, solved on the same routes, changes the cost by -900." in unwrapped(found)


def cost_after(result, column, row, step):
    """The riders' cost after a real change, on the same routes and with the same giving up."""
    today, old = result.scenario, result._network
    lines, calls = today.lines, today.line_stops
    if column == "per_minute":
        calls.loc[calls.index[calls["line"].duplicated()][row], "minutes"] += step
    elif column != "per_place":
        lines.loc[row, "frequency" if column == "per_frequency" else "vehicle_capacity"] += step
    network = network_of(today.replace(lines=lines, line_stops=calls))
    routes = network.sets.base.assembled(old.sets.base.found.followed_by(old.sets.more))
    fixed = np.where(routes.unserved, old.routes.fixed_cost, routes.fixed_cost)
    network = network.on_routes(dataclasses.replace(routes, fixed_cost=fixed))
    if column == "per_place":
        places = network.segments.capacity + step * (np.arange(len(network.segments)) == row)
        network = network.with_lines(network.segments.departures, places)
    start = {"warm_start": result.segments["delay"].to_numpy()} if result.model in STRICT else {}
    run = find_method(result.model).run(network, tol=1e-11, **start)
    judged = judge_of(result.model).judge(network, result.model, run, 1e-8)
    return judged.tables["pairs"].eval("trips * logsum").sum() if judged.certificate else np.nan


def sparse_network(draw):
    """Round numbers and few pairs, which make twin segments, closed stops and ties."""
    lines, trips = {}, {}
    for name in "pqr":
        stops = sorted(draw.sample("ABCDE", draw.randint(2, 5)))
        path = stops[0] + "".join(f" {draw.choice([5, 10])} {stop}" for stop in stops[1:])
        lines[name] = (draw.choice([3, 6]), draw.choice([20, 40]), path)
        for _ in range(2):
            trips[tuple(sorted(draw.sample(stops, 2)))] = draw.choice([100, 300])
    return scenario(lines, [(*ends, n) for ends, n in trips.items()], theta=0.1, give_up=40)


def assert_real_changes_agree(found, draw, each=1):
    result, segments = found.result, found.segments
    full = segments[segments["load"] > 0.999 * segments["capacity"]]
    base = cost_after(result, "per_place", 0, 0)
    for column, table, step in (
        ("per_frequency", found.lines, 1e-5),
        ("per_vehicle_place", found.lines[result.scenario.lines["vehicle_capacity"] > 0], 1e-4),
        ("per_place", full, 1e-3),
        ("per_minute", segments, 1e-4),
    ):
        for row in draw.sample(list(table.index), min(each, len(table))):
            for name, h in ((column, step), (f"{column}_down", -step)):
                if not np.isnan(slope := table[name][row]):
                    real = (cost_after(result, column, row, h) - base) / h
                    assert slope == pytest.approx(real, rel=2e-3, abs=3e-6 * base), (name, row)


@pytest.mark.parametrize("model", [*STRICT, "logit"])
@settings(max_examples=2)
@given(seed=st.integers(0, 10**6))
def test_slopes_are_those_of_small_real_changes(model, seed):
    draw = random.Random(seed)
    network = draw.choice([supplied_network, transit_network])(draw)
    assert_real_changes_agree(te.sensitivity(scenario_of(*network), model), draw)


@pytest.mark.parametrize(("model", "seed"), [(SF, 6), (BOARDING, 3), (EF, 8), (EF, 11)])
def test_one_sided_slopes_are_those_of_small_real_changes(model, seed):
    draw = random.Random(seed)
    found = te.sensitivity(sparse_network(draw), model)
    full = found.segments.query("load > 0.999 * capacity")
    odd = full[~np.isclose(full["per_place"], full["per_place_down"])]
    base, checked = cost_after(found.result, "per_place", 0, 0), 0
    for name, step in (("per_place", 1e-2), ("per_place_down", -1e-2)):
        for row, slope in odd[name].dropna().items():
            real = (cost_after(found.result, "per_place", row, step) - base) / step
            assert slope == pytest.approx(real, rel=0.01, abs=0.01)
            checked += 1
    assert checked


def test_only_models_with_derivatives_are_taken():
    with pytest.raises(te.InputError, match="peak has no derivatives"):
        te.sensitivity("fictitious-2", "peak")
    with pytest.raises(te.InputError, match="with effective_frequencies"):
        te.sensitivity(te.load("fictitious-2", effective_frequencies=True), "logit")


def test_the_figure_sets_each_saving_against_its_multiplier():
    from matplotlib.figure import Figure

    ax = te.sensitivity(harmful(), BOARDING).plot(Figure().add_subplot())
    points = {line.get_marker(): line.get_xydata() for line in ax.lines}
    assert points["v"] == pytest.approx(np.array([[60, -20]]))
    assert points["o"] == pytest.approx(np.array([[60, 20], [60, 20]]))


def test_the_command_writes_a_folder_that_it_may_write_again(cli, tmp_path):
    harmful("<b>$x$").save(tmp_path / "town")
    for model in (EF, BOARDING):
        done = cli("sensitivity", tmp_path / "town", "--model", model, "--out", tmp_path / "out")
        assert done.status == 0, done.err
    assert pd.read_csv(tmp_path / "out/lines.csv")["per_frequency"][0] == pytest.approx(400)
    assert pd.read_csv(tmp_path / "out/segments.csv")["per_place"][0] == pytest.approx(20)
    assert json.loads((tmp_path / "out/summary.json").read_text("utf-8"))["model"] == BOARDING
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert "&lt;b&gt;$x$" in page
    assert "<b>$x$" not in page
    refused = cli("sensitivity", tmp_path / "town", "--out", tmp_path / "town")
    assert refused.status == 2
    assert "holds a scenario" in refused.err


def test_one_sided_slopes_that_would_take_too_long_are_blank_and_counted(monkeypatch):
    monkeypatch.setattr("transiteq.solvers.derivatives._sides._WORK", 0)
    found = te.sensitivity("twin-segments", SF)
    assert found.segments.filter(like="per_place").isna().to_numpy().sum() == 4
    assert found.lines["per_vehicle_place"][0] == pytest.approx(-60)
    assert "Of the blanks, 4 may have a one-sided slope" in unwrapped(found)


@pytest.mark.parametrize("weight", [0, 0.5])
def test_a_near_tie_is_named_where_crowding_makes_it_matter(weight):
    lines = {"fast": (6, 100, "A 10 B"), "slow": (4, 100, "A 15.01 B")}
    town = scenario(lines, [("A", "B", 400)])
    town = town.replace(lines=town.lines.assign(seats=20), crowding_weight=weight)
    assert ("which lines riders take: A → B" in unwrapped(te.sensitivity(town))) == bool(weight)
