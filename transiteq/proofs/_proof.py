"""A proof, worked on a real solution: steps that each show their numbers and their residual."""

from __future__ import annotations

import html
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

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
    """The steps of a proof, each with its formulas, its numbers and its residual.

    `proof` makes one. It prints as ``transiteq proof`` does, and renders in a notebook.

    Parameters
    ----------
    title : str
        Its heading.
    opening : sequence
        The paragraphs and formulas that come before the steps.
    steps : sequence
        The steps, in order.

    Examples
    --------
    >>> import transiteq as te
    >>> proof = te.proof()
    >>> proof.residuals["The KKT conditions"] < 1e-6
    True
    """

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
        """The proof as Markdown, with formulas between ``$$``.

        Returns
        -------
        str

        Examples
        --------
        >>> import transiteq as te
        >>> "$$" in te.proof().to_markdown()
        True
        """
        return f"<!-- {_MARK} -->\n\n{as_markdown(self._title, self._body())}"

    def to_latex(self) -> str:
        """A whole LaTeX document. Names outside the Latin script need xelatex or lualatex.

        Returns
        -------
        str

        Examples
        --------
        >>> import transiteq as te
        >>> "documentclass" in te.proof().to_latex()
        True
        """
        return f"% {_MARK}\n{as_latex(self._title, self._body())}"

    def save(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Write the proof to a file. It replaces an earlier proof there, and no other file.

        Parameters
        ----------
        path : str or path
            Where to write.
        format : {"terminal", "markdown", "latex"}, optional
            By default, as the suffix says: ``.txt``, ``.md`` or ``.tex``.

        Examples
        --------
        >>> import transiteq as te
        >>> te.proof().save("proof.tex")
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
    return bool(block.rows if isinstance(block, Grid) else block)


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
