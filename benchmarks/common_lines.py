"""De Cea and Bunster's experiment on stuttgart: what simpler route searches save, and cost."""

import numpy as np
from _common import folder, machine, quickest

import transiteq as te

VARIANTS = {"no limit": {}}
VARIANTS |= {f"at most {x} common lines": {"max_common_lines": x} for x in (5, 4, 3, 2, 1)}
VARIANTS |= {
    "1 transfer": {"max_transfers": 1},
    "1 transfer, 3 common lines": {"max_transfers": 1, "max_common_lines": 3},
    "1 transfer, single lines": {"max_transfers": 1, "max_common_lines": 1},
    "fewest transfers, single lines": {"fewest_transfers": True, "max_common_lines": 1},
}

if __name__ == "__main__":
    print(machine())
    stuttgart = te.load(folder("stuttgart"))
    results = {
        name: quickest(5, stuttgart.replace(**settings), "all-or-nothing")
        for name, settings in VARIANTS.items()
    }
    base = results["no limit"]
    routes = base.routes
    print("| Search | Seconds | Time saved | Trips rerouted | Trips with no route | R² of loads |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, result in results.items():
        lost = (result.summary["unreachable"] - base.summary["unreachable"]) / routes["flow"].sum()
        changed = np.average(~routes["route"].isin(result.routes["route"]), weights=routes["flow"])
        fit = np.corrcoef(base.segments["load"], result.segments["load"])[0, 1] ** 2
        seconds = result.seconds["solve"]
        saved = 1 - seconds / base.seconds["solve"]
        cells = f"{seconds:.2f} | {saved:.0%} | {changed - lost:.2%} | {lost:.2%} | {fit:.5f}"
        print(f"| {name} | {cells} |")
