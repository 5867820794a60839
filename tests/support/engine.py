"""The real engine in this process, whose child process plays on a private server."""

import os
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np
import soundfile

from spectilt.app.errors import SpectiltError
from spectilt.app.hardware.devices import DeviceChoice
from spectilt.app.live.engine import Engine
from spectilt.app.live.status import PlaybackStatus
from spectilt.app.notices import NoticeQueue
from spectilt.app.playback.parameters import PlaybackParameters
from support.servers import wait_until

# Long buffers: a test machine's scheduler is not what is under test.
STEADY = DeviceChoice(sample_rate_hz=48000, block_frames=4096)


@dataclass(frozen=True, eq=False)
class Outcome(PlaybackStatus):
    """A status with the notices that came with it. If it `failed`, the last one says why."""

    notices: tuple[str, ...] = ()
    failed: bool = False


class TestEngine(Engine):
    __test__ = False

    def __init__(self):
        self._queue, self.notices = NoticeQueue(), []
        super().__init__(self._queue)

    def start(self, **options):
        self.prepare().result()
        super().start(**options)

    def play(self, **parameters):
        self.set_playback(PlaybackParameters(**parameters))
        self.start()
        self.wait()

    def poll(self, **options):
        try:
            status = super().poll(**options)
        except SpectiltError as error:
            return Outcome(notices=(*self._queue.take_messages(), str(error)), failed=True)
        return Outcome(**vars(status), notices=tuple(self._queue.take_messages()))

    def run(self, seconds):
        """Poll for so long, or until it stops. Returns the last status."""
        end = time.monotonic() + seconds
        while True:
            status = self.poll()
            self.notices += status.notices
            if time.monotonic() > end or not status.playing:
                return status
            time.sleep(0.02)


def using(env):
    """Child processes that start meanwhile get this environment."""
    return mock.patch.dict(os.environ, env, clear=True)


@contextmanager
def engine_on(server, choice=STEADY):
    with using(server.env):
        engine = TestEngine()
        try:
            engine.configure(choice)
            yield engine
            engine.stop()
            engine.wait()
        finally:
            engine.close()
            wait_until(lambda: not audio_processes(os.getpid()), "the end of the children")


def write_tone(path, seconds, rate_hz=48000, hz=100):
    time = np.arange(round(seconds * rate_hz)) / rate_hz
    soundfile.write(path, 0.25 * np.sin(2 * np.pi * hz * time), rate_hz, "FLOAT")
    return path


def audio_processes(parent_id):
    """The ids of the running processes that this one has started for its devices."""
    return [each for each in children_of(parent_id) if is_audio_process(each)]


def children_of(parent_id):
    lists = Path(f"/proc/{parent_id}/task").glob("*/children")
    return [int(word) for path in lists for word in _read(path).split()]


def is_audio_process(process_id):
    return b"child_process" in _read(Path(f"/proc/{process_id}/cmdline"))


def _read(path):
    try:
        return path.read_bytes()
    except OSError:  # it has just ended
        return b""
