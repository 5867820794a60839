"""The numbers behind the Bode plot."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from ...dsp import ideal, units
from ...dsp.curve import Curve, FilterSection
from ...dsp.designs import decibels, design_squeezed
from ...dsp.kernels import cookbook

LOWEST_HZ, HIGHEST_HZ = 15.0, 26000.0
MUSIC_BAND_HZ = 40.0, 16000.0
_POINTS = 160
# In natural logarithms of frequency, for a Q of 1: close at the peak and wider down the skirts.
_PEAK_OFFSETS = 0.1 * np.sinh(np.linspace(-4.4, 4.4, 29))
# Cut edges have no gain at Nyquist itself.
_TOP_PER_RATE = 0.499


@dataclass(frozen=True, eq=False)
class Response:
    """What the coefficients do, not what was asked of them. `curve` is as lowered for the rate."""

    curve: Curve
    sample_rate_hz: float
    hz: NDArray[np.float64]
    log_hz: NDArray[np.float64]
    gain_db: NDArray[np.float64]
    phase_degrees: NDArray[np.float64]

    def gain_db_at(self, hz: float) -> float:
        return float(np.interp(math.log(hz), self.log_hz, self.gain_db))

    def phase_degrees_at(self, hz: float) -> float:
        return float(np.interp(math.log(hz), self.log_hz, self.phase_degrees))

    @cached_property
    def extremes(self) -> tuple[tuple[float, float], ...]:
        """The lowest and the highest point that can be heard, in Hz and dB.

        What a pass or a cut edge removes does not count, as it falls without end.
        """
        curve, ends_hz = self.curve, np.array(units.DEFAULT_BAND_HZ)
        if curve.edges == "cut":
            ends_hz = ends_hz.clip(*curve.band_hz)
        low_hz = curve.high_pass.frequency_hz if curve.high_pass else 0
        ends_hz = ends_hz.clip(low_hz, curve.low_pass.frequency_hz if curve.low_pass else math.inf)
        hz = self.hz.clip(*ends_hz)
        gain_db = np.interp(np.log(hz), self.log_hz, self.gain_db)
        return tuple(
            (float(hz[at]), float(gain_db[at])) for at in (gain_db.argmin(), gain_db.argmax())
        )

    @property
    def reach_db(self) -> float:
        """The furthest that `extremes` are from 0 dB."""
        return max(abs(gain_db) for _, gain_db in self.extremes)

    def db_per_slope_at(self, hz: float) -> float:
        """The dB that the gain at `hz` rises by for each dB/octave of slope."""
        return float(ideal.slope_db(replace(self.curve, slope_db_per_octave=1.0), np.array(hz)))

    @cached_property
    def slope_db_at_limits(self) -> list[float]:
        """What the slope adds by itself at the two ends of the band."""
        return ideal.slope_db(self.curve, np.array(self.curve.band_hz)).tolist()


def part_line(
    alone: Curve, sample_rate_hz: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The frequencies and gains in dB of a curve that has just one part.

    A bend starts from 0 dB, like a hinge. In the whole curve it is shifted to suit the pivot.
    """
    alone = alone.at_rate(sample_rate_hz, squeeze=True)
    hz = _frequencies(alone.sections, sample_rate_hz)
    gain_db = ideal.curve_db(alone, hz, sample_rate_hz)
    return hz, gain_db - sum(ideal.bend_db(*bend, np.array(0.0), alone) for bend in alone.bends)


def simplify_line(
    hz: NDArray[np.float64], values: NDArray[np.float64], tolerance: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Fewer points where a curve is straight, as a thick line costs by the segment.

    A chord of length L deviates by L² / 8 of the second derivative.
    """
    steps = np.diff(np.log(hz))
    turns = abs(np.diff(np.diff(values) / steps))
    shares = np.sqrt(turns * (steps[1:] + steps[:-1]) / (16 * tolerance))
    keep = np.ones(len(hz), bool)
    keep[1:-1] = shares.cumsum() % 1 < shares  # wherever the sum passes a whole number
    return hz[keep], values[keep]


@lru_cache(maxsize=8)
def response_of(curve: Curve, sample_rate_hz: float) -> Response:
    design = design_squeezed(curve, sample_rate_hz)
    hz = _frequencies(design.curve.sections, sample_rate_hz)
    gain = design.response(hz)
    turns = np.angle(gain) / (2 * math.pi)
    turns[1:] -= np.rint(turns[1:] - turns[:-1]).cumsum()
    # Of the unwrapped phases that differ by whole turns, take the one that the parts imply.
    middle = min(int(hz.searchsorted(math.sqrt(math.prod(design.curve.band_hz)))), len(hz) - 1)
    implied = _phase_of_slopes(design.curve, hz[middle])
    implied += _phase_of_passes(design.curve, hz[middle], sample_rate_hz)
    turns -= round(turns[middle] - implied / (2 * math.pi))
    return Response(design.curve, sample_rate_hz, hz, np.log(hz), decibels(gain), 360 * turns)


def _phase_of_slopes(curve: Curve, hz: float) -> float:
    """In radians, for the analog slope and bends."""
    low_hz, high_hz = curve.band_hz if curve.edges == "shelf" else (0.0, math.inf)
    corners = [(low_hz, curve.alpha), *((bend.frequency_hz, bend.alpha) for bend in curve.bends)]
    return sum(a * (math.atan2(hz, corner) - math.atan2(hz, high_hz)) for corner, a in corners)


def _phase_of_passes(curve: Curve, hz: float, sample_rate_hz: float) -> float:
    """In radians, to within half a turn: each pole is taken as real."""
    phase = 0.0
    for each, start in (curve.high_pass, math.pi / 2), (curve.low_pass, 0.0):
        if each:
            at, corner = (math.tan(math.pi * f / sample_rate_hz) for f in (hz, each.frequency_hz))
            phase += each.order * (start - math.atan2(at, corner))
    return phase


@lru_cache(maxsize=4)
def _frequencies(sections: tuple[FilterSection, ...], sample_rate_hz: float) -> NDArray[np.float64]:
    """Evenly spaced in octaves, with more around each peak, which may be narrower than a step."""
    top_hz = min(HIGHEST_HZ, _TOP_PER_RATE * sample_rate_hz)
    points = [np.geomspace(LOWEST_HZ, top_hz, _POINTS)]
    for kind, centre_hz, gain_db, q in sections:
        offsets = _PEAK_OFFSETS / q
        if kind in (cookbook.LOW_SHELF, cookbook.HIGH_SHELF):  # its peak and its dip lie apart
            offsets = np.add.outer(np.log(10) * gain_db / 80 * np.array([-1, 1]), offsets).ravel()
        # Spaced on the prewarped scale, on which a peak keeps its width up to Nyquist.
        prewarped = math.tan(math.pi * centre_hz / sample_rate_hz) * np.exp(offsets)
        points.append(np.arctan(prewarped) * sample_rate_hz / math.pi)
    return np.unique(np.clip(np.concatenate(points), LOWEST_HZ, top_hz).round(4))
