"""Studies over instances: the generator, repeats, tuned solvers, profiles and LaTeX."""

import json
import pickle
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import transiteq as te
from tests.cases import BOARDING, unwrapped
from tests.regions import table
from transiteq.assignment._methods import METHODS
from transiteq.comparisons._tuned import chosen_among

SLOW, FAST = "boarding:balancing(exponent=1)", "boarding:balancing(exponent=4)"


def test_a_seed_gives_one_scenario_at_the_load_that_is_asked_for():
    made = [te.random_scenario(seed, 3, load=1.5, theta=0.3) for seed in (4, 4, 5)]
    results = [te.solve(scenario, "logit") for scenario in made]
    hashes = [result.summary["inputs"] for result in results]
    assert hashes[0] == hashes[1] != hashes[2]
    assert results[0].summary["versions"]["numpy"] == np.__version__
    frequent = made[0].lines.query("frequency > 1")["line"]
    segments = results[0].segments
    assert segments["occupancy"][segments["line"].isin(frequent)].max() == pytest.approx(1.5, 1e-3)
    assert made[0].settings.theta == 0.3
    for arguments in ((-1,), (1.5,), (None,), (1, 1), (1, 999)):
        with pytest.raises(te.InputError, match="whole number"):
            te.random_scenario(*arguments)


def test_factors_scale_the_service():
    base = te.load("fictitious-2")
    lines = base.lines
    lines["frequency"], lines["vehicle_capacity"] = (
        1.5 * lines["frequency"],
        0.6 * lines["vehicle_capacity"],
    )
    by_hand = te.solve(base.replace(lines=lines), BOARDING).segments
    found = te.solve(base.replace(frequency_factor=1.5, capacity_factor=0.6), BOARDING).segments
    pd.testing.assert_frame_equal(found, by_hand, atol=1e-6)


def test_a_solver_stands_beside_itself(tmp_path):
    methods = [SLOW, ("boarding:balancing", {"exponent": 4}), "boarding:newton(tol=1e-3)"]
    comparison = te.compare("fictitious-2", methods)
    for name, exponent in ((SLOW, 1), (FAST, 4)):
        alone = te.solve("fictitious-2", BOARDING, "balancing", exponent=exponent)
        assert comparison[name].iterations == alone.iterations
    assert comparison["boarding:newton(tol=1e-3)"].certificate.tol == 1e-3
    (method,), _ = chosen_among(FAST, {}, METHODS)
    assert pickle.loads(pickle.dumps(method)) == method
    capped = te.compare("fictitious-2", "store-and-forward:ipopt(max_iter=1)")
    assert capped.summary["status"].tolist() == ["not-converged"]


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("boarding:balancing(exponent)", {}, "must have the form"),
        ("boarding:balancing(exponnent=1)", {}, "Did you mean 'exponent'"),
        ("boarding:newton(exponent=1)", {}, "cannot use"),
        ("boarding:balancing(exponent=-1)", {}, "above 0"),
        ("boarding:ipopt(output_file=a/b)", {}, "cannot be one method's own"),
        (SLOW, {"exponent": 2}, "Give it once"),
    ],
)
def test_bad_options_of_one_solver(method, options, message):
    with pytest.raises(te.InputError, match=message):
        te.compare("fictitious-2", method, **options)


def test_a_study_of_several_resumes_with_more(cli, tmp_path):
    command = "study", "--method", SLOW, "--method", FAST, "--jobs", 1, "--out", tmp_path
    assert cli(*command, "fictitious-1", "fictitious-2").status == 0
    first = pd.read_csv(tmp_path / "study.csv")
    run = cli(*command, "fictitious-2", "fictitious-1", "--repeats", 2)
    assert "8 runs: 8 converged" in unwrapped(run.out)
    rows = pd.read_csv(tmp_path / "study.csv")
    assert list(rows)[:3] == ["scenario", "repeat", "model"]
    assert set(rows.query("repeat == 1")["seconds"]) == set(first["seconds"])
    assert r"balancing(exponent=4) & $2$ & $2$" in (tmp_path / "study.tex").read_text()
    assert "within τ, of 2 problems" in (tmp_path / "study-performance.svg").read_text("utf-8")
    state = json.loads((tmp_path / "study.json").read_text())
    assert len(set(state["inputs"].values())) == 2
    assert state["versions"]["pandas"] == pd.__version__
    with pytest.raises(te.InputError, match="another fictitious-1, other"):
        te.study(["fictitious-2", te.load("fictitious-1", theta=3)], methods=SLOW, out=tmp_path)


@pytest.mark.parametrize(
    ("scenario", "repeats", "message"),
    [
        ([], 1, "at least one"),
        (["fictitious-1", "fictitious-1"], 1, "several scenarios are named"),
        (["fictitious-1", "riverside"], 1, "one region"),
        ("fictitious-1", 0, "repeats is"),
    ],
)
def test_a_study_that_cannot_be_run(scenario, repeats, message):
    with pytest.raises(te.InputError, match=message):
        te.study(scenario, repeats=repeats)


def test_a_study_of_a_road():
    rows = te.study("braess", {"demand_factor": [1, 2]}, jobs=1)
    assert rows["total_time"].tolist() == pytest.approx([6 * 92, 12 * 116])


def contest():
    runs = [
        *[("p", 1, "a", 3, 10), ("p", 2, "a", 1, 10), ("p", 1, "b", 2, 4), ("p", 2, "b", 5, 4)],
        *[("q", 1, "a", 8, 30), ("q", 1, "b", 2, 6), ("r", 1, "a", 4, 50), ("r", 1, "b", 0.1, 1)],
        *[("s", 1, "a", 1, 1), ("s", 1, "b", 1, 1)],
    ]
    rows = table("scenario repeat solver seconds iterations", *runs)
    rows.insert(2, "model", "m")
    return rows.assign(status=["converged"] * 7 + ["not-converged"] * 3, residual=rows["seconds"])


def test_a_performance_profile_by_hand():
    assert te.performance_ratios(contest()).to_dict("list") == {
        "a": [1, 4, 1, np.inf],
        "b": [2, 1, np.inf, np.inf],
    }
    assert te.performance_ratios(contest(), "iterations")["a"].tolist() == [2.5, 5, 1, np.inf]
    a, b = te.plot_performance(contest(), ax=Figure().add_subplot()).lines
    assert a.get_xydata()[:2].tolist() == [[1, 0.5], [4, 0.75]]
    assert b.get_xydata()[:2].tolist() == [[1, 0.25], [2, 0.5]]
    assert te.study_summary(contest()).to_numpy().tolist() == [
        ["a", 4, 3, 2, 30, 4, 8],
        ["b", 4, 2, 1, 5, 2, 2],
    ]


def test_a_latex_table_keeps_text_and_rounds_numbers(tmp_path):
    rows = {"name": ["(a_b) & 50%", r"[x] \bye"], "n": [12345, 2], "x": [-0.012345, np.nan]}
    text = te.latex_table(pd.DataFrame(rows), "θ #1", "tab:x")
    assert r"{}(a\_b) \& 50\% & $12{,}345$ & $-0.0123$ \\" in text
    assert r"\textbackslash{}bye & $2$ & -- \\" in text
    if not shutil.which("pdflatex"):
        pytest.skip("there is no pdflatex")
    head = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "t.tex").write_text(f"{head}\n{text}\n\\end{{document}}\n")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "t.tex"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True, check=False).returncode == 0


def test_the_tutorial_on_five_of_its_fifty_networks(request, tmp_path, monkeypatch):
    page = request.config.rootpath / "docs" / "tutorials" / "compare-solvers.md"
    code = "".join(re.findall(r"(?s)```python\n(.*?)```", page.read_text(encoding="utf-8")))
    monkeypatch.chdir(tmp_path)
    exec(code.replace("range(50)", "range(5)"), names := {})
    pyplot.close("all")
    assert names["summary"].set_index("method")["solved"]["lbfgs"] >= 4
    assert "augmented-lagrangian & $5$" in (tmp_path / "solvers.tex").read_text()
