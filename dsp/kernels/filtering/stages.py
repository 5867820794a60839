"""One stage of the filter: its coefficients from tick to tick, its delays, and running it."""

import math
from typing import Any

from ...native.compiler import kernel, kernels_in
from ...native.layouts import B0, CASCADE, COLUMNS, DELAYS, LINEAR, MONIC, NEXT, PER_FRAME, SECTIONS
from .. import pole_zero_design
from ..memory import address_of, clear, doubles_at, viewer
from .vector_biquads import run_biquads

kernels_in(pole_zero_design, summing=[pole_zero_design.map_to_z])

cascade_at = viewer(CASCADE)

COEFFICIENTS = SECTIONS * COLUMNS
# Far below any signal, and far above the denormals, which are a hundred times slower.
_NEGLIGIBLE = 1e-60


@kernel
def shift_coefficients(stage: Any, form: int) -> None:
    """Make room for the next tick's coefficients, which the stage will move to in `form`."""
    if not stage.changing_form:
        ticks = doubles_at(address_of(stage.sections))
        for start in range(0, NEXT * COEFFICIENTS, COEFFICIENTS):
            # A stage at rest has had the same coefficients all along.
            later = start + COEFFICIENTS if stage.form >= LINEAR else NEXT * COEFFICIENTS
            for index in range(COEFFICIENTS):
                ticks[start + index] = ticks[later + index]
    stage.changing_form = form


@kernel
def enable(stage: Any) -> bool:
    """Tells whether it was off. Then it starts from silence, and needs flat coefficients."""
    was_off = not stage.enabled
    if was_off:
        stage.enabled, stage.running, stage.form = 1, 0, MONIC
    return was_off


@kernel
def design_array_stage(stage: Any, array: Any, alpha: float, form: int) -> None:
    """Move a stage of the slope, or a bend, to `alpha` on the poles of `array`."""
    sections = stage.sections[NEXT]
    if enable(stage):
        pole_zero_design.design_stage(array, 0.0, sections)
    shift_coefficients(stage, form)
    pole_zero_design.design_stage(array, alpha, sections)
    stage.alpha, stage.is_exact = alpha, 1


@kernel
def begin_span(stage: Any, resting_form: int, channels: int) -> None:
    """After a tick's design: settle how the stage runs until the next tick."""
    form = PER_FRAME if resting_form == PER_FRAME else stage.changing_form or resting_form
    if not stage.running:
        clear(address_of(stage.delays), _delay_count(channels))
    elif (form == MONIC) != (stage.form == MONIC):
        _rescale_delays(stage, form == MONIC, channels)
    stage.running = stage.enabled | stage.changing_form
    stage.form, stage.changing_form = form, 0


@kernel
def _rescale_delays(stage: Any, to_monic: bool, channels: int) -> None:
    """A monic section's input lacks the b0 of all the sections before it."""
    sections = stage.sections[NEXT - 1 if stage.changing_form else NEXT]  # those in play
    delays, scale = doubles_at(address_of(stage.delays)), 1.0
    for section in range(SECTIONS):
        for start in range(4 * section, _delay_count(channels), DELAYS):
            for index in range(start, start + 4):
                delays[index] *= scale
        scale = scale / sections[section, B0] if to_monic else scale * sections[section, B0]


@kernel
def run_stage(
    stage: Any,
    rows: int,
    source: int,
    target: int,
    frames: int,
    channels: int,
    done: int,
    span: int,
) -> None:
    """Filter interleaved doubles, from `done` frames into the `span` between two ticks.

    The PER_FRAME form reads each frame's numerators from the address `rows`.
    """
    sections, delays = address_of(stage.sections), address_of(stage.delays)
    for channel in range(0, channels, 2):
        count = 2 if channel + 1 < channels else 1
        run_biquads(
            stage.form, count, source, target, delays, sections, frames, channels, done, span, rows
        )
        source, target, delays = source + 16, target + 16, delays + 8 * DELAYS


@kernel
def flush_delays(stage: Any, channels: int) -> None:
    """End a decaying tail before it reaches the denormals, and recover from an overflow."""
    delays = doubles_at(address_of(stage.delays))
    for index in range(_delay_count(channels)):
        size = abs(delays[index])
        delays[index] = delays[index] if (size > _NEGLIGIBLE) & (size < math.inf) else 0.0


@kernel
def _delay_count(channels: int) -> int:
    return (channels + 1 >> 1) * DELAYS
