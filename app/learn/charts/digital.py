"""The s and z planes, and the ways of making the filter digital side by side."""

import math

import numpy as np

from ....dsp import units
from ....dsp.designs import Design
from ...values import format_number
from .chart import (
    Annotation,
    AxisSpec,
    Chart,
    Role,
    RootMarkers,
    SeriesSpec,
    Subplot,
    limits_around,
)
from .context import CURVE_POINTS, ChartContext, format_significant

_METHODS: dict[Role, str] = {"plain": "Plain", "prewarped": "Prewarped", "refined": "Spectilt"}
_PLANES_SPLIT = 0.56
_NO_ROOM = "has no room at this sample rate"
# The error axis stops here, though a curve may leave it: the small errors are the point.
_MAX_ERROR_NEPERS = 0.7


def planes(context: ChartContext) -> Chart:
    array, settings = context.array, context.settings
    rate_hz, method = settings.sample_rate_hz, settings.method
    digital = array.digital(method, rate_hz)
    name = next(words for role, words in _METHODS.items() if role == method)
    highlighted, kept = context.pair, math.inf
    if digital is None:
        poles = zeros = np.empty(0)
        summary = f"{name} {_NO_ROOM}"
    elif isinstance(digital, Design):
        zeros, poles = (
            np.concatenate([np.roots(each) for each in half]) for half in np.hsplit(digital.sos, 2)
        )
        summary, highlighted = f"Spectilt places {len(poles)} poles of its own", None
    else:
        poles, zeros, kept = digital.poles, digital.zeros, len(digital.poles)
        summary = "Every pole lands inside the circle"
        if method == "prewarped":
            summary = f"{name} keeps {kept} of {settings.order} pairs"
        if highlighted is not None and highlighted < kept:
            pole = context.frequency_text(array.poles_hz[highlighted])
            summary = f"The pole at {pole} lands at z = {format_number(poles[highlighted], '', 3)}"

    per_hz, unit = (math.tau, "rad/s") if context.radians else (1.0, "Hz")
    low, high = (per_hz * hz for hz in context.span_hz)
    nyquist = per_hz * rate_hz / 2
    flat = AxisSpec("", "", (-0.6, 1.4), ticks=(0,))
    s_poles, s_zeros = per_hz * array.poles_hz, per_hz * array.zeros_hz
    s_plane = Subplot(
        f"s plane: the real axis{'' if context.radians else ' over 2π'}, log scale",
        AxisSpec("−σ" if context.radians else "−σ/2π", unit, (low, high), log=True, left_of=0),
        flat,
        roots=RootMarkers(
            s_poles, s_zeros, draggable=True, highlighted=context.pair, dropped_from=kept
        ),
        annotations=[Annotation("Nyquist", nyquist)] if method == "prewarped" else [],
        cell=(0, 0, _PLANES_SPLIT, 0.5),
    )
    nearest = min(math.tau * context.span_hz[0] / rate_hz, 0.01)
    if isinstance(digital, Design):
        nearest = min(nearest, 0.1 * float(np.abs(1 - poles).min()))
    near_one = Subplot(
        "z plane: the real axis, stretched near 1",
        AxisSpec("1 − z", "", (nearest, 4), log=True, left_of=1),
        flat,
        roots=RootMarkers(1 - poles.real, 1 - zeros.real, highlighted=highlighted),
        annotations=[Annotation("z = −1", 2)],
        cell=(0, 0.5, _PLANES_SPLIT, 0.5),
    )
    angles = np.linspace(0, math.tau, 181)
    z_plane = Subplot(
        "z plane",
        AxisSpec("Re z", "", (-1.15, 1.15), ticks=(-1, 0, 1)),
        AxisSpec("Im z", "", (-1.15, 1.15), ticks=(-1, 0, 1)),
        [SeriesSpec("Unit circle", "input", np.cos(angles), np.sin(angles))],
        RootMarkers(poles, zeros, highlighted=highlighted),
        cell=(_PLANES_SPLIT, 0, 1 - _PLANES_SPLIT, 1),
        legend=False,
        square=True,
    )
    return Chart(context.title, summary, [s_plane, near_one, z_plane])


def digital(context: ChartContext) -> Chart:
    array, rate_hz = context.array, context.settings.sample_rate_hz
    nyquist_hz, top_hz = rate_hz / 2, units.MAX_TOP_PER_RATE * rate_hz
    low_hz, high_hz = array.band_hz or (array.centre_hz / 2, array.centre_hz * 2)
    # The curves go on as far as the axis can at any rate: it may have been widened for another.
    start_hz, end_hz = min(low_hz / 2, nyquist_hz / 100), high_hz * 8
    span_hz = start_hz, min(end_hz, max(high_hz * 2, nyquist_hz * 1.5))
    fits = low_hz < top_hz
    band_hz = (low_hz, min(high_hz, top_hz)) if fits else (span_hz[0], top_hz)
    pivot_hz = np.array([math.sqrt(math.prod(band_hz))])
    beyond_hz = np.geomspace(span_hz[1], end_hz, 24) if span_hz[1] < end_hz else ()
    hz = np.unique(np.hstack([np.geomspace(*span_hz, CURVE_POINTS), band_hz, beyond_hz]))
    inside, x = (hz >= band_hz[0]) & (hz <= band_hz[1]), context.x(hz)
    line = context.level((hz / pivot_hz) ** array.alpha)

    curves: dict[Role, tuple[str, np.ndarray]] = {
        "filter": ("Analog", context.level(array.response(hz) / array.response(pivot_hz)))
    }
    for method, name in _METHODS.items():
        if made := array.digital(method, rate_hz):
            level = context.level(made.response(hz) / made.response(pivot_hz))
            curves[method] = name, np.where(hz < nyquist_hz, level, np.nan)
    chosen = context.settings.method
    levels, errors, summary = [SeriesSpec("Ideal", "ideal", x[[0, -1]], line[[0, -1]])], [], ""
    for role, (name, level) in curves.items():
        worst = format_significant(np.abs(level - line)[inside].max())
        levels.append(SeriesSpec(name, role, x, level, bold=role == chosen))
        errors.append(SeriesSpec(name, role, x, level - line, f"({worst})", bold=role == chosen))
        if role == chosen:
            summary = f"{name}: at most {worst} {context.level_unit} off in the band"
    if not fits or not summary:
        summary = f"This method {_NO_ROOM}" if fits else f"The band {_NO_ROOM}"

    most = _MAX_ERROR_NEPERS * context.per_neper
    fitted = (each for each in errors if each.role in ("filter", chosen))
    shown = (np.clip(each.y[inside], -most, most) for each in fitted)
    error_limits = limits_around(*shown, min_range=0.02 * context.per_neper, margin=0.15)
    level_limits = limits_around(line[hz <= span_hz[1]], min_range=context.per_neper)
    frequency, band = context.frequency_axis(span_hz), context.x_limits(band_hz) if fits else None
    nyquist = float(context.x(nyquist_hz))
    subplots = [
        Subplot(
            "Magnitude",
            frequency,
            AxisSpec("Magnitude", context.level_unit, level_limits),
            levels,
            band=band,
            annotations=[Annotation("Nyquist", nyquist)],
            cell=(0, 0, 1, 0.46),
            shares_x=True,
        ),
        Subplot(
            "Error (worst)",
            frequency,
            AxisSpec("Error", context.level_unit, error_limits),
            errors,
            band=band,
            annotations=[Annotation("", nyquist)],
            cell=(0, 0.46, 1, 0.54),
        ),
    ]
    return Chart(context.title, summary, subplots)
