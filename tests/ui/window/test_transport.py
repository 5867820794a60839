"""The window with devices that take their time, as real ones do."""

import signal

import numpy as np
import pytest
import soundfile

from support.engine import using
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


def test_stop_ends_a_recording_only_after_the_fade(window, tmp_path):
    window.transport.start_recording(tmp_path / "take.wav")
    play(window)
    wait_until(lambda: window.engine.recorder.seconds > 0.4)
    window.stop()
    wait_until(lambda: "is saved" in "".join(window.notices.messages))
    take = soundfile.read(tmp_path / "take.wav")[0]
    assert take.std() > 0.03 and np.abs(take[-48:]).max() == 0
    assert not window.bar.record.isChecked()
