"""Simulated rooms that owe nothing to Spectilt, with background noise and a drifting microphone.

Run as a script, `living_room` hears the sink "speaker" and plays into the sink "microphone".
Given files of impulse responses, one for each speaker, it is that room instead.
"""

import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import soundfile
import soxr

RATE_HZ = 48000
SLOPE_DB_PER_OCTAVE = 1.5
HUM_HZ = 100.0
# The living room's: each mode's frequency and gain, its reverberation time, and the clock's error.
MODES = ((47.0, 9.0), (138.0, 8.0))
REVERBERATION_SECONDS = 0.4
DRIFT_PPM = 120.0
_TAPS = 16384
_DELAY_SECONDS = 0.011
# Seconds after the direct sound, and gain. Their ripple adds under 0.01 dB/octave to the slope.
_REFLECTIONS = ((0.0, 1.0), (0.0331, 0.35), (0.0393, -0.25), (0.0579, 0.2), (0.0811, -0.1))
_BLOCK_FRAMES = 4096


class Room:
    """`impulses` has one impulse response for each speaker, or one for all."""

    def __init__(self, impulses, *, hum=0.0, hiss=3e-4, drift_ppm=0.0):
        self._size = 1 << (max(map(len, impulses)) + _TAPS).bit_length()
        self.move(impulses)
        self._tail = np.zeros(self._size)
        self._random = np.random.default_rng(7)
        self._hum, self._hiss, self._frames = hum, hiss, 0
        microphone_rate_hz = RATE_HZ * (1 + drift_ppm / 1e6)
        self._clock = drift_ppm and soxr.ResampleStream(RATE_HZ, microphone_rate_hz, 1, "float64")

    def move(self, impulses):
        """Put the microphone elsewhere. The new responses are no longer than the first."""
        self._filters = np.column_stack([np.fft.rfft(each, self._size) for each in impulses])

    def serve(self, positions, before_each_block=lambda: None):
        """Hear the sink "speaker", and play into the sink "microphone"."""
        raw, count = ["--raw", "--format=float32le", f"--rate={RATE_HZ}"], len(positions)
        hear = ["parec", "--device=speaker.monitor", f"--channels={count}", "--latency-msec=40"]
        hear += [f"--channel-map={','.join(positions)}", *raw]
        play = ["pacat", "--device=microphone", "--channels=1", "--latency-msec=400", *raw]
        # Both programs end when their pipes close with this process.
        with (
            subprocess.Popen(hear, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as speaker,
            subprocess.Popen(play, stdin=subprocess.PIPE, bufsize=0) as microphone,
        ):
            while data := speaker.stdout.read(4 * count * _BLOCK_FRAMES):
                before_each_block()
                heard = self.hear(np.frombuffer(data, "<f4").reshape(-1, count))
                microphone.stdin.write(heard.astype("<f4").tobytes())

    def hear(self, speakers):
        """What the microphone gets for the next (frames, channels), at most 16384 frames."""
        frames = len(speakers)
        lines = (np.fft.rfft(speakers, self._size, axis=0) * self._filters).sum(axis=1)
        sound = np.fft.irfft(lines) + self._tail
        self._tail = np.append(sound[frames:], np.zeros(frames))
        seconds = (self._frames + np.arange(frames)) / RATE_HZ
        self._frames += frames
        hum = self._hum * np.sin(2 * np.pi * HUM_HZ * seconds)
        heard = sound[:frames] + hum + self._hiss * self._random.standard_normal(frames)
        return self._clock.resample_chunk(heard) if self._clock else heard


def tilted_room(slope_db_per_octave=SLOPE_DB_PER_OCTAVE, hum=0.03):
    """A known slope and a few reflections. The hum misleads a fit that takes its band in."""
    hz = np.fft.rfftfreq(_TAPS // 2, 1 / RATE_HZ)
    gain = 0.3 * 10 ** (slope_db_per_octave * np.log2(np.maximum(hz, 15) / 1000) / 20)
    tilt = np.fft.fftshift(np.fft.irfft(gain)) * np.hanning(_TAPS // 2)
    impulse = np.zeros(_TAPS - 1)
    for seconds, reflected in _REFLECTIONS:
        start = round((_DELAY_SECONDS + seconds) * RATE_HZ)
        impulse[start : start + len(tilt)] += reflected * tilt
    return Room([impulse], hum=hum)


def living_room_impulse(seed=1, modes=MODES):
    """A speaker that rolls off at 35 Hz, a bass hump, the modes, and a tail of decaying noise."""
    frames = RATE_HZ // 2 + _TAPS
    seconds = np.arange(frames) / RATE_HZ
    tail = np.random.default_rng(seed).standard_normal(frames) * (seconds > 0.004)
    tail *= 10 ** (-3 * seconds / REVERBERATION_SECONDS)
    s = 1j * np.fft.rfftfreq(frames, 1 / RATE_HZ)
    # As in a real room, the bass has a few modes in place of a dense tail.
    sound = 1 + 0.6 * np.fft.rfft(tail) / np.linalg.norm(tail) * s / (s + 400)
    gain = 0.15 * s**2 / (s**2 + 1.41 * 35 * s + 35**2)
    for hz, gain_db, q in [(85, 6, 0.8), *((hz, gain_db, 6) for hz, gain_db in modes)]:
        gain *= 1 + (10 ** (gain_db / 20) - 1) * (s * hz / q) / (s**2 + s * hz / q + hz**2)
    return np.append(np.zeros(500), np.fft.irfft(sound * gain))


def living_room(impulses=None, hum=0.0):
    """The right speaker excites another mode than the left."""
    impulses = impulses or [living_room_impulse(), living_room_impulse(2, [(210.0, 9.0)])]
    return Room(impulses, hum=hum, hiss=1e-4, drift_ppm=DRIFT_PPM)


@contextmanager
def running(server):
    with subprocess.Popen([sys.executable, __file__], env=server.env) as process:
        try:
            yield
            assert process.poll() is None, "the room has ended by itself"
        finally:
            process.terminate()


def _read_impulse(path):
    samples, rate_hz = soundfile.read(path, always_2d=True)
    impulse = soxr.resample(samples[:, 0], rate_hz, RATE_HZ)
    return 0.15 * impulse / np.linalg.norm(impulse)


def main():
    impulses = [_read_impulse(path) for path in sys.argv[1:]]
    living_room(impulses, hum=0 if impulses else 3e-3).serve(("front-left", "front-right"))


if __name__ == "__main__":
    main()
