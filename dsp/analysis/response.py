"""A magnitude response at any frequencies, and its fractional-octave smoothing."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .bands import Spectrum, cell_centres_hz, cell_edges_hz, cells_below
from .spectrum import FLOOR_DB

# Points in each smoothing window: one for every 1/192 octave of a sixth.
_WINDOW_POINTS = 32


@dataclass(frozen=True, eq=False)
class FrequencyResponse:
    """Levels at rising frequencies, where a flat room reads flat. NaN means not measured."""

    frequencies_hz: NDArray[np.float64]
    levels_db: NDArray[np.float64]

    @classmethod
    def from_power(cls, hz: NDArray[np.float64], power: NDArray[np.float64]) -> "FrequencyResponse":
        """Closely spaced powers, such as an FFT's, averaged in each 1/96 octave that they cover."""
        cells = cells_below(hz[-1])
        edges_hz = cell_edges_hz(cells)
        areas = np.diff(hz) * (power[1:] + power[:-1]) / 2
        mean = np.diff(np.interp(edges_hz, hz, np.append(0.0, np.cumsum(areas)))) / np.diff(
            edges_hz
        )
        levels_db = 10 * np.log10(np.maximum(mean, 10 ** (FLOOR_DB / 10)))
        covered = edges_hz[:-1] >= hz[0]
        return cls(cell_centres_hz(cells)[covered], levels_db[covered])

    @classmethod
    def from_impulse(
        cls, samples: NDArray[np.float64], sample_rate_hz: float
    ) -> "FrequencyResponse":
        # Padded until the bins are as close as 1/96 octave is at 30 Hz.
        frames = 1 << int(max(len(samples), 4 * sample_rate_hz) - 1).bit_length()
        power = np.abs(np.fft.rfft(samples, frames)) ** 2
        return cls.from_power(np.linspace(0, sample_rate_hz / 2, len(power)), power)

    def at(self, hz: NDArray[np.float64]) -> NDArray[np.float64]:
        """Interpolated in log frequency, and NaN past the ends."""
        return np.interp(
            np.log(hz), np.log(self.frequencies_hz), self.levels_db, left=np.nan, right=np.nan
        )

    def smoothed_db(self, hz: NDArray[np.float64], octaves: float = 1 / 6) -> NDArray[np.float64]:
        """The mean power in a window `octaves` wide about each of `hz`. NaN where `at` is."""
        offsets = octaves * ((np.arange(_WINDOW_POINTS) + 0.5) / _WINDOW_POINTS - 0.5)
        smoothed_db = _mean_power_db(self.at(2 ** offsets[:, None] * hz))
        return np.where(np.isnan(self.at(hz)), np.nan, smoothed_db)

    def resampled(self) -> "FrequencyResponse":
        """At 96 points an octave, whether these are sparser or as dense as an FFT's."""
        rows_hz = self.frequencies_hz
        edges_hz = cell_edges_hz(cells_below(rows_hz[-1]))
        # Where cells are empty, their edges are interpolated in decibels first.
        empty = np.diff(np.searchsorted(rows_hz, edges_hz), prepend=0) == 0
        hz = np.union1d(rows_hz, edges_hz[empty & (edges_hz >= rows_hz[0])])
        dense = self.from_power(hz, np.nan_to_num(10 ** (self.at(hz) / 10)))
        # A cell with any gap in it is a gap.
        gaps = self.from_power(hz, 1.0 * np.isnan(self.at(hz))).levels_db > FLOOR_DB / 2
        return dense.with_gain(np.where(gaps, np.nan, 0.0))

    def as_spectrum(self) -> Spectrum:
        """What pink noise of 0 dBFS in each cell would read, with NaN where that is not known."""
        cells = cells_below(self.frequencies_hz[-1]) + 1
        return Spectrum(10 ** (self.at(cell_centres_hz(cells)) / 10) / 2)

    def with_gain(self, gain_db: NDArray[np.float64] | float) -> "FrequencyResponse":
        """After a gain, which is one number or one for each of `frequencies_hz`."""
        return FrequencyResponse(self.frequencies_hz, self.levels_db + gain_db)


def log_spaced_hz(low_hz: float, high_hz: float, per_octave: int) -> NDArray[np.float64]:
    """From `low_hz` to `high_hz`, with at least `per_octave` points in each octave."""
    return np.geomspace(low_hz, high_hz, int(np.ceil(per_octave * np.log2(high_hz / low_hz))) + 1)


def _mean_power_db(levels_db: NDArray[np.float64]) -> NDArray[np.float64]:
    """Down each column, leaving NaN out."""
    counts = np.count_nonzero(~np.isnan(levels_db), axis=0)
    with np.errstate(invalid="ignore"):
        return 10 * np.log10(np.nansum(10 ** (levels_db / 10), axis=0) / counts)
