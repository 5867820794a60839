"""Processing a block. Nothing here locks or allocates."""

from typing import Any

from ....dsp.kernels.controls import restart
from ....dsp.kernels.filtering.cross_fade import run_filter
from ....dsp.kernels.memory import (
    address_of,
    clear,
    copy,
    doubles_at,
    exchange,
    floats_at,
    viewer,
    words_at,
)
from ....dsp.native.compiler import Int32, entry, kernel
from ....dsp.native.layouts import RUN_FRAMES
from . import api, automation, curve, loudness, slope_ramp
from .instance import NEEDS_RESTART, NEEDS_VALUES, instance_of
from .layouts import CHUNK_FRAMES, PARAMETER_COUNT, SIGNAL

# A sample outside these is replaced by silence: it is nearly a denormal, or it is corrupt.
_FAINTEST, _LOUDEST = 1e-30, 1e6
_SIGNAL_WORDS = SIGNAL.itemsize // 8
_data_at, _bus_at = viewer(api.PROCESS_DATA), viewer(api.BUS_BUFFERS)


@entry
def process(this: int, address: int) -> Int32:
    instance, data = instance_of(this), _data_at(address)
    if exchange(address_of(instance) + NEEDS_VALUES, 0):
        copy(address_of(instance.values), address_of(instance.playing), PARAMETER_COUNT)
        instance.controls_are_stale = 1
    automation.open_lanes(instance, data.parameter_changes)
    # A host may call with no sound, only to hand over parameters.
    frames = max(data.frames, 0) if data.output_count > 0 and data.outputs else 0
    if frames and instance.is_active:
        if exchange(address_of(instance) + NEEDS_RESTART, 0):
            _restart(instance)
        _bus_at(data.outputs).silence_flags = start = 0
        while start < frames:
            start += _process_run(instance, data, start, frames)
    for index in range(instance.lane_count):
        automation.advance(instance.lanes[index], frames, frames)
        automation.play_value(instance, instance.lanes[index], frames)
    return api.NOT_INITIALIZED if frames and not instance.is_active else api.OK


@kernel
def _restart(instance: Any) -> None:
    clear(address_of(instance.signal), _SIGNAL_WORDS)
    restart(instance.signal.filter, instance.sample_rate_hz, False)
    loudness.forget(instance.loudness)
    instance.controls_are_stale = 1


@kernel
def _process_run(instance: Any, data: Any, start: int, frames: int) -> int:
    """As many frames as can share one setting of the controls. Returns their number."""
    count = min(frames - start, CHUNK_FRAMES)
    listens = instance.playing[curve.AUTO_GAIN] != 0.0
    if listens:
        count = min(count, loudness.frames_wanted(instance.loudness))
    if instance.signal.ramp.is_followed:
        count = min(count, RUN_FRAMES)
    for index in range(instance.lane_count):
        automation.advance(instance.lanes[index], start, frames)
        count = min(count, automation.frames_alike(instance.lanes[index], start, RUN_FRAMES))
    slopes = _take_automation(instance, start, count, frames)

    signal, samples, channels = instance.signal, address_of(instance.samples), instance.channels
    _read_input(data, doubles_at(samples), start, count, channels)
    if instance.playing[curve.AUTO_GAIN]:
        loudness.update_weights(instance.loudness, signal.controls)
    if listens:
        loudness.listen(instance.loudness, doubles_at(samples), count)
    run_filter(signal.filter, signal.controls, samples, samples, slopes, count, channels)
    _write_output(data, doubles_at(samples), start, count, channels)
    return count


@kernel
def _take_automation(instance: Any, start: int, count: int, frames: int) -> int:
    """Set the controls for `count` frames. Returns the address of their slopes, or 0."""
    slope_before, is_ramp = instance.playing[curve.SLOPE], False
    # Values may have come since the last frame: with a state, or a block that had no sound.
    has_stepped = (instance.controls_are_stale != 0) & (instance.signal.filter.started != 0)
    for index in range(instance.lane_count):
        lane = instance.lanes[index]
        if lane.parameter == curve.SLOPE:
            is_ramp = slope_ramp.write_ramp(instance, lane, start, count, frames)
        automation.play_value(instance, lane, start + count - 1)
    slopes = slope_ramp.slopes_for(instance, slope_before, is_ramp, has_stepped, count)
    if instance.controls_are_stale:
        instance.controls_are_stale = 0
        curve.write_controls(instance.signal.controls, instance.playing, instance.sample_rate_hz)
    if slopes:
        slope_ramp.aim_at_last(instance, count)
    return slopes


@kernel
def _buffer_of(bus: int, channel: int) -> int:
    """0 if the host has given none."""
    if not bus or channel >= _bus_at(bus).channels or not _bus_at(bus).buffers:
        return 0
    return words_at(_bus_at(bus).buffers)[channel]


@kernel
def _read_input(data: Any, samples: Any, start: int, frames: int, channels: int) -> None:
    for channel in range(channels):
        buffer = _buffer_of(data.inputs if data.input_count > 0 else 0, channel)
        if not buffer:
            for frame in range(frames):
                samples[frame * channels + channel] = 0.0
        elif data.sample_size == api.SAMPLE_64:
            for frame in range(frames):
                samples[frame * channels + channel] = doubles_at(buffer)[start + frame]
        else:
            for frame in range(frames):
                samples[frame * channels + channel] = floats_at(buffer)[start + frame]
    _silence_unusable(samples, frames * channels)


@kernel
def _write_output(data: Any, samples: Any, start: int, frames: int, channels: int) -> None:
    _silence_unusable(samples, frames * channels)
    for channel in range(channels):
        buffer = _buffer_of(data.outputs, channel)
        if buffer and data.sample_size == api.SAMPLE_64:
            for frame in range(frames):
                doubles_at(buffer)[start + frame] = samples[frame * channels + channel]
        elif buffer:
            for frame in range(frames):
                floats_at(buffer)[start + frame] = samples[frame * channels + channel]


@kernel
def _silence_unusable(samples: Any, count: int) -> None:
    for index in range(count):
        size = abs(samples[index])
        samples[index] = samples[index] if (size > _FAINTEST) & (size < _LOUDEST) else 0.0
