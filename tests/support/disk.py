"""A disk that refuses for a while. File modes would not stop root, or anyone on Windows."""

import errno
import json
import os
from contextlib import contextmanager
from pathlib import Path

import pytest

from spectilt.app.stored.paths import config_dir


@contextmanager
def refusing(code, *methods):
    """These methods of `Path` fail with the error `code`."""

    def refuse(*_, **__):
        raise OSError(code, os.strerror(code))

    with pytest.MonkeyPatch.context() as patch:
        for name in methods:
            patch.setattr(Path, name, refuse)
        yield


def read_only():
    return refusing(errno.EROFS, "touch", "rename", "replace")


def unreadable():
    return refusing(errno.EACCES, "open")


def failing():
    """It does not even say which files there are."""
    return refusing(errno.EIO, "open", "stat", "lstat")


def saved_section(name):
    """What the preferences hold on the disk under this name."""
    return json.loads((config_dir() / "preferences.json").read_bytes())["sections"][name]
