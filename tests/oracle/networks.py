"""Small networks with every feature, as lists of rows, for Hypothesis to draw."""

from itertools import pairwise, permutations

import pandas as pd
from hypothesis import strategies as st

import transiteq as te

STOPS = "ABCDE"


def transit_networks(*, supply=False):
    """Tables and settings. They are drawn from a seed, so that the simplest are not trivial."""
    return st.randoms(use_true_random=True).map(supplied_network if supply else transit_network)


def supplied_network(random):
    """With seats, crowding and time at the doors."""
    tables, settings = transit_network(random)
    for line in tables["lines"]:
        line["seats"] = random.choice([None, 8, 15, line["vehicle_capacity"] or 30])
        line["door_seconds"] = random.choice([None, None, 0, 5])
        line["layover"] = random.choice([None, 7])
    settings["crowding_weight"] = random.choice([0, 0.6, 1.3, 2])
    settings["door_seconds"] = random.choice([0, 1.5, 3])
    return tables, settings


def scenario_of(tables, settings):
    return te.Scenario(**{name: pd.DataFrame(rows) for name, rows in tables.items()}, **settings)


def transit_network(random):
    def number(low, high):
        return round(random.uniform(low, high), 3)

    def often(value, otherwise=None):
        return value if random.random() < 0.7 else otherwise

    def tastes():
        return {
            "theta": number(0.05, 0.6),
            "wait_weight": number(1, 3),
            "walk_weight": number(1, 2.5),
            "transfer_penalty": number(0.5, 6),
            "value_of_time": number(8, 40),
            "give_up": number(20, 60),
        }

    lines, calls = [], []
    for name in "pqrst"[: random.randint(3, 5)]:
        path = random.sample(STOPS, 5 if name == "p" else random.randint(2, 4))
        path += path[: random.choice([0, 0, 1, 2])] if len(path) > 2 else []  # a ring
        lines.append(
            {
                "line": name,
                "frequency": number(1, 12),
                "vehicle_capacity": random.choice([None, 20, 30, 45, 60, 80]),
                "fare": often(number(0.5, 2), 0),
                "boarding_penalty": often(number(0, 3)),
                "time_weight": often(number(0.7, 1.3)),
            }
        )
        calls += [
            {
                "line": name,
                "stop": stop,
                "minutes": number(2, 9) if i else 0,
                "dwell": often(number(0, 1.5)),
                "fare": often(number(0, 0.3)) if i else 0,
                "can_board": i == 0 or random.random() < 0.9,
                "can_alight": i >= len(path) - 1 or random.random() < 0.9,
            }
            for i, stop in enumerate(path)
        ]
    tables = {
        "lines": lines,
        "line_stops": calls,
        "walks": [
            {"from_stop": start, "to_stop": end, "minutes": number(3, 12)}
            for start, end in pairwise(random.sample(STOPS, 3))
        ],
        "stops": [
            {
                "stop": stop,
                "transfer_penalty": often(number(0, 2)),
                "transfer_minutes": random.choice([0, number(0, 3), number(0, 3), float("inf")]),
            }
            for stop in STOPS
        ],
    }
    ends = list(STOPS)
    if random.random() < 0.5:
        ends = [stop.lower() for stop in STOPS]
        tables["connectors"] = [
            {"zone": zone, "stop": stop, "minutes": number(1, 4) if zone == stop.lower() else 14}
            for zone in ends
            for stop in sorted({zone.upper(), random.choice(STOPS)})
        ]
    riders = [{}]
    if random.random() < 0.7:
        riders = [{"user_class": name} for name in ("work", "school")]
        tables["classes"] = [
            rider | {name: often(value) for name, value in tastes().items()} for rider in riders
        ]
    tables["demand"] = [
        {"origin": origin, "destination": destination, "trips": number(5, 90), **rider}
        for origin, destination in permutations(ends, 2)
        for rider in riders
    ]
    settings = tastes() | {
        "alpha": number(0.4, 1),
        "demand_factor": number(0.5, 2),
        "transfer_discount": number(0.2, 1),
        "path_size": random.choice([0, number(0.5, 1.5)]),
        "max_routes": 4,
        "long_headway": random.choice([None, number(8, 20)]),
        "long_headway_factor": number(0.1, 0.6),
    }
    return tables, settings
