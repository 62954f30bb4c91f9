"""Write each tutorial that has a notebook again, from its Markdown. Needs nbformat."""

import re
from pathlib import Path

import nbformat
from nbformat import v4

TUTORIALS = Path(__file__).parent.parent / "docs" / "tutorials"
NOTEBOOKS = ("own-balancing", "the-proof", "change-the-model")


def notebook(markdown: str) -> nbformat.NotebookNode:
    """A code cell for each Python block, and a text cell for what lies between them."""
    parts = re.split(r"^```python\n(.*?)^```$", markdown, flags=re.S | re.M)
    cells = [
        (v4.new_code_cell if i % 2 else v4.new_markdown_cell)(part.strip(), id=f"cell-{i}")
        for i, part in enumerate(parts)
        if part.strip()
    ]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})


if __name__ == "__main__":
    for name in NOTEBOOKS:
        text = (TUTORIALS / f"{name}.md").read_text(encoding="utf-8")
        nbformat.write(notebook(text), TUTORIALS / f"{name}.ipynb")
