"""What a fit determined and what it did not, as tables and in plain words."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import chdtri

from ..._display import count, listing, number
from ..._types import Bools, Floats, Texts
from ...network.transit._counts import Counts
from ...results._result import Result
from ...results._view import give_up_notes
from ._parameters import DEMAND
from ._problem import Point, Problem
from ._search import Local, Search

_LARGE_PART = 0.3  # of a combination's largest: a parameter with less goes unnamed
_UNSEEN = 1e-6  # a singular value, or a count's slope, that is only rounding
_NEARLY = 4.0  # of the misfit: two standard errors
_MOVED = 0.25  # of a pair's trips
_OWN_TRIPS = (
    "The trips that profile.csv gives for single pairs are as they were, so peak does not use the "
    "fit for those pairs. Scale them by pairs.csv, or give a factor in their place."
)


class Estimates:
    """Standard errors are (JᵀJ)⁻¹, widened if the counts scatter more than their stated noise."""

    def __init__(self, problem: Problem, outcome: Search) -> None:
        self._problem, self._outcome, self._point = problem, outcome, outcome.best
        self._local = Local(problem, self._point)
        self._rows, self._values = self._local.directions()
        self.freedom = len(self._point.residuals) - int((self._values >= 1).sum())
        misfit = self._point.misfit
        scatters = self.freedom > 0 and misfit > chdtri(self.freedom, 0.025)
        self.widening = float(np.sqrt(misfit / self.freedom)) if scatters else 1.0
        self._errors = self._errors_of_x()
        self._determined, self._doubts = self._judge()
        self.pairs, self.demand = None, dict[str, float]()
        if problem.demand is not None:
            self._measure_demand(self._point)

    def _measure_demand(self, point: Point) -> None:
        assert self._problem.demand is not None
        before = self._problem.demand.start
        after = before * self._problem.demand.factors(point.u)
        each, whole, learnt = self._local.demand_errors(after)
        self.pairs = self._problem.demand.table(point.u, each * self.widening)
        prior = np.sqrt(self._problem.demand.effects.power(2).sum(axis=1))
        self.demand = {
            "before": float(before.sum()),
            "after": float(after.sum()),
            "standard_error": whole * self.widening,
            "moved": float(100 * np.abs(after - before).sum() / before.sum()),
            "pairs_far_moved": int((np.abs(after / before - 1) > _MOVED).sum()),
            "numbers_fixed": learnt,
            "error_before": float(100 * np.median(prior)),
            "error_after": float(100 * np.median(each) * self.widening),
        }

    def _errors_of_x(self) -> Floats:
        variance = ((self._rows.T / np.maximum(self._values, 1e-150)) ** 2).T
        unseen = self._values < _UNSEEN
        errors = np.sqrt(variance[~unseen].sum(axis=0)) * self.widening
        errors[(np.abs(self._rows[unseen]) > 1e-3).any(axis=0)] = np.inf
        # Slopes cannot see a point beyond a jump that fits nearly as well.
        for other in self._outcome.tried if self._outcome.jumps else ():
            if (worse := (other.misfit - self._point.misfit) / self.widening**2) < _NEARLY:
                errors = np.maximum(errors, np.abs(other.x - self._point.x) / max(worse, 1) ** 0.5)
        return errors

    def parameters(self) -> pd.DataFrame:
        rows = []
        for i, one in enumerate(self._problem.parameters):
            x, error, known = self._point.x[i], self._errors[i], self._determined[i]
            own = pd.DataFrame({"value": one.at(x), "slope": one.slope(x), "start": one.start})
            for label, mean in own.groupby(list(one.labels), sort=False).mean().iterrows():
                rows.append((label, mean["value"], mean["slope"] * error, mean["start"], known))
        if self.demand:
            after, error, before = (self.demand[n] for n in ("after", "standard_error", "before"))
            rows.append((DEMAND, after, error, before, error < after))
        columns = ["parameter", "value", "standard_error", "start", "determined"]
        return pd.DataFrame(rows, columns=columns)

    def sentences(self, counts: Counts, used: Bools, result: Result) -> list[str]:
        return [
            *self._doubts,
            *self._at_bounds(),
            *self._demand(),
            *self._blind_counts(counts, used, result),
            *self._scatter(),
            *(f"In the fitted scenario, {note}" for note in give_up_notes(result)),
        ]

    def _judge(self) -> tuple[Bools, list[str]]:
        """Which parameters are determined, and the sentences that say so."""
        names = np.array([one.name for one in self._problem.parameters], dtype=object)
        alone = np.linalg.norm(self._local.whitened, axis=0) < self.widening
        rows, values = self._local.directions(~alone)
        mixed, found = np.zeros(len(names), bool), []
        for row in rows[values < self.widening]:
            row = row / row[np.abs(row).argmax()]
            large = np.abs(row) >= min(_LARGE_PART, np.sort(np.abs(row))[-2])
            mixed[~alone] |= large
            found.append(_combination(names[~alone][large], row[large]))
        alone |= (self._errors >= 1) & ~mixed
        why = "other values fit about as well"
        why += ", or the demand can make up for them" if self._problem.demand else ""
        found[:0] = [
            f"The counts do not determine {name}: {why}. Leave it out of the fit, and take it from "
            "a survey."
            for name in names[alone]
        ]
        if (known := ~alone & ~mixed).any():
            found.insert(0, f"The counts determine {listing(list(names[known]), 12)}.")
        return known, found

    def _at_bounds(self) -> list[str]:
        return [
            f"{one.name} stopped at the {side} value that the search allows, so its standard error "
            "is only a guide."
            for one, x in zip(self._problem.parameters, self._point.x, strict=True)
            for side, bound in zip(("lowest", "highest"), one.bounds, strict=True)
            if abs(x - bound) < 1e-6
        ]

    def _demand(self) -> list[str]:
        if self.pairs is None:
            return []
        facts, profile = self.demand, self._problem.scenario.profile
        own_trips = profile is not None and "trips" in profile and profile["trips"].notna().any()
        widened = f", before errors are widened by {self.widening:.1f}" * (self.widening > 1)
        return [
            f"The trips that have a route went from {number(facts['before'], 0)} to "
            f"{number(facts['after'], 0)} an hour. The pairs' changes, up or down, add up to "
            f"{facts['moved']:.1f}% of the old matrix, and {facts['pairs_far_moved']:,} of "
            f"{count(len(self.pairs), 'pair')} moved by more than {_MOVED:.0%}.",
            f"The counts fix about {facts['numbers_fixed']:,.0f} independent sums of those pairs' "
            "trips; the rest comes from the old matrix and its spread. The median pair was taken "
            f"to be uncertain by {facts['error_before']:.0f}%, and is now uncertain by "
            f"{facts['error_after'] / self.widening:.0f}%{widened}.",
            *[_OWN_TRIPS] * bool(own_trips),
        ]

    def _blind_counts(self, counts: Counts, used: Bools, result: Result) -> list[str]:
        found, segments = [], result._tables["segments"]
        if self._point.run is not None:
            limit = segments["capacity"].to_numpy()
            loads = counts.sums[:, : len(limit)]
            is_load = np.diff(loads.indptr) > 0
            full = used & is_load & (loads @ ~self._point.linear.delayed == 0)
            if full.any():
                found.append(
                    f"Loads on full segments make up {full.sum():,} of the "
                    f"{count(used.sum(), 'count')} fitted. Such a load is the capacity, and says "
                    "next to nothing of tastes or demand; boardings there do."
                )
            if (
                over := is_load & (counts.values > loads @ limit * np.exp(3 * self._problem.noise))
            ).any():
                found.append(
                    f"No fit can reach {count(over.sum(), 'count')} well above capacity: "
                    f"{listing(list(counts.table['name'][over]), 3)}. Check the capacities, and "
                    "that counts are per hour."
                )
        return found

    def _scatter(self) -> list[str]:
        noise, found = self._problem.noise, []
        if self.widening > 1:
            allowed = "noise and spread allow" if self.demand else "noise allows"
            found.append(
                f"The counts miss the fit by {self.widening:.1f} times what the stated {allowed} "
                f"(noise = {noise:g}), so the standard errors are widened by that factor. Either "
                "the counts are rougher, or something that was not fitted is wrong."
            )
        if (promised := self._outcome.promised) < self._point.misfit - 4 * self.widening**2:
            found.append(
                f"On fixed routes the misfit came down to {promised:,.0f}, but routes made afresh, "
                f"as solve makes them, give {self._point.misfit:,.0f}. The fit reported is the "
                "latter. Standard errors allow only in part for such jumps of the choice sets; a "
                "larger max_routes or detour makes them smaller."
            )
        return found


def _combination(names: Texts, row: Floats) -> str:
    up, down = (listing(list(names[side]), 12) for side in (row > 0, row < 0))
    move = f"raising {up} while lowering {down}" if down else "raising them together"
    return (
        f"The counts do not determine {listing(list(names), 12)} separately: {move} fits about as "
        "well. Leave one out of the fit, or count elsewhere."
    )
