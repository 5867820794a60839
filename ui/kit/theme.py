"""Colours, type and line widths. There is one theme for the whole application, as Qt has it."""

import re
from dataclasses import asdict, dataclass
from functools import lru_cache
from string import Template

from PySide6.QtCore import QObject, QSize, Qt, Signal
from PySide6.QtGui import QColor, QFont, QPalette, QPen
from PySide6.QtWidgets import QApplication

from ...assets import ASSETS

_FONT_PIXELS = 13

# A role of `Colours` by name, or an index into its series.
Colour = str | int


@dataclass(frozen=True)
class Colours:
    plot: str
    window: str
    raised: str
    hover: str
    border: str
    grid: str
    grid_strong: str
    text: str
    muted: str
    faint: str
    accent: str
    on_accent: str
    good: str
    warning: str
    danger: str
    # The hues of Okabe and Ito, which colour-blind people can tell apart. The first is the accent.
    series: tuple[str, ...]


PALETTES = {
    "dark": Colours(
        plot="#101216",
        window="#1a1d23",
        raised="#272b33",
        hover="#343a45",
        border="#30353e",
        grid="#1b1f25",
        grid_strong="#2c313a",
        text="#e6e8ec",
        muted="#9aa2af",
        faint="#5f6774",
        accent="#ffb340",
        on_accent="#1a1304",
        good="#56b4e9",
        warning="#f0e442",
        danger="#ff6b5a",
        series=("#ffb340", "#56b4e9", "#2fc79b", "#e08fc0", "#f0e442", "#7f96ff", "#f0733a"),
    ),
    "light": Colours(
        plot="#ffffff",
        window="#f0f1f4",
        raised="#e0e3e8",
        hover="#d1d5dd",
        border="#cfd3db",
        grid="#f0f1f4",
        grid_strong="#d9dce2",
        text="#1a1d23",
        muted="#555d6a",
        faint="#959ca8",
        accent="#b04e00",
        on_accent="#ffffff",
        good="#0072b2",
        warning="#856a00",
        danger="#c4261a",
        series=("#b04e00", "#0072b2", "#00866a", "#b0558d", "#8a7a00", "#5a55d0", "#333333"),
    ),
}


@lru_cache(maxsize=512)
def _colour(palette: str, colour: Colour, opacity: float) -> QColor:
    colours = PALETTES[palette]
    if isinstance(colour, int):
        result = QColor(colours.series[colour % len(colours.series)])
    else:
        result = QColor(getattr(colours, colour))
    result.setAlphaF(opacity)
    return result


def qt_application() -> QApplication:
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    return application


def projector_scale(screen: QSize) -> float:
    """Type that fills the same share of any screen: 1.4 at 1024 by 768."""
    return round(min(max(min(screen.width() / 730, screen.height() / 550), 1.15), 2.4), 1)


class Theme(QObject):
    """Painted widgets read it as they paint; Qt repaints them all when it changes."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.name = "dark"
        self.scale = 1.0
        self._applied: tuple[str, float] | None = None

    @property
    def colours(self) -> Colours:
        return PALETTES[self.name]

    def colour(self, colour: Colour, opacity: float = 1.0) -> QColor:
        """Shared, as painting asks for it so often: copy it before changing it."""
        return _colour(self.name, colour, opacity)

    def pen(self, colour: Colour, width: float = 1.0, opacity: float = 1.0) -> QPen:
        pen = QPen(self.colour(colour, opacity), width * self.scale)
        pen.setCapStyle(Qt.PenCapStyle.FlatCap)
        return pen

    def font(self, size: float = 1.0, *, bold: bool = False) -> QFont:
        """The application's font at `size` times the height of ordinary text."""
        font = QApplication.font()
        font.setPixelSize(self.px(_FONT_PIXELS * size))
        font.setBold(bold)
        return font

    def px(self, length: float) -> int:
        """A length in pixels that grows with the projector scale."""
        return round(length * self.scale)

    def apply(self, name: str | None = None, scale: float | None = None) -> None:
        """Restyle the running application."""
        self.name, self.scale = name or self.name, scale or self.scale
        if self._applied == (self.name, self.scale):
            return
        application = qt_application()
        if self._applied is None:
            application.setStyle("Fusion")
        self._applied = self.name, self.scale
        application.setStyleSheet("")  # replacing one sheet by another takes several times longer
        application.setPalette(self._palette())
        application.setStyleSheet(self._style_sheet())
        self.changed.emit()

    def _style_sheet(self) -> str:
        sizes = {"small": 0.85, "normal": 1.0, "large": 1.25, "huge": 1.7}
        sheet = Template((ASSETS / "theme.qss").read_text(encoding="utf-8")).substitute(
            asdict(self.colours),
            assets=ASSETS.as_posix(),
            name=self.name,
            arrow=f"{self.px(10)}px",
            arrow_room=f"{self.px(20)}px",
            **{name: f"{self.px(_FONT_PIXELS * size)}px" for name, size in sizes.items()},
        )
        # Padding grows half as fast as the type: a projector has little room to spare.
        growth = (1 + self.scale) / 2

        def grown(rule: re.Match[str]) -> str:
            return re.sub(r"\d+", lambda pixels: str(round(growth * int(pixels[0]))), rule[0])

        return re.sub(r"padding:[^;]+", grown, sheet)

    def _palette(self) -> QPalette:
        palette = QPalette(self.colour("raised"), self.colour("window"))
        role = QPalette.ColorRole
        inks = role.WindowText, role.Text, role.ButtonText, role.ToolTipText
        for roles, colour in (
            (inks, "text"),
            ((role.Base,), "plot"),
            ((role.AlternateBase, role.ToolTipBase), "window"),
            ((role.Highlight, role.Link), "accent"),
            ((role.HighlightedText,), "on_accent"),
            ((role.PlaceholderText,), "faint"),
        ):
            for each in roles:
                palette.setColor(each, self.colour(colour))
        for each in inks:
            palette.setColor(QPalette.ColorGroup.Disabled, each, self.colour("faint"))
        return palette


theme = Theme()
