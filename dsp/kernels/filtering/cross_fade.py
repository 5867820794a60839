"""The running filter. It glides through a small change, and cross-fades through a jump.

A glide between distant curves would pass through filters that nobody asked for, and play the
old one's ringing at the new one's gain. So the old cascade A runs on unchanged, and its output
fades out. The new one B starts from rest, and its input fades in. Each has its own gain:

    y = (1 - w) A(x) + B(w x)
"""

from typing import Any

from ...native import layouts
from ...native.compiler import kernel
from ..memory import address_of, are_equal, copy, doubles_at
from . import modulation, smoothing
from .control_tick import start_cascade
from .jumps import is_jump
from .signal_path import run_cascade

_SETTINGS_WORDS, _MODULATION_WORDS = (
    layouts.SETTINGS.itemsize // 8,
    layouts.MODULATION.itemsize // 8,
)
_FADE_TICKS = layouts.GLIDE_PASSES * layouts.GLIDE_TICKS


@kernel
def run_filter(
    state: Any, controls: Any, source: int, target: int, slopes: int, frames: int, channels: int
) -> None:
    """Filter interleaved doubles. `slopes` is 0, or the address of each frame's dB/octave."""
    weights = address_of(controls.weights)
    while frames:
        _take_controls(state, controls, slopes != 0)
        new, count = state.cascades[state.current], frames
        if state.fade_frames_left:
            count = min(frames, state.fade_frames_left, layouts.FADE_SAMPLES // channels)
            old = state.cascades[1 - state.current]
            fading_in, fading_out = address_of(state.fading_in), address_of(state.fading_out)
            _fade_in(state, doubles_at(source), count, channels)
            run_cascade(old, weights, source, source, fading_out, slopes, count, channels)
            run_cascade(new, weights, source, fading_in, target, slopes, count, channels)
            _add_fading_out(state, doubles_at(target), count, channels)
            state.fade_frames_left -= count
        else:
            run_cascade(new, weights, source, source, target, slopes, count, channels)
        source, target = source + 8 * count * channels, target + 8 * count * channels
        slopes = slopes + 8 * count if slopes else 0
        frames -= count


@kernel
def _take_controls(state: Any, controls: Any, slopes_given: bool) -> None:
    """A jump during a cross-fade waits for its end, and is merged with all that follows it."""
    cascade, is_fading = state.cascades[state.current], state.fade_frames_left != 0
    starts = not state.started
    if starts:
        state.started, state.fade_frames_left = 1, 0
        modulation.reset(cascade.modulation)
    elif are_equal(address_of(cascade.settings), address_of(controls), _SETTINGS_WORDS):
        return
    elif is_jump(cascade, controls, is_fading or cascade.is_gliding != 0, slopes_given):
        if is_fading:
            return
        state.current, state.fade_frames_left = 1 - state.current, _FADE_TICKS * state.tick_frames
        old, cascade, starts = cascade, state.cascades[state.current], True
        copy(address_of(old.modulation), address_of(cascade.modulation), _MODULATION_WORDS)
    parts, words = address_of(controls.parts), controls.parts.size
    cascade.parts_move |= not are_equal(parts, address_of(cascade.settings.parts), words)
    copy(address_of(controls), address_of(cascade.settings), _SETTINGS_WORDS)
    if starts:
        start_cascade(address_of(cascade), address_of(state), address_of(controls.weights))


@kernel
def _fade_in(state: Any, source: Any, frames: int, channels: int) -> None:
    faded = state.fading_in
    for frame in range(frames):
        share = _share_of_new(state, frame)
        for index in range(frame * channels, (frame + 1) * channels):
            faded[index] = share * source[index]


@kernel
def _add_fading_out(state: Any, target: Any, frames: int, channels: int) -> None:
    old = state.fading_out
    for frame in range(frames):
        share = 1 - _share_of_new(state, frame)
        for index in range(frame * channels, (frame + 1) * channels):
            target[index] += share * old[index]


@kernel
def _share_of_new(state: Any, frame: int) -> float:
    frames_left = state.fade_frames_left - frame - 1
    return smoothing.ramp(1 - frames_left * (1 / (_FADE_TICKS * state.tick_frames)))
