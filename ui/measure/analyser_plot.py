"""The analyser's plot, on which the limits of the fit and a drawn target can be dragged."""

import math

import numpy as np
from PySide6.QtCore import QLineF, QPointF, Qt
from PySide6.QtGui import QMouseEvent, QPainter

from ...app.measure.measurement import Points, provenance
from ...app.measure.session import MeasureSession
from ...app.measure.settings import MAX_TARGET_POINTS, MeasureSettings
from ...app.values import format_number
from ...dsp import units
from ...dsp.analysis.slope import SlopeFit
from ..kit.theme import theme
from ..plotting.axes import Axis, frequency_axis
from ..plotting.series import Series, Span
from ..plotting.zoom import ZoomPlot
from .analyser_series import target_baseline, target_series, trace_series
from .guided_series import PlotContent, guided_scale

_GRAB_PIXELS = 8
_IDLE_TOP_DBFS = -20.0
_GUIDED_SPAN_DB = 40.0
# A dragged point of the target stops this far from its neighbours.
_MIN_POINT_RATIO = 1.05
_MAX_POINT_DB = 60.0

# The name of a limit of the fit, or the index of a point of the drawn target.
_Handle = str | int


class AnalyserPlot(ZoomPlot):
    def __init__(self, session: MeasureSession) -> None:
        # A little wider than the band, so that the outer bars are whole.
        super().__init__("Analyser", frequency_axis(17.5, 22600), Axis(-80, -20, "dBFS"))
        self._session = session
        self._dragged: _Handle | None = None
        self._active_levels: Points | None = None
        self._target_baseline: Points | None = None
        self._content = PlotContent("", [], None)

    def show_reading(self, fit: SlopeFit | None) -> None:
        session, scale = self._session, self._session.scale
        self._active_levels = session.active_trace and scale.curve(session.active_trace)
        # A correction's legend needs the room of the hint on what reads flat.
        title = scale.description.partition(":")[0] if session.correction else scale.description
        title = title[0].upper() + title[1:]
        self._show(PlotContent(title, trace_series(session, fit), target_baseline(session)))

    def show_guided(self, content: PlotContent) -> None:
        self._active_levels = None
        self._show(content)

    def _show(self, content: PlotContent) -> None:
        self._content, self.title, series = content, content.title, list(content.series)
        if not isinstance(self._dragged, int):  # or the target would slide from under the pointer
            self._target_baseline = content.baseline
            self._keep_in_view(series)
        if self._target_baseline:
            series.append(target_series(self._session.target, self._target_baseline))
            series.append(Series(*self._target_points(), "text", "dot", width=6))
        low_hz, high_hz = self._session.settings.fit_hz
        outside = Span(1, low_hz, "muted", 0.07), Span(high_hz, 1e6, "muted", 0.07)
        self.set_series(series, outside if self._has_fit_limits else ())

    @property
    def _is_guided(self) -> bool:
        return self._session.settings.mode == "guided"

    @property
    def _has_fit_limits(self) -> bool:
        return not self._is_guided or self._session.settings.correct_within_fit

    def readout(self, x: float, y: float) -> str:
        settings = self._session.settings
        if isinstance(self._dragged, str):
            return f"Fit limit {format_number(getattr(settings, self._dragged), 'Hz')}"
        if self._dragged is not None:
            point_hz, point_db = settings.target_points[self._dragged]
            return f"{format_number(point_hz, 'Hz')}   {format_number(point_db, 'dB', signed=True)}"
        if self._active_levels is None or not len(self._active_levels[0]):
            return super().readout(x, y)
        hz, levels_db = self._active_levels
        band = np.argmin(np.abs(np.log(hz / x)))
        level = format_number(levels_db[band], self.y_axis.unit)
        return f"{format_number(hz[band], 'Hz')}   {level}"

    def paint_over(self, painter: QPainter) -> None:
        if not self._has_fit_limits:
            return
        area, gap = self.area, theme.px(6)
        painter.save()
        painter.setClipRect(area)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        low, high = (round(self.x_to_pixel(hz)) for hz in self._session.settings.fit_hz)
        painter.setPen(theme.pen("faint"))
        for x in low, high:
            painter.drawLine(QPointF(x, area.top()), QPointF(x, area.bottom()))
            grip = area.center().y() + 0.3 * area.height()
            painter.fillRect(x - 2, round(grip), 5, theme.px(26), theme.colour("muted"))
        painter.setFont(theme.font(0.85))
        painter.setPen(theme.colour("muted"))
        painter.drawText(
            QPointF(low + gap, area.bottom() - gap), "Corrected" if self._is_guided else "Slope fit"
        )
        painter.restore()

    def draw(self, painter: QPainter) -> None:
        """A saved picture also says how the active trace was measured."""
        super().draw(painter)
        if not self._is_guided and (trace := self._session.active_trace):
            self.paint_tag(painter, "; ".join(provenance(trace)), self.area.bottomRight(), "muted")

    def mousePressEvent(self, event: QMouseEvent, /) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._dragged = self._handle_at(event.position())
        if self._dragged is None:
            super().mousePressEvent(event)
        else:
            self._session.model.begin_gesture()

    def mouseMoveEvent(self, event: QMouseEvent, /) -> None:
        handle, point = self._dragged, event.position()
        if isinstance(handle, str):
            self._session.model.set(**{handle: self._frequency_at(point, *units.DEFAULT_BAND_HZ)})
        elif handle is not None:
            self._move_target_point(handle, point)
        shapes = Qt.CursorShape
        cursors = {str: shapes.SizeHorCursor, int: shapes.SizeAllCursor}
        near = self._handle_at(point) if handle is None else handle
        self.setCursor(shapes.ArrowCursor if near is None else cursors[type(near)])
        super().mouseMoveEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent, /) -> None:
        super().mouseReleaseEvent(event)
        if self._dragged is not None:
            self._dragged = None
            self._session.model.end_gesture()
            self._show(self._content)

    def mouseDoubleClickEvent(self, event: QMouseEvent, /) -> None:
        """Resets a limit of the fit, removes a point of a drawn target, or adds one on its line."""
        model, handle = self._session.model, self._handle_at(event.position())
        points = model.values.target_points
        if isinstance(handle, int):
            if len(points) > 2:
                model.set(target_points=points[:handle] + points[handle + 1 :])
        elif len(points) < MAX_TARGET_POINTS and self._is_on_drawn_target(event.position()):
            hz = self._frequency_at(event.position(), *units.DEFAULT_BAND_HZ)
            level_db = round(float(self._session.target.at(np.array(hz))), 1)
            model.set(target_points=[*points, (hz, level_db)])
        elif handle:
            model.set(**{handle: getattr(MeasureSettings(), handle)})
        else:
            super().mouseDoubleClickEvent(event)

    def _handle_at(self, point: QPointF) -> _Handle | None:
        reach, settings = theme.px(_GRAB_PIXELS), self._session.settings
        for index, (hz, level_db) in enumerate(zip(*self._target_points(), strict=True)):
            centre = QPointF(self.x_to_pixel(hz), self.y_to_pixel(level_db))
            if QLineF(centre, point).length() <= reach:
                return index
        distance, key = min(
            (abs(self.x_to_pixel(getattr(settings, key)) - point.x()), key)
            for key in ("fit_low_hz", "fit_high_hz")
        )
        return key if distance <= reach and self._has_fit_limits else None

    def _target_points(self) -> Points:
        """Where the points of a drawn target are, in the plot's units."""
        if self._session.settings.target != "drawn" or self._target_baseline is None:
            return np.zeros(0), np.zeros(0)
        target = self._session.target
        return target.frequencies_hz, target.levels_db + self._baseline_db(target.frequencies_hz)

    def _is_on_drawn_target(self, point: QPointF) -> bool:
        if not len(self._target_points()[0]):
            return False
        hz = np.array(self.x_at(point.x()))
        line_y = self.y_to_pixel(self._baseline_db(hz) + self._session.target.at(hz))
        return abs(line_y - point.y()) <= theme.px(_GRAB_PIXELS)

    def _move_target_point(self, index: int, to: QPointF) -> None:
        points: list[tuple[float, float]] = list(self._session.settings.target_points)
        low_hz, high_hz = units.DEFAULT_BAND_HZ
        low_hz = points[index - 1][0] * _MIN_POINT_RATIO if index else low_hz
        high_hz = points[index + 1][0] / _MIN_POINT_RATIO if index + 1 < len(points) else high_hz
        hz = self._frequency_at(to, low_hz, high_hz) if low_hz < high_hz else points[index][0]
        level_db = self.y_at(to.y()) - self._baseline_db(np.array(hz))
        points[index] = hz, round(float(np.clip(level_db, -_MAX_POINT_DB, _MAX_POINT_DB)), 1)
        self._session.model.set(target_points=points)

    def _baseline_db(self, hz: np.ndarray) -> np.ndarray:
        assert self._target_baseline is not None
        bands_hz, levels_db = self._target_baseline
        return np.interp(np.log(hz), np.log(bands_hz), levels_db)

    def _frequency_at(self, point: QPointF, low_hz: float, high_hz: float) -> float:
        return float(f"{min(max(self.x_at(point.x()), low_hz), high_hz):.3g}")

    def _keep_in_view(self, series: list[Series]) -> None:
        """The axis moves only when the highest band is about to leave it, or lies far down."""
        scale, span_db = self._session.scale, float(self._session.settings.plot_range)
        if self._is_guided:
            scale, span_db = guided_scale(self._session), _GUIDED_SPAN_DB
        top_db, lines = self.full_y_axis.high, [s.y for s in series if s.style == "line"]
        if lines:
            highest_db = float(np.nanmax(np.concatenate([*lines, [-150.0]])))
            if not 0.03 * span_db < top_db - highest_db < 0.5 * span_db:
                top_db = 5.0 * math.ceil((highest_db + 0.15 * span_db) / 5)
        elif scale.unit != self.y_axis.unit:
            top_db = _IDLE_TOP_DBFS + 10 * round((scale.spl_offset_db or 0) / 10)
        self.set_axes(y_axis=Axis(top_db - span_db, top_db, scale.unit))
