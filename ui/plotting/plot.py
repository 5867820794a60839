"""The plot that every workspace draws on."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QBuffer, QEvent, QPoint, QPointF, QRect, QRectF, QSize, Qt, QTimer
from PySide6.QtGui import QImage, QMouseEvent, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QGraphicsItem, QGraphicsRectItem, QGraphicsScene, QSizePolicy, QWidget

from ...app.stored.atomic import replacing
from ...app.values import format_number
from ..kit.theme import Colour, theme
from .axes import Axis, plain_number
from .axis_item import LABEL_SIZE, AxisItem
from .heading import Heading
from .series import Series, Span
from .series_item import SeriesItem

# How far what `paint_over` draws may reach beyond the area. Any more would repaint the legend.
MARK_REACH = 9
_Paint = Callable[[QPainter], None]


class Plot(QWidget):
    """Axes that hold still, series, shaded spans, a legend and a cursor read-out.

    Set the attributes and call `update`. Before each paint, the pyqtgraph items whose attributes
    have changed are brought up to date. Subclasses add handles and marks in `paint_over`.
    """

    def __init__(self, name: str, x_axis: Axis, y_axis: Axis) -> None:
        super().__init__()
        self.x_axis, self.y_axis = x_axis, y_axis
        # A second scale, labelled at the right.
        self.right_axis: Axis | None = None
        self.title = ""
        # Quiet words at the top of the area, behind the series.
        self.hint = ""
        self.show_x_labels = True
        # Room at each side, the same for plots that stand above each other.
        self.left_margin, self.right_margin = 46, 18
        self.series: Sequence[Series] = ()
        # Series that seldom change. They are painted once, with the grid, and cost a frame nothing.
        self.backdrop: Sequence[Series] = ()
        self.spans: Sequence[Span] = ()
        self.pointer: QPointF | None = None
        self._canvas = _Canvas(self, self._arrange, self._paint_background, self._paint_in_front)
        self._viewport = self._canvas.viewport()
        self._box = pg.ViewBox(enableMouse=False, enableMenu=False, invertY=True)
        self._axis_items = [AxisItem(side, self._box) for side in ("bottom", "left", "right")]
        self._heading = Heading()
        for item in *self._axis_items, self._box, self._heading:
            self._canvas.addItem(item)
        self._span_items: list[QGraphicsRectItem] = []
        self._series_items: list[SeriesItem] = []
        self._backdrop_items: list[SeriesItem] = []
        # What each part of the picture was last made from.
        self._made_from: dict[object, object] = {}
        self.setAccessibleName(name)
        self.setMouseTracking(True)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def set_axes(self, x_axis: Axis | None = None, y_axis: Axis | None = None) -> None:
        self.x_axis, self.y_axis = x_axis or self.x_axis, y_axis or self.y_axis
        self.update()

    def set_series(self, series: Sequence[Series], spans: Sequence[Span] = ()) -> None:
        """Replace what is shown. Later series are drawn over earlier ones."""
        self.series, self.spans = series, spans
        self.update()

    @property
    def area(self) -> QRectF:
        """The part inside the axes. Above it is one line for the units, title and legend."""
        return QRectF(*self._area_pixels())

    def x_to_pixel(self, x: Any) -> Any:
        left, _, width, _ = self._area_pixels()
        return left + self.x_axis.fraction(x) * width

    def y_to_pixel(self, y: Any) -> Any:
        _, top, _, height = self._area_pixels()
        return top + height - self.y_axis.fraction(y) * height

    def x_at(self, pixel: float) -> float:
        return self.x_axis.value((pixel - self.area.left()) / self.area.width())

    def y_at(self, pixel: float) -> float:
        return self.y_axis.value((self.area.bottom() - pixel) / self.area.height())

    def readout(self, x: float, y: float) -> str:
        """The words beside the pointer; none for an empty string."""
        return f"{_reading(self.x_axis, x)}   {_reading(self.y_axis, y)}"

    def paint_over(self, painter: QPainter) -> None:
        """Draw on top of the series, not clipped."""

    def paint_tag(
        self,
        painter: QPainter,
        text: str,
        beside: QPointF,
        colour: Colour = "text",
        *,
        plate: Colour = "raised",
        distance: int = 12,
    ) -> QRectF:
        """A line of text on a plate near a point, kept inside the area. Returns the plate."""
        painter.setFont(theme.font(0.92))
        metrics, area, gap = painter.fontMetrics(), self.area, theme.px(12)
        box = QRectF(0, 0, metrics.horizontalAdvance(text) + gap, metrics.height() + gap / 2)
        away = theme.px(distance)
        fits_right = beside.x() + away + box.width() <= area.right()
        box.moveLeft(max(beside.x() + (away if fits_right else -away - box.width()), area.left()))
        box.moveBottom(min(max(beside.y() - gap, area.top() + box.height()), area.bottom()))
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(theme.colour(plate))
        painter.drawRoundedRect(box, 4, 4)
        painter.setPen(theme.colour(colour))
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)
        return box

    def compose(self) -> None:
        """Called before each paint. Setting `series` here costs one computation a frame."""

    def draw(self, painter: QPainter) -> None:
        """The whole picture without the pointer, on any paint device."""
        self._canvas.setGeometry(self.rect())
        self._arrange(draft=False)
        painter.save()
        self._paint_background(painter)
        self._canvas.scene().render(painter, QRectF(self.rect()), QRectF(self.rect()))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        self.paint_over(painter)
        painter.restore()

    def update(self, *region: Any) -> None:
        self._viewport.update()

    def update_area(self) -> None:
        """Repaint less, where nothing but the series and marks within the axes has changed."""
        reach = theme.px(MARK_REACH)
        left, top, width, height = self._area_pixels()
        self._viewport.update(left - reach, top - reach, width + 2 * reach, height + 2 * reach)

    def resizeEvent(self, event: QResizeEvent, /) -> None:
        self._canvas.setGeometry(self.rect())

    def minimumSizeHint(self) -> QSize:
        return QSize(200, 90)

    def mouseMoveEvent(self, event: QMouseEvent, /) -> None:
        self.pointer = event.position()
        self.update()

    def leaveEvent(self, event: QEvent, /) -> None:
        self.pointer = None
        self.update()

    def _area_pixels(self) -> tuple[int, int, int, int]:
        margins = self.left_margin, 28, self.right_margin, 24 if self.show_x_labels else 8
        return _area_of(self.width(), self.height(), margins, theme.scale)

    def _arrange(self, draft: bool = True) -> None:
        self.compose()
        area, bounds = self.area, QRectF(self.rect())
        layout = area, bounds, theme.name, theme.scale
        if self._is_new("box", layout):
            self._box.setGeometry(area)
            self._box.setRange(area, padding=0)
        axes = (self.x_axis, self.show_x_labels), (self.y_axis, True), (self.right_axis, True)
        for item, (axis, labelled) in zip(self._axis_items, axes, strict=True):
            if self._is_new(item, layout, axis, labelled):
                self._canvas.invalidateScene(bounds, QGraphicsScene.SceneLayer.BackgroundLayer)
                item.setVisible(axis is not None)
                if axis:
                    item.show_axis(axis, area, bounds, labelled=labelled)
        units = self.y_axis.unit, self.right_axis.unit if self.right_axis else ""
        named = [series for series in self.series if series.label]
        looks = [(series.label, series.look) for series in named]
        if self._is_new("legend", looks, self.title, theme.name, theme.scale):
            self._heading.legend.show_series(named)
            QTimer.singleShot(0, self, self.update)  # it lies outside what `update_area` repaints
        if self._is_new("heading", layout, looks, self.title, units):
            self._heading.lay_out(self.title, units, area, bounds)
        if self._is_new("spans", layout, self.x_axis, tuple(self.spans)):
            self._arrange_spans(area)
        if self._is_new(
            "backdrop", layout, self.x_axis, self.y_axis, tuple(self.backdrop), self.hint
        ):
            self._canvas.invalidateScene(bounds, QGraphicsScene.SceneLayer.BackgroundLayer)
            self._arrange_series(self.backdrop, self._backdrop_items, None, layout, draft)
        self._arrange_series(self.series, self._series_items, self._box.childGroup, layout, draft)

    def _arrange_spans(self, area: QRectF) -> None:
        items = _pooled(self._span_items, len(self.spans), self._new_span_item)
        for item, span in zip(items, self.spans, strict=True):
            ends = (min(max(self.x_to_pixel(x), 0), self.width()) for x in (span.low, span.high))
            left, right = sorted(map(round, ends))
            item.setRect(left, area.top(), right - left, area.height())
            item.setBrush(theme.colour(span.colour, span.opacity))

    def _arrange_series(
        self,
        shown: Sequence[Series],
        pool: list[SeriesItem],
        parent: QGraphicsItem | None,
        layout: object,
        draft: bool,
    ) -> None:
        items = _pooled(pool, len(shown), lambda: SeriesItem(parent))
        for item, series in zip(items, shown, strict=True):
            if self._is_new(item, layout, self.x_axis, self.y_axis, series, draft):
                x = self.x_to_pixel(np.asarray(series.x, np.float64))
                y = self.y_to_pixel(np.asarray(series.y, np.float64))
                baseline = self.y_axis.low if series.baseline is None else series.baseline
                item.show_series(series, x, y, float(self.y_to_pixel(baseline)), draft=draft)

    def _new_span_item(self) -> QGraphicsRectItem:
        item = QGraphicsRectItem(self._box.childGroup)
        item.setPen(Qt.PenStyle.NoPen)
        item.setZValue(-1)
        return item

    def _is_new(self, part: object, *source: object) -> bool:
        before, self._made_from[part] = self._made_from.get(part), source
        return source != before

    def _paint_background(self, painter: QPainter) -> None:
        painter.fillRect(self.rect(), theme.colour("plot"))
        for item in self._axis_items:
            if item.isVisible():
                item.draw(painter)
        painter.save()
        painter.setClipRect(self.area)
        painter.setFont(theme.font(LABEL_SIZE))
        painter.setPen(theme.colour("muted"))
        painter.drawText(
            self.area.adjusted(0, theme.px(8), 0, 0), Qt.AlignmentFlag.AlignHCenter, self.hint
        )
        for item in self._backdrop_items[: len(self.backdrop)]:
            item.paint(painter, None, None)
        painter.restore()

    def _paint_in_front(self, painter: QPainter) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        self.paint_over(painter)
        pointer = self.pointer
        if pointer is not None and self.area.contains(pointer):
            words = self.readout(self.x_at(pointer.x()), self.y_at(pointer.y()))
            if words:
                self.paint_tag(painter, words, pointer)


class _Canvas(pg.GraphicsView):
    """It takes no input and never repaints by itself: the plot says when, once a frame."""

    def __init__(
        self, plot: Plot, arrange: Callable[[], None], behind: _Paint, in_front: _Paint
    ) -> None:
        super().__init__(plot)
        self._arrange, self._behind, self._in_front = arrange, behind, in_front
        self.scene().setItemIndexMethod(QGraphicsScene.ItemIndexMethod.NoIndex)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setAcceptDrops(False)
        self.setCacheMode(self.CacheModeFlag.CacheBackground)
        self.setViewportUpdateMode(self.ViewportUpdateMode.NoViewportUpdate)
        self.setOptimizationFlag(self.OptimizationFlag.DontAdjustForAntialiasing)
        self.viewport().setAutoFillBackground(False)
        self.viewport().setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def paintEvent(self, ev: QPaintEvent) -> None:
        self._arrange()
        super().paintEvent(ev)

    def drawBackground(self, painter: QPainter, rect: QRectF | QRect, /) -> None:
        self._behind(painter)

    def drawForeground(self, painter: QPainter, rect: QRectF | QRect, /) -> None:
        self._in_front(painter)


def _pooled(items: list[Any], count: int, make: Callable[[], Any]) -> list[Any]:
    """The first `count` of `items`, which grows as needed. The rest are hidden."""
    items += [make() for _ in range(count - len(items))]
    for index, item in enumerate(items):
        item.setVisible(index < count)
    return items[:count]


def save_picture(path: Path, plots: Sequence[Any]) -> None:
    """Save widgets that have `draw(painter)`, placed as on screen, as SVG or else as PNG."""
    corners = [plot.mapTo(plot.window(), QPoint()) for plot in plots]
    bounds = QRect()
    for plot, corner in zip(plots, corners, strict=True):
        bounds = bounds.united(QRect(corner, plot.size()))
    data = QBuffer()
    data.open(QBuffer.OpenModeFlag.WriteOnly)
    if path.suffix.lower() == ".svg":
        canvas = QSvgGenerator(QSvgGenerator.SvgVersion.Svg11)  # the tiny profile cannot clip
        canvas.setOutputDevice(data)
        canvas.setSize(bounds.size())
        canvas.setViewBox(QRect(QPoint(), bounds.size()))
        canvas.setTitle("Spectilt")
        canvas.setDescription("")
    else:
        canvas = QImage(bounds.size() * 2, QImage.Format.Format_RGB32)
        canvas.setDevicePixelRatio(2)
    with QPainter(canvas) as painter:
        painter.fillRect(QRect(QPoint(), bounds.size()), theme.colour("plot"))
        for plot, corner in zip(plots, corners, strict=True):
            painter.save()
            painter.translate(corner - bounds.topLeft())
            plot.draw(painter)
            painter.restore()
    if isinstance(canvas, QImage):
        image_format: Any = "PNG"  # the stubs ask for bytes, which PySide refuses
        canvas.save(data, image_format)
    with replacing(path) as scratch:
        scratch.write_bytes(data.data().data())


@lru_cache(maxsize=64)
def _area_of(
    width: int, height: int, margins: tuple[int, ...], scale: float
) -> tuple[int, int, int, int]:
    left, top, right, bottom = (round(scale * margin) for margin in margins)
    return left, top, max(width - left - right, 1), max(height - top - bottom, 1)


def _reading(axis: Axis, value: float) -> str:
    if axis.unit == "Hz":
        return format_number(value, "Hz")
    if axis.unit.startswith("dB") and abs(axis.high - axis.low) >= 10:
        return format_number(value, axis.unit)
    return f"{plain_number(float(f'{value:.3g}'))} {axis.unit}".rstrip()
