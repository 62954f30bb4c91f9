"""What a network offers its riders, whatever their number: lines, sections and walks."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from ..._progress import report
from ..._types import Floats, Ints
from ...scenario.transit._settings import Settings
from ..routes._reasonable import Reasonable
from ._classes import Classes
from ._sections import Sections, build_sections
from ._segments import Segments
from ._walks import Chains, Footpaths, chain_walks, single_walks


@dataclass(frozen=True, eq=False)
class Supply:
    """Sections and chains of walks are built when a method first asks for them."""

    settings: Settings
    classes: Classes
    segments: Segments
    walks: Footpaths
    trip_ends: Ints
    built: tuple[Sections, Chains] | None = None  # taken over from the supply that this one changes

    @property
    def reasonable(self) -> bool:
        """Whether walks chain, and routes follow the rules of the generator ``reasonable``."""
        return self.settings.route_search == "reasonable"

    @cached_property
    def sections(self) -> Sections:
        if self.built:
            return self.built[0]
        report("Finding sections and common lines")
        return build_sections(self.segments, self.classes, self.settings)

    @cached_property
    def chains(self) -> Chains:
        """Every walk that a rider may make between two rides, or from end to end."""
        if self.built:
            return self.built[1]
        if not self.reasonable:
            return single_walks(self.walks)
        return chain_walks(self.walks, self.segments, self.trip_ends, self.settings.max_walk)

    @cached_property
    def search(self) -> Reasonable:
        return Reasonable(self.sections, self.chains)

    def with_sections(self, sections: Sections) -> Supply:
        """The same rides at other costs, with the settings, classes and segments that they hold."""
        parts = sections.settings, sections.classes, sections.segments
        return Supply(*parts, self.walks, self.trip_ends, (sections, self.chains))

    def with_lines(self, frequency: Floats, capacity: Floats) -> Supply:
        """Each segment with other ``departures`` and places an hour. Nothing is searched."""
        segments = self.segments.with_lines(frequency, capacity)
        return self.with_sections(replace(self.sections, segments=segments, stated=None))
