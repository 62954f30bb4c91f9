import pandas as pd
import pytest

import transiteq as te
from tests.cases import SF, STRICT, scenario, unwrapped
from transiteq.comparisons._agreement import agreement_of


def words(comparison):
    return " ".join(comparison.findings)


@pytest.fixture(scope="module")
def default():
    return te.compare()


def test_the_default_comparison_finds_the_inconsistency(default):
    assert default.summary["status"].tolist() == ["converged"] * 4
    assert default.agreement[["first", "second", "agree"]].to_numpy().tolist() == [
        ["ipopt", "balancing", True]
    ]
    charged = default.charged_on_board
    assert charged["route"].tolist() == ["1 > 3 > 4"]
    assert charged["passenger_minutes"][0] == pytest.approx(201.5921 * 9.2666, abs=0.05)
    for phrase in (
        "IPOPT and balancing agree",
        "1,868 passenger-minutes",
        "The route 1 > 4 loses most, and goes from 96.8 to 0.0 trips/h.",
    ):
        assert phrase in words(default)


def test_tables_have_a_column_for_each_method(default):
    for table in (default.routes, default.segments, default.multipliers):
        assert list(table.columns[-4:]) == list(default)
    assert "25.7809" in str(default)
    assert "253,8" not in str(default)  # the huge delay of a line that arrives full
    assert "<table>" in default._repr_html_()


def test_multipliers_that_are_not_unique_are_compared_by_what_is_determined():
    ipopt = te.solve("twin-segments", SF, "ipopt")
    lopsided = te.solve("twin-segments", SF, warm_start=ipopt.segments.assign(delay=[5, 0, 0, 0]))
    assert abs(ipopt.segments["delay"][0] - lopsided.segments["delay"][0]) > 1
    agreement = agreement_of(ipopt, lopsided)
    assert (agreement.agree, agreement.not_unique) == (True, 2)
    assert "add up to 5.3906" in agreement.sentence


def test_solvers_that_differ_are_said_to():
    other = te.solve(te.load("fictitious-2", theta=0.5), SF)
    comparison = te.Comparison([te.solve("fictitious-2", SF, "ipopt"), other])
    assert "DISAGREE" in words(comparison)
    assert comparison._contradicted()


def test_a_method_that_fails_is_recorded_and_left_out_of_the_tables():
    comparison = te.compare("captive-riders")
    assert comparison.summary["status"].tolist() == ["converged"] * 2 + ["no-solution"] * 2
    assert "boarding:balancing" not in comparison.routes
    assert "never board at stop B" in words(comparison)


def test_a_large_network_prints_a_summary():
    comparison = te.compare("santiago-metro", [SF, f"{SF}:balancing", "boarding"])
    assert len(str(comparison).splitlines()) < 120
    segments = comparison[f"{SF}:newton"].segments
    passing = (segments["load"] - segments["boardings"]) @ segments["delay"]
    assert comparison.charged_on_board["passenger_minutes"].sum() == pytest.approx(
        passing, rel=1e-4
    )


def test_methods_with_other_routes_or_none_stand_side_by_side():
    comparison = te.compare(
        "fictitious-2", ["all-or-nothing", "logit", "optimal-strategies", "bpr-equilibrium"]
    )
    assert comparison.routes.iloc[:, 3:].sum().tolist() == pytest.approx([1100] * 3)
    assert "over capacity" in unwrapped(comparison)


def test_fit_to_observed_loads():
    counts = pd.DataFrame(
        [("L1", 1, 2, 400), ("L1", 2, 3, 600), ("L3", 1, 4, 100)],
        columns=["line", "from_stop", "to_stop", "load"],
    )
    comparison = te.compare("fictitious-2", SF, observed=counts)
    fit = comparison.fit.set_index("line")
    assert fit["wape"].tolist() == pytest.approx([10.31841, 3.1841, 9.66984], abs=1e-3)
    assert fit["correlation"]["L1"] == pytest.approx(1)
    assert "100.0 / 10.3" in str(comparison)
    with pytest.raises(te.InputError, match=r"row 2.*no segment from '1' to '3'"):
        te.compare("fictitious-2", SF, observed=counts.assign(to_stop=[3, 3, 4]))


def test_rounding_on_a_full_line_is_no_correlation():
    trips = [("A", "B", 90), ("B", "C", 80), ("C", "D", 70)]
    line = scenario({"a": (6, 10, "A 1 B 1 C 1 D")}, trips, give_up=20)
    counts = pd.DataFrame(trips, columns=["from_stop", "to_stop", "load"]).assign(line="a")
    comparison = te.compare(line, observed=counts)
    assert comparison["boarding"].segments["load"].tolist() == pytest.approx([60] * 3)
    assert comparison.fit["correlation"].isna().all()


def test_on_a_huge_network_ipopt_runs_only_on_request(monkeypatch):
    monkeypatch.setattr("transiteq.comparisons._comparison._MANY_ROUTES", 4)
    with pytest.warns(te.TransiteqWarning, match="Newton solves each model"):
        comparison = te.compare()
    assert list(comparison) == [f"{model}:newton" for model in STRICT]
    assert f"{SF}:ipopt" in te.compare(methods=f"{SF}:ipopt")
    assert f"{SF}:ipopt" in te.compare(backend="casadi")


def test_a_comparison_never_writes_over_a_result_that_it_was_given(cli, tmp_path):
    command = "compare", "--method", "boarding", "--out", tmp_path
    assert cli(*command).status == 0
    te.solve("fictitious-2", "boarding").save(tmp_path / "boarding.x")
    kept = {path: path.read_bytes() for path in tmp_path.glob("boarding.*/*")}
    run = cli(*command, "--with", tmp_path / "boarding.newton")
    assert (run.status, "own input" in run.err) == (2, True)
    assert all(path.read_bytes() == held for path, held in kept.items())
    assert cli(*command, "--with", tmp_path / "boarding.x").status == 0
