"""PulseAudio, and PipeWire through its PulseAudio service. Use it only in a `ChildProcess`.

PortAudio reaches either through an ALSA plug-in, which hides the server's devices and their
rates. So the server itself is asked for those, and the environment steers the plug-in.
"""

import functools
import os
import re
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from .output import Output
from .portaudio import Direction

HOST_APIS = "PulseAudio", "PipeWire"
# In order of preference: the first survives a restart of PipeWire, and the second does not.
PLUG_INS = "pulse", "pipewire"
VIRTUAL_SINK = "spectilt_system"
# On PulseAudio it lies behind the virtual sink, and is the one that is recorded.
MIX_SINK = f"{VIRTUAL_SINK}_mix"

# Shorter periods drop out on both servers, and do not even shorten the delay on PipeWire.
_MIN_PERIOD_SECONDS = 256 / 48000
# A guess for Bluetooth, and for what PulseAudio cannot give a latency of our choice.
_FIXED_PERIOD_SECONDS = 1024 / 48000
_DYNAMIC_LATENCY_FLAGS = {"output": 0x80, "input": 0x40}
_WAKE_SECONDS = 0.2
_STAND_IN_SINK = "auto_null"  # what a server makes when it has no other
_TAG = "spectilt.process"


class ServerDevice(NamedTuple):
    direction: Direction
    name: str
    description: str
    channels: int
    sample_rate_hz: int
    is_default: bool
    min_period_seconds: float
    outputs: tuple[Output, ...]
    positions: tuple[str, ...] = ()  # of a sink's channels, such as "front-left"


def connect(client_name: str = "Spectilt") -> Any:
    """A `pulsectl.Pulse`, or None where there is no server or no libpulse."""
    if sys.platform != "linux":
        return None
    try:
        import pulsectl
    except (ImportError, OSError):
        return None
    infos: list[Any] = [pulsectl.PulseSinkInfo, pulsectl.PulseSourceInfo]
    for info in infos:
        # pulsectl's own `sample_spec` points into memory that has been freed.
        info._init_from_struct = lambda self, struct: setattr(self, "rate", struct.sample_spec.rate)
    with suppress(pulsectl.PulseError):
        return pulsectl.Pulse(client_name)
    return None


def host_api(pulse: Any) -> str:
    return "PipeWire" if "PipeWire" in pulse.server_info().server_name else "PulseAudio"


def query() -> tuple[str, list[ServerDevice]]:
    """The server's name, and its sinks and sources but our own. Empty where there is none."""
    if not (pulse := connect()):
        return "", []
    with pulse:
        name, server = host_api(pulse), pulse.server_info()
        sink = os.environ.get("PULSE_SINK") or server.default_sink_name
        source = os.environ.get("PULSE_SOURCE") or server.default_source_name
        shortest = max(_MIN_PERIOD_SECONDS, _min_quantum_seconds() if name == "PipeWire" else 0)

        def describe(direction: Direction, each: Any, default: str) -> ServerDevice:
            fixed = "bluez" in each.name or not each.flags & _DYNAMIC_LATENCY_FLAGS[direction]
            period = max(shortest, _FIXED_PERIOD_SECONDS) if fixed else shortest
            facts = each.name, each.description, each.channel_count, each.rate
            outputs = outputs_of(each) if direction == "output" else ()
            positions = tuple(each.channel_list) if direction == "output" else ()
            return ServerDevice(direction, *facts, each.name == default, period, outputs, positions)

        devices = [describe("output", each, sink) for each in pulse.sink_list()]
        devices += [describe("input", each, source) for each in pulse.source_list()]
        return name, [device for device in devices if not device.name.startswith(VIRTUAL_SINK)]


def is_speakers(sink_name: str) -> bool:
    return sink_name != _STAND_IN_SINK and not sink_name.startswith(VIRTUAL_SINK)


def has_speakers(name: str) -> bool:
    """Whether a server runs and has this sink, by either of its names. "" stands for any."""
    if pulse := _lasting_connection():
        with suppress(Exception):  # any call fails once the server has gone
            sinks = [sink for sink in pulse.sink_list() if is_speakers(sink.name)]
            return any(
                name in ("", s.name, s.description, f"{s.description} ({s.name})") for s in sinks
            )
        pulse.close()
    _lasting_connection.cache_clear()
    return False


@functools.cache
def _lasting_connection() -> Any:
    """To disconnect while WirePlumber starts can stop PipeWire announcing changes of default."""
    return connect()


def outputs_of(sink: Any) -> tuple[Output, ...]:
    """One for each port of a sink that has several, the active one first."""
    if len(sink.port_list) < 2:
        return (Output(sink.name, label=sink.description),)
    active = sink.port_active.name if sink.port_active else ""
    ports = sorted(sink.port_list, key=lambda port: port.name != active)
    return tuple(
        Output(sink.name, port.name, f"{port.description} – {sink.description}") for port in ports
    )


def pw_metadata(*arguments: str) -> str:
    """Read or set what PipeWire's PulseAudio service does not show. Empty if that fails."""
    try:
        command = ["pw-metadata", *arguments]
        return subprocess.check_output(command, encoding="utf-8", errors="replace", timeout=2)
    except (OSError, subprocess.SubprocessError):
        return ""


def _min_quantum_seconds() -> float:
    """PipeWire's shortest period. In a virtual machine, for one, it is 1024 frames."""
    text = pw_metadata("-n", "settings")
    clock = {key: int(value) for key, value in re.findall(r"'clock\.(\S+)' value:'(\d+)'", text)}
    return (clock.get("force-quantum") or clock.get("min-quantum", 0)) / (
        clock.get("rate") or 48000
    )


@contextmanager
def routed_to(direction: Direction, name: str) -> Iterator[None]:
    """A stream that opens meanwhile is called Spectilt, and uses this sink or source if named."""
    properties = f"application.name=Spectilt media.name=Spectilt {_TAG}={os.getpid()}"
    wanted = {}
    if name:
        wanted = {"PULSE_SOURCE" if direction == "input" else "PULSE_SINK": name}
        # PipeWire has no sources for monitors: there an input is linked to the sink itself.
        wanted["PIPEWIRE_NODE"] = name.removesuffix(".monitor")
        # WirePlumber 0.5 then lets nobody move it, as EasyEffects would, and if its device goes
        # it stays unlinked.
        properties += " node.dont-move=true node.dont-fallback=true node.linger=true"
        if name.endswith(".monitor"):
            properties += " stream.capture.sink=true"
    wanted["PULSE_PROP_OVERRIDE"] = properties
    wanted["PIPEWIRE_PROPS"] = f"{{ {properties} node.name=Spectilt node.description=Spectilt }}"
    before = dict(os.environ)
    os.environ.update(wanted)
    try:
        yield
    finally:
        for key in wanted:
            del os.environ[key]
        os.environ.update({key: before[key] for key in wanted if key in before})


def is_own(stream: Any) -> bool:
    """Whether this process opened it."""
    return stream.proplist.get(_TAG) == str(os.getpid())


def is_spectilts(stream: Any) -> bool:
    return _TAG in stream.proplist


def changes(pulse: Any, stop: threading.Event) -> Iterator[None]:
    """Yields at once, and whenever a device, a stream or a default has changed, until `stop`."""
    import pulsectl

    changed = threading.Event()

    def on_event(_: object) -> None:
        changed.set()
        raise pulsectl.PulseLoopStop

    pulse.event_callback_set(on_event)
    pulse.event_mask_set("sink", "source", "sink_input", "source_output", "server")
    while not stop.is_set():
        changed.clear()
        yield
        while not (changed.is_set() or stop.is_set()):
            pulse.event_listen(_WAKE_SECONDS)


def wait_until(condition: Callable[[], bool], timeout_seconds: float) -> bool:
    """On PipeWire a change takes effect some time after it was accepted."""
    deadline = time.monotonic() + timeout_seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.01)
    return True
