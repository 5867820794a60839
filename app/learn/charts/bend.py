"""A slope with a bend, as Shape makes it: two arrays in a row."""

import math
from dataclasses import replace

import numpy as np

from ....dsp.designs import design_curve
from .chart import Annotation, AxisSpec, Chart, SeriesSpec, Subplot, limits_around
from .context import CURVE_POINTS, ChartContext

_MAGNITUDE_HEIGHT_FRACTION = 0.56


def bend(context: ChartContext) -> Chart:
    settings = context.settings
    alpha, beta, rate_hz = settings.alpha, settings.bend_alpha, settings.sample_rate_hz
    curve = settings.bent_curve(rate_hz)
    hz = np.geomspace(*curve.band_hz, CURVE_POINTS)
    x = context.x(hz)
    first, second, both = (
        context.level(design_curve(each, rate_hz).response(hz))
        for each in (replace(curve, bends=()), replace(curve, slope_db_per_octave=0.0), curve)
    )
    levels = [
        SeriesSpec("First array", "sticks", x, first),
        SeriesSpec("Second array", "pair", x, second),
        SeriesSpec("Both", "filter", x, both),
    ]
    log_step = math.log(hz[1] / hz[0])
    to_slope = context.per_alpha / context.per_neper
    slopes = [replace(each, y=to_slope * np.gradient(each.y, log_step)) for each in levels]
    frequency, corner = context.frequency_axis(curve.band_hz), float(context.x(settings.bend_hz))
    level_limits = limits_around(first, second, both, min_range=context.per_neper)
    slope_limits = limits_around(
        context.per_alpha * np.array([0, alpha, beta, alpha + beta]), min_range=context.per_alpha
    )
    subplots = [
        Subplot(
            "Magnitude",
            frequency,
            AxisSpec("Magnitude", context.level_unit, level_limits),
            levels,
            annotations=[Annotation("Bend", corner)],
            cell=(0, 0, 1, _MAGNITUDE_HEIGHT_FRACTION),
            shares_x=True,
        ),
        Subplot(
            "Local slope",
            frequency,
            AxisSpec("Slope", context.slope_unit, slope_limits),
            slopes,
            annotations=[Annotation("", corner)],
            cell=(0, _MAGNITUDE_HEIGHT_FRACTION, 1, 1 - _MAGNITUDE_HEIGHT_FRACTION),
            legend=False,
        ),
    ]
    summary = f"From {context.slope_text(alpha)} to {context.slope_text(alpha + beta)}"
    return Chart(context.title, summary, subplots)
