import math
import random
import struct

import pytest

from spectilt.app.remote.osc_messages import ADDRESSES, change_for, read_packet
from spectilt.app.settings import Settings
from support.osc import bundle, message

GAIN = message("/spectilt/gain", "f", -6)


def change(name, tags, *arguments):
    (read,) = read_packet(message(f"/spectilt/{name}", tags, *arguments))
    return change_for(*read)[1]


def test_every_setting_has_an_address():
    fields = {key.partition(".")[0] for key in ADDRESSES.values()}
    assert fields == {*vars(Settings()), "preset", "slot"}
    assert "/spectilt/" not in ADDRESSES


@pytest.mark.parametrize(
    ("sent", "value"),
    [
        (("slope", "f", 0.1), 0.1),
        (("slope", "d", 1 / 3), 1 / 3),
        (("slope", "i", -3), -3.0),
        (("slope", "h", 2), 2.0),
        (("slope", "s", "PINK"), -10 * math.log10(2)),
        (("alpha", "f", -0.5), -10 * math.log10(2)),
        (("high", "s", "1.5 kHz"), 1500.0),
        (("lfo_rate", "f", 0.02), 0.02),
        (("lfo_depth", "f", 6.0206), 20 * math.log10(2)),
        (("edges", "s", "Cut"), "cut"),
        (("edges", "f", 1), "exact"),
        (("mute", "T"), True),
        (("mute", "F"), False),
        (("mute", "i", 1), True),
        (("mute", "f", 0), False),
        (("mute", "s", "On"), True),
    ],
)
def test_each_kind_of_argument_is_understood(sent, value):
    assert change(*sent) == value
    assert type(change(*sent)) is type(value)


@pytest.mark.parametrize(
    "sent",
    [
        ("slope", "f", math.nan),
        ("slope", "d", -math.inf),
        ("slope", "T"),
        ("slope", "N"),
        ("slope", ""),
        ("slope", "ff", 1, 2),
        ("slope", "s", "steep"),
        ("alpha", "f", 3.1),
        ("level", "f", 0.5),
        ("gain", "i", 127),
        ("edges", "i", -1),
        ("edges", "f", 0.5),
        ("edges", "f", math.nan),
        ("mute", "f", math.nan),
        ("mute", "s", "maybe"),
        ("volume", "f", 1),
    ],
)
def test_a_wrong_value_is_refused_and_never_clamped(sent):
    with pytest.raises(ValueError):
        change(*sent)


def test_bundles_are_read_in_order():
    packet = bundle(GAIN, bundle(message("/a", "i", 1), bundle()), message("/b", "T"))
    assert read_packet(packet) == [("/spectilt/gain", -6), ("/a", 1), ("/b", True)]


def nested(depth):
    return bundle(nested(depth - 1)) if depth else GAIN


MALFORMED = {
    "empty": b"",
    "text": b"/spectilt/gain 6",
    "float left out": GAIN[:-4],
    "float cut short": GAIN[:-1],
    "not UTF-8": GAIN.replace(b"g", b"\xff"),
    "negative size": bundle(GAIN) + struct.pack(">i", -4),
    "size past the end": bundle(GAIN, GAIN)[:-4],
    "too deep": nested(300),
    "too large": bundle(*[GAIN] * 300),
}


@pytest.mark.parametrize("packet", MALFORMED.values(), ids=MALFORMED)
def test_a_malformed_packet_gives_nothing(packet):
    assert read_packet(packet) == []


def test_mangled_packets_leave_valid_settings_and_no_log(caplog):
    generator = random.Random(1)
    arguments = [("f", 1), ("i", 1), ("d", -20), ("h", 0), ("s", "cut"), ("T",)]
    whole = [message(address, *argument) for address in ADDRESSES for argument in arguments]
    pieces = [b"\0", b"\xff", b"\x7f\xc0\0\0", b"\xff\xff\xff\xfc", b",[b]", bundle()]
    applied = 0
    for _ in range(20_000):
        one, other = generator.sample(whole, 2)
        packet = bytearray(generator.choice([one, bundle(one, bundle(other))]))
        for _ in range(generator.randint(1, 3)):
            piece = generator.choice([*pieces, generator.randbytes(1)])
            start = generator.randrange(len(packet) + 1)
            packet[start : start + generator.choice([len(piece), len(piece), 0, 8])] = piece
        for address, argument in read_packet(bytes(packet)):
            try:
                key, value = change_for(address, argument)
            except ValueError:
                continue
            if key not in ("preset", "slot"):
                Settings().changed(**{key: value})
            applied += 1
    assert applied > 300
    assert caplog.records == []
