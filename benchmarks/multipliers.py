"""No two certified results may differ on a multiplier that both call identified.

Each crowded random network is solved by several solvers, at several tolerances, and from random
delays. Results are also set against each other's ranges.

python benchmarks/multipliers.py [NETWORKS [FIRST_SEED]]
"""

import sys
from collections import Counter
from contextlib import suppress
from itertools import permutations

import numpy as np
import pandas as pd
from _common import ROOT, STRICT, verdict

import transiteq as te
from transiteq.solvers.strict._uniqueness import nearly_the_same

sys.path.insert(0, str(ROOT))
from tests.networks import random_scenario

SEGMENT = ["line", "from_stop", "to_stop"]


def crowded(seed):
    rng = np.random.default_rng([seed, 2])
    theta = float(rng.choice([0.1, 0.5, 1, 2, 5]))
    scenario = random_scenario(seed, size=3 + seed % 2, theta=theta, grow_routes=False)
    return scenario.replace(demand_factor=scenario.settings.demand_factor * rng.uniform(1, 4))


def results(scenario, model, seed):
    rng, found = np.random.default_rng(seed), []
    segments = te.arrays(scenario).segments[SEGMENT]
    runs = [("newton", {"tol": tol, "max_iterations": 600}) for tol in (1e-9, 1e-6, 1e-4)]
    for mean in (3, 30):
        start = segments.assign(delay=rng.exponential(mean, len(segments)))
        runs.append(("newton", {"warm_start": start, "tol": 1e-7, "max_iterations": 600}))
    if model != STRICT[2]:
        runs += [("balancing", {"max_iterations": 3000}), ("bell", {"max_iterations": 2000})]
    if model == STRICT[0]:
        runs += [("ipopt", {}), ("augmented-lagrangian", {"max_iterations": 3000})]
    for solver, options in runs:
        with suppress(te.SolveError):
            result = te.solve(scenario, model, solver, **options)
            found.append((result.certificate.tol, result.segments))
    return found


def main(count=100, first=0):
    counts = {model: Counter() for model in STRICT}
    for seed in range(first, first + count):
        scenario = crowded(seed)
        for model, tally in counts.items():
            found, differ, outside = results(scenario, model, seed), False, False
            for (tol, one), (tighter, other) in permutations(found, 2):
                ours, theirs = one["multiplier"], other["multiplier"]
                both = one["identified"] & other["identified"]
                differ |= (both & ~nearly_the_same(ours, theirs)).any()
                if tighter <= tol and model == STRICT[0]:  # the others have distant equilibria
                    within = theirs.between(one["multiplier_low"] - 1e-6, one["multiplier_high"])
                    outside |= not within.all()
            if not found:
                continue
            delayed = found[0][1].query("multiplier > 0")
            tally.update(results=len(found), delayed=len(delayed), differ=int(differ))
            tally.update(identified=int(delayed["identified"].sum()), outside=int(outside))
            if differ or outside:
                print(f"seed {seed}, {model}: {'differ' if differ else 'outside a range'}")
    print(f"{count} networks", pd.DataFrame(counts).T.to_string(), sep="\n")
    same = not any(tally["differ"] for tally in counts.values())
    return verdict("identified multipliers are the same in every result", same)


if __name__ == "__main__":
    sys.exit(not main(*map(int, sys.argv[1:])))
