"""How long work tells whoever is listening what it is doing. Silent unless someone listens."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from ._errors import TransiteqWarning

_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Callable[[str], None]) -> Iterator[None]:
    """Send every report made inside the block to ``listener``."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def within(task: str) -> Iterator[None]:
    """Name the task to which the reports inside the block belong."""
    outer = _listener.get() or (lambda _: None)
    outer(task)
    with listening(lambda activity: outer(f"{task} · {activity}")):
        yield


def report(activity: str) -> None:
    """Say what is being done now. Cheap enough to call at every iteration."""
    listener = _listener.get()
    if listener is not None:
        listener(activity)


def warn(message: str) -> None:
    """Warn, pointing at the user's own call."""
    package = str(Path(__file__).parent)
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, TransiteqWarning, stacklevel=level)
