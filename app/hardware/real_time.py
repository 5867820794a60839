"""Real-time priority for the audio threads on Linux. PortAudio sees to it everywhere else."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

# Below the sound servers' own threads.
_PRIORITY = 4
_MAX_SPIN_MICROSECONDS = 200_000  # which is also the most that rtkit allows
_ANSWER_SECONDS = 5.0
# The bus, object, name and interface. In a sandbox, only the portal can be reached.
_SERVICES = [
    (
        "SYSTEM",
        "/org/freedesktop/RealtimeKit1",
        "org.freedesktop.RealtimeKit1",
        "org.freedesktop.RealtimeKit1",
    ),
    (
        "SESSION",
        "/org/freedesktop/portal/desktop",
        "org.freedesktop.portal.Desktop",
        "org.freedesktop.portal.Realtime",
    ),
]


@contextmanager
def real_time_threads() -> Iterator[None]:
    """Threads that start meanwhile get real-time priority, if that is to be had.

    Where the user may not just take it, the desktop is asked, and nothing waits for its answer.
    """
    if sys.platform != "linux":
        yield
        return
    import resource

    before, threads_before = (os.sched_getscheduler(0), os.sched_getparam(0)), _native_threads()
    taken = False
    with suppress(OSError, ValueError):
        # Such a thread could hang the computer, so the kernel ends the process if one spins.
        resource.setrlimit(resource.RLIMIT_RTTIME, (_MAX_SPIN_MICROSECONDS, _MAX_SPIN_MICROSECONDS))
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(_PRIORITY))
        taken = True
    try:
        yield
    finally:
        with suppress(OSError):
            os.sched_setscheduler(0, *before)
    if not taken:
        new_threads = _native_threads() - threads_before
        threading.Thread(target=_ask_desktop, args=(new_threads,), daemon=True).start()


def _native_threads() -> set[int]:
    """Python's own threads carry no sound, and rtkit grants only a few requests a second."""
    ids = {int(path.name) for path in Path("/proc/self/task").glob("*")}
    return ids - {thread.native_id for thread in threading.enumerate()}


def _ask_desktop(thread_ids: set[int]) -> None:
    waiting = set(thread_ids)
    for bus, *address in _SERVICES:
        with suppress(Exception):  # no such bus or no answer: the sound goes on without
            waiting -= _granted(bus, address, waiting) if waiting else set()


def _granted(bus: str, address: list[str], thread_ids: set[int]) -> set[int]:
    from jeepney import DBusAddress, MessageType, new_method_call
    from jeepney.io.blocking import open_dbus_connection

    def ask(thread_id: int) -> bool:
        arguments = os.getpid(), thread_id, _PRIORITY
        call = new_method_call(DBusAddress(*address), "MakeThreadRealtimeWithPID", "ttu", arguments)
        reply = connection.send_and_get_reply(call, timeout=_ANSWER_SECONDS)
        return reply.header.message_type is MessageType.method_return

    with open_dbus_connection(bus) as connection:
        return set(filter(ask, thread_ids))
