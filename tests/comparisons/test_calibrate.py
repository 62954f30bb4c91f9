"""Calibration: cases by hand, slopes against differences, and known values recovered."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import transiteq as te
from transiteq.cli._app import main
from transiteq.comparisons.calibration._demand import Demand, spreads
from transiteq.comparisons.calibration._parameters import chosen_parameters, with_values
from transiteq.comparisons.calibration._problem import Problem
from transiteq.network.transit._counts import read_counts
from transiteq.network.transit._network import network_of

from ..networks import random_scenario, with_classes, with_supply


def town(lines, demand, **settings):
    """Each line is (frequency, places, "A 5 B 7 C")."""
    calls = [
        (line, stop, float(minutes))
        for line, (*_, text) in lines.items()
        for minutes, stop in np.reshape(["0", *text.split()], (-1, 2))
    ]
    return te.Scenario(
        pd.DataFrame(
            [(line, *own[:2]) for line, own in lines.items()],
            columns=["line", "frequency", "vehicle_capacity"],
        ),
        pd.DataFrame(calls, columns=["line", "stop", "minutes"]),
        pd.DataFrame(demand, columns=["origin", "destination", "trips"]),
        **settings,
    )


def two_routes(places=1000, **settings):
    """The way through B takes 5 minutes more, and has a transfer. Both wait 6 minutes."""
    lines = {"direct": (5, places, "A 15 C"), "a": (10, 1000, "A 10 B"), "b": (10, 1000, "B 10 C")}
    return town(lines, [("A", "C", 1000)], **{"theta": 0.1} | settings)


def boardings(**by_line):
    return pd.DataFrame({"line": list(by_line), "boardings": list(by_line.values())})


def test_theta_and_its_error_by_hand():
    """A fifth go round, so θ = ln 4 / 5; and ∂ ln(m + 10)/∂θ = −5 · 1000 · 0.2 · 0.8 / 210."""
    fitted = te.calibrate(two_routes(), boardings(a=200), fit="theta", noise=0.05)
    row = fitted.parameters.iloc[0]
    assert row["value"] == pytest.approx(np.log(4) / 5, rel=1e-3)
    assert row["standard_error"] == pytest.approx(0.05 * 210 / 800, rel=2e-3)
    assert (row["start"], fitted.scenario.settings.theta) == (0.1, row["value"])
    assert "The counts determine theta." in fitted.findings


def test_a_penalty_can_start_at_zero_and_end_there():
    """ln 4 = 0.1 · (5 + penalty)."""
    fitted = te.calibrate(two_routes(), boardings(a=200), fit="transfer_penalty")
    assert fitted.parameters["value"][0] == pytest.approx(10 * np.log(4) - 5, rel=2e-3)
    none = te.calibrate(two_routes(transfer_penalty=3), boardings(a=450), fit="transfer_penalty")
    assert none.scenario.settings.transfer_penalty == pytest.approx(0, abs=1e-9)
    assert "stopped at the lowest value" in " ".join(none.findings)


def test_what_the_counts_cannot_determine_is_said():
    """One split cannot give two parameters, and equal waits say nothing of their weight."""
    fit = "theta,transfer_penalty,wait_weight"
    fitted = te.calibrate(two_routes(transfer_penalty=2), boardings(a=200, direct=800), fit=fit)
    text = " ".join(fitted.findings)
    assert "do not determine wait_weight:" in text
    assert "do not determine theta and transfer_penalty separately" in text
    assert "while lowering" in text
    assert not fitted.parameters["determined"].any()
    assert np.isinf(fitted.parameters["standard_error"]).all()
    assert fitted.scenario.settings.wait_weight == pytest.approx(1)


def test_a_load_on_a_full_segment_tells_nothing():
    counts = pd.DataFrame({"from_stop": ["A"], "to_stop": "C", "load": 800})
    fitted = te.calibrate(two_routes(places=100), counts, fit="theta", model="boarding")
    text = " ".join(fitted.findings)
    assert "do not determine theta" in text
    assert "Loads on full segments make up 1 of the 1 count" in text
    assert "No fit can reach 1 count well above capacity: A → C" in text


def test_the_demand_by_hand():
    """A count of one pair moves another through the effects that they share."""
    scenario = town(
        {"a": (10, 1e6, "A 5 B"), "b": (10, 1e6, "A 5 C")}, [("A", "B", 1e5), ("A", "C", 4e4)]
    )
    spread = {"pair": 0.2, "origin": 0.1, "destination": 0.3, "total": 0.05}
    own, shared, noise = 0.04 + 0.01 + 0.09 + 0.0025, 0.01 + 0.0025, 0.15
    fitted = te.calibrate(scenario, boardings(a=1.5e5), fit="demand", spread=spread, noise=noise)
    gain = np.array([own, shared]) / (own + noise**2)
    trips = [1e5, 4e4] * 1.5**gain
    variance = np.array([[own, shared], [shared, own]]) - np.outer(gain, [own, shared])
    assert fitted.scenario.demand["trips"].tolist() == pytest.approx(trips, rel=1e-4)
    errors = trips * np.sqrt(np.diag(variance))
    assert fitted.pairs["standard_error"].tolist() == pytest.approx(errors, rel=1e-3)
    whole = fitted.parameters.iloc[0]
    assert whole["standard_error"] == pytest.approx(np.sqrt(trips @ variance @ trips), rel=1e-3)
    assert f"add up to {100 * (trips.sum() / 1.4e5 - 1):.1f}%" in " ".join(fitted.findings)


@pytest.mark.parametrize("model", ["store-and-forward", "boarding", "effective-frequency"])
def test_the_demand_leaves_an_overload_that_the_counts_deny(model):
    """The line is full at the start, so there its boardings have no slope by the demand."""
    scenario = town({"a": (10, 2e4, "A 5 B")}, [("A", "B", 3e5)], give_up=200)
    fitted = te.calibrate(scenario, boardings(a=1e5), fit="demand", model=model, noise=0.1)
    due = 3e5 / 3 ** (0.4**2 / (0.4**2 + 0.1**2))
    assert fitted.scenario.demand["trips"][0] == pytest.approx(due, rel=1e-4)


def test_an_uncertain_demand_widens_the_error_of_a_taste():
    """One count is explained by θ alone, so the demand's variance joins the count's."""
    fitted = te.calibrate(
        two_routes(), boardings(a=200), fit="theta,demand", spread=0.2, noise=0.05
    )
    theta, demand = fitted.parameters["standard_error"]
    assert theta == pytest.approx(np.hypot(0.05 * 210, 0.2 * 200) / 800, rel=0.01)
    assert demand == pytest.approx(200, rel=0.01)


def test_counts_that_contradict_each_other_widen_the_errors():
    fitted = te.calibrate(two_routes(), boardings(a=150, b=300), fit="theta", noise=0.05)
    model, widening = np.sqrt(160 * 310) - 10, np.log(310 / 160) / 0.05 / np.sqrt(2)
    slope = 5 * model * (1 - model / 1000) / (model + 10) / 0.05
    assert fitted.parameters["standard_error"][0] == pytest.approx(
        widening / slope / 2**0.5, rel=0.01
    )
    assert f"by {widening:.1f} times" in " ".join(fitted.findings)


def test_a_line_that_is_not_yet_attractive_is_reached():
    """The slow line is taken once 3 · wait_weight passes 4. No slope of the hard rule says so."""
    scenario = town({"fast": (10, 500, "A 10 B"), "slow": (10, 500, "A 14 B")}, [("A", "B", 600)])
    fitted = te.calibrate(scenario, boardings(slow=300), fit="wait_weight", model="boarding")
    assert fitted.counts[["before", "after"]].iloc[0].tolist() == pytest.approx([0, 300])
    assert not fitted.parameters["determined"][0]


EVERY = (
    "theta:work,wait_weight,walk_weight,transfer_penalty:school,give_up,value_of_time,"
    "time_weight,boarding_penalty:bus,crowding_weight,demand_factor"
)


@pytest.mark.parametrize("model", ["boarding", "effective-frequency"])
def test_slopes_match_differences(model, monkeypatch):
    monkeypatch.setattr("transiteq.comparisons.calibration._problem._TOL", 1e-11)
    scenario = with_supply(with_classes(random_scenario(3, path_size=0.5)))
    counts = read_counts(te.solve(scenario, model).segments, scenario)
    parameters, _, _ = chosen_parameters(EVERY, scenario, model)
    demand = Demand(scenario, network_of(scenario).routes.pairs, spreads(0.4))
    problem = Problem(scenario, model, parameters, demand, counts, counts.values >= 0, 1.0)
    x, u = np.linspace(0.02, 0.1, len(parameters)), problem.start[1]
    point = problem.afresh(x, u)
    assert problem.near(point, x, u).residuals == pytest.approx(point.residuals, abs=1e-5)
    by_x, by_trips = problem.slopes(point)
    move, h = np.random.default_rng(0).standard_normal(len(u)), 2e-4
    moves = [(dx, 0 * u) for dx in np.eye(len(x))] + [(0 * x, move)]
    for (dx, du), slope in zip(moves, [*by_x.T, by_trips @ demand.effects @ move], strict=True):
        up, down = (problem.near(point, x + s * dx, u + s * du).residuals for s in (h, -h))
        assert slope == pytest.approx((up - down) / (2 * h), abs=1e-3 * np.abs(slope).max())
    assert np.abs(by_x).max(axis=0).min() > 1e-3


def test_classes_and_modes_move_as_named(tmp_path):
    scenario = with_classes(random_scenario(3, give_up=30))
    parameters, _, notes = chosen_parameters("theta:work,give_up,time_weight", scenario, "logit")
    with_values(scenario, parameters, np.log([2, 3, 1.5])).save(tmp_path / "moved")
    moved = te.load(tmp_path / "moved")
    classes = moved.classes.set_index("user_class").loc[["work", "school"]]
    assert classes[["theta", "give_up"]].to_numpy() == pytest.approx(
        np.array([[0.6, 90], [0.15, 135]])
    )
    free = scenario.lines["mode"] == parameters[2].name.partition(":")[2]
    ratio = moved.lines["time_weight"] / scenario.lines["time_weight"]
    assert ratio.tolist() == pytest.approx(np.where(free, 1.5, 1))
    assert f"of {scenario.lines['mode'][~free].iloc[0]}," in notes[0]


def ladder(**settings):
    """Twelve separate corridors, each with a direct line and a way round. Some lines fill."""
    random, lines = np.random.default_rng(0), {}
    for i in range(12):
        f, t = random.uniform(4, 15, 3), random.uniform(5, 10, 3)
        lines[f"d{i}"] = (f[0], random.choice([30, 200]), f"A{i} {2.5 * t[0]} C{i}")
        lines[f"a{i}"], lines[f"b{i}"] = (
            (f[1], 200, f"A{i} {t[1]} B{i}"),
            (f[2], 200, f"B{i} {t[2]} C{i}"),
        )
    return town(lines, [(f"A{i}", f"C{i}", 600) for i in range(12)], detour=60, **settings)


def test_known_values_are_recovered_within_their_errors():
    known = {"theta": 0.2, "wait_weight": 2.0, "transfer_penalty": 4.0}
    lines, errors = te.solve(ladder(**known)).line_totals[["line", "boardings"]], []
    start = ladder(theta=0.1, wait_weight=1.2)
    for seed in range(12):
        noise = np.exp(0.05 * np.random.default_rng(seed).standard_normal(len(lines)))
        counts = lines.assign(boardings=(lines["boardings"] + 10) * noise - 10)
        found = te.calibrate(start, counts, fit=list(known), noise=0.05, seed=seed).parameters
        errors += list((found["value"] - list(known.values())) / found["standard_error"])
        assert (found["standard_error"] < 0.3 * found["value"]).all()
    assert np.mean(np.abs(errors) < 1.96) >= 0.85
    assert 0.6 < np.std(errors) < 1.4


def test_a_count_that_is_held_out_sways_nothing():
    counts = boardings(a=200, b=600).assign(held_out=["", "yes"])
    fitted = te.calibrate(two_routes(), counts, fit="theta")
    assert fitted.counts["after"].tolist() == pytest.approx([200, 200], rel=1e-3)
    held = fitted.fit.query("sample == 'held out'")["wape"]
    assert held.tolist() == pytest.approx(
        [100 * (1 - 1000 / (1 + np.e**0.5) / 600), 200 / 3], rel=1e-3
    )
    assert "do not rely on it" in fitted.findings[0]
    ax = te.plot_counts(fitted, Figure().add_subplot())
    assert [list(line.get_xdata()) for line in ax.lines[1:5]] == [[200], [600]] * 2


def test_the_command_saves_a_scenario_with_the_reported_fit_and_spares_its_input(tmp_path, capsys):
    two_routes(demand_factor=1.1).edit(lines={"line": "a", "seats": 1}).save(tmp_path / "town")
    boardings(a=200, direct=700).to_csv(tmp_path / "counts.csv", index=False)
    out, counts = tmp_path / "out", tmp_path / "counts.csv"

    def run(scenario, status, *more):
        words = ["calibrate", scenario, "--counts", counts, "--out", out, "--fit", *more]
        with pytest.raises(SystemExit, match=status):
            main(list(map(str, words)))

    run(tmp_path / "town", "0", "theta")
    run(tmp_path / "town", "0", "theta,demand", "--spread", "total=0.3")
    solved = te.solve(out / "scenario").line_totals.set_index("line")["boardings"]
    after = pd.read_csv(out / "counts.csv")["after"]
    assert after.tolist() == pytest.approx(solved[["a", "direct"]].tolist())
    assert after.tolist() == pytest.approx([200, 700], rel=0.02)
    assert list(pd.read_csv(out / "parameters.csv"))[:3] == ["parameter", "value", "standard_error"]

    files = {path: path.read_bytes() for path in out.rglob("*.*")}
    run(out / "scenario", "2", "theta", "--set", "theta=1")
    assert "would be overwritten" in capsys.readouterr().err
    with pytest.raises(te.InputError, match="would be overwritten"):
        te.calibrate(te.load(out / "scenario"), counts, fit="theta").save(out)
    assert files == {path: path.read_bytes() for path in out.rglob("*.*")}


def test_a_search_that_is_cut_short_is_no_calibration():
    with pytest.raises(te.NotConvergedError, match="had not settled after 1 round"):
        te.calibrate(two_routes(), boardings(a=20), fit="theta", max_rounds=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fit": "thetta"}, "Did you mean 'theta'"),
        ({"fit": []}, "name something to fit"),
        ({"fit": "give_up"}, "give_up is 0 or off"),
        ({"fit": "theta:work"}, "no user classes"),
        ({"fit": "time_weight"}, "needs a column mode"),
        ({"fit": "demand,demand_factor"}, "includes its total"),
        ({"fit": "crowding_weight", "model": "logit"}, "no crowding"),
        ({"model": "peak"}, "no derivatives"),
        ({"noise": 10}, "noise is '10'"),
        ({"spread": 0.2}, "Add demand"),
        ({"fit": "demand", "spread": {"pairs": 1}}, "Did you mean 'pair'"),
        ({"fit": "demand", "spread": 0}, "cannot move"),
        ({"hold_out": 0.9}, "every count is held out"),
    ],
)
def test_what_cannot_be_fitted_is_refused(options, message):
    with pytest.raises(te.InputError, match=message):
        te.calibrate(two_routes(), boardings(a=200), **options)


@pytest.mark.filterwarnings("ignore::transiteq.TransiteqWarning")
def test_the_findings_say_what_the_fit_spoils_or_leaves_out():
    """At θ = ln(55/45) / 5, giving up for 60 minutes more draws 4.7% of the trips."""
    fitted = te.calibrate(two_routes(give_up=60), boardings(direct=524, a=429), fit="theta")
    assert [
        s for s in fitted.findings if "fitted scenario, give_up = 60 is low" in s and "4.7%" in s
    ]

    spell = {"start": ["07:00"], "end": "08:00"}
    for rows in ({"factor": 1.2}, {"origin": "A", "destination": "C", "trips": 900}):
        given = two_routes().replace(profile=pd.DataFrame(spell | rows))
        text = " ".join(te.calibrate(given, boardings(direct=900, a=50), fit="demand").findings)
        assert ("peak does not use the fit" in text) == ("trips" in rows)
        # Two counts of one pair: 1 / √(1/0.4² + about 2/0.1²) is 7%.
        assert "is now uncertain by 7%, before errors are widened" in text
