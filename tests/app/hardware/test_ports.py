"""A card's ports and sockets, on a made-up server: virtual sinks have none."""

import queue
import threading
from types import SimpleNamespace
from unittest import mock

import pytest

from spectilt.app.hardware import routes, sound_server
from spectilt.app.hardware.desktop_follower import DesktopFollower
from spectilt.app.hardware.desktop_routing import DesktopRouting
from spectilt.app.hardware.output import Output


def sink(name, *ports, priority=0):
    port_list = [SimpleNamespace(name=p, description=p, available="unknown") for p in ports]
    return SimpleNamespace(
        name=name,
        description=name,
        index=name,
        port_list=port_list,
        port_active=next(iter(port_list), None),
        proplist={"priority.session": str(priority)},
    )


def server_with(sinks):
    pulse = mock.MagicMock()
    pulse.sink_list.side_effect = lambda: list(sinks)
    pulse.sink_input_list.return_value = []
    pulse.server_info().default_sink_name = sound_server.VIRTUAL_SINK
    return pulse


def test_the_stream_stops_when_the_card_switches_to_its_jack(monkeypatch):
    card, changes, stopped = sink("card", "speaker", "jack"), queue.Queue(), threading.Event()

    def each_change(*_):
        while changes.get():
            yield
            changes.task_done()

    monkeypatch.setattr(sound_server, "connect", lambda: server_with([card]))
    monkeypatch.setattr(sound_server, "changes", each_change)
    monkeypatch.setattr(routes.os, "_exit", lambda _: None)
    with routes.stopping_if_moved("output", "card", None, Output("card", "speaker"), stopped.set):
        changes.put(True)
        assert not stopped.wait(0.1)
        card.port_active = card.port_list[1]
        changes.put(True)
        assert stopped.wait(5)


@pytest.mark.linux
@pytest.mark.parametrize("is_chosen", [False, True])
def test_what_is_plugged_in_gets_the_sound_as_it_would_on_the_desktop(is_chosen):
    jack, went = sink("jack", "[Out] Headphones"), []
    jack.port_active.available = "no"
    sinks = [sink("built_in", priority=1000), jack, sink(sound_server.VIRTUAL_SINK)]
    routing = DesktopRouting("built_in", None, [], "built_in")
    routing = routing.with_choice("built_in") if is_chosen else routing
    follower = DesktopFollower(server_with(sinks), routing, went.append)
    for available in "yes", "no":
        jack.port_active.available = available
        follower.update()
    assert went == ["jack", "built_in"]
    for newcomer in sink("hdmi", priority=600), sink("usb", priority=1100):
        sinks.append(newcomer)
        follower.update()
    assert went[2:] == ([] if is_chosen else ["usb"])
