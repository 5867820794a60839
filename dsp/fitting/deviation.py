"""Reading a room's deviation from its target: what may be corrected, and what must be left.

All arrays lie on one log-spaced grid of `POINTS_PER_OCTAVE`, and hold no NaN.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .least_squares import Array

POINTS_PER_OCTAVE = 24

# Shallower dips are ripple: filling those would make every crest look on target.
_RIPPLE_DB = 3.0
# A narrow dip is a cancellation, which moves with the listener and swallows any boost. Smoothing
# widens a deep one, so each row has the least depth in dB, and then the most octaves at half of
# that depth and at the depth of ripple.
_NARROW_DIPS = ((_RIPPLE_DB, 0.26, np.inf), (8.0, 0.34, 0.6), (15.0, 0.34, np.inf))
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
# Above this, what one seat has of detail is mostly its own. The change takes an octave.
_SEAT_DETAIL_ABOVE_HZ = 300.0
_DETAIL_OCTAVES, _SPREAD_OCTAVES = 1.0, 2.0
_ONE_SEAT_TRUST = 0.35


def without_narrow_dips(deviation_db: Array) -> Array:
    """Each deep, narrow dip filled up to the level of its surroundings."""
    surroundings_db = np.median(_windows(deviation_db, _SURROUNDING_OCTAVES), axis=1)
    depth_db, filled_db = surroundings_db - deviation_db, deviation_db.copy()
    for dip in _runs(depth_db > 0):
        deepest_db = depth_db[dip].max()
        at_half_depth, at_ripple = (
            np.count_nonzero(depth_db[dip] > db) / POINTS_PER_OCTAVE
            for db in (deepest_db / 2, _RIPPLE_DB)
        )
        if any(
            deepest_db > depth and at_half_depth <= half_width and at_ripple <= width
            for depth, half_width, width in _NARROW_DIPS
        ):
            filled_db[dip] = surroundings_db[dip]
    return filled_db


def common_to_seats(hz: Array, deviation_db: Array, seats_db: Array) -> Array:
    """Less the detail that the next seat would not share. `seats_db` has a row for each seat."""
    detail_db = deviation_db - _broad(deviation_db, _DETAIL_OCTAVES)
    if len(seats_db) > 1:
        details_db = np.array([seat - _broad(seat, _DETAIL_OCTAVES) for seat in seats_db])
        chance = _broad(details_db.var(axis=0, ddof=1) / len(seats_db), _SPREAD_OCTAVES)
        found = _broad(details_db.mean(axis=0) ** 2, _SPREAD_OCTAVES)
        doubt = np.minimum(chance / (found + 1e-9), 1)
    else:
        doubt = 1 - _ONE_SEAT_TRUST
    return deviation_db - detail_db * doubt * np.clip(
        np.log2(hz / _SEAT_DETAIL_ABOVE_HZ) + 0.5, 0, 1
    )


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


def _broad(values: Array, octaves: float) -> Array:
    """Smoothed by a Hann window that is `octaves` wide at half its height."""
    windows = _windows(values, 2 * octaves)
    weights = np.hanning(windows.shape[1])
    return windows @ weights / weights.sum()


def _windows(values: np.ndarray, octaves: float) -> np.ndarray:
    """A row for each point, of its neighbours within a window `octaves` wide."""
    half = round(octaves * POINTS_PER_OCTAVE / 2)
    return sliding_window_view(np.pad(values, half, mode="edge"), 2 * half + 1)


def _runs(mask: NDArray[np.bool_]) -> list[slice]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2)]
