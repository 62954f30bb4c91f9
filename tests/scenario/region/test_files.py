"""Reading, changing and saving regions."""

import pickle
import shutil

import pandas as pd
import pytest

import transiteq as te
from tests.regions import corridor, later, riverside, solved, table, two_zones


@pytest.fixture
def folder(tmp_path):
    te.copy_example("riverside", tmp_path / "town")
    return tmp_path / "town"


def rewrite(path, old, new):
    text = path.read_text(encoding="latin-1")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="latin-1")


def test_a_region_saves_and_pickles_whole(tmp_path):
    region = te.load_region("riverside", wait="queue")
    region.save(tmp_path / "copy")
    for again in (te.load_region(tmp_path / "copy"), pickle.loads(pickle.dumps(region))):
        assert (again.settings, again.periods) == (region.settings, region.periods)
        for name in ("links", "activities", "increments", "operators"):
            pd.testing.assert_frame_equal(
                again.table(name, "2035-metro"), region.table(name, "2035-metro")
            )


def test_a_later_period_holds_only_what_changes():
    changes = table(
        "period from_node to_node length remove",
        ("next", "1", "2", 4, None),
        ("next", "c", "3", None, "yes"),
    )
    region = later(corridor(), links=pd.concat([corridor().table("links"), changes]))
    before, after = (
        region.table("links", p).set_index(["from_node", "to_node"]) for p in region.periods
    )
    assert (before.loc[("1", "2"), "length"], after.loc[("1", "2"), "length"]) == (6, 4)
    assert after.loc[("1", "2"), "link_type"] == "road"
    assert set(before.index) - set(after.index) == {("c", "3")}


@pytest.mark.parametrize(
    ("name", "old", "new", "row", "words"),
    [
        ("inputs", "basic,modest", "basic,modst", 2, "Did you mean 'modest'"),
        ("inputs", "0.45", "lots", 2, "lots"),
        ("inputs", "12,40", "12,4", 4, "below min"),
        ("zones", "docks,Docks", "marsh,Docks", 3, "already in row 2"),
        ("operators", "private", "taxi", 2, "Choose from: private, public, routes, walk"),
        ("periods", "2030,Buses only,2025", "2030,Buses only,2040", 3, "listed above"),
        ("periods", "2035,", "../up,", 4, "cannot name a folder"),
        ("route_links", "hill-x,college-x", "hill-x,heath-x", 2, "no link leads"),
    ],
)
def test_a_fault_is_named_with_its_file_and_row(folder, name, old, new, row, words):
    rewrite(folder / f"{name}.csv", old, new)
    with pytest.raises(te.InputError, match=words) as caught:
        te.load_region(folder)
    assert (str(folder / f"{name}.csv"), row) in [(p.file, p.row) for p in caught.value.problems]


def test_missing_costs_are_named():
    with pytest.raises(te.InputError, match="no costs of transport"):
        two_zones(costs=None)
    with pytest.raises(te.InputError, match="consumer_zone 'b' and producer_zone 'b'"):
        two_zones(costs=two_zones().table("costs").head(3))


def test_each_command_sends_the_other_kind_of_scenario_on(cli, folder):
    for command in ("solve", "road", "compare"):
        for name in ("riverside", folder):
            assert "transiteq region" in cli(command, name).err
    assert "not a region" in cli("region", "braess").err


@pytest.fixture
def project(data, tmp_path):
    shutil.copytree(
        data / "tranus" / "example_c" / "input", tmp_path / "project", copy_function=shutil.copyfile
    )
    return tmp_path / "project"


def test_a_damaged_cost_file_is_refused(project):
    (path,) = project.rglob("*.C1S")
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(te.InputError, match=r"C1S: is not this project's cost file"):
        solved(project)


@pytest.mark.parametrize(("place", "words"), [(8, "price floors"), (9, "stock and transforming")])
def test_what_is_not_supported_is_refused_by_name(data, tmp_path, place, words):
    shutil.copytree(
        data / "tranus" / "town" / "input", tmp_path / "town", copy_function=shutil.copyfile
    )
    (path,) = (tmp_path / "town" / "20A").glob("*.L1E")
    lines = path.read_text().splitlines()
    row = next(i for i, line in enumerate(lines) if "'Retail'" in line)
    values = [*lines[row].replace("/", "").split(), "0", "0"][:10]
    values[place] = "1"
    rewrite(path, lines[row], " ".join(values))
    with pytest.raises(te.InputError, match=rf"L1E, row {row + 1}: {words}"):
        te.load_region(tmp_path / "town")


def test_a_sector_that_would_move_for_free_is_refused():
    region = te.load_region("riverside")
    with pytest.raises(te.InputError, match="no category carries it"):
        region.replace(category_sectors=region.table("category_sectors").assign(volume_factor=0))


def test_a_table_that_overrides_or_adds_to_the_chain_is_pointed_out():
    base = riverside()["2025"]
    with pytest.warns(te.TransiteqWarning, match="added to those of land use"):
        te.load_region("riverside", given_trips=base.table("trips"))
    with pytest.warns(te.TransiteqWarning, match="the network cannot move it"):
        te.solve_region(te.load_region("riverside", costs=base.table("sector_costs")))
