"""A chart as a lesson's step shows it: without what is still to be taught, and up close."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...values import format_number
from ..settings import LearnSettings
from .chart import Annotation, Chart, Limits, Subplot
from .context import ChartContext

# What a step can teach besides settings. All but the first two are roles of curves.
PARTS = ("roots", "band", "sticks", "ideal", "plain", "prewarped", "refined")
# Marks and a range of frequencies make sense only in these.
FREQUENCY_VIEWS = ("bode", "phase", "slope", "error", "digital", "bend")


@dataclass(frozen=True)
class Framing:
    # The step's own. The framing does not hold in another view or other units.
    settings: LearnSettings
    # Parts of the chart, and settings.
    hidden: frozenset[str] = frozenset()
    span_hz: Limits | None = None
    # These two belong to the lowest plot.
    y_limits: Limits | None = None
    marks_hz: tuple[float, ...] = ()


def framed(chart: Chart, context: ChartContext, framing: Framing) -> Chart:
    subplots = [_without(each, framing.hidden) for each in chart.subplots]
    if framing.span_hz:
        limits = context.x_limits(framing.span_hz)
        subplots = [replace(each, x=replace(each.x, limits=limits)) for each in subplots]
    lowest = subplots[-1]
    lowest = replace(lowest, y=replace(lowest.y, limits=framing.y_limits or lowest.y.limits))
    marks = [mark for hz in framing.marks_hz if (mark := _mark(lowest, context, hz))]
    subplots[-1] = replace(lowest, annotations=[*lowest.annotations, *marks])
    return replace(chart, title=context.title_without(framing.hidden), subplots=subplots)


def _without(subplot: Subplot, hidden: frozenset[str]) -> Subplot:
    return replace(
        subplot,
        series=[each for each in subplot.series if each.bold or each.role not in hidden],
        roots=None if "roots" in hidden else subplot.roots,
        band=None if "band" in hidden else subplot.band,
    )


def _mark(subplot: Subplot, context: ChartContext, hz: float) -> Annotation | None:
    """The main curve's value at `hz`, to about a hundredth of the axis."""
    curve, x = subplot.main_curve, float(context.x(hz))
    if curve is None:
        return None
    y, further = np.interp(context.x((hz, 1.5 * hz)), curve.x, curve.y, math.nan, math.nan).tolist()
    low, high = subplot.y.limits
    if not low <= y <= high:
        return None
    decimals = max(2 - math.floor(math.log10(high - low)), 0)
    value = format_number(y, subplot.y.unit, decimals, signed=True).replace(" deg", "°")
    rises = further - y > 0.01 * (high - low)
    return Annotation(f"{context.frequency_text(hz)}: {value}", x, y, text_below=rises)
