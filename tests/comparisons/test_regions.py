"""The chain over periods, its folders and reports, and runs side by side."""

import json
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

import transiteq as te
from tests.cases import unwrapped
from tests.regions import cells, corridor, edited, later, riverside, solved, table, two_zones

STORED = Path(__file__).parent.parent / "stored" / "version-2"
COLUMNS = {
    "land_use": "sector zone exogenous induced price shadow_price rent",
    "trips": "category origin destination mode trips",
    "legs": "from_node to_node operator route load capacity vehicles boardings wait",
}


def test_land_use_answers_the_metro_a_period_later():
    run = riverside()
    assert cells(run["2030-metro"], "price").equals(cells(run["2030"], "price"))
    assert (
        run["2030-metro"].summary["totals"]["public_share"]
        > run["2030"].summary["totals"]["public_share"]
    )
    for sector, column in (
        ("housing", "rent"),
        ("modest", "production"),
        ("affluent", "production"),
    ):
        change = (cells(run["2035-metro"], column) - cells(run["2035"], column))[sector]
        assert change[["bankside", "eastfield"]].min() > 0 > change["hill"]


def test_each_half_runs_alone_on_the_others_tables():
    run = riverside()
    costs = [run["2025"].table("sector_costs_initial")]
    for code, before in run.periods[["period", "previous"]].to_numpy()[1:]:
        costs.append(run[before].table("sector_costs").assign(period=code))
    located = solved(te.load_region("riverside", only="land-use", costs=pd.concat(costs)))
    assert located.table("legs") is None
    pd.testing.assert_frame_equal(located.table("land_use"), run.table("land_use"))
    alone = solved(
        te.load_region("riverside", only="transport", given_trips=run["2035"].table("trips"))
    )
    assert alone["2025"].table("land_use") is None
    assert alone["2025"].table("legs")["load"].tolist() == pytest.approx(
        run["2035"].table("legs")["load"].tolist(), abs=1e-4
    )


def test_a_runs_own_shadow_prices_repeat_it_without_calibrating():
    again = solved(te.load_region("riverside", shadow_prices=riverside()["2025"].table("land_use")))
    wanted = riverside().table("land_use")["price"].tolist()
    assert again.table("land_use")["price"].tolist() == pytest.approx(wanted)


def test_policy_factors_spare_the_calibration():
    run = solved(te.load_region("riverside", fare_factor=0, energy_price_factor=2))
    assert run["2025"].table("legs").equals(riverside()["2025"].table("legs"))
    assert run["2030"].table("operator_accounts").set_index("operator")["income"]["bus"] == 0
    with pytest.warns(te.TransiteqWarning, match="growth_factor can only change a forecast"):
        te.solve_region(two_zones(growth_factor=2))


def test_the_command_writes_a_folder_that_opens_again(cli, tmp_path):
    done = cli("region", "--out", tmp_path)
    assert (done.status, "2035-metro" in done.out) == (0, True)
    for name, columns in COLUMNS.items():
        assert set(columns.split()) <= set(pd.read_csv(tmp_path / "2030" / f"{name}.csv"))
    again = te.read_region_result(tmp_path)
    for name in COLUMNS:
        pd.testing.assert_frame_equal(again.table(name), riverside().table(name), check_dtype=False)
    assert "Converged: forecast in" in str(te.read_result(tmp_path / "2030"))
    assert all(
        word in (tmp_path / "report.html").read_text("utf-8")
        for word in ("Rents", "Mode shares", "Loads")
    )
    assert "Give one of them" in cli("select", tmp_path, "--line", "x").err
    assert "a region's" in cli("select", tmp_path / "2030", "--line", "x").err


def test_ids_that_look_like_formulas_stay_text_in_a_workbook(tmp_path):
    run = solved(edited(two_zones(), "zones", "zone == 'a'", name="=1+1"))
    with pytest.warns(te.TransiteqWarning, match="stay text in"):
        run.save(tmp_path, report=False, export="xlsx")
    (book,) = (tmp_path / "base").glob("*.xlsx")
    assert pd.read_excel(book, "zones")["zone_name"][0] == "=1+1"
    with pytest.raises(te.InputError, match="only as xlsx"):
        run["base"].save(tmp_path / "other", export="omx")


def test_a_new_run_replaces_the_last_and_nothing_else(cli, tmp_path):
    solved(later(two_zones())).save(tmp_path, report=False)
    (tmp_path / "base" / "notes.txt").write_text("mine")
    solved(corridor()).save(tmp_path, report=False)
    assert not (tmp_path / "next").exists()
    assert not (tmp_path / "base" / "land_use.csv").exists()
    assert (tmp_path / "base" / "notes.txt").read_text() == "mine"
    two_zones().save(tmp_path / "input")
    assert "holds a scenario" in cli("region", tmp_path / "input", "--out", tmp_path / "input").err


def test_a_failed_period_keeps_the_earlier_ones_and_the_other_branch(cli, tmp_path):
    periods = table(
        "period previous", ("base", ""), ("boom", "base"), ("after", "boom"), ("calm", "base")
    )
    growth = table("period sector zone exogenous", ("boom", "jobs", "a", 500))
    two_zones(periods=periods, increments=growth).save(tmp_path / "in")
    done = cli("region", tmp_path / "in", "--out", tmp_path / "out", "--max-iterations", 50)
    assert done.status == 3
    assert "In period boom, no forecast exists" in done.err
    statuses = pd.read_csv(tmp_path / "out" / "periods.csv").set_index("period")["status"].to_dict()
    assert statuses == {
        "base": "converged",
        "boom": "no-solution",
        "after": "not-run",
        "calm": "converged",
    }
    assert {p.name for p in (tmp_path / "out" / "boom").iterdir()} == {
        "summary.json",
        "history.csv",
        "bottlenecks.csv",
    }
    assert (
        json.loads((tmp_path / "out" / "summary.json").read_text("utf-8"))["status"]
        == "no-solution"
    )
    assert not te.read_region_result(tmp_path / "out").converged


def test_bad_input_that_shows_late_keeps_the_earlier_periods(cli, tmp_path):
    pulls = table("sector attracting production", ("jobs", "homes", 0))
    later(two_zones(), ("jobs", "", 10), growth_attractors=pulls).save(tmp_path / "in")
    done = cli("region", tmp_path / "in", "--out", tmp_path / "out", "--no-report")
    assert (done.status, "increments.csv, row 2" in done.err) == (2, True)
    assert (tmp_path / "out" / "base" / "land_use.csv").exists()


def test_the_three_waits_side_by_side(cli, tmp_path):
    done = cli("region", "--compare", "waits", "--set", "demand_factor=1.3", "--out", tmp_path)
    assert done.status == 0
    fullest = pd.read_csv(tmp_path / "periods.csv").groupby("run")["max_occupancy"].max()
    assert fullest["queue"] < fullest["strict"] == pytest.approx(1)
    assert fullest["tranus"] > 1.1
    assert "Under strict, in 2035-metro, the fullest leg carries 100.0%" in unwrapped(done.out)
    assert te.read_region_result(tmp_path / "strict").converged


def test_solvers_side_by_side():
    comparison = te.compare_region(two_zones(), solvers=["anderson", "tranus", "ipopt"])
    assert [" agree " in finding for finding in comparison.findings] == [True, True]
    with pytest.raises(te.InputError, match="no waits to compare"):
        te.compare_region(two_zones())


def test_diff_by_the_rule_of_a_half():
    given = table("category origin destination mode trips", ("all", "a", "c", "public", 20))
    region = corridor(
        given_trips=given,
        modes=table("mode max_paths", ("car", 1), ("public", 1)),
        category_modes=table("category mode", ("all", "public")),
    )
    difference = te.diff(solved(region), solved(region.replace(fare_factor=0)))
    assert difference.gain == pytest.approx(20 * 1.5)
    assert difference.table("operator_accounts")["balance_change"].sum() == pytest.approx(-30)
    assert difference.table("land_use") is None


def test_diff_of_two_periods_with_different_networks(cli, tmp_path):
    riverside().save(tmp_path / "run", report=False)
    done = cli(
        "diff",
        tmp_path / "run" / "2035",
        tmp_path / "run" / "2035-metro",
        "--out",
        tmp_path / "diff",
    )
    assert "A price rises most for Housing in Eastfield" in unwrapped(done.out)
    metro = pd.read_csv(tmp_path / "diff" / "legs.csv").query("route == 'metro'")
    assert (metro["load_before"] == 0).all()
    assert metro["load_change"].max() > 1000
    assert te.diff(tmp_path / "run", riverside()).gain == 0
    for other in (tmp_path / "run", STORED / "result"):
        assert "two of a kind" in cli("diff", tmp_path / "run" / "2035", other).err


def test_a_study_has_a_row_for_each_period_and_resumes(cli, tmp_path):
    later(two_zones(), ("jobs", "a", 20)).save(tmp_path / "in")
    command = "study", tmp_path / "in", "--out", tmp_path / "out", "--jobs", 1, "--vary"
    assert cli(*command, "growth_factor=0,1").status == 0
    first = pd.read_csv(tmp_path / "out" / "study.csv")
    assert first["total_rent"].round(3).gt(0).tolist() == [False, False, False, True]
    assert cli(*command, "growth_factor=0,1,9").status == 0
    second = pd.read_csv(tmp_path / "out" / "study.csv")
    assert second["seconds"][:4].tolist() == first["seconds"].tolist()
    assert second["status"][4:].tolist() == ["converged", "no-solution"]
    assert "Choose from" in cli(*command, "theta=1").err


def test_figures_draw_the_results():
    run = riverside()
    ax = te.plot_land_use(run["2035"], "Housing", "rent", Figure().add_subplot())
    assert ax.collections[0].get_array().tolist() == cells(run["2035"], "rent")["housing"].tolist()
    ax = te.plot_periods(run, "mode_share", Figure().add_subplot())
    shares = {round(y, 6) for line in ax.lines for y in line.get_ydata()}
    assert set((100 * run.periods["public_share"]).round(6)) <= shares
    with pytest.raises(te.InputError, match="Did you mean 'Housing'"):
        te.plot_land_use(run, "hosing", ax=Figure().add_subplot())
    with pytest.raises(te.InputError, match="periods of a region"):
        te.plot_periods(te.solve("fictitious-1"), ax=Figure().add_subplot())


def test_names_stay_text():
    name = r"<script>$\frac$ _x"
    region = te.load_region("riverside")
    for kind, key in (
        ("zones", "zone == 'hill'"),
        ("sectors", "sector == 'housing'"),
        ("modes", "mode == 'car'"),
    ):
        region = edited(region, kind, key, name=name)
    run = solved(region.replace(name=name))
    for page in (
        run.to_html(),
        te.diff(run["2035"], run["2035-metro"]).to_html(),
        run._repr_html_(),
    ):
        assert "<script" not in page
        assert "&lt;script&gt;$" in page


def test_the_location_proof(cli):
    proof = te.proof("riverside", sector="affluent")
    assert proof.holds
    assert max(proof.residuals.values()) < 1e-7
    assert "IPOPT's μ" in cli("proof", "riverside").out
    scaled = edited(two_zones(), "sectors", "sector == 'homes'", scale=0.3)
    with pytest.raises(te.InputError, match="scaled logit minimizes no such program"):
        te.proof(scaled)


def test_the_proof_fails_with_another_program(monkeypatch):
    from transiteq.proofs import _location

    build = _location.location_program
    monkeypatch.setattr(
        _location, "location_program", lambda *data: build(*data[:-1], 2 * data[-1])
    )
    assert not te.proof(two_zones()).holds


def test_a_stored_region_still_gives_its_stored_result():
    then, now = te.read_region_result(STORED / "region-result"), solved(STORED / "region")
    assert then.converged
    assert "<svg" in then.to_html()
    for name in (*COLUMNS, "pairs", "links", "user_accounts", "operator_accounts"):
        stored = then.table(name)
        pd.testing.assert_frame_equal(
            now.table(name)[stored.columns], stored, check_dtype=False, atol=1e-5
        )
