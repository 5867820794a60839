"""The Bode plot, the phase, the local slope and its error."""

import math
from dataclasses import replace

import numpy as np

from ...values import format_number
from .chart import Annotation, Array, AxisSpec, Chart, SeriesSpec, Subplot, limits_around
from .context import ChartContext, format_significant

_MAGNITUDE_HEIGHT_FRACTION = 0.63
_POINTS_PER_RIPPLE = 48
# Below this an error is rounding.
_SMALLEST_ERROR = 1e-9


def bode(context: ChartContext) -> Chart:
    array, hz, x = context.array, context.hz, context.x(context.hz)
    unity = array.centre_gain if context.settings.pin_centre else 1.0
    corners_hz, slopes = _stick_diagram(context)
    sticks = np.append(0, np.cumsum(slopes * np.diff(np.log(corners_hz))))
    sticks = (sticks - math.log(unity)) * context.per_neper
    levels = [
        SeriesSpec("Stick diagram", "sticks", context.x(corners_hz), sticks),
        SeriesSpec("Filter", "filter", x, context.level(array.response(hz) / unity)),
    ]
    if array.band_hz:
        line = array.centre_gain / unity * (hz[[0, -1]] / array.centre_hz) ** array.alpha
        levels.append(SeriesSpec("Ideal", "ideal", x[[0, -1]], context.level(line)))
    with_phase = context.settings.show_phase
    summary = f"Aims at {context.slope_text(array.alpha)}"
    if with_phase:
        summary += f" and {_degrees(90 * array.alpha)}"
    if context.settings.is_one_pole:
        summary = (
            f"Breaks at {context.frequency_text(array.centre_hz)}, towards {context.slope_text(-1)}"
        )
    elif context.settings.order == 1:
        summary = _pair_summary(context, 0)
    elif context.pair is not None:
        alone = array.response(hz, slice(context.pair, context.pair + 1))
        levels.append(SeriesSpec("One pair", "pair", x, context.level(alone)))
        summary = _pair_summary(context, context.pair)

    limits = limits_around(sticks, levels[1].y, min_range=0.5 * context.per_neper)
    subplots = [
        Subplot(
            "Magnitude",
            context.frequency_axis(),
            AxisSpec("Magnitude", context.level_unit, limits),
            levels,
            context.root_markers,
            context.band,
            cell=(0, 0, 1, _MAGNITUDE_HEIGHT_FRACTION if with_phase else 1),
            shares_x=with_phase,
        )
    ]
    if with_phase:
        cell = 0, _MAGNITUDE_HEIGHT_FRACTION, 1, 1 - _MAGNITUDE_HEIGHT_FRACTION
        subplots.append(replace(_phase_subplot(context), roots=None, cell=cell))
    return Chart(context.title, summary, subplots)


def phase(context: ChartContext) -> Chart:
    summary = f"Aims at {_degrees(90 * context.array.alpha)}"
    if context.pair is not None:
        summary = _pair_summary(context, context.pair)
    return Chart(context.title, summary, [_phase_subplot(context)])


def _phase_subplot(context: ChartContext) -> Subplot:
    array, hz, x = context.array, context.hz, context.x(context.hz)
    series = [
        SeriesSpec("α × 90°", "ideal", x[[0, -1]], np.full(2, 90 * array.alpha)),
        SeriesSpec("Filter", "filter", x, np.angle(array.response(hz), deg=True)),
    ]
    if context.pair is not None and context.settings.order > 1:
        alone = array.response(hz, slice(context.pair, context.pair + 1))
        series.append(SeriesSpec("One pair", "pair", x, np.angle(alone, deg=True)))
    y = AxisSpec("Phase", "deg", _signed_limits(context, 90), ticks=(-90, -45, 0, 45, 90))
    return Subplot("Phase", context.frequency_axis(), y, series, context.root_markers, context.band)


def slope(context: ChartContext) -> Chart:
    array, x, unit = context.array, context.x(context.hz), context.per_alpha
    corners_hz, slopes = _stick_diagram(context)
    pulses = np.repeat(context.x(corners_hz), 2)[1:-1], np.repeat(slopes, 2) * unit
    series = [
        SeriesSpec("Pulse train", "sticks", *pulses),
        SeriesSpec("Filter", "filter", x, array.slope(context.hz) * unit),
        SeriesSpec("Ideal", "ideal", x[[0, -1]], np.full(2, array.alpha * unit)),
    ]
    mean = context.slope_text(array.alpha)
    pulse = context.slope_text(math.copysign(1, array.alpha))
    summary = f"{abs(array.alpha) * 100:.0f} % of {pulse} is {mean}"
    if context.pair is not None:
        alone = array.slope(context.hz, slice(context.pair, context.pair + 1))
        series.append(SeriesSpec("One pair", "pair", x, alone * unit))
        summary = _pair_summary(context, context.pair)
    y = AxisSpec("Slope", context.slope_unit, _signed_limits(context, unit))
    subplot = Subplot(
        "Local slope", context.frequency_axis(), y, series, context.root_markers, context.band
    )
    return Chart(context.title, summary, [subplot])


def error(context: ChartContext) -> Chart:
    array, design = context.array, context.array.design
    ripples = design.order - 1 - 2 * design.guard
    inside_hz = np.geomspace(*context.settings.band_hz, ripples * _POINTS_PER_RIPPLE + 1)
    outside = (context.hz < inside_hz[0]) | (context.hz > inside_hz[-1])
    hz = np.sort(np.append(context.hz[outside], inside_hz))
    errors, inside = ((array.slope(f) - array.alpha) * context.per_alpha for f in (hz, inside_hz))
    at = int(np.argmax(np.abs(inside)))
    worst, worst_x = float(inside[at]), float(context.x(inside_hz[at]))
    worst_text = format_significant(worst)
    limit = 1.35 * abs(worst) if abs(worst) > _SMALLEST_ERROR else 1e-3 * context.per_alpha
    subplot = Subplot(
        "Slope error",
        context.frequency_axis(),
        AxisSpec("Slope error", context.slope_unit, (-limit, limit)),
        [SeriesSpec("Filter", "filter", context.x(hz), errors)],
        context.root_markers,
        context.band,
        [Annotation(f"worst {worst_text}", worst_x, worst, worst < 0)] if worst_text != "0" else [],
        legend=False,
    )
    summary = f"Worst in the good band: {format_significant(abs(worst))} {context.slope_unit}"
    if context.pair is not None:
        summary = _pair_summary(context, context.pair)
    return Chart(context.title, summary, [subplot])


def _stick_diagram(context: ChartContext) -> tuple[Array, Array]:
    """The stick diagram's corners from one end of the span to the other, and the slopes between."""
    poles_hz, zeros_hz = context.array.poles_hz, np.sort(context.array.zeros_hz)
    breaks_hz = np.sort(np.concatenate([context.span_hz, poles_hz, zeros_hz]))
    # A zero that cancels a pole makes no corner of its own.
    corners_hz = breaks_hz[np.diff(np.log(breaks_hz), prepend=-np.inf) > 1e-9]
    between_hz = np.sqrt(corners_hz[:-1] * corners_hz[1:])
    slopes = np.searchsorted(zeros_hz, between_hz) - np.searchsorted(poles_hz, between_hz)
    return corners_hz, slopes.astype(np.float64)


def _signed_limits(context: ChartContext, full: float) -> tuple[float, float]:
    """Limits for the side, or the sides, of zero that a slope or a phase can reach."""
    rises = context.array.alpha > 0
    falls = not rises or not context.settings.last_zero
    return -full * (1.12 if falls else 0.12), full * (1.12 if rises else 0.12)


def _degrees(angle: float) -> str:
    return format_number(angle, "", 1, signed=True).removesuffix(".0") + "°"


def _pair_summary(context: ChartContext, pair: int) -> str:
    array = context.array
    text = f"Pair {pair + 1}: pole {context.frequency_text(array.poles_hz[pair])}"
    if pair == len(array.zeros_hz):
        return f"{text}, no zero"
    shelf = float(context.level(array.poles_hz[pair] / array.zeros_hz[pair]))
    return (
        f"{text}, zero {context.frequency_text(array.zeros_hz[pair])}, "
        f"shelf {format_number(shelf, context.level_unit, 2, signed=True)}"
    )
