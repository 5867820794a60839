"""Tasks in the window: acting when one ends, and showing its progress with a Cancel button."""

from collections.abc import Callable
from typing import Any, TypeVar

from PySide6.QtCore import QObject, QTimer
from PySide6.QtWidgets import QFrame, QHBoxLayout, QProgressBar

from ...app.task import Task
from .controls import Button
from .text import wrapped_label

T = TypeVar("T")

_STEPS = 1000
_POLL_MS = 20


def when_done(owner: QObject, task: Task[T], then: Callable[[Task[T]], object]) -> QTimer:
    """Call `then(task)` on the window's thread, unless `owner` has gone or the timer is stopped."""
    timer = QTimer(owner, interval=_POLL_MS)

    def check() -> None:
        if task.done():
            timer.stop()
            timer.deleteLater()
            then(task)

    timer.timeout.connect(check)
    timer.start()
    return timer


class Job(QFrame):
    """A task's name and progress."""

    def __init__(
        self, task: Task[Any], then: Callable[[Task[Any]], object], *, cancellable: bool = True
    ) -> None:
        super().__init__()
        self.task, self._cancellable = task, cancellable
        words = wrapped_label(task.name)
        self._bar = QProgressBar(textVisible=False, maximum=0)
        self._bar.setAccessibleName(task.name)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 2, 6, 4)
        layout.setSpacing(8)
        layout.addWidget(words, 3)
        layout.addWidget(self._bar, 1)
        if cancellable:
            layout.addWidget(Button("Cancel", "Stop, and leave no file behind.", task.cancel))
        self._poll = when_done(self, task, then)
        self._poll.timeout.connect(self._show_progress)

    def abandon(self, timeout_seconds: float) -> None:
        """At the exit: cancel without a report, and give the work time to clean up after itself."""
        if self._cancellable:
            self._poll.stop()
            self.task.cancel()
            self.task.wait(timeout_seconds)

    def _show_progress(self) -> None:
        if self.task.fraction is not None:
            self._bar.setMaximum(_STEPS)
            self._bar.setValue(round(self.task.fraction * _STEPS))
