"""proof."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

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
    figure: Annotated[
        Path | None,
        Option(metavar="FILE", help="Draw the dual and boarding's field here: .png, .pdf or .svg."),
    ] = None,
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
        from ..proofs._choose import proof_of, require_transit
        from ..proofs._proof import format_for

        format = format_for(out, format)
        source: Any = scenario
        changes = arg.pairs(settings, "--set")
        if figure is not None:
            from ..report.figures._proof import require_figure_file, save_proof_figure

            require_figure_file(figure)
            require_transit(scenario)
            source, routes, changes = arg.load_scenario(scenario, settings, routes), None, {}
        found = proof_of(source, pair, trips, routes, changes, sector)
        if figure is not None:
            save_proof_figure(source, figure)
    if out is None:
        print(found._text(format), end="")
    else:
        found.save(out, format)
        say(f"Wrote {out}" + ("" if found else ", in which a step FAILS"))
    if figure is not None:
        say(f"Wrote {figure}")
    raise Exit(0 if found else 1)
