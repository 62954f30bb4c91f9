"""The three figures of a peak show its tables."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import transiteq as te
from tests import peaks

approx = pytest.approx


@pytest.fixture(scope="module")
def closed():
    return te.solve(peaks.closed_stop(), "peak")


def new():
    return Figure().subplots()


def test_a_line_by_stop_and_time(closed):
    ax = te.plot_peak_line(closed, new())
    occupancy = np.asarray(ax.collections[0].get_array()).reshape(2, 4)
    assert occupancy == approx(np.array([[1, 1, 0, 0], [0, 1, 1, 0.8]]))
    assert ax.lines[0].get_xydata().tolist() == [[427.5, 0.5], [442.5, 1.5], [457.5, 1.5]]
    assert [label.get_text() for label in ax.get_yticklabels()] == ["A", "B", "C"]


def test_the_area_between_arrivals_and_boardings_is_the_delay(closed):
    arrived, boarded = te.plot_queue(closed, new()).lines  # at B, which has the most delay
    assert arrived.get_ydata() == approx([0, 0, 100, 100, 100])
    assert 15 * (arrived.get_ydata() - boarded.get_ydata()).sum() == approx(3000)


def test_riders_left_behind_are_stacked_by_stop(closed):
    ax = te.plot_left_behind(closed, new())
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["B", "A"]
    assert [435, 125] in ax.collections[1].get_paths()[0].vertices.round(6).tolist()
    calm = te.plot_left_behind(te.solve(peaks.triangle(demand_factor=0.1), "peak"), new())
    assert calm.texts[0].get_text() == "Nobody is left behind."


def test_they_need_a_peak_and_known_ids(closed):
    with pytest.raises(te.InputError, match="model peak"):
        te.plot_queue(te.solve("fictitious-1"), new())
    with pytest.raises(te.InputError, match="unknown stop 'C'"):
        te.plot_queue(closed, new(), stop="C")
