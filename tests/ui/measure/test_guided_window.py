"""The guided run's part of the window, on the silent clock."""

from pathlib import Path

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton

from spectilt.app.correction.correction import ChannelCorrection, Correction
from spectilt.app.hardware.output import Output
from spectilt.app.measure.guided.procedure import Phase
from spectilt.app.speakers import Speaker
from support.measuring import plug_in_microphone
from support.window import LEFT, control, dialog_of, wait_until, window  # noqa: F401

SAMPLE = Path(__file__).parents[2] / "compatibility" / "measurement-3.json"


@pytest.fixture
def measure(window):  # noqa: F811
    window.show_workspace("measure")
    wait_until(lambda: window.engine.ready, 300)
    window.workspace.poll()
    return window.workspace


@pytest.fixture
def finished(measure):
    measure.context.open_file(SAMPLE)
    wait_until(lambda: measure.procedure.system)
    measure.context.engine.correction.follow(measure.procedure.run.output)
    measure.poll()
    return measure


def click(parent, name):
    QTest.mouseClick(control(parent, name, QAbstractButton), LEFT)


def test_the_sound_waits_for_the_background_and_stop_ends_it(measure):
    opened, procedure = measure.context, measure.procedure
    microphone, blocks = plug_in_microphone(opened), []
    opened.transport.ticked.connect(lambda status: blocks.append(status.output_block))
    click(measure, "Measure seat 1")
    QTest.keyClick(opened, Qt.Key.Key_L)
    QTest.keyClick(opened, Qt.Key.Key_Space)
    assert procedure.busy and measure.session.settings.mode == "guided"
    assert "background" in measure.guided.bar.sentence.text() and not opened.playing
    microphone.waiting.append([[0.0]] * 6 * 48000)
    wait_until(lambda: procedure.phase is Phase.PLAYING and any(each.any() for each in blocks))
    assert not any(each[:, 1:].any() for each in blocks), "the left speaker plays alone"
    QTest.keyClick(opened, Qt.Key.Key_Space)
    assert not (procedure.busy or opened.playing or microphone.running)
    QTest.keyClick(opened, Qt.Key.Key_Space)
    wait_until(lambda: measure.session.generator.playing)
    assert measure.session.settings.mode == "analyser" and not measure.playback().muted
    click(measure, "Mode: Guided run")
    assert not (opened.playing or microphone.running)


def test_a_result_goes_to_its_own_output_and_to_an_export(finished, monkeypatch):
    opened, exported = finished.context, []
    active, old = opened.engine.correction, Correction("Old", {None: ChannelCorrection(gain_db=-3)})
    active.assign(old)
    click(finished, "Use on this output")
    assert active.current.of_speaker(Speaker.LEFT).delay_ms == 3.5
    assert active.current.of_speaker(Speaker.REAR_LEFT).inverted
    assert finished.guided.bar.button.text() == "Hear music"
    click(opened, "Put it back")
    assert active.current == old
    monkeypatch.setattr(opened, "export_filter", lambda curves, _: exported.extend(curves))
    click(finished, "Export…")
    assert [(c.speaker.key, c.delay_ms, c.inverted) for c in exported] == [
        ("left", 3.5, False),
        ("rear-left", 0, True),
    ]
    active.follow(Output("headphones"))
    finished.poll()
    assert "“Desk”" in finished.guided.bar.sentence.text()
    assert not finished.guided.bar.button.isEnabled()


def test_no_result_shows_or_is_exported_while_a_seat_is_to_be_done_again(finished):
    opened = finished.context
    click(finished, "Do the rear left at seat 1 again")
    assert control(finished, "Delay of the rear left").text() == "–"
    QTest.keyClick(opened, "e", Qt.KeyboardModifier.ControlModifier)
    assert "Measure seat 1" in opened.notices.messages[-1]
    click(finished, "Do the rear left at seat 1 again")
    assert control(finished, "Delay of the rear left").text() == "+3.50 ms"
    click(finished, "Start again")
    assert not finished.procedure.run.measurements
    click(opened, "Put it back")
    QTest.keyClick(opened, "e", Qt.KeyboardModifier.ControlModifier)
    assert dialog_of(opened).windowTitle() == "Export the filter"
