"""The slope's numerators, tabulated over alpha. Its poles do not depend on alpha.

One table serves all of the slope's stages, for as long as the band and the pivot stand still.
"""

import math
from typing import Any

from numba import types

from ...native import layouts
from ...native.compiler import entry, kernel
from ...native.layouts import A1, A2, B0, B1, B2, ROW_COLUMNS, ROW_SIZE, SECTIONS, TABLE_INTERVALS
from .. import pole_zero_design
from ..memory import address_of, doubles_at, native, on_cache_line
from .biquad_forms import LANES, VECTOR, SimdIrBuilder
from .stages import cascade_at

_ROW_BYTES = 8 * ROW_SIZE


@kernel
def forget(table: Any) -> None:
    for row in range(TABLE_INTERVALS + 1):
        table.is_designed[row] = 0


@kernel
def rows_address(cascade: Any) -> int:
    """Where `look_up_rows` writes the first frame's row."""
    return on_cache_line(address_of(cascade.rows)) + layouts.SPARE_ROWS * _ROW_BYTES


@entry
def look_up_rows(address: int, frames: int) -> int:
    """Interpolate a row for each of the cascade's `alphas`, which this uses up."""
    _look_up(cascade_at(address), frames)
    return 0


@kernel
def _look_up(cascade: Any, frames: int) -> None:
    table, places, rows = (
        cascade.table,
        doubles_at(address_of(cascade.alphas)),
        rows_address(cascade),
    )
    for frame in range(frames):  # the inverse of `_alpha_of`
        step = math.copysign(1 - math.sqrt(1 - abs(places[frame])), places[frame])
        places[frame] = (step + 1) * (TABLE_INTERVALS / 2)
    for frame in range(frames):
        place = places[frame]
        row = min(max(int(place), 0), TABLE_INTERVALS - 1)
        if not table.is_designed[row] & table.is_designed[row + 1]:
            _design_rows(cascade, row)
        _mix_rows(_row_address(table, row), place - row, rows + frame * _ROW_BYTES)


@native
def _mix_rows(_typing: Any, _first: Any, _fraction: Any, _target: Any) -> Any:
    """Write the row that lies a fraction of the way from the one at `_first` to the next.

    It is spelt out in vectors, since numba's loop would first check for overlap at each frame.
    """

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        first, fraction, target = arguments
        build = SimdIrBuilder(builder.block)
        first, target = (
            build.inttoptr(each, VECTOR.element.as_pointer()) for each in (first, target)
        )
        fraction = build.broadcast(fraction)
        for start in range(0, ROW_SIZE, LANES):
            index, next_index = (
                context.get_constant(types.int64, start + k) for k in (0, ROW_SIZE)
            )
            before, after = (build.load_doubles(first, each, LANES) for each in (index, next_index))
            mixed = build.multiply_add(fraction, build.fsub(after, before), before)
            build.store_doubles(mixed, target, index)
        builder.position_at_end(builder.block)
        return context.get_dummy_value()

    return types.none(types.int64, types.float64, types.int64), generate


@kernel
def _row_address(table: Any, row: int) -> int:
    return on_cache_line(address_of(table.rows)) + row * _ROW_BYTES


@kernel
def _alpha_of(row: int) -> float:
    """Rows crowd towards ±1, where an exact edge's end zero moves as a square root."""
    step = row * (2 / TABLE_INTERVALS) - 1
    return step * (2 - abs(step))


@kernel
def _design_rows(cascade: Any, first: int) -> None:
    """This one and the next."""
    table, sections = cascade.table, cascade.table.sections
    for row in range(first, first + 2):
        if not table.is_designed[row]:
            table.is_designed[row], values = 1, doubles_at(_row_address(table, row))
            pole_zero_design.design_stage(cascade.array, _alpha_of(row), sections)
            for k in range(SECTIONS):
                b0, start = sections[k, B0], k * ROW_COLUMNS
                values[start] = b0
                values[start + 1] = sections[k, B1] - b0 * sections[k, A1]
                values[start + 2] = sections[k, B2] - b0 * sections[k, A2]


@kernel
def slide_zeros(cascade: Any, alpha: float, sections: Any) -> None:
    """Move `sections`, which have the slope's poles, to `alpha`."""
    cascade.alphas[0] = alpha
    _look_up(cascade, 1)
    row = doubles_at(rows_address(cascade))
    for k in range(SECTIONS):
        b0, start = row[k * ROW_COLUMNS], k * ROW_COLUMNS
        sections[k, B0] = b0
        sections[k, B1] = row[start + 1] + b0 * sections[k, A1]
        sections[k, B2] = row[start + 2] + b0 * sections[k, A2]
