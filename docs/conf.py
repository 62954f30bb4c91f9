"""Sphinx builds the manual: ``sphinx-build -W docs site``."""

import inspect
import re
from pathlib import Path

from pygments.lexers.special import TextLexer

import transiteq

project, release = "transiteq", transiteq.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc, exclude_patterns = "README", ["**/*.ipynb"]
html_theme, html_title, html_show_copyright = "furo", f"transiteq {release}", False
html_additional_pages = {"index": "index.html"}
templates_path = ["_templates"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
myst_dmath_allow_digits = myst_dmath_allow_space = False  # so that "$2 and $3" stays money
autodoc_default_options = {"members": True, "inherited-members": "Mapping,Exception,BaseException"}
autodoc_typehints, autodoc_member_order = "none", "bysource"
default_role, napoleon_google_docstring, napoleon_use_ivar = "py:obj", False, True
napoleon_use_rtype = False
napoleon_custom_sections = [("Attributes", "params_style")]  # a row may name several


def write_reference(app):
    """One page for each public name, from its docstring."""
    folder = Path(app.srcdir) / "python"
    folder.mkdir(exist_ok=True)
    for stale in folder.glob("*.rst"):
        stale.unlink()
    groups = {"Functions": [], "Classes": []}
    for name in sorted(set(transiteq.__all__) - {"__version__"}):
        is_class = inspect.isclass(getattr(transiteq, name))
        kind = "class" if is_class else "function"
        groups["Classes" if is_class else "Functions"].append(f"{kind}-{name}")
        text = f"{name}\n{'=' * len(name)}\n\n.. auto{kind}:: transiteq.{name}\n"
        (folder / f"{kind}-{name}.rst").write_text(text, encoding="utf-8")
    lists = [
        f".. toctree::\n   :caption: {title}\n\n" + "".join(f"   {page}\n" for page in pages)
        for title, pages in groups.items()
    ]
    index = "Every public name\n=================\n\n" + "\n".join(lists)
    (folder / "index.rst").write_text(index, encoding="utf-8")


def add_contents(app, page, source):
    """The side bar follows the tables of the first page, so one list serves both."""
    if page != root_doc:
        return
    for table in re.findall(r"(?:^\|.*\n)+", source[0], re.MULTILINE):
        title, pages = table.split("|")[1].strip(), re.findall(r"\]\(([\w/-]+)\.md\)", table)
        pages += ["python/index"] if title == "Reference" else []
        source[0] += (
            f"\n```{{toctree}}\n:hidden:\n:caption: {title}\n\n" + "\n".join(pages) + "\n```\n"
        )


def keep_colons(app, what, name, member, options, lines):
    """Napoleon would take the words before a colon in a property's first line for its type."""
    if what in ("property", "attribute") and lines and ": " in lines[0]:
        lines[:0] = ["..", ""]


def setup(app):
    app.connect("autodoc-process-docstring", keep_colons, priority=0)
    app.add_lexer("csv", TextLexer)
    app.connect("builder-inited", write_reference)
    app.connect("source-read", add_contents)
