"""calibrate."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import transiteq as te

from . import _arguments as arg
from ._terminal import say, working


def calibrate(
    scenario: arg.ScenarioName,
    counts: Annotated[
        Path,
        Option(metavar="FILE", help="Counted loads, boardings or alightings, in riders an hour."),
    ],
    fit: Annotated[
        list[str] | None,
        Option(
            metavar="NAME,...",
            help="Default: theta,wait_weight. Also walk_weight, transfer_penalty, give_up and "
            "value_of_time (NAME:CLASS for one class); time_weight and boarding_penalty (NAME:MODE "
            "for one mode); crowding_weight, demand_factor, and demand for every pair's trips.",
        ),
    ] = None,
    model: Annotated[
        str | None, Option(help="A strict model, or logit. Default: effective-frequency.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="For the fitted scenario, tables and a report.")
    ] = None,
    noise: Annotated[float, Option(help="The relative error of a count.")] = 0.1,
    spread: Annotated[
        list[str] | None,
        arg.pairs_option(
            "--spread",
            "The relative error of a pair's trips (0.4), or of its part pair, origin, destination "
            "or total (0.2 each).",
            "[PART=]VALUE",
        ),
    ] = None,
    hold_out: Annotated[
        float | None,
        Option(help="The share of counts kept back to test the fit. Default: 0.2 of 20 or more."),
    ] = None,
    seed: Annotated[int, Option(help="Decides which counts are held out.")] = 0,
    max_rounds: Annotated[int, Option(help="The most rounds of a move and new routes.")] = 60,
    settings: arg.Set = None,
    routes: arg.Routes = None,
) -> None:
    """Fit tastes or the demand to counts."""
    whole = spread is not None and len(spread) == 1 and "=" not in spread[0]
    prior = spread[0] if spread and whole else arg.pairs(spread, "--spread")
    named: dict[str, Any] = {"fit": fit, "model": model, "spread": prior}
    with working():
        from ..comparisons.calibration._calibration import require_room_for_calibration

        loaded = arg.load_scenario(scenario, settings, routes)
        if out is not None:
            require_room_for_calibration(out, Path(scenario), loaded)
        fitted = te.calibrate(
            loaded,
            counts,
            noise=noise,
            hold_out=hold_out,
            seed=seed,
            max_rounds=max_rounds,
            **{name: value for name, value in named.items() if value},
        )
        if out is not None:
            fitted.save(out)
    print(fitted)
    if out is not None:
        say(f"Wrote {out}; open {out / 'report.html'}. The fitted scenario is {out / 'scenario'}")
