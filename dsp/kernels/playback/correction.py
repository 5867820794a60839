"""An output's correction: for each channel a delay, a polarity and a filter with its gain.

Its switch cross-fades as a jump between curves does, with C the correction and g a plain gain:

    y = (1 - w) g x + C(w x)
"""

import math
from typing import Any

from ...native.callback_layouts import CORRECTION_CHANNEL
from ...native.compiler import kernel
from ...native.layouts import SETTINGS
from ..filtering.cross_fade import run_filter
from ..filtering.smoothing import ramp
from ..memory import address_of, clear, doubles_at, viewer

_channel_at = viewer(CORRECTION_CHANNEL)
_CHANNEL_BYTES, _SETTINGS_WORDS = CORRECTION_CHANNEL.itemsize, SETTINGS.itemsize // 8

_FADE_SECONDS = 0.08
# Once its input has faded out, the narrowest bell at 20 Hz still rings for about this long.
_TAIL_SECONDS = 5.0
# Removing or replacing a correction gives back its headroom, which must not come as a jump.
_RISE_NEPERS_PER_SECOND, _FALL_NEPERS_PER_SECOND = 0.7, 25.0
_SMOOTHING_SECONDS = 0.008  # well within the cross-fade to a louder correction


@kernel
def restart_correction(stage: Any, wanted: Any) -> None:
    """In silence: forget the past, and begin at what is wanted."""
    stage.mix, stage.dry_gain, stage.tail_frames_left = wanted.is_on, wanted.dry_gain, 0
    stage.wet_gains[0] = stage.wet_gains[1] = 1.0


@kernel
def run_correction(
    stage: Any, wanted: Any, work: Any, frames: int, channels: int, rate_hz: float
) -> None:
    """On interleaved doubles, in place."""
    starts = wanted.is_on and not stage.tail_frames_left
    if wanted.is_on or stage.mix > 0.0:
        stage.tail_frames_left = int(_TAIL_SECONDS * rate_hz)
    elif not stage.tail_frames_left and stage.dry_gain == 1.0 and wanted.dry_gain == 1.0:
        return
    _design_shares(stage, wanted, frames, rate_hz)
    wet, dry, samples = stage.wet_shares, stage.dry_shares, stage.samples
    for index in range(channels):
        for frame in range(frames):
            samples[frame] = wet[frame] * work[frame * channels + index]
        if stage.tail_frames_left:
            channel = _channel_at(address_of(stage) + stage.channels + index * _CHANNEL_BYTES)
            _run_channel(channel, wanted.channels[index], address_of(samples), frames, starts)
        for frame in range(frames):
            place = frame * channels + index
            work[place] = dry[frame] * work[place] + samples[frame]
    stage.tail_frames_left = max(stage.tail_frames_left - frames, 0)


@kernel
def _design_shares(stage: Any, wanted: Any, frames: int, rate_hz: float) -> None:
    mix, gain = stage.mix, stage.dry_gain
    smoothing, wet_gains = 1 / (_SMOOTHING_SECONDS * rate_hz), stage.wet_gains
    step = (1 if wanted.is_on else -1) / (_FADE_SECONDS * rate_hz)
    rise = math.exp(_RISE_NEPERS_PER_SECOND / rate_hz)
    fall = math.exp(-_FALL_NEPERS_PER_SECOND / rate_hz)
    for frame in range(frames):
        mix = min(max(mix + step, 0.0), 1.0)
        gain = min(max(wanted.dry_gain, gain * fall), gain * rise)
        if wanted.is_on:
            wet_gains[0] += smoothing * (min(gain / wanted.dry_gain, 1.0) - wet_gains[0])
        wet_gains[1] += smoothing * (wet_gains[0] - wet_gains[1])
        share = ramp(mix)
        stage.wet_shares[frame] = share * wet_gains[1]
        stage.dry_shares[frame] = (1 - share) * gain
    stage.mix, stage.dry_gain = mix, gain


@kernel
def _run_channel(channel: Any, wanted: Any, samples: int, frames: int, starts: bool) -> None:
    if starts:
        clear(address_of(channel) + channel.delay_line, channel.capacity)
        channel.filter.started, channel.tap, channel.tap_fade = 0, wanted.tap, 1.0
    _delay(channel, wanted.tap, doubles_at(samples), frames)
    settings, controls = address_of(wanted.settings), address_of(channel.controls)
    for word in range(_SETTINGS_WORDS):
        doubles_at(controls)[word] = doubles_at(settings)[word]
    run_filter(channel.filter, channel.controls, samples, samples, 0, frames, 1)


@kernel
def _delay(channel: Any, wanted: Any, samples: Any, frames: int) -> None:
    """Another delay or polarity is cross-faded to. One that comes meanwhile waits."""
    differs = wanted.frames != channel.tap.frames or wanted.sign != channel.tap.sign
    if differs and channel.tap_fade == 1.0:
        channel.old_tap = channel.tap
        channel.tap, channel.tap_fade = wanted, 0.0
    line, mask = doubles_at(address_of(channel) + channel.delay_line), channel.capacity - 1
    now, delay, sign = channel.cursor, channel.tap.frames, channel.tap.sign
    for frame in range(frames):
        line[(now + frame) & mask] = samples[frame]
        samples[frame] = sign * line[(now + frame - delay) & mask]
    if channel.tap_fade < 1.0:
        old, step = channel.old_tap, 1 / (_FADE_SECONDS * channel.filter.sample_rate_hz)
        for frame in range(frames):
            channel.tap_fade = min(channel.tap_fade + step, 1.0)
            before = old.sign * line[(now + frame - old.frames) & mask]
            samples[frame] = before + ramp(channel.tap_fade) * (samples[frame] - before)
    channel.cursor = now + frames
