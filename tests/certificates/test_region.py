"""Each condition of a region's certificate can fail."""

from dataclasses import replace

import numpy as np
import pytest

import transiteq as te
from tests.regions import corridor, later, solved, table, two_zones
from transiteq.assignment.region import _transport
from transiteq.solvers.land_use import _equilibrium as land_use
from transiteq.solvers.multimodal import _equilibrium as transport


def failing(region):
    with pytest.raises(te.NotConvergedError) as caught:
        solved(region)
    result = list(caught.value.result.values())[-1]
    return {name for name, error in result.certificate.residuals.items() if error > 1e-9}


def spoil(monkeypatch, module, part, field, when=lambda *_: True):
    solve = module.solve

    def spoilt(*arguments, **options):
        run = solve(*arguments, **options)
        point = getattr(run, part)
        wrong = replace(point, **{field: getattr(point, field) * (1 + 1e-6) + 1e-7})
        return replace(run, **{part: wrong}) if when(*arguments) else run

    monkeypatch.setattr(module, "solve", spoilt)


@pytest.mark.parametrize(
    ("field", "calibration", "condition"),
    [
        ("induced", True, "production is observed"),
        ("price", True, "price is cost"),
        ("shadow_price", True, "production is demanded"),
        ("price", False, "markets clear"),
        ("shadow_price", False, "shadow prices are kept"),
    ],
)
def test_land_use(monkeypatch, field, calibration, condition):
    spoil(monkeypatch, land_use, "land_use", field, lambda m: m.calibrated.any() == calibration)
    assert condition in failing(later(two_zones()))


@pytest.mark.parametrize(
    ("field", "wait", "condition"),
    [
        ("slowdown", "tranus", "speeds follow flows"),
        ("queue", "tranus", "queues follow flows"),
        ("wait", "tranus", "waits follow loads"),
        ("wait", "strict", "only full legs delay"),
    ],
)
def test_transport(monkeypatch, field, wait, condition):
    spoil(monkeypatch, transport, "service", field)
    assert condition in failing(corridor(wait=wait))


def test_an_overloaded_vehicle():
    given = table("category origin destination mode trips", ("all", "a", "c", "public", 900))
    with pytest.raises(te.NotConvergedError, match="loads fit"):
        solved(corridor(wait="strict", walk_paths=True, given_trips=given), max_iterations=1)


def test_a_broken_path(monkeypatch):
    find = _transport.find_paths

    def broken(*arguments):
        paths = find(*arguments)
        return paths._replace(move=np.roll(paths.move, 1))

    monkeypatch.setattr(_transport, "find_paths", broken)
    assert "paths are whole" in failing(corridor())
