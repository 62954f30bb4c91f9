"""Every solver of the strict-capacity models, crossed with every case."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import transiteq as te
from tests.cases import BOARDING, EF, SF, STRICT, load_gap, on_reference_routes
from tests.networks import random_scenario

EXACT = [(SF, "newton"), (SF, "balancing"), (SF, "ipopt")]
EXACT += [(BOARDING, "newton"), (BOARDING, "balancing"), (BOARDING, "ipopt")]
EXACT += [(EF, "newton"), (EF, "ipopt")]
each_solver = pytest.mark.parametrize(("model", "solver"), EXACT)


def near(values):
    return pytest.approx(values, abs=1e-4)


@each_solver
def test_fictitious_2(model, solver):
    flows, delays = {
        SF: ([201.5921, 201.5921, 96.8159, 596.8159, 3.1841], [9.2666, 9.2666]),
        BOARDING: ([249.9943, 249.9943, 0.0113, 500.0113, 99.9887], [25.7809, 0]),
        EF: ([0.0056, 499.9717, 0.0227, 500.0227, 99.9773], [11.3911]),
    }[model]
    result = te.solve("fictitious-2", model, solver)
    assert result.routes["flow"].tolist() == near(flows)
    assert result.segments["delay"][3 - len(delays) : 3].tolist() == near(delays)
    # 0.02 riders board the line that arrives full, so only a tight tolerance fixes its vast delay.
    loose = [1] if (model, solver) == (EF, "ipopt") else []
    assert np.flatnonzero(~result.segments["identified"]).tolist() == loose
    assert (result.segments["effective_frequency"][1] < 1e-3) == (model == EF)


@each_solver
def test_fictitious_1(model, solver):
    result = te.solve("fictitious-1", model, solver)
    assert result.routes["flow"].tolist() == near([250, 250])
    assert result.segments.query("identified")["delay"].tolist() == near([0, 0])


def test_boarding_can_have_more_than_one_equilibrium():
    # L2 leaves stop 3 exactly full however riders split, so any delay there is consistent.
    result = te.solve("fictitious-1", BOARDING)
    routes = result.routes.assign(flow=[400, 100])
    segments = result.segments.iloc[:, :3].assign(delay=[0, 0, 0, np.log(4)])
    assert te.check("fictitious-1", model=BOARDING, routes=routes, segments=segments, tol=1e-12)
    assert not result.segments["identified"][3]


@each_solver
def test_exactly_full_network_has_no_unique_delays(model, solver):
    result = te.solve("fictitious-1-full", model, solver)
    assert result.routes["flow"].tolist() == near([250, 250, 500])
    assert not result.segments["identified"].any()


@each_solver
def test_twin_segments(model, solver):
    result = te.solve("twin-segments", model, solver)
    assert result.routes["flow"].tolist() == near([500, 100])
    assert result.segments["delay"].sum() == near(5.3906)
    assert result.segments["identified"].tolist() == [model != SF, False, True, True]


@each_solver
def test_slow_line_joins(model, solver):
    if model == EF:
        segments = te.solve("slow-line-joins", model, solver).segments
        assert (*segments["load"], segments["delay"][0]) == pytest.approx(
            (500, 100, 6.9746), abs=1e-3
        )
    else:
        with pytest.raises(te.NoSolutionError, match="try the model effective-frequency"):
            te.solve("slow-line-joins", model, solver)


@each_solver
def test_captive_riders(model, solver):
    if model == SF:
        result = te.solve("captive-riders", model, solver)
        assert (*result.routes["flow"], result.segments["delay"][1]) == near((200, 200, 300, 7))
        return
    with pytest.raises(te.NoSolutionError, match="never board at stop B"):
        te.solve("captive-riders", model, solver)
    result = te.solve(te.load("captive-riders", give_up=60), model, solver)
    assert (result.summary["unserved"], result.segments["delay"][1]) == near((199.6356, 60.6877))


@each_solver
@pytest.mark.parametrize("theta", [0.001, 100])
def test_extreme_theta_does_not_overflow(model, solver, theta):
    result = te.solve(te.load("fictitious-2", theta=theta), model, solver)
    segments = result.segments.drop(columns="multiplier_high")  # a range may have no end
    segments.loc[segments["boardings"] < 1e-6, "boarding_delay"] = 0  # blank where nobody boards
    for table in (result.routes, segments, result.pairs):
        assert np.isfinite(table.select_dtypes("number")).all(axis=None)


@each_solver
def test_multiplier_is_the_weighted_delay(model, solver):
    segments = te.solve(te.load("twin-segments", wait_weight=2), model, solver).segments
    assert segments["multiplier"].tolist() == pytest.approx((2 * segments["delay"]).tolist())
    assert segments["multiplier"].sum() == near(10 - np.log(5))  # 36 − 26, less ln(500/100)


BESPOKE = [pair for pair in EXACT if pair[1] != "ipopt"]
REAL = [(n, *pair) for n in ("mandl", "bart-2018", "swiss", "santiago") for pair in BESPOKE]
REAL += [("mandl", model, "ipopt") for model in STRICT] + [("bart-2018", SF, "ipopt")]


@pytest.mark.parametrize(("name", "model", "solver"), REAL)
def test_reference_loads(data, name, model, solver):
    result = te.solve(on_reference_routes(data, name), model, solver)
    reference = pd.read_csv(data / "scenarios" / name / "reference" / "segments.csv")
    reference = reference[reference["model"] == model].reset_index()
    assert load_gap(result, reference["load"]) < 1e-6
    assert not result.summary.get("warm_start")
    if model != EF:
        unique = result.segments["identified"]
        np.testing.assert_allclose(
            result.segments["delay"][unique], reference["delay"][unique], atol=1e-2
        )


@given(st.integers(0, 10**6))
def test_solvers_of_the_program_agree(seed):
    network = random_scenario(seed, 3)
    newton, ipopt = (te.solve(network, SF, solver) for solver in ("newton", "ipopt"))
    assert load_gap(ipopt, newton.segments["load"]) < 1e-5
    assert ipopt.summary["objective"] == pytest.approx(newton.summary["objective"], rel=1e-7)


@given(st.integers(0, 10**6), st.sampled_from([SF, BOARDING]))
def test_balancing_agrees_with_newton(seed, model):
    network = random_scenario(seed, 3, theta=0.1)
    newton, balancing = (te.solve(network, model, solver) for solver in ("newton", "balancing"))
    assert load_gap(balancing, newton.segments["load"]) < 1e-4


def reordered(network, rng):
    def shuffle(table):
        return table.sample(frac=1, random_state=rng)

    calls = network.line_stops.assign(sequence=lambda table: range(len(table)))
    tables = {name: shuffle(getattr(network, name)) for name in ("lines", "demand", "walks")}
    return network.replace(line_stops=shuffle(calls), **tables)


@given(st.integers(0, 10**6), st.sampled_from(STRICT))
def test_row_order_does_not_matter(seed, model):
    network = random_scenario(seed, 4, max_routes=2)
    one, other = (
        te.solve(source, model).routes.set_index(["origin", "destination", "route"]).sort_index()
        for source in (network, reordered(network, np.random.default_rng(seed)))
    )
    pd.testing.assert_series_equal(one["flow"], other["flow"], atol=1e-4)


@given(st.integers(0, 10**6), st.sampled_from(STRICT))
def test_names_do_not_matter(seed, model):
    network = random_scenario(seed, 3, max_routes=1000, detour=6)  # no tie at a cut-off
    rng = np.random.default_rng(seed)
    old = [*network.lines["line"], *network.line_stops["stop"].unique(), "zone"]
    new = {
        name: f"{rank:03} > <é~" for name, rank in zip(old, rng.permutation(len(old)), strict=True)
    }
    names = ("lines", "line_stops", "demand", "walks")
    renamed = network.replace(**{name: getattr(network, name).replace(new) for name in names})
    assert load_gap(te.solve(renamed, model), te.solve(network, model).segments["load"]) < 1e-6
