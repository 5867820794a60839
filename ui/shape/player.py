"""The file player's strip: the name, the waveform to seek and loop on, Match and Render."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QRectF, QSize, Qt, QTimer
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPixmap
from PySide6.QtWidgets import QFrame, QHBoxLayout, QWidget

from ...app.shape.model import ShapeModel
from ..kit.controls import Button
from ..kit.meters import Readout
from ..kit.panels import column, fill
from ..kit.text import ElidedLabel, clock_time, describe, tooltip
from ..kit.theme import Colour, theme
from ..kit.workspace import Context

if TYPE_CHECKING:
    from ...app.live.open_track import Passage
    from ...app.live.player import FilePlayer

_SKIP_SECONDS = 5.0
_OVERVIEW_CHECK_MS = 200
# A pointer that has moved less than this has clicked.
_DRAG_PIXELS = 4
_HELP = (
    "Click to seek, or drag to loop a passage. The arrow keys skip 5 s. "
    "I and O set where the loop begins and ends, and Delete ends it."
)


class Waveform(QWidget):
    def __init__(
        self, player: "FilePlayer", model: ShapeModel, on_seek: Callable[[], object]
    ) -> None:
        super().__init__()
        describe(self, "Position in the file", _HELP)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self._player, self._model, self._on_seek = player, model, on_seek
        self._pixmaps: list[QPixmap] = []
        self._pixmaps_key: object = None
        self._head = 0
        self._pressed_x: float | None = None
        # The player gets it once, when the pointer is let go.
        self._dragged: Passage | None = None

    def sizeHint(self) -> QSize:
        return QSize(200, theme.px(44))

    def follow(self) -> None:
        """Repaint if the play head has moved by a pixel."""
        duration = self._player.duration_seconds
        fraction = self._player.position_seconds / duration if duration else 0.0
        head = round(self.width() * fraction)
        if head != self._head:
            self._head = head
            self.update()

    def invalidate(self) -> None:
        self._pixmaps_key = None
        self.update()

    def mousePressEvent(self, event: QMouseEvent, /) -> None:
        if event.button() == Qt.MouseButton.LeftButton and self._player.path:
            self._pressed_x = event.position().x()

    def mouseMoveEvent(self, event: QMouseEvent, /) -> None:
        if self._pressed_x is not None:
            left, right = sorted((self._pressed_x, event.position().x()))
            is_drag = right - left >= _DRAG_PIXELS
            self._dragged = (self._seconds_at(left), self._seconds_at(right)) if is_drag else None
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent, /) -> None:
        x, passage, self._pressed_x, self._dragged = self._pressed_x, self._dragged, None, None
        if passage:
            self.loop(passage)
        elif x is not None:
            self.seek(self._seconds_at(x))

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        key, seconds = event.key(), self._player.position_seconds
        start, end = self._player.passage or (0.0, self._player.duration_seconds)
        if key in (Qt.Key.Key_Left, Qt.Key.Key_Right):
            self.seek(seconds + (_SKIP_SECONDS if key == Qt.Key.Key_Right else -_SKIP_SECONDS))
        elif key in (Qt.Key.Key_I, Qt.Key.Key_O):
            self.loop((seconds, end) if key == Qt.Key.Key_I else (start, seconds))
        elif key in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            self.loop(None)
        else:
            event.ignore()

    def seek(self, seconds: float) -> None:
        if self._player.path:
            self._player.seek(seconds)
            self._on_seek()
            self.update()

    def rewind(self) -> None:
        self.seek(self._player.passage[0] if self._player.passage else 0.0)

    def loop(self, passage: "Passage | None") -> None:
        if passage:
            self._model.set(loop=True)
        self._player.set_passage(passage)
        self._on_seek()
        self.update()

    def paintEvent(self, event: QPaintEvent, /) -> None:
        key = self.size(), self.devicePixelRatioF(), theme.name
        if key != self._pixmaps_key:
            self._pixmaps_key = key
            played = 3 if self._player.hears_reference else 1  # as in Match's plot
            self._pixmaps = [self._render("faint"), self._render(played)]
            self.follow()
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._pixmaps[0])
            if not self._player.path:
                painter.setPen(theme.colour("muted"))
                text = "Drop a song here, or a folder of songs"
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, text)
                return
            head = QRectF(min(self._head, self.width() - 2), 0, 2, self.height())
            painter.setClipRect(QRectF(0, 0, head.left(), self.height()))
            painter.drawPixmap(0, 0, self._pixmaps[1])
            painter.setClipping(False)
            if passage := self._dragged or self._player.passage:
                left, right = (self.width() * s / self._player.duration_seconds for s in passage)
                for box in (0, 0, left), (right, 0, self.width() - right):
                    painter.fillRect(QRectF(*box, self.height()), theme.colour("plot", 0.6))
                painter.setPen(theme.pen("accent"))
                painter.setBrush(theme.colour("accent", 0.15))
                painter.drawRect(QRectF(left, 0.5, right - left, self.height() - 1))
            painter.fillRect(head, theme.colour("accent" if self.hasFocus() else "text"))

    def _seconds_at(self, x: float) -> float:
        return min(max(x / self.width(), 0.0), 1.0) * self._player.duration_seconds

    def _render(self, colour: Colour) -> QPixmap:
        pixmap = QPixmap(self.size() * self.devicePixelRatioF())
        pixmap.fill(theme.colour("plot"))
        overview, width, middle = self._player.overview, pixmap.width(), pixmap.height() / 2
        if self._player.path and len(overview):
            starts = np.arange(width) * len(overview) // width
            lows = np.minimum.reduceat(overview[:, 0], starts)
            highs = np.maximum.reduceat(overview[:, 1], starts)
            # A quiet file is enlarged, but not so far that its hiss would look like sound.
            scale = 0.92 * middle / max(float(np.abs(overview).max()), 0.05)
            brush = theme.colour(colour)
            with QPainter(pixmap) as painter:
                for x, (low, high) in enumerate(zip(lows.tolist(), highs.tolist(), strict=True)):
                    height = max(scale * (high - low), 1)
                    painter.fillRect(QRectF(x, middle - scale * high, 1, height), brush)
        pixmap.setDevicePixelRatio(self.devicePixelRatioF())
        return pixmap


class PlayerStrip(QFrame):
    def __init__(
        self, context: Context, choose_files: Callable[[], object], *buttons: Button
    ) -> None:
        super().__init__()
        player, model = context.engine.player, context.shape_model
        self._player = player
        self._drawn: object = None
        self.name = ElidedLabel()
        self.time = Readout("Time", "The position, and the file's length.", "0:00:00 / 0:00:00")
        self.waveform = Waveform(player, model, self.follow)
        look = {"role": "flat", "icon_only": True}
        self.setProperty("role", "bottom")
        layout = QHBoxLayout(self)
        layout.setContentsMargins(10, 6, 10, 6)
        items = (
            Button(
                "Open", "Open one song, or several.", choose_files, icon_name="open", icon_only=True
            ),
            (column(None, self.name, self.time, None, spacing=1), 2),
            (self.waveform, 5),
            Button.bound(model, "loop", icon_name="loop", **look),
            *buttons,
        )
        fill(layout, items)
        self._scan = QTimer(self, interval=_OVERVIEW_CHECK_MS)
        self._scan.timeout.connect(self._show_overview)
        self.show_file()

    def show_file(self) -> None:
        """That which is heard: the song, or the reference."""
        path = self._player.heard_path
        self.name.setText(path.name if path else "No file")
        self.name.setToolTip(tooltip(str(path)) if path else "")
        if path and not self._scan.isActive():
            self._scan.start()
        self._show_overview()

    def follow(self) -> None:
        player = self._player
        times = player.position_seconds, player.duration_seconds
        self.time.show_text(" / ".join(map(clock_time, times)))
        self.waveform.follow()

    def _show_overview(self) -> None:
        """The overview and the length come from a scan in the background."""
        player = self._player
        state = (
            player.heard_path,
            player.hears_reference,
            player.passage,
            player.duration_seconds,
            player.overview.tobytes(),
        )
        if state != self._drawn:
            self._drawn = state
            self.waveform.invalidate()
            self.follow()
