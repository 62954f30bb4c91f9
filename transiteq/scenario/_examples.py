"""The packaged scenarios."""

from __future__ import annotations

import os
import shutil
import warnings
from pathlib import Path

from .._errors import InputError, TransiteqWarning, unknown
from .._output import staged_folder
from .tables._tables import table_paths

FOLDER = Path(__file__).parent.parent / "examples"


def example_folders() -> dict[str, Path]:
    """Each example's folder, by name. The first line of its README.txt describes it."""
    readmes = sorted(FOLDER.glob("*/README.txt"), key=lambda path: path.parent.name)
    return {readme.parent.name: readme.parent for readme in readmes}


def list_examples() -> dict[str, str]:
    """List the packaged examples.

    Returns
    -------
    dict
        What each example shows, by the name that `load`, `load_road` or `load_region` takes.

    Examples
    --------
    >>> import transiteq as te
    >>> te.list_examples()["santiago-metro"]
    'The Santiago metro of 2013, ...'
    """
    return {
        name: (folder / "README.txt").read_text(encoding="utf-8").splitlines()[0]
        for name, folder in example_folders().items()
    }


def copy_example(name: str, folder: str | os.PathLike[str]) -> None:
    """Copy a packaged example to a folder, to edit.

    Parameters
    ----------
    name : str
        One of `list_examples`.
    folder : str or path
        Made if it does not exist. No existing file is overwritten.

    Examples
    --------
    >>> import transiteq as te
    >>> te.copy_example("fictitious-2", "my-city")
    >>> te.load("my-city").name
    'my-city'
    """
    examples = example_folders()
    if name not in examples:
        raise InputError(unknown("example", name, examples))
    with staged_folder(Path(folder)) as stage:
        for file in examples[name].iterdir():
            shutil.copyfile(file, stage / file.name)


def is_region(path: Path) -> bool:
    """Whether a folder or workbook holds a region, and not a transit or road scenario."""
    if any(file.name.upper() in ("TRANUS.CTL", "W_TRANUS.CTL") for file in path.glob("*")):
        return True
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TransiteqWarning)  # the reader will give them
        if any(table_paths(path, name, (".omx",)) for name in ("lines", "demand")):
            return False
        return any(table_paths(path, name) for name in ("sectors", "link_operators"))


def refuse_region(path: Path, name: str) -> None:
    if path.exists() and is_region(path):
        raise InputError(f"'{name}' is a region. Run it with: transiteq region {name}")
