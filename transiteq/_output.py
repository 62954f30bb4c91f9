"""Write output so that a failed or interrupted run leaves what was there whole."""

from __future__ import annotations

import os
import shutil
import signal
import threading
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ._errors import InputError, Problem

Earlier = Callable[[Path], Iterable[Path]]
"""Lists the files under a folder that an earlier run wrote, and that a new run may replace."""


def require_free(folder: Path, names: Iterable[str], earlier: Earlier | None = None) -> None:
    """Refuse a folder where writing ``names`` would fail or overwrite the user's own files."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(Problem("is a file, not a folder. Choose another path.", str(nearest)))
    if not os.access(nearest, os.W_OK):
        raise InputError(Problem("cannot be written to. Choose another folder.", str(nearest)))
    ours = set(earlier(folder)) if earlier and folder.is_dir() else set()
    taken = [name for name in names if (folder / name).exists() and folder / name not in ours]
    if taken:
        message = f"already holds {', '.join(taken)}, which would be overwritten."
        raise InputError(Problem(f"{message} Choose a new or empty folder.", str(folder)))


@contextmanager
def staged_folder(folder: Path, earlier: Earlier | None = None) -> Iterator[Path]:
    """Yield an empty folder to fill; once full, its files move into ``folder`` in one go.

    The files that ``earlier`` lists are replaced or removed. All others stay untouched.
    """
    require_free(folder, (), earlier)
    exists = folder.is_dir()
    stage = (folder if exists else folder.parent) / f".transiteq-{uuid.uuid4().hex}"
    try:
        with _writing(folder):
            stage.mkdir(parents=True)
            yield stage
            with held_signals():
                if exists:
                    _merge(stage, folder, earlier)
                else:
                    stage.rename(folder)
    finally:
        shutil.rmtree(stage, ignore_errors=True)


@contextmanager
def staged_file(path: Path) -> Iterator[Path]:
    """Yield a path to write; once written, it replaces ``path`` in one step."""
    stage = path.with_name(f".transiteq-{uuid.uuid4().hex}{path.suffix}")
    with _writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield stage
            stage.replace(path)
        finally:
            stage.unlink(missing_ok=True)


def _merge(stage: Path, folder: Path, earlier: Earlier | None) -> None:
    new = sorted(path.relative_to(stage) for path in stage.rglob("*") if path.is_file())
    require_free(folder, map(str, new), earlier)
    stale = set(earlier(folder) if earlier else ()) - {folder / name for name in new}
    for name in new:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
    for name in new:
        (stage / name).replace(folder / name)
    for path in stale:
        path.unlink(missing_ok=True)
        if path.parent != folder and not any(path.parent.iterdir()):
            path.parent.rmdir()


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        message = f"cannot be written ({error.strerror or error}). Choose another place."
        raise InputError(Problem(message, str(path))) from error


@contextmanager
def held_signals() -> Iterator[list[int]]:
    """Hold back Ctrl-C and termination until the block ends. Yields the signals caught so far."""
    if threading.current_thread() is not threading.main_thread():
        yield []
        return
    caught: list[int] = []
    before = {
        number: signal.signal(number, lambda received, _: caught.append(received))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield caught
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        if caught:
            signal.raise_signal(caught[0])
