"""From the values that play to the filter's controls, through the set-up that the window uses."""

from typing import Any

import numpy as np

from ....dsp import units
from ....dsp.kernels import controls as set_up
from ....dsp.kernels import cookbook, curve_rules
from ....dsp.kernels.memory import address_of, clear
from ....dsp.native.compiler import kernel, kernels_in
from ..parameters import index_of, open_band
from .ranges import range_of

kernels_in(cookbook)
kernels_in(curve_rules)
kernels_in(set_up)
kernel(open_band)

SLOPE, _LOW, _HIGH, _PIVOT = map(index_of, ("slope_db_per_octave", "low_hz", "high_hz", "pivot_hz"))
_EDGES, _GAIN, AUTO_GAIN = map(index_of, ("edges", "gain_db", "auto_gain"))
_APPLY_TO, BYPASS, _LFO_RATE = map(index_of, ("apply_to", "bypass", "lfo_rate_hz"))
LFO_DEPTH, ENVELOPE_DEPTH, _RELEASE = map(
    index_of, ("lfo_depth_db_per_octave", "envelope_depth_db_per_octave", "envelope_release_ms")
)
# Each row begins with its switch. Its other values follow in the order of its table's columns.
_HIGH_PASS, _LOW_PASS, _FILTERS, _BENDS = (
    index_of(f"{name}.1.on") for name in ("high_pass", "low_pass", "filters", "bends")
)
_FILTER_SIZE, _BEND_SIZE = index_of("filters.2.on") - _FILTERS, index_of("bends.2.on") - _BENDS
_FILTER_KINDS = np.array([cookbook.BELL, cookbook.LOW_SHELF, cookbook.HIGH_SHELF])


@kernel
def write_controls(controls: Any, values: Any, rate_hz: float) -> None:
    """Bypass is a flat curve, which passes sound bit for bit and is faded to like any other."""
    is_heard = not values[BYPASS]
    edges = int(values[_EDGES]) if is_heard else curve_rules.SHELF
    heard = 1.0 if is_heard else 0.0
    low_hz, high_hz = open_band(values[_LOW], values[_HIGH])
    low_hz, high_hz, pivot_hz = curve_rules.band_at_rate(low_hz, high_hz, values[_PIVOT], rate_hz)
    target, lfo, envelope = controls.target, values[LFO_DEPTH], values[ENVELOPE_DEPTH]
    set_up.write_band(target, low_hz, high_hz, pivot_hz, edges, rate_hz)
    set_up.write_slope(target, heard * values[SLOPE], heard * lfo, heard * envelope)
    set_up.write_gain(target, heard * values[_GAIN], is_heard and values[AUTO_GAIN] != 0.0)
    set_up.write_modulation_times(controls, values[_LFO_RATE], values[_RELEASE] / 1000, rate_hz)
    controls.apply_to = int(values[_APPLY_TO])
    controls.bend_count = controls.section_count = 0
    clear(address_of(controls.parts), controls.parts.size)
    if is_heard:
        _add_bends(controls, values, edges, rate_hz)
        _add_filters(controls, values, rate_hz)
        _add_pass(controls, values, _HIGH_PASS, cookbook.HIGH_PASS, rate_hz)
        _add_pass(controls, values, _LOW_PASS, cookbook.LOW_PASS, rate_hz)


@kernel
def _is_in_use(values: Any, row: int, size: int) -> bool:
    """A row that is all at its defaults is left out, and costs nothing."""
    is_set = False
    for index in range(row, row + size):
        is_set |= values[index] != range_of(index).default
    return is_set and values[row] != 0.0


@kernel
def _add_bends(controls: Any, values: Any, edges: int, rate_hz: float) -> None:
    for row in range(_BENDS, _BENDS + units.MAX_BENDS * _BEND_SIZE, _BEND_SIZE):
        if _is_in_use(values, row, _BEND_SIZE):
            hz, change = curve_rules.bend_at_rate(values[row + 1], edges, rate_hz), values[row + 2]
            set_up.write_bend(controls.parts[controls.bend_count], hz, change, rate_hz)
            controls.bend_count += 1


@kernel
def _add_filters(controls: Any, values: Any, rate_hz: float) -> None:
    for row in range(_FILTERS, _FILTERS + units.MAX_BELLS * _FILTER_SIZE, _FILTER_SIZE):
        if _is_in_use(values, row, _FILTER_SIZE):
            kind, gain_db, q = _FILTER_KINDS[int(values[row + 1])], values[row + 3], values[row + 4]
            hz = curve_rules.section_at_rate(kind, values[row + 2], rate_hz)
            _add_section(controls, kind, hz, gain_db, q, rate_hz)


@kernel
def _add_pass(controls: Any, values: Any, row: int, kind: int, rate_hz: float) -> None:
    if values[row]:
        hz = curve_rules.section_at_rate(kind, values[row + 1], rate_hz)
        order = int(values[row + 2]) // units.PASS_DB_PER_OCTAVE[0]
        for index in range((order + 1) // 2):
            section_kind, q = curve_rules.pass_section(kind, order, index)
            _add_section(controls, section_kind, hz, 0.0, q, rate_hz)


@kernel
def _add_section(
    controls: Any, kind: int, hz: float, gain_db: float, q: float, rate_hz: float
) -> None:
    """Unless the rate has left it out."""
    if hz:
        index = controls.section_count
        set_up.write_section(controls.parts[units.MAX_BENDS + index], hz, gain_db, q, rate_hz)
        controls.kinds[index], controls.section_count = kind, index + 1
