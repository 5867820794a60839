"""Telling a jump, which cross-fades, from a change that can glide."""

import math
from typing import Any

from ...native import layouts
from ...native.compiler import kernel
from ...native.layouts import ALPHA, AMOUNT, LOG_FREQUENCY, LOG_Q, NEXT, SECTIONS, TILT_STAGES
from ...units import MAX_BENDS
from .. import cookbook

_OCTAVE = math.log(2)
# By how many nepers a glide may outrun the cascade's ringing: 3 dB.
_MAX_OVERSHOOT = 0.35
# A change that follows close on another is a step of a drag, which a cross-fade would hold up.
_DRAG_TOLERANCE = 4
# At its fastest, a glide would cover its whole way in this time.
_GLIDE_TICKS = layouts.GLIDE_PASSES * layouts.GLIDE_TICKS / 2.25
# The gain that makes up for more than this would bring out a glide's faint sidebands.
_LEAST_NOISE_PASSED = 10 ** (-40 / 10)
_CUT_DELAY_RADIANS = 3.9  # the group delay of a cut, times its corner


@kernel
def is_jump(cascade: Any, wanted: Any, is_changing: bool, slopes_given: bool) -> bool:
    """Whether the way to the `wanted` settings is too far to glide.

    It is if the structure differs, a frequency moves by over an octave, a resonance moves by more
    than its width, a glide would overshoot, or the filters leave almost nothing of the noise.
    """
    playing = cascade.settings
    if _is_another_structure(playing, wanted) or cascade.power.of_equaliser < _LEAST_NOISE_PASSED:
        return True
    old, new = playing.target, wanted.target
    # All in nepers: how far any frequency moves, and how much the gain may change anywhere.
    shift = alpha_change = steepness = 0.0
    for index in range(layouts.GEOMETRY_SIZE):
        shift = max(shift, abs(new[index] - old[index]))
    for index in range(ALPHA, ALPHA + TILT_STAGES):
        alpha = old[index] if slopes_given else new[index]
        alpha_change += alpha - old[index]
        steepness += max(abs(old[index]), abs(alpha))
    first, pivot = new[layouts.LOG_FIRST_POLE], new[layouts.LOG_PIVOT]
    reach = max(pivot - first, new[layouts.LOG_LAST_POLE] - pivot)
    change = shift * (steepness + 1) + abs(alpha_change) * reach
    # The first stage's state lies before its zeros, which may therefore slide at any speed.
    ringing_frames = max(steepness - 1, 0.0) / math.exp(first)
    if new[layouts.CUT]:
        ringing_frames += _CUT_DELAY_RADIANS / math.exp(new[layouts.LOG_CUT_LOW])

    for part in range(wanted.bend_count):
        before, after = playing.parts[part], wanted.parts[part]
        moved = abs(after[LOG_FREQUENCY] - before[LOG_FREQUENCY])
        size = max(abs(before[AMOUNT]), abs(after[AMOUNT]))
        change += size * max(moved, shift) + abs(after[AMOUNT] - before[AMOUNT]) * reach
        ringing_frames += size / math.exp(after[LOG_FREQUENCY])
        shift = max(shift, moved)

    for index in range(wanted.section_count):
        before, after = playing.parts[MAX_BENDS + index], wanted.parts[MAX_BENDS + index]
        moved = abs(after[LOG_FREQUENCY] - before[LOG_FREQUENCY])
        widened = abs(after[LOG_Q] - before[LOG_Q])
        raised = abs(after[AMOUNT] - before[AMOUNT])
        stage = cascade.stages[layouts.FIRST_EQUALISER_STAGE + index // SECTIONS]
        section = stage.sections[NEXT, index % SECTIONS]
        tangent, damping = section[layouts.TANGENT], section[layouts.DAMPING]
        # A resonance that moved by more than its width would sound what lies between.
        if not is_changing and moved / damping + raised * (moved + widened) > 0.5:
            return True
        change += 2 * raised + moved + widened
        ringing_frames += cookbook.time_constant_frames(tangent, damping)
        shift = max(shift, moved)

    overshoot = change * min(ringing_frames / (_GLIDE_TICKS * cascade.tick_frames), 1.0)
    return shift > _OCTAVE or overshoot > _MAX_OVERSHOOT * (_DRAG_TOLERANCE if is_changing else 1)


@kernel
def _is_another_structure(playing: Any, wanted: Any) -> bool:
    """Whether there is no way between the two at all."""
    differs = (
        (playing.apply_to != wanted.apply_to)
        | (playing.bend_count != wanted.bend_count)
        | (playing.section_count != wanted.section_count)
        | (playing.subsonic_tangent != wanted.subsonic_tangent)
        | (playing.custom_stages != wanted.custom_stages)
        | (playing.target[layouts.EXACTNESS] != wanted.target[layouts.EXACTNESS])
        | (playing.target[layouts.CUT] != wanted.target[layouts.CUT])
    )
    for index in range(wanted.section_count):
        differs |= playing.kinds[index] != wanted.kinds[index]
    # Given biquads can ease their zeros; a state kept across other poles would burst.
    for stage in range(wanted.custom_stages):
        for section in range(SECTIONS):
            for column in range(layouts.A1, layouts.A2 + 1):
                differs |= (
                    playing.custom[stage, section, column] != wanted.custom[stage, section, column]
                )
    return differs
