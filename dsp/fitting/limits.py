"""What a fit may use, and a filter that keeps within that."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import units
from ..curve import FilterSection
from .least_squares import Array
from .shapes import LOG_HZ, LOG_Q

# Kinds of filter besides the cookbook's. Their gains are in dB/octave.
SLOPE, BEND = -2, -1


class FilterLimits(NamedTuple):
    """A kind of filter, with its lowest and highest values."""

    kind: int
    frequency_hz: tuple[float, float]
    gain_db: tuple[float, float]
    q: tuple[float, float] = (1.0, 1.0)

    def blank(self) -> "BoundedFilter":
        """A filter within these limits, yet to be placed."""
        lower, upper = np.column_stack([self.gain_db, np.log(self.frequency_hz), np.log(self.q)])
        return BoundedFilter(self.kind, lower, lower, upper)


@dataclass(frozen=True)
class FitLimits:
    """What a fit may use, and when it stops."""

    band_hz: tuple[float, float] = units.DEFAULT_BAND_HZ
    # With 0 there is no slope.
    max_slope_db_per_octave: float = 6.0
    bends: int = 3
    # The number of bells and shelves, each of which keeps within one of `section_limits`.
    sections: int = 0
    section_limits: tuple[FilterLimits, ...] = ()
    # Whether the error is the largest one, and not the RMS.
    minimax: bool = False
    # A filter must lower the error by this much, and none is added below `tolerance_db`.
    min_improvement_db: float = 0.01
    tolerance_db: float = 0.03
    # Each decibel of a filter's gain adds the square of this to the mean square error, so that no
    # two large filters cancel each other for a small difference. A cost that grew faster than the
    # gain would split one filter into twins.
    gain_cost_db: float = 0.01
    # How many fresh starts with bells and shelves are tried when the next filter may be the last.
    # Broad filters that overlap have many local minima.
    restarts: int = 0
    # A slope or a bend costs as much as the gain that it reaches in this many octaves.
    cost_octaves: float = 1.0
    # Where the slope and the bends have no gain.
    pivot_hz: float = units.DEFAULT_PIVOT_HZ
    # The weight of the mean error, where the rest has 1. With 0 any constant gain will do.
    level_weight: float = 0.0


class Ceiling(NamedTuple):
    """The most gain at each frequency, counted from the curve's mean over `reference`.

    The least gain is `floor_db`, counted from that mean or from 0 dB, whichever is higher. Both
    are stiff penalties, which a fit may pass by some hundredths of a decibel.
    """

    gain_db: Array
    reference: NDArray[np.bool_]
    floor_db: float = -math.inf


class BoundedFilter(NamedTuple):
    """A row of `shapes`, between the rows that bound it."""

    kind: int
    row: Array
    lower: Array
    upper: Array

    @property
    def rounded(self) -> FilterSection:
        """To three digits of frequency, and two decimals of the gain and of a Q that is free."""
        gain_db, log_hz, log_q = self.row.tolist()
        q = round(math.exp(log_q), 2 if self.lower[LOG_Q] < self.upper[LOG_Q] else 4)
        return FilterSection(self.kind, float(f"{math.exp(log_hz):.3g}"), round(gain_db, 2), q)

    def placed(self, position: float, q: float = 1.0) -> "BoundedFilter":
        """With no gain, from 0 to 1 of the way through its frequencies, and near to that Q."""
        log_hz = self.lower[LOG_HZ] + position * (self.upper - self.lower)[LOG_HZ]
        return self._replace(row=np.clip([0.0, log_hz, math.log(q)], self.lower, self.upper))

    def held(self, column: int) -> "BoundedFilter":
        """With that number rounded as people would type it, and kept there."""
        row, lower, upper = np.array(self[1:])
        if lower[column] < upper[column]:
            _, hz, gain_db, q = self.rounded
            row[column] = (gain_db, math.log(hz), math.log(q))[column]
            lower[column] = upper[column] = row[column]
        return BoundedFilter(self.kind, row, lower, upper)
