"""Versioned JSON documents: the envelope of presets, preferences and measurements."""

import json
import reprlib
from pathlib import Path
from typing import Any

from ..errors import SpectiltError, one_line
from .atomic import write_text
from .text import read_text


def write_document(path: Path, kind: str, version: int, body: dict[str, Any]) -> None:
    document = {"format": f"spectilt-{kind}", "version": version, **body}
    text = json.dumps(document, indent=2, ensure_ascii=False, allow_nan=False) + "\n"
    # A path that is not UTF-8 has lone surrogates, which come back if they are escaped.
    write_text(path, text.encode(errors="backslashreplace").decode())


def read_document(path: Path, kind: str, newest_version: int, max_bytes: int) -> dict[str, Any]:
    """The whole document, once its format and version are known to be readable."""
    name = one_line(path)

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members: dict[str, Any] = {}
        for key, value in pairs:
            if key in members:
                raise SpectiltError(f"{name} gives {reprlib.repr(key)} twice. Remove one of them.")
            members[key] = value
        return members

    try:
        document = json.loads(read_text(path, max_bytes), object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise SpectiltError(
            f"{name}, line {error.lineno}, column {error.colno}: not the JSON of a Spectilt "
            f"{kind} file ({error.msg}). Correct the file or choose another."
        ) from error
    except (RecursionError, ValueError):  # absurd nesting, or an absurdly long number
        document = None
    check_envelope(document, name, kind, newest_version)
    assert isinstance(document, dict)
    return document


def check_envelope(document: Any, name: str, kind: str, newest_version: int) -> None:
    """Refuse a parsed document of another kind, or of a version that this release cannot read."""
    if not isinstance(document, dict) or document.get("format") != f"spectilt-{kind}":
        raise SpectiltError(
            f'{name} is not a Spectilt {kind} file: its "format" is not "spectilt-{kind}". '
            "Choose another file."
        )
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise SpectiltError(f'{name} has no valid "version". Set it to {newest_version}.')
    if version > newest_version:
        raise SpectiltError(f"{name} comes from a newer Spectilt. Update Spectilt to open it.")
