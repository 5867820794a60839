"""The geometric series of the pairs that are missing below an array."""

import numpy as np

from .chart import Annotation, AxisSpec, Chart, SeriesSpec, Subplot
from .context import ChartContext, format_significant

_TERMS = 6
_LABELLED_TERMS = 3
_HALF_BAR = 0.12


def series(context: ChartContext) -> Chart:
    """Each pair's term in the slope far above it, as a percentage of the lowest real pair's."""
    quotient, below = context.array.ratio**-2, np.arange(_TERMS, dtype=np.float64)
    terms, total = 100 * quotient**below, 100 / (1 - quotient)
    bars_x = (below[:, np.newaxis] + _HALF_BAR * np.array([-1, -1, 1, 1])).ravel()
    bars_y = np.outer(terms, [0, 1, 1, 0]).ravel()
    ends = np.array([-0.5, _TERMS - 0.5])
    labels = [
        Annotation(f"{format_significant(terms[index])} %", index, float(terms[index]))
        for index in range(1, _LABELLED_TERMS + 1)
    ]
    subplot = Subplot(
        "The lowest pair (0), and the missing ones below it",
        AxisSpec("Pair", "below", (-0.5, _TERMS - 0.5), ticks=tuple(below.tolist())),
        AxisSpec("Term", "%", (0, 1.12 * total)),
        [
            SeriesSpec("Term", "sticks", bars_x, bars_y),
            SeriesSpec("Sum so far", "filter", below, np.cumsum(terms)),
            SeriesSpec("Whole sum", "ideal", ends, np.full(2, total)),
        ],
        annotations=labels,
    )
    summary = f"The missing pairs add {format_significant(total - 100)} %"
    return Chart(context.title, summary, [subplot])
