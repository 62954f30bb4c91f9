"""`proof`: choose the proof that suits a scenario."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from .._errors import InputError
from ..scenario._examples import example_folders
from ..scenario.region._files import load_region, names_a_region
from ..scenario.road._scenario import RoadScenario
from ..scenario.transit._folder import as_scenario, read_scenario
from . import road, transit
from ._proof import Proof


def proof(
    scenario: Any = "fictitious-2",
    *,
    pair: Sequence[str] | None = None,
    trips: str | os.PathLike[str] | None = None,
    sector: str | None = None,
    **settings: Any,
) -> Proof:
    """Derive the equilibrium from its program, and check each step on the scenario's solution.

    For transit it goes on to show where the proof fails. A road scenario gets Beckmann's proof, and
    a region that of its location step.

    Parameters
    ----------
    scenario : Scenario, RoadScenario, Region, str or path, default "fictitious-2"
        What to work the proof on: an object, a folder or the name of an example.
    pair : (str, str), optional
        The origin and destination to follow. By default a small scenario is shown whole, and a
        large one follows a congested pair.
    trips : str or path, optional
        The demand, if ``scenario`` is a TNTP network file.
    sector : str, optional
        The sector of a region to follow. By default, the largest.
    **settings
        They override the scenario's, as in `load`.

    Returns
    -------
    Proof
        True if the numbers bear out every step.

    Raises
    ------
    NoSolutionError
        If the trips do not fit.

    Examples
    --------
    >>> import transiteq as te
    >>> proof = te.proof("fictitious-2", theta=0.5)
    >>> proof.holds, len(proof.residuals)
    (True, 8)
    """
    return proof_of(scenario, pair, trips, settings.pop("routes", None), settings, sector)


def proof_of(
    source: Any,
    pair: Sequence[str] | None,
    trips: Any,
    routes: Any,
    settings: Mapping[str, Any],
    sector: Any = None,
) -> Proof:
    if names_a_region(source):
        from ._location import location_proof

        if not (pair is None and trips is None and routes is None):
            raise InputError("a region's proof follows a sector. Leave out pair, trips and routes.")
        named = isinstance(source, str | os.PathLike)
        region = load_region(source, **settings) if named else source.replace(**settings)
        return location_proof(region, None if sector is None else str(sector))
    if sector is not None:
        raise InputError("sector is for the proof on a region. Here, name a pair.")
    if pair is not None and (not isinstance(pair, tuple | list) or len(pair) != 2):
        raise InputError(f"pair is {pair!r}; it must be (origin, destination).")
    ends = None if pair is None else (str(pair[0]), str(pair[1]))
    if trips is not None and not _is_road(source):
        raise InputError("trips is the demand of a road network. Transit has it in demand.csv.")
    if _is_road(source):
        if routes is not None:
            raise InputError("routes serve transit scenarios. A road network's are generated.")
        return road._steps.road_proof(source, trips=trips, pair=ends, settings=dict(settings))
    if isinstance(source, str | os.PathLike):
        scenario = read_scenario(source, routes, settings)
    else:
        changes = {**settings} if routes is None else {**settings, "routes": routes}
        scenario = as_scenario(source).replace(**changes) if changes else as_scenario(source)
    return transit._steps.transit_proof(scenario, ends)


def require_transit(source: Any) -> None:
    if names_a_region(source) or _is_road(source):
        raise InputError("the figure is of a transit scenario's proof. Leave out --figure.")


def _is_road(source: Any) -> bool:
    if not isinstance(source, str | os.PathLike):
        return isinstance(source, RoadScenario)
    path = Path(source)
    if (path / "lines.csv").exists():
        return False
    example = example_folders().get(os.fspath(source), path)
    if (example / "lines.csv").exists():
        return False
    is_network = path.suffix.lower() == ".tntp" or (path.is_file() and path.suffix == ".csv")
    return is_network or (example / "links.csv").exists()
