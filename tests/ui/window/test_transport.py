"""The window with devices that take their time, as real ones do."""

import errno
import signal
import threading

import numpy as np
import pytest
import soundfile

from spectilt.app.files.reader import AudioReader
from spectilt.app.live import recorder
from spectilt.app.live.engine import TransportState
from spectilt.app.task import Task
from support.engine import using, write_tone
from support.window import close_window, control, dialog_of, open_window, play, wait, wait_until

pytestmark = pytest.mark.audio


@pytest.fixture
def window(pulse):
    with using(pulse.env):
        opened = open_window()
        wait_until(lambda: opened.engine.ready, seconds=300)
        yield opened
        close_window(opened)


def test_nothing_in_the_window_waits_for_a_frozen_server(window, pulse):
    pulse.process.send_signal(signal.SIGSTOP)
    try:
        window.play()
        first_try = window.engine._stream.opened
        window.stop()
        window.choose_devices()
        dialog = dialog_of(window)
        control(dialog, "Rescan").click()
        wait(0.2)
        assert not (first_try.done() or dialog.lists["output_name"].isEnabled())
    finally:
        pulse.process.send_signal(signal.SIGCONT)
    wait_until(lambda: dialog.lists["output_name"].currentText() == "System default (Speaker)")
    assert not window.playing and window.notices.messages == []


@pytest.fixture
def disk(monkeypatch):
    """While this event is clear, all tasks hang in their files. Waiting for one fails the test."""
    works = threading.Event()
    works.set()

    def hanging(function):
        def call(*arguments):
            if threading.current_thread() is not threading.main_thread():
                assert works.wait(60)
            return function(*arguments)

        return call

    def wait_for_task(task, seconds=None, wait=Task.wait):
        on_the_window = threading.current_thread() is threading.main_thread()
        assert task.done() or not on_the_window, f"the window waits for {task.name}"
        return wait(task, seconds)

    with monkeypatch.context() as patch:
        patch.setattr(AudioReader, "read", hanging(AudioReader.read))
        patch.setattr(recorder.samples, "pack", hanging(recorder.samples.pack))
        patch.setattr(Task, "wait", wait_for_task)
        yield works
        works.set()


def test_nothing_in_the_window_waits_for_a_disk_that_hangs(window, disk, tmp_path):
    peaks, player = [], window.engine.player
    window.transport.ticked.connect(lambda status: peaks.append(status.output_block.max(initial=0)))
    disk.clear()
    window.open_file(write_tone(tmp_path / "tone.wav", 20))
    window.play()
    wait_until(window.engine._stream.opened.done)
    wait(0.2)
    assert window.engine.state is TransportState.OPENING
    disk.set()
    wait_until(lambda: any(peaks))

    disk.clear()
    window.transport.start_recording(tmp_path / "take.wav")
    wait(0.3)
    player.seek(5)
    window.open_file(tmp_path / "tone.wav")
    player.seek(10)
    wait_until(lambda: not any(peaks[-10:]))
    window.transport.stop_recording()
    assert window.playing and player.position_seconds == 10
    disk.set()
    wait_until(lambda: peaks[-1] > 0.2 and "is saved" in "".join(window.notices.messages))
    assert player.position_seconds > 10


def test_a_file_that_has_gone_stops_the_sound_and_says_so_each_time(window, tmp_path):
    window.open_file(write_tone(tmp_path / "tone.wav", 1))
    wait_until(lambda: not window.engine.player.scanning)
    (tmp_path / "tone.wav").unlink()
    for _ in range(2):
        window.play()
        assert window.notices.messages == []
        wait_until(lambda: not window.playing)
        (message,) = window.notices.messages
        assert "tone.wav" in message and window.bar.play.text() == "Play"


def test_a_take_that_fails_lets_go_of_record_and_the_sound_goes_on(window, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(recorder.samples, "pack", refuse)
    play(window)
    window.transport._ticks.stop()  # so that the take's end is seen before the engine is polled
    window.transport.start_recording(tmp_path / "take.wav")
    wait_until(lambda: "No space left" in "".join(window.notices.messages))
    assert window.playing and not window.bar.record.isChecked()
    assert not (tmp_path / "take.wav").exists()


def test_stop_ends_a_recording_only_after_the_fade(window, tmp_path):
    window.transport.start_recording(tmp_path / "take.wav")
    play(window)
    wait_until(lambda: window.engine.recorder.seconds > 0.4)
    window.stop()
    wait_until(lambda: "is saved" in "".join(window.notices.messages))
    take = soundfile.read(tmp_path / "take.wav")[0]
    assert take.std() > 0.03 and np.abs(take[-48:]).max() == 0
    assert not window.bar.record.isChecked()
