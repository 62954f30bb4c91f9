"""`help()` on a public name is enough to call it, and its example gives what it says."""

import doctest
import inspect
import re

import pytest

import transiteq as te

NAMES = [name for name in te.__all__ if name != "__version__"]


@pytest.mark.parametrize("name", NAMES)
def test_the_examples_run(name, tmp_path, monkeypatch):
    from matplotlib import pyplot

    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for test in doctest.DocTestFinder().find(getattr(te, name), name, globs={"te": te}):
        runner.run(test)
    pyplot.close("all")
    assert not runner.failures


@pytest.mark.parametrize("name", NAMES)
def test_a_docstring_has_an_example_and_explains_each_parameter_and_the_result(name):
    public = getattr(te, name)
    text = inspect.getdoc(public)
    assert "\nExamples\n--------\n" in text
    assert ">>> " in text
    if inspect.isfunction(public):
        explained = " ".join(re.findall(r"^(\S.*?)(?: : .*)?\n    \S", text, re.MULTILINE))
        assert set(inspect.signature(public).parameters) <= set(re.findall(r"\w+", explained))
        assert "\nReturns\n-------\n" in text or public.__annotations__["return"] == "None"
