"""One channel's curve as the filter that a format can hold, and what its user must know."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...dsp.designs import Design, decibels, sections_sos, sos_response
from ...dsp.kernels.cookbook import HIGH_SHELF, LOW_SHELF
from ..errors import SpectiltError
from ..values import counted
from . import biquads
from .formats import MAX_FILTERS
from .graphic import FREQUENCIES_HZ, fit_graphic
from .impulse import MAX_TAPS, fit_impulse
from .parametric import CUT_DEPTH_DB, RANGE_HZ, ParametricEq, fit_parametric
from .target_response import TOLERANCE_DB, Array, TargetResponse, to_float32
from .text_formats import FLAT_FILTER, MINIDSP_BIQUADS, PIPEWIRE_SHELF_Q, pipewire_label

# EasyEffects before 8.1.3 gives every shelf this Q, whatever the file says, and early
# Equalizer APO one near it. Free Qs would save filters, but be decibels off there.
_PARAMETRIC_SHELF_Q = 0.667
_EASYEFFECTS_MAX_PREAMP_DB = 36
_INEXACT = "This format cannot follow the curve closely. Biquads, such as sos, can."


@dataclass(frozen=True, eq=False)
class ChannelFilter:
    # Biquads, a `ParametricEq`, graphic gains or taps.
    values: Any
    # Such as "5 filters".
    size: str
    # The largest error, and the largest gain at any frequency, of what is written.
    error_db: float
    peak_db: float
    warnings: list[str] = field(default_factory=list)


def channel_filter(
    format_name: str, design: Design, gain_db: float, max_filters: int | None
) -> ChannelFilter:
    if format_name in ("parametric-eq", "pipewire"):
        target = TargetResponse(design, gain_db, RANGE_HZ, points=1000)
        return _parametric(target, max_filters, pipewire=format_name == "pipewire")
    if format_name == "graphic-eq":
        return _graphic(TargetResponse(design, gain_db, tuple(FREQUENCIES_HZ[[0, -1]]), 1000))
    target = TargetResponse(design, gain_db)
    if format_name == "minidsp":
        return _minidsp(target, max_filters)
    return _impulse(target) if format_name in ("ir", "ir-stereo") else _biquads(target)


def _biquads(target: TargetResponse) -> ChannelFilter:
    sos, warnings = (fit := biquads.fit_biquads(target)).sos, []
    if fit.error_db > TOLERANCE_DB:
        sos = biquads.as_designed(target)
        warnings.append("These biquads need 64-bit floats. 32 bits cannot hold this curve.")
    size, error_db = counted(len(sos), "biquad"), target.error_db(target.sos_db(sos))
    return ChannelFilter(sos, size, error_db, _peak_db(sos, target), warnings)


def _minidsp(target: TargetResponse, max_filters: int | None) -> ChannelFilter:
    """The design's own poles and zeros if they fit, or else peaks and shelves."""
    design, count = target.design, min(max_filters or MAX_FILTERS, MINIDSP_BIQUADS)
    fit, warnings = biquads.fit_biquads(target, count), []
    cut = design.curve.edges == "cut"
    if fit.error_db > TOLERANCE_DB and (max_filters or not cut):
        eq = fit_parametric(design.curve, design.sample_rate_hz, PIPEWIRE_SHELF_Q, count)
        sos = sections_sos(eq.filters or [FLAT_FILTER], design.sample_rate_hz)
        sos = biquads.round_keeping_sums(biquads.amplified(sos, eq.preamp_db + target.gain_db))
        if (error_db := biquads.float32_error_db(sos, target)) < fit.error_db:
            fit, warnings = biquads.Biquads(sos, error_db), _cut_warnings(design)
    tolerance_db = TOLERANCE_DB if cut else target.coarse_tolerance_db
    if math.isinf(fit.error_db):
        raise SpectiltError(
            "A miniDSP's ten biquads of 32-bit floats cannot hold this curve. "
            "Choose other edges, a higher low limit, fewer filters or a lower sample rate."
        )
    if fit.error_db > tolerance_db and not max_filters:
        raise SpectiltError(
            f"A miniDSP's ten biquads of 32-bit floats cannot hold this curve within "
            f"{tolerance_db} dB: the best is {fit.error_db:.2f} dB off. Choose a simpler curve, "
            f"or accept the nearest by limiting the filters to {MINIDSP_BIQUADS}."
        )
    size = counted(len(fit.sos), "biquad")
    return ChannelFilter(fit.sos, size, fit.error_db, _peak_db(fit.sos, target), warnings)


def _parametric(target: TargetResponse, max_filters: int | None, pipewire: bool) -> ChannelFilter:
    design, rate_hz = target.design, target.design.sample_rate_hz
    shelf_q = PIPEWIRE_SHELF_Q if pipewire else _PARAMETRIC_SHELF_Q
    # The PipeWire file sets its own rate. Other equalisers run at the rate of the music.
    eq = fit_parametric(
        design.curve, rate_hz, shelf_q, max_filters or MAX_FILTERS, any_rate=not pipewire
    )
    eq = ParametricEq(round(eq.preamp_db + target.gain_db, 2), eq.filters)
    sos = sections_sos(eq.filters, rate_hz)
    sos = to_float32(sos) if pipewire else sos
    if not biquads.is_stable(sos):
        raise SpectiltError(
            "PipeWire's 32-bit floats cannot hold this curve. "
            "Lower the sample rate, or raise the lowest filter."
        )
    error_db = target.error_db(target.sos_db(sos) + eq.preamp_db)
    warnings = _cut_warnings(design)
    warnings += _pipewire_warnings(eq) if pipewire else _easyeffects_warnings(eq, target)
    if not max_filters and error_db > target.coarse_tolerance_db:
        warnings.append(_INEXACT)
    size = counted(max(len(eq.filters), 1), "filter")
    return ChannelFilter(eq, size, error_db, _peak_db(sos, target) + eq.preamp_db, warnings)


def _pipewire_warnings(eq: ParametricEq) -> list[str]:
    warning = "This curve needs PipeWire 0.3.69 or later. An older one does not load the filter."
    return [warning] if "bq_raw" in map(pipewire_label, eq.filters) else []


def _easyeffects_warnings(eq: ParametricEq, target: TargetResponse) -> list[str]:
    warnings, rate_hz = [], target.design.sample_rate_hz
    if abs(eq.preamp_db) > _EASYEFFECTS_MAX_PREAMP_DB:
        warnings.append(
            f"The preamp is {eq.preamp_db:g} dB, and EasyEffects takes no more than "
            f"±{_EASYEFFECTS_MAX_PREAMP_DB} dB. Check the level before you play through it."
        )
    shelves = [each for each in eq.filters if each.kind in (LOW_SHELF, HIGH_SHELF)]
    as_read = [each._replace(q=_PARAMETRIC_SHELF_Q) for each in shelves]
    written_db, read_db = (target.sos_db(sections_sos(f, rate_hz)) for f in (shelves, as_read))
    if (error_db := np.abs(read_db - written_db).max()) > target.coarse_tolerance_db:
        warnings.append(
            f"EasyEffects before 8.1.3 ignores a shelf's Q, and would be {error_db:.1f} dB off."
        )
    return warnings


def _graphic(target: TargetResponse) -> ChannelFilter:
    gains_db, error_db = fit_graphic(target)
    warning = "A graphic EQ's bands cannot follow this curve closely. A parametric EQ can."
    warnings = [warning] if error_db > target.coarse_tolerance_db else []
    return ChannelFilter(gains_db, f"{len(gains_db)} bands", error_db, gains_db.max(), warnings)


def _impulse(target: TargetResponse) -> ChannelFilter:
    taps, error_db = fit_impulse(target)
    warnings = []
    if error_db > TOLERANCE_DB:
        cause = "rings for too long" if len(taps) == MAX_TAPS else "spans too many decibels"
        warnings.append(f"The curve {cause} for an impulse response. {_INEXACT}")
    elif taps.dtype != np.float32:
        warnings.append("The samples are 64-bit floats, as 32 bits cannot hold so steep a curve.")
    peak_db = _peak_db(target.design.sos, target) + target.gain_db
    return ChannelFilter(taps, f"{len(taps)} samples", error_db, peak_db, warnings)


def _peak_db(sos: Array, target: TargetResponse) -> float:
    """Over all frequencies: an exact slope goes on rising past its band."""
    rate_hz = target.design.sample_rate_hz
    centres_hz = [each.frequency_hz for each in target.design.curve.sections]
    hz = np.concatenate([[0.0], np.geomspace(0.01, rate_hz / 2, 4000), target.hz, centres_hz])
    return float(decibels(sos_response(sos, hz, rate_hz)).max())


def _cut_warnings(design: Design) -> list[str]:
    """What peaks and shelves let through, where the curve goes on falling."""
    curve, warnings = design.curve, []
    if curve.edges == "cut":
        warnings.append(
            f"Peaks and shelves cannot cut: the edges fall by only some {CUT_DEPTH_DB:g} dB."
        )
    if curve.high_pass and curve.high_pass.order % 2:
        warnings.append(
            f"Below {RANGE_HZ[0]:g} Hz the high-pass falls by 6 dB/octave less. "
            "Choose 12, 24, 36 or 48 dB/octave to have it exactly."
        )
    return warnings
