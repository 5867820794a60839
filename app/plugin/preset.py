"""The plug-in's saved state, and the ``.vstpreset`` file that holds one."""

import struct
from pathlib import Path
from typing import Any
from uuid import UUID

from ..errors import SpectiltError, one_line
from ..settings import Settings
from ..stored.atomic import cannot_read
from ..stored.presets import MAX_NAME_CHARACTERS, Preset
from .parameters import numbers_of, preset_values_of

SUFFIX = ".vstpreset"
MAX_BYTES = 1024 * 1024  # a host may add chunks of its own
CLASS_ID = UUID("7c1f5a0e-93b4-4d62-a8e7-51d20b6fc3a9")

STATE_MARK, STATE_VERSION = b"Spectilt", 1
# The mark, the version and the number of entries. Each entry is an ID and a value in its unit.
_STATE_HEADER, _STATE_ENTRY = struct.Struct("<8sII"), struct.Struct("<qd")

# "VST3", the file format's version, the class ID in hexadecimal, and where the list of chunks is.
_FILE_HEADER = struct.Struct("<4si32sQ")
# "List" and the number of chunks. Each has a name, an offset and a size.
_LIST, _CHUNK = struct.Struct("<4sI"), struct.Struct("<4sQQ")
_CLASS_HEX = CLASS_ID.hex.upper().encode()


def state_of(settings: Settings) -> bytes:
    entries = [_STATE_ENTRY.pack(*entry) for entry in numbers_of(settings).items()]
    return _STATE_HEADER.pack(STATE_MARK, STATE_VERSION, len(entries)) + b"".join(entries)


def vstpreset_of(settings: Settings) -> bytes:
    state = state_of(settings)
    header = _FILE_HEADER.pack(b"VST3", 1, _CLASS_HEX, _FILE_HEADER.size + len(state))
    chunks = _LIST.pack(b"List", 1) + _CHUNK.pack(b"Comp", _FILE_HEADER.size, len(state))
    return header + state + chunks


def is_vstpreset(path: Path) -> bool:
    return path.suffix.lower() == SUFFIX


def read_vstpreset(path: Path) -> Preset:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise cannot_read(path, error) from error
    try:
        values = _values_in_state(_state_in(data))
    except (ValueError, struct.error, OverflowError) as error:
        cause = error if isinstance(error, ValueError) else "it is damaged or cut short"
        raise SpectiltError(f"{one_line(path)}: {cause}. Choose another file.") from error
    return Preset(one_line(path.stem)[:MAX_NAME_CHARACTERS], values, path)


def _state_in(data: bytes) -> bytes:
    if not data.startswith(b"VST3"):
        raise ValueError("it is not a VST3 preset")
    if len(data) > MAX_BYTES:
        raise ValueError(f"it is over the limit of {MAX_BYTES // 1024} KiB")
    _, _, class_hex, list_offset = _FILE_HEADER.unpack_from(data)
    if class_hex.upper() != _CLASS_HEX:
        raise ValueError("it is a preset of another plug-in")
    for index in range(_LIST.unpack_from(data, list_offset)[1]):
        name, offset, size = _CHUNK.unpack_from(
            data, list_offset + _LIST.size + index * _CHUNK.size
        )
        if name == b"Comp":
            return data[offset : offset + size]
    raise ValueError("it holds no settings")


def _values_in_state(state: bytes) -> dict[str, Any]:
    mark, version, count = _STATE_HEADER.unpack_from(state)
    if mark != STATE_MARK or not version:
        raise ValueError("its settings are damaged")
    if version > STATE_VERSION:
        raise ValueError("it comes from a newer Spectilt, and needs an update to open")
    offsets = range(_STATE_HEADER.size, _STATE_HEADER.size + count * _STATE_ENTRY.size)
    entries = (_STATE_ENTRY.unpack_from(state, each) for each in offsets[:: _STATE_ENTRY.size])
    return preset_values_of(dict(entries))
