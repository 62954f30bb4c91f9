"""The peaks that can be worked by hand. Slices are 15 minutes, and every line runs 10 an hour."""

import pandas as pd

from tests.cases import scenario


def profile(*spells):
    """Each spell is (start, end, factor), or (start, end, origin, destination, trips an hour)."""
    more = ["factor"] if len(spells[0]) == 3 else ["origin", "destination", "trips"]
    return pd.DataFrame(spells, columns=["start", "end", *more])


SHOULDERS = profile(("07:00", "07:30", 0.5), ("07:30", "08:30", 1), ("08:30", "09:00", 0.5))
ONE_SLICE = profile(("07:00", "07:15", 1))


def _case(lines, demand, spells, **settings):
    return scenario(lines, demand, profile=spells, slice_minutes=15, **settings)


def triangle(**settings):
    spells = profile(("07:00", "07:30", 1.5), ("07:30", "08:00", 0.5))
    return _case({"1": (10, 50, "A 15 B")}, [("A", "B", 500)], spells, **settings)


def closed_stop(**settings):
    spells = profile(("07:00", "07:15", "A", "C", 1000), ("07:15", "07:30", "B", "C", 400))
    demand = [("A", "C", 1), ("B", "C", 1)]
    return _case({"1": (10, 50, "A 15 B 15 C")}, demand, spells, **settings)


def mingling(**settings):
    lines = {"small": (10, 20, "A 10 B"), "large": (10, 100, "A 10 B")}
    return _case(lines, [("A", "B", 800)], ONE_SLICE, **settings)


def choice(**settings):
    lines = {"direct": (10, 50, "A 10 C"), "1": (10, 500, "A 6 B"), "2": (10, 500, "B 6 C")}
    return _case(lines, [("A", "C", 1500)], ONE_SLICE, **settings)


BY_HAND = [triangle, closed_stop, mingling, choice]
