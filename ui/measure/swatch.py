"""A short line in a series' colour, for a list that serves as the plot's legend."""

from PySide6.QtGui import QIcon, QPixmap

from ..kit.theme import Colour, theme


def swatch(colour: Colour) -> QIcon:
    pixmap = QPixmap(theme.px(12), theme.px(3))
    pixmap.fill(theme.colour(colour))
    icon = QIcon(pixmap)
    icon.addPixmap(pixmap, QIcon.Mode.Selected)
    return icon
