"""Starting and stopping the sound. All that is to play reaches the engine through here."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from ...app.errors import SpectiltError
from ...app.hardware.devices import DeviceChoice
from ...app.live.engine import Engine, TransportState
from ...app.playback.parameters import PlaybackParameters
from ...app.stored import error_log
from ...app.task import Task
from .. import COMPILING
from ..kit.jobs import when_done
from ..kit.notices import NoticeBar
from ..kit.workspace import Workspace

FEEDBACK_WARNING = (
    "A microphone that goes to the speakers can howl loudly. "
    "Use headphones, or turn the speakers down first."
)
_ARMED = "Ready to record. The recording begins when you press Play."
_TICK_MS = 33
_UNSEEN_TICK_MS = 125
_START_UP_SECONDS = 3.0


class Transport(QObject):
    """It polls the engine, and tells the window and the workspace when its state changes."""

    # Playing, waiting or recording has begun or ended.
    changed = Signal()
    devices_changed = Signal()
    ticked = Signal(object)
    # The sound has stopped or would not start, and a notice says why.
    failed = Signal()

    def __init__(
        self,
        engine: Engine,
        notices: NoticeBar,
        workspace: Callable[[], Workspace],
        muted: Callable[[], bool],
    ) -> None:
        super().__init__(notices)
        self.engine = engine
        self.device_choice = DeviceChoice()
        self.feedback_accepted = False
        self._notices, self._workspace, self._muted = notices, workspace, muted
        # What the others were last told.
        self._state = engine.state
        self._format = engine.sample_rate_hz, engine.output_channels
        self._preparation: Task[None] | None = None
        self._is_seen = False
        self._keep_trying = self._system_is_interrupted = False
        self._ticks = QTimer(self, interval=_TICK_MS, timerType=Qt.TimerType.PreciseTimer)
        self._ticks.timeout.connect(self._tick)

    @property
    def playing(self) -> bool:
        return self.engine.playing

    @property
    def waiting(self) -> bool:
        return self.engine.state is TransportState.WAITING

    @property
    def system_is_on(self) -> bool:
        """Also while it is interrupted."""
        is_running = (self.playing or self.waiting) and self._playback().source == "system"
        return is_running or self._system_is_interrupted

    @property
    def recording_path(self) -> Path | None:
        recorder = self.engine.recorder
        return recorder.path if recorder and not recorder.task.done() else None

    def prepare(self) -> None:
        """Load the kernels behind the window's back, or in its sight if they need compiling."""
        compiling, task = self.engine.needs_compiling(), self.engine.prepare()
        if task is self._preparation:
            return
        self._preparation, task.name = task, COMPILING
        if compiling:
            self._notices.show_job(task, self._prepared, cancellable=False)
        else:
            when_done(self, task, self._prepared)

    def toggle(self) -> None:
        if self.playing or self.waiting:
            self.stop()
        else:
            self.play()

    def play(self, *, keep_trying: bool = False) -> None:
        """`keep_trying` is as in `Engine.start`."""
        if self.playing:
            return
        self._keep_trying = keep_trying
        try:
            self._start()
        except SpectiltError as error:
            self.stop()
            wanted, is_latest = self._source_and_file(), self.engine.until_next_attempt()
            self._notices.queue.post(
                str(error),
                problem=True,
                holds=lambda: is_latest() and self._source_and_file() == wanted,
            )
            self.failed.emit()
        self._tick()

    def stop(self) -> None:
        self._notices.dismiss(FEEDBACK_WARNING)
        self.engine.stop()
        self.follow_engine()

    def interrupt(self) -> None:
        """Stop, for something else that needs the devices. System comes back with `resume`."""
        self._system_is_interrupted = self.system_is_on
        self.stop()

    def resume(self) -> None:
        if self._system_is_interrupted:
            self._system_is_interrupted = False
            if self._playback().source == "system":
                self.play(keep_trying=True)
            self._announce()

    def stop_system(self) -> None:
        self._system_is_interrupted = False
        if self.system_is_on:
            self.stop()
        self._announce()

    def set_seen(self, is_seen: bool) -> None:
        """While nobody sees the window, only what the sound depends on is kept up."""
        self._is_seen = is_seen
        self._pace()

    def refresh_playback(self) -> None:
        if self.playing:
            playback = self._playback()
            if self._passes_feedback_check(playback):
                self.engine.set_playback(playback)
        elif FEEDBACK_WARNING in self._notices.messages and self._playback().source != "input":
            self._notices.dismiss(FEEDBACK_WARNING)

    def use_devices(self, choice: DeviceChoice) -> None:
        """The sound stops: other speakers may be set far louder."""
        self.stop()
        self.device_choice = choice
        self._follow_new_devices(self.engine.configure(choice))

    def rescan(self) -> None:
        self.stop()
        self._follow_new_devices(self.engine.rescan())

    def start_recording(self, path: Path) -> None:
        when_done(self, self.engine.start_recording(path), partial(self._recorded, path))
        if (recorder := self.engine.recorder) and not self.playing:
            self._notices.queue.post(
                _ARMED, holds=lambda: self.engine.recorder is recorder and not recorder.has_begun
            )
        self._announce()

    def stop_recording(self) -> None:
        self.engine.stop_recording()
        self._announce()

    def close(self) -> None:
        self.stop()
        self.engine.close()
        # Python must not end while the kernels load; compiling need not be waited for.
        if self._preparation and not self.engine.needs_compiling():
            self._preparation.wait(_START_UP_SECONDS)

    def _start(self) -> None:
        if self.engine.ready:
            if not self._passes_feedback_check(self._playback()):
                return
            self._workspace().prepare_to_play()
            playback = self._playback()
            if not self._passes_feedback_check(playback):
                return
            self.engine.set_playback(playback)
            self.engine.start(keep_trying=self._keep_trying)
        else:
            self.prepare()
            self.engine.note_wish_to_play()

    def _source_and_file(self) -> tuple[str, Path | None]:
        return self._playback().source, self.engine.player.path

    def _playback(self) -> PlaybackParameters:
        playback = self._workspace().playback()
        return replace(playback, muted=True) if self._muted() else playback

    def _passes_feedback_check(self, playback: PlaybackParameters) -> bool:
        if playback.source != "input" or self.feedback_accepted:
            return True
        self.stop()
        remedy = "Play the input", self._accept_feedback
        self._notices.queue.post(FEEDBACK_WARNING, problem=True, remedy=remedy)
        return False

    def _accept_feedback(self) -> None:
        self.feedback_accepted = True
        self.play()

    def _prepared(self, task: Task[None]) -> None:
        if task.error:
            self.stop()
            raise task.error
        self._tell_of_devices()
        if self.waiting:
            self.play(keep_trying=self._keep_trying)

    def _recorded(self, path: Path, take: Task[float]) -> None:
        self._announce()
        if take.error:
            self._notices.queue.post(error_log.report(take.error), problem=True)
        elif take.result():
            self._notices.queue.post(f"The recording is saved as {path}.")

    def _follow_new_devices(self, search: Task[None]) -> None:
        self._notices.drop_outdated()
        self._tell_of_devices()
        when_done(self, search, lambda _: self.follow_engine())

    def _tell_of_devices(self) -> None:
        self._format = self.engine.sample_rate_hz, self.engine.output_channels
        self.devices_changed.emit()

    def _pace(self) -> bool:
        """Whether the meters are to run. A measurement needs its ticks even when it is not seen."""
        is_metering = self._is_seen or not (self.playing and self.engine.source == "system")
        if self._ticks.interval() != (interval_ms := _TICK_MS if is_metering else _UNSEEN_TICK_MS):
            self._ticks.setInterval(interval_ms)
        return is_metering

    def _tick(self) -> None:
        is_metering = self._pace()
        try:
            status = self.engine.poll(metering=is_metering)
        except SpectiltError as error:
            status, holds = None, self.engine.until_next_attempt()
            self._notices.queue.post(str(error), problem=True, holds=holds)
            self.failed.emit()
        finally:
            self.follow_engine()
        if status and is_metering and self.engine.state is TransportState.PLAYING:
            self.ticked.emit(status)
            self._workspace().tick(status)

    def follow_engine(self) -> None:
        engine = self.engine
        if self._format != (engine.sample_rate_hz, engine.output_channels):
            self._tell_of_devices()
        before, self._state = self._state, engine.state
        if engine.state is before:
            return
        if engine.playing:
            self._ticks.start()
        else:
            self._ticks.stop()
        self._announce()
        if engine.state is TransportState.PLAYING:
            self._workspace().playing_changed(True)
        elif engine.state is TransportState.STOPPED and before is not TransportState.WAITING:
            self._workspace().playing_changed(False)

    def _announce(self) -> None:
        self._notices.drop_outdated()
        self.changed.emit()
