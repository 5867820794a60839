"""An input that has a clock of its own, resampled to the output's clock.

A reserve of frames in the input ring absorbs jitter. The resampling ratio is steered so that the
mean of that reserve stays at its target. Until the reserve is seen to drift the ratio is exactly 1,
so an input on the output's own clock can pass bit for bit. The target grows with each gap, and
shrinks again once what it has gained goes unused.
"""

from typing import Any

from ...native.callback_layouts import READ_OFFSET, RESAMPLER_TAPS
from ...native.compiler import kernel
from ..memory import floats_at, store_release
from .ring_buffer import available_frames, ring_at
from .true_peak import interpolation_table

_PHASES = 128
_TABLE = interpolation_table(_PHASES, RESAMPLER_TAPS, 8.5)
_MIDDLE_TAP = RESAMPLER_TAPS // 2 - 1
_WINDOW_SECONDS = 0.2  # over which the reserve is averaged, unless the blocks are long
# A drift is seen when the reserve is off by this share of its target, averaged over some windows.
_TOLERANCE = 0.3
_SLOW_WINDOWS = 6
# The ratio is smoothed twice by this, as a corner in it would spread the spectrum of a tone.
_RATIO_SECONDS = 0.25
# The control loop is a least-squares fit of a line to the reserve. It looks back as far as this
# drift takes to use up the target, and later up to 20 times as far, which steadies the pitch.
_TYPICAL_DRIFT = 400e-6
_MIN_MEMORY_SECONDS = 10.0
_MAX_MEMORY_GROWTH = 20.0
_MAX_DRIFT = 2e-3
# The target grows by at most this. So much more again, as after a stall of the output, is dropped.
_MAX_EXTRA_SECONDS = 0.03
_HOLD_SECONDS = 60.0
_SHRINK_SPEED = 2e-4  # in seconds a second; it raises the pitch by a third of a cent


@kernel
def regulate(buffer: Any, address: int, frames: int, rate_hz: float) -> bool:
    """Call this once before each block. True if the ring at `address` can supply it."""
    ring, target, primed = ring_at(address), int(buffer.target_frames), buffer.windows > 0
    reserve = available_frames(address) - RESAMPLER_TAPS - int(frames * (1 + buffer.deviation)) - 1
    buffer.settling_frames -= frames
    if buffer.settling_frames >= 0 or not ring.written:
        return False
    needed = reserve < target - buffer.min_target_frames
    buffer.unused_frames = 0 if needed else buffer.unused_frames + frames
    if primed and reserve < 0:  # a block of silence leaves the reserve that much larger
        buffer.gaps += buffer.window_frames > 0  # once for a run of them
        buffer.error_sum = buffer.window_frames = buffer.following_seconds = 0
        buffer.windows = 1
        return False
    # Until it is primed, the buffer only keeps pace with the output in order to measure.
    skip = 0 if primed else frames
    buffer.error_sum += (reserve - target) * frames
    buffer.window_frames += frames
    if buffer.window_frames > max(_WINDOW_SECONDS * rate_hz, 3 * target * primed):
        error, extra = buffer.error_sum / buffer.window_frames, _MAX_EXTRA_SECONDS * rate_hz
        if not primed:
            skip += int(error)
        elif min(error, reserve - target) > target + extra:
            skip = reserve - target
            buffer.gaps += 1
        elif buffer.windows == 1:
            # What priming or a gap has added is no drift. Steering it away would repeat the gap.
            buffer.target_frames = min(target + max(error, 0), buffer.min_target_frames + extra)
        else:
            _steer(buffer, error / rate_hz, rate_hz)
        buffer.error_sum, buffer.window_frames, buffer.windows = 0, 1, buffer.windows + 1
    store_release(address + READ_OFFSET, ring.read + skip)
    return primed


@kernel
def _steer(buffer: Any, error_seconds: float, rate_hz: float) -> None:
    """Set the ratio from the reserve's mean error over the window that has just ended."""
    seconds, target_seconds = buffer.window_frames / rate_hz, buffer.min_target_frames / rate_hz
    buffer.slow_error_seconds += (error_seconds - buffer.slow_error_seconds) / _SLOW_WINDOWS
    gained_seconds = buffer.target_frames / rate_hz - target_seconds
    spare_seconds = gained_seconds if buffer.unused_frames > _HOLD_SECONDS * rate_hz else 0.0
    off_seconds = max(abs(buffer.slow_error_seconds), spare_seconds)
    if not buffer.drift and off_seconds < _TOLERANCE * target_seconds:
        return
    buffer.following_seconds += seconds
    shortest = max(target_seconds / _TYPICAL_DRIFT, _MIN_MEMORY_SECONDS)
    memory = min(shortest + buffer.following_seconds, _MAX_MEMORY_GROWTH * shortest)
    slope = min(error_seconds, target_seconds) / memory
    # 4 and 6 are the gains of a recursive fit of a line.
    buffer.drift = min(max(buffer.drift + 6 * slope * seconds / memory, -_MAX_DRIFT), _MAX_DRIFT)
    # The ratio moves with a shrinking target, or the loop would take that for drift and overshoot.
    shrink = min(_SHRINK_SPEED, spare_seconds / seconds)
    buffer.target_frames -= shrink * buffer.window_frames
    buffer.wanted_deviation = buffer.drift + 4 * slope + shrink


@kernel
def resample(buffer: Any, address: int, samples: Any, frames: int, rate_hz: float) -> None:
    """Take interleaved frames from the ring, after `regulate` has said that they are there."""
    ring = ring_at(address)
    read, channels, mask = ring.read, ring.channels, ring.capacity - 1
    data, fraction = floats_at(address + ring.data), buffer.fraction
    glide = 1 / (_RATIO_SECONDS * rate_hz)
    for frame in range(frames):
        phase = int(fraction * _PHASES)
        share = fraction * _PHASES - phase
        # On a whole frame all taps but one are 0. System, which shares the clock, stays there.
        first_tap, end_tap = (0, RESAMPLER_TAPS) if fraction else (_MIDDLE_TAP, _MIDDLE_TAP + 1)
        for channel in range(channels):
            before = after = 0.0
            for tap in range(first_tap, end_tap):
                sample = data[((read + tap) & mask) * channels + channel]
                before += _TABLE[phase, tap] * sample
                after += _TABLE[phase + 1, tap] * sample
            samples[frame * channels + channel] = before + share * (after - before)
        buffer.smoothed_deviation += glide * (buffer.wanted_deviation - buffer.smoothed_deviation)
        buffer.deviation += glide * (buffer.smoothed_deviation - buffer.deviation)
        fraction += 1 + buffer.deviation
        read += int(fraction)
        fraction -= int(fraction)
    buffer.fraction = fraction
    store_release(address + READ_OFFSET, read)
