"""Listening for OSC. A task collects changes, and the model's owner applies them by polling."""

import ipaddress
import reprlib
import socket
import threading
from contextlib import suppress
from typing import Any, Self

from ..errors import SpectiltError, one_line
from ..notices import NoticeQueue
from ..shape.model import ShapeModel
from ..stored.presets import Preset, list_presets, presets_named
from ..task import Task
from .changes import apply_changes
from .osc_messages import ADDRESSES, PREFIX, PRESET, SLOT, change_for, read_packet

DEFAULT_PORT = 9000
LOOPBACK = "127.0.0.1"
EVERY_NETWORK = "0.0.0.0"

_MAX_DATAGRAM_BYTES = 65536
# A pause after so many bytes, some 200 messages, keeps a flood from starving the window.
_BYTES_BETWEEN_PAUSES = 8192
_PACKET_OVERHEAD_BYTES = 16
_PAUSE_SECONDS = 0.01
# With this many steps waiting, no more packets are read.
_MAX_STEPS = 16
_RECALLS = {PRESET, SLOT}


class OscServer:
    """Listens on a UDP port from when it is made until `close`. Port 0 takes any free one."""

    def __init__(
        self,
        model: ShapeModel,
        notices: NoticeQueue,
        port: int = DEFAULT_PORT,
        host: str = LOOPBACK,
    ) -> None:
        self._socket = _bound_socket(host, port)
        self.host: str = self._socket.getsockname()[0]
        self.port: int = self._socket.getsockname()[1]
        self._model, self._notices = model, notices
        self._lock = threading.Lock()
        # A step is one recall, or the newest value of each setting that came between two.
        self._steps: list[dict[str, Any]] = []
        self._reported: set[str] = set()
        self._task = Task("osc", self._listen)

    def poll(self) -> None:
        """Apply what has arrived. Call it 30 to 60 times a second, on the model's thread."""
        if self._task.error:
            raise self._task.error
        with self._lock:
            steps, self._steps = self._steps, []
        presets = list_presets() if any(PRESET in step for step in steps) else []
        for step in steps:
            for key, error in self._apply(step, presets).items():
                self._report(next(each for each in ADDRESSES if ADDRESSES[each] == key), error)

    def close(self) -> None:
        self._task.cancel()
        with self._lock:
            self._socket.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _apply(self, step: dict[str, Any], presets: list[Preset]) -> dict[str, ValueError]:
        if SLOT in step:
            self._model.choose_slot(step[SLOT])
        elif PRESET in step:
            try:
                self._model.load_preset(_chosen(presets, step[PRESET]))
            except ValueError as error:
                return {PRESET: error}
        else:
            return apply_changes(self._model, step)
        return {}

    def _listen(self, task: Task[None]) -> None:
        while task.sleep(_PAUSE_SECONDS):
            received_bytes = 0
            # There is no more for now, it is closed, or a network went away and may come back.
            with suppress(OSError):
                while received_bytes < _BYTES_BETWEEN_PAUSES and len(self._steps) < _MAX_STEPS:
                    with self._lock:  # for the whole packet, so that a bundle lands in one poll
                        packet = self._socket.recv(_MAX_DATAGRAM_BYTES)
                        self._receive(packet)
                    received_bytes += len(packet) + _PACKET_OVERHEAD_BYTES

    def _receive(self, packet: bytes) -> None:
        for address, argument in read_packet(packet):
            try:
                key, value = change_for(address, argument)
            except ValueError as error:
                self._report(address, error)
            else:
                if not self._steps or _RECALLS & {key, *self._steps[-1]}:
                    self._steps.append({})
                self._steps[-1].pop(key, None)  # keeps them in the order of arrival
                self._steps[-1][key] = value

    def _report(self, address: str, error: ValueError) -> None:
        """At most once for each address."""
        topic = address if address in ADDRESSES else PREFIX
        # Other programs' addresses, such as a controller's pings, are no mistake.
        if address.startswith(PREFIX) and topic not in self._reported:
            self._reported.add(topic)
            notice = f"OSC {address[:64]} was ignored: {error}. Correct it in the sender."
            self._notices.post(one_line(notice), problem=True)


def _chosen(presets: list[Preset], choice: str | int) -> Preset:
    """Never a path: a sender must not be able to have files read."""
    if isinstance(choice, str):
        if named := presets_named(choice, presets):
            return named[0]
        if not (choice.isdecimal() and len(choice) < 10):
            raise ValueError(f"there is no preset named {reprlib.repr(choice)}")
    if not 1 <= int(choice) <= len(presets):
        raise ValueError(f"the presets are numbered from 1 to {len(presets)}")
    return presets[int(choice) - 1]


def _bound_socket(host: str, port: int) -> socket.socket:
    try:
        address = ipaddress.ip_address(LOOPBACK if host == "localhost" else host)
    except ValueError as error:
        raise SpectiltError(
            f"Cannot listen for OSC on {host[:64]!r}. Give an IP address of this computer: "
            f"{LOOPBACK} for itself alone, or {EVERY_NETWORK} for every network."
        ) from error
    if not 0 <= port <= 65535:
        raise SpectiltError(f"There is no port {port}. Choose an OSC port from 1024 to 65535.")
    listener = None
    try:
        family = socket.AF_INET6 if address.version == 6 else socket.AF_INET
        listener = socket.socket(family, socket.SOCK_DGRAM)
        listener.bind((str(address), port))
    except OSError as error:
        if listener:
            listener.close()
        raise SpectiltError(
            f"Cannot listen for OSC on {address}, port {port}: {error.strerror}. "
            "Choose another port or address, or close the program that uses it."
        ) from error
    listener.setblocking(False)
    return listener
