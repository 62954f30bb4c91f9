"""A scheme holds only what changes."""

import pickle
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

import transiteq as te

pytestmark = pytest.mark.filterwarnings("error::transiteq.TransiteqWarning")

TODAY = {
    "lines": "line,frequency,vehicle_capacity,group east,10,100,red west,12,90,red slow,4,50,",
    "line_stops": "line,stop,minutes,km east,Abbey,0, east,Bridge,10,4 east,Castle,5,2.5 "
    "west,Castle,0, west,Bridge,6, west,Abbey,11,3 slow,Castle,0, slow,Docks,40,",
    "stops": "stop,lat,lon Abbey,0,0 Bridge,0.03,0 Castle,0.05,0 Docks,0.2,0",
    "demand": "origin,destination,trips Abbey,Castle,60 Abbey,Docks,30 Abbey,Castle,40 "
    "Bridge,Abbey,7",
}
BASE = 'base = "../today"\n'
NOT_FROM_BRIDGE = {"origin": "Bridge", "destination": "Abbey", "remove": True}


@pytest.fixture
def today(folder_of):
    return te.load(folder_of("today", "theta = 0.2\ngive_up = 60", **TODAY))


def column(frame, name):
    return frame.set_index(frame.columns[0])[name].to_dict()


def test_a_folder_inherits_tables_and_settings(today, folder_of, tmp_path):
    folder = folder_of(
        toml=BASE + "give_up = 30\nwalk_radius = 100",
        lines="line,group,headway,vehicle_capacity,remove west,,,120, ,red,4,, slow,,,,yes "
        "new,,12,200,",
        line_stops="line,stop,minutes,sequence new,Docks,9,2 new,Quay,0,1",
        stops="stop,lat,lon Quay,0.0505,0",
        demand="origin,destination,trips Abbey,Castle,80 Castle,Docks,5",
    )
    scheme = te.load(folder)
    assert (scheme.settings.theta, scheme.settings.give_up) == (0.2, 30)
    assert column(scheme.lines, "frequency") == {"east": 15, "west": 15, "new": 5}
    assert column(scheme.lines, "vehicle_capacity") == {"east": 100, "west": 120, "new": 200}
    assert scheme.demand["trips"].tolist() == [80, 30, 7, 5]
    routes = te.solve(scheme, model="logit").routes
    assert "Abbey > Castle ~ Quay > Docks" in routes["route"].tolist()
    assert scheme.base._digest() == today._digest() != scheme._digest()

    same = today.edit(
        lines=[
            {"line": "west", "vehicle_capacity": 120},
            {"group": "red", "headway": 4},
            {"line": "slow", "remove": True},
            {"line": "new", "headway": 12, "vehicle_capacity": 200},
        ],
        line_stops={"line": "new", "stop": ["Quay", "Docks"], "minutes": [0, 9]},
        stops={"stop": "Quay", "lat": 0.0505, "lon": 0},
        demand=pd.read_csv(folder / "demand.csv"),
        give_up=30,
        walk_radius=100,
    )
    same.save(tmp_path / "whole")
    for other in (same, te.load(tmp_path / "whole"), pickle.loads(pickle.dumps(same))):
        assert other._digest() == scheme._digest()


def test_a_scheme_that_changes_nothing_is_its_base(today, folder_of):
    assert te.load(folder_of(toml=BASE))._digest() == today.edit()._digest() == today._digest()
    again = te.load(folder_of("again", 'base = "../s"', lines="group,frequency red,3"))
    assert again.lines["frequency"].tolist() == [3, 3, 4]
    assert len(te.load(folder_of("metro", 'base = "santiago-metro"')).lines) == 26


def test_lines_run_through_a_stop_that_is_removed(today):
    closed = today.edit(stops={"stop": "Bridge", "remove": True})
    assert closed.line_stops["minutes"].tolist() == [0, 15, 0, 17, 0, 40]
    assert closed.line_stops["km"][[1, 3]].tolist() == pytest.approx([6.5, 3 + 2.224], abs=1e-3)
    with pytest.warns(te.TransiteqWarning, match="Not assigned: 7.00 trips/h"):
        te.solve(closed, model="logit")
    short = today.edit(line_stops={"line": ["east", "west"], "stop": "Abbey", "remove": True})
    assert short.line_stops["minutes"].tolist() == [0, 5, 0, 6, 0, 40]


def test_a_line_of_a_removed_group_may_be_kept(today):
    scheme = today.edit(lines=[{"group": "red", "remove": 1}, {"line": "east", "frequency": 2}])
    assert column(scheme.lines, "frequency") == {"east": 2, "slow": 4}


def test_a_matrix_replaces_the_trips_between_its_zones(today, folder_of, tmp_path):
    folder = folder_of(toml=BASE, demand=",Abbey,Castle Abbey,0,0 Castle,9,0")
    assert te.load(folder).demand["trips"].tolist() == [30, 7, 9]
    trips = pd.DataFrame({"origin": ["Abbey"], "destination": "Docks", "trips": 2})
    te.import_demand(trips, folder, replace=True)
    assert te.load(folder).demand["trips"].sum() == 2


def test_a_scheme_is_read_however_it_is_saved(today, folder_of):
    folder = folder_of(toml=BASE + 'similar_ids = "merge"')
    (folder / "Lines.csv").write_text("More buses\n\nLine;Frequency\nEAST;12,5\nTotal;12,5\n")
    assert column(te.load(folder).lines, "frequency") == {"east": 12.5, "west": 12, "slow": 4}


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (
            {"lines": "line,headway eats,5"},
            r"lines.csv, row 2: unknown line 'eats'. Did you mean 'east'",
        ),
        ({"lines": "line,headway red,5"}, "row 2: 'red' is a group"),
        ({"lines": "group,headway rde,5"}, "row 2: unknown group 'rde'. Did you mean 'red'"),
        ({"lines": "line,headway east,5 west,-1"}, "row 3: headway is '-1'"),
        ({"lines": "line,headway east,5 east,6"}, "row 3: its line is repeated"),
        ({"lines": "line,group,headway slow,,5 ,red,soon"}, "csv, row 3: headway is 'soon'"),
        ({"lines": "line,remove slo,1"}, "row 2: unknown line 'slo'.*cannot be removed"),
        ({"lines": "line,remove slow,perhaps"}, "row 2: remove is 'perhaps'"),
        ({"line_stops": "line,stop,minutes eats,Abbey,0 eats,Docks,3"}, "unknown line 'eats'"),
        ({"line_stops": "line,stop,remove east,Docks,1"}, "no line 'east' calls at 'Docks'"),
        (
            {"lines": "line,headway n,5", "line_stops": "line,stop,minutes n,Abbey,0 n,Docks,3"},
            "vehicle_capacity",
        ),
        ({"stops": "stop,transfer_minutes Brige,4"}, "unknown stop 'Brige'. Did you mean 'Bridge'"),
        ({"stops": "stop,remove Docks,1"}, "from the base, line 'slow' has only one stop"),
        ({"walks": "from_stop,to_stop,remove Abbey,Docks,1"}, "no row for 'Abbey', 'Docks'"),
        ({"demand": "origin,destination,trips Abey,Docks,1"}, "row 2: unknown stop 'Abey'"),
    ],
)
def test_faults_name_the_row_of_the_scheme(today, folder_of, tables, words):
    with pytest.raises(te.InputError, match=words):
        te.load(folder_of(toml=BASE, **tables))


def test_a_missing_base_and_a_circle_of_bases(today, folder_of):
    with pytest.raises(te.InputError, match=r"scenario.toml: the base.*Did you mean '../today'"):
        te.load(folder_of(toml='base = "../tody"'))
    folder_of("a", 'base = "../b"')
    with pytest.raises(te.InputError, match="circle: b → a → b"):
        te.load(folder_of("b", 'base = "../a"'))
    with pytest.raises(te.InputError, match="Did you mean 'lines'"):
        today.edit(line={"line": "east"})


@pytest.mark.parametrize(
    ("line", "stop", "lat", "words"),
    [
        ("slows", "Abbey", 0, "adds the line 'slows' beside the base's 'slow'"),
        ("new", "Quay", 0.0505, "No walk leads from 1 new stop.*walk_radius"),
        ("new", "Quay", None, "no lat and lon for 1 new stop"),
    ],
)
def test_what_looks_unintended_is_said(today, line, stop, lat, words):
    with pytest.warns(te.TransiteqWarning, match=words):
        today.edit(
            lines={"line": line, "headway": 5, "vehicle_capacity": 80},
            line_stops={"line": line, "stop": [stop, "Docks"], "minutes": [0, 9]},
            stops={"stop": stop, "lat": lat, "lon": None if lat is None else 0},
        )


@pytest.mark.filterwarnings("ignore:No stop is within")
def test_zones_keep_the_connectors_of_the_base(today, tmp_path):
    zoned = today.replace(
        zones=pd.DataFrame({"zone": ["home", "work"], "lat": [-0.0081, 0.05], "lon": 0}),
        demand=pd.DataFrame({"origin": ["home"], "destination": "work", "trips": 100}),
    )
    scheme = zoned.edit(
        lines={"line": "new", "headway": 5, "vehicle_capacity": 80},
        line_stops={"line": "new", "stop": ["Near", "Far"], "minutes": [0, 9]},
        stops={"stop": ["Near", "Far"], "lat": [-0.015, -0.1], "lon": 0},
    )
    scheme.save(tmp_path / "whole")
    for each in (scheme, te.load(tmp_path / "whole")):
        assert each.all_connectors["stop"].tolist() == ["Near", "Abbey", "Castle"]
    more = zoned.edit(connectors={"zone": "home", "stop": "Bridge", "minutes": 8})
    assert more.all_connectors["stop"].tolist() == ["Abbey", "Bridge", "Castle"]
    with pytest.raises(te.InputError, match="last connector of zone 'home'"):
        zoned.edit(connectors={"zone": "home", "stop": "Abbey", "remove": True})
    assert zoned.edit(zones={"zone": "home", "remove": True}).demand.empty


def test_a_walk_that_a_scheme_changes_is_not_undone_by_rules_or_radius(today):
    near = today.replace(
        stops=today.stops.assign(lat=[0, 0.001, 0.002, 0.2]),
        transfer_rules=pd.DataFrame({"from_stop": ["Abbey"], "to_stop": "Bridge", "minutes": 9}),
        walk_radius=150,
    )
    walks = [
        {"from_stop": "Abbey", "to_stop": "Bridge", "minutes": 3},
        {"from_stop": "Bridge", "to_stop": "Castle", "remove": True},
    ]
    found = near.edit(walks=walks).all_walks.set_index(["from_stop", "to_stop"])["minutes"]
    assert (len(found), found["Abbey", "Bridge"]) == (3, 3)
    assert ("Bridge", "Castle") not in found


def test_inherited_routes_that_cannot_be_run_are_left_out(today):
    routes = pd.DataFrame({"origin": ["Abbey", "Bridge"], "destination": ["Docks", "Abbey"]})
    routed = today.replace(routes=routes.assign(route=["Abbey > Castle > Docks", "Bridge > Abbey"]))
    with pytest.warns(te.TransiteqWarning, match="leaves out 1 route"):
        scheme = routed.edit(lines={"line": "slow", "remove": True})
    assert scheme.routes["route"].tolist() == ["Bridge > Abbey"]


def test_results_and_studies_notice_that_the_base_has_changed(today, folder_of, tmp_path):
    folder, out = folder_of(toml=BASE, walks="from_stop,to_stop,minutes"), tmp_path / "result"
    result = te.solve(folder, model="logit")
    result.save(out)
    with pytest.raises(te.InputError, match="holds a scenario"):
        result.save(folder)
    options = {"vary": {"theta": [0.1]}, "methods": ["logit"], "out": tmp_path / "study"}
    te.study(folder, **options)
    folder_of("today", "give_up = 60.0\ntheta = 0.20")  # saved anew, and the same
    assert te.check(folder, te.read_result(out))
    folder_of("today", "theta = 0.2\ngive_up = 60", lines=TODAY["lines"].replace("4,50", "4,51"))
    for use in (te.read_result, lambda out: te.check(folder, out)):
        with pytest.warns(te.TransiteqWarning, match="out of date: its scheme's base"):
            use(out)
    with pytest.raises(te.InputError, match="another scenario"):
        te.study(folder, **options)


def test_a_notebook_shows_tables_and_settings_as_text(today):
    page = today.edit(name="<b>", lines={"line": "slow", "remove": True})._repr_html_()
    cells = re.findall(r">([^<>\n]+)<", page)
    assert cells[:2] == [
        "Scenario &#x27;&lt;b&gt;&#x27;: 2 lines, 3 stops, 137 trips/h",
        "A scheme on today.",
    ]
    assert cells[-4:] == ["theta", "0.2", "give_up", "60.0"]
    assert cells[cells.index("line_stops") + 2] == "6"


def test_the_guide_runs_as_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (Path(__file__).parents[3] / "docs/guide/schemes.md").read_text(encoding="utf-8")
    Path("link").mkdir()
    for name, text in re.findall(r"(?s)`(link/[\w.]+)`\n\n```\w+\n(.*?)```", page):
        Path(name).write_text(text, encoding="utf-8")
    exec(re.search(r"(?s)```python\n(.*?)```", page)[1], {})
    for folder, new in (("link", [10, 10]), ("link-whole", [10])):
        lines = te.load(folder).lines
        assert lines["frequency"][lines["group"] == "L4A"].tolist() == [20, 20]
        assert lines["frequency"][26:].tolist() == new


def test_a_line_that_runs_through_a_closed_stop_takes_no_short_cut(today):
    """Bridge lies 0.04° off the straight way, and each side of it is then 0.05° long."""
    stops = pd.DataFrame({"stop": ["Bridge", "Castle"], "lat": [0.03, 0.06], "lon": [0.04, 0]})
    bent = today.edit(stops=stops).replace(line_stops=today.line_stops.drop(columns="km"))
    closed = bent.edit(stops={"stop": "Bridge", "remove": True})
    skipped = bent.edit(line_stops={"line": "east", "stop": "Bridge", "remove": True})
    for scenario in (bent, closed.edit(demand=NOT_FROM_BRIDGE), skipped):
        km = column(te.solve(scenario, "logit").line_totals, "vehicle_km")
        assert [km["east"], km["west"]] == pytest.approx([111.19, 133.43], abs=0.01)


def test_a_stops_name_is_not_taken_for_a_new_stop(today):
    named = today.edit(stops={"stop": "Docks", "name": "East Quay"})
    calls = {"line": "slow", "stop": ["Castle", "east quay"], "minutes": [0, 20]}
    with pytest.raises(te.InputError, match=r"is a stop's name\. Write its id, 'Docks'"):
        named.edit(line_stops=calls)
    other = named.edit(line_stops=calls, stops={"stop": "east quay", "lat": 0.1, "lon": 0})
    assert "east quay" in set(other.line_stops["stop"])


@pytest.mark.parametrize(
    "toml", [r'base = "..\today"', r'base = "..\city"', "base = ../today", 'Base = "../today"']
)
def test_a_base_that_cannot_be_made_out_is_the_only_fault(today, folder_of, toml):
    with pytest.raises(te.InputError, match="with forward slashes") as caught:
        te.load(folder_of(toml=toml, lines="line,frequency east,3"))
    assert "is missing" not in str(caught.value)


def test_rows_that_the_base_cannot_take_are_refused(today):
    pair = {"origin": "Abbey", "destination": "Castle"}
    with pytest.raises(te.InputError, match="no row for 'Abbey', 'Castle'"):
        today.edit(routes=pair | {"remove": True})
    with pytest.raises(te.InputError, match="the base's demand has none"):
        today.edit(demand=pair | {"user_class": "work", "trips": 3})


def test_more_seats_than_places_are_refused_even_without_crowding(today):
    with pytest.raises(te.InputError, match="'slow' has 60 seats"):
        today.edit(lines={"line": "slow", "seats": 60})


def test_a_result_that_moves_with_its_base_follows_it(today, folder_of, tmp_path):
    te.solve(folder_of(toml=BASE), "logit").save(tmp_path / "runs" / "one")
    for name in ("today", "runs"):
        shutil.copytree(tmp_path / name, tmp_path / "copy" / name)
    folder_of("today", "theta = 0.3")
    te.read_result(tmp_path / "copy" / "runs" / "one")
    folder_of("today", "theta = 0.2\ngive_up = 60")
    folder_of("copy/today", "theta = 0.3")
    with pytest.warns(te.TransiteqWarning, match="copy.today, has changed"):
        te.read_result(tmp_path / "copy" / "runs" / "one")
    te.read_result(shutil.move(tmp_path / "copy" / "runs" / "one", tmp_path / "alone"))


def test_a_scheme_that_forgets_what_the_base_has_is_warned(today):
    paid = today.replace(
        lines=today.lines.assign(fare=2, seats=40),
        line_stops=today.line_stops.assign(dwell=[0, 0.5, 0, 0, 0, 0, 0, 0]),
    )
    line = {"line": "tram", "frequency": 5, "vehicle_capacity": 200}
    calls = {"line": "tram", "stop": ["Abbey", "Castle"], "minutes": [0, 9]}
    with pytest.warns(te.TransiteqWarning, match="no fare for tram, so riders board for nothing"):
        paid.edit(lines=line, line_stops=calls)
    with pytest.warns(te.TransiteqWarning, match="no seats for tram"):
        paid.edit(lines=line | {"fare": 0}, line_stops=calls, crowding_weight=1)
    with pytest.warns(te.TransiteqWarning, match="stops of east anew, without the dwell"):
        paid.edit(line_stops=calls | {"line": "east"})
    paid.edit(lines=line | {"fare": 0}, line_stops=calls)
    paid.edit(line_stops=calls | {"line": "west"})
    paid.edit(line_stops={"line": "east", "stop": "Bridge", "remove": True})


def test_spells_that_end_a_minute_early_are_said(today):
    spells = {"start": ["07:00", "07:30"], "factor": 1}
    with pytest.warns(te.TransiteqWarning, match="row 2: nobody sets out from 07:29 to 07:30"):
        today.edit(profile=spells | {"end": ["07:29", "07:59"]})
    today.edit(profile=spells | {"end": ["07:30", "08:00"]})


def test_fares_add_up_through_a_stop_that_is_skipped(today):
    paid = today.replace(line_stops=today.line_stops.assign(fare=[0, 1, 0.25, 0, 0, 0, 0, 2]))
    express = paid.edit(line_stops={"line": "east", "stop": "Bridge", "remove": True})
    assert express.line_stops.query("line == 'east'")["fare"].tolist() == [0, 1.25]


def test_a_lines_frequency_wins_over_its_groups_headway(today):
    scheme = today.edit(lines=[{"group": "red", "headway": 4}, {"line": "west", "frequency": 7}])
    assert column(scheme.lines, "frequency") == {"east": 15, "west": 7, "slow": 4}


def test_a_class_that_is_removed_takes_its_trips(today):
    classed = today.replace(
        demand=pd.DataFrame(
            {"origin": "Abbey", "destination": "Castle", "user_class": ["a", "b"], "trips": [3, 5]}
        ),
        classes=pd.DataFrame({"user_class": ["a", "b"]}),
    )
    assert classed.edit(classes={"user_class": "a", "remove": True}).demand["trips"].tolist() == [5]


def test_twelve_am_is_midnight_and_twelve_pm_is_noon(today):
    profile = today.edit(profile={"start": "12:30 AM", "end": "12:15 pm", "factor": 1}).profile
    assert profile[["start", "end"]].to_numpy().tolist() == [["00:30", "12:15"]]
