"""Exact gradients and frequency setting, each beside finite differences.

python benchmarks/derivatives.py [gradients] [frequencies] [differences] [mexico-city]

Times are CPU seconds. With no argument, the first three run.
"""

import sys
import time
from contextlib import nullcontext
from functools import cached_property
from unittest.mock import patch

import numpy as np
import pandas as pd
from _common import folder, machine, verdict

import transiteq as te
from transiteq.assignment.fleet._run import best_plan
from transiteq.comparisons.design._base import equilibrium_in
from transiteq.solvers.derivatives import _frequencies
from transiteq.solvers.derivatives._linearization import Linearization
from transiteq.solvers.derivatives._nearby import solved_near

INPUTS = ("frequency", "places", "minutes", "trips", "theta", "wait_weight")
# Per cent, in parts of vehicles and in whole ones, by a prototype on fixed routes.
GAINS = {"mandl": (60.5, 60.6), "bart-2018": (3.44, 2.88), "santiago": (16.6, 16.6)}


def timed(work, repeats=1):
    seconds = []
    for _ in range(repeats):
        began = time.process_time()
        found = work()
        seconds.append(time.process_time() - began)
    return found, min(seconds)


def scaled(network, by_line):
    factor, segments = by_line[network.segments.line], network.segments
    return network.with_lines(segments.departures * factor, segments.capacity * factor)


def cost_at(linear, by_line, tol=1e-9):
    network = scaled(linear.network, by_line)
    found = solved_near(linear, network, tol)
    return Linearization(linear.model, network, *found).values["riders_cost"][0]


def gradients(name, repeats=3, change=1e-5, tol=1e-11):
    """A warm solve follows 1% more service on every line. Differences are on the steepest one."""
    result = te.solve(folder(name))
    network, start = result._network, equilibrium_in(result)

    def all_gradients():
        linear = Linearization(result.model, network, *start)
        return linear, linear.adjoint(INPUTS, riders_cost=np.ones(1))

    (linear, gradient), seconds = timed(all_gradients, repeats)
    lines = len(network.segments.line_ids)
    _, warm = timed(lambda: solved_near(linear, scaled(network, np.full(lines, 1.01))), repeats)
    slope = gradient["frequency"] * network.segments.departures[network.segments.line_ptr[:-1]]
    step = change * (np.arange(lines) == np.argmax(abs(slope)))
    ends, both = timed(lambda: [cost_at(linear, 1 + h, tol) for h in (step, -step)])
    found, tables = timed(lambda: te.Sensitivity(result))
    return {
        "routes": len(network.routes),
        "full segments": len(linear.binding),
        "inputs": sum(map(len, gradient.values())),
        "all gradients, s": seconds,
        "one warm solve, s": warm,
        "one central difference, s": both,
        "its relative error": abs((ends[0] - ends[1]) / 2 / (slope @ step) - 1),
        "both sides and the tables, s": tables,
        "lines left blank, %": 100 * found.lines["per_frequency"].isna().mean(),
    }


def paired(name):
    """With each line and its reverse in one group."""
    today = te.load(folder(name))
    stops = today.line_stops.groupby("line")["stop"].agg(tuple)
    ways = [min(stops[line], stops[line][::-1]) for line in today.lines["line"]]
    first = dict(zip(ways[::-1], today.lines["line"][::-1], strict=True))
    return today.replace(lines=today.lines.assign(group=[first[way] for way in ways]))


def by_differences():
    """The same search, with a forward difference for each group in place of the adjoint."""

    def gradient(plan):
        steps = 1e-6 * np.eye(len(plan.factors))[:, plan.fleet.group]
        costs = np.array([cost_at(plan.linear, 1 + step, 1e-11) for step in steps])
        return (costs - plan.value) / 1e-6 / plan.factors

    slow = cached_property(gradient)
    slow.__set_name__(_frequencies.Plan, "gradient")
    return patch.object(_frequencies.Plan, "gradient", slow)


def frequencies(name, *, exact=True, **options):
    today, searching = paired(name), []

    def search(*arguments):
        found, seconds = timed(lambda: best_plan(*arguments))
        searching.append(seconds)
        return found

    watched = patch("transiteq.comparisons.design._frequencies.best_plan", search)
    with watched, nullcontext() if exact else by_differences():
        plan, seconds = timed(lambda: te.frequencies(today, **options))
    per_cent = 100 / plan._cost
    return {
        "groups": len(plan.groups),
        "gain on fixed routes, %": plan.gain_on_fixed_routes * per_cent,
        "with routes grown, %": plan.gain * per_cent,
        "from the worst start, %": plan.starts["gain"].min() * per_cent,
        "plans solved": plan._equilibria,
        "the search, s": searching[0],
        "seconds": seconds,
    }


def show(rows):
    print(pd.DataFrame(rows).to_string(float_format="{:,.4g}".format), end="\n\n", flush=True)


if __name__ == "__main__":
    parts, met = sys.argv[1:] or ["gradients", "frequencies", "differences"], []
    print(machine())
    te.frequencies(folder("bart-2018"), starts=1)  # load the kernels
    if "gradients" in parts:
        show(rows := {name: gradients(name) for name in ("santiago", "stuttgart")})
        for name, row in rows.items():
            quicker = row["all gradients, s"] < row["one warm solve, s"]
            met.append(verdict(f"{name}: all gradients take less than one warm solve", quicker))
    if "mexico-city" in parts:
        show({"mexico-city": gradients("mexico-city", 1, change=1e-3, tol=1e-9)})
    if "frequencies" in parts:
        rows = {}
        for name, targets in GAINS.items():
            for whole, target in zip((False, True), targets, strict=True):
                label = f"{name}, whole" if whole else name
                rows[label] = frequencies(name, whole=whole)
                gain = rows[label]["gain on fixed routes, %"]
                met.append(verdict(f"{label}: a gain of {target}%", float(f"{gain:.3g}") >= target))
        met.append(verdict("santiago takes under ten seconds", rows["santiago"]["seconds"] < 10))
        show(rows)
    if "differences" in parts:
        ways = {"adjoint": True, "finite differences": False}
        show({way: frequencies("santiago", exact=exact, starts=1) for way, exact in ways.items()})
    sys.exit(not all(met))
