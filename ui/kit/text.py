"""Showing text as text. Qt would otherwise take a name such as ``<b>`` or ``A&B`` for markup."""

import html

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QLabel, QSizePolicy, QWidget

from ...app.errors import one_line


def label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    """A plain-text label. Roles: muted, hint, title, figure, warning, danger."""
    result = QLabel(text)
    result.setTextFormat(Qt.TextFormat.PlainText)
    result.setWordWrap(wrap)
    result.setProperty("role", role)
    return result


def wrapped_label(text: str) -> QLabel:
    """A sentence that takes the width it is given, even for a file name with no place to wrap."""
    words = label(one_line(text), wrap=True)
    words.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    return words


def tooltip(text: str) -> str:
    """`text` as a tooltip that wraps and shows every character as it is."""
    return f"<qt>{html.escape(one_line(text))}</qt>"


def menu_text(text: str) -> str:
    """`text` for a menu entry or a button, where an ampersand would mark a shortcut."""
    return one_line(text).replace("&", "&&")


def shortened(name: str, characters: int = 60) -> str:
    """A name on one line, cut off with an ellipsis if it is longer than `characters`."""
    return one_line(name if len(name) <= characters else f"{name[: characters - 1]}…")


def clock_time(seconds: float) -> str:
    """3:07, or 1:03:07."""
    minutes, whole_seconds = divmod(int(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02}:{whole_seconds:02}" if hours else f"{minutes}:{whole_seconds:02}"


def describe(widget: QWidget, name: str, help_text: str) -> None:
    """Give a control its accessible name and its tooltip."""
    widget.setAccessibleName(name)
    widget.setAccessibleDescription(help_text)
    widget.setToolTip(tooltip(help_text))


def set_role(widget: QWidget, role: str) -> None:
    """Change the look of a widget that may already be showing."""
    if widget.property("role") != role:
        widget.setProperty("role", role)
        widget.style().unpolish(widget)
        widget.style().polish(widget)
        widget.update()


class ElidedLabel(QLabel):
    """One line that gives way to its neighbours, for names of any length."""

    def __init__(self, role: str = "") -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("role", role)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def minimumSizeHint(self) -> QSize:
        return QSize(0, self.fontMetrics().height())

    def paintEvent(self, event: QPaintEvent, /) -> None:
        mode = Qt.TextElideMode.ElideMiddle
        shown = self.fontMetrics().elidedText(one_line(self.text()), mode, self.width())
        with QPainter(self) as painter:
            painter.drawText(self.rect(), self.alignment(), shown)
