"""A table as LaTeX, to put in a paper."""

from __future__ import annotations

import math
import re
from typing import Any

import pandas as pd

from .._errors import InputError
from .._markup import latex_text


def latex_table(
    table: pd.DataFrame, caption: str | None = None, label: str | None = None, *, digits: int = 3
) -> str:
    r"""Write any table as a LaTeX ``tabular``, with the rules of the package ``booktabs``.

    Text comes out as typed, whatever signs it holds. Names outside the Latin script need XeLaTeX or
    LuaLaTeX, and a font that has them.

    Parameters
    ----------
    table : pandas.DataFrame
        Such as `study_summary`'s, or a comparison's ``summary``. A named index becomes columns.
    caption, label : str, optional
        With either, the ``tabular`` is put in a ``table`` that floats.
    digits : int
        Significant digits of numbers that are not whole.

    Returns
    -------
    str

    Examples
    --------
    >>> import pandas as pd
    >>> import transiteq as te
    >>> print(te.latex_table(pd.DataFrame({"solver": ["my_own"], "residual": [2.5e-9]})))
    \begin{tabular}{lr}
    \toprule
    solver & residual \\
    \midrule
    my\_own & $2.5 \times 10^{-9}$ \\
    \bottomrule
    \end{tabular}
    """
    if not isinstance(table, pd.DataFrame) or not len(table.columns):
        raise InputError("latex_table needs a table with columns, such as comparison.summary.")
    if not (isinstance(digits, int) and 1 <= digits <= 15):
        raise InputError(f"digits is '{digits}'; it must be a whole number from 1 to 15.")
    if label is not None and not re.fullmatch(r"[\w:.+/ -]+", label):
        raise InputError(f"label is '{label}'; use only letters, digits and : . - _ in it.")
    if any(name is not None for name in table.index.names):
        table = table.reset_index(allow_duplicates=True)
    columns = [column for _, column in table.items()]
    numeric = [column.dtype.kind in "iuf" for column in columns]
    cells = [
        [_number(value, digits) if is_number else _text(value) for value in column]
        for column, is_number in zip(columns, numeric, strict=True)
    ]
    header, *rows = (
        " & ".join(row) + r" \\" for row in (map(_text, table.columns), *zip(*cells, strict=True))
    )
    kinds = "".join("r" if is_number else "l" for is_number in numeric)
    lines = [rf"\begin{{tabular}}{{{kinds}}}", r"\toprule", header, r"\midrule", *rows]
    # After a rule, booktabs would read an opening bracket as the rule's trim.
    lines = [f"{{}}{line}" if line.startswith("(") else line for line in lines]
    lines += [r"\bottomrule", r"\end{tabular}"]
    if caption is None and label is None:
        return "\n".join(lines)
    heading = [rf"\caption{{{_text(caption)}}}", *([rf"\label{{{label}}}"] if label else [])]
    return "\n".join([r"\begin{table}", r"\centering", *heading, *lines, r"\end{table}"])


def _text(value: Any) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    # The proof's preamble defines these two. In a paper, the author's own fonts set such names.
    return re.sub(r"\\(foreign|backwards)(?=\{)", "", latex_text(str(value)))


def _number(value: Any, digits: int) -> str:
    if pd.isna(value):
        return "--"
    if math.isinf(value):
        return r"$\infty$" if value > 0 else r"$-\infty$"
    mantissa, _, power = f"{value:.{digits - 1}e}".partition("e")
    if value and not -4 <= int(power) < 9:
        mantissa = mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa
        return rf"${mantissa} \times 10^{{{int(power)}}}$"
    decimals = 0 if value == int(value) else max(digits - 1 - int(power), 0)
    return "$" + f"{value + 0:,.{decimals}f}".replace(",", "{,}") + "$"
