"""The one holder of a workspace's current settings, with undo and redo."""

import math
import time
from collections import deque
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from .parameters import Values

MAX_UNDO_STEPS = 500
BURST_PAUSE_SECONDS = 0.5

V = TypeVar("V", bound=Values)


class Model(Generic[V]):
    """Widgets observe this and never each other. Use it from one thread."""

    def __init__(self, values: V) -> None:
        self._values = values
        self._observers: list[Callable[[V], None]] = []
        self._undo: deque[Any] = deque(maxlen=MAX_UNDO_STEPS)
        self._redo: list[Any] = []
        self._in_gesture = False
        self._gesture_recorded = False
        self._burst_ends_at = -math.inf

    @property
    def values(self) -> V:
        return self._values

    def observe(self, observer: Callable[[V], None]) -> None:
        """Call `observer` now, and after every change."""
        self._observers.append(observer)
        observer(self._values)

    def set(self, **changes: Any) -> None:
        """Change settings as one undo step. A bad value raises `ValueError` and changes nothing."""
        self._change(changes, in_burst=False)

    def set_in_burst(self, **changes: Any) -> None:
        """`set` for a remote control, which has no press and no release to mark a gesture.

        Changes are one undo step until there is a pause, or a change of another kind.
        """
        self._change(changes, in_burst=True)

    def load(self, values: V) -> None:
        """Start from `values`, with nothing to undo."""
        self._undo.clear()
        self._redo.clear()
        self.end_gesture()
        self._publish(values)

    def begin_gesture(self) -> None:
        """Make all changes until `end_gesture` one undo step."""
        self._in_gesture, self._gesture_recorded = True, False

    def end_gesture(self) -> None:
        self._in_gesture = self._gesture_recorded = False

    @property
    def in_gesture(self) -> bool:
        return self._in_gesture

    @property
    def can_undo(self) -> bool:
        return bool(self._undo)

    @property
    def can_redo(self) -> bool:
        return bool(self._redo)

    def undo(self) -> None:
        if self._undo:
            self._redo.append(self._snapshot())
            self._go_to(self._undo.pop())

    def redo(self) -> None:
        if self._redo:
            self._undo.append(self._snapshot())
            self._go_to(self._redo.pop())

    def _snapshot(self) -> Any:
        """What an undo step holds. A subclass overrides this and `_recall` together."""
        return self._values.preset_values()

    def _recall(self, snapshot: Any) -> None:
        self._publish(self._values.changed(**snapshot))

    def _change(self, changes: dict[str, Any], *, in_burst: bool) -> None:
        values = self._values.changed(**changes)
        if values != self._values:
            self._add_undo_step(values, in_burst=in_burst)
            self._publish(values)

    def _add_undo_step(self, coming: V, *, in_burst: bool = False) -> None:
        if coming.preset_values() == self._values.preset_values():
            return
        now = time.monotonic()
        if not self._gesture_recorded and not (in_burst and now < self._burst_ends_at):
            self._undo.append(self._snapshot())
            self._redo.clear()
            self._gesture_recorded = self._in_gesture
        self._burst_ends_at = now + BURST_PAUSE_SECONDS if in_burst else -math.inf

    def _go_to(self, snapshot: Any) -> None:
        self.end_gesture()
        self._burst_ends_at = -math.inf
        self._recall(snapshot)

    def _publish(self, values: V) -> None:
        self._values = values
        for observer in tuple(self._observers):
            observer(self._values)
