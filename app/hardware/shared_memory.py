"""Memory that this process shares with the one that runs the audio callback."""

import ctypes
import mmap
import os
import sys
import tempfile
import uuid
import weakref
from typing import Any, NamedTuple

_ALIGNMENT_BYTES = 64  # a cache line
_RECORDS_BYTES = 1 << 20


class SharedAddress(NamedTuple):
    """A place in a `SharedMemory`, in terms that hold in another process."""

    name: str
    size_bytes: int
    offset_bytes: int

    def attach(self) -> tuple[mmap.mmap, int]:
        """Map the memory. The address holds for as long as the mapping is kept."""
        if sys.platform == "win32":
            mapping = mmap.mmap(-1, self.size_bytes, self.name)
        else:
            with open(self.name, "r+b") as file:  # noqa: PTH123
                mapping = mmap.mmap(file.fileno(), self.size_bytes)
        _ = mapping[:: mmap.PAGESIZE]  # so that the audio thread never faults a page in
        return mapping, _address_of(mapping) + self.offset_bytes


class SharedMemory:
    """One block, with room for a few records and `samples_bytes`. Only what is allocated costs.

    The standard library's class would start a process to track it, and is limited to the size
    of /dev/shm. Here the system frees the block when the last process that maps it has ended.
    """

    def __init__(self, samples_bytes: int) -> None:
        size_bytes, self._used_bytes = samples_bytes + _RECORDS_BYTES, 0
        if sys.platform == "win32":
            self._name = f"spectilt-{uuid.uuid4()}"
            self._mapping = mmap.mmap(-1, size_bytes, self._name)
            return
        if hasattr(os, "memfd_create"):
            descriptor = os.memfd_create("spectilt")
            self._name = f"/proc/{os.getpid()}/fd/{descriptor}"
            weakref.finalize(self, os.close, descriptor)
        else:  # macOS, where only a killed Spectilt leaves its temporary file behind
            descriptor, self._name = tempfile.mkstemp(prefix="spectilt-")
            weakref.finalize(self, os.close, descriptor)
            weakref.finalize(self, os.unlink, self._name)
        os.ftruncate(descriptor, size_bytes)
        self._mapping = mmap.mmap(descriptor, size_bytes)

    def allocate(self, dtype: Any, *shape: int) -> tuple[Any, int]:
        """A zeroed array, or without a shape one record, and its address in this process."""
        import numpy as np  # which the other process does without

        array = np.ndarray(shape or 1, dtype, self._mapping, self._used_bytes)
        array.view(np.uint8).fill(0)  # reserves the pages now
        self._used_bytes += array.nbytes + -array.nbytes % _ALIGNMENT_BYTES
        return array if shape else array.view(np.recarray)[0], array.ctypes.data

    def share(self, address: int) -> SharedAddress:
        """Call this after the last `allocate`."""
        return SharedAddress(self._name, self._used_bytes, address - _address_of(self._mapping))


class SharedByte:
    """How a child process tells its parent of something unasked. It begins as 0."""

    def __init__(self) -> None:
        self._memory = SharedMemory(0)
        self._byte, address = self._memory.allocate("u1", 1)
        self.address = self._memory.share(address)

    @property
    def value(self) -> int:
        return int(self._byte[0])


def write_byte(address: SharedAddress, value: int) -> None:
    """The child's side of a `SharedByte`."""
    with address.attach()[0] as mapping:
        mapping[address.offset_bytes] = value


def _address_of(mapping: mmap.mmap) -> int:
    return ctypes.addressof(ctypes.c_char.from_buffer(mapping))
