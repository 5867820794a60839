"""A measuring session with simulated speakers, room, microphone and clock."""

import itertools
import time

import numpy as np

from spectilt.app.measure.session import MeasureSession
from spectilt.app.notices import NoticeQueue
from spectilt.dsp import Noise, Tilt
from support.room import RATE_HZ, tilted_room

BLOCK_FRAMES = 12000


class FakeMicrophone:
    """Gives whatever is put into `waiting`, or raises it."""

    sample_rate_hz, lost_frames = RATE_HZ, 0

    def __init__(self):
        self.waiting, self.running, self.choice = [], False, None

    def open(self, choice, notices):
        self.choice = choice
        return self

    def start(self):
        self.running = True

    def stop(self):
        self.running = False

    def read(self):
        waiting, self.waiting = self.waiting, []
        if waiting and isinstance(waiting[0], Exception):
            raise waiting[0]
        return np.concatenate(waiting or [np.zeros((0, 1))]).astype(np.float32)


def plug_in_microphone(window):
    """Give the window's Measure workspace a `FakeMicrophone`, and return that."""
    microphone = FakeMicrophone()
    window.workspaces["measure"].session.analyser.open_microphone = microphone.open
    return microphone


class SimulatedMeasurement:
    """Plays the session's noise into a `Room` as the engine would, without its glides."""

    def __init__(self, room=None, session=None):
        self.room, self.microphone = room or tilted_room(), FakeMicrophone()
        self.seconds, self.notices = 0.0, NoticeQueue()
        self._playback = self._source = None
        self._seeds = itertools.count(1)
        self.session = session or MeasureSession(self.notices, clock=lambda: self.seconds)
        self.session.analyser.open_microphone = self.microphone.open

    def start(self):
        self.session.set_playing(True)
        self.wait_for_period()
        return self.session

    def poll_until(self, condition):
        """Wait for work on a thread, while no simulated time passes."""
        deadline = time.monotonic() + 60
        while True:
            self.session.poll()
            if condition():
                return
            assert time.monotonic() < deadline
            time.sleep(0.01)

    def wait_for_period(self):
        self.poll_until(lambda: self.session.generator._periods.task is None)
        self.session.poll()

    def correct(self):
        self.session.correct()
        self.poll_until(lambda: not self.session.correcting)
        return self.session.correction

    def measure_again(self, seconds):
        self.session.measure_through_correction(True)
        self.wait_for_period()
        return self.run(seconds)

    def run(self, seconds):
        """Let time pass, and give what the speakers played."""
        played = []
        for _ in range(round(seconds * RATE_HZ / BLOCK_FRAMES)):
            played.append(self._play())
            self.session.generator.feed_output(played[-1])
            self.hear(self.room.hear(played[-1]))
        return np.concatenate(played)

    def hear(self, samples):
        for start in range(0, len(samples), BLOCK_FRAMES):
            block = samples[start : start + BLOCK_FRAMES]
            if self.microphone.running:
                self.microphone.waiting.append(block.reshape(len(block), -1))
            self.seconds += len(block) / RATE_HZ
            self.session.poll()

    def _play(self):
        playback = self.session.playback
        if playback.muted or not self.session.generator.playing:
            return np.zeros((BLOCK_FRAMES, len(playback.routing)))
        if playback is not self._playback:
            self._playback, self._source = playback, _blocks_of(playback, next(self._seeds))
        return next(self._source) * playback.routing


def _blocks_of(playback, seed):
    if playback.source == "loop":
        for start in range(0, 1 << 40, BLOCK_FRAMES):
            yield playback.loop.take(np.arange(start, start + BLOCK_FRAMES), axis=0, mode="wrap")
    assert playback.source == "noise"
    channels = len(playback.routing) if playback.independent_channels else 1
    colour, curve = playback.noise, playback.tilt
    noise = Noise(
        colour.slope_db_per_octave,
        RATE_HZ,
        channels,
        playback.level_dbfs,
        seed,
        colour.band_hz,
        colour.edges,
    )
    tilt = Tilt(
        curve.slope_db_per_octave,
        sample_rate_hz=RATE_HZ,
        channels=channels,
        band_hz=curve.band_hz,
        edges=curve.edges,
        pivot_hz=curve.pivot_hz,
        bends=curve.bends,
        bells=curve.bells,
    )
    while True:
        yield tilt.process(noise.read(BLOCK_FRAMES)) * 10 ** (playback.gain_db / 20)
