"""Fractional-octave bands on the base-10 centres, and a spectrum that yields any of them.

An "octave" here is a ratio of 10^0.3, so that ten thirds make exactly a decade, and 1 kHz
is a centre at every resolution. All band edges then lie on one grid of 1/96-octave cells.
"""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from .. import units
from .limits import BANDS_PER_OCTAVE
from .spectrum import dbfs_from_power

CELLS_PER_OCTAVE = 96
OCTAVE_RATIO = 10**0.3
# Background noise this far down adds less than half a decibel to a band.
MASKING_MARGIN_DB = 10.0
# The grid begins at 5.6 Hz, the lower edge of the 8 Hz octave band.
_CELLS_BELOW_1_KHZ = 15 * CELLS_PER_OCTAVE // 2
# Nominal centres are rounded: the "20 Hz" band lies at 19.95 Hz and the "16 kHz" at 15.85.
_NOMINAL_TOLERANCE = 1.012


@functools.lru_cache(maxsize=16)
def cell_edges_hz(cells: int) -> NDArray[np.float64]:
    octaves = (np.arange(cells + 1) - _CELLS_BELOW_1_KHZ) / CELLS_PER_OCTAVE
    edges_hz = 1000 * OCTAVE_RATIO**octaves
    edges_hz.flags.writeable = False
    return edges_hz


def cell_centres_hz(cells: int) -> NDArray[np.float64]:
    return cell_edges_hz(cells)[:-1] * OCTAVE_RATIO ** (0.5 / CELLS_PER_OCTAVE)


def cells_below(frequency_hz: float) -> int:
    """How many whole cells lie below a frequency."""
    octaves = math.log(frequency_hz / 1000, OCTAVE_RATIO)
    return max(0, math.floor(octaves * CELLS_PER_OCTAVE) + _CELLS_BELOW_1_KHZ)


def band_edge_cells(bands_per_octave: int, cells: int) -> NDArray[np.intp]:
    """The index of the cell at each edge of the whole bands within `cells` cells."""
    if bands_per_octave not in BANDS_PER_OCTAVE:
        raise ValueError(
            f"bands_per_octave must be one of {BANDS_PER_OCTAVE}, not {bands_per_octave!r}"
        )
    width = CELLS_PER_OCTAVE // bands_per_octave
    return np.arange((_CELLS_BELOW_1_KHZ - width // 2) % width, cells + 1, width)


@dataclass(frozen=True, eq=False)
class Bands:
    """Neighbouring bands and the mean square in each."""

    centres_hz: NDArray[np.float64]
    widths_hz: NDArray[np.float64]
    power: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.power)

    def levels_db(self, *, per_hertz: bool = False) -> NDArray[np.float64]:
        """dBFS in each band, where pink noise is flat, or in each hertz, where white is."""
        return dbfs_from_power(self.power / self.widths_hz if per_hertz else self.power)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The mean square in each cell of the grid, up to half the sample rate."""

    cells: NDArray[np.float64]
    # Bands narrower than this share power with their neighbours.
    resolution_hz: float = 0.0
    # It is as steady as Gaussian noise averaged for this long. 0 if that is not known.
    averaged_seconds: float = 0.0

    @property
    def centres_hz(self) -> NDArray[np.float64]:
        return cell_centres_hz(len(self.cells))

    @property
    def levels_db(self) -> NDArray[np.float64]:
        """dBFS in each cell."""
        return dbfs_from_power(self.cells)

    def with_gain(self, gain_db: NDArray[np.float64] | float) -> "Spectrum":
        """This spectrum after a gain, which is one number or one for each of `centres_hz`."""
        return replace(self, cells=self.cells * 10 ** (gain_db / 10))

    def bands(
        self, bands_per_octave: int, range_hz: tuple[float, float] = units.DEFAULT_BAND_HZ
    ) -> Bands:
        """The whole bands whose centres lie within `range_hz`."""
        index = band_edge_cells(bands_per_octave, len(self.cells))
        edges_hz = cell_edges_hz(len(self.cells))[index]
        centres_hz = np.sqrt(edges_hz[:-1] * edges_hz[1:])
        power = np.add.reduceat(np.append(self.cells, 0.0), index)[:-1]
        low_hz, high_hz = range_hz[0] / _NOMINAL_TOLERANCE, range_hz[1] * _NOMINAL_TOLERANCE
        kept = (centres_hz >= low_hz) & (centres_hz <= high_hz)
        return Bands(centres_hz[kept], np.diff(edges_hz)[kept], power[kept])

    def resized(self, cells: int) -> "Spectrum":
        """This spectrum cut off, or continued with silence, to match one of another rate."""
        padded = np.pad(self.cells[:cells], (0, max(0, cells - len(self.cells))))
        return replace(self, cells=padded)

    def masked_by(
        self,
        background: "Spectrum",
        bands_per_octave: int,
        range_hz: tuple[float, float] = units.DEFAULT_BAND_HZ,
    ) -> NDArray[np.bool_]:
        """Which of `bands` are less than `MASKING_MARGIN_DB` above the background."""
        floor = background.resized(len(self.cells)).bands(bands_per_octave, range_hz).power
        return self.bands(bands_per_octave, range_hz).power < floor * 10 ** (MASKING_MARGIN_DB / 10)

    def highest_with(self, other: "Spectrum", bands_per_octave: int) -> "Spectrum":
        """Peak hold: the louder of the two in each band. Taken by cell, it would read too high."""
        index = band_edge_cells(bands_per_octave, len(self.cells))
        excess = np.add.reduceat(np.append(other.cells - self.cells, 0.0), index)[:-1]
        louder = np.zeros(len(self.cells), bool)
        louder[index[0] : index[-1]] = np.repeat(excess > 0, np.diff(index))
        return Spectrum(np.where(louder, other.cells, self.cells), self.resolution_hz)
