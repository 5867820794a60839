"""A cascade's bends and equaliser sections: gliding them, and designing those that move."""

import math
from typing import Any

from ...native import layouts
from ...native.compiler import kernel
from ...native.layouts import (
    AMOUNT,
    BAND,
    DAMPING,
    DRY,
    LOG_FREQUENCY,
    LOG_Q,
    LOW,
    NEXT,
    PART_SIZE,
    SECTIONS,
    TANGENT,
)
from ...units import MAX_BENDS
from .. import cookbook, pole_zero_design
from ..memory import address_of, doubles_at
from . import smoothing, stages

# The most that a section's amount rises, or its log Q moves, while its ringing falls by a neper.
_MAX_MOVE_PER_NEPER = 0.15
_GLIDE_LAG_TICKS = layouts.GLIDE_PASSES * layouts.GLIDE_TICKS / 2


@kernel
def design_parts(cascade: Any) -> None:
    """Move each part on by one tick."""
    cascade.parts_move = _design_bends(cascade) | _design_equaliser(cascade)


@kernel
def _design_bends(cascade: Any) -> bool:
    """Tells whether any has moved. They share the slope's upper end, and so move with that too."""
    glide, vector, any_moved = cascade.glide, cascade.glide.control_vector, False
    for part in range(cascade.settings.bend_count):
        entry, stage = _first_entry(part), cascade.stages[layouts.FIRST_BEND_STAGE + part]
        for column in range(PART_SIZE):
            smoothing.set_target(glide, entry + column, cascade.settings.parts[part, column])
        moved = smoothing.advance(glide, entry, entry + PART_SIZE)
        in_use = (vector[entry + AMOUNT] != 0.0) | (glide.ticks_left[entry + AMOUNT] != 0)
        if (in_use or stage.enabled) and (moved or cascade.geometry_moves):
            array, corner = cascade.scratch_array, vector[entry + LOG_FREQUENCY]
            last, pivot = vector[layouts.LOG_LAST_POLE], vector[layouts.LOG_PIVOT]
            pole_zero_design.place_bend_poles(array, corner, last, pivot, vector[layouts.EXACTNESS])
            stages.design_array_stage(stage, array, vector[entry + AMOUNT], layouts.CUBIC)
            stage.enabled = in_use
        any_moved |= moved
    return any_moved


@kernel
def _design_equaliser(cascade: Any) -> bool:
    """Tells whether any section has moved."""
    glide, settings, any_moved = cascade.glide, cascade.settings, False
    for index in range(settings.section_count):
        entry, goal = _first_entry(MAX_BENDS + index), settings.parts[MAX_BENDS + index]
        now = doubles_at(address_of(glide.control_vector) + 8 * entry)
        stage = cascade.stages[layouts.FIRST_EQUALISER_STAGE + index // SECTIONS]
        section = stage.sections[NEXT, index % SECTIONS]
        # A resonance that changed faster than it rings out would beat with a tone beside it.
        nepers_per_tick = cascade.tick_frames * section[TANGENT] * section[DAMPING]
        lead = _MAX_MOVE_PER_NEPER * nepers_per_tick * _GLIDE_LAG_TICKS
        distance = max(goal[AMOUNT] - now[AMOUNT], abs(goal[LOG_Q] - now[LOG_Q]))
        held_back = 1 - lead / distance if distance > lead else 0.0
        for column in range(PART_SIZE):
            short = 0.0 if column == LOG_FREQUENCY else held_back * (goal[column] - now[column])
            smoothing.set_target(glide, entry + column, goal[column] - short)
        moved = smoothing.advance(glide, entry, entry + PART_SIZE)
        if moved or not cascade.started:
            stages.shift_coefficients(stage, layouts.CUBIC_STATE_VARIABLE)
            _design_section(section, settings.kinds[index], now)
            stage.enabled = _is_audible(stage.sections[NEXT])
        any_moved |= moved
    return any_moved


@kernel
def _first_entry(part: int) -> int:
    """In the control vector."""
    return layouts.CONTROL_VECTOR_SIZE + part * PART_SIZE


@kernel
def _design_section(section: Any, kind: int, part: Any) -> None:
    tangent, q = math.exp(part[LOG_FREQUENCY]), math.exp(part[LOG_Q])
    tangent, damping, dry, band, low = cookbook.state_variable(
        kind, tangent, part[AMOUNT] * layouts.DB_PER_AMOUNT, q
    )
    section[TANGENT], section[DAMPING], section[DRY] = tangent, damping, dry
    section[BAND], section[LOW] = band / damping, low / damping  # see `biquad_forms`


@kernel
def _is_audible(sections: Any) -> bool:
    audible = False
    for k in range(SECTIONS):
        audible |= (
            (sections[k, DRY] != 1.0) | (sections[k, BAND] != 0.0) | (sections[k, LOW] != 0.0)
        )
    return audible


@kernel
def resting_form(settings: Any, stage: int) -> int:
    """Of a stage of the equaliser. One that holds only bells takes fewer sums."""
    first = (stage - layouts.FIRST_EQUALISER_STAGE) * SECTIONS
    for index in range(first, min(first + SECTIONS, settings.section_count)):
        if settings.kinds[index] != cookbook.BELL:
            return layouts.STATE_VARIABLE
    return layouts.BELLS
