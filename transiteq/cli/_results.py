"""select and diff."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import transiteq as te

from . import _arguments as arg
from ._terminal import say, working


def select(
    result: Annotated[
        Path, Argument(metavar="RESULT_DIR", help="A folder written by solve --out.")
    ],
    line: Annotated[str | None, Option(metavar="ID", help="The trips that ride this line.")] = None,
    segment: Annotated[
        tuple[str, str, str] | None,
        Option(metavar="LINE FROM TO", help="Those that ride this segment."),
    ] = None,
    stop: Annotated[
        str | None, Option(metavar="ID", help="Those that board or alight here.")
    ] = None,
    out: arg.Out = None,
) -> None:
    """Follow the trips that use a line, a segment or a stop."""
    with working():
        found = te.select(result, line=line, segment=segment, stop=stop)
    _finish(found, out)


def diff(
    before: Annotated[
        Path, Argument(metavar="BEFORE", help="A folder written by solve or region.")
    ],
    after: Annotated[Path, Argument(metavar="AFTER", help="The same, for the changed scenario.")],
    out: arg.Out = None,
) -> None:
    """Say what changes between two results, and who gains."""
    with working():
        found = te.diff(before, after)
    _finish(found, out, "report.html")


def _finish(found: Any, out: Path | None, page: str = "") -> None:
    print(found, flush=True)
    if out is not None:
        with working():
            found.save(out)
        say(f"Wrote {out}; open {out / page}" if page else f"Wrote {out}")
