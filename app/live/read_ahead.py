"""Keeping the stream ring ahead of the callback, in a task."""

import itertools
from collections.abc import Generator
from contextlib import closing

import numpy as np
from numpy.typing import NDArray

from ..task import Task
from .ring_buffer import RingBuffer

Blocks = Generator[NDArray[np.floating], None, None]

_AHEAD_SECONDS = 3.0
_PREFILL_SECONDS = 0.3
_POLL_SECONDS = 0.05
_MIN_LOOP_FRAMES = 4096


def repeat(period: NDArray[np.floating]) -> Blocks:
    """(frames,) or (frames, channels) samples, repeated endlessly."""
    period = period.reshape(len(period), -1)
    yield from itertools.repeat(np.tile(period, (-(-_MIN_LOOP_FRAMES // len(period)), 1)))


def fit_channels(block: NDArray[np.floating], channels: int) -> NDArray[np.floating]:
    """Mono goes everywhere. More channels than outputs are folded, so that none is lost."""
    have = block.shape[1]
    if have in (1, channels):
        return block
    if have < channels:
        return np.pad(block, ((0, 0), (0, channels - have)))
    return np.stack([block[:, c::channels].mean(axis=1) for c in range(channels)], axis=1)


class ReadAhead:
    """Feeds endless `blocks` to `ring`, until its task is cancelled.

    A ring takes one writer, so it begins only `after` the last has ended.
    """

    def __init__(
        self, ring: RingBuffer, sample_rate_hz: float, blocks: Blocks, after: "ReadAhead | None"
    ) -> None:
        # Once there is enough to begin with, from `start_cursor` on.
        self.is_filled = False
        self.start_cursor = 0
        self.sample_rate_hz = sample_rate_hz
        self._ring, self._blocks = ring, blocks
        self._unwritten: NDArray[np.floating] = np.zeros((0, ring.channels))
        last_writer = after.task if after and after._ring is ring else None
        self.task: Task[None] = Task("read ahead", self._run, after=last_writer)

    @property
    def played_frames(self) -> int:
        return max(self._ring.consumed - self.start_cursor, 0)

    def _run(self, task: Task[None]) -> None:
        with closing(self._blocks):
            self.start_cursor = self._ring.written
            self._fill(task, _PREFILL_SECONDS)
            self.is_filled = True
            while task.sleep(_POLL_SECONDS):
                self._fill(task, _AHEAD_SECONDS)

    def _fill(self, task: Task[None], seconds: float) -> None:
        while not task.cancelled:
            ahead = self._ring.written - self.start_cursor - self.played_frames
            wanted = round(seconds * self.sample_rate_hz) - ahead
            if wanted <= 0:
                return
            if not len(self._unwritten):
                self._unwritten = fit_channels(next(self._blocks), self._ring.channels)
            count = self._ring.write(self._unwritten[:wanted])
            if len(self._unwritten) and not count:
                return  # the callback has yet to skip what an earlier task left
            self._unwritten = self._unwritten[count:]
