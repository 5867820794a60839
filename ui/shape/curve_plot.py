"""The magnitude plot as a control: its handles, and what the mouse and the keys do to them."""

import math
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QEvent, QObject, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QContextMenuEvent, QKeyEvent, QMouseEvent, QPainter, QWheelEvent
from PySide6.QtWidgets import QMenu

from ...app.parameters import parameters_of
from ...app.settings import TABLES, Settings
from ...app.shape.parts import Part, PartEditor
from ...app.shape.response import Response
from ...app.shape.view import View
from ...app.values import format_number
from ..kit.slider_track import Track, is_fine
from ..kit.theme import theme
from .bode import MagnitudePlot, paint_cursor
from .drag import Drag, HorizontalDrag, VerticalDrag
from .handles import SLOPE_KEY, Handle, Handles, cursor_for
from .part_panel import TYPES, PartPanel

# Close to the pivot the lever is so short that one pixel would swing the slope from end to end.
# Music takes a longer one, as half a dB/octave is already a clear change.
_MIN_LEVER_OCTAVES = {"noise": 1.0, "music": 3.0}
_HINT = "Drag to tilt · Double-click to add a filter"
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
    # The user asks to see the part of the curve that lies beyond the scale.
    fit_requested = Signal()

    def __init__(
        self, editor: PartEditor, slope_track: Track, response: Callable[..., Response]
    ) -> None:
        super().__init__(editor, response)
        self.setAccessibleDescription(
            "Drag to tilt the curve, or double-click to add a filter. The arrow keys move the "
            "selected filter, Enter types its numbers, and Delete removes it."
        )
        self._slope_track = slope_track
        self._drag: Drag | None = None
        # What is being dragged, or else what is under the pointer.
        self._active: Handle = ""
        self._wheel_notches = 0.0
        # Where the last press took a handle or the slope.
        self._pressed_at: QPointF | None = None
        # The labels that say where the curve leaves the plot, as they were last painted.
        self._off_scale_labels: list[QRectF] = []
        # Before the panel, which would hand the focus to any neighbour as it hides.
        editor.observe(self._follow_selection)
        self.panel = PartPanel(self, editor)
        self.panel.installEventFilter(self)
        editor.model.observe(lambda _: self._follow_settings())
        self._follow_selection()

    @property
    def handles(self) -> Handles:
        return Handles(self, self._editor, self._response())

    def add(self, field: str, frequency_hz: float | None = None) -> None:
        """Add a part, ready to be moved with the keys."""
        self._editor.add(field, frequency_hz)
        self.setFocus()

    def add_actions_to(self, menu: QMenu, words: str, frequency_hz: float | None = None) -> None:
        """One for each type of part, whose name fills the braces in `words`."""
        menu.setToolTipsVisible(True)
        for field in TYPES:
            text = words.format(TABLES[field].label).capitalize()
            action = menu.addAction(text, lambda field=field: self.add(field, frequency_hz))
            action.setToolTip(TABLES[field].help)
            action.setEnabled(self._editor.can_add(field))

    def show_view(self, view: View) -> None:
        super().show_view(view)
        self._place_panel(afresh=True)

    def readout(self, x: float, y: float) -> str:
        handle, settings = self._active, self._model.values
        if isinstance(handle, Part):  # the panel has the numbers of the selected one
            return "" if handle == self._editor.selected else handle.describe(settings)
        if not handle:
            return ""
        if handle == SLOPE_KEY and not self._drag:
            return super().readout(x, y)
        unit = "dB/oct" if handle == SLOPE_KEY else "Hz"
        value = format_number(settings.get(handle), unit, 2, signed=True)
        return f"{parameters_of(Settings)[handle].label} {value}"

    def compose(self) -> None:
        super().compose()
        self.hint = "" if self._editor.numbers else _HINT

    def paint_over(self, painter: QPainter) -> None:
        super().paint_over(painter)
        self._paint_off_scale_labels(painter)
        if self._active == SLOPE_KEY and self.pointer and self.area.contains(self.pointer):
            paint_cursor(painter, self, self._response(live=True).gain_db_at)
        self.handles.paint(painter, self._active)

    def mousePressEvent(self, event: QMouseEvent, /) -> None:
        if event.button() != Qt.MouseButton.LeftButton:
            return
        pointer, modifiers = event.position(), event.modifiers()
        handle = self._handle_at(pointer)
        self._pressed_at = pointer if handle else None
        if isinstance(handle, Part) and modifiers & Qt.KeyboardModifier.AltModifier:
            self._editor.switch(handle)
        elif handle == SLOPE_KEY and modifiers & Qt.KeyboardModifier.ControlModifier:
            self._add_and_grab("bells", pointer)
        elif handle:
            self._model.begin_gesture()
            self._grab(handle, pointer)
        elif self._is_on_label(pointer):
            self.fit_requested.emit()

    def mouseDoubleClickEvent(self, event: QMouseEvent, /) -> None:
        pointer, first = event.position(), self._pressed_at
        # The first click may have gone to a label or to the panel, which have since made way.
        is_second = first is not None and (pointer - first).manhattanLength() < theme.px(20)
        if event.button() != Qt.MouseButton.LeftButton or not is_second:
            return
        handle = self.handles.on(pointer)
        if event.modifiers() & ~Qt.KeyboardModifier.ShiftModifier:
            self.mousePressEvent(event)
        elif isinstance(handle, Part):
            self._editor.remove(handle)
        elif handle and self._model.values.get(handle) != Settings().get(handle):
            self._model.set(**{handle: Settings().get(handle)})
        else:
            self._add_and_grab(self._editor.type_for(self.x_at(pointer.x())), pointer)

    def mouseMoveEvent(self, event: QMouseEvent, /) -> None:
        self.pointer = event.position()
        if self._drag:
            self._drag.move(event)
        else:
            self._hover(self.pointer)
        self.update_area()

    def mouseReleaseEvent(self, event: QMouseEvent, /) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._model.end_gesture()
            self._drag = None
            self._hover(event.position())
            self._place_panel(afresh=True)
            self.update_area()

    def event(self, event: QEvent, /) -> bool:
        handled = super().event(event)
        if event.type() in (QEvent.Type.FocusIn, QEvent.Type.FocusOut):
            self.update_area()
        elif event.type() in (QEvent.Type.Resize, QEvent.Type.LayoutRequest):
            self._place_panel(afresh=True)
        return handled

    def eventFilter(self, watched: QObject, event: QEvent, /) -> bool:
        """To Qt, a pointer on the panel is still on the plot."""
        if event.type() == QEvent.Type.Enter:
            self.leaveEvent(event)
        elif event.type() == QEvent.Type.Leave:
            self._place_panel()
        return False

    def leaveEvent(self, event: QEvent, /) -> None:
        if not self._drag:
            self._active = ""
        super().leaveEvent(event)

    def wheelEvent(self, event: QWheelEvent, /) -> None:
        """It sets a part's last number, such as a bell's Q, or with none in hand the slope."""
        part = self._active if isinstance(self._active, Part) else self._editor.selected
        if not part:
            self._slope_track.wheelEvent(event)
            return
        self._wheel_notches += (event.angleDelta().y() or event.angleDelta().x()) / 120
        steps = int(self._wheel_notches)  # a touchpad sends fractions of a notch
        self._wheel_notches -= steps
        self._editor.nudge(part, len(part.parameters) - 1, steps, fine=is_fine(event))

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        key, part = Qt.Key(event.key()), self._editor.selected
        if not part:
            event.ignore()
        elif key in _KEY_NUDGES:
            self._editor.nudge(part, *_KEY_NUDGES[key], fine=is_fine(event))
        elif key in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            self._editor.remove()
        elif key in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.panel.start_typing()
        elif event.text().isdigit():
            self.panel.start_typing(event.text())
        elif key == Qt.Key.Key_Escape:
            self._editor.select(None)
        else:
            event.ignore()

    def contextMenuEvent(self, event: QContextMenuEvent, /) -> None:
        pointer = QPointF(event.pos())
        if not (handle := self._handle_at(pointer)):
            return
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        if isinstance(handle, Part):
            self._editor.select(handle)
            words = "Switch off" if handle.is_on(self._model.values) else "Switch on"
            menu.addAction(words, partial(self._editor.switch, None))
            menu.addAction("Remove", partial(self._editor.remove, None))
            menu.addSeparator()
        self.add_actions_to(menu, "Add a {} here", self.x_at(pointer.x()))
        menu.popup(event.globalPos())

    def _is_on_label(self, pointer: QPointF) -> bool:
        return any(box.contains(pointer) for box in self._off_scale_labels)

    def _handle_at(self, pointer: QPointF) -> Handle:
        return self.handles.on(pointer) if self._is_on_label(pointer) else self.handles.at(pointer)

    def _hover(self, pointer: QPointF) -> None:
        self._active = self._handle_at(pointer)
        is_link = not self._active and self._is_on_label(pointer)
        self.setCursor(Qt.CursorShape.PointingHandCursor if is_link else cursor_for(self._active))

    def _paint_off_scale_labels(self, painter: QPainter) -> None:
        self._off_scale_labels = []
        for hz, gain_db in self._response().extremes:
            if abs(gain_db) > self.y_axis.high + 0.05:
                arrow, edge = ("▲", self.area.top()) if gain_db > 0 else ("▼", self.area.bottom())
                text = f"{arrow} {format_number(gain_db, 'dB', signed=True)} · Zoom out"
                # At the edge, and clear of a handle that is held there.
                beside = QPointF(self.x_to_pixel(hz), edge + theme.px(12))
                self._off_scale_labels.append(
                    self.paint_tag(painter, text, beside, "accent", distance=18)
                )

    def _add_and_grab(self, field: str, pointer: QPointF) -> None:
        """Adding it under the pointer, and the drag that follows, are one undo step."""
        self._model.begin_gesture()
        part = self._editor.add(field, self.x_at(pointer.x()), self.y_at(pointer.y()))
        self._grab(part, pointer)

    def _grab(self, handle: Handle, pointer: QPointF) -> None:
        directions: list[HorizontalDrag | VerticalDrag] = []
        if handle == SLOPE_KEY:
            directions.append(self._slope_drag(self.x_at(pointer.x())))
        else:
            key = next(iter(handle.parameters)) if isinstance(handle, Part) else handle
            directions.append(HorizontalDrag(key, self.x_at(self.handles.points[handle].x())))
        if isinstance(handle, Part) and handle.has_gain:
            key, gain = list(handle.parameters.items())[1]
            value = self._model.values.get(key)
            directions.append(VerticalDrag(key, value, 1.0, gain.limits, gain.decimals))
        self._editor.select(handle if isinstance(handle, Part) else None)
        self._active, self._drag = handle, Drag(self, self._model, pointer, *directions)
        self.setCursor(cursor_for(handle))
        (self if isinstance(handle, Part) else self._slope_track).setFocus()

    def _slope_drag(self, hz: float) -> VerticalDrag:
        settings, slope = self._model.values, self._slope_track.number
        shortest = _MIN_LEVER_OCTAVES["noise" if settings.source == "noise" else "music"]
        lever = self._response().db_per_slope_at(hz)
        lever = math.copysign(max(abs(lever), shortest), lever)
        return VerticalDrag(
            SLOPE_KEY, slope, lever, self._slope_track.parameter.span_including(slope), 2
        )

    def _place_panel(self, *, afresh: bool = False) -> None:
        """Never from under the pointer, which may be turning one of its numbers."""
        part = self._editor.selected
        if part is None or (self.panel.underMouse() and not self._drag):
            return
        if afresh:
            self.panel.forget_side()
        points = self.handles.points
        handle, area = points.pop(part), self.area.toRect()
        labels = (box.center() for box in self._off_scale_labels)
        curve = (
            QPointF(x, self.y_to_pixel(self._response().gain_db_at(self.x_at(x))))
            for x in range(area.left(), area.right(), theme.px(10))
        )
        self.panel.place(handle, area, [*points.values(), *labels], curve)

    def _follow_selection(self) -> None:
        """The plot takes the keys only while they have a part to move."""
        selected = self._editor.selected
        if isinstance(self._active, Part) and self._active != selected:
            self._active, self._drag = "", None  # undo or a remote control may have taken it
        focused = self.window().focusWidget()
        if not selected and focused and self.isAncestorOf(focused):
            self._slope_track.setFocus()
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus if selected else Qt.FocusPolicy.NoFocus)
        self._place_panel(afresh=True)
        self.update_area()

    def _follow_settings(self) -> None:
        if isinstance(self._active, Part) and self._active not in self._editor.numbers:
            self._active = ""
        self._place_panel()
        self.update_area()
