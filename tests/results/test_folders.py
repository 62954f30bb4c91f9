import json
import pickle

import pandas as pd
import pytest

import transiteq as te
from tests.cases import BOARDING, EF, SF, flows, scenario
from tests.regions import riverside
from transiteq.results import _files as _result_files

TABLES = ("routes", "segments", "sections", "pairs", "unassigned", "history")


def contents(folder):
    return {
        path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


@pytest.fixture
def awkward():
    base = scenario(
        {"a": (6, 10, "A 1 B 2 C"), "b": (6, None, "A 9 C")},
        [("A", "C", 80), ("C", "B", 1)],
        give_up=30,
    )
    names = {"A": "007", "B": "NA", "C": '=x, "y" > z', "a": "1e3"}
    return base.replace(
        **{t: getattr(base, t).replace(names) for t in ("lines", "line_stops", "demand")}
    )


def test_a_saved_result_reads_back_exactly(awkward, tmp_path):
    result = te.solve(awkward, EF)
    result.save(tmp_path / "out")
    stored = te.read_result(tmp_path / "out")
    for name in TABLES:
        pd.testing.assert_frame_equal(
            getattr(stored, name), getattr(result, name), check_exact=True, check_dtype=False
        )
    assert stored.summary == result.summary
    assert str(stored) == str(result)
    assert te.check(awkward, tmp_path / "out", tol=1e-9)


def test_a_results_routes_are_valid_given_routes(awkward, tmp_path):
    first = te.solve(awkward, EF)
    first.save(tmp_path / "out")
    awkward.save(tmp_path / "scenario")
    again = te.load(tmp_path / "scenario", routes=tmp_path / "out" / "routes.csv", max_routes=1)
    assert flows(te.solve(again, EF)) == flows(first)


def test_the_summary_has_the_promised_keys(tmp_path):
    te.solve("fictitious-2", EF, "two-stage").save(tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text(), parse_constant=pytest.fail)
    promised = (
        "format_version model solver status iterations residual trips unserved unreachable settings"
    )
    assert set(promised.split()) <= set(summary)
    assert set(summary["seconds"]) == {"routes", "build", "solve"}
    assert te.check("fictitious-2", tmp_path, tol=1e-3)


def test_results_do_not_change():
    result = te.solve("fictitious-2", SF)
    routes, summary = result.routes, result.summary
    routes.loc[0, "flow"] = summary["settings"]["theta"] = -1
    assert (result.routes["flow"][0] > 0, result.summary["settings"]["theta"]) == (True, 1)
    with pytest.raises(AttributeError):
        result.status = "other"
    assert pickle.loads(pickle.dumps(result)).routes.equals(result.routes)


def test_a_new_result_replaces_the_old_and_spares_other_files(tmp_path):
    te.solve("fictitious-2", SF).save(tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    te.solve("fictitious-2", "optimal-strategies").save(tmp_path)
    assert not (tmp_path / "routes.csv").exists()
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_a_users_own_routes_file_is_never_overwritten(tmp_path):
    (tmp_path / "routes.csv").write_text("mine")
    with pytest.raises(te.InputError, match=r"already holds routes\.csv"):
        te.solve("fictitious-2", SF).save(tmp_path)
    assert list(contents(tmp_path).values()) == [b"mine"]


def test_a_result_is_not_written_into_a_scenario(tmp_path):
    te.copy_example("fictitious-2", tmp_path)
    with pytest.raises(te.InputError, match="holds a scenario"):
        te.solve(tmp_path).save(tmp_path)


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(28, "No space left on device")])
def test_an_interrupted_write_leaves_the_earlier_result_whole(tmp_path, monkeypatch, failure):
    te.solve("fictitious-2", SF).save(tmp_path)
    before, write = contents(tmp_path), _result_files.write_csv

    def write_until_segments(table, path):
        if path.name == "segments.csv":
            raise failure
        return write(table, path)

    monkeypatch.setattr(_result_files, "write_csv", write_until_segments)
    with pytest.raises((KeyboardInterrupt, te.InputError)):
        te.solve("fictitious-2", BOARDING).save(tmp_path)
    assert contents(tmp_path) == before


def test_a_folder_from_a_later_release_is_refused_clearly(tmp_path):
    te.solve("fictitious-2", SF).save(tmp_path)
    path = tmp_path / "summary.json"
    path.write_text(path.read_text().replace('"format_version": 3', '"format_version": 99'))
    with pytest.raises(te.InputError, match="Upgrade"):
        te.read_result(tmp_path)


def test_a_mistyped_table_gives_none_and_a_warning_from_every_result(recwarn):
    result, run = te.solve("fictitious-2", SF), riverside()
    period = next(iter(run.values()))
    recwarn.clear()
    assert result.table("links") is result.table("land_use") is period.table("segments") is None
    assert not recwarn
    for outcome in (result, period, run, te.diff(result, result), te.diff(run, run)):
        with pytest.warns(te.TransiteqWarning, match="unknown table 'pair'"):
            assert outcome.table("pair") is None
