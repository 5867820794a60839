"""Values as the host's panel shows them and as people type them, in UTF-16."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ....dsp import units
from ....dsp.kernels.memory import address_of, viewer
from ....dsp.native.compiler import kernel
from ....dsp.native.layouts import struct
from ...parameters import Number
from ...values import MAX_TYPED_CHARACTERS, suffixes_of
from ..parameters import HOST_PARAMETERS, HostParameter
from .api import utf16
from .ranges import range_of

_WORD_UNITS = 16
# A word that stands for a value, such as "Shelf" or "pink", or a suffix with its factor.
_WORD = struct(
    ("parameter", "i8"), ("is_suffix", "i8"), ("number", "f8"), ("text", "u2", _WORD_UNITS)
)
_IN_HZ, _NAMED = -1, -2  # in place of a number of decimals
_ZERO, _SPACE, _PLUS, _MINUS, _POINT, _COMMA, _CAPITAL_A = map(ord, "0 +-.,A")
_MINUS_SIGNS = tuple(map(ord, "-−–—"))
_MAX_DIGITS = 18


def _words_of(each: HostParameter) -> Iterator[tuple[bool, float, str]]:
    yield from ((False, number, name) for number, name in enumerate(each.option_names))
    if isinstance(each.parameter, Number):
        unit = each.parameter.unit
        yield from ((True, factor, suffix) for suffix, factor in suffixes_of(unit).items())
        for colour, alpha in units.COLOUR_ALPHAS.items() if unit == "dB/oct" else ():
            yield False, alpha * units.DB_PER_OCTAVE_PER_ALPHA, colour


def _decimals_of(parameter: Any) -> int:
    if not isinstance(parameter, Number):
        return _NAMED
    return _IN_HZ if parameter.unit == "Hz" else 0 if parameter.whole else parameter.decimals


_WORDS = np.array(
    [
        (index, is_suffix, number, utf16(text, _WORD_UNITS))
        for index, each in enumerate(HOST_PARAMETERS)
        for is_suffix, number, text in _words_of(each)
    ],
    _WORD,
)
_FIRST_WORDS = np.searchsorted(_WORDS["parameter"], range(len(HOST_PARAMETERS) + 1))
_DECIMALS = np.array([_decimals_of(each.parameter) for each in HOST_PARAMETERS])
_WORD_BYTES = _WORD.itemsize
_word_at, _text_at = viewer(_WORD), viewer(np.uint16)


@kernel
def _word(row: int) -> Any:
    return _word_at(address_of(_WORDS) + row * _WORD_BYTES)


@kernel
def write_value(index: int, value: float, address: int) -> None:
    """Without the unit, which the host adds."""
    text, decimals = _text_at(address), _DECIMALS[index]
    if decimals == _NAMED:
        name = _word(_FIRST_WORDS[index] + int(value)).text
        for place in range(_WORD_UNITS):
            text[place] = name[place]
        return
    if decimals == _IN_HZ:  # three figures, or all that come before the point
        decimals = (value < 99.95) + (value < 9.995) + (value < 0.9995)
    number, start = int(abs(value) * math.pow(10.0, float(decimals)) + 0.5), 0
    if number and range_of(index).values[0] < 0:
        text[0], start = _MINUS if value < 0 else _PLUS, 1
    digits = decimals + 1
    while number >= math.pow(10.0, float(digits)):
        digits += 1
    end = start + digits + (decimals > 0)
    text[end] = 0
    for place in range(end - 1, start - 1, -1):
        if decimals and place == end - 1 - decimals:
            text[place] = _POINT
        else:
            text[place], number = _ZERO + number % 10, number // 10


@kernel
def read_value(index: int, address: int) -> float:
    """Such as ``1.5k``, ``-4,5 dB``, ``pink`` or ``low shelf``. NaN if it is none of these."""
    number, rest, may_be_thousands = _read_number(address)
    for row in range(_FIRST_WORDS[index], _FIRST_WORDS[index + 1]):
        word = _word(row)
        if _are_alike(address_of(word.text), rest if word.is_suffix else address):
            if not word.is_suffix:
                return word.number
            # "1,500" Hz can be read in two ways.
            if not (may_be_thousands and _DECIMALS[index] == _IN_HZ and word.number == 1.0):
                return number * word.number
    return math.nan


@kernel
def _read_number(address: int) -> tuple[float, int, bool]:
    """The number or NaN, the address of what follows, and whether a comma may part thousands."""
    text, place = _text_at(address), 0
    while text[place] == _SPACE and place < MAX_TYPED_CHARACTERS:
        place += 1
    sign = -1.0 if text[place] in _MINUS_SIGNS else 1.0
    place += (sign < 0) | (text[place] == _PLUS)
    number = digits = decimals = mark = 0
    while digits < _MAX_DIGITS:
        unit = int(text[place])
        if _ZERO <= unit < _ZERO + 10:
            number, digits = 10 * number + unit - _ZERO, digits + 1
            decimals += mark != 0
        elif unit in (_POINT, _COMMA) and not mark:
            mark = unit
        else:
            break
        place += 1
    value = sign * number / math.pow(10.0, float(decimals)) if digits else math.nan
    return value, address + 2 * place, (mark == _COMMA) & (decimals == 3) & (number >= 1000)


@kernel
def _are_alike(word: int, typed: int) -> bool:
    """Apart from spaces and case."""
    for _ in range(MAX_TYPED_CHARACTERS):
        first, second = _lower_case(_text_at(word)[0]), _lower_case(_text_at(typed)[0])
        if first == second == 0:
            return True
        if first != second and _SPACE not in (first, second):
            break
        word += 2 * (first in (_SPACE, second))
        typed += 2 * (second in (_SPACE, first))
    return False


@kernel
def _lower_case(unit: int) -> int:
    return unit + 32 * (_CAPITAL_A <= unit < _CAPITAL_A + 26)
