"""Write output so that a failed or interrupted run never leaves a mixture that can be read.

New files are written into a hidden stage. A folder that does not exist yet is then renamed into
place. One that exists may hold the user's own files, so ours move one at a time: first every old
one out, then every new one in. A list of the moves stands in the stage for as long as they last.
Readers refuse a folder with such a list, and the next writer undoes the moves.
"""

from __future__ import annotations

import json
import os
import shutil
import signal
import sys
import threading
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from ._display import listing
from ._errors import InputError, Problem

Earlier = Callable[[Path], Iterable[Path]]
"""Lists the files under a folder that an earlier run wrote, and that a new run may replace."""

_STAGE, _MOVES, _LOCK = ".transiteq-stage", "moves.json", "lock"
_inputs: ContextVar[set[Path] | None] = ContextVar("inputs", default=None)
_held: ContextVar[frozenset[Path]] = ContextVar("held", default=frozenset())  # this run's stages


@contextmanager
def sparing_inputs() -> Iterator[None]:
    """Inside the block, no folder is written over a file that was given to `take_input`."""
    token = _inputs.set(set())
    try:
        yield
    finally:
        _inputs.reset(token)


def take_input(path: Path) -> None:
    """Call this before reading a user's file or folder."""
    require_whole(path)
    if (inputs := _inputs.get()) is not None:
        inputs.add(_real(path))


def require_whole(path: Path) -> None:
    """Refuse a file or folder that is part of an unfinished write."""
    path = _real(path)
    for folder in (path, *path.parents):
        if any((folder / name).is_relative_to(path) for names in _moves(folder) for name in names):
            message = (
                "is incomplete: the run that was writing it was stopped, or is still at work. "
                "Run that command again."
            )
            raise InputError(Problem(message, str(folder)))


def require_free(folder: Path, names: Iterable[str], earlier: Earlier | None = None) -> None:
    """Refuse a folder where writing ``names`` would fail, or lose the user's files or an input."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.exists(path))
    if not nearest.is_dir():
        raise InputError(Problem("is a file, not a folder. Choose another path.", str(nearest)))
    if not os.access(nearest, os.W_OK):
        raise InputError(Problem("cannot be written to. Choose another folder.", str(nearest)))
    with _writing(folder):
        _clear(folder / _STAGE, folder)
        ours = set(earlier(folder)) if earlier and folder.is_dir() else set()
    taken = [name for name in names if os.path.lexists(folder / name) and folder / name not in ours]
    if taken:
        message = f"already holds {', '.join(taken)}, which would be overwritten."
        raise InputError(Problem(f"{message} Choose a new or empty folder.", str(folder)))
    if read := sorted(str(path) for path in ours if _real(path) in (_inputs.get() or ())):
        raise InputError(
            f"writing {folder} would replace this run's own input, {listing(read, 3)}. Choose "
            "another folder, or copy the input out of it."
        )


@contextmanager
def staged_folder(folder: Path, earlier: Earlier | None = None) -> Iterator[Path]:
    """Yield an empty folder to fill; once it is full, its files take their places in ``folder``.

    The files that ``earlier`` lists are replaced or removed. All others stay untouched.
    """
    require_free(folder, (), earlier)
    exists = folder.is_dir()
    with _writing(folder), _stage(folder / _STAGE if exists else _beside(folder), folder) as stage:
        (stage / "new").mkdir()
        yield stage / "new"
        with held_signals():
            if exists:
                _exchange(stage, folder, earlier)
            else:
                (stage / "new").replace(folder)


@contextmanager
def staged_file(path: Path) -> Iterator[Path]:
    """Yield a path to write; once written, it replaces ``path`` in one step."""
    with _writing(path), _stage(_beside(path), path) as stage:
        yield stage / f"new{path.suffix}"
        (stage / f"new{path.suffix}").replace(path)


def _beside(target: Path) -> Path:
    return target.parent / f".transiteq-{zlib.crc32(os.fsencode(target.name)):08x}"


@contextmanager
def _stage(stage: Path, target: Path) -> Iterator[Path]:
    """Its lock is held by the system, so it tells a run at work from one that was killed."""
    _clear(stage, target)
    if stage.name == _STAGE:
        with suppress(OSError):  # from a run that was killed as it made the folder
            _clear(_beside(_real(target)), target)
    stage.mkdir(parents=True)
    _held.set(_held.get() | {stage})
    try:
        with _locked(stage, target):
            yield stage
    finally:
        _held.set(_held.get() - {stage})
        if not (stage / _MOVES).exists():
            shutil.rmtree(stage, ignore_errors=True)


@contextmanager
def _locked(stage: Path, target: Path) -> Iterator[None]:
    with ExitStack() as stack:
        try:
            if sys.platform == "win32":  # where an open file cannot be removed
                (stage / _LOCK).unlink(missing_ok=True)
            lock = stack.enter_context((stage / _LOCK).open("a"))
            if sys.platform != "win32":
                import fcntl

                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:  # others are a file system's that has no locks
            if isinstance(error, PermissionError if sys.platform == "win32" else BlockingIOError):
                message = "is being written by another run. Wait for it, or choose another place."
                raise InputError(Problem(message, str(target))) from error
        yield


def _clear(stage: Path, target: Path) -> None:
    """Undo and remove what a killed run left."""
    if stage not in _held.get() and stage.is_dir() and not stage.is_symlink():
        with _locked(stage, target), held_signals():
            if stage.name == _STAGE:
                _undo(stage, target)
        shutil.rmtree(stage)


def _exchange(stage: Path, folder: Path, earlier: Earlier | None) -> None:
    new = _files(stage / "new")
    require_free(folder, new, earlier)
    ours = filter(Path.is_file, earlier(folder) if earlier else ())
    old = _in_order(path.relative_to(folder) for path in ours)
    (stage / "list").write_text(json.dumps([old, new]), encoding="utf-8")
    (stage / "list").replace(stage / _MOVES)
    try:
        for name in reversed(old):
            _move(name, folder, stage / "old")
        for name in new:
            _move(name, stage / "new", folder)
        _prune(folder, old)
        (stage / _MOVES).unlink()
    except BaseException:
        with suppress(OSError):  # then the list stays, and the folder is refused
            _undo(stage, folder)
        raise


def _undo(stage: Path, folder: Path) -> None:
    """It can itself be stopped at any point, and begun again."""
    old, new = _moves(folder)
    for name in reversed(new):
        if not (stage / "new" / name).exists() and (folder / name).exists():
            _move(name, folder, stage / "new")
        elif not (stage / "new" / name).exists():  # the user has removed it since
            (stage / "new" / name).touch()
    for name in old:
        if (stage / "old" / name).exists() and not (folder / name).exists():
            _move(name, stage / "old", folder)
    _prune(folder, new)
    (stage / _MOVES).unlink(missing_ok=True)


def _moves(folder: Path) -> tuple[list[str], list[str]]:
    """The old and the new files of an unfinished write, by their paths within the folder."""
    try:
        lists = json.loads((folder / _STAGE / _MOVES).read_text(encoding="utf-8"))
        old, new = (
            [name for name in names if not Path(name).anchor and ".." not in Path(name).parts]
            for names in lists
        )
    except (OSError, ValueError, TypeError):
        return [], []
    return old, new


def _move(name: str, source: Path, target: Path) -> None:
    try:
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        (source / name).replace(target / name)
    except OSError as error:
        cause = f"{name}: {error.strerror or error}; is it read-only, or open in another program?"
        raise OSError(error.errno, cause) from error


def _prune(folder: Path, names: Iterable[str]) -> None:
    """Remove the inner folders that these files leave empty."""
    for inner in sorted({p for name in names for p in Path(name).parents[:-1]}, reverse=True):
        with suppress(OSError):
            (folder / inner).rmdir()


def _files(folder: Path) -> list[str]:
    return _in_order(path.relative_to(folder) for path in folder.rglob("*") if path.is_file())


def _in_order(paths: Iterable[Path]) -> list[str]:
    """A summary.json arrives after the files that it lists, and leaves before them."""
    ordered = sorted(set(paths), key=lambda p: (p.name == "summary.json", -len(p.parts), p))
    return [path.as_posix() for path in ordered]


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))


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
