"""Against the results of the real TRANUS programs."""

import runpy

import numpy as np
import pandas as pd
import pytest

import transiteq as te
from tests.regions import cells, solved

PROJECTS = {"example_c": 1e-3, "exc_net": 1e-3, "town": 1e-5, "city": 1e-5}
RENAMED = {"from": "from_node", "to": "to_node", "induced_prod": "induced", "volume": "load"}
COMPARED = {  # ours: the reference, its keys and its columns
    "land_use": ("land_use", "sector zone", "induced price"),
    "flows": ("sector_flows", "sector consumer_zone producer_zone", "flow"),
    "sector_costs": ("sector_costs", "sector consumer_zone producer_zone", "disutility money"),
    "pairs": ("category_od", "category origin destination", "flow disutility money"),
    "trips": ("mode_od", "category origin destination mode", "trips disutility"),
    "legs": ("link_routes", "from_node to_node route", "load vehicles boardings wait"),
    "links": ("links", "from_node to_node", "speed queue_time spillback"),
    "routes": ("routes", "route", "frequency"),
}


def reference(data, project, period, name):
    (path,) = (data / "tranus" / project / "reference" / period).glob(f"{name}.csv*")
    return pd.read_csv(path).rename(columns=RENAMED)


def routes_as_in_tranus(legs):
    return legs.assign(route=np.where(legs["route"] == "", "-" + legs["operator"], legs["route"]))


def assert_matches(data, project, result, tol, names=tuple(COMPARED)):
    for name in names:
        if (ours := result.table(name)) is None:
            continue
        source, keys, columns = COMPARED[name]
        theirs, keys = reference(data, project, result.summary["period"], source), keys.split()
        ours = routes_as_in_tranus(ours) if name == "legs" else ours
        both = theirs.astype(dict.fromkeys(keys, str)).merge(
            ours, on=keys, suffixes=("_wanted", "")
        )
        assert len(both) >= 0.6 * len(theirs), name
        for column in columns.split():
            wanted = both[f"{column}_wanted"].abs()
            size = (
                wanted.groupby(both["sector"]).transform("max")
                if "sector" in keys
                else wanted.max()
            )
            assert ((both[column] - wanted).abs() <= tol * size).all(), (name, column)


@pytest.mark.parametrize(("project", "tol"), PROJECTS.items())
def test_the_chain_matches_from_the_input_files_alone(data, project, tol):
    for result in solved(data / "tranus" / project / "input").values():
        assert_matches(data, project, result, tol)


@pytest.mark.parametrize("project", ["town", "city"])
def test_land_use_matches_on_the_reference_costs(data, project):
    region = te.load_region(data / "tranus" / project / "input")
    sources = [
        (region.periods[0], "sector_costs_initial"),
        *((p, "sector_costs") for p in region.periods),
    ]
    costs = pd.concat(
        reference(data, project, *source).assign(period=period)
        for period, source in zip(region.periods, sources, strict=False)
    )
    for result in solved(region.replace(only="land-use", costs=costs)).values():
        assert_matches(data, project, result, 1e-5, ["land_use"])


@pytest.mark.parametrize("project", ["exc_net", "exc_transit", "town"])
def test_the_paths_are_the_programs(data, project):
    run = solved(te.load_region(data / "tranus" / project / "input", list_paths=True))
    period, keys = next(iter(run)), ["mode", "origin", "destination", "path"]
    found = []
    for steps in (
        routes_as_in_tranus(run[period].table("paths")),
        reference(data, project, period, "paths"),
    ):
        steps = steps[[*keys, "from_node", "to_node", "route", "overlap"]].astype(str)
        found.append(
            {(*key[:3], *rows.iloc[:, 4:].to_numpy().ravel()) for key, rows in steps.groupby(keys)}
        )
    assert found[0] == found[1]


def test_exc_rich_matches_given_the_programs_shadow_prices(data):
    shadow = reference(data, "exc_rich", "03A", "land_use")
    run = solved(te.load_region(data / "tranus" / "exc_rich" / "input", shadow_prices=shadow))
    for result in run.values():
        assert_matches(data, "exc_rich", result, 1e-3, ["land_use"])


def test_it_solves_the_period_in_which_the_published_iteration_oscillates(data):
    project = data / "tranus" / "exc_transit" / "input"
    run = solved(project)
    assert_matches(data, "exc_transit", run["03A"], 1e-3)
    assert run["08A"].summary["steps"]["transport"]["ramp"] == 0
    with pytest.raises(te.NotConvergedError, match="transport of period 08A") as caught:
        solved(project, "tranus")
    assert caught.value.result["08A"].history["flow_change"].iloc[-10:].min() > 0.1


@pytest.mark.parametrize("project", ["exc_transit", "town"])
def test_the_strict_wait_needs_paths_on_foot_and_then_fits(data, project):
    region = te.load_region(data / "tranus" / project / "input", wait="strict")
    with pytest.raises(te.NoSolutionError, match="walk_paths"):
        solved(region)
    run = solved(region.replace(walk_paths=True))
    assert run.table("legs")["wait"].max() < 2  # also where a full vehicle passes and nobody boards
    fullest = run.periods["max_occupancy"]
    assert fullest.tolist() == pytest.approx([1] * len(fullest), abs=1e-9)


def test_three_solvers_agree_on_example_c(data):
    project = data / "tranus" / "example_c" / "input"
    ours, *others = (solved(project, name)["03A"] for name in ("anderson", "tranus", "ipopt"))
    for other in others:
        for column in ("induced", "price", "shadow_price"):
            wanted = pytest.approx(cells(ours, column).tolist(), rel=1e-5, abs=1e-6)
            assert cells(other, column).tolist() == wanted


@pytest.mark.parametrize("project", ["example_c", "exc_rich", "exc_transit", "town"])
def test_an_imported_project_gives_the_same_results(data, project, cli, tmp_path):
    source = data / "tranus" / project / "input"
    assert cli("import-tranus", source, tmp_path / "own").status == 0
    for name in ("land_use", "legs")[: 1 + (project != "example_c")]:
        pd.testing.assert_frame_equal(
            solved(tmp_path / "own").table(name), solved(source).table(name), rtol=1e-8
        )
    assert cli("import-tranus", source, tmp_path / "own").status == 2


@pytest.mark.parametrize("seed", range(4))
def test_made_up_towns_certify(data, seed, tmp_path):
    make = runpy.run_path(str(data / "tranus" / "make_project.py"))["make"]
    make(tmp_path, seed, 3 + seed % 2, theta=seed // 2)
    assert solved(tmp_path).converged
