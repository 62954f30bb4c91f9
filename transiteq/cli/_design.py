"""sensitivity and frequencies."""

from __future__ import annotations

from typing import Annotated

from typer import Option

import transiteq as te

from .._models import EFFECTIVE_FREQUENCY
from . import _arguments as arg
from ._results import _finish
from ._terminal import working

Model = Annotated[str, Option(help="effective-frequency, boarding, store-and-forward or logit.")]


def sensitivity(
    scenario: arg.ScenarioName,
    model: Model = EFFECTIVE_FREQUENCY,
    out: arg.Out = None,
    settings: arg.Set = None,
    routes: arg.Routes = None,
) -> None:
    """Say what one more departure, place or minute is worth to riders."""
    from ..results._files import require_room

    with working():
        loaded = arg.load_scenario(scenario, settings, routes)
        if out is not None:
            require_room(out, "sensitivity", ("lines.csv", "segments.csv", "report.html"))
        found = te.sensitivity(loaded, model)
    _finish(found, out, "report.html")


def frequencies(
    scenario: arg.ScenarioName,
    model: Model = EFFECTIVE_FREQUENCY,
    out: arg.Out = None,
    fleet: Annotated[
        float | None, Option(metavar="N", help="The vehicles to share. Default: today's.")
    ] = None,
    whole: Annotated[bool, Option("--whole", help="Give each group whole vehicles.")] = False,
    min_frequency: Annotated[
        float | None,
        Option(help="For lines with none in lines.csv. Default: a quarter of today's frequency."),
    ] = None,
    max_frequency: Annotated[
        float | None, Option(help="The same. Default: three times today's frequency.")
    ] = None,
    objective: Annotated[
        str,
        Option(
            help="riders: their cost. total: with the operating cost, for any fleet unless one is "
            "given. program: the entropy program's optimum."
        ),
    ] = "riders",
    solver: Annotated[str, Option(help="slsqp, or ipopt for the objective program.")] = "slsqp",
    starts: Annotated[int, Option(help="Searches, all but the first from a random plan.")] = 3,
    settings: arg.Set = None,
    routes: arg.Routes = None,
) -> None:
    """Share a fleet among the lines so that riders gain most."""
    from ..results._files import require_room

    with working():
        loaded = arg.load_scenario(scenario, settings, routes)
        if out is not None:
            require_room(out, "frequencies", ("report.html", "groups.csv", "scenario/lines.csv"))
        found = te.frequencies(
            loaded,
            model,
            fleet=fleet,
            whole=whole,
            min_frequency=min_frequency,
            max_frequency=max_frequency,
            objective=objective,
            solver=solver,
            starts=starts,
        )
    _finish(found, out, "report.html")
