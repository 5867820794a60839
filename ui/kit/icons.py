"""Small line icons, drawn in the theme's colours so that they need no font and no file."""

from PySide6.QtCore import QByteArray, QRectF, Qt
from PySide6.QtGui import QIcon, QPainter, QPixmap
from PySide6.QtSvg import QSvgRenderer

from .theme import Colour, theme

_PIXELS = 64

# On a grid of 16 by 16.
_SHAPES = {
    "play": '<path d="M4.5 3v10l8.5-5z" fill="currentColor"/>',
    "stop": '<path d="M4 4h8v8H4z" fill="currentColor"/>',
    "record": '<circle cx="8" cy="8" r="4" fill="currentColor"/>',
    "mute": '<path d="M2 6h2l3.5-3v10L4 10H2zM10.5 6l4 4M14.5 6l-4 4"/>',
    "undo": '<path d="M6 3 3 6l3 3M3 6h6.5a3.5 3.5 0 0 1 0 7H7"/>',
    "redo": '<path d="m10 3 3 3-3 3M13 6H6.5a3.5 3.5 0 0 0 0 7H9"/>',
    "previous": '<path d="M10 3.5 5.5 8l4.5 4.5"/>',
    "next": '<path d="M6 3.5 10.5 8 6 12.5"/>',
    "up": '<path d="M3.5 10 8 5.5l4.5 4.5"/>',
    "down": '<path d="M3.5 6 8 10.5 12.5 6"/>',
    "close": '<path d="m4 4 8 8M12 4l-8 8"/>',
    "power": '<path d="M8 2v6M4.8 4.5a5 5 0 1 0 6.4 0"/>',
    "remove": '<path d="M3 8h10"/>',
    "add": '<path d="M8 3v10M3 8h10"/>',
    "open": '<path d="M2 3.5h4L7.5 5.5H14V13H2z"/>',
    "theme": '<circle cx="8" cy="8" r="5.5"/><path d="M8 3a5 5 0 0 0 0 10z" fill="currentColor"/>',
    "loop": '<path d="M3 8V7a2.5 2.5 0 0 1 2.5-2.5H13l-2-2M13 8v1a2.5 2.5 0 0 1-2.5 2.5H3l2 2"/>',
    "restart": '<path d="M3 8a5 5 0 1 0 1.6-3.7L3 5.8M3 2.5v3.3h3.3"/>',
    "devices": '<path d="M3 2.5v11M8 2.5v11M13 2.5v11M1.5 10h3M6.5 5h3M11.5 9h3"/>',
}


def draw_icon(painter: QPainter, name: str, box: QRectF, colour: Colour) -> None:
    ink = theme.colour(colour).name()
    svg = (
        f'<svg viewBox="0 0 16 16" color="{ink}" stroke="{ink}" fill="none" stroke-width="1.5" '
        f'stroke-linecap="round" stroke-linejoin="round">{_SHAPES[name]}</svg>'
    )
    QSvgRenderer(QByteArray(svg.encode())).render(painter, box)


def icon(
    name: str, colour: Colour = "text", checked_colour: Colour = "on_accent", *, aspect: float = 1.0
) -> QIcon:
    """An `aspect` above 1 leaves room at the right, which Qt does not before a button's text."""
    result = QIcon()
    for ink, mode, state in (
        (colour, QIcon.Mode.Normal, QIcon.State.Off),
        (checked_colour, QIcon.Mode.Normal, QIcon.State.On),
        ("faint", QIcon.Mode.Disabled, QIcon.State.Off),
    ):
        pixmap = QPixmap(round(aspect * _PIXELS), _PIXELS)
        pixmap.fill(Qt.GlobalColor.transparent)
        with QPainter(pixmap) as painter:
            draw_icon(painter, name, QRectF(0, 0, _PIXELS, _PIXELS), ink)
        result.addPixmap(pixmap, mode, state)
    return result
