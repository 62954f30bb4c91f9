"""A proof, worked on a real solution: steps that each show their numbers and their residual."""

from __future__ import annotations

import html
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._display import Block, Formula, Grid, Heading, Shown, as_html, listing, small
from .._errors import InputError, Problem, unknown
from .._markup import aligned, as_latex, as_markdown
from .._output import staged_file

FORMATS = {"terminal": (".txt",), "markdown": (".md", ".markdown"), "latex": (".tex",)}
_MARK = "Written by transiteq proof"


@dataclass(frozen=True)
class Step:
    """One step of a proof. It holds if its residual is within its tolerance."""

    title: str
    blocks: Sequence[Block]
    residual: float
    measures: str  # what the residual is, to follow "Residual 1e-12:"
    tol: float = 1e-6

    @property
    def holds(self) -> bool:
        return bool(self.residual <= self.tol)


class Proof(Shown):
    """The steps of a proof. It prints as ``transiteq proof`` does, and renders in a notebook."""

    def __init__(self, title: str, opening: Sequence[Block], steps: Sequence[Step]) -> None:
        self._title, self._opening, self._steps = title, list(opening), list(steps)

    @property
    def residuals(self) -> dict[str, float]:
        """The residual of each step, by its title."""
        return {step.title: float(step.residual) for step in self._steps}

    @property
    def holds(self) -> bool:
        """Whether the numbers bear out every step."""
        return all(step.holds for step in self._steps)

    def to_markdown(self) -> str:
        """The proof as Markdown, with formulas between ``$$``."""
        return f"<!-- {_MARK} -->\n\n{as_markdown(self._title, self._body())}"

    def to_latex(self) -> str:
        """A whole LaTeX document. Names outside the Latin script need xelatex or lualatex."""
        return f"% {_MARK}\n{as_latex(self._title, self._body())}"

    def save(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Write the proof as "terminal", "markdown" or "latex"; by default, as the suffix says.

        It replaces an earlier proof there, and no other file.
        """
        text = self._text(format_for(Path(path), format))
        with staged_file(Path(path)) as stage:
            marked = text if _MARK in text[:100] else f"{_MARK}\n\n{text}"
            stage.write_text(marked, encoding="utf-8")

    def __bool__(self) -> bool:
        return self.holds

    def __repr__(self) -> str:
        return str(self)

    def _text(self, format: str) -> str:
        writers = {"markdown": self.to_markdown, "latex": self.to_latex}
        return writers[format]() if format in writers else f"{self}\n"

    def _blocks(self) -> list[Block]:
        return [Heading(self._title), *self._body()]

    def _body(self) -> list[Block]:
        blocks = list(self._opening)
        for i, step in enumerate(self._steps, 1):
            failure = "" if step.holds else f" This step FAILS: its tolerance is {step.tol:g}."
            verdict = f"Residual {small(step.residual)}: {step.measures}.{failure}"
            blocks += [
                Heading(f"{i}. {step.title}"),
                *filter(_says_something, step.blocks),
                verdict,
            ]
        failed = [str(i) for i, step in enumerate(self._steps, 1) if not step.holds]
        if failed:
            return [*blocks, f"The numbers do NOT bear out step {listing(failed, 20)}."]
        return [*blocks, "The numbers bear out every step."]

    def _repr_html_(self) -> str:
        """Formulas are left to the notebook's MathJax, which must not touch the names."""
        return "\n".join(
            f"<div>$${html.escape(aligned(block))}$$</div>"
            if isinstance(block, Formula)
            else f'<div class="tex2jax_ignore mathjax_ignore">{as_html([block])}</div>'
            for block in self._blocks()
        )


def _says_something(block: Block) -> bool:
    """A pair that only walks has no sections, and LaTeX refuses an empty formula."""
    if isinstance(block, Formula):
        return bool(block.text)
    return not isinstance(block, Grid) or bool(block.rows)


def format_for(path: Path | None, format: str | None) -> str:
    """The format to write, having made sure that ``path`` holds no file of the user's."""
    if format is not None and format not in FORMATS:
        raise InputError(unknown("format", format, FORMATS))
    if path is None:
        return format or "terminal"
    if path.exists() and not _is_proof(path):
        message = "is not a proof that transiteq wrote, and would be overwritten. Name a new file."
        raise InputError(Problem(message, str(path)))
    format = format or next((f for f, ends in FORMATS.items() if path.suffix.lower() in ends), None)
    if format is None:
        message = f"End its name in .txt, .md or .tex, or name the format: {', '.join(FORMATS)}."
        raise InputError(Problem(f"has a suffix that stands for no format. {message}", str(path)))
    return format


def _is_proof(path: Path) -> bool:
    if not path.is_file() or not os.access(path, os.R_OK):
        return False
    with path.open("rb") as file:
        return _MARK.encode() in file.read(100)


def proof(
    scenario: Any = "fictitious-2",
    *,
    pair: Sequence[str] | None = None,
    trips: str | os.PathLike[str] | None = None,
    **settings: Any,
) -> Proof:
    """Derive the equilibrium from its program, and check each step on the scenario's solution.

    For transit, go on to show where the proof fails. A large scenario follows one congested pair,
    or the ``pair`` (origin, destination) given. A road scenario gets Beckmann's proof; ``trips``
    is the demand of a TNTP network. Other keywords override settings, as in `load`.
    """
    return proof_of(scenario, pair, trips, settings.pop("routes", None), settings)


def proof_of(
    source: Any, pair: Sequence[str] | None, trips: Any, routes: Any, settings: Mapping[str, Any]
) -> Proof:
    from .. import formulations  # noqa: F401 - which imports Pyomo the quick way
    from ..scenario._folder import read_scenario
    from ._methods import function
    from ._solve import as_scenario

    if pair is not None and (not isinstance(pair, tuple | list) or len(pair) != 2):
        raise InputError(f"pair is {pair!r}; it must be (origin, destination).")
    ends = None if pair is None else (str(pair[0]), str(pair[1]))
    if trips is not None and not _is_road(source):
        raise InputError("trips is the demand of a road network. Transit has it in demand.csv.")
    if _is_road(source):
        if routes is not None:
            raise InputError("routes serve transit scenarios. A road network's are generated.")
        road_proof = function("comparisons", "_road_proof", "road_proof")
        return road_proof(source, trips=trips, pair=ends, settings=dict(settings))
    if isinstance(source, str | os.PathLike):
        scenario = read_scenario(source, routes, settings)
    else:
        changes = {**settings} if routes is None else {**settings, "routes": routes}
        scenario = as_scenario(source).replace(**changes) if changes else as_scenario(source)
    return function("comparisons", "_transit_proof", "transit_proof")(scenario, ends)


def _is_road(source: Any) -> bool:
    from ..scenario._examples import example_folders

    if not isinstance(source, str | os.PathLike):
        return type(source).__name__ == "RoadScenario"
    path = Path(source)
    if (path / "lines.csv").exists():
        return False
    example = example_folders().get(os.fspath(source), path)
    if (example / "lines.csv").exists():
        return False
    is_network = path.suffix.lower() == ".tntp" or (path.is_file() and path.suffix == ".csv")
    return is_network or (example / "links.csv").exists()
