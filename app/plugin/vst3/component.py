"""What a host settles before it plays: the buses, the rate, and switching on and off."""

import numpy as np

from ....dsp.kernels.memory import address_of, store_release, viewer, words_at
from ....dsp.native.compiler import Int32, UInt8, entry, kernel
from ....dsp.units import MIN_RATE_HZ
from . import api, loudness
from .calls import copy_bytes
from .instance import NEEDS_RESTART, NEEDS_VALUES, instance_of
from .layouts import MAX_CHANNELS, MAX_RATE_HZ

# Long enough for a bell at 20 Hz with a Q of 4 to ring out.
_TAIL_SECONDS = 2.0
_BUSES = np.array(
    [
        (api.AUDIO, direction, 0, api.utf16(name), 0, api.DEFAULT_ACTIVE)
        for direction, name in enumerate(["Input", "Output"])
    ],
    api.BUS_INFO,
).view(np.uint8)
_BUS_BYTES = api.BUS_INFO.itemsize
_bus_at, _setup_at = viewer(api.BUS_INFO), viewer(api.PROCESS_SETUP)


@kernel
def _is_bus(media_type: int, direction: int, index: int) -> bool:
    """There is one for audio in each direction."""
    return (media_type == api.AUDIO) & (direction in (0, 1)) & (index == 0)


@entry
def get_bus_count(_this: int, media_type: Int32, direction: Int32) -> Int32:
    return _is_bus(media_type, direction, 0)


@entry
def get_bus_info(this: int, media_type: Int32, direction: Int32, index: Int32, info: int) -> Int32:
    if not _is_bus(media_type, direction, index):
        return api.INVALID_ARGUMENT
    copy_bytes(address_of(_BUSES) + direction * _BUS_BYTES, info, _BUS_BYTES)
    _bus_at(info).channels = instance_of(this).channels
    return api.OK


@entry
def activate_bus(_this: int, media_type: Int32, direction: Int32, index: Int32) -> Int32:
    return api.OK if _is_bus(media_type, direction, index) else api.INVALID_ARGUMENT


@entry
def set_bus_arrangements(
    this: int, inputs: int, input_count: Int32, outputs: int, output_count: Int32
) -> Int32:
    """Any speakers, if input and output have the same."""
    instance = instance_of(this)
    if input_count != 1 or output_count != 1:
        return api.FALSE
    arrangement, channels = words_at(inputs)[0], 0
    for bit in range(64):
        channels += arrangement >> bit & 1
    if arrangement != words_at(outputs)[0] or not 1 <= channels <= MAX_CHANNELS:
        return api.FALSE
    if instance.is_active and arrangement != instance.arrangement:
        return api.FALSE
    instance.arrangement, instance.channels = arrangement, channels
    return api.OK


@entry
def get_bus_arrangement(this: int, direction: Int32, index: Int32, result: int) -> Int32:
    if not _is_bus(api.AUDIO, direction, index):
        return api.INVALID_ARGUMENT
    words_at(result)[0] = instance_of(this).arrangement
    return api.OK


@entry
def can_process_sample_size(_this: int, size: Int32) -> Int32:
    return api.OK if size in (api.SAMPLE_32, api.SAMPLE_64) else api.FALSE


@entry
def setup_processing(this: int, setup: int) -> Int32:
    """The rate takes effect when the plug-in is next switched on."""
    rate_hz = _setup_at(setup).sample_rate_hz
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        return api.FALSE
    instance_of(this).next_rate_hz = rate_hz
    return api.OK


@entry
def get_tail_samples(this: int) -> Int32:
    return int(_TAIL_SECONDS * instance_of(this).next_rate_hz)


@entry
def set_active(this: int, on: UInt8) -> Int32:
    instance = instance_of(this)
    instance.is_active = 0
    if on:
        rate_hz = instance.sample_rate_hz = instance.next_rate_hz
        if not loudness.prepare(instance.loudness, rate_hz, instance.arrangement):
            return api.OUT_OF_MEMORY
        instance.is_active = instance.needs_values = instance.needs_restart = 1
    return api.OK


@entry
def set_processing(this: int, on: UInt8) -> Int32:
    if on:
        store_release(address_of(instance_of(this)) + NEEDS_VALUES, 1)
        store_release(address_of(instance_of(this)) + NEEDS_RESTART, 1)
    return api.OK
