"""What comes back at the next start, in named sections of plain JSON data."""

import dataclasses
import json
import math
from pathlib import Path
from typing import Any, TypeVar, cast

from ..errors import SpectiltError, UnreadableFileError, one_line
from ..notices import NoticeQueue
from .atomic import set_aside
from .documents import read_document, write_document
from .paths import config_dir, is_missing, make_folder
from .restore import restore

VERSION = 1
MAX_BYTES = 8 * 1024 * 1024
# Small enough that all sections together stay readable under MAX_BYTES.
MAX_SECTION_BYTES = 512 * 1024
_MAX_DEPTH = 16

T = TypeVar("T")


class Preferences:
    """Loads when made. No trouble with the file raises or loses it; each is told once."""

    def __init__(self, notices: NoticeQueue | None = None, *, reset: bool = False) -> None:
        """With `reset`, start on defaults and keep the old file under another name."""
        self.path = config_dir() / "preferences.json"
        self._notices = notices or NoticeQueue()
        self._said: set[str] = set()
        self._unsaved: set[str] = set()
        self._may_write = True
        self._copy: Path | None = None  # of the file as it was found, made before mending it
        self._sections: dict[str, dict[str, Any]] = {}
        try:
            if not reset:
                self._sections = self._read("Spectilt starts on its defaults.")
            elif not is_missing(self.path):
                self._set_aside("The settings were reset.")
        except UnreadableFileError as error:
            self._may_write = False  # or these defaults would replace the user's settings
            self._say(
                f"{error} Spectilt starts on its defaults. The file is left as it is, and changes "
                "are not saved until you start again."
            )

    def take_notices(self) -> list[str]:
        """For an owner that gave it no queue."""
        return self._notices.take_messages()

    def set_section(self, name: str, data: dict[str, Any]) -> None:
        """Replace a section in memory. Anything but plain data raises `ValueError`."""
        if not _is_plain(data):
            raise ValueError(f"section {name!r} must hold plain JSON data")
        text = json.dumps(data, indent=2)
        if len(text) > MAX_SECTION_BYTES:
            raise ValueError(f"section {name!r} is over the limit of {MAX_SECTION_BYTES} bytes")
        if (stored := json.loads(text)) != self._sections.get(name):
            self._sections[name] = stored
            self._unsaved.add(name)

    def remember(self, name: str, values: Any) -> None:
        """Make a dataclass the section `name`."""
        self.set_section(name, dataclasses.asdict(values))

    def restore(self, name: str, defaults: T) -> T:
        """`defaults`, a dataclass, with all that was validly saved."""
        restored, refused = restore(defaults, self._sections.get(name, {}))
        if refused:
            self._set_aside(
                f"Some saved settings were not valid and are back at their defaults ({name}: "
                f"{', '.join(refused)}).",
                move=False,
            )
            self.set_section(name, self._sections[name] | dataclasses.asdict(cast(Any, restored)))
        return restored

    def save(self) -> bool:
        """Write what has changed, if anything. Tells whether the file is now up to date."""
        if not self._unsaved:
            return True
        try:
            # Read again, since a second window or a newer release may have saved meanwhile.
            on_disk = self._read("They are saved anew.") if self._may_write else {}
            if not self._may_write:
                return False
            changed = {name: self._sections[name] for name in self._unsaved}
            make_folder(self.path.parent)
            body = {"sections": self._sections | on_disk | changed}
            write_document(self.path, "preferences", VERSION, body)
        except SpectiltError as error:
            self._say(f"The settings are not being saved. {error}")
            return False
        self._unsaved.clear()
        return True

    def _read(self, otherwise: str) -> dict[str, dict[str, Any]]:
        if is_missing(self.path):
            return {}
        try:
            sections = read_document(self.path, "preferences", VERSION, MAX_BYTES).get("sections")
        except UnreadableFileError:
            raise
        except SpectiltError as error:
            cause = str(error).rpartition(". ")[0]  # its remedy suits a file that the user chose
        else:
            if isinstance(sections, dict) and all(
                isinstance(section, dict) and _is_plain(section) for section in sections.values()
            ):
                return sections
            cause = f'{one_line(self.path)} has damaged "sections"'
        self._set_aside(f"The saved settings cannot be used: {cause}. {otherwise}")
        return {}

    def _set_aside(self, reason: str, *, move: bool = True) -> None:
        try:
            if move:
                kept = set_aside(self.path, move=True)
            else:
                kept = self._copy = self._copy or set_aside(self.path, move=False)
        except SpectiltError:
            self._may_write = False
            self._say(
                f"{reason} {one_line(self.path)} is left as it is, and changes are not saved. "
                "Make its folder writable."
            )
        else:
            self._say(f"{reason} The old file is kept as {one_line(kept)}.")

    def _say(self, notice: str) -> None:
        if notice not in self._said:
            self._said.add(notice)
            self._notices.post(notice, problem=True)


def _is_plain(data: Any, depth: int = 0) -> bool:
    """Whether JSON can hold `data`. Python also reads NaN and nests deeper than it can write."""
    if depth > _MAX_DEPTH:
        return False
    if isinstance(data, dict):
        return all(isinstance(key, str) and _is_plain(data[key], depth + 1) for key in data)
    if isinstance(data, list | tuple):
        return all(_is_plain(item, depth + 1) for item in data)
    if isinstance(data, float):
        return math.isfinite(data)
    return data is None or isinstance(data, str | int)
