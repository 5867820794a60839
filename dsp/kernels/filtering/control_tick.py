"""The control tick: from a cascade's settings, through smoothing, to new coefficients and gains."""

import math
from typing import Any

from ...native import layouts
from ...native.compiler import entry, kernel, kernels_in
from ...native.layouts import (
    ALPHA,
    CONTROL_VECTOR_SIZE,
    CUT_STAGE,
    FIRST_EQUALISER_STAGE,
    GEOMETRY_SIZE,
    LFO_DEPTH,
    LIMITS_STAGE,
    NEXT,
    POLE_VALUES,
    TILT_STAGES,
)
from .. import cookbook, edges, pole_zero_design
from ..memory import address_of, are_equal, clear, copy, doubles_at, viewer
from . import modulation, parts, power_gain, slope_table, smoothing, stages
from .stages import cascade_at

kernels_in(cookbook)
kernels_in(edges)

_filter_at = viewer(layouts.FILTER)

_CUSTOM_PER_TICK = 1 / (0.02 * layouts.TICKS_PER_SECOND)
# Zeros that merely glide move in straight lines of three ticks; longer ones would be heard.
_TICKS_PER_LINE = 3
_CUT_RISE_PER_TICK = 40 * math.log(10) / 20 / layouts.TICKS_PER_SECOND  # 40 dB a second


@entry
def start_cascade(address: int, filter_address: int, weights: int) -> int:
    """Have it begin at its settings, from silence."""
    cascade, owner = cascade_at(address), _filter_at(filter_address)
    cascade.is_noise, cascade.tick_frames = owner.is_noise, owner.tick_frames
    cascade.started = cascade.frames_to_tick = cascade.slopes_given = 0
    cascade.array.order = cascade.scratch_array.order = layouts.MAX_ORDER
    target, goals = cascade.settings.target, doubles_at(address_of(cascade.settings.parts))
    for index in range(layouts.GLIDE_SIZE):
        part = index - CONTROL_VECTOR_SIZE
        smoothing.jump(cascade.glide, index, target[index] if part < 0 else goals[part])
    for index in range(layouts.STAGES):
        stage = cascade.stages[index]
        stage.enabled = stage.running = stage.form = stage.changing_form = stage.alpha = 0
        clear(address_of(stage.sections), stage.sections.size)
        for section in range(layouts.SECTIONS):  # some stay flat
            stage.sections[NEXT, section, layouts.DRY if _is_equaliser(index) else layouts.B0] = 1.0
    if cascade.settings.subsonic_tangent:
        stage = cascade.stages[layouts.SUBSONIC_STAGE]
        stage.enabled = 1
        edges.design_subsonic(cascade.settings.subsonic_tangent, stage.sections[NEXT])
    power_gain.reset(cascade, owner.sample_rate_hz, weights)
    return 0


@entry
def run_control_tick(address: int, weights: int, channels: int) -> int:
    """A cascade at rest has no next tick: `frames_to_tick` stays zero."""
    cascade = cascade_at(address)
    gains, vector = cascade.gains, cascade.glide.control_vector
    _pass_gains(gains)
    designed = _design_next_tick(cascade)
    swings = _has_lfo(cascade)
    for index in range(layouts.STAGES):
        stage, form = cascade.stages[index], layouts.MONIC
        if stage.enabled | stage.running | stage.changing_form:
            cascade.power.stale_stages |= (stage.changing_form != 0) << index
            stage.changing_form *= cascade.started  # at the start there is nothing to move from
            if _is_equaliser(index):
                form = parts.resting_form(cascade.settings, index)
            elif index < TILT_STAGES and swings | cascade.slopes_given:
                form = layouts.PER_FRAME
            stages.begin_span(stage, form, channels)
    if designed:
        _design_gains(cascade, weights, swings)
        cascade.alpha = 0.0
        for index in range(TILT_STAGES):
            swing = vector[LFO_DEPTH + index] * cascade.modulation.lfo_sine
            cascade.alpha += modulation.clip_alpha(cascade.stages[index].alpha + swing)
    if not cascade.started:
        cascade.started = 1
        _pass_gains(gains)
        copy(address_of(cascade.array), address_of(cascade.last_poles), POLE_VALUES)
        for index in range(TILT_STAGES):
            cascade.last_alphas[index] = cascade.stages[index].alpha
    return 0


@kernel
def _is_equaliser(stage: int) -> bool:
    return FIRST_EQUALISER_STAGE <= stage < CUT_STAGE


@kernel
def _has_lfo(cascade: Any) -> bool:
    """At either end of the span."""
    swings = False
    for index in range(LFO_DEPTH, LFO_DEPTH + TILT_STAGES):
        swings |= (cascade.glide.control_vector[index] != 0.0) | (cascade.last_vector[index] != 0.0)
    return swings


@kernel
def _pass_gains(gains: Any) -> None:
    """The next tick's become the last one's."""
    gains.filtered[0], gains.unfiltered[0] = gains.filtered[1], gains.unfiltered[1]
    for power in range(layouts.LFO_NODES):
        gains.swing[0, power] = gains.swing[1, power]


@kernel
def _design_gains(cascade: Any, weights: int, swings: bool) -> None:
    gains, vector = cascade.gains, cascade.glide.control_vector
    log_gain, normalise = vector[layouts.LOG_GAIN], vector[layouts.NORMALISE]
    gains.filtered[1] = gains.unfiltered[1] = math.exp(log_gain) if log_gain else 1.0
    last_auto_gain, cascade.log_auto_gain = cascade.log_auto_gain, 0.0
    clear(address_of(gains.swing[1]), layouts.LFO_NODES)
    if normalise == 0.0:
        return
    auto_gain = normalise * power_gain.log_normalising_gain(cascade, weights)
    if swings:
        power_gain.fit_swing(cascade, normalise, gains.swing[1])
    # A note that a dragged cut has left still rings, and auto gain must not boost that.
    steady = cascade.started and not (swings or vector[layouts.ENVELOPE_DEPTH] != 0.0)
    if cascade.is_noise:
        gains.unfiltered[1] /= math.sqrt(cascade.power.of_limits)
    elif steady and vector[layouts.CUT]:
        auto_gain = min(auto_gain, last_auto_gain + _CUT_RISE_PER_TICK)
    cascade.log_auto_gain = auto_gain
    gains.filtered[1] *= math.exp(auto_gain)


@kernel
def _design_next_tick(cascade: Any) -> bool:
    """Tells whether there is one."""
    glide, vector, settings = cascade.glide, cascade.glide.control_vector, cascade.settings
    alpha_glides, rest_glides = 0, cascade.parts_move  # like the flags below, true if not 0
    swung = _has_lfo(cascade)
    copy(address_of(vector), address_of(cascade.last_vector), CONTROL_VECTOR_SIZE)
    if not are_equal(address_of(glide.target), address_of(settings.target), CONTROL_VECTOR_SIZE):
        for index in range(CONTROL_VECTOR_SIZE):
            smoothing.set_target(glide, index, settings.target[index])
    for index in range(CONTROL_VECTOR_SIZE):
        is_alpha = (index >= ALPHA) & (index < LFO_DEPTH)
        alpha_glides |= glide.ticks_left[index] * is_alpha
        rest_glides |= glide.ticks_left[index] * (not is_alpha)
    follows = vector[layouts.ENVELOPE_DEPTH] != 0.0
    adapting = (vector[layouts.NORMALISE] != 0.0) & (cascade.is_noise == 0)
    fresh = cascade.geometry_moves = cascade.started == 0
    busy = fresh | follows | swung | adapting | rest_glides | settings.custom_stages
    cascade.is_gliding = cascade.started and alpha_glides | rest_glides
    if not busy | alpha_glides:
        return False

    ticks = 1 if busy | cascade.is_noise else _TICKS_PER_LINE
    cascade.frames_to_tick = cascade.span_frames = ticks * cascade.tick_frames
    if rest_glides:
        cascade.geometry_moves |= smoothing.advance(glide, 0, GEOMETRY_SIZE)
        smoothing.advance(glide, GEOMETRY_SIZE, ALPHA)
        smoothing.advance(glide, LFO_DEPTH, CONTROL_VECTOR_SIZE)
    for _ in range(ticks):
        smoothing.advance(glide, ALPHA, LFO_DEPTH)
    if follows:
        modulation.follow_envelope(cascade.modulation, settings.release_per_tick)

    if cascade.geometry_moves:
        _design_geometry(cascade, vector)
    if settings.custom_stages:
        _follow_custom(cascade)
    else:
        _design_slope(
            cascade, layouts.CUBIC if cascade.geometry_moves | follows else layouts.LINEAR
        )
    if cascade.parts_move | cascade.geometry_moves:
        parts.design_parts(cascade)
    return True


@kernel
def _design_geometry(cascade: Any, vector: Any) -> None:
    """The slope's poles, and the filters at the edges of its band."""
    copy(address_of(cascade.array), address_of(cascade.last_poles), POLE_VALUES)
    pole_zero_design.place_slope_poles(cascade.array, doubles_at(address_of(vector)))
    slope_table.forget(cascade.table)
    if vector[layouts.CUT]:
        stage = cascade.stages[CUT_STAGE]
        stage.enabled = 1
        stages.shift_coefficients(stage, layouts.CUBIC)
        low, high = vector[layouts.LOG_CUT_LOW], vector[layouts.LOG_CUT_HIGH]
        edges.design_moving_cut(low, high, stage.sections[NEXT])
    if cascade.is_noise:
        stage = cascade.stages[LIMITS_STAGE]
        stage.enabled = 1
        stages.shift_coefficients(stage, layouts.CUBIC)
        low, high = vector[layouts.LOG_LIMIT_LOW], vector[layouts.LOG_LIMIT_HIGH]
        edges.design_limits(low, high, stage.sections[NEXT])


@kernel
def _design_slope(cascade: Any, form: int) -> None:
    """The first stage runs even when flat: its slow poles would take a second to settle."""
    glide, vector = cascade.glide, cascade.glide.control_vector
    # The bass gain of a second stage would bring out the table's errors as a rumble.
    from_table = (
        form == layouts.LINEAR and glide.ticks_left[ALPHA] and not cascade.stages[1].enabled
    )
    for index in range(TILT_STAGES):
        stage, depth = cascade.stages[index], LFO_DEPTH + index
        cascade.last_alphas[index] = stage.alpha
        alpha = modulation.stage_alpha(cascade.modulation, vector, index)
        in_use = (alpha != 0.0) | (vector[depth] != 0.0) | (cascade.last_vector[depth] != 0.0)
        in_use = index == 0 or (stage.enabled != 0 if cascade.slopes_given else in_use)
        is_designed = (
            stage.enabled & stage.is_exact and alpha == stage.alpha and not cascade.geometry_moves
        )
        if from_table and index == 0:
            stages.shift_coefficients(stage, form)
            slope_table.slide_zeros(cascade, alpha, stage.sections[NEXT])
            stage.alpha, stage.is_exact = alpha, 0
        elif (in_use or stage.enabled) and not is_designed:
            stages.design_array_stage(stage, cascade.array, alpha, form)
        stage.enabled = in_use


@entry
def settle_slope(address: int, channels: int) -> int:
    """In mid-span, hand the slope's stages over to the caller's slopes, or take them back."""
    cascade = cascade_at(address)
    for index in range(TILT_STAGES):
        stage, alpha = cascade.stages[index], cascade.glide.control_vector[ALPHA + index]
        if stage.running and cascade.slopes_given:
            stages.begin_span(stage, layouts.PER_FRAME, channels)
        elif stage.running:
            pole_zero_design.design_stage(cascade.array, alpha, stage.sections[NEXT])
            stage.alpha, stage.is_exact, stage.enabled = alpha, 1, (alpha != 0.0) | (index == 0)
            stages.begin_span(stage, layouts.MONIC, channels)
    return 0


@entry
def design_frame(address: int, frame: int, frames_since_tick: int) -> int:
    """Design `table.sections` for one of the cascade's `alphas`, on the poles of that moment.

    They move in straight lines from tick to tick. Placing them for each frame is slower.
    """
    cascade = cascade_at(address)
    now = doubles_at(address_of(cascade.scratch_array))
    after = doubles_at(address_of(cascade.array))
    before, fraction = cascade.last_poles, (frames_since_tick + 1) / cascade.span_frames
    for index in range(POLE_VALUES):
        now[index] = before[index] + fraction * (after[index] - before[index])
    pole_zero_design.design_stage(
        cascade.scratch_array, cascade.alphas[frame], cascade.table.sections
    )
    return 0


@kernel
def _follow_custom(cascade: Any) -> None:
    """Ease towards given biquads."""
    for index in range(cascade.settings.custom_stages):
        stage, wanted = (
            cascade.stages[index],
            doubles_at(address_of(cascade.settings.custom[index])),
        )
        stage.enabled, now = 1, doubles_at(address_of(stage.sections[NEXT]))
        for each in range(stages.COEFFICIENTS):
            gap = wanted[each] - now[each]
            if gap:
                stages.shift_coefficients(stage, layouts.LINEAR)
                arrived = not cascade.started or abs(gap) < 1e-12 * (1 + abs(wanted[each]))
                now[each] = wanted[each] if arrived else now[each] + _CUSTOM_PER_TICK * gap
