"""Noticing what a device does not report: that it has gone, dropped input or hears nothing."""

import math
import time
from collections import deque

import numpy as np

from .ring_buffer import Frames

_STALL_SECONDS = 1.0
# Bluetooth speakers and sleeping servers take a while to ask for their first frames.
_START_SECONDS = 5.0
_LONGEST_PAUSE_SECONDS = 0.25
_ZEROS_SECONDS = 2.0
_CHECKS_PER_WINDOW = 20
_SHORTEST_GAP_SECONDS = 0.05
_BAD_SECONDS_PER_MINUTE = 5

ZEROS_NOTICE = (
    "The input gives exact zeros. Check that it is not muted and that Spectilt may use the "
    "microphone (on macOS: System Settings, Privacy & Security, Microphone)."
)


class StallWatchdog:
    """Tells from a stream's frame count that its device has stopped."""

    def __init__(self, sample_rate_hz: float, block_frames: int) -> None:
        self._frames = 0
        # A stream fills its buffers at once, so only frames beyond those show that it runs.
        self._running_from = sample_rate_hz / 2
        self._timeout_seconds = max(_STALL_SECONDS, 3 * block_frames / sample_rate_hz)
        self._checked_at, self._still_seconds = time.monotonic(), 0.0

    def stalled(self, frames: int) -> bool:
        now = time.monotonic()
        # A long pause between checks may mean that the whole process was suspended.
        self._still_seconds += min(now - self._checked_at, _LONGEST_PAUSE_SECONDS)
        self._checked_at = now
        if frames != self._frames:
            self._frames, self._still_seconds = frames, 0.0
        grace_seconds = _START_SECONDS if frames < self._running_from else 0.0
        return self._still_seconds > max(self._timeout_seconds, grace_seconds)


class DropoutWatchdog:
    """Tells a buffer that is too short from one hitch, which may count as several dropouts."""

    def __init__(self) -> None:
        self._dropouts = 0
        self._bad_seconds: deque[int] = deque(maxlen=_BAD_SECONDS_PER_MINUTE)

    def are_frequent(self, dropouts: int, played_seconds: float) -> bool:
        bad, second = self._bad_seconds, int(played_seconds)
        if dropouts > self._dropouts and second not in bad:
            bad.append(second)
        self._dropouts = dropouts
        return len(bad) == bad.maxlen and bad[-1] - bad[0] < 60


class LostInputWatchdog:
    """Counts input that is missing by the clock. PipeWire's ALSA plug-in reports no overflow.

    Frames arrive in bursts, so it compares their least lag in one window of checks with the next.
    """

    def __init__(self, sample_rate_hz: float) -> None:
        self.missing_frames = 0
        self._sample_rate_hz = sample_rate_hz
        self._lags_seconds: list[float] = []
        self._last_lag_seconds = math.inf

    def check(self, frames: int) -> None:
        self._lags_seconds.append(time.monotonic() - frames / self._sample_rate_hz)
        if len(self._lags_seconds) == _CHECKS_PER_WINDOW:
            lag_seconds = min(self._lags_seconds)
            if (gap_seconds := lag_seconds - self._last_lag_seconds) > _SHORTEST_GAP_SECONDS:
                self.missing_frames += round(gap_seconds * self._sample_rate_hz)
            self._lags_seconds, self._last_lag_seconds = [], lag_seconds


class SilentInputWatchdog:
    """Gives one notice, and only for an input that has never given anything but zeros."""

    def __init__(self, sample_rate_hz: float) -> None:
        self._frames_left: float | None = _ZEROS_SECONDS * sample_rate_hz

    def feed(self, block: Frames) -> list[str]:
        if self._frames_left is None or np.any(block):
            self._frames_left = None
            return []
        self._frames_left -= len(block)
        if self._frames_left > 0:
            return []
        self._frames_left = None
        return [ZEROS_NOTICE]
