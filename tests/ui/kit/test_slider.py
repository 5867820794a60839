import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from spectilt.app.model import Model
from spectilt.app.settings import Settings
from spectilt.ui.kit.controls import Dropdown
from spectilt.ui.kit.panels import Section, SidePanel
from spectilt.ui.kit.slider import ValueSlider
from support.window import LEFT, application, close_window, drag, turn_wheel, wait, wait_until

SHIFT = Qt.KeyboardModifier.ShiftModifier
SLOPE = "slope_db_per_octave"


def make(key=SLOPE, **options):
    application()
    slider = ValueSlider(Model(Settings(slope_db_per_octave=0.0)), key, **options)
    slider.resize(418, 50)  # leaves the track 400 pixels to travel
    slider.show()
    return slider


def type_into(slider, text, key=Qt.Key.Key_Return):
    slider.field.selectAll()
    slider.field.insert(text)
    QTest.keyClick(slider.field, key)


def undo_steps(model):
    steps = 0
    while model.can_undo:
        model.undo()
        steps += 1
    return steps


def test_a_drag_follows_the_pointer_and_is_one_undo_step():
    slider = make()
    drag(slider.track, (209, 10), (309, 10))
    assert slider.track.number == 3.01
    assert slider.field.text() == "+3.01 dB/oct"
    assert undo_steps(slider.model) == 1
    assert slider.field.text() == "0.00 dB/oct"


def test_shift_drags_ten_times_finer():
    slider = make()
    drag(slider.track, (209, 10), (309, 10), modifier=SHIFT)
    assert slider.track.number == 0.3


def test_the_handle_snaps_to_a_mark_exactly():
    slider = make(marks={-3.0103: "pink"})
    drag(slider.track, (209, 10), (111, 10))
    assert slider.track.number == -3.0103


def test_a_log_track_has_the_geometric_mean_in_its_middle():
    slider = make("pivot_hz")
    QTest.mouseClick(slider.track, LEFT, pos=QPoint(209, 10))
    wait_until(lambda: slider.track.number == 632)


def test_a_double_click_resets_without_passing_through_the_clicked_level():
    slider, levels = make("level_dbfs"), []
    slider.model.set(level_dbfs=-50)
    slider.model.observe(lambda values: levels.append(values.level_dbfs))
    QTest.mouseClick(slider.track, LEFT, pos=QPoint(408, 10))
    QTest.mouseDClick(slider.track, LEFT, pos=QPoint(408, 10))
    wait(0.3)
    assert levels == [-50, -20]


def test_turns_of_the_wheel_are_one_step_and_a_touchpad_adds_up():
    slider = make()
    for angle in 120, 120, 40, 40, 40:
        turn_wheel(slider.track, angle)
    assert slider.track.number == pytest.approx(0.3)
    assert undo_steps(slider.model) == 1


def test_scrolling_a_panel_changes_no_control_that_passes_under_the_pointer():
    slider = make("level_dbfs")
    edges, before = Dropdown.bound(slider.model, "edges"), slider.model.values
    section = Section("Tall", slider, edges)
    section.setMinimumHeight(2000)
    panel = SidePanel(section)
    panel.show()
    positions = []
    for under in panel.viewport(), slider.track, slider.field, edges:
        turn_wheel(under, -120)
        positions.append(panel.verticalScrollBar().value())
    assert slider.model.values == before
    assert 0 < positions[0] < positions[1] < positions[2] < positions[3]
    wait(0.9)
    turn_wheel(slider.track, -120)
    assert slider.model.values.level_dbfs < before.level_dbfs
    close_window(panel)


def test_keys_nudge_and_stay_within_the_span():
    slider = make("gain_db")
    QTest.keyClick(slider.track, Qt.Key.Key_Left)
    assert slider.track.number == -0.5
    for _ in range(8):
        QTest.keyClick(slider.track, Qt.Key.Key_PageUp)
    assert slider.track.number == 24
    QTest.keyClick(slider.track, Qt.Key.Key_Delete)
    assert slider.track.number == 0


@pytest.mark.parametrize(
    ("key", "typed", "value"),
    [
        ("pivot_hz", "2k", 2000),
        ("pivot_hz", "1.5 kHz", 1500),
        (SLOPE, "-4,5", -4.5),
        (SLOPE, "−3 dB/oct", -3),
        (SLOPE, "PINK", -3.0103),
    ],
)
def test_typed_values_are_understood(key, typed, value):
    slider = make(key)
    type_into(slider, typed)
    assert slider.track.number == pytest.approx(value, abs=1e-4)


@pytest.mark.parametrize("typed", ["loud", "99", "", "nan"])
def test_what_cannot_be_used_changes_nothing(typed):
    slider = make()
    type_into(slider, typed)
    assert (slider.track.number, slider.field.text()) == (0, "0.00 dB/oct")


def test_escape_drops_what_was_typed_and_enter_alone_does_not_round_the_value():
    slider = make()
    slider.model.set(slope_db_per_octave=1.23456)
    type_into(slider, "5", Qt.Key.Key_Escape)
    QTest.keyClick(slider.field, Qt.Key.Key_Return)
    assert slider.track.number == 1.23456


def test_assistive_software_can_read_and_move_it():
    slider = make("gain_db")
    assert (slider.track.accessibleName(), slider.track.value()) == ("Gain", 500)
    slider.track.setValue(750)
    assert slider.track.number == 12
