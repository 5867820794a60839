"""A design as an impulse response, for convolvers."""

import numpy as np
from numpy.typing import NDArray

from ...dsp.designs import decibels
from .target_response import TOLERANCE_DB, Array, TargetResponse

MAX_TAPS = 1 << 23
_TAPS_PER_ROW = 1 << 10
# What is this far below the largest tap is lost in its rounding, even in 64 bits.
_NEGLIGIBLE = 1e-24


def fit_impulse(target: TargetResponse) -> tuple[NDArray[np.floating], float]:
    """The shortest response, a power of two long, that is close to the target; and its error.

    It is float32 unless the rounding of its largest taps would swamp the quiet end of the band.
    """
    from scipy.signal import sosfilt

    sos = target.design.sos
    state, response = np.zeros((len(sos), 2)), np.empty(0)
    block = np.append(10 ** (target.gain_db / 20), np.zeros(_TAPS_PER_ROW - 1))
    while True:
        tail, state = sosfilt(sos, block, zi=state)
        response = np.append(response, tail)
        half = len(response) // 2
        # An abrupt end would ripple through the whole band.
        taps = response * np.append(np.ones(half), np.cos(np.linspace(0, np.pi / 2, half)) ** 2)
        taps[np.abs(taps) < 1e-30] = 0  # denormals slow a convolver down
        error_db = _error_db(taps, target)
        ended = np.abs(tail).max() < _NEGLIGIBLE * np.abs(response).max()
        if error_db <= target.good_enough_db or ended or len(taps) == MAX_TAPS:
            break
        # The filters would slow down on denormals too. Their sum with this never is one.
        block = np.full(len(response), 1e-200)
    single = taps.astype(np.float32)
    single_error_db = _error_db(single.astype(np.float64), target)
    # Rounding is a noise, which is larger between the points checked than at them.
    if single_error_db <= min(error_db + 0.02, TOLERANCE_DB):
        return single, single_error_db
    return taps, error_db


def _error_db(taps: Array, target: TargetResponse) -> float:
    """From the Fourier sum, taken row by row so that its tables stay small."""
    turn = -2j * np.pi * target.hz / target.design.sample_rate_hz
    rows = taps.reshape(-1, _TAPS_PER_ROW)
    within = rows @ np.exp(np.outer(np.arange(_TAPS_PER_ROW), turn))
    response = (within * np.exp(np.outer(np.arange(len(rows)) * _TAPS_PER_ROW, turn))).sum(axis=0)
    return target.error_db(decibels(response))
