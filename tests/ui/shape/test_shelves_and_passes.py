import numpy as np
import pytest
import soundfile
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLabel

from spectilt.app.errors import SpectiltError
from spectilt.app.settings import TABLES
from spectilt.ui.kit.theme import theme
from support.shape import at, shape
from support.window import (
    close_window,
    control,
    dialog_of,
    drag,
    open_window,
    play,
    plotted_db,
    wait_until,
    window,
)

__all__ = ["shape", "window"]


def type_into(slider, text):
    slider.start_typing()
    QTest.keyClicks(slider.field, f"{text}\r")


def has_a_tag(plot):
    corner = round(plot.x_to_pixel(20)) + 15, round(plot.area.top()) + 20
    return plot.grab().toImage().pixelColor(*corner) == theme.colour("accent")


def open_tone(shape, path, channels):
    """3 kHz at −20 dBFS, times each of `channels`."""
    tone = 0.1 * np.sin(np.arange(48000) * 2 * np.pi / 16)
    soundfile.write(path, np.outer(tone, channels), 48000)
    shape.open_file(path)


def test_a_shelf_and_a_pass_are_added_typed_plotted_and_undone(shape):
    parts, model = shape.plot.panel, shape.model
    shape.plot.add("low_shelves")
    for slider, text in zip(parts.boxes, ["400", "6", "0.7"], strict=True):
        type_into(slider, text)
    shape.plot.add("high_pass")
    type_into(parts.boxes[0], "60")
    QTest.keyClick(parts.boxes[1].field, Qt.Key.Key_Up)
    type_into(parts.boxes[1], "20")
    assert (model.values.low_shelves, model.values.high_pass) == (((400, 6, 0.7),), ((60, 18),))
    assert not parts.boxes[2].isVisible() and not shape.parts.can_add("high_pass")
    shape.parts.select(None)
    assert plotted_db(shape.plot, 30) == pytest.approx(6 - 18.1, abs=0.5)
    assert plotted_db(shape.plot, 130) == pytest.approx(5.9, abs=0.4)
    model.switch_slot()
    shape.model.set(high_pass=None)
    model.switch_slot()
    assert model.values.high_pass == ((60, 18),)
    while model.can_undo:
        model.undo()
    assert model.values.low_shelves == model.values.high_pass == ()


def test_a_dragged_shelf_follows_the_pointer_and_a_pass_keeps_its_slope(shape):
    plot = shape.plot
    shape.model.set(high_shelves=[(5000, 0, 0.7)], high_pass=(50, 24))

    drag(plot, at(plot, 5000, 0), at(plot, 5000, 5))
    assert shape.response().gain_db_at(20000) == pytest.approx(5, abs=0.3)
    drag(plot, at(plot, 50, -3), at(plot, 100, 12))
    assert shape.model.values.high_pass == (pytest.approx((100, 24), rel=0.03),)


def test_bells_and_shelves_share_their_twenty_places(shape):
    shape.model.set(bells=[(100, 0, 1)] * 19)
    shape.parts.add("high_shelves")
    can_add = {field for field in TABLES if shape.parts.can_add(field)}
    assert can_add == {"bends", "high_pass", "low_pass"}
    with pytest.raises(SpectiltError, match="at most 20 bells and shelves"):
        shape.parts.add("bells")


def test_a_knob_steps_through_the_slopes_of_a_pass(shape):
    midi, slopes = shape.context.remote.midi, []
    shape.model.set(low_pass=(9000, 6))
    midi.learn("shape", "low_pass.1.db_per_octave")
    for knob in range(128):
        midi.receive([[0xB0, 21, knob]])
        slopes.append(shape.model.values.low_pass[0].db_per_octave)
    assert list(dict.fromkeys(slopes)) == [6, 12, 18, 24, 30, 36, 42, 48]


def test_only_the_chosen_half_is_filtered_as_it_plays(shape, tmp_path):
    open_tone(shape, tmp_path / "side.wav", [1, -1])
    shape.model.set(auto_gain=False, low_pass=(3000, 24))
    play(shape.context)
    meter = shape.context.bar.meter
    for half, expected_dbfs in ("Side", -23.01), ("Mid", -20):
        control(shape, f"Apply to: {half}").click()
        wait_until(lambda db=expected_dbfs: abs(meter.rms_dbfs.max() - db) < 0.05)
        assert has_a_tag(shape.plot)
    control(shape, "Apply to: Both").click()
    assert not has_a_tag(shape.plot)


def test_a_mono_file_an_export_and_a_render_say_that_they_have_no_side(shape, tmp_path):
    def said():
        return [each for each in shape.context.notices.messages if "two channels" in each]

    shape.model.set(apply_to="side")
    open_tone(shape, tmp_path / "mono.wav", [1])
    wait_until(lambda: said() and "the file is mono" in said()[0])
    shape.render_file()
    assert "the file is mono" in dialog_of(shape.context).problem.text()
    dialog_of(shape.context).reject()
    open_tone(shape, tmp_path / "stereo.wav", [1, 0.5])
    wait_until(lambda: not said())
    shape._export()
    texts = [each.text() for each in dialog_of(shape.context).findChildren(QLabel)]
    assert any("cannot hold mid/side" in text for text in texts)


def test_they_come_back_at_the_next_start(window):
    window.shape.model.set(low_shelves=[(105, 5.5, 0.7)], low_pass=(9000, 48), apply_to="mid")
    window.shape.model.switch_slot()
    window.shape.model.set(high_pass=(30, 6))
    slots = window.shape.model.values, window.shape.model.other_slot
    window.close()
    again = open_window()
    try:
        assert (again.shape.model.values, again.shape.model.other_slot) == slots
    finally:
        close_window(again)
