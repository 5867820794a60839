"""What a curve comes to: its alpha, the sections of a pass, and what a sample rate can carry.

Like `cookbook`, this runs both interpreted and compiled, and imports nothing heavy. `edges` is an
index of `units.EDGES`.
"""

from .. import units
from . import cookbook

SHELF, EXACT, CUT = map(units.EDGES.index, ("shelf", "exact", "cut"))
# What is left of a band that has no room.
SQUEEZED_BAND_RATIO = 1.1


def alpha_of(slope_db_per_octave: float) -> float:
    alpha = slope_db_per_octave / units.DB_PER_OCTAVE_PER_ALPHA
    # A rounded 6.0206 dB/octave means 1, and is not worth ten more biquads.
    return float(round(alpha)) if abs(alpha) > 1 and abs(alpha) % 1 < 1e-6 else alpha


def band_at_rate(
    low_hz: float, high_hz: float, pivot_hz: float, sample_rate_hz: float
) -> tuple[float, float, float]:
    """The three, lowered to what the rate can carry."""
    top_hz = units.MAX_TOP_PER_RATE * sample_rate_hz
    if low_hz >= top_hz:
        low_hz = top_hz / SQUEEZED_BAND_RATIO
    return low_hz, min(high_hz, top_hz), min(pivot_hz, top_hz)


def bend_at_rate(frequency_hz: float, edges: int, sample_rate_hz: float) -> float:
    """With shelf edges it is lowered as the band is."""
    top_hz = units.MAX_TOP_PER_RATE * sample_rate_hz
    return min(frequency_hz, top_hz) if edges == SHELF else frequency_hz


def section_at_rate(kind: int, frequency_hz: float, sample_rate_hz: float) -> float:
    """0 if it is too near Nyquist, and left out. What acts on all below it is lowered instead."""
    end_hz = units.MAX_BELL_PER_RATE * sample_rate_hz
    if frequency_hz < end_hz:
        return frequency_hz
    return end_hz if kind in (cookbook.LOW_SHELF, cookbook.HIGH_PASS) else 0.0


def pass_section(kind: int, order: int, index: int) -> tuple[int, float]:
    """The kind and the Q of one of the `(order + 1) // 2` sections of a high-pass or low-pass."""
    if index >= order % 2:
        return kind, cookbook.butterworth_q(order, index - order % 2)
    is_high = kind == cookbook.HIGH_PASS
    return cookbook.FIRST_ORDER_HIGH_PASS if is_high else cookbook.FIRST_ORDER_LOW_PASS, 0.5
