"""A curve as a parametric equaliser: a preamp, and the cookbook's peaks, shelves and passes.

The curve's bells, shelves and second-order passes are such filters already. The rest is fitted.
If that makes too many, the bells and shelves are fitted too.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...dsp import units
from ...dsp.curve import Curve, FilterSection, Pass
from ...dsp.designs import Design, decibels, design_curve, design_squeezed
from ...dsp.fitting.fitter import FilterLimits, FitLimits, fit_sections
from ...dsp.kernels.cookbook import BELL, HIGH_PASS, HIGH_SHELF, LOW_PASS, LOW_SHELF
from ..errors import SpectiltError
from .formats import MAX_FILTERS
from .target_response import Array, TargetResponse, coarse_tolerance_db

RANGE_HZ = units.DEFAULT_BAND_HZ
# Peaks and shelves cannot cut. They follow cut edges this far down.
CUT_DEPTH_DB = 12.0

# Within the ranges of WiiM, and of EasyEffects, which resets a value that is out of range.
_GAIN_RANGE_DB, _Q_RANGE = (-12.0, 12.0), (0.1, 10.0)
# What most equalisers hold. Up to this many filters, bells and shelves are left as they are.
_USUAL_FILTERS = 10
_OUTSIDE_TOLERANCE_DB = 3.0
_OTHER_RATE_TOLERANCE_DB = 0.5
_FIT_POINTS, _RESTARTS = 120, 20
# A crest may fall between two points of the grid, and the preamp is rounded.
_MARGIN = 0.92


class ParametricEq(NamedTuple):
    preamp_db: float
    filters: tuple[FilterSection, ...]


@functools.lru_cache(maxsize=16)  # the dialog asks again at every change of gain
def fit_parametric(
    curve: Curve, sample_rate_hz: float, shelf_q: float, max_filters: int, *, any_rate: bool = False
) -> ParametricEq:
    """The nearest found, which may still exceed the tolerance. Fitted shelves have `shelf_q`.

    With `any_rate`, the filters also stay near to the curve at the other usual sample rates.
    """
    curve = curve.at_rate(sample_rate_hz)
    passes = [each for each in curve.sections if each.kind in (HIGH_PASS, LOW_PASS)]
    given = [each for each in curve.sections if each.gain_db]
    most = max_filters - len(passes)
    if most < 0:
        raise SpectiltError(
            f"The high-pass and the low-pass alone take {len(passes)} filters. "
            "Allow that many, or make them less steep."
        )
    # No equaliser's text has a pass of the first order, which is a slope like any other.
    high_pass, low_pass = (
        Pass(each.frequency_hz, 6) if each and each.order % 2 else None
        for each in (curve.high_pass, curve.low_pass)
    )
    whole = replace(curve, high_pass=high_pass, low_pass=low_pass)
    fit = functools.partial(_fit, sample_rate_hz, any_rate, shelf_q, coarse_tolerance_db(curve))
    spare = MAX_FILTERS - len(passes + given)
    preamp_db, filters = fit(replace(whole, bells=(), shelves=()), min(most, spare))
    eq = ParametricEq(preamp_db, (*filters, *given))
    if len(eq.filters) > min(most, _USUAL_FILTERS):
        fewer = fit(whole, min(most, len(eq.filters)), eq.filters)
        eq = fewer if len(fewer.filters) < len(eq.filters) else eq
    rounded = [
        FilterSection(kind, round(hz, 2), round(gain_db, 2), round(q, 4))
        for kind, hz, gain_db, q in sorted([*eq.filters, *passes], key=lambda f: f.frequency_hz)
    ]
    return ParametricEq(round(eq.preamp_db, 2), tuple(rounded))


def _fit(
    rate_hz: float,
    any_rate: bool,
    shelf_q: float,
    tolerance_db: float,
    curve: Curve,
    max_filters: int,
    start: Sequence[FilterSection] = (),
) -> ParametricEq:
    design = design_curve(curve, rate_hz)
    target = TargetResponse(design, 0.0, RANGE_HZ, _FIT_POINTS)
    range_hz = RANGE_HZ[0], min(RANGE_HZ[1], units.MAX_TOP_PER_RATE * rate_hz)
    # Half the distance between design and ideal is spent before any fit.
    inside_db = tolerance_db - np.ptp(target.levels_db, axis=0) / 2
    outside_hz = np.geomspace(RANGE_HZ[0] / 4, min(2 * RANGE_HZ[1], 0.499 * rate_hz), 60)
    outside_hz = outside_hz[(outside_hz < target.hz[0]) | (outside_hz > target.hz[-1])]
    outside_db = _reachable_db(design, np.clip(outside_hz, *range_hz))
    # Frequencies, the sample rate, the gains wanted, and the error allowed.
    parts = [
        (target.hz, rate_hz, target.levels_db.mean(axis=0), inside_db),
        (outside_hz, rate_hz, outside_db, _OUTSIDE_TOLERANCE_DB),
    ]
    if any_rate and rate_hz >= 44100 and curve.edges != "cut":
        other_hz = 96000 if rate_hz <= 48000 else 48000
        other = design_squeezed(curve, other_hz)
        top_hz = target.hz[target.hz > 2000][::-3]
        allowed_db = max(_OTHER_RATE_TOLERANCE_DB, np.ptp(target.levels_db) / 60)
        parts.append((top_hz, other_hz, other.ideal_db(top_hz), allowed_db))
    hz, rates_hz, wanted_db, allowed_db = np.hstack([np.broadcast_arrays(*part) for part in parts])

    limits = FitLimits(
        max_slope_db_per_octave=0,
        bends=0,
        sections=max_filters,
        section_limits=(
            FilterLimits(BELL, range_hz, _GAIN_RANGE_DB, _Q_RANGE),
            FilterLimits(HIGH_SHELF, range_hz, _GAIN_RANGE_DB, (shelf_q, shelf_q)),
        ),
        minimax=True,
        min_improvement_db=-math.inf,  # the largest error may need two more filters to fall
        tolerance_db=_MARGIN * tolerance_db,
        gain_cost_db=0,
        restarts=_RESTARTS,
    )
    weights = (tolerance_db / allowed_db) ** 2
    start = [_turned(each) if each.kind == LOW_SHELF else each for each in start]
    filters, preamp_db = fit_sections(hz, wanted_db, limits, weights, rates_hz, start)
    # Low shelves below the pivot keep the preamp small.
    for index, each in enumerate(filters):
        if each.kind == HIGH_SHELF and each.frequency_hz < curve.pivot_hz:
            filters[index], preamp_db = _turned(each), preamp_db + each.gain_db
    return ParametricEq(preamp_db, tuple(filters))


def _turned(shelf: FilterSection) -> FilterSection:
    """The shelf of the other side, which differs from it only by a constant gain."""
    kind = HIGH_SHELF if shelf.kind == LOW_SHELF else LOW_SHELF
    return shelf._replace(kind=kind, gain_db=-shelf.gain_db)


def _reachable_db(design: Design, hz: Array) -> Array:
    """The design's gain, with cut edges only as deep as peaks and shelves are asked to go."""
    gains_db = decibels(design.response(hz))
    if design.curve.edges != "cut":
        return gains_db
    uncut = design_curve(replace(design.curve, edges="exact"), design.sample_rate_hz)
    edge_db = decibels(uncut.response(np.clip(hz, *design.curve.band_hz)))
    return np.maximum(gains_db, edge_db - CUT_DEPTH_DB)
