"""Which speakers the desktop would play on, while the virtual sink has their place as the default.

A server switches to new headphones only until a default has been chosen, and ours counts as
chosen. So its rules are applied here.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from . import sound_server
from .desktop_routing import DesktopRouting, confirmed_default, move_streams, take_default_back
from .routes import Routes
from .sound_server import MIX_SINK, VIRTUAL_SINK

_WORN = "headphone", "headset"


class DesktopFollower:
    """`routing` tells the speakers, and what to leave behind when the virtual sink goes."""

    def __init__(
        self, pulse: Any, routing: DesktopRouting, play_on: Callable[[str], object]
    ) -> None:
        self.routing, self._pulse, self._play_on = routing, pulse, play_on
        self._is_pipewire = sound_server.host_api(pulse) == "PipeWire"
        self._usable = set(_usable_sinks(Routes(pulse, "output")))
        self._earlier: list[str] = []  # speakers, the latest last
        self._pinned: set[int] = set()

    def update(self) -> None:
        """Call this whenever something has changed on the server."""
        pulse = self._pulse
        default, routes = confirmed_default(pulse, expected=VIRTUAL_SINK), Routes(pulse, "output")
        usable = _usable_sinks(routes)
        arrived = [sink for name, sink in usable.items() if name not in self._usable]
        has_left = self.routing.speakers in self._usable - usable.keys()
        self._usable = set(usable)
        picked = next((sink for sink in routes.devices if sink.name == default), None)
        if picked and default != VIRTUAL_SINK and not routes.plays_on_default(picked):
            if not default.startswith(VIRTUAL_SINK):
                self._go_to(default)
                self.routing = self.routing.with_choice(default)
            take_default_back(pulse, default, VIRTUAL_SINK)
            self._pinned.clear()
            routes = Routes(pulse, "output")
        elif sink := self._successor(usable) if has_left else self._newcomer(arrived, usable):
            self._go_to(sink.name)
        self._pin(routes)

    def unpin(self) -> None:
        """A stream that is moved to the default follows it again."""
        streams = Routes(self._pulse, "output").streams_on(VIRTUAL_SINK, MIX_SINK)
        pinned = [each.index for each in streams if each.index in self._pinned]
        move_streams(self._pulse, [(index, VIRTUAL_SINK) for index in pinned])
        self._pinned.clear()

    def _go_to(self, name: str) -> None:
        self._earlier = [each for each in self._earlier if each != self.routing.speakers]
        self._earlier.append(self.routing.speakers)
        self.routing = replace(self.routing, speakers=name, default_sink=name)
        self._play_on(name)

    def _successor(self, usable: dict[str, Any]) -> Any:
        earlier = (usable[name] for name in reversed(self._earlier) if name in usable)
        return next(earlier, None) or max(usable.values(), key=self._rank, default=None)

    def _newcomer(self, arrived: list[Any], usable: dict[str, Any]) -> Any:
        best, current = (
            max(arrived, key=self._rank, default=None),
            usable.get(self.routing.speakers),
        )
        if best and (current is None or self._rank(best) > self._rank(current)):
            return best
        return next(filter(_is_worn, arrived), None)

    def _rank(self, sink: Any) -> tuple[bool, int]:
        priority = sink.proplist.get("priority.session", "")
        return self.routing.is_chosen(sink.name), int(priority) if priority.isdecimal() else 0

    def _pin(self, routes: Routes) -> None:
        """Keep programs from following a new default, where they would be heard uncorrected."""
        if any(map(routes.plays_on_default, routes.devices)):
            self.unpin()  # or they would pass that filter by
            return
        streams = {each.index: each for each in routes.streams_on(VIRTUAL_SINK)}
        if self._is_pipewire:  # where a move to the default would mean: follow the default
            serials = [
                s.proplist["object.serial"] for s in routes.devices if s.name == VIRTUAL_SINK
            ]
            for index in streams.keys() - self._pinned:
                node = streams[index].proplist["object.id"]
                sound_server.pw_metadata(node, "target.object", *serials, "Spa:Id")
            self._pinned = set(streams)
        else:
            move_streams(self._pulse, [(index, MIX_SINK) for index in streams])
            self._pinned = {*streams, *(each.index for each in routes.streams_on(MIX_SINK))}


def _usable_sinks(routes: Routes) -> dict[str, Any]:
    """Without filters, and without a socket that has nothing plugged in."""
    return {
        sink.name: sink
        for sink in routes.devices
        if sound_server.is_speakers(sink.name)
        and not routes.plays_on_default(sink)
        and sink.proplist.get("filter.smart") != "true"
        and (not sink.port_list or any(port.available != "no" for port in sink.port_list))
    }


def _is_worn(sink: Any) -> bool:
    port = sink.port_active.name.lower() if sink.port_active else ""
    form = sink.proplist.get("device.form_factor") or sink.proplist.get("device.form-factor")
    return form in _WORN or any(word in port for word in _WORN)
