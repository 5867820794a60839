"""What can be grabbed on the plot: where each handle is, and how it looks."""

from PySide6.QtCore import QLineF, QPointF, Qt
from PySide6.QtGui import QPainter, QPolygonF

from ...app.shape.parts import Part, PartEditor, parts_of
from ...app.shape.response import Response
from ..kit.theme import theme
from ..plotting.plot import Plot

# A part of the curve, or the key of the slope, the pivot or a limit of the band. "" is none.
Handle = Part | str

SLOPE_KEY = "slope_db_per_octave"
_BAND_LIMITS = ("low_hz", "high_hz")
_HANDLE_GRAB_PIXELS = 13
_LINE_GRAB_PIXELS = 5


class Handles:
    """The handles as they are at one moment."""

    def __init__(self, plot: Plot, editor: PartEditor, response: Response) -> None:
        self._plot, self._response, self._selected = plot, response, editor.selected
        settings, curve, area = editor.model.values, response.curve, plot.area
        frequencies_hz: dict[Handle, float] = {
            "low_hz": curve.band_hz[0],
            "high_hz": curve.band_hz[1],
            "pivot_hz": curve.pivot_hz,
        }
        for part in sorted(parts_of(settings), key=lambda part: part == self._selected):
            frequencies_hz[part] = part.row_in(settings).frequency_hz
        # On the curve, but kept inside the plot. Later ones lie on top.
        self.points = {
            handle: QPointF(
                min(max(plot.x_to_pixel(hz), area.left()), area.right()),
                min(max(plot.y_to_pixel(response.gain_db_at(hz)), area.top()), area.bottom()),
            )
            for handle, hz in frequencies_hz.items()
        }

    def at(self, pointer: QPointF) -> Handle:
        """What a press at `pointer` grabs. Most of the plot is the slope."""
        points = self.points
        # Of two in one place the upper wins. A limit of the band can also be taken by its line.
        nearest = min(reversed(points), key=lambda each: QLineF(points[each], pointer).length())
        if QLineF(points[nearest], pointer).length() <= theme.px(_HANDLE_GRAB_PIXELS):
            return nearest
        if not self._plot.area.contains(pointer):
            return ""
        limit = min(_BAND_LIMITS, key=lambda key: abs(points[key].x() - pointer.x()))
        is_near = abs(points[limit].x() - pointer.x()) <= theme.px(_LINE_GRAB_PIXELS)
        return limit if is_near else SLOPE_KEY

    def is_on_curve(self, pointer: QPointF) -> bool:
        plot, reach = self._plot, theme.px(_HANDLE_GRAB_PIXELS)
        xs = range(round(pointer.x()) - reach, round(pointer.x()) + reach + 1)
        points = (QPointF(x, plot.y_to_pixel(self._response.gain_db_at(plot.x_at(x)))) for x in xs)
        return any(QLineF(point, pointer).length() <= reach for point in points)

    def paint(self, painter: QPainter, active: Handle) -> None:
        area = self._plot.area
        for handle, point in self.points.items():
            is_active = handle in (active, self._selected)
            if handle in _BAND_LIMITS:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
                painter.setPen(theme.pen("accent", opacity=0.9 if is_active else 0.35))
                x = round(point.x())
                painter.drawLine(QLineF(x, area.top(), x, area.bottom()))
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if handle == self._selected and self._plot.hasFocus():
                painter.setPen(Qt.PenStyle.NoPen)
                painter.setBrush(theme.colour("accent", 0.35))
                painter.drawEllipse(point, theme.px(12), theme.px(12))
            _paint_handle(painter, handle, point, is_active)


def _paint_handle(painter: QPainter, handle: Handle, point: QPointF, is_active: bool) -> None:
    """A bend is a diamond, and any other part a ring round a dot."""
    painter.setPen(theme.pen("text" if handle == "pivot_hz" else "accent", 2))
    painter.setBrush(theme.colour("accent" if is_active else "plot"))
    radius = theme.px(5 if handle in _BAND_LIMITS else 7)
    if isinstance(handle, Part) and handle.field == "bends":
        across, up = QPointF(radius, 0), QPointF(0, radius)
        painter.drawPolygon(QPolygonF([point - across, point - up, point + across, point + up]))
        return
    painter.drawEllipse(point, radius, radius)
    if isinstance(handle, Part):
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(theme.colour("plot" if is_active else "accent"))
        painter.drawEllipse(point, radius / 3, radius / 3)


def cursor_for(handle: Handle) -> Qt.CursorShape:
    if isinstance(handle, Part):
        return Qt.CursorShape.SizeAllCursor
    shapes = {"": Qt.CursorShape.ArrowCursor, SLOPE_KEY: Qt.CursorShape.SizeVerCursor}
    return shapes.get(handle, Qt.CursorShape.SizeHorCursor)
