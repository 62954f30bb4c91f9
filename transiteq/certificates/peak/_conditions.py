"""The conditions of a peak, from its departures and its chances of boarding."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..._types import Floats
from ...network.peak._peak import Peak
from .._certificate import Condition
from ._journeys import Followed, Visitor, follow, route_costs
from ._platforms import Platforms


class Outcome:
    """What follows from chances by slice and segment. Arrays by route or pair have a column for
    each slice of departure.

    Without ``departures``, riders set out as the logit has them. ``load`` is what the result
    states, NaN where it states none. It sets the crowding, and is checked.
    """

    def __init__(
        self, peak: Peak, chance: Floats, load: Floats, departures: Floats | None = None
    ) -> None:
        routes, theta = peak.routes, peak.network.pair_theta[:, None]
        self.peak, self._chance, self._stated = peak, chance.T, load.T
        self.platforms = Platforms(peak, np.nan_to_num(chance).clip(0, 1), np.nan_to_num(load))
        self.cost = route_costs(self.platforms)
        least = routes.least(self.cost)
        self.shares = np.exp(theta[routes.pair] * (least[routes.pair] - self.cost))
        weights = np.add.reduceat(self.shares, routes.pair_ptr[:-1])
        self.shares /= weights[routes.pair]
        self.logsum = least - np.log(weights) / theta
        self.trips = peak.trips()
        self.departures = (
            self.shares * self.trips[routes.pair] if departures is None else departures
        )
        self.flow = self.departures.sum(axis=1)

    @cached_property
    def plan(self) -> Floats:
        """The share of its pair's trips that takes each route in each slice; by logit, if none."""
        peak, pair = self.peak, self.peak.routes.pair
        trips = peak.routes.pairs.trips[pair]
        plan = self.departures / np.where(trips > 0, trips, 1)[:, None]
        idle = np.flatnonzero(~(plan.sum(axis=1) > 1e-200))
        timings = peak.departures.timings[peak.timing[pair[idle]]]
        plan[idle] = np.where(trips[idle, None] > 0, 0, self.shares[idle]).clip(1e-200) * timings
        return plan

    def follow(self, visit: Visitor | None = None) -> Followed:
        return follow(self.platforms, self.plan / self.plan.sum(axis=1)[:, None], self.flow, visit)

    def loads(self, followed: Followed) -> Floats:
        """By segment and slice."""
        return self.platforms.loads(self.platforms.boards * followed.queue[self.platforms.section])

    def conditions(self, followed: Followed, load: Floats) -> list[Condition]:
        routes, arrived = self.peak.routes, followed.arrived
        late = np.abs(self.flow * (1 - arrived)) / routes.pairs.trips.clip(1e-300)[routes.pair]

        def describe(r: int) -> tuple[str, str]:
            end = self.peak.time(self.platforms.slices)
            left = self.flow[r] * (1 - arrived[r])
            return routes.name(
                r
            ), f"{left:.8g} of its {self.flow[r]:.8g} riders are waiting at {end}"

        return [
            *self._choice(),
            *self._capacity(load),
            Condition("everyone arrives", late, describe),
        ]

    def _choice(self) -> list[Condition]:
        """Relative to the pair's trips in the slice or, where it has none, in the whole peak."""
        peak, routes, h, trips = self.peak, self.peak.routes, self.departures, self.trips
        scale = np.where(trips > 0, trips, routes.pairs.trips.clip(1e-300)[:, None])
        carried = np.add.reduceat(h, routes.pair_ptr[:-1])
        unmet = np.maximum(np.abs(carried - trips), -routes.least(h)) / scale
        astray = np.abs(h - self.shares * trips[routes.pair]) / scale[routes.pair]

        def pair(w: int) -> tuple[str, str]:
            t = int(unmet[w].argmax())
            found = f"flows add to {carried[w, t]:.8g} of {trips[w, t]:.8g}"
            return f"{routes.pairs.name(w)} at {peak.time(t)}", found

        def route(r: int) -> tuple[str, str]:
            t = int(astray[r].argmax())
            due = self.shares[r, t] * trips[routes.pair[r], t]
            return (
                f"{routes.name(r)} at {peak.time(t)}",
                f"flow {h[r, t]:.8g}, logit gives {due:.8g}",
            )

        return [
            Condition("demand", unmet.max(axis=1), pair),
            Condition("logit split", astray.max(axis=1), route),
        ]

    def _capacity(self, load: Floats) -> list[Condition]:
        peak, places, later = self.peak, self.peak.places, load.shape[1] - self._chance.shape[1]
        p = np.pad(self._chance, ((0, 0), (0, later)), constant_values=1.0)
        stated = np.pad(self._stated, ((0, 0), (0, later)), constant_values=np.nan)
        room = 1 - load / places[:, None]
        errors = {
            "capacity": np.maximum(-room, 0),
            "complementarity": np.maximum(np.abs(np.minimum(1 - p, np.maximum(room, 0))), -p),
            "stated loads": np.nan_to_num(np.abs(stated - load) / places[:, None]),
        }

        def condition(name: str) -> Condition:
            def describe(a: int) -> tuple[str, str]:
                t = int(errors[name][a].argmax())
                found = f"load {load[a, t]:.8g} of {places[a]:.8g}, chance {p[a, t]:.8g}"
                if name == "stated loads":
                    found = f"load {stated[a, t]:.8g}, where the model gives {load[a, t]:.8g}"
                return f"{peak.network.segments.name(a)} at {peak.time(t)}", found

            return Condition(name, errors[name].max(axis=1), describe)

        return [condition(name) for name in errors]
