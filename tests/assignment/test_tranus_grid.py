"""A made-up project, against the figures of the real TRANUS programs. It needs no outside data."""

import re

import pandas as pd
import pytest

import transiteq as te
from tests.regions import TRANUS, grid, solved

KEYS = {
    "land_use": "sector zone",
    "pairs": "category origin destination",
    "user_accounts": "category mode",
    "legs": "from_node to_node",
}


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return solved(grid(tmp_path_factory.mktemp("grid")))


@pytest.mark.parametrize("name", KEYS)
def test_the_chain_gives_the_programs_figures(plain, name):
    keys = ["period", *KEYS[name].split()]
    wanted = pd.read_csv(TRANUS / "reference" / f"{name}.csv", dtype=dict.fromkeys(keys, str))
    wanted = wanted.set_index(keys)
    found = plain.table(name).groupby(keys)[wanted.columns].sum().loc[wanted.index]
    assert found.to_numpy() == pytest.approx(wanted.to_numpy(), rel=1e-4, abs=1e-4)


def first(folder, *edits, **settings):
    """The base scenario alone."""
    project = grid(folder, ("CTL", r"^.*'25A'.*\n", ""), *edits)
    return solved(te.load_region(project, **settings))["20A"]


def trips(result):
    return result.table("user_accounts")["trips"].tolist()


def disutility(result, *pair):
    return result.pairs.set_index(["category", "origin", "destination"])["disutility"][pair]


def test_a_route_with_no_income_stays_at_its_least_frequency(tmp_path):
    edits = [("P0E", r"('Bus \d+' 2) \d+ \d+", r"\1 10 40"), ("P0E", r"^   2 0.8 0", "   2 0 0")]
    result = first(tmp_path, *edits, ("P0E", r"^   (2 3 0.3|3 2 0.1) /\n", ""))
    assert result.routes.query("operator == '2'")["frequency"].tolist() == [10] * 6
    assert trips(result)[:2] == pytest.approx([2099.381, 4045.324], rel=1e-5)
    by_load = solved(te.load_region(tmp_path, tranus_quirks=False))["20A"]
    assert by_load.routes["frequency"].max() > 15


def test_the_scaled_logit_applies_to_a_category_with_one_mode(tmp_path):
    result = first(
        tmp_path,
        ("P0E", "25.5 1 2 /", "25.5 1 /"),
        ("T1E", r"(3|2.5) 1 (0\.\d+) /", r"1 0.5 \2 /"),
        ("T1E", "0.95 /", "1 /"),
    )
    assert disutility(result, "3", "1", "9") == pytest.approx(8.938392, rel=1e-5)


def test_a_banned_turn_on_a_route(tmp_path):
    result = first(tmp_path, ("P1E", r"(4.0 Turn delays\n.*\n)", r"\1 1009 1010 1011 -1 /\n"))
    found = [disutility(result, "1", "1", zone) for zone in "23"]
    assert found == pytest.approx([1.562669, 2.073113], rel=1e-5)
    assert trips(result)[:2] == pytest.approx([2464.865, 3584.931], rel=1e-5)


def test_a_short_row_keeps_the_values_of_the_row_before(tmp_path):
    edits = ("P0E", "20 1 0.08 0 0 1 /", "20 1 0.08 0 0 1.5 /"), ("P0E", r"(5 1 0.08 0) 0 1", r"\1")
    with pytest.warns(te.TransiteqWarning, match=r"P0E, row 60: value 8 is left out.* 1\.5"):
        result = first(tmp_path, *edits)
    assert disutility(result, "3", "6", "1") == pytest.approx(4.611003, rel=1e-5)


def test_a_penalty_of_0(tmp_path):
    result = first(
        tmp_path,
        ("P0E", "20 1 0.08 0 0 1 /", "20 1 0.08 0 0 0 /"),
        ("P0E", r"(3 2 1.2 1 0.3 /)", r"\1\n 2 2 0 0 0 /"),
    )
    assert trips(result)[2:4] == pytest.approx([4475.065, 2095.313], rel=1e-5)


def test_other_forms_that_the_program_accepts_change_nothing(plain, tmp_path):
    project = grid(
        tmp_path,
        ("P0E", r"(0\.[58]) 0 ([01]) /", r"\1 -1 \2 /"),  # no limit to the fleet
        ("P0E", "'Connector' 1", "'Connector' 0"),  # no administrator
        ("P0E", "2 6 6 0.5", "2 6 3 0.5"),  # a greatest frequency below the least
        ("P1E", "0.6521 360 0 0", "0.6521 360 0 4 0"),  # an operator among the routes
        ("CTL", "'Year 25A' '20A'", "'Year 25A' '20a'"),
        ("L2E", "   1 225 0", "   1 999 0 0 0 /\n   3 50 0 0 0 /\n   1 225 0"),
    )
    with pytest.warns(te.TransiteqWarning, match="replaces that row|increment is dropped") as said:
        region = te.load_region(project)
    assert len(said) == 2
    for name in ("legs", "land_use"):
        pd.testing.assert_frame_equal(solved(region).table(name), plain.table(name))


def test_a_negative_fare_forbids_boarding_and_one_by_distance_is_a_subsidy(tmp_path):
    edits = ("P0E", "3 1 0 0.03 0 /", "3 -1 0 0.03 0 /"), ("P0E", "2 0.8 0 0", "2 0.8 0 -0.01")
    result = first(tmp_path, *edits, ("P0E", r"^   (2 3 0.3|1 2 1 0.8 0) /\n", ""))
    accounts = result.table("operator_accounts").set_index("operator")
    assert accounts.loc["3", "boardings"] == 0
    bus = accounts.loc["2"]
    assert bus["income"] == pytest.approx(0.8 * bus["boardings"] - 0.01 * bus["passenger_distance"])


def test_a_turns_delay_lifts_its_ban(tmp_path):
    edit = "P1E", r"(4.0 Turn delays\n.*\n)", r"\1 1024 1017 1018 0.02 /\n 1 2 3 0.1 /\n"
    with pytest.warns(te.TransiteqWarning, match="no links make this turn"):
        turns = te.load_region(grid(tmp_path, edit)).table("turns", "20A")
    turn = turns.query("from_node == '1024' and via_node == '1017' and to_node == '1018'")
    assert turn[["delay", "banned"]].to_numpy().tolist() == [[0.02, False]]


def test_an_external_zones_attractor_waits_for_block_2_2(tmp_path):
    project = grid(
        tmp_path,
        ("Z1E", r"(3.0 External\n.*\n)", r"\1 50 'Outside' /\n"),
        ("L0E", r"(2.2 Imports\n.*\n)", r"\1 5 50 0 300 700 1 /\n"),
        ("CTL", r"^(.*'25A'.*\n)", r"\1 '30A' 'Later' '25A'\n"),
    )
    (project / "30A").mkdir()
    for path in list(project.glob("25A/*")):
        text = re.sub(r"(2.2 Imports\n.*\n)", r"\1 5 50 0 10 0.1 /\n", path.read_text())
        (project / "30A" / path.name.replace("25A", "30A")).write_text(text)
    (path,) = project.glob("25A/*.L2E")
    path.write_text(re.sub(r"(3.1 Attractors\n.*\n.*\n)", r"\1 5 50 -0.5 /\n", path.read_text()))
    with pytest.warns(te.TransiteqWarning, match="only once a later scenario"):
        changes = te.load_region(project).table("increments").query("zone == '50'")
    assert changes.groupby("period")["attractor"].sum().to_dict() == {"25A": 0, "30A": -0.4}


def test_a_mistyped_node_is_named_with_its_row(tmp_path):
    notes = first(tmp_path, ("P1E", "1017 1018 29", "1017 1180 29")).summary["notes"]
    assert "P1E, row 40: the link 1017 → 1180 is a dead end" in notes[0]


def test_an_imported_project_keeps_the_programs_ways(plain, tmp_path):
    te.import_tranus(grid(tmp_path / "project"), tmp_path / "own")
    assert te.load_region(tmp_path / "own").settings == plain.region.settings
    assert plain.region.settings.tranus_quirks
