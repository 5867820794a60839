"""The LFO and the envelope follower, which move the slope.

Whenever the envelope has depth, the slope's first stage has some of it.
"""

import math
from typing import Any

from ...native.compiler import kernel
from ...native.layouts import ALPHA, ENVELOPE_DEPTH, TICKS_PER_SECOND
from ..memory import doubles_at

_ATTACK_PER_TICK = 1 / (0.010 * TICKS_PER_SECOND)
# The follower ripples with the waveform, which would be heard as distortion.
_SMOOTHING_PER_TICK = 1 / (0.010 * TICKS_PER_SECOND)
_ENVELOPE_FLOOR_DBFS = -50.0
_ENVELOPE_RANGE_DB = 40.0
_TINY = 1e-20


@kernel
def reset(modulation: Any) -> None:
    modulation.lfo_sine, modulation.lfo_cosine = 0.0, 1.0
    modulation.energy = modulation.power = modulation.envelope = 0.0
    modulation.energy_samples = 0


@kernel
def measure_input(modulation: Any, address: int, count: int) -> None:
    """Add input samples to the energy that the envelope follower reads at the next tick."""
    samples, energy = doubles_at(address), modulation.energy
    for index in range(count):
        energy += samples[index] * samples[index]
    modulation.energy = energy
    modulation.energy_samples += count


@kernel
def run_lfo(modulation: Any, radians_per_frame: float, values: Any, frames: int) -> None:
    """A sine for each frame, by rotation. Rounding moves its depth by under 1e-6 in a day."""
    sine, cosine = modulation.lfo_sine, modulation.lfo_cosine
    step_sine, step_cosine = math.sin(radians_per_frame), math.cos(radians_per_frame)
    for frame in range(frames):
        sine, cosine = (
            sine * step_cosine + cosine * step_sine,
            cosine * step_cosine - sine * step_sine,
        )
        values[frame] = sine
    modulation.lfo_sine, modulation.lfo_cosine = sine, cosine


@kernel
def follow_envelope(modulation: Any, release_per_tick: float) -> None:
    """One tick of the follower."""
    heard = modulation.energy / max(modulation.energy_samples, 1) + _TINY
    modulation.energy, modulation.energy_samples = 0.0, 0
    modulation.power += _ATTACK_PER_TICK * (heard - modulation.power)
    level_dbfs = 10 * math.log10(2 * modulation.power)
    level = min(max((level_dbfs - _ENVELOPE_FLOOR_DBFS) / _ENVELOPE_RANGE_DB, _TINY), 1.0)
    envelope = modulation.envelope
    rate = _SMOOTHING_PER_TICK if level > envelope else release_per_tick
    modulation.envelope = envelope + rate * (level - envelope)


@kernel
def stage_alpha(modulation: Any, control_vector: Any, stage: int) -> float:
    """The centre of the LFO's swing."""
    swing = control_vector[ENVELOPE_DEPTH + stage] * modulation.envelope
    return clip_alpha(control_vector[ALPHA + stage] + swing)


@kernel
def clip_alpha(alpha: float) -> float:
    return min(max(alpha, -1.0), 1.0)
