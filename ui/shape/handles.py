"""What can be grabbed on the plot: where each handle is, and how it looks."""

from functools import lru_cache
from typing import Literal

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QPainter, QPixmap, QPolygonF

from ...app.shape.parts import Part, PartEditor
from ...app.shape.response import Response
from ..kit.theme import theme
from ..plotting.plot import MARK_REACH, Plot

# A part of the curve, or the key of the slope, the pivot or a limit of the band. "" is none.
Handle = Part | str
Emphasis = Literal["plain", "hovered", "selected", "focused"]

SLOPE_KEY = "slope_db_per_octave"
BAND_LIMITS = ("low_hz", "high_hz")
# Of a part's handle with the ring that marks it as selected.
_BADGE_RADIUS = 14
_HANDLE_GRAB_PIXELS = 13
_LINE_GRAB_PIXELS = 5


def colour_of(number: int) -> int:
    """Any of the theme's series but the first, which is the whole curve's."""
    return 1 + (number - 1) % (len(theme.colours.series) - 1)


class Handles:
    """The handles as they are at one moment. None moves when another filter does."""

    def __init__(self, plot: Plot, editor: PartEditor, response: Response) -> None:
        self._plot, self._editor = plot, editor
        settings, curve, area = editor.model.values, response.curve, plot.area
        limits = zip(curve.band_hz, response.slope_db_at_limits, strict=True)
        places: dict[Handle, tuple[float, float]] = dict(zip(BAND_LIMITS, limits, strict=True))
        places["pivot_hz"] = curve.pivot_hz, 0.0
        for part in sorted(editor.numbers, key=lambda part: part == editor.selected):
            places[part] = part.place_in(settings)
        left, bottom, width, height = area.left(), area.bottom(), area.width(), area.height()
        inset = theme.px(_BADGE_RADIUS - MARK_REACH)
        # Kept inside the plot. Later ones lie on top.
        self.points = {
            handle: QPointF(
                left + min(max(width * plot.x_axis.fraction(hz), inset), width - inset),
                bottom - min(max(height * plot.y_axis.fraction(db), inset), height - inset),
            )
            for handle, (hz, db) in places.items()
        }

    def on(self, pointer: QPointF) -> Handle:
        """The handle under the pointer. Of two in one place the upper wins."""
        distances = {each: QLineF(at, pointer).length() for each, at in self.points.items()}
        nearest = min(reversed(distances), key=distances.__getitem__)
        return nearest if distances[nearest] <= theme.px(_HANDLE_GRAB_PIXELS) else ""

    def at(self, pointer: QPointF) -> Handle:
        """What a press grabs: a handle, a limit of the band by its line, or else the slope."""
        if (handle := self.on(pointer)) or not self._plot.area.contains(pointer):
            return handle
        limit = min(BAND_LIMITS, key=lambda key: abs(self.points[key].x() - pointer.x()))
        is_near = abs(self.points[limit].x() - pointer.x()) <= theme.px(_LINE_GRAB_PIXELS)
        return limit if is_near else SLOPE_KEY

    def paint(self, painter: QPainter, active: Handle) -> None:
        editor, radius, ratio = (
            self._editor,
            theme.px(_BADGE_RADIUS),
            self._plot.devicePixelRatioF(),
        )
        area = self._plot.area.toRect()
        for handle, point in self.points.items():
            x, y = round(point.x()), round(point.y())
            if isinstance(handle, Part):
                emphasis = "hovered" if handle == active else "plain"
                if handle == editor.selected:
                    emphasis = "focused" if self._plot.hasFocus() else "selected"
                picture = badge(editor, handle, emphasis, ratio)
            else:
                ink = "accent" if handle in BAND_LIMITS else "text"
                picture = _ring(ink, handle == active, ratio, (theme.name, theme.scale))
            if handle in BAND_LIMITS:
                colour = theme.colour("accent", 0.9 if handle == active else 0.3)
                painter.fillRect(x, area.top(), 1, area.height(), colour)
            painter.drawPixmap(x - radius, y - radius, picture)


def badge(editor: PartEditor, part: Part, emphasis: Emphasis, pixel_ratio: float) -> QPixmap:
    """A part's number on its colour. A bend is a diamond, and a part that is off is hollow."""
    look = editor.numbers[part], part.field == "bends", part.is_on(editor.model.values), emphasis
    return _badge(*look, pixel_ratio, (theme.name, theme.scale))


@lru_cache(maxsize=16)
def _ring(ink: str, is_active: bool, ratio: float, _theme: object) -> QPixmap:
    picture, box = _blank(ratio)
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(theme.pen(ink, 2))
        painter.setBrush(theme.colour("accent" if is_active else "plot"))
        painter.drawEllipse(box.center(), theme.px(5), theme.px(5))
    return picture


def _blank(ratio: float) -> tuple[QPixmap, QRectF]:
    """Handles are kept as pictures, which are several times quicker to draw than their shapes."""
    side = 2 * theme.px(_BADGE_RADIUS)
    picture = QPixmap(round(side * ratio), round(side * ratio))
    picture.setDevicePixelRatio(ratio)
    picture.fill(Qt.GlobalColor.transparent)
    return picture, QRectF(0, 0, side, side)


@lru_cache(maxsize=128)
def _badge(
    number: int, is_diamond: bool, is_on: bool, emphasis: Emphasis, ratio: float, _theme: object
) -> QPixmap:
    (picture, box), colour = _blank(ratio), colour_of(number)

    def outline(radius: float) -> None:
        centre, radius = box.center(), radius * theme.scale
        if is_diamond:
            across, up = QPointF(radius + 2, 0), QPointF(0, radius + 2)
            painter.drawPolygon(
                QPolygonF([centre - across, centre - up, centre + across, centre + up])
            )
        else:
            painter.drawEllipse(centre, radius, radius)

    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if emphasis != "plain":
            ink = "text" if emphasis == "focused" else colour
            painter.setPen(theme.pen(ink, 1.5, 0.5 if emphasis == "hovered" else 1))
            painter.setBrush(theme.colour("plot"))
            outline(11)
        painter.setPen(theme.pen("plot" if is_on else "faint", 1.2))
        painter.setBrush(theme.colour(colour if is_on else "plot"))
        outline(9)
        painter.setFont(theme.font(0.85 if number < 10 else 0.7, bold=True))
        painter.setPen(theme.colour("plot" if is_on else "muted"))
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, str(number))
    return picture


def cursor_for(handle: Handle) -> Qt.CursorShape:
    if isinstance(handle, Part):  # the four-way arrow would hide its number
        return Qt.CursorShape.PointingHandCursor
    if handle == SLOPE_KEY:
        return Qt.CursorShape.SizeVerCursor
    return Qt.CursorShape.SizeHorCursor if handle else Qt.CursorShape.ArrowCursor
