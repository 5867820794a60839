"""The parameters as the host's panel sees them."""

import math

import numpy as np

from ....dsp.kernels.memory import address_of, doubles_at, viewer
from ....dsp.native.compiler import Int32, entry
from ...parameters import Choice
from ..parameters import HOST_PARAMETERS, HostParameter
from . import api, text
from .calls import copy_bytes
from .instance import instance_of, keep_handler
from .layouts import PARAMETER_COUNT
from .ranges import index_of_id, moved_to, position_of, range_of, value_at


def _info_of(each: HostParameter) -> tuple[object, ...]:
    title, unit = api.utf16(each.parameter.label), api.utf16(getattr(each.parameter, "unit", ""))
    flags = api.IS_LIST * isinstance(each.parameter, Choice) | api.IS_BYPASS * (
        each.key == "bypass"
    )
    return each.id, title, title, unit, each.steps, 0.0, 0, api.CAN_AUTOMATE | flags


_INFOS = np.array([_info_of(each) for each in HOST_PARAMETERS], api.PARAMETER_INFO).view(np.uint8)
_INFO_BYTES = api.PARAMETER_INFO.itemsize
_info_at = viewer(api.PARAMETER_INFO)


@entry
def get_parameter_count() -> Int32:
    return PARAMETER_COUNT


@entry
def get_parameter_info(_this: int, index: Int32, info: int) -> Int32:
    if not 0 <= index < PARAMETER_COUNT:
        return api.INVALID_ARGUMENT
    copy_bytes(address_of(_INFOS) + index * _INFO_BYTES, info, _INFO_BYTES)
    _info_at(info).default_position = position_of(index, range_of(index).default)
    return api.OK


@entry
def get_text(_this: int, parameter_id: Int32, position: float, result: int) -> Int32:
    index = index_of_id(parameter_id)
    if index < 0:
        return api.INVALID_ARGUMENT
    text.write_value(index, value_at(index, position), result)
    return api.OK


@entry
def parse_text(_this: int, parameter_id: Int32, typed: int, result: int) -> Int32:
    """A value past a limit becomes that limit, since a host has no way to say why it failed."""
    index = index_of_id(parameter_id)
    value = text.read_value(index, typed) if index >= 0 else math.nan
    if math.isnan(value):
        return api.FALSE
    doubles_at(result)[0] = position_of(index, value)
    return api.OK


@entry
def to_value(_this: int, parameter_id: Int32, position: float) -> float:
    index = index_of_id(parameter_id)
    return value_at(index, position) if index >= 0 else position


@entry
def to_position(_this: int, parameter_id: Int32, value: float) -> float:
    index = index_of_id(parameter_id)
    return position_of(index, value) if index >= 0 else value


@entry
def get_position(this: int, parameter_id: Int32) -> float:
    index = index_of_id(parameter_id)
    return position_of(index, instance_of(this).values[index]) if index >= 0 else 0.0


@entry
def set_position(this: int, parameter_id: Int32, position: float) -> Int32:
    """The sound does not follow this call: the host sends the same change with a block."""
    index, values = index_of_id(parameter_id), instance_of(this).values
    if index < 0:
        return api.INVALID_ARGUMENT
    values[index] = moved_to(index, values[index], position)
    return api.OK


@entry
def set_component_handler(this: int, handler: int) -> Int32:
    keep_handler(instance_of(this), handler)
    return api.OK
