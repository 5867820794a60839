"""The high-pass that keeps live sound from rising on below hearing, and harming a woofer."""

import math

from ...dsp.control_vector import noise_band_hz
from ...dsp.curve import Curve
from ...dsp.kernels.edges import LIMIT_LOW_PER_BAND_LOW
from ...dsp.kernels.pole_zero_design import GUARD_RATIO
from .parameters import PlaybackParameters

_LOWEST_HEARD_HZ = 20.0
_MAX_RISE_DB = 11.0  # pink with exact edges rises by 10 dB, and is left alone
# This takes 0.12 dB from the lowest frequency heard, and holds the steepest slope to 3 dB over it.
_CORNER_PER_LOWEST = 0.8


def subsonic_corner_hz(
    curve: Curve, playback: PlaybackParameters, *, is_noise: bool = False
) -> float:
    """0, for no high-pass, if the slope and the bends stay low enough, even when modulated."""
    low_hz, lowest_heard_hz = curve.band_hz[0], _LOWEST_HEARD_HZ
    # Where the slope stops rising.
    end_hz = min(low_hz, curve.pivot_hz) / GUARD_RATIO if curve.edges == "exact" else low_hz
    bottom_hz = low_hz if curve.edges == "cut" else 0.0
    if is_noise:  # a band that reaches lower is asked for, as to test a subwoofer
        noise_low_hz = noise_band_hz(curve, math.inf)[0]
        lowest_heard_hz = min(lowest_heard_hz, noise_low_hz)
        bottom_hz = max(bottom_hz, noise_low_hz * LIMIT_LOW_PER_BAND_LOW)
    slope = curve.slope_db_per_octave
    if is_noise == (playback.source == "noise"):
        slope += min(playback.envelope_depth_db_per_octave, 0) - playback.lfo_depth_db_per_octave
    rise_db = sum(
        -db_per_octave * max(math.log2(lowest_heard_hz / max(from_hz, bottom_hz)), 0)
        for from_hz, db_per_octave in [(end_hz, slope), *curve.bends]
    )
    return _CORNER_PER_LOWEST * lowest_heard_hz if rise_db > _MAX_RISE_DB else 0.0
