"""Calling functions in another process, which can be ended when one of them never returns.

A call into PortAudio or a sound server can block for good, spin or abort once a device has
gone, and no thread can be stopped from outside.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import IO, Any, TypeVar

from ..errors import SpectiltError

T = TypeVar("T")

_CALL_SECONDS = 15.0
_ASK_AGAIN_SECONDS = 0.1
_EXIT_SECONDS = 1.0

# In the child: what to undo before it ends.
at_exit = ExitStack()


class NoAnswerError(SpectiltError):
    """The child was stuck in a call, and has been killed."""


class ChildProcess:
    """Starts at the first call, and again at the next one after it has ended.

    It ends by itself when its standard input closes, so also when this process is killed. With
    `own_session` it is not hit by a signal to the whole job, and always gets to clean up.
    """

    def __init__(self, *, own_session: bool = False) -> None:
        self._own_session = own_session
        self._process: subprocess.Popen[bytes] | None = None

    @property
    def exit_status(self) -> int | None:
        """None unless it has ended by itself or by `kill`."""
        process = self._process
        return process and process.poll()

    @property
    def is_running(self) -> bool:
        return self._process is not None and self.exit_status is None

    def call(
        self,
        function: Callable[..., T],
        *arguments: Any,
        seconds: float = 0,
        keep_waiting: Callable[[], bool] = lambda: False,
    ) -> T:
        """Return or raise what `function`, which a module must hold by name, does in the child.

        It has `seconds` for that, and then as long as `keep_waiting` says.
        """
        if not self.is_running:
            self.end()
            self._process = self._start()
        replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        exchange = self._process, pickle.dumps((function, arguments)), replies
        thread = threading.Thread(target=_exchange, args=exchange, daemon=True)
        thread.start()
        thread.join(seconds or _CALL_SECONDS)
        while thread.is_alive() and keep_waiting():
            thread.join(_ASK_AGAIN_SECONDS)
        if replies.empty():
            self.kill()
            self.end()
            raise NoAnswerError("The sound system does not answer. Restart it, then try again.")
        error, result = replies.get()
        try:
            if error:
                raise error
            return result
        finally:
            del error  # its traceback leads here, and the cycle would keep the callers' memory

    def kill(self) -> None:
        """Returns at once. Any thread may call it."""
        if process := self._process:
            process.kill()

    def wait(self) -> None:
        """Until it has ended. Any thread may call it."""
        if process := self._process:
            process.wait()

    def end(self) -> None:
        """Let it clean up, and wait until it has gone."""
        process, self._process = self._process, None
        if process is not None:
            with suppress(subprocess.TimeoutExpired, OSError, ValueError):
                process.communicate(timeout=_EXIT_SECONDS)
            process.kill()

    def _start(self) -> "subprocess.Popen[bytes]":
        return subprocess.Popen(
            command_for(serve),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            # ALSA and JACK complain at length even when all is well, and without end when not.
            stderr=None if os.environ.get("SPECTILT_DEBUG") else subprocess.DEVNULL,
            env=environment(),
            start_new_session=self._own_session,
        )


def command_for(function: Callable[[], None]) -> list[str]:
    """A new Python that runs it, given `environment`."""
    name = function.__name__
    return [sys.executable, "-P", "-c", f"from {function.__module__} import {name}; {name}()"]


def environment() -> dict[str, str]:
    return os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}


def _exchange(process: Any, request: bytes, replies: "queue.SimpleQueue[Any]") -> None:
    try:
        process.stdin.write(request)
        process.stdin.flush()
        replies.put(pickle.load(process.stdout))
    except (OSError, ValueError, EOFError, pickle.UnpicklingError):
        process.wait()
        replies.put((SpectiltError("The sound system failed. Restart it, then try again."), None))


def serve() -> None:
    """The child. All calls run on its main thread, as Windows ties audio objects to a thread."""
    for name in "SIGINT", "SIGTERM", "SIGHUP":
        if hasattr(signal, name):  # the parent gets these too, and fades out first
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    # Libraries must not find the pipes: some print, and on Windows loading one waits for a read.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    calls: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_read_calls, args=(requests, calls)).start()
    try:
        with at_exit:
            for function, arguments in iter(calls.get, None):
                replies.write(_reply(function, arguments))
                replies.flush()
    finally:
        os._exit(0)  # Python's own exit would wait for PortAudio


def _read_calls(requests: IO[bytes], calls: "queue.SimpleQueue[Any]") -> None:
    try:
        while True:
            calls.put(pickle.load(requests))
    finally:
        calls.put(None)
        time.sleep(_EXIT_SECONDS)
        os._exit(0)  # the main thread is stuck


def _reply(function: Callable[..., Any], arguments: tuple[Any, ...]) -> bytes:
    try:
        return pickle.dumps((None, function(*arguments)))
    except SpectiltError as error:
        return pickle.dumps((error, None))
    except Exception as error:  # as text, since its class may be one that the parent must not load
        import traceback

        unexpected = RuntimeError(repr(error))
        unexpected.add_note(traceback.format_exc())
        return pickle.dumps((unexpected, None))
