"""A disk that refuses for a while. File modes would not stop root, or anyone on Windows."""

import errno
import os
from contextlib import contextmanager
from pathlib import Path

import pytest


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
