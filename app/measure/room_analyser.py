"""The room's impulse response, again and again, from the latest periods of the live noise."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from ...dsp.acoustics.periodic_recording import MIN_PERIODS
from ..errors import SpectiltError
from ..task import Task
from .room_analysis import RoomAnalysis, analyse_periodic

_MAX_PERIODS = 16
_MIN_INTERVAL_SECONDS = 2.5
_LOST_FRAMES = (
    "The microphone lost some sound, so the room is measured anew. If that goes on, close other "
    "programs."
)


class RoomAnalyser:
    """Recording is cheap and always goes on. The analysis runs on a thread, when `poll` asks."""

    def __init__(self) -> None:
        self.analysis: RoomAnalysis | None = None
        # Why there is no analysis, with the remedy.
        self.problem = ""
        self._blocks: deque[NDArray[np.float32]] = deque()
        self._rate_hz = 1.0
        self.restart(None, 1.0)

    def restart(self, period: NDArray[np.floating] | None, period_rate_hz: float) -> None:
        """`period` is what the speakers now repeat, or None if the noise is of no use here."""
        self._period, self._period_rate_hz = period, period_rate_hz
        self.analysis, self.problem = None, ""
        self._task: Task[RoomAnalysis] | None = None
        self._blocks.clear()
        self._frames = self._new_frames = self._skipped_frames = 0

    @property
    def progress(self) -> float | None:
        """From 0 to 1, when there is enough for an analysis. None without a period."""
        if self._period is None:
            return None
        # The margin is for a microphone whose clock runs fast.
        needed_frames = self._skipped_frames + 1.01 * MIN_PERIODS * self._period_frames
        return min((self._skipped_frames + self._frames) / needed_frames, 1.0)

    def feed(self, samples: NDArray[np.float32], sample_rate_hz: float, *, gap: bool) -> None:
        """`gap` says that frames were lost before or within these."""
        if self._period is None or not len(samples):
            return
        if gap:
            self.restart(self._period, self._period_rate_hz)
            self.problem = _LOST_FRAMES
            return
        self._rate_hz = sample_rate_hz
        # The first period still holds the reverberation of whatever was played before.
        if self._skipped_frames < self._period_frames:
            self._skipped_frames += len(samples)
            return
        self._blocks.append(samples.copy())
        self._frames += len(samples)
        self._new_frames += len(samples)
        while self._frames - len(self._blocks[0]) > _MAX_PERIODS * self._period_frames:
            self._frames -= len(self._blocks.popleft())

    def poll(self) -> bool:
        """True when an analysis has ended."""
        task = self._task
        if task and task.done():
            self._task = None
            try:
                self.analysis, self.problem = task.result(), ""
            except SpectiltError as error:
                self.analysis, self.problem = None, str(error)
            return True
        if task or self._period is None or self.progress != 1:
            return False
        if self._new_frames >= max(self._period_frames, _MIN_INTERVAL_SECONDS * self._rate_hz):
            self._new_frames = 0
            heard = np.concatenate(self._blocks), self._rate_hz
            played = self._period, self._period_rate_hz
            self._task = Task("room analysis", lambda _: analyse_periodic(*heard, *played))
        return False

    @property
    def _period_frames(self) -> float:
        """At the microphone's rate."""
        assert self._period is not None
        return len(self._period) * self._rate_hz / self._period_rate_hz
