"""The engine: it starts and stops the sound, steers the callback and reports what plays."""

from dataclasses import replace
from pathlib import Path

from ...dsp.native import loader
from ..errors import SpectiltError, one_line
from ..hardware import streams
from ..hardware.devices import DeviceChoice
from ..hardware.driver import Driver
from ..hardware.stream_config import Purpose
from ..playback.parameters import PlaybackParameters
from ..stored.atomic import is_same_file
from ..task import Task
from .callback_state import CallbackState
from .output_stream import SILENT_FORMAT, OutputStream, format_of
from .player import FilePlayer
from .read_ahead import ReadAheadThread, repeat
from .recorder import OutputRecorder
from .status import PlaybackStatus
from .watchdogs import SilentInputWatchdog

_PURPOSES: dict[str, Purpose] = {"input": "duplex", "system": "system"}


class Engine:
    """Use it from one thread; only `prepare` may run on another.

    Devices open and close in the background. `poll` tells how that went, and `wait` waits for it.
    """

    def __init__(self, *, allow_silent_clock: bool = True) -> None:
        self.ready = False
        self.driver = Driver()
        self.player = FilePlayer(self._player_moved)
        # Of what plays or last played; after a choice of devices, of their output.
        self.sample_rate_hz, self.output_channels = SILENT_FORMAT
        self._allow_silent_clock = allow_silent_clock
        self._choice = DeviceChoice()
        self._playback = PlaybackParameters()
        self._stream: OutputStream | None = None
        # The stream's, once that is open.
        self._state: CallbackState | None = None
        self._last_stream: OutputStream | None = None
        self._last_job: Task[None] | None = None
        self._read_ahead: ReadAheadThread | None = None
        self._recorder: OutputRecorder | None = None
        self._zeros: SilentInputWatchdog | None = None
        self._notices: list[str] = []
        self._failed = False

    @staticmethod
    def needs_compiling() -> bool:
        return loader.needs_compiling()

    def prepare(self) -> None:
        """Load or compile the callback, and look for the device. This can take many seconds."""
        found = self._last_job or self.driver.submit(self._find_format, self._choice)
        kernels = loader.load()
        found.wait()
        self.driver.ask(streams.link, kernels.compiled)  # so that Play has less to do
        self.ready = True

    def configure(self, choice: DeviceChoice) -> None:
        """Choose devices. This stops the sound: it never moves to another speaker by itself."""
        self.stop()
        self._choice = choice
        self._last_job = self.driver.submit(self._find_format, choice)

    def rescan(self) -> None:
        self.stop()
        self.driver.rescan()
        self.configure(self._choice)

    @property
    def playing(self) -> bool:
        """From `start` on, so also while the device opens."""
        return self._stream is not None

    @property
    def opening(self) -> bool:
        return self._stream is not None and self._state is None

    @property
    def busy(self) -> bool:
        """A device is being looked for, opened or closed."""
        return self.opening or bool(self._last_job and not self._last_job.done())

    def wait(self) -> None:
        """Until it is not busy. Raises `SpectiltError` if the device would not open."""
        if self._last_job:
            self._last_job.wait()
        if self._stream and self.opening:
            self._fade_in(self._stream)

    def set_playback(self, playback: PlaybackParameters) -> None:
        before, self._playback = self._playback, playback
        try:
            if self._stream and self._stream.purpose != self._purpose:
                self.stop()  # an input is open only while it is the source
                self.start()
            elif self._state:
                self._state.set_playback(playback)
                if before.source != playback.source or before.loop is not playback.loop:
                    self._feed(self._state)
                self._state.publish()
        except SpectiltError as error:
            self._fail(str(error))

    def start(self) -> None:
        """Open the device, and then fade in. Raises `SpectiltError` if the file will not play."""
        if self.playing:
            return
        if not self.ready:
            self.prepare()
        if self._playback.source == "file":
            self.player.prepare_to_play()
            if self._playback.auto_gain:
                self.driver.submit(self.player.wait_for_loudness)
        self._stream = OutputStream(
            self.driver, self._choice, self._purpose, self._allow_silent_clock
        )

    def stop(self) -> None:
        """Fade out, and then close the device."""
        if self._state:
            self._state.fade_out()
            self._state.publish()
        self._stop_feeding()
        if self._stream:
            self._last_job = self._stream.close()
        self._stream = self._state = None

    def close(self) -> None:
        self.stop()
        self.driver.shut_down()
        if self._recorder:
            self.wait()  # the fade is part of the take
            self.stop_recording()
        self.player.close()

    def poll(self) -> PlaybackStatus:
        """Call this 30 to 60 times a second. Once it has begun, the sound does not depend on it."""
        self._notices += self.player.take_notices()
        if self._recorder and self._recorder.problem:
            self.stop_recording()
        status = PlaybackStatus(
            dropouts=self._last_stream.state.dropouts if self._last_stream else 0
        )
        try:
            if self._stream and self.opening and self._stream.opened.done():
                self._fade_in(self._stream)
            if self._stream and self._state:
                status = self._supervise(self._stream, self._state)
        except SpectiltError as error:
            self._fail(str(error))
        notices, failed = tuple(self._notices), self._failed
        self._notices, self._failed = [], False
        return replace(status, playing=self.playing, notices=notices, failed=failed)

    def start_recording(self, path: Path) -> None:
        """Record whatever plays from now on, to a .wav or .flac file."""
        if self.player.path and is_same_file(path, self.player.path):
            raise SpectiltError(f"{one_line(path)} is the file that plays. Choose another name.")
        self.stop_recording()
        self._recorder = OutputRecorder(path)
        if self._state:
            self._record(self._state)
            self._state.publish()

    def stop_recording(self) -> bool:
        """True if this ended a take. With no sound there is none, and no file."""
        recorder, self._recorder = self._recorder, None
        if recorder is None:
            return False
        if self._state:
            self._state.set_recording(False)
            self._state.publish()
        recorder.close()
        self._notices += filter(None, [recorder.problem])
        return recorder.seconds > 0

    @property
    def recording_seconds(self) -> float | None:
        return self._recorder.seconds if self._recorder else None

    @property
    def _purpose(self) -> Purpose:
        return _PURPOSES.get(self._playback.source, "output")

    def _find_format(self, choice: DeviceChoice) -> None:
        """On the driver's thread. A failure is reported when the user presses Play."""
        try:
            found = format_of(self.driver.call(streams.find, choice, "output"))
        except SpectiltError:
            found = SILENT_FORMAT
        self.sample_rate_hz, self.output_channels = found

    def _fade_in(self, stream: OutputStream) -> None:
        try:
            stream.opened.result()
            state, last = stream.state, self._last_stream
            state.set_playback(self._playback)
            self._feed(state)
        except Exception:
            self.stop()
            raise
        same_input = last and stream.purpose == last.purpose != "output"
        if last and same_input and last.state.sample_rate_hz == state.sample_rate_hz:
            state.auto_gain = last.state.auto_gain  # it most likely sounds as it did
        self._state, self._last_stream = state, stream
        self.sample_rate_hz, self.output_channels = state.sample_rate_hz, state.channels
        self._notices += stream.notices
        listens = stream.purpose == "duplex" and not stream.silent_stream
        self._zeros = SilentInputWatchdog(state.sample_rate_hz) if listens else None
        self._record(state)
        state.publish()

    def _supervise(self, stream: OutputStream, state: CallbackState) -> PlaybackStatus:
        if problem := stream.problem():
            raise SpectiltError(problem)
        if self._read_ahead and self._read_ahead.error:
            raise self._read_ahead.error
        status = replace(
            state.status(),
            load=stream.load,
            latency_seconds=stream.latency_seconds,
            silent_clock=stream.silent_stream is not None,
        )
        if self._zeros:
            self._notices += self._zeros.feed(status.input_block)
        if self._playback.source == "file":
            state.end_stream_at(self.player.end_cursor())
            state.auto_gain.use_whole(self.player.loudness)
            if state.stream.consumed >= self.player.end_cursor():
                self.stop()
                self.player.seek(0.0)
        state.publish()
        return status

    def _fail(self, notice: str) -> None:
        self.stop()
        self._notices.append(notice)
        self._failed = True

    def _record(self, state: CallbackState) -> None:
        if self._recorder and not self._recorder.follow(state.record_tap, state.sample_rate_hz):
            self.stop_recording()
            self._notices.append("Recording ended, as the rate or the channels changed.")
        state.set_recording(self._recorder is not None)

    def _feed(self, state: CallbackState) -> None:
        self._stop_feeding()
        playback, rate_hz = self._playback, state.sample_rate_hz
        if playback.source == "file":
            self._read_ahead = self.player.play_into(state.stream, rate_hz)
            state.cut_stream(self._read_ahead.start_cursor, self.player.end_cursor())
            state.auto_gain.use_whole(self.player.loudness, at_once=True)
        elif playback.source == "loop" and playback.loop is not None:
            self._read_ahead = ReadAheadThread(state.stream, rate_hz, repeat(playback.loop))
            state.cut_stream(self._read_ahead.start_cursor)

    def _stop_feeding(self) -> None:
        self.player.pause()
        if self._read_ahead:
            self._read_ahead.close()
            self._read_ahead = None

    def _player_moved(self, new_file: bool) -> None:
        state = self._state
        if state is None or self._playback.source != "file":
            return
        if new_file:
            if self._playback.auto_gain:
                self.player.wait_for_loudness()
            state.read_taps()  # the old file's sound must not count towards the new one's loudness
            state.forget_loudness()
        try:
            self._feed(state)
            state.publish()
        except SpectiltError as error:
            self._fail(str(error))
