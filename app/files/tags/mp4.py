"""The tags of M4A files, as iTunes writes them: the list in the box moov/udta/meta/ilst."""

import io
import re
import struct
from collections.abc import Iterator
from typing import BinaryIO

from ..wav import MAX_METADATA_BYTES, Chunk
from .genres import genre_name
from .model import SPELLED_OUT, Picture, Tags, decode_text
from .splice import splice

_TEXT_BOXES = {
    "TITLE": b"\xa9nam",
    "ARTIST": b"\xa9ART",
    "ALBUMARTIST": b"aART",
    "ALBUM": b"\xa9alb",
    "COMPOSER": b"\xa9wrt",
    "DATE": b"\xa9day",
    "GENRE": b"\xa9gen",
    "COMMENT": b"\xa9cmt",
    "DESCRIPTION": b"desc",
    "GROUPING": b"\xa9grp",
    "LYRICS": b"\xa9lyr",
    "WORK": b"\xa9wrk",
    "MOVEMENTNAME": b"\xa9mvn",
    "SHOW": b"tvsh",
    "SYNOPSIS": b"ldes",
    "COPYRIGHT": b"cprt",
    "ENCODEDBY": b"\xa9enc",
    "ENCODER": b"\xa9too",
    "TITLESORT": b"sonm",
    "ARTISTSORT": b"soar",
    "ALBUMARTISTSORT": b"soaa",
    "ALBUMSORT": b"soal",
    "COMPOSERSORT": b"soco",
}
# Each with the bytes of its value.
_NUMBER_BOXES = {"BPM": (b"tmpo", 2), "COMPILATION": (b"cpil", 1), "MOVEMENT": (b"\xa9mvi", 2)}
_PAIR_BOXES = {"TRACKNUMBER": (b"trkn", 8), "DISCNUMBER": (b"disk", 6)}
_FIELDS = {box: name for name, box in _TEXT_BOXES.items()} | {
    box: name for name, (box, _) in (_NUMBER_BOXES | _PAIR_BOXES).items()
}
_FREE_FORM = b"----"
# The types of a value.
_BINARY, _UTF8, _UTF16, _INTEGER = 0, 1, 2, 21
_PICTURE_TYPES = {"image/jpeg": 13, "image/png": 14, "image/bmp": 27}
_HANDLER = bytes(8) + b"mdirappl" + bytes(9)


def read(file: BinaryIO, tags: Tags) -> None:
    span = range(file.seek(0, 2))
    for name in b"moov", b"udta", b"meta", b"ilst":
        span = _find(file, span, name)
        if name == b"meta":
            span = span[4:]  # its version comes first
            if _find(file, span, b"keys"):  # QuickTime's numbered items, which FFmpeg reports
                return
    if len(span) > MAX_METADATA_BYTES:
        tags.unread.add("tags")
        return
    file.seek(span.start)
    pairs = []
    for box, body in _children(file.read(len(span))):
        children = _children(body)
        name = _FIELDS.get(box) or decode_text(dict(children).get(b"name", b"")[4:])
        if not tags.keeps(name):
            continue
        tags.chunks.append((box, body))
        for value in (value for child, value in children if child == b"data"):
            kind, data = int.from_bytes(value[1:4]), value[8:]
            if box == b"covr":
                tags.pictures.append(Picture(data))
            elif box == b"gnre":
                pairs.append(("GENRE", genre_name(int.from_bytes(data) - 1)))
            elif name or kind == _UTF8:  # text that has no common name goes by its box's
                pairs.append((name or decode_text(box).lstrip("©"), _text(name, kind, data)))
            elif any(data):
                tags.format_specific.add("iTunes settings")
    tags.add(pairs)


def write(file: BinaryIO, tags: Tags) -> None:
    """Into a file that ends with its moov box, so that no offset of the sound changes."""
    items = tags.chunks if tags.format == "MP4" else list(_items(tags))
    moov = _find(file, range(file.seek(0, 2)), b"moov")
    file.seek(moov.start)
    boxes = _children(file.read(len(moov)))
    user_data = dict(_children(dict(boxes).get(b"udta", b"")))
    user_data[b"meta"] = bytes(4) + _join((b"hdlr", _HANDLER), (b"ilst", _join(*items)))
    boxes = [*(box for box in boxes if box[0] != b"udta"), (b"udta", _join(*user_data.items()))]
    splice(file, moov.start - 8, moov.stop, _join((b"moov", _join(*boxes))))


def movie_ticks_per_second(file: BinaryIO) -> int:
    """The unit in which the file states its length; 0 if it has none."""
    header = _find(file, _find(file, range(file.seek(0, 2)), b"moov"), b"mvhd")
    file.seek(header.start)
    fields = file.read(min(len(header), 24))
    # Two dates come first, which version 1 makes twice as long.
    return int.from_bytes(fields[20:24] if fields[:1] == b"\1" else fields[12:16])


def _text(name: str, kind: int, data: bytes) -> str:
    if name in _PAIR_BOXES:
        number, total = struct.unpack_from(">2xHH", data.ljust(6, b"\0"))
        return f"{number}/{total}" if total else str(number or "")
    if kind == _INTEGER or name in _NUMBER_BOXES:
        return str(int.from_bytes(data[:8]) or "")
    if kind == _UTF16:
        return data.decode("utf-16-be", "replace")
    return decode_text(data) if kind == _UTF8 else ""


def _items(tags: Tags) -> Iterator[Chunk]:
    def value(kind: int, data: bytes) -> bytes:
        return _join((b"data", struct.pack(">II", kind, 0) + data))

    for name, texts in tags.common_fields().items():
        values = b"".join(value(_UTF8, text.encode()) for text in texts)
        numbers = re.fullmatch(r"(\d{1,4})(?:/(\d{1,4}))?", texts[0])
        if name in _TEXT_BOXES:
            yield _TEXT_BOXES[name], values
        elif name in _PAIR_BOXES and numbers:
            box, size = _PAIR_BOXES[name]
            pair = struct.pack(">2xHH2x", int(numbers[1]), int(numbers[2] or 0))
            yield box, value(_BINARY, pair[:size])
        elif name in _NUMBER_BOXES and numbers and int(numbers[1]) < 256 ** _NUMBER_BOXES[name][1]:
            box, size = _NUMBER_BOXES[name]
            yield box, value(_INTEGER, int(numbers[1]).to_bytes(size))
        else:
            spelled = SPELLED_OUT.get(name, name).encode()
            label = (b"mean", bytes(4) + b"com.apple.iTunes"), (b"name", bytes(4) + spelled)
            yield _FREE_FORM, _join(*label) + values
    if tags.pictures:
        covers = (value(_PICTURE_TYPES.get(p.mime_type, _BINARY), p.data) for p in tags.pictures)
        yield b"covr", b"".join(covers)


def _boxes(file: BinaryIO, span: range) -> Iterator[tuple[bytes, range]]:
    """The name of each box within `span`, and the offsets of its content."""
    at = span.start
    while at + 8 <= span.stop:
        file.seek(at)
        size, name = struct.unpack(">I4s", file.read(8))
        if size == 1:
            size = int.from_bytes(file.read(8))
        end = at + size if size else span.stop
        if not file.tell() <= end <= span.stop:
            return
        yield name, range(file.tell(), end)
        at = end


def _find(file: BinaryIO, span: range, name: bytes) -> range:
    return next((content for box, content in _boxes(file, span) if box == name), range(0))


def _children(data: bytes) -> list[Chunk]:
    boxes = _boxes(io.BytesIO(data), range(len(data)))
    return [(name, data[span.start : span.stop]) for name, span in boxes]


def _join(*boxes: Chunk) -> bytes:
    return b"".join(struct.pack(">I4s", len(body) + 8, name) + body for name, body in boxes)
