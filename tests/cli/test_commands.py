import subprocess
import sys

import pandas as pd
import pytest

import transiteq as te
from tests.cases import unwrapped


def test_compare_runs_the_default_example(cli):
    run = cli("compare")
    assert (run.status, "IPOPT and balancing agree" in unwrapped(run.out)) == (0, True)


def test_compare_writes_a_folder_for_each_method_and_keeps_others(cli, tmp_path):
    assert cli("compare", "captive-riders", "--out", tmp_path).status == 0
    assert (tmp_path / "store-and-forward.ipopt" / "routes.csv").exists()
    assert te.read_result(tmp_path / "boarding.balancing").status == "no-solution"
    assert not (tmp_path / "boarding.balancing" / "routes.csv").exists()
    again = cli("compare", "--method", "boarding:balancing", "--out", tmp_path)
    assert (again.status, "not part of this report" in again.err) == (0, True)
    assert te.read_result(tmp_path / "boarding.balancing").converged
    assert not (tmp_path / "boarding.balancing" / "bottlenecks.csv").exists()
    assert te.read_result(tmp_path / "store-and-forward.ipopt").converged


def test_example_then_solve_then_check(cli, tmp_path):
    folder, out = tmp_path / "mine", tmp_path / "out"
    assert "santiago-metro" in cli("example").out
    assert cli("example", "fictitious-2", folder).status == 0
    assert cli("example", "fictitious-1", folder).status == 2
    assert (
        cli("solve", folder, "--model", "boarding", "--set", "theta=0.5", "--out", out).status == 0
    )
    assert cli("check", folder, out, "--set", "theta=0.5").status == 0
    failed = cli("check", folder, out, "--model", "boarding")
    assert (failed.status, "logit split" in failed.out, "theta=0.5" in failed.err) == (
        1,
        True,
        True,
    )
    warm = cli("solve", folder, "--model", "boarding", "--set", "theta=0.5", "--warm-start", out)
    assert "in 0 iterations" in unwrapped(warm.out)


@pytest.mark.parametrize(
    ("arguments", "status", "said"),
    [
        ("solve fictitous-2", 2, "Did you mean 'fictitious-2'"),
        ("solve fictitious-2 --set thetta=1 --set alpha=-1", 2, "2 problems"),
        ("solve fictitious-2 --set theta", 2, "KEY=VALUE"),
        ("solve fictitious-2 --set routes=x", 2, "unknown setting"),
        ("solve fictitious-2 --routes absent.csv", 2, "absent.csv"),
        ("solve fictitious-2 --tol nan", 2, "tol is 'nan'"),
        ("solve fictitious-2 --model user-equilibrium", 2, "transiteq road"),
        ("compare --method boarding:highs", 2, "does not serve"),
        ("compare --ipopt-option tol=abc", 2, "tol=abc"),
        ("check fictitious-2 absent --model boarding", 2, "not a folder"),
        ("solve captive-riders --model boarding", 3, "never board at stop B"),
        ("solve slow-line-joins --solver two-stage", 4, "cycles"),
    ],
)
def test_failures_have_their_exit_status_and_no_output(cli, arguments, status, said):
    run = cli(*arguments.split())
    assert (run.status, run.out) == (status, "")
    assert said in run.err


def test_a_failed_run_leaves_earlier_output_whole(cli, tmp_path):
    cli("solve", "fictitious-2", "--out", tmp_path)
    assert cli("solve", "captive-riders", "--out", tmp_path).status == 3
    assert cli("compare", "captive-riders", "--method", "boarding", "--out", tmp_path).status == 3
    assert te.read_result(tmp_path).summary["scenario"] == "fictitious-2"
    assert not (tmp_path / "report.html").exists()


def test_the_last_iterate_is_printed_on_request_and_labelled(cli):
    run = cli(
        "solve",
        "fictitious-2",
        "--solver",
        "two-stage",
        "--accumulate",
        "--max-iterations",
        12,
        "--last-iterate",
    )
    assert (run.status, "NOT a solution" in unwrapped(run.out), "513.56" in run.out) == (
        4,
        True,
        True,
    )


def test_names_are_printed_as_typed_and_control_characters_are_not_obeyed(cli, tmp_path):
    base, names = te.load("twin-segments"), {"A": "[red]תחנה[/red]", "B": "x\x1b[2Jy"}
    base.replace(line_stops=base.line_stops.replace(names), demand=base.demand.replace(names)).save(
        tmp_path
    )
    out = cli("solve", tmp_path).out
    assert ("[red]תחנה[/red]" in out, "\x1b" in out) == (True, False)


def test_study(cli, tmp_path):
    run = cli("study", "fictitious-2", "--vary", "theta=0.5,1", "--jobs", 1, "--out", tmp_path)
    assert (run.status, "6 runs: 6 converged" in unwrapped(run.out)) == (0, True)
    assert pd.read_csv(tmp_path / "study.csv")["theta"].tolist() == [0.5] * 3 + [1] * 3


def test_methods_lists_every_model(cli):
    out = cli("methods").out
    assert all(model in out for model in ("boarding", "queue-wait", "system-optimum"))


def test_help_loads_no_heavy_library():
    code = (
        "import sys, transiteq.cli; print({'numpy', 'pandas', 'numba', 'pyomo'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
