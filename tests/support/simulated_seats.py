"""Seeded box rooms with two speakers and six seats, by pyroomacoustics' image sources."""

import sys

import numpy as np
import pytest

# It would load PortAudio, which other tests expect to find only in a child process.
with pytest.MonkeyPatch.context() as patch:
    patch.setitem(sys.modules, "sounddevice", None)
    import pyroomacoustics

RATE_HZ = 32000
HZ = np.fft.rfftfreq(1 << 16, 1 / RATE_HZ)[20:-1000]


def on_target_seats(seed):
    """Levels at `HZ` as (speaker, seat, frequency).

    Smoothed over an octave, each speaker's mean over the seats falls by 1 dB/octave.
    """
    random = np.random.default_rng(seed)
    size = random.uniform([4, 3.2, 2.4], [8, 6, 3.1])
    absorption, order = pyroomacoustics.inverse_sabine(random.uniform(0.25, 0.55), size)
    walls = pyroomacoustics.Material(absorption)
    room = pyroomacoustics.ShoeBox(size, RATE_HZ, materials=walls, max_order=min(order, 22))
    front, side, height = random.uniform([0.4, 0.2, 0.8], [1, 0.4, 1.2])
    for across in side, 1 - side + random.uniform(-0.1, 0.1):
        room.add_source([front, across * size[1], height])
    middle = np.array([size[0] * random.uniform(0.55, 0.75), size[1] / 2, 1.1])
    room.add_microphone_array((middle + random.uniform(-1, 1, (6, 3)) * [0.5, 0.9, 0.15]).T)
    room.compute_rir()
    bins = [[np.fft.rfft(each.astype(float), 1 << 16) for each in seat] for seat in room.rir]
    power = np.abs(bins).swapaxes(0, 1)[..., 20:-1000] ** 2
    total = np.cumsum(power.mean(axis=1), axis=1)
    low, high = np.searchsorted(HZ, HZ * [[0.5**0.5], [2**0.5]]).clip(max=len(HZ) - 1)
    mean = (total[:, high] - total[:, low]) / (high - low)
    return 10 * np.log10(power / mean[:, None]) - np.log2(HZ / 1000)
