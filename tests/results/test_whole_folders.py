"""After any failure an output folder is the old one, the new one, or refused with the cause."""

import itertools
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import transiteq as te
from tests.cases import BOARDING, SF
from tests.regions import riverside
from transiteq._output import staged_file, staged_folder

MINE = {"notes.txt": b"mine"}


def contents(folder):
    """Every file and folder, hidden ones too."""
    return {
        path.relative_to(folder).as_posix(): path.is_file() and path.read_bytes()
        for path in folder.rglob("*")
    }


class Moves:
    """Calls ``before`` ahead of each rename and each removal of a file."""

    def __init__(self, patch, before):
        self.count = 0

        def watched(move):
            def call(path, *arguments, **options):
                self.count += 1
                before(self.count)
                return move(path, *arguments, **options)

            return call

        for name in ("replace", "unlink"):
            patch.setattr(Path, name, watched(getattr(Path, name)))


def result_writers():
    old, new = te.solve("fictitious-2", SF), te.solve("fictitious-2", "optimal-strategies")
    return old.save, new.save, te.read_result


def period_writers():
    run = riverside()
    first, second = list(run)[:2]

    def small(*periods):
        kept = {}
        for code in periods:
            result = run[code]
            tables = {"history": result.history.head(len(periods))}
            kept[code] = te.Result(result.summary, tables, result.certificate)
        return lambda folder: te.RegionResult(kept).save(folder, report=False)

    return small(first, second), small(first), lambda folder: te.read_result(folder / first)


def scenario_writers():
    def old(folder):
        folder.mkdir(exist_ok=True)

    return old, te.load("fictitious-2").save, te.load


@pytest.fixture(params=[result_writers, period_writers, scenario_writers])
def case(request, tmp_path):
    """A folder with old output and a user's file; how to replace it; and how to read it."""
    write_old, write_new, read = request.param()
    folder, expected = tmp_path / "out", tmp_path / "expected"
    write_old(folder)
    write_new(expected)
    (folder / "notes.txt").write_bytes(b"mine")
    return folder, write_new, read, contents(folder), contents(expected) | MINE


def test_a_refused_move_leaves_the_old_output(case, monkeypatch):
    folder, write, _, old, new = case
    for failing in itertools.count(1):

        def refuse(move, failing=failing):
            if move == failing:
                raise PermissionError(13, "Permission denied")

        with monkeypatch.context() as patch:
            Moves(patch, refuse)
            try:
                write(folder)
                break
            except te.InputError as error:
                said = str(error)
        assert "Permission denied" in said
        assert contents(folder) == old
    assert failing > 4
    assert contents(folder) == new


def test_after_a_kill_at_any_move_no_mixture_is_read(case, tmp_path, monkeypatch):
    """A kill leaves the folder as it is at that instant, so each instant is copied."""
    folder, write, read, old, new = case
    with monkeypatch.context() as patch:
        moves = Moves(patch, lambda move: shutil.copytree(folder, tmp_path / f"killed-{move}"))
        write(folder)
    assert contents(folder) == new
    mixtures = 0
    for move in range(1, moves.count + 1):
        left = tmp_path / f"killed-{move}"
        visible = {k: v for k, v in contents(left).items() if not k.startswith(".")}
        if visible not in (old, new):
            mixtures += 1
            with pytest.raises(te.InputError, match="is incomplete"):
                read(left)
        write(left)
        assert contents(left) == new
    assert mixtures >= 3


def test_a_failure_to_undo_is_refused_by_check_and_mended_by_the_next_run(tmp_path, monkeypatch):
    old, new = te.solve("fictitious-2", SF), te.solve("fictitious-2", BOARDING)
    old.save(tmp_path)
    before = contents(tmp_path)

    def refuse(move):
        if move > len(before) + 4:
            raise OSError(30, "Read-only file system")

    with monkeypatch.context() as patch:
        Moves(patch, refuse)
        with pytest.raises(te.InputError, match="Read-only"):
            new.save(tmp_path)
    with pytest.raises(te.InputError, match="is incomplete"):
        te.check("fictitious-2", tmp_path, BOARDING)
    with pytest.raises(ZeroDivisionError), staged_folder(tmp_path):
        _ = 1 / 0
    assert contents(tmp_path) == before


@pytest.mark.parametrize("stage", ["staged_folder", "staged_file"])
def test_what_a_killed_process_left_is_cleared(tmp_path, stage):
    code = (
        f"import os, pathlib, sys; from transiteq._output import {stage}\n"
        f"with {stage}(pathlib.Path(sys.argv[1])): os._exit(9)"
    )
    assert subprocess.run([sys.executable, "-c", code, tmp_path / "out"]).returncode == 9
    assert os.listdir(tmp_path)
    with {"staged_folder": staged_folder, "staged_file": staged_file}[stage](tmp_path / "out") as p:
        p.touch()
    assert os.listdir(tmp_path) == ["out"]


def test_a_run_at_work_is_not_disturbed(tmp_path):
    code = (
        "import pathlib, sys; from transiteq._output import staged_folder\n"
        "with staged_folder(pathlib.Path(sys.argv[1])): pass"
    )
    with staged_folder(tmp_path) as stage:
        (stage / "a").write_bytes(b"a")
        other = subprocess.run([sys.executable, "-c", code, tmp_path], capture_output=True)
    assert b"another run" in other.stderr
    assert contents(tmp_path) == {"a": b"a"}


@pytest.fixture
def folders(tmp_path):
    result = te.solve("fictitious-2", SF)
    riverside().save(tmp_path / "region", report=False)
    te.diff(result, result).save(tmp_path / "diff")
    return tmp_path


def test_one_command_does_not_break_up_anothers_folder(cli, folders):
    before, period = contents(folders), folders / "region" / next(iter(riverside()))
    for command, out, said in [
        (["solve", "fictitious-2"], folders / "region", "holds what region wrote"),
        (["solve", "fictitious-2"], period, "part of what region wrote"),
        (["solve", "fictitious-2"], folders / "diff", "holds what diff wrote"),
        (["compare", "fictitious-2"], folders / "diff", "already holds report.html"),
        (["region", "riverside"], folders / "diff", "holds what diff wrote"),
    ]:
        run = cli(*command, "--out", out)
        assert (run.status, said in run.err) == (2, True), run.err
    assert contents(folders) == before


def test_a_rerun_that_solves_no_period_keeps_the_earlier_run(cli, tmp_path):
    riverside().save(tmp_path, report=False)
    before = contents(tmp_path)
    run = cli("region", "riverside", "--out", tmp_path, "--max-iterations", 1)
    assert (run.status, "keeps its earlier run" in run.err) == (4, True)
    assert contents(tmp_path) == before


def test_no_command_writes_over_its_own_input(cli, tmp_path):
    solved, run = tmp_path / "compared" / "boarding.newton", riverside()
    te.solve("fictitious-2", BOARDING).save(solved)
    run.save(tmp_path / "region", report=False)
    trips = tmp_path / "region" / next(iter(run)) / "trips.csv"
    before = contents(tmp_path)
    for *command, out in [
        ["compare", "--method", BOARDING, "--with", solved, solved.parent],
        ["solve", "fictitious-2", "--routes", solved / "routes.csv", solved],
        ["region", "--only", "transport", "--trips", trips, tmp_path / "region"],
    ]:
        outcome = cli(*command, "--out", out)
        assert (outcome.status, "own input" in outcome.err) == (2, True), outcome.err
    assert contents(tmp_path) == before
    assert not cli("solve", "fictitious-2", "--warm-start", solved, "--out", solved).status
