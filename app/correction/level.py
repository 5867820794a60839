"""How loud a correction is: the headroom that it needs, and the plain gain that matches it."""

import functools
import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ...dsp import units
from ...dsp.curve import Curve
from ...dsp.designs import design_squeezed
from ...dsp.kernels import cookbook
from ...dsp.native.layouts import GRID_TANGENTS
from ..speakers import Speaker
from .correction import ChannelCorrection

_PEAK_POINTS = 500
# More points around each resonance, in multiples of its width: close at first, then wider.
_PEAK_OFFSETS = 0.1 * np.sinh(np.linspace(-4.5, 4.5, 81))


def headroom_db(channels: Mapping[Speaker, ChannelCorrection], sample_rate_hz: float) -> float:
    """By how much all channels are lowered, so that none boosts anything audible. 0 or more."""
    return max(0.0, *(c.gain_db + _peak_db(c.curve, sample_rate_hz) for c in channels.values()))


def matched_gain_db(
    channels: Mapping[Speaker, ChannelCorrection],
    sample_rate_hz: float,
    loudness: NDArray[np.float64],
) -> float:
    """The gain that is as loud as the correction with its headroom. It is never a boost.

    `loudness` is the sound's own, at each of `grid_hz`.
    """
    powers = [
        10 ** (each.gain_db / 10) * loudness @ grid_power(each.curve, sample_rate_hz)
        for speaker, each in channels.items()
        if speaker is not Speaker.SUBWOOFER  # which a loudness meter ignores
    ]
    gain_db = 10 * math.log10(np.mean(powers) / loudness.sum() + 1e-30)
    return min(gain_db - headroom_db(channels, sample_rate_hz), 0.0)


def grid_hz(sample_rate_hz: float) -> NDArray[np.float64]:
    """The frequencies of auto gain's weights."""
    return np.arctan(GRID_TANGENTS[:-1]) * sample_rate_hz / np.pi


@functools.lru_cache(maxsize=32)  # while one channel is edited, the others stay as they are
def grid_power(curve: Curve, sample_rate_hz: float) -> NDArray[np.float64]:
    return power_gain(curve, grid_hz(sample_rate_hz), sample_rate_hz)


def power_gain(curve: Curve, hz: NDArray[np.float64], sample_rate_hz: float) -> NDArray[np.float64]:
    return np.abs(design_squeezed(curve, sample_rate_hz).response(hz)) ** 2


@functools.lru_cache(maxsize=32)
def _peak_db(curve: Curve, sample_rate_hz: float) -> float:
    if curve.is_flat:
        return 0.0
    low_hz, high_hz = units.DEFAULT_BAND_HZ
    points, scale = [np.geomspace(low_hz, high_hz, _PEAK_POINTS)], math.pi / sample_rate_hz
    for kind, centre_hz, gain_db, q in curve.at_rate(sample_rate_hz, squeeze=True).sections:
        centre = math.tan(scale * centre_hz)
        tangent, damping, *_ = cookbook.state_variable(kind, centre, gain_db, q)
        points.append(np.arctan(tangent * np.exp(damping * _PEAK_OFFSETS)) / scale)
    hz = np.clip(np.concatenate(points), low_hz, min(high_hz, sample_rate_hz / 2))
    return 10 * math.log10(power_gain(curve, hz, sample_rate_hz).max() + 1e-30)
