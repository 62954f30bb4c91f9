"""Rules, clocks, copies, and figures that cannot be true."""

import shutil

import pandas as pd
import pytest

import transiteq as te
from tests.feeds import STOPS, TIMES, WEEK, frequencies, walks

RUNS = "trip_id,start_time,end_time,headway_secs\n"
RULES = "from_stop_id,to_stop_id,transfer_type,min_transfer_time\n"
PLACES = "stop_id,stop_lat,stop_lon,parent_station\nA,10,20,\nC,10.04,20,\nY,10.02,20.05,\n"
WAYS = "from_stop_id,to_stop_id,pathway_mode,is_bidirectional,traversal_time,stair_count\n"


def agency(zone):
    return f"agency_name,agency_timezone\nX,{zone}\n"


def every_ten_minutes(trips):
    return RUNS + "".join(f"t{t},6:00:00,10:00:00,600\n" for t in range(trips))


def trips_between(*pairs):
    return pd.DataFrame(map(list, pairs), columns=["origin", "destination"]).assign(trips=1)


@pytest.mark.parametrize(("rule", "costs"), [("2,600", [15, 40]), ("3,", [15])])
def test_walks_by_a_third_stop_do_not_get_round_a_rule(feed, imported, rule, costs):
    path = feed(
        *("A 7:00, B 7:10", "B2 7:00, C 7:10", "X 7:00, Y 7:10"),
        stops=PLACES + "B,10.02,20,\nB2,10.021,20,\nX,10.0205,20,\n",
        frequencies=every_ten_minutes(3),
        transfers=f"{RULES}B,B2,{rule}\n",
    )
    result = te.solve(imported(path, demand=trips_between("AB", "AC")), model="logit")
    assert result.routes["cost"].tolist() == pytest.approx(costs)


def test_a_second_feed_is_read_on_its_own_clock(feed, imported, tmp_path, account):
    bus = shutil.move(feed("A 7:00, B 7:10", agency=agency("America/Los_Angeles")), tmp_path / "b")
    runs = f"{RUNS}t0,7:00:00,9:00:00,3600\nt0,9:00:00,12:00:00,900\n"
    rail = feed("C 0:00, D 0:20", routes="m", frequencies=runs, agency=agency("America/New_York"))
    assert list(frequencies(imported([bus, rail], end="08:00")).values()) == [1, 4]
    assert "moved from America/New_York to America/Los_Angeles" in account()
    # Late in the west, it is the next day in the east: here, a Monday after a day of rest.
    rail = feed("C 1:30, D 1:40", routes="m", agency=agency("America/New_York"))
    late = imported([bus, rail], date="2025-06-01", start="22:00", end="23:00")
    assert frequencies(late) == {"M1: Cedar to Dogwood": 1}


def test_times_count_from_noon_less_twelve_hours(feed, imported):
    night = [f"A 26:{m}, B 26:{m + 5}" for m in (10, 30, 50)]
    saturdays = f"{WEEK}\nwork,0,0,0,0,0,1,0,20250101,20251231\n"
    path = feed(*night, calendar=saturdays, agency=agency("Europe/Berlin"))
    for date, start, end, frequency in (
        ("2025-03-30", "03:00", "04:00", 3),
        ("2025-03-30", "01:00", "04:00", 1.5),  # two hours long
        ("2025-10-26", "02:00", "03:00", 1.5),  # and so is this
        ("2025-06-01", "02:00", "03:00", 3),
    ):
        assert imported(path, date, start, end).lines["frequency"].tolist() == [frequency]
    with pytest.raises(te.InputError, match="clocks skip"):
        imported(path, "2025-03-30", "02:00", "03:00")


def test_copies_of_a_trip_count_once(feed, imported, account):
    three = [f"A 7:{m}, B 7:{m + 5}" for m in (10, 30, 50)]
    scenario = imported(feed(*three, *three, three[0], routes="rrrrrrm"), end="08:00")
    assert scenario.lines["frequency"].tolist() == [3, 1]
    assert "3 trips a copy of another" in account()
    runs = f"{RUNS}t0,7:00:00,8:00:00,600\nt1,8:00:00,9:00:00,600\nt2,8:00:00,9:00:00,600\n"
    assert imported(feed(*[three[0]] * 3, frequencies=runs)).lines["frequency"].tolist() == [6]


def test_an_idle_feed_is_left_out(feed, imported, tmp_path, account):
    night = shutil.move(feed("C 23:20, D 23:40", routes="m"), tmp_path / "night")
    with pytest.warns(te.TransiteqWarning, match="night: has no trip"):
        assert list(frequencies(imported([night, feed()]))) == ["10: Ash to Birch"]
    assert "1 feed no trip in the window night" in account()
    with pytest.raises(te.InputError, match="2 problems"):
        imported([night, feed()], start="12:00", end="13:00")


def test_a_walk_that_nobody_can_make_takes_the_straight_line(feed, imported, account):
    path = feed("A 7:00, B 7:05, C 7:15, D 7:16", transfers=f"{RULES}B,C,2,180\nC,D,2,30\n")
    found = walks(imported(path))
    assert (found["B", "C"], found["C", "D"]) == (50.04, 0.5)
    assert "3,336 m in 3 min from 'B' to 'C'" in account()


@pytest.mark.parametrize(
    ("trips", "minutes"),
    [
        (["A 1:10, B 13:15, C 13:30, D 13:31", "A 13:20, B 13:24, C 13:39, D 13:40"], 4),
        (["A 12:10, B 13:15, C 13:30, D 13:31", "A 13:20, B 13:24, C 13:39, D 13:40"], 4),
        (["A 1:10, B 13:15, C 13:30, D 13:31"], 16 / 3.1),  # at the speed of the other 3.1 parts
    ],
)
def test_a_time_that_cannot_be_true_does_not_spoil_the_mean(
    feed, imported, account, trips, minutes
):
    calls = imported(feed(*trips), start="13:00", end="14:00").line_stops
    assert calls["minutes"].tolist() == pytest.approx([0, minutes, 15, 1], abs=1e-4)
    assert "The times of 1 trip cannot be true: 't0'" in account()


@pytest.mark.parametrize(
    ("ways", "minutes"),
    [("P1,N,2,1,,90\nN,P2,2,1,,-60\n", 1.5), ("P1,N,5,1,,\nN,P2,6,1,,\n", 0.83)],
)
def test_a_pathway_without_a_time_is_not_free(feed, imported, ways, minutes):
    stops = PLACES + "S,10.02,20,\nP1,10.02,20,S\nP2,10.02,20,S\nN,,,S\n"
    path = feed(
        "A 7:00, P1 7:10", "P2 7:20, C 7:30", routes="rm", stops=stops, pathways=WAYS + ways
    )
    assert imported(path).stops.set_index("stop")["transfer_minutes"]["S"] == minutes


@pytest.mark.parametrize(("across", "minutes"), [("W,E,1,1,180,\n", 2.25), ("", 1.58)])
def test_crossing_a_platform_takes_time(feed, imported, across, minutes):
    path = feed(
        *("A 7:00, P1 7:10", "P2 7:20, C 7:30", "M 7:20, Y 7:30"),
        routes="rmm",
        stops=PLACES + "S,10.02,20,\nP1,10.019,20,S\nP2,10.021,20,S\nM,10.02,20,S\n"
        "W,10.0195,20,M\nE,10.0205,20,M\n",
        pathways=f"{WAYS}P1,W,1,1,30,\nE,P2,1,1,30,\n{across}",
    )
    assert imported(path).stops.set_index("stop")["transfer_minutes"]["S"] == minutes


def test_staying_on_board_round_a_loop_is_said_and_turning_back_is_not(feed, imported, account):
    trips = "route_id,service_id,trip_id,block_id\nr,work,t0,k\nr,work,t1,k\n"
    path = feed("A 7:00, B 7:05, C 7:10, A 7:15", "A 7:15, B 7:20, C 7:25, A 7:30")
    (path / "trips.txt").write_text(trips)
    imported(path)
    assert "1 trip go on along the same route" in account()
    (feed("A 7:00, B 7:05, C 7:10", "C 7:15, B 7:20, A 7:25") / "trips.txt").write_text(trips)
    imported(path)
    assert "block_id" not in account()


def test_continuous_stops_are_named_as_not_read(feed, imported, account):
    times = f"{TIMES},continuous_pickup\nt0,7:00:00,,A,1,,,0\nt0,7:05:00,,B,2,,,1\n"
    imported(feed(stop_times=times, stops=STOPS))
    assert "1 continuous stopping rule not read" in account()
