import pickle
import re

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import transiteq as te
from transiteq.scenario._examples import example_folders
from transiteq.scenario._notation import join_route, split_route
from transiteq.scenario.tables._sheets import as_text

FILES = {
    "lines.csv": "line,frequency,vehicle_capacity\nRed,10,100\nBlue,5,\n",
    "line_stops.csv": "line,stop,minutes\nRed,Alameda,0\nRed,Baquedano,4\nBlue,Baquedano,0\n"
    "Blue,Ñuñoa,6\n",
    "demand.csv": "origin,destination,trips\nAlameda,Ñuñoa,120\n",
}
ZERO_HEADWAY = "line,headway,vehicle_capacity\nRed,0,100\nBlue,5,\n"
HEADERS = {
    "walks.csv": "from_stop,to_stop,minutes\n",
    "stops.csv": "stop,lat,lon,transfer_penalty\n",
    "routes.csv": "origin,destination,route\n",
    "scenario.toml": "",
}
TABLES = ("lines", "line_stops", "demand", "walks", "stops", "routes")
TRANSIT = [name for name, path in example_folders().items() if (path / "lines.csv").exists()]
ROAD = [
    name
    for name, path in example_folders().items()
    if (path / "links.csv").exists() and name != "riverside"
]


@pytest.fixture
def folder(tmp_path):
    """Write the small scenario after edits: (file, old, new), or (file, text to add)."""

    def write(*edits):
        files = dict(FILES)
        for name, *change in edits:
            text = files.get(name, HEADERS.get(name))
            files[name] = text.replace(*change) if len(change) == 2 else f"{text}{change[0]}\n"
        for name, text in files.items():
            (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path

    return write


def assert_same(one, other):
    assert one.settings == other.settings
    for name in TABLES:
        ours, theirs = getattr(one, name), getattr(other, name)
        assert (ours is None) == (theirs is None)
        if ours is not None:
            pd.testing.assert_frame_equal(ours, theirs, check_exact=True)


@pytest.mark.parametrize(
    ("edit", "row", "words"),
    [
        (("lines.csv", "Red,3,50"), 4, "'Red' is repeated. Give each"),
        (("lines.csv", "Green,3,50"), 4, "'Green' has no stops. List them"),
        (("lines.csv", "Red,10", "Red,0"), 2, "frequency is '0'; it must be .* above 0"),
        (("lines.csv", "Red,10", "Red,inf"), 2, "frequency is 'inf'; it must be a finite"),
        (("lines.csv", "Red,10", "Red,"), 2, "no frequency. Give frequency"),
        (("lines.csv", "100", "-1"), 2, "vehicle_capacity is '-1'"),
        (("lines.csv", FILES["lines.csv"], ZERO_HEADWAY), 2, "headway is '0'"),
        (("lines.csv", "vehicle_capacity", "headway"), None, "no column 'vehicle_capacity'"),
        (("lines.csv", "frequency", "often"), None, "no column 'frequency' or 'headway'"),
        (("line_stops.csv", "Red,Baquedano,4", "Red,Baquedano,nan"), 3, "minutes is 'nan'"),
        (("line_stops.csv", "Red,Baquedano,4", "Red,Baquedano,"), 3, "blank. Give the time"),
        (("line_stops.csv", "Red,Alameda,0", "Red,Alameda,4"), 2, "first row has 0"),
        (("line_stops.csv", "Red,Baquedano,4\n", ""), 2, "only one stop. Add"),
        (("line_stops.csv", "Blue,Ñuñoa,1"), 6, "twice in a row. Merge"),
        (("line_stops.csv", "Blue,,1"), 6, "stop is blank"),
        (("line_stops.csv", "minutes", "minuts"), None, r"Is it 'minuts'\?"),
        (("demand.csv", "Alamda,Ñuñoa,1"), 3, r"unknown stop 'Alamda'. Did you mean 'Alameda'\?"),
        (("demand.csv", "Alameda,Xyz,1"), 3, "unknown stop 'Xyz'. Put it on a line"),
        (("demand.csv", "120", "-120"), 2, "trips is '-120'; it must be .* 0 or more"),
        (("demand.csv", "120", "1e99"), 2, "at most"),
        (("demand.csv", "Alameda,nunoa,1"), 3, "'nunoa' differs from 'Ñuñoa'.*similar_ids=merge"),
        (("walks.csv", "Alameda,Alameda,1"), 2, "leads to itself. Remove"),
        (("walks.csv", "Alameda,Ñuñoa,1\nAlameda,Ñuñoa,2"), 3, "repeated. Keep one"),
        (("walks.csv", "Home,Alameda,1,5"), 2, "more cells.*quotes"),
        (("stops.csv", "Alameda,95,0,"), 2, "from -90 to 90"),
        (("stops.csv", "Alameda,5,,"), 2, "both or neither"),
        (("stops.csv", "Alamda,,,5"), 2, "Did you mean 'Alameda'"),
        (("routes.csv", "Alameda,Ñuñoa,Alameda > Ñuñoa"), 2, "no line takes riders.*Add the stop"),
        (("routes.csv", "Alameda,Ñuñoa,Alameda ~ Ñuñoa"), 2, "no walk.*Add it"),
        (("routes.csv", "Alameda,Ñuñoa,Alameda > Baquedano"), 2, "must lead from the origin"),
        (("routes.csv", "Alameda,Ñuñoa,Alameda > Baqedano > Ñuñoa"), 2, "Did you mean 'Baquedano'"),
        (("scenario.toml", "thetta = 1"), None, "Did you mean 'theta'"),
        (("scenario.toml", "theta = -1"), None, "above 0"),
        (("scenario.toml", "theta: 1"), None, "line 1.*Write each setting"),
        (("scenario.toml", "format_version = 99"), None, "Upgrade"),
        (("scenario.toml", "encoding = 'klingon'"), None, "name of an encoding"),
    ],
)  # fmt: skip
def test_each_fault_is_reported_once_with_file_row_and_remedy(folder, edit, row, words):
    path = folder(edit)
    with pytest.raises(te.InputError) as caught:
        te.load(path)
    [problem] = caught.value.problems
    assert (problem.file, problem.row) == (str(path / edit[0]), row)
    assert re.search(words, problem.message)


def test_all_faults_come_at_once(folder, cli):
    path = folder(
        ("lines.csv", "Red,0,50"),
        ("line_stops.csv", ",6", ",-6"),
        ("demand.csv", "Alamda,Ñuñoa,x"),
        ("routes.csv", "Alameda,Ñuñoa,Alameda > Ñuñoa"),
        ("scenario.toml", "thetta = 1"),
    )
    run = cli("solve", path, "--set", "alpha=0")
    assert run.status == 2
    assert "8 problems" in run.err
    assert all(name in run.err for name in (*FILES, "routes.csv", "scenario.toml", "alpha"))


def test_an_unreadable_file_raises_no_false_alarms_elsewhere(folder):
    path = folder(("walks.csv", '"Home,Alameda,1'), ("demand.csv", "Home,Ñuñoa,5"))
    with pytest.raises(te.InputError) as caught:
        te.load(path)
    assert [problem.file for problem in caught.value.problems] == [str(path / "walks.csv")]


def test_what_is_no_scenario_says_what_it_is(tmp_path):
    with pytest.raises(te.InputError) as caught:
        te.load(tmp_path)
    assert [p.message[:10] for p in caught.value.problems] == ["is missing"] * 3
    with pytest.raises(te.InputError, match="Did you mean 'twin-segments'"):
        te.load("twin-segment")
    (tmp_path / "links.csv").write_text("from_node,to_node\n")
    for source in (tmp_path, *ROAD):
        with pytest.raises(te.InputError, match="transiteq road"):
            te.load(source)


def test_a_misspelt_optional_column_is_not_ignored_in_silence(folder):
    with pytest.warns(te.TransiteqWarning, match="Did you mean 'transfer_penalty'"):
        te.load(folder(("stops.csv", "Alameda,,,5"), ("stops.csv", "penalty", "penality")))


def test_similar_ids_are_merged_or_kept_apart_as_asked(folder, cli):
    path = folder(
        ("line_stops.csv", "Blue,Baquedano", "Blue,BAQUEDANO"),
        ("routes.csv", "Alameda,Baquedano,Alameda > Baquedano"),
    )
    assert "similar_ids=distinct" in cli("solve", path).err
    assert te.load(path, similar_ids="distinct").line_stops["stop"].nunique() == 4
    path = folder(
        ("line_stops.csv", "Blue,Baquedano", "BLUE,BAQUEDANO"),
        ("routes.csv", "alameda,Nunoa,alameda>baquedano>Nunoa"),
        ("scenario.toml", 'similar_ids = "merge"'),
    )
    merged = te.load(path)
    assert merged.line_stops["stop"].nunique() == 3
    assert merged.routes["route"].tolist() == ["Alameda > Baquedano > Ñuñoa"]


def test_the_decimal_option_reaches_the_reader(folder):
    path = folder(("demand.csv", "120", '"1,200"'))
    assert te.load(path, decimal="comma").demand["trips"].tolist() == [1.2]
    (path / "Scenario.TOML").write_text('decimal = "."', encoding="utf-16")
    assert te.load(path).demand["trips"].tolist() == [1200]


def test_one_workbook_can_hold_the_scenario(folder, tmp_path_factory):
    clean, other = te.load(folder()), tmp_path_factory.mktemp("book")
    with pd.ExcelWriter(other / "city.xlsx") as book:
        for name in TABLES[:3]:
            getattr(clean, name).to_excel(book, sheet_name=name.replace("_", " ").title())
    assert_same(te.load(other), clean)
    assert_same(te.load(other / "city.xlsx"), clean)


def test_other_workbooks_in_the_folder_do_no_harm(folder):
    path = folder()
    (path / "notes.xlsx").write_bytes(b"locked")
    pd.DataFrame({"origin": ["?"]}).to_excel(path / "result.xlsx", sheet_name="routes")
    with pytest.warns(te.TransiteqWarning, match=r"notes\.xlsx"):
        assert te.load(path).routes is None


def test_sequence_orders_the_stops_and_headway_gives_the_frequency():
    scenario = te.Scenario(
        pd.DataFrame({"line": [1], "headway": [4], "vehicle_capacity": [None]}),
        pd.DataFrame({"line": 1, "stop": [7, "007"], "minutes": [3, 0], "sequence": [10, 9]}),
        pd.DataFrame({"origin": ["007"], "destination": [7.0], "trips": [1]}),
    )
    assert scenario.line_stops["stop"].tolist() == ["007", "7"]
    assert scenario.lines["frequency"].tolist() == [15]
    assert scenario.demand["destination"].tolist() == ["7"]


@pytest.mark.parametrize("name", TRANSIT)
def test_an_example_survives_copying_saving_and_pickling(name, tmp_path):
    scenario = te.load(name)
    assert te.list_examples()[name]
    te.copy_example(name, tmp_path / "copy")
    scenario.save(tmp_path / "saved")
    assert_same(te.load(tmp_path / "copy"), scenario)
    assert_same(te.load(tmp_path / "saved"), scenario)
    assert_same(pickle.loads(pickle.dumps(scenario)), scenario)


def test_copying_and_saving_overwrite_nothing(folder):
    path = folder()
    for write in (te.load("fictitious-1").save, lambda to: te.copy_example("fictitious-1", to)):
        with pytest.raises(te.InputError, match="would be overwritten"):
            write(path)
    assert {file.name: file.read_text(encoding="utf-8") for file in path.iterdir()} == FILES


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["mandl", "bart-2018", "swiss", "santiago", "stuttgart"])
def test_real_scenarios_load_with_no_option(data, name):
    folder = data / "scenarios" / name
    trips = pd.read_csv(folder / "demand.csv", dtype=str)["trips"].map(float)
    assert te.load(folder).demand["trips"].tolist() == trips.tolist()


AWKWARD = ["a", "A", "007", "7", "NA", "1e3", "=1+1", "Total", "A > B", "~", '"', "x,y", "a\rb"]
names = st.sampled_from(AWKWARD) | st.text('ab >~",;\t\né', min_size=1).map(as_text).filter(bool)


@given(st.lists(names, min_size=4, max_size=4, unique=True))
def test_awkward_names_survive_routes_and_files(tmp_path_factory, stops):
    a, b, c, d = stops
    parts = [a, ">", b, "~", c, ">", d]
    assert split_route(join_route(parts), set(stops)) == parts
    scenario = te.Scenario(
        pd.DataFrame({"line": [a, b], "frequency": [3.984, 1 / 3], "vehicle_capacity": [None, 9]}),
        pd.DataFrame({"line": [a, a, b, b], "stop": stops, "minutes": [0, 1.125, 0, 17.371]}),
        pd.DataFrame({"origin": [a], "destination": [d], "trips": [1.234]}),
        walks=pd.DataFrame({"from_stop": [b], "to_stop": [c], "minutes": [2]}),
        stops=pd.DataFrame({"stop": stops}),
        routes=pd.DataFrame({"origin": [a], "destination": [d], "route": [join_route(parts)]}),
        give_up=30,
        route_search="penalty",
    )
    folder = tmp_path_factory.mktemp("saved")
    scenario.save(folder)
    assert_same(te.load(folder), scenario)


def test_spaces_round_a_separator_are_optional():
    assert split_route("A>B~C", {"A", "B", "C"}) == ["A", ">", "B", "~", "C"]
    assert split_route("A<->B > C", {"A<->B", "C"}) == ["A<->B", ">", "C"]


def test_a_scenario_never_changes():
    original = te.load("fictitious-2")
    frames = {name: getattr(original, name) for name in TABLES[:3]}
    scenario = te.Scenario(**frames, theta=original.settings.theta)
    frames["demand"].loc[0, "trips"] = 1e6
    lines = scenario.lines
    lines.loc[0, "frequency"] = 99.0
    for target, name in ((scenario, "demand"), (scenario.settings, "theta")):
        with pytest.raises(AttributeError):
            setattr(target, name, None)
    changed = scenario.replace(theta=7, demand=frames["demand"])
    assert (changed.settings.theta, changed.demand["trips"].max()) == (7, 1e6)
    assert scenario.settings.theta == original.settings.theta
    assert scenario.demand.equals(original.demand)
    assert scenario.lines.equals(original.lines)
    with pytest.raises(te.InputError, match="Did you mean 'theta'"):
        scenario.replace(thetta=1)


@pytest.mark.parametrize("limit", ["RIDES", "ROUTES"])
def test_a_network_past_a_limit_is_refused(cli, monkeypatch, limit):
    monkeypatch.setenv(f"TRANSITEQ_MAX_{limit}", "2")
    run = cli("solve", "fictitious-2")
    assert run.status == 2
    assert f"TRANSITEQ_MAX_{limit}" in run.err


def test_a_result_is_not_written_among_a_scenarios_workbooks(tmp_path):
    te.load("twin-segments").lines.to_excel(tmp_path / "Lines.xlsx", index=False)
    with pytest.raises(te.InputError, match="holds a scenario"):
        te.solve("twin-segments").save(tmp_path)


def test_a_column_with_its_gtfs_name_is_not_ignored_in_silence():
    base = te.load("twin-segments")
    with pytest.warns(te.TransiteqWarning, match="Did you mean 'sequence'"):
        base.replace(line_stops=base.line_stops.assign(stop_sequence=1))
