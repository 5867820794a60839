"""Starting and stopping the sound. All that is to play reaches the engine through here."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from ...app.errors import SpectiltError
from ...app.hardware.devices import DeviceChoice
from ...app.live.engine import Engine
from ...app.live.watchdogs import ZEROS_NOTICE
from ...app.playback.parameters import PlaybackParameters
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
_START_UP_SECONDS = 3.0


class Transport(QObject):
    # Playing, waiting or recording has begun or ended.
    changed = Signal()
    devices_changed = Signal()
    ticked = Signal(object)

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
        self.playing = False
        # Play was pressed, and the kernels are not there yet.
        self.waiting = False
        self.recording_path: Path | None = None
        self._notices, self._workspace, self._muted = notices, workspace, muted
        # The device is open, and the workspace has been told so.
        self._sounding = False
        # The recording ends once the fade-out is in it.
        self._take_is_ending = False
        self._format = engine.sample_rate_hz, engine.output_channels
        self._stream_notices: set[str] = set()
        self._preparation: Task[None] | None = None
        self._ticks = QTimer(self, interval=_TICK_MS, timerType=Qt.TimerType.PreciseTimer)
        self._ticks.timeout.connect(self._tick)

    def prepare(self) -> None:
        """Load the kernels behind the window's back, or in its sight if they need compiling."""
        if self.engine.ready or self._preparation:
            return
        compiling = self.engine.needs_compiling()
        task = self._preparation = Task(COMPILING, lambda _: self.engine.prepare())
        if compiling:
            self._notices.show_job(task, self._prepared, cancellable=False)
        else:
            when_done(self, task, self._prepared)

    def toggle(self) -> None:
        if self.playing or self.waiting:
            self.stop()
        else:
            self.play()

    def play(self) -> None:
        if self.playing:
            return
        self.waiting = not self.engine.ready
        try:
            if self.waiting:
                self.prepare()
            else:
                self._start()
        except SpectiltError as error:
            wanted = self._source_and_file()
            self._stream_notices.add(str(error))
            self._notices.queue.post(
                str(error), problem=True, holds=lambda: self._source_and_file() == wanted
            )
        finally:
            self.changed.emit()

    def stop(self) -> None:
        was_playing, self.playing, self.waiting = self.playing, False, False
        self._notices.dismiss(FEEDBACK_WARNING)
        if was_playing:
            self._notices.dismiss(ZEROS_NOTICE)
            self.engine.stop()
            self._take_is_ending = self._sounding
            self._tick()
        self.changed.emit()

    def refresh_playback(self) -> None:
        if self.playing:
            playback = self._playback()
            if self._may_sound(playback):
                self.engine.set_playback(playback)
        elif FEEDBACK_WARNING in self._notices.messages and self._playback().source != "input":
            self._notices.dismiss(FEEDBACK_WARNING)

    def use_devices(self, choice: DeviceChoice) -> None:
        """The sound stops: other speakers may be set far louder."""
        self.stop()
        self.device_choice = choice
        self.engine.configure(choice)
        self._follow_new_devices()

    def rescan(self) -> None:
        self.stop()
        self.engine.rescan()
        self._follow_new_devices()

    def start_recording(self, path: Path) -> None:
        self.stop_recording()
        self.engine.start_recording(path)
        self.recording_path = path
        if not self.playing:
            self._notices.queue.post(_ARMED)
        self.changed.emit()

    def stop_recording(self) -> None:
        path, self.recording_path, self._take_is_ending = self.recording_path, None, False
        if path:
            self._notices.dismiss(_ARMED)
            if self.engine.stop_recording():
                self._notices.queue.post(f"The recording is saved as {path}.")
            if not self.playing:
                self._post(self.engine.poll().notices)
            self.changed.emit()

    def close(self) -> None:
        self.stop()
        self._ticks.stop()
        self.engine.close()
        if self._preparation:
            self._preparation.cancel()
            # Python must not end while the kernels load; compiling need not be waited for.
            self._preparation.wait(0 if self.engine.needs_compiling() else _START_UP_SECONDS)

    def _start(self) -> None:
        if not self._may_sound(self._playback()):
            return
        self._workspace().prepare_to_play()
        playback = self._playback()
        if not self._may_sound(playback):
            return
        if self._take_is_ending:
            self.stop_recording()
        self.engine.set_playback(playback)
        self.engine.start()
        self.playing = True
        self._dismiss_stream_notices()  # whatever kept it from playing before may be over
        self._tick()

    def _source_and_file(self) -> tuple[str, Path | None]:
        return self._playback().source, self.engine.player.path

    def _playback(self) -> PlaybackParameters:
        playback = self._workspace().playback()
        return replace(playback, muted=True) if self._muted() else playback

    def _may_sound(self, playback: PlaybackParameters) -> bool:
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
        self._preparation = None
        if task.cancelled:
            return
        if task.error:
            self.stop()
            raise task.error
        self._tell_of_devices()
        if self.waiting:
            self.play()

    def _follow_new_devices(self) -> None:
        self._dismiss_stream_notices()
        self._tell_of_devices()
        self._tick()

    def _tell_of_devices(self) -> None:
        self._format = self.engine.sample_rate_hz, self.engine.output_channels
        self.devices_changed.emit()

    def _tick(self) -> None:
        """The timer runs while sound plays, and while the engine waits for a device."""
        engine = self.engine
        if not self._ticks.isActive():
            self._ticks.start()
        busy, was_opening = engine.busy, engine.opening
        status = engine.poll()
        self._post(status.notices, problem=status.failed or not was_opening)
        if self._format != (engine.sample_rate_hz, engine.output_channels):
            self._tell_of_devices()
        if self.recording_path and engine.recording_seconds is None:
            self.stop_recording()
        if self.playing and not engine.playing:
            self.stop()
        elif self._sounding != self.playing and not engine.opening:
            self._sounding = self.playing
            self._notices.dismiss(_ARMED)
            self._workspace().playing_changed(self.playing)
        if self.playing and not engine.opening:
            if ZEROS_NOTICE in self._stream_notices and status.input_block.any():
                self._notices.dismiss(ZEROS_NOTICE)
            self.ticked.emit(status)
            self._workspace().tick(status)
        elif not (self.playing or busy):
            self._ticks.stop()
            if self._take_is_ending:
                self.stop_recording()

    def _post(self, notices: tuple[str, ...], *, problem: bool = True) -> None:
        """These are about one stream, so the next start or choice of devices takes them back."""
        for notice in notices:
            self._stream_notices.add(notice)
            self._notices.queue.post(notice, problem=problem)

    def _dismiss_stream_notices(self) -> None:
        while self._stream_notices:
            self._notices.dismiss(self._stream_notices.pop())
