"""The room's impulse response, the plots that come from it, and their controls."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from PySide6.QtWidgets import QFrame, QVBoxLayout

from ...app.measure.room_analysis import RoomAnalysis
from ...app.measure.session import MeasureSession
from ...app.values import format_number
from ..kit.controls import Button, Dropdown
from ..kit.panels import Section, choice_table
from ..kit.text import describe, label
from ..kit.workspace import Context
from ..plotting.axes import Axis, frequency_axis, signed_number
from ..plotting.series import Series
from ..plotting.zoom import ZoomPlot

Array = NDArray[np.float64]

_OCTAVES = replace(frequency_axis(44, 11300), ticks=(63, 125, 250, 500, 1e3, 2e3, 4e3, 8e3))
# For each view: its title, and its axes until there is something to show.
_VIEWS = {
    "impulse": ("Impulse response, its first 100 ms", Axis(-5, 100, "ms"), Axis(-100, 100, "%")),
    "envelope": ("Impulse response, below its peak", Axis(-10, 1000, "ms"), Axis(-100, 5, "dB")),
    "magnitude": ("Magnitude of the speaker and the room", frequency_axis(), Axis(-50, 10, "dB")),
    "phase": (
        "Phase, without the delay",
        frequency_axis(),
        Axis(-190, 190, "°", ticks=(-180, -90, 0, 90, 180)),
    ),
    "coherence": ("Coherence: 1 is clear of all noise", frequency_axis(), Axis(0, 1.05)),
    "reverberation": ("Reverberation time by octave", _OCTAVES, Axis(0, 1, "s")),
    "clarity": (
        "C50: the first 50 ms over the rest, by octave",
        _OCTAVES,
        Axis(-10, 20, "dB", format=signed_number),
    ),
}
# Each figure's name, its field in `OctaveDecay`, and its colour.
_DECAY_FIGURES = {
    "reverberation": (
        ("EDT", "edt_seconds", 1),
        ("T20", "t20_seconds", 0),
        ("T30", "t30_seconds", 2),
    ),
    "clarity": (("C50", "c50_db", 0),),
}


class RoomPlot(ZoomPlot):
    def __init__(self) -> None:
        super().__init__("Room", *_VIEWS["impulse"][1:], most_zoom=300)
        self._view = ""
        self._analysis: RoomAnalysis | None = None
        self._composed_for: object = None

    def show_analysis(self, view: str, analysis: RoomAnalysis | None) -> None:
        if view == self._view and analysis is self._analysis:
            return
        self.title, x_axis, y_axis = _VIEWS[view]
        series = []
        if analysis and view == "envelope":
            x_axis = replace(x_axis, high=float(_times_ms(analysis)[-1]))
        elif analysis and view != "impulse":
            series = _frequency_series(view, analysis)
            y_axis = _fitted(y_axis, view, series)
        self.set_axes(x_axis, y_axis)
        if view != self._view:
            self.show_all()
        self._view, self._analysis, self._composed_for = view, analysis, None
        self.set_series(series)

    def compose(self) -> None:
        """An impulse response has far more samples than the plot has pixels."""
        analysis, wanted = self._analysis, (self.x_axis, self.width())
        if analysis and self._view in ("impulse", "envelope") and wanted != self._composed_for:
            self._composed_for = wanted
            times_ms, samples = (
                _times_ms(analysis),
                analysis.impulse / np.abs(analysis.impulse).max(),
            )
            first, last = np.searchsorted(times_ms, [self.x_axis.low, self.x_axis.high])
            shown = slice(max(first - 1, 0), last + 1)
            times_ms, low, high = _extremes(times_ms[shown], samples[shown], self.width())
            if self._view == "envelope":
                peaks_db = 20 * np.log10(np.maximum(np.maximum(high, -low), 1e-10))
                self.series = [Series(times_ms, peaks_db, width=0)]
            else:
                zigzag = 100 * np.column_stack([low, high]).ravel()
                self.series = [Series(np.repeat(times_ms, 2), zigzag, width=0)]

    def readout(self, x: float, y: float) -> str:
        if not (self._analysis and self._analysis.reverberation and self._view in _DECAY_FIGURES):
            return super().readout(x, y)
        octave = min(self._analysis.reverberation, key=lambda o: abs(np.log(o.centre_hz / x)))
        words = [format_number(octave.centre_hz, "Hz")]
        unit, decimals = self.y_axis.unit, 2 if self._view == "reverberation" else 1
        for name, field, _ in _DECAY_FIGURES[self._view]:
            value = getattr(octave, field)
            words.append(
                f"{name} {'unsure' if value is None else format_number(value, unit, decimals)}"
            )
        return "   ".join(words)


class RoomView(QFrame):
    """The plot, and under it the reason for any value that is withheld."""

    def __init__(self) -> None:
        super().__init__()
        self.plot, self.notes = RoomPlot(), label(role="warning", wrap=True)
        self.notes.setContentsMargins(14, 4, 14, 6)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.plot, 1)
        layout.addWidget(self.notes)

    def show_analysis(self, view: str, analysis: RoomAnalysis | None) -> None:
        self.plot.show_analysis(view, analysis)
        notices = analysis.notices if analysis and view in _DECAY_FIGURES else ()
        self.notes.setText("\n".join(notices))
        self.notes.setVisible(bool(notices))


class RoomSection(Section):
    def __init__(
        self, session: MeasureSession, context: Context, save: Callable[[], object]
    ) -> None:
        super().__init__("Room", folded=True)
        self._session, self._context = session, context
        self.measure = Button(
            "Measure the room",
            "Play periodic noise from one speaker, for the impulse response and reverberation.",
            self._measure,
        )
        self._save = Button("Save the impulse response…", "Save it as a WAV file.", save)
        self.drift = label(role="hint")
        describe(
            self.drift, "Clock drift", "How fast the microphone's clock runs. It is allowed for."
        )
        choices = {
            "Plot": Dropdown.bound(session.model, "view"),
            "Period": Dropdown.bound(session.model, "period"),
        }
        self.add(self.measure, choice_table(choices), self._save, self.drift)

    def refresh(self) -> None:
        analysis, view = self._session.room_analysis, self._session.settings.view
        self._save.setEnabled(analysis is not None)
        self.set_summary("" if view == "spectrum" else "on the plot")
        drift_ppm = analysis and analysis.clock_drift_ppm
        self.drift.setVisible(drift_ppm is not None)
        self.drift.setText(f"Clock drift: {format_number(drift_ppm or 0, 'ppm', signed=True)}")

    def _measure(self) -> None:
        self._session.prepare_room_analysis()
        self._context.play()
        if self._context.playing:
            self._session.listen()


def _frequency_series(view: str, analysis: RoomAnalysis) -> list[Series]:
    hz = analysis.frequencies_hz
    if view == "magnitude":
        return [
            Series(hz, analysis.response.at(hz), "muted", label="In detail", width=0),
            Series(hz, analysis.response.smoothed_db(hz), label="1/6 octave", smooth=True),
        ]
    if view == "phase":
        # A gap at each wrap, where a line would only cross the plot.
        wraps = np.flatnonzero(np.abs(np.diff(analysis.phase_degrees)) > 180) + 1
        degrees = np.insert(analysis.phase_degrees, wraps, np.nan)
        return [Series(np.insert(hz, wraps, hz[wraps]), degrees, width=0)]
    if view == "coherence":
        return [] if analysis.coherence is None else [Series(hz, analysis.coherence, width=1.5)]
    series, centres_hz = [], [octave.centre_hz for octave in analysis.reverberation]
    for name, field, colour in _DECAY_FIGURES[view]:
        values = np.array([getattr(octave, field) for octave in analysis.reverberation], float)
        series += [
            Series(centres_hz, values, colour, label=name),
            Series(centres_hz, values, colour, "dot"),
        ]
    return series


def _fitted(axis: Axis, view: str, series: list[Series]) -> Axis:
    """With round ends, so that it holds still from one analysis to the next."""
    values = np.concatenate([[], *(np.asarray(each.y) for each in series)])
    values = values[np.isfinite(values)]
    if not len(values) or view in ("phase", "coherence"):
        return axis
    if view == "reverberation":
        return replace(axis, high=float(np.ceil(2.2 * values.max()) / 2))
    high = float(10 * np.ceil(values.max() / 10 + 0.1))
    low = high - 60 if view == "magnitude" else min(float(10 * np.floor(values.min() / 10)), 0)
    return replace(axis, low=low, high=high)


def _times_ms(analysis: RoomAnalysis) -> Array:
    """From the peak."""
    frames = np.arange(len(analysis.impulse)) - np.argmax(np.abs(analysis.impulse))
    return 1000 * frames / analysis.sample_rate_hz


def _extremes(x: Array, y: Array, columns: int) -> tuple[Array, Array, Array]:
    """The start of each of about `columns` stretches, and the least and the most of `y` in it."""
    starts = np.arange(0, len(x), max(len(x) // columns, 1))
    return x[starts], np.minimum.reduceat(y, starts), np.maximum.reduceat(y, starts)
