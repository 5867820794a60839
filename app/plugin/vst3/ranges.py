"""From a parameter's value to its position from 0 to 1, which hosts automate, and back.

The span of the window's slider takes the middle three quarters, and what lies between it and the
limits an eighth at each end. Projects store positions, so this may never change.
"""

import math
from typing import Any

import numpy as np

from ....dsp.kernels.memory import address_of, viewer
from ....dsp.native.compiler import kernel
from ....dsp.native.layouts import struct
from ...parameters import Number
from ..parameters import HOST_PARAMETERS, HostParameter
from .layouts import PARAMETER_COUNT

_END = 1 / 8
_RANGE = struct(
    ("id", "i8"),
    ("steps", "i8"),
    ("is_log", "i8"),
    ("default", "f8"),
    ("values", "f8", 4),  # the limits, with the span between them
    ("positions", "f8", 4),
)


def _range_of(each: HostParameter) -> tuple[Any, ...]:
    parameter, (low, high) = each.parameter, each.limits
    start, end = isinstance(parameter, Number) and parameter.span or each.limits  # noqa: RUF021
    is_log = isinstance(parameter, Number) and parameter.curve == "log"
    positions = 0, _END * (low < start), 1 - _END * (end < high), 1
    default = each.number_of(parameter.default)
    return each.id, each.steps, is_log, default, (low, start, end, high), positions


_RANGES = np.array([_range_of(each) for each in HOST_PARAMETERS], _RANGE)
_range_at = viewer(_RANGE)
_RANGE_BYTES = _RANGE.itemsize


@kernel
def range_of(index: int) -> Any:
    return _range_at(address_of(_RANGES) + index * _RANGE_BYTES)


@kernel
def index_of_id(parameter_id: int) -> int:
    """-1 if there is no such parameter."""
    for index in range(PARAMETER_COUNT):
        if range_of(index).id == parameter_id:
            return index
    return -1


@kernel
def is_valid(index: int, value: float) -> bool:
    each = range_of(index)
    is_on_step = not each.steps or value == value_at(index, position_of(index, value))
    return is_on_step and each.values[0] <= value <= each.values[3]


@kernel
def value_at(index: int, position: float) -> float:
    """NaN gives the default."""
    each = range_of(index)
    values, positions = each.values, each.positions
    if math.isnan(position):
        return each.default
    if position <= 0.0 or position >= 1.0:
        return values[0] if position <= 0.0 else values[3]
    if each.steps:  # each step has an equal share, as VST3 asks
        return values[0] + int(position * (each.steps + 1)) * (values[3] - values[0]) / each.steps
    piece = (position > positions[1]) + (position > positions[2])
    share = (position - positions[piece]) / (positions[piece + 1] - positions[piece])
    low, high = values[piece], values[piece + 1]
    return min(low * (high / low) ** share if each.is_log else low + share * (high - low), high)


@kernel
def position_of(index: int, value: float) -> float:
    each = range_of(index)
    values, positions = each.values, each.positions
    if not values[0] < value < values[3]:
        return 1.0 if value >= values[3] else 0.0
    piece = (value > values[1]) + (value > values[2])
    low, high = values[piece], values[piece + 1]
    share = (value - low) / (high - low)
    if each.is_log:
        share = math.log(value / low) / math.log(high / low)
    return positions[piece] + share * (positions[piece + 1] - positions[piece])


@kernel
def is_echo(position: float, known: float) -> bool:
    """Hosts send back what they have read, in single precision."""
    return bool(np.float32(position) == np.float32(known))


@kernel
def moved_to(index: int, value: float, position: float) -> float:
    """An echo of `value` changes nothing, and nor does NaN."""
    stays = is_echo(position, position_of(index, value)) or math.isnan(position)
    return value if stays else value_at(index, position)
