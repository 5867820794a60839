"""How much louder a cascade makes its input, worked out from the coefficients that play.

This holds noise at its level and drives auto gain, and it is as quick as a glide.
"""

import math
from typing import Any

import numpy as np

from ...native import layouts
from ...native.compiler import kernel, summing_kernel
from ...native.layouts import (
    CELL_POINTS,
    CUT_STAGE,
    FIRST_EQUALISER_STAGE,
    GRID_BLOCK,
    GRID_CELLS,
    GRID_SIZE,
    GRID_STEP,
    GRID_TANGENTS,
    LFO_NODES,
    LIMITS_STAGE,
    STAGES,
)
from .. import pole_zero_design
from ..memory import address_of, doubles_at, on_cache_line
from . import modulation

_WEIGHTS_PER_TICK = 1 / (0.05 * layouts.TICKS_PER_SECOND)
_LEAST_POWER_GAIN = 10 ** (-30 / 10)  # auto gain boosts by at most 30 dB
# Where passes leave less than this, making up for it would bring up their rounding errors.
_LEAST_EQUALISER_GAIN = 10 ** (-200 / 10)
# Where the sum begins: far below the lowest band of noise, and below the first bin of a
# loudness spectrum.
_LOWEST_NOISE_HZ, _LOWEST_LOUDNESS_HZ = 0.05, 4.0

_SINE2 = GRID_TANGENTS**2 / (1 + GRID_TANGENTS**2)  # sin²(ω/2)
_CELL_SINE2 = _SINE2[::CELL_POINTS].copy()
_WHITE_WEIGHTS = 2 / np.pi * GRID_STEP * _SINE2 / GRID_TANGENTS  # for unit variance
_LOG_FIRST_TANGENT = math.log(GRID_TANGENTS[0])

# Chebyshev's points, with 0 in the middle, and from values there to a polynomial's coefficients.
_CENTRE = LFO_NODES // 2
_LFO_VALUES = np.sin(np.pi / 2 * np.arange(-_CENTRE, _CENTRE + 1) / _CENTRE)
_LFO_FIT = np.ascontiguousarray(np.linalg.inv(np.vander(_LFO_VALUES, increasing=True)))


@kernel
def reset(cascade: Any, sample_rate_hz: float, weights: int) -> None:
    grid = cascade.power
    lowest_hz = _LOWEST_NOISE_HZ if cascade.is_noise else _LOWEST_LOUDNESS_HZ
    points_below = (math.log(math.pi * lowest_hz / sample_rate_hz) - _LOG_FIRST_TANGENT) / GRID_STEP
    grid.first_cell = max(int(points_below) + 1, 0) // CELL_POINTS
    grid.stale_stages, grid.of_limits, grid.of_equaliser = -1, 1.0, 1.0
    source = doubles_at(address_of(_WHITE_WEIGHTS) if cascade.is_noise else weights)
    for point in range(GRID_SIZE):
        grid.weights[point] = source[point]


@summing_kernel
def log_normalising_gain(cascade: Any, wanted_weights: int) -> float:
    """What keeps noise at unit variance, or other sound at its loudness."""
    grid = cascade.power
    if grid.stale_stages:
        _update_gain(cascade)
    skipped = 8 * CELL_POINTS * grid.first_cell
    weights, wanted = (
        doubles_at(address_of(grid.weights) + skipped),
        doubles_at(wanted_weights + skipped),
    )
    gain, power = doubles_at(address_of(grid.gain) + skipped), 0.0
    rate = 0.0 if cascade.is_noise else _WEIGHTS_PER_TICK
    for point in range(GRID_SIZE - skipped // 8):
        # The offset keeps a weight that falls to nothing out of the denormals.
        weights[point] += rate * (wanted[point] + 1e-100 - weights[point])
        power += weights[point] * gain[point]
    return _log_gain_for(cascade, power)


@kernel
def _log_gain_for(cascade: Any, power: float) -> float:
    if cascade.is_noise:
        return -0.5 * math.log(power)
    # A flat filter has a gain of 1 at every point, and must come out at exactly 0 dB.
    return 0.0 if abs(power - 1) < 1e-9 else -0.5 * math.log(max(power, _LEAST_POWER_GAIN))


@summing_kernel
def fit_swing(cascade: Any, share: float, polynomial: Any) -> None:
    """Add a `share` of what the LFO adds to `log_normalising_gain`, in rising powers of the LFO."""
    grid, vector = cascade.power, cascade.glide.control_vector
    for depth in range(layouts.LFO_DEPTH, layouts.LFO_DEPTH + layouts.TILT_STAGES):
        grid.swing_is_stale |= vector[depth] != cascade.last_vector[depth]
    if grid.swing_is_stale:
        _update_swing_gain(cascade)
    # Each cell's power, were the slope flat.
    cells, gain = grid.scratch, grid.swing_gain
    for cell in range(grid.first_cell, GRID_CELLS):
        power = 0.0
        for point in range(cell * CELL_POINTS, (cell + 1) * CELL_POINTS):
            power += grid.weights[point] * grid.gain[point]
        cells[cell] = power / gain[_CENTRE, cell]
    at_centre = _log_gain_at(cascade, _CENTRE)
    for node in range(LFO_NODES):
        added = share * (_log_gain_at(cascade, node) - at_centre)
        for power in range(LFO_NODES):
            polynomial[power] += _LFO_FIT[power, node] * added


@summing_kernel
def _log_gain_at(cascade: Any, node: int) -> float:
    grid, power = cascade.power, 0.0
    cells, gain = (
        doubles_at(address_of(grid.scratch)),
        doubles_at(address_of(grid.swing_gain[node])),
    )
    for cell in range(grid.first_cell, GRID_CELLS):
        power += cells[cell] * gain[cell]
    return _log_gain_for(cascade, power)


@kernel
def _update_swing_gain(cascade: Any) -> None:
    """The slope's power gain in the middle of each cell, at each node of the swing."""
    grid, vector = cascade.power, cascade.glide.control_vector
    grid.swing_is_stale, sections = 0, grid.swing_sections
    for node in range(LFO_NODES):
        gain = doubles_at(address_of(grid.swing_gain[node]))
        for cell in range(GRID_CELLS + 1):
            gain[cell] = 1.0
        for index in range(layouts.TILT_STAGES):
            swing = vector[layouts.LFO_DEPTH + index] * _LFO_VALUES[node]
            alpha = modulation.clip_alpha(cascade.stages[index].alpha + swing)
            if alpha != 0.0:
                pole_zero_design.design_stage(cascade.array, alpha, sections)
                _multiply_by_gain(
                    grid,
                    sections,
                    False,
                    address_of(_CELL_SINE2),
                    address_of(grid.swing_gain[node]),
                    grid.first_cell,
                    GRID_CELLS + 1,
                )
        for cell in range(GRID_CELLS):
            gain[cell] = math.sqrt(gain[cell] * gain[cell + 1])


@summing_kernel
def _update_gain(cascade: Any) -> None:
    grid = cascade.power
    cells, edges, equaliser, gain = grid.cell_gain, grid.edges_gain, grid.equaliser_gain, grid.gain
    if cascade.is_noise and cascade.settings.apply_to and grid.stale_stages >> LIMITS_STAGE & 1:
        _gain_of_stages(cascade, LIMITS_STAGE, STAGES, address_of(gain))
        grid.of_limits = 0.0
        for point in range(grid.first_cell * CELL_POINTS, GRID_SIZE):
            grid.of_limits += grid.weights[point] * gain[point]
    _gain_of_stages(cascade, 0, FIRST_EQUALISER_STAGE, address_of(cells))
    _gain_of_stages(cascade, FIRST_EQUALISER_STAGE, CUT_STAGE, address_of(equaliser))
    _gain_of_stages(cascade, CUT_STAGE, STAGES, address_of(edges))
    grid.swing_is_stale |= grid.stale_stages & (1 << layouts.TILT_STAGES) - 1
    grid.stale_stages = 0
    # Across a cell, the smooth gain is a straight line in dB: sixteen equal ratios.
    ratios = grid.scratch
    for cell in range(GRID_CELLS):
        ratios[cell] = math.sqrt(math.sqrt(math.sqrt(math.sqrt(cells[cell + 1] / cells[cell]))))
    for cell in range(grid.first_cell, GRID_CELLS):
        smooth, ratio = cells[cell], ratios[cell]
        square, points = ratio * ratio, doubles_at(address_of(gain) + 8 * CELL_POINTS * cell)
        for point in range(0, CELL_POINTS, 4):
            points[point], points[point + 1] = smooth, smooth * ratio
            points[point + 2], points[point + 3] = smooth * square, smooth * square * ratio
            smooth *= square * square
    if cascade.is_noise and cascade.settings.section_count:
        before = after = 0.0
        for point in range(grid.first_cell * CELL_POINTS, GRID_SIZE):
            power = grid.weights[point] * gain[point] * edges[point]
            before, after = before + power, after + power * equaliser[point]
        grid.of_equaliser = after / before
    for point in range(GRID_SIZE):
        gain[point] *= edges[point] * (equaliser[point] + _LEAST_EQUALISER_GAIN)


@kernel
def _gain_of_stages(cascade: Any, first: int, end: int, gain: int) -> None:
    """If any has changed, write their power gain to the address `gain`."""
    grid = cascade.power
    if not grid.stale_stages & (1 << end) - (1 << first):
        return
    sine2, first_point, end_point = address_of(_CELL_SINE2), grid.first_cell, GRID_CELLS + 1
    if first >= FIRST_EQUALISER_STAGE:  # resonances need every point, the rest only each cell
        sine2, first_point, end_point = address_of(_SINE2), first_point * CELL_POINTS, GRID_SIZE
    for point in range(first_point, end_point):
        doubles_at(gain)[point] = 1.0
    for index in range(first, end):
        if cascade.stages[index].enabled:
            sections, is_equaliser = (
                cascade.stages[index].sections[layouts.NEXT],
                first == FIRST_EQUALISER_STAGE,
            )
            _multiply_by_gain(grid, sections, is_equaliser, sine2, gain, first_point, end_point)


@kernel
def _multiply_by_gain(
    grid: Any, sections: Any, is_equaliser: bool, sine2: int, gain: int, first: int, end: int
) -> None:
    """Multiply the points from `first` to `end` at the address `gain` by one stage's power gain."""
    scratch = on_cache_line(address_of(grid.scratch))
    numerator, denominator = doubles_at(scratch), doubles_at(scratch + 8 * GRID_BLOCK)
    for start in range(first, end, GRID_BLOCK):  # a block stays in the nearest cache
        points, result = doubles_at(sine2 + 8 * start), doubles_at(gain + 8 * start)
        size = min(GRID_BLOCK, end - start)
        for point in range(size):
            numerator[point] = denominator[point] = 1.0
        for section in range(layouts.SECTIONS):
            n0, n1, n2, d0, d1, d2 = _power_polynomials(sections[section], is_equaliser)
            if (n0 != d0) | (n1 != d1) | (n2 != d2):
                for point in range(size):
                    s = points[point]
                    numerator[point] *= n0 + s * (n1 + s * n2)
                    denominator[point] *= d0 + s * (d1 + s * d2)
        for point in range(size):
            result[point] *= numerator[point] / denominator[point]


@kernel
def _power_polynomials(section: Any, is_state_variable: bool) -> tuple[float, ...]:
    """A section's squared numerator and denominator, as quadratics in sin²(ω/2)."""
    if not is_state_variable:
        numerator = _in_sine2(section[layouts.B0], section[layouts.B1], section[layouts.B2])
        return numerator + _in_sine2(1.0, section[layouts.A1], section[layouts.A2])
    tangent, damping, dry = section[layouts.TANGENT], section[layouts.DAMPING], section[layouts.DRY]
    square, width = tangent * tangent, tangent * damping
    at_dc, at_centre = dry + damping * section[layouts.LOW], dry + section[layouts.BAND]
    return _analog_in_sine2(square * at_dc, width * at_centre, dry) + _analog_in_sine2(
        square, width, 1.0
    )


@kernel
def _in_sine2(c0: float, c1: float, c2: float) -> tuple[float, float, float]:
    """The power of c0 + c1/z + c2/z²."""
    at_dc = c0 + c1 + c2
    return at_dc * at_dc, -4 * (c1 * (c0 + c2) + 4 * c0 * c2), 16 * c0 * c2


@kernel
def _analog_in_sine2(c0: float, c1: float, c2: float) -> tuple[float, float, float]:
    """The power of c0 + c1 s + c2 s² at s = j tan(ω/2), times cos⁴(ω/2)."""
    ends = c0 + c2
    return c0 * c0, c1 * c1 - 2 * c0 * ends, ends * ends - c1 * c1
