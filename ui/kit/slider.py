"""A number of a model as a name, a value that can be typed, and a track."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from PySide6.QtCore import QEvent, QObject, QSize, Qt, QTimer, Signal
from PySide6.QtGui import (
    QContextMenuEvent,
    QFocusEvent,
    QKeyEvent,
    QKeySequence,
    QMouseEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import (
    QHBoxLayout,
    QLineEdit,
    QMenu,
    QSizePolicy,
    QToolTip,
    QVBoxLayout,
    QWidget,
)

from ...app.model import Model
from ...app.parameters import Number, number_of
from .slider_track import SILENCING_KEYS, Track, is_fine
from .text import describe, label, tooltip
from .theme import qt_application


class _ValueField(QLineEdit):
    """Lets Space and M through to the transport, except within a number such as ``2 min``."""

    def __init__(self, end_typing: Callable[[], None]) -> None:
        super().__init__()
        self._end_typing = end_typing
        # The text that it must have room for.
        self.widest = "+00.00 dB/oct"
        self.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.setSizePolicy(QSizePolicy.Policy.Maximum, QSizePolicy.Policy.Fixed)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)  # the slider's shows instead

    def event(self, event: QEvent, /) -> bool:
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.ShortcutOverride:
            is_number = self.isModified() and not self.text()[:1].isalpha()
            is_undo = event.matches(QKeySequence.StandardKey.Undo) and not self.isModified()
            if is_undo or (event.key() in SILENCING_KEYS and not is_number):
                event.ignore()
                return True
        return super().event(event)

    def eventFilter(self, watched: QObject, event: QEvent, /) -> bool:
        """A click elsewhere ends the typing, even on a button that takes no focus."""
        pressed = event.type() == QEvent.Type.MouseButtonPress and watched.isWidgetType()
        if pressed and watched is not self and self.hasFocus():
            self._end_typing()
        return False

    def sizeHint(self) -> QSize:
        return QSize(self.fontMetrics().horizontalAdvance(self.widest) + 10, self._height())

    def minimumSizeHint(self) -> QSize:
        least = self.fontMetrics().horizontalAdvance("+00.0 dB")
        return QSize(min(least, self.sizeHint().width()), self._height())

    def focusInEvent(self, event: QFocusEvent, /) -> None:
        super().focusInEvent(event)
        qt_application().installEventFilter(self)
        if event.reason() == Qt.FocusReason.MouseFocusReason:
            QTimer.singleShot(0, self, self.selectAll)  # after the click has placed the cursor

    def focusOutEvent(self, event: QFocusEvent, /) -> None:
        qt_application().removeEventFilter(self)
        super().focusOutEvent(event)

    def _height(self) -> int:
        return self.fontMetrics().height() + 4


class ValueSlider(QWidget):
    """`marks` names values that the handle snaps to. `large` suits a workspace's main control."""

    # Lets the owner add entries, such as MIDI learn, to the context menu.
    menu_opening = Signal(QMenu)
    # It has been given another number to move.
    bound = Signal()

    def __init__(
        self,
        model: Model[Any],
        key: str,
        *,
        marks: Mapping[float, str] | None = None,
        large: bool = False,
    ) -> None:
        super().__init__()
        self.model = model
        self._shown: float | None = None
        self.name = label("", "muted")
        self.note = label("", "hint")
        self.track = Track(model, key, number_of(type(model.values), key), marks or {})
        self.field = _ValueField(self.end_typing)
        self.field.setProperty("role", "figure" if large else "value")
        self.field.editingFinished.connect(self._take_typed)
        self.field.installEventFilter(self)

        self.heading = QHBoxLayout()
        self.heading.setSpacing(6)
        self.heading.addWidget(self.name)
        self.heading.addWidget(self.note, 1)
        self.heading.addWidget(self.field)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addLayout(self.heading)
        column.addWidget(self.track)
        self.setAutoFillBackground(True)  # or every move would repaint all that lies under it
        self.setFocusProxy(self.track)
        self.bind(key)
        model.observe(lambda _: self._follow_model())

    def bind(self, key: str) -> None:
        """Move another number of the same model."""
        self._take_typed()
        parameter = number_of(type(self.model.values), key)
        self.key = key
        self.track.bind(key, parameter)
        self.name.setText(parameter.label)
        describe(self, parameter.label, parameter.help)
        describe(self.track, parameter.label, parameter.help)
        describe(self.field, f"{parameter.label} value", f"{parameter.help} Click to type.")
        self._show_value()
        self.track.refresh()
        self.bound.emit()

    def set_span(self, span: tuple[float, float], default: float | None = None) -> None:
        """Change what the track covers, and what it is reset to."""
        default = self.track.parameter.default if default is None else default
        self.track.parameter = replace(self.track.parameter, span=span, default=default)
        self.track.refresh()

    def set_parameter(self, parameter: Number) -> None:
        """Show and read the same number in another way, such as in another unit."""
        self.track.parameter = parameter
        self._show_value()
        self.track.refresh()

    def start_typing(self) -> None:
        self.field.setFocus()
        self.field.selectAll()

    def end_typing(self) -> None:
        self.track.setFocus()

    def eventFilter(self, watched: QObject, event: QEvent, /) -> bool:
        if isinstance(event, QWheelEvent) and self.isEnabled():
            self.track.wheelEvent(event)
            return True
        if event.type() == QEvent.Type.MouseButtonDblClick and self.isEnabled():
            self.track.reset()
            self.end_typing()
            return True
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress:
            return self._field_key(event)
        return False

    def mouseDoubleClickEvent(self, event: QMouseEvent, /) -> None:
        self.track.mouseDoubleClickEvent(event)

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        """Enter, or the first character of a value, starts typing."""
        starts_value = self.track.starts_a_value(event)
        if starts_value or event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.start_typing()
            if starts_value:
                self.field.insert(event.text())
        else:
            event.ignore()

    def contextMenuEvent(self, event: QContextMenuEvent, /) -> None:
        parameter = self.track.parameter
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addAction(f"Reset to {parameter.format(parameter.default)}", self.track.reset)
        self.menu_opening.emit(menu)
        menu.popup(event.globalPos())

    def _field_key(self, event: QKeyEvent) -> bool:
        key = event.key()
        if key in (Qt.Key.Key_Up, Qt.Key.Key_Down):
            self._take_typed()
            self.track.nudge(1 if key == Qt.Key.Key_Up else -1, fine=is_fine(event))
        elif key in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._take_typed()
            self.end_typing()
        elif key == Qt.Key.Key_Escape:
            self._show_value()
            self.end_typing()
        else:
            return False
        return True

    def _take_typed(self) -> None:
        if not self.field.isModified():
            return
        try:
            self.model.set(**{self.key: self.track.parameter.check(self.field.text())})
        except ValueError as error:
            below = self.field.mapToGlobal(self.field.rect().bottomLeft())
            # Shown late, as the key that is still down would close it again.
            message = tooltip(f"{error}.")
            QTimer.singleShot(150, self, lambda: QToolTip.showText(below, message))
        self._show_value()

    def _follow_model(self) -> None:
        if self.track.number != self._shown:
            self._show_value()
            self.track.refresh()

    def _show_value(self) -> None:
        self._shown = self.track.number
        self.field.setText(self.track.parameter.format(self._shown))


class ValueBox(ValueSlider):
    """Only the value, for where there is no room for a track. Tab goes from one to the next.

    Enter and Escape hand the keys to `home`.
    """

    def __init__(self, model: Model[Any], key: str, home: QWidget, name: str = "") -> None:
        self._home, self._short_name = home, name
        super().__init__(model, key)
        self.track.hide()
        self.name.setVisible(bool(name))
        self.heading.setSpacing(1)
        self.heading.insertWidget(2, self.note)
        self.heading.setStretchFactor(self.field, 1)
        self.field.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.field.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        self.setAutoFillBackground(False)
        self.setFocusProxy(self.field)

    def bind(self, key: str) -> None:
        super().bind(key)
        self.name.setText(self._short_name)
        parameter = self.track.parameter
        widest = 18800.0 if parameter.unit == "Hz" else parameter.limits[1]
        self.field.widest = f" {parameter.format(widest)}"
        self.field.updateGeometry()

    def end_typing(self) -> None:
        self._home.setFocus()
