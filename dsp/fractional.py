"""Fractional integrals and derivatives of sampled signals, in linear time.

Written in partial fractions, the paper's endless array of pole-zero pairs is a sum of one-pole
filters, exponentially spaced. Each of those has an exact update for a signal that runs straight
from sample to sample, so neither aliasing nor warping comes in. Time is counted in samples here.
"""

import math
import warnings

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .checks import integer_in, number_in

MAX_ABS_ORDER = 2.0

# The ripple of the sum falls as exp(-π² / ln r).
_LOG_RATIO = math.log(2)
# In radians per sample. Any faster pole has forgotten everything one sample later.
_FASTEST_POLE = 16.0
# The slowest pole decays by no more than this share over the whole signal.
_SLOWEST_DECAY = 0.01

Array = NDArray[np.float64]


def differintegrate(
    x: ArrayLike, order: float, sample_rate_hz: float = 1.0, *, axis: int | None = None
) -> Array:
    """The Riemann-Liouville derivative of `x`, or its integral if `order` is negative.

    The signal is taken to be zero before its first sample, which is at t = 0, and to run
    straight between samples. Order -1 is the trapezoid rule and order 1 the backward difference,
    which lags by half a sample. Orders beyond ±1 repeat those. Where the signal starts with a
    jump, a derivative is infinite at t = 0; the first sample is then
    ``x[0] * sample_rate_hz**order``.

    Args:
        x: Real, finite samples. Without `axis`, of shape (frames,) or (frames, channels).
        order: From -2 to 2.
        sample_rate_hz: Samples per second. Default 1.
        axis: The axis along which time runs. Default: the first, with a warning if the second
            is longer.

    Returns:
        float64 in the shape of `x`, in its unit times seconds to the power of ``-order``.
    """
    order = number_in("order", order, -MAX_ABS_ORDER, MAX_ABS_ORDER)
    rate_hz = number_in("sample_rate_hz", sample_rate_hz, 1e-12, 1e12)
    samples = _checked_samples(x)
    axis = _time_axis(samples, axis)
    if not samples.size:
        return samples
    y = np.ascontiguousarray(np.moveaxis(samples, axis, -1))
    # Rounding keeps an order that misses a whole number by a few ulps out of 0/0.
    fraction, whole = math.modf(round(order, 12))
    for _ in range(-int(whole)):
        y = _one_pole(y, 0.0)
    if fraction:
        y = _derivative(y, fraction) if fraction > 0 else _integral(y, 1 + fraction)
    for _ in range(int(whole)):
        y = np.diff(y, prepend=0.0)
    return np.ascontiguousarray(np.moveaxis(y, -1, axis)) * rate_hz**order


def _checked_samples(x: ArrayLike) -> Array:
    samples = np.asarray(x)
    if samples.dtype.kind not in "biuf" or not samples.ndim:
        raise ValueError(
            f"x must be real numbers in an array, not {samples.dtype} of shape {samples.shape}"
        )
    if not np.isfinite(samples).all():
        raise ValueError("x must be finite, but it holds NaN or infinity")
    return samples.astype(np.float64, copy=False)


def _time_axis(samples: Array, axis: int | None) -> int:
    shape = samples.shape
    if axis is not None:
        return integer_in("axis", axis, -samples.ndim, samples.ndim - 1)
    if samples.ndim > 2:
        raise ValueError(f"x of shape {shape} needs an axis, along which time runs")
    if 0 < shape[0] < shape[-1]:
        warnings.warn(
            f"x of shape {shape} is read as {shape[0]} frames of {shape[1]} channels. If time "
            "runs along the rows, give axis=-1; if not, axis=0 silences this warning.",
            stacklevel=3,
        )
    return 0


def _partial_fractions(exponent: float, frames: int) -> tuple[Array, Array, float, float]:
    """Poles p and weights w with ``sum(w / (s + p)) = s**(exponent - 1)``, 0 < exponent < 1.

    The poles too fast to run add ``direct - lag * s`` to that sum; those two come last.
    """
    count = math.ceil(math.log(_FASTEST_POLE * frames / _SLOWEST_DECAY) / _LOG_RATIO) + 1
    poles = _FASTEST_POLE * np.exp(-_LOG_RATIO * np.arange(count))
    scale = math.sin(math.pi * min(exponent, 1 - exponent)) / math.pi * _LOG_RATIO
    weights = scale * poles**exponent

    # Both tails are geometric series. The slow one folds into one pole at its centre of mass.
    mass, moment = (-1 / math.expm1(-power * _LOG_RATIO) for power in (exponent, exponent + 1))
    weights[-1] *= mass
    poles[-1] *= moment / mass
    direct, lag = (
        scale * _FASTEST_POLE**-power / math.expm1(power * _LOG_RATIO)
        for power in (1 - exponent, 2 - exponent)
    )
    return poles, weights, direct, lag


def _integral(x: Array, exponent: float) -> Array:
    """`x` through ``s**(exponent - 1)``."""
    poles, weights, direct, lag = _partial_fractions(exponent, x.shape[-1])
    y = direct * x - lag * np.diff(x, prepend=0.0)
    for pole, weight in zip(poles, weights, strict=True):
        y += weight * _one_pole(x, pole)
    y[..., 0] = 0.0
    return y


def _derivative(x: Array, exponent: float) -> Array:
    """`x` through ``s**exponent``: its slope, level between samples, through the same array."""
    from scipy.signal import lfilter

    poles, weights, direct, _ = _partial_fractions(exponent, x.shape[-1])
    slope = np.diff(x, prepend=x[..., :1])
    y = direct * slope
    for pole, weight in zip(poles, weights, strict=True):
        gain = -math.expm1(-pole) / pole
        # The jump from nothing to the first sample is the state that each pole starts from.
        y += lfilter([weight * gain], [1, -math.exp(-pole)], slope, zi=weight * x[..., :1])[0]
    y[..., 0] = x[..., 0]
    return y


def _one_pole(x: Array, pole: float) -> Array:
    """`x` through ``1 / (s + pole)``, at rest at the first sample."""
    from scipy.signal import lfilter

    decay = math.exp(-pole)
    if pole < 1e-5:  # the closed form cancels here
        now, before = 1 / 2 - pole / 6, 1 / 2 - pole / 3
    else:
        mean = -math.expm1(-pole) / pole
        now, before = (1 - mean) / pole, (mean - decay) / pole
    return np.asarray(lfilter([now, before], [1, -decay], x, zi=-now * x[..., :1])[0])
