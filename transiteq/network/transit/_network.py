"""A scenario as arrays: its supply, demand and choice sets. Each can be replaced on its own."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..._errors import InputError
from ..._types import Bools, Floats
from ...scenario.transit._scenario import Scenario
from ...scenario.transit._settings import Settings
from ..routes._choice_sets import BaseSets, ChoiceSets
from ..routes._routes import Routes
from ..routes._search import Found
from ._classes import Classes, build_classes
from ._demand import Pairs, account_for, build_pairs
from ._sections import Sections
from ._segments import Segments, Stops, build_segments, build_stops
from ._supply import Supply
from ._walks import Footpaths, build_walks


class NoRouteError(InputError):
    """No pair at all can be travelled."""


@dataclass(frozen=True, eq=False)
class Network:
    """Get one with :func:`network_of`, which builds each scenario's network once."""

    name: str
    places: pd.DataFrame | None  # the stops' names and coordinates
    supply: Supply
    demand: Pairs  # with the trips that start where they end
    sets: ChoiceSets

    @property
    def settings(self) -> Settings:
        return self.supply.settings

    @property
    def classes(self) -> Classes:
        return self.supply.classes

    @property
    def stops(self) -> Stops:
        return self.supply.segments.stops

    @property
    def segments(self) -> Segments:
        return self.supply.segments

    @property
    def sections(self) -> Sections:
        return self.supply.sections

    @property
    def walks(self) -> Footpaths:
        return self.supply.walks

    @property
    def pairs(self) -> Pairs:
        return self.sets.base.pairs

    @cached_property
    def routes(self) -> Routes:
        """The choice sets, over this supply's sections."""
        routes = self.sets.routes
        self.require_some(routes.pairs)
        same = routes.sections is self.sections
        return routes if same else replace(routes, sections=self.sections)

    @property
    def wait_scale(self) -> float:
        """W at the scenario's own ``wait_weight``; each class's is in ``sections.wait_scale``."""
        return 60 * self.settings.alpha * self.settings.wait_weight

    @property
    def pair_theta(self) -> Floats:
        return self.classes.theta[self.routes.pairs.user_class]

    @property
    def pair_wait_weight(self) -> Floats:
        return self.classes.wait_weight[self.routes.pairs.user_class]

    @property
    def section_theta(self) -> Floats:
        return self.classes.theta[self.sections.user_class]

    @cached_property
    def generated(self) -> Bools:
        """For each pair of ``routes``, whether the scenario leaves its routes to the generator."""
        return ~np.isin(self.routes.pairs.key, self.pairs.key[self.sets.base.listed[0].pair])

    @property
    def added(self) -> Bools:
        """For each route, whether it joined its set after the base set was made."""
        return self.routes.source >= len(self.sets.base.found.pair)

    @property
    def may_grow(self) -> bool:
        return self.supply.reasonable and self.settings.grow_routes and bool(self.generated.any())

    @property
    def all_may_give_up(self) -> bool:
        return not np.isnan(self.classes.give_up).any()

    def with_lines(self, frequency: Floats, capacity: Floats) -> Network:
        """Other frequencies and places an hour, by segment. Giving up costs what it did."""
        return replace(self, supply=self.supply.with_lines(frequency, capacity))

    def with_sections(self, sections: Sections) -> Network:
        return replace(self, supply=self.supply.with_sections(sections))

    def with_routes(self, more: Found) -> Network:
        """With more routes for the pairs of ``routes``, which keep their order."""
        return replace(self, sets=self.sets.joined(more))

    def on_routes(self, routes: Routes) -> Network:
        """With these choice sets in place of its own, and with their trips and sections."""
        return replace(self.with_sections(routes.sections), sets=replace(self.sets, changed=routes))

    def for_pairs(self, pairs: Pairs) -> Network:
        """The same supply with other trips, whose routes are yet to be found."""
        base = BaseSets(self.supply, pairs, self.sets.base.given)
        return replace(self, demand=pairs, sets=ChoiceSets(base))

    def unassigned(self, assigned: Pairs) -> pd.DataFrame:
        """The pairs of the demand that are not among ``assigned``, each with the reason."""
        left_out, supply = self.demand.only(~np.isin(self.demand.key, assigned.key)), self.supply
        return account_for(
            left_out, self.segments, self.walks, supply.chains, chained=supply.reasonable
        )

    def require_some(self, assigned: Pairs) -> None:
        """Refuse a scenario in which no trip at all can be made."""
        if not len(assigned):
            first = self.unassigned(assigned).iloc[0]
            raise NoRouteError(
                f"{self.name}: no pair in demand.csv has a route. From '{first.origin}' to "
                f"'{first.destination}': {first.reason}. Lines and walks run one way, so check "
                "their direction, and max_transfers."
            )


def network_of(scenario: Scenario) -> Network:
    if "network" not in scenario._cache:
        scenario._cache["network"] = _build(scenario)
    return scenario._cache["network"]


def share_supply(scenario: Scenario, other: Scenario) -> None:
    """Spare building the network of a scenario that differs from ``other`` only in its trips."""
    network = network_of(other)
    demand = build_pairs(scenario, network.segments.stops, network.classes)
    own = network.for_pairs(demand.only(demand.origin != demand.destination))
    scenario._cache["network"] = replace(own, demand=demand)


def _build(scenario: Scenario) -> Network:
    frames, classes, stops = scenario._frames, build_classes(scenario), build_stops(scenario)
    segments = build_segments(scenario, stops)
    walks, demand = build_walks(scenario, segments), build_pairs(scenario, stops, classes)
    ends = (stops.ends(frames["demand"][end].unique()) for end in ("origin", "destination"))
    supply = Supply(scenario.settings, classes, segments, walks, np.union1d(*ends))
    base = BaseSets(supply, demand.only(demand.origin != demand.destination), scenario.routes)
    places = frames["stops"].filter(["stop", "name", "lat", "lon"]) if "stops" in frames else None
    return Network(scenario.name, places, supply, demand, ChoiceSets(base))
