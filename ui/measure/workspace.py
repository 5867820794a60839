"""The Measure workspace: it joins the session to the window and keeps the widgets up to date."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QTimer

from ...app.errors import SpectiltError
from ...app.measure.advice import advice_for
from ...app.measure.files.autosave import Autosave
from ...app.measure.guided.procedure import Procedure
from ...app.measure.run import Run
from ...app.measure.session import MeasureSession, MeasureState
from ...app.measure.session_files import autosaved_part, restore_autosaved
from ...app.playback.parameters import PlaybackParameters
from ...dsp.analysis.slope import SlopeFit
from ..kit.controls import Segmented
from ..kit.panels import SidePanel, column, row
from ..kit.text import set_role
from ..kit.workspace import Context, Workspace
from ..plotting.zoom import ZoomPlot
from .analyser_plot import AnalyserPlot
from .correction_panel import CorrectionBar, CorrectionSection
from .file_commands import FileCommands
from .generator_panel import NoiseSection, more_noise_section
from .guide import GuideBar
from .guided_panel import GuidedPanel
from .guided_series import guided_content
from .microphone_panel import CalibrationSection, MicrophoneSection, analyser_section
from .result_bar import ResultBar
from .room_view import RoomSection, RoomView
from .traces_panel import TracesSection

if TYPE_CHECKING:
    from ...app.live.status import PlaybackStatus

_POLL_MS = 50


class MeasureWorkspace(Workspace):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        session = self.session = MeasureSession(
            context.notice_queue, context.refresh_playback, context.choose_devices
        )
        session.analyser.use_devices(context.device_choice)
        procedure = self.procedure = Procedure(session)
        # The procedure's sound that the window was last asked to play.
        self._asked_for: PlaybackParameters | None = None
        self._mode = ""
        self.undo_model = session.model
        self.autosave = Autosave(context.notice_queue)
        self._autosaved = self._autosave_key()
        self._shown: object = None
        self._was_active = True
        self._fit: SlopeFit | None = None
        self._polls = QTimer(self, interval=_POLL_MS)
        self._polls.timeout.connect(self.poll)

        guided = self.guided = GuidedPanel(session, procedure, context, self._follow_procedure)
        self.files = FileCommands(
            session,
            procedure,
            context,
            self._shown_plot,
            self._open_run,
            lambda: guided.table.shown.speaker,
        )
        self.guide = GuideBar()
        self.plot, self.room_view = AnalyserPlot(session), RoomView()
        self.notice_area = column(self.plot, self.room_view)
        self.correction = CorrectionBar(session, context)
        self.result = ResultBar(session)
        self.noise = NoiseSection(session)
        self.microphone = MicrophoneSection(session, context)
        self.traces = TracesSection(session, context)
        self.options = CorrectionSection(session, self.files.open_target)
        self.room = RoomSection(session, context, self.files.save_impulse_response)
        self.calibration = CalibrationSection(session, self.files.open_calibration)
        first = self.noise, self.microphone, self.traces
        later = self.room, more_noise_section(session), analyser_section(session)
        self._analyser_widgets = self.guide, self.result, *first, *later
        modes = row(Segmented.bound(session.model, "mode"), margins=(14, 11), role="top")
        self.panel = SidePanel(
            modes, *guided.sections, *first, self.options, *later, self.calibration
        )
        # The bars below take their room from the plot, so that no control moves.
        below = guided.table, guided.foot, self.correction, self.result
        main = column(guided.bar, self.guide, (self.notice_area, 1), *below, spacing=0)
        self.lay_out(main, self.panel)
        self.room.measure.clicked.connect(self._keep_room_in_sight)
        self._add_commands()
        session.model.observe(lambda _: self._follow_mode())

    def playback(self) -> PlaybackParameters:
        if self._is_guided:  # the analyser's noise must not sound for the moment before a stop
            return self.procedure.playback or replace(self.session.playback, muted=True)
        return self.session.playback

    def prepare_to_play(self) -> None:
        self._follow_output()
        if not self.procedure.playback:
            if self.procedure.busy:
                raise SpectiltError("Play does nothing while a seat is being measured.")
            self.session.model.set(mode="analyser")
            self.session.generator.check()

    def playing_changed(self, playing: bool) -> None:
        self._follow_output()
        if self._is_guided:
            self.procedure.set_playing(playing)
        else:
            self.session.set_playing(playing)

    def tick(self, status: "PlaybackStatus") -> None:
        self.session.follow_output(status.output_block, status.dropouts)

    def devices_changed(self) -> None:
        self.session.analyser.use_devices(self.context.device_choice)
        self.session.listens_with_play = True

    def entered(self) -> None:
        self._polls.start()
        self.refresh()

    def left(self) -> None:
        self._polls.stop()
        self.procedure.stop()
        self.session.analyser.stop()

    def open_file(self, path: Path) -> bool:
        return self.files.open_dropped(path)

    def save_state(self) -> MeasureState:
        if (key := self._autosave_key()) != self._autosaved or self.autosave.needs_retry:
            self._autosaved = key
            self.autosave.save(autosaved_part(self.session, self.procedure.run))
        return replace(self.session.state(), folds=self.panel.folds())

    def restore_state(self, state: MeasureState) -> None:
        self.panel.restore_folds(state.folds)
        self.session.restore(state)
        saved = self.autosave.read()
        restore_autosaved(self.session, saved)
        self.procedure.change(saved.run or Run())
        self._autosaved = self._autosave_key()

    def poll(self) -> None:
        session = self.session
        session.set_muted(self.context.shape_model.values.mute)
        session.poll()
        if len(session.analyser.block):
            meter = self.guided.meter if self._is_guided else self.microphone.meter
            meter.feed(session.analyser.block[:, None], session.analyser.sample_rate_hz)
        if self._is_guided:
            try:
                self.procedure.poll()
            finally:
                self._follow_procedure()
            return
        if session.generator.seconds_left == 0:
            self.context.stop()
            self.context.notify(
                "The timer has stopped the noise.", holds=lambda: not self.context.playing
            )
        self.refresh()

    def refresh(self) -> None:
        self._follow_output()
        if self._is_guided:
            self._refresh_guided()
        else:
            self._refresh_analyser()

    def _refresh_guided(self) -> None:
        session, procedure, shown = self.session, self.procedure, self.guided.table.shown
        showing = (
            procedure.run,
            procedure.system,
            shown,
            session.settings,
            session.file_target,
            session.scale,
        )
        if showing != self._shown:
            self._shown = showing
            self.plot.show_guided(guided_content(session, procedure, shown))
        self.guided.refresh()
        self.calibration.refresh()

    def _refresh_analyser(self) -> None:
        session, view = self.session, self.session.settings.view
        showing = (
            (session.live, session.analyser.measuring, session.scale),
            (list(session.traces), session.traces.selected),
            (session.correction, session.correcting, session.generator.through_correction),
            (session.settings, session.file_target, session.analyser.profile),
            (
                session.analyser.room.problem,
                self.context.engine.ready,
                session.generator.channel_map,
            ),
        )
        active = session.analyser.listening or session.generator.playing
        if showing != self._shown:
            self._shown, self._fit = showing, session.fit
            self.plot.setVisible(view == "spectrum")
            self.room_view.setVisible(view != "spectrum")
            if view == "spectrum":
                self.plot.show_reading(self._fit)
            else:
                self.room_view.show_analysis(view, session.room_analysis)
            self.result.show_result(self._fit)
            self.correction.show_result()
        elif not (active or self._was_active):
            return  # an idle window should cost nothing
        self._was_active = active
        advice = advice_for(session, self._fit)
        self.guide.show_advice(advice)
        set_role(self.result.correct, "primary" if advice.asks_to_correct else "")
        for section in self.noise, self.microphone, self.traces, self.room, self.calibration:
            section.refresh()

    def _add_commands(self) -> None:
        session, files, add = self.session, self.files, self.add_command
        add("File", "&Open a measurement…", files.open_measurement, "Ctrl+O")
        add("File", "Open a &target…", files.open_target)
        add("File", "Open a microphone &calibration…", files.open_calibration)
        add("File", "&Save the measurement…", files.save, "Ctrl+S")
        add("File", "Save the &impulse response…", files.save_impulse_response)
        add("File", "Export the &measurement…", files.export, "Ctrl+Shift+E")
        add("File", "&Export the correction…", self._export_correction, "Ctrl+E")
        add("Edit", "&Hold the reading", self._in_analyser(session.hold), "H")
        add("Edit", "Restart the &average", self._in_analyser(session.restart), "R")
        add("Edit", "&Forget the background", lambda: session.analyser.set_background(None))
        add("Sound", "&Listen", self._in_analyser(self.microphone.toggle), "L")
        add(
            "Sound",
            "Capture the &background",
            self._in_analyser(self.microphone.background.click),
            "B",
        )
        add("View", "Zoom &in", lambda: self._shown_plot().zoom(2), "Ctrl++", "Ctrl+=")
        add("View", "Zoom &out", lambda: self._shown_plot().zoom(-2), "Ctrl+-")
        add("View", "Show the &whole plot", lambda: self._shown_plot().show_all(), "Ctrl+0")

    @property
    def _is_guided(self) -> bool:
        """This lags behind the setting until the other mode's sound has stopped."""
        return self._mode == "guided"

    def _follow_mode(self) -> None:
        if (mode := self.session.settings.mode) != self._mode:
            if self.context.playing and self.isVisible():
                self.context.stop()
            self.procedure.stop()
            self.session.analyser.stop()
            self._mode, self._shown = mode, None
            for widget in self._analyser_widgets:
                widget.setVisible(not self._is_guided)
            for widget in self.guided.widgets:
                widget.setVisible(self._is_guided)
            self.correction.show_result()
            self.plot.show()
            self.room_view.hide()
        self.refresh()

    def _follow_procedure(self) -> None:
        """The sound starts and stops as the guided run wants."""
        if (wanted := self.procedure.playback) is not self._asked_for:
            self._asked_for = wanted
            if wanted:
                self.context.play()
            else:
                self.context.stop()
        if wanted and not self.context.playing:  # it would not start, and a notice says why
            self.procedure.stop()
        self.refresh()

    def _in_analyser(self, command: Callable[[], object]) -> Callable[[], None]:
        """A stray key must not break off a measurement."""

        def run() -> None:
            if not self.procedure.busy:
                self.session.model.set(mode="analyser")
                command()

        return run

    def _open_run(self, run: Run) -> None:
        self.guided.replace_run(run, "The file's guided run replaces the one that was here.")

    def _export_correction(self) -> None:
        (self.guided if self._is_guided else self.correction).export()

    def _keep_room_in_sight(self) -> None:
        """Measuring the room lengthens the sections above it, at the next layout."""
        QTimer.singleShot(_POLL_MS, self, lambda: self.panel.ensureWidgetVisible(self.room, 0, 0))

    def _shown_plot(self) -> ZoomPlot:
        return (
            self.plot
            if self._is_guided or self.session.settings.view == "spectrum"
            else self.room_view.plot
        )

    def _autosave_key(self) -> object:
        """Changes when there is something new to save. A running reading waits until it stops."""
        saved = autosaved_part(self.session, self.procedure.run)
        return replace(saved, reading=None) if self.session.analyser.measuring else saved

    def _follow_output(self) -> None:
        engine = self.context.engine
        self.session.set_output(engine.sample_rate_hz, engine.channel_map)
        self.procedure.output = engine.correction.output
