"""The gains in dB of bends, bells and shelves, with their derivatives.

Each filter is a row of its gain, the logarithm of its frequency and the logarithm of its Q.
Each function gives (filters, frequencies) gains and (filters, 3, frequencies) derivatives.
"""

import math

import numpy as np
from numpy.typing import NDArray

from .. import units
from ..kernels import cookbook
from .least_squares import Array

GAIN, LOG_HZ, LOG_Q = range(3)

_DB_PER_LOG_POWER = 10 / math.log(10)
# Each coefficient of a bell or a shelf is a power of its gain times a power of its Q. These are
# the logarithms that 1 dB and a Q of e give, by kind, numerator or denominator, and power of s.
_PER_DB, _PER_LOG_Q = (
    np.log([cookbook.prototype(k, gain_db, q) for k in range(cookbook.HIGH_PASS)]).reshape(-1, 2, 3)
    for gain_db, q in ((1.0, 1.0), (0.0, math.e))
)
# How the log of each coefficient moves with the gain, the log of the frequency's tangent and the
# log of Q, with the denominator's negated. Raising the frequency shrinks s.
_MOVES = (
    np.stack(np.broadcast_arrays(_PER_DB, [0, -1, -2], _PER_LOG_Q), axis=1) * [[1], [-1]]
).reshape(-1, 3, 6) * (2 * _DB_PER_LOG_POWER)


def bends_db(rows: Array, hz: Array, top_hz: float, pivot_hz: float) -> tuple[Array, Array]:
    """Shelves through 0 dB at the pivot, which rise by their gain in each octave up to `top_hz`."""
    hz = np.append(hz, pivot_hz)
    change, corner_squared = rows[:, GAIN, None], np.exp(2 * rows[:, LOG_HZ, None])
    scale, above = _DB_PER_LOG_POWER / units.DB_PER_OCTAVE_PER_ALPHA, hz**2 + corner_squared
    derivatives = np.zeros((len(rows), 3, len(hz)))
    derivatives[:, GAIN] = scale * np.log(above / (hz**2 + top_hz**2))
    derivatives[:, LOG_HZ] = 2 * scale * change * corner_squared / above
    derivatives = derivatives[..., :-1] - derivatives[..., -1:]
    return change * derivatives[:, GAIN], derivatives


def sections_db(
    kinds: NDArray[np.intp], rows: Array, hz: Array, sample_rate_hz: float | Array
) -> tuple[Array, Array]:
    """The cookbook's bells and shelves. Each frequency may have a sample rate of its own."""
    gain_db, log_hz, log_q = rows.T[:, :, None, None]
    coefficients = np.exp(_PER_DB[kinds] * gain_db + _PER_LOG_Q[kinds] * log_q)
    c0, c1, c2 = coefficients.transpose(2, 0, 1)[..., None]
    tangent = np.tan(angle := np.exp(log_hz) * (np.pi / sample_rate_hz))
    squared = (np.tan(hz * (np.pi / sample_rate_hz)) / tangent) ** 2
    # The share that each coefficient has in the power of its polynomial.
    shares = np.empty((3, len(rows), 2, len(hz)))
    real = c0 - np.multiply(c2, squared, out=shares[2])
    power = real**2 + np.multiply(c1**2, squared, out=shares[1])
    np.multiply(c0, real, out=shares[0])
    shares[2] *= -real
    shares /= power
    derivatives = _MOVES[kinds] @ shares.transpose(1, 2, 0, 3).reshape(-1, 6, len(hz))
    derivatives[:, LOG_HZ, None] *= angle * (tangent + 1 / tangent)
    return _DB_PER_LOG_POWER * np.log(power[:, 0] / power[:, 1]), derivatives
