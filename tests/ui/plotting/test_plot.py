import random
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from PySide6.QtGui import QImage

from spectilt.ui.kit.theme import theme
from spectilt.ui.plotting.axes import Axis, frequency_axis
from spectilt.ui.plotting.plot import Plot, save_picture
from spectilt.ui.plotting.series import Series
from support.window import application


@pytest.fixture
def plot():
    application()
    theme.apply("dark", 1.0)
    plot = Plot("Test", frequency_axis(10, 10000), Axis(-30, 30, "dB"))
    plot.resize(664, 352)  # an area of 600 by 300, from (46, 28)
    return plot


def pictures(plot, folder):
    """The plot as it is on screen, and as it is saved in both formats."""
    for suffix in "png", "svg":
        save_picture(folder / f"plot.{suffix}", [plot])
    saved = [QImage(str(folder / f"plot.{suffix}")) for suffix in ("png", "svg")]
    return [picture.scaled(plot.size()) for picture in (plot.grab().toImage(), *saved)]


def is_accent(picture, x, y):
    return picture.pixelColor(x, y) == theme.colour("accent")


@pytest.mark.parametrize(
    ("style", "x", "y"),
    [
        ("line", [10, 1000], [0, 20]),
        ("dot", [100], [10]),
        ("cross", [100], [10]),
        ("fill", [90, 110], [11, 11]),
        ("bars", [90, 110], [11]),
    ],
)
def test_a_point_is_drawn_where_the_axes_say(plot, tmp_path, style, x, y):
    plot.set_series([Series(x, y, style=style, width=5)])
    for picture in pictures(plot, tmp_path):
        assert is_accent(picture, 46 + 200, 28 + 100)
        assert not is_accent(picture, 46 + 200, 28 + 85)


@pytest.mark.parametrize("smooth", [False, True])
def test_values_that_are_not_finite_leave_a_gap(plot, tmp_path, smooth):
    gapped = Series([10, 50, 100, 200, 1e4], [10, 10, -np.inf, 10, 10], width=4, smooth=smooth)
    edge_cases = [Series([20] * len(y), y, 1, smooth=smooth) for y in ([], [0], [np.nan] * 3)]
    plot.set_series([gapped, *edge_cases])
    for picture in pictures(plot, tmp_path):
        assert [is_accent(picture, x, 128) for x in (100, 246, 500)] == [True, False, True]


def test_a_series_that_is_taken_away_is_gone(plot):
    plot.set_series([Series([10, 1e4], [10, 10], width=4)])
    assert is_accent(plot.grab().toImage(), 300, 128)
    plot.set_series([])
    assert not is_accent(plot.grab().toImage(), 300, 128)


def test_grid_lines_lie_at_their_values_and_follow_the_axis(plot):
    zero_line = theme.colour("faint")
    for axis, zero_y in (Axis(-30, 30, "dB"), 178), (Axis(-10, 50, "dB"), 278):
        plot.set_axes(y_axis=axis)
        picture = plot.grab().toImage()
        assert [y for y in range(30, 326) if picture.pixelColor(60, y) == zero_line] == [zero_y]
        assert picture.pixelColor(46 + 200, 40) == theme.colour("grid_strong")


def test_a_legend_too_long_for_one_line_keeps_every_name_within_the_plot(plot):
    plot.set_series([Series([], [], n, label=f"The trace of seat {n}", width=4) for n in range(7)])
    picture = plot.grab().toImage()
    inks = {picture.pixelColor(x, y).name() for x in range(46, 646) for y in range(80)}
    assert inks >= {theme.colour(n).name() for n in range(7)}


def test_a_name_with_markup_stays_text_in_svg(plot, tmp_path):
    plot.set_series([Series([10, 100], [0, 0], label="<script>a & b</script>\nc")])
    save_picture(tmp_path / "plot.svg", [plot])
    elements = list(ElementTree.parse(tmp_path / "plot.svg").iter())
    assert "<script>a & b</script> c" in [element.text for element in elements]
    assert not any(element.tag.endswith("script") for element in elements)


def test_no_words_or_samples_are_clipped_away_in_svg(plot, tmp_path):
    """Qt's own reader ignores clip paths, so they are read here."""

    def numbers(text):
        return np.array(re.findall(r"-?[\d.]+", text), float)

    plot.title = "Title"
    plot.set_series([Series([20, 100], [0, 9], n, label=f"Trace {n}") for n in range(3)])
    save_picture(tmp_path / "plot.svg", [plot])
    root, seen = ElementTree.parse(tmp_path / "plot.svg").getroot(), 0
    clips = {f"url(#{clip.get('id')})": clip[0] for clip in root.findall(".//{*}clipPath")}
    for outer in root.findall(".//{*}g[@clip-path]"):
        corners = numbers(clips[outer.get("clip-path")].get("d")).reshape(-1, 2)
        for mark in outer.findall(".//{*}text") + outer.findall(".//{*}path"):
            start = numbers(mark.get("d") or f"{mark.get('x')} {mark.get('y')}")[:2]
            start += numbers(outer[0].get("transform"))[4:]
            assert np.all((corners.min(0) - 1 <= start) & (start <= corners.max(0) + 1)), mark.text
            seen += 1
    assert seen >= 11


def test_frequencies_read_as_musicians_write_them():
    axis = frequency_axis()
    labels = [axis.format(hz) for hz in axis.grid(12)[0]]
    assert labels == ["20", "50", "100", "200", "500", "1k", "2k", "5k", "10k", "20k"]


def test_any_axis_gets_a_few_labels_within_its_range():
    chance = random.Random(1)
    for _ in range(300):
        low, most = 10 ** chance.uniform(-4, 4), chance.randint(6, 20)
        axis = Axis(low, low * 10 ** chance.uniform(1, 9), log=chance.random() < 0.5)
        labelled, _ = axis.grid(most)
        assert 1 <= len(labelled) <= most + 1
        assert all(axis.low <= value <= axis.high for value in labelled)
        assert axis.value(axis.fraction(labelled[0])) == pytest.approx(labelled[0])
