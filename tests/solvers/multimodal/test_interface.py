"""What each category pays, and how that returns to land use, worked out by hand."""

from math import exp

import pandas as pd
import pytest

from tests.regions import corridor, solved, table

ONE_PATH = table("mode max_paths", ("car", 1), ("public", 1))
VALUES = table("category value_of_time value_of_waiting", ("poor", 4, 9), ("rich", 25, 31))


def test_each_category_has_its_own_values_of_time_and_of_waiting():
    given = table("category trips", ("poor", 3), ("rich", 5)).assign(origin="a", destination="c")
    result = solved(corridor(modes=ONE_PATH, categories=VALUES, given_trips=given))["base"]
    trips = result.table("trips").query("origin == 'a' and destination == 'c'")
    driving, riding = 1 / 30 + 9 / 60, 1 / 5 + 9 / 30
    costs = {
        category: [time * driving + 6 * driving / 2, time * riding + 1.5 + waiting / 8]
        for category, time, waiting in VALUES.to_numpy()
    }
    assert trips["disutility"].tolist() == pytest.approx(costs["poor"] + costs["rich"])
    car, public = costs["rich"]
    by_bus = 5 / (1 + exp(3 * (public - car) / car))
    assert trips["trips"].iloc[-1] == pytest.approx(by_bus)


def test_a_zones_own_cost_is_its_share_of_the_cost_to_its_nearest_neighbour():
    links = corridor().table("links")
    back = links.rename(columns={"from_node": "to_node", "to_node": "from_node"})
    region = corridor(
        links=pd.concat([links, back.query("link_type == 'road'")]),
        modes=ONE_PATH,
        categories=VALUES,
        category_modes=table("category mode", ("poor", "car"), ("rich", "car")),
        given_trips=None,
        sectors=table("sector dispersion", ("jobs", 0), ("homes", 0.1)),
        inputs=table("consumer input min", ("jobs", "homes", 1)),
        activities=table(
            "sector zone exogenous induced",
            ("jobs", "a", 60, 0),
            *[("homes", zone, 0, 20) for zone in "abc"],
        ),
        category_sectors=table(
            "category sector volume_factor to_producer to_consumer", ("rich", "homes", 2, 0.5, 1)
        ),
    ).replace(zones=table("zone intrazonal", ("a", 0.2), ("b", 0.5), ("c", 0.9)))
    costs = solved(region)["base"].table("sector_costs").query("consumer_zone == producer_zone")
    hours = [share * (1 / 30 + km / 60) for share, km in ((0.2, 6), (0.5, 3), (0.9, 3))]
    assert costs["disutility"].tolist() == pytest.approx([2 * 1.5 * (25 + 3) * h for h in hours])
    assert costs["money"].tolist() == pytest.approx([2 * 1.5 * 3 * h for h in hours])
