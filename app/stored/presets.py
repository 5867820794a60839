"""Factory and user presets: one readable JSON file each."""

import difflib
import os
import re
import reprlib
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...assets import ASSETS
from ...dsp.curve import Bell, Curve
from ..errors import SpectiltError, one_line
from ..settings import SLOPE, TABLES, Settings
from .atomic import cannot_read
from .documents import read_document, write_document
from .paths import config_dir, make_folder, unused_path

VERSION = 3
MAX_BYTES = 64 * 1024
MAX_NAME_CHARACTERS = 200
FACTORY_FOLDER = ASSETS / "presets"
# The factory's folders in the order in which they are listed, by the name of their group.
_FACTORY_GROUPS = {
    "": FACTORY_FOLDER,
    **{name.title(): FACTORY_FOLDER / name for name in ("music", "noise", "effects", "standards")},
}

# What a file means by leaving a setting out, as each version does with what came after it. Written
# out, not read from the parameter table, so that a new default there cannot change a stored sound.
# Gain and auto gain are absent: a preset that does not mention the level must not change it.
_IMPLIED: dict[str, Any] = {
    "slope_db_per_octave": -3.010299956639812,
    "low_hz": 20.0,
    "high_hz": 20000.0,
    "pivot_hz": 1000.0,
    "edges": "exact",
    "bends": (),
    "bells": (),
    "low_shelves": (),
    "high_shelves": (),
    "high_pass": (),
    "low_pass": (),
    "apply_to": "both",
    "lfo_rate_hz": 1.0,
    "lfo_depth_db_per_octave": 0.0,
    "envelope_depth_db_per_octave": 0.0,
    "envelope_release_ms": 200.0,
}


@dataclass(frozen=True)
class Preset:
    """`values` suits `Settings.changed`. `name` and `description` may hold any text."""

    name: str
    values: dict[str, Any]
    path: Path | None = None
    description: str = ""

    @property
    def factory(self) -> bool:
        return self.path is not None and self.path.parent in _FACTORY_GROUPS.values()

    @property
    def group(self) -> str:
        """Its heading in a list. Flat, which comes first, has none."""
        folder = self.path and self.path.parent
        return next((name for name, each in _FACTORY_GROUPS.items() if each == folder), "Yours")

    @property
    def users_own(self) -> bool:
        return self.path is not None and self.path.parent == user_folder()

    def matches(self, settings: Settings) -> bool:
        """Whether loading this preset would change nothing."""
        return all(getattr(settings, key) == value for key, value in self.values.items())


def user_folder() -> Path:
    return config_dir() / "presets"


def list_presets(on_problem: Callable[[str], object] | None = None) -> list[Preset]:
    """The factory's presets, then the user's. Each unreadable file goes to `on_problem`."""
    report = on_problem or (lambda _: None)
    users = sorted(_read_folder(user_folder(), report), key=lambda p: (_casefolded(p.name), p.name))
    folders = _FACTORY_GROUPS.values()
    return [preset for folder in folders for preset in _read_folder(folder, report)] + users


def find_preset(name_or_path: str | Path) -> Preset:
    """The preset of exactly this name, else this file, else the name in any case.

    The user's presets come before the factory's.
    """
    if isinstance(name_or_path, Path):
        return read_preset(name_or_path)
    name, problems = _normalised(name_or_path), list[str]()
    presets = sorted(list_presets(problems.append), key=lambda preset: preset.factory)
    alike = presets_named(name, presets)
    if alike and alike[0].name == name:
        return alike[0]
    with suppress(OSError, ValueError):  # a name that no file could have
        if (path := Path(name_or_path)).exists() and not path.is_dir():
            return read_preset(path)
    if len(alike) == 1:
        return alike[0]
    shown = repr(name[:MAX_NAME_CHARACTERS])
    choices = ", ".join(repr(preset.name) for preset in alike or presets)
    if alike:
        raise SpectiltError(f"Several presets are named like {shown}. Type one exactly: {choices}.")
    unread = f" One that could not be read: {problems[0]}" if problems else ""
    raise SpectiltError(f"There is no preset or file named {shown}. Choose from {choices}.{unread}")


def presets_named(name: str, presets: list[Preset]) -> list[Preset]:
    """Those of exactly this name, else those in any case. The user's hide the factory's."""
    name = _normalised(name)
    named = [preset for preset in presets if preset.name == name]
    named = named or [each for each in presets if _casefolded(each.name) == _casefolded(name)]
    return [preset for preset in named if not preset.factory] or named


def user_preset(name: str) -> Preset | None:
    """The preset that saving under `name` would replace."""
    presets = _read_folder(user_folder(), lambda _: None)
    return next((preset for preset in presets if preset.name == _normalised(name)), None)


def save_preset(name: str, settings: Settings, *, replace: bool = False) -> Preset:
    """Add a preset to the user's own."""
    name = _checked_name(name)
    if (old := user_preset(name)) and old.path:
        if not replace:
            raise SpectiltError(f"You already have a preset named {name!r}. Choose another name.")
        return write_preset(old.path, name, settings, old.description)
    make_folder(user_folder())
    return write_preset(unused_path(user_folder() / _file_name(name)), name, settings)


def delete_preset(preset: Preset) -> None:
    """Delete one of the user's own presets."""
    if not (preset.path and preset.users_own):
        raise SpectiltError(f"{preset.name!r} is not one of your presets, so it cannot be deleted.")
    try:
        preset.path.unlink(missing_ok=True)
    except OSError as error:
        raise SpectiltError(
            f"Cannot delete {one_line(preset.path)}: {error.strerror}. Check its permissions."
        ) from error


def preset_of_curve(name: str, curve: Curve, description: str = "") -> Preset:
    """A preset, in no file yet, of this curve without modulation. It leaves the gain alone."""
    values = _IMPLIED | {
        "slope_db_per_octave": SLOPE.clamp(curve.slope_db_per_octave),
        "low_hz": curve.band_hz[0],
        "high_hz": curve.band_hz[1],
        "pivot_hz": curve.pivot_hz,
        "edges": curve.edges,
        "bends": curve.bends,
        "bells": curve.bells,
        "low_shelves": tuple(Bell(*each[1:]) for each in curve.shelves if each.side == "low"),
        "high_shelves": tuple(Bell(*each[1:]) for each in curve.shelves if each.side == "high"),
        "high_pass": (curve.high_pass,) if curve.high_pass else (),
        "low_pass": (curve.low_pass,) if curve.low_pass else (),
    }
    return Preset(_normalised(name)[:MAX_NAME_CHARACTERS], values, None, description)


def write_curve(path: Path, name: str, curve: Curve, description: str = "") -> Preset:
    """Write `preset_of_curve` as a file."""
    return _write(path, name, preset_of_curve(name, curve).values, description)


def write_preset(path: Path, name: str, settings: Settings, description: str = "") -> Preset:
    """Write a preset file anywhere."""
    return _write(path, name, settings.preset_values(), description)


def _write(path: Path, name: str, values: dict[str, Any], description: str) -> Preset:
    preset = Preset(_checked_name(name), values, path, description)
    named_rows = {key: table.named_rows(values[key]) for key, table in TABLES.items()}
    body = {"name": preset.name, "description": description, "settings": values | named_rows}
    write_document(path, "preset", VERSION, body)
    return preset


def read_preset(path: Path) -> Preset:
    document = read_document(path, "preset", VERSION, MAX_BYTES)
    try:
        name, description = (_text_in(document, key) for key in ("name", "description"))
        values = _checked_values(document.get("settings"))
    except ValueError as error:
        raise SpectiltError(
            f"{one_line(path)}: {one_line(error)}. Correct the file or choose another."
        ) from error
    return Preset(_normalised(name or path.stem)[:MAX_NAME_CHARACTERS], values, path, description)


def _text_in(document: dict[str, Any], key: str) -> str:
    text = document.get(key)
    if not isinstance(text, str | None):
        raise ValueError(f'"{key}" must be text in quotes')
    return _normalised(text or "")


def _checked_values(given: Any) -> dict[str, Any]:
    if not isinstance(given, dict):
        raise ValueError('"settings" must be there, and hold names and values in braces')
    known = Settings().preset_values()
    for key, value in given.items():
        if key not in known:
            near = [name for name in known if name.startswith(key.strip().lower())]
            near = near or difflib.get_close_matches(key[:MAX_NAME_CHARACTERS].lower(), known)
            hint = f' (is "{near[0]}" meant?)' if near else ""
            raise ValueError(f"a preset has no setting named {reprlib.repr(key)}{hint}")
        try:
            Settings().changed(**{key: value})
        except ValueError as error:
            raise ValueError(f'"{key}": {error}') from error
    values = _IMPLIED | given
    settings = Settings().changed(**values)
    return {key: getattr(settings, key) for key in values}


def _read_folder(folder: Path, on_problem: Callable[[str], object]) -> list[Preset]:
    try:
        with os.scandir(folder) as entries:
            paths = sorted(Path(entry) for entry in entries if not entry.name.startswith("."))
    except (FileNotFoundError, NotADirectoryError):
        return []
    except OSError as error:
        on_problem(str(cannot_read(folder, error)))
        return []
    presets = []
    for path in paths:
        try:
            if path.suffix.lower() == ".json" and path.is_file():
                presets.append(read_preset(path))
        except SpectiltError as error:
            on_problem(str(error))
        except OSError as error:
            on_problem(str(cannot_read(path, error)))
    return presets


def _normalised(text: str) -> str:
    """Text as it comes back from a file, however the system composes its accents."""
    return unicodedata.normalize("NFC", text.encode(errors="replace").decode()).strip()


def _casefolded(name: str) -> str:
    return " ".join(name.casefold().replace("-", " ").replace("_", " ").split())


def _checked_name(name: str) -> str:
    name = _normalised(name)
    if not 0 < len(name) <= MAX_NAME_CHARACTERS:
        raise SpectiltError(f"Give the preset a name of 1 to {MAX_NAME_CHARACTERS} characters.")
    return name


def _file_name(name: str) -> str:
    """A name that every file system takes. The real name is inside the file."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    words = re.findall(r"[a-z0-9]+", letters[:48])
    # The last word keeps CON, NUL and the other names of Windows devices from standing alone.
    return "-".join([*(words or ["my"]), "preset"]) + ".json"
