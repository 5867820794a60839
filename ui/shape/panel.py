"""Shape's controls: the slope under the plot, and the rest at its side."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QHBoxLayout

from ...app.model import Model
from ...app.playback.parameters import curve_of
from ...app.settings import Settings
from ...app.shape.view import SLOPE_SPANS, ViewModel
from ...app.values import format_number
from ...dsp import units
from ..kit.controls import Dropdown, Segmented, Toggle
from ..kit.meters import LevelMeter, LoudnessReadout, Readout
from ..kit.panels import Section, SidePanel, column, labelled, row
from ..kit.slider import ValueSlider
from ..kit.text import label

_COLOURS = {
    alpha * units.DB_PER_OCTAVE_PER_ALPHA: name
    for name, alpha in units.COLOUR_ALPHAS.items()
    if name != "red"
}
_MUSIC_MARKS = {-6.0: "−6", -3.0: "darker", 3.0: "brighter", 6.0: "+6"}
_FINE_MARKS = {-1.5: "darker", -1.0: "−1", -0.5: "−0.5", 0.5: "+0.5", 1.0: "+1", 1.5: "brighter"}
_WHOLE_ALPHAS = {
    alpha * units.DB_PER_OCTAVE_PER_ALPHA: format_number(6 * alpha, decimals=0, signed=True)
    for alpha in (-3, -2, 2, 3)
}


class SlopeControl(QFrame):
    def __init__(self, model: Model[Settings], view: ViewModel) -> None:
        super().__init__()
        self._view = view
        self._shown: object = None
        self.slider = ValueSlider(model, "slope_db_per_octave", large=True)
        self.alpha = Readout(
            "Alpha",
            "The slope as an exponent: the gain is proportional to frequency to the power alpha.",
            "α = −0.000",
            size=1.0,
        )
        self.span = Segmented(
            "Slope span",
            "How many dB/octave the slider reaches to each side.",
            {span: span for span in SLOPE_SPANS},
        )
        self.span.chosen.connect(view.choose_slope_span)
        heading, field = self.slider.heading, self.slider.field
        field.setAlignment(Qt.AlignmentFlag.AlignCenter)
        heading.removeWidget(self.slider.name)
        heading.removeWidget(self.slider.note)
        heading.insertWidget(0, row(self.slider.name, self.alpha, self.slider.note, None), 1)
        heading.addWidget(row(None, self.span), 1)
        self.setProperty("role", "bottom")
        layout = QHBoxLayout(self)
        layout.setContentsMargins(16, 6, 16, 4)
        layout.addWidget(self.slider)
        model.observe(self._follow)
        view.observe(lambda _: self._follow(model.values))

    def _follow(self, settings: Settings) -> None:
        self.alpha.show_text(
            f"α = {format_number(settings.alpha, decimals=3, signed=True)}", "text"
        )
        span, is_for_music = self._view.values.slope_span, self._view.is_for_music
        is_flat = (
            not (settings.slope_db_per_octave or settings.modulators) and curve_of(settings).is_flat
        )
        if (span, is_for_music, is_flat) != self._shown:
            self._shown = span, is_for_music, is_flat
            self._show_span(span, is_for_music, is_flat)

    def _show_span(self, span: str, is_for_music: bool, is_flat: bool) -> None:
        """A slope beyond the span stays as it is, with the handle at the end."""
        limit, marks = SLOPE_SPANS[span], _COLOURS
        if is_for_music or span == "±1.5":
            marks = _FINE_MARKS if span == "±1.5" else _MUSIC_MARKS
            marks = marks | {0.0: "flat" if is_flat else "0"}
        self.slider.track.marks = marks | _WHOLE_ALPHAS if span == "±18" else marks
        self.slider.set_span((-limit, limit), 0.0 if is_for_music else units.PINK_DB_PER_OCTAVE)
        self.span.show_choice(span)
        self.alpha.setVisible(not is_for_music)


class ShapePanel(SidePanel):
    def __init__(self, model: Model[Settings], view: ViewModel) -> None:
        def slider(key: str, *marks: float) -> ValueSlider:
            return ValueSlider(model, key, marks=dict.fromkeys(marks, ""))

        self.source = Segmented.bound(model, "source")
        self.input_meter = LevelMeter("Input", warns=False)
        self.input_loudness = LoudnessReadout("Input")
        self.auto_gain = Toggle.bound(model, "auto_gain")
        self._for_noise = column(
            slider("level_dbfs"), label("RMS; a full-scale sine is 0 dBFS", "hint"), spacing=0
        )
        self._for_audio = column(
            column(labelled("In", self.input_meter), self.input_loudness, spacing=2),
            slider("gain_db", 0.0),
            self.auto_gain,
        )
        self._envelope = column(
            slider("envelope_depth_db_per_octave", 0.0), slider("envelope_release_ms")
        )
        self._modulation = Section(
            "Modulation",
            slider("lfo_depth_db_per_octave"),
            slider("lfo_rate_hz"),
            self._envelope,
            folded=True,
        )
        super().__init__(
            Section(
                "Source",
                self.source,
                self._for_noise,
                self._for_audio,
                labelled("Apply to", Segmented.bound(model, "apply_to")),
            ),
            Section(
                "Band",
                row((slider("low_hz"), 1), (slider("high_hz"), 1), spacing=14),
                slider("pivot_hz", units.DEFAULT_PIVOT_HZ),
                labelled("Edges", Segmented.bound(model, "edges")),
            ),
            self._modulation,
            Section(
                "Display",
                labelled("Spectrum", Dropdown.bound(view, "spectrum")),
                labelled("dB", Segmented.bound(view, "range_db")),
                Toggle.bound(view, "phase"),
                folded=True,
            ),
        )
        model.observe(self._follow)

    def _follow(self, settings: Settings) -> None:
        noise = settings.source == "noise"
        self._for_noise.setVisible(noise)
        self._for_audio.setVisible(not noise)
        self._envelope.setEnabled(not noise)
        self._modulation.set_summary(" + ".join(settings.modulators))
