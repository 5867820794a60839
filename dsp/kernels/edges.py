"""The high- and low-passes around a band: `cut` edges, noise's limits, the subsonic filter.

Like `pole_zero_design`, this runs both interpreted and compiled, in radians per sample.
"""

import math
from typing import Any

import numpy as np

from ..native.layouts import A1, A2, B0, B1, B2
from . import cookbook

CUT_ORDER = 6
_SUBSONIC_ORDER = 8
# An octave below the band, this order takes 0.017 dB from the band's lowest frequency.
_LIMIT_HIGH_PASS_ORDER = 4
# A Chebyshev low-pass of this order and ripple is 3 dB down under 5 % past its passband.
_LIMIT_LOW_PASS_ORDER = 12
_LIMIT_RIPPLE_DB = 0.01
LIMIT_LOW_PER_BAND_LOW = 0.5
LIMIT_HIGH_PER_BAND_HIGH = 1.06
LIMIT_SECTIONS = (_LIMIT_HIGH_PASS_ORDER + _LIMIT_LOW_PASS_ORDER) // 2


def _chebyshev_poles(order: int, ripple_db: float) -> Any:
    """Scaled so that the response is 3 dB down at 1."""
    inverse_ripple = 1 / math.sqrt(10 ** (ripple_db / 10) - 1)
    spread = math.asinh(inverse_ripple) / order
    angles = np.pi * (np.arange(order // 2)[::-1] + 0.5) / order  # most damped first
    poles = -math.sinh(spread) * np.sin(angles) + 1j * math.cosh(spread) * np.cos(angles)
    return poles / math.cosh(math.acosh(inverse_ripple) / order)


_LOW_PASS_POLES = _chebyshev_poles(_LIMIT_LOW_PASS_ORDER, _LIMIT_RIPPLE_DB)
_LOW_PASS_CORNERS = np.abs(_LOW_PASS_POLES)
_LOW_PASS_QS = _LOW_PASS_CORNERS / (-2 * _LOW_PASS_POLES.real)


def prewarp(log_omega: float) -> float:
    return math.tan(math.exp(log_omega) / 2)


def design_cut(log_low: float, log_high: float, sections: Any) -> None:
    """Butterworth edges, 3 dB down at the limits."""
    low, high, count = prewarp(log_low), prewarp(log_high), CUT_ORDER // 2
    for k in range(count):
        q = cookbook.butterworth_q(CUT_ORDER, k)
        write_pass(sections[k], cookbook.HIGH_PASS, low, q)
        write_pass(sections[count + k], cookbook.LOW_PASS, high, q)


def design_moving_cut(log_low: float, log_high: float, sections: Any) -> None:
    """`design_cut`, with each low-pass's gain moved from behind its poles to before them.

    The response is the same, but the state stays at the signal's level. Otherwise it is largest
    at a low corner, and bursts out as the corner rises.
    """
    design_cut(log_low, log_high, sections)
    corner = prewarp(log_high)
    gain = (corner / (1 + corner)) ** 2.0
    for column in range(B0, B2 + 1):
        sections[CUT_ORDER // 2 - 1, column] *= gain
        sections[CUT_ORDER - 1, column] /= gain


def design_limits(log_low: float, log_high: float, sections: Any) -> None:
    """Keep noise out of the frequencies where its level would go unheard."""
    low, high, count = prewarp(log_low), prewarp(log_high), _LIMIT_HIGH_PASS_ORDER // 2
    for k in range(count):
        q = cookbook.butterworth_q(_LIMIT_HIGH_PASS_ORDER, k)
        write_pass(sections[k], cookbook.HIGH_PASS, low, q)
    for k in range(_LIMIT_LOW_PASS_ORDER // 2):
        corner = high * _LOW_PASS_CORNERS[k]
        write_pass(sections[count + k], cookbook.LOW_PASS, corner, _LOW_PASS_QS[k])


def design_subsonic(tangent: float, sections: Any) -> None:
    for k in range(_SUBSONIC_ORDER // 2):
        write_pass(
            sections[k], cookbook.HIGH_PASS, tangent, cookbook.butterworth_q(_SUBSONIC_ORDER, k)
        )


def write_pass(section: Any, kind: int, tangent: float, q: float) -> None:
    coefficients = cookbook.biquad(kind, tangent, 0.0, q)
    section[B0], section[B1], section[B2], section[A1], section[A2] = coefficients
