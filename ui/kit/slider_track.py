"""The part of a slider that is dragged."""

from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import QEvent, QPointF, QRectF, QSize, Qt, QTimer
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPixmap, QWheelEvent
from PySide6.QtWidgets import QSlider

from ...app.model import Model
from ...app.parameters import FINE_FACTOR, Number
from .theme import theme

# Stop and Mute. No value begins with either, so they work wherever the focus is.
SILENCING_KEYS = (Qt.Key.Key_Space, Qt.Key.Key_M)
_COMMAND_MODIFIERS = (
    Qt.KeyboardModifier.ControlModifier
    | Qt.KeyboardModifier.AltModifier
    | Qt.KeyboardModifier.MetaModifier
)
_HANDLE_RADIUS = 7
_SNAP_PIXELS = 4
# Assistive software sees the track as this many whole steps.
_ACCESSIBLE_STEPS = 1000
# Turns of the wheel closer together than this are one gesture.
_WHEEL_PAUSE_MS = 500
# A click waits this long before it moves the handle: a double-click must not sound a blip first.
_CLICK_DELAY_MS = 220
_KEY_STEPS = {
    Qt.Key.Key_Left: -1,
    Qt.Key.Key_Down: -1,
    Qt.Key.Key_Right: 1,
    Qt.Key.Key_Up: 1,
    Qt.Key.Key_PageDown: -10,
    Qt.Key.Key_PageUp: 10,
}


def is_fine(event: QMouseEvent | QWheelEvent | QKeyEvent) -> bool:
    return bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)


class Track(QSlider):
    """Moves one number of a model, one undo step a gesture. Shift makes every move finer."""

    def __init__(
        self, model: Model[Any], key: str, parameter: Number, marks: Mapping[float, str]
    ) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.parameter = parameter
        self.marks = marks
        self._model, self._key = model, key
        self._live_value: float | None = None
        self._pressed_x: float | None = None
        self._dragged_x: float | None = None
        self._handle_x = 0.0
        self._wheel_steps = 0.0
        self._marks_pixmap = QPixmap()
        self._marks_key: object = None
        self._wheel_pause = QTimer(self, singleShot=True, interval=_WHEEL_PAUSE_MS)
        self._wheel_pause.timeout.connect(model.end_gesture)
        self._click = QTimer(self, singleShot=True, interval=_CLICK_DELAY_MS)
        self._click.timeout.connect(self._jump)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setRange(0, _ACCESSIBLE_STEPS)
        self.valueChanged.connect(self._moved_by_assistive_software)

    @property
    def number(self) -> float:
        value = self._model.values.get(self._key)
        return self.parameter.default if value is None else value

    def bind(self, key: str, parameter: Number) -> None:
        self._click.stop()
        self._key, self.parameter = key, parameter

    def x_of(self, value: float) -> float:
        return self._margin + self.parameter.to_position(value) * self._length

    def refresh(self) -> None:
        self.blockSignals(True)
        self.setValue(round(self.parameter.to_position(self.number) * _ACCESSIBLE_STEPS))
        self.blockSignals(False)
        self.update()

    def show_live_value(self, value: float | None) -> None:
        """Mark where modulation has taken the value."""
        if value != self._live_value:
            self._live_value = value
            self.update()

    def reset(self) -> None:
        self._set(self.parameter.default)

    def nudge(self, steps: float, *, fine: bool = False) -> None:
        steps *= FINE_FACTOR if fine and not self.parameter.whole else 1
        self._set(self.parameter.nudge_in_span(self.number, steps))

    def sizeHint(self) -> QSize:
        return QSize(theme.px(120), theme.px(34 if any(self.marks.values()) else 20))

    def minimumSizeHint(self) -> QSize:
        return QSize(theme.px(60), self.sizeHint().height())

    def event(self, event: QEvent, /) -> bool:
        if event.type() == QEvent.Type.ShortcutOverride and self.starts_a_value(event):
            event.accept()
            return True
        return super().event(event)

    def starts_a_value(self, event: QEvent) -> bool:
        """A digit or a sign does, and for a slope a letter, since ``pink`` is a slope."""
        if not isinstance(event, QKeyEvent) or event.modifiers() & _COMMAND_MODIFIERS:
            return False
        if event.text().isalpha():
            return self.parameter.unit == "dB/oct" and event.key() not in SILENCING_KEYS
        return bool(event.text()) and event.text() in "0123456789+-.,"

    def mousePressEvent(self, event: QMouseEvent, /) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._end_wheel_gesture()
            self._click.stop()
            self._model.begin_gesture()
            self._pressed_x, self._dragged_x = event.position().x(), None
            self._handle_x = self.x_of(self.number)
            if not self._on_handle(self._pressed_x) and not is_fine(event):
                self._handle_x = self._pressed_x

    def mouseMoveEvent(self, event: QMouseEvent, /) -> None:
        if self._pressed_x is None:
            return
        x = event.position().x()
        if self._dragged_x is None and abs(x - self._pressed_x) < 2:
            return
        moved = x - (self._pressed_x if self._dragged_x is None else self._dragged_x)
        self._dragged_x = x
        self._handle_x += moved * (FINE_FACTOR if is_fine(event) else 1)
        self._set(self._value_at(self._handle_x, 0 if is_fine(event) else _SNAP_PIXELS))

    def mouseReleaseEvent(self, event: QMouseEvent, /) -> None:
        if event.button() == Qt.MouseButton.LeftButton and self._pressed_x is not None:
            if self._dragged_x is None and not self._on_handle(self._handle_x):
                self._click.start()
            self._pressed_x = None
            self._model.end_gesture()

    def mouseDoubleClickEvent(self, event: QMouseEvent, /) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._click.stop()
            self.reset()

    def wheelEvent(self, event: QWheelEvent, /) -> None:
        if not self._wheel_pause.isActive():
            self._model.begin_gesture()
        self._wheel_pause.start()
        # Some systems turn the wheel sideways while Shift is held.
        self._wheel_steps += (event.angleDelta().y() or event.angleDelta().x()) / 120
        steps = int(self._wheel_steps)  # a touchpad sends fractions of a notch
        self._wheel_steps -= steps
        if steps:
            self.nudge(steps, fine=is_fine(event))
        event.accept()

    def leaveEvent(self, event: QEvent, /) -> None:
        self._end_wheel_gesture()

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        key = Qt.Key(event.key())
        if key in _KEY_STEPS:
            if not event.isAutoRepeat():
                self._end_wheel_gesture()
                self._model.begin_gesture()
            self.nudge(_KEY_STEPS[key], fine=is_fine(event))
        elif key in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            self.reset()
        else:
            event.ignore()

    def keyReleaseEvent(self, event: QKeyEvent, /) -> None:
        if Qt.Key(event.key()) in _KEY_STEPS and not event.isAutoRepeat():
            self._model.end_gesture()

    def paintEvent(self, event: QPaintEvent, /) -> None:
        parameter, y = self.parameter, theme.px(10)
        low, high = parameter.span or parameter.limits
        x, origin = self.x_of(self.number), self.x_of(0.0 if low < 0 < high else low)
        enabled = self.isEnabled()
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if self.marks:
                painter.drawPixmap(0, 0, self._render_marks(y))
            painter.setPen(Qt.PenStyle.NoPen)
            half = 2 * theme.scale
            for left, right, colour in (
                (self._margin, self._margin + self._length, "hover"),
                (min(x, origin), max(x, origin), "accent" if enabled else "faint"),
            ):
                painter.setBrush(theme.colour(colour))
                painter.drawRoundedRect(QRectF(left, y - half, right - left, 2 * half), half, half)
            radius = theme.px(_HANDLE_RADIUS) - 1
            if self.hasFocus():
                painter.setBrush(theme.colour("accent", 0.4))
                painter.drawEllipse(QPointF(x, y), radius + 3, radius + 3)
            painter.setBrush(theme.colour("text" if enabled else "faint"))
            painter.drawEllipse(QPointF(x, y), radius, radius)
            if self._live_value is not None:
                painter.setBrush(theme.colour(1))
                painter.drawEllipse(QPointF(self.x_of(self._live_value), y), 2 * half, 2 * half)

    def _render_marks(self, y: float) -> QPixmap:
        ratio, lit = self.devicePixelRatioF(), self.number if self.number in self.marks else None
        key = self.size(), ratio, theme.name, theme.scale, self.parameter, self.marks, lit
        if key != self._marks_key:
            self._marks_key, self._marks_pixmap = key, QPixmap(self.size() * ratio)
            self._marks_pixmap.setDevicePixelRatio(ratio)
            self._marks_pixmap.fill(Qt.GlobalColor.transparent)
            with QPainter(self._marks_pixmap) as painter:
                self._paint_marks(painter, y)
        return self._marks_pixmap

    def _paint_marks(self, painter: QPainter, y: float) -> None:
        painter.setFont(theme.font(0.8))
        metrics = painter.fontMetrics()
        free_from = 0.0
        for value, text in sorted(self.marks.items()):
            x, width = self.x_of(value), metrics.horizontalAdvance(text)
            painter.setPen(theme.pen("faint"))
            painter.drawLine(QPointF(x, y + theme.px(5)), QPointF(x, y + theme.px(9)))
            left = min(max(x - width / 2, 0), self.width() - width)
            if text and left >= free_from:
                painter.setPen(theme.colour("accent" if value == self.number else "muted"))
                painter.drawText(QPointF(left, y + theme.px(11) + metrics.ascent()), text)
                free_from = left + width + 4

    @property
    def _margin(self) -> float:
        return theme.px(_HANDLE_RADIUS) + 2

    @property
    def _length(self) -> float:
        return max(self.width() - 2 * self._margin, 1)

    def _on_handle(self, x: float) -> bool:
        return abs(x - self.x_of(self.number)) <= self._margin

    def _value_at(self, x: float, snap_pixels: float) -> float:
        position, length = (x - self._margin) / self._length, self._length
        pixels = {
            mark: abs(self.parameter.to_position(mark) - position) * length for mark in self.marks
        }
        if pixels and min(pixels.values()) < snap_pixels:
            return min(pixels, key=pixels.__getitem__)
        value = self.parameter.from_position(position)
        if value in (self.parameter.span or self.parameter.limits):
            return value
        # What is shown is then what is set, and what a preset stores.
        log = self.parameter.curve == "log"
        return float(f"{value:.3g}") if log else round(value, self.parameter.decimals)

    def _jump(self) -> None:
        self._set(self._value_at(self._handle_x, 4 * _SNAP_PIXELS))

    def _moved_by_assistive_software(self, step: int) -> None:
        self._set(self.parameter.from_position(step / _ACCESSIBLE_STEPS))

    def _end_wheel_gesture(self) -> None:
        if self._wheel_pause.isActive():
            self._wheel_pause.stop()
            self._model.end_gesture()

    def _set(self, value: float) -> None:
        self._model.set(**{self._key: self.parameter.clamp(value)})
