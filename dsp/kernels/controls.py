"""Setting a filter up: from a curve in Hz and dB to the controls that the kernels follow.

Like `cookbook`, this runs both interpreted and compiled, and allocates nothing. The window and
the library interpret it, and the plug-in has it compiled. `edges` is an index of `units.EDGES`.
"""

import math
from typing import Any

from .. import units
from ..native import layouts
from .curve_rules import CUT, SHELF, alpha_of
from .edges import LIMIT_HIGH_PER_BAND_HIGH, LIMIT_LOW_PER_BAND_LOW
from .pole_zero_design import GUARD_RATIO

_NEPERS_PER_DB = math.log(10) / 20


def tick_frames(sample_rate_hz: float) -> int:
    """Rounded down, so that a glide is never late."""
    return max(1, math.floor(sample_rate_hz / layouts.TICKS_PER_SECOND))


def restart(state: Any, sample_rate_hz: float, is_noise: bool) -> None:
    """Make a filter forget its past, and begin at its target when it next runs."""
    state.is_noise, state.tick_frames = is_noise, tick_frames(sample_rate_hz)
    state.sample_rate_hz, state.started = sample_rate_hz, 0


def log_omega_of(frequency_hz: float, sample_rate_hz: float) -> float:
    """The log of a frequency in radians per sample."""
    return math.log(2 * math.pi * frequency_hz / sample_rate_hz)


def noise_band(
    low_hz: float, high_hz: float, edges: int, sample_rate_hz: float
) -> tuple[float, float]:
    """What noise with this band is confined to."""
    if edges != SHELF:
        return low_hz, high_hz
    # A shelf is there to be heard on both sides of its band.
    top_hz = min(units.DEFAULT_BAND_HZ[1], units.MAX_TOP_PER_RATE * sample_rate_hz)
    return min(units.DEFAULT_BAND_HZ[0], low_hz), max(top_hz, high_hz)


def write_band(
    vector: Any, low_hz: float, high_hz: float, pivot_hz: float, edges: int, rate_hz: float
) -> None:
    """Into a control vector. The frequencies are those of `curve_rules.band_at_rate`."""
    first_hz, last_hz = low_hz, high_hz
    if edges != SHELF:
        # The line has to reach the pivot, or it could not be 0 dB there.
        first_hz = min(low_hz, pivot_hz) / GUARD_RATIO
        last_hz = max(high_hz, pivot_hz) * GUARD_RATIO
    noise_low_hz, noise_high_hz = noise_band(low_hz, high_hz, edges, rate_hz)
    vector[layouts.LOG_FIRST_POLE] = log_omega_of(first_hz, rate_hz)
    vector[layouts.LOG_LAST_POLE] = log_omega_of(last_hz, rate_hz)
    vector[layouts.LOG_PIVOT] = log_omega_of(pivot_hz, rate_hz)
    vector[layouts.EXACTNESS] = edges != SHELF
    vector[layouts.LOG_CUT_LOW] = log_omega_of(low_hz, rate_hz)
    vector[layouts.LOG_CUT_HIGH] = log_omega_of(high_hz, rate_hz)
    vector[layouts.CUT] = edges == CUT
    vector[layouts.LOG_LIMIT_LOW] = log_omega_of(noise_low_hz * LIMIT_LOW_PER_BAND_LOW, rate_hz)
    vector[layouts.LOG_LIMIT_HIGH] = log_omega_of(noise_high_hz * LIMIT_HIGH_PER_BAND_HIGH, rate_hz)


def write_gain(vector: Any, gain_db: float, auto_gain: bool) -> None:
    vector[layouts.LOG_GAIN], vector[layouts.NORMALISE] = gain_db * _NEPERS_PER_DB, auto_gain


def write_slope(
    vector: Any, slope_db_per_octave: float, lfo_db_per_octave: float, envelope_db_per_octave: float
) -> None:
    """Share the slope, and the depths by which it is modulated, among the stages."""
    alpha = alpha_of(slope_db_per_octave)
    lfo = lfo_db_per_octave / units.DB_PER_OCTAVE_PER_ALPHA
    envelope = envelope_db_per_octave / units.DB_PER_OCTAVE_PER_ALPHA
    if lfo == 0.0 and envelope == 0.0:
        for stage in range(layouts.TILT_STAGES):
            vector[layouts.ALPHA + stage] = share = min(max(alpha, -1.0), 1.0)
            vector[layouts.LFO_DEPTH + stage] = vector[layouts.ENVELOPE_DEPTH + stage] = 0.0
            alpha -= share
        return
    # The LFO moves only the last stage. Later ones would amplify its sidebands in the bass by up
    # to 35 dB. The rest is shared by the room in each, so that none meets its end in mid-swing.
    reach = max(abs(alpha), abs(alpha + envelope))
    last = min(math.ceil(reach + lfo), layouts.TILT_STAGES) - 1
    last_room = max(1 - lfo, reach - last, 1e-9)
    for stage in range(layouts.TILT_STAGES):
        share = (last_room if stage == last else 1.0 if stage < last else 0.0) / (last + last_room)
        vector[layouts.ALPHA + stage] = alpha * share
        vector[layouts.LFO_DEPTH + stage] = lfo if stage == last else 0.0
        vector[layouts.ENVELOPE_DEPTH + stage] = envelope * share


def write_modulation_times(
    controls: Any, lfo_rate_hz: float, release_seconds: float, sample_rate_hz: float
) -> None:
    tick_seconds = tick_frames(sample_rate_hz) / sample_rate_hz
    controls.lfo_radians_per_frame = 2 * math.pi * lfo_rate_hz / sample_rate_hz
    controls.release_per_tick = -math.expm1(-tick_seconds / release_seconds)


def write_bend(part: Any, frequency_hz: float, change_db_per_octave: float, rate_hz: float) -> None:
    """Into a row of the controls' `parts`."""
    part[layouts.LOG_FREQUENCY] = log_omega_of(frequency_hz, rate_hz)
    part[layouts.AMOUNT] = change_db_per_octave / units.DB_PER_OCTAVE_PER_ALPHA


def write_section(part: Any, frequency_hz: float, gain_db: float, q: float, rate_hz: float) -> None:
    """Into a row of the controls' `parts`."""
    part[layouts.LOG_FREQUENCY] = math.log(math.tan(math.pi * frequency_hz / rate_hz))
    part[layouts.AMOUNT], part[layouts.LOG_Q] = gain_db / layouts.DB_PER_AMOUNT, math.log(q)
