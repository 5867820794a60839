"""The spectrum that noise of a curve is expected to have, worked out without running it."""

import numpy as np
from numpy.typing import NDArray

from ..curve import Curve
from ..designs import design_squeezed, noise_sos, sos_response

# Angles in radians per sample, evenly spaced in ln tan(ω/2), where a bell is as wide at the top
# as at the bottom. Dense enough for the narrowest, and low enough for a band from 1 Hz.
_OMEGAS = 2 * np.arctan(np.exp(np.linspace(-15, 6, 4096)))


def tilt_gain(curve: Curve, sample_rate_hz: float, hz: NDArray[np.float64]) -> NDArray[np.float64]:
    """The magnitude of a curve, with its band squeezed to what the rate can carry."""
    return np.abs(design_squeezed(curve, sample_rate_hz).response(hz))


def noise_gain(curve: Curve, sample_rate_hz: float, hz: NDArray[np.float64]) -> NDArray[np.float64]:
    """The magnitude of `Noise.response`, apart from its level. It needs no compiled code."""
    sos = noise_sos(curve.at_rate(sample_rate_hz, squeeze=True), sample_rate_hz)
    return np.abs(sos_response(sos, hz, sample_rate_hz))


def level_change_db(noise: Curve, tilt: Curve, sample_rate_hz: float) -> float:
    """By how much `tilt` raises the RMS level of `noise`."""
    hz = _OMEGAS * sample_rate_hz / (2 * np.pi)
    power = noise_gain(noise, sample_rate_hz, hz) ** 2 * np.sin(_OMEGAS)
    return float(10 * np.log10(np.average(tilt_gain(tilt, sample_rate_hz, hz) ** 2, weights=power)))
