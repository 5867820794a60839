"""Reading a room's deviation from its target: what may be corrected, and what must be left.

All arrays lie on one log-spaced grid of `POINTS_PER_OCTAVE`, and hold no NaN.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .least_squares import Array

POINTS_PER_OCTAVE = 24

# A dip counts from the first depth, and fully from the second. Shallower ones are ripple, and
# filling those would make every crest look on target.
_RIPPLE_DB = 3.0, 7.0
# A narrow dip is a cancellation, which moves with the listener and swallows any boost. It is
# about half as deep where it is this wide. Smoothing widens a deep one, which has the second width.
_DIP_OCTAVES, _DEEP_DIP_DB, _SHOULDER_SHARES = (1 / 4, 1 / 3), (8.0, 11.0), (0.445, 0.51)
# Where it is this wide, it is shallower again by this ratio. Otherwise it lies in a broad hollow.
_BASE_OCTAVES, _BASE_RATIO = 7 / 12, 1.9
_NOTCH_OCTAVES = 1 / 3
_SURROUNDING_OCTAVES = 2.5
_ON_TARGET_OCTAVES = 1.5
ON_TARGET_DB_RMS = 0.5
# A speaker has rolled off where it is this far below its trend, and its knee ends at the second.
_ROLLED_OFF_DB, _KNEE_DB = 7.0, 3.0
_USUAL_DB_PER_OCTAVE, _STEEPEST_TREND_DB_PER_OCTAVE = -1.0, 3.0
_TREND_HZ = (200.0, 10000.0)
# Further than this below its loudest octave, a speaker is not playing.
_SILENT_DB = 30.0
# One whose level over `_TREND_HZ` is mostly this far below its loudest octave plays only a part
# of the range, and its trend is taken from what is within the second of that octave.
_PARTIAL_DB, _PASS_BAND_DB = 25.0, 12.0
# Below this a peak is a mode, which other seats share. The change takes an octave.
_MODES_BELOW_HZ = 300.0
# Ripple is split by smoothing over each of these. At 1 kHz, each part differs from seat to seat
# by so many dB RMS in usual rooms, and by less higher up, where a band holds more reflections.
_RIPPLE_OCTAVES, _USUAL_SPREADS_DB, _SPREAD_EXPONENT = (0.4, 1.0, 2.5), (1.25, 0.6, 0.4), -0.35
_SPREAD_OCTAVES = 2.0
# Ripple must have more power than chance, by this share with one seat and by less with several.
_CAUTION = 1.5


def without_narrow_dips(deviation_db: Array) -> Array:
    """Each deep, narrow dip filled up to the level of its surroundings.

    One that is nearly so is partly filled, so that two readings of a room get the same filters.
    """
    surroundings_db = np.median(_windows(deviation_db, _SURROUNDING_OCTAVES), axis=1)
    depth_db = np.maximum(surroundings_db - deviation_db, 0)
    # How deep the dip is where it has each of these widths.
    narrow_db, wide_db, base_db = (
        _windows(_windows(depth_db, octaves).min(axis=1), octaves).max(axis=1)
        for octaves in (*_DIP_OCTAVES, _BASE_OCTAVES)
    )
    shoulder_db = narrow_db + (wide_db - narrow_db) * np.interp(depth_db, _DEEP_DIP_DB, (0, 1))
    shoulder_db = np.maximum(shoulder_db, _BASE_RATIO * base_db)
    shares = np.interp(depth_db, _RIPPLE_DB, (0, 1))
    shares *= 1 - np.interp(shoulder_db / (depth_db + 1e-9), _SHOULDER_SHARES, (0, 1)) ** 2
    # What is wider than one notch about such a point is left as a dip.
    octaves = np.arange(len(depth_db)) / POINTS_PER_OCTAVE
    notches = 1 / (1 + (2 * (octaves - octaves[:, None]) / _NOTCH_OCTAVES) ** 2)
    return deviation_db + np.minimum((notches * shares * depth_db).max(axis=1), depth_db)


def common_to_seats(hz: Array, deviation_db: Array, seats_db: Array) -> Array:
    """Less what the next seat would not share. Each row of `seats_db` is a seat less their mean.

    Each width of ripple is kept as far as it stands out from what chance gives: a Wiener filter.
    Chance is the spread between the seats, with that of usual rooms counted as one seat more.
    """
    count, common_db = len(seats_db), deviation_db.copy()
    above_modes = np.clip(np.log2(hz / _MODES_BELOW_HZ) + 0.5, 0, 1)
    usual = above_modes * (hz / 1000) ** _SPREAD_EXPONENT
    by_seat = np.array([_ripples(seat_db) for seat_db in seats_db]).swapaxes(0, 1)
    for ripple_db, seats, spread_db in zip(
        _ripples(deviation_db), by_seat, _USUAL_SPREADS_DB, strict=True
    ):
        variance = (spread_db * usual) ** 2 / count + _broad(seats.var(axis=0), _SPREAD_OCTAVES)
        found = _broad(ripple_db**2, _SPREAD_OCTAVES) + 1e-9
        doubt = np.minimum((1 + _CAUTION / count) * variance / count / found, 1) ** 2
        common_db -= ripple_db * doubt * above_modes
    return common_db


def on_target(deviation_db: Array) -> NDArray[np.bool_]:
    """The wide ranges that are within `ON_TARGET_DB_RMS` of 0 dB."""
    squares = _windows(deviation_db**2, _ON_TARGET_OCTAVES)
    close = squares.mean(axis=1) <= ON_TARGET_DB_RMS**2
    return _windows(close, _ON_TARGET_OCTAVES).max(axis=1)


def playing_range(hz: Array, levels_db: Array) -> slice:
    """The points between the speaker's two roll-offs.

    They are judged against the lower of a usual room's slope and the speaker's own, so that the
    weak end of a mere tilt is not taken for one.
    """
    octaves = np.log2(hz)
    deviation_db = levels_db - _USUAL_DB_PER_OCTAVE * octaves
    broad_db = _windows(deviation_db, 1).mean(axis=1)
    below_db, usual = broad_db.max() - broad_db, (hz >= _TREND_HZ[0]) & (hz <= _TREND_HZ[1])
    middle = usual & (below_db < _SILENT_DB)
    if np.count_nonzero(middle) < 2 * POINTS_PER_OCTAVE or np.median(below_db[usual]) > _PARTIAL_DB:
        middle = below_db < _PASS_BAND_DB
    slope = _median_slope(octaves[middle], deviation_db[middle])
    trend_db = slope * octaves + np.median((deviation_db - slope * octaves)[middle])
    lag_db = np.minimum(trend_db, np.median(deviation_db[middle])) - deviation_db
    centre = int(np.median(np.flatnonzero(middle)))
    below, above = _points_rolled_off(lag_db[:centre]), _points_rolled_off(lag_db[:centre:-1])
    return slice(below, len(hz) - above)


def _points_rolled_off(lag_db: Array) -> int:
    """How many points at the start lag behind the trend."""
    # The stretch that lags most as a whole: rumble or one mode within it does not end it.
    evidence = np.maximum(lag_db - _ROLLED_OFF_DB, -_ROLLED_OFF_DB / 2)
    deep = int(np.argmax(np.append(0.0, np.cumsum(evidence))))
    # Then up the knee, as far as the level keeps rising.
    knee_db = np.append(lag_db[deep:], 0.0)
    return deep + int(np.argmax((knee_db < _KNEE_DB) | (np.diff(knee_db, append=0) > 0)))


def _median_slope(x: Array, y: Array) -> float:
    """The Theil-Sen estimate, which a hump or a roll-off at one end hardly moves."""
    left, right = np.triu_indices(len(x), 1)
    slope = np.median((y[right] - y[left]) / (x[right] - x[left])) if len(x) > 1 else 0.0
    return float(np.clip(slope, -_STEEPEST_TREND_DB_PER_OCTAVE, _STEEPEST_TREND_DB_PER_OCTAVE))


def _ripples(levels_db: Array) -> list[Array]:
    """What each smoothing in turn takes away, from the finest to the broadest."""
    ripples_db = []
    for octaves in _RIPPLE_OCTAVES:
        smoothed_db = _broad(levels_db, octaves)
        ripples_db.append(levels_db - smoothed_db)
        levels_db = smoothed_db
    return ripples_db


def _broad(values: Array, octaves: float) -> Array:
    """Smoothed by a Hann window that is `octaves` wide at half its height."""
    windows = _windows(values, 2 * octaves)
    weights = np.hanning(windows.shape[1])
    return windows @ weights / weights.sum()


def _windows(values: np.ndarray, octaves: float) -> np.ndarray:
    """A row for each point, of its neighbours within a window `octaves` wide."""
    half = round(octaves * POINTS_PER_OCTAVE / 2)
    return sliding_window_view(np.pad(values, half, mode="edge"), 2 * half + 1)
