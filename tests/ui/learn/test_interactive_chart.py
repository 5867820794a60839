from xml.etree import ElementTree

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QImage
from PySide6.QtTest import QTest

from spectilt.app.learn.lessons import BUILT_IN_LESSONS, read_lesson
from spectilt.app.model import Model
from spectilt.ui.learn.interactive_chart import InteractiveChart
from support.window import application, close_window, drag, wait

FIRST, SECOND = (read_lesson(path).steps for path in BUILT_IN_LESSONS.values())
THREE_PAIRS = FIRST[3].settings.changed(order=3, first_pole_hz=40)
VIEWS = ["bode", "slope", "error", "planes", "digital", "time", "phase", "bend"]


@pytest.fixture
def model():
    return Model(FIRST[1].settings.changed(first_pole_hz=500))


@pytest.fixture
def chart_view(model):
    application()
    shown = InteractiveChart(model)
    shown.resize(700, 400)
    shown.show()
    yield shown
    close_window(shown)


@pytest.mark.parametrize("changes", [{}, {"slope_unit": "neper"}, {"view": "planes"}])
def test_dragged_zeros_follow_the_pointer_in_one_undo_step(model, chart_view, changes):
    chart_view.load(THREE_PAIRS)
    model.set(**changes)
    plot = chart_view.plots[0]
    wait(0.02)
    roots = plot.subplot.roots
    start, pole = plot.x_to_pixel(roots.zeros[1]), plot.x_to_pixel(roots.poles[1])
    drag(plot, (start, plot.markers_y), (pole - (start - pole) / 2, plot.markers_y))
    assert model.values.alpha == pytest.approx(0.25, abs=0.02)
    model.undo()
    assert model.values.alpha == -0.5


@pytest.mark.parametrize("view", ["bode", "planes"])
def test_the_curves_are_drawn_on_the_area_that_the_grid_has(model, chart_view, view):
    model.set(view=view)
    for plot in chart_view.plots[: len(chart_view.chart.subplots)]:
        corner = plot.x_to_pixel(plot.x_axis.high), plot.y_to_pixel(plot.y_axis.high)
        assert corner == pytest.approx(plot.area.topRight().toTuple())


def test_a_lone_pole_is_dragged_itself(model, chart_view):
    plot = chart_view.plots[0]
    drag(plot, (plot.x_to_pixel(500), plot.markers_y), (plot.x_to_pixel(2000), plot.markers_y))
    assert model.values.first_pole_hz == pytest.approx(2000, rel=0.02)


def test_pointing_at_a_pair_shows_its_share(chart_view):
    chart_view.load(THREE_PAIRS)
    plot = chart_view.plots[0]
    wait(0.02)
    QTest.mouseMove(plot, QPoint(round(plot.x_to_pixel(400)), round(plot.markers_y)))
    assert chart_view.chart.summary == "Pair 2: pole 400 Hz, zero 1.26 kHz, shelf −10.00 dB"
    assert "One pair" in [series.label for series in plot.series]
    QTest.mouseMove(plot, plot.area.center().toPoint())
    assert "One pair" not in [series.label for series in plot.series]


def test_every_view_saves_in_every_format(model, chart_view, tmp_path):
    chart_view.load(FIRST[4].settings)
    for view in VIEWS:
        model.set(view=view)
        for suffix in "png", "svg", "csv":
            chart_view.save(tmp_path / f"{view}.{suffix}")
        assert QImage(str(tmp_path / f"{view}.png")).size() == chart_view.size() * 2
        words = "".join(ElementTree.parse(tmp_path / f"{view}.svg").getroot().itertext())
        assert chart_view.chart.summary in words
        table = np.genfromtxt(tmp_path / f"{view}.csv", delimiter=",", skip_header=1)
        assert np.isfinite(table[0]).all() and len(table) > 100


def test_the_axes_shrink_only_on_a_double_click(model, chart_view):
    chart_view.load(SECOND[3].settings)
    plot = chart_view.plots[0]
    tall = plot.y_axis.high
    model.set(ratio=5)
    assert plot.y_axis.high == tall
    QTest.mouseDClick(plot, Qt.MouseButton.LeftButton)
    assert plot.y_axis.high < tall / 4
