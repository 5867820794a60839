"""What a view shows, as plain data that the window, the pictures and the CSV all draw on."""

import csv
import io
import math
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Limits = tuple[float, float]
Role = Literal[
    "filter", "sticks", "ideal", "exact", "pair", "input", "plain", "prewarped", "refined", "frozen"
]

# Spreadsheets disagree about the encoding of a CSV file, so its headings keep to ASCII.
_SPELLED_OUT = str.maketrans(
    {
        "α": "alpha",
        "ω": "omega",
        "β": "beta",
        "σ": "sigma",
        "×": "x",
        "−": "-",
        "π": "pi",
        "°": " deg",
    }
)


@dataclass(frozen=True)
class AxisSpec:
    name: str
    unit: str
    limits: Limits
    log: bool = False
    # If given, the values are distances to the left of this, 0 or 1, so the axis runs backwards.
    left_of: Literal[0, 1] | None = None
    # Given where the usual round numbers would be wrong, as for degrees.
    ticks: tuple[float, ...] | None = None

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name


@dataclass(frozen=True, eq=False)
class SeriesSpec:
    name: str
    role: Role
    x: Array
    y: Array
    # Follows the name in the legend.
    remark: str = ""
    bold: bool = False


@dataclass(frozen=True, eq=False)
class RootMarkers:
    """Poles and zeros as x + jy. The two of a pair have the same index."""

    poles: NDArray[np.inexact]
    zeros: NDArray[np.inexact]
    # Drawn in a strip above the plot, ignoring y.
    above_plot: bool = False
    # Hovering highlights a pair, and dragging the zeros changes alpha.
    draggable: bool = False
    highlighted: int | None = None
    # The pairs from this index on are drawn faintly.
    dropped_from: float = math.inf


@dataclass(frozen=True)
class Annotation:
    """Text at a point, or at a vertical line if `y` is None."""

    text: str
    x: float
    y: float | None = None
    text_below: bool = False


@dataclass(frozen=True, eq=False)
class Subplot:
    title: str
    x: AxisSpec
    y: AxisSpec
    series: list[SeriesSpec] = field(default_factory=list)
    roots: RootMarkers | None = None
    band: Limits | None = None
    annotations: list[Annotation] = field(default_factory=list)
    # Left, top, width and height, as fractions of the chart.
    cell: tuple[float, float, float, float] = (0, 0, 1, 1)
    legend: bool = True
    # Leaves the x axis' numbers to the subplot below.
    shares_x: bool = False
    square: bool = False

    @property
    def main_curve(self) -> SeriesSpec | None:
        curves = [each for each in self.series if each.bold]
        curves += [each for each in self.series if each.role == "filter"]
        return next(iter(curves), None)


@dataclass(frozen=True, eq=False)
class Chart:
    title: str
    # The chart's main result, in one line.
    summary: str
    subplots: list[Subplot]


def limits_around(*values: Array | float, min_range: float, margin: float = 0.08) -> Limits:
    """Limits around all of `values`, at least `min_range` apart."""
    everything = np.hstack(values)
    low, high = float(np.nanmin(everything)), float(np.nanmax(everything))
    padding = max(margin * (high - low), (min_range - (high - low)) / 2)
    return low - padding, high + padding


def csv_text(chart: Chart) -> str:
    """A column for each curve, after the column of x values that it goes with."""
    columns: list[tuple[str, Array]] = []
    last_x = None
    for subplot in chart.subplots:
        for series in subplot.series:
            if last_x is None or not np.array_equal(series.x, last_x):
                columns.append((subplot.x.label, last_x := series.x))
            columns.append((f"{subplot.y.label}: {series.name}", series.y))
        if roots := subplot.roots:
            last_x = None
            for name, positions in (("Poles", roots.poles), ("Zeros", roots.zeros)):
                columns.append((f"{subplot.x.label}: {name}", positions.real))
                if subplot.square:
                    columns.append((f"{subplot.y.label}: {name}", positions.imag))
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(heading.translate(_SPELLED_OUT) for heading, _ in columns)
    cells = ([f"{v:.12g}" if math.isfinite(v) else "" for v in values] for _, values in columns)
    writer.writerows(zip_longest(*cells, fillvalue=""))
    return text.getvalue()
