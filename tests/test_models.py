"""A model says what it is, and a network's parts can be replaced one at a time."""

import dataclasses
import gc
import re
import weakref
from pathlib import Path

import numpy as np
import pytest

import transiteq as te
from transiteq import _models
from transiteq.assignment._growth import sets_for
from transiteq.assignment._methods import _solvers_of
from transiteq.certificates._crowded import crowded_conditions
from transiteq.certificates._logit import strict_conditions
from transiteq.network.transit._network import network_of
from transiteq.solvers.strict import _newton


def registered_like(other, monkeypatch):
    model = dataclasses.replace(_models.model_of(other), name="empty")
    monkeypatch.setitem(_models.ALL_MODELS, "empty", model)
    return model


@pytest.mark.parametrize("other", [*_models.STRICT_MODELS, "occupancy", "queue-wait"])
def test_a_model_without_equations_neither_solves_nor_certifies(other, monkeypatch):
    model, network = registered_like(other, monkeypatch), network_of(te.load("santiago-metro"))
    with pytest.raises(NotImplementedError, match="empty has no equations"):
        next(_solvers_of(model)).function()(network, "empty", tol=1e-6)
    conditions = strict_conditions if model.is_strict else crowded_conditions
    flows, delays = np.ones(len(network.routes)), np.zeros(len(network.segments))
    with pytest.raises(NotImplementedError, match="empty has no equations"):
        conditions("empty", network, flows, delays)


def test_a_model_must_answer_every_question():
    with pytest.raises(TypeError, match=r"has_choice_sets.*sets_grow.*may_not_exist"):
        _models.Model("new", "New", _models.Payers.NOBODY, kind=_models.Kind.STRICT)


def test_code_asks_models_rather_than_going_by_their_names():
    constants = [
        k for k, v in vars(_models).items() if isinstance(v, str) and v in _models.ALL_MODELS
    ]
    names = "|".join([*constants, *(f'"{name}"' for name in _models.ALL_MODELS)])
    test = re.compile(rf"model\S* (==|!=|in|not in) \(?({names})|\b({names}) (not )?in \w")
    source = [p.read_text(encoding="utf-8") for p in Path(te.__file__).parent.rglob("*.py")]
    assert test.search('if result.model == "boarding":')
    assert sum(bool(test.search(line)) for text in source for line in text.splitlines()) < 25


@pytest.mark.parametrize("model", _models.STRICT_MODELS)
def test_other_frequencies_keep_the_routes_and_solve_as_an_edited_scenario(model):
    scenario = te.load("fictitious-2")
    network, lines = network_of(scenario), scenario.lines
    factor = np.linspace(1.05, 0.95, len(lines))
    routes = network.routes.labels().assign(extra_minutes=network.routes.extra_minutes)
    edited = scenario.replace(
        lines=lines.assign(frequency=lines["frequency"] * factor), routes=routes
    )

    segments, each = network.segments, factor[network.segments.line]
    changed = network.with_lines(segments.frequency * each, segments.capacity * each)
    assert changed.routes.incidence is network.routes.incidence
    assert changed.sections.first is network.sections.first
    assert network.routes.sections.segments is segments
    found, due = (_newton.solve(n, model, tol=1e-10) for n in (changed, network_of(edited)))
    assert not due.stopped
    assert due.delays.max() > 0
    np.testing.assert_allclose(found.flows, due.flows, atol=1e-7)


def test_grown_sets_are_kept_outside_the_scenario_and_freed_with_it():
    scenario = te.load("santiago-metro").replace(grow_routes=True)
    sets = sets_for(scenario, ["boarding"])
    assert sets.last
    assert sets_for(scenario, ["boarding"]) is sets
    assert "sets" not in scenario._cache
    kept = weakref.ref(sets)
    del scenario, sets
    gc.collect()
    assert kept() is None
