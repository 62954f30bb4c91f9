"""diff of transit: what it leaves out, equal terms, the gain in parts, and money."""

import json
import math

import pandas as pd
import pytest

import transiteq as te
from tests.cases import scenario, unwrapped
from tests.networks import random_scenario, with_classes
from tests.regions import table
from transiteq.comparisons.appraisal import _equal_terms


def apart(before, after, model="logit", **options):
    return te.diff(*(te.solve(side, model, **options) for side in (before, after)))


def new_demand():
    return (
        scenario({"e": (6, 500, "A 20 B 10 C")}, [("A", "B", 100), ("A", "C", 0)]),
        scenario({"e": (6, 500, "A 10 B 10 C")}, [("A", "B", 100), ("A", "C", 200)]),
    )


def test_a_pair_with_trips_on_one_side_is_named_or_valued():
    sides = new_demand()
    assert "leaves out 200.0 trips/h of 1 pair, such as A → C" in unwrapped(apart(*sides))
    assert "leaves out 200.0 trips/h" in unwrapped(apart(*sides[::-1]))
    for found in (apart(*sides, all_pairs=True), te.diff(*sides)):
        assert found.gain == pytest.approx(2000)
        assert found.pairs["trips_before"].tolist() == [100, 0]
        assert "leaves out" not in unwrapped(found)
    assert te.diff(*sides, model="optimal-strategies").gain == pytest.approx(2000)


def classed(names=("work", "school"), **tastes):
    demand = table("origin destination user_class trips", *[("A", "B", n, 50) for n in names])
    classes = pd.DataFrame({"user_class": names, "theta": 0.2, **tastes})
    base = scenario({"L": (10, 100, "A 10 B")}, [("A", "B", 1)])
    return base.replace(demand=demand, classes=classes)


def test_a_renamed_class_is_named():
    said = unwrapped(apart(classed(), classed(("work", "pupils"))))
    assert "50.0 trips/h of a class that exists only before: school" in said
    assert "only after: pupils" in said
    with pytest.raises(te.InputError, match="no user class in common"):
        apart(classed(), classed(("a", "b")))


def test_tastes_that_differ_are_named_from_folders_too(tmp_path):
    for name, weight in (("a", 1), ("b", 2)):
        te.solve(classed(wait_weight=[weight, 1]), "logit").save(tmp_path / name)
    found = te.diff(tmp_path / "a", tmp_path / "b")
    assert found.gain == pytest.approx(-150)
    assert "differ in tastes (wait_weight of class work)," in unwrapped(found)
    summary = json.loads((path := tmp_path / "a" / "summary.json").read_text())
    path.write_text(json.dumps({k: v for k, v in summary.items() if k != "tastes"}))
    found = te.diff(tmp_path / "a", tmp_path / "b")
    assert found.parts is None
    assert "did not record the classes' tastes" in unwrapped(found)


@pytest.mark.parametrize(
    ("change", "model", "said"),
    [
        ({"bpr_factor": 3}, "bpr-wait", True),
        ({"max_transfers": 3}, "logit", True),
        ({"demand_factor": 0.5}, "boarding", True),
        ({"crowding_power": 2}, "logit", False),
        ({"frequency_factor": 2}, "logit", False),
        ({"annual_factor": 300}, "logit", False),
    ],
)
@pytest.mark.filterwarnings("ignore::transiteq.TransiteqWarning")
def test_a_setting_is_named_unless_it_is_a_policy_or_has_no_effect(change, model, said):
    base = te.load("fictitious-2")
    found = te.diff(base, base.replace(**change), model)
    assert (f"also differ in {next(iter(change))}" in unwrapped(found)) == said


def test_a_tiny_express_leaves_the_cost_of_giving_up_alone():
    bus, trips = {"bus": (10, 200, "A 60 B")}, [("A", "B", 1000)]
    sides = [scenario(bus | van, trips, give_up=45) for van in ({}, {"van": (10, 1, "A 20 B")})]
    found = te.diff(*sides)
    assert found.gain == pytest.approx(430, abs=1)
    for result in (found.before, found.after):
        assert result.routes["cost"].iloc[-1] == pytest.approx(60 + 3 + 45)
    assert "Solved apart" not in unwrapped(found)
    said = unwrapped(apart(*sides, "effective-frequency"))
    assert "different costs of giving up for 1,000 trips/h" in said


def test_a_route_at_the_edge_of_a_set_is_on_both_sides():
    """A second's change takes the slow route past `detour`, which is no loss to anyone."""

    def side(minutes):
        lines = {
            "d": (6, None, "A 10 C"),
            "a": (6, None, "A 10 B"),
            "b": (6, None, f"B {minutes} C"),
        }
        return scenario(lines, [("A", "C", 100)], theta=0.1)

    def logsum(*costs):
        return -10 * math.log(sum(math.exp(-0.1 * cost) for cost in costs))

    sides = side(9.99), side(10.01)
    assert te.diff(*sides, "logit").gain == pytest.approx(
        100 * (logsum(15, 29.99) - logsum(15, 30.01))
    )
    assert apart(*sides).gain < -200
    assert "in the worth of choice" in unwrapped(apart(*sides))
    assert "different choice sets for 100 trips/h" in unwrapped(apart(*sides))


def test_the_base_is_not_given_a_change_from_a_line_to_itself():
    bus = {"bus": (6, None, "A 20 B 10 C")}
    sides = [scenario(bus | tram, [("A", "C", 100)]) for tram in ({}, {"t": (12, None, "A 9 B")})]
    found = te.diff(*sides, "logit")
    assert found.before.routes["route"].tolist() == ["A > C"]
    assert "in the worth of choice" not in unwrapped(found)
    assert sorted(found.after.routes["route"]) == ["A > B > C", "A > C"]


@pytest.mark.parametrize("turns", [8, 2])
def test_sets_that_grow_end_up_the_same(turns, monkeypatch):
    monkeypatch.setattr(_equal_terms, "_MOST_TURNS", turns)
    before = with_classes(random_scenario(5, 4, path_size=1))
    lines = before.lines
    lines["vehicle_capacity"] = lines["vehicle_capacity"][::-1].to_numpy()
    found = te.diff(before, before.replace(lines=lines))
    sets = [set(r.routes["user_class"] + r.routes["route"]) for r in (found.before, found.after)]
    assert sets[0] == sets[1]
    assert found.after.summary["routes_added"] > te.solve(before).summary["routes_added"]
    assert te.diff(before, before).gain == pytest.approx(0, abs=1e-3)


def two_rides(minutes, frequency, walk, fare, weight, penalty):
    """Everyone rides a, walks, and rides b."""
    lines = {"a": (frequency, None, f"A {minutes} B"), "b": (6, None, "C 10 D")}
    base = scenario(lines, [("A", "D", 1)], [("B", "C", walk)])
    return base.replace(
        lines=base.lines.assign(fare=[fare, 1], time_weight=[1, weight]),
        stops=table("stop transfer_penalty", ("C", penalty)),
        demand=table(
            "origin destination user_class trips", ("A", "D", "work", 100), ("A", "D", "school", 40)
        ),
        classes=table(
            "user_class wait_weight walk_weight transfer_penalty value_of_time",
            ("work", 2, 1.5, 5, 12),
            ("school", 1.25, 3, 1, 6),
        ),
    )


def test_the_gain_in_parts_and_in_money():
    found = te.diff(
        two_rides(20, 5, 4, 1, 1, 3), two_rides(17, 10, 2, 1.5, 0.9, 2), "logit", annual_factor=250
    )
    work = {"riding": 4, "waiting": 2 * 3, "walking": 1.5 * 2, "transfers": 1, "fares": -0.5 * 5}
    school = {
        "riding": 4,
        "waiting": 1.25 * 3,
        "walking": 3 * 2,
        "transfers": 1,
        "fares": -0.5 * 10,
    }
    parts = {name: 100 * work[name] + 40 * school[name] for name in work}
    assert dict(found.parts.to_numpy()) == pytest.approx(
        parts | {"queueing": 0, "crowding": 0, "choice": 0}, abs=1e-6
    )
    money = found.money.set_index(["item", "user_class"])
    assert money["amount"]["riders' gain"].to_dict() == pytest.approx(
        {"work": 100 * sum(work.values()) * 12 / 60, "school": 40 * sum(school.values()) * 6 / 60}
    )
    assert money["per_year"]["revenue", ""] == pytest.approx(140 * 0.5 * 250)


def test_queueing_is_a_part_at_the_weight_of_waiting():
    before = scenario({"L": (10, 90, "A 10 B")}, [("A", "B", 1000)], give_up=60, wait_weight=2)
    found = te.diff(before, before.replace(capacity_factor=2), "boarding")
    delay = found.before.pairs["delay"].item()
    assert found.before.segments["load"].item() == pytest.approx(900)
    assert dict(found.parts.to_numpy())["queueing"] == pytest.approx(1000 * 2 * delay)
    assert found.parts["gain"].sum() == pytest.approx(found.gain)


def test_seats_for_all_gain_the_cost_of_standing():
    before = scenario(
        {"L": (10, 100, "A 30 B")}, [("A", "B", 700)], crowding_weight=1, wait_weight=2
    )
    sides = [before.replace(lines=before.lines.assign(seats=seats)) for seats in (40, 70)]
    parts = dict(te.diff(*sides).parts.to_numpy())
    assert (parts["crowding"], parts["choice"]) == pytest.approx((700 * 7.5, 0), abs=1e-4)


def test_the_command_takes_scenarios(cli, tmp_path):
    for name, side in zip("ab", new_demand(), strict=True):
        side.save(tmp_path / name)
    a, b, out = (tmp_path / name for name in ("a", "b", "out"))
    run = cli("diff", a, b, "--set", "value_of_time=6", "--annual-factor", 10, "--out", out)
    assert "In money an hour, the riders' gain is worth 200.00" in unwrapped(run.out)
    assert pd.read_csv(out / "money.csv")["per_year"][0] == pytest.approx(2000)
    assert pd.read_csv(out / "parts.csv")["gain"].sum() == pytest.approx(2000)
    te.solve(a).save(result := tmp_path / "result")
    for arguments, message in (
        ((a, result), "two of a kind"),
        ((a, tmp_path / "c"), "does not exist"),
        ((result, result, "--model", "logit"), "solved already"),
        ((result, result, "--set", "theta=1"), "changes scenarios"),
        ((a, b, "--annual-factor", -1), "above 0"),
        ((a, b, "--out", a), "holds a scenario"),
    ):
        run = cli("diff", *arguments)
        assert (run.status, message in run.err) == (2, True), run.err
    run = cli("diff", a, b, "--set", "capacity_factor=0.05")
    assert (run.status, "b: " in run.err) == (3, True)


def test_a_new_line_is_costed_and_the_old_ones_need_not_be():
    today = scenario({"old": (6, None, "A 30 B")}, [("A", "B", 100)], value_of_time=6)
    calls = {"line": "new", "stop": ["A", "B"], "minutes": [0, 12]}
    line = {"line": "new", "frequency": 10, "vehicle_capacity": 50, "fare": 0.5}
    costed = today.edit(lines=line | {"cost_per_hour": 40}, line_stops=calls)
    found = te.diff(today, costed)
    gain = 100 * (35 - 20) * 6 / 60
    assert found.money["amount"].tolist() == pytest.approx([gain, 50, -80, gain - 30])
    assert "the fleet by +2.0 vehicles" in unwrapped(found)
    uncosted = te.diff(today, today.edit(lines=line, line_stops=calls))
    assert uncosted.money["amount"].isna().tolist() == [False, False, True, True]
    assert "the service of new has no operating cost" in unwrapped(uncosted)
    with pytest.warns(te.TransiteqWarning, match="cannot use"):
        blind = te.diff(today, costed, "optimal-strategies")
    assert blind.money["amount"].tolist() == pytest.approx([200, -50, 50, -80, 120])


@pytest.mark.filterwarnings("ignore::transiteq.TransiteqWarning")
def test_a_zone_keeps_its_connector_and_the_change_is_mapped(tmp_path):
    stops = table(
        "stop name lat lon",
        ("A", "Alma", 50, 8),
        ("B", "", 50, 8.1),
        ("N", "", 50.015, 8),
        ("X", "", 50.05, 8),
    )
    zones = table("zone lat lon", ("home", 50.0081, 8), ("work", 50, 8.1), ("near", 50, 8))
    old, trips = {"old": (10, 100, "A 10 B")}, [("home", "work", 100), ("near", "work", 10)]
    before = scenario(old, trips, stops=stops[:2], zones=zones)
    after = scenario(old | {"new": (10, 100, "N 10 X")}, trips, stops=stops, zones=zones)
    assert "connectors to stops that both serve for 100 trips/h" in unwrapped(apart(before, after))
    found = te.diff(before, after)
    assert found.pairs["gain"].tolist() == pytest.approx([0, 0], abs=1e-6)
    with pytest.warns(te.TransiteqWarning) as given:
        te.diff(before.replace(), before.replace())
    assert len(given) == 1
    found.save(tmp_path, export="geojson")
    first = json.loads((tmp_path / "link_loads.geojson").read_text())["features"][0]
    assert first["geometry"]["coordinates"] == [[8, 50], [8.1, 50]]
    assert first["properties"]["from_name"] == "Alma"
    assert first["properties"]["load_after"] == pytest.approx(110)


def test_closing_braess_s_link_gains_each_driver_nine(cli, tmp_path):
    today = te.load_road("braess")
    today.replace(links=today.links.query("free_flow_time != 8")).save(tmp_path / "closed")
    run = cli("diff", "braess", tmp_path / "closed", "--out", tmp_path / "out")
    assert "Drivers gain 54.00 in units of time, 9.00 a trip" in unwrapped(run.out)
    assert sorted(pd.read_csv(tmp_path / "out" / "links.csv")["change"].round()) == [
        -2,
        -1,
        -1,
        1,
        1,
    ]
    with pytest.raises(te.InputError, match="two of a kind"):
        te.diff(te.solve_road(today), te.solve("fictitious-2"))


def paying_town():
    lines = {"main": (10, 500, "A 10 B"), "branch": (6, 500, "B 10 C")}
    town = scenario(lines, [("A", "B", 100), ("A", "C", 40)], value_of_time=12)
    return town.edit(lines={"line": ["main", "branch"], "fare": 1, "cost_per_hour": 100})


def test_a_net_that_leaves_out_stranded_riders_says_so():
    """Closing the branch saves 100 and loses 80 in fares, but 40 riders cannot travel."""
    found = te.diff(town := paying_town(), town.edit(lines={"line": "branch", "remove": True}))
    assert found.findings[1].startswith("40.0 trips/h lose their route")
    assert "+20.00, without the gain or loss of the trips that are left out" in found.findings[2]
    assert "trips/h that the gain leaves out" in found.to_html()
    assert "left out" not in unwrapped(te.diff(town, town.replace(frequency_factor=2)))


@pytest.mark.filterwarnings("ignore:optimal-strategies cannot use")
def test_the_sentence_on_money_adds_up_where_the_gain_has_no_fares():
    dearer = (town := paying_town()).edit(lines={"line": "main", "fare": 1.5})
    said = unwrapped(te.diff(town, dearer, "optimal-strategies"))
    assert "revenue by +70.00. Riders pay 70.00 more in fares" in said
    assert "The net is 0.00" in said


def test_diff_takes_html_as_solve_does(tmp_path):
    te.diff(*new_demand()).save(tmp_path, export="html")
    assert (tmp_path / "report.html").is_file()
