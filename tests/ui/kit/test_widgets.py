import numpy as np
import pytest
from PySide6.QtGui import QColor, QTextDocumentFragment

from spectilt.ui.kit.meters import LevelMeter
from spectilt.ui.kit.text import clock_time, tooltip
from spectilt.ui.kit.theme import PALETTES
from support.window import application


@pytest.fixture(autouse=True)
def qt():
    application()


def luminance(colour):
    channels = np.array(QColor(colour).getRgbF()[:3])
    linear = np.where(channels <= 0.04045, channels / 12.92, ((channels + 0.055) / 1.055) ** 2.4)
    return linear @ (0.2126, 0.7152, 0.0722)


def contrast(one, other):
    darker, lighter = sorted((luminance(one), luminance(other)))
    return (lighter + 0.05) / (darker + 0.05)


@pytest.mark.parametrize("colours", PALETTES.values(), ids=PALETTES)
def test_text_and_series_stand_out_from_their_ground(colours):
    for ink in colours.text, colours.muted, colours.accent, colours.warning, colours.danger:
        assert min(contrast(ink, colours.window), contrast(ink, colours.plot)) >= 4.5, ink
    assert contrast(colours.on_accent, colours.accent) >= 4.5
    assert min(contrast(ink, colours.plot) for ink in colours.series) >= 3


def test_a_tooltip_shows_markup_as_it_is():
    name = '<img src="x"> & <b>bold'
    assert QTextDocumentFragment.fromHtml(tooltip(name)).toPlainText() == name


def test_times_read_like_a_clock():
    assert [clock_time(s) for s in (0, 187.9, 3787)] == ["0:00", "3:07", "1:03:07"]


def test_a_full_scale_sine_reads_zero_on_the_meter():
    meter, sine = LevelMeter("Output"), np.sin(np.arange(480000) * 0.1)
    meter.feed(np.column_stack([sine, sine / 10]), 48000)
    assert meter.rms_dbfs == pytest.approx([0, -20], abs=0.01)
    assert meter.peak_dbfs == pytest.approx([0, -20], abs=0.01)
