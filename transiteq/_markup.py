"""Blocks of text as Markdown and as LaTeX. Names come out as typed, whatever they contain."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence

from ._display import RIGHT_TO_LEFT, Block, Formula, Grid, Heading, in_reading_order, printable

_MARKDOWN = re.compile(r"[\\`*_\[\]<>$|~&#]")
_SIGNS = dict(
    zip(
        "→−×·′∞≤≥≠±∂∫Σθλφδαβμπκ",
        r"""\to - \times \cdot ' \infty \le \ge \ne \pm \partial \int
        \Sigma \theta \lambda \varphi \delta \alpha \beta \mu \pi \kappa""".split(),  # noqa: SIM905
        strict=True,
    )
)
_GREEK = "Σθλφδαβμπκ"
_SPECIAL = {
    **{c: f"\\{c}" for c in "#$%&_{}"},
    **{c: f"{{{c}}}" for c in "[]*"},  # which \\ would take for its own
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "'": r"\textquotesingle{}",
    '"': r"\textquotedbl{}",
    "`": r"\textasciigrave{}",
    **{sign: rf"\ensuremath{{{command}}}" for sign, command in _SIGNS.items()},
    **{c: rf"\textsubscript{{{i}}}" for i, c in enumerate("₀₁₂₃₄₅₆₇₈₉")},
}
_LATIN = "\x20-\u017f\u2013\u2014\u2018\u2019\u201c\u201d"
_FOREIGN = f"[^{_LATIN}{RIGHT_TO_LEFT}{''.join(c for c in _SPECIAL if not c.isascii())}]"
_RUNS = re.compile(
    f"(?P<rtl>[{RIGHT_TO_LEFT}]+(?:[ '\"./-]+[{RIGHT_TO_LEFT}]+)*)"
    # A Greek word keeps its θ, which alone is a symbol.
    f"|(?P<foreign>[{_GREEK}]*{_FOREIGN}(?:{_FOREIGN}|[{_GREEK}])*)|(?P<dash>([-,])(?=[-,]))|."
)
_PREAMBLE = r"""\documentclass[11pt]{article}
\usepackage[margin=2.2cm]{geometry}
\usepackage{amsmath,array,booktabs,iftex,longtable}
\ifPDFTeX
  \usepackage[T1]{fontenc}
  \usepackage{lmodern}
  \newcommand{\foreign}[1]{\errmessage{Some names are not in the Latin script. Use xelatex}}
  \let\backwards\foreign
\else
  \usepackage{fontspec}
  % Names in other scripts are set in this font. Change it if it lacks yours.
  \IfFontExistsTF{DejaVu Sans}{\newfontfamily\foreignfont{DejaVu Sans}[Scale=0.9]}%
    {\let\foreignfont\relax}
  \newcommand{\foreign}[1]{{\foreignfont #1}}
  \ifXeTeX
    \TeXXeTstate=1
    \newcommand{\backwards}[1]{\leavevmode\beginR\foreign{#1}\endR}
  \else
    \newcommand{\backwards}[1]{\leavevmode{\textdirection 1\relax\foreign{#1}}}
  \fi
\fi
\allowdisplaybreaks
\setcounter{secnumdepth}{0}
\setcounter{LTchunksize}{500}
\setlength{\parindent}{0pt}
\setlength{\parskip}{0.6em}
\setlength{\emergencystretch}{3em}
\setlength{\tabcolsep}{4pt}"""
_LINE_CHARACTERS = 96  # that fit across a table


def as_markdown(title: str, blocks: Iterable[Block]) -> str:
    parts = [f"# {markdown_text(title)}"]
    for block in blocks:
        if isinstance(block, Heading):
            parts.append(f"## {markdown_text(block.text)}")
        elif isinstance(block, Formula):
            parts.append(f"$$\n{aligned(block)}\n$$")
        elif isinstance(block, Grid):
            rule = [":--" if i < block.labels else "--:" for i in range(len(block.header))]
            rows = [_flat(block.header), rule, *block.rows]
            parts.append("\n".join(f"| {' | '.join(map(markdown_text, row))} |" for row in rows))
            parts += [markdown_text(block.note)] if block.note else []
        else:
            parts.append(markdown_text(block))
    return "\n\n".join(parts) + "\n"


def as_latex(title: str, blocks: Iterable[Block]) -> str:
    """A whole document. Names outside the Latin script need xelatex or lualatex."""
    parts = [_PREAMBLE, r"\begin{document}", rf"{{\Large\bfseries {latex_text(title)}\par}}"]
    for block in blocks:
        if isinstance(block, Heading):
            parts.append(rf"\section{{{latex_text(block.text)}}}")
        elif isinstance(block, Formula):
            parts[-1] += f"\n{aligned(block, 'align*')}"
        elif isinstance(block, Grid):
            parts.append(_latex_table(block))
            parts += [rf"{{\small {latex_text(block.note)}\par}}"] if block.note else []
        else:
            parts.append(latex_text(block))
    return "\n\n".join([*parts, r"\end{document}"]) + "\n"


def aligned(formula: Formula, environment: str = "aligned") -> str:
    lines = " \\\\\n".join(formula.latex)
    return f"\\begin{{{environment}}}\n{lines}\n\\end{{{environment}}}"


def markdown_text(text: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", in_reading_order(printable(text))).replace(r" \> ", " > ")


def latex_text(text: str) -> str:
    def plain(run: str) -> str:
        return "".join(_SPECIAL.get(c, c) if c.isascii() else c for c in run)

    def typeset(found: re.Match[str]) -> str:
        if found["rtl"]:
            return rf"\backwards{{{plain(found[0])}}}"
        if found["foreign"]:
            return rf"\foreign{{{found[0]}}}"
        if found["dash"]:  # or TeX would join the two into one sign
            return rf"{found[0]}\kern0pt{{}}"
        return _SPECIAL.get(found[0], found[0])

    return _RUNS.sub(typeset, unicodedata.normalize("NFC", printable(text)))


def _flat(header: Sequence[str]) -> list[str]:
    return [title.replace("\n", " ") for title in header]


def _latex_table(grid: Grid) -> str:
    """Columns of names wrap where the table would be wider than the page."""
    widths = [
        max(len(line) for cell in column for line in cell.split("\n")) + 2
        for column in zip(grid.header, *grid.rows, strict=True)
    ]
    kinds = ["l" if i < grid.labels else "r" for i in range(len(widths))]
    long = [i for i in range(grid.labels) if widths[i] > 16]
    if sum(widths) > _LINE_CHARACTERS and long:
        room = max(_LINE_CHARACTERS - sum(widths) + sum(widths[i] for i in long), 16 * len(long))
        for i in long:
            share = room * widths[i] / sum(widths[j] for j in long) / _LINE_CHARACTERS
            kinds[i] = rf">{{\raggedright\arraybackslash}}p{{{share - 0.02:.2f}\linewidth}}"
    depth = max(title.count("\n") for title in grid.header) + 1
    titles = [([""] * depth + title.split("\n"))[-depth:] for title in grid.header]

    def lines(rows: Iterable[Sequence[str]]) -> list[str]:
        return [" & ".join(map(latex_text, row)) + r" \\" for row in rows]

    return "\n".join(
        [
            rf"{{\small\begin{{longtable}}{{{''.join(kinds)}}}",
            r"\toprule",
            *lines(zip(*titles, strict=True)),
            r"\midrule",
            *lines(grid.rows),
            r"\bottomrule",
            r"\end{longtable}}",
        ]
    )
