"""Newton with crowding and doors beside its plain solve, on the same routes.

python benchmarks/supply.py [mexico-city]

The data list no seats, so a fifth of a metro's places and two fifths of a bus's are taken for them.
"""

import sys
import time

import numpy as np
import pandas as pd
from _common import STRICT, folder, machine, verdict

import transiteq as te


def responsive(scenario: te.Scenario) -> te.Scenario:
    """A rider holds a bus for 2 seconds, and a train with its many doors for 0.05."""
    lines = scenario.lines
    train = lines["vehicle_capacity"] > 300
    lines = lines.assign(
        seats=lines["vehicle_capacity"] * np.where(train, 0.2, 0.4),
        door_seconds=np.where(train, 0.05, 2.0),
    )
    return scenario.replace(lines=lines, crowding_weight=1)


def santiago() -> bool:
    plain = te.load(folder("santiago"), routes=folder("santiago") / "reference" / "routes.csv")
    both, rows = responsive(plain), {}
    for model in STRICT:
        runs = [[te.solve(each, model) for each in (plain, both)] for _ in range(9)]  # in turn
        before, after = (min(r.seconds["solve"] for r in own) for own in zip(*runs, strict=True))
        rows[model] = (1e3 * before, 1e3 * after, after / before, *(r.iterations for r in runs[0]))
    columns = ["plain, ms", "with both, ms", "ratio", "plain steps", "steps"]
    print(pd.DataFrame(rows, columns).T.round(1))
    worst = max(row[2] for row in rows.values())
    return verdict(f"santiago takes up to {worst:.1f} times its plain solve (10)", worst <= 10)


def mexico_city(models: list[str]) -> bool:
    scenario, certified = responsive(te.load(folder("mexico-city"), demand_factor=1 / 3)), True
    for model in models:
        began = time.process_time()
        try:
            result = te.solve(scenario, model)
        except te.SolveError as error:
            result = error.result
        segments, seconds = result.segments, time.process_time() - began
        certified &= verdict(
            f"{model} on mexico-city certifies: error {result.residual:.1e}, {seconds:.0f} s of "
            f"CPU, {(segments['crowding'] > 0).sum():,} segments crowded and "
            f"{(segments['delay'] > 0).sum():,} delayed",
            result.converged,
        )
    return certified


if __name__ == "__main__":
    print(machine())
    sys.exit(not (mexico_city(sys.argv[2:] or list(STRICT)) if sys.argv[1:] else santiago()))
