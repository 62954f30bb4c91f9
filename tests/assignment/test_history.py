"""Every solver's history has seconds, and the certificate's error at each iterate."""

import pickle
import time
import warnings

import numpy as np
import pytest

import transiteq as te
from tests.cases import BACKENDS, BOARDING, EF, SF, scenario
from transiteq.assignment._methods import METHODS, ROAD_METHODS
from transiteq.solvers._solution import History, Loading


def run(method, **options):
    road = method in ROAD_METHODS
    solve, example = (te.solve_road, "braess") if road else (te.solve, "fictitious-2")
    try:
        return solve(example, method.model, method.solver, **options)
    except te.NotConvergedError as stop:
        return stop.result


ALL = [m for m in (*METHODS, *ROAD_METHODS) if m.solver != "search"]


@pytest.mark.parametrize("method", ALL, ids=lambda method: method.name)
def test_a_row_has_the_error_of_a_run_that_stops_there(method):
    limited = "max_iterations" in method.options
    result = run(method, **({"max_iterations": 60} if limited else {}))
    history = result.history
    assert list(history)[:4] == ["iteration", "seconds", "error", "residual"]
    assert history["seconds"].is_monotonic_increasing
    assert 0 <= history["seconds"].iloc[-1] <= result.seconds["solve"]
    assert history["error"].iloc[-1] == result.residual
    assert method.solver in ("two-stage", "highs") or history["error"].count() >= min(
        len(history), 6
    )
    in_stages = method.model == EF or method.name in (f"{BOARDING}:ipopt", "peak:ipopt")
    if limited and not in_stages and method.solver != "averaging" and len(history) > 3:
        assert history["error"].notna().all()
        early = run(method, max_iterations=2).residual
        assert history["error"][2] == pytest.approx(early, rel=1e-6, abs=1e-9)


def test_the_first_error_is_the_overload_of_plain_logit():
    lines = {"near": (10, 50, "A 10 B"), "far": (10, 900, "A 5 C 25 B")}
    one_route = scenario(lines, [("A", "B", 800)], give_up=1000, theta=0.01, max_transfers=0)
    overload = te.solve(one_route, "logit").segments["occupancy"].max() - 1
    for solver in ("newton", "balancing"):
        assert te.solve(one_route, SF, solver).history["error"][0] == pytest.approx(overload)


@pytest.mark.parametrize("backend", BACKENDS)
def test_ipopt_ends_with_its_seconds_and_error_on_every_back_end(backend):
    result = te.solve("fictitious-2", SF, "ipopt", **backend)
    last = result.history.iloc[-1]
    assert last["error"] == result.residual
    assert 0 < last["seconds"] <= result.seconds["solve"]


def test_the_history_survives_a_folder_and_a_pickle(tmp_path):
    te.solve("fictitious-2", SF).save(tmp_path / "out")
    result = te.solve("fictitious-2", SF)
    copy = pickle.loads(pickle.dumps(result._tables))["history"]
    stored = te.read_result(tmp_path / "out").history
    assert stored["error"].tolist() == pytest.approx(copy["error"].tolist(), rel=1e-6)


def test_a_long_run_keeps_evenly_spaced_iterates():
    rows, z = History(), np.zeros(3)
    for i in range(10_000):
        rows.append((i,), Loading(z))
    assert list(rows.iterates) == list(range(0, 10_000, 4))


class SlowToRead:
    def __init__(self, values):
        self.values = values

    def __array__(self, *_, **__):
        time.sleep(0.1)
        return self.values.copy()


def test_a_users_function_reports_its_iterates_off_the_clock():
    one_line = scenario({"L": (10, 100, "A 10 B")}, [("A", "B", 400)], wait_weight=2, theta=0.25)

    def mine(data):
        flow, m = np.array([100.0]), np.zeros(1)
        data.report(SlowToRead(flow), m)  # 3/4 of the trips are missing
        flow[:], m[:] = 400, 0.8
        data.report(flow, m, 5)  # θ·m is 0.2, on a segment with room
        return flow, 0 * m, 9

    result = te.compare(one_line, [mine])[f"{SF}:mine"]
    assert result.history["iteration"].tolist() == [0, 5, 9]
    assert result.history["error"][1:].tolist() == pytest.approx([0.2, 0], abs=1e-12)
    assert result.history["error"][0] >= 0.75
    assert result.history["seconds"].max() <= result.seconds["solve"] < 0.1
    for against, column in (("iterations", "iteration"), ("seconds", "seconds")):
        (line,) = te.plot_convergence(result, against=against).lines
        assert line.get_xdata().tolist() == result.history[column].tolist()
        assert line.get_ydata()[1] == pytest.approx(0.2)


def test_a_report_of_the_wrong_size_and_an_unknown_axis_are_refused():
    with pytest.raises(te.InputError, match=r"must report .* 5 routes"):
        te.compare("fictitious-2", [lambda data: data.report([1, 2], [0])])
    with pytest.raises(te.InputError, match="seconds"):
        te.plot_convergence(te.solve("fictitious-2"), against="second")


def test_a_trial_step_that_overflows_prints_no_warning(monkeypatch):
    from transiteq.solvers.strict import _path

    def overflowing(*arguments, step=_path.implicit_step):
        np.full((2, 2), 1e300) @ np.full(2, 1e300)
        return step(*arguments)

    monkeypatch.setattr(_path, "implicit_step", overflowing)
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        for grow in (True, False):
            assert te.solve(te.load("fictitious-2", grow_routes=grow)).converged
