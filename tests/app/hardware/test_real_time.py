"""Asking for real-time priority, on a private bus where this test answers for the desktop."""

import os
import subprocess
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from support.cli import COMMAND
from support.engine import audio_processes, is_audio_process
from support.servers import wait_until

pytestmark = pytest.mark.audio

RTKIT = (
    "org.freedesktop.RealtimeKit1",
    "/org/freedesktop/RealtimeKit1",
    "org.freedesktop.RealtimeKit1",
)
PORTAL = (
    "org.freedesktop.portal.Desktop",
    "/org/freedesktop/portal/desktop",
    "org.freedesktop.portal.Realtime",
)


@contextmanager
def service(server, address, answer):
    """Yields the calls that it gets. It answers "yes", "no" or "never"."""
    from jeepney import HeaderFields, MessageType, message_bus, new_error, new_method_return
    from jeepney.io.blocking import open_dbus_connection

    calls, stop = [], threading.Event()
    fields = "destination", "path", "interface", "member", "signature"

    def serve():
        while not stop.is_set():
            with suppress(TimeoutError):
                call = bus.receive(timeout=0.05)
                if call.header.message_type is not MessageType.method_call:
                    continue
                header = [call.header.fields.get(HeaderFields[name]) for name in fields]
                # PipeWire's own programs ask too.
                is_ours = header[-1] == "ttu" and is_audio_process(call.body[0])
                if is_ours:
                    calls.append((*header, call.body))
                if answer == "no" or not is_ours:
                    bus.send(new_error(call, "org.freedesktop.DBus.Error.AccessDenied"))
                elif answer == "yes":
                    bus.send(new_method_return(call))

    with open_dbus_connection(server.env["DBUS_SESSION_BUS_ADDRESS"]) as bus:
        bus.send_and_get_reply(message_bus.RequestName(address[0]))
        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield calls
        finally:
            stop.set()
            thread.join()


@contextmanager
def playing_without_the_right(server):
    """Yields the id of the process that plays."""
    as_a_user = ["prlimit", "--rtprio=0"]
    if os.geteuid() == 0:
        as_a_user += ["setpriv", "--bounding-set=-sys_nice", "--inh-caps=-sys_nice"]
    command = [*as_a_user, *COMMAND, "play"]
    with subprocess.Popen(command, env=server.env, stderr=subprocess.PIPE) as process:
        try:
            assert any(b"Playing" in line for line in process.stderr)
            yield audio_processes(process.pid)[0]
        finally:
            process.kill()


def wakings(process_id, thread_id):
    status = Path(f"/proc/{process_id}/task/{thread_id}/status").read_text(encoding="utf-8")
    return int(status.split("\nvoluntary_ctxt_switches:")[1].split()[0])


@pytest.mark.parametrize("rtkit_answer", ["yes", "no"])
def test_rtkit_is_asked_for_the_audio_threads_and_then_the_portal(pipewire, rtkit_answer):
    import resource

    with (
        service(pipewire, RTKIT, rtkit_answer) as rtkit,
        service(pipewire, PORTAL, "no") as portal,
        playing_without_the_right(pipewire) as child,
    ):
        # PortAudio's thread and libpulse's.
        wait_until(lambda: len(rtkit + portal) == (2 if rtkit_answer == "yes" else 4), "calls", 10)
        with pipewire.record() as recording:
            pass
        assert recording.samples.any()
        assert len(portal) == (0 if rtkit_answer == "yes" else 2)
        for address, calls in (RTKIT, rtkit), (PORTAL, portal):
            for *header, (process_id, thread_id, priority) in calls:
                assert header == [*address, "MakeThreadRealtimeWithPID", "ttu"]
                assert process_id == child != thread_id and wakings(child, thread_id) > 5
                assert 1 <= priority <= 20  # rtkit's limits, as is the next
        assert 0 < resource.prlimit(child, resource.RLIMIT_RTTIME)[1] <= 200_000


def test_a_service_that_never_answers_holds_nothing_up(pipewire):
    with service(pipewire, RTKIT, "never") as rtkit, playing_without_the_right(pipewire):
        wait_until(lambda: rtkit, "the call", 10)
        with pipewire.record() as recording:
            pass
        assert recording.samples.any()
