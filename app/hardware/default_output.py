"""Noticing a new default output on macOS, where PortAudio ties a stream to one device for good.

A sound server moves such a stream itself. Use this only in a `ChildProcess`.
"""

import ctypes
import functools
import sys
from typing import Any

_CORE_AUDIO = "/System/Library/Frameworks/CoreAudio.framework/CoreAudio"
_SYSTEM_OBJECT = 1


def identify() -> int | None:
    """A number that changes when the default output does. None where that cannot be told."""
    if not (core_audio := _core_audio()):
        return None
    device, size = ctypes.c_uint32(), ctypes.c_uint32(4)
    status = core_audio.AudioObjectGetPropertyData(
        _SYSTEM_OBJECT, _property(b"dOut"), 0, None, ctypes.byref(size), ctypes.byref(device)
    )
    return None if status else device.value


@functools.cache
def _core_audio() -> Any:
    if sys.platform != "darwin":
        return None
    try:
        library = ctypes.CDLL(_CORE_AUDIO)
    except OSError:
        return None
    # It hears of changes through the main run loop, which we do not run. Given no loop, it uses a
    # thread of its own.
    no_loop = ctypes.c_void_p()
    library.AudioObjectSetPropertyData(
        _SYSTEM_OBJECT, _property(b"rnlp"), 0, None, ctypes.sizeof(no_loop), ctypes.byref(no_loop)
    )
    return library


def _property(selector: bytes) -> Any:
    """An AudioObjectPropertyAddress: the selector, the global scope and the main element."""
    return (ctypes.c_uint32 * 3)(int.from_bytes(selector), int.from_bytes(b"glob"), 0)
