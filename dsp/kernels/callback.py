"""The audio callback, and the atomics with which Python talks to it."""

from typing import Any

from ..native.callback_layouts import CALLBACK_STATE, CHUNK_FRAMES, INPUT, NOISE, PARAMETERS
from ..native.compiler import entry, kernel
from .filtering.cross_fade import run_filter
from .gaussian_noise import fill_gaussian
from .memory import (
    address_of,
    copy,
    doubles_at,
    exchange,
    floats_at,
    load_acquire,
    store_release,
    viewer,
)
from .playback import jitter_buffer, output, ring_buffer
from .playback.correction import restart_correction, run_correction
from .playback.limiter import restart_limiter, run_limiter

_state_at = viewer(CALLBACK_STATE)
_PARAMETER_WORDS = PARAMETERS.itemsize // 8

_CONTINUE = 0  # paContinue
# PortAudio's frame count and flags are unsigned long, which is 32 bits on Windows.
_UNSIGNED_LONG = 0xFFFFFFFF
_DROPOUT_FLAGS = 0x0F  # underflow or overflow, of input or output
_INPUT_OVERFLOW = 0x02  # paInputOverflow
_MIXER_PERIOD_SECONDS = 0.01  # WASAPI's
_FADE_SECONDS = 0.06
_RESTART_FADE_SECONDS = 0.02
# 18 dB over full scale. One extreme sample would otherwise ring in the filter for seconds.
_MAX_INPUT = 8.0
_CORRUPT_INPUT = 1e6  # from here on a sample is replaced by silence


@entry
def play(source: int, target: int, frames: int, times: int, flags: int, address: int) -> int:
    """A PaStreamCallback for interleaved float32; the user data is a CALLBACK_STATE."""
    state = _state_at(address)
    frames &= _UNSIGNED_LONG
    is_late = times != 0 and _comes_late(state, doubles_at(times), frames)
    # Streams often report an underflow as they start, when there is nothing to be heard.
    if state.warmed_up:
        state.flagged_calls += flags & _DROPOUT_FLAGS != 0
        state.late_calls += is_late
    buffer, ring, rate_hz = state.jitter_buffer, address + state.input_ring, state.sample_rate_hz
    buffered = state.input_ring != 0 and jitter_buffer.regulate(buffer, ring, frames, rate_hz)
    for start in range(0, frames, CHUNK_FRAMES):
        captured = source + 4 * start * state.input_channels if source else 0
        count = min(CHUNK_FRAMES, frames - start)
        if buffered:
            captured = address_of(state.captured)
            jitter_buffer.resample(buffer, ring, floats_at(captured), count, rate_hz)
        _play_chunk(address, captured, target + 4 * start * state.channels, count)
    state.frames += frames
    return _CONTINUE


@entry
def capture(source: int, _target: int, frames: int, _time: int, flags: int, ring: int) -> int:
    """A PaStreamCallback that only records; the user data is a RING_BUFFER."""
    if flags & _INPUT_OVERFLOW:
        ring_buffer.ring_at(ring).overflows += 1
    if source:
        ring_buffer.push(ring, floats_at(source), frames & _UNSIGNED_LONG)
    return _CONTINUE


@kernel
def _comes_late(state: Any, times: Any, frames: int) -> bool:
    """Whether all that was queued has played out before this call. WASAPI sets no flag for that.

    `times` is a PaStreamCallbackTimeInfo. A device takes a period at a time, so it has one more.
    """
    now, heard_at = times[1], times[2]
    is_late = 0.0 < state.deadline_seconds < now
    block_seconds = frames / state.sample_rate_hz
    deadline = heard_at + block_seconds + max(block_seconds, _MIXER_PERIOD_SECONDS)
    state.deadline_seconds = deadline if heard_at > now else 0.0  # not every host tells its queue
    return is_late


@kernel
def _play_chunk(base: int, source: int, target: int, frames: int) -> None:
    state = _state_at(base)
    channels, rate_hz = state.channels, state.sample_rate_hz
    address = address_of(state.work)
    work = doubles_at(address)
    fade_step = _take_parameters(state, base) / rate_hz
    if state.input_ring and not source and not state.warmed_up:
        fade_step = min(fade_step, 0.0)  # the fade-in waits for the input
    parameters = state.parameters

    if parameters.source == NOISE:
        _generate_noise(state, parameters, address, frames)
    else:
        if parameters.source == INPUT:
            _map_input_channels(source, state.input_channels, work, frames, channels)
        elif not ring_buffer.pull(base + state.stream, work, frames, parameters.stream_end):
            state.stream_underruns += state.warmed_up
        for index in range(frames * channels):
            sample = work[index]
            work[index] = (
                min(max(sample, -_MAX_INPUT), _MAX_INPUT) if abs(sample) < _CORRUPT_INPUT else 0.0
            )
    ring_buffer.push(base + state.input_tap, work, frames)

    run_filter(state.tilt, parameters.tilt, address, address, 0, frames, channels)
    if parameters.recording:
        _record(state, base, fade_step, frames)
    elif state.recorded.limiter.frames:
        restart_limiter(state.recorded.limiter, channels)
    run_correction(state.correction, parameters.correction, work, frames, channels, rate_hz)
    was_silent = state.output.fade == 0.0
    output.fade_and_route(
        state.output, parameters.routing, fade_step, work, frames, channels, rate_hz
    )
    true_peaks = parameters.limit_true_peaks | parameters.correction.is_on
    run_limiter(state.limiter, work, frames, channels, true_peaks)

    device = floats_at(target)
    for index in range(frames * channels):
        device[index] = work[index]
    ring_buffer.push(base + state.output_tap, work, frames)
    state.warmed_up |= state.output.fade == 1.0
    silent = was_silent and state.output.fade == 0.0
    state.silent_frames = state.silent_frames + frames if silent else 0


@kernel
def _record(state: Any, base: int, fade_step: float, frames: int) -> None:
    """What the output would get if it had no correction."""
    take, parameters, channels = state.recorded, state.parameters, state.channels
    work = doubles_at(address_of(take.work))
    for index in range(frames * channels):
        work[index] = state.work[index]
    take.output = state.output
    output.fade_and_route(
        take.output, parameters.routing, fade_step, work, frames, channels, state.sample_rate_hz
    )
    run_limiter(take.limiter, work, frames, channels, parameters.limit_true_peaks)
    ring_buffer.push(base + state.record_tap, work, frames)


@kernel
def _take_parameters(state: Any, base: int) -> float:
    """Take the newest parameters unless they need a restart. Returns the fade's speed in 1/s."""
    changed = ring_buffer.take_newest(base + state.triple_buffer)
    triple_buffer = ring_buffer.triple_buffer_at(base + state.triple_buffer)
    newest = triple_buffer.slots[triple_buffer.front]
    if newest.generation != state.parameters.generation:
        if state.output.fade > 0.0:
            return -1 / _RESTART_FADE_SECONDS
        changed = True
        state.noise.started = state.tilt.started = 0
        restart_correction(state.correction, newest.correction)
        ring_buffer.skip_to(base + state.stream, newest.stream_start)
        for channel in range(state.channels):
            state.output.routing[channel] = newest.routing[channel]
    if changed:
        # numba's assignment would load the record as one value, which is too large for LLVM.
        copy(address_of(newest), address_of(state.parameters), _PARAMETER_WORDS)
    return (1 if newest.running and not newest.muted else -1) / _FADE_SECONDS


@kernel
def _generate_noise(state: Any, parameters: Any, address: int, frames: int) -> None:
    channels = state.channels
    noises = channels if parameters.independent else 1
    fill_gaussian(state.gaussian, address, frames, noises)
    run_filter(state.noise, parameters.noise, address, address, 0, frames, noises)
    if noises < channels:
        work = doubles_at(address)
        for frame in range(frames - 1, -1, -1):  # backwards, as it spreads in place
            sample = work[frame]
            for channel in range(channels):
                work[frame * channels + channel] = sample


@kernel
def _map_input_channels(source: int, inputs: int, work: Any, frames: int, channels: int) -> None:
    """Mono goes to both sides, and several inputs are averaged for a single output."""
    for index in range(frames * channels):
        work[index] = 0.0
    if not source:
        return
    samples = floats_at(source)
    for frame in range(frames):
        if channels == 1:
            for channel in range(inputs):
                work[frame] += samples[frame * inputs + channel] / inputs
        else:
            for channel in range(min(max(inputs, 2), channels)):
                work[frame * channels + channel] = samples[
                    frame * inputs + min(channel, inputs - 1)
                ]


@entry
def acquire(address: int) -> int:
    return load_acquire(address)


@entry
def release(address: int, value: int) -> int:
    store_release(address, value)
    return 0


@entry
def swap(address: int, value: int) -> int:
    return exchange(address, value)
