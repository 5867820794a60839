"""The real window on the silent clock, with a microphone that the test speaks into."""

import random
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QComboBox,
    QDialog,
    QLineEdit,
    QListWidget,
)

from spectilt.app.errors import SpectiltError
from spectilt.app.hardware.devices import DeviceChoice
from spectilt.app.hardware.output import Output
from spectilt.app.measure.advice import STEPS
from spectilt.app.measure.correction import SpeakerCorrection
from spectilt.app.measure.files.measurement_file import read_traces
from spectilt.app.measure.noise_presets import NOISE_PRESETS
from spectilt.app.measure.run import Run
from spectilt.app.measure.session_files import measurement_to_save
from spectilt.app.parameters import Number, parameters_of
from spectilt.app.speakers import Speaker
from spectilt.dsp.curve import Curve
from spectilt.ui.kit.panels import Section
from support.curves import curve_db
from support.disk import read_only
from support.measuring import plug_in_microphone
from support.room import living_room_impulse
from support.window import (  # noqa: F401
    LEFT,
    close_window,
    control,
    dialog_of,
    drag,
    open_window,
    play,
    wait,
    wait_until,
    window,
)


class MeasureWindow:
    def __init__(self, opened):
        opened.show_workspace("measure")
        self.window, self.measure = opened, opened.workspace
        self.session, self.microphone = self.measure.session, plug_in_microphone(opened)
        self._random = np.random.default_rng(0)
        self.session.model.set(mode="analyser", tilt_only=True)  # the quickest fit

    @property
    def step(self):
        return STEPS[self.measure.guide.step]

    def click(self, name):
        self.measure.poll()
        button = control(self.measure, name, QAbstractButton)
        assert button.isEnabled()
        QTest.mouseClick(button, LEFT)
        self.measure.poll()

    def hear(self, seconds, rms=0.05):
        """White noise, which a room of +3 dB/octave would make of pink."""
        self.microphone.waiting.append(rms * self._random.standard_normal((seconds * 48000, 1)))
        self.measure.poll()

    def correct(self):
        while not self.session.active_trace.steady:
            self.hear(2)
        self.click("Correct")
        wait_until(lambda: not self.session.correcting)
        self.measure.poll()

    def drop(self, path):
        self.window.open_file(path)
        self.finish()

    def finish(self):
        """Wait for the files that are being read or written."""
        wait_until(lambda: not (self.window.notices.jobs or self.measure.autosave.busy))
        self.measure.poll()

    def labels(self):
        return [series.label for series in self.measure.plot.series if series.label]


@pytest.fixture
def idle(window):  # noqa: F811
    return MeasureWindow(window)


@pytest.fixture
def reading(idle):
    play(idle.window)
    idle.hear(3)
    return idle


def test_the_guide_leads_from_play_to_music(idle):
    idle.window.shape_model.set(source="input")
    assert (idle.step, idle.microphone.running, idle.window.playing) == ("Play", False, False)
    play(idle.window)
    idle.hear(3)
    assert idle.step == "Listen"
    idle.click("Background")
    idle.hear(5, rms=1e-4)
    idle.hear(8)
    assert idle.step == "Read"
    assert float(idle.measure.result.slope.text().split()[0]) == pytest.approx(3.01, abs=0.1)
    idle.correct()
    assert idle.step == "Correct"
    assert idle.labels() == ["Background", "Predicted", "Live", "Target"]
    curve = idle.session.correction.curve
    idle.click("Measure again")
    assert idle.session.playback.tilt == curve
    idle.click("Export…")
    dialog_of(idle.window).reject()

    active = idle.window.engine.correction
    active.follow(Output("Speakers"))
    idle.click("Use on this output")
    assert active.current.of_speaker(Speaker.LEFT).curve == curve
    assert not idle.session.playback.correction.channels, "Measure plays without it"
    control(idle.window, "Hear music").click()
    assert (idle.window.workspace_name, idle.window.shape_model.values.source) == ("shape", "file")
    assert not (idle.window.playing or idle.microphone.running)


def test_the_guide_doubts_a_correction_without_a_background_or_for_another_target(reading):
    sentence = reading.measure.guide.sentence
    reading.correct()
    assert "Without a background" in sentence.text()
    reading.click("Background")
    reading.hear(5, rms=1e-4)
    reading.hear(8)
    reading.correct()
    assert "prediction" in sentence.text()
    reading.session.model.set(target_db_per_octave=0)
    assert "another target" in sentence.text()
    reading.correct()
    assert "prediction" in sentence.text()


def test_correct_is_lit_only_while_the_guide_asks_for_it(reading):
    def lit():
        return reading.measure.result.correct.property("role") == "primary"

    reading.hear(8)
    assert reading.measure.result.correct.isEnabled() and not lit()  # Background comes first
    reading.correct()
    assert not lit()
    reading.click("Background")
    reading.hear(5, rms=1e-4)
    reading.hear(8)
    assert lit() and "Correct again" in reading.measure.guide.sentence.text()
    reading.correct()
    assert not lit()
    reading.session.model.set(target_db_per_octave=0)
    assert lit()
    reading.click("Drop the correction")
    assert lit()


def test_measuring_the_room_scrolls_to_the_choice_of_plot(reading):
    room = reading.measure.room
    reading.session.model.set(routing="single")
    reading.hear(3)
    reading.click("Hold")
    room.set_folded(False)
    for _ in range(10):  # a layout passes a change up one level at a time
        QApplication.processEvents()
    plot_choice = control(room, "Plot", QComboBox)
    assert plot_choice.visibleRegion().isEmpty()
    room.measure.click()
    wait_until(lambda: plot_choice.visibleRegion().boundingRect() == plot_choice.rect())


def test_a_correction_shortens_the_title_to_leave_room_for_the_legend(reading):
    assert reading.measure.plot.title.endswith("pink noise reads flat")
    reading.correct()
    assert reading.measure.plot.title == "Power per 1/3-octave band"


def test_the_guide_never_asks_for_more_level_where_that_cannot_help(reading):
    reading.session.model.set(**NOISE_PRESETS["subwoofer"][1])
    reading.hear(8)
    assert "Read the level" in reading.measure.guide.sentence.text()
    reading.window.stop()
    reading.session.restart()
    reading.hear(5)
    assert "room alone" in reading.measure.guide.sentence.text()


def test_a_speaker_that_is_not_there_is_named_while_playing(reading):
    reading.session.model.set(routing="single", speaker=8)
    assert "8" in reading.measure.guide.sentence.text()
    assert reading.step == "Play"


def test_naming_an_output_keeps_the_default_inputs_spl_calibration(reading):
    analyser = reading.session.analyser
    analyser.calibrate_spl(94)
    offset_db = analyser.profile.spl_offset_db
    analyser.use_devices(DeviceChoice(host_api="ALSA", output_name="pulse"))
    assert analyser.profile.spl_offset_db == offset_db is not None
    analyser.use_devices(DeviceChoice(host_api="ALSA", input_name="Another"))
    assert analyser.profile.spl_offset_db is None


def test_saving_keeps_the_reading_beside_the_held_traces_but_not_twice(reading):
    def names():
        return [trace.name for trace in measurement_to_save(reading.session, Run()).traces]

    reading.hear(5)
    reading.click("Hold")
    assert names() == ["Trace 1"]
    reading.correct()
    reading.click("Measure again")
    reading.hear(5)
    assert names() == ["Trace 1", "After"]


def test_the_export_key_exports_the_filter_as_it_does_in_shape(reading):
    opened = reading.window
    QTest.keyClick(opened, "e", Qt.KeyboardModifier.ControlModifier)
    assert "no correction to export yet" in opened.notices.messages[-1]
    reading.correct()
    QTest.keyClick(opened, "e", Qt.KeyboardModifier.ControlModifier)
    assert dialog_of(opened).windowTitle() == "Export the filter"


def test_a_stale_correction_is_exported_only_after_a_word(reading):
    reading.correct()
    reading.session.model.set(target_db_per_octave=0)
    reading.click("Export…")
    assert "another target" in reading.window.notices.messages[-1]
    assert not reading.window.findChildren(QDialog)
    control(reading.window, "Export anyway").click()
    assert dialog_of(reading.window).windowTitle() == "Export the filter"


def test_left_and_right_are_exported_together_each_at_its_old_level(reading, monkeypatch):
    exported, session = [], reading.session
    monkeypatch.setattr(reading.window, "export_filter", lambda *given: exported.extend(given))
    curves = {2: Curve(0, bells=[(900, -9, 0.5)]), 1: Curve(-1)}
    for speaker, curve in curves.items():
        before = replace(session.live, speaker=speaker and Speaker(speaker), calibration="UMIK.txt")
        settings = session.settings.correction_values
        session.add_corrections(
            SpeakerCorrection(curve, before, session.target, (40, 9000), settings)
        )
    reading.measure.correction.export()
    channels, comments = exported
    assert [(each.speaker, each.curve) for each in channels] == sorted(curves.items())
    for curve, gain_db, *_ in channels:
        midrange_db = curve_db(
            np.geomspace(200, 4000), 48000, curve.slope_db_per_octave, (), curve.bells
        )
        assert midrange_db.mean() + gain_db == pytest.approx(0, abs=0.1)
    assert comments[1].startswith("Right") and "calibration: UMIK.txt" in comments[1]


def test_the_plot_says_whether_it_is_per_band_or_per_hertz(reading):
    plot = reading.measure.plot

    def rise_db():
        (live,) = (series for series in plot.series if series.label == "Live")
        return live.y[27] - live.y[17]

    assert ("per 1/3-octave band" in plot.title, plot.y_axis.unit) == (True, "dBFS")
    assert rise_db() == pytest.approx(10, abs=0.5)
    reading.session.model.set(scale="hertz")
    assert ("per hertz" in plot.title, plot.y_axis.unit) == (True, "dBFS/Hz")
    assert rise_db() == pytest.approx(0, abs=0.5)


def test_dragging_a_limit_of_the_fit_is_one_undo_step(reading):
    plot = reading.measure.plot
    drag(plot, (plot.x_to_pixel(100), 200), (plot.x_to_pixel(500), 200))
    assert reading.session.settings.fit_low_hz == pytest.approx(500, rel=0.02)
    assert "from 501 Hz" in reading.measure.result.detail.text()
    reading.window.undo()
    assert reading.session.settings.fit_low_hz == 100


def test_traces_are_held_renamed_removed_and_back_at_the_next_start(reading):
    listed = reading.measure.traces.list
    reading.click("Hold")
    QTest.keyClick(reading.window, Qt.Key.Key_H)
    reading.measure.poll()
    listed.setCurrentRow(1)
    listed.editItem(listed.item(1))
    editor = listed.findChild(QLineEdit)
    for letters in "<b>Sofa", " & chair":
        QTest.keyClicks(editor, letters)
        reading.measure.poll()
    QTest.keyClick(editor, Qt.Key.Key_Return)
    wait(0.01)
    reading.measure.poll()
    assert reading.measure.result.heading.text() == "Room slope in “<b>Sofa & chair”"
    QTest.keyClick(listed, Qt.Key.Key_Return)
    listed.setCurrentRow(2)
    QTest.keyClick(listed, Qt.Key.Key_Delete)
    assert "Trace 2" in reading.window.notices.messages[-1]
    reading.window.save_preferences()
    reading.finish()
    later = open_window()
    try:
        restored = [(trace.name, trace.visible) for trace in later.workspace.session.traces]
        assert restored == [("<b>Sofa & chair", False)]
        assert not later.workspace.session.analyser.listening
    finally:
        close_window(later)


def test_an_autosave_that_failed_is_tried_again_though_nothing_has_changed(reading, config_dir):
    reading.click("Hold")
    with read_only():
        reading.window.save_preferences()
        wait_until(lambda: any("keeps trying" in each for each in reading.window.notices.messages))
    wait_until(lambda: not any("keeps trying" in each for each in reading.window.notices.messages))
    assert [trace.name for trace in read_traces(config_dir / "traces.json")] == ["Trace 1"]


def test_saving_exporting_and_opening(reading, tmp_path, monkeypatch):
    files = reading.measure.files
    for name in "room.json", "room.frd", "room.csv", "room.png":
        monkeypatch.setattr(reading.window, "choose_target", lambda *_, n=name: tmp_path / n)
        files.save() if name.endswith("json") else files.export()
        reading.finish()
    shown_db = reading.session.scale.curve(reading.session.live)[1]
    frd = np.loadtxt(tmp_path / "room.frd", comments="*")
    csv = np.loadtxt(tmp_path / "room.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(csv[:, 1], shown_db, atol=0.001)
    response_db = reading.session.scale.response(reading.session.live)[1]
    np.testing.assert_allclose(frd[:, 1], response_db, atol=0.001)
    assert QImage(tmp_path / "room.png").size() == reading.measure.plot.size() * 2
    reading.drop(tmp_path / "room.json")
    np.testing.assert_allclose(
        reading.session.scale.curve(reading.session.active_trace)[1], shown_db, atol=0.001
    )
    assert reading.session.active_trace is not reading.session.live


def test_the_correction_the_background_and_the_corrected_reading_outlive_the_window(reading):
    reading.click("Background")
    reading.hear(5, rms=1e-4)
    reading.hear(8)
    reading.correct()
    reading.click("Measure again")
    reading.hear(8)
    figures = [figure.text() for figure in reading.measure.correction.distances.values()]
    assert "–" not in figures
    reading.window.close()
    wait_until(lambda: not reading.measure.autosave.busy)
    later = open_window()
    try:
        measure, session = later.workspace, later.workspace.session
        assert [figure.text() for figure in measure.correction.distances.values()] == figures
        assert session.correction.curve == reading.session.correction.curve
        assert session.analyser.profile.background and session.live.background
        assert not (later.playing or session.generator.through_correction)
    finally:
        close_window(later)


def test_a_saved_measurement_brings_its_correction_and_its_target(reading, tmp_path, monkeypatch):
    (tmp_path / "house.txt").write_text("20 6\n200 0\n20000 -3\n")
    session = reading.session
    reading.measure.files.open_target(tmp_path / "house.txt")
    reading.finish()
    reading.correct()
    monkeypatch.setattr(reading.window, "choose_target", lambda *_: tmp_path / "room.json")
    reading.measure.files.save()
    reading.finish()
    curve = session.correction.curve
    reading.click("Drop the correction")
    session.file_target = None
    session.model.set(target="flat")
    assert not reading.measure.correction.isVisible()
    reading.drop(tmp_path / "room.json")
    assert (session.correction.curve, session.settings.target) == (curve, "file")
    assert "house" in reading.measure.result.target_name.text()
    assert "Correct again" not in reading.measure.guide.sentence.text()


def test_a_target_is_drawn_with_the_mouse_and_typed(reading):
    plot, session = reading.measure.plot, reading.session
    session.model.set(target="drawn", target_points=[(25, 0), (16000, 0)], plot_range="150")
    (line,) = (series for series in plot.series if series.label == "Target")
    x, y = round(plot.x_to_pixel(500)), round(plot.y_to_pixel(np.interp(500, line.x, line.y)))
    QTest.mouseDClick(plot, LEFT, pos=QPoint(x, y))
    drag(plot, (x, y), (plot.x_to_pixel(2000), plot.y_to_pixel(plot.y_at(y) - 6)))
    assert session.settings.target_points[1] == pytest.approx((2000, -6), rel=0.1)
    reading.window.undo()
    assert session.settings.target_points[1] == pytest.approx((500, 0), abs=6)
    field = reading.measure.options.points
    reading.measure.options.set_folded(False)
    for typed in "2 kHz −1,5 dB; 40 +3;", "40", "40 3":
        field.selectAll()
        field.insert(typed)
        QTest.keyClick(field, Qt.Key.Key_Return)
        assert session.target.at(np.array([40, 2000])) == pytest.approx([3, -1.5])
    assert "target is unchanged" in reading.window.notices.messages[-1]


def test_a_dropped_measurement_is_a_trace_and_never_the_calibration(reading, tmp_path, monkeypatch):
    session = reading.session
    monkeypatch.setattr(reading.window, "choose_target", lambda *_: tmp_path / "own.frd")
    reading.measure.files.export()
    reading.finish()
    slope = session.fit.slope_db_per_octave
    reading.drop(tmp_path / "own.frd")
    assert session.active_trace.imported and session.analyser.profile.calibration is None
    assert session.fit.slope_db_per_octave == pytest.approx(slope, abs=0.03)


def test_a_file_that_could_be_anything_is_asked_about(idle, tmp_path):
    (tmp_path / "levels.txt").write_text("20 -2\n1000 0\n20000 1\n")
    for answer in "Cancel", "Target", "Microphone calibration":
        assert idle.session.analyser.profile.calibration is None
        idle.drop(tmp_path / "levels.txt")
        QTest.mouseClick(control(dialog_of(idle.window), answer), LEFT)
        idle.finish()
        assert (idle.session.settings.target == "file") == (answer != "Cancel")
    assert idle.session.analyser.profile.calibration_name == "levels.txt" and not len(
        idle.session.traces
    )


def test_a_dropped_impulse_response_has_every_plot_and_a_song_goes_to_shape(idle, tmp_path):
    soundfile.write(tmp_path / "room.wav", living_room_impulse(), 48000, "FLOAT")
    idle.drop(tmp_path / "room.wav")
    plot = idle.measure.room_view.plot
    for view in "impulse", "envelope", "magnitude", "phase", "clarity", "reverberation":
        idle.session.model.set(view=view)
        plot.grab()
        values = np.concatenate([series.y for series in plot.series])
        assert np.mean((values >= plot.y_axis.low) & (values <= plot.y_axis.high)) > 0.5, view
    assert float(plot.readout(4000, 0).split("T20")[1].split()[0]) == pytest.approx(0.4, rel=0.05)
    idle.window.choose_target = lambda *_: tmp_path / "saved.wav"
    idle.measure.files.save_impulse_response()
    idle.finish()
    saved = soundfile.read(tmp_path / "saved.wav")[0]
    np.testing.assert_allclose(saved, living_room_impulse(), atol=1e-6)
    idle.session.model.set(tilt_only=False)
    idle.correct()
    assert idle.measure.plot.isVisible() and idle.session.correction.curve.bells
    soundfile.write(tmp_path / "song.wav", np.sin(np.arange(96000) / 9) / 4, 48000)
    idle.drop(tmp_path / "song.wav")
    assert idle.window.workspace_name == "shape"


def test_calibrating_by_a_dropped_file_and_a_typed_level(reading, tmp_path):
    (tmp_path / "mic.TXT").write_text("Sens Factor =-1.2dB\n20 -16.932\n20000 12.966\n")
    reading.drop(tmp_path / "mic.TXT")
    reading.hear(4)
    assert reading.session.fit.slope_db_per_octave == pytest.approx(0, abs=0.1)
    reading.measure.calibration.set_folded(False)
    field = reading.measure.calibration.known_level
    field.setText("75,5 dB SPL")
    QTest.keyClick(field, Qt.Key.Key_Return)
    reading.hear(3)
    assert float(reading.measure.microphone.levels["Slow"].text()) == pytest.approx(75.5, abs=0.4)
    assert reading.measure.microphone.unit.text() == "dB SPL (C)"


def test_clipping_is_said(reading):
    reading.hear(1, rms=1)
    assert reading.measure.microphone.clip.lit
    assert "clips" in reading.measure.guide.sentence.text()


def test_the_level_slider_stops_at_what_fits(idle):
    track = idle.measure.noise.level.track
    for kind, highest_dbfs in ("gaussian", -12), ("periodic", -3):
        idle.session.model.set(kind=kind)
        for _ in range(25):
            QTest.keyClick(track, Qt.Key.Key_Right)
        assert idle.session.settings.level_dbfs == highest_dbfs


def test_the_engine_plays_periodic_noise_until_the_timer_ends(idle):
    idle.session.model.set(kind="periodic", level_dbfs=-3, routing="single", speaker=2)
    blocks = []
    idle.window.transport.ticked.connect(lambda status: blocks.append(status))
    play(idle.window)
    wait_until(lambda: idle.session.generator.crest_factor_db)
    idle.session.model.set(timer_seconds=1)
    wait_until(lambda: not idle.window.playing)
    played = np.concatenate([status.output_block for status in blocks if len(status.output_block)])
    assert not played[:, 0].any()
    assert 0.8 < np.abs(played).max() < 0.95
    assert max(status.limiting_db for status in blocks) == 0
    assert "timer" in idle.window.notices.messages[-1]


def test_without_a_microphone_the_noise_plays_and_that_is_said_once(idle):
    idle.microphone.waiting = [SpectiltError("No microphone.")]
    play(idle.window)
    idle.measure.poll()
    assert "No microphone." in idle.window.notices.messages
    idle.window.notices.dismiss("No microphone.")
    idle.window.stop()
    play(idle.window)
    assert not idle.microphone.running


def test_every_control_has_a_name_and_a_tooltip_and_fits(idle):
    for section in idle.measure.findChildren(Section):
        section.set_folded(False)
    wait(0.05)
    panel = idle.measure.panel
    assert panel.widget().minimumSizeHint().width() <= panel.viewport().width()
    assert idle.window.size().toTuple() == (1024, 640)
    for kind in QAbstractButton, QComboBox, QLineEdit, QListWidget:
        for widget in idle.measure.findChildren(kind):
            assert widget.accessibleName() and widget.toolTip(), widget


def test_a_random_walk_raises_nothing_unexpected_and_never_plays_the_input(idle):
    chance, session = random.Random(3), idle.session
    idle.microphone.sample_rate_hz = 16000
    table = dict(parameters_of(type(session.settings)))
    del table["input_channel"], table["target_points"], table["period"]

    def change_a_setting():
        key, parameter = chance.choice(list(table.items()))
        if isinstance(parameter, Number):
            value = chance.choice([*parameter.limits, parameter.from_position(chance.random())])
        else:
            value = chance.choice(list(getattr(parameter, "options", [True, False])))
        with suppress(ValueError):
            session.model.set(**{key: value})

    names = "Listen", "Background", "Restart", "Hold", "Correct"
    actions = [control(idle.measure, name, QAbstractButton).click for name in names]
    actions += [idle.window.play] * 2 + [idle.window.stop, idle.window.undo]
    actions += [change_a_setting] * 5 + [
        idle.measure.correction.again.click,
        session.prepare_room_analysis,
    ]
    for _ in range(60):
        chance.choice(actions)()
        if idle.microphone.running:
            idle.hear(2, rms=chance.choice([0, 0.05, 0.05, 0.05]))
        idle.measure.repaint()
        assert session.playback.source in ("noise", "loop")
    assert not [message for message in idle.window.notices.messages if "Unexpected" in message]
