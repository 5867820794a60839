"""The songs in a folder."""

import re
from pathlib import Path

from ..errors import SpectiltError, one_line
from ..stored.atomic import cannot_read
from .formats import READABLE_SUFFIXES


def songs_at(path: Path) -> list[Path]:
    """A file itself, or a folder's audio files without its hidden files and its subfolders."""
    try:
        if not path.is_dir():
            return [path]
        songs = [
            each
            for each in path.iterdir()
            if each.suffix.lower() in READABLE_SUFFIXES
            and not each.name.startswith(".")
            and not each.is_dir()
        ]
    except OSError as error:
        raise cannot_read(path, error) from error
    if not songs:
        raise SpectiltError(f"{one_line(path)} holds no audio files. Choose the songs' own folder.")
    return sorted(songs, key=_track_order)


def _track_order(path: Path) -> list[str | int]:
    """Track 2 comes before track 10."""
    parts = re.split(r"(\d+)", path.name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]
