"""The ``transiteq`` command, and the one place where errors become messages and exit statuses."""

from __future__ import annotations

import atexit
import gc
import io
import os
import signal
import sys
from collections.abc import Callable, Sequence
from itertools import chain
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from .._errors import TransiteqError
from .._output import sparing_inputs
from .._version import __version__
from . import (
    _assign,
    _calibrate,
    _catalogue,
    _compare,
    _design,
    _import,
    _proof,
    _region,
    _results,
    _road,
    _study,
)
from ._terminal import say

_COMMANDS: dict[str, Sequence[Callable[..., None]]] = {
    "Assign trips": (_assign.solve, _road.road, _region.region),
    "Study models and solvers": (_compare.compare, _compare.check, _proof.proof, _study.study),
    "Plan": (
        _results.select,
        _results.diff,
        _calibrate.calibrate,
        _design.sensitivity,
        _design.frequencies,
    ),
    "Make a scenario": (
        _catalogue.example,
        _import.import_gtfs,
        _import.import_demand,
        _region.import_tranus,
    ),
    "Look up": (_catalogue.methods,),
}


class _Grouped(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for title, functions in _COMMANDS.items():
            names = [function.__name__.replace("_", "-") for function in functions]
            rows = [(f"{name:13}", self.commands[name].get_short_help_str(100)) for name in names]
            with formatter.section(title):
                formatter.write_dl(rows)


app = typer.Typer(
    cls=_Grouped,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Exit status: 0 done; 1 a check failed; 2 bad input; 3 no solution exists; "
    "4 not converged.",
)
for _command in chain(*_COMMANDS.values()):
    app.command()(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"transiteq {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print it and exit."
        ),
    ] = False,
) -> None:
    """Assign passengers to a transit network whose vehicles fill up. Try: transiteq compare"""


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line. Always ends by raising SystemExit."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    if arguments is None:  # the process is ours
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up as for Ctrl-C
        gc.set_threshold(500_000)  # imports and Pyomo models make many objects and no garbage
        atexit.register(gc.freeze)
        os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "18")  # idle threads soon sleep, not spin
    try:
        with sparing_inputs():
            app(arguments, prog_name="transiteq")
    except TransiteqError as error:
        say(str(error), "error")
        sys.exit(error.exit_status)
    except MemoryError:
        say("there is not enough memory. Lower max_routes, or keep fewer lines or pairs.", "error")
        sys.exit(2)
