"""Running the slope's stages with an alpha for each frame: the caller's, or the LFO's."""

import math
from typing import Any

from ...native.compiler import kernel, kernels_in
from ...native.layouts import ALPHA, LFO_DEPTH, NEXT, PER_FRAME, TILT_STAGES
from ...units import DB_PER_OCTAVE_PER_ALPHA
from .. import cascade as plain
from ..memory import address_of, copy, doubles_at
from . import modulation, smoothing, stages
from .control_tick import design_frame, settle_slope
from .slope_table import look_up_rows, rows_address

kernels_in(plain)


@kernel
def take_slopes(cascade: Any, slopes: int, frames: int, channels: int) -> None:
    """While the caller gives slopes, the glide stands at the last one. Afterwards it takes over."""
    if slopes:
        for index in range(TILT_STAGES):
            share = _share(doubles_at(slopes)[frames - 1], index)
            cascade.settings.target[ALPHA + index] = share
            smoothing.jump(cascade.glide, ALPHA + index, share)
    if cascade.slopes_given != (slopes != 0):
        cascade.slopes_given = slopes != 0
        settle_slope(address_of(cascade), channels)


@kernel
def _share(slope_db_per_octave: float, stage: int) -> float:
    """One stage's alpha."""
    alpha = slope_db_per_octave * (1 / DB_PER_OCTAVE_PER_ALPHA)
    return math.copysign(min(max(abs(alpha) - stage, 0.0), 1.0), alpha)


@kernel
def run_slope(
    cascade: Any, slopes: int, source: int, target: int, frames: int, channels: int
) -> None:
    """For at most `RUN_FRAMES`, within one span. `slopes` is 0 for the LFO."""
    done = cascade.span_frames - cascade.frames_to_tick
    if not slopes:
        radians = cascade.settings.lfo_radians_per_frame
        modulation.run_lfo(cascade.modulation, radians, cascade.lfo, frames)
    for index in range(TILT_STAGES):
        stage, first = cascade.stages[index], 0
        if slopes and not stage.running and cascade.stages[index - 1].running:
            first = _start_when_needed(cascade, index, slopes, frames, channels)
        if not stage.running:
            continue
        count, offset = frames - first, 8 * first * channels
        if slopes:
            given, shares = doubles_at(slopes + 8 * first), doubles_at(address_of(cascade.alphas))
            for frame in range(count):
                shares[frame] = _share(given[frame], index)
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
def _start_when_needed(cascade: Any, index: int, slopes: int, frames: int, channels: int) -> int:
    """Returns the first frame that needs the stage. It stays on, to be ready at each swing."""
    first, stage = frames, cascade.stages[index]
    for frame in range(frames):  # without a break, so that it is vectorised
        first = min(first, frame if _share(doubles_at(slopes)[frame], index) != 0.0 else frames)
    if first < frames:
        stages.enable(stage)
        stages.begin_span(stage, PER_FRAME, channels)
        copy(
            address_of(cascade.stages[0].sections[NEXT]),
            address_of(stage.sections[NEXT]),
            stages.COEFFICIENTS,
        )
        stage.is_exact = 0  # it has only the right poles
    return first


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
