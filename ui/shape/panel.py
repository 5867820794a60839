"""Shape's controls: the slope under the plot, and the rest at its side."""

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QFrame, QHBoxLayout

from ...app.model import Model
from ...app.settings import NARROW_SLOPE_DB_PER_OCTAVE, Settings
from ...app.shape.parts import PartEditor
from ...app.shape.view import View, ViewModel
from ...app.values import format_number
from ...dsp import units
from ..kit.controls import Button, Dropdown, Segmented, Toggle
from ..kit.meters import LevelMeter, LoudnessReadout, Readout
from ..kit.panels import Section, SidePanel, choice_table, column, labelled, row
from ..kit.slider import ValueSlider
from ..kit.text import label
from .parts_section import PartsSection

_LAYOUT_MS = 30
_COLOURS = {
    alpha * units.DB_PER_OCTAVE_PER_ALPHA: name
    for name, alpha in units.COLOUR_ALPHAS.items()
    if name != "red"
}
_MUSIC_MARKS = {-6.0: "−6", -3.0: "darker", 0.0: "flat", 3.0: "brighter", 6.0: "+6"}
_WHOLE_ALPHAS = {
    alpha * units.DB_PER_OCTAVE_PER_ALPHA: format_number(6 * alpha, decimals=0, signed=True)
    for alpha in (-3, -2, 2, 3)
}


class SlopeControl(QFrame):
    def __init__(self, model: Model[Settings], view: ViewModel) -> None:
        super().__init__()
        self._view = view
        self.slider = ValueSlider(model, "slope_db_per_octave", large=True)
        self.alpha = Readout(
            "Alpha",
            "The slope as an exponent: the gain is proportional to frequency to the power alpha.",
            "α = −0.000",
            size=1.0,
        )
        self.widen = Button.bound(view, "wide", role="flat")
        self.widen.clicked.connect(lambda: view.match_range_to_slider())
        heading, field = self.slider.heading, self.slider.field
        field.setAlignment(Qt.AlignmentFlag.AlignCenter)
        heading.removeWidget(self.slider.name)
        heading.removeWidget(self.slider.note)
        heading.insertWidget(0, row(self.slider.name, self.alpha, self.slider.note, None), 1)
        heading.addWidget(row(None, self.widen), 1)
        self.setProperty("role", "bottom")
        layout = QHBoxLayout(self)
        layout.setContentsMargins(16, 6, 16, 4)
        layout.addWidget(self.slider)
        model.observe(self._follow_settings)
        view.observe(self._follow_view)

    def _follow_settings(self, settings: Settings) -> None:
        self.alpha.show_text(
            f"α = {format_number(settings.alpha, decimals=3, signed=True)}", "text"
        )

    def _follow_view(self, view: View) -> None:
        """A slope beyond the narrow span stays as it is, with the handle at the end."""
        limit = units.MAX_SLOPE_DB_PER_OCTAVE if view.wide else NARROW_SLOPE_DB_PER_OCTAVE
        is_for_music = self._view.is_for_music
        marks = _MUSIC_MARKS if is_for_music else _COLOURS
        self.slider.track.marks = marks | _WHOLE_ALPHAS if view.wide else marks
        self.slider.set_span((-limit, limit), 0.0 if is_for_music else units.PINK_DB_PER_OCTAVE)
        self.alpha.setVisible(not is_for_music)


class ShapePanel(SidePanel):
    def __init__(self, editor: PartEditor, view: ViewModel) -> None:
        model = editor.model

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
            labelled("In", column(self.input_meter, self.input_loudness, spacing=3)),
            slider("gain_db", 0.0),
            self.auto_gain,
        )
        self.parts = PartsSection(editor)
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
            Section("Source", self.source, self._for_noise, self._for_audio),
            Section(
                "Band",
                slider("low_hz"),
                slider("high_hz"),
                slider("pivot_hz", units.DEFAULT_PIVOT_HZ),
                choice_table(
                    {
                        "Edges": Segmented.bound(model, "edges"),
                        "Apply to": Segmented.bound(model, "apply_to"),
                    }
                ),
            ),
            self.parts,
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
        editor.observe(lambda: editor.selected and self._show_selected_part())

    def _show_selected_part(self) -> None:
        self.parts.set_folded(False)
        # Not from under the pointer, and only once the unfolded section has its size.
        if not self.underMouse():
            QTimer.singleShot(_LAYOUT_MS, self, lambda: self.ensureWidgetVisible(self.parts, 0, 0))

    def _follow(self, settings: Settings) -> None:
        noise = settings.source == "noise"
        self._for_noise.setVisible(noise)
        self._for_audio.setVisible(not noise)
        self._envelope.setEnabled(not noise)
        self._modulation.set_summary(" + ".join(settings.modulators))
