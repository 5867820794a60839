"""The parent's side of the virtual sink: whichever process dies, the desktop keeps its sound."""

import subprocess
import threading
from contextlib import suppress

from ..errors import SpectiltError
from . import child_process, virtual_sink
from .child_process import ChildProcess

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

    def start(self, speakers_name: str) -> None:
        """Call `end` afterwards, also if this fails."""
        with self._lock:
            remove = child_process.command_for(virtual_sink.remove_leftover)
            self._cleaner = cleaner = subprocess.Popen(
                ["/bin/sh", "-c", _AFTER_INPUT_CLOSES, "sh", *remove],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env=child_process.environment(),
                start_new_session=True,
            )
            self._child.call(virtual_sink.create, speakers_name, seconds=_START_SECONDS)
        threading.Thread(target=self._keep, args=(cleaner, speakers_name), daemon=True).start()

    def end(self) -> None:
        with self._lock:
            self._end()

    def _end(self) -> None:
        cleaner, self._cleaner = self._cleaner, None
        if cleaner is None:
            return
        with suppress(SpectiltError, RuntimeError):  # then it is left to the cleaner
            self._child.call(virtual_sink.release, seconds=_RELEASE_SECONDS)
            cleaner.kill()
        threading.Thread(target=cleaner.communicate, daemon=True).start()
        self._child.end()

    def _keep(self, cleaner: "subprocess.Popen[bytes]", speakers_name: str) -> None:
        while True:
            self._child.wait()
            with self._lock:
                if self._cleaner is not cleaner:
                    return
                try:
                    self._child.call(virtual_sink.adopt, speakers_name, seconds=_START_SECONDS)
                except (SpectiltError, RuntimeError):
                    self._end()
