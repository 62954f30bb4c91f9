"""Slips in a region's tables that must not pass in silence."""

import pandas as pd
import pytest

import transiteq as te
from tests.regions import corridor, riverside, solved, table, two_zones
from transiteq.solvers.multimodal import _search


@pytest.fixture
def folder(tmp_path):
    te.copy_example("riverside", tmp_path / "town")
    return tmp_path / "town"


def append(path, *rows):
    with path.open("a", encoding="utf-8") as file:
        file.writelines(f"{row}\n" for row in rows)


def test_a_node_spelt_in_another_case_is_asked_about(folder):
    append(folder / "links.csv", "2030,Marsh-x,docks-x,street,2.5,300")
    with pytest.raises(te.InputError, match=r"links.csv, row 68: node 'Marsh-x' differs.*similar"):
        te.load_region(folder)
    links = te.load_region(folder, similar_ids="merge").table("links", "2030")
    assert links.set_index(["from_node", "to_node"])["capacity"]["marsh-x", "docks-x"] == 300

    te.load_region(folder, similar_ids="distinct").save(folder.parent / "saved")
    with pytest.warns(te.TransiteqWarning, match="the link Marsh-x → docks-x is a dead end"):
        te.solve_region(folder.parent / "saved")


def test_an_older_folder_keeps_its_similar_ids_and_its_ties(folder):
    append(folder / "links.csv", "2030,Marsh-x,docks-x,street,2.5,300")
    (folder / "scenario.toml").write_text("format_version = 2\n")
    with pytest.warns(te.TransiteqWarning, match="They are kept apart"):
        assert te.load_region(folder).settings.path_ties == "rows"


def test_a_policy_for_a_route_spelt_in_another_case_is_asked_about(folder):
    routes = pd.read_csv(folder / "routes.csv")
    policy = routes.head(1).assign(period="2030", route=routes["route"][0].upper())
    pd.concat([routes, policy]).to_csv(folder / "routes.csv", index=False)
    with pytest.raises(te.InputError, match="if they are two routes"):
        te.load_region(folder)


@pytest.mark.parametrize("name", ["increment.xlsx", "growth.csv"])
def test_a_table_that_nothing_reads_is_named(folder, name):
    increments = pd.read_csv(folder / "increments.csv")
    (folder / "increments.csv").unlink()
    (increments.to_csv if name.endswith("csv") else increments.to_excel)(folder / name)
    with pytest.warns(te.TransiteqWarning, match=name):
        te.load_region(folder)


def test_rows_of_totals_are_skipped(folder):
    append(folder / "zones.csv", "Total,,45,30")
    append(folder / "activities.csv", "modest,Total,0,9999,,,,", "TOTAL,,12000,50000,,,,")
    append(folder / "links.csv", "Total,,,,130.4,")
    for name in ("zones", "activities", "links"):
        found, wanted = (te.load_region(x).table(name) for x in (folder, "riverside"))
        pd.testing.assert_frame_equal(found, wanted)


def test_a_zone_may_be_called_total():
    region = two_zones()
    tables = {
        name: region.table(name).replace("a", "Total")
        for name in ("zones", "sectors", "inputs", "activities", "costs")
    }
    assert te.Region(**tables).table("zones")["zone"].tolist() == ["Total", "b"]


@pytest.mark.parametrize(
    ("ways", "words"),
    [
        ([("2", "33")], "2 → 33 is a dead end.* leads on from '33'"),
        ([("22", "3")], "22 → 3 is a dead end.* reaches '22'"),
        ([("2", "9"), ("9", "2")], "2 → 9 is a dead end"),
    ],
)
def test_a_dead_end_is_said(ways, words):
    more = table("from_node to_node", *ways).assign(link_type="road", length=1)
    with pytest.warns(te.TransiteqWarning, match=words):
        te.solve_region(corridor(links=pd.concat([corridor().table("links"), more])))


@pytest.mark.parametrize("both_ways", [False, True])
def test_a_route_in_pieces_is_said(both_ways):
    region = te.load_region("riverside")
    along = region.table("route_links")
    ends = ["mill-x", "college-x"]
    gone = along["from_node"].isin(ends if both_ways else ends[:1]) & along["to_node"].isin(ends)
    notes = solved(region.replace(route_links=along[~gone]))["2025"].summary["notes"]
    assert "route 'north' is in 2 pieces" in notes[0]
    assert not any("pieces" in note for note in riverside()["2035-metro"].summary["notes"])


def test_ties_between_paths_do_not_depend_on_the_order_of_rows():
    region = te.load_region("riverside")
    names = "links", "route_links", "routes", "operators", "link_operators", "zones", "categories"
    turned = region.replace(**{name: region.table(name)[::-1] for name in names})

    def flows(run):
        return run.table("links").set_index(["period", "from_node", "to_node"])["flow"].sort_index()

    assert flows(solved(turned)).tolist() == pytest.approx(flows(riverside()).tolist(), abs=1e-4)
    by_rows = (flows(solved(r.replace(path_ties="rows"))) for r in (region, turned))
    assert (next(by_rows) - next(by_rows)).abs().max() > 1


def test_the_limits_on_size_name_a_remedy(folder, monkeypatch):
    append(folder / "zones.csv", *(f"z{i},,," for i in range(2988)))
    with pytest.raises(te.InputError, match=r"2,000 zones, and this one has 3,000.* Merge zones"):
        te.load_region(folder)
    monkeypatch.setattr(_search, "MOST_STEPS", 5)
    with pytest.raises(te.InputError, match="Lower the modes' max_paths"):
        te.solve_region(corridor())
