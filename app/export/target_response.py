"""What an export is checked against."""

import math

import numpy as np
from numpy.typing import NDArray

from ...dsp import units
from ...dsp.curve import Curve
from ...dsp.designs import Design, decibels, sections_sos, sos_response
from ..errors import SpectiltError

Array = NDArray[np.float64]

TOLERANCE_DB = 0.1
# For a curve with more than a slope, in a format that has few filters.
COARSE_TOLERANCE_DB = 0.25
_GOOD_ENOUGH_DB = 0.03
# Where a section or a cut is checked, in multiples of its bandwidth from its frequency.
_OFFSETS = np.array([-1.5, -1, -0.6, -0.35, -0.2, -0.1, 0, 0.1, 0.2, 0.35, 0.6, 1, 1.5])
_CUT_Q = 2.0
# A high-pass or a low-pass falls without end, and is checked only this far down.
_PASS_DEPTH_DB = 60.0


def to_float32(values: Array) -> Array:
    """Rounded as a program that keeps 32-bit floats would round them."""
    return values.astype(np.float32).astype(np.float64)


def coarse_tolerance_db(curve: Curve) -> float:
    plain = not curve.bends and not curve.sections and curve.edges != "cut"
    return TOLERANCE_DB if plain else COARSE_TOLERANCE_DB


class TargetResponse:
    """The gain that an export must have across the band, or the part of it in `limits_hz`."""

    def __init__(
        self,
        design: Design,
        gain_db: float,
        limits_hz: tuple[float, float] = (0.0, math.inf),
        points: int = 400,
    ) -> None:
        self.design, self.gain_db = design, gain_db
        curve = design.curve
        low_hz, high_hz = curve.band_hz
        if curve.edges == "shelf":  # its plateaus are meant to be heard too
            top_hz = min(units.DEFAULT_BAND_HZ[1], units.MAX_TOP_PER_RATE * design.sample_rate_hz)
            low_hz, high_hz = min(low_hz, units.DEFAULT_BAND_HZ[0]), max(high_hz, top_hz)
        if high_hz <= limits_hz[0] or low_hz >= limits_hz[1]:
            raise SpectiltError(
                f"This format reaches from {limits_hz[0]:g} to {limits_hz[1]:g} Hz, and the band "
                "lies outside that. Choose another format."
            )
        # Digital filters keep their shape against this warped frequency, even near Nyquist.
        scale = math.pi / design.sample_rate_hz
        low, high = np.tan(scale * np.clip([low_hz, high_hz], *limits_hz))
        sharp = [(hz, q) for _, hz, _, q in curve.sections]
        sharp += [(hz, _CUT_Q) for hz in curve.band_hz if curve.edges == "cut"]
        near = [math.tan(scale * hz) * np.exp(_OFFSETS / q) for hz, q in sharp]
        warped = np.concatenate([np.geomspace(low, high, points), *near])
        self.hz = np.arctan(np.unique(warped.clip(low, high))) / scale
        passes = [each for each in curve.sections if each.is_pass]
        passes_db = self.sos_db(sections_sos(passes, design.sample_rate_hz))
        self.hz = self.hz[passes_db > passes_db.max() - _PASS_DEPTH_DB]

        # A design is itself a little off the ideal, and the export must be near to both.
        levels_db = np.array([decibels(design.response(self.hz)), design.ideal_db(self.hz)])
        own_error_db = float(np.ptp(levels_db, axis=0).max())
        if own_error_db >= TOLERANCE_DB - 0.01:
            levels_db, own_error_db = levels_db[:1], 0.0
        self.levels_db = levels_db + gain_db
        # What comes this close is taken without looking for better.
        self.good_enough_db = max(_GOOD_ENOUGH_DB, own_error_db + 0.005)
        self.coarse_tolerance_db = coarse_tolerance_db(curve)

    def sos_db(self, sos: Array) -> Array:
        """The gain of a cascade at `hz`."""
        return decibels(sos_response(sos, self.hz, self.design.sample_rate_hz))

    def error_db(self, gains_db: Array) -> float:
        """The largest error of gains at `hz`."""
        return float(np.abs(gains_db - self.levels_db).max())
