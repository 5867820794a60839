"""Python's handle on the filter kernel: its state, its controls and a call to run it."""

import ctypes
import functools
import hashlib
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import units
from .checks import check_sample_rate, integer_in
from .kernels.controls import restart
from .native import layouts
from .native.loader import load


def current_cascade(state: Any) -> Any:
    """The one that plays, or that a cross-fade leads to."""
    return state.cascades[state.current]


def seed_gaussian(gaussian: Any, seed: int | None) -> None:
    # Each channel starts at its own place in a cycle of 2^64, too far apart ever to meet.
    gaussian.counters[:] = np.random.SeedSequence(seed).generate_state(
        units.MAX_CHANNELS, np.uint64
    )
    gaussian.has_spare[:] = 0


class NativeFilter:
    """A filter that runs outside the audio callback. Copying or pickling it keeps its state."""

    def __init__(self, sample_rate_hz: float, channels: int, *, is_noise: bool = False) -> None:
        self.sample_rate_hz = check_sample_rate(sample_rate_hz)
        self.channels = integer_in("channels", channels, 1, units.MAX_CHANNELS)
        self._memory, self._address = layouts.allocate(layouts.OFFLINE_FILTER)
        self._memory.channels = self.channels
        self.state, self.controls = self._memory.state, self._memory.controls
        self.gaussian, self.target = self._memory.gaussian, self.controls.target
        # ctypes converts to a pointer twice as quickly as to an integer.
        self._process = load().function("process", ctypes.c_void_p)
        self._draw = load().function("draw")
        restart(self.state, self.sample_rate_hz, is_noise=is_noise)

    def __str__(self) -> str:
        return f"{self.channels} channel{'s' * (self.channels > 1)} at {self.sample_rate_hz:g} Hz"

    def __getstate__(self) -> tuple[float, int, str, bytes]:
        memory = zlib.compress(self._memory.tobytes(), 1)
        return self.sample_rate_hz, self.channels, layout_digest(), memory

    def __setstate__(self, saved: tuple[float, int, str, bytes]) -> None:
        sample_rate_hz, channels, layout, memory = saved
        if layout != layout_digest():
            raise ValueError("this filter was pickled by another version of Spectilt")
        self.__init__(sample_rate_hz, channels)
        ctypes.memmove(self._address, zlib.decompress(memory), layouts.OFFLINE_FILTER.itemsize)

    def run(
        self, source: NDArray[Any], target: NDArray[Any], slopes: NDArray[np.float64] | None = None
    ) -> None:
        """All C-contiguous; the samples of one shape, and both float32 or both float64.

        They may be the same array. `slopes` has one for each frame, and `self.target` the last.
        """
        slopes_id = 0 if slopes is None else id(slopes)
        self._process(
            self._address, id(source), id(target), len(source), source.itemsize, slopes_id
        )

    def draw_white_noise(self, target: NDArray[np.float64]) -> None:
        self._draw(self._address, id(target), len(target))


@functools.cache
def layout_digest() -> str:
    return hashlib.sha256(repr(layouts.OFFLINE_FILTER.descr).encode()).hexdigest()
