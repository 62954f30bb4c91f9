"""Time per Newton step and peak memory, from santiago to ten times stuttgart's routes."""

import resource
from concurrent.futures import ProcessPoolExecutor

import pandas as pd
from _common import STRICT, folder, machine

import transiteq as te
from transiteq.network.transit._network import network_of
from transiteq.solvers.strict import _newton

CASES = {
    "santiago": ("santiago", {}),
    "stuttgart": ("stuttgart", {}),
    "stuttgart, more routes": ("stuttgart", {"max_routes": 75, "detour": 30}),
}


def measure(name: str, settings: dict) -> dict:
    te.solve(folder("mandl"))  # load the kernels
    idle = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    network = network_of(te.load(folder(name), **settings))
    routes = len(network.routes)
    row = {
        "routes": routes,
        "sections/route": network.routes.incidence.nnz / routes,
        "search, s": network.sets.base.seconds,
    }
    for model in STRICT:
        run = _newton.solve(network, model, tol=1e-9)
        assert not run.stopped, run.stopped
        row[f"{model}, steps"] = run.iterations
        row[f"{model}, ns/route/step"] = 1e9 * run.solve_seconds / run.iterations / routes
    used = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - idle
    return row | {"bytes/route": 1024 * used / routes}


if __name__ == "__main__":
    print(machine())
    rows = {}
    for label, case in CASES.items():
        with ProcessPoolExecutor(1) as fresh:
            rows[label] = fresh.submit(measure, *case).result()
    print(pd.DataFrame(rows).to_string(float_format="{:,.1f}".format))
