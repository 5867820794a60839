"""The parent's side of the virtual sink: whichever process dies, the desktop keeps its sound."""

import subprocess
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from ..errors import SpectiltError
from . import child_process, virtual_sink
from .child_process import ChildProcess
from .shared_memory import SharedAddress, SharedByte

T = TypeVar("T")

_START_SECONDS = 6.0
_RELEASE_SECONDS = 2.0
# Waits for its input to close, gives a child that still lives its second, and runs its arguments.
# It is a shell, which takes next to no memory and outlives a `killall python`.
_AFTER_INPUT_CLOSES = 'read line; sleep 1; exec "$@"'


class VirtualSinkProcess:
    """A child that dies is replaced. If this process dies with it, a third removes the sink."""

    def __init__(self) -> None:
        self._child = ChildProcess(own_session=True)
        self._lock = threading.Lock()
        self._cleaner: subprocess.Popen[bytes] | None = None  # from `start` to `end`
        self._speakers, self._follows, self._monitor = "", False, ""
        self._switches: SharedByte | None = None
        self._switches_seen = 0

    @property
    def has_switched(self) -> bool:
        """Whether the desktop has other speakers than `speakers` last told. This does not wait."""
        switches = self._switches
        return switches is not None and switches.value != self._switches_seen

    def speakers(self) -> str:
        """Those that the desktop wants now. Empty if there is no virtual sink, or none any more."""
        with self._lock:
            if self._cleaner is None:
                return ""
            self._speakers = ""
            with suppress(SpectiltError, RuntimeError):
                if found := self._child.call(virtual_sink.speakers, seconds=_RELEASE_SECONDS):
                    self._speakers, self._switches_seen = found
            return self._speakers

    def start(self, speakers_name: str, *, follows: bool) -> str:
        """Returns the source to record. Call `end` afterwards, also if this fails."""
        with self._lock:
            if self._cleaner and (speakers_name, follows) == (self._speakers, self._follows):
                return self._monitor
            self._end()
            self._speakers, self._follows = speakers_name, follows
            remove = child_process.command_for(virtual_sink.remove_leftover)
            self._cleaner = cleaner = subprocess.Popen(
                ["/bin/sh", "-c", _AFTER_INPUT_CLOSES, "sh", *remove],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env=child_process.environment(),
                start_new_session=True,
            )
            self._monitor = self._hand_over(virtual_sink.create)
        threading.Thread(target=self._keep, args=(cleaner,), daemon=True).start()
        return self._monitor

    def _hand_over(self, function: Callable[[str, bool, SharedAddress], T]) -> T:
        self._switches, self._switches_seen = None, 0
        self._switches = SharedByte()
        arguments = self._speakers, self._follows, self._switches.address
        return self._child.call(function, *arguments, seconds=_START_SECONDS)

    def end(self) -> None:
        with self._lock:
            self._end()

    def _end(self) -> None:
        cleaner, self._cleaner, self._switches = self._cleaner, None, None
        if cleaner is None:
            return
        with suppress(SpectiltError, RuntimeError):  # then it is left to the cleaner
            self._child.call(virtual_sink.release, seconds=_RELEASE_SECONDS)
            cleaner.kill()
        threading.Thread(target=cleaner.communicate, daemon=True).start()
        self._child.end()

    def _keep(self, cleaner: "subprocess.Popen[bytes]") -> None:
        while True:
            self._child.wait()
            with self._lock:
                if self._cleaner is not cleaner:
                    return
                try:
                    self._hand_over(virtual_sink.adopt)
                except (SpectiltError, RuntimeError):
                    self._end()
