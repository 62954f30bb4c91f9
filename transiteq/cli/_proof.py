"""proof."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from . import _arguments as arg
from ._terminal import say, working


def proof(
    scenario: arg.ScenarioName = "fictitious-2",
    pair: Annotated[
        tuple[str, str] | None,
        Option(metavar="ORIGIN DESTINATION", help="Follow this pair. Default: a congested one."),
    ] = None,
    format: Annotated[
        str | None, Option(help="terminal, markdown or latex. Default: as the suffix of --out.")
    ] = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write the proof here.")] = None,
    trips: Annotated[
        Path | None, Option(metavar="FILE", help="The demand, if SCENARIO is a road network file.")
    ] = None,
    sector: Annotated[
        str | None, Option(metavar="ID", help="In a region, follow this. Default: the largest.")
    ] = None,
    settings: arg.Set = None,
    routes: arg.Routes = None,
) -> None:
    """Walk through the proof, and show where it fails."""
    with working():
        from ..proofs._choose import proof_of
        from ..proofs._proof import format_for

        format = format_for(out, format)
        found = proof_of(scenario, pair, trips, routes, arg.pairs(settings, "--set"), sector)
    if out is None:
        print(found._text(format), end="")
    else:
        found.save(out, format)
        say(f"Wrote {out}" + ("" if found else ", in which a step FAILS"))
    raise Exit(0 if found else 1)
