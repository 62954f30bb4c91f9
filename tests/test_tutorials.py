import re
import runpy
from pathlib import Path

import matplotlib
import pytest

import transiteq as te
from tests.cases import unwrapped

ROOT = Path(__file__).parent.parent
TUTORIALS = ROOT / "docs" / "tutorials"
OWN_TEST = {"bart.md", "compare-solvers.md"}  # one needs third-party data, and one is long
PAGES = [
    *(page for page in sorted(TUTORIALS.glob("*.md")) if page.name not in OWN_TEST),
    ROOT / "docs" / "models" / "multipliers.md",
    ROOT / "docs" / "guide" / "own-solver.md",
    ROOT / "docs" / "guide" / "proof.md",
    ROOT / "docs" / "guide" / "report.md",
    ROOT / "docs" / "guide" / "regions.md",
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_python_of_a_page_runs(page, tmp_path, monkeypatch):
    matplotlib.use("agg")
    from matplotlib import pyplot

    text = page.read_text(encoding="utf-8")
    blocks = list(re.finditer(r"^```python\n(.*?)^```$", text, flags=re.S | re.M))
    assert blocks
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    try:
        for block in blocks:
            above = "\n" * text.count(
                "\n", 0, block.start(1)
            )  # so that errors name the page's line
            exec(compile(above + block[1], str(page), "exec"), names)
    finally:
        pyplot.close("all")


def test_notebooks_are_their_tutorials():
    nbformat = pytest.importorskip("nbformat")
    script = runpy.run_path(str(ROOT / "scripts" / "make_notebooks.py"))
    for name in script["NOTEBOOKS"]:
        stored = nbformat.read(TUTORIALS / f"{name}.ipynb", as_version=4)
        nbformat.validate(stored)
        wanted = script["notebook"]((TUTORIALS / f"{name}.md").read_text(encoding="utf-8"))
        assert stored.cells == wanted.cells, "run scripts/make_notebooks.py"


def test_the_readme_figure_shows_what_the_solvers_find(tmp_path):
    def words(path):  # Matplotlib puts each text in a comment before its outline
        return re.findall(r"<!-- (.*?) -->", path.read_text(encoding="utf-8"))

    script = runpy.run_path(str(ROOT / "scripts" / "make_inconsistency_figure.py"))
    script["main"](tmp_path / "new.svg")
    assert {"pays 9.3 min", "pays nothing", "pays 25.8 min"} <= set(words(tmp_path / "new.svg"))
    assert words(tmp_path / "new.svg") == words(ROOT / "docs" / "images" / "inconsistency.svg")


def test_the_readme_shows_what_the_first_command_prints():
    shown = re.search(r"(?s)```text\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"))[1]
    printed = unwrapped(te.compare())
    assert all(unwrapped(line) in printed for line in shown.splitlines())
