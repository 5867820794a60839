"""A lock-free queue of frames between Python and the audio thread."""

import numpy as np
from numpy.typing import NDArray

from ...dsp.native.callback_layouts import READ_OFFSET, RING_BUFFER, WRITTEN_OFFSET
from ...dsp.native.loader import load
from ..hardware.shared_memory import SharedMemory

Frames = NDArray[np.float32]


class RingBuffer:
    """Frames from one thread to another. Python is either its reader or its writer."""

    def __init__(
        self, min_frames: float, channels: int, memory: SharedMemory | None = None
    ) -> None:
        self.capacity, self.channels = 1 << int(min_frames).bit_length(), channels
        self.memory = memory or SharedMemory(4 * self.capacity * channels)
        self._ring, self.address = self.memory.allocate(RING_BUFFER)
        self._data, data_address = self.memory.allocate(np.float32, self.capacity, channels)
        self._ring.data = data_address - self.address
        self._ring.capacity, self._ring.channels = self.capacity, channels
        library = load()
        self._acquire, self._release = library.function("acquire"), library.function("release")

    @property
    def written(self) -> int:
        return self._acquire(self.address + WRITTEN_OFFSET)

    @property
    def consumed(self) -> int:
        return self._acquire(self.address + READ_OFFSET)

    @property
    def lost_frames(self) -> int:
        """How many frames found the ring full."""
        return int(self._ring.lost)

    @property
    def overflows(self) -> int:
        """How often the device that fills the ring said that it had dropped some input."""
        return int(self._ring.overflows)

    def read(self) -> Frames:
        """All that has been written since the last read."""
        start, stop = self.consumed, self.written
        frames = np.concatenate(self._parts(start, stop - start))
        self._release(self.address + READ_OFFSET, stop)
        return frames

    def keep_newest(self, count: int) -> None:
        """As its reader: go on from so many frames before the end, even if those have been read."""
        self._release(self.address + READ_OFFSET, self.written - count)

    def write(self, frames: NDArray[np.floating]) -> int:
        """Append as many frames as fit, and tell how many that was."""
        start = self.written
        count = min(len(frames), self.capacity - (start - self.consumed))
        tail, head = self._parts(start, count)
        tail[:], head[:] = frames[: len(tail)], frames[len(tail) : count]
        self._release(self.address + WRITTEN_OFFSET, start + count)
        return count

    def _parts(self, cursor: int, count: int) -> tuple[Frames, Frames]:
        """The frames from `cursor` on, before and after the point where they wrap."""
        start = cursor % self.capacity
        tail = self._data[start : start + count]
        return tail, self._data[: count - len(tail)]
