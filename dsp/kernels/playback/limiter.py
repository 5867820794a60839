"""A look-ahead limiter, with one gain for all channels.

The gain reduction that each peak needs is held, released, and smoothed by a triangular window.
The sound is delayed by the length of that window, so the reduction is whole when the peak arrives.
"""

import math
from typing import Any

from ...native.callback_layouts import CHUNK_FRAMES, LIMITER, LIMITER_RING_FRAMES
from ...native.compiler import entry, kernel
from ..memory import address_of, clear, doubles_at, viewer
from .true_peak import find_peaks

_limiter_at = viewer(LIMITER)

# Reductions are integers, in which 1 - gain is scaled by this. Running sums of integers come
# back to exactly 0, so the sound passes bit for bit once the limiter has let go.
_SCALE = 2**40
_MASK = LIMITER_RING_FRAMES - 1
# A peak that needs this share of the present reduction restarts the hold. Otherwise the release
# could go below its need while it is still in the delay line.
_HOLD_SHARE = 0.95


@entry
def limit(address: int, samples: int, frames: int, channels: int) -> int:
    """Run a LIMITER on interleaved doubles, in place."""
    for start in range(0, frames, CHUNK_FRAMES):
        chunk = doubles_at(samples + 8 * start * channels)
        run_limiter(_limiter_at(address), chunk, min(CHUNK_FRAMES, frames - start), channels, 1)
    return 0


@kernel
def restart_limiter(limiter: Any, channels: int) -> None:
    """Forget the past."""
    limiter.frames = limiter.reduction = limiter.hold_frames_left = 0
    limiter.first_sum = limiter.second_sum = 0
    clear(address_of(limiter.history), LIMITER_RING_FRAMES)
    clear(address_of(limiter.delay_line), LIMITER_RING_FRAMES * channels)
    clear(address_of(limiter.detector.history), limiter.detector.history.size // 2)  # floats


@kernel
def run_limiter(limiter: Any, samples: Any, frames: int, channels: int, true_peaks: int) -> None:
    """Without `true_peaks`, act only on samples over full scale."""
    for index in range(frames * channels):
        samples[index] = samples[index] if abs(samples[index]) < 1e30 else 0.0
    threshold = limiter.ceiling if true_peaks else 1.0
    find_peaks(limiter.detector, samples, frames, channels, threshold, true_peaks)

    peaks, history, delay_line = limiter.detector.peaks, limiter.history, limiter.delay_line
    width, now = limiter.smoothing_frames, limiter.frames
    reduction, hold = limiter.reduction, limiter.hold_frames_left
    first_sum, second_sum, lowest_gain = limiter.first_sum, limiter.second_sum, 1.0
    for frame in range(frames):
        if peaks[frame] > threshold:
            needed = math.ceil(_SCALE * (1 - limiter.ceiling / peaks[frame]))
            if needed > _HOLD_SHARE * reduction:
                reduction, hold = max(reduction, needed), limiter.hold_frames
        if hold:
            hold -= 1
        elif reduction:  # aims a little below 0, so as to arrive
            reduction = max(reduction - int(limiter.release * (reduction + _SCALE / 1000)), 0)
        # Two moving sums in a row make the triangular window.
        history[now & _MASK] = reduction
        first_sum += reduction - 2 * history[(now - width) & _MASK]
        first_sum += history[(now - 2 * width) & _MASK]
        second_sum += first_sum
        gain = 1 - second_sum / (_SCALE * width * width)
        lowest_gain = min(lowest_gain, gain)
        newest = (now & _MASK) * channels
        oldest = ((now - limiter.delay_frames) & _MASK) * channels
        for channel in range(channels):
            delay_line[newest + channel] = samples[frame * channels + channel]
            samples[frame * channels + channel] = gain * delay_line[oldest + channel]
        now += 1
    limiter.frames, limiter.reduction, limiter.hold_frames_left = now, reduction, hold
    limiter.first_sum, limiter.second_sum = first_sum, second_sum
    limiter.gain, limiter.lowest_gain = lowest_gain, min(limiter.lowest_gain, lowest_gain)
