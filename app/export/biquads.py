"""Arranging a design as biquads that still hold when a program rounds them to float32.

Near z = 1 a biquad's gain is a tiny difference between its coefficients, so rounding hurts most
where two slow roots share a section.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...dsp.designs import MIN_ORDER, Design, design_curve, sos_response
from ...dsp.fitting.least_squares import minimise
from ...dsp.kernels import cookbook
from ...dsp.kernels.edges import CUT_ORDER
from ...dsp.native.layouts import MAX_ORDER
from .target_response import Array, TargetResponse, to_float32

_FIT_STEPS = 12
# Poles far above Nyquist leave coefficients this small, which would print as long rows of zeros.
_NEGLIGIBLE = 1e-18
# The step of float32 just below 1, and so of 1 + a1 + a2 in a slow biquad.
_FLOAT32_STEP = 2.0**-24


@dataclass(frozen=True, eq=False)
class Biquads:
    sos: Array
    error_db: float


def fit_biquads(target: TargetResponse, max_biquads: float = math.inf) -> Biquads:
    """The best cascade found, which may still exceed the tolerance."""
    best = Biquads(target.design.sos, math.inf)
    for sos in _candidates(target, max_biquads):
        candidate = Biquads(sos, float32_error_db(sos, target))
        if candidate.error_db < best.error_db:
            best = candidate
        if best.error_db <= target.good_enough_db:
            break
    return best


def as_designed(target: TargetResponse) -> Array:
    """The design's own biquads, which need 64-bit floats."""
    sos = target.design.sos
    return amplified(np.where(np.abs(sos) < _NEGLIGIBLE, 0, sos), target.gain_db)


def is_stable(sos: Array) -> bool:
    a1, a2 = sos[:, 4], sos[:, 5]
    return bool(np.all((np.abs(a2) < 1) & (np.abs(a1) < 1 + a2)))


def float32_error_db(sos: Array, target: TargetResponse) -> float:
    """The largest error, as written or as rounded; infinite if rounding makes it unstable."""
    rounded = to_float32(sos)
    if not is_stable(rounded):
        return math.inf
    return max(target.error_db(target.sos_db(each)) for each in (sos, rounded))


def _candidates(target: TargetResponse, max_biquads: float) -> Iterator[Array]:
    """The design as it is; then spread over more sections; then at lower orders."""
    design = target.design
    if len(design.sos) <= max_biquads:
        yield as_designed(target)
    # These come last, in this order. Their roots are complex, and cannot be paired anew.
    kinds = [each.kind for each in design.curve.sections if each.is_audible]
    groups = [(kind, len(list(run))) for kind, run in itertools.groupby(kinds)]
    if design.curve.edges == "cut":
        groups += [(cookbook.HIGH_PASS, CUT_ORDER // 2), (cookbook.LOW_PASS, CUT_ORDER // 2)]
    kept = design.sos[len(design.sos) - sum(count for _, count in groups) :].copy()
    if len(kept) >= max_biquads:
        return
    first = 0
    for kind, count in groups:
        sos, first = kept[first : first + count], first + count
        is_butterworth = kind in (cookbook.HIGH_PASS, cookbook.LOW_PASS)
        sos[:] = _round_pass(sos, target) if is_butterworth else round_keeping_sums(sos)
    for order in range(MAX_ORDER, MIN_ORDER - 1, -2):
        tilt = design_curve(design.curve, design.sample_rate_hz, order).sos
        tilt = tilt[: len(tilt) - len(kept)]
        zeros, poles = _real_roots(tilt[:, :3]), _real_roots(tilt[:, 3:])
        available = int(min(max_biquads - len(kept), len(poles)))
        zeros, poles = _without_closest(zeros, poles, 2 * available, target)
        fewest = max(1, math.ceil(len(poles) / 2))
        for count in sorted({fewest, max(fewest, min(available, len(poles)))}):
            sos = np.concatenate([_pair(zeros, poles, count, design), kept])
            errors_db = target.sos_db(sos) - target.levels_db
            sos[:count] = amplified(sos[:count], -(errors_db.max() + errors_db.min()) / 2)
            sos[:count] = round_keeping_sums(sos[:count])
            yield sos
        if max_biquads == math.inf:
            return  # a lower order helps only where the number of biquads is limited


def amplified(sos: Array, gain_db: float) -> Array:
    """With the gain shared among the sections, so that no coefficient grows large."""
    factor = 10 ** (gain_db / 20 / len(sos))
    return sos * [factor, factor, factor, 1, 1, 1]


def _real_roots(polynomials: Array) -> Array:
    """Slowest first. The roots of a slope and its bends are all real."""
    c0, c1, c2 = polynomials.T
    half_sum = -c1 / (2 * c0)
    spread = np.sqrt(np.maximum(half_sum**2 - c2 / c0, 0))
    return np.sort(np.concatenate([half_sum + spread, half_sum - spread]))[::-1]


def _without_closest(
    zeros: Array, poles: Array, max_pairs: int, target: TargetResponse
) -> tuple[Array, Array]:
    """Drop the pole-zero pairs that do nothing, then the weakest, until `max_pairs` are left.

    At a whole alpha nearly every zero lies on the next pole.
    """
    sine2 = np.sin(np.pi * target.hz[::8] / target.design.sample_rate_hz) ** 2
    zeros_db, poles_db = (
        10 * np.log10((1 - roots[:, None]) ** 2 + 4 * roots[:, None] * sine2)
        for roots in (zeros, poles)
    )
    effects_db = np.ptp(zeros_db[:, None] - poles_db[None], axis=2)
    # Outside the band, too, a slow pair matters unless its roots really coincide.
    effects_db += 0.01 * np.abs(np.log((1 - zeros[:, None]) / (1 - poles[None])))
    while len(poles) and (len(poles) > max_pairs or effects_db.min() < 1e-4):
        zero, pole = np.unravel_index(effects_db.argmin(), effects_db.shape)
        zeros, poles = np.delete(zeros, zero), np.delete(poles, pole)
        effects_db = np.delete(np.delete(effects_db, zero, 0), pole, 1)
    return zeros, poles


def _pair(zeros: Array, poles: Array, count: int, design: Design) -> Array:
    """`count` sections, 0 dB at the pivot. The slowest roots get the smallest partners, or none."""
    halves = []
    for roots in (zeros, poles):
        padded = np.concatenate([roots, np.zeros(2 * count - len(roots))])
        slow, partners = padded[:count], padded[count:]
        partners = partners[np.argsort(np.abs(partners), kind="stable")]
        halves += [np.ones(count), -(slow + partners), slow * partners]
    sos = np.column_stack(halves)
    for section in sos:
        section[:3] /= abs(
            sos_response(section[None], design.curve.pivot_hz, design.sample_rate_hz)
        )
    return sos


def round_keeping_sums(sos: Array) -> Array:
    """The last coefficient, the smallest and so the finest, takes up the others' rounding."""
    exact = sos.reshape(-1, 3)
    rounded = to_float32(exact)
    taken_up = to_float32(exact.sum(axis=1) - rounded[:, 0] - rounded[:, 1])
    rounded[:, 2] = np.where(exact[:, 2] == 0, 0, taken_up)
    return rounded.reshape(-1, 6)


def _round_pass(sos: Array, target: TargetResponse) -> Array:
    """The second-order sections of a Butterworth filter in float32.

    A slow pair of complex poles cannot be split, and its frequency falls on a coarse grid.
    Its damping has a fine one, so try the nearest frequencies and fit the dampings to each.
    """
    rounded = to_float32(sos)
    rounded[:, 1] = 2 * np.sign(sos[:, 1]) * rounded[:, 0]  # a true double zero
    steps = sos[:, 3:].sum(axis=1) / _FLOAT32_STEP
    if steps.max() >= 2000:
        return rounded
    choices = [{max(1, math.floor(step)), math.floor(step) + 1} for step in steps]
    wanted_db = target.sos_db(sos)
    fits = [
        _fit_damping(rounded, np.array(chosen) * _FLOAT32_STEP, wanted_db, target)
        for chosen in itertools.product(*choices)
    ]
    return min(fits, key=lambda fit: float(np.ptp(target.sos_db(fit) - wanted_db)))


def _fit_damping(sos: Array, sums: Array, wanted_db: Array, target: TargetResponse) -> Array:
    """Least squares on each log(1 - a2), with 1 + a1 + a2 held at `sums`."""

    def with_damping(log_damping: Array) -> Array:
        a2 = 1 - np.exp(log_damping)
        return np.column_stack([sos[:, :4], sums - 1 - a2, a2])

    def errors_and_slopes(log_damping: Array) -> tuple[Array, Array]:
        trials = log_damping + 1e-4 * np.eye(len(sos) + 1, len(sos), -1)
        errors = np.array([target.sos_db(with_damping(each)) for each in trials]) - wanted_db
        errors -= errors.mean(axis=1, keepdims=True)  # the overall gain is set later
        return errors[0], (errors[1:] - errors[0]) / 1e-4

    start = np.log(np.maximum(1 - sos[:, 5], _FLOAT32_STEP))
    log_damping, _ = minimise(errors_and_slopes, start, start - 1, start + 1, _FIT_STEPS)
    fitted = to_float32(with_damping(log_damping))
    fitted[:, 5] = sums - 1 - fitted[:, 4]
    return fitted
