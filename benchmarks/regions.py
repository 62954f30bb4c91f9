"""TRANUS: the default solvers beside the published iteration, robustness, and growth with size.

python benchmarks/regions.py [speed] [towns] [growth]
"""

import json
import runpy
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from _common import DATA, command, machine, python, verdict

import transiteq as te

CITY, SOLVERS = DATA / "tranus" / "city" / "input", ("anderson", "tranus")
GROWING = ("time", "the time of an iteration", "memory")
MEASURE = """
import json, sys, time, warnings, transiteq as te
warnings.simplefilter("ignore")
te.solve_region("riverside")  # loads the kernels
began = time.perf_counter()
run = te.solve_region(te.load_region(sys.argv[1], wait=sys.argv[3]))
seconds = time.perf_counter() - began
steps = [result.summary["steps"]["transport"] for result in run.values()]
solving, iterations = (sum(step[key] for step in steps) for key in ("seconds", "iterations"))
peak = next(int(line.split()[1]) for line in open("/proc/self/status") if "VmHWM" in line) * 1024
found = seconds, solving, iterations, steps[0]["path_steps"], peak
json.dump(found, open(sys.argv[2], "w"))
"""


def make(folder, seed, side, **options):
    runpy.run_path(str(DATA / "tranus" / "make_project.py"))["make"](folder, seed, side, **options)
    return folder


def speed():
    region, seconds, iterations = te.load_region(CITY), {name: [] for name in SOLVERS}, {}
    for solver in SOLVERS * 7:
        began, own, iterations[solver] = time.perf_counter(), Counter(), Counter()
        run = te.solve_region(region, solver)
        whole = time.perf_counter() - began
        for result in run.values():
            for name, step in result.summary["steps"].items():
                own[name] += step["seconds"]
                iterations[solver][name] += step["iterations"]
        seconds[solver].append({**own, "the rest": whole - own.total(), "whole chain": whole})
    best = {s: {k: min(row[k] for row in rows) for k in rows[0]} for s, rows in seconds.items()}
    print(f"city, to 1e-9{'anderson, s':>16}{'tranus, s':>11}{'ratio':>7}  iterations")
    ratio = {step: best["tranus"][step] / ours for step, ours in best["anderson"].items()}
    for step in ratio:
        ours, theirs = (best[solver][step] for solver in SOLVERS)
        counts = " and ".join(str(iterations[s][step]) for s in SOLVERS if iterations[s][step])
        print(f"{step:13}{ours:16.3f}{theirs:11.3f}{ratio[step]:7.1f}  {counts}")
    with tempfile.TemporaryDirectory() as out:
        bare, full = (
            min(command("region", CITY, "--out", out, flag)[0] for _ in range(3))
            for flag in ("--no-report", "--report")
        )
    print(f"The command, from files to files: {bare:.1f} s, or {full:.1f} s with the report")
    return [
        verdict("calibration at least 10 times as fast", ratio["calibration"] >= 10),
        verdict("the forecast is faster", ratio["forecast"] > 1),
        verdict("the whole chain at least 3 times as fast", ratio["whole chain"] >= 3),
        verdict("the command takes under 5 s", bare < 5),
    ]


def towns():
    statuses, iterations, ramps = Counter(), [], 0
    for seed in range(100):
        with tempfile.TemporaryDirectory() as folder:
            try:
                run = te.solve_region(make(folder, seed, 4))
            except te.SolveError as error:
                run = error.result
        statuses[run.status] += 1
        steps = [r.summary["steps"]["transport"] for r in run.values() if r.converged]
        iterations += [step["iterations"] for step in steps]
        ramps += sum(step["ramp"] > 0 for step in steps)
    print(
        f"100 towns: {dict(statuses)}. Transport iterations: median "
        f"{sorted(iterations)[len(iterations) // 2]}, most {max(iterations)}; {ramps} of "
        f"{len(iterations)} periods needed ramps"
    )
    return [verdict("every town certifies", statuses["converged"] == 100)]


def growth():
    """The larger towns overload their metro, where TRANUS's own wait is hardest to solve."""
    met = []
    with tempfile.TemporaryDirectory() as scratch:
        record = Path(scratch) / "record.json"

        def measure(project, wait):
            python("-c", MEASURE, project, record, wait)
            return json.loads(record.read_text())

        idle = measure("riverside", "tranus")[-1]
        projects = {n: make(Path(scratch) / str(n), 1, n, periods=1) for n in (10, 14, 18)}
        for wait in ("tranus", "queue"):
            print(f"wait = {wait}. Per step of all paths: ns in all, ns an iteration, and bytes")
            print("zones       steps  seconds  iterations  peak GB      ns      ns   bytes")
            rows = []
            for side, project in projects.items():
                seconds, solving, iterations, steps, peak = measure(project, wait)
                each = (1e9 * seconds, 1e9 * solving / iterations, peak - idle)
                rows.append([value / steps for value in each])
                sizes = f"{side**2:5}{steps:12,}{seconds:9.1f}{iterations:12}{peak / 2**30:9.2f}"
                print(sizes + "".join(f"{value:8.1f}" for value in rows[-1]))
            for what, small, large in zip(GROWING, rows[0], rows[-1], strict=True):
                met.append(verdict(f"{what} grows no faster than the paths", large <= small))
    return met


if __name__ == "__main__":
    print(machine())
    parts = {"speed": speed, "towns": towns, "growth": growth}
    met = [ok for name in sys.argv[1:] or parts for ok in parts[name]()]
    sys.exit(not all(met))
