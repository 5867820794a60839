"""Sending all of the desktop's sound to one sink, and back to where it was."""

import json
import re
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

from . import sound_server
from .routes import Routes, is_effects_sink

# The user's own choice. While there is none, WirePlumber switches to new headphones by itself.
_CONFIGURED_SINK = "default.configured.audio.sink"
_DEFAULT_SINK = "default.audio.sink"
_SWITCH_SECONDS = 2.0
_SWITCH_BACK_SECONDS = 0.3  # a child has only a second to end in


@dataclass(frozen=True)
class DesktopRouting:
    default_sink: str
    configured_sink: str | None  # PipeWire's JSON, which may name a sink that is unplugged
    streams_elsewhere: list[tuple[int, str]]  # those that are not on the default, and their sinks
    speakers: str  # where the sound comes out meanwhile

    @classmethod
    def read(cls, pulse: Any, speakers: str) -> Self:
        default, routes = pulse.server_info().default_sink_name, Routes(pulse, "output")
        sinks = {each.index: routes.chosen_device(each) for each in routes.programs_streams}
        elsewhere = [(key, s.name) for key, s in sinks.items() if s and s.name != default]
        routing = cls(default, _configured_sink(pulse), elsewhere, speakers)
        if routing.is_chosen(sound_server.VIRTUAL_SINK):  # the server ended while System played
            return routing.with_choice(speakers)
        return routing

    def with_choice(self, sink_name: str) -> Self:
        """After the user has picked this sink."""
        return replace(
            self, default_sink=sink_name, configured_sink=json.dumps({"name": sink_name})
        )

    def is_chosen(self, sink_name: str) -> bool:
        return f'"{sink_name}"' in (self.configured_sink or "")

    def encode(self) -> str:
        """As one word, which needs no quoting in a module's arguments."""
        return json.dumps(asdict(self)).encode().hex()

    @classmethod
    def decode(cls, word: str) -> Self | None:
        with suppress(ValueError, TypeError):
            return cls(**json.loads(bytes.fromhex(word)))
        return None

    def restore(self, pulse: Any, from_sink: str, *behind_it: str) -> None:
        """Undo `send_all_to`, but not what the user has chosen since."""
        import pulsectl

        routes = Routes(pulse, "output")
        here = {
            stream.index
            for stream in routes.streams
            if any(sink.name in (from_sink, *behind_it) for sink in routes.devices_reached(stream))
        }
        # These go first, or they would follow the default and be heard there for a moment.
        move_streams(pulse, [move for move in self.streams_elsewhere if move[0] in here])
        if confirmed_default(pulse, expected=from_sink) != from_sink:
            return
        is_configured = f'"{from_sink}"' in (_configured_sink(pulse) or "")
        if any(each.name == self.default_sink and is_effects_sink(each) for each in routes.devices):
            # Its program plays on the last default other than itself, which is about to vanish.
            with suppress(pulsectl.PulseError):
                _set_default(pulse, self.speakers, _SWITCH_BACK_SECONDS)
        if not is_configured:
            with suppress(pulsectl.PulseError):  # it may be the speakers that have gone
                pulse.sink_default_set(self.default_sink)
        elif self.configured_sink:
            sound_server.pw_metadata("0", _CONFIGURED_SINK, self.configured_sink, "Spa:String:JSON")
        else:
            sound_server.pw_metadata("-d", "0", _CONFIGURED_SINK)
        sound_server.wait_until(lambda: _default_sink(pulse) != from_sink, _SWITCH_BACK_SECONDS)


def send_all_to(pulse: Any, sink_name: str) -> None:
    """Make it the default. What plays through effects that follow the default keeps them."""
    _set_default(pulse, sink_name, _SWITCH_SECONDS)
    routes = Routes(pulse, "output")
    sinks = {each.index: routes.chosen_device(each) for each in routes.programs_streams}
    moving = [key for key, sink in sinks.items() if not (sink and routes.plays_on_default(sink))]
    move_streams(pulse, [(stream, sink_name) for stream in moving])


def take_default_back(pulse: Any, from_sink: str, to_sink: str) -> None:
    """With the programs that went along, as some desktops move them all."""
    _set_default(pulse, to_sink, _SWITCH_SECONDS)
    streams = Routes(pulse, "output").streams_on(from_sink)
    move_streams(pulse, [(stream.index, to_sink) for stream in streams])


def confirmed_default(pulse: Any, *, expected: str) -> str:
    """The default sink. PipeWire is asked anew if this connection has heard of another.

    Once any program has quit in the midst of connecting, PipeWire tells only new connections of
    the default. Asking anew has the same effect for a moment, so it is not done without cause.
    """
    name = _default_sink(pulse)
    if name == expected:
        return name
    found = re.search(r'"name":\s*"(.*)"', _metadata(pulse, _DEFAULT_SINK) or "")
    return found[1] if found else name


def _default_sink(pulse: Any) -> str:
    return pulse.server_info().default_sink_name


def _set_default(pulse: Any, sink_name: str, timeout_seconds: float) -> None:
    pulse.sink_default_set(sink_name)
    sound_server.wait_until(lambda: _default_sink(pulse) == sink_name, timeout_seconds)


def _configured_sink(pulse: Any) -> str | None:
    """PulseAudio has such a setting too, but does not tell it."""
    return _metadata(pulse, _CONFIGURED_SINK)


def _metadata(pulse: Any, key: str) -> str | None:
    if sound_server.host_api(pulse) != "PipeWire":
        return None
    found = re.search("value:'(.*)' type:", sound_server.pw_metadata("0", key))
    return found[1] if found else None


def move_streams(pulse: Any, moves: list[tuple[int, str]]) -> None:
    import pulsectl

    for stream, sink_name in moves:
        with suppress(pulsectl.PulseError):  # either has gone, or the stream may not be moved
            pulse.sink_input_move(stream, pulse.get_sink_by_name(sink_name).index)
