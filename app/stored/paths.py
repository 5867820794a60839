"""Where the user's own files live."""

import os
from pathlib import Path

from ..errors import SpectiltError, one_line


def config_dir() -> Path:
    """The folder of preferences and user presets. It need not exist yet."""
    if chosen := os.environ.get("SPECTILT_CONFIG_DIR"):
        return Path(chosen).expanduser()
    import platformdirs

    return platformdirs.user_config_path("spectilt", appauthor=False, roaming=True)


def make_folder(folder: Path) -> None:
    """Create a folder in `config_dir`, just before something is written to it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise SpectiltError(
            f"Cannot create {one_line(folder)}: {error.strerror}. "
            "Set SPECTILT_CONFIG_DIR to a folder that you can write to."
        ) from error


def is_missing(path: Path) -> bool:
    """False also when the system will not say, as for a folder that cannot be entered."""
    try:
        path.lstat()
    except OSError as error:
        return isinstance(error, FileNotFoundError | NotADirectoryError)
    return False


def unused_path(path: Path) -> Path:
    """`path`, or the first of ``name-2.ext``, ``name-3.ext`` and so on that is free."""
    candidate, number = path, 1
    while os.path.lexists(candidate):
        number += 1
        candidate = path.with_stem(f"{path.stem}-{number}")
    return candidate
