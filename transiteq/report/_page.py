"""report.html: one page with inline SVG figures, which needs no other file.

The page serves any family of models. Each gives its own sections, and may end them with those of
`closing_sections`.
"""

from __future__ import annotations

import html
import io
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import resources
from itertools import count

import jinja2
from markupsafe import Markup
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._display import Block, Formula, Grid, Heading, as_html, printable, small
from .._version import __version__
from ..results._files import REPORT_MARK
from ..results._result import Result
from .figures import plot_convergence
from .figures._style import SIZE

# Text stays text: the browser sets it, in any script, and readers can search it.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "transiteq", "font.sans-serif": ["DejaVu Sans"]}
_LONGEST_NOTE = 3000  # characters
_TAG = re.compile(r"<[a-z][^>]*>")


@dataclass(frozen=True)
class Plot:
    """A figure of the report: ``draw`` fills the axes that it is given."""

    caption: str
    draw: Callable[[Axes], object]
    size: tuple[float, float] = SIZE  # inches


@dataclass(frozen=True)
class Drawing:
    """A figure that is already SVG, with its text escaped."""

    caption: str
    svg: str
    needs: str = ""  # styles and scripts, which the page holds once


@dataclass(frozen=True)
class Section:
    """A part of the report: a title, a paragraph, figures, and then text and tables."""

    title: str
    text: str = ""
    plots: Sequence[Plot | Drawing] = ()
    blocks: Sequence[Block] = ()
    shown: int = 6  # plots beyond so many are folded away


@dataclass(frozen=True)
class Page:
    """What a report shows."""

    title: str
    headline: str
    findings: Sequence[str]
    sections: Sequence[Section]
    status: Grid | None = None
    note: str = ""  # the scenario's own words about itself
    models: Mapping[str, str] = field(default_factory=dict)  # a line that defines each
    opening: Section | None = None  # the message, which comes before the findings
    tiles: Mapping[str, str] = field(default_factory=dict)  # the main figures, by what they are


def render(page: Page) -> str:
    numbers, needs = count(1), dict[str, None]()

    def svg(plot: Plot | Drawing) -> Markup:
        if isinstance(plot, Plot):
            return Markup(_svg(plot, f"f{next(numbers)}-"))
        needs[plot.needs] = None
        return Markup(plot.svg)

    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        warnings.filterwarnings("ignore", "constrained_layout not applied")
        return template("_page.html.jinja").render(
            mark=Markup(REPORT_MARK),
            page=page,
            note=paragraphs(page.note),
            version=__version__,
            svg=svg,
            needs=lambda: Markup("".join(needs)),
            blocks=lambda *blocks: Markup(as_html(blocks)),
        )


def asset(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text("utf-8")


def template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    return environment.from_string(asset(name))


def closing_sections(results: Sequence[Result], tables: Sequence[Block]) -> list[Section]:
    """Convergence, tables, certificates and settings, of results that are solved or not."""
    convergence = Section(
        "Convergence",
        "Each solver measures its progress in its own way, and their iterations differ in cost. "
        "Whether a run is a solution is decided by its certificate, below.",
        [Plot("The error at each iteration.", lambda ax: plot_convergence(results, ax))],
    )
    certificates = Section(
        "Certificates",
        "The conditions of each model, recomputed from its result separately from every solver. "
        "Each figure is the largest relative error.",
        blocks=certificate_blocks({f"{r.model}\n{r.solver}": r for r in results}),
    )
    listed = [Section("Tables", blocks=tables)] if tables else []
    return [convergence, *listed, certificates, settings_section(results[0])]


def settings_section(result: Result) -> Section:
    settings = result._summary["settings"].items()
    words = ", ".join(f"{key} = {'off' if v is None else v}" for key, v in settings)
    return Section("Settings", f"{words}.")


def paragraphs(note: str) -> list[Block]:
    """Plain text, split at its blank lines. An indented part keeps its layout."""
    short = note if len(note) <= _LONGEST_NOTE else note[:_LONGEST_NOTE] + " …"
    parts = [part.splitlines() for part in re.split(r"\n\s*\n", short) if part.strip()]
    return [
        Formula([printable(line) for line in lines], ())
        if all(line.startswith("  ") for line in lines)
        else " ".join(" ".join(lines).split())
        for lines in parts
    ]


def certificate_blocks(titled: Mapping[str, Result]) -> list[Block]:
    results = titled.values()
    errors = [result.certificate.residuals for result in results]
    rows = [
        (name, *(small(found[name]) if name in found else "" for found in errors))
        for name in dict.fromkeys(name for found in errors for name in found)
    ]
    rows.append(("tolerance", *(small(result.certificate.tol) for result in results)))
    rows.append(("verdict", *("holds" if result.certificate else "FAILS" for result in results)))
    blocks: list[Block] = [Grid(("condition", *titled), rows)]
    for title, result in titled.items():
        if not result.converged:
            name = title.replace("\n", ":")
            blocks += [Heading(f"{name}: the last iterate, which is not a solution")]
            blocks += result.certificate._blocks()
    return blocks


def _svg(plot: Plot, prefix: str) -> str:
    figure = Figure(plot.size, layout="constrained")
    plot.draw(figure.add_subplot())
    drawn = io.StringIO()
    figure.savefig(
        drawn, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
    )
    text = drawn.getvalue()
    text = re.sub(r"<style.*?</style>", "", text[text.index("<svg") :], count=1, flags=re.S)

    def tidy(tag: re.Match[str]) -> str:
        """Make ids unique in the page, and drop digits that no screen shows."""
        if tag[0].startswith("<svg"):
            box = " ".join(f"{72 * inches:.2f}" for inches in (0, 0, *plot.size))
            return f'<svg viewBox="{box}" role="img" aria-label="{html.escape(plot.caption)}">'
        short = re.sub(r"(\.\d\d)\d+", r"\1", re.sub(r'^<g id="[^"]*"', "<g", tag[0]))
        short = re.sub(r'( id="|href="#|url\(#)', rf"\1{prefix}", " ".join(short.split()))
        return short.replace("'DejaVu Sans'", "'DejaVu Sans', Verdana")

    return re.sub(r">\s*\n\s*<", "><", _TAG.sub(tidy, text))
