"""The magnitude plot as a control: its handles, and what the mouse and the keys do to them."""

import math
from collections.abc import Callable

from PySide6.QtCore import QEvent, QPointF, Qt, Signal
from PySide6.QtGui import (
    QContextMenuEvent,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QWheelEvent,
)
from PySide6.QtWidgets import QMenu

from ...app.parameters import parameters_of
from ...app.settings import TABLES, Settings
from ...app.shape.parts import Part, PartEditor, parts_of
from ...app.shape.response import Response
from ...app.values import format_number
from ..kit.slider_track import FINE_FACTOR, Track, is_fine
from .bode import MagnitudePlot, paint_cursor
from .drag import Drag, HorizontalDrag, VerticalDrag
from .handles import SLOPE_KEY, Handle, Handles, cursor_for

# Close to the pivot the lever is so short that one pixel would swing a slope from end to end.
# Music takes a longer one, as half a dB/octave is already a clear change.
_MIN_LEVER_OCTAVES = {"noise": 1.0, "music": 3.0}
_MIN_BEND_LEVER_OCTAVES = 2.0
# For a selected part: which of its numbers a key moves, and which way.
_KEY_NUDGES = {
    Qt.Key.Key_Left: (0, -1),
    Qt.Key.Key_Right: (0, 1),
    Qt.Key.Key_Down: (1, -1),
    Qt.Key.Key_Up: (1, 1),
    Qt.Key.Key_PageDown: (2, -1),
    Qt.Key.Key_PageUp: (2, 1),
}


class CurvePlot(MagnitudePlot):
    # Enter was pressed on the selected part.
    typing_requested = Signal()

    def __init__(
        self, editor: PartEditor, slope_track: Track, response: Callable[..., Response]
    ) -> None:
        super().__init__(editor, response)
        self.setAccessibleDescription(
            "Drag the curve to tilt it, or double-click it to add a bend. The arrow keys move "
            "the selected filter, and Delete removes it."
        )
        self._slope_track = slope_track
        self._drag: Drag | None = None
        # What is being dragged, or else what is under the pointer.
        self._active: Handle = ""
        editor.observe(self._follow_selection)
        editor.model.observe(self._release_if_gone)
        self._follow_selection()

    @property
    def handles(self) -> Handles:
        return Handles(self, self._editor, self._response())

    def readout(self, x: float, y: float) -> str:
        handle, settings = self._active, self._model.values
        if isinstance(handle, Part):
            return handle.describe(settings)
        if not handle or (handle == SLOPE_KEY and not self._drag):
            return super().readout(x, y)
        unit = "dB/oct" if handle == SLOPE_KEY else "Hz"
        value = format_number(settings.get(handle), unit, 2, signed=True)
        return f"{parameters_of(Settings)[handle].label} {value}"

    def paint_over(self, painter: QPainter) -> None:
        self.handles.paint(painter, self._active)
        is_inside = self.pointer is not None and self.area.contains(self.pointer)
        if is_inside and self._active in ("", SLOPE_KEY):
            paint_cursor(painter, self, self._response(live=True).gain_db_at)

    def mousePressEvent(self, event: QMouseEvent, /) -> None:
        if event.button() != Qt.MouseButton.LeftButton:
            return
        handle = self.handles.at(event.position())
        if handle == SLOPE_KEY and _adds_bell(event):
            self._add_and_grab("bells", event.position())
        elif handle:
            self._model.begin_gesture()
            self._grab(handle, event.position())

    def mouseDoubleClickEvent(self, event: QMouseEvent, /) -> None:
        if event.button() != Qt.MouseButton.LeftButton or _adds_bell(event):
            return
        pointer = event.position()
        handle = self.handles.at(pointer)
        if isinstance(handle, Part):
            self._editor.remove(handle)
        elif handle == SLOPE_KEY and self.handles.is_on_curve(pointer):
            self._add_and_grab("bends", pointer)
        elif handle == SLOPE_KEY:
            self._slope_track.reset()
        elif handle:
            self._model.set(**{handle: Settings().get(handle)})

    def mouseMoveEvent(self, event: QMouseEvent, /) -> None:
        if self._drag:
            self._drag.move(event)
        else:
            self._active = self.handles.at(event.position())
            self.setCursor(cursor_for(self._active))
        super().mouseMoveEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent, /) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._model.end_gesture()
            self._drag = None
            self.update()

    def event(self, event: QEvent, /) -> bool:
        if event.type() in (QEvent.Type.FocusIn, QEvent.Type.FocusOut):
            self.update()
        return super().event(event)

    def leaveEvent(self, event: QEvent, /) -> None:
        if not self._drag:
            self._active = ""
        super().leaveEvent(event)

    def wheelEvent(self, event: QWheelEvent, /) -> None:
        """Over a part it sets its last number, such as a bell's Q, and elsewhere the slope."""
        part = self._active
        if not isinstance(part, Part):
            self._slope_track.wheelEvent(event)
            return
        notches = (event.angleDelta().y() or event.angleDelta().x()) / 120
        steps = notches * (FINE_FACTOR if is_fine(event) else 1)
        self._editor.nudge(part, len(part.parameters) - 1, steps)
        self.update()

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        key, part = Qt.Key(event.key()), self._editor.selected
        if part and key in _KEY_NUDGES:
            column, steps = _KEY_NUDGES[key]
            self._editor.nudge(part, column, steps * (FINE_FACTOR if is_fine(event) else 1))
        elif key in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            self._editor.remove()
        elif key in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.typing_requested.emit()
        elif key == Qt.Key.Key_Escape:
            self._editor.select(None)
        else:
            event.ignore()

    def contextMenuEvent(self, event: QContextMenuEvent, /) -> None:
        pointer = QPointF(event.pos())
        handle, hz = self.handles.at(pointer), self.x_at(pointer.x())
        if not handle:
            return
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        if isinstance(handle, Part):
            menu.addAction(f"Remove {str(handle).lower()}", lambda: self._editor.remove(handle))
        for field, table in TABLES.items():
            text = f"Add a {table.label.lower()} here"
            action = menu.addAction(text, lambda field=field: self._editor.add(field, hz))
            action.setEnabled(self._editor.can_add(field))
        menu.popup(event.globalPos())

    def _add_and_grab(self, field: str, pointer: QPointF) -> None:
        """A bell reaches for the pointer. Adding and the drag that follows are one undo step."""
        hz = self.x_at(pointer.x())
        distance_db = self.y_at(pointer.y()) - self._response().gain_db_at(hz)
        self._model.begin_gesture()
        part = self._editor.add(field, hz)
        if field == "bells":
            key, gain = list(part.parameters.items())[1]
            self._model.set(**{key: gain.clamp(round(distance_db, gain.decimals))})
        self._grab(part, pointer)

    def _grab(self, handle: Handle, pointer: QPointF) -> None:
        directions: list[HorizontalDrag | VerticalDrag] = []
        if handle != SLOPE_KEY:
            key = next(iter(handle.parameters)) if isinstance(handle, Part) else handle
            directions.append(HorizontalDrag(key, self.x_at(self.handles.points[handle].x())))
        if isinstance(handle, Part) and handle.field not in ("high_pass", "low_pass"):
            directions.append(self._vertical_drag_of(handle))
        elif handle == SLOPE_KEY:
            directions.append(self._slope_drag(self.x_at(pointer.x())))
        self._active, self._drag = handle, Drag(self, self._model, pointer, *directions)
        self._editor.select(handle if isinstance(handle, Part) else None)
        (self if isinstance(handle, Part) else self._slope_track).setFocus()

    def _slope_drag(self, hz: float) -> VerticalDrag:
        settings, slope = self._model.values, self._slope_track.number
        shortest = _MIN_LEVER_OCTAVES["noise" if settings.source == "noise" else "music"]
        lever = _at_least(shortest, self._response().db_per_slope_at(hz))
        return VerticalDrag(
            SLOPE_KEY, slope, lever, self._slope_track.parameter.span_including(slope), 2
        )

    def _vertical_drag_of(self, part: Part) -> VerticalDrag:
        """Below the pivot, which stays at 0 dB, a bend rises when its change is lowered."""
        key, parameter = list(part.parameters.items())[1]
        hz, value, *_ = part.row_in(self._model.values)
        lever = 1.0 if part.field == "bells" else 0.5  # at its frequency, a shelf has half its gain
        if part.field == "bends":
            lever = _at_least(_MIN_BEND_LEVER_OCTAVES, self._response().db_per_change_at(hz))
        return VerticalDrag(key, value, lever, parameter.limits, parameter.decimals)

    def _follow_selection(self) -> None:
        """The plot takes the keys only while they have a part to move."""
        selected = self._editor.selected is not None
        if self.hasFocus() and not selected:
            self._slope_track.setFocus()
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus if selected else Qt.FocusPolicy.NoFocus)
        self.update()

    def _release_if_gone(self, settings: Settings) -> None:
        """Undo or a remote control can take a part from under the pointer."""
        if isinstance(self._active, Part) and self._active not in parts_of(settings):
            self._active, self._drag = "", None


def _adds_bell(event: QMouseEvent) -> bool:
    return bool(event.modifiers() & Qt.KeyboardModifier.ControlModifier)


def _at_least(shortest: float, lever: float) -> float:
    return math.copysign(max(abs(lever), shortest), lever)
