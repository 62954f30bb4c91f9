"""What riders and travellers gain, against calculations by hand."""

import pytest

import transiteq as te
from tests.cases import scenario, unwrapped
from tests.regions import cells, corridor, edited, later, solved, table, two_zones


def test_riders_gain_by_the_mean_of_the_two_sides_trips():
    before = scenario({"e": (6, None, "A 20 B 10 C")}, [("A", "B", 100), ("B", "C", 70)])
    after = scenario({"e": (6, None, "A 12 B 13 C")}, [("A", "B", 160), ("B", "C", 30)])
    found = te.diff(te.solve(before), te.solve(after))
    assert found.pairs["gain"].tolist() == pytest.approx([130 * 8, 50 * -3])
    assert found.gains["trips"].tolist() == pytest.approx([130, 50])


def by_bus(trips, **changes):
    return corridor(
        given_trips=table(
            "category origin destination mode trips", ("all", "a", "c", "public", trips)
        ),
        modes=table("mode max_paths", ("car", 1), ("public", 1)),
        category_modes=table("category mode", ("all", "public")),
    ).replace(**changes)


def test_travellers_gain_by_the_mean_of_the_two_sides_trips():
    found = te.diff(solved(by_bus(10)), solved(by_bus(18, fare_factor=0)))
    assert found.gain == pytest.approx(14 * 1.5, rel=1e-5)


def test_a_fare_rise_costs_those_without_a_car_what_they_pay(tmp_path):
    """Two buses share the riders, and a car that they do not have would be far cheaper."""
    region = corridor(
        routes=table("route operator min_frequency", ("line", "bus", 4), ("other", "bus", 6)),
        route_links=table(
            "route from_node to_node", *[(r, *n) for r in ("line", "other") for n in ("12", "23")]
        ),
        categories=table(
            "category value_of_time value_of_waiting car_availability", ("all", 10, 20, 0)
        ),
        given_trips=table("category origin destination trips", ("all", "a", "c", 10)),
        list_paths=True,
    )
    before, after = solved(region), solved(region.replace(fare_factor=1.2))
    assert (before.table("path_choice").query("mode == 'public'")["share"] > 0.1).sum() > 1
    after.save(tmp_path, report=False)
    found = te.diff(before, tmp_path)
    income = found.table("operator_accounts")["income_change"].sum()
    assert income == pytest.approx(10 * 0.3, rel=0.05)
    assert found.gain == pytest.approx(-income, rel=0.01)
    assert "also differ" not in unwrapped(found)


def test_a_new_road_is_worth_nothing_to_those_without_a_car():
    def run(share, speeds):
        who = table(
            "category value_of_time value_of_waiting car_availability", ("all", 10, 20, share)
        )
        trips = table("category origin destination trips", ("all", "a", "c", 10))
        return solved(corridor(categories=who, given_trips=trips, link_operators=speeds))

    speeds = corridor().table("link_operators")
    closed = speeds.query("operator != 'car' or link_type != 'road'")
    gains = [te.diff(run(share, closed), run(share, speeds)).gain for share in (0, 0.25, 1)]
    assert gains[2] > 10
    assert gains[:2] == pytest.approx([0, gains[2] / 4], abs=1e-3)


def test_a_region_s_tastes_and_assumptions_are_pointed_out():
    other = edited(by_bus(10, searches=2), "categories", "category == 'all'", value_of_time=12)
    said = unwrapped(te.diff(solved(by_bus(10)), solved(other)))
    assert "also differ in searches and tastes (value_of_time of category all)" in said


def test_households_gain_from_the_homes_that_lower_their_rent():
    more = later(two_zones(), ("land", "a", 6, 6), columns="sector zone min max")
    before, after = solved(later(two_zones()))["next"], solved(more)["next"]
    fall = (cells(before, "price") - cells(after, "price"))["land"]
    assert fall["a"] > 0.1
    found = te.diff(before, after)
    assert found.land_use_gain == pytest.approx(93 * fall["a"] + 80 * fall["b"])
    owners = found.table("land_use_gains")["rent_change"].sum()
    assert owners == pytest.approx(-96 * fall["a"] - 80 * fall["b"])
    assert found.findings[0].startswith("Households and firms gain")
