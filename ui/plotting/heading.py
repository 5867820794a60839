"""The line above a plot: the units, the title and pyqtgraph's legend."""

from collections.abc import Sequence
from dataclasses import replace
from html import escape
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QFontMetrics
from PySide6.QtWidgets import QGraphicsItem, QGraphicsSimpleTextItem, QGraphicsWidget

from ...app.errors import one_line
from ..kit.theme import Colour, theme
from .axis_item import LABEL_SIZE
from .series import Series
from .series_item import SeriesItem

_HEIGHT, _ROW_HEIGHT = 24, 14
# A sample in the legend, and the gaps before and after it.
_BEFORE_SAMPLE, _SAMPLE_WIDTH, _AFTER_SAMPLE = 12, 16, 6
# Without it, Qt's SVG writer leaves an item with the clip path of the one drawn before.
_OWN_CLIP = QGraphicsItem.GraphicsItemFlag.ItemClipsToShape


class Heading(QGraphicsWidget):
    def __init__(self) -> None:
        super().__init__()
        self._left_unit, self._title, self._right_unit = (
            QGraphicsSimpleTextItem(self) for _ in range(3)
        )
        self.legend = _Legend(self)
        for item in self.childItems():
            item.setFlag(_OWN_CLIP)

    def lay_out(self, title: str, units: tuple[str, str], area: QRectF, bounds: QRectF) -> None:
        """Each of the `units` stands over its axis, as far as the plot's `bounds` allow."""
        gap, metrics = theme.px(7), QFontMetrics(theme.font(LABEL_SIZE))
        left_width, right_width = map(metrics.horizontalAdvance, units)
        left = max(area.left(), left_width + theme.px(16))
        right = min(area.right(), bounds.right() - right_width - theme.px(16))
        right_unit_x = min(area.right() + gap, bounds.right() - right_width - 4)
        _place(self._left_unit, units[0], "muted", max(area.left() - gap - left_width, 4))
        _place(self._title, title, "text", left)
        _place(self._right_unit, units[1], "muted", right_unit_x)
        self.legend.fit_between(left + metrics.horizontalAdvance(title), right)


def _place(item: QGraphicsSimpleTextItem, text: str, colour: Colour, x: float) -> None:
    item.setFont(theme.font(LABEL_SIZE))
    item.setBrush(theme.colour(colour))
    item.setText(text)
    item.setPos(x, (theme.px(_HEIGHT) - item.boundingRect().height()) // 2)


class _Legend(pg.LegendItem):
    """On one line if it fits. Further lines lie over the plot, on a plate."""

    def __init__(self, parent: QGraphicsItem) -> None:
        super().__init__(
            size=(0, 0), horSpacing=0, verSpacing=4, sampleType=_Sample, pen=pg.mkPen(None)
        )
        self.setParentItem(parent)
        self.setFlag(QGraphicsItem.GraphicsItemFlag.ItemIgnoresTransformations, False)
        # Which lets Qt skip all its parts at once, in a repaint that does not reach it.
        self.setFlag(QGraphicsItem.GraphicsItemFlag.ItemClipsChildrenToShape)
        self._grid: Any = self.layout
        self._grid.setContentsMargins(0, 0, 0, 0)

    def show_series(self, named: Sequence[Series]) -> None:
        if len(named) != len(self.items):  # otherwise the entries are reused, as they are slow
            self.clear()
            self.columnCount = len(named)
            for _ in named:
                self.addItem(_Sample(), "")
        colour, size = theme.colour("muted"), f"{theme.font(LABEL_SIZE).pixelSize()}px"
        for series, (sample, label) in zip(named, self.items, strict=True):
            sample.show_series(series)
            label.item.document().setDocumentMargin(0)
            label.setText(escape(one_line(series.label)), color=colour, size=size)
            self._grid.setAlignment(label, Qt.AlignmentFlag.AlignVCenter)
            label.setMaximumHeight(label.minimumHeight())
        self.setBrush(theme.colour("plot", 0.85))
        self.setVisible(bool(named))

    def fit_between(self, left: float, right: float) -> None:
        for columns in range(len(self.items), 0, -1):
            self.setColumnCount(columns)
            self.resize(self._grid.effectiveSizeHint(Qt.SizeHint.MinimumSize))
            if self.width() <= right - left:
                break
        self._grid.activate()
        self.setPos(right - self.width(), theme.px(_HEIGHT - _ROW_HEIGHT) // 2)


class _Sample(pg.ItemSample):
    """A short piece of a series, drawn as the plot draws it."""

    def __init__(self) -> None:
        super().__init__(None)
        self.item = SeriesItem(self)
        self.item.setFlag(_OWN_CLIP)
        self.setFlag(QGraphicsItem.GraphicsItemFlag.ItemHasNoContents)

    def show_series(self, series: Series) -> None:
        self.setFixedWidth(theme.px(_BEFORE_SAMPLE + _SAMPLE_WIDTH + _AFTER_SAMPLE))
        self.setFixedHeight(theme.px(_ROW_HEIGHT))
        width, middle = theme.px(_SAMPLE_WIDTH), theme.px(_ROW_HEIGHT) // 2
        x, y = theme.px(_BEFORE_SAMPLE) + np.array([0.0, width]), np.full(2, float(middle))
        if series.style in ("fill", "bars"):
            series = replace(series, style="fill", opacity=max(series.opacity, 0.45))
            y -= width / 4
        elif series.style in ("cross", "dot"):
            x, y = x.mean(keepdims=True), y[:1]
        self.item.show_series(series, x, y, middle + width / 4, draft=False)
