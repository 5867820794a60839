"""Rows, columns, folding sections and the side panel that controls are arranged in."""

from collections.abc import Mapping

from PySide6.QtCore import QEvent, QObject, QRectF, QSize, Qt, QTimer
from PySide6.QtGui import QKeyEvent, QPainter, QPaintEvent, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import (
    QAbstractButton,
    QBoxLayout,
    QFrame,
    QGridLayout,
    QHBoxLayout,
    QScrollArea,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from .controls import press_on_enter
from .icons import draw_icon
from .text import describe, label
from .theme import theme

PANEL_WIDTH = 272
# Turns of the wheel that are closer together than this are one scroll.
_SCROLL_PAUSE_MS = 700

# In a row or a column, None is a space that stretches, and a pair is a widget and its stretch.
Item = QWidget | tuple[QWidget, int] | None


def fill(layout: QBoxLayout, items: tuple[Item, ...]) -> None:
    for item in items:
        if item is None:
            layout.addStretch(1)
        elif isinstance(item, tuple):
            layout.addWidget(*item)
        else:
            layout.addWidget(item)


def row(
    *items: Item, spacing: int = 8, margins: tuple[int, int] = (0, 0), role: str = ""
) -> QFrame:
    """Widgets side by side. The role "top" or "bottom" rules it off as a bar at that end."""
    return _box(QHBoxLayout(), items, spacing, margins, role)


def column(
    *items: Item, spacing: int = 8, margins: tuple[int, int] = (0, 0), role: str = ""
) -> QFrame:
    return _box(QVBoxLayout(), items, spacing, margins, role)


def labelled(name: str, control: QWidget) -> QFrame:
    """A control with its name at the left."""
    return row(label(name, "muted"), (control, 1), spacing=10)


def choice_table(choices: Mapping[str, QWidget]) -> QFrame:
    """Choices under one another, with their names in a column."""
    table = QFrame()
    grid = QGridLayout(table)
    grid.setContentsMargins(0, 0, 0, 0)
    grid.setColumnStretch(1, 1)
    for place, (name, choice) in enumerate(choices.items()):
        grid.addWidget(label(name, "muted"), place, 0)
        grid.addWidget(choice, place, 1)
    return table


def _box(
    layout: QBoxLayout, items: tuple[Item, ...], spacing: int, margins: tuple[int, int], role: str
) -> QFrame:
    frame = QFrame()
    frame.setProperty("role", role)
    frame.setLayout(layout)
    layout.setContentsMargins(*margins, *margins)
    layout.setSpacing(spacing)
    fill(layout, items)
    return frame


class _SectionHeader(QAbstractButton):
    def __init__(self, title: str) -> None:
        super().__init__()
        self.summary = ""
        describe(self, title, f"Show or hide: {title}.")
        self.setCheckable(True)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_Hover)

    def sizeHint(self) -> QSize:
        return QSize(theme.px(100), theme.px(32))

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        if not press_on_enter(self, event):
            super().keyPressEvent(event)

    def paintEvent(self, event: QPaintEvent, /) -> None:
        ink = "accent" if self.hasFocus() else "text" if self.underMouse() else "muted"
        side = theme.px(12)
        box = QRectF(self.width() - side, (self.height() - side) / 2, side, side)
        font = theme.font(0.82, bold=True)
        font.setLetterSpacing(font.SpacingType.AbsoluteSpacing, 0.8)
        middle = Qt.AlignmentFlag.AlignVCenter
        with QPainter(self) as painter:
            draw_icon(painter, "down" if self.isChecked() else "next", box, ink)
            painter.setFont(font)
            painter.setPen(theme.colour(ink))
            painter.drawText(self.rect(), middle, self.accessibleName().upper())
            painter.setFont(theme.font(0.85))
            painter.setPen(theme.colour("accent"))
            beside = self.rect().adjusted(0, 0, -side - 8, 0)
            painter.drawText(beside, middle | Qt.AlignmentFlag.AlignRight, self.summary)


class Section(QFrame):
    """A titled group of controls that folds away."""

    def __init__(self, title: str, *items: Item, folded: bool = False) -> None:
        super().__init__()
        self.title = title
        self.heading = _SectionHeader(title)
        self._body = QWidget()
        self._column = QVBoxLayout(self._body)
        self._column.setContentsMargins(0, 0, 0, 12)
        self._column.setSpacing(8)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(14, 0, 14, 0)
        layout.setSpacing(0)
        layout.addWidget(self.heading)
        layout.addWidget(self._body)
        self.add(*items)
        self.heading.toggled.connect(self._body.setVisible)
        self.set_folded(folded)

    @property
    def folded(self) -> bool:
        return not self.heading.isChecked()

    def set_folded(self, folded: bool) -> None:
        self.heading.setChecked(not folded)
        self._body.setVisible(not folded)

    def set_summary(self, summary: str) -> None:
        """A word or two beside the title, so that nothing acts unseen while it is folded."""
        if summary != self.heading.summary:
            self.heading.summary = summary
            self.heading.update()

    def add(self, *items: Item) -> None:
        fill(self._column, items)


class _WheelFilter(QObject):
    """Keeps the wheel with a panel that scrolls, or each control that passed under the pointer
    would take it and change, the level among them."""

    def __init__(self, panel: QScrollArea) -> None:
        super().__init__(panel)
        self._panel = panel
        self._pause = QTimer(self, interval=_SCROLL_PAUSE_MS, singleShot=True)
        self._pause.timeout.connect(self._release)

    def keep(self) -> None:
        if not self._pause.isActive():
            for child in self._panel.findChildren(QWidget):
                child.installEventFilter(self)
        self._pause.start()

    def eventFilter(self, watched: QObject, event: QEvent, /) -> bool:
        # The panel hands the wheel on to its scroll bar, which must get it.
        if not isinstance(event, QWheelEvent) or watched is self._panel.verticalScrollBar():
            return False
        self._panel.wheelEvent(event)
        event.accept()
        return True

    def _release(self) -> None:
        for child in self._panel.findChildren(QWidget):
            child.removeEventFilter(self)


class SidePanel(QScrollArea):
    """The column of sections at a workspace's right. It scrolls when the window is low."""

    def __init__(self, *sections: QWidget, width: int = PANEL_WIDTH) -> None:
        super().__init__()
        self._width = width
        self._restored_folds: dict[str, bool] = {}
        self._wheel_filter = _WheelFilter(self)
        self.setWidget(column(*sections, None, spacing=0))
        self.setWidgetResizable(True)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Expanding)
        sideways = self.horizontalScrollBar()
        sideways.valueChanged.connect(lambda: sideways.setValue(0))

    def sizeHint(self) -> QSize:
        return QSize(theme.px(self._width), 200)

    def resizeEvent(self, event: QResizeEvent, /) -> None:
        """The scroll bar covers the sections' margin, so that no control moves when it appears."""
        if content := self.widget():
            content.setMinimumWidth(self.contentsRect().width())
        super().resizeEvent(event)

    def wheelEvent(self, event: QWheelEvent, /) -> None:
        self._wheel_filter.keep()
        if event.angleDelta().y():
            super().wheelEvent(event)

    def folds(self) -> dict[str, bool]:
        """Which sections are folded, to be remembered. Those of other releases are kept."""
        sections = self.findChildren(Section)
        return self._restored_folds | {section.title: section.folded for section in sections}

    def restore_folds(self, folds: dict[str, bool]) -> None:
        self._restored_folds = folds
        for section in self.findChildren(Section):
            if section.title in folds:
                section.set_folded(folds[section.title])
