"""The file player's strip: the name, the waveform to seek on, and Loop."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QRectF, QSize, Qt, QTimer
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPixmap
from PySide6.QtWidgets import QFrame, QHBoxLayout, QWidget

from ..kit.controls import Button
from ..kit.meters import Readout
from ..kit.panels import column, fill
from ..kit.text import ElidedLabel, clock_time, describe, tooltip
from ..kit.theme import Colour, theme
from ..kit.workspace import Context

if TYPE_CHECKING:
    from ...app.live.player import FilePlayer

_SKIP_SECONDS = 5.0
_OVERVIEW_CHECK_MS = 200


class Waveform(QWidget):
    def __init__(self, player: "FilePlayer", on_seek: Callable[[], object]) -> None:
        super().__init__()
        describe(self, "Position in the file", "Click or drag to seek. The arrow keys skip 5 s.")
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self._player, self._on_seek = player, on_seek
        self._pixmaps: list[QPixmap] = []
        self._pixmaps_key: object = None
        self._head = 0
        # Where the pointer is while it drags; the player seeks once, when it is let go.
        self._scrubbed: float | None = None

    def sizeHint(self) -> QSize:
        return QSize(200, theme.px(44))

    def follow(self) -> None:
        """Repaint if the play head has moved by a pixel."""
        duration = self._player.duration_seconds
        fraction = self._player.position_seconds / duration if duration else 0.0
        head = round(self.width() * (fraction if self._scrubbed is None else self._scrubbed))
        if head != self._head:
            self._head = head
            self.update()

    def invalidate(self) -> None:
        self._pixmaps_key = None
        self.update()

    def mousePressEvent(self, event: QMouseEvent, /) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent, /) -> None:
        if event.buttons() & Qt.MouseButton.LeftButton and self._player.path:
            self._scrubbed = min(max(event.position().x() / self.width(), 0.0), 1.0)
            self.follow()

    def mouseReleaseEvent(self, event: QMouseEvent, /) -> None:
        fraction, self._scrubbed = self._scrubbed, None
        if fraction is not None:
            self.seek(fraction * self._player.duration_seconds)

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        direction = {Qt.Key.Key_Left: -1, Qt.Key.Key_Right: 1}.get(Qt.Key(event.key()))
        if direction:
            self.seek(self._player.position_seconds + direction * _SKIP_SECONDS)
        else:
            event.ignore()

    def seek(self, seconds: float) -> None:
        if self._player.path:
            self._player.seek(min(max(seconds, 0.0), self._player.duration_seconds))
            self._on_seek()

    def paintEvent(self, event: QPaintEvent, /) -> None:
        key = self.size(), self.devicePixelRatioF(), theme.name
        if key != self._pixmaps_key:
            self._pixmaps_key = key
            self._pixmaps = [self._render("faint"), self._render(1)]
            self.follow()
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._pixmaps[0])
            if not self._player.path:
                painter.setPen(theme.colour("muted"))
                text = "Open an audio file, or drop one here"
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, text)
                return
            head = QRectF(min(self._head, self.width() - 2), 0, 2, self.height())
            painter.fillRect(head, theme.colour("accent" if self.hasFocus() else "text"))
            painter.setClipRect(QRectF(0, 0, head.left(), self.height()))
            painter.drawPixmap(0, 0, self._pixmaps[1])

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
    def __init__(self, context: Context, choose_file: Callable[[], object], match: Button) -> None:
        super().__init__()
        player, model = context.engine.player, context.shape_model
        self._player = player
        self._drawn: object = None
        self.name = ElidedLabel()
        self.time = Readout("Time", "The position, and the file's length.", "0:00:00 / 0:00:00")
        self.waveform = Waveform(player, self.follow)
        look = {"role": "flat", "icon_only": True}
        self.setProperty("role", "bottom")
        layout = QHBoxLayout(self)
        layout.setContentsMargins(10, 6, 10, 6)
        items = (
            Button("Open", "Open an audio file.", choose_file, icon_name="open", icon_only=True),
            (column(None, self.name, self.time, None, spacing=1), 2),
            (self.waveform, 5),
            Button.bound(model, "loop", icon_name="loop", **look),
            match,
        )
        fill(layout, items)
        self._scan = QTimer(self, interval=_OVERVIEW_CHECK_MS)
        self._scan.timeout.connect(self._show_overview)
        self.show_file()

    def show_file(self) -> None:
        path = self._player.path
        self.name.setText(path.name if path else "No file")
        self.name.setToolTip(tooltip(str(path)) if path else "")
        if path:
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
        state = player.path, player.duration_seconds, player.overview.tobytes()
        if state != self._drawn:
            self._drawn = state
            self.waveform.invalidate()
            self.follow()
