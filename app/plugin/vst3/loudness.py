"""The input's running spectrum, for auto gain: `RunningLoudnessSpectrum` without numpy."""

import math
from typing import Any

import numpy as np

from ....dsp.analysis import loudness_formulas as formulas
from ....dsp.analysis.loudness import speaker_weights
from ....dsp.kernels.memory import address_of, clear, copy, doubles_at
from ....dsp.native.compiler import kernel, kernels_in, summing_kernel
from ....dsp.native.layouts import BOTH, GRID_SIZE, GRID_TANGENTS, MID, SIDE
from . import api, fft
from .calls import calloc, free

kernels_in(formulas)

_SPEAKER_WEIGHTS = speaker_weights([*api.SPEAKERS, *[""] * (64 - len(api.SPEAKERS))])
_GRID_TANGENTS = np.array(GRID_TANGENTS)
# The rows of memory. A complex vector takes two, and a spectrum one for each of `APPLY_TO`.
_TAPER, _TWIDDLES, _VECTOR, _SPARE, _POWER, _AVERAGE, _CHANNELS = 0, 1, 2, 4, 6, 9, 12
_STALE = -1


@kernel
def _row(loudness: Any, row: int) -> int:
    return loudness.rows + 8 * row * loudness.size


@kernel
def prepare(loudness: Any, rate_hz: float, arrangement: int) -> bool:
    """Tells whether there was memory for it. This allocates."""
    size, channels = formulas.window_frames(formulas.RUNNING_WINDOW_SECONDS, rate_hz), 0
    for bit in range(64):
        if arrangement >> bit & 1:
            loudness.speaker_weights[channels] = _SPEAKER_WEIGHTS[bit]
            channels += 1
    free(loudness.rows)
    loudness.rows = calloc((_CHANNELS + channels) * size, 8)
    if not loudness.rows:
        return False
    loudness.size, loudness.channels, loudness.hop_seconds = size, channels, size / 2 / rate_hz
    fft.write_twiddles(_row(loudness, _TWIDDLES), size)
    taper, pink = doubles_at(_row(loudness, _TAPER)), doubles_at(_row(loudness, _POWER))
    for index in range(size):  # Hann's, scaled so that the bins add up to the mean square
        taper[index] = (1 - math.cos(2 * math.pi * index / size)) * math.sqrt(4 / 3) / size
        pink[index] = formulas.pink_power(index * rate_hz / size)
    for point in range(GRID_SIZE + 1):
        hz = formulas.lower_limit_hz(_GRID_TANGENTS[point], rate_hz)
        loudness.bins[point] = min(max(hz * size / rate_hz - 0.5, 0.0), size // 2 - 1)
        if point:
            loudness.weighting[point - 1] = formulas.k_weighting(hz)
    total = _spread(loudness, _POWER, address_of(loudness.pink))
    for point in range(GRID_SIZE):
        loudness.pink[point] /= total
    return True


@kernel
def forget(loudness: Any) -> None:
    clear(_row(loudness, _AVERAGE), (_CHANNELS - _AVERAGE) * loudness.size)
    loudness.filled, loudness.apply_to = 0, _STALE


@kernel
def frames_wanted(loudness: Any) -> int:
    """The most that `listen` can take."""
    return loudness.size - loudness.filled


@kernel
def listen(loudness: Any, samples: Any, frames: int) -> None:
    channels, hop = loudness.channels, loudness.size // 2
    for channel in range(channels):
        window = doubles_at(_row(loudness, _CHANNELS + channel) + 8 * loudness.filled)
        for frame in range(frames):
            window[frame] = samples[frame * channels + channel]
    loudness.filled += frames
    if loudness.filled == loudness.size:
        _average_window(loudness)
        for row in range(_CHANNELS, _CHANNELS + channels):
            copy(_row(loudness, row) + 8 * hop, _row(loudness, row), hop)
        loudness.filled, loudness.apply_to = hop, _STALE


@kernel
def update_weights(loudness: Any, controls: Any) -> None:
    """The share of the loudness at each point of the filter's grid."""
    apply_to = controls.apply_to if loudness.channels == 2 else BOTH
    if apply_to == loudness.apply_to:
        return
    loudness.apply_to, weights = apply_to, doubles_at(address_of(controls.weights))
    measured = _spread(loudness, _AVERAGE + apply_to, address_of(controls.weights))
    assumed = formulas.RUNNING_PINK_POWER + formulas.RUNNING_PINK_SHARE * measured
    pink, scale = doubles_at(address_of(loudness.pink)), 1 / (measured + assumed)
    for point in range(GRID_SIZE):
        weights[point] = (weights[point] + assumed * pink[point]) * scale


@summing_kernel
def _average_window(loudness: Any) -> None:
    size, mean_square = loudness.size, 0.0
    clear(_row(loudness, _POWER), size)
    for channel in range(0, loudness.channels, 2):
        _add_pair(loudness, channel)
    for index in range(size // 2 + 1):
        mean_square += doubles_at(_row(loudness, _POWER))[index]
    kept, added = formulas.running_shares(mean_square, loudness.hop_seconds)
    for half in BOTH, MID, SIDE:
        average = doubles_at(_row(loudness, _AVERAGE + half))
        power = doubles_at(_row(loudness, _POWER + half))
        for index in range(size // 2):  # the offset keeps an empty bin out of the denormals
            average[index] = kept * average[index] + added * power[index] + 1e-100


@kernel
def _add_pair(loudness: Any, first: int) -> None:
    """Two channels share a transform, as its real and its imaginary part."""
    size, channels, weights = loudness.size, loudness.channels, loudness.speaker_weights
    second = min(first + 1, channels - 1)
    left_weight, right_weight = weights[first], weights[second] if second > first else 0.0
    vector, taper = doubles_at(_row(loudness, _VECTOR)), doubles_at(_row(loudness, _TAPER))
    left = doubles_at(_row(loudness, _CHANNELS + first))
    right = doubles_at(_row(loudness, _CHANNELS + second))
    for index in range(size):
        vector[index] = taper[index] * left[index]
        vector[size + index] = taper[index] * right[index]
    spare, twiddles = _row(loudness, _SPARE), _row(loudness, _TWIDDLES)
    z = doubles_at(fft.transform(_row(loudness, _VECTOR), spare, twiddles, size))
    power, scale = doubles_at(_row(loudness, _POWER)), 0.25 / channels
    for k in range(size // 2 + 1):
        mirror = -k & size - 1
        # Twice the real and the imaginary part of the left's bin, and of the right's.
        a, b = z[k] + z[mirror], z[size + k] - z[size + mirror]
        c, d = z[size + k] + z[size + mirror], z[mirror] - z[k]
        power[k] += scale * (left_weight * (a * a + b * b) + right_weight * (c * c + d * d))
        power[MID * size + k] = ((a + c) * (a + c) + (b + d) * (b + d)) / 16
        power[SIDE * size + k] = ((a - c) * (a - c) + (b - d) * (b - d)) / 16


@kernel
def _spread(loudness: Any, row: int, result: int) -> float:
    """Spread a row's bins over the grid, K-weighted, at the address `result`. Returns their sum."""
    power, below = doubles_at(_row(loudness, row)), doubles_at(_row(loudness, _VECTOR))
    below[0] = running = total = last = 0.0
    for index in range(1, loudness.size // 2 + 1):
        running += power[index]
        below[index] = running
    for point in range(GRID_SIZE + 1):
        index = int(loudness.bins[point])
        upto = below[index] + (loudness.bins[point] - index) * (below[index + 1] - below[index])
        if point:
            doubles_at(result)[point - 1] = (upto - last) * loudness.weighting[point - 1]
            total += doubles_at(result)[point - 1]
        last = upto
    return total
