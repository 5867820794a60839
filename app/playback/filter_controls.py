"""Writing playback parameters into the controls of the noise filter and the tilt filter."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...dsp import units
from ...dsp.control_vector import control_vector_of, noise_control_vector, write_alpha, write_parts
from ...dsp.native import layouts
from ...dsp.native.filters import tick_frames
from .parameters import PlaybackParameters
from .subsonic import subsonic_corner_hz

_NEPERS_PER_DB = math.log(10) / 20
_MAX_CUSTOM_BIQUADS = layouts.TILT_STAGES * layouts.SECTIONS


def write_tilt(
    controls: Any, playback: PlaybackParameters, sample_rate_hz: float, *, live: bool = False
) -> None:
    """Only `live` sound gets a subsonic filter; a rendered file has the curve as designed."""
    curve = playback.tilt.at_rate(sample_rate_hz, squeeze=True)
    write_parts(controls, curve, sample_rate_hz)
    corner_hz = subsonic_corner_hz(curve, playback) if live else 0.0
    controls.subsonic_tangent = math.tan(math.pi * corner_hz / sample_rate_hz)
    target = control_vector_of(curve, sample_rate_hz)
    target[layouts.LOG_GAIN] = playback.gain_db * _NEPERS_PER_DB
    target[layouts.NORMALISE] = playback.auto_gain
    controls.target[:] = target
    controls.apply_to = layouts.BOTH
    if playback.source != "noise":
        controls.apply_to = units.APPLY_TO.index(playback.apply_to)
        _write_modulation(controls, playback.tilt.alpha, playback, sample_rate_hz)


def write_noise(controls: Any, playback: PlaybackParameters, sample_rate_hz: float) -> None:
    curve = playback.noise.at_rate(sample_rate_hz, squeeze=True)
    controls.target[:] = noise_control_vector(curve, sample_rate_hz, playback.level_dbfs)
    write_parts(controls, curve, sample_rate_hz)
    corner_hz = subsonic_corner_hz(curve, playback, is_noise=True)
    controls.subsonic_tangent = math.tan(math.pi * corner_hz / sample_rate_hz)
    controls.apply_to = units.APPLY_TO.index(playback.apply_to)
    _write_modulation(controls, curve.alpha, playback, sample_rate_hz)
    controls.custom_stages = 0
    if playback.noise_sos is not None:
        sections = controls.custom.reshape(-1, 5)
        sections[:] = np.arange(5) == layouts.B0
        sections[: len(playback.noise_sos)] = _level_sections(playback.noise_sos)
        controls.custom_stages = max(1, math.ceil(len(playback.noise_sos) / layouts.SECTIONS))


def _write_modulation(
    controls: Any, alpha: float, playback: PlaybackParameters, sample_rate_hz: float
) -> None:
    tick_seconds = tick_frames(sample_rate_hz) / sample_rate_hz
    per_alpha = units.DB_PER_OCTAVE_PER_ALPHA
    depths = playback.lfo_depth_db_per_octave, playback.envelope_depth_db_per_octave
    write_alpha(controls.target, alpha, *(depth / per_alpha for depth in depths))
    controls.lfo_radians_per_frame = 2 * math.pi * playback.lfo_rate_hz / sample_rate_hz
    controls.release_per_tick = -math.expm1(-tick_seconds / playback.envelope_release_seconds)


def _level_sections(sos: NDArray[np.float64]) -> NDArray[np.float64]:
    """Each biquad at 0 dB in the mid-range, so that easing between two sets keeps its level."""
    if len(sos) > _MAX_CUSTOM_BIQUADS:
        raise ValueError(f"noise_sos may hold {_MAX_CUSTOM_BIQUADS} biquads, not {len(sos)}")
    delays = np.exp(-0.1j * np.arange(3))
    gains = np.abs((sos[:, :3] @ delays) / (sos[:, 3:] @ delays))
    return np.hstack([sos[:, :3] / gains[:, None], sos[:, 4:]]) / sos[:, 3:4]
