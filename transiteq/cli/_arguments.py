"""The arguments that commands share, and their reading."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from .._errors import InputError

if TYPE_CHECKING:
    from ..scenario.transit._scenario import Scenario


def pairs_option(flag: str, help: str, metavar: str = "KEY=VALUE") -> Any:
    return Option(flag, metavar=metavar, help=f"{help} Repeatable.")


ScenarioName = Annotated[
    str, Argument(metavar="SCENARIO", help="A scenario folder, or the name of an example.")
]
Set = Annotated[list[str] | None, pairs_option("--set", "Override a setting.")]
Routes = Annotated[
    Path | None, Option(metavar="FILE", help="Use these routes, not the scenario's routes.csv.")
]
Methods = Annotated[
    list[str] | None,
    pairs_option("--method", "A method to run; see `transiteq methods`.", "MODEL:SOLVER"),
]
Counts = Annotated[
    Path | None,
    Option(metavar="FILE", help="Counted loads, boardings or alightings, in riders an hour."),
]
Out = Annotated[Path | None, Option(metavar="DIR", help="Write the results to this folder.")]
Export = Annotated[
    list[str] | None,
    pairs_option("--export", "With --out, also write html, xlsx, geojson or omx.", "FORMAT"),
]
Tol = Annotated[
    float | None, Option(help="The certificate's tolerance. Default: the solver's own.")
]
MaxIterations = Annotated[int | None, Option(help="Stop after this many iterations.")]
Exponent = Annotated[
    float | None, Option(help="Fix the exponent q of balancing, which otherwise adapts.")
]
Backend = Annotated[
    str | None, Option(help="IPOPT's back end: casadi (default), cyipopt or executable.")
]
Executable = Annotated[
    Path | None, Option(metavar="FILE", help="The program to run as the executable back end.")
]
IpoptOptions = Annotated[list[str] | None, pairs_option("--ipopt-option", "Pass on to IPOPT.")]


def pairs(items: list[str] | None, flag: str) -> dict[str, str]:
    """Read repeated KEY=VALUE arguments."""
    found = {}
    for item in items or ():
        key, equals, value = item.partition("=")
        if not equals or not key.strip():
            raise InputError(f"{flag} '{item}' must have the form KEY=VALUE.")
        found[key.strip()] = value.strip()
    return found


def load_scenario(name: str, settings: list[str] | None, routes: Path | None) -> Scenario:
    from ..scenario.transit._folder import read_scenario

    return read_scenario(name, routes, pairs(settings, "--set"))


def ipopt_arguments(
    backend: str | None, executable: Path | None, options: list[str] | None
) -> dict[str, Any]:
    typed = {key: _typed(value) for key, value in pairs(options, "--ipopt-option").items()}
    return {"backend": backend, "executable": executable, "ipopt_options": typed or None}


def _typed(text: str) -> int | float | str:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            pass
    return text
