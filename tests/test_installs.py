"""Places where the package must still run."""

import io
import os
import subprocess
import sys

import numba
import pandas as pd
import pytest

import transiteq as te
from transiteq._threads import kernel


def test_a_kernel_compiles_with_nowhere_to_keep_its_cache():
    names = {}
    exec("def double(x): return 2 * x", names)  # a function with no file has no cache folder
    compiled = kernel(names["double"])
    assert compiled(2) == 4
    assert numba.extending.is_jitted(compiled)


def test_results_print_on_a_western_windows_console(monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), "cp1252")
    monkeypatch.setattr(sys, "stdout", console)
    print(te.solve("fictitious-2"), te.proof(), te.compare(), flush=True)
    assert b"L1: 1 -> 2" in console.buffer.getvalue()


def run_python(code, **environment):
    done = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", code],
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_first_compare_compiles_nothing(tmp_path):
    run_python("import transiteq as te; te.compare()", NUMBA_CACHE_DIR=str(tmp_path))
    assert not list(tmp_path.rglob("*.nbc"))


@pytest.mark.parametrize("model", ["store-and-forward", "boarding", "effective-frequency"])
def test_kernels_give_the_same_flows_compiled_or_not(model, monkeypatch):
    plain = te.solve("fictitious-2", model).routes
    monkeypatch.setattr("transiteq._threads._TINY", -1)
    pd.testing.assert_frame_equal(te.solve("fictitious-2", model).routes, plain, rtol=1e-7)


def test_every_model_solves_with_the_compiler_switched_off():
    code = """
import transiteq as te
from transiteq._models import MODELS, ROAD_MODELS
scenario = te.load("fictitious-1", demand_factor=0.6)
loads = [te.solve(scenario, model).segments["load"] for model in MODELS]
loads += [te.solve_road("braess", model=model).links["flow"] for model in ROAD_MODELS]
sums = [float((load**2).sum()) for load in loads]
"""
    here = {}
    exec(code, here)
    there = run_python(code + "print(*sums)", NUMBA_DISABLE_JIT="1")
    assert list(map(float, there.split())) == pytest.approx(here["sums"], rel=1e-6)
