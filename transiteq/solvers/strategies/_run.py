"""What a solver of a strategy model hands back."""

from __future__ import annotations

from dataclasses import dataclass

from ...network.transit._hyperpaths import Strategies
from .._solution import Run


@dataclass(frozen=True, kw_only=True)
class StrategyRun(Run, Strategies):
    """The strategies that it found, and how the run went."""
