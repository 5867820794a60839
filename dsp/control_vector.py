"""A curve as the control vector: the numbers that the kernels smooth and design from."""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import units
from .curve import Curve
from .kernels import edges
from .kernels.pole_zero_design import GUARD_RATIO
from .native import layouts

_ALPHAS = tuple(range(layouts.ALPHA, layouts.ALPHA + layouts.TILT_STAGES))


def log_omega_of(frequency_hz: float, sample_rate_hz: float) -> float:
    """The log of a frequency in radians per sample."""
    return math.log(2 * math.pi * frequency_hz / sample_rate_hz)


def control_vector_of(curve: Curve, sample_rate_hz: float) -> NDArray[np.float64]:
    """`curve` must be within what the sample rate can carry; see `Curve.at_rate`."""
    log_omega = functools.partial(log_omega_of, sample_rate_hz=sample_rate_hz)
    low_hz, high_hz = curve.band_hz
    if curve.edges == "shelf":
        first_hz, last_hz = low_hz, high_hz
    else:
        # The line has to reach the pivot, or it could not be 0 dB there.
        first_hz = min(low_hz, curve.pivot_hz) / GUARD_RATIO
        last_hz = max(high_hz, curve.pivot_hz) * GUARD_RATIO
    noise_low_hz, noise_high_hz = noise_band_hz(curve, sample_rate_hz)

    control_vector = np.zeros(layouts.CONTROL_VECTOR_SIZE)
    write_alpha(control_vector, curve.alpha)
    control_vector[layouts.LOG_FIRST_POLE] = log_omega(first_hz)
    control_vector[layouts.LOG_LAST_POLE] = log_omega(last_hz)
    control_vector[layouts.LOG_PIVOT] = log_omega(curve.pivot_hz)
    control_vector[layouts.EXACTNESS] = curve.edges != "shelf"
    control_vector[layouts.LOG_CUT_LOW] = log_omega(low_hz)
    control_vector[layouts.LOG_CUT_HIGH] = log_omega(high_hz)
    control_vector[layouts.CUT] = curve.edges == "cut"
    control_vector[layouts.LOG_LIMIT_LOW] = log_omega(noise_low_hz * edges.LIMIT_LOW_PER_BAND_LOW)
    control_vector[layouts.LOG_LIMIT_HIGH] = log_omega(
        noise_high_hz * edges.LIMIT_HIGH_PER_BAND_HIGH
    )
    return control_vector


def write_parts(controls: Any, curve: Curve, sample_rate_hz: float) -> None:
    """The bends and the sections. `curve` must be within what the rate can carry."""
    sections = curve.sections
    parts, kinds = controls.parts, controls.kinds
    parts[:] = kinds[:] = 0
    controls.bend_count, controls.section_count = len(curve.bends), len(sections)
    for row, bend in enumerate(curve.bends):
        parts[row] = log_omega_of(bend.frequency_hz, sample_rate_hz), bend.alpha, 0
    for row, (kind, frequency_hz, gain_db, q) in enumerate(sections):
        log_tangent = math.log(math.tan(math.pi * frequency_hz / sample_rate_hz))
        parts[units.MAX_BENDS + row] = log_tangent, gain_db / layouts.DB_PER_AMOUNT, math.log(q)
        kinds[row] = kind


def apply_to_index(apply_to: str, channels: int) -> int:
    """For `CONTROLS.apply_to`."""
    if not isinstance(apply_to, str) or apply_to not in units.APPLY_TO:
        raise ValueError(f"apply_to must be one of {', '.join(units.APPLY_TO)}, not {apply_to!r}")
    if apply_to != "both" and channels != 2:
        raise ValueError(f"apply_to {apply_to!r} needs two channels, not {channels}")
    return units.APPLY_TO.index(apply_to)


def write_alpha(
    control_vector: NDArray[np.float64],
    alpha: float,
    lfo_depth: float = 0.0,
    envelope_depth: float = 0.0,
) -> None:
    """Share alpha, and the depths by which it is modulated, among the stages."""
    if not (lfo_depth or envelope_depth):
        for index in _ALPHAS:
            control_vector[index] = share = -1.0 if alpha < -1 else 1.0 if alpha > 1 else alpha
            alpha -= share
        return
    # The LFO moves only the last stage. Later ones would amplify its sidebands in the bass by up
    # to 35 dB. The rest is shared by the room in each, so that none meets its end in mid-swing.
    reach = max(abs(alpha), abs(alpha + envelope_depth))
    last = min(math.ceil(reach + lfo_depth), layouts.TILT_STAGES) - 1
    is_last = np.arange(layouts.TILT_STAGES) == last
    room = (np.arange(layouts.TILT_STAGES) < last) + is_last * max(
        1 - lfo_depth, reach - last, 1e-9
    )
    shares = room / room.sum()
    control_vector[layouts.ALPHA :] = np.r_[
        alpha * shares, lfo_depth * is_last, envelope_depth * shares
    ]


def noise_control_vector(
    curve: Curve, sample_rate_hz: float, level_dbfs: float
) -> NDArray[np.float64]:
    """The control vector that turns white noise of unit variance into noise of that level."""
    control_vector = control_vector_of(curve, sample_rate_hz)
    control_vector[layouts.NORMALISE] = 1.0
    control_vector[layouts.LOG_GAIN] = math.log(units.rms_from_dbfs(level_dbfs))
    return control_vector


def noise_band_hz(curve: Curve, sample_rate_hz: float) -> tuple[float, float]:
    """What noise of this curve is confined to."""
    if curve.edges != "shelf":
        return curve.band_hz
    # A shelf is there to be heard on both sides of its band.
    low_hz, high_hz = units.DEFAULT_BAND_HZ
    high_hz = min(high_hz, units.MAX_TOP_PER_RATE * sample_rate_hz)
    return min(low_hz, curve.band_hz[0]), max(high_hz, curve.band_hz[1])
