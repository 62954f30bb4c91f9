"""What riders and travellers gain, against calculations by hand."""

import pytest

import transiteq as te
from tests.cases import scenario
from tests.regions import corridor, solved, table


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
