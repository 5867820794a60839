"""One cascade's signal path, from tick to tick: its stages in series, mid and side, and gain."""

import math
from typing import Any

from ...native import layouts
from ...native.compiler import kernel
from ...native.layouts import CUT_STAGE, LIMITS_STAGE, STAGES, SUBSONIC_STAGE, TILT_STAGES
from ..memory import address_of, doubles_at
from . import modulation, per_frame_slope, stages
from .control_tick import run_control_tick


@kernel
def run_cascade(
    cascade: Any,
    weights: int,
    heard: int,
    source: int,
    target: int,
    slopes: int,
    frames: int,
    channels: int,
) -> None:
    """Filter interleaved doubles. The envelope follows those at `heard`, which are never faded."""
    per_frame_slope.take_slopes(cascade, slopes, frames, channels)
    splits = (cascade.settings.apply_to != layouts.BOTH) & (channels == 2)
    is_at_rest = False
    while frames:
        if not (cascade.frames_to_tick or is_at_rest):
            run_control_tick(address_of(cascade), weights, channels)
            is_at_rest = not cascade.frames_to_tick
        left = cascade.frames_to_tick
        count = min(frames, left) if left else frames
        if splits | (cascade.stages[0].form == layouts.PER_FRAME):
            count = min(count, layouts.RUN_FRAMES)
        if cascade.glide.control_vector[layouts.ENVELOPE_DEPTH] != 0.0:
            modulation.measure_input(cascade.modulation, heard, count * channels)
        signal = _run_stages(cascade, LIMITS_STAGE, STAGES, source, target, count, channels)
        if splits:
            half = address_of(cascade.half)
            _split(cascade, doubles_at(signal), count)
            _run_curve(cascade, slopes, half, half, count, 1)
            _join(cascade, doubles_at(signal), doubles_at(target), count)
        else:
            _run_curve(cascade, slopes, signal, target, count, channels)
        cascade.frames_to_tick = left - count if left else 0
        size = 8 * count * channels
        heard, source, target = heard + size, source + size, target + size
        slopes = slopes + 8 * count if slopes else 0
        frames -= count
    for index in range(STAGES):
        if cascade.stages[index].running:
            stages.flush_delays(cascade.stages[index], channels)


@kernel
def _run_curve(
    cascade: Any, slopes: int, source: int, target: int, frames: int, channels: int
) -> None:
    """The slope's first stage always runs, so `target` is always written."""
    # Noise meets its edges first. They delay the bass, which would come out at a later
    # slope's gain. Other sound meets them last, where they also catch what a move stirs up.
    first, end = 0, SUBSONIC_STAGE
    if cascade.is_noise:
        source = _run_stages(cascade, CUT_STAGE, end, source, target, frames, channels)
        end = CUT_STAGE
    if cascade.stages[0].form == layouts.PER_FRAME:
        per_frame_slope.run_slope(cascade, slopes, source, target, frames, channels)
        source, first = target, TILT_STAGES
        if cascade.glide.control_vector[layouts.NORMALISE] != 0.0:  # before anything delays it
            _apply_swing_gain(cascade, doubles_at(target), frames, channels)
    _run_stages(cascade, first, end, source, target, frames, channels)
    _apply_gain(cascade, doubles_at(target), frames, channels)
    _run_stages(cascade, SUBSONIC_STAGE, LIMITS_STAGE, target, target, frames, channels)


@kernel
def _run_stages(
    cascade: Any, first: int, end: int, source: int, target: int, frames: int, channels: int
) -> int:
    """Returns where the signal now is: at `target`, unless none of them runs."""
    span = cascade.span_frames
    for index in range(first, end):
        stage = cascade.stages[index]
        if stage.running:
            stages.run_stage(
                stage, 0, source, target, frames, channels, span - cascade.frames_to_tick, span
            )
            source = target
    return source


@kernel
def _apply_gain(cascade: Any, samples: Any, frames: int, channels: int) -> None:
    start, end = cascade.gains.filtered[0], cascade.gains.filtered[1]
    if start != end:
        slope, done = (
            (end - start) / cascade.span_frames,
            cascade.span_frames - cascade.frames_to_tick,
        )
        for channel in range(channels):
            for frame in range(frames):
                samples[frame * channels + channel] *= start + slope * (done + frame + 1)
    elif start != 1.0:
        for index in range(frames * channels):
            samples[index] *= start


@kernel
def _apply_swing_gain(cascade: Any, samples: Any, frames: int, channels: int) -> None:
    """What holds the level through the LFO's swing, which may be faster than the ticks."""
    polynomials, done = cascade.gains.swing, cascade.span_frames - cascade.frames_to_tick
    for frame in range(frames):
        lfo, start, end = cascade.lfo[frame], 0.0, 0.0
        for power in range(layouts.LFO_NODES - 1, -1, -1):
            start, end = start * lfo + polynomials[0, power], end * lfo + polynomials[1, power]
        gain = math.exp(start + (end - start) * (done + frame + 1) / cascade.span_frames)
        for index in range(frame * channels, (frame + 1) * channels):
            samples[index] *= gain


@kernel
def _split(cascade: Any, samples: Any, frames: int) -> None:
    sign = 1.0 if cascade.settings.apply_to == layouts.MID else -1.0
    for frame in range(frames):
        left, right = _finite(samples[2 * frame]), _finite(samples[2 * frame + 1])
        cascade.half[frame] = (left + sign * right) / 2


@kernel
def _join(cascade: Any, source: Any, target: Any, frames: int) -> None:
    """Add what the curve has changed, so that a flat one passes the signal bit for bit."""
    sign = 1.0 if cascade.settings.apply_to == layouts.MID else -1.0
    start, end = cascade.gains.unfiltered[0], cascade.gains.unfiltered[1]
    slope, done = (end - start) / cascade.span_frames, cascade.span_frames - cascade.frames_to_tick
    for frame in range(frames):
        gain = start + slope * (done + frame + 1)
        left, right = gain * _finite(source[2 * frame]), gain * _finite(source[2 * frame + 1])
        change = cascade.half[frame] - (left + sign * right) / 2
        target[2 * frame], target[2 * frame + 1] = left + change, right + sign * change


@kernel
def _finite(sample: float) -> float:
    return sample if math.isfinite(sample) else 0.0
