"""The transport model, against answers worked out by hand and between its solvers."""

from math import acosh, cosh, exp, log

import numpy as np
import pandas as pd
import pytest

import transiteq as te
from tests.regions import corridor, edited, riverside, solved, table
from transiteq._threads import threads
from transiteq.solvers.multimodal import _loading
from transiteq.solvers.multimodal._queues import poisson_wait

CAR_HOURS = 1 / 30 + 9 / 60
CAR = 10 * CAR_HOURS + 6 * CAR_HOURS / 2


def one(region, *arguments):
    return solved(region, *arguments)["base"]


def riding(*trips, **changes):
    """Trips that have no car."""
    given = table("origin destination trips", *trips).assign(category="all", mode="public")
    return corridor(given_trips=given, **changes)


def bus(result):
    return result.table("legs").query("route == 'line'")


def a_to_c(result, name="trips"):
    return result.table(name).query("origin == 'a' and destination == 'c'")


def test_costs_and_mode_shares_by_hand():
    result = one(corridor(modes=table("mode max_paths constant", ("car", 1, 4), ("public", 1, 0))))
    public = 10 * (1 / 5 + 9 / 30) + 1.5 + 20 * bus(result)["wait"].iloc[0]
    assert a_to_c(result)["disutility"].tolist() == pytest.approx([CAR, public])
    weights = np.exp(-3 * np.array([CAR + 4, public]) / (CAR + 4))
    assert a_to_c(result)["trips"].tolist() == pytest.approx(40 * weights / weights.sum())
    composite = -(CAR + 4) * log(1 - np.prod(1 - weights)) / 3
    assert a_to_c(result, "pairs")["disutility"].item() == pytest.approx(composite)
    assert bus(result)["wait"].tolist() == pytest.approx([1 / 8, 1 / 8], rel=1e-4)


def test_those_without_a_car_go_by_the_public_mode():
    free = a_to_c(one(corridor()))["trips"].iloc[0]
    region = edited(corridor(), "categories", "category == 'all'", car_availability=0.75)
    assert a_to_c(one(region))["trips"].tolist() == pytest.approx(
        [0.75 * free, 40 - 0.75 * free], rel=1e-4
    )


def test_the_speed_curve_passes_through_its_two_points():
    for vehicles, speed in (
        (100, 30),
        (200, 6),
        (150, 60 / cosh(acosh(2) * 1.5 ** (log(acosh(10) / acosh(2)) / log(2)))),
    ):
        given = table(
            "category origin destination mode trips", ("all", "b", "c", "car", 2 * vehicles - 8)
        )
        region = edited(
            corridor(given_trips=given), "links", "to_node == '3' and length == 3", capacity=100
        )
        links = one(region).links.set_index(["from_node", "to_node"])
        assert links.loc[("2", "3"), ["flow", "speed"]].tolist() == pytest.approx([vehicles, speed])
        queued, before = links.loc[("2", "3"), "queued_vehicles"], links["spillback"]
        assert before["b", "2"] + before["1", "2"] == pytest.approx(queued)


def test_the_programs_queue():
    """Minutes, for 10 buses an hour with 60 free places each."""
    ratios = np.array([0.7, 0.9, 1.0, 1.5, 2.0])
    minutes = 60 * poisson_wait(60 * ratios, np.full(5, 60.0), np.full(5, 10.0))
    assert minutes == pytest.approx([0.005, 0.06, 0.14, 2.2, 7.7], rel=0.1)


def test_the_three_waits_on_an_overloaded_bus():
    legs = {
        w: bus(one(riding(("a", "c", 300), wait=w, walk_paths=True)))
        for w in ("tranus", "queue", "strict")
    }
    assert legs["tranus"]["load"].iloc[0] > 150
    rho = legs["queue"]["occupancy"].iloc[0]
    assert legs["queue"]["delay"].iloc[0] == pytest.approx(sum(rho**k for k in range(1, 11)) / 4)
    assert legs["strict"]["load"].max() == pytest.approx(100, rel=1e-9)


def test_a_wait_that_nobody_would_bear_is_bounded_and_said():
    with pytest.warns(te.TransiteqWarning, match=r"up to 10,000.0 hours.* Nobody would"):
        te.solve_region(riding(("a", "c", 3000), wait="queue", modes=SINGLE))


def test_where_the_wait_jumps_across_every_equilibrium_it_becomes_a_ramp():
    with pytest.warns(te.TransiteqWarning, match="2030.*a ramp 1% wide"):
        run = te.solve_region(
            te.load_region("riverside", demand_factor=2.1, path_ties="rows", calibrate_on="empty")
        )
    assert [run[p].summary["steps"]["transport"]["ramp"] for p in ("2025", "2030")] == [0, 0.01]


def test_under_the_strict_wait_only_boarders_pay():
    alone, crowded = (
        one(riding(("a", "c", 50), ("b", "c", trips), wait="strict", walk_paths=True))
        for trips in (1, 300)
    )
    assert bus(crowded)["load"].iloc[1] == pytest.approx(100)
    assert bus(crowded)["delay"].tolist() == [
        pytest.approx(0, abs=1e-9),
        pytest.approx(0.5, abs=0.49),
    ]
    costs = (
        crowded.table("trips")
        .query("mode == 'public'")
        .set_index(["origin", "destination"])["disutility"]
    )
    before = (
        alone.table("trips")
        .query("mode == 'public'")
        .set_index(["origin", "destination"])["disutility"]
    )
    assert costs["b", "c"] > 1.2 * before["b", "c"]
    assert costs["a", "b"] == pytest.approx(before["a", "b"])


def test_captives_that_cannot_fit_name_the_leg_and_the_remedy():
    region = riding(
        ("a", "c", 300), wait="strict", modes=table("mode max_paths", ("car", 1), ("public", 1))
    )
    with pytest.raises(te.NoSolutionError, match=r"line on link 1 → 2.* 100 places.*walk_paths"):
        te.solve_region(region)
    assert bus(one(region.replace(walk_paths=True)))["load"].max() == pytest.approx(100)
    with pytest.raises(te.InputError, match="default solver"):
        te.solve_region(region, "tranus")


SINGLE = table("mode max_paths", ("car", 1), ("public", 1))


@pytest.mark.parametrize(
    ("values", "frequency"),
    [
        ({"max_frequency": 20}, 300 / 25),
        ({"max_frequency": 20, "target_occupancy": 0.8}, 15),
        ({"max_frequency": 10}, 10),
        ({"max_frequency": 20, "fleet": 1.5}, 1.5 / (9 / 30)),
        ({"max_frequency": 20, "min_frequency": 0}, 12),
    ],
)
def test_frequencies_follow_demand(values, frequency):
    region = edited(riding(("a", "c", 300), modes=SINGLE), "routes", "route == 'line'", **values)
    assert one(region).routes["frequency"].item() == pytest.approx(frequency)


def test_an_operator_without_routes_runs_as_often_as_demand_needs():
    region = riding(("a", "c", 300), modes=SINGLE, routes=None, route_links=None, **NO_ROUTES)
    for needed, wait in ((False, 0.1), (True, 0.1 + 0.5 / 12)):
        legs = one(region.replace(needed_frequency=needed)).table("legs").query("operator == 'bus'")
        assert legs[["wait", "vehicles"]].to_numpy() == pytest.approx(np.tile([wait, 12], (2, 1)))


NO_ROUTES = {
    "operators": corridor().table("operators").replace("routes", "public").assign(min_wait=0.1)
}


def test_turns():
    turn = table("from_node via_node to_node delay", ("1", "2", "3", 0.05))
    assert a_to_c(one(corridor(turns=turn)))["disutility"].iloc[0] == pytest.approx(CAR + 0.5)
    with pytest.warns(te.TransiteqWarning, match="Not assigned: 7.00 trips"):
        result = te.solve_region(
            corridor(
                turns=turn.assign(banned="yes"),
                modes=SINGLE,
                given_trips=table(
                    "category origin destination mode trips",
                    ("all", "a", "c", "car", 7),
                    ("all", "a", "c", "public", 10),
                ),
            )
        )["base"]
    assert a_to_c(result)["mode"].tolist() == ["public"]


def test_transfer_fares_and_bans():
    routes = table(
        "route operator min_frequency scheduled", ("line", "bus", 4, "yes"), ("on", "bus", 4, "yes")
    )
    along = table("route from_node to_node", ("line", "1", "2"), ("on", "2", "3"))
    region = riding(("a", "c", 1), routes=routes, route_links=along, modes=SINGLE)

    def money(**transfer):
        rule = pd.DataFrame([{"from_operator": "bus", "to_operator": "bus", **transfer}])
        return one(region.replace(transfers=rule)).table("user_accounts")["money"].sum()

    assert money(fare=1.5) == pytest.approx(3)
    assert money(fare=0.25) == pytest.approx(1.75)
    assert money(forbidden="yes") == pytest.approx(1.5)  # the rest is on foot


def test_overlap_is_counted_and_charged():
    result = one(
        riding(
            ("a", "c", 1), list_paths=True, modes=table("mode overlap", ("car", 9), ("public", 9))
        )
    )
    steps = a_to_c(result, "paths").query("mode == 'public'")
    assert steps["path"].max() > 1
    key = ["from_node", "to_node", "operator"]
    assert steps["overlap"].tolist() == steps.groupby(key)["path"].transform("size").tolist()
    first = steps.query("path == 1")
    hours = np.array([0.1, 0.2, 0.1, 0.1])
    cost = 10 * hours @ first["overlap"] + 1.5 + 20 * bus(result)["wait"].iloc[0]
    assert a_to_c(result, "path_choice").query("mode == 'public'")["cost"].iloc[0] == pytest.approx(
        cost
    )


def test_accounts_by_hand():
    given = table(
        "category origin destination mode trips",
        ("all", "a", "c", "car", 10),
        ("all", "a", "c", "public", 20),
    )
    region = corridor(
        given_trips=given,
        modes=SINGLE,
        administrators=table("administrator", ("city",)),
        link_types=table(
            "link_type administrator maintenance", ("road", "city", 2), ("access", None, 0)
        ),
    )
    region = edited(
        region,
        "link_operators",
        "link_type == 'road' and operator == 'car'",
        toll=0.1,
        maintenance=0.01,
    )
    region = edited(
        region,
        "operators",
        "operator == 'bus'",
        fixed_cost=3,
        min_energy=0.5,
        max_energy=0.5,
        energy_price=2,
    )
    result = one(region)
    line = result.table("operator_accounts").set_index("operator").loc["bus"]
    running = 4 * (0.3 * 40 + 9 * 0.5 * 2)
    assert line[["income", "running_cost", "fixed_cost", "balance"]].tolist() == pytest.approx(
        [30, running, 12, 18 - running]
    )
    city = result.table("administrator_accounts").iloc[0]
    assert city[["tolls", "maintenance"]].tolist() == pytest.approx(
        [5 * 9 * 0.1, 9 * (2 + 5 * 0.01)]
    )
    users = result.table("user_accounts")
    assert users["money"].tolist() == pytest.approx([5 * (6 * CAR_HOURS + 0.9), 30])
    assert users["travel_hours"].tolist() == pytest.approx([10 * CAR_HOURS, 20 * 0.5])


def test_a_negative_cost_is_refused():
    with pytest.raises(te.InputError, match=r"less than nothing.*constants"):
        te.solve_region(corridor(modes=table("mode constant", ("car", -50), ("public", 0))))


def test_trips_are_elastic_and_flows_come_from_the_sectors():
    result = riverside()["2025"]
    pair = result.pairs.set_index(["category", "origin", "destination"]).loc[
        "modest", "mill", "centre"
    ]
    flows = result.table("flows").set_index(["sector", "consumer_zone", "producer_zone"])["flow"]
    assert pair["flow"] == pytest.approx(
        flows["modest", "centre", "mill"] + 0.05 * flows["modest", "mill", "centre"]
    )
    rate = 0.6 * exp(-0.04 * pair["disutility"] / 150) + 0.3 * exp(-0.04 * pair["disutility"])
    assert pair["trips"] == pytest.approx(pair["flow"] * rate)
    assert 0 < pair["suppressed"] < 0.05 * pair["trips"]


def busy():
    """Riverside with what it lacks: returns, constants, variable frequencies and transfer fares."""
    region = te.load_region("riverside", demand_factor=1.3)
    region = edited(region, "operators", "operator == 'car'", consolidation=0.7)
    region = region.replace(
        operators=region.table("operators").assign(empty_returns=["yes", "", "", ""])
    )
    region = edited(region, "routes", "route == 'east'", max_frequency=16, target_occupancy=0.5)
    tastes = table(
        "category operator penalty fare_factor constant", ("affluent", "bus", 1.3, 0.5, 0.4)
    )
    return region.replace(
        category_operators=tastes, category_modes=table("category mode", ("errands", "car"))
    )


@pytest.mark.parametrize(
    "settings", [{}, {"wait": "queue", "composite": "published", "transport_smoothing": 4}]
)
def test_the_published_iteration_agrees(settings):
    comparison = te.compare_region(busy().replace(**settings), solvers=["anderson", "tranus"])
    assert set(comparison.periods["status"]) == {"converged"}
    assert comparison.agreement[["induced", "price", "load", "wait"]].max().max() < 1e-6
    cars = comparison["anderson"]["2025"].table("legs").query("operator == 'car'")
    assert cars["vehicles"].sum() > 1.3 * cars["load"].sum() / 1.2  # many return empty


def test_a_second_search_is_on_loaded_speeds():
    first, second = (solved(busy().replace(searches=n, list_paths=True))["2035"] for n in (1, 2))
    assert not first.table("paths").equals(second.table("paths"))


def test_results_do_not_depend_on_threads(monkeypatch):
    monkeypatch.setattr(_loading, "_THREADED_STEPS", 0)
    runs = []
    for count in (1, 3):
        with threads(count):
            runs.append(solved(busy()).table("legs"))
    pd.testing.assert_frame_equal(*runs, check_exact=True)


def test_the_least_wait_holds_for_every_kind_of_operator():
    region = edited(corridor(), "operators", "operator == 'car'", min_wait=0.25)
    assert a_to_c(one(region))["disutility"].iloc[0] == pytest.approx(CAR + 20 * 0.25)


def test_branches_that_merge_beyond_their_places_are_named():
    links = table(
        "from_node to_node link_type length", ("4", "2", "road", 6), ("b", "4", "access", 1)
    )
    region = riding(
        ("a", "c", 90),
        ("b", "c", 90),
        wait="strict",
        modes=SINGLE,
        links=pd.concat([corridor().table("links").query("from_node != 'b'"), links]),
        route_links=table("from_node to_node", ("1", "2"), ("4", "2"), ("2", "3")).assign(
            route="line"
        ),
    )
    with pytest.raises(te.NoSolutionError, match=r"2 → 3.* 180 passengers are already on board"):
        te.solve_region(region)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"route_links": None}, "Route line runs on no link"),
        ({"operators": corridor().table("operators").drop(columns="occupancy")}, "hold one"),
        ({"given_trips": corridor().demand.assign(destination="a")}, "40.00 given trips that stay"),
    ],
)
def test_doubtful_input_is_pointed_out(changes, words):
    with pytest.warns(te.TransiteqWarning, match=words):
        te.solve_region(corridor(**changes))
