"""Mistyped ids, misnamed tables and rows of totals never pass in silence."""

import numpy as np
import pandas as pd
import pytest

import transiteq as te

pytestmark = pytest.mark.filterwarnings("error::transiteq.TransiteqWarning")

TOWN = {
    "lines": "line,frequency,vehicle_capacity L,10,100",
    "line_stops": "line,stop,minutes L,Abbey,0 L,Bridge,10 L,Castle,5",
    "stops": "stop,lat,lon Abbey,1,0 Bridge,1,0.05 Castle,1,0.1",
    "zones": "zone,lat,lon North,1,0.001 South,1,0.1",
    "connectors": "zone,stop,minutes North,Bridge,4",
    "walks": "from_stop,to_stop,minutes Abbey,Bridge,80",
    "classes": "user_class,theta work,0.1",
    "demand": "origin,destination,user_class,trips North,South,work,100",
}
ROAD = {
    "links": "from_node,to_node,free_flow_time,capacity "
    "Home,Market,1,9 Market,Home,1,9 Market,Work,1,9 Home,Work,5,9",
    "demand": "origin,destination,trips Home,Work,5",
}


def test_a_mistyped_zone_of_a_connector_is_refused(folder_of):
    with pytest.raises(te.InputError, match=r"connectors.csv, row 2.*'Nrth'. Did you mean 'North'"):
        te.load(folder_of(**TOWN | {"connectors": "zone,stop,minutes Nrth,Bridge,4"}))


@pytest.mark.parametrize(
    ("table", "old", "new", "words"),
    [
        ("connectors", "North", "17", "neither the zones nor the demand have: 17"),
        (
            "line_stops",
            "Castle",
            "Castel",
            "'Castel' is not among the stops. Did you mean 'Castle'",
        ),
        ("walks", "80", "3", "rule out 1 walk, such as 5,559 m in 3 min from 'Abbey' to 'Bridge'"),
    ],
)
def test_what_may_be_a_slip_is_said(folder_of, table, old, new, words):
    with pytest.warns(te.TransiteqWarning, match=words):
        te.load(folder_of(**TOWN | {table: TOWN[table].replace(old, new)}))


def test_rows_of_totals_are_skipped_in_every_table(folder_of):
    rows = dict.fromkeys(("line_stops", "connectors", "walks"), "Total,,9") | {
        "lines": "Total,10,100",
        "stops": "TOTAL,3,0.15",
        "zones": "Total,2,0.101",
        "classes": "Total,0.1",
        "demand": "Total,,,100",
    }
    plain = te.load(folder_of(**TOWN))
    summed = te.load(folder_of(**{name: f"{TOWN[name]} {row}" for name, row in rows.items()}))
    for name in TOWN:
        pd.testing.assert_frame_equal(getattr(summed, name), getattr(plain, name))


def test_a_place_may_be_called_total(folder_of):
    renamed = {k: v.replace("Castle", "Total").replace("South", "Total") for k, v in TOWN.items()}
    renamed["zones"] = renamed["zones"].replace("Total,1,", "Total,1.001,")
    scenario = te.load(folder_of(**renamed))
    assert "Total" in set(scenario.stops["stop"]) & set(scenario.demand["destination"])


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("walk.csv", "walk.csv is not used. Did you mean 'walks.csv'"),
        ("footpaths.xlsx", "footpaths.xlsx is not used"),
        ("walks.txt", "walks.txt is not used. Did you mean 'walks.csv'"),
    ],
)
def test_a_misnamed_table_is_named(folder_of, name, words):
    folder = folder_of(**TOWN, _mine="a,b", counts="a,b")
    if name.endswith("xlsx"):
        pd.read_csv(folder / "walks.csv").to_excel(folder / name)
        (folder / "walks.csv").unlink()
    else:
        (folder / "walks.csv").rename(folder / name)
    with pytest.warns(te.TransiteqWarning, match=f": {words}"):
        te.load(folder)


def test_roads_get_the_same_care(folder_of):
    summed = {"links": ROAD["links"] + " Total,,8,36", "demand": ROAD["demand"] + " Total,,5"}
    assert len(te.load_road(folder_of(**summed)).links) == 4
    for old, new in (
        ("Market,Work", "Markt,Work"),
        ("Home,Market,1,9 Market,", "Home,Markt,1,9 Markt,"),
    ):
        links = ROAD["links"].replace(old, new) + " Work,Market,1,9 Market,Home,1,9"
        with pytest.warns(te.TransiteqWarning, match="Markt. Did you mean 'Market'"):
            te.load_road(folder_of(links=links))
    with pytest.warns(te.TransiteqWarning, match="node.csv is not used. Did you mean 'nodes.csv'"):
        te.load_road(folder_of(**ROAD, node="node,through Home,false"))


def test_an_omx_file_without_a_lookup_has_zones_1_to_n_on_request(folder_of):
    omx = pytest.importorskip("openmatrix")
    folder = folder_of(
        lines=TOWN["lines"],
        line_stops=TOWN["line_stops"],
        connectors="zone,stop,minutes 1,Abbey,2 2,Bridge,2 3,Castle,2",
    )
    with omx.open_file(str(folder / "demand.omx"), "w") as file:
        file["trips"] = np.array([[0, 10.0, 30], [0, 0, 3], [0, 0, 0]])
    with pytest.raises(te.InputError, match=r"--mapping position.*omx_zones"):
        te.load(folder)
    trips = [["1", "2", 10], ["1", "3", 30], ["2", "3", 3]]
    assert te.load(folder, omx_zones="position").demand.to_numpy().tolist() == trips
    assert te.read_demand(folder / "demand.omx", mapping="position").to_numpy().tolist() == trips
