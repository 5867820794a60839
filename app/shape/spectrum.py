"""The running spectrum that is drawn behind the curve."""

import math

import numpy as np
from numpy.typing import NDArray

from ...dsp.analysis.spectrum import StreamingSpectrum, dbfs_from_power
from .response import HIGHEST_HZ, LOWEST_HZ

BANDS_PER_OCTAVE = 6
# Bands overlap, so that a tone reads its level wherever it lies.
_POINTS_PER_BAND = 3
_WINDOW_SECONDS = 0.17
_AVERAGING_SECONDS = 0.35
# The levels are smoothed again in dB. A longer average of power would be as calm, but would take
# many seconds to show a deep cut.
_SETTLING_SECONDS = 0.8
_MAX_LAG_DB = 12.0
# With the 3 dB/octave that bands of equal ratio give, this makes 4.5.
_MUSIC_DB_PER_OCTAVE = 1.5


class SmoothedSpectrum:
    def __init__(self, sample_rate_hz: float) -> None:
        self.sample_rate_hz = sample_rate_hz
        window_frames = 2 ** round(math.log2(_WINDOW_SECONDS * sample_rate_hz))
        self._stream = StreamingSpectrum(
            sample_rate_hz, window_frames, averaging_seconds=_AVERAGING_SECONDS
        )
        low, high = math.log2(LOWEST_HZ) - 0.1, math.log2(min(HIGHEST_HZ, sample_rate_hz / 2))
        self._edges_hz = 2 ** np.arange(low, high, 1 / (BANDS_PER_OCTAVE * _POINTS_PER_BAND))
        lows_hz, highs_hz = self._edges_hz[:-_POINTS_PER_BAND], self._edges_hz[_POINTS_PER_BAND:]
        self.hz: NDArray[np.float64] = np.sqrt(lows_hz * highs_hz)
        self._widths_hz = highs_hz - lows_hz
        self._hop_seconds = window_frames / 4 / sample_rate_hz
        self._band_dbfs = dbfs_from_power(np.zeros(len(self.hz)))

    @property
    def windows(self) -> int:
        """Rises whenever the levels change."""
        return self._stream.windows

    def feed(self, block: NDArray[np.floating]) -> bool:
        """True if there is something new to draw."""
        # After a stall only the newest second is analysed; catching up would prolong the stall.
        before = self.windows
        if not self._stream.feed(block[-round(self.sample_rate_hz) :, :2]):
            return False
        slices = self._stream.power_between(self._edges_hz)
        power = np.convolve(slices, np.ones(_POINTS_PER_BAND), "valid")
        latest_dbfs = dbfs_from_power(power)
        new_windows = max(self.windows - before, 1)
        share = -math.expm1(-new_windows * self._hop_seconds / _SETTLING_SECONDS)
        self._band_dbfs += max(share, new_windows / self.windows) * (latest_dbfs - self._band_dbfs)
        # Sound that follows a silence shows at once.
        self._band_dbfs = np.maximum(self._band_dbfs, latest_dbfs - _MAX_LAG_DB)
        return True

    def levels_dbfs(self, scale: str) -> NDArray[np.float64]:
        """`scale` is one of the options of `View.spectrum`."""
        if scale == "hertz":
            return self._band_dbfs - 10 * np.log10(self._widths_hz)
        tilt_db_per_octave = _MUSIC_DB_PER_OCTAVE if scale == "music" else 0.0
        return self._band_dbfs + tilt_db_per_octave * np.log2(self.hz / 1000)
