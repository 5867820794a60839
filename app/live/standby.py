"""Letting the output sleep while nothing plays through System."""

import threading
import time
from collections.abc import Callable

from ..hardware import streams
from ..hardware.driver import Driver
from ..task import Task
from .callback_state import CallbackState
from .ring_buffer import Frames

SILENCE_SECONDS = 10.0
_LISTEN_SECONDS = 0.02
_START_STEP_SECONDS = 0.001
_CALL_SECONDS = 3.0


class Standby:
    """Only the output's stream stops. The input runs on, and its first sound starts the output."""

    def __init__(
        self, driver: Driver, callback: CallbackState, block_frames: int, queue_seconds: float
    ) -> None:
        self._driver, self._callback, self._block_frames = driver, callback, block_frames
        self._queue_frames = queue_seconds * callback.sample_rate_hz
        self._silent_frames = 0
        self._is_needed = threading.Event()
        self._task: Task[None] | None = None

    @property
    def is_active(self) -> bool:
        return self._task is not None and not self._task.done()

    def feed(self, input_block: Frames, *, is_needed: bool) -> None:
        """With `is_needed` the output runs even in silence."""
        if is_needed:
            self._is_needed.set()
        if is_needed or self.is_active or input_block.any():
            self._silent_frames = 0
            return
        self._silent_frames += len(input_block)
        if self._silent_frames > SILENCE_SECONDS * self._callback.sample_rate_hz:
            self._is_needed.clear()
            self._task = Task("standby", self._sleep_until_sound)

    def cancel(self) -> None:
        if self._task:
            self._task.cancel()

    def _sleep_until_sound(self, task: Task[None]) -> None:
        """If a call fails the frames stand still, which the stream's watchdog reports."""

        def call(function: Callable[[], None]) -> None:
            if not (task.cancelled or self._driver.has_ended):
                self._driver.call(function, seconds=_CALL_SECONDS)

        callback = self._callback
        self._driver.submit(call, streams.pause_output).result()
        with callback.input_held(self._block_frames):
            while not (callback.drain_input().any() or self._is_needed.is_set()):
                if not task.sleep(_LISTEN_SECONDS):
                    return
            # A stream first fills its queue at once. Only after that does it keep the input's pace.
            running_from = callback.output_frames + self._queue_frames + self._block_frames
            self._driver.submit(call, streams.resume_output).result()
            while callback.output_frames <= running_from and not task.cancelled:
                time.sleep(_START_STEP_SECONDS)
