"""How a subwoofer adds to the main speakers, and the delay and polarity at which it adds best.

All responses are complex, at `BASS_HZ`, and on one time base.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .arrival import BASS_HZ
from .spectra import TINY, Array, Bins

_SEARCHED_MS = np.arange(-150, 151) / 10
# A period later the sum is nearly as smooth, but the bass then lags. In dB for each ms.
_COST_OF_MOVING = 0.03
# Each row is the mean over a sixth of an octave.
_SMOOTHING = 1.0 * (np.abs(np.log2(BASS_HZ / BASS_HZ[:, None])) <= 1 / 12)
_SMOOTHING /= _SMOOTHING.sum(axis=1, keepdims=True)
# The noise begins at 20 Hz.
_LOWEST_HZ = 25.0


class Alignment(NamedTuple):
    crossover_hz: float
    # To add to the subwoofer's. Negative means that the main speakers wait instead.
    delay_ms: float
    inverted: bool


def delayed(response: Bins, delay_ms: float) -> Bins:
    return response * np.exp(-2j * np.pi * BASS_HZ * delay_ms / 1000)


def sum_gain(first: Bins, second: Bins) -> Array:
    """The power of the sum over the sum of the powers: 2 in phase, 0 where they cancel."""
    return np.abs(first + second) ** 2 / (np.abs(first) ** 2 + np.abs(second) ** 2 + TINY)


def dip_db(mains: Sequence[Bins], subwoofer: Bins) -> float:
    """The most that cancellation takes from any sixth of an octave around the crossover."""
    return float(_losses_db(mains, subwoofer, subwoofer)[_around(mains, subwoofer)].max())


def smoothest(mains: Sequence[Bins], subwoofer: Bins) -> Alignment:
    """With the least RMS lost to cancellation, within 15 ms of how they are given."""
    turned = subwoofer * np.exp(-2j * np.pi * BASS_HZ * _SEARCHED_MS[:, None] / 1000)
    losses_db = _losses_db(mains, subwoofer, np.array([turned, -turned]))
    costs = np.sqrt(np.mean(losses_db[..., _around(mains, subwoofer)] ** 2, axis=-1))
    costs += _COST_OF_MOVING * np.abs(_SEARCHED_MS)
    inverted, place = np.unravel_index(np.argmin(costs), costs.shape)
    return Alignment(_crossover_hz(mains, subwoofer), float(_SEARCHED_MS[place]), bool(inverted))


def _crossover_hz(mains: Sequence[Bins], subwoofer: Bins) -> float:
    """The middle of where both are loud."""
    overlap = (np.abs(subwoofer) * np.mean(np.abs(mains), axis=0)) ** 2 / BASS_HZ
    weights = (overlap + TINY) * (BASS_HZ >= _LOWEST_HZ)
    return float(np.exp(np.average(np.log(BASS_HZ), weights=weights)))


def _around(mains: Sequence[Bins], subwoofer: Bins) -> np.ndarray:
    octaves = np.abs(np.log2(BASS_HZ / _crossover_hz(mains, subwoofer)))
    return (octaves <= 1) & (BASS_HZ >= _LOWEST_HZ)


def _losses_db(mains: Sequence[Bins], subwoofer: Bins, turned: Bins) -> Array:
    """Against a sum that is in phase throughout. Each main speaker adds to it on its own."""
    best = sum((np.abs(main) + np.abs(subwoofer)) ** 2 for main in mains) @ _SMOOTHING.T
    actual = sum(np.abs(main + turned) ** 2 for main in mains) @ _SMOOTHING.T
    return 10 * np.log10((best + TINY) / (actual + TINY))
