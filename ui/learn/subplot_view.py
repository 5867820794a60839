"""One subplot of a chart as a widget, with pole and zero markers to hover over and drag."""

import math

import numpy as np
from PySide6.QtCore import QEvent, QLineF, QPointF, Qt, Signal
from PySide6.QtGui import QMouseEvent, QPainter

from ...app.learn.charts import chart
from ...app.parameters import FINE_FACTOR
from ..kit.slider_track import is_fine
from ..kit.theme import Colour, theme
from ..plotting.axes import Axis, plain_number, short_frequency
from ..plotting.plot import Plot
from ..plotting.series import Series, Span, Style

_MARKER_STRIP_HEIGHT = 24
_MARKER_RADIUS = 5.0
# Larger still than the type makes them, to be seen from the back of the room.
_PROJECTOR_MARKER_RADIUS = 8.0
_POLE_COLOUR, _ZERO_COLOUR, _PAIR_COLOUR = "text", 1, 2
_LINE_STYLES: dict[chart.Role, tuple[Colour, Style, float]] = {
    "filter": ("accent", "line", 2.6),
    "sticks": (1, "line", 1.4),
    "ideal": ("text", "dash", 1.3),
    "exact": (1, "dash", 1.8),
    "pair": (_PAIR_COLOUR, "line", 2.4),
    "input": ("faint", "line", 1.4),
    "plain": (3, "line", 1.7),
    "prewarped": (1, "line", 1.7),
    "refined": (2, "line", 1.7),
    "frozen": ("faint", "line", 2.6),
}
_BOLD_WIDTH = 3.2
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class _MinimumTicksAxis(Axis):
    """Asks for more ticks where a low subplot would label little more than zero."""

    def grid(self, most_labels: float) -> tuple[list[float], list[float]]:
        labelled, faint = super().grid(most_labels)
        return (labelled, faint) if len(labelled) > 2 else super().grid(2 * most_labels)


class SubplotView(Plot):
    # The index of the pair under the pointer, or None.
    pair_hovered = Signal(object)
    drag_started = Signal()
    # How far the zeros have been dragged since the start, in nepers of frequency.
    dragged = Signal(float)
    drag_ended = Signal()
    double_clicked = Signal()

    subplot: chart.Subplot | None = None

    def __init__(self) -> None:
        super().__init__("Plot", Axis(0, 1), Axis(0, 1))
        self._drag_x: float | None = None
        self._drag_nepers = 0.0

    def show_subplot(self, subplot: chart.Subplot) -> None:
        self.subplot = subplot
        self.setAccessibleName(subplot.title)
        # An axis with no unit, such as ln f, would otherwise have no name.
        unnamed = subplot.y.unit and not subplot.x.unit
        self.title = f"{subplot.title} against {subplot.x.name}" if unnamed else subplot.title
        self.show_x_labels = not subplot.shares_x
        self.left_margin = 62 if subplot.y.unit else 34 if subplot.y.name else 18
        self.set_axes(_plot_axis(subplot.x), _plot_axis(subplot.y))
        series = [_plot_series(each, subplot) for each in subplot.series]
        if subplot.band and subplot.roots:
            series.append(Series((), (), "faint", "fill", "Good band", opacity=0.1))
        self.set_series(series, [Span(*subplot.band, "muted", 0.1)] if subplot.band else [])

    def _area_pixels(self) -> tuple[int, int, int, int]:
        (left, top, width, height), subplot = super()._area_pixels(), self.subplot
        if subplot and subplot.roots and subplot.roots.above_plot:
            strip = min(theme.px(_MARKER_STRIP_HEIGHT), height - 1)
            top, height = top + strip, height - strip
        if subplot and subplot.square:
            side = min(width, height)
            return left + (width - side) // 2, top + (height - side) // 2, side, side
        return left, top, width, height

    @property
    def markers_y(self) -> float:
        """The height in pixels at which the real poles and zeros lie."""
        if self.subplot and self.subplot.roots and self.subplot.roots.above_plot:
            return self.area.top() - theme.px(_MARKER_STRIP_HEIGHT) / 2 - 2
        return self.y_to_pixel(0)

    def readout(self, x: float, y: float) -> str:
        if self._drag_x is not None or not self.subplot or not self.subplot.y.name:
            return ""
        return super().readout(x, y)

    def paint_over(self, painter: QPainter) -> None:
        if self.subplot:
            for annotation in self.subplot.annotations:
                self._paint_annotation(painter, annotation)
            if self.subplot.roots:
                self._paint_roots(painter, self.subplot.roots)

    def mousePressEvent(self, event: QMouseEvent, /) -> None:
        if event.button() == Qt.MouseButton.LeftButton and self._over_markers(event.position()):
            self._drag_x, self._drag_nepers = event.position().x(), 0.0
            self.drag_started.emit()

    def mouseMoveEvent(self, event: QMouseEvent, /) -> None:
        super().mouseMoveEvent(event)
        x = event.position().x()
        if self._drag_x is not None:
            before, now = self.x_at(self._drag_x), self.x_at(x)
            moved = math.log(now / before) if self.x_axis.log else now - before
            self._drag_x = x
            self._drag_nepers += moved * (FINE_FACTOR if is_fine(event) else 1)
            self.dragged.emit(self._drag_nepers)
        elif self._over_markers(event.position()):
            self.setCursor(Qt.CursorShape.SizeHorCursor)
            self.pair_hovered.emit(self._pair_near(x))
        else:
            self.unsetCursor()
            self.pair_hovered.emit(None)

    def mouseReleaseEvent(self, event: QMouseEvent, /) -> None:
        if event.button() == Qt.MouseButton.LeftButton and self._drag_x is not None:
            self._drag_x = None
            self.drag_ended.emit()

    def mouseDoubleClickEvent(self, event: QMouseEvent, /) -> None:
        self.double_clicked.emit()

    def leaveEvent(self, event: QEvent, /) -> None:
        super().leaveEvent(event)
        self.pair_hovered.emit(None)

    def _over_markers(self, point: QPointF) -> bool:
        draggable = bool(self.subplot and self.subplot.roots and self.subplot.roots.draggable)
        return (
            draggable and abs(point.y() - self.markers_y) <= theme.px(_MARKER_STRIP_HEIGHT) * 0.75
        )

    def _pair_near(self, x: float) -> int:
        assert self.subplot and self.subplot.roots
        roots = self.subplot.roots
        distances = np.abs(self.x_to_pixel(np.append(roots.poles, roots.zeros).real) - x)
        return int(np.argmin(distances)) % len(roots.poles)

    def _paint_roots(self, painter: QPainter, roots: chart.RootMarkers) -> None:
        area, projected = self.area, theme.scale > 1
        radius = theme.scale * (_PROJECTOR_MARKER_RADIUS if projected else _MARKER_RADIUS)
        if len(roots.poles) > 1:  # a dense array gets smaller markers
            pitch = np.ptp(self.x_to_pixel(np.real(roots.poles))) / (len(roots.poles) - 1)
            radius = min(radius, max(pitch / 4.5, 0.6 * radius))
        width = 2.0 if projected else 1.6
        painter.setBrush(Qt.BrushStyle.NoBrush)
        for positions, colour in (roots.zeros, _ZERO_COLOUR), (roots.poles, _POLE_COLOUR):
            xs = self.x_to_pixel(np.real(positions))
            ys = (
                np.full(len(xs), self.markers_y)
                if roots.above_plot
                else self.y_to_pixel(np.imag(positions))
            )
            kept, dropped = theme.pen(colour, width), theme.pen(colour, width, 0.3)
            for index, (x, y) in enumerate(zip(xs.tolist(), ys.tolist(), strict=True)):
                if not area.left() <= x <= area.right():
                    continue
                painter.setPen(kept if index < roots.dropped_from else dropped)
                if index == roots.highlighted:
                    if roots.above_plot:
                        painter.setPen(theme.pen(_PAIR_COLOUR, 1, 0.6))
                        painter.drawLine(QLineF(x, area.top(), x, area.bottom()))
                    painter.setPen(theme.pen(_PAIR_COLOUR, 3))
                if positions is roots.zeros:
                    painter.drawEllipse(QPointF(x, y), radius, radius)
                else:
                    for arm in radius, -radius:
                        painter.drawLine(QLineF(x - radius, y - arm, x + radius, y + arm))

    def _paint_annotation(self, painter: QPainter, annotation: chart.Annotation) -> None:
        area, x = self.area, float(self.x_to_pixel(annotation.x))
        if not area.left() <= x <= area.right():
            return
        if annotation.y is None:
            painter.setPen(theme.pen("muted", 1.2))
            painter.drawLine(QLineF(x, area.top(), x, area.bottom()))
            anchor = QPointF(x, area.top())
        else:
            anchor = QPointF(x, self.y_to_pixel(annotation.y))
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(theme.colour("text"))
            painter.drawEllipse(anchor, theme.px(4), theme.px(4))
            if annotation.text_below:
                anchor += QPointF(0, theme.px(42))
        if annotation.text:
            self.paint_tag(painter, annotation.text, anchor)


def _plot_series(series: chart.SeriesSpec, subplot: chart.Subplot) -> Series:
    colour, style, width = _LINE_STYLES[series.role]
    if any(each.bold for each in subplot.series) and style == "line":
        width = _BOLD_WIDTH if series.bold else min(width, 1.7)
    named = subplot.legend or (series.role == "frozen" and subplot.roots)
    name = f"{series.name} {series.remark}".rstrip() if named else ""
    return Series(series.x, series.y, colour, style, name, width)


def _plot_axis(axis: chart.AxisSpec) -> Axis:
    low, high = axis.limits
    if axis.left_of is not None:
        tick = _below_one_tick if axis.left_of else _negative_tick
        return Axis(high, low, axis.unit, True, axis.ticks, tick)
    tick = _log_tick if axis.log else _linear_tick if axis.name else _no_tick
    return _MinimumTicksAxis(low, high, axis.unit, axis.log, axis.ticks, tick)


def _no_tick(value: float) -> str:
    return ""


def _log_tick(value: float) -> str:
    return short_frequency(value) if 0.001 <= value < 1e12 else _scientific(value)


def _negative_tick(value: float) -> str:
    return f"−{_log_tick(value)}"


def _below_one_tick(value: float) -> str:
    return plain_number(1 - value) if value > 5e-5 else f"1 − {_scientific(value)}"


def _linear_tick(value: float) -> str:
    return _scientific(value) if 1e-14 < abs(value) < 1e-4 else plain_number(value)


def _scientific(value: float) -> str:
    digits, exponent = f"{value:.1e}".split("e")
    factor = {1.0: "", -1.0: "−"}.get(float(digits), f"{plain_number(float(digits))}·")
    return f"{factor}10{str(int(exponent)).translate(_SUPERSCRIPTS)}"
