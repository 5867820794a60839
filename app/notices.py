"""Sentences for the user, on their way from any thread to the window or the terminal."""

import threading
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

# The words on a notice's button, and what it does.
Remedy = tuple[str, Callable[[], object]]
# Tells whether a notice is still true.
Condition = Callable[[], object]

_MAX_WAITING = 256


class Notice(NamedTuple):
    message: str
    problem: bool = False
    remedy: Remedy | None = None
    holds: Condition | None = None


class NoticeQueue:
    """A program has one, and hands it to all that may have something to say."""

    def __init__(self) -> None:
        # Called after each post, on the thread that posted.
        self.on_post: Callable[[], object] = lambda: None
        self._waiting: deque[Notice] = deque(maxlen=_MAX_WAITING)
        self._lock = threading.Lock()

    def post(
        self,
        message: str,
        *,
        problem: bool = False,
        remedy: Remedy | None = None,
        holds: Condition | None = None,
    ) -> None:
        """In the window it stays while it `holds`. Without that, plain news leaves after some
        seconds, and a problem or a remedy stays until it is dismissed."""
        with self._lock:
            self._waiting.append(Notice(message, problem, remedy, holds))
        self.on_post()

    def take(self) -> list[Notice]:
        """Each notice once, the oldest first."""
        with self._lock:
            notices = list(self._waiting)
            self._waiting.clear()
        return notices

    def take_messages(self) -> list[str]:
        return [notice.message for notice in self.take()]
