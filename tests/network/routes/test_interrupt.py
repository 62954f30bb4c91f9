"""Ctrl-C ends a search, and leaves no thread at work."""

import _thread
import itertools
import signal
import threading
import time

import pandas as pd
import pytest

import transiteq as te
from transiteq._threads import run_stoppable, threads
from transiteq.network.routes import _enumeration, _search


@pytest.fixture(autouse=True)
def _hearing_ctrl_c():
    """A background job starts with SIGINT ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def wait_for(halt):
    deadline = time.monotonic() + 30
    while not halt[0]:
        assert time.monotonic() < deadline
        time.sleep(0.001)


def grid(side, **settings):
    """Lines along every row and column, both ways, with trips between opposite corners."""
    rows = []
    for k, across, step in itertools.product(range(side), (True, False), (1, -1)):
        for n, i in enumerate(range(side)[::step]):
            stop = f"{k}_{i}" if across else f"{i}_{k}"
            rows.append((f"{k}{across}{step}", stop, 2.0 if n else 0.0))
    stops = pd.DataFrame(rows, columns=["line", "stop", "minutes"])
    lines = pd.DataFrame({"line": stops["line"].unique(), "frequency": 10, "vehicle_capacity": 50})
    ends = {"origin": ["0_0"], "destination": [f"{side - 1}_{side - 1}"], "trips": [10]}
    return te.Scenario(lines=lines, line_stops=stops, demand=pd.DataFrame(ends), **settings)


@pytest.mark.parametrize("count", [1, 2])
def test_an_interruption_halts_the_tasks_under_way_and_starts_no_more(count):
    started, halted = [], threading.Event()

    def task(index, halt):
        if halt[0]:
            return
        started.append(index)
        if index == 0:
            _thread.interrupt_main()
        wait_for(halt)
        halted.set()

    with threads(count), pytest.raises(KeyboardInterrupt):
        run_stoppable(task, 50)
    assert halted.wait(30)
    assert len(started) <= count


def test_a_task_that_fails_raises_in_the_caller():
    with pytest.raises(ZeroDivisionError):
        run_stoppable(lambda index, halt: 1 / (index - 2), 3)


@pytest.mark.parametrize(
    ("search", "module", "name"),
    [("reasonable", _enumeration, "base_sets"), ("cheapest", _search, "search_destination")],
)
def test_a_halted_search_finds_nothing_more(search, module, name, monkeypatch):
    kernel, ended, found = getattr(module, name), threading.Event(), []

    def interrupted(*arguments):
        if arguments[-1][0]:
            return kernel(*arguments)  # the call that compiles
        _thread.interrupt_main()
        wait_for(arguments[-1])
        result = kernel(*arguments)
        found.append(result[0][0] if result else (arguments[-3][0, :, 0] > 0).sum())
        ended.set()
        return result

    monkeypatch.setattr(module, name, interrupted)
    wide = grid(6, route_search=search, max_transfers=20, detour=200, max_routes=1000)
    with pytest.raises(KeyboardInterrupt):
        te.solve(wide, "logit")
    assert ended.wait(60)
    assert found == [0]
