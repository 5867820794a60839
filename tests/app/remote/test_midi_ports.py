"""MIDI through a real JACK server, from a port that stands in for a controller."""

import sys

import pytest

from spectilt.app.remote import midi_ports

# Runs in a process of its own, since the JACK library reads its server's name only once.
SESSION = """
import time
import rtmidi
from spectilt.app.model import Model
from spectilt.app.remote.midi import MidiControl
from spectilt.app.remote.midi_ports import list_ports
from spectilt.app.settings import Settings

def plug_in():
    device = rtmidi.MidiOut(rtmidi.API_UNIX_JACK, name="desk")
    device.open_virtual_port("knobs")
    return device

def poll_until(done, send=()):
    notices, deadline = [], time.monotonic() + 20
    while not done(notices):
        assert time.monotonic() < deadline, (notices, model.values)
        for knob in send:
            device.send_message([0xB2, 74, knob])
        time.sleep(0.02)
        midi.poll()
        notices += midi.notices.take_messages()
    return notices

def start():
    midi = MidiControl()
    midi.attach("shape", model)
    return midi

device, model = plug_in(), Model(Settings())
midi = start()
assert "desk:knobs" in list_ports()
midi.open("desk:knobs")
"""

LEARN_AND_REPLUG = """
midi.learn("shape", "gain_db")
notices = poll_until(lambda _: midi.learning is None, send=[64])
assert notices == ["Gain now follows MIDI CC 74, channel 3."], notices
for knob in range(64, -1, -1):
    device.send_message([0xB2, 74, knob])
poll_until(lambda _: model.values.gain_db == -24)
print(model.values.gain_db)

device.close_port()
device.delete()
assert "desk:knobs has gone" in poll_until(bool)[0]
saved, midi = midi.save_state(), start()
assert "no MIDI input named desk:knobs" in midi.restore(saved)[0]

device = plug_in()
assert midi.restore(midi.save_state()) == []
poll_until(lambda _: model.values.gain_db == -12, send=[0, 32])
print(model.values.gain_db)
midi.close()
device.delete()
"""

RESTART_THE_SERVER = """
print("listening", flush=True)
input()
device.delete()
list_ports()  # a new client of the JACK library here would make the next line crash
midi.open("")
device = plug_in()
midi.open("desk:knobs")
midi.learn("shape", "gain_db")
poll_until(lambda _: model.values.gain_db == -12, send=[64, 32])
midi.close()
device.delete()
"""


@pytest.mark.audio
def test_a_knob_is_learnt_and_works_again_after_a_replug(jack):
    assert jack.python(SESSION + LEARN_AND_REPLUG).split() == ["-24.0", "-12.0"]


@pytest.mark.audio
def test_an_input_can_be_chosen_again_after_its_server_restarts(jack):
    with jack.start_python(SESSION + RESTART_THE_SERVER) as child:
        try:
            assert child.stdout.readline() == "listening\n"
            jack.stop()
            jack.start()
            _, errors = child.communicate("\n", timeout=90)
        finally:
            child.kill()
    assert child.returncode == 0, errors


@pytest.mark.parametrize(
    ("platform", "minor", "installer", "advice"),
    [
        ("linux", 13, "pip", " -m pip install python-rtmidi"),
        ("linux", 11, "uv", "uv pip install --python "),
        ("win32", 12, "pipx", "pipx inject spectilt python-rtmidi"),
        ("win32", 13, "pip", "--python 3.12"),
        ("darwin", 14, "uv", "--python 3.12"),
    ],
)
def test_the_advice_for_installing_suits_the_installation(
    monkeypatch, tmp_path, platform, minor, installer, advice
):
    if installer == "pipx":
        (tmp_path / "pipx_metadata.json").touch()
    with monkeypatch.context() as patch:
        patch.setattr(midi_ports.importlib.util, "find_spec", lambda _: installer == "pip")
        for name, value in {"platform": platform, "version_info": (3, minor)}.items():
            patch.setattr(sys, name, value)
        patch.setattr(sys, "prefix", str(tmp_path))
        given = midi_ports._install_advice()
    assert advice in given
