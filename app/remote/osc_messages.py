"""What an OSC packet asks of the settings."""

import math
import reprlib
from collections.abc import Iterator
from typing import Any

from pythonosc import osc_message
from pythonosc.parsing import osc_types

from ...dsp import units
from ..parameters import Choice, Number, Parameter, Table, parameters_by_key
from ..settings import Settings

PREFIX = "/spectilt/"
MAX_PACKET_BYTES = 8192
_MAX_BUNDLE_DEPTH = 8
_BUNDLE_MARK = b"#bundle\0"
_BUNDLE_HEADER_BYTES = 16
_ARGUMENT_BYTES = {",f": 4, ",i": 4, ",d": 8, ",h": 8, ",T": 0, ",F": 0}
_SWITCH_WORDS = {"on": True, "true": True, "1": True, "off": False, "false": False, "0": False}
# A limit such as 6.0206 dB/octave is typed rounded, and rounded again to 32 bits.
_LIMIT_TOLERANCE = 1e-4

_ALPHA_ADDRESS = PREFIX + "alpha"
_ALPHA = Number(label="Alpha", help="", default=0.0, limits=(-units.MAX_ALPHA, units.MAX_ALPHA))

_SLOT = Choice(label="Slot", help="", default="a", options={"a": "A", "b": "B"})

# The key for `Settings.changed` behind each address.
ADDRESSES = {
    PREFIX + each.address: key
    for key, each in parameters_by_key(Settings).items()
    if not isinstance(each, Table)
}
ADDRESSES[_ALPHA_ADDRESS] = "slope_db_per_octave"
# These two are no settings, but recall many at once.
PRESET, SLOT = "preset", "slot"
ADDRESSES |= {PREFIX + PRESET: PRESET, PREFIX + SLOT: SLOT}


def read_packet(packet: bytes) -> list[tuple[str, Any]]:
    """Each message's address and lone argument (else None); nothing if the packet is malformed."""
    if len(packet) > MAX_PACKET_BYTES:
        return []
    try:
        return [_read_message(message) for message in _messages_in(packet)]
    except (ValueError, osc_types.ParseError, osc_message.ParseError):
        return []


def change_for(address: str, argument: Any) -> tuple[str, Any]:
    """The key that a message sets, and its checked value. Raises `ValueError`."""
    if address not in ADDRESSES:
        raise ValueError("there is no such address")
    if argument is None:
        raise ValueError("it needs exactly one number, string or boolean")
    key = ADDRESSES[address]
    if key == PRESET:
        return key, _name_or_number(argument)
    if key == SLOT:
        return key, _checked(_SLOT, argument.lower() if type(argument) is str else argument).upper()
    if address == _ALPHA_ADDRESS:
        argument = _checked(_ALPHA, argument) * units.DB_PER_OCTAVE_PER_ALPHA
    return key, _checked(parameters_by_key(Settings)[key], argument)


def _messages_in(packet: bytes, depth: int = 0) -> Iterator[bytes]:
    # python-osc's own walk of a bundle never ends when an element's size is negative.
    if len(packet) % 4 or depth > _MAX_BUNDLE_DEPTH:
        raise ValueError("not an OSC packet")
    if not packet.startswith(_BUNDLE_MARK):
        yield packet
        return
    start = _BUNDLE_HEADER_BYTES
    while start < len(packet):
        size, start = osc_types.get_int(packet, start)
        if not 0 < size <= len(packet) - start:
            raise ValueError("a bundle's element does not fit")
        yield from _messages_in(packet[start : start + size], depth + 1)
        start += size


def _read_message(message: bytes) -> tuple[str, Any]:
    address, end = osc_types.get_string(message, 0)
    tags, end = osc_types.get_string(message, end) if end < len(message) else (",", end)
    if tags != ",s" and tags not in _ARGUMENT_BYTES:
        return address, None
    # python-osc reads a missing float as zero, which for a gain could be a jump in level.
    if tags in _ARGUMENT_BYTES and len(message) - end != _ARGUMENT_BYTES[tags]:
        raise ValueError("the argument is not whole")
    (argument,) = osc_message.OscMessage(message).params
    # Seven digits are all that 32 bits hold: 0.1 stays 0.1 when it is saved in a preset.
    return address, float(f"{argument:.7g}") if tags == ",f" else argument


def _name_or_number(argument: Any) -> str | int:
    if isinstance(argument, str):
        return argument
    if isinstance(argument, bool) or not float(argument).is_integer():
        raise ValueError(f"a preset needs its name or a whole number, not {argument}")
    return int(argument)


def _checked(parameter: Parameter, argument: Any) -> Any:
    """Controllers that can send only numbers may use them for switches and choices too."""
    number = type(argument) in (int, float)
    if isinstance(parameter, Number):
        # Beyond a limit is refused, not clamped: a fader left at 0..1 must not mean "loudest".
        for limit in parameter.limits:
            if number and math.isclose(argument, limit, rel_tol=_LIMIT_TOLERANCE):
                return parameter.check(limit)
    elif isinstance(parameter, Choice):
        if number and argument in range(len(parameter.options)):
            return list(parameter.options)[int(argument)]
    elif number and argument in (0, 1):
        return bool(argument)
    elif isinstance(argument, str) and argument.lower() in _SWITCH_WORDS:
        return _SWITCH_WORDS[argument.lower()]
    elif not isinstance(argument, bool):
        raise ValueError(f"{parameter.label} must be 0 or 1, not {reprlib.repr(argument)}")
    return parameter.check(argument)
