"""The error of any set of filters, and the steps that lower it."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import units
from ..curve import FilterSection
from ..kernels.cookbook import BELL
from .least_squares import Array, minimise
from .limits import BEND, SLOPE, BoundedFilter, Ceiling, FilterLimits, FitLimits
from .shapes import GAIN, LOG_HZ, LOG_Q, bends_db, sections_db

# Passing the ceiling costs as much as missing the wanted gain by this many times more.
_SOFT_CEILING = 3.0
_TRIAL_FREQUENCIES_PER_OCTAVE = 8
_TRIAL_QS = 4
_BROAD_QS = 0.1, 0.4


class Fit(NamedTuple):
    filters: list[BoundedFilter]
    error_db: float
    # The mean error. Only a minimax fit has one.
    offset_db: float


class FitProblem:
    """The nearest to `wanted_db`, give or take a constant gain, that some filters come."""

    def __init__(
        self,
        hz: Array,
        wanted_db: Array,
        weights: Array,
        ceiling: Ceiling | None,
        limits: FitLimits,
        sample_rate_hz: float | Array,
    ) -> None:
        self.limits = limits
        self._hz, self._sample_rate_hz, self._ceiling = hz, sample_rate_hz, ceiling
        self._weights = weights / weights.sum()
        self._scales = np.sqrt(weights if limits.minimax else self._weights)
        self._reference = ceiling.reference / ceiling.reference.sum() if ceiling else self._weights
        self._random = np.random.default_rng(0)  # the same problem always gets the same answer
        self.want(wanted_db)

        (low_hz, top_hz), steepest = limits.band_hz, limits.max_slope_db_per_octave
        lowest_hz, highest_hz = hz[weights > 0][[0, -1]]
        # Nearer to the band's ends, a bend would be a second slope, or do nothing.
        bend_hz = max(low_hz * 1.5, lowest_hz), min(top_hz / 1.25, highest_hz)
        sharpest = min(steepest, units.MAX_BEND_DB_PER_OCTAVE)
        slope = FilterLimits(SLOPE, (low_hz, low_hz), (-steepest, steepest))
        bend = FilterLimits(BEND, bend_hz, (-sharpest, sharpest))
        blanks = [each.blank() for each in (slope, bend, *limits.section_limits)]
        self._blanks = [blank for blank in blanks if np.all(blank.lower <= blank.upper)]
        self._trials = [self._trial_filters(b) for b in self._blanks if self.spare([], b.kind) > 0]

    def want(self, wanted_db: Array) -> None:
        self._wanted_db = np.where(self._weights > 0, wanted_db, 0.0)

    def spare(self, filters: Sequence[BoundedFilter], kind: int = BELL) -> int:
        """How many more of that kind there may be. Bells and shelves count together."""
        limits = self.limits
        most = {SLOPE: limits.max_slope_db_per_octave > 0, BEND: limits.bends}
        used = sum(min(each.kind, BELL) == min(kind, BELL) for each in filters)
        return most.get(kind, limits.sections) - used

    def bounded(self, section: FilterSection) -> BoundedFilter:
        """Within the first limits of its kind, widened to take it in."""
        row = np.array([section.gain_db, math.log(section.frequency_hz), math.log(section.q)])
        kind, _, lower, upper = next(each for each in self._blanks if each.kind == section.kind)
        return BoundedFilter(kind, row, np.minimum(lower, row), np.maximum(upper, row))

    def first_filters(self) -> list[BoundedFilter]:
        """The slope and all the bends: added one by one, bends never form a step or a hump."""
        filters = []
        for blank in self._blanks:
            count = self.spare([], blank.kind) if blank.kind in (SLOPE, BEND) else 0
            filters += [blank.placed((index + 1) / (count + 1)) for index in range(count)]
        return filters

    def scattered(self, count: int, scatter: float) -> list[BoundedFilter]:
        """Evenly spaced shelves. As `scatter` rises to 1 they stray, and turn into broad bells."""
        filters, blanks = [], [blank for blank, *_ in self._trials]
        for index in range(count):
            is_bell = self._random.random() < scatter
            blank = max(blanks, key=lambda each: (each.kind == BELL) == is_bell)
            position = (index + 0.5 + scatter * self._random.uniform(-1, 1)) / count
            filters.append(blank.placed(position, self._random.uniform(*_BROAD_QS)))
        return filters

    def candidates(self, filters: Sequence[BoundedFilter]) -> Iterator[BoundedFilter]:
        """The most promising new filter within each of the limits that are not used up."""
        gains_db, derivatives = self._gains_db(*_as_arrays(filters)[:2])
        errors = self._errors(gains_db.sum(axis=0) - self._wanted_db)
        # Score only what a candidate adds to a change of the present filters' gains.
        basis = np.linalg.qr(self._errors(derivatives[:, GAIN]).T)[0]
        for blank, rows, shapes in self._trials:
            if self.spare(filters, blank.kind) > 0:
                novel = shapes - shapes @ basis @ basis.T
                overlap = novel @ errors
                energy = np.sum(novel**2, axis=1) + self.limits.gain_cost_db**2 + 1e-12
                gains = np.clip(-overlap / energy, blank.lower[GAIN], blank.upper[GAIN])
                best = np.argmin(gains * (2 * overlap + gains * energy))
                yield blank._replace(row=np.array([gains[best] / 2, *rows[best, 1:]]))

    def refined(
        self,
        filters: Sequence[BoundedFilter],
        max_steps: int,
        exponent: int = 2,
        stiffness: float = _SOFT_CEILING,
    ) -> Fit:
        """With the least sum of errors to the `exponent`. Above 2, the error is the largest."""
        filters = sorted(filters, key=lambda each: each.kind)
        kinds, rows, lower, upper = _as_arrays(filters)
        max_offset_db = np.inf if self.limits.minimax else 0.0
        found, residuals = minimise(
            lambda numbers: self._residuals(kinds, numbers, stiffness),
            np.append(rows, 0.0),
            np.append(lower, -max_offset_db),
            np.append(upper, max_offset_db),
            max_steps,
            exponent,
        )
        moved = zip(filters, found[:-1].reshape(-1, 3), strict=True)
        error_db = float(np.linalg.norm(residuals, 2 if exponent == 2 else np.inf))
        return Fit([each._replace(row=row) for each, row in moved], error_db, found[-1])

    def level_db(self, fit: Fit) -> float:
        """The constant gain that lays the filters on the wanted gain."""
        gains_db, _ = self._gains_db(*_as_arrays(fit.filters)[:2])
        return float(fit.offset_db + (self._wanted_db - gains_db.sum(axis=0)) @ self._weights)

    def _trial_filters(self, blank: BoundedFilter) -> tuple[BoundedFilter, Array, Array]:
        """A grid of filters of unit gain, and their weighted shapes."""
        kind, _, lower, upper = blank
        octaves = (upper[LOG_HZ] - lower[LOG_HZ]) / math.log(2)
        count = 1 + round(octaves * _TRIAL_FREQUENCIES_PER_OCTAVE)
        log_hz = np.linspace(lower[LOG_HZ], upper[LOG_HZ], count)
        log_q = np.unique(np.linspace(lower[LOG_Q], upper[LOG_Q], _TRIAL_QS))
        rows = np.array(list(itertools.product([1.0], log_hz, log_q)))
        return blank, rows, self._errors(self._gains_db(np.full(len(rows), kind), rows)[0])

    def _gains_db(self, kinds: NDArray[np.intp], rows: Array) -> tuple[Array, Array]:
        """The slope and the bends must come first."""
        count = np.count_nonzero(kinds < BELL)
        top_hz, pivot_hz = self.limits.band_hz[1], self.limits.pivot_hz
        if count == len(kinds):
            return bends_db(rows, self._hz, top_hz, pivot_hz)
        sections = sections_db(kinds[count:], rows[count:], self._hz, self._sample_rate_hz)
        if not count:
            return sections
        bends = bends_db(rows[:count], self._hz, top_hz, pivot_hz)
        return np.concatenate([bends[0], sections[0]]), np.concatenate([bends[1], sections[1]])

    def _errors(self, differences_db: Array) -> Array:
        """Less as much of their mean as does not count, and weighted."""
        free_db = (differences_db @ self._weights) * (1 - math.sqrt(self.limits.level_weight))
        return (differences_db - free_db[..., None]) * self._scales

    def _residuals(
        self, kinds: NDArray[np.intp], numbers: Array, stiffness: float
    ) -> tuple[Array, Array]:
        """`numbers` are the filters' rows, and then `Fit.offset_db`."""
        rows = numbers[:-1].reshape(-1, 3)
        gains_db, derivatives = self._gains_db(kinds, rows)
        curve_db, count = gains_db.sum(axis=0), len(self._hz)
        derivatives = np.concatenate([derivatives.reshape(-1, count), np.zeros((1, count))])
        residuals = [self._errors(curve_db - self._wanted_db) + numbers[-1] * self._scales]
        jacobian = [self._errors(derivatives)]
        jacobian[0][-1] = self._scales
        if self._ceiling:
            mean_db, by_mean = curve_db @ self._reference, derivatives @ self._reference[:, None]
            excess_db = curve_db - mean_db - self._ceiling.gain_db
            lack_db = curve_db - max(mean_db, 0.0) - self._ceiling.floor_db
            over, under, stiffness = excess_db > 0, lack_db < 0, stiffness / math.sqrt(count)
            residuals += stiffness * excess_db[over], stiffness * lack_db[under]
            jacobian.append(stiffness * (derivatives[:, over] - by_mean))
            jacobian.append(stiffness * (derivatives[:, under] - by_mean * (mean_db > 0)))
        if self.limits.gain_cost_db:
            octaves = np.where(kinds < BELL, self.limits.cost_octaves, 1.0)
            cost_db = self.limits.gain_cost_db * np.sqrt(octaves)
            sizes = np.hypot(rows[:, GAIN], 0.1)  # rounded at 0, where it would have no derivative
            residuals.append(cost_db * sizes**0.5)
            by_gain = cost_db * rows[:, GAIN] / (2 * sizes**1.5)
            jacobian.append(np.eye(len(numbers))[:, GAIN:-1:3] * by_gain)
        return np.concatenate(residuals), np.concatenate(jacobian, axis=1)


def _as_arrays(filters: Sequence[BoundedFilter]) -> tuple[NDArray[np.intp], Array, Array, Array]:
    rows, lower, upper = np.reshape([each[1:] for each in filters], (-1, 3, 3)).swapaxes(0, 1)
    return np.array([each.kind for each in filters], np.intp), rows, lower, upper
