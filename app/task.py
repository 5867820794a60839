"""Work on another thread: the one way to wait for anything."""

import threading
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from .errors import CancelledError

T = TypeVar("T")
# Takes the fraction that is done, and raises `CancelledError` once the task is cancelled.
Progress = Callable[[float], None]


class Task(Generic[T]):
    """Runs `work(task)` on a thread of its own: at once, or when the task `after` has ended.

    The window asks `done` and never waits. Python's exit waits only for a task that `must_finish`.
    """

    _result: T

    def __init__(
        self,
        name: str,
        work: "Callable[[Task[Any]], T]",
        *,
        after: "Task[Any] | None" = None,
        must_finish: bool = False,
    ) -> None:
        self.name = name
        self.fraction: float | None = None
        self.error: Exception | None = None
        self._cancelled, self._done = threading.Event(), threading.Event()
        threading.Thread(None, self._run, name, (work, after), daemon=not must_finish).start()

    def done(self) -> bool:
        return self._done.is_set()

    def wait(self, timeout_seconds: float | None = None) -> bool:
        """Whether it has ended in time."""
        return self._done.wait(timeout_seconds)

    def result(self) -> T:
        """Return or raise what the work did. This waits, unless the task is `done`."""
        self.wait()
        if self.error:
            raise self.error
        return self._result

    def cancel(self) -> None:
        """Ask the work to stop, which it learns from `progress` or `sleep`. Returns at once."""
        self._cancelled.set()

    @property
    def cancelled(self) -> bool:
        return self._cancelled.is_set()

    def progress(self, fraction: float) -> None:
        """For the work: say how far it is. Raises `CancelledError` once it is cancelled."""
        if self.cancelled:
            raise CancelledError
        self.fraction = fraction

    def sleep(self, seconds: float) -> bool:
        """For work that repeats: pause. False, and at once, when it is cancelled."""
        return not self._cancelled.wait(seconds)

    def _run(self, work: "Callable[[Task[Any]], T]", after: "Task[Any] | None") -> None:
        try:
            if after:
                after.wait()
            self._result = work(self)
        except Exception as error:  # raised again by `result`
            self.error = error
        finally:
            self._done.set()
