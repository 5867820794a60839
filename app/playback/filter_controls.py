"""Writing playback parameters into the controls of the noise filter and the tilt filter."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...dsp import units
from ...dsp.control_vector import control_vector_of, noise_control_vector, write_parts
from ...dsp.curve import Curve
from ...dsp.kernels.controls import write_gain, write_modulation_times, write_slope
from ...dsp.native import layouts
from .parameters import PlaybackParameters
from .subsonic import subsonic_corner_hz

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
    write_gain(target, playback.gain_db, playback.auto_gain)
    controls.target[:] = target
    controls.apply_to = layouts.BOTH
    if playback.source != "noise":
        controls.apply_to = units.APPLY_TO.index(playback.apply_to)
        _write_modulation(controls, curve, playback, sample_rate_hz)


def write_noise(controls: Any, playback: PlaybackParameters, sample_rate_hz: float) -> None:
    curve = playback.noise.at_rate(sample_rate_hz, squeeze=True)
    controls.target[:] = noise_control_vector(curve, sample_rate_hz, playback.level_dbfs)
    write_parts(controls, curve, sample_rate_hz)
    corner_hz = subsonic_corner_hz(curve, playback, is_noise=True)
    controls.subsonic_tangent = math.tan(math.pi * corner_hz / sample_rate_hz)
    controls.apply_to = units.APPLY_TO.index(playback.apply_to)
    _write_modulation(controls, curve, playback, sample_rate_hz)
    controls.custom_stages = 0
    if playback.noise_sos is not None:
        sections = controls.custom.reshape(-1, 5)
        sections[:] = np.arange(5) == layouts.B0
        sections[: len(playback.noise_sos)] = _level_sections(playback.noise_sos)
        controls.custom_stages = max(1, math.ceil(len(playback.noise_sos) / layouts.SECTIONS))


def _write_modulation(
    controls: Any, curve: Curve, playback: PlaybackParameters, sample_rate_hz: float
) -> None:
    depths = playback.lfo_depth_db_per_octave, playback.envelope_depth_db_per_octave
    write_slope(controls.target, curve.slope_db_per_octave, *depths)
    times = playback.lfo_rate_hz, playback.envelope_release_seconds
    write_modulation_times(controls, *times, sample_rate_hz)


def _level_sections(sos: NDArray[np.float64]) -> NDArray[np.float64]:
    """Each biquad at 0 dB in the mid-range, so that easing between two sets keeps its level."""
    if len(sos) > _MAX_CUSTOM_BIQUADS:
        raise ValueError(f"noise_sos may hold {_MAX_CUSTOM_BIQUADS} biquads, not {len(sos)}")
    delays = np.exp(-0.1j * np.arange(3))
    gains = np.abs((sos[:, :3] @ delays) / (sos[:, 3:] @ delays))
    return np.hstack([sos[:, :3] / gains[:, None], sos[:, 4:]]) / sos[:, 3:4]
