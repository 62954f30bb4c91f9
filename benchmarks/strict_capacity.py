"""Newton against IPOPT, Clarabel and balancing on santiago; then stuttgart from files to results.

Every solver gets the same routes, and its answer is measured by the same certificate.
"""

import sys
import tempfile
import time

import cvxpy as cp
import numpy as np
import pandas as pd
from _common import STRICT, command, folder, machine, quickest, verdict
from scipy import sparse

import transiteq as te
from transiteq.network.transit._network import network_of

TOL = 1e-9


def clarabel(scenario: te.Scenario, like: te.Result) -> tuple[float, float, float]:
    """Seconds to build and to solve, and the residual. With shares as variables it fails."""
    network = network_of(scenario)
    routes, sections, theta = network.routes, network.sections, scenario.settings.theta
    began = time.perf_counter()
    h, v = cp.Variable(len(routes)), cp.Variable(len(sections))
    of_pair = sparse.csr_array((np.ones(len(routes)), (routes.pair, np.arange(len(routes)))))
    cost = routes.fixed_cost + routes.incidence @ sections.cost
    room = sections.usage(sections.share).T @ v <= network.segments.capacity
    problem = cp.Problem(
        cp.Minimize(theta * (cost - routes.least(cost)[routes.pair]) @ h - cp.sum(cp.entr(h))),
        [of_pair @ h == routes.pairs.trips, v == routes.incidence.T @ h, room],
    )
    tolerances = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), TOL / 10)
    problem.solve(solver=cp.CLARABEL, time_limit=120.0, accept_unknown=True, **tolerances)
    solve = problem.solver_stats.solve_time
    build = time.perf_counter() - began - solve
    certificate = te.check(
        scenario,
        model=STRICT[0],
        routes=like.routes.assign(flow=h.value),
        segments=like.segments.iloc[:, :3].assign(multiplier=room.dual_value / theta),
    )
    return build, solve, certificate.residual


def main() -> bool:
    print(machine())
    # A child's peak memory starts at its parent's, so these runs come before the parent grows.
    with tempfile.TemporaryDirectory() as scratch:
        first = command("compare", NUMBA_CACHE_DIR=scratch)[0]
        second = min(command("compare", NUMBA_CACHE_DIR=scratch)[0] for _ in range(3))
        command("compare", folder("santiago"), NUMBA_CACHE_DIR=scratch)  # compiles the kernels
        arguments = ("solve", folder("stuttgart"), "--out", f"{scratch}/result", "--model")
        large = {}
        for model in STRICT:
            whole = command(*arguments, model, NUMBA_CACHE_DIR=scratch)
            seconds = te.read_result(f"{scratch}/result").seconds
            large[model] = (*whole, seconds["routes"], seconds["solve"])
    print(f"transiteq compare: {first:.1f} s the first time; then {second:.1f} s")
    columns = ["files to results, s", "peak GB", "routes, s", "solve, s"]
    print("\nstuttgart", pd.DataFrame(large, columns).T.round(2), sep="\n")

    santiago = te.load(folder("santiago"), routes=folder("santiago") / "reference" / "routes.csv")
    newton = {model: quickest(15, santiago, model, tol=TOL) for model in STRICT}
    others = [quickest(3, santiago, model, "balancing", tol=TOL) for model in STRICT[:2]]
    ipopt = te.solve(santiago, STRICT[0], "ipopt", tol=TOL)
    rows = {
        r.method: (r.seconds["build"], r.seconds["solve"], r.residual)
        for r in (*newton.values(), *others, ipopt)
    }
    rows[f"{STRICT[0]}, CVXPY and Clarabel"] = clarabel(santiago, ipopt)
    table = pd.DataFrame(rows, ["build, s", "solve, s", "residual"]).T
    print("\nsantiago", table.to_string(float_format="{:.3g}".format), "", sep="\n")

    program, boarding, effective = (result.seconds["solve"] for result in newton.values())
    lead, peak = ipopt.seconds["solve"] / program, max(row[1] for row in large.values())
    print(f"Newton is {lead:.0f} times as fast as IPOPT.")
    targets = {
        f"boarding takes {boarding / program:.1f} times as long (2)": boarding <= 2 * program,
        f"effective-frequency takes {effective / program:.1f} times (4)": effective <= 4 * program,
        f"stuttgart takes {peak:.2f} GB (2)": peak < 2,
    }
    return all([verdict(*target) for target in targets.items()])  # noqa: C419 - print them all


if __name__ == "__main__":
    sys.exit(not main())
