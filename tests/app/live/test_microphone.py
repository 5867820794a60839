import os
import signal
import time
from contextlib import contextmanager

import pytest

from spectilt.app.errors import SpectiltError
from spectilt.app.hardware.devices import DeviceChoice
from spectilt.app.live import microphone as module
from spectilt.app.notices import NoticeQueue
from support.engine import audio_processes, using, write_tone
from support.servers import PipeWire, wait_until

pytestmark = pytest.mark.audio


@contextmanager
def listening(server, notices=None):
    with using(server.env):
        microphone = module.Microphone(
            DeviceChoice(input_name="Monitor of Microphone"), notices or NoticeQueue()
        )
        microphone.start()
        try:
            wait_until(lambda: len(microphone.read()), "the first frames")
            yield microphone
        finally:
            microphone.stop()


def test_it_hears_but_sends_nothing_on_and_is_never_swapped(sound_server, tmp_path):
    with sound_server.record() as recording, listening(sound_server) as microphone:
        sound_server.play(write_tone(tmp_path / "tone.wav", 0.3))
        time.sleep(0.2)
        assert microphone.read().max() == pytest.approx(0.25, abs=0.001)
        sound_server.unplug("microphone")  # upon which the server offers another source
        with pytest.raises(SpectiltError, match="has stopped"):
            wait_until(lambda: microphone.read() is None, "the end", seconds=2)
    assert not recording.samples.any()


def test_the_notice_of_a_silent_input_ends_once_it_hears(pipewire, tmp_path):
    queue, notices = NoticeQueue(), []
    queue.on_post = lambda: notices.extend(queue.take())
    with listening(pipewire, queue) as microphone:
        wait_until(lambda: not microphone.read().any() and notices, "the notice")
        assert "exact zeros" in notices[0].message and notices[0].holds()
        pipewire.play(write_tone(tmp_path / "tone.wav", 0.3))
        wait_until(lambda: microphone.read().any(), "the tone")
        assert not notices[0].holds()


def test_frames_that_nobody_read_in_time_are_counted(pipewire, monkeypatch):
    monkeypatch.setattr(module, "_RING_SECONDS", 0.2)
    with listening(pipewire) as microphone:
        assert microphone.lost_frames == 0
        wait_until(lambda: microphone.lost_frames > 4800, "the ring to overflow")


def test_frames_that_pipewires_plug_in_drops_without_a_word_are_counted():
    with PipeWire("pipewire") as server, listening(server) as microphone:

        def lost_in(seconds):
            before = microphone.lost_frames
            for _ in range(round(seconds / 0.025)):
                time.sleep(0.025)
                microphone.read()
            return microphone.lost_frames - before

        # A pause of the test machine loses frames too.
        wait_until(lambda: lost_in(1.2) == 0, "a time without loss")
        (child,) = audio_processes(os.getpid())
        os.kill(child, signal.SIGSTOP)
        time.sleep(0.4)
        os.kill(child, signal.SIGCONT)
        assert lost_in(2) > 9600
