"""The fewest filters that follow a wanted gain: for rooms, for Match and for exports.

It starts from the slope and the bends, adds the filter that helps most, refines them all
together, and repeats. Then it drops whatever the others can do without.
"""

import itertools
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ..curve import Bell, Bend, Curve, FilterSection, Shelf
from ..kernels.cookbook import BELL, LOW_SHELF
from .least_squares import Array
from .limits import BEND, SLOPE, BoundedFilter, Ceiling, FilterLimits, FitLimits
from .problem import Fit, FitProblem
from .shapes import GAIN, LOG_HZ, LOG_Q

__all__ = ["Ceiling", "FilterLimits", "FitLimits", "fit_curve", "fit_sections"]

# A stiff ceiling would stall the search, so only the result is pressed under it, by degrees.
_CEILING_STIFFNESSES = (10.0, 30.0, 100.0)
_TRIAL_STEPS, _FINAL_STEPS = 8, 40
# A minimax fit starts from more places, which are further from their ends.
_MINIMAX_TRIAL_STEPS, _MINIMAX_FINAL_STEPS = 20, 100
# Above this, evening out the error would spread one missing filter over the whole band.
_EQUIRIPPLE_BELOW_DB = 1.0
# Within this many tolerances, the next filter may be the last.
_NEAR_TOLERANCES = 6
# A search among more filters than this takes long, and gets only two fresh starts.
_MAX_FILTERS_TO_RESTART = 10


def fit_curve(
    frequencies_hz: Array,
    wanted_db: Array,
    limits: FitLimits,
    *,
    weights: Array | None = None,
    ceiling: Ceiling | None = None,
    revise: Callable[[Curve], Array] | None = None,
    sample_rate_hz: float = 48000.0,
) -> Curve:
    """The shelf-edged curve nearest to `wanted_db`, give or take the constant gain that is free.

    `frequencies_hz` rise, best at some 24 log-spaced points an octave. `weights` multiply the
    squared errors (default: all alike); where `wanted_db` is NaN the weight is 0.
    `revise` gives a new `wanted_db` for a curve that is nearly final, where the two interact.
    `sample_rate_hz` matters only to bells and shelves, which must lie below half of it.
    """
    weights = np.where(np.isfinite(wanted_db), 1.0 if weights is None else weights, 0.0)
    if not weights.any():
        raise ValueError("wanted_db must have a finite value whose weight is not 0")
    problem = FitProblem(frequencies_hz, wanted_db, weights, ceiling, limits, sample_rate_hz)
    filters = _fewest(problem, problem.first_filters()).filters
    for stiffness in _CEILING_STIFFNESSES:
        if revise:
            problem.want(revise(_curve_of(filters, limits)))
        filters = problem.refined(filters, _FINAL_STEPS, stiffness=stiffness).filters
    return _curve_of(filters, limits)


def fit_sections(
    frequencies_hz: Array,
    wanted_db: Array,
    limits: FitLimits,
    weights: Array,
    sample_rates_hz: Array,
    start: Iterable[FilterSection] = (),
) -> tuple[list[FilterSection], float]:
    """Bells and shelves alone, which may be more than a curve holds; and their constant gain.

    Each frequency has its own sample rate. `start` may hold more filters than `limits` allow.
    """
    problem = FitProblem(frequencies_hz, wanted_db, weights, None, limits, sample_rates_hz)
    fit = _fewest(problem, [problem.bounded(each) for each in start])
    if fit.error_db > limits.tolerance_db or not limits.minimax:
        fit = _rounded(problem, fit)
    return [each.rounded for each in fit.filters], problem.level_db(fit)


def _fewest(problem: FitProblem, start: Sequence[BoundedFilter]) -> Fit:
    grown = _grown(problem, _finished(problem, start))
    fit = _pruned(problem, grown)
    # Dropping filters has made room for better ones.
    if fit is not grown and (regrown := _grown(problem, fit)) is not fit:
        return _pruned(problem, regrown)
    return fit


def _grown(problem: FitProblem, fit: Fit) -> Fit:
    limits = problem.limits
    while fit.error_db > limits.tolerance_db:
        starts = [[*fit.filters, extra] for extra in problem.candidates(fit.filters)]
        if not starts:
            break
        count, restarts = len(fit.filters) + 1, limits.restarts
        is_near = fit.error_db < _NEAR_TOLERANCES * limits.tolerance_db
        if not (is_near or count == limits.sections) or count > _MAX_FILTERS_TO_RESTART:
            restarts = min(restarts, 2)
        starts += [problem.scattered(count, scatter) for scatter in np.linspace(0, 1, restarts)]
        best = _best(problem, starts)
        if best.error_db > fit.error_db - limits.min_improvement_db:
            break
        fit = best
    return fit


def _pruned(problem: FitProblem, fit: Fit) -> Fit:
    limits = problem.limits
    while fit.filters:
        best = _best(problem, itertools.combinations(fit.filters, len(fit.filters) - 1))
        missed = best.error_db > max(fit.error_db + limits.min_improvement_db, limits.tolerance_db)
        if missed and problem.spare(fit.filters) >= 0:
            break
        fit = best
    return fit


def _best(problem: FitProblem, starts: Iterable[Sequence[BoundedFilter]]) -> Fit:
    """The most promising of `starts`, refined."""
    steps = _MINIMAX_TRIAL_STEPS if problem.limits.minimax else _TRIAL_STEPS
    trials = [problem.refined(start, steps) for start in starts]
    return _finished(problem, min(trials, key=lambda trial: trial.error_db).filters)


def _finished(problem: FitProblem, filters: Sequence[BoundedFilter]) -> Fit:
    """A minimax fit promises its tolerance, and so must keep it with its numbers rounded."""
    fit, limits = _converged(problem, filters), problem.limits
    return _rounded(problem, fit) if limits.minimax and fit.error_db <= limits.tolerance_db else fit


def _converged(problem: FitProblem, filters: Sequence[BoundedFilter]) -> Fit:
    if not problem.limits.minimax:
        return problem.refined(filters, _FINAL_STEPS)
    fit = problem.refined(filters, _MINIMAX_FINAL_STEPS, exponent=4)
    if fit.error_db < _EQUIRIPPLE_BELOW_DB:
        return problem.refined(fit.filters, _MINIMAX_FINAL_STEPS, exponent=16)
    return fit


def _rounded(problem: FitProblem, fit: Fit) -> Fit:
    """One number after another, so that those still free make up for it."""
    free = fit.filters
    for column in LOG_Q, LOG_HZ, GAIN:
        fit = _converged(problem, [each.held(column) for each in fit.filters])
    moved = [each._replace(row=held.row) for each, held in zip(free, fit.filters, strict=True)]
    return fit._replace(filters=moved)


def _curve_of(filters: Iterable[BoundedFilter], limits: FitLimits) -> Curve:
    slope, bends, bells, shelves = 0.0, [], [], []
    for each in sorted(filters, key=lambda each: each.row[LOG_HZ]):
        (kind, hz, gain, q), gain_db = each.rounded, round(float(each.row[GAIN]), 1)
        if kind == SLOPE:
            slope = gain
        elif kind == BEND:
            bends.append(Bend(hz, gain))
        elif kind == BELL:
            bells.append(Bell(hz, gain_db, q))
        else:
            shelves.append(Shelf("low" if kind == LOW_SHELF else "high", hz, gain_db, q))
    return Curve(
        slope, limits.band_hz, "shelf", limits.pivot_hz, tuple(bends), tuple(bells), tuple(shelves)
    )
