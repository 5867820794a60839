"""The sound system as the rest of Spectilt sees it: nothing here makes its caller wait."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from ...dsp.native import loader
from ..errors import SpectiltError
from ..task import Task
from . import routes, streams
from .child_process import ChildProcess, NoAnswerError
from .devices import DeviceChoice
from .shared_memory import SharedAddress, SharedByte
from .stream_config import Purpose, StreamConfig
from .virtual_sink_process import VirtualSinkProcess

T = TypeVar("T")
# Allocates for a format: the callback's state if there is an output, and the input's ring if any.
Allocate = Callable[[StreamConfig], tuple[SharedAddress | None, SharedAddress | None]]

_OPEN_SECONDS = 6.0
# Opening an input can wait for the user to answer the system's question about the microphone.
_PERMISSION_SECONDS = 120.0
_CLOSE_SECONDS = 1.5
_BREAK_OFF_SECONDS = 0.3


class Driver:
    """A child process for PortAudio, and tasks that use it one after another.

    `call`, `open` and `close` do wait, and are for those tasks.
    """

    def __init__(self) -> None:
        self._process = ChildProcess()
        self._virtual_sink = VirtualSinkProcess()
        self._speakers = ""  # System's, also while its server restarts
        self._moved: SharedByte | None = None
        self._last_task: Task[Any] | None = None
        self._submitting = threading.Lock()
        self._calling = self._shut_down = False

    def submit(self, job: Callable[..., T], *arguments: Any) -> Task[T]:
        with self._submitting:
            self._last_task = Task(
                "driver", lambda _: job(*arguments), after=self._last_task, must_finish=True
            )
            return self._last_task

    def ask(self, function: Callable[..., T], *arguments: Any) -> Task[T]:
        """Run a function that asks the sound system, in the child."""
        return self.submit(self.call, function, *arguments)

    def rescan(self) -> None:
        """PortAudio looks for devices only as it starts, so the next call gets a new process."""
        self.submit(self._process.end)

    def kill(self) -> None:
        """For a stream whose device has gone, and which may never close."""
        self._process.kill()

    def shut_down(self) -> None:
        """End the child once its stream has closed. Python's exit waits for that, not for calls."""
        if not self._shut_down:
            self._shut_down = True
            self.submit(self._process.end)
            break_off = threading.Timer(_BREAK_OFF_SECONDS, lambda: self._calling and self.kill())
            break_off.daemon = True
            break_off.start()

    @property
    def has_ended(self) -> bool:
        return self._process.exit_status is not None

    @property
    def stream_was_moved(self) -> bool:
        moved = self._moved
        return self._process.exit_status == routes.MOVED_STATUS or bool(moved and moved.value)

    @property
    def desktop_has_switched(self) -> bool:
        """Whether System should play on other speakers than it was opened on."""
        return self._virtual_sink.has_switched

    def call(self, function: Callable[..., T], *arguments: Any, **limits: Any) -> T:
        """`limits` are those of `ChildProcess.call`."""
        if self._shut_down:
            raise NoAnswerError("Spectilt is closing.")
        self._calling = True
        try:
            return self._process.call(function, *arguments, **limits)
        finally:
            self._calling = False

    def open(
        self,
        choice: DeviceChoice,
        purpose: Purpose,
        allocate: Allocate,
        is_wanted: Callable[[], bool] = lambda: True,
    ) -> float:
        """Start the streams, and return the devices' latency in seconds.

        It waits for the user's permission only while the streams are wanted.
        """
        try:
            return self._open(choice, purpose, allocate, is_wanted)
        except NoAnswerError:
            raise
        except SpectiltError:  # a device may have been replugged, or its server restarted
            return self._open(choice, purpose, allocate, is_wanted)

    def close(self, *, to_reopen: bool = False) -> None:
        """With `to_reopen` the virtual sink stays, so that nothing is heard unfiltered between."""
        with suppress(SpectiltError):
            if self._process.is_running:
                self._process.call(streams.close, seconds=_CLOSE_SECONDS)
        if not to_reopen:
            self._virtual_sink.end()
            self._speakers = ""

    def _open(
        self,
        choice: DeviceChoice,
        purpose: Purpose,
        allocate: Allocate,
        is_wanted: Callable[[], bool],
    ) -> float:
        try:
            self._speakers = self._virtual_sink.speakers() or self._speakers
            config = self.call(streams.find, choice, purpose, self._speakers)
            memory = allocate(config)
            if purpose == "system" and (speakers := config.endpoints["output"].server_name):
                monitor = self._virtual_sink.start(speakers, follows=not choice.output_name)
                config, self._speakers = config.recording(monitor), speakers
            kernels = loader.load().compiled
            self._moved = SharedByte()
            deadline = time.monotonic() + (_PERMISSION_SECONDS if config.may_ask_permission else 0)
            return self.call(
                streams.start,
                config,
                kernels,
                *memory,
                self._moved.address,
                seconds=_OPEN_SECONDS,
                keep_waiting=lambda: is_wanted() and time.monotonic() < deadline,
            )
        except Exception:
            self._process.end()
            self._virtual_sink.end()
            raise
