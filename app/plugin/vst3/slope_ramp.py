"""Following the slope's automation frame by frame.

What cannot be followed is left to the filter, which glides or cross-fades from that frame on, as
it does in the window: a step, and any change while the slope is bypassed or modulated.
"""

from typing import Any

from ....dsp.kernels.controls import write_slope
from ....dsp.kernels.filtering import smoothing
from ....dsp.kernels.memory import address_of
from ....dsp.native import layouts
from ....dsp.native.compiler import kernel
from ....dsp.units import DB_PER_OCTAVE_PER_ALPHA
from . import curve
from .automation import position_at
from .ranges import value_at

# In dB/octave a second. Anything faster is a step. The zeros of one stage may slide quickly,
# but a second stage holds the first one's bass, and would play it at the new slope's gain.
_FASTEST, _FASTEST_WHEN_STEEP = 1000.0, 50.0
_ONE_STAGE_DB_PER_OCTAVE = 1.001 * DB_PER_OCTAVE_PER_ALPHA
_GLIDE_TICKS = layouts.GLIDE_PASSES * layouts.GLIDE_TICKS


@kernel
def write_ramp(instance: Any, lane: Any, start: int, frames: int, block_frames: int) -> bool:
    """Tells whether the slope moves in these frames, slowly enough. Then it writes their slopes."""
    before, slopes = instance.playing[curve.SLOPE], instance.signal.ramp.slopes
    # Some hosts send only each block's first value. Followed exactly, that would be a staircase.
    is_staircase = lane.points == 1 and lane.to_frame == 0 and block_frames > 1
    if is_staircase or lane.from_position == lane.to_position:
        return False
    for frame in range(frames):
        slope = slopes[frame] = value_at(curve.SLOPE, position_at(lane, start + frame))
        is_steep = max(abs(slope), abs(before)) > _ONE_STAGE_DB_PER_OCTAVE
        speed = abs(slope - before) * instance.sample_rate_hz
        if speed > (_FASTEST_WHEN_STEEP if is_steep else _FASTEST):
            return False
        before = slope
    return True


@kernel
def slopes_for(instance: Any, before: float, is_ramp: bool, has_stepped: bool, frames: int) -> int:
    """The address of a slope for each of the next frames, or 0 if the controls are to set it.

    `before` is the parameter's value at the last frame, unless it `has_stepped` since.
    """
    ramp, state, now = instance.signal.ramp, instance.signal.filter, instance.playing[curve.SLOPE]
    is_catching_up = ramp.is_followed and ramp.lag_frames_left > 0 and now == before
    if has_stepped or not ((is_ramp or is_catching_up) and _may_follow(instance)):
        instance.controls_are_stale |= ramp.is_followed
        ramp.is_followed = 0
        return 0
    lag_frames = _GLIDE_TICKS * state.tick_frames
    if not ramp.is_followed:  # a glide may be under way, whose lag is now made up smoothly
        ramp.is_followed = 1
        ramp.lag_db_per_octave = _gliding_slope(state) - before if state.started else 0.0
        ramp.lag_frames_left = lag_frames if abs(ramp.lag_db_per_octave) > 1e-6 else 0
    for frame in range(frames):
        slope = ramp.slopes[frame] if is_ramp else now
        if ramp.lag_frames_left:
            ramp.lag_frames_left -= 1
            slope += ramp.lag_db_per_octave * smoothing.ramp(ramp.lag_frames_left / lag_frames)
        ramp.slopes[frame] = slope
    return address_of(ramp.slopes)


@kernel
def aim_at_last(instance: Any, frames: int) -> None:
    """The filter expects its controls to hold the last of the slopes that it is given."""
    write_slope(instance.signal.controls.target, instance.signal.ramp.slopes[frames - 1], 0.0, 0.0)


@kernel
def _may_follow(instance: Any) -> bool:
    values, state = instance.playing, instance.signal.filter
    vector = state.cascades[state.current].glide.control_vector
    is_modulated = (values[curve.LFO_DEPTH] != 0.0) | (values[curve.ENVELOPE_DEPTH] != 0.0)
    for index in range(layouts.LFO_DEPTH, layouts.CONTROL_VECTOR_SIZE):
        is_modulated |= vector[index] != 0.0
    # Both sides of a cross-fade would get the slopes, and the old one may be far from them.
    is_fading = (state.fade_frames_left != 0) & (instance.signal.ramp.is_followed == 0)
    return not (is_modulated | is_fading | (values[curve.BYPASS] != 0.0))


@kernel
def _gliding_slope(state: Any) -> float:
    """At the last frame. The control vector is already at the next tick."""
    cascade, alpha = state.cascades[state.current], 0.0
    for index in range(layouts.TILT_STAGES):
        alpha += cascade.glide.control_vector[layouts.ALPHA + index]
        if cascade.stages[index].form >= layouts.LINEAR:
            to_come = cascade.stages[index].alpha - cascade.last_alphas[index]
            alpha -= to_come * cascade.frames_to_tick / cascade.span_frames
    return alpha * DB_PER_OCTAVE_PER_ALPHA
