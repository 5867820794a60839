"""The System source on Linux: a sink that takes the speakers' place, and that Spectilt records.

It runs in a `ChildProcess` of its own with no PortAudio in it. So it never has to be killed,
and it puts everything back when its parent ends in any way. What there is to put back is kept
in a property of the sink, so that another process can do that if this one dies.
"""

import threading
from contextlib import suppress
from typing import Any

from ..errors import SpectiltError, one_line
from . import child_process, sound_server
from .desktop_routing import DesktopRouting, send_all_to
from .routes import Routes
from .sound_server import VIRTUAL_SINK

_CLIENT_NAME = "Spectilt's virtual sink"
_MASTER_SINK = f"{VIRTUAL_SINK}_master"
_ROUTING_BEFORE = "spectilt.routing-before"
_FLAT_VOLUME_FLAG = 0x40
_FOLLOW_SECONDS = 0.3

_Volume = tuple[list[float], bool]  # of each channel, and whether it is muted


def create(speakers_name: str) -> None:
    """Send all that plays to the virtual sink, until this process ends."""
    remove_leftover()
    pulse = sound_server.connect(_CLIENT_NAME)
    import pulsectl

    try:
        speakers = pulse.get_sink_by_name(speakers_name)
        _refuse_if_unsafe(pulse, speakers)
        child_process.at_exit.callback(_remove, pulse)
        _load(pulse, speakers)
        send_all_to(pulse, VIRTUAL_SINK)
        _share_volume(pulse, speakers_name)
    except pulsectl.PulseError as error:
        raise SpectiltError(
            "The sound server would not give Spectilt a virtual output. Check that it lets "
            "programs load modules, then play again."
        ) from error


def adopt(speakers_name: str) -> None:
    """Carry on with the sink of a process that has died."""
    pulse = sound_server.connect(_CLIENT_NAME)
    child_process.at_exit.callback(_remove, pulse)
    _share_volume(pulse, speakers_name)


def release() -> None:
    """Put everything back now, whether this process made the sink or replaces the one that did."""
    child_process.at_exit.close()
    remove_leftover()


def remove_leftover() -> None:
    """A sink whose process was itself killed would keep the computer silent."""
    if pulse := sound_server.connect():
        with pulse:
            # In this order, as a process connects before it makes its sink.
            if _own_sinks(pulse) and all(c.name != _CLIENT_NAME for c in pulse.client_list()):
                _remove(pulse)


def _own_sinks(pulse: Any) -> dict[str, Any]:
    return {s.name: s for s in pulse.sink_list() if s.name in (VIRTUAL_SINK, _MASTER_SINK)}


def _refuse_if_unsafe(pulse: Any, speakers: Any) -> None:
    if _own_sinks(pulse):
        raise SpectiltError("Another Spectilt already plays the System source. Stop it first.")
    if Routes(pulse, "output").plays_on_default(speakers):
        raise SpectiltError(
            f"“{one_line(speakers.description)}” is a filter that passes its sound on, and "
            "could pass it back to Spectilt. Choose the speakers themselves as the output."
        )
    if speakers.flags & _FLAT_VOLUME_FLAG:  # each program would be heard at the sink's volume
        raise SpectiltError(
            "The System source cannot keep the level with PulseAudio's flat volumes. "
            "Set “flat-volumes = no” in its daemon.conf, and restart it."
        )


def _load(pulse: Any, speakers: Any) -> None:
    """The sink's volume must not reach its monitor, since the speakers apply it."""
    layout = f"rate={speakers.rate} channels={speakers.channel_count}"
    layout += f" channel_map={','.join(speakers.channel_list)}"

    def load(module: str, name: str, properties: str, options: str) -> None:
        arguments = f"sink_name={name} {layout} sink_properties='{properties}' {options}"
        pulse.module_load(module, arguments)

    properties = f"device.description=Spectilt {_ROUTING_BEFORE}="
    properties += DesktopRouting.read(pulse, speakers.name).encode()
    if sound_server.host_api(pulse) == "PipeWire":
        # WirePlumber is neither to give it a remembered volume, nor to pick it as the default.
        properties += " state.restore-props=false priority.session=-1"
        properties += " monitor.channel-volumes=false"
        load("module-null-sink", VIRTUAL_SINK, properties, "format=float32le")
    else:
        # Here only a sink that leaves its volume to a master has such a monitor. With rewinds,
        # PulseAudio would deliver up to two seconds at a time.
        description = 'device.description="Spectilt (internal, silent)"'
        load("module-null-sink", _MASTER_SINK, description, "format=float32le norewinds=1")
        sharing = f"master={_MASTER_SINK} use_volume_sharing=yes"
        load("module-virtual-sink", VIRTUAL_SINK, properties, sharing)


def _remove(pulse: Any) -> None:
    import pulsectl

    with suppress(pulsectl.PulseError, pulsectl.PulseDisconnected):
        sinks = _own_sinks(pulse)
        word = sinks[VIRTUAL_SINK].proplist.get(_ROUTING_BEFORE) if VIRTUAL_SINK in sinks else ""
        try:
            if before := DesktopRouting.decode(word or ""):
                before.restore(pulse, VIRTUAL_SINK)
        finally:
            for name in sorted(sinks):  # the master last
                pulse.module_unload(sinks[name].owner_module)


def _share_volume(pulse: Any, speakers_name: str) -> None:
    """The desktop's keys act on the default sink. Keep it and the speakers at one volume."""
    import pulsectl

    seen: dict[str, _Volume] = {}
    stop = threading.Event()

    def copy_change() -> None:
        speakers, sink = map(pulse.get_sink_by_name, (speakers_name, VIRTUAL_SINK))
        for leader, follower in (speakers, sink), (sink, speakers):
            if _volume_of(leader) != seen.get(leader.name):
                seen[leader.name] = _volume_of(leader)
                seen[follower.name] = _copy_volume(pulse, leader, follower)
                return

    def follow() -> None:
        with suppress(pulsectl.PulseError, pulsectl.PulseDisconnected):
            for _ in sound_server.changes(pulse, stop):
                copy_change()

    copy_change()
    thread = threading.Thread(target=follow)
    thread.start()
    child_process.at_exit.callback(thread.join)
    child_process.at_exit.callback(stop.set)


def _copy_volume(pulse: Any, leader: Any, follower: Any) -> _Volume:
    """Returns what the follower really has, or its old volume would pass for a key press."""
    if leader.mute:  # muting comes first and unmuting last, so no wrong volume is heard between
        pulse.mute(follower, True)
    pulse.volume_set(follower, leader.volume)
    pulse.mute(follower, leader.mute)

    def current() -> _Volume:
        return _volume_of(pulse.get_sink_by_name(follower.name))

    has_followed = sound_server.wait_until(lambda: current() == _volume_of(leader), _FOLLOW_SECONDS)
    return _volume_of(leader) if has_followed else current()


def _volume_of(sink: Any) -> _Volume:
    return sink.volume.values, bool(sink.mute)
