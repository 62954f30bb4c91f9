"""Each pair's routes: a base set, given or generated, and those that joined it later."""

from __future__ import annotations

import time
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..._types import Floats
from ..transit._demand import Pairs
from ..transit._supply import Supply
from ._path_size import path_sizes
from ._routes import Routes, assemble_routes, read_given
from ._search import NO_ROUTES, Found, find_routes


class BaseSets:
    """The routes of the empty network: given where the scenario lists a pair, else generated."""

    def __init__(self, supply: Supply, pairs: Pairs, given: pd.DataFrame | None) -> None:
        self._supply, self.pairs, self.given, self.seconds = supply, pairs, given, 0.0

    @cached_property
    def listed(self) -> tuple[Found, Floats]:
        """The given routes, and their extra minutes."""
        if self.given is None:
            return NO_ROUTES, np.empty(0)
        return read_given(self.given, self.pairs, self._supply.sections, self._supply.walks)

    @cached_property
    def found(self) -> Found:
        began, supply, given = time.perf_counter(), self._supply, self.listed[0]
        open_, settings = np.setdiff1d(np.arange(len(self.pairs)), given.pair), supply.settings
        if not len(open_):
            found = NO_ROUTES
        elif supply.reasonable:
            found = supply.search.base_sets(self.pairs.only(open_))
        else:
            found = find_routes(
                supply.sections,
                supply.chains,
                self.pairs.only(open_),
                supply.sections.cost,
                max_routes=settings.max_routes,
                detour=settings.detour,
                penalty_factor=settings.penalty_factor * (settings.route_search == "penalty"),
            )
        self.seconds = time.perf_counter() - began
        return given.followed_by(found._replace(pair=open_[found.pair]))

    @cached_property
    def routes(self) -> Routes:
        return self.assembled(self.found)

    def assembled(self, found: Found) -> Routes:
        """Cost routes that start with the base sets."""
        supply, extra = self._supply, self.listed[1]
        parts, given = (found, self.pairs, supply.sections, supply.walks), len(extra)
        extra = np.pad(extra, (0, len(found.pair) - given))
        if beta := supply.settings.path_size:
            plain = assemble_routes(*parts)
            theta = supply.classes.theta[plain.pairs.user_class[plain.pair]]
            extra[plain.source] -= (
                (plain.source >= given) * beta / theta * np.log(path_sizes(plain))
            )
        return assemble_routes(*parts, extra, give_up=True)


@dataclass(frozen=True, eq=False)
class ChoiceSets:
    base: BaseSets
    more: Found = NO_ROUTES
    changed: Routes | None = None  # all the routes, where they are not those of the base

    @property
    def routes(self) -> Routes:
        return self.base.routes if self.changed is None else self.changed

    def joined(self, more: Found) -> ChoiceSets:
        """With more routes for the pairs of ``routes``, which keep their order."""
        base, routes = self.base, self.routes
        place = pd.Index(base.pairs.key).get_indexer(routes.pairs.key)
        added = self.more.followed_by(more._replace(pair=place[more.pair]))
        if routes.sections.settings.path_size:  # which changes for the old routes too
            return ChoiceSets(base, added, base.assembled(base.found.followed_by(added)))
        return ChoiceSets(base, added, routes.joined(more) if len(more.pair) else routes)
