"""Seeded random networks with the features that trouble solvers."""

import numpy as np
import pandas as pd

import transiteq as te
from transiteq.comparisons.studies._random import random_tables


def with_a_stop_for_each_direction(tables):
    """Every other line calls across the street, a minute's walk away."""
    calls = tables["line_stops"]
    across = calls["line"].str[1:].astype(int) % 2 == 1
    crossings = [
        (*ends, 1)
        for stop in calls["stop"][across].unique()
        for ends in ((stop, f"{stop}'"), (f"{stop}'", stop))
    ]
    walks = pd.DataFrame(crossings, columns=tables["walks"].columns)
    return tables | {
        "line_stops": calls.assign(stop=calls["stop"].mask(across, calls["stop"] + "'")),
        "walks": pd.concat([tables["walks"], walks], ignore_index=True),
    }


def random_scenario(seed, size=None, **settings):
    """θ from 0.02 to 2, and demand that takes the fullest frequent line to 0.8-3 of capacity."""
    rng = np.random.default_rng([seed, 1])
    defaults = {
        "theta": float(np.exp(rng.uniform(np.log(0.02), np.log(2)))),
        "give_up": rng.choice([30, 60, 90]),
        "transfer_penalty": rng.choice([0, 5]),
        "wait_weight": rng.choice([1, 1.5, 2]),
    }
    scenario = te.Scenario(
        **random_tables(seed, size), name=f"random-{seed}", **defaults | settings
    )
    segments = te.solve(scenario.replace(demand_factor=1e-6), "store-and-forward").segments
    frequent = segments[segments["effective_frequency"] > 1]
    fullest = max(frequent["occupancy"].max(), 1e-9) if len(frequent) else 1e-6
    return scenario.replace(demand_factor=1e-6 * rng.uniform(0.8, 3) / fullest)


def with_supply(scenario, seed=0, **settings):
    """Seats from none to all, layovers, crowding of 0.2 to 2, and 1 to 4 seconds at the doors."""
    rng, lines = np.random.default_rng([seed, 2]), scenario.lines
    seats = lines["vehicle_capacity"] * rng.choice([0, 0.2, 0.4, 0.7, 1], len(lines))
    chosen = {"crowding_weight": rng.uniform(0.2, 2), "door_seconds": rng.uniform(1, 4)}
    lines = lines.assign(seats=seats, layover=rng.choice([0, 5], len(lines)))
    return scenario.replace(lines=lines, **chosen | settings)


def with_classes(scenario):
    """Two classes that differ in every taste, on lines with fares, modes, preferences and dwell."""
    rng, lines, calls = np.random.default_rng(0), scenario.lines, scenario.line_stops
    demand = scenario.demand.assign(trips=lambda table: table["trips"] / 2)
    later = calls["line"].duplicated()
    stops = pd.DataFrame({"stop": calls["stop"].unique()})
    return scenario.replace(
        lines=lines.assign(
            mode=rng.choice(["bus", "rail"], len(lines)),
            fare=rng.choice([1, 2.5], len(lines)),
            boarding_penalty=rng.choice([0, 2], len(lines)),
            time_weight=rng.choice([0.8, 1], len(lines)),
        ),
        line_stops=calls.assign(fare=0.1 * later, dwell=rng.choice([0, 0.5], len(calls))),
        stops=stops.assign(
            transfer_minutes=rng.choice([0, 2, np.inf], len(stops), p=[0.5, 0.4, 0.1])
        ),
        demand=pd.concat([demand.assign(user_class=name) for name in ("work", "school")]),
        classes=pd.DataFrame(
            {
                "user_class": ["work", "school"],
                "theta": [0.3, 0.15],
                "wait_weight": [2.5, 1.2],
                "walk_weight": [2, None],
                "transfer_penalty": [6, 1],
                "value_of_time": [20, 6],
                "give_up": [None, 45],
            }
        ),
        transfer_discount=0.5,
    )
