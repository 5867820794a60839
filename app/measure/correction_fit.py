"""The curve that takes a measured room to a target, within rules that keep it safe.

docs/room-methods.md states the rules.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...dsp import units
from ...dsp.analysis.response import FrequencyResponse, log_spaced_hz
from ...dsp.curve import Curve
from ...dsp.fitting import deviation
from ...dsp.fitting.fitter import Ceiling, FilterLimits, FitLimits, fit_curve
from ...dsp.ideal import curve_db
from ...dsp.kernels.cookbook import BELL
from .distance import GRID_HZ, check_wide_enough, distance_db
from .limits import (
    DEFAULT_BELLS,
    DEFAULT_BENDS,
    DEFAULT_MAX_BOOST_DB,
    DEFAULT_MAX_CUT_DB,
    MIDRANGE_HZ,
    WIDEST_RANGE_HZ,
    Detail,
)
from .targets import TargetCurve

# Finer than the fitter's grid, between whose points the highest or lowest gain may lie.
_FINE_HZ = log_spaced_hz(5, 24000, 96)
# A margin for the difference between the biquads and the ideal curve.
_DESIGN_ERROR_DB = 0.03
# A cut in the midrange lowers that mean, so even "no boost" must allow this much.
_LEAST_BOOST_DB = 0.25
# Only below this is a narrow peak a room mode, which keeps its frequency from seat to seat.
_MODES_BELOW_HZ = 500.0
_LOWEST_Q, _BROAD_Q, _THIRD_OCTAVE_Q, _MODE_Q = 0.4, 2.0, 4.0, 10.0
# The speaker keeps its level, loosely, so that one cut needs no boosts to make up for it.
_LEVEL_WEIGHT = 0.02
# Steep bends that cancel would follow chance, so each costs as much as a bell three times as big.
_COST_OCTAVES = 3.0
_MIN_IMPROVEMENT_DB, _TOLERANCE_DB, _GAIN_COST_DB = 0.01, 0.2, 0.025
# A room that is this close to its target gets no filter.
_FLAT_DB_RMS = 0.35

# Weights, where the range has 1. Outside it the curve is only asked not to wander, except just
# below the roll-off, where a cut would take away the deepest bass that there is.
_OUTSIDE_WEIGHT, _KNEE_WEIGHT, _KNEE_RATIO = 0.02, 3.0, 1.5
# A speaker that ends below this gets no boost above its top either.
_WOOFER_BELOW_HZ = 2000.0
# A knee is taken to be a fourth-order Butterworth filter's.
_KNEE_POWER = 8
# Tried in turn, until what was on target stays so.
_ON_TARGET_WEIGHTS = (1.0, 20.0, 400.0)


@dataclass(frozen=True)
class RoomCorrection:
    # Flat if no filter would help.
    curve: Curve
    # What was corrected, and what the distances are taken over.
    range_hz: tuple[float, float]
    # Where the speaker plays, and the part of that which sets its level: the midrange, or as near
    # to it as a subwoofer or a tweeter comes.
    speaker_hz: tuple[float, float]
    level_hz: tuple[float, float]
    # None if the speaker plays down to 20 Hz.
    roll_off_hz: float | None
    before_db_rms: float
    after_db_rms: float
    # The curve's mean gain over `level_hz`, and how far it rises above and falls below that.
    midrange_gain_db: float
    boost_db: float
    cut_db: float


def correct_room(
    response: FrequencyResponse,
    target: TargetCurve,
    range_hz: tuple[float, float] | None = None,
    *,
    seats: Sequence[FrequencyResponse] = (),
    detail: Detail = "auto",
    max_boost_db: float = DEFAULT_MAX_BOOST_DB,
    max_cut_db: float = DEFAULT_MAX_CUT_DB,
    bends: int = DEFAULT_BENDS,
    bells: int = DEFAULT_BELLS,
    sample_rate_hz: float = 48000.0,
) -> RoomCorrection:
    """Correct where the speaker plays within `range_hz`. With no bends or bells, by a tilt.

    `seats` are what `response` is the mean of, at any levels. Their spread says what to trust.
    """
    room = _Room(response, seats, detail, target, range_hz or WIDEST_RANGE_HZ, sample_rate_hz)
    max_boost_db = max(max_boost_db, _LEAST_BOOST_DB)
    limits = _limits(room, max_boost_db, max_cut_db, bends, bells)
    low_hz, top_hz = limits.band_hz
    if room.is_flat:
        curves = []
    elif bends or bells:
        curves = [
            room.fitted(limits, max_boost_db, max_cut_db, max_rolled_off_boost_db=_LEAST_BOOST_DB)
        ]
    else:
        # A tilt cannot turn back, so it levels off at the roll-off, or higher up if that lets
        # it be steeper within the boost allowed.
        corners_hz = [max(low_hz, room.roll_off_hz or 0.0) * 2**octave for octave in range(4)]
        tilts = [replace(limits, band_hz=(hz, top_hz)) for hz in corners_hz if hz < top_hz]
        curves = [room.fitted(tilt, max_boost_db, max_cut_db, max_boost_db) for tilt in tilts]

    def distance_through(curve: Curve) -> float:
        return distance_db(room.through(curve), target, range_hz or room.range_hz)

    flat = Curve(0.0)
    curve = min([flat, *curves], key=distance_through)
    return RoomCorrection(
        curve,
        range_hz or room.range_hz,
        room.speaker_hz,
        room.level_hz,
        room.roll_off_hz,
        before_db_rms=distance_through(flat),
        after_db_rms=distance_through(curve),
        midrange_gain_db=midrange_gain_db(curve, sample_rate_hz, room.level_hz),
        boost_db=boost_db(curve, sample_rate_hz, room.level_hz),
        cut_db=_cut_db(curve, sample_rate_hz, room.level_hz),
    )


def midrange_gain_db(curve: Curve, sample_rate_hz: float, level_hz: tuple[float, float]) -> float:
    """The mean gain over `level_hz`."""
    return float(_gain_db(curve, log_spaced_hz(*level_hz, 96), sample_rate_hz).mean())


def boost_db(curve: Curve, sample_rate_hz: float, level_hz: tuple[float, float]) -> float:
    """The highest gain, counted from `midrange_gain_db`."""
    highest_db = _gain_db(curve, _FINE_HZ, sample_rate_hz).max()
    return float(highest_db) - midrange_gain_db(curve, sample_rate_hz, level_hz)


def _cut_db(curve: Curve, sample_rate_hz: float, level_hz: tuple[float, float]) -> float:
    """The deepest cut, counted from `midrange_gain_db` or from 0 dB, whichever is higher."""
    lowest_db = _gain_db(curve, _FINE_HZ, sample_rate_hz).min()
    return max(midrange_gain_db(curve, sample_rate_hz, level_hz), 0.0) - float(lowest_db)


def _nearest_to_midrange(speaker_hz: tuple[float, float]) -> tuple[float, float]:
    """The midrange, moved into the speaker's range and cut to fit."""
    (low_hz, high_hz), ratio = speaker_hz, MIDRANGE_HZ[1] / MIDRANGE_HZ[0]
    start_hz = max(low_hz, min(MIDRANGE_HZ[0], high_hz / ratio))
    return start_hz, min(high_hz, start_hz * ratio)


def _limits(
    room: "_Room", max_boost_db: float, max_cut_db: float, bends: int, bells: int
) -> FitLimits:
    low_hz, high_hz = range_hz = room.range_hz
    modes_hz = low_hz, min(high_hz, _MODES_BELOW_HZ)
    above_modes_hz = max(low_hz, _MODES_BELOW_HZ), high_hz
    cut_db = -max_cut_db, 0.0
    return FitLimits(
        # A shelf has all but reached its slope an octave inside its corners.
        band_hz=(low_hz / 2, min(2 * high_hz, units.DEFAULT_BAND_HZ[1])),
        pivot_hz=room.pivot_hz,
        cost_octaves=_COST_OCTAVES,
        level_weight=_LEVEL_WEIGHT,
        bends=bends,
        sections=bells,
        section_limits=(
            FilterLimits(BELL, range_hz, (0.0, max_boost_db), (_LOWEST_Q, _BROAD_Q)),
            FilterLimits(BELL, range_hz, cut_db, (_LOWEST_Q, _BROAD_Q)),
            FilterLimits(BELL, modes_hz, cut_db, (_BROAD_Q, _MODE_Q)),
            FilterLimits(BELL, above_modes_hz, cut_db, (_BROAD_Q, _THIRD_OCTAVE_Q)),
        ),
        min_improvement_db=_MIN_IMPROVEMENT_DB,
        tolerance_db=_TOLERANCE_DB,
        gain_cost_db=_GAIN_COST_DB,
    )


class _Room:
    """A response on the fitter's grid, which runs on past both ends of the range."""

    def __init__(
        self,
        response: FrequencyResponse,
        seats: Sequence[FrequencyResponse],
        detail: Detail,
        target: TargetCurve,
        range_hz: tuple[float, float],
        sample_rate_hz: float,
    ) -> None:
        self._response, self._sample_rate_hz = response, sample_rate_hz
        hz = self._hz = GRID_HZ[: np.searchsorted(GRID_HZ, units.MAX_TOP_PER_RATE * sample_rate_hz)]
        self._smoothed_db = response.smoothed_db(hz)
        asked = (hz >= range_hz[0]) & (hz <= range_hz[1])
        known = np.isfinite(self._smoothed_db) & (asked | (hz >= WIDEST_RANGE_HZ[0]))
        check_wide_enough(np.count_nonzero(known & asked))
        levels_db = np.interp(np.log(hz), np.log(hz[known]), self._smoothed_db[known])

        measured = (hz >= hz[known][0]) & (hz <= hz[known][-1])
        playing_hz = hz[measured][deviation.playing_range(hz[measured], levels_db[measured])]
        low_hz, high_hz = playing_hz[[0, -1]]
        playing = known & (hz >= low_hz) & (hz <= high_hz)
        self._inside = playing & asked
        check_wide_enough(np.count_nonzero(self._inside))
        self.range_hz = _rounded(hz[self._inside][0]), _rounded(hz[self._inside][-1])
        self.speaker_hz = _rounded(low_hz), _rounded(high_hz)
        self.level_hz = _nearest_to_midrange(self.speaker_hz)
        self._midrange = (hz >= self.level_hz[0]) & (hz <= self.level_hz[1])
        # Where a measurement stops short, the speaker may do so too.
        rolls_off = low_hz > min(hz[known][0], WIDEST_RANGE_HZ[0] * 1.1)
        self.roll_off_hz = _rounded(low_hz) if rolls_off else None
        is_woofer = high_hz < min(_WOOFER_BELOW_HZ, hz[known][-1])
        self._rolled_off = ((hz <= low_hz) & rolls_off) | ((hz >= high_hz) & is_woofer)

        deviation_db = levels_db - target.at(hz.clip(*hz[known][[0, -1]]))
        deviation_db -= np.median(deviation_db[playing & self._midrange])
        # The knee of a roll-off is the speaker's own, and is not straightened.
        for ratio, seen in (low_hz / hz, rolls_off), (hz / high_hz, high_hz < hz[known][-1]):
            deviation_db += np.clip(-deviation_db, 0, seen * 10 * np.log10(1 + ratio**_KNEE_POWER))
        # A narrow dip gets no boost, and none of the cut that its surroundings may want.
        filled_db = deviation.without_narrow_dips(deviation_db)
        self._wanted_db = -np.minimum(filled_db, np.maximum(deviation_db, 0))
        self._on_target = deviation.on_target(np.where(self._inside, self._wanted_db, np.inf))
        self._on_target_db = self._wanted_db[self._on_target]
        if detail == "auto":
            inside = self._inside
            seats_db = np.array([self._apart_db(seat)[inside] for seat in seats or [response]])
            self._wanted_db[inside] = deviation.common_to_seats(
                hz[inside], self._wanted_db[inside], seats_db
            )
        self._extend_wanted()

    @property
    def is_flat(self) -> bool:
        return bool(np.std(self._wanted_db[self._inside]) <= _FLAT_DB_RMS)

    @property
    def pivot_hz(self) -> float:
        """The usual one if the speaker's level is set there, so that the curve keeps that level."""
        low_hz, high_hz = self.level_hz
        is_usual = low_hz < units.DEFAULT_PIVOT_HZ / 2 and high_hz > units.DEFAULT_PIVOT_HZ * 2
        return units.DEFAULT_PIVOT_HZ if is_usual else _rounded((low_hz * high_hz) ** 0.5)

    def through(self, curve: Curve) -> FrequencyResponse:
        return self._response.with_gain(self._gain_db(curve, self._response.frequencies_hz))

    def fitted(
        self,
        limits: FitLimits,
        max_boost_db: float,
        max_cut_db: float,
        max_rolled_off_boost_db: float,
    ) -> Curve:
        # Just under the limits, because the ceiling gives a little.
        ceiling_db = np.where(self._rolled_off, max_rolled_off_boost_db, max_boost_db) - 0.1
        # What is out of reach must not pull at the rest. Lowering it moves the midrange's mean.
        wanted_db = self._wanted_db
        for _ in range(3):
            mean_db = wanted_db[self._midrange].mean()
            wanted_db = np.clip(wanted_db, max(mean_db, 0) - max_cut_db, ceiling_db + mean_db)
        knee = self._rolled_off & (self._hz > self.range_hz[0] / _KNEE_RATIO)
        knee &= max_rolled_off_boost_db < max_boost_db
        weights = np.select([self._inside, knee], [1.0, _KNEE_WEIGHT], _OUTSIDE_WEIGHT)
        for on_target_weight in _ON_TARGET_WEIGHTS:
            curve = fit_curve(
                self._hz,
                wanted_db,
                limits,
                weights=np.where(self._on_target, on_target_weight, weights),
                ceiling=Ceiling(ceiling_db, self._midrange, 0.1 - max_cut_db),
                revise=lambda curve: wanted_db + self._shortfall_db(curve),
                sample_rate_hz=self._sample_rate_hz,
            )
            while self._excess_db(curve, max_boost_db, max_cut_db) > -_DESIGN_ERROR_DB:
                curve = _weakened(curve)
            left_db = self._on_target_db - self._gain_db(curve, self._hz)[self._on_target]
            if not len(left_db) or np.std(left_db) <= deviation.ON_TARGET_DB_RMS:
                return curve
        return Curve(0.0)

    def _apart_db(self, seat: FrequencyResponse) -> NDArray[np.float64]:
        """How a seat differs from the mean, interpolated across the gaps in either."""
        apart_db = seat.smoothed_db(self._hz) - self._smoothed_db
        known = np.flatnonzero(np.isfinite(apart_db))
        points = np.arange(len(apart_db))
        return np.interp(points, known, apart_db[known]) if len(known) else np.zeros(len(points))

    def _excess_db(self, curve: Curve, max_boost_db: float, max_cut_db: float) -> float:
        judged = curve, self._sample_rate_hz, self.level_hz
        return max(boost_db(*judged) - max_boost_db, _cut_db(*judged) - max_cut_db)

    def _extend_wanted(self) -> None:
        """Beyond each end, hold the last octave's gain, unless that would move the midrange."""
        first, last = np.flatnonzero(self._inside)[[0, -1]]
        inside_db, octave = self._wanted_db[self._inside], deviation.POINTS_PER_OCTAVE
        below, above = np.s_[:first], np.s_[last + 1 :]
        for beyond, end_db in (below, inside_db[:octave]), (above, inside_db[-octave:]):
            self._wanted_db[beyond] = 0.0 if self._midrange[beyond].any() else end_db.mean()
        self._wanted_db[self._rolled_off & ~self._inside] = 0.0

    def _shortfall_db(self, curve: Curve) -> NDArray[np.float64]:
        """By how much a narrow filter moves the smoothed response less than its own gain."""
        moved_db = self.through(curve).smoothed_db(self._hz) - self._smoothed_db
        return np.where(self._inside, self._gain_db(curve, self._hz) - moved_db, 0.0)

    def _gain_db(self, curve: Curve, hz: NDArray[np.float64]) -> NDArray[np.float64]:
        return _gain_db(curve, hz, self._sample_rate_hz)


def _gain_db(curve: Curve, hz: NDArray[np.float64], rate_hz: float) -> NDArray[np.float64]:
    return curve_db(curve.at_rate(rate_hz, squeeze=True), np.minimum(hz, rate_hz / 2), rate_hz)


def _weakened(curve: Curve) -> Curve:
    """Every gain 2 % smaller, and by at least its last decimal place."""

    def less(value: float, decimals: int) -> float:
        return float(np.trunc(0.98 * value * 10**decimals)) / 10**decimals

    return replace(
        curve,
        slope_db_per_octave=less(curve.slope_db_per_octave, 2),
        bends=tuple((hz, less(change, 2)) for hz, change in curve.bends),
        bells=tuple((hz, less(gain, 1), q) for hz, gain, q in curve.bells),
    )


def _rounded(frequency_hz: float) -> float:
    return float(f"{frequency_hz:.2g}")
