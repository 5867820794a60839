import socket

import numpy as np
import pytest
import soundfile
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QContextMenuEvent, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QMenu

from spectilt.app.errors import SpectiltError
from spectilt.app.shape.parts import Part
from spectilt.ui.window.remote import OscChoice
from support.osc import bundle, message
from support.window import LEFT, control, drag, play, plotted_db, wait_until, window

__all__ = ["window"]

CTRL = Qt.KeyboardModifier.ControlModifier


@pytest.fixture
def shape(window):
    window.shape.model.load(window.shape.model.values.changed(slope_db_per_octave=0))
    return window.shape


def at(plot, hz, db):
    return round(plot.x_to_pixel(hz)), round(plot.y_to_pixel(db))


def double_click(plot, hz, db):
    QTest.mouseDClick(plot, LEFT, pos=QPoint(*at(plot, hz, db)))
    QTest.mouseRelease(plot, LEFT, pos=QPoint(*at(plot, hz, db)))


def press(shape, *keys, modifier=Qt.KeyboardModifier.NoModifier):
    for key in keys:
        QTest.keyClick(shape.context.focusWidget(), key, modifier)


def test_a_bend_is_added_dragged_and_removed_with_the_mouse(shape):
    plot, model = shape.plot, shape.model
    assert shape.panel.parts.folded
    double_click(plot, 4000, 20)
    assert (model.values.bends, model.values.alpha) == ((), -0.5)
    model.undo()
    double_click(plot, 4000, 0)
    assert model.values.bends == (pytest.approx((4000, 0), rel=0.02),)
    assert not shape.panel.parts.folded
    drag(plot, at(plot, 4000, 0), at(plot, 2000, -6))
    ((hz, change),) = model.values.bends
    assert (hz, change) == pytest.approx((2000, -3), rel=0.06)
    assert model.values.slope_db_per_octave == 0
    plot.pointer = None
    assert plotted_db(plot, 10000) == pytest.approx(change * 2.19, abs=0.4)
    double_click(plot, hz, change * 0.34)
    assert model.values.bends == ()
    for bends in 1, 1, 0:
        model.undo()
        assert len(model.values.bends) == bends
    assert shape.parts.selected is None


def test_a_bend_below_the_pivot_also_rises_with_the_pointer(shape):
    shape.model.set(bends=[(100, 0)])
    drag(shape.plot, at(shape.plot, 100, 0), at(shape.plot, 100, 9))
    assert shape.response().gain_db_at(100) == pytest.approx(9, abs=0.4)


def test_ctrl_click_adds_a_bell_under_the_pointer_and_the_wheel_sets_its_q(shape):
    plot, model = shape.plot, shape.model
    model.set(slope_db_per_octave=-3)
    drag(plot, at(plot, 100, 0), at(plot, 200, -6), modifier=CTRL)
    assert model.values.bells[0].frequency_hz == pytest.approx(200, rel=0.02)
    assert model.values.bells[0].gain_db == pytest.approx(-16, abs=0.5)
    nothing = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase
    wheel = QWheelEvent(QPointF(), QPointF(), QPoint(), QPoint(0, 720), *nothing, False)
    QApplication.sendEvent(plot, wheel)
    assert (model.values.bells[0].q, model.values.slope_db_per_octave) == (2, -3)
    assert plot.readout(0, 0).endswith("Q 2.00")
    model.undo()
    model.undo()  # under the pointer, which must then read the curve again
    assert model.values.bells == ()
    assert plot.readout(1000, 0).startswith("1 kHz")


def test_the_keyboard_alone_adds_moves_types_and_removes_them(shape):
    model, key = shape.model, Qt.Key
    press(shape, "k", "l", modifier=CTRL)
    assert (model.values.bends, model.values.bells) == (((200, 0),), ((4000, 0, 1),))
    press(shape, *[key.Key_Left] * 12, key.Key_Down, *[key.Key_PageUp] * 6)
    assert model.values.bells == (pytest.approx((2000, -0.5, 2)),)
    press(shape, key.Key_Return, *"63\r", key.Key_Tab, *"-6\r")
    assert model.values.bells == (pytest.approx((63, -6, 2)),)
    press(shape, "j", modifier=CTRL)
    press(shape, key.Key_Up, key.Key_PageUp)
    assert model.values.bends == ((200, 0.1),)
    press(shape, key.Key_Delete, key.Key_Right)  # the slope then has the keys again
    assert (model.values.bends, len(model.values.bells)) == ((), 1)
    assert model.values.slope_db_per_octave == 0.1


def test_the_panel_and_the_menu_add_them_up_to_the_limit(shape):
    shape.panel.parts.set_folded(False)
    for _ in range(7):
        shape.panel.parts.add_actions["bends"].trigger()
    assert len({bend.frequency_hz for bend in shape.model.values.bends}) == 6
    assert not shape.panel.parts.add_actions["bends"].isEnabled()
    with pytest.raises(SpectiltError, match="at most 6 bends"):
        shape.parts.add("bends")
    point = QPoint(*at(shape.plot, 500, 20))
    QApplication.sendEvent(
        shape.plot, QContextMenuEvent(QContextMenuEvent.Reason.Mouse, point, point)
    )
    menu = shape.plot.findChild(QMenu)
    next(each for each in menu.actions() if each.text() == "Add a bell here").trigger()
    menu.close()
    assert shape.panel.parts.heading.summary == "7 in use"
    control(shape, "Remove").click()
    assert shape.panel.parts.heading.summary == "6 in use"
    assert shape.model.values.bells == ()


def test_the_selected_part_is_drawn_alone_and_the_other_slot_has_its_own(shape):
    shape.model.switch_slot()
    shape.model.set(slope_db_per_octave=-3, bells=[(63, -6, 4), (250, 9, 1)])
    shape.parts.select(Part("bells", 2))
    assert plotted_db(shape.plot, 280) == pytest.approx(5.5 + 8.5, abs=0.4)
    (alone,) = (series for series in shape.plot.series if series.label == "Bell 2")
    assert (min(alone.y), max(alone.y)) == pytest.approx((0, 9), abs=0.05)
    shape.model.switch_slot()
    assert (shape.model.values.bells, shape.parts.selected) == ((), None)
    assert plotted_db(shape.plot, 280) == pytest.approx(0, abs=0.3)


def test_what_is_played_is_the_curve_that_is_plotted(shape, tmp_path):
    soundfile.write(tmp_path / "sine.wav", 0.1 * np.sin(np.arange(48000) * 2 * np.pi / 16), 48000)
    shape.open_file(tmp_path / "sine.wav")
    shape.model.set(auto_gain=False, bends=[(2000, -3)], bells=[(3000, -6, 4)])
    expected_db = -5 * np.log10((9 + 4) / (1 + 4) * (1 + 400) / (9 + 400)) - 6
    assert shape.response().gain_db_at(3000) == pytest.approx(expected_db, abs=0.05)
    play(shape.context)
    meter = shape.context.bar.meter
    wait_until(lambda: abs(meter.rms_dbfs.max() + 20 - expected_db) < 0.05)
    shape.bypass.click()
    wait_until(lambda: abs(meter.rms_dbfs.max() + 20) < 0.05)


def test_a_knob_keeps_to_its_bell_when_another_is_selected(shape):
    remote, gain = shape.context.remote, shape.panel.parts.sliders[1]
    shape.model.set(bells=[(63, 0, 4), (250, 0, 1)])
    shape.parts.select(Part("bells", 2))
    remote.midi.learn("shape", gain.key)
    remote.midi.receive([[0xB0, 21, 64]])
    shape.parts.select(Part("bells", 1))
    remote.midi.receive([[0xB0, 21, 32]])
    assert (shape.model.values.bells, gain.note.text()) == (((63, 0, 4), (250, -12, 1)), "")
    shape.parts.select(Part("bells", 2))
    assert (gain.field.text(), gain.note.text()) == ("−12.0 dB", "CC 21")


def test_osc_adds_and_removes_them(shape):
    remote = shape.context.remote
    remote.use_osc(OscChoice(enabled=True, port=0))
    bell = message("/spectilt/bell/1/frequency", "f", 63), message("/spectilt/bell/1/gain", "i", -6)
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.sendto(bundle(*bell), ("127.0.0.1", remote.osc.port))
        wait_until(lambda: shape.model.values.bells == ((63, -6, 1),))
        sender.sendto(message("/spectilt/bells", "i", 0), ("127.0.0.1", remote.osc.port))
        wait_until(lambda: shape.model.values.bells == ())
