"""Random settings over the whole range, and how loud the way between two of them is."""

from dataclasses import replace
from functools import cache, lru_cache

import numpy as np

from spectilt.app.playback.filter_controls import write_noise, write_tilt
from spectilt.app.playback.parameters import PlaybackParameters
from spectilt.dsp.analysis.loudness import LoudnessSpectrum
from spectilt.dsp.curve import Curve
from spectilt.dsp.native_filter import NativeFilter

from .signals import pink

RATE_HZ = 48000
WINDOW_FRAMES = RATE_HZ // 20
CHANGE_FRAME = RATE_HZ
DRAG_STEP_FRAMES = RATE_HZ // 60


def loudest_db(samples):
    """Of any 50 ms."""
    energy = np.cumsum(np.square(samples.reshape(len(samples), -1), dtype="f8").sum(axis=1))
    return 10 * np.log10((energy[WINDOW_FRAMES:] - energy[:-WINDOW_FRAMES]).max() / WINDOW_FRAMES)


class Material:
    """Two seconds of a sound, which the live filter plays with no limiter to hide a burst."""

    def __init__(self, samples):
        self.samples = np.ascontiguousarray(samples[: 2 * RATE_HZ].reshape(2 * RATE_HZ, -1))
        spectrum = LoudnessSpectrum(RATE_HZ)
        spectrum.feed(self.samples)
        self.weights = spectrum.weights(RATE_HZ)
        self.steady_db = lru_cache(64)(lambda playback: loudest_db(self.play(playback)))

    def play(self, first, *steps):
        """The second second, at whose start the steps begin, 60 to the second."""
        is_noise = first.source == "noise"
        native = NativeFilter(RATE_HZ, self.samples.shape[1], is_noise=is_noise)
        native.controls.weights[:] = self.weights
        output = np.empty_like(self.samples)
        cuts = CHANGE_FRAME + DRAG_STEP_FRAMES * np.arange(len(steps))
        blocks = zip(np.split(self.samples, cuts), np.split(output, cuts), strict=True)
        for playback, block in zip((first, *steps), blocks, strict=True):
            if is_noise:
                write_noise(native.controls, playback, RATE_HZ)
            else:
                write_tilt(native.controls, playback, RATE_HZ, live=True)
            native.run(*block)
        return output[CHANGE_FRAME:]

    def overshoot_db(self, first, *steps):
        """The loudest 50 ms on the way, over the loudest of either end on the same sound."""
        ends_db = max(self.steady_db(first), self.steady_db(steps[-1]))
        return loudest_db(self.play(first, *steps)) - ends_db


@cache
def material_for(source):
    """Pink noise, or the white noise that the noise source starts from."""
    white = np.random.default_rng(0).normal(size=2 * RATE_HZ)
    return Material(white if source == "noise" else pink(2, RATE_HZ))


def playing(curve, source="file", **others):
    if source == "noise":
        return PlaybackParameters(noise=curve, **others)
    return PlaybackParameters(source, tilt=curve, **others)


def any_curve(random):
    """Slopes to ±18, all edges, and up to twenty bells and shelves, often on one frequency."""

    def hz():
        return float(np.exp(random.uniform(np.log(20), np.log(20000))))

    def row(shared_hz):
        frequency_hz = shared_hz if random.random() < 0.3 else hz()
        return frequency_hz, random.uniform(-24, 24), 0.1 * 500 ** random.random()

    def some(most):
        return range(random.integers(most + 1) if random.random() < 0.6 else 0)

    def any_pass():
        return (hz(), 6 * int(random.integers(1, 9))) if random.random() < 0.2 else None

    shared_hz = hz()
    return Curve(
        random.uniform(-1, 1) * random.choice([6, 18]),
        (20, 20000) if random.random() < 0.5 else tuple(sorted((hz(), hz()))),
        str(random.choice(["shelf", "exact", "cut"])),
        1000 if random.random() < 0.5 else hz(),
        [(hz(), random.uniform(-6, 6)) for _ in some(6)],
        [row(shared_hz) for _ in some(16)],
        [(str(random.choice(["low", "high"])), *row(shared_hz)) for _ in some(4)],
        any_pass(),
        any_pass(),
    )


def with_one_number_changed(curve, random):
    """By anything from a nudge to its whole range, so that glides are met as well as jumps."""
    size = random.choice([-1, 1]) * 0.01 ** random.random()

    def moved(name, value):
        if name == "q" or name.endswith("hz"):
            limits = (0.1, 50) if name == "q" else (20, 20000)
            return float(np.clip(value * (limits[1] / limits[0]) ** size, *limits))
        limit = {"slope_db_per_octave": 18, "gain_db": 24}.get(name, 6)
        return float(np.clip(value + 2 * limit * size, -limit, limit))

    def moved_row(row):
        name = random.choice(
            [each for each in row._fields if each not in ("side", "db_per_octave")]
        )
        return row._replace(**{str(name): moved(name, getattr(row, name))})

    names = ["slope_db_per_octave", "slope_db_per_octave", "pivot_hz", "band_hz"]
    names += [
        n for n in ("bends", "bells", "shelves", "high_pass", "low_pass") if getattr(curve, n)
    ]
    name = str(random.choice(names))
    value = getattr(curve, name)
    if name == "band_hz":
        band_hz = list(value)
        end = random.integers(2)
        band_hz[end] = moved(name, band_hz[end])
        value = min(band_hz), max(band_hz) + 1e-3
    elif name.endswith("pass"):
        value = moved_row(value)
    elif isinstance(value, tuple):
        index = random.integers(len(value))
        value = (*value[:index], moved_row(value[index]), *value[index + 1 :])
    else:
        value = moved(name, value)
    return replace(curve, **{name: value})
