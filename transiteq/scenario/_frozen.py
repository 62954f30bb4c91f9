"""What transit and road scenarios share: a name, tables and settings that never change."""

from __future__ import annotations

import dataclasses
import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from .._display import Block, Grid, Heading, Shown
from .._errors import InputError
from .._output import staged_folder
from .tables._dialect import WESTERN_FALLBACK, wide_encoding

FORMAT_VERSION = 3
_LONGEST_NOTE = 100_000  # bytes

S = TypeVar("S")
F = TypeVar("F", bound="Frozen[Any]")


class Frozen(Generic[S]):
    __slots__ = ("_cache", "_frames", "_name", "_note", "_settings")
    _name: str
    _note: str
    _frames: dict[str, pd.DataFrame]
    _settings: Any
    _cache: dict[str, Any]  # arrays that later layers derive from the tables

    def __getstate__(self) -> tuple[Any, ...]:
        return self._name, self._frames, self._settings, self._note

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        """Take the name, the checked tables, the settings and, if there is one, the note."""
        self._name, self._frames, self._settings = state[:3]
        self._note = state[3] if len(state) > 3 else ""
        self._cache = {}

    @property
    def name(self) -> str:
        """The name that reports use."""
        return self._name

    @property
    def note(self) -> str:
        """The text of the README in the scenario's folder, such as where its data comes from."""
        return self._note

    @property
    def settings(self) -> S:
        """The settings, as attributes: ``scenario.settings.theta``."""
        return self._settings

    @property
    def demand(self) -> pd.DataFrame:
        """A copy of the trips, before ``demand_factor``."""
        return self._frames["demand"].copy()

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the tables and settings as a folder that loads again.

        Parameters
        ----------
        folder : str or path
            Made if it does not exist. No existing file is overwritten.

        Examples
        --------
        >>> import transiteq as te
        >>> te.load("fictitious-2", theta=0.3).save("sharper")
        >>> te.load("sharper").settings.theta
        0.3
        """
        with staged_folder(Path(folder)) as stage:
            self._write(stage)
            if self._note and not (Path(folder) / "README.txt").exists():
                (stage / "README.txt").write_text(self._note + "\n", encoding="utf-8")

    def _repr_html_(self) -> str:
        return _Overview(self._overview())._repr_html_()

    def _overview(self) -> list[Block]:
        """What a notebook shows: the size, the tables, and the settings that are not defaults."""
        tables = [(name, ", ".join(f), f"{len(f):,}") for name, f in self._frames.items()]
        changed = [(name, str(value)) for name, value in self._changed_settings().items()]
        return [
            Heading(repr(self)[1:-1]),
            *self._note.split("\n\n")[: 1 if self._note else 0],
            Grid(("table", "columns", "rows"), tables, labels=2),
            Grid(("setting", "value"), changed) if changed else "All settings are the defaults.",
        ]

    def _optional(self, table: str) -> pd.DataFrame | None:
        return self._frames[table].copy() if table in self._frames else None

    def _changed_settings(self) -> dict[str, Any]:
        return {
            item.name: value
            for item in dataclasses.fields(self._settings)
            if (value := getattr(self._settings, item.name)) != item.default
        }

    def _digest(self) -> str:
        """Equal for scenarios with the same tables and settings."""
        if "digest" not in self._cache:
            digest = hashlib.sha256(repr(sorted(self._changed_settings().items())).encode())
            for name, frame in sorted(self._frames.items()):
                for column, cells in sorted(frame.items()):
                    digest.update(f"{name}.{column}".encode())
                    if cells.dtype.kind in "fiub":  # adding 0 makes −0 and 0 one
                        digest.update((cells.fillna(-np.inf).to_numpy("<f8") + 0.0).tobytes())
                    else:
                        digest.update("\0".join(cells.fillna("").tolist()).encode(errors="replace"))
            self._cache["digest"] = digest.hexdigest()
        return self._cache["digest"]

    def _reader_options(self) -> dict[str, str]:
        """Those that the saved tables need in order to read back as they are."""
        return {}

    def _write(self, folder: Path) -> None:
        for table, frame in self._frames.items():
            write_table(frame, folder / f"{table}.csv")
        values = {
            "format_version": FORMAT_VERSION,
            **self._changed_settings(),
            **self._reader_options(),
        }
        lines = [
            f"{name} = {str(value).lower() if isinstance(value, bool) else repr(value)}\n"
            for name, value in values.items()
        ]
        (folder / "scenario.toml").write_text("".join(lines), encoding="utf-8")


class _Overview(Shown):
    def __init__(self, blocks: list[Block]) -> None:
        self._shown = blocks

    def _blocks(self) -> list[Block]:
        return self._shown


def as_loaded(source: Any, kind: type[F], load: Callable[[Any], F]) -> F:
    """A scenario of that kind, from one or from its folder or name."""
    if isinstance(source, str | os.PathLike):
        return load(source)
    if not isinstance(source, kind):
        wanted, given = kind.__name__, type(source).__name__
        raise InputError(f"expected a {wanted}, a folder or an example's name, not {given}.")
    return source


def read_note(folder: Path) -> str:
    """The folder's README.txt, else its README.md, or "" if neither can be read."""
    files = {path.name.lower(): path for path in folder.glob("[Rr][Ee][Aa][Dd][Mm][Ee].*")}
    for name in ("readme.txt", "readme.md"):
        if name in files and files[name].is_file():
            with suppress(OSError), files[name].open("rb") as file:
                raw = file.read(_LONGEST_NOTE)
                wide = wide_encoding(raw)
                text = raw.decode(wide or "utf-8-sig", "replace" if wide else WESTERN_FALLBACK)
                return "\n".join(text.splitlines()).strip()
    return ""


def write_table(frame: pd.DataFrame, path: Path) -> None:
    frame.to_csv(path, index=False, lineterminator="\r\n")  # so that both are quoted in an id
