import socket

import numpy as np
import pytest
import soundfile
from PySide6.QtCore import QPoint, QRect, Qt
from PySide6.QtGui import QContextMenuEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QMenu

from spectilt.app.errors import SpectiltError
from spectilt.app.shape.parts import Part
from spectilt.ui.kit.theme import theme
from spectilt.ui.shape.handles import colour_of
from spectilt.ui.window.remote import OscChoice
from support.osc import bundle, message
from support.shape import at, shape
from support.window import (
    LEFT,
    close_window,
    control,
    drag,
    open_window,
    play,
    turn_wheel,
    wait,
    wait_until,
    window,
)

__all__ = ["shape", "window"]

CTRL = Qt.KeyboardModifier.ControlModifier


def double_click(plot, hz, db):
    QTest.mouseClick(plot, LEFT, pos=QPoint(*at(plot, hz, db)))
    QTest.mouseDClick(plot, LEFT, pos=QPoint(*at(plot, hz, db)))
    QTest.mouseRelease(plot, LEFT, pos=QPoint(*at(plot, hz, db)))


def press(shape, *keys, modifier=Qt.KeyboardModifier.NoModifier):
    for key in keys:
        QTest.keyClick(shape.context.focusWidget(), key, modifier)


def choose_type(shape, words):
    chooser = control(shape, "Filter type")
    chooser.activated.emit(chooser.findText(words))


def has_ink(plot, hz, db, colour):
    """Whether a pixel near there leans from the plot's own colour towards `colour`."""
    picture, (x, y) = plot.grab().toImage(), at(plot, hz, db)
    ground, ink = (np.array(theme.colour(each).getRgb()[:3]) for each in ("plot", colour))
    seen = np.array([picture.pixelColor(x, y + dy).getRgb()[:3] for dy in range(-2, 3)]) - ground
    lengths = np.linalg.norm(seen, axis=1)
    alike = seen @ (ink - ground) > 0.98 * lengths * np.linalg.norm(ink - ground)
    return bool((alike & (lengths > 50)).any())


@pytest.mark.parametrize(
    ("hz", "db", "field", "row"),
    [
        (20, 20, "high_pass", (20, 12)),
        (50, 9, "low_shelves", (50, 9, 0.707)),
        (300, 0, "bells", (300, 0, 1)),
        (1000, 0, "bells", (1000, 0, 1)),
        (4000, -20, "bells", (4000, -20, 1)),
        (12000, -9, "high_shelves", (12000, -9, 0.707)),
        (19000, 20, "low_pass", (19000, 12)),
    ],
)
def test_a_double_click_adds_what_suits_the_place_and_leaves_the_slope(shape, hz, db, field, row):
    shape.model.set(slope_db_per_octave=0.2)
    double_click(shape.plot, hz, db)
    assert getattr(shape.model.values, field) == (pytest.approx(row, rel=0.02, abs=0.15),)
    assert (shape.model.values.slope_db_per_octave, shape.parts.selected) == (0.2, (field, 1))


def test_a_double_click_that_would_be_a_leap_in_level_is_held_back(shape):
    shape.model.set(source="input", auto_gain=False)
    shape.view.set(range_db="36")
    double_click(shape.plot, 2000, 24)
    assert shape.model.values.gain_db < -10


@pytest.mark.parametrize("field", ["bends", "bells", "low_shelves", "high_shelves"])
def test_a_handle_stays_under_the_pointer_and_the_others_stay_put(shape, field):
    plot, model = shape.plot, shape.model
    model.set(slope_db_per_octave=-2, bells=[(400, 15, 0.3)], low_pass=(9000, 12))
    part = shape.parts.add(field, 150)
    before, handles = model.values, plot.handles.points
    start = plot.handles.points[part].toPoint().toTuple()
    drag(plot, start, end := at(plot, 3000, -5))
    assert part.row_in(model.values)[:2] == pytest.approx((3000, -5), rel=0.05)
    moved = plot.handles.points
    assert moved.pop(part).toTuple() == pytest.approx(end, abs=1)
    assert moved.items() <= handles.items()
    double_click(plot, *part.place_in(model.values))
    assert len(shape.parts.numbers) == 2 and not plot.panel.isVisible()
    model.undo()
    model.undo()
    assert model.values == before


def test_a_shaky_click_selects_and_changes_nothing(shape):
    shape.model.set(bells=[(400, 12, 1)])
    before = shape.model.values
    for (x, y), selected in (at(shape.plot, 400, 12), ("bells", 1)), (at(shape.plot, 90, -9), None):
        drag(shape.plot, (x, y), (x + 1, y + 2))
        assert (shape.model.values, shape.parts.selected) == (before, selected)


def test_ctrl_click_adds_a_bell_under_the_pointer_and_the_wheel_sets_its_q(shape):
    plot, model = shape.plot, shape.model
    model.set(slope_db_per_octave=-3)
    drag(plot, at(plot, 40, 0), at(plot, 200, -6), modifier=CTRL)
    assert model.values.bells[0][:2] == pytest.approx((200, -6), rel=0.04)
    turn_wheel(plot, 720)
    assert (model.values.bells[0].q, model.values.slope_db_per_octave) == (2, -3)
    choose_type(shape, "High-pass")
    for _ in range(8):  # as a touchpad does
        turn_wheel(plot, 30)
    assert model.values.high_pass[0].db_per_octave == 24


def test_tab_goes_to_the_next_number(shape):
    press(shape, "l", modifier=CTRL)
    press(shape, *"\r8800\t3\t2\r")
    assert shape.model.values.bells == ((8800, 3, 2),)
    press(shape, Qt.Key.Key_Up)  # the handle has the keys again
    assert shape.model.values.bells == ((8800, 3.5, 2),)
    press(shape, *"2k\tloud\t\t", Qt.Key.Key_Down, Qt.Key.Key_Down, *"\t\r")
    assert shape.model.values.high_shelves == ((2000, 3.5, 0.707, False),)
    press(shape, *"\t\r")
    assert not shape.parts.numbers and shape.slope.slider.track.hasFocus()


def test_the_keyboard_alone_adds_moves_and_removes_them(shape):
    model, key = shape.model, Qt.Key
    press(shape, "k", "l", modifier=CTRL)
    assert (model.values.bends, model.values.bells) == (((200, 0),), ((4000, 0, 1),))
    press(shape, *[key.Key_Left] * 12, key.Key_Down, *[key.Key_PageUp] * 6)
    assert model.values.bells == (pytest.approx((2000, -0.5, 2)),)
    press(shape, "j", modifier=CTRL)
    press(shape, key.Key_Up, key.Key_PageUp)
    assert model.values.bends == ((200, 0.1),)
    press(shape, key.Key_Delete, key.Key_Right)  # the slope then has the keys again
    assert (model.values.bends, len(model.values.bells)) == ((), 1)
    assert model.values.slope_db_per_octave == 0.1


def test_no_key_has_two_commands(shape):
    actions = [*shape.actions(), *shape.context.actions()]
    keys = [key.toString() for action in actions for key in action.shortcuts()]
    assert len(keys) == len(set(keys))
    press(shape, "l", "u", modifier=CTRL)
    assert shape.model.values.bells == ((200, 0, 1, False),)


def test_the_menus_add_them_up_to_the_limit(shape):
    for _ in range(7):
        shape.add_menu.aboutToShow.emit()
        shape.add_menu.actions()[-1].trigger()
    assert len({bend.frequency_hz for bend in shape.model.values.bends}) == 6
    assert not shape.add_menu.actions()[-1].isEnabled()
    with pytest.raises(SpectiltError, match="at most 6 bends"):
        shape.parts.add("bends")
    point = QPoint(*at(shape.plot, 500, 20))
    QApplication.sendEvent(
        shape.plot, QContextMenuEvent(QContextMenuEvent.Reason.Mouse, point, point)
    )
    menu = shape.plot.findChild(QMenu)
    next(each for each in menu.actions() if each.text() == "Add a bell here").trigger()
    menu.close()
    assert len(shape.model.values.bells) == 1
    assert control(shape, "Filter type").findText("Bend") == -1
    control(shape, "Remove filter").click()
    assert shape.model.values.bells == ()


def test_each_filter_has_its_own_curve_in_its_own_colour(shape):
    shape.model.set(bells=[(250, 18, 1), (500, -18, 1)], bends=[(600, 6)])
    for selected in None, Part("bells", 1):
        shape.parts.select(selected)
        assert has_ink(shape.plot, 125, 6.3, colour_of(1))
        assert has_ink(shape.plot, 1100, -5.3, colour_of(2))
        assert has_ink(shape.plot, 6000, 20, colour_of(3))
    shape.parts.switch(Part("bells", 2))
    assert not has_ink(shape.plot, 1100, -5.3, colour_of(2))


def test_the_panel_is_beside_its_handle_and_whole_wherever_that_is(shape):
    plot = shape.plot
    shape.parts.add("bells")
    for hz in 5, 20, 300, 20000:
        for db in -24, -8, 0, 24:
            shape.view.set(range_db="18")
            shape.model.set(bells=[(hz, db, 1)])
            wait(0)
            handle, box = plot.handles.points[Part("bells", 1)].toPoint(), plot.panel.geometry()
            assert plot.area.toRect().contains(box)
            assert not box.adjusted(-12, -12, 12, 12).contains(handle)
            assert box.adjusted(-30, -30, 30, 30).contains(handle)


def test_off_is_kept_by_undo_the_slots_and_a_restart(shape):
    model, off = shape.model, ((250, 12, 1, False),)
    model.set(bells=[(250, 12, 1)])
    model.copy_to_other_slot()
    shape.parts.select_next()
    control(shape, "Filter on").click()
    assert (model.values.bells, shape.playback().noise.bells) == (off, ())
    for act in model.undo, model.redo, model.switch_slot, model.switch_slot:
        was_on = control(shape, "Filter on").isChecked()
        act()
        assert control(shape, "Filter on").isChecked() != was_on
        assert shape.response().gain_db_at(250) == pytest.approx(0 if was_on else 12, abs=0.01)
    shape.context.save_preferences()
    later = open_window()
    try:
        assert (later.shape_model.values.bells, later.notices.messages) == (off, [])
    finally:
        close_window(later)


def test_switching_off_a_deep_cut_does_not_raise_the_level(shape):
    shape.model.set(source="input", auto_gain=False, low_pass=(60, 48))
    shape.model.set(gain_db=12)
    shape.parts.switch(Part("low_pass", 1))
    assert shape.model.values.gain_db <= 3


def test_a_notice_covers_neither_the_plot_nor_the_side_panel(shape):
    window = shape.context

    def place(widget):
        return QRect(widget.mapTo(window, QPoint()), widget.size())

    wait_until(lambda: window.engine.ready and not window.notices.jobs, seconds=300)
    plot, panel = place(shape.plot), place(shape.panel)
    window.notify("A long sentence. " * 9, remedy=("Mend it", lambda: None))
    wait(0.05)
    assert place(shape.plot) == plot and not place(window.notices).intersects(plot)
    assert not place(window.notices).intersects(place(shape.panel))
    control(window.notices, "Dismiss").click()
    wait(0.05)
    assert place(shape.panel) == panel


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
    remote, gain = shape.context.remote, shape.plot.panel.boxes[1]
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
