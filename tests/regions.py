"""Small regions whose answers can be worked out by hand, and helpers for all tests of regions."""

import re
import shutil
import warnings
from functools import cache
from pathlib import Path

import pandas as pd

import transiteq as te


def table(columns, *rows):
    return pd.DataFrame(rows, columns=columns.split())


def solved(region, *arguments, **options):
    """A run, without its remarks."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", te.TransiteqWarning)
        return te.solve_region(region, *arguments, **options)


@cache
def riverside():
    return solved("riverside")


def cells(result, column):
    """A column of the land use, by sector and zone."""
    return result.table("land_use").set_index(["sector", "zone"])[column]


def edited(region, name, rows, /, **values):
    """With new values in the rows of a table that the query ``rows`` picks."""
    frame = region.table(name)
    chosen = frame.eval(rows)
    assert chosen.any()
    for column, value in values.items():
        frame.loc[chosen, column] = value
    return region.replace(**{name: frame})


def two_zones(**changes):
    """100 jobs in zone a employ a household each, and each household rents land where it lives."""
    costs = [("homes", i, j, 10 + 20 * (i != j), 1 + 2 * (i != j)) for i in "ab" for j in "ab"]
    parts = {
        "sectors": table(
            "sector dispersion price_weight", ("jobs", 0, 0), ("homes", 0.05, 0.5), ("land", 0, 0)
        ),
        "inputs": table(
            "consumer input min max elasticity",
            ("jobs", "homes", 1, 0, 0),
            ("homes", "land", 1, 3, 0.1),
        ),
        "activities": table(
            "sector zone exogenous induced price value_added min max",
            ("jobs", "a", 100, 0, 0, 0, None, None),
            ("homes", "a", 0, 60, 0, 0, None, None),
            ("homes", "b", 0, 40, 0, 0, None, None),
            ("land", "a", 0, 90, 12, 12, 90, 90),
            ("land", "b", 0, 80, 7, 7, 80, 80),
        ),
        "costs": table("sector consumer_zone producer_zone disutility money", *costs),
    }
    return te.Region(pd.DataFrame({"zone": ["a", "b"]}), **parts | changes)


def later(region, *increments, columns="sector zone exogenous", **changes):
    """With a second period, `next`."""
    periods = table("period previous", ("base", ""), ("next", "base"))
    if increments:
        changes["increments"] = table(columns, *increments).assign(period="next")
    return region.replace(periods=periods, **changes)


def corridor(**changes):
    """A bus of 100 places an hour runs from stop 1 by 2 to 3, beside a road. Zones are a, b, c."""
    ways = [("1", "2", "road", 6), ("2", "3", "road", 3)]
    ways += [
        (x, y, "access", 0.5) for z, n in zip("abc", "123", strict=True) for x, y in (z + n, n + z)
    ]
    parts = {
        "modes": table("mode", ("car",), ("public",)),
        "operators": table(
            "operator mode kind occupancy boarding_fare cost_share cost_per_hour",
            ("car", "car", "private", 2, 0, 1, 6),
            ("bus", "public", "routes", 25, 1.5, 0, 40),
            ("foot", "public", "walk", 1, 0, 0, 0),
        ),
        "routes": table("route operator min_frequency", ("line", "bus", 4)),
        "route_links": table("route from_node to_node", ("line", "1", "2"), ("line", "2", "3")),
        "link_types": table("link_type", ("road",), ("access",)),
        "link_operators": table(
            "link_type operator speed",
            *[("road", "car", 60), ("road", "bus", 30), ("road", "foot", 5)],
            *[("access", "car", 30), ("access", "foot", 5)],
        ),
        "links": table("from_node to_node link_type length", *ways),
        "categories": table("category value_of_time value_of_waiting", ("all", 10, 20)),
        "given_trips": table("category origin destination trips", ("all", "a", "c", 40)),
    }
    return te.Region(pd.DataFrame({"zone": list("abc")}), **parts | changes)


TRANUS = Path(__file__).parent / "tranus"


def grid(folder, *edits):
    """Write the made-up TRANUS project. An edit is a kind of file, a pattern and its new text."""
    shutil.copytree(TRANUS / "grid", folder, dirs_exist_ok=True)
    for path in list(folder.glob("20A/*")):
        shutil.copy(path, folder / "25A" / path.name.replace("20A", "25A"))
    for kind, old, new in edits:
        for path in folder.rglob(f"*{kind}"):
            text, found = re.subn(old, new, path.read_text(), flags=re.MULTILINE)
            assert found, (path, old)
            path.write_text(text)
    return folder
