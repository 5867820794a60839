"""The pyqtgraph item that draws a series, in the plot and as its sample in the legend."""

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PySide6.QtCore import QRectF, Qt
from PySide6.QtWidgets import QGraphicsItem

from ..kit.theme import theme
from .series import Series

Array = NDArray[np.float64]

# Qt's rasteriser is slow, and then wrong, for points very far outside the plot.
_FARTHEST_PIXELS = 20_000
_REACH = QRectF(-_FARTHEST_PIXELS, -_FARTHEST_PIXELS, 2 * _FARTHEST_PIXELS, 2 * _FARTHEST_PIXELS)
# A thick path looks smoothest stroked whole, but that takes time that outgrows its length.
_MOST_POINTS_IN_ONE_STROKE = 400
# Segments that only touched would show a seam.
_OVERLAP_PIXELS = 0.5
_MARKER_RADIUS = 4.0
_LEAST_PIXELS_FOR_A_GAP = 4
# The strokes of each marker, in radii. A dot is the round cap of a very short one.
_MARKERS = {
    "cross": ([-1, 1, np.nan, -1, 1, np.nan], [-1, 1, np.nan, 1, -1, np.nan]),
    "dot": ([-0.01, 0.01, np.nan], [0, 0, np.nan]),
}


class SeriesItem(pg.PlotCurveItem):
    """Its points are in pixels, where Qt draws thick lines many times quicker, and where a pen
    has the same width on the screen and in a file."""

    def __init__(self, parent: QGraphicsItem | None) -> None:
        super().__init__(parent=parent)
        self.blockSignals(True)
        self._look: object = None

    def show_series(
        self, series: Series, x: Array, y: Array, baseline_y: float, *, draft: bool = True
    ) -> None:
        """Without `draft`, a line is always one path, as a vector file should have it."""
        in_segments = draft and _suits_segments(series)
        look = series.look, series.smooth, in_segments, baseline_y, theme.name, theme.scale
        if look != self._look:
            self._look = look
            self._set_look(series, baseline_y, in_segments)
        x, y = _within_reach(x), _within_reach(y)
        if series.style == "bars":
            x, y = _bars(x, y, baseline_y)
        elif series.style in _MARKERS:
            across, down = _marker_radius(series) * np.array(_MARKERS[series.style])
            x, y = np.add.outer(x, across).ravel(), np.add.outer(y, down).ravel()
        elif in_segments and series.smooth:
            x, y = _overlapping_segments(x, y)
        self.setData(x, y)

    def _set_look(self, series: Series, baseline_y: float, in_segments: bool) -> None:
        filled = series.style in ("fill", "bars")
        pen = theme.pen(series.colour, series.width, series.opacity)
        if series.style == "dash":
            pen.setDashPattern([4, 3])
        elif series.style == "dot":
            pen.setWidthF(1.4 * _marker_radius(series))
            pen.setCapStyle(Qt.PenCapStyle.RoundCap)
        elif in_segments and not series.smooth:
            pen.setCapStyle(Qt.PenCapStyle.SquareCap)  # which fills the corners
        self.setSegmentedLineMode("on" if in_segments else "off")
        self.setData(
            pen=None if filled else pen,
            brush=theme.colour(series.colour, series.opacity),
            fillLevel=baseline_y if filled else None,
            connect="pairs" if in_segments and series.smooth else "finite",
            skipFiniteCheck=in_segments and series.smooth,  # those pairs have no gaps
            antialias=not filled,  # a fill is made of strips, whose seams would show
        )

    def boundingRect(self) -> QRectF:
        """The axes never follow the data, so the search for its bounds at every frame is spared."""
        return _REACH

    def informViewBoundsChanged(self) -> None:
        pass


def _marker_radius(series: Series) -> float:
    return theme.scale * (_MARKER_RADIUS + series.width / 2)


def _suits_segments(series: Series) -> bool:
    """Segments overlap, which only a solid line hides."""
    solid = series.style == "line" and series.opacity == 1
    long = np.size(series.x) > _MOST_POINTS_IN_ONE_STROKE
    return solid and series.width * theme.scale > 1 and (series.smooth or long)


def _overlapping_segments(x: Array, y: Array) -> tuple[Array, Array]:
    """The start and the end of each segment in turn. Those with a gap are left out."""
    points = x + 1j * y
    steps = points[1:] - points[:-1]
    ends = points[1:] + steps * (_OVERLAP_PIXELS / np.maximum(np.abs(steps), 1))
    pairs = np.column_stack([points[:-1], ends])[np.isfinite(steps)].ravel()
    return pairs.real, pairs.imag


def _bars(edges: Array, tops: Array, baseline: float) -> tuple[Array, Array]:
    """One outline, which drops to the baseline between the bars."""
    there = np.isfinite(tops)
    gaps = np.diff(edges) >= _LEAST_PIXELS_FOR_A_GAP
    lefts, rights, tops = edges[:-1][there], (edges[1:] - gaps)[there], tops[there]
    feet = np.full(len(tops), baseline)
    corners = (lefts, lefts, rights, rights), (feet, tops, tops, feet)
    return np.column_stack(corners[0]).ravel(), np.column_stack(corners[1]).ravel()


def _within_reach(pixels: Array) -> Array:
    if not pixels.size or np.abs(pixels).max() <= _FARTHEST_PIXELS:
        return pixels
    return np.where(np.isinf(pixels), np.nan, pixels).clip(-_FARTHEST_PIXELS, _FARTHEST_PIXELS)
