"""Solve seeded random networks by Newton under each model. Every solve must certify.

python benchmarks/robustness.py [NETWORKS [FIRST_SEED]]
"""

import sys

import pandas as pd
from _common import ROOT, STRICT

import transiteq as te

sys.path.insert(0, str(ROOT))
from tests.networks import random_scenario

if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 500
    first = int(sys.argv[2]) if len(sys.argv) > 2 else 0
    rows = []
    for seed in range(first, first + count):
        scenario = random_scenario(seed)
        for model in STRICT:
            try:
                result = te.solve(scenario, model, "newton", tol=1e-9)
            except te.SolveError as error:
                result = error.result
                print(f"seed {seed}: {error}")
            delayed = (result.segments["delay"] > 0).any()
            rows.append((model, result.converged, delayed, result.iterations, result.residual))
    runs = pd.DataFrame(rows, columns=["model", "certified", "congested", "steps", "residual"])
    table = runs.groupby("model", sort=False).agg(
        certified=("certified", "sum"),
        congested=("congested", "sum"),
        median_steps=("steps", "median"),
        most_steps=("steps", "max"),
        worst_residual=("residual", "max"),
    )
    print(f"{count} networks\n{table.to_string()}")
    sys.exit(not runs["certified"].all())
