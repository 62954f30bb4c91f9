"""A column that was the user's own in an older folder never gains a meaning in silence."""

import shutil
import warnings
from pathlib import Path

import pandas as pd
import pytest

import transiteq as te

STORED = Path(__file__).parents[2] / "stored"


@pytest.fixture
def folder(tmp_path):
    folder = shutil.copytree(STORED / "version-2/scenario", tmp_path / "s")
    lines = pd.read_csv(folder / "lines.csv", dtype=str)
    lines.assign(door_seconds=2).to_csv(folder / "lines.csv", index=False)
    return folder


def declare(folder, line):
    toml = folder / "scenario.toml"
    toml.write_text(toml.read_text().replace("format_version = 2", line))


def test_version_2_ignores_the_columns_of_version_3(folder):
    with pytest.warns(te.TransiteqWarning, match="'door_seconds' is not used.*format_version = 3"):
        lines = te.load(folder).lines
    assert lines.equals(te.load(STORED / "version-2/scenario").lines)


def test_version_3_uses_them(folder):
    declare(folder, "format_version = 3")
    assert set(te.load(folder).lines["door_seconds"]) == {2}


def test_without_a_version_a_column_that_changes_flows_is_named(folder):
    declare(folder, "")
    with pytest.warns(te.TransiteqWarning, match="'door_seconds' is used"):
        assert "door_seconds" in te.load(folder).lines


@pytest.mark.parametrize(
    ("column", "cell", "settings"),
    [
        ("seats", -1, {}),
        ("seats", "many", {"crowding_weight": 1}),
        ("layover", "?", {"door_seconds": 2}),
    ],
)
def test_a_bad_value_is_an_error_where_the_column_must_be_meant(column, cell, settings):
    scenario = te.load("fictitious-1")
    with pytest.raises(te.InputError, match=f"row 2: {column} is"):
        scenario.replace(lines=scenario.lines.assign(**{column: cell}), **settings)


@pytest.mark.parametrize(
    ("seats", "profile", "what"),
    [(-1, "", "column"), (51, "", "column"), (9, "start,end,staff 1,2,Ann", "table")],
)
def test_a_folder_without_a_version_is_told_how_to_keep_its_own(folder_of, seats, profile, what):
    folder = folder_of(
        lines=f"line,frequency,vehicle_capacity,seats a,6,50,{seats}",
        line_stops="line,stop,minutes a,A,0 a,B,5",
        demand="origin,destination,trips A,B,9",
        **({"profile": profile} if profile else {}),
    )
    (folder / "scenario.toml").unlink()
    with warnings.catch_warnings(action="ignore"):
        with pytest.raises(te.InputError, match=f"the {what} is your own, write"):
            te.load(folder)
        (folder / "scenario.toml").write_text("format_version = 2")
        assert "seats" not in te.load(folder).lines


@pytest.mark.parametrize(
    ("scenario", "result"),
    [("scenario", "result"), ("scenario", "peak-result"), ("scheme", "scheme-result")],
)
def test_the_folders_of_version_3_still_give_their_results(scenario, result):
    scenario, folder = te.load(STORED / "version-3" / scenario), STORED / "version-3" / result
    then = te.read_result(folder)
    assert te.check(scenario, folder)
    now = te.solve(scenario, then.model)
    assert now.summary["inputs"] == then.summary["inputs"]
    for name in ("routes", "segments", "pairs", "line_totals", "group_totals", "link_loads"):
        stored = then.table(name)
        pd.testing.assert_frame_equal(
            now.table(name)[stored.columns], stored, check_dtype=False, atol=1e-4
        )


def test_a_study_of_version_3_still_resumes(tmp_path):
    stored = STORED / "version-3"
    out = shutil.copytree(stored / "study", tmp_path / "study")
    table = te.study(stored / "scenario", {"theta": [0.5, 2]}, "boarding", out=out, jobs=1)
    then = pd.read_csv(stored / "study/study.csv")
    assert table["seconds"][0] == pytest.approx(then["seconds"][0], rel=1e-12)


def test_a_road_and_a_region_of_version_3_still_give_their_results():
    stored = STORED / "version-3"
    then, now = te.read_result(stored / "road-result"), te.solve_road(stored / "road-scenario")
    assert now.links["flow"].tolist() == pytest.approx(then.links["flow"].tolist())
    then, now = te.read_region_result(stored / "region-result"), te.solve_region(stored / "region")
    assert now.periods["trips"].tolist() == pytest.approx(then.periods["trips"].tolist())
