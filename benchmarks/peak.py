"""The model peak: its logsums, its speed, how that grows, a city, and random networks.

python benchmarks/peak.py [logsums] [growth] [limit] [grids] [city] [overload] [waits]

With no argument it runs all but ``overload`` and ``waits``. The peak is thirty, sixty and thirty
minutes at 0.5, 1 and 0.5 of the demand, with give_up off.
"""

import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
from _common import ROOT, command, folder, machine, verdict

import transiteq as te
from transiteq.network.peak._peak import peak_of
from transiteq.solvers.peak import _equilibrium

sys.path.insert(0, str(ROOT))
from tests.networks import random_scenario
from tests.peaks import SHOULDERS, profile

# Of a separate prototype, on the reference routes.
LOGSUMS = {"mandl": 12.150677, "bart-2018": 33.102456, "santiago": 20.530856, "swiss": 76.197794}
CITY = {"demand_factor": 1 / 3, "slice_minutes": 10}


def load(name: str, **settings) -> te.Scenario:
    routes = folder(name) / "reference" / "routes.csv"
    settings = {"routes": routes if routes.exists() else None, "give_up": None} | settings
    return te.load(folder(name), **settings).replace(profile=SHOULDERS)


def attempt(scenario: te.Scenario, **options) -> te.Result:
    try:
        return te.solve(scenario, "peak", **options)
    except te.SolveError as error:
        return error.result


def logsums() -> bool:
    rows = {}
    for name in LOGSUMS:
        scenario, runs = load(name), []
        for _ in range(3):
            began = time.perf_counter()
            runs.append((te.solve(scenario, "peak"), time.perf_counter() - began))
        result = runs[0][0]
        rows[name] = {
            "iterations": result.iterations,
            "solver, s": min(run.seconds["build"] + run.seconds["solve"] for run, _ in runs),
            "with certificate, tables and search, s": min(whole for _, whole in runs),
            "mean logsum": np.average(result.pairs["logsum"], weights=result.pairs["trips"]),
            "most waiting": result.summary["peak"]["most_waiting"]["riders"],
        }
    table = pd.DataFrame(rows).T
    print(table.to_string(float_format="{:.8g}".format))
    return all(
        [
            verdict(
                "logsums to six figures",
                np.allclose(table["mean logsum"], [*LOGSUMS.values()], 1e-7),
            ),
            verdict("santiago in under a second", table["solver, s"]["santiago"] < 1),
        ]
    )


def measure(settings: dict) -> dict:
    te.solve(load("mandl"), "peak")  # load the kernels
    peak = peak_of(load("santiago", **settings))
    peak.horizon  # noqa: B018 - find the routes before measuring
    tracemalloc.start()
    began, run = time.process_time(), _equilibrium.solve(peak, "peak", tol=1e-9)
    seconds, size = time.process_time() - began, run.departures.size
    allocated = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return {
        "routes × slices": size,
        "iterations": run.iterations,
        "CPU ns each, an iteration": 1e9 * seconds / (run.iterations + 1) / size,
        "bytes each": allocated / size,
    }


def growth() -> bool:
    cases = {f"slices of {width} min": {"slice_minutes": width} for width in (5, 2.5, 1.25)}
    cases["more routes"] = {"routes": None, "route_search": "cheapest", "max_routes": 30}
    rows = {label: measure(settings) for label, settings in cases.items()}
    table = pd.DataFrame(rows).T
    print(table.to_string(float_format="{:,.1f}".format))
    each = table.iloc[:, 2:]
    return verdict(
        "time and memory for each grow by under half", (each < 1.5 * each.iloc[0]).all(axis=None)
    )


def limit() -> bool:
    """mandl, with give_up, in the last hour of ever longer flat peaks."""
    scenario = load("mandl", give_up=30)
    steady, gaps = te.solve(scenario).segments, []
    for hours in (1, 3, 9, 27):
        result = te.solve(scenario.replace(profile=profile(("00:00", f"{hours}:00", 1))), "peak")
        load_then = result.table("segment_slices").query(f"slice == {8 * hours}")["load"]
        gaps.append(np.abs(12 * load_then.to_numpy() - steady["load"]) / steady["capacity"])
        print(f"{hours:2} hours: loads differ by at most {gaps[-1].max():.1e} of capacity")
    return verdict("a long flat peak approaches effective-frequency", gaps[-1].max() < 1e-3)


def grids(seeds: range = range(235)) -> bool:
    """Some overload a line that runs every 999 minutes, so that their queues last for days."""
    rows = []
    for seed in seeds:
        result = attempt(random_scenario(seed).replace(give_up=None, profile=SHOULDERS))
        rows.append((result.converged, result.summary["peak"]["slices"] <= 288))
        if not result.converged:
            print(f"seed {seed}: {result.message}", flush=True)
    certified, short = np.array(rows).T
    print(f"Over within a day: {certified[short].sum()} of {short.sum()} certify.")
    print(f"Longer: {certified[~short].sum()} of {(~short).sum()}.")
    return verdict(
        "200 grids that clear within a day", short.sum() >= 200 and certified[short].all()
    )


def city() -> bool:
    with tempfile.TemporaryDirectory() as name:
        scenario, out = Path(name) / "city", Path(name) / "out"
        load("mexico-city", **CITY).save(scenario)
        seconds, gigabytes = command("solve", scenario, "--model", "peak", "--out", out)
        summary = te.read_result(out).summary
    print(f"{seconds:.0f} s, {gigabytes:.2f} GB, {summary['routes_added']:,} routes added")
    print(summary["outside_saving"], summary["peak"]["longest_delay"])
    return verdict("mexico-city at a third, in 3 minutes and 3 GB", seconds < 180 and gigabytes < 3)


def overload() -> bool:
    began, result = time.perf_counter(), attempt(load("mexico-city", slice_minutes=10))
    print(f"mexico-city at full demand, {time.perf_counter() - began:.0f} s\n{result}")
    return verdict(
        "it certifies, or names stops",
        result.converged or any(w in result.message for w in ("waiting at", "to clear")),
    )


def waits() -> bool:
    """The stops with the twenty longest delays, each at its worst slice with a rider in it."""
    for scenario in (load("santiago", routes=None), load("mexico-city", **CITY)):
        result = te.solve(scenario, "peak")
        slices = result.table("stop_slices").query("arrivals >= 0.5").sort_values("delay")
        print(slices.drop_duplicates("stop", keep="last").nlargest(20, "delay").to_string())
        print(result.summary["outside_saving"])
    return True


if __name__ == "__main__":
    print(machine())
    names = sys.argv[1:] or ["logsums", "growth", "limit", "grids", "city"]
    met = [globals()[name]() for name in names]
    sys.exit(not all(met))
