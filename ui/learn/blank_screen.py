"""A black cover for the whole window, to turn a class's eyes to the teacher."""

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from ..kit.slider_track import SILENCING_KEYS


class BlankScreen(QWidget):
    """Any key or click lifts it and does nothing else. Stop and Mute work under it."""

    def __init__(self, workspace: QWidget) -> None:
        super().__init__(workspace)
        self._workspace = workspace
        self.setAccessibleName("Blank screen")
        self.setCursor(Qt.CursorShape.BlankCursor)
        self.hide()

    def cover(self) -> None:
        window = self._workspace.window()
        self.setParent(window)
        window.installEventFilter(self)
        self.setGeometry(window.rect())
        self.show()
        self.raise_()
        self.setFocus()

    def lift(self) -> None:
        if self.isVisible():
            self._workspace.setFocus()
            self.hide()

    def eventFilter(self, watched: QObject, event: QEvent, /) -> bool:
        if event.type() == QEvent.Type.Resize:
            self.setGeometry(self.window().rect())
        return False

    def event(self, event: QEvent, /) -> bool:
        if isinstance(event, QKeyEvent) and event.key() not in SILENCING_KEYS:
            if event.type() == QEvent.Type.KeyPress and not event.isAutoRepeat():
                self.lift()
            event.accept()
            return True
        return super().event(event)

    def mousePressEvent(self, event: QMouseEvent, /) -> None:
        self.lift()

    def paintEvent(self, event: QPaintEvent, /) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), Qt.GlobalColor.black)
