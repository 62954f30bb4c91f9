"""Fit counts that were made from known values, and judge the fit on the segments not counted.

python benchmarks/calibration.py [TRIALS] [NETWORK ...]
"""

import sys
import time

import numpy as np
from _common import folder, machine, verdict

import transiteq as te
from transiteq.comparisons.calibration._demand import Demand, spreads
from transiteq.comparisons.calibration._parameters import chosen_parameters
from transiteq.comparisons.calibration._problem import Problem
from transiteq.network.transit._counts import read_counts
from transiteq.network.transit._network import network_of

MODEL, TASTES, SPREAD = "effective-frequency", ["theta", "wait_weight", "transfer_penalty"], 0.3
# Noise, the share of segments counted, and the held-out errors to reach for tastes and for demand.
# A prototype reached those on fixed routes. With routes made afresh, its tastes' errors were these.
CASES = {
    "mandl": (0.1, 0.4, 2.1, 16.0),
    "bart-2018": (0.05, 0.5, 0.7, 6.6),
    "santiago": (0.05, 0.3, 0.6, 4.0),
}
AFRESH = {"mandl": 7.0, "santiago": 1.0}


def counts_from(truth, noise, share, random):
    """The counted loads are noisy. The others are exact, and held out."""
    table = te.solve(truth, MODEL).segments[["line", "from_stop", "to_stop", "load"]]
    counted = random.permutation(len(table)) < share * len(table)
    error = np.exp(noise * counted * random.standard_normal(len(table)))
    return table.assign(load=table["load"].clip(0) * error, held_out=~counted)


def timed(*arguments, **options):
    """The held-out errors before and after, the CPU seconds, and the parameters."""
    began = time.process_time()
    fitted = te.calibrate(*arguments, **options)
    return *fitted.fit["wape"].iloc[-2:], time.process_time() - began, fitted.parameters


def tastes(given, noise, share, random):
    """Each starts at half or twice its true value."""
    known = np.array([getattr(given.settings, name) for name in TASTES])
    start = given.replace(**dict(zip(TASTES, known * random.choice([0.5, 2], 3), strict=True)))
    *figures, found = timed(
        start, counts_from(given, noise, share, random), fit=TASTES, noise=noise
    )
    return *figures, np.mean(np.abs(found["value"] - known) < 1.96 * found["standard_error"])


def tastes_on_fixed_routes(given, noise, share, random):
    routes = te.solve(given, MODEL).routes.query("route != 'unserved'")
    fixed = given.replace(routes=routes[["origin", "destination", "route"]])
    return tastes(fixed, noise, share, random)


def demand(given, noise, share, random):
    """The true matrix differs from the given one as the stated spread says."""
    prior = Demand(given, network_of(given).routes.pairs, spreads(SPREAD))
    u = random.standard_normal(prior.effects.shape[1])
    counts = counts_from(prior.put_in(given, u), noise, share, random)
    *figures, found = timed(given.replace(), counts, fit="demand", noise=noise, spread=SPREAD)
    miss = found["value"][0] - prior.start @ prior.factors(u)
    return *figures, abs(miss) < 1.96 * found["standard_error"][0]


def beside_differences(given, noise, share):
    """One Jacobian of the counts, exactly and by a warm solve for each unknown."""
    counts = read_counts(counts_from(given, noise, share, np.random.default_rng(0)), given)
    parameters, step = chosen_parameters(TASTES, given, MODEL)[0], 1e-4
    prior = Demand(given, network_of(given).routes.pairs, spreads(SPREAD))
    problem = Problem(given, MODEL, parameters, prior, counts, ~counts.held_out, noise)
    point = problem.afresh(*problem.start)
    began = time.process_time()
    exact = problem.slopes(point)[0]
    between = time.process_time()
    moved = [problem.near(point, step * dx, point.u).residuals for dx in np.eye(3)]
    each, unknowns = (time.process_time() - between) / 3, 3 + len(prior.start)
    gap = np.abs((np.array(moved) - point.residuals).T / step - exact).max() / np.abs(exact).max()
    print(
        f"  slopes by 3 tastes and {unknowns - 3:,} pairs: {between - began:.2f} s; by differences "
        f"{each:.3f} s each, so about {each * unknowns:,.0f} s. The tastes' agree to {gap:.0e}."
    )


def main(trials="10", *names):
    print(f"{machine()}. Means of {trials} trials; seconds are of CPU.")
    met = []
    for name in names or CASES:
        given, (noise, share, *targets) = te.load(folder(name)), CASES[name]
        print(name)
        targets.insert(1, AFRESH.get(name, targets[0]))
        for trial, target in zip((tastes_on_fixed_routes, tastes, demand), targets, strict=True):
            runs = [
                trial(given, noise, share, np.random.default_rng(i)) for i in range(int(trials))
            ]
            before, after, seconds, covered = np.mean(runs, axis=0)
            print(
                f"  {trial.__name__}: held-out error {before:.1f}% → {after:.2f}% in {seconds:.1f} "
                f"s; 95% intervals cover {covered:.0%}",
                flush=True,
            )
            met.append(verdict(f"held-out error at most {target}%", round(after, 1) <= target))
            if name == "santiago":
                met.append(verdict("under ten seconds", seconds < 10))
        beside_differences(given, noise, share)
    return not all(met)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
