"""The System source on Linux: a sink that takes the speakers' place, and that Spectilt records.

It runs in a `ChildProcess` of its own with no PortAudio in it. So it never has to be killed,
and it puts everything back when its parent ends in any way. What there is to put back is kept
in a property of the sink, so that another process can do that if this one dies.
"""

import threading
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from ..errors import SpectiltError, one_line
from . import child_process, sound_server
from .desktop_follower import DesktopFollower
from .desktop_routing import DesktopRouting, send_all_to
from .routes import Routes
from .shared_memory import SharedAddress, write_byte
from .shared_volume import SharedVolume
from .sound_server import MIX_SINK, VIRTUAL_SINK

_CLIENT_NAME = "Spectilt's virtual sink"
_MASTER_SINK = f"{VIRTUAL_SINK}_master"
_OWN_SINKS = VIRTUAL_SINK, MIX_SINK, _MASTER_SINK  # each plays on the next
_ROUTING_BEFORE = "spectilt.routing-before"
_FLAT_VOLUME_FLAG = 0x40
_SUCCESSOR_SECONDS = 0.3


class Speakers(NamedTuple):
    name: str
    switches: int  # how many there have been before them


class _Keeper:
    """Shares the volume with the speakers and, if it `follows`, finds out which those are."""

    current: "_Keeper | None" = None

    def __init__(self, pulse: Any, speakers: str, follows: bool, switches: SharedAddress) -> None:
        self._pulse, self._switches = pulse, switches
        self._speakers = Speakers(speakers, 0)
        routing = _routing_before(pulse)
        if routing and routing.speakers != speakers:  # the process before this one has followed
            routing = replace(routing.with_choice(speakers), speakers=speakers)
        self._follower = None
        if follows and routing:
            self._follower = DesktopFollower(pulse, routing, self._play_on)
        self._volume = SharedVolume(pulse, speakers, VIRTUAL_SINK)
        self._stop = threading.Event()
        self._main_threads_pulse = sound_server.connect()  # PipeWire is slow to admit a client
        self._update()
        self._thread = threading.Thread(target=self._keep)
        self._thread.start()
        child_process.at_exit.callback(self._end)

    def present_speakers(self) -> Speakers | None:
        pulse = self._main_threads_pulse
        if not self._thread.is_alive() or VIRTUAL_SINK not in _own_sinks(pulse):
            return None
        # The stream may have noticed their loss before the other thread has.
        sound_server.wait_until(
            lambda: any(sink.name == self._speakers.name for sink in pulse.sink_list()),
            _SUCCESSOR_SECONDS,
        )
        return self._speakers

    def _keep(self) -> None:
        import pulsectl

        with suppress(pulsectl.PulseError, pulsectl.PulseDisconnected):
            for _ in sound_server.changes(self._pulse, self._stop):
                self._update()

    def _update(self) -> None:
        import pulsectl

        # What has gone meanwhile brings another change, and so another try.
        with suppress(pulsectl.PulseIndexError, pulsectl.PulseOperationFailed):
            if self._follower:
                self._follower.update()
            self._volume.copy_change()

    def _play_on(self, speakers: str) -> None:
        if speakers != self._speakers.name:
            self._speakers = Speakers(speakers, (self._speakers.switches + 1) % 256)
            self._volume = SharedVolume(self._pulse, speakers, VIRTUAL_SINK)
            write_byte(self._switches, self._speakers.switches)

    def _end(self) -> None:
        import pulsectl

        self._stop.set()
        self._thread.join()
        if self._follower:
            with suppress(pulsectl.PulseError, pulsectl.PulseDisconnected):
                self._follower.unpin()
            _remove(self._pulse, self._follower.routing)


def create(speakers_name: str, follows: bool, switches: SharedAddress) -> str:
    """Send all that plays to the virtual sink, until this process ends. Returns what to record.

    If it `follows` the desktop, it counts each change of speakers in the byte at `switches`.
    """
    remove_leftover()
    if not (pulse := sound_server.connect(_CLIENT_NAME)):
        raise SpectiltError("The sound server has stopped. Start it, then play again.")
    import pulsectl

    try:
        speakers = pulse.get_sink_by_name(speakers_name)
        _refuse_if_unsafe(pulse, speakers)
        child_process.at_exit.callback(_remove, pulse)
        recorded = _load(pulse, speakers)
        send_all_to(pulse, VIRTUAL_SINK)
        _Keeper.current = _Keeper(pulse, speakers_name, follows, switches)
    except (pulsectl.PulseError, pulsectl.PulseDisconnected) as error:
        raise SpectiltError(
            "The sound server would not give Spectilt a virtual output. Check that it lets "
            "programs load modules, then play again."
        ) from error
    return f"{recorded}.monitor"


def adopt(speakers_name: str, follows: bool, switches: SharedAddress) -> None:
    """Carry on with the sink of a process that has died."""
    pulse = sound_server.connect(_CLIENT_NAME)
    child_process.at_exit.callback(_remove, pulse)
    _Keeper.current = _Keeper(pulse, speakers_name, follows, switches)


def speakers() -> Speakers | None:
    """Those that are to get the sound now. None once the virtual sink or its server has gone."""
    return _Keeper.current and _Keeper.current.present_speakers()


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
    return {s.name: s for s in pulse.sink_list() if s.name in _OWN_SINKS}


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


def _load(pulse: Any, speakers: Any) -> str:
    """Returns the sink to record. The volume must not reach its monitor: the speakers apply it."""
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
        return VIRTUAL_SINK
    # Here only a sink that leaves its volume to a master has such a monitor. With rewinds,
    # PulseAudio would deliver up to two seconds at a time.
    description = 'device.description="Spectilt (internal, silent)"'
    load("module-null-sink", _MASTER_SINK, description, "format=float32le norewinds=1")
    # A program can be pinned only to a sink that is not the default.
    sharing, description = "use_volume_sharing=yes", 'device.description="Spectilt (internal)"'
    load("module-virtual-sink", MIX_SINK, description, f"master={_MASTER_SINK} {sharing}")
    load("module-virtual-sink", VIRTUAL_SINK, properties, f"master={MIX_SINK} {sharing}")
    return MIX_SINK


def _routing_before(pulse: Any) -> DesktopRouting | None:
    sink = _own_sinks(pulse).get(VIRTUAL_SINK)
    return DesktopRouting.decode(sink.proplist.get(_ROUTING_BEFORE, "") if sink else "")


def _remove(pulse: Any, routing: DesktopRouting | None = None) -> None:
    import pulsectl

    with suppress(pulsectl.PulseError, pulsectl.PulseDisconnected):
        sinks = _own_sinks(pulse)
        try:
            if routing := routing or _routing_before(pulse):
                routing.restore(pulse, VIRTUAL_SINK, MIX_SINK)
        finally:
            for name in filter(sinks.__contains__, _OWN_SINKS):
                pulse.module_unload(sinks[name].owner_module)
