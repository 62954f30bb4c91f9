import numpy as np
import pytest

from transiteq.solvers._fixed_point import fixed_point


def search(g, start, most=2000, **options):
    def measured(x):
        return g(x), np.abs(g(x) - x).max()

    return fixed_point(measured, start, tol=1e-11, max_evaluations=most, **options)


def test_a_map_on_which_plain_iteration_diverges_is_solved():
    matrix, answer = np.diag(np.linspace(-6, 0.5, 12)), np.random.default_rng(0).normal(size=12)
    found = search(lambda x: answer + matrix @ (x - answer), np.zeros(12))
    assert len(found.errors) < 30
    assert found.point == pytest.approx(answer, abs=1e-10)


def test_a_mode_that_plain_steps_would_need_thousands_for_is_followed():
    slopes, goal = np.array([[1, 1], [1, 1 + 1e-3]]) / 2, np.array([3.0, 1.0])
    found = search(lambda x: x + slopes @ (goal - x), np.ones(2), most=50)
    assert found.point == pytest.approx(goal, abs=1e-6)


def test_newton_takes_over_where_anderson_stalls():
    slopes = np.geomspace(1, 3000, 25)
    assert search(lambda x: x - slopes * (x - 1), np.zeros(25), memory=1).error <= 1e-11


def test_a_step_to_where_the_map_is_undefined_is_shortened():
    assert search(lambda x: x - 5 * np.log(x), np.array([3.0])).point == pytest.approx(1)


@pytest.mark.parametrize("g", [lambda x: x + 1 + x * x, lambda x: x * np.nan])
def test_a_map_without_a_fixed_point_ends_unconverged(g):
    found = search(g, np.ones(2), most=200)
    assert len(found.errors) == 200
    assert found.error == min(found.errors) >= 1
