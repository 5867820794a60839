"""Listening on a stream of its own, which has no output and so can never reach a speaker."""

from dataclasses import replace

import numpy as np

from ..errors import SpectiltError
from ..hardware.devices import FALLBACK_RATE_HZ, DeviceChoice
from ..hardware.driver import Driver
from ..hardware.shared_memory import SharedAddress
from ..hardware.stream_config import StreamConfig
from ..notices import NoticeQueue
from ..task import Task
from .ring_buffer import Frames, RingBuffer
from .watchdogs import LostInputWatchdog, SilentInputWatchdog, StallWatchdog

_RING_SECONDS = 5


class Microphone:
    """The input device of a choice, on its own clock. `start` needs the kernels to be ready.

    It opens in the background: `sample_rate_hz` and `channels` hold once `read` gives frames.
    """

    def __init__(self, choice: DeviceChoice, notices: NoticeQueue) -> None:
        self.sample_rate_hz = choice.sample_rate_hz or FALLBACK_RATE_HZ
        self.channels = 1
        # Nobody waits for these samples, so the buffer size is left at the device's safe default.
        self._choice = replace(choice, block_frames=0)
        self._driver: Driver | None = None
        self._ring: RingBuffer | None = None
        self._zeros: SilentInputWatchdog | None = None
        self._notices = notices

    def start(self) -> None:
        self.stop()
        self._driver = driver = Driver()
        self._opened: Task[float] = driver.submit(
            driver.open, self._choice, "input", self._allocate
        )

    def stop(self) -> None:
        if self._driver:
            self._driver.shut_down()
        self._driver = self._ring = None

    def read(self) -> Frames:
        """The finite (frames, channels) samples since the last read; none while stopped.

        Raises `SpectiltError`, and stops, if the device would not open or has gone.
        """
        if not (self._driver and self._opened.done()):
            return np.zeros((0, self.channels), np.float32)
        if error := self._opened.error:
            self.stop()
            raise error
        ring = self._ring
        assert ring is not None
        frames = ring.written + ring.lost_frames
        if self._driver.has_ended or self._stall.stalled(frames):
            self._driver.kill()
            self.stop()
            raise SpectiltError("The microphone has stopped. Plug it in and listen again.")
        block = np.nan_to_num(ring.read(), copy=False, posinf=0.0, neginf=0.0)
        if len(block):
            self._gaps.check(frames)
        if zeros := self._zeros:
            for notice in zeros.feed(block):
                self._notices.post(notice, problem=True, holds=lambda: self._zeros is zeros)
            if block.any():
                self._zeros = None
        return block

    @property
    def lost_frames(self) -> int:
        """Since `start`. If this has grown, what `read` returns has a gap.

        A device does not say how much it dropped, so each of its overflows counts as one frame.
        """
        ring = self._ring
        return ring.lost_frames + ring.overflows + self._gaps.missing_frames if ring else 0

    def _allocate(self, config: StreamConfig) -> tuple[None, SharedAddress]:
        self.sample_rate_hz, self.channels = (
            config.sample_rate_hz,
            config.endpoints["input"].channels,
        )
        for notice in config.notices:
            self._notices.post(notice, problem=True)
        self._zeros = SilentInputWatchdog(self.sample_rate_hz)
        self._gaps = LostInputWatchdog(self.sample_rate_hz)
        self._stall = StallWatchdog(self.sample_rate_hz, 0)
        self._ring = ring = RingBuffer(_RING_SECONDS * self.sample_rate_hz, self.channels)
        return None, ring.memory.share(ring.address)
