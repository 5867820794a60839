"""The Bode plot: the response, the ideal line and the band, with the spectra behind them."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QPointF, QSize, Qt
from PySide6.QtGui import QPainter

from ...app.settings import Settings
from ...app.shape.parts import Part, PartEditor, parts_of
from ...app.shape.response import HIGHEST_HZ, LOWEST_HZ, Response, part_line, simplify_line
from ...app.shape.spectrum import SmoothedSpectrum
from ...app.shape.view import View
from ...app.values import format_number
from ...dsp import ideal, units
from ..kit.theme import theme
from ..plotting.axes import Axis, frequency_axis, signed_number
from ..plotting.plot import Plot
from ..plotting.series import Series, Span
from .handles import colour_of

_MARGIN = 46
_SLOPE_HZ = np.geomspace(LOWEST_HZ, HIGHEST_HZ, 48)
_LINE_TOLERANCE_PIXELS = 0.05
_MIN_SPECTRUM_RANGE_DB = 72
# Nearer than this to 0 dB, a part's line is left out, or all of them would pile up there.
_LEAST_PART_PIXELS = 1.0
# The top of the spectrum's scale, with room for loud music, and its unit.
_SPECTRUM_SCALES = {
    "hertz": (-12, "Level per hertz (dB)"),
    "band": (0, "Level per band (dB)"),
    "music": (0, "Level (dB)"),
}


class MagnitudePlot(Plot):
    """Designs only when it paints, so that many changes within one frame cost one design."""

    def __init__(self, editor: PartEditor, response: Callable[..., Response]) -> None:
        super().__init__("Frequency response", frequency_axis(LOWEST_HZ, HIGHEST_HZ), Axis(-1, 1))
        self.left_margin = self.right_margin = _MARGIN
        self.input_spectrum: SmoothedSpectrum | None = None
        self.output_spectrum: SmoothedSpectrum | None = None
        self._editor, self._model, self._response = editor, editor.model, response
        self._view = View()
        self._spectra: dict[str, tuple[object, list[Series]]] = {}
        self._part_lines: dict[Part, tuple[object, Series]] = {}
        # Drawn under the curve, such as the output's correction.
        self.extra_series: Sequence[Series] = ()

    def show_view(self, view: View) -> None:
        self._view = view
        range_db = int(view.range_db)
        self.right_axis = None
        if view.spectrum != "off":
            top, unit = _SPECTRUM_SCALES[view.spectrum]
            bottom = top - max(_MIN_SPECTRUM_RANGE_DB, 2 * range_db)
            self.right_axis = Axis(bottom, top, unit, ticks=_sixths(bottom, top))
        self.show_x_labels = not view.phase
        ticks = _sixths(-range_db, range_db)
        self.set_axes(y_axis=Axis(-range_db, range_db, "dB", ticks=ticks, format=signed_number))

    def readout(self, x: float, y: float) -> str:
        return _reading(self._response(live=True), x)

    def compose(self) -> None:
        settings, asked, live = self._model.values, self._response(), self._response(live=True)
        pixel_db = (self.y_axis.high - self.y_axis.low) / self.area.height()
        points = simplify_line(live.hz, live.gain_db, _LINE_TOLERANCE_PIXELS * pixel_db)
        series = []
        if self.input_spectrum and settings.source != "noise":
            series += self._spectrum_series(self.input_spectrum, "Input", "faint", filled=False)
        if self.output_spectrum:
            series += self._spectrum_series(self.output_spectrum, "Output", "muted", filled=True)
        parts, selected = self._editor.numbers, self._editor.selected
        if not (series or parts):  # over those, this fill would only muddy them
            series.append(Series(*points, style="fill", opacity=0.1, baseline=0))
        series += self.extra_series
        if parts:
            slope_db = ideal.slope_db(live.curve, _SLOPE_HZ)
            series.append(Series(_SLOPE_HZ, slope_db, "muted", "dash", "Slope", width=1))
        else:
            ends_hz = np.array([LOWEST_HZ, HIGHEST_HZ])
            line_db = live.curve.slope_db_per_octave * np.log2(ends_hz / live.curve.pivot_hz)
            series.append(Series(ends_hz, line_db, "muted", "dash", "Slope", width=1))
        self.backdrop = [
            self._part_line(part, asked.sample_rate_hz, pixel_db)
            for part in sorted(parts)
            if part != selected and part.is_on(settings)
        ]
        if selected:
            line = self._part_line(selected, asked.sample_rate_hz, pixel_db)
            if selected.is_on(settings):
                series.append(replace(line, style="fill", opacity=0.2, baseline=0))
            series.append(
                replace(line, style="line" if selected.is_on(settings) else "dash", opacity=0.9)
            )
        if live is not asked:
            series.append(Series(asked.hz, asked.gain_db, label="As set", width=1, opacity=0.6))
        name = "Bypassed" if settings.bypass else "Curve"
        series.append(Series(*points, label=name, width=2.5, smooth=True))
        self.series = series
        self.spans = _outside_band(asked)

    def paint_over(self, painter: QPainter) -> None:
        if (half := self._model.values.apply_to) != "both":
            corner = QPointF(
                self.x_to_pixel(units.DEFAULT_BAND_HZ[0]), self.area.top() + theme.px(42)
            )
            self.paint_tag(painter, f"{half.title()} only", corner, "on_accent", plate="accent")

    def _part_line(self, part: Part, rate_hz: float, pixel_db: float) -> Series:
        """The same object for as long as it looks the same, so that it is not drawn again."""
        settings, number = self._model.values, self._editor.numbers[part]
        top = (settings.high_hz, settings.edges) if part.field == "bends" else None
        state = part.row_in(settings), number, top, rate_hz, pixel_db
        if part not in self._part_lines or self._part_lines[part][0] != state:
            hz, gain_db = part_line(part.curve_in(settings), rate_hz)
            shown = np.flatnonzero(np.abs(gain_db) > _LEAST_PART_PIXELS * pixel_db)
            ends = slice(max(shown[0] - 1, 0), shown[-1] + 2) if len(shown) else slice(0)
            line = simplify_line(hz[ends], gain_db[ends], _LINE_TOLERANCE_PIXELS * pixel_db)
            self._part_lines[part] = state, Series(*line, colour_of(number), width=1, opacity=0.7)
        return self._part_lines[part][1]

    def _spectrum_series(
        self, spectrum: SmoothedSpectrum, name: str, colour: str | int, *, filled: bool
    ) -> list[Series]:
        if self.right_axis is None:
            return []
        # A dragged curve is painted more often than a spectrum changes.
        state = spectrum, spectrum.windows, self._view
        if name not in self._spectra or self._spectra[name][0] != state:
            levels_dbfs = spectrum.levels_dbfs(self._view.spectrum)
            y = self.y_axis.value(np.maximum(self.right_axis.fraction(levels_dbfs), -0.01))
            line = Series(spectrum.hz, y, colour, label="" if filled else name, width=0)
            fill = Series(spectrum.hz, y, colour, "fill", name, opacity=0.16)
            self._spectra[name] = state, [fill, line] if filled else [line]
        return self._spectra[name][1]


class PhasePlot(Plot):
    def __init__(self, response: Callable[..., Response]) -> None:
        super().__init__("Phase response", frequency_axis(LOWEST_HZ, HIGHEST_HZ), Axis(-1, 1))
        self.left_margin = self.right_margin = _MARGIN
        self._response = response

    def minimumSizeHint(self) -> QSize:
        return QSize(200, theme.px(104))

    def show_view(self, view: View, settings: Settings) -> None:
        limit = 540 if settings.edges == "cut" else 270 if view.wide else 90
        if parts_of(settings):  # each order of a pass turns the phase by 90 degrees
            passes = *settings.switched_on("high_pass"), *settings.switched_on("low_pass")
            orders = (each.order for each in passes)
            limit = max(limit, 180, 90 * (1 + max(orders, default=0)))
        ticks = -limit, 0, limit
        if ticks != self.y_axis.ticks:
            self.set_axes(
                y_axis=Axis(-1.2 * limit, 1.2 * limit, "Phase", ticks=ticks, format=_degrees)
            )
        self.update_area()
        self.setVisible(view.phase)

    def readout(self, x: float, y: float) -> str:
        return _reading(self._response(live=True), x)

    def compose(self) -> None:
        live = self._response(live=True)
        tolerance = (
            _LINE_TOLERANCE_PIXELS * (self.y_axis.high - self.y_axis.low) / self.area.height()
        )
        self.series = [
            Series(*simplify_line(live.hz, live.phase_degrees, tolerance), width=1.6, smooth=True)
        ]
        if not (live.curve.bends or live.curve.sections):
            ideal_degrees = [90 * live.curve.alpha] * 2
            self.series.insert(
                0, Series([LOWEST_HZ, HIGHEST_HZ], ideal_degrees, "muted", "dash", width=1)
            )
        self.spans = _outside_band(live)

    def paint_over(self, painter: QPainter) -> None:
        if self.pointer is not None and self.area.contains(self.pointer):
            paint_cursor(painter, self, self._response(live=True).phase_degrees_at)


def paint_cursor(painter: QPainter, plot: Plot, value_at: Callable[[float], float]) -> None:
    """A dot on the curve, at the frequency that the read-out is about."""
    assert plot.pointer is not None
    dot = QPointF(plot.pointer.x(), plot.y_to_pixel(value_at(plot.x_at(plot.pointer.x()))))
    if plot.area.contains(dot):
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(theme.colour("text"))
        painter.drawEllipse(dot, theme.px(3), theme.px(3))


def _outside_band(response: Response) -> list[Span]:
    low_hz, high_hz = response.curve.band_hz
    return [Span(*ends, "faint", 0.13) for ends in ((LOWEST_HZ, low_hz), (high_hz, HIGHEST_HZ))]


def _reading(response: Response, hz: float) -> str:
    if hz > response.hz[-1]:
        return f"{format_number(hz, 'Hz')}: above half the sample rate"
    gain = format_number(response.gain_db_at(hz), "dB", signed=True)
    return f"{format_number(hz, 'Hz')}   {gain}   {_degrees(response.phase_degrees_at(hz))}"


def _degrees(value: float) -> str:
    return f"{signed_number(round(value))}°"


def _sixths(low: float, high: float) -> tuple[float, ...]:
    """Both scales are cut alike, so that they share their grid lines."""
    return tuple(low + (high - low) * step / 6 for step in range(7))
