"""Write the packaged region `riverside`, a made-up town with a river and a plan for a metro.

    python scripts/make_riverside.py transiteq/examples/riverside

Money is in any currency, by the month in land use and by the trip in transport. Lengths are in km
and floorspace in m². The trips are those of a morning peak of two hours.
"""

import re
import sys
import tempfile
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

import transiteq as te

NOTE = """A made-up town for TRANUS: open a metro, and see rents and households follow.

Twelve zones lie on both banks of a river, which two bridges cross. Most jobs are on the west bank,
and the room to build is on the east. The periods 2030 and 2035 keep the buses of 2025. In
2030-metro a metro opens from Eastfield to the Centre, and 2035-metro shows how land use answers.

Lengths are in km, floorspace in square metres, and prices by the month. Trips are those of a
morning peak of two hours. No figure is an observation."""

SPACING = 2.5
GRID = [  # from the south; the river runs between the second and third columns
    ["Marsh", "Docks", "Ferry", "Orchard"],
    ["Westgate", "Centre", "Bankside", "Eastfield"],
    ["Hill", "College", "Mill", "Heath"],
]
NAMES = [name for row in GRID for name in row]
ZONES = [name.lower() for name in NAMES]

# By zone, in the order of GRID.
BASIC_JOBS = np.array([900, 3600, 400, 200, 1700, 11000, 1100, 300, 500, 2600, 1500, 200])
SHARES = {
    "services": [4, 7, 4, 3, 9, 33, 9, 6, 5, 11, 5, 4],
    "modest": [9, 13, 10, 6, 9, 10, 12, 9, 4, 6, 8, 4],
    "affluent": [4, 3, 4, 8, 11, 12, 7, 9, 16, 13, 4, 9],
}
PRICES = {
    "housing": np.array([7, 8, 7, 6, 10, 14, 9, 6.5, 11, 11, 7, 6]),
    "workspace": np.array([8, 9, 8, 7, 12, 18, 10, 8, 11, 13, 8, 7]),
}
BUILT = np.array([4, 2, 6, 11, 3, 1, 6, 13, 3, 2, 6, 11]) / 100  # in each period, of the base stock
INPUTS = [  # consumer, input, min, max, elasticity
    ("basic", "modest", 0.45, None, None),
    ("basic", "affluent", 0.3, None, None),
    ("basic", "workspace", 12, 40, 0.07),
    ("services", "modest", 0.5, None, None),
    ("services", "affluent", 0.2, None, None),
    ("services", "workspace", 10, 35, 0.07),
    ("modest", "services", 0.35, None, None),
    ("modest", "housing", 35, 110, 0.11),
    ("affluent", "services", 0.6, None, None),
    ("affluent", "housing", 55, 190, 0.08),
]
BUSES = {  # the zones called at, and the buses an hour
    "north": ("hill college mill heath", 8),
    "main": ("westgate centre bankside eastfield", 24),
    "west": ("hill westgate marsh docks", 8),
    "quay": ("college centre docks", 14),
    "east": ("mill bankside ferry orchard eastfield heath", 10),
}
METRO = ["centre", "bankside", "eastfield"]


def table(columns, rows):
    return pd.DataFrame(rows, columns=columns.split())


def land_use():
    made, induced = {"basic": BASIC_JOBS}, list(SHARES)
    takes = {(consumer, wanted): amount for consumer, wanted, amount, *_ in INPUTS}
    uses = np.array([[takes.get((consumer, n), 0) for consumer in induced] for n in induced])
    first = [takes.get(("basic", n), 0) * BASIC_JOBS.sum() for n in induced]
    for n, total in zip(induced, np.linalg.solve(np.eye(len(induced)) - uses, first), strict=True):
        made[n] = np.round(total * np.array(SHARES[n]) / sum(SHARES[n]))
        made[n][ZONES.index("centre")] += round(total - made[n].sum(), 2)
    for n, price in PRICES.items():
        each = [(c, a + (b - a) * np.exp(-d * price)) for c, m, a, b, d in INPUTS if m == n]
        made[n] = np.round(sum(made[consumer] * amount for consumer, amount in each), -2)

    activities, growth = [], []
    for n, amounts in made.items():
        columns = {"exogenous" if n == "basic" else "induced": np.round(amounts, 2)}
        if n in PRICES:
            columns |= {
                "price": PRICES[n],
                "value_added": PRICES[n],
                "min": amounts,
                "max": amounts,
            }
            built = np.round(amounts * BUILT, -2)
            growth.append(pd.DataFrame({"sector": n, "zone": ZONES, "min": built, "max": built}))
        activities.append(pd.DataFrame({"sector": n, "zone": ZONES, **columns}))
    growth.append(pd.DataFrame({"sector": ["basic"], "exogenous": 1500}))
    later = ("2030", "2035", "2030-metro", "2035-metro")
    return {
        "sectors": table(
            "sector name dispersion price_weight",
            [
                ("basic", "Basic jobs", None, None),
                ("services", "Service jobs", 0.008, 0.15),
                ("modest", "Modest households", 0.016, 0.4),
                ("affluent", "Affluent households", 0.01, 0.25),
                ("housing", "Housing", None, None),
                ("workspace", "Workspace", None, None),
            ],
        ),
        "inputs": table("consumer input min max elasticity", INPUTS),
        "activities": pd.concat(activities),
        "attractors": table("sector attracting", [(n, n) for n in induced]),
        "growth_attractors": table("sector attracting", [("basic", "basic")]),
        "increments": pd.concat([rows.assign(period=p) for p in later for rows in growth]),
    }


def both_ways(a, b, *rest):
    return [(a, b, *rest), (b, a, *rest)]


def network():
    links = [link for z in ZONES for link in both_ways(z, f"{z}-x", "access", 0.4, None, None)]
    for r, row in enumerate(GRID):
        for c, (a, b) in enumerate(pairwise(row)):
            if (r, c) != (0, 1):  # no bridge in the south
                ends = f"{a.lower()}-x", f"{b.lower()}-x"
                links += both_ways(*ends, "street", SPACING, 1700 if r == 1 else 1100, None)
    for column in zip(*GRID, strict=True):
        for a, b in pairwise(column):
            links += both_ways(f"{a.lower()}-x", f"{b.lower()}-x", "street", SPACING, 1200, None)
    for a, b in pairwise(METRO):
        links += both_ways(f"{a}-m", f"{b}-m", "tunnel", SPACING, None, "2030-metro")
    for z in METRO:
        links += both_ways(f"{z}-x", f"{z}-m", "stairs", 0.1, None, "2030-metro")

    routes, along = [], []
    lines = {k: ("bus", [f"{z}-x" for z in stops.split()], f) for k, (stops, f) in BUSES.items()}
    for route, (operator, nodes, often) in (
        lines | {"metro": ("metro", [f"{z}-m" for z in METRO], 15)}
    ).items():
        period = "2030-metro" if operator == "metro" else None
        name = "Metro" if period else f"{route.title()} bus"
        routes.append((route, name, operator, often, period))
        along += [(route, *link) for a, b in pairwise(nodes) for link in both_ways(a, b, period)]
    return {
        "links": table("from_node to_node link_type length capacity period", links),
        "routes": table("route name operator min_frequency period", routes),
        "route_links": table("route from_node to_node period", along),
    }


def transport():
    return {
        "modes": table("mode name max_paths", [("car", "Car", 3), ("public", "Public", 3)]),
        "operators": table(
            "operator name mode kind occupancy service_hours penalty boarding_fare cost_share "
            "fixed_cost cost_per_hour min_energy max_energy energy_slope energy_price",
            [
                ("car", "Car", "car", "private", 1.2, 2, 1, 0, 1, 2.5, 0, 0.06, 0.18, 0.07, 1.6),
                ("bus", "Bus", "public", "routes", 70, 2, 1.1, 1, 0, 0, 40, 0.35, 0.7, 0.07, 1.4),
                ("metro", "Metro", "public", "routes", 400, 2, 0.8, 1, 0, 0, 180, 4, 4, 0, 0.2),
                ("walk", "On foot", "public", "walk", 1, 2, 1.3, 0, 0, 0, 0, 0, 0, 0, 0),
            ],
        ),
        "administrators": table("administrator name", [("town", "The town")]),
        "link_types": table(
            "link_type administrator maintenance capacity_factor",
            [
                ("access", None, None, None),
                ("street", "town", 4, 2),
                ("tunnel", "town", 60, None),
                ("stairs", None, None, None),
            ],
        ),
        "link_operators": table(
            "link_type operator speed equivalent_vehicles cost_per_length maintenance",
            [
                ("access", "car", 15, 1, 0.1, 0),
                ("access", "walk", 4.5, 0, 0, 0),
                ("street", "car", 36, 1, 0.1, 0.005),
                ("street", "bus", 20, 2.5, 0.7, 0.05),
                ("street", "walk", 4.5, 0, 0, 0),
                ("tunnel", "metro", 42, 0, 2, 0.3),
                ("stairs", "walk", 4, 0, 0, 0),
            ],
        ),
        "categories": table(
            "category name value_of_time value_of_waiting min_rate max_rate elasticity "
            "car_availability",
            [
                ("modest", "Modest commuters", 7, 11, 0.6, 0.9, 0.04, 0.55),
                ("affluent", "Affluent commuters", 16, 24, 0.6, 0.9, 0.02, 0.95),
                ("errands", "Errands", 8, 12, 0.2, 1, 0.12, 0.75),
            ],
        ),
        "category_sectors": table(
            "category sector habitual time_factor volume_factor to_producer to_consumer",
            [
                ("modest", "modest", "yes", 30, 1, 0.05, 1),
                ("affluent", "affluent", "yes", 30, 1, 0.05, 1),
                ("errands", "services", "no", 50, 40, 1, 0.25),
            ],
        ),
    }


def main(folder):
    x, y = SPACING * np.indices((len(GRID), len(GRID[0])))[::-1].reshape(2, -1)
    periods = [
        ("2025", "The base year", None),
        ("2030", "Buses only", "2025"),
        ("2035", "Buses only", "2030"),
        ("2030-metro", "The metro opens", "2025"),
        ("2035-metro", "Land use answers", "2030-metro"),
    ]
    region = te.Region(
        pd.DataFrame({"zone": ZONES, "name": NAMES, "x": x, "y": y}),
        periods=table("period name previous", periods),
        walk_paths=True,
        land_use_smoothing=5,
        **land_use() | network() | transport(),
    )
    folder.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        region.save(scratch)
        for file in Path(scratch).iterdir():
            (folder / file.name).write_text(re.sub(r"\.0(?=[,\n])", "", file.read_text()))
    (folder / "README.txt").write_text(NOTE + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
