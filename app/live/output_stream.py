"""One run of the audio callback on a device, from opening to closing, without waiting for it."""

import threading
import time
from contextlib import suppress
from dataclasses import replace

from ..errors import SpectiltError
from ..hardware import default_output, streams
from ..hardware.child_process import NoAnswerError
from ..hardware.devices import FALLBACK_RATE_HZ, DeviceChoice
from ..hardware.driver import Driver
from ..hardware.output import Output
from ..hardware.shared_memory import SharedAddress
from ..hardware.stream_config import Purpose, StreamConfig, period_frames
from ..playback.parameters import PlaybackParameters
from ..task import Task
from .callback_state import CallbackState
from .no_device_stream import NoDeviceStream
from .standby import Standby
from .watchdogs import DropoutWatchdog, StallWatchdog

SILENT_CONFIG = StreamConfig({}, FALLBACK_RATE_HZ)
DEVICE_LOST = "The audio device has stopped. Plug it in or restart its server, then play again."
DEVICE_MOVED = (
    "The sound has stopped, as its device has gone or it was moved to another. "
    "Check Devices, then play again."
)

_FADE_TIMEOUT_SECONDS = 0.4
_LOAD_INTERVAL_SECONDS = 0.25
_LOAD_TIMEOUT_SECONDS = 3.0
_SAFE_PERIOD_SECONDS = 1024 / 48000
_LOOK_SECONDS = 0.5
_MAX_RETRY_SECONDS = 30.0


class OutputStream:
    """It opens in silence. Once `opened` has succeeded, `state` is the caller's to steer.

    With `keep_trying`, System waits for its output for as long as that takes.
    """

    state: CallbackState

    def __init__(
        self,
        driver: Driver,
        choice: DeviceChoice,
        purpose: Purpose,
        *,
        allow_silent_clock: bool,
        keep_trying: bool = False,
    ) -> None:
        self.purpose: Purpose = purpose
        self.notices: tuple[str, ...] = ()
        self.output: Output | None = None
        self._devices_seconds = 0.0
        self.silent_stream: NoDeviceStream | None = None
        self.standby: Standby | None = None
        self.obstacle = ""  # why it has not opened so far, while it keeps trying
        self._default_has_changed = False
        self._block_frames, self._dropout_watchdog = 0, DropoutWatchdog()
        self._default_output_id: int | None = None
        self._driver, self._closing = driver, threading.Event()
        self._load, self._load_due = 0.0, 0.0
        if keep_trying:
            self.opened = driver.submit(self._open_when_possible, choice)
        else:
            self.opened = driver.submit(self._open, choice, allow_silent_clock)

    @property
    def is_outdated(self) -> bool:
        """Whether the desktop has another output, which this stream should play on."""
        return self._default_has_changed or self._driver.desktop_has_switched

    @property
    def latency_seconds(self) -> float:
        """It grows for a while after a gap in the input."""
        return 0.0 if self.silent_stream else self._devices_seconds + self.state.latency_seconds

    @property
    def load(self) -> float:
        """The share of each period that the callback takes."""
        if self.silent_stream:
            return self.silent_stream.load
        if time.monotonic() > self._load_due:
            self._load_due = float("inf")
            self._driver.submit(self._ask_child)
        return self._load

    def problem(self) -> str | None:
        """Call this often. It says why, if the device has stopped asking for sound."""
        if self._driver.stream_was_moved:
            return DEVICE_MOVED
        ended = self._driver.has_ended and not self.silent_stream
        if ended or self._watchdog.stalled(self.state.frames):
            self._driver.kill()
            return DEVICE_LOST
        return None

    def safer_block_frames(self) -> int:
        """Call this often. It is 0 unless dropouts are frequent, and a longer buffer may help."""
        state = self.state
        safe_frames = period_frames(_SAFE_PERIOD_SECONDS, state.sample_rate_hz)
        seconds = state.output_frames / state.sample_rate_hz
        are_frequent = self._dropout_watchdog.are_frequent(state.dropouts, seconds)
        return safe_frames if are_frequent and 0 < self._block_frames < safe_frames else 0

    def close(self, *, to_reopen: bool = False) -> Task[None]:
        """After the caller has faded out: once the fade has been heard."""
        self._closing.set()
        is_heard = not (self.standby and self.standby.is_active)
        if self.standby:
            self.standby.cancel()
        return self._driver.submit(self._close, is_heard, to_reopen)

    # The rest runs in the driver's tasks.

    def _open(self, choice: DeviceChoice, allow_silent_clock: bool) -> None:
        try:
            self._devices_seconds = self._driver.open(
                choice, self.purpose, self._allocate, lambda: not self._closing.is_set()
            )
        except NoAnswerError:
            raise
        except SpectiltError as error:
            if not allow_silent_clock or self._has_output():
                raise
            notice = f"{error} Until then, it plays in silence."
            self._allocate(replace(SILENT_CONFIG, notices=(notice,)))
            self.silent_stream = NoDeviceStream(self.state)

    def _open_when_possible(self, choice: DeviceChoice) -> None:
        pause_seconds = _LOOK_SECONDS
        while True:
            try:
                return self._open(choice, allow_silent_clock=False)
            except (SpectiltError, RuntimeError) as error:  # a dying server fails in many ways
                self.obstacle = str(error) if isinstance(error, SpectiltError) else DEVICE_LOST
            self._closing.wait(pause_seconds)
            pause_seconds = min(2 * pause_seconds, _MAX_RETRY_SECONDS)
            while not (self._closing.is_set() or self._can_play_system(choice)):
                self._closing.wait(pause_seconds := _LOOK_SECONDS)
            if self._closing.is_set():
                raise SpectiltError(self.obstacle)

    def _can_play_system(self, choice: DeviceChoice) -> bool:
        with suppress(SpectiltError, RuntimeError):
            return self._driver.call(streams.can_play_system, choice, seconds=_LOAD_TIMEOUT_SECONDS)
        return False

    def _has_output(self) -> bool:
        with suppress(SpectiltError):
            return self._driver.call(streams.has_output)
        return False

    def _allocate(self, config: StreamConfig) -> tuple[SharedAddress, SharedAddress | None]:
        source = config.endpoints.get("input")
        inputs = source.channels if source else 0
        self.state = state = CallbackState(config.sample_rate_hz, config.channel_map, inputs)
        self.notices, self._default_output_id = config.notices, config.default_output_id
        self.output, self._block_frames = config.output, config.block_frames
        self._watchdog = StallWatchdog(config.sample_rate_hz, config.block_frames)
        jitter_seconds = config.jitter_buffer_seconds
        ring = state.add_input_ring(jitter_seconds) if jitter_seconds else None
        if ring and self.purpose == "system":
            queue_seconds = config.endpoints["output"].latency_seconds
            self.standby = Standby(self._driver, state, config.block_frames, queue_seconds)
        # Nothing glides from an empty loop, so the first real parameters reset the filters.
        state.set_playback(PlaybackParameters(source="loop", muted=True))
        state.publish()
        return state.memory.share(state.address), ring and state.memory.share(ring.address)

    def _ask_child(self) -> None:
        if not self._driver.has_ended:
            self._load = self._driver.call(streams.load, seconds=_LOAD_TIMEOUT_SECONDS)
            if self.purpose != "system":
                reached = self._driver.call(streams.output_reached, seconds=_LOAD_TIMEOUT_SECONDS)
                self.output = reached or self.output
            if self._default_output_id is not None:
                now = self._driver.call(default_output.identify, seconds=_LOAD_TIMEOUT_SECONDS)
                self._default_has_changed = now not in (None, self._default_output_id)
            self._load_due = time.monotonic() + _LOAD_INTERVAL_SECONDS

    def _close(self, is_heard: bool, to_reopen: bool) -> None:
        if is_heard and not self.opened.error:
            self._wait_for_fade((1 if to_reopen else 2) * self.latency_seconds)
        if self.silent_stream:
            self.silent_stream.close()
        self._driver.close(to_reopen=to_reopen)

    def _wait_for_fade(self, heard_seconds: float) -> None:
        deadline = time.monotonic() + _FADE_TIMEOUT_SECONDS + heard_seconds
        while self.state.silent_seconds <= heard_seconds and time.monotonic() < deadline:
            if self._driver.has_ended or self._driver.stream_was_moved:
                break
            time.sleep(0.005)
