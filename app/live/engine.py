"""The engine: it starts and stops the sound, steers the callback and reports what plays."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from enum import Enum, auto
from pathlib import Path

from ...dsp.native import loader
from ..correction.active import ActiveCorrection
from ..errors import SpectiltError
from ..hardware import streams
from ..hardware.devices import DeviceChoice
from ..hardware.driver import Driver
from ..hardware.stream_config import Purpose, StreamConfig
from ..notices import Condition, NoticeQueue
from ..playback.parameters import PlaybackParameters
from ..stored.atomic import refuse_original
from ..task import Task
from .callback_state import CallbackState
from .feeder import Feeder
from .output_stream import SILENT_CONFIG, OutputStream
from .player import FilePlayer
from .recorder import OutputRecorder
from .status import PlaybackStatus
from .watchdogs import SilentInputWatchdog

_PURPOSES: dict[str, Purpose] = {"input": "duplex", "system": "system"}
_WAIT_STEP_SECONDS = 0.005
# System gives up after so many streams in a row that failed so soon, and frees the desktop's sound.
_MAX_SHORT_RUNS = 5
_SHORT_RUN_SECONDS = 1.0
_LONGER_BUFFER = (
    "System kept dropping out, so it now has a longer delay. For a film, stop and play again."
)


class TransportState(Enum):
    """Playing goes down this list. Stopping, or a failure, leads back to the top."""

    STOPPED = auto()
    WAITING = auto()  # for the kernels
    OPENING = auto()  # the device, and the file; also for another source, or System's new output
    PLAYING = auto()


class Engine:
    """Use it from one thread. Only `wait` and `close` wait; `poll` moves `state` on."""

    def __init__(self, notices: NoticeQueue, *, allow_silent_clock: bool = True) -> None:
        self.state = TransportState.STOPPED
        self.driver = Driver()
        self.player = FilePlayer(notices, self._player_moved)
        # Of what plays or last played, or of the output that has been found since.
        self.sample_rate_hz, self.channel_map = (
            SILENT_CONFIG.sample_rate_hz,
            SILENT_CONFIG.channel_map,
        )
        self.recorder: OutputRecorder | None = None
        self.correction = ActiveCorrection(notices)
        self.correction.observe(self._correction_changed)
        self._notices, self._allow_silent_clock = notices, allow_silent_clock
        self._choice = DeviceChoice()
        self._playback = PlaybackParameters()
        self._feeder = Feeder(self.player)
        self._stream: OutputStream | None = None
        # The stream's, while it is PLAYING.
        self._callback: CallbackState | None = None
        self._last_stream: OutputStream | None = None
        self._zeros: SilentInputWatchdog | None = None
        self._preparation: Task[None] | None = None
        # The latest of each: looking for a device or closing it, and writing a take.
        self._device_task: Task[None] | None = None
        self._take: Task[float] | None = None
        self._attempts = self._short_runs = self._safer_block_frames = 0
        self._obstacle = ""

    @staticmethod
    def needs_compiling() -> bool:
        return loader.needs_compiling()

    def prepare(self) -> Task[None]:
        """Load or compile the callback, and look for the device. This can take many seconds."""
        if self._preparation is None or self._preparation.error:
            found = self._device_task or self.driver.submit(self._find_format, self._choice)

            def load(_: object) -> None:
                kernels = loader.load()
                found.wait()
                self.driver.ask(streams.link, kernels.compiled)  # so that Play has less to do

            self._preparation = Task("kernels", load)
        return self._preparation

    @property
    def ready(self) -> bool:
        return bool(self._preparation and self._preparation.done() and not self._preparation.error)

    def configure(self, choice: DeviceChoice) -> Task[None]:
        """Choose devices. This stops the sound: it never moves to another speaker by itself.

        The sample rate and the channels are theirs once the task is done.
        """
        self.stop()
        self._choice = choice
        self._attempts += 1
        self._device_task = self.driver.submit(self._find_format, choice)
        return self._device_task

    def rescan(self) -> Task[None]:
        self.stop()
        self.driver.rescan()
        return self.configure(self._choice)

    def follow_output(self, found: StreamConfig | None) -> None:
        """Take up what a search for the output has found. A stream that is open knows better."""
        if self.playing:
            return
        if found:
            self.sample_rate_hz, self.channel_map = found.sample_rate_hz, found.channel_map
        self.correction.follow(found.output if found else None)

    @property
    def playing(self) -> bool:
        """Also while OPENING, which for System can last until its output is back."""
        return self.state in (TransportState.OPENING, TransportState.PLAYING)

    @property
    def source(self) -> str:
        return self._playback.source

    @property
    def output_channels(self) -> int:
        return len(self.channel_map.stream)

    def channels_on_the_way(self, source: str) -> dict[str, int]:
        """Of `source` and of the output, each by its name, as far as they are known yet."""
        inputs = self._callback.input_channels if self._callback else 0
        counts = {
            "the file": self.player.channels if source == "file" else 0,
            "the input": inputs if source in _PURPOSES else 0,
            "the output": self.output_channels,
        }
        return {name: count for name, count in counts.items() if count}

    def until_next_attempt(self) -> Condition:
        """For a notice about one stream, which the next start or choice of devices outdates."""
        attempts = self._attempts
        return lambda: self._attempts == attempts

    def set_playback(self, playback: PlaybackParameters) -> None:
        before, self._playback = self._playback, playback
        if self._stream and self._stream.purpose != self._purpose:
            self._close_stream()  # an input is open only while it is the source
            self._open_stream()
            return
        if before.source != playback.source or before.loop is not playback.loop:
            self._feeder.stop()
        if self._callback:
            self._callback.set_playback(playback)
            self._steer(self._callback)

    def note_wish_to_play(self) -> None:
        """Note the wish to play. Its caller calls `start` once `prepare` is done, if it stands."""
        self.state = TransportState.WAITING

    def start(self, *, keep_trying: bool = False) -> None:
        """Open the device, and then fade in. The kernels must be `ready`.

        Once System has played, it waits for an output that has gone. With `keep_trying` it also
        waits for one that is not there yet.
        """
        if not self.playing:
            self._attempts += 1
            self._short_runs = self._safer_block_frames = 0
            self._open_stream(keep_trying=keep_trying)

    def stop(self) -> None:
        """Fade out, and then close the device and end a take that has begun."""
        self._close_stream()
        self.state = TransportState.STOPPED
        if self.recorder and self.recorder.has_begun:
            self.stop_recording(after=self._device_task)

    def poll(self, *, metering: bool = True) -> PlaybackStatus:
        """Call this 10 to 60 times a second. Once it has begun, the sound does not depend on it.

        Without `metering` the status has no readings, which saves most of the work.
        If the sound cannot begin or go on, this stops it and raises `SpectiltError`.
        """
        if self.recorder and self.recorder.task.done():
            self.stop_recording()
        with self._stopping_on_failure():
            if self._stream and self._callback:
                self._follow_device(self._stream, self._callback)
            self._tell_of_obstacle()
            self._fade_in_once_ready()
            if self._stream and self._callback:
                return self._supervise(self._stream, self._callback, metering)
        return PlaybackStatus(self.playing, dropouts=self.dropouts)

    def wait(self) -> None:
        """Until it plays, or has stopped and closed the device. Raises what `poll` does."""
        if self._device_task:
            self._device_task.wait()
        with self._stopping_on_failure():
            while self.state is TransportState.OPENING:
                time.sleep(_WAIT_STEP_SECONDS)
                self._fade_in_once_ready()

    def close(self) -> None:
        """This waits for a take to be written."""
        self.stop()
        self.stop_recording()
        self.driver.shut_down()
        self.player.close()
        if self._take:
            self._take.wait()

    @property
    def dropouts(self) -> int:
        """Of what plays or last played."""
        return self._last_stream.state.dropouts if self._last_stream else 0

    def start_recording(self, path: Path) -> Task[float]:
        """Record whatever plays from now on, to a .wav or .flac file; see `OutputRecorder.task`."""
        refuse_original(path, [self.player.path] if self.player.path else [])
        self.stop_recording()
        self.recorder = OutputRecorder(path, self._notices, after=self._take)
        self._take = self.recorder.task
        if self._callback:
            self._record(self._callback)
            self._callback.publish()
        return self._take

    def stop_recording(self, after: Task[None] | None = None) -> None:
        if self.recorder:
            self.recorder.finish(after)
            self.recorder = None
        if self._callback:
            self._callback.set_recording(False)
            self._callback.publish()

    @property
    def _purpose(self) -> Purpose:
        return _PURPOSES.get(self._playback.source, "output")

    def _find_format(self, choice: DeviceChoice) -> None:
        """A task of the driver. A failure is reported when the user presses Play."""
        try:
            config = self.driver.call(streams.find, choice, "output")
        except SpectiltError:
            config = SILENT_CONFIG
        self.sample_rate_hz, self.channel_map = config.sample_rate_hz, config.channel_map

    @contextmanager
    def _stopping_on_failure(self) -> Iterator[None]:
        try:
            yield
        except Exception:
            self.stop()
            raise

    def _open_stream(self, *, keep_trying: bool = False) -> None:
        choice = self._choice
        if self._safer_block_frames and self._purpose == "system":
            choice = replace(choice, block_frames=self._safer_block_frames)
        self._stream = OutputStream(
            self.driver,
            choice,
            self._purpose,
            allow_silent_clock=self._allow_silent_clock,
            keep_trying=keep_trying and self._purpose == "system",
        )
        self.state = TransportState.OPENING

    def _close_stream(self, *, to_reopen: bool = False) -> None:
        if self._callback:
            self._callback.fade_out()
            self._callback.publish()
        self._feeder.stop()
        if self._stream:
            self._device_task = self._stream.close(to_reopen=to_reopen)
        self._stream = self._callback = self._zeros = None

    def _follow_device(self, stream: OutputStream, callback: CallbackState) -> None:
        is_system, problem = stream.purpose == "system", stream.problem()
        if problem:
            was_short = callback.frames < _SHORT_RUN_SECONDS * callback.sample_rate_hz
            self._short_runs = self._short_runs + 1 if was_short else 0
            if not is_system or self._short_runs >= _MAX_SHORT_RUNS:
                raise SpectiltError(problem)
        is_automatic = is_system and not self._choice.block_frames
        if safer_frames := is_automatic and stream.safer_block_frames():
            self._safer_block_frames = safer_frames
            self._notices.post(_LONGER_BUFFER, holds=self.until_next_attempt())
        if problem or safer_frames or stream.is_outdated:
            self._close_stream(to_reopen=True)
            self._open_stream(keep_trying=True)
        else:
            self.correction.follow(stream.output)

    def _tell_of_obstacle(self) -> None:
        stream = self._stream
        obstacle = stream.obstacle if stream and not self._callback else ""
        before, self._obstacle = self._obstacle, obstacle
        if obstacle and obstacle != before:
            cause = obstacle.partition(". ")[0].removesuffix(".")  # its remedy is to play again
            self._notices.post(
                f"{cause}. System goes on by itself as soon as it can.",
                holds=lambda: self._stream is stream and self._obstacle == obstacle,
            )

    def _fade_in_once_ready(self) -> None:
        stream, last = self._stream, self._last_stream
        if not (stream and self.state is TransportState.OPENING and stream.opened.done()):
            return
        stream.opened.result()
        callback = stream.state
        callback.set_playback(self._playback)
        sounds = self._feeder.feed(callback, self._playback)
        self._feeder.raise_error()
        if not sounds:
            return
        same_input = last and stream.purpose == last.purpose != "output"
        if last and same_input and last.state.sample_rate_hz == callback.sample_rate_hz:
            callback.auto_gain = last.state.auto_gain  # it most likely sounds as it did
        self.correction.follow(stream.output)
        self.correction.reload()
        callback.set_correction(self.correction.output, self.correction.current)
        self.state, self._callback, self._last_stream = TransportState.PLAYING, callback, stream
        self.sample_rate_hz, self.channel_map = callback.sample_rate_hz, callback.channel_map
        for notice in stream.notices:
            self._notices.post(notice, holds=self.until_next_attempt())
        listens = stream.purpose == "duplex" and not stream.silent_stream
        self._zeros = SilentInputWatchdog(callback.sample_rate_hz) if listens else None
        self._record(callback)
        callback.publish()

    def _supervise(
        self, stream: OutputStream, callback: CallbackState, metering: bool
    ) -> PlaybackStatus:
        self._feeder.raise_error()
        status = callback.status() if metering else callback.brief_status()
        if stream.standby:
            stream.standby.feed(status.input_block, is_needed=self.recorder is not None)
        if zeros := self._zeros:
            for notice in zeros.feed(status.input_block):
                self._notices.post(notice, problem=True, holds=lambda: self._zeros is zeros)
            if status.input_block.any():
                self._zeros = None
        self._steer(callback)
        if self._feeder.has_played_to_the_end(callback):
            self.stop()
            self.player.seek(0.0)
        return replace(
            status,
            playing=self.playing,
            load=stream.load if self.playing and metering else 0.0,
            latency_seconds=stream.latency_seconds,
            silent_clock=stream.silent_stream is not None,
        )

    def _steer(self, callback: CallbackState) -> None:
        self._feeder.feed(callback, self._playback)
        callback.publish()

    def _correction_changed(self) -> None:
        if self._callback:
            self._callback.set_correction(self.correction.output, self.correction.current)
            self._callback.publish()

    def _record(self, callback: CallbackState) -> None:
        if self.recorder and not self.recorder.follow(
            callback.record_tap, callback.sample_rate_hz, callback.channel_map.stream
        ):
            self.stop_recording()
            notice = "Recording ended, as the rate or the channels changed."
            self._notices.post(notice, holds=self.until_next_attempt())
        callback.set_recording(self.recorder is not None)

    def _player_moved(self, new_file: bool) -> None:
        if self._playback.source == "file":
            self._feeder.stop(same_sound=not new_file)
            if self._callback:
                self._steer(self._callback)
