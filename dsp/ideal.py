"""The gain in dB that a curve stands for, part by part, in closed form.

The parts add up, and their numbers may be arrays that broadcast against `hz`. Designs are checked
against this module, so it shares no formula with them.
"""

import numpy as np
from numpy.typing import NDArray

from . import units
from .curve import Curve
from .kernels.edges import CUT_ORDER

Array = NDArray[np.float64]
Numbers = float | Array


def curve_db(curve: Curve, hz: Array, sample_rate_hz: float) -> Array:
    """The whole curve, which must be within what the rate can carry; see `Curve.at_rate`."""
    total = slope_db(curve, hz)
    for bend in curve.bends:
        total += bend_db(*bend, hz, curve)
    for bell in curve.bells:
        total += bell_db(*bell, hz, sample_rate_hz)
    for shelf in curve.shelves:
        total += shelf_db(*shelf, hz, sample_rate_hz)
    if curve.high_pass:
        total += high_pass_db(*curve.high_pass, hz, sample_rate_hz)
    if curve.low_pass:
        total += low_pass_db(*curve.low_pass, hz, sample_rate_hz)
    return total + cut_db(curve, hz, sample_rate_hz) if curve.edges == "cut" else total


def slope_db(curve: Curve, hz: Array) -> Array:
    """The slope alone: a fractional shelf or a straight line, 0 dB at the pivot."""
    low_hz = curve.band_hz[0] if curve.edges == "shelf" else 0.0
    return bend_db(low_hz, curve.alpha * units.DB_PER_OCTAVE_PER_ALPHA, hz, curve)


def bend_db(frequency_hz: Numbers, change_db_per_octave: Numbers, hz: Array, curve: Curve) -> Array:
    """One bend, 0 dB at the pivot. Only the top, edges and pivot of `curve` count."""
    power = (hz**2 + frequency_hz**2) / (curve.pivot_hz**2 + frequency_hz**2)
    if curve.edges == "shelf":
        top_hz = curve.band_hz[1]
        power = power * ((curve.pivot_hz**2 + top_hz**2) / (hz**2 + top_hz**2))
    return change_db_per_octave / units.DB_PER_OCTAVE_PER_ALPHA * 10 * np.log10(power)


def bell_db(
    frequency_hz: Numbers, gain_db: Numbers, q: Numbers, hz: Array, sample_rate_hz: float
) -> Array:
    """One bell. Like the cookbook's biquad, it narrows towards Nyquist."""
    ratio = _prewarp(hz, sample_rate_hz) / _prewarp(frequency_hz, sample_rate_hz)
    detuning, width, gain = (1 - ratio**2) ** 2, (ratio / q) ** 2, 10 ** (gain_db / 20)
    return 10 * np.log10((detuning + width * gain) / (detuning + width / gain))


def shelf_db(
    side: units.Side,
    frequency_hz: Numbers,
    gain_db: Numbers,
    q: Numbers,
    hz: Array,
    sample_rate_hz: float,
) -> Array:
    """One shelf. A low one is a high one turned over, and raised by its gain."""
    squared = (_prewarp(hz, sample_rate_hz) / _prewarp(frequency_hz, sample_rate_hz)) ** 2
    # The zeros lie below the shelf's frequency by as much as the poles lie above it.
    zeros, poles = (squared * 10 ** (sign * gain_db / 40) for sign in (1, -1))
    high_db = 10 * np.log10(((1 - zeros) ** 2 + zeros / q**2) / ((1 - poles) ** 2 + poles / q**2))
    return high_db if side == "high" else gain_db - high_db


def high_pass_db(
    frequency_hz: Numbers, db_per_octave: float, hz: Array, sample_rate_hz: float
) -> Array:
    """A Butterworth high-pass, with an order for each 6 dB/octave. At 0 Hz it is -inf."""
    with np.errstate(divide="ignore"):
        ratio = _prewarp(frequency_hz, sample_rate_hz) / _prewarp(hz, sample_rate_hz)
    return -10 * np.log10(1 + ratio ** (db_per_octave / 3))


def low_pass_db(
    frequency_hz: Numbers, db_per_octave: float, hz: Array, sample_rate_hz: float
) -> Array:
    """A Butterworth low-pass, with an order for each 6 dB/octave."""
    ratio = _prewarp(hz, sample_rate_hz) / _prewarp(frequency_hz, sample_rate_hz)
    with np.errstate(over="ignore"):  # at Nyquist
        return -10 * np.log10(1 + ratio ** (db_per_octave / 3))


def cut_db(curve: Curve, hz: Array, sample_rate_hz: float) -> Array:
    """The Butterworth high- and low-pass of ``cut`` edges."""
    (low_hz, high_hz), rest = curve.band_hz, (6 * CUT_ORDER, hz, sample_rate_hz)
    return high_pass_db(low_hz, *rest) + low_pass_db(high_hz, *rest)


def _prewarp(hz: Numbers, sample_rate_hz: float) -> Array:
    return np.tan(np.pi / sample_rate_hz * np.asarray(hz))
