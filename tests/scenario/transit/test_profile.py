"""profile.csv: what it means, and what it may not hold."""

import datetime

import pandas as pd
import pytest

import transiteq as te
from tests.cases import scenario
from tests.peaks import profile

PAIR = ["start", "end", "origin", "destination", "user_class", "trips"]


def base(**more):
    demand = [("A", "B", 60), ("A", "C", 120), ("B", "C", 0)]
    return scenario({"1": (60, None, "A 1 B 1 C")}, demand, **more)


def with_classes():
    demand = pd.DataFrame({"origin": "A", "destination": "B", "user_class": ["x", "y"]})
    return base().replace(demand=demand.assign(trips=[10, 30]))


def departures(source):
    table = te.solve(source, "peak", route_slices=True).table("route_slices")
    key = [name for name in PAIR[2:5] if name in table]
    return {"".join(ids): rows["flow"].round(9).tolist() for ids, rows in table.groupby(key)}


def test_without_one_the_peak_is_an_hour_of_the_demand():
    assert departures(base(slice_minutes=25)) == {"AB": [25, 25, 10], "AC": [50, 50, 20]}


def test_a_spells_riders_are_spread_over_its_minutes():
    spells = profile(("7:20", "7:35", 2), ("07:05", "07:12:30", 1))
    found = departures(base(profile=spells, slice_minutes=10, demand_factor=3))
    assert found["AB"] == [3 * 7.5, 3 * 2 * 5, 3 * 2 * 10]


def test_a_pairs_own_rows_replace_the_factors_and_may_give_trips_to_an_idle_pair():
    own = profile(("07:00", "07:10", "A", "B", 6), ("07:10", "07:20", "B", "C", 18))
    both = pd.concat([own, profile(("07:00", "07:20", 0.5))])
    found = departures(base(profile=both, slice_minutes=10))
    assert found == {"AB": [1, 0], "AC": [10, 10], "BC": [0, 3]}
    with pytest.warns(te.TransiteqWarning, match="other 120 trips/h of the demand are not in"):
        assert departures(base(profile=own, slice_minutes=10))["AC"] == [0, 0]


def test_a_row_with_no_class_is_split_as_the_demand_is():
    rows = [("07:00", "08:00", "A", "B", None, 80), ("08:00", "09:00", "A", "B", "x", 7)]
    source = with_classes().replace(profile=pd.DataFrame(rows, columns=PAIR), slice_minutes=60)
    assert departures(source) == {"ABx": [20, 7], "ABy": [60, 0]}


def test_other_models_ignore_it():
    plain, timed = (
        te.solve(base(profile=p), "logit") for p in (None, profile(("7:00", "9:00", 3)))
    )
    assert plain.routes.equals(timed.routes)


def test_times_may_be_written_as_spreadsheets_do_and_survive_a_folder(tmp_path):
    spells = profile(
        (datetime.time(7, 5), "1:30 PM", 1), ("23:30:00", datetime.timedelta(hours=25.5), 2)
    )
    base(profile=spells).save(tmp_path / "s")
    read = te.load(tmp_path / "s").profile
    assert read.to_numpy().tolist() == [["07:05", "13:30", 1], ["23:30", "25:30", 2]]


@pytest.mark.parametrize(
    ("rows", "row", "words"),
    [
        ("factor\n07:00,08:00,1\n07:30,09:00,1", 3, "overlaps that of row 2, which ends at 08:00"),
        ("factor\n07:00,10:00,1\n07:10,07:20,1\n08:00,09:00,1", 4, "overlaps that of row 2"),
        ("factor\n08:00,07:00,1", 2, "does not end after it starts"),
        ("factor\n7.5,08:00,1", 2, "start is '7.5'; it must be a clock time"),
        ("factor\n07:00,08:00,-1", 2, "factor is '-1'"),
        ("factor\n07:00,08:00,0", None, "has no trips"),
        ("share\n07:00,08:00,1", None, "no column 'factor' or 'trips'"),
        ("trips\n07:00,08:00,1", 2, "neither a factor alone nor a pair's trips"),
        ("origin,destination,trips\n07:00,08:00,C,A,1", 2, "unknown pair 'C' to 'A'"),
        ("origin,destination,trips\n07:00,08:00,A,B,1\n07:59,09:00,A,B,1", 3, "overlaps"),
        ("origin,destination,user_class,trips\n07:00,08:00,A,B,z,1", 2, "no user_class 'z'"),
    ],
)
def test_faults_name_their_row(tmp_path, rows, row, words):
    base().save(tmp_path / "s")
    (tmp_path / "s" / "profile.csv").write_text(f"start,end,{rows}\n")
    with pytest.raises(te.InputError) as error:
        te.load(tmp_path / "s")
    problem = error.value.problems[-1]
    assert (problem.row, words in problem.message) == (row, True)
    assert problem.file.endswith("profile.csv")


def test_a_row_for_all_classes_overlaps_one_for_a_class():
    rows = [("07:00", "08:00", "A", "B", "y", 1), ("07:30", "09:00", "A", "B", None, 1)]
    with pytest.raises(te.InputError, match="overlaps"):
        with_classes().replace(profile=pd.DataFrame(rows, columns=PAIR))


def test_absurd_numbers_of_slices_are_refused():
    with pytest.raises(te.InputError, match=r"60 minutes in slices of 0\.001.*Raise slice_minutes"):
        te.solve(base(slice_minutes=0.001), "peak")
    slow = scenario({"1": (10, 50, "A 1e9 B 1 C")}, [("A", "C", 1)])
    with pytest.raises(te.InputError, match="slices"):
        te.solve(slow, "peak")
