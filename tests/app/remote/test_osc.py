import math
import socket
import threading
import time

import pytest

from spectilt.app.errors import SpectiltError
from spectilt.app.model import Model
from spectilt.app.notices import NoticeQueue
from spectilt.app.remote.osc import OscServer
from spectilt.app.settings import Settings
from spectilt.app.shape.model import ShapeModel
from spectilt.app.stored.presets import list_presets, save_preset
from support.osc import bundle, message


class Link:
    """A server on a free loopback port, and a sender aimed at it."""

    def __init__(self, server, model, sender, notices):
        self.server, self.model, self.sender, self.notices = server, model, sender, notices

    def send(self, *packets):
        for packet in packets:
            self.sender.sendto(packet, (self.server.host, self.server.port))

    def settle(self):
        """Poll until all that was sent is in, as shown by a marker sent after it."""
        loop = not self.model.values.loop
        deadline = time.monotonic() + 20
        while self.model.values.loop != loop:
            assert time.monotonic() < deadline
            self.send(message("/spectilt/loop", "i", loop))  # again, as a flood may drop it
            time.sleep(0.01)
            self.server.poll()
        return self.model.values


@pytest.fixture
def link():
    model, notices = ShapeModel(Settings()), NoticeQueue()
    with (
        OscServer(model, notices, port=0) as server,
        socket.socket(type=socket.SOCK_DGRAM) as sender,
    ):
        yield Link(server, model, sender, notices)


def test_it_listens_on_loopback_unless_told_otherwise(link):
    assert link.server.host == "127.0.0.1"


def test_the_model_changes_only_on_the_polling_thread(link):
    threads = set()
    link.model.observe(lambda _: threads.add(threading.current_thread()))
    link.send(message("/spectilt/slope", "f", 2.5))
    assert link.settle().slope_db_per_octave == 2.5
    assert threads == {threading.current_thread()}


def test_the_last_of_slope_and_alpha_wins(link):
    link.send(message("/spectilt/slope", "f", 1), message("/spectilt/alpha", "f", -1))
    assert link.settle().alpha == -1


def test_a_burst_over_many_polls_is_one_undo_step(link, monkeypatch):
    monkeypatch.setattr("spectilt.app.model.BURST_PAUSE_SECONDS", 60)  # however slow the machine
    for gain_db in (-1, -2, -3):
        link.send(message("/spectilt/gain", "f", gain_db))
        assert link.settle().gain_db == gain_db
    link.model.undo()
    assert (link.model.values.gain_db, link.model.can_undo) == (0, False)


@pytest.mark.parametrize("order", [1, -1])
def test_a_gain_that_comes_with_another_source_is_held_back(link, order):
    link.model.playing = True
    burst = [message("/spectilt/gain", "f", 20), message("/spectilt/source", "s", "file")]
    link.send(bundle(*burst[::order]))
    settings = link.settle()
    assert (settings.source, settings.gain_db, link.model.withheld_gain_db) == ("file", 0, 20)


def test_a_song_is_flat_as_it_is_when_chosen_in_the_window(link):
    in_the_window = ShapeModel(Settings())
    in_the_window.set(source="file")
    link.send(message("/spectilt/source", "s", "file"))
    settings = link.settle()
    assert (settings.slope_db_per_octave, link.model.can_undo) == (0, False)
    assert settings.preset_values() == in_the_window.values.preset_values()


def test_a_bundle_moves_the_band_past_itself(link):
    link.model.set(low_hz=20, high_hz=100)
    link.send(bundle(message("/spectilt/low", "i", 2000), message("/spectilt/high", "i", 8000)))
    assert link.settle().band_hz == (2000, 8000)


def test_a_crossed_band_stays_open_and_spoils_nothing_else(link):
    values = {"low": 8000, "high": 2000, "gain": -3}
    link.send(bundle(*(message(f"/spectilt/{name}", "i", value) for name, value in values.items())))
    settings = link.settle()
    assert 8000 == settings.low_hz < settings.high_hz
    assert settings.gain_db == -3


def test_mistakes_change_nothing_and_are_told_once(link):
    for count in range(10):
        link.send(b"", b"\xff" * 9000, bundle() + b"\xff\xff\xff\xfc", message("/ping"))
        link.send(message("/spectilt/gain", "f", math.nan), message(f"/spectilt/a\n{count}", "T"))
        assert link.settle().preset_values() == Settings().preset_values()
    assert link.notices.take_messages() == [
        "OSC /spectilt/gain was ignored: Gain must be from −120.0 dB to +60.0 dB. "
        "Correct it in the sender.",
        "OSC /spectilt/a 0 was ignored: there is no such address. Correct it in the sender.",
    ]


def test_a_flood_between_two_polls_is_one_change(link):
    heard = []
    link.model.observe(heard.append)
    link.send(*(message("/spectilt/pivot", "i", 2000 + count) for count in range(20_000)))
    assert heard == [Settings()]
    link.server.poll()
    assert len(heard) <= 2
    assert link.settle().pivot_hz >= 2000


def test_a_port_in_use_is_explained_and_is_free_after_closing(link):
    with pytest.raises(SpectiltError, match=rf"port {link.server.port}: .*Choose another port"):
        OscServer(link.model, link.notices, link.server.port)
    link.server.close()
    with OscServer(link.model, link.notices, link.server.port, "localhost") as link.server:
        link.send(message("/spectilt/mute", "T"))
        assert link.settle().mute


@pytest.mark.parametrize(
    ("port", "host", "remedy"),
    [(65536, "127.0.0.1", "1024 to 65535"), (0, "not an address", "Give an IP address")],
)
def test_an_impossible_place_is_explained(port, host, remedy):
    with pytest.raises(SpectiltError, match=remedy):
        OscServer(Model(Settings()), NoticeQueue(), port, host)


def test_a_shelf_for_which_there_is_no_room_is_ignored_and_the_rest_is_taken(link):
    link.model.set(bells=[(100, 1, 1)] * 20)
    shelf = message("/spectilt/low_shelf/1/gain", "f", 3)
    link.send(bundle(shelf, message("/spectilt/high_pass/frequency", "f", 80)))
    values = link.settle()
    assert (values.low_shelves, values.high_pass) == ((), ((80, 12),))
    (notice,) = link.notices.take_messages()
    assert "low_shelf/1/gain" in notice and "at most 20 bells and shelves" in notice
    link.send(message("/spectilt/high_pass", "i", 0))
    assert link.settle().high_pass == ()


def test_a_preset_is_recalled_by_name_or_by_number(link):
    mine = save_preset("Second Verse", Settings(slope_db_per_octave=1.25))
    count = len(list_presets())
    for argument in ("s", "second verse"), ("i", count), ("f", count), ("s", str(count)):
        link.model.set(slope_db_per_octave=0)
        link.send(message("/spectilt/preset", *argument))
        assert link.settle().slope_db_per_octave == 1.25
        assert link.model.preset == mine
    assert not link.notices.take_messages()


def test_what_names_no_preset_changes_nothing(link):
    file = save_preset("Mine", Settings(slope_db_per_octave=1.25)).path
    wrong = ("s", str(file)), ("i", 0), ("i", -1), ("i", 999), ("f", 1.5), ("f", math.inf), ("T",)
    link.send(*(message("/spectilt/preset", *each) for each in wrong))
    link.send(message("/spectilt/slot", "s", "C"))
    link.settle()
    assert not link.model.can_undo
    assert link.model.slot == "A"
    assert len(link.notices.take_messages()) == 2


def test_settings_and_recalls_act_in_the_order_sent(link):
    slope, slot = "/spectilt/slope", "/spectilt/slot"
    link.send(bundle(message(slope, "f", 1), message(slot, "s", "B"), message(slope, "f", 2)))
    link.send(message(slot, "i", 1))  # which it is in already
    assert link.settle().slope_db_per_octave == 2
    assert (link.model.slot, link.model.other_slot.slope_db_per_octave) == ("B", 1)
    link.send(bundle(message("/spectilt/preset", "s", "Telephone"), message(slope, "f", 3)))
    assert link.settle().slope_db_per_octave == 3
    assert link.model.preset.name == "Telephone"


@pytest.mark.parametrize("recall", [("preset", "s", "Loud"), ("slot", "s", "B")])
def test_a_recall_that_would_be_louder_is_held_back(link, recall):
    link.model.set(source="file")
    loud = link.model.values.changed(gain_db=20)
    save_preset("Loud", loud)
    link.model.restore_slots("A", loud)
    link.model.playing = True
    link.send(message(f"/spectilt/{recall[0]}", *recall[1:]))
    assert link.settle().gain_db == 0
    assert link.model.withheld_gain_db == 20
