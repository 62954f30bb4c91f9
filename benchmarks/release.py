"""This checkout beside the first release, in turns and on the same routes.

python benchmarks/release.py [CASE ...]     It needs a git clone, and takes about ten minutes.
"""

import io
import json
import subprocess
import sys
import tarfile
import tempfile
from functools import partial
from pathlib import Path

from _common import DATA, ROOT, STRICT, command, folder, machine, python, verdict

RELEASE = "0e45e04"
SAME_ROUTES = ("--set", "route_search=cheapest")
REFERENCE = folder("santiago") / "reference" / "routes.csv"
QUICKEST = """
import sys, pathlib, transiteq as te
scenario = te.load(sys.argv[1], routes=sys.argv[2])
runs = [[te.solve(scenario, m).seconds["solve"] for m in sys.argv[4:]] for _ in range(15)]
pathlib.Path(sys.argv[3]).write_text(str(sum(map(min, zip(*runs)))))
"""


def solved(name: str, model: str, *options: str, cwd: Path) -> dict[str, float]:
    """Seconds of the whole command, of its solve, and of what is neither routes nor solve."""
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch, "result")
        whole = command("solve", folder(name), "--model", model, "--out", out, *options, cwd=cwd)[0]
        parts = json.loads((out / "summary.json").read_text())["seconds"]
    rest = whole - parts.get("routes", 0) - parts["solve"]
    return {"whole": whole, "solve": parts["solve"], "rest": rest}


def newton(cwd: Path) -> dict[str, float]:
    with tempfile.NamedTemporaryFile("r") as out:
        python("-c", QUICKEST, folder("santiago"), REFERENCE, out.name, *STRICT, cwd=cwd)
        return {"solve": float(out.read())}


def whole(*arguments: object, cwd: Path) -> dict[str, float]:
    return {"whole": command(*arguments, cwd=cwd)[0]}


# Each case: how to run it, how often, the part that counts, and the least speed-up.
CASES = {
    "newton": (newton, 3, "solve", 1 / 1.1),
    "compare": (
        partial(whole, "compare", folder("santiago"), "--routes", REFERENCE),
        1,
        "whole",
        2,
    ),
    "stuttgart": (partial(solved, "stuttgart", "boarding"), 3, "whole", 1 / 1.5),
    "tables": (partial(solved, "stuttgart", "boarding", *SAME_ROUTES), 5, "rest", 2),
    "bus-city": (
        partial(solved, "mexico-city", STRICT[2], "--set", "demand_factor=0.3333", *SAME_ROUTES),
        *(1, "solve", 3),
    ),
    "strategies": (partial(solved, "santiago", "capacitated-strategies"), 2, "solve", 3),
    "road": (partial(whole, "road", DATA / "tntp" / "Winnipeg", "--gap", 1e-10), 7, "whole", 1),
}


def main(names: list[str]) -> bool:
    print(machine())
    met = True
    with tempfile.TemporaryDirectory() as scratch:
        archive = subprocess.check_output(["git", "archive", RELEASE, "transiteq"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(scratch, filter="data")
        places = Path(scratch), ROOT
        for place in places:  # compile the kernels
            command("compare", cwd=place)
            solved("mandl", "capacitated-strategies", cwd=place)
        for name in names:
            run, repeats, part, least = CASES[name]
            turns = [[run(cwd=place)[part] for place in places] for _ in range(repeats)]
            then, now = map(min, zip(*turns, strict=True))
            times = f"{then:.3g} s then, {now:.3g} s now: {then / now:.2f} times as fast"
            met &= verdict(f"{name}, {part}: {times} ({least:.2g})", then / now >= least)
    return met


if __name__ == "__main__":
    sys.exit(not main(sys.argv[1:] or list(CASES)))
