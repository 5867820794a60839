import os

import numpy as np
import pytest
import soundfile
from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLineEdit, QPushButton
from scipy.signal import sosfilt

from spectilt.app.settings import Settings
from spectilt.app.shape.spectrum import SmoothedSpectrum
from spectilt.app.stored import presets
from spectilt.dsp import design
from support.shape import at
from support.window import (
    LEFT,
    close_window,
    control,
    dialog_of,
    drag,
    open_window,
    play,
    plotted_db,
    wait,
    wait_until,
    window,
)

__all__ = ["window"]

RATE_HZ = 48000


@pytest.fixture
def shape(window):
    return window.shape


@pytest.fixture
def song(tmp_path):
    path = tmp_path / ("song & dance.wav" if os.name == "nt" else "<b>song & dance.wav")
    soundfile.write(path, 0.02 * np.random.default_rng(1).normal(size=(4 * RATE_HZ, 2)), RATE_HZ)
    return path


def drop(shape, path):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path))])
    actions = Qt.DropAction.MoveAction | Qt.DropAction.CopyAction
    event = QDropEvent(QPointF(), actions, data, LEFT, Qt.KeyboardModifier.ShiftModifier)
    shape.context.dropEvent(event)
    assert event.dropAction() == Qt.DropAction.CopyAction


def test_white_noise_reads_flat_per_hertz_and_the_plot_says_which_it_shows(shape):
    spectrum = SmoothedSpectrum(RATE_HZ)
    spectrum.feed(np.random.default_rng(2).normal(size=(RATE_HZ, 2)))
    treble = spectrum.hz > 2000
    expected_dbfs = 10 * np.log10(2 / (RATE_HZ / 2))
    assert spectrum.levels_dbfs("hertz")[treble] == pytest.approx(expected_dbfs, abs=1)
    assert shape.plot.right_axis.unit == "Level per hertz (dB)"
    shape.view.set(spectrum="band")
    assert shape.plot.right_axis.unit == "Level per band (dB)"


@pytest.mark.parametrize("edges", ["shelf", "exact"])
@pytest.mark.parametrize("hz", [100, 6000])
def test_the_dragged_curve_stays_under_the_pointer(shape, edges, hz):
    shape.model.set(edges=edges, low_hz=60)
    before, plot = shape.model.values, shape.plot
    drag(plot, at(plot, hz, plotted_db(plot, hz)), at(plot, hz, 6))
    plot.pointer = None  # or the cursor's dot would hide the curve
    assert plotted_db(plot, hz) == pytest.approx(6, abs=0.5)
    shape.model.undo()
    assert shape.model.values == before


def test_the_edges_and_the_pivot_are_dragged_and_reset(shape):
    plot, model = shape.plot, shape.model
    drag(plot, at(plot, 20, -30), at(plot, 200, -30))
    drag(plot, at(plot, 20000, 30), at(plot, 5000, 30))
    drag(plot, at(plot, 1000, 0), at(plot, 500, 20))
    assert (*model.values.band_hz, model.values.pivot_hz) == pytest.approx(
        (200, 5000, 500), rel=0.02
    )
    assert model.values.alpha == -0.5
    drag(plot, at(plot, model.values.low_hz, -30), at(plot, 20000, -30))
    assert model.values.low_hz < model.values.high_hz
    for click in QTest.mouseClick, QTest.mouseDClick:
        click(plot, LEFT, pos=QPoint(*at(plot, model.values.pivot_hz, 0)))
    assert model.values.pivot_hz == 1000


def test_tab_reaches_every_control_and_enter_presses_it(shape):
    reached = set()
    for _ in range(60):
        QTest.keyClick(shape.context.focusWidget(), Qt.Key.Key_Tab)
        reached.add(shape.context.focusWidget().accessibleName())
    assert reached >= {
        "Preset",
        "Compare: A",
        "Bypass",
        "Slope",
        "Level",
        "Pivot",
        "Display",
        "Play",
    }
    shape.bypass.setFocus()
    QTest.keyClick(shape.bypass, Qt.Key.Key_Return)
    assert shape.model.values.bypass


def test_the_cursor_reads_the_curve(shape):
    QTest.mouseMove(shape.plot, QPoint(*at(shape.plot, 250, 30)))
    assert shape.plot.readout(250, 30) == "250 Hz   +6.0 dB   −45°"


def test_the_slider_widens_for_a_steep_slope_and_narrowing_leaves_the_sound_alone(shape):
    shape.model.set(slope_db_per_octave=-12)
    assert shape.slope.span.buttons["±18"].isChecked()
    assert shape.slope.slider.track.parameter.span == pytest.approx((-18.06, 18.06), abs=0.01)
    shape.slope.span.buttons["±6"].click()
    shape.model.set(pivot_hz=500)
    assert (shape.model.values.slope_db_per_octave, shape.view.values.wide) == (-12, False)


def test_bypass_and_the_slots_show_on_the_plot(shape):
    QTest.keyClick(shape, "/")
    assert shape.slots.buttons["B"].isChecked()
    shape.model.set(slope_db_per_octave=2)
    assert plotted_db(shape.plot, 250) == pytest.approx(-4, abs=0.3)
    shape.slots.buttons["A"].click()
    assert plotted_db(shape.plot, 250) == pytest.approx(6, abs=0.3)
    QTest.keyClick(shape, "b", Qt.KeyboardModifier.ControlModifier)
    assert plotted_db(shape.plot, 250) == pytest.approx(0, abs=0.3)


def test_the_plot_follows_the_lfo_while_it_plays(shape):
    shape.model.set(slope_db_per_octave=0, lfo_depth_db_per_octave=4, lfo_rate_hz=2)
    play(shape.context)
    wait_until(lambda: plotted_db(shape.plot, 250) > 6)
    wait_until(lambda: plotted_db(shape.plot, 250) < -6)
    shape.context.stop()
    assert plotted_db(shape.plot, 250) == pytest.approx(0, abs=0.3)


def test_a_dropped_file_is_loaded_in_silence_and_sought_on_its_waveform(shape, song):
    drop(shape, song)
    waveform = shape.strip.waveform
    assert (shape.model.values.source, shape.context.playing) == ("file", False)
    assert shape.strip.name.text() == song.name
    QTest.mouseClick(waveform, LEFT, pos=QPoint(round(0.8 * waveform.width()), 10))
    assert shape.strip.time.text == "0:03 / 0:04"
    control(shape, "Loop").click()
    play(shape.context)
    wait_until(lambda: not shape.context.playing)
    assert shape.context.bar.play.text() == "Play"


def test_the_loudness_of_the_source_is_shown_whatever_the_gain(shape, tmp_path):
    """A stereo sine near 1 kHz reads its peak level in LUFS."""
    sine = 0.1 * np.sin(2 * np.pi * 1000 / RATE_HZ * np.arange(RATE_HZ))
    soundfile.write(tmp_path / "sine.wav", np.c_[sine, sine], RATE_HZ)
    drop(shape, tmp_path / "sine.wav")
    shape.model.set(gain_db=-10)
    play(shape.context)
    wait_until(lambda: shape.panel.input_loudness.text == "−20.0 LUFS · −20.0 dBTP")
    shape.context.stop()
    assert "∞" in shape.panel.input_loudness.text


def test_a_file_that_is_not_audio_is_explained_and_the_old_one_stays(shape, song, tmp_path):
    drop(shape, song)
    (tmp_path / "notes.wav").write_text("These are words, and there are enough of them.")
    drop(shape, tmp_path / "notes.wav")
    assert "notes.wav" in shape.context.notices.messages[-1]
    assert shape.context.engine.player.path == song
    drop(shape, song)
    assert shape.context.notices.messages == []


def test_play_without_a_file_says_what_to_do(shape):
    shape.model.set(source="file")
    shape.context.play()
    wait_until(lambda: shape.context.notices.messages, seconds=300)
    assert "drop one" in shape.context.notices.messages[-1]
    assert not shape.context.playing


def test_rendering_applies_the_settings(shape, song, tmp_path, monkeypatch):
    target = tmp_path / "tilted.wav"
    monkeypatch.setattr(shape.context, "choose_target", lambda *_: target)
    drop(shape, song)
    parts = {"bends": [(2000, 1)], "bells": [(63, -6, 4)]}
    shape.model.set(slope_db_per_octave=-2, auto_gain=False, gain_db=-3, mute=True, **parts)
    shape.render_file()
    control(dialog_of(shape.context), "Render…").click()
    wait_until(lambda: shape.context.notices.messages, seconds=300)
    expected = sosfilt(design(-2, **parts).sos, soundfile.read(song)[0], axis=0) * 10 ** (-3 / 20)
    np.testing.assert_allclose(soundfile.read(target)[0], expected, atol=1e-4)


def test_a_preset_is_saved_replaced_loaded_and_deleted(shape):
    picker, name = shape.presets, "<i>Rock & roll"

    def save(button):
        dialog = picker.ask_to_save()
        control(dialog, "Preset name", QLineEdit).setText(name)
        assert control(dialog, "Save", QPushButton).text() == button
        control(dialog, "Save", QPushButton).click()

    assert picker.button.shown == ("Pink", "")
    shape.model.set(slope_db_per_octave=1)
    assert picker.button.shown == ("Pink", "changed")
    save("Save")
    shape.model.set(slope_db_per_octave=1.5)
    save("Replace")
    assert presets.find_preset(name).values["slope_db_per_octave"] == 1.5
    picker.step(1)
    assert picker.button.shown == ("Flat", "")
    picker.menu.aboutToShow.emit()
    entries = {each.text(): each for each in picker.menu.actions()}
    assert list(entries)[:6] == ["Flat", "Music", "Noise", "Effects", "Standards", "Yours"]
    (entry,) = entries["Yours"].menu().actions()
    assert entry.text() == "<i>Rock && roll"
    entry.trigger()
    assert (picker.button.shown, shape.model.values.slope_db_per_octave) == ((name, ""), 1.5)
    control(picker.ask_to_delete(picker.current), "Delete").click()
    assert presets.user_preset(name) is None


def test_a_preset_without_a_name_is_refused_in_the_dialog(shape):
    control(shape.presets.ask_to_save(), "Save", QPushButton).click()
    assert "Give the preset a name" in dialog_of(shape).problem.text()


def test_a_dropped_preset_is_loaded(shape):
    drop(shape, presets.find_preset("Brown").path)
    assert (shape.model.values.alpha, shape.model.values.source) == (-1, "noise")


def test_a_preset_does_not_raise_the_gain_unasked_while_it_plays(shape, song):
    loud, opened = presets.save_preset("Loud", Settings(2.0, auto_gain=False)), shape.context
    drop(shape, song)
    shape.model.set(gain_db=-20)
    play(opened)
    shape.presets.load(loud)
    assert shape.model.values.slope_db_per_octave == 2
    assert shape.model.values.gain_db <= -20
    shape.model.undo()
    assert not any("held back" in message for message in opened.notices.messages)
    shape.model.redo()
    wait_until(lambda: any(b.isVisible() for b in opened.notices.findChildren(QPushButton)))
    control(opened, "Use its gain", QPushButton).click()
    assert loud.matches(shape.model.values)


def test_a_first_song_starts_flat_and_a_later_one_keeps_the_tilt(shape, song):
    drop(shape, song)
    assert (shape.model.values.slope_db_per_octave, shape.model.can_undo) == (0, False)
    shape.model.set(source="noise", **presets.find_preset("Pink").values)
    drop(shape, song)
    assert shape.model.values.alpha == -0.5


def test_music_has_a_view_of_its_own_and_both_come_back(shape, song):
    shape.view.set(range_db="18")
    drop(shape, song)
    assert (shape.plot.y_axis.high, shape.view.values.spectrum) == (9, "music")
    assert "brown" not in shape.slope.slider.track.marks.values()
    shape.view.set(spectrum="band")
    shape.context.save_preferences()
    later = open_window()
    try:
        assert (later.shape.plot.y_axis.high, later.shape.view.values.spectrum) == (9, "band")
        later.shape_model.set(source="noise")
        assert (later.shape.plot.y_axis.high, later.shape.view.values.spectrum) == (18, "hertz")
    finally:
        close_window(later)


def test_the_range_widens_for_a_loaded_curve_only_and_returns_to_the_chosen_one(shape, song):
    drop(shape, song)
    shape.model.set(slope_db_per_octave=-3)
    assert shape.plot.y_axis.high == 9
    shape.presets.load(presets.find_preset("Brown"))  # 28 dB at 40 Hz
    assert shape.plot.y_axis.high == 36
    assert shape.save_state().music_view.range_db == "9"
    shape.model.undo()
    assert shape.plot.y_axis.high == 18
    shape.model.undo()
    assert shape.plot.y_axis.high == 9
    shape.view.set(range_db="18")
    shape.presets.load(presets.find_preset("Warm"))
    assert shape.plot.y_axis.high == 18


def test_stepping_past_a_steep_preset_does_not_leave_the_slider_coarse(shape, song):
    drop(shape, song)
    shape.presets.load(presets.Preset("Steep", {"slope_db_per_octave": -12.0}))
    assert shape.view.values.wide and not shape.save_state().music_view.wide
    shape.presets.load(presets.find_preset("Warm"))
    assert not shape.view.values.wide
    shape.slope.span.buttons["±18"].click()
    shape.model.undo()
    shape.model.redo()
    assert shape.view.values.wide


def test_a_short_drag_tilts_music_gently_and_a_reset_makes_it_flat(shape, song):
    drop(shape, song)
    wait(0.05)
    x, y = at(shape.plot, 1500, 0)
    drag(shape.plot, (x, y), (x, y - 30))
    assert 0.3 < shape.model.values.slope_db_per_octave < 0.7
    QTest.mouseDClick(shape.slope.slider.track, LEFT)
    assert shape.model.values.slope_db_per_octave == 0


def test_the_slider_is_fine_for_music_until_more_is_asked_for(shape, song):
    drop(shape, song)
    track = shape.slope.slider.track
    assert (track.parameter.span, track.marks[0]) == ((-1.5, 1.5), "flat")
    shape.model.set(bells=[(300, 2, 1)])
    assert track.marks[0] == "0"
    shape.model.set(slope_db_per_octave=2)
    assert (track.parameter.span[1], shape.plot.y_axis.high) == (pytest.approx(6.02, abs=0.01), 9)
    shape.presets.load(presets.find_preset("Flat"))
    assert (track.parameter.span, track.marks[0]) == ((-1.5, 1.5), "flat")
    control(shape, "Slope span: ±6").click()
    shape.presets.load(presets.find_preset("Warm"))
    assert track.parameter.span[1] > 6


def test_the_scale_holds_still_and_a_label_says_where_the_curve_has_gone(shape, song):
    drop(shape, song)
    plot, beside_the_peak = shape.plot, QPoint(50, 12)
    shape.model.begin_gesture()  # as a drag of Match's amount does
    shape.presets.load(presets.Preset("Tall", {"bells": ((300, 14, 20),)}))
    shape.model.end_gesture()
    plot.grab()
    assert plot.y_axis.high == 9
    QTest.mouseClick(plot, LEFT, pos=QPoint(*at(plot, 300, 9)) + beside_the_peak)
    assert plot.y_axis.high == 18
    plot.grab()
    QTest.mouseDClick(plot, LEFT, pos=QPoint(*at(plot, 300, 18)) + beside_the_peak)
    assert len(shape.model.values.bells) == 1  # a second click on the label adds nothing


def test_the_spectrum_is_calm_and_still_shows_a_cut_soon():
    spectrum, random, levels = SmoothedSpectrum(RATE_HZ), np.random.default_rng(3), []
    for frame in range(330):  # 30 a second, with a beat that is 12 dB louder twice a second
        gain = (4 if frame % 15 < 3 else 1) * (1 if frame < 210 else 0.1)
        spectrum.feed(gain * random.normal(size=(RATE_HZ // 30, 2)))
        levels.append(spectrum.levels_dbfs("music")[spectrum.hz.searchsorted(3000)])
    assert np.ptp(levels[150:210]) < 1
    assert levels[-1] == pytest.approx(levels[209] - 20, abs=1.5)


def test_letters_on_the_slope_slider_type_a_colour_and_never_keep_the_sound_from_stopping(shape):
    def type_keys(text):
        for key in text:
            QTest.keyClick(shape.context.focusWidget(), key)

    before = shape.model.values
    type_keys("brown\r")
    assert shape.model.values == before.changed(slope_db_per_octave="brown")
    play(shape.context)
    type_keys("am ")
    assert (shape.model.slot, shape.model.values.mute, shape.context.playing) == ("A", True, False)


def test_the_offer_of_a_gain_stays_in_shape(shape, song):
    drop(shape, song)
    shape.presets.load(presets.save_preset("Loud", Settings(0.0, gain_db=24)))
    notices = shape.context.notices
    assert notices.messages == ["This would be about 24 dB louder, so its gain is held back."]
    shape.context.show_workspace("learn")
    assert notices.messages == []
    shape.context.show_workspace("shape")
    assert len(notices.messages) == 1


def test_both_slots_come_back(shape):
    shape.model.set(slope_db_per_octave=1, bells=[(63, -6, 4)])
    shape.model.switch_slot()
    shape.model.set(slope_db_per_octave=4, bells=[], bends=[(200, 1)])
    shape.context.save_preferences()
    later = open_window()
    try:
        assert later.shape.slots.buttons["B"].isChecked()
        assert later.shape_model.values.slope_db_per_octave == 4
        assert later.shape_model.values.bends == ((200, 1),)
        later.shape_model.switch_slot()
        assert later.shape_model.values.bells == ((63, -6, 4),)
        assert later.shape_model.values.slope_db_per_octave == 1
    finally:
        close_window(later)
