"""Shape: the plot, its controls and its commands, joined to the model and the engine."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QMenu

from ...app.errors import SpectiltError
from ...app.notices import Remedy
from ...app.playback.parameters import (
    PlaybackParameters,
    curve_of,
    flattened,
    playback_of,
    rendered_playback_of,
)
from ...app.render.choices import RenderChoices
from ...app.settings import SLOPE, Settings, two_channels_notice
from ...app.shape.parts import PartEditor
from ...app.shape.response import Response, response_of
from ...app.shape.spectrum import SmoothedSpectrum
from ...app.shape.state import ShapeState
from ...app.shape.view import View, ViewModel
from ...app.values import format_number
from ..kit.controls import Button, Segmented
from ..kit.notices import NoticeSlot
from ..kit.panels import column, row
from ..kit.workspace import Context, Workspace
from .bode import PhasePlot
from .curve_plot import CurvePlot
from .match_panel import MatchPanel
from .panel import ShapePanel, SlopeControl
from .player import PlayerStrip
from .presets import PresetPicker
from .song_list import SongList
from .songs import Songs

if TYPE_CHECKING:
    from ...app.live.status import PlaybackStatus


class ShapeWorkspace(Workspace):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.model = self.undo_model = context.shape_model
        self.view = ViewModel()
        self.parts = PartEditor(self.model)
        # First, so that a steep curve widens the view that it is seen in.
        self.model.observe(lambda settings: self.view.follow_source(settings.source))
        self._player = context.engine.player
        # The slope that is sounding, while modulation moves it.
        self._live_slope: float | None = None
        self._rate_hz = context.engine.sample_rate_hz
        self._curve = curve_of(self.model.values)
        self._loads = self.model.loads
        self._render_choices = RenderChoices()
        self._notices: dict[str, str] = {}

        self.presets = PresetPicker(context)
        self.slots = Segmented("Compare", "Two settings to switch between.", {"A": "A", "B": "B"})
        self.slots.chosen.connect(self.model.choose_slot)
        self._copy = Button("Copy to B", "Make the other slot like this one.", role="flat")
        self._copy.clicked.connect(self.model.copy_to_other_slot)
        self.bypass = Button.bound(self.model, "bypass")
        self.slope = SlopeControl(self.model, self.view)
        self.plot = CurvePlot(self.parts, self.slope.slider.track, self.response)
        self.phase_plot = PhasePlot(self.response)
        self.songs = Songs(self, context)
        self.song_list = SongList(self.songs, self.render_all)
        self.match = MatchPanel(context, self.songs)
        render = Button("Render…", "Write this song with its curve to a file.", self.render_file)
        self.strip = PlayerStrip(context, self.songs.choose_files, self.match.button, render)
        self.panel = ShapePanel(self.model, self.view)
        self.add_menu = QMenu(self)
        self.add_menu.aboutToShow.connect(self._fill_add_menu)
        add = Button("Filter", "Add a filter.", role="flat", icon_name="add")
        add.clicked.connect(lambda: self.add_menu.popup(add.mapToGlobal(add.rect().bottomLeft())))
        top = row(self.presets, add, None, self.slots, self._copy, self.bypass, margins=(10, 6))
        plots = (self.plot, 7), (self.phase_plot, 2), (self.match, 4)
        middle = row((self.song_list, 1), (column(*plots, self.slope, spacing=0), 5), spacing=0)
        main = column(top, (middle, 1), self.strip, spacing=0)
        self.notice_area = NoticeSlot()
        self.lay_out(main, column(self.panel, self.notice_area, spacing=0))
        self.plot.fit_requested.connect(self._zoom_to_curve)
        self._add_commands()
        self.view.observe(self._follow_view)
        self.model.observe(self._follow_settings)
        self.songs.album.observe(self._follow_songs)
        self.match.listen.switched.connect(self._follow_songs)
        self._follow_songs()

    def response(self, *, live: bool = False) -> Response:
        """The filter as it is set or, if `live`, as it sounds under bypass and modulation."""
        curve = self._curve
        if live and self.model.values.bypass:
            curve = flattened(curve)
        elif live and self._live_slope is not None:
            curve = replace(curve, slope_db_per_octave=self._live_slope)
        return response_of(curve, self._rate_hz)

    def playback(self) -> PlaybackParameters:
        playback = playback_of(self.model.values)
        if playback.source == "file" and self._player.hears_reference:
            gain_db = self._player.reference_gain_db(playback)
            return PlaybackParameters("file", gain_db=gain_db, muted=playback.muted)
        return playback

    def prepare_to_play(self) -> None:
        if self.model.values.source == "file" and not self._player.path:
            raise SpectiltError("There is no file to play. Open one, or drop one on the window.")

    def playing_changed(self, playing: bool) -> None:
        self.plot.input_spectrum = self.plot.output_spectrum = None
        self.model.playing = playing
        self.panel.input_meter.clear()
        self.panel.input_loudness.show_loudness(None)
        self.panel.auto_gain.show_note("")
        self._show_live_slope(None)
        self.strip.follow()
        self.devices_changed()

    def tick(self, status: "PlaybackStatus") -> None:
        settings, plot, rate_hz = self.model.values, self.plot, self.context.engine.sample_rate_hz
        if rate_hz != self._rate_hz:  # the input, opened with the source, may ask for another
            self.devices_changed()
        if self.view.values.spectrum != "off":
            if not plot.output_spectrum or plot.output_spectrum.sample_rate_hz != rate_hz:
                plot.input_spectrum, plot.output_spectrum = (
                    SmoothedSpectrum(rate_hz),
                    SmoothedSpectrum(rate_hz),
                )
            if plot.input_spectrum and settings.source != "noise":
                plot.input_spectrum.feed(status.input_block)
            if plot.output_spectrum.feed(status.output_block):
                plot.update_area()
        if settings.source != "noise":
            self.panel.input_meter.feed(status.input_block, rate_hz)
            self.panel.input_loudness.show_loudness(status.input_loudness)
            gain = format_number(status.auto_gain_db, "dB", signed=True)
            self.panel.auto_gain.show_note(gain if settings.auto_gain else "")
        if settings.source == "file":
            self.strip.follow()
        self._show_channels_notice()  # an input's are known only once it is open
        modulated = settings.modulators and not settings.bypass
        slope = SLOPE.clamp(float(status.slope_db_per_octave))
        self._show_live_slope(slope if modulated else None)

    def devices_changed(self) -> None:
        self._rate_hz = self.context.engine.sample_rate_hz
        self._follow_settings(self.model.values)

    def entered(self) -> None:
        self.slope.slider.setFocus()
        self._follow_settings(self.model.values)

    def left(self) -> None:
        self.songs.save()
        for topic in self._notices:
            self._show_notice(topic, "")

    def open_file(self, path: Path, *others: Path) -> bool:
        if path.suffix.lower() in (".json", ".vstpreset") and not others:
            self.presets.open_file(path)
        else:
            self.songs.open([path, *others])
        return True

    def render_file(self) -> None:
        album = self.songs.album
        if not (album.current and self._player.path):
            raise SpectiltError("There is no file to render. Open one, or drop one on the window.")
        self.match.require_finished()
        from .render_dialog import RenderDialog  # late, as it loads the readers and writers

        playback = rendered_playback_of(album.edits_of(album.current).values)
        choices = self._render_choices, self._remember_render_choices
        RenderDialog(
            self, self.context, album.current.path, playback, *choices, album.originals
        ).open()

    def render_all(self) -> None:
        if not self.songs.album.is_list:
            self.render_file()
            return
        self.match.require_finished()
        from .render_all_dialog import RenderAllDialog

        choices = self._render_choices, self._remember_render_choices
        RenderAllDialog(self, self.context, self.songs.album, *choices).open()

    def save_state(self) -> ShapeState:
        model = self.model
        return ShapeState(
            *self.view.both,
            folds=self.panel.folds(),
            file=self.songs.current_file,
            preset=model.preset.name if model.preset else "",
            slot=model.slot,
            other_slot=model.other_slot,
            render=self._render_choices,
        )

    def restore_state(self, state: ShapeState) -> None:
        self.view.load_both(state.view, state.music_view)
        self._render_choices = state.render
        self.panel.restore_folds(state.folds)
        self.presets.restore_name(state.preset)
        self.model.restore_slots(state.slot, state.other_slot)
        self.view.fit(self.response())
        self.songs.restore(state.file)

    def _add_commands(self) -> None:
        """No key is a bare letter, which on the slope slider begins the name of a colour."""
        add, model, presets = self.add_command, self.model, self.presets
        add("File", "&Open songs…", self.songs.choose_files, "Ctrl+O")
        add("File", "Open a fol&der of songs…", self.songs.choose_folder)
        add("File", "&Match a reference track…", self.match.choose_reference, "Ctrl+Shift+M")
        add("File", "Re&nder the file…", self.render_file, "Ctrl+Shift+R")
        add("File", "Render &all songs…", self.render_all, "Ctrl+Shift+A")
        add("File", "&Export the filter…", self._export, "Ctrl+E")
        add("File", "&Save preset…", presets.ask_to_save, "Ctrl+S")
        add("File", "Open a &preset file…", presets.open_file)
        add("File", "Save a preset &file…", presets.save_file)
        add("Edit", "Previous preset", partial(presets.step, -1), "[", "Alt+Left")
        add("Edit", "Next preset", partial(presets.step, 1), "]", "Alt+Right")
        add("Edit", "Switch between A and B", model.switch_slot, "/").setAutoRepeat(False)
        add("Edit", "Copy to the other slot", model.copy_to_other_slot, "Ctrl+/")
        add("Edit", "Add a be&ll", partial(self.plot.add, "bells"), "Ctrl+L")
        add("Edit", "Add a low shelf", partial(self.plot.add, "low_shelves"), "Ctrl+Shift+L")
        add("Edit", "Add a high shelf", partial(self.plot.add, "high_shelves"), "Ctrl+Shift+H")
        add("Edit", "Add a high-pass", partial(self.plot.add, "high_pass"))
        add("Edit", "Add a low-pass", partial(self.plot.add, "low_pass"))
        add("Edit", "Add a &bend", partial(self.plot.add, "bends"), "Ctrl+K")
        add("Edit", "Next filter", partial(self._select_next_part, 1), "Ctrl+J")
        add("Edit", "Previous filter", partial(self._select_next_part, -1), "Ctrl+Shift+J")
        add("Edit", "Switch the filter off or on", self.parts.switch, "Ctrl+U")
        add("View", "Zoom to the curve", self._zoom_to_curve, "Ctrl+0")
        add("Sound", "&Bypass", self.bypass.click, "Ctrl+B", "\\").setAutoRepeat(False)
        add("Sound", "Back to the file's start", self.strip.waveform.rewind, "Home")
        add("Sound", "Song or reference", self.match.listen.switch, "=").setAutoRepeat(False)
        add("Sound", "Previous song", partial(self.songs.step, -1), "Ctrl+Up")
        add("Sound", "Next song", partial(self.songs.step, 1), "Ctrl+Down")

    def _export(self) -> None:
        self.context.export_filter(self._curve, settings=self.model.values)

    def _remember_render_choices(self, choices: RenderChoices) -> None:
        self._render_choices = choices

    def _follow_songs(self) -> None:
        self.song_list.setVisible(self.songs.album.is_list and self.model.values.source == "file")
        self.strip.show_file()

    def _fill_add_menu(self) -> None:
        self.add_menu.clear()
        self.plot.add_actions_to(self.add_menu, "{}")

    def _zoom_to_curve(self) -> None:
        self.view.zoom_to(self.response())

    def _select_next_part(self, step: int) -> None:
        self.parts.select_next(step)
        if self.parts.selected:
            self.plot.setFocus()

    def _follow_view(self, view: View) -> None:
        self.plot.show_view(view)
        self.phase_plot.show_view(view, self.model.values)

    def _follow_settings(self, settings: Settings) -> None:
        before, self._curve = self._curve, curve_of(settings)
        is_loaded, self._loads = self._loads != self.model.loads, self.model.loads
        if is_loaded and not self.model.in_gesture:  # the scale holds still under a control
            self.view.fit(self.response())
        elif settings.slope_db_per_octave != before.slope_db_per_octave:
            self.view.follow_slope(settings.slope_db_per_octave)
        self._player.loop = settings.loop
        self.strip.setVisible(settings.source == "file")
        self.slots.show_choice(self.model.slot)
        self._copy.setText("Copy to B" if self.model.slot == "A" else "Copy to A")
        self.plot.update_area()
        self.phase_plot.show_view(self.view.values, settings)
        if not self.isHidden():
            remedy = "Use its gain", self.model.use_withheld_gain
            self._show_notice("gain", self.model.withheld_gain_notice, remedy)
            self._show_notice("rate", settings.sample_rate_notice(self._rate_hz))
            self._show_channels_notice()

    def _show_channels_notice(self) -> None:
        settings = self.model.values
        channels = self.context.engine.channels_on_the_way(settings.source)
        remedy = "Apply to both", lambda: self.model.set(apply_to="both")
        if not self.isHidden():
            self._show_notice("channels", two_channels_notice(settings.apply_to, channels), remedy)

    def _show_notice(self, topic: str, message: str, remedy: Remedy | None = None) -> None:
        """Post `message` once, and take it back when it changes or is empty."""
        shown, self._notices[topic] = self._notices.get(topic, ""), message
        if message != shown:
            self.context.dismiss(shown)
            if message:
                self.context.notify(message, remedy=remedy)

    def _show_live_slope(self, slope: float | None) -> None:
        if slope != self._live_slope:
            self._live_slope = slope
            self.slope.slider.track.show_live_value(slope)
            self.plot.update_area()
            self.phase_plot.update_area()
