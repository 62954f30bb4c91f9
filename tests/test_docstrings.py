"""`help()` on a public name is enough to call it, and its example gives what it says."""

import doctest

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
