"""Balancing on the dual, the case in which it cycles, and the two figures."""

import dataclasses
import re
from itertools import islice

import numpy as np
import pytest
from matplotlib.figure import Figure

import transiteq as te
from tests.cases import unwrapped
from tests.networks import random_scenario, with_classes
from transiteq.proofs.transit import _dual
from transiteq.proofs.transit._case import Case
from transiteq.proofs.transit._loads import loads_of
from transiteq.proofs.transit._plane import plane_of

SF, BOARDING = "store-and-forward", "boarding"
pytestmark = pytest.mark.filterwarnings("ignore:.*not in their choice set")


def new():
    return Figure().subplots()


@pytest.mark.parametrize("q", [1, 0.2])
def test_plain_balancing_cycles_in_the_example(q):
    """By hand: 200 of each pair's 300 trips ride both full segments, at odds of 2 to 1."""
    result = te.solve("balancing-cycles", BOARDING)
    due = np.array([0, 7 - 2 * np.log(2), 4 + 2 * np.log(2)])
    assert result.segments["multiplier"].tolist() == pytest.approx(due)
    data, m, distance = te.arrays("balancing-cycles", BOARDING), 1.01 * due, []
    boards, rides = data.boards.toarray(), data.rides.toarray()
    for _ in range(2000):
        weight = np.exp(-data.theta * (data.cost + boards @ m))
        flow = weight * (data.trips / np.bincount(data.pair, weight))[data.pair]
        m = np.maximum(m + q * np.log(flow @ rides / data.capacity) / data.theta, 0)
        distance.append(np.linalg.norm(m - due))
    assert 1.02 * distance[0] < min(distance[-500:]) < max(distance) < 10  # it spirals outwards


def test_the_proof_says_what_balancing_does_under_boarding():
    cycles = te.proof("balancing-cycles")
    assert cycles.holds
    assert "balancing cycles under boarding" in unwrapped(cycles)
    assert "step 7 has shown" in unwrapped(cycles)
    twins = unwrapped(te.proof("twin-segments", demand_factor=0.1))
    assert "balancing settles under boarding" in twins


def test_the_dual_does_not_cite_an_asymmetry_that_was_not_found():
    text = unwrapped(te.proof("fictitious-2", pair=("2", "3")))
    assert "this step rules nothing out" in text
    assert "step 7 has shown" not in text


def test_the_dual_with_classes_rises_to_the_optimum_and_obeys_the_identity():
    result = te.solve(with_classes(random_scenario(1, 3)), SF)
    loads, m = loads_of(result._network, SF), result.segments["multiplier"].to_numpy()
    assert loads.dual(m) == pytest.approx(result.summary["objective"], rel=1e-9)
    assert loads.at(m) == pytest.approx(result.segments["load"].to_numpy(), abs=1e-5)
    values = [loads.dual(m) for m, _ in islice(loads.balancing(0 * m), 50)]
    assert (np.diff(values) > 0).all()


def test_a_wrong_dual_fails_the_step(monkeypatch):
    case = Case(te.solve("fictitious-2", SF), None)
    assert _dual.dual_ascent(case).holds
    loads = loads_of(case.whole, SF)
    wrong = dataclasses.replace(loads, theta=1.01 * loads.theta)
    monkeypatch.setattr(_dual, "loads_of", lambda *_: wrong)
    assert not _dual.dual_ascent(case).holds


def test_the_curl_is_that_found_by_hand_and_the_program_has_none():
    """Each pair's riders respond at θ·T·p(1 − p) = 0.5 · 300 · 2/9, in opposite senses."""
    plane = plane_of(te.solve("balancing-cycles", BOARDING), BOARDING, None)
    caused, felt = plane.loads.slopes(plane.solution, 0)
    assert [caused[1], felt[1]] == pytest.approx([-100 / 3, 100 / 3])
    along, up = plane.field
    by_differences = np.gradient(up, plane.ticks, axis=1) - np.gradient(along, plane.ticks, axis=0)
    assert plane.curl() == pytest.approx(by_differences, abs=2.5)
    assert not plane_of(te.solve("fictitious-2", SF), SF, None).curl().any()


def test_every_path_on_the_dual_ends_at_the_optimum():
    ax = te.plot_dual(ax=new())
    ends = [line.get_xydata()[-1] for line in ax.lines if len(line.get_xdata()) > 1]
    assert np.array(ends) == pytest.approx(np.full((3, 2), 9.2666), abs=1e-3)


def test_the_field_claims_only_what_it_shows():
    assert "no gradient" in te.plot_boarding_field(ax=new()).get_title("left")
    apart = te.plot_boarding_field(ax=new(), segments=(5, 6))
    assert "no curl" in apart.get_title("left")
    captive = te.plot_boarding_field("captive-riders", new())
    assert "equilibrium" not in [text.get_text() for text in captive.get_legend().get_texts()]
    for segments in ((1, 1), (1, 99), "12", 3):
        with pytest.raises(te.InputError, match="two rows"):
            te.plot_dual(ax=new(), segments=segments)


def test_the_command_draws_them_and_overwrites_only_its_own(cli, tmp_path):
    path = tmp_path / "proof.pdf"
    assert cli("proof", "--figure", path).status == 0
    assert re.match(rb"%PDF", path.read_bytes())
    assert cli("proof", "twin-segments", "--figure", path).status == 0
    path.write_text("my slides")
    for arguments in ([path], [tmp_path / "proof.doc"], [tmp_path / "road.png", "braess"]):
        assert cli("proof", "--figure", *arguments).status == 2
    assert [file.read_text() for file in tmp_path.iterdir()] == ["my slides"]
