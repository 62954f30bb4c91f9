"""What the reference says of headways, transfers and faulty rows; several feeds; zones."""

import shutil

import pandas as pd
import pytest

import transiteq as te
from tests.feeds import STOPS, TIMES, WEDNESDAY, WEEK, frequencies, walks

RUNS = "trip_id,start_time,end_time,headway_secs,exact_times\n"
RULES = "from_stop_id,to_stop_id,transfer_type,min_transfer_time,"
RULES += "from_route_id,to_route_id,from_trip_id,to_trip_id\n"
STATION = (
    STOPS + "S,Central,10.1,10,\nS1,Rail,10.1,10,S\nS2,Bus,10.104,10,S\nE,Street,10.1043,10,\n"
)


@pytest.mark.parametrize(
    ("periods", "expected"),
    [
        (["6:00:00,10:00:00,2400,0"], 1.5),
        (["5:15:00,22:00:00,5400,"], 2 / 3),
        (["6:00:00,10:00:00,2400,1"], 1),
        (["6:00:00,6:59:00,600,0", "7:00:00,7:59:00,600,0"], 6),
        (["7:00:00,7:29:59,600,0", "7:30:00,7:59:59,300,0"], 9),
    ],
)
def test_a_headway_counts_by_its_overlap_unless_it_is_exact(feed, imported, periods, expected):
    path = feed(frequencies=RUNS + "".join(f"t0,{period}\n" for period in periods))
    assert imported(path, end="08:00").lines["frequency"].tolist() == pytest.approx([expected])


def test_a_line_that_set_out_earlier_is_kept_and_steady_service_counts_once(feed, imported):
    long = "A 5:30, B 7:00, C 7:20"
    for period in ("5:30:00,6:30:00", "3:00:00,12:00:00"):
        path = feed(long, frequencies=f"{RUNS}t0,{period},600,0\n")
        assert frequencies(imported(path, end="08:00")) == {"10: Ash to Cedar": 6}
    # One pattern takes over from another at 6:45, and together they still run six an hour.
    path = feed(
        "A 7:00, B 7:30, C 8:00, D 8:30",
        "A 7:00, B 7:30, C 8:00, A 8:30",
        frequencies=f"{RUNS}t0,4:00:00,6:45:00,600,0\nt1,6:45:00,12:00:00,600,0\n",
    )
    assert imported(path, end="08:00").lines["frequency"].sum() == pytest.approx(6)
    path = feed("A 5:00, B 5:30, D 6:00, C 7:05, A 7:10", "B 7:00, C 7:10", routes="rm")
    assert list(frequencies(imported(path))) == ["10: Cedar to Ash", "M1: Birch to Cedar"]
    assert list(frequencies(imported(path, window_rule="first-stop"))) == ["M1: Birch to Cedar"]


def test_a_layover_is_spent_by_through_riders_only(feed, imported):
    demand = pd.DataFrame({"origin": ["A", "B"], "destination": "C", "trips": 1})
    result = te.solve(imported(feed("A 7:00, B 7:10/7:25, C 7:30"), demand=demand))
    assert result.pairs["in_vehicle"].tolist() == [30, 5]


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, 6.67),  # 445 m
        ({"transfers": RULES + "S1,S2,2,600,,,,\n"}, 10),
        ({"transfers": RULES + "S,S,2,180,,,,\n"}, 3),
        ({"transfers": RULES + "S,S,2,180,,,,\nS1,S2,2,240,,,,\n"}, 4),
        ({"transfers": RULES + "S,S,3,,,,,\n"}, float("inf")),
        ({"transfers": RULES + "S,S,3,,,,,\nS,S,2,60,r,m,,\nS,S,2,30,m,r,,\n"}, 1),
        ({"transfers": RULES + "S,S,2,60,r,m,,\nS,S,2,120,,,t0,t1\nS,S,3,,,,t0,t9\n"}, 2),
        (
            {
                "pathways": "from_stop_id,to_stop_id,is_bidirectional,traversal_time,length\n"
                "S1,E,0,120,\nS2,E,1,,200\n"
            },
            5,
        ),
    ],
)
def test_the_time_to_change_platforms(feed, imported, files, expected):
    stops = imported(
        feed("A 7:00, S1 7:10", "S2 7:10, C 7:20", routes="rm", stops=STATION, **files)
    ).stops
    assert stops.set_index("stop")["transfer_minutes"]["S"] == expected


def test_a_routes_own_permission_beats_a_general_ban(feed, imported):
    trips, ban = ("A 7:00, C 7:10", "D 7:10, B 7:20"), RULES + "C,D,3,,,,,\n"
    assert ("C", "D") not in walks(imported(feed(*trips, routes="rm", transfers=ban)))
    assert (
        walks(imported(feed(*trips, routes="rm", transfers=ban + "C,D,2,120,r,m,,\n")))["C", "D"]
        == 2
    )
    untyped = "from_stop_id,to_stop_id,min_transfer_time\nC,D,240\n"
    assert walks(imported(feed(*trips, routes="rm", transfers=untyped)))["C", "D"] == 4


def test_walks_start_at_the_platform_and_its_id_stays_known(feed, imported, tmp_path):
    scenario = imported(feed("A 7:00, S2 7:10", "E 7:10, C 7:20", routes="rm", stops=STATION))
    assert walks(scenario)["S", "E"] == 0.5
    assert scenario.lines["mode"].tolist() == ["bus", "metro"]
    demand = pd.DataFrame({"origin": ["A"], "destination": "S2", "trips": 1})
    assert te.import_demand(demand, tmp_path / "out")["destination"].tolist() == ["S"]


def test_what_is_usable_of_a_trip_is_kept(feed, imported, account):
    assert imported(feed("D, A 7:00, B 7:05, C")).line_stops["stop"].tolist() == ["A", "B"]
    header = f"{TIMES},location_id,start_pickup_drop_off_window\n"
    area = "t0,,,,2,,,z,7:00:00\n"
    times = f"{header}t0,7:00:00,,A,1,,,,\n{area}t0,,,D,3,,,,7:00:00\nt0,7:09:00,,B,4,,,,\n"
    assert imported(feed(stop_times=times)).line_stops["stop"].tolist() == ["A", "B"]
    assert "2 stop times on demand" in account()
    with pytest.raises(te.InputError, match="only on-demand service"):
        imported(feed(stop_times=header + area))


@pytest.mark.parametrize(
    "files",
    [
        {"frequencies": f"{RUNS}t1,22:00:00,22:00:00,0,0\n"},
        {"frequencies": f"{RUNS}t0,6:00:00,9:00:00,600,0\nt0,20:00:00,21:00:00,soon,0\n"},
        {"stops": STOPS + "Z,Far,north,10,\n"},
        {
            "calendar": f"{WEEK}\nwork,1,1,1,1,1,0,0,20250101,20251231\n"
            "odd,1,1,1,1,1,0,0,never,20251231\n"
        },
        {"transfers": RULES + "C,D,9,,,,,\n"},
        {
            "stop_times": f"{TIMES}\nt0,7:00:00,,A,1,,\nt0,7:05:00,,B,2,,\n"
            "t1,12:00:00,,A,1,,\nt1,12:05:00,,Q,2,,\n"
        },
    ],
)
def test_a_bad_row_that_is_not_used_is_counted(feed, imported, account, files):
    assert len(imported(feed("A 7:00, B 7:05", "C 12:00, D 12:05", **files)).lines) == 1
    assert f"1 row faulty, in {next(iter(files))}.txt" in account()


def test_staying_on_board_is_counted(feed, imported, account):
    trips = "route_id,service_id,trip_id,block_id\nr,work,t0,b\nm,work,t1,b\n"
    path = feed("A 7:00, B 7:10", "B 7:10, C 7:20", transfers=RULES + "B,B,4,,,,t0,t1\n")
    (path / "trips.txt").write_text(trips)
    imported(path)
    assert "1 transfer in-seat" in account()
    assert "vehicles of 1 trip go on as another route" in account()


def test_agencies_that_share_a_route_name(feed, imported):
    path = feed(
        "A 7:00, B 7:05",
        "B 7:00, C 7:05",
        routes="rm",
        agency="agency_id,agency_name\nX,Metro Co\nY,Bus Co\n",
    )
    (path / "routes.txt").write_text(
        "route_id,agency_id,route_short_name,route_type\nr,X,1,1\nm,Y,1,3\n"
    )
    with pytest.raises(te.InputError, match=r"Metro Co.*Bus Co.*X:1 or Y:1"):
        imported(path, route_capacity={"1": 1500})
    scenario = imported(path, route_capacity={"X:1": 1500}, agency_capacity={"Bus Co": 80, "X": 9})
    assert scenario.lines["vehicle_capacity"].tolist() == [1500, 80]
    assert list(frequencies(imported(path, agencies="Y", route_capacity={"1": 70}))) == [
        "1: Birch to Cedar"
    ]


def test_two_feeds_keep_their_ids_apart_and_are_joined_by_walks(feed, cli, tmp_path):
    shutil.move(feed("A 7:00, C 7:10"), tmp_path / "bus")
    other = feed(
        "A 7:00, F 7:05", routes="m", stops="stop_id,stop_lat,stop_lon\nA,10.041,10\nF,11,10\n"
    )
    (tmp_path / "od.csv").write_text("origin,destination,trips\nbus:A,F,5\n")
    options = (
        "--date",
        WEDNESDAY,
        "--from",
        "7:00",
        "--to",
        "8:00",
        "--demand",
        tmp_path / "od.csv",
    )
    assert (
        cli("import-gtfs", tmp_path / "bus", tmp_path / "out", "--feed", other, *options).status
        == 0
    )
    assert te.solve(tmp_path / "out").routes["route"].tolist() == ["bus:A > C ~ feed:A > F"]


def test_a_zip_of_zips_is_named(feed, imported, tmp_path):
    (tmp_path / "outer").mkdir()
    shutil.make_archive(str(tmp_path / "outer" / "inner"), "zip", feed())
    with pytest.raises(te.InputError, match=r"other zip files: inner\.zip"):
        imported(shutil.make_archive(str(tmp_path / "all"), "zip", tmp_path / "outer"))


def test_zones_have_ids_of_their_own(feed, imported, tmp_path):
    path = feed("A 7:00, B 7:10, C 7:20", frequencies=f"{RUNS}t0,6:00:00,10:00:00,600,0\n")
    demand = pd.DataFrame({"origin": ["B"], "destination": "9", "trips": 100})
    connectors = pd.DataFrame({"zone": ["B", "9"], "stop": ["A", "C"], "minutes": 4})
    for option in ("zones", "connectors"):
        routes = te.solve(imported(path, demand=demand, **{option: connectors})).routes
        assert routes[["route", "cost"]].round(9).to_numpy().tolist() == [["B ~ A > C ~ 9", 33]]
    zones = pd.DataFrame({"zone": ["B", "9"], "lat": [10.001, 10.041], "lon": 10})
    pairs = te.solve(imported(path, demand=demand, zones=zones)).pairs
    assert pairs["access"].tolist() == pytest.approx([1.668], abs=1e-3)
    toml = tmp_path / "out" / "scenario.toml"
    toml.write_text(toml.read_text().replace("# give_up", "give_up").replace("# path", "path"))
    assert te.load(tmp_path / "out").settings.give_up == 90
