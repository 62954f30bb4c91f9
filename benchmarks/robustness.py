"""Solve seeded random networks by Newton under each model. Every solve must certify.

Balancing is run beside it, and may stall. With --supply the networks have seats, crowding and time
at the doors, and only Newton is run.

python benchmarks/robustness.py [--supply] [NETWORKS [FIRST_SEED]]
"""

import sys

import pandas as pd
from _common import ROOT, STRICT

import transiteq as te

sys.path.insert(0, str(ROOT))
from tests.networks import random_scenario, with_supply

METHODS = [f"{model}:newton" for model in STRICT] + [f"{model}:balancing" for model in STRICT[:2]]

if __name__ == "__main__":
    supply, numbers = "--supply" in sys.argv, [int(a) for a in sys.argv[1:] if a != "--supply"]
    count, first = numbers[0] if numbers else 500, numbers[1] if numbers[1:] else 0
    rows = []
    for seed in range(first, first + count):
        scenario = with_supply(random_scenario(seed), seed) if supply else random_scenario(seed)
        for method in METHODS[: len(STRICT)] if supply else METHODS:
            try:
                result = te.solve(scenario, method)
            except te.SolveError as error:
                result = error.result
                print(f"seed {seed}: {error}", flush=True)
            delayed = (result.segments["delay"] > 0).any()
            rows.append((method, result.converged, delayed, result.iterations, result.residual))
    runs = pd.DataFrame(rows, columns=["method", "certified", "congested", "steps", "residual"])
    table = runs.groupby("method", sort=False).agg(
        certified=("certified", "sum"),
        congested=("congested", "sum"),
        median_steps=("steps", "median"),
        most_steps=("steps", "max"),
        worst_residual=("residual", "max"),
    )
    print(f"{count} networks\n{table.to_string()}")
    sys.exit(not runs["certified"][runs["method"].str.endswith("newton")].all())
