"""Counts of every kind, on a network whose flows can be found by hand."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import transiteq as te
from transiteq.cli._app import main


@pytest.fixture(scope="module")
def town():
    """A to C splits 2 : 1 between red and blue, so red carries 200 + 60 and then 200 + 30."""
    calls = {"red": "ABC", "blue": "ABC", "back": "CBA", "tram": "CD"}
    return te.Scenario(
        pd.DataFrame(
            {
                "line": list(calls),
                "frequency": [10, 5, 6, 4],
                "vehicle_capacity": 500,
                "group": ["R", "", "R", ""],
                "mode": ["bus", "bus", "bus", "rail"],
            }
        ),
        pd.DataFrame(
            [
                (line, stop, 5 * (i > 0))
                for line, own in calls.items()
                for i, stop in enumerate(own)
            ],
            columns=["line", "stop", "minutes"],
        ),
        pd.DataFrame(
            [("A", "C", 300), ("A", "B", 90), ("B", "C", 45), ("C", "A", 70), ("C", "D", 20)],
            columns=["origin", "destination", "trips"],
        ),
        stops=pd.DataFrame({"stop": ["A", "B"], "name": ["Abbey", "Bridge"]}),
        max_transfers=0,
    )


FILE = """line,group,mode,stop,from_stop,to_stop,screenline,load,boardings,alightings
red,,,,A,B,,200,,
,,,,B,C,,345,,
,,,C,,,,,100,300
blue,,,B,,,,,15,
,R,,,,,,,360,
,R,,A,,,,,,70
,,rail,,,,,,0,
red,,,C,,,,,0,
,,,,A,B,river,400,,
,,,,B,A,river,50,,
"""
BY_HAND = [
    ("load", "red: A → B", 200, 260),
    ("link", "B → C", 345, 345),
    ("boardings", "C", 100, 90),
    ("alightings", "C", 300, 345),
    ("boardings", "blue: B", 15, 15),
    ("boardings", "R", 360, 360),
    ("alightings", "R: A", 70, 70),
    ("boardings", "rail", 0, 20),
    ("boardings", "red: C", 0, 0),
    ("screenline", "river", 450, 460),
]


@pytest.fixture
def file(tmp_path):
    (tmp_path / "counts.csv").write_text(FILE)
    return tmp_path / "counts.csv"


def test_every_kind_by_hand(town, file):
    comparison = te.compare(town, ["boarding", "optimal-strategies"], counts=file)
    for _, table in comparison.counts.groupby("method"):
        found = table[["kind", "name", "count", "model"]].round(6)
        assert list(found.itertuples(index=False, name=None)) == BY_HAND
        assert table["geh"].iloc[[0, 7, 8]].tolist() == pytest.approx([60 / 230**0.5, 40**0.5, 0])
    fit = comparison.fit.query("method == 'boarding:newton' and line != 'red'").set_index("kind")
    assert fit["counts"].tolist() == [1, 1, 5, 2, 1, 10]
    assert fit["wape"]["boardings"] == pytest.approx(100 * 30 / 475)
    assert fit["geh_under_5"][["boardings", "all"]].tolist() == [80, 90]
    assert "rail" in str(comparison).split("Counts missed")[1]


def test_the_scatter_and_its_band(town, file):
    ax = te.plot_counts(te.solve(town), Figure().add_subplot(), counts=file)
    assert ax.lines[1].get_xydata() == pytest.approx(np.array([row[2:] for row in BY_HAND]))
    count, model = ax.collections[0].get_paths()[0].vertices.T
    edge = model > 0
    assert 2 * (model - count)[edge] ** 2 / (model + count)[edge] == pytest.approx(25)


def test_a_peak_is_set_against_its_mean_hour(town, file):
    profile = pd.DataFrame({"start": ["7:00", "8:00"], "end": ["8:00", "9:00"], "factor": [1, 2]})
    peak = town.replace(profile=profile)
    result = te.compare(peak, "peak", counts=file)
    mean = result["peak"].summary["trips"] / 2 / 525
    assert result.counts["model"].tolist() == pytest.approx(
        [mean * r[3] for r in BY_HAND], rel=1e-4
    )
    assert te.study(peak, methods="peak", counts=file, jobs=1)["wape"][0] == pytest.approx(
        result.fit["wape"].iloc[-1]
    )


def test_a_study_scores_each_run_and_resumes_only_on_the_same_counts(town, tmp_path):
    counts, vary = pd.DataFrame({"stop": ["A"], "boardings": [780]}), {"demand_factor": [1, 2]}
    table = te.study(town, vary, "logit", counts=counts, jobs=1, out=tmp_path)
    assert table["wape"].tolist() == pytest.approx([50, 0], abs=1e-6)
    assert table["geh_under_5"].tolist() == [0, 100]
    with pytest.raises(te.InputError, match="cannot resume"):
        te.study(town, vary, "logit", counts=counts.assign(stop="B"), jobs=1, out=tmp_path)


def test_observed_reads_only_the_loads_of_a_table_of_segments(town):
    segments = te.solve(town).segments
    assert set(te.compare(town, "logit", observed=segments).fit["kind"]) == {"load"}
    every = te.compare(town, "logit", counts=segments).fit.iloc[-1]
    assert (every["counts"], every["wape"]) == (21, pytest.approx(0, abs=1e-6))
    with pytest.raises(te.InputError, match="older name"):
        te.compare(town, counts=segments, observed=segments)


def test_the_command_writes_the_counts_and_their_scatter(town, file, tmp_path):
    town.save(tmp_path / "town")
    words = ["compare", tmp_path / "town", "--method", "logit", "--counts", file]
    with pytest.raises(SystemExit, match="0"):
        main([*map(str, words), "--out", str(tmp_path / "out")])
    assert len(pd.read_csv(tmp_path / "out/logit.newton/counts.csv")) == len(BY_HAND)
    assert "Model against counts" in (tmp_path / "out/report.html").read_text("utf-8")


def test_numbered_stops_may_be_saved_with_a_decimal_point(file):
    file.write_text("line,stop,from_stop,to_stop,load,boardings\nL1,,1.0,2.0,5,\n,3.0,,,,7\n")
    counts = te.compare("fictitious-2", "logit", counts=file).counts
    assert counts["name"].tolist() == ["L1: 1 → 2", "3"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("line,boardings\nrde,5", "row 2: unknown line 'rde'. Did you mean 'red'?"),
        ("line,boardings\nbzzz,5", "The nearest id is 'b"),
        ("line,boardings\nR,5", "That is a group"),
        ("stop,boardings\nAbbey,5", "its id is 'A'"),
        ("from_stop,to_stop,load\nA,C,5", "From 'A' it runs to 'B'"),
        ("line,stop,boardings\ntram,A,5", "line 'tram' does not call at 'A'"),
        ("line,stop,boardings\nred,C,5", "ends at 'C', so has no boardings"),
        ("line,mode,boardings\nred,rail,5", "no line 'red' in mode 'rail'"),
        ("stop,count\nA,5", "a load is counted between"),
        ("from_stop,load\nA,5", "name both"),
        ("stop,boardings\nA,5\n,9", "row 3: does not say where"),
        ("stop,boardings\nA,5\nA,6", "row 3: repeats the count of row 2"),
        ("line,from_stop,to_stop,load\nred,A,B,5\nred,A,B,6", "row 3: .* is repeated"),
        ("stop,boardings\nA,-5", "0 or more"),
        ("stop,boardings\nA,", "has no counts"),
        ("stop,ons\nA,5", "Is it 'boardings'"),
        ("stop,boardings,held_out\nA,5,perhaps", "held_out is 'perhaps'"),
        ("screenline,from_stop,to_stop,load\ns,A,B,5\ns,B,A,5", "5 in every row"),
        ("screenline,from_stop,to_stop,load\ns,A,B,5\ns,B,A,6\ns,C,D,", "only some rows"),
        ("screenline,line,from_stop,to_stop,load\ns,,A,B,5\ns,red,A,B,", "some riders twice"),
        ("screenline,from_stop,to_stop,load\ns,A,B,", "screenline 's' has no count"),
    ],
)
def test_a_faulty_count_is_named(town, file, text, message):
    file.write_text(text + "\n")
    with pytest.raises(te.InputError, match=message):
        te.compare(town, "logit", counts=file)
