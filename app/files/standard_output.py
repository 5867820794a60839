"""Standard output, whose failures are reported as a file's are."""

import errno
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import Any, BinaryIO, TextIO

from ..stored.atomic import cannot_write


@contextmanager
def standard_output() -> Iterator[BinaryIO]:
    """For bytes."""
    with _reporting_failure(sys.stdout):
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()


@contextmanager
def checked_printing() -> Iterator[None]:
    """Within this, a failed `print` raises `SpectiltError`. All is flushed at its end."""
    with redirect_stdout(_CheckedText(sys.stdout)) as stream:
        try:
            yield
        finally:
            stream.flush()


class _CheckedText:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with _reporting_failure(self._stream):
            return self._stream.write(text)

    def flush(self) -> None:
        with _reporting_failure(self._stream):
            if not self._stream.closed:
                self._stream.flush()


@contextmanager
def _reporting_failure(stream: TextIO) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        if error.errno == errno.EINVAL:  # how Windows reports a pipe whose reader has gone
            raise BrokenPipeError from error
        with suppress(OSError):  # or Python tries again, and complains, as it exits
            stream.close()
        raise cannot_write(Path("standard output"), error) from error
