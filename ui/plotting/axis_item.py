"""pyqtgraph's axis, with the ticks that an `Axis` chooses and the theme's colours."""

import re
from typing import Any, Literal

import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter, QPen

from ..kit.theme import Colour, theme
from .axes import Axis

LABEL_SIZE = 0.85


class AxisItem(pg.AxisItem):
    """The labels along one side of `box`, whose units are pixels. Left and bottom draw the grid.

    The scene does not paint it. The plot calls `draw` for its background, which Qt then keeps.
    """

    def __init__(self, side: Literal["left", "right", "bottom"], box: pg.ViewBox) -> None:
        self._bounds = QRectF()
        super().__init__(side, pen=QPen(Qt.PenStyle.NoPen), maxTickLength=0)
        self.enableAutoSIPrefix(False)
        self.linkToView(box)
        self.setGrid(False if side == "right" else 255)
        self.setFlag(self.GraphicsItemFlag.ItemHasNoContents)
        # By the pixel at which each grid line lies.
        self._line_colours: dict[int, Colour] = {}

    def show_axis(self, axis: Axis, area: QRectF, bounds: QRectF, *, labelled: bool = True) -> None:
        """Fill the margin between the plot's `area` and its `bounds`."""
        self.prepareGeometryChange()
        if self.orientation == "bottom":
            strip = QRectF(
                area.left(), area.bottom(), area.width(), bounds.bottom() - area.bottom()
            )
            start, length, spacing, gap = area.left(), area.width(), 44 if axis.log else 52, 5
            self.setHeight(round(strip.height()))
        else:
            strip = QRectF(0, area.top(), area.left(), area.height())
            if self.orientation == "right":
                strip.moveLeft(area.right())
                strip.setRight(bounds.right())
            start, length, spacing, gap = area.bottom(), -area.height(), 34, 7
            self.setWidth(round(strip.width()))
        self.setGeometry(strip)
        self._bounds = self.mapRectFromParent(bounds)
        values, faint = axis.grid(abs(length) / theme.px(spacing))
        values.sort(key=axis.fraction)
        words = [axis.format(value) for value in values]
        pixels = {at: round(start + axis.fraction(at) * length) for at in (*faint, *values)}
        self._line_colours = {pixels[at]: "grid" for at in faint}
        self._line_colours |= {pixels[at]: "grid_strong" for at in values}
        if self.orientation == "bottom" and words:
            words[-1] = re.sub("([kMG]) Hz", r" \1Hz", f"{words[-1]} {axis.unit}").rstrip()
        elif 0 in values and 0 < axis.fraction(0) < 1:
            self._line_colours[pixels[0]] = "faint"
        labels = {pixels[at]: text for at, text in zip(values, words, strict=True)}
        ticks: list[Any] = [(pixel, labels.get(pixel)) for pixel in sorted(self._line_colours)]
        self.setTicks([ticks])
        font = theme.font(LABEL_SIZE)
        self.setStyle(tickFont=font, tickTextOffset=theme.px(gap), showValues=labelled)

    def textPen(self) -> QPen:
        return theme.pen("muted")

    def draw(self, painter: QPainter) -> None:
        painter.save()
        painter.translate(self.pos())
        specs: Any = self.generateDrawSpecs(painter)
        axis_line, ticks, labels = specs
        pens = {colour: theme.pen(colour) for colour in set(self._line_colours.values())}
        grid = []
        for _, start, end in ticks if self.grid else ():
            pixel = self.x() + start.x() if self.orientation == "bottom" else self.y() + start.y()
            grid.append((pens[self._line_colours[round(pixel)]], start, end))
        labels = self._apart(labels) if self.orientation == "bottom" else labels
        self.drawPicture(painter, axis_line, grid, labels)
        painter.restore()

    def boundingRect(self) -> QRectF:
        """pyqtgraph leaves out a label that reaches beyond this."""
        return self._bounds.adjusted(-100, -100, 100, 100)

    def _apart(self, labels: list[Any]) -> list[Any]:
        """The last label, which has the unit, stays inside the plot, and none touches the next."""
        kept, free_until = [], self._bounds.right() - 3
        for box, flags, text in reversed(labels):
            if not kept:
                box.moveRight(min(box.right(), free_until))
            if box.right() <= free_until:
                kept.append((box, flags, text))
                free_until = box.left() - theme.px(6)
        return kept
