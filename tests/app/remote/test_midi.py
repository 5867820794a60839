import random
import sys
from dataclasses import asdict, dataclass, replace

import pytest

from spectilt.app.errors import SpectiltError
from spectilt.app.model import Model
from spectilt.app.parameters import Number, Values, declare
from spectilt.app.remote import midi_ports
from spectilt.app.remote.midi import Binding, MidiControl, MidiState
from spectilt.app.settings import Settings
from spectilt.app.stored.restore import restore


@dataclass(frozen=True)
class Lesson(Values):
    order: int = declare(Number(label="Order", help="", default=1, limits=(1, 20), whole=True))


def turn(number, *knobs, channel=1):
    return [[0xB0 + channel - 1, number, knob] for knob in knobs]


@pytest.fixture
def shape():
    return Model(Settings())


@pytest.fixture
def midi(shape):
    """With the gain on controller 7, whose knob has taken over at the centre."""
    midi = MidiControl()
    midi.attach("shape", shape)
    midi.learn("shape", "gain_db")
    midi.receive(turn(7, 64))
    assert midi.notices.take_messages() == ["Gain now follows MIDI CC 7, channel 1."]
    return midi


def test_a_knob_covers_a_q_of_up_to_20_though_more_can_be_typed(midi, shape):
    shape.set(bells=[(1000, 3, 2**0.5)])
    midi.learn("shape", "bells.1.q")
    for knob, q in (64, 2**0.5), (127, 20), (32, 0.1 * 200**0.25), (0, 0.1):
        midi.receive(turn(8, knob))
        assert shape.values.bells[0].q == pytest.approx(q)


def test_a_learnt_controller_moves_its_number_and_no_other_does(midi, shape):
    midi.receive(turn(7, 32) + turn(8, 0) + turn(7, 0, channel=2))
    assert shape.values == Settings(gain_db=-12)


def test_learning_waits_for_a_real_controller_and_makes_no_jump(midi, shape):
    midi.learn("shape", "level_dbfs")
    midi.receive([[0x90, 60, 100], [0xF8], [], [0xC0, 1], *turn(123, 0)])
    assert midi.learning == ("shape", "level_dbfs")
    midi.receive(turn(1, 127, 126, channel=16))
    *_, advice = midi.notices.take_messages()
    assert "Turn it past −20.0 dBFS" in advice
    assert str(midi.controller_of("shape", "level_dbfs")) == "CC 1, channel 16"
    assert (midi.learning, shape.values) == (None, Settings())


def test_cancelled_learning_keeps_the_old_binding(midi):
    midi.learn("shape", "gain_db")
    midi.cancel_learning()
    midi.receive(turn(9, 64))
    assert midi.controller_of("shape", "gain_db") == (1, 7)


def test_a_number_has_one_controller_and_a_controller_one_number(midi):
    for field in ("gain_db", "pivot_hz"):
        midi.learn("shape", field)
        midi.receive(turn(9, 0))
    assert midi.save_state().bindings == [Binding("shape", "pivot_hz", 1, 9)]


def test_a_forgotten_controller_does_nothing(midi, shape):
    midi.forget("shape", "gain_db")
    midi.receive(turn(7, 64, 0))
    assert shape.values == Settings()


@pytest.mark.parametrize("target", [("shape", "mute"), ("shape", "no"), ("learn", "order")])
def test_only_numbers_of_attached_workspaces_are_learnt(midi, target):
    with pytest.raises(ValueError, match="not a number"):
        midi.learn(*target)


def test_a_band_limit_held_back_by_the_other_does_not_leap_when_freed(midi, shape):
    shape.set(high_hz=200)
    midi.learn("shape", "low_hz")
    midi.receive(turn(9, *range(100)))
    held_hz = shape.values.low_hz
    assert 150 < held_hz < 200
    shape.set(high_hz=20000)
    midi.receive(turn(9, 100))
    assert shape.values.low_hz == held_hz


def test_a_knob_waits_while_its_bell_is_not_there(midi, shape):
    midi.learn("shape", "bells.2.gain_db")
    midi.receive(turn(9, 64, 96))
    assert midi.notices.take_messages() == ["Bell 2 gain now follows MIDI CC 9, channel 1."]
    assert shape.values.bells == ()
    shape.set(bells=[(63, -6, 4), (500, 0, 1)])
    midi.receive(turn(9, 64, 32))
    assert shape.values.bells == ((63, -6, 4), (500, -12, 1))


def test_bindings_come_back_and_wait_for_their_workspace(midi):
    midi.attach("learn", Model(Lesson()))
    midi.learn("learn", "order")
    midi.receive(turn(9, 0))
    later, lesson = MidiControl(), Model(Lesson())
    assert later.restore(restore(MidiState(), asdict(midi.save_state()))[0]) == []
    later.receive(turn(9, 0, 127))
    assert later.save_state() == midi.save_state()
    later.attach("learn", lesson)
    later.receive(turn(9, *range(128)))
    assert lesson.values.order == 20


def test_a_damaged_binding_costs_only_itself(midi):
    (good,) = asdict(midi.save_state())["bindings"]
    rows = [None, {}, good, good | {"channel": 17}, good | {"field": []}]
    state, refused = restore(MidiState(), {"port": 3, "bindings": rows})
    assert (state, len(refused)) == (midi.save_state(), 5)
    assert restore(MidiState(), {"bindings": 3}) == (MidiState(), ["bindings"])


def test_random_bytes_leave_valid_settings(midi, shape):
    generator, seen = random.Random(1), set()
    for number, field in enumerate(["low_hz", "high_hz", "level_dbfs", "slope_db_per_octave"]):
        midi.learn("shape", field)
        midi.receive(turn(number, 0))
    for _ in range(2000):
        noise = list(generator.randbytes(generator.randrange(5)))
        midi.receive([noise, *turn(generator.randrange(8), *generator.randbytes(3))])
        assert Settings().changed(**vars(shape.values)) == shape.values
        seen.add(shape.values)
    assert len(seen) > 200


def test_without_the_extra_it_says_what_to_install_and_keeps_the_choice(midi, monkeypatch):
    monkeypatch.setitem(sys.modules, "rtmidi", None)
    with pytest.raises(SpectiltError, match="python-rtmidi"):
        midi_ports.list_ports()
    saved = replace(midi.save_state(), port="Knobs")
    assert midi.restore(saved) == [midi_ports.NOT_INSTALLED]
    midi.poll()
    assert (midi.port_name, midi.notices.take(), midi.save_state()) == ("", [], saved)


@pytest.mark.parametrize(
    ("system", "ports", "names"),
    [
        ("alsa", ["K:K MIDI 1 20:0", "K:K MIDI 1 24:0"], ["K:K MIDI 1", "K:K MIDI 1 (2)"]),
        ("winmm", ["Keys 49 0", "Pads 1"], ["Keys 49", "Pads"]),
        ("core", ["Keys 49"], ["Keys 49"]),
    ],
)
def test_port_names_lose_only_the_numbers_that_change(system, ports, names):
    assert midi_ports.stable_names(ports, system) == names
