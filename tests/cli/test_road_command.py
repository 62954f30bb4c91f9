import json

import pandas as pd
import pytest

import transiteq as te
from tests.cases import unwrapped


def test_tntp_in_and_a_result_folder_out(cli, data, tmp_path):
    folder = data / "tntp" / "Braess-Example"
    files = folder / "Braess_net.tntp", folder / "Braess_trips.tntp"
    for _ in range(2):  # the second run replaces the first
        run = cli("road", *files, "--gap", 1e-10, "--out", tmp_path)
        assert run.status == 0
    links = pd.read_csv(tmp_path / "links.csv")
    assert list(links)[:4] == ["from_node", "to_node", "flow", "time"]
    assert links["flow"].tolist() == pytest.approx([4, 2, 2, 2, 4])
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["objective"] == pytest.approx(386)
    assert summary["relative_gap"] <= 1e-10
    assert summary["seconds"]["solve"] > 0
    assert str(te.read_result(tmp_path)) == run.out.rstrip("\n")


def test_methods_side_by_side(cli, tmp_path):
    methods = ("--method", "user-equilibrium", "--method", "user-equilibrium:frank-wolfe")
    run = cli("road", "braess", *methods, "--method", "system-optimum", "--out", tmp_path)
    assert run.status == 0
    assert "Frank-Wolfe agree" in unwrapped(run.out)
    assert "price of anarchy is 1.1084" in unwrapped(run.out)
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count("<svg") == 3
    assert te.read_result(tmp_path / "system-optimum.paths").converged


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("two-links --model stochastic --set strict_capacity=on --set demand_factor=2", 3, "45.00"),
        ("braess --solver frank-wolfe --max-iterations 2", 4, "limit of 2"),
        ("braes", 2, "Did you mean 'braess'"),
        ("braess --gap 0", 2, "gap is"),
        ("braess --model boarding", 2, "is a transit model"),
        ("braess --solver newton", 2, "does not serve"),
        ("braess --set alpha=1", 2, "unknown setting"),
        ("braess --backend casadi", 2, "cannot use the option"),
        ("braess --fit b", 2, "Add --counts"),
        ("braess --method stochastic --model stochastic", 2, "does not go with"),
    ],
)
def test_a_failure_writes_nothing(cli, tmp_path, arguments, status, words):
    run = cli("road", *arguments.split(), "--out", tmp_path / "out")
    assert (run.status, run.out) == (status, "")
    assert words in run.err
    assert not (tmp_path / "out").exists()


def test_a_setting_of_another_model_is_pointed_out(cli):
    assert "only stochastic can" in cli("road", "two-links", "--set", "strict_capacity=true").err


def test_the_input_is_never_overwritten(cli, tmp_path):
    te.copy_example("braess", tmp_path)
    before = (tmp_path / "links.csv").read_bytes()
    assert cli("road", tmp_path, "--out", tmp_path).status == 2
    assert (tmp_path / "links.csv").read_bytes() == before


def test_calibration_writes_a_scenario_that_meets_the_counts(cli, tmp_path):
    counts, out = tmp_path / "counts.csv", tmp_path / "out"
    counts.write_text("from_node,to_node,count\nA,B,50\n")
    for _ in range(2):
        assert cli("road", "two-links", "--counts", counts, "--fit", "b", "--out", out).status == 0
    assert pd.read_csv(out / "parameters.csv")["b"].item() == pytest.approx(7, rel=1e-3)
    assert te.solve_road(out / "scenario").links["flow"].tolist() == pytest.approx(
        [50, 10], abs=0.01
    )
