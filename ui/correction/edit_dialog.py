"""Editing an output's correction, one speaker at a time, while it is heard."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from PySide6.QtWidgets import QWidget

from ...app.correction.correction import ALL, ChannelCorrection, Correction
from ...app.errors import one_line
from ...app.live.engine import Engine
from ...app.model import Model
from ...app.parameters import Number, Switch, declare
from ...app.playback.parameters import curve_of
from ...app.settings import GAIN, Settings
from ...app.shape.parts import PartEditor
from ...app.shape.response import Response, response_of
from ...app.shape.view import MUSIC_VIEW
from ...app.speakers import Speaker
from ...app.stored.presets import preset_of_curve
from ...dsp import units
from ..kit.controls import Dropdown, Toggle
from ..kit.dialog import Dialog
from ..kit.panels import labelled, row
from ..kit.slider import ValueSlider
from ..kit.text import ElidedLabel
from ..kit.theme import theme
from ..kit.workspace import command
from ..shape.curve_plot import CurvePlot


@dataclass(frozen=True)
class SpeakerSettings(Settings):
    """One speaker's correction, in the form that Shape's controls edit."""

    gain_db: float = declare(
        replace(GAIN, help="This speaker's level. Headroom for any boost is added by itself.")
    )
    delay_ms: float = declare(
        Number(
            label="Delay",
            help="Holds this speaker back. One that is 34 cm nearer than the others needs 1 ms.",
            default=0.0,
            limits=(0.0, units.MAX_CORRECTION_DELAY_MS),
            span=(0.0, 20.0),
            unit="ms",
            step=0.1,
            decimals=2,
        )
    )
    inverted: bool = declare(
        Switch(label="Invert", help="Reverse this speaker's polarity.", default=False)
    )


class EditDialog(Dialog):
    """It stays with the output that it was opened for, also if the sound moves to another."""

    def __init__(self, parent: QWidget, engine: Engine, toggle_play: Callable[[], object]) -> None:
        super().__init__(parent, "Edit the correction", width=860)
        self._active, self._output = engine.correction, engine.correction.require_output()
        self._rate_hz, self._channel_map = engine.sample_rate_hz, engine.channel_map
        self.correction = replace(self._active.current or Correction("Your own"), enabled=True)
        self._entry: Speaker | None = ALL
        self.model: Model[Settings] = Model(_settings_of(self.correction.of_speaker(ALL)))

        entries = self.correction.entries_on(self._channel_map)
        options = {
            entry or speaker: speaker.label.capitalize() for speaker, entry in entries.items()
        }
        if ALL in entries.values():
            options = {ALL: "The rest" if any(entries.values()) else "All"} | options
        self.speaker = Dropdown(
            "Speaker",
            "Whose correction to edit. Once edited by itself, a speaker no longer follows All.",
            options,
        )
        self.speaker.chosen.connect(self._choose)
        output_name = ElidedLabel("muted")
        output_name.setText(one_line(f"For the output “{self._output}”"))
        self.slope = ValueSlider(self.model, "slope_db_per_octave")
        self.slope.set_span((-3.0, 3.0), 0.0)
        self.gain, self.delay = (ValueSlider(self.model, key) for key in ("gain_db", "delay_ms"))
        self.invert = Toggle.bound(self.model, "inverted")
        self.plot = CurvePlot(PartEditor(self.model), self.slope.track, self._response)
        self.plot.setFixedHeight(theme.px(320))
        self.plot.fit_requested.connect(self._fit_view)
        self.form.addRow(row((output_name, 3), (labelled("Speaker", self.speaker), 1)))
        self.form.addRow(self.plot)
        self.form.addRow(
            row((self.slope, 1), (self.gain, 1), (self.delay, 1), self.invert, spacing=24)
        )
        self.add_buttons("Save", "Keep this as the output's correction.", self._save)
        command(self, "Undo", self.model.undo, "Ctrl+Z")
        command(self, "Redo", self.model.redo, "Ctrl+Shift+Z", "Ctrl+Y")
        command(self, "Play or stop", toggle_play, "Space").setAutoRepeat(False)
        self._choose(next(iter(options)))
        self.model.observe(self._follow)
        self.finished.connect(self._active.end_preview)

    def _response(self, *, live: bool = False) -> Response:
        return response_of(curve_of(self.model.values), self._rate_hz)

    def _choose(self, entry: Speaker | None) -> None:
        self._entry = entry
        self.speaker.show_choice(entry)
        self.model.load(_settings_of(self.correction.of_speaker(entry)))
        self._fit_view()

    def _fit_view(self) -> None:
        range_db = next((db for db in (9, 18, 36) if db >= self._response().reach_db), 72)
        self.plot.show_view(replace(MUSIC_VIEW, spectrum="off", range_db=str(range_db)))

    def _follow(self, settings: Settings) -> None:
        assert isinstance(settings, SpeakerSettings)
        numbers = settings.gain_db, settings.delay_ms, settings.inverted
        channel = ChannelCorrection(curve_of(settings), *numbers)
        if channel != self.correction.of_speaker(self._entry):
            self.correction = self.correction.with_channel(self._entry, channel)
        self.plot.update_area()
        if self._active.output == self._output:
            self._active.preview(self.correction)

    def _save(self) -> None:
        self._active.assign(self.correction, self._output)


def _settings_of(channel: ChannelCorrection) -> Settings:
    settings = SpeakerSettings(source="file", edges="shelf", auto_gain=False)
    return settings.changed(
        **preset_of_curve("", channel.curve).values,
        gain_db=channel.gain_db,
        delay_ms=channel.delay_ms,
        inverted=channel.inverted,
    )
