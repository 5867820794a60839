"""Where streams lead on a sound server, through any filters. Use it only in a `ChildProcess`."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any

from ..task import Task
from . import sound_server
from .output import Output
from .portaudio import Direction

# The child's exit status when the server has taken a stream away from its device.
MOVED_STATUS = 3

# PipeWire gives one to both halves of a filter: its sink, and the stream that plays the result.
_LINK_GROUP = "node.link-group"
_NO_CLIENT = 0xFFFFFFFF
_STOP_SECONDS = 0.1


class Routes:
    """The streams and devices of one direction, as they were when this was made."""

    def __init__(self, pulse: Any, direction: Direction) -> None:
        plays = direction == "output"
        self._side = "sink" if plays else "source"
        self.streams = pulse.sink_input_list() if plays else pulse.source_output_list()
        self.devices = pulse.sink_list() if plays else pulse.source_list()

    @property
    def programs_streams(self) -> list[Any]:
        """Without the streams of the server's own filters."""
        return [s for s in self.streams if s.client != _NO_CLIENT and _LINK_GROUP not in s.proplist]

    def streams_on(self, *names: str) -> list[Any]:
        """Other programs' streams that are linked straight to one of these devices."""
        indexes = {each.index for each in self.devices if each.name in names}
        linked = [each for each in self.programs_streams if getattr(each, self._side) in indexes]
        return [each for each in linked if not sound_server.is_spectilts(each)]

    def devices_reached(self, stream: Any) -> list[Any]:
        """The stream's own device first, and then those behind it if that is a filter."""
        reached, streams = {}, [stream]
        while streams:
            index = getattr(streams.pop(0), self._side)
            for device in self.devices:
                if device.index == index and index not in reached:
                    reached[index] = device
                    streams += self._onward_streams(device)
        return list(reached.values())

    def chosen_device(self, stream: Any) -> Any:
        """None if it has none yet. WirePlumber puts smart filters before a device unasked."""
        reached = self.devices_reached(stream)
        return next((each for each in reached if each.proplist.get("filter.smart") != "true"), None)

    def plays_on_default(self, sink: Any) -> bool:
        """Whether a sink hands its sound on to whichever is the default at the time."""
        if is_effects_sink(sink):
            return True
        if not _is_filter(sink) or "filter.smart.target" in sink.proplist:
            return False
        targets = {"target.object", "node.target"}
        return any(targets.isdisjoint(each.proplist) for each in self._onward_streams(sink))

    def _onward_streams(self, device: Any) -> list[Any]:
        group = device.proplist.get(_LINK_GROUP)
        return [each for each in self.streams if group and each.proplist.get(_LINK_GROUP) == group]


def is_effects_sink(sink: Any) -> bool:
    """One that a program such as EasyEffects has made, and links onward port by port."""
    properties = sink.proplist
    is_null = properties.get("factory.name") == "support.null-audio-sink"
    is_virtual = properties.get("node.virtual") == "true"
    return is_null and is_virtual and "pulse.module.id" not in properties


def _is_filter(device: Any) -> bool:
    """Each part of an interface whose channels are split up has a link group too."""
    return _LINK_GROUP in device.proplist and device.proplist.get("node.virtual") != "false"


def stopping_if_moved(
    direction: Direction,
    name: str,
    input_name: str | None,
    output: Output | None = None,
    stop_stream: Callable[[], object] | None = None,
) -> AbstractContextManager[None]:
    """Stop at once if this process's stream leaves the named device, or feeds its own input.

    When a device vanishes, a server may move its streams to another: to louder speakers, to the
    wrong microphone, or from our output to our own input. PipeWire's `node.dont-reconnect` would
    prevent that, but with it about one stream in a hundred hangs as it opens (0.3.65).

    With an `output`, a switch to another of the device's ports counts too. The process ends,
    unless there is a `stop_stream` and that returns in time.
    """

    def has_strayed(reached: list[Any]) -> bool:
        if any(f"{each.name}.monitor" == input_name for each in reached):
            return True
        # A route that ends in a filter, or nowhere, is still being linked.
        return all(each.name != name for each in reached) and not all(map(_is_filter, reached))

    def is_in_place(device: Any) -> bool:
        return device.name == name and (not output or sound_server.outputs_of(device)[0] == output)

    def watch(pulse: Any, stop: threading.Event) -> None:
        is_moved = False
        with suppress(Exception), pulse:  # any call fails once the server has gone
            for _ in sound_server.changes(pulse, stop):
                routes = Routes(pulse, direction)
                ours = filter(sound_server.is_own, routes.streams)
                has_gone = not any(map(is_in_place, routes.devices))
                if has_gone or any(has_strayed(routes.devices_reached(each)) for each in ours):
                    is_moved = True
                    break
        if stop.is_set():
            return
        if not (is_moved and stop_stream and _returns_in_time(stop_stream)):
            os._exit(MOVED_STATUS)

    return _watching(watch)


def _returns_in_time(function: Callable[[], object]) -> bool:
    task = Task("stop", lambda _: function())
    return task.wait(_STOP_SECONDS) and not task.error


def reporting_output(report: Callable[[Output], object]) -> AbstractContextManager[None]:
    """Tell where this process's stream plays, each time that the server may have changed that."""

    def watch(pulse: Any, stop: threading.Event) -> None:
        with suppress(Exception), pulse:  # any call fails once the server has gone
            for _ in sound_server.changes(pulse, stop):
                routes = Routes(pulse, "output")
                for stream in filter(sound_server.is_own, routes.streams):
                    if (sink := routes.chosen_device(stream)) and not stop.is_set():
                        report(sound_server.outputs_of(sink)[0])

    return _watching(watch)


@contextmanager
def _watching(watch: Callable[[Any, threading.Event], None]) -> Iterator[None]:
    """`watch` gets a thread and a connection of its own, and an event that asks it to stop."""
    stop = threading.Event()
    threading.Thread(target=watch, args=(sound_server.connect(), stop), daemon=True).start()
    try:
        yield
    finally:
        stop.set()
