"""Running the slope's stages with an alpha for each frame: the caller's, or the LFO's."""

import math
from typing import Any

from ...native.compiler import kernel, kernels_in
from ...native.layouts import ALPHA, LFO_DEPTH, NEXT, PER_FRAME, TILT_STAGES
from .. import cascade as plain
from ..memory import address_of, doubles_at
from . import modulation, smoothing, stages
from .control_tick import design_frame, settle_slope
from .slope_table import look_up_rows, rows_address

kernels_in(plain)


@kernel
def take_alphas(cascade: Any, alphas: int, frames: int, channels: int) -> None:
    """While the caller gives alphas, the glide stands at the last one. Afterwards it takes over."""
    if alphas:
        for index in range(TILT_STAGES):
            share = _share(doubles_at(alphas)[frames - 1], index)
            cascade.settings.target[ALPHA + index] = share
            smoothing.jump(cascade.glide, ALPHA + index, share)
    if cascade.alphas_given != (alphas != 0):
        cascade.alphas_given = alphas != 0
        settle_slope(address_of(cascade), channels)


@kernel
def _share(alpha: float, stage: int) -> float:
    return math.copysign(min(max(abs(alpha) - stage, 0.0), 1.0), alpha)


@kernel
def run_slope(
    cascade: Any, alphas: int, source: int, target: int, frames: int, channels: int
) -> None:
    """For at most `RUN_FRAMES`, within one span. `alphas` is 0 for the LFO."""
    done = cascade.span_frames - cascade.frames_to_tick
    if not alphas:
        radians = cascade.settings.lfo_radians_per_frame
        modulation.run_lfo(cascade.modulation, radians, cascade.lfo, frames)
    for index in range(TILT_STAGES):
        stage, first = cascade.stages[index], 0
        if alphas and not stage.running:
            first = _start_when_needed(cascade, index, alphas, frames, channels)
        if not stage.running:
            continue
        count, offset = frames - first, 8 * first * channels
        if alphas:
            for frame in range(count):
                cascade.alphas[frame] = _share(doubles_at(alphas)[first + frame], index)
        else:
            _swing_alphas(cascade, index, done, count)
        if cascade.geometry_moves:
            _run_on_moving_poles(
                cascade, stage, source + offset, target + offset, done + first, count, channels
            )
        else:
            look_up_rows(address_of(cascade), count)
            rows = rows_address(cascade)
            stages.run_stage(stage, rows, source + offset, target + offset, count, channels, 0, 1)
        source = target


@kernel
def _start_when_needed(cascade: Any, index: int, alphas: int, frames: int, channels: int) -> int:
    """Returns the first frame that needs the stage. It stays on, to be ready at each swing."""
    for frame in range(frames):
        if abs(doubles_at(alphas)[frame]) > index:
            stage = cascade.stages[index]
            stages.enable(stage)
            stages.begin_span(stage, PER_FRAME, channels)
            poles = doubles_at(address_of(cascade.stages[0].sections[NEXT]))
            for each in range(stages.COEFFICIENTS):
                doubles_at(address_of(stage.sections[NEXT]))[each] = poles[each]
            stage.is_exact = 0
            return frame
    return frames


@kernel
def _swing_alphas(cascade: Any, index: int, done: int, frames: int) -> None:
    last_alpha, last_depth = cascade.last_alphas[index], cascade.last_vector[LFO_DEPTH + index]
    alpha_step = (cascade.stages[index].alpha - last_alpha) / cascade.span_frames
    depth_step = (
        cascade.glide.control_vector[LFO_DEPTH + index] - last_depth
    ) / cascade.span_frames
    for frame in range(frames):
        time = done + frame + 1
        swing = (last_depth + time * depth_step) * cascade.lfo[frame]
        cascade.alphas[frame] = modulation.clip_alpha(last_alpha + time * alpha_step + swing)


@kernel
def _run_on_moving_poles(
    cascade: Any, stage: Any, source: int, target: int, done: int, frames: int, channels: int
) -> None:
    """No table holds while the band moves, so each frame gets a design of its own."""
    for frame in range(frames):
        design_frame(address_of(cascade), frame, done + frame)
        samples, result = (
            doubles_at(source + 8 * frame * channels),
            doubles_at(target + 8 * frame * channels),
        )
        plain.run_biquads(cascade.table.sections, stage.delays, samples, result, 1, channels)
