"""This checkout beside the last release, in turns.

python benchmarks/release.py [CASE ...]     It needs a git clone, and takes about twenty minutes.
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

RELEASE = "fcb1005"
REFERENCE = folder("santiago") / "reference" / "routes.csv"
QUICKEST = """
import sys, pathlib, transiteq as te
scenario = te.load(sys.argv[1], routes=sys.argv[2])
runs = [[te.solve(scenario, m).seconds["solve"] for m in sys.argv[4:]] for _ in range(15)]
pathlib.Path(sys.argv[3]).write_text(str(sum(map(min, zip(*runs)))))
"""


def solved(name: str, model: str, *options: str, cwd: Path) -> dict[str, float]:
    """Seconds of the whole command, and of its solve."""
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch, "result")
        whole = command("solve", folder(name), "--model", model, "--out", out, *options, cwd=cwd)[0]
        parts = json.loads((out / "summary.json").read_text())["seconds"]
    return {"whole": whole, "solve": parts["solve"]}


def newton(cwd: Path) -> dict[str, float]:
    with tempfile.NamedTemporaryFile("r") as out:
        python("-c", QUICKEST, folder("santiago"), REFERENCE, out.name, *STRICT, cwd=cwd)
        return {"solve": float(out.read())}


def whole(*arguments: object, cwd: Path) -> dict[str, float]:
    return {"whole": command(*arguments, cwd=cwd)[0]}


def first_run(cwd: Path) -> float:
    """The first `compare` after installing, over a later one."""
    with tempfile.TemporaryDirectory() as cache:
        first, *later = (command("compare", cwd=cwd, NUMBA_CACHE_DIR=cache)[0] for _ in range(4))
    return first / min(later)


# Each case: how to run it, how often, the part that counts, and the least speed-up.
CASES = {
    "newton": (newton, 3, "solve", 1 / 1.1),
    "compare": (partial(whole, "compare", folder("santiago")), 3, "whole", 1.5),
    "stuttgart": (partial(solved, "stuttgart", "boarding"), 3, "whole", 1.5),
    **{f"city-{model}": (partial(solved, "mexico-city", model), 1, "whole", 3) for model in STRICT},
    "strategies": (partial(solved, "santiago", "capacitated-strategies"), 2, "solve", 1 / 1.1),
    "road": (
        partial(whole, "road", DATA / "tntp" / "Winnipeg", "--gap", 1e-10),
        *(7, "whole", 1 / 1.1),
    ),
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
            command("compare", folder("santiago"), cwd=place)
            solved("stuttgart", STRICT[2], cwd=place)
            solved("mandl", "capacitated-strategies", cwd=place)
        for name in names:
            if name == "first":
                then, now = map(first_run, places)
                times = f"{then:.2f} times a later one then, {now:.2f} now"
                met &= verdict(f"first compare: {times} (2)", now <= 2)
                continue
            run, repeats, part, least = CASES[name]
            turns = [[run(cwd=place)[part] for place in places] for _ in range(repeats)]
            then, now = map(min, zip(*turns, strict=True))
            times = f"{then:.3g} s then, {now:.3g} s now: {then / now:.2f} times as fast"
            met &= verdict(f"{name}, {part}: {times} ({least:.2g})", then / now >= least)
    return met


if __name__ == "__main__":
    sys.exit(not main(sys.argv[1:] or ["first", *CASES]))
