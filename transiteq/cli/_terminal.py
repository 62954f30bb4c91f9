"""Progress and warnings on standard error. Users' text is never read as markup."""

from __future__ import annotations

import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .._display import printable
from .._errors import TransiteqWarning
from .._progress import listening

_QUIET_SECONDS = 1.5  # work that ends sooner shows nothing
_LOG_SECONDS = 5.0  # between lines, when standard error is not a terminal


def say(text: str, label: str = "") -> None:
    """Print to standard error."""
    lines = "\n".join(map(printable, text.split("\n")))
    print(f"{label}: {lines}" if label else lines, file=sys.stderr, flush=True)


@contextmanager
def working() -> Iterator[None]:
    """Show progress and warnings while the block runs."""
    activity, began, done = ["Starting"], time.monotonic(), threading.Event()

    def line() -> str:
        return f"[{time.monotonic() - began:.0f} s] {printable(activity[0])}"

    def animate() -> None:
        from rich.console import Console
        from rich.text import Text

        with Console(stderr=True).status(Text(line())) as status:
            while not done.wait(0.1):
                status.update(Text(line()))

    def watch() -> None:
        if done.wait(_QUIET_SECONDS):
            return
        if sys.stderr.isatty():
            return animate()
        done.wait(_QUIET_SECONDS)
        while not done.is_set():
            say(line())
            done.wait(_LOG_SECONDS)

    def show(message: Any, *_: Any, **__: Any) -> None:
        say(str(message), "warning")

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        with warnings.catch_warnings(), listening(lambda text: activity.__setitem__(0, text)):
            warnings.simplefilter("default", TransiteqWarning)
            warnings.showwarning = show
            yield
    finally:
        done.set()
        watcher.join()
