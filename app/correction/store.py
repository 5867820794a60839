"""The stored corrections: one JSON file for each output, so that none can harm another."""

import hashlib
import re
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from ...dsp import units
from ...dsp.curve import Bell, Bend, Curve, Pass, Shelf
from ..errors import SpectiltError, UnreadableFileError, one_line
from ..hardware.output import Output
from ..speakers import Speaker
from ..stored.atomic import cannot_write
from ..stored.documents import read_document, write_document
from ..stored.paths import config_dir, is_missing, make_folder, unused_path
from .correction import ALL, ChannelCorrection, Correction

VERSION = 1
MAX_BYTES = 256 * 1024

_ALL_KEY = "all"
_ROWS = {"bends": Bend, "bells": Bell, "shelves": Shelf}
_PASSES = "high_pass", "low_pass"


def path_of(output: Output) -> Path:
    """A name that every file system takes. The output's real name is inside the file."""
    key = f"{output.name}\n{output.port}"
    digest = hashlib.sha256(key.encode(errors="surrogatepass")).hexdigest()[:12]
    words = re.findall("[a-z0-9]+", key.lower()[-48:])
    return _folder() / f"{'-'.join([*words, digest])}.json"


def read_correction(output: Output) -> Correction | None:
    path = path_of(output)
    return None if is_missing(path) else read_file(path)[1]


def stored_outputs() -> list[Output]:
    """All that have a correction that can be read, whether or not they are plugged in."""
    outputs = []
    for path in sorted(_folder().glob("*.json")):
        try:
            outputs.append(read_file(path)[0])
        except SpectiltError:
            continue
    return outputs


def write_correction(output: Output, correction: Correction) -> None:
    path = path_of(output)
    make_folder(path.parent)
    _set_aside_if_damaged(path)
    body = {
        "output": asdict(output),
        "name": correction.name,
        "enabled": correction.enabled,
        "channels": {
            speaker.key if speaker else _ALL_KEY: _channel_json(each)
            for speaker, each in correction.channels.items()
        },
    }
    write_document(path, "correction", VERSION, body)


def remove_correction(output: Output) -> bool:
    """Tells whether it had one."""
    if is_missing(path := path_of(output)):
        return False
    _set_aside_if_damaged(path)
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        raise SpectiltError(
            f"Cannot delete {one_line(path)}: {error.strerror}. Check its permissions."
        ) from error
    return True


def read_file(path: Path) -> tuple[Output, Correction]:
    document = read_document(path, "correction", VERSION, MAX_BYTES)
    try:
        names = _member(document, "output", dict)
        output = Output(*(_member(names, each.name, str) for each in fields(Output)))
        channels = _member(document, "channels", dict)
        return output, Correction(
            _member(document, "name", str),
            {
                ALL if key == _ALL_KEY else Speaker.named(key): _channel_of(
                    _member(channels, key, dict)
                )
                for key in channels
            },
            _member(document, "enabled", bool),
        )
    except (OverflowError, TypeError, ValueError) as error:
        raise SpectiltError(
            f"{one_line(path)}: {one_line(error)}. Correct the file, or assign a correction again."
        ) from error


def _folder() -> Path:
    return config_dir() / "corrections"


def _set_aside_if_damaged(path: Path) -> None:
    """It may come from a newer Spectilt, or be one typing error away from whole."""
    if is_missing(path):
        return
    try:
        read_file(path)
    except UnreadableFileError:
        raise
    except SpectiltError:
        try:
            path.rename(unused_path(path.with_suffix(".bak")))
        except OSError as error:
            raise cannot_write(path, error) from error


def _channel_json(channel: ChannelCorrection) -> dict[str, Any]:
    curve = channel.curve
    rows = {key: [row._asdict() for row in getattr(curve, key)] for key in _ROWS}
    passes = {key: row._asdict() for key in _PASSES if (row := getattr(curve, key))}
    return vars(channel) | {"curve": vars(curve) | rows | passes}


def _channel_of(members: dict[str, Any]) -> ChannelCorrection:
    curve = _member(members, "curve", dict)
    rows: dict[str, Any] = {
        key: [_row_of(key, row_type, row) for row in _member(curve, key, list)]
        for key, row_type in _ROWS.items()
    }
    rows |= {key: _row_of(key, Pass, curve[key]) for key in _PASSES if curve.get(key) is not None}
    others = {key: value for key, value in members.items() if key != "curve"}
    checked = Curve(**curve | rows)
    checked.at_rate(units.MAX_RATE_HZ, squeeze=True)  # refuses what is too low for some output
    return ChannelCorrection(checked, **others)


def _row_of(key: str, row_type: Any, row: Any) -> Any:
    if not isinstance(row, dict) or set(row) != set(row_type._fields):
        raise ValueError(f'"{key}" needs {", ".join(row_type._fields)}, in braces')
    return row_type(**row)


def _member(members: dict[str, Any], key: str, kind: type) -> Any:
    if not isinstance(members.get(key), kind):
        raise ValueError(f'"{key}" is missing, or of the wrong kind')
    return members[key]
