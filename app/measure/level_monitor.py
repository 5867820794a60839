"""A microphone's sound levels, whether it clips, and the steady level to calibrate against."""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from ...dsp.analysis.levels import GainDb, Levels, SoundLevelMeter, clips

_LEVEL_INTERVAL_SECONDS = 0.09
# A reference level is the mean over this long, if the second before it was much the same.
_REFERENCE_SECONDS = 2.0
_STEADY_WITHIN_DB = 2.0
# Below this there is nothing but a converter's own noise to calibrate against.
_QUIETEST_REFERENCE_DBFS = -100.0


class LevelMonitor:
    """Counts time in the microphone's own samples, so its clock need not match any other."""

    def __init__(self, sample_rate_hz: float, weighting: str, correction_db: GainDb) -> None:
        self._sample_rate_hz, self._weighting = sample_rate_hz, weighting
        self._frames = self._restarted_at_frame = 0
        self._clipped_at_frame = -math.inf
        # The time and the power of each recent fast level.
        self._recent: deque[tuple[float, float]] = deque()
        self.set_correction(correction_db)

    def set_correction(self, correction_db: GainDb) -> None:
        self._meter = SoundLevelMeter(self._sample_rate_hz, correction_db)
        self._recent.clear()

    def set_weighting(self, weighting: str) -> None:
        if weighting != self._weighting:
            self._weighting = weighting
            self._recent.clear()

    def restart_leq(self) -> None:
        self._meter.restart_leq()
        self._restarted_at_frame = self._frames

    def feed(self, samples: NDArray[np.floating]) -> None:
        # In pieces, so that the recent levels have no gap after the window was busy.
        piece_frames = round(_LEVEL_INTERVAL_SECONDS * self._sample_rate_hz)
        for start in range(0, len(samples), piece_frames):
            piece = samples[start : start + piece_frames]
            self._meter.feed(piece)
            self._frames += len(piece)
            now = self._frames / self._sample_rate_hz
            self._recent.append((now, 10 ** (self.levels.fast_dbfs / 10)))
            while self._recent[0][0] < now - _REFERENCE_SECONDS - 1:
                self._recent.popleft()
        if clips(samples):
            self._clipped_at_frame = self._frames

    @property
    def levels(self) -> Levels:
        return self._meter.levels(self._weighting.upper())

    @property
    def silent(self) -> bool:
        return self.levels.fast_dbfs < _QUIETEST_REFERENCE_DBFS

    @property
    def leq_seconds(self) -> float:
        return (self._frames - self._restarted_at_frame) / self._sample_rate_hz

    @property
    def seconds_since_clip(self) -> float:
        return (self._frames - self._clipped_at_frame) / self._sample_rate_hz

    @property
    def steady_level_dbfs(self) -> float | None:
        """None while it moves. The slow level would lag seconds behind a calibrator's start."""
        seconds, power = np.array(self._recent).reshape(-1, 2).T
        late = seconds > self._frames / self._sample_rate_hz - _REFERENCE_SECONDS
        if late.all():
            return None
        before_db, level_db = (10 * math.log10(power[part].mean()) for part in (~late, late))
        return level_db if abs(level_db - before_db) <= _STEADY_WITHIN_DB else None
