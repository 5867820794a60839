"""A stand-in for a stream where there is no device: the same callback, heard by nobody."""

import time

import numpy as np

from ...dsp.native.loader import load
from ..task import Task
from .callback_state import CallbackState

_BLOCK_FRAMES = 512


class NoDeviceStream:
    def __init__(self, callback_state: CallbackState) -> None:
        self.load = 0.0
        self._callback_state = callback_state
        self._task = Task("silent clock", self._run)

    def close(self) -> None:
        self._task.cancel()
        self._task.wait()

    def _run(self, task: Task[None]) -> None:
        play = load().function("play")
        block = np.empty((_BLOCK_FRAMES, self._callback_state.channels), np.float32)
        period_seconds = _BLOCK_FRAMES / self._callback_state.sample_rate_hz
        due = time.monotonic()
        while task.sleep(max(due - time.monotonic(), 0.0)):
            started = time.thread_time()
            play(0, block.ctypes.data, _BLOCK_FRAMES, 0, 0, self._callback_state.address)
            self.load += 0.1 * ((time.thread_time() - started) / period_seconds - self.load)
            # After the computer has slept, there is no point in catching up.
            due = max(due + period_seconds, time.monotonic() - 0.5)
