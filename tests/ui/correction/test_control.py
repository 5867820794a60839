"""The correction in the real window, on a made-up sound system."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QDialog, QLabel

from spectilt.app.correction import store
from spectilt.app.correction.correction import ALL, ChannelCorrection, Correction
from spectilt.app.hardware.devices import DeviceChoice
from spectilt.app.hardware.output import Output
from spectilt.app.speakers import Speaker
from spectilt.app.stored.presets import find_preset
from spectilt.app.task import Task
from support.devices import FakeDevice, fake_devices
from support.window import (
    LEFT,
    close_window,
    control,
    dialog_of,
    open_window,
    play,
    wait,
    wait_until,
)

SPEAKERS, HEADPHONES = Output("Speakers"), Output("Headphones")
PROFILE = "Preamp: -6 dB\nFilter 1: ON PK Fc 1000 Hz Gain 6 dB Q 1\nFilter 2: ON NO Fc 50 Hz\n"
QUIET = Correction("Quiet", {ALL: ChannelCorrection(gain_db=-20)})


@pytest.fixture
def window(monkeypatch):
    fake_devices(monkeypatch, [FakeDevice("Speakers"), FakeDevice("Headphones")])
    opened = open_window()
    wait_until(lambda: opened.engine.correction.output == SPEAKERS)
    yield opened
    close_window(opened)


def dropped(window, path, text=PROFILE):
    path.write_text(text)
    window.open_file(path)
    wait_until(lambda: any(each.isVisible() for each in window.findChildren(QDialog)))
    return dialog_of(window)


def levels_db(window):
    blocks = []
    wait(0.3)
    window.transport.ticked.connect(take := lambda status: blocks.append(status.output_block))
    wait_until(lambda: sum(map(len, blocks)) > 9600)
    window.transport.ticked.disconnect(take)
    return 20 * np.log10(np.concatenate(blocks).std(axis=0))


def test_a_dropped_profile_stays_with_its_output_whatever_happens_to_the_curve(window, tmp_path):
    button, model = window.correction.button, window.shape_model
    settings = model.values
    assert button.shown == ("No correction", "") and not window.correction.power.isEnabled()
    dialog = dropped(window, tmp_path / "Cans ParametricEQ.txt")
    assert any("line 3" in words.text() for words in dialog.findChildren(QLabel))
    control(dialog, "Correct the output").click()
    assert button.shown == ("Cans", "") and model.values == settings
    [line] = window.shape.plot.extra_series
    assert max(line.y) == pytest.approx(6, abs=0.01)

    correction = window.engine.correction.current
    model.load_preset(find_preset("Warm"))
    model.switch_slot()
    model.set(bypass=True)
    window.undo()
    assert window.engine.correction.current == correction == store.read_correction(SPEAKERS)

    window.use_devices(DeviceChoice(output_name="Headphones"))
    wait_until(lambda: button.shown == ("No correction", ""))
    assert not window.shape.plot.extra_series
    window.use_devices(DeviceChoice())
    wait_until(lambda: button.shown == ("Cans", ""))
    window.correction.power.click()
    assert button.shown == ("Cans", "off") and not store.read_correction(SPEAKERS).enabled


def test_a_profile_finds_its_output_while_a_later_search_runs(window, monkeypatch, tmp_path):
    (path := tmp_path / "Cans.txt").write_text(PROFILE)
    window.use_devices(DeviceChoice(output_name="Headphones"))
    window.open_file(path)
    slow = Task("search", lambda task: task.sleep(20))
    monkeypatch.setattr(window.engine.driver, "ask", lambda *_: slow)
    window.correction.look_for_output()
    wait_until(lambda: window.findChildren(QDialog))
    control(dialog_of(window), "Correct the output").click()
    slow.cancel()
    assert store.read_correction(HEADPHONES) and not store.read_correction(SPEAKERS)


def test_a_dropped_profile_can_be_the_curve_or_one_speakers_correction(window, tmp_path):
    control(dropped(window, tmp_path / "a.txt"), "Use as the curve").click()
    values = window.shape_model.values
    assert (values.bells, values.gain_db) == (((1000, 6, 1),), -6)
    assert window.engine.correction.current is None
    window.correction.assign(QUIET)
    dialog = dropped(window, tmp_path / "b.txt")
    dialog.speaker.show_choice(Speaker.RIGHT)
    control(dialog, "Correct the output").click()
    channels = store.read_correction(SPEAKERS).on(window.engine.channel_map)
    assert [each.gain_db for each in channels.values()] == [-20, -6]
    control(window, "Put it back").click()
    assert store.read_correction(SPEAKERS) == QUIET


def test_a_file_is_opened_at_the_rate_of_the_output_that_the_desktop_has_now(
    window, tmp_path, monkeypatch
):
    fake_devices(monkeypatch, [FakeDevice("Headphones", rates_hz=(96000,))])
    dialog = dropped(window, tmp_path / "a.txt", "Filter: ON PK Fc 9000 Hz Gain 6 dB BW Oct 1")
    assert any("made for a rate of 96 kHz" in each.text() for each in dialog.findChildren(QLabel))


def test_the_speakers_on_offer_are_those_of_the_output_that_the_desktop_has_now(
    window, tmp_path, monkeypatch
):
    wait_until(lambda: window.engine.ready, seconds=300)
    fake_devices(monkeypatch, [FakeDevice("Earpiece", outputs=1, rates_hz=(16000,))])
    dialog = dropped(window, tmp_path / "a.txt")
    assert dialog.speaker.count() == 2  # all, and the only one
    assert window.engine.sample_rate_hz == 16000


def test_an_edit_is_heard_at_once_and_kept_only_by_save(window):
    play(window)
    plain_db = levels_db(window)
    for button, kept_db in ("Cancel", 0), ("Save", -30):
        window.correction.edit_action.trigger()
        dialog = dialog_of(window)
        dialog.speaker.chosen.emit(Speaker.RIGHT)
        dialog.model.set(gain_db=-30)
        assert levels_db(window) - plain_db == pytest.approx([0, -30], abs=2)
        control(dialog, button).click()
        stored = store.read_correction(SPEAKERS) or Correction()
        assert stored.of_speaker(Speaker.RIGHT).gain_db == kept_db
        assert (window.engine.correction.current or Correction()) == stored


def test_the_editor_stays_with_its_output_when_the_sound_moves(window):
    window.correction.edit_action.trigger()
    dialog = dialog_of(window)
    window.use_devices(DeviceChoice(output_name="Headphones"))
    wait_until(lambda: window.engine.correction.output == HEADPHONES)
    at = QPoint(round(dialog.plot.x_to_pixel(300)), round(dialog.plot.y_to_pixel(6)))
    QTest.mouseClick(dialog.plot, LEFT, Qt.KeyboardModifier.NoModifier, at)
    QTest.mouseDClick(dialog.plot, LEFT, Qt.KeyboardModifier.NoModifier, at)
    QTest.mouseRelease(dialog.plot, LEFT, Qt.KeyboardModifier.NoModifier, at)
    assert window.engine.correction.current is None
    control(dialog, "Save").click()
    [bell] = store.read_correction(SPEAKERS).channels[ALL].curve.bells
    assert bell.frequency_hz == pytest.approx(300, rel=0.02)
    assert window.engine.correction.current is store.read_correction(HEADPHONES) is None


def test_measure_plays_without_it_and_says_so(window):
    window.show_workspace("measure")
    play(window)
    plain_db = levels_db(window)
    window.correction.assign(QUIET)
    assert window.correction.button.shown == ("Quiet", "off here")
    assert levels_db(window) == pytest.approx(plain_db, abs=3)
