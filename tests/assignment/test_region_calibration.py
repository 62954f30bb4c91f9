"""A base period calibrated on its loaded network, and what its roads are like."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import transiteq as te
from tests.regions import cells, corridor, edited, grid, riverside, solved, table
from transiteq.assignment.region import _loaded
from transiteq.results.region._transport import level_of_service


def still(**settings):
    """Riverside's first two periods, with no growth."""
    region = te.load_region("riverside")
    return te.Region(
        **{
            name: frame[frame["period"].isin(["", "2025", "2030"])] if "period" in frame else frame
            for name, frame in region._frames.items()
            if name != "increments"
        },
        **{"walk_paths": True, "land_use_smoothing": 5} | settings,
    )


def moved(run):
    before, after = (cells(result, "production") for result in run.values())
    return (after - before)[["modest", "affluent"]].groupby("zone").sum()


@pytest.mark.parametrize(("solver", "wait"), [("anderson", "strict"), ("tranus", "tranus")])
def test_nothing_moves_without_a_cause(solver, wait):
    run = solved(still(wait=wait), solver)
    assert moved(run).abs().max() < 1e-4
    assert run["2030"].table("land_use")["rent"].abs().max() < 1e-4
    used, found = (
        run["2025"].table(n)["disutility"] for n in ("sector_costs_initial", "sector_costs")
    )
    assert used.tolist() == pytest.approx(found.tolist(), rel=1e-7)


def test_on_the_empty_network_the_first_forecast_answers_congestion():
    assert moved(solved(still(calibrate_on="empty")))["centre"] == pytest.approx(43, abs=1)


def test_a_tranus_project_keeps_the_programs_way_unless_told(tmp_path):
    assert te.load_region(grid(tmp_path)).settings.calibrate_on == "empty"
    run = solved(te.load_region(tmp_path, calibrate_on="loaded", growth_factor=0))
    before, after = (cells(result, "production").tolist() for result in run.values())
    assert after == pytest.approx(before, rel=1e-7)


def test_costs_that_do_not_settle_are_said(monkeypatch):
    monkeypatch.setattr(_loaded, "_MOST_ROUNDS", 2)
    with pytest.warns(te.TransiteqWarning, match="After 2 rounds.* still differ"):
        run = te.solve_region(still())
    assert run["2025"].summary["steps"]["calibration"]["cost_gap"] > 1e-4


def test_a_calibration_that_cannot_exist_still_says_why():
    region = edited(still(), "activities", "sector == 'modest' and zone == 'hill'", induced=9000)
    with pytest.raises(te.NoSolutionError, match="no calibration exists"):
        te.solve_region(region)


def test_levels_of_service_follow_the_share_of_the_free_speed():
    shares = np.array([1, 0.875, 0.874, 0.69, 0.54, 0.42, 0.32, 0.24, 0.17])
    assert "".join(level_of_service(shares)) == "AABCDEFGH"
    given = table("category origin destination mode trips", ("all", "b", "c", "car", 192))
    region = edited(corridor(given_trips=given), "links", "length == 3", capacity=100)
    links = solved(region)["base"].links.set_index(["from_node", "to_node"])["level_of_service"]
    assert links.pop(("2", "3")) == "D"  # at capacity, so at half its speed
    assert set(links) == {"A"}


def test_a_map_draws_the_network_at_its_nodes(tmp_path):
    def metro(result):
        ax = te.plot_land_use(result, "housing", "rent", Figure().add_subplot())
        assert [text.get_text() for text in ax.get_legend().get_texts()] == ["Metro", "Bus"]
        return np.concatenate(ax.collections[2].get_segments())

    guessed = metro(riverside()["2035-metro"])
    assert np.abs(guessed[:, 1] - 2.5).max() < 0.1
    assert [guessed[:, 0].min(), guessed[:, 0].max()] == pytest.approx([2.5, 7.5], abs=0.2)

    region = te.load_region("riverside", calibrate_on="empty")
    station = region.table("route_links").query("route == 'metro'")["from_node"].iloc[0]
    solved(region.replace(nodes=table("node x y", (station, 9, 4)))).save(tmp_path, report=False)
    assert [9, 4] in metro(te.read_result(tmp_path / "2035-metro")).tolist()


def test_rents_are_said_to_rise_and_not_to_start_from_0():
    cell = riverside()["2035"].table("land_use")
    rise = (cell["price"] - cell["production_cost"]) @ cell["production"]
    assert f"From 2025 to 2035, rents rise by {rise:,.0f} in all" in riverside().findings[0]
