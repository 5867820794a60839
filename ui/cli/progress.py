"""A progress bar on standard error, drawn only when that is a terminal."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ...app.errors import one_line

_REDRAW_SECONDS = 0.1
_BAR_CELLS = 24


class ProgressBar:
    """Call it with the fraction done."""

    def __init__(self, label: str) -> None:
        self._label = one_line(label)
        self._on_terminal = sys.stderr.isatty()
        self._drawn_cells = 0
        self._next_draw = 0.0

    def __call__(self, fraction: float) -> None:
        if not self._on_terminal or time.monotonic() < self._next_draw:
            return
        self._next_draw = time.monotonic() + _REDRAW_SECONDS
        fraction = min(max(fraction, 0.0), 1.0)
        bar = f"[{'#' * round(fraction * _BAR_CELLS):-<{_BAR_CELLS}}] {fraction:4.0%}"
        # A line that wraps cannot be drawn over, and some letters take two cells.
        width = 1 if self._label.isascii() else 2
        label = self._label[: max(0, _columns() - len(bar) - 2) // width]
        self._drawn_cells = len(bar) + 1 + len(label) * width
        _draw(f"\r{bar} {label}")

    def clear(self) -> None:
        """Make way for a message. The next call draws the bar again."""
        if self._drawn_cells:
            _draw(f"\r{' ' * self._drawn_cells}\r")
        self._drawn_cells, self._next_draw = 0, 0.0


@contextmanager
def progress_bar(label: str) -> Iterator[ProgressBar]:
    bar = ProgressBar(label)
    try:
        yield bar
    finally:
        bar.clear()


def _draw(text: str) -> None:
    with suppress(OSError):  # the terminal has closed
        print(text, end="", file=sys.stderr, flush=True)


def _columns() -> int:
    try:
        return os.get_terminal_size(sys.stderr.fileno()).columns or 80
    except (OSError, ValueError):  # Windows takes NUL for a terminal, but gives it no size
        return 80
