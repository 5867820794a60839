"""From a slope and a band to biquads: the paper's pole-zero array, refined.

`design` runs this in the interpreter and the audio thread runs it compiled, so the plot
shows what is playing. It allocates nothing. Frequencies are in radians per sample.
docs/filter.md derives each step.
"""

import math
from typing import Any

import numpy as np

from ..native import layouts
from ..native.layouts import A1, A2, ALIAS_NODES, ALIAS_SECTIONS, B0, B1, B2

# How far the poles of an exact band reach past its limits. The error at the limits falls with
# the fourth power of this, but the slope goes on this far and its gain with it.
GUARD_RATIO = 10.0
_LOG_GUARD_RATIO = math.log(GUARD_RATIO)

# The next four come from minimax searches, which tests/benchmarks/constants.py repeats.
# Polynomials in alpha for the shifts of the zeros that round a shelf's corner.
CORNER_OUTER = (0.14, -0.108)
CORNER_INNER = (0.055, -0.095, 0.047)
# The fixed poles of the aliasing correction, and where it is exact, in cycles per sample.
# What is left is under 0.001 dB up to 0.4536 of the sample rate.
ALIAS_POLES = np.array([-0.0237, -0.232, -0.5532, -0.8389])
NODES = np.array([0.0, 0.2956, 0.4141, 0.4356, 0.4539])

_NODE_OMEGA2 = (2 * np.pi * NODES) ** 2
_NODE_SINE2 = np.sin(np.pi * NODES) ** 2
# A root z has the power response 1 - x sin²(ω/2), with x = -4z / (1 - z)².
_ALIAS_POLE_X = -4 * ALIAS_POLES / (1 - ALIAS_POLES) ** 2
# Turns the wanted power at the nodes into the numerator's quartic in sin²(ω/2).
_FIT = np.ascontiguousarray(
    np.linalg.inv(np.vander(_NODE_SINE2, increasing=True))
    * np.prod(1 - np.outer(_NODE_SINE2, _ALIAS_POLE_X), axis=1)
)
_ALIAS_POLE_SPREAD = np.polyval(np.polyder(np.poly(_ALIAS_POLE_X)), _ALIAS_POLE_X)
_ROOT_STEPS = 4
# At alpha = ±1 a whole fold would put a zero on the unit circle or at infinity.
_FOLD = 1 - 1e-4
# exp(-50) is as good as zero, and far from the denormals.
_FASTEST = 50.0


def place_poles(
    array: Any,
    log_first: float,
    log_last: float,
    log_pivot: float,
    low_exactness: float,
    high_exactness: float,
) -> None:
    """Space the poles exponentially (paper, section VI). Alpha plays no part in this.

    An end of the array is a shelf's corner if its exactness is 0, and carries the line on if 1.
    """
    order, poles, mapped = array.order, array.poles, array.mapped_poles
    array.log_ratio = (log_last - log_first) / (order - 1)
    array.low_exactness, array.high_exactness = low_exactness, high_exactness
    array.pivot_sine2 = math.sin(math.exp(log_pivot) / 2) ** 2.0
    pole, ratio = math.exp(log_first), math.exp(array.log_ratio)
    for k in range(order):
        poles[k] = pole
        pole *= ratio
    map_to_z(poles, mapped, array.pole_aliasing, order)


def place_slope_poles(array: Any, control_vector: Any) -> None:
    first, last = control_vector[layouts.LOG_FIRST_POLE], control_vector[layouts.LOG_LAST_POLE]
    exactness = control_vector[layouts.EXACTNESS]
    place_poles(array, first, last, control_vector[layouts.LOG_PIVOT], exactness, exactness)


def place_bend_poles(
    array: Any, log_bend: float, log_last: float, log_pivot: float, exactness: float
) -> None:
    """A bend is the array again: a corner at its own frequency, and the slope's upper end."""
    log_last += exactness * max(log_bend + _LOG_GUARD_RATIO - log_last, 0.0)
    place_poles(array, log_bend, log_last, log_pivot, 0.0, exactness)


def design_stage(array: Any, alpha: float, sections: Any) -> None:
    """Write the order / 2 + 2 biquads for an alpha from -1 to 1, each 0 dB at the pivot."""
    order, poles, zeros, roots = array.order, array.mapped_poles, array.mapped_zeros, array.roots
    if alpha == 0.0:  # cancel to the last bit, so that the signal passes unchanged
        for k in range(order):
            zeros[k] = poles[k]
        for k in range(2 * ALIAS_SECTIONS):
            roots[k] = ALIAS_POLES[k]
    else:
        slide_zeros(array, alpha)
        map_to_z(array.zeros, zeros, array.zero_aliasing, order)
        fit_aliasing(array)
    pivot = array.pivot_sine2
    # Two slow poles in one biquad would not survive rounding, so each gets a fast partner.
    for k in range(order // 2):
        far = order - 1 - k
        write_section(sections[k], zeros[k], zeros[far], poles[k], poles[far], pivot)
    for k in range(ALIAS_SECTIONS):
        far = 2 * ALIAS_SECTIONS - 1 - k
        section = sections[order // 2 + k]
        write_section(section, roots[k], roots[far], ALIAS_POLES[k], ALIAS_POLES[far], pivot)


def slide_zeros(array: Any, alpha: float) -> None:
    """z = p r^-alpha, and at each end what makes up for the pairs that are missing."""
    last, poles, zeros = array.order - 1, array.poles, array.zeros
    log_ratio = array.log_ratio
    slide = math.exp(-alpha * log_ratio)
    for k in range(last + 1):
        zeros[k] = poles[k] * slide
    # The top is the bottom's mirror image, with the sign of alpha reversed.
    first, second, third = end_factors(alpha, log_ratio, array.low_exactness)
    zeros[0] = poles[0] * first
    zeros[1] *= second
    zeros[2] *= third
    first, second, third = end_factors(-alpha, log_ratio, array.high_exactness)
    zeros[last] = poles[last] / first
    zeros[last - 1] /= second
    zeros[last - 2] /= third


def end_factors(alpha: float, log_ratio: float, exactness: float) -> tuple[float, float, float]:
    """The lowest zero over its pole, and the factors on the next two zeros."""
    if exactness:
        # The pairs below the array form a geometric series, which the lowest zero takes on.
        share = alpha
        if log_ratio:
            share = math.expm1(-2 * alpha * log_ratio) / math.expm1(-2 * log_ratio)
        return math.sqrt(1 - _FOLD * min(share, 1.0)), 1.0, 1.0
    # A shelf: a shorter slide holds the corner in place. The two fitted shifts sum to
    # nothing, so they keep the plateau and only round the corner more truly.
    taper = alpha * (1 - alpha * alpha)
    outer = taper * (CORNER_OUTER[0] * alpha + CORNER_OUTER[1])
    inner = taper * ((CORNER_INNER[0] * alpha + CORNER_INNER[1]) * alpha + CORNER_INNER[2])
    shelf = math.exp(-log_ratio * (alpha * (1 - alpha) / 2 + outer))
    return shelf, math.exp(log_ratio * (outer - inner)), math.exp(log_ratio * inner)


def map_to_z(analog: Any, mapped: Any, aliasing: Any, count: int) -> None:
    """Matched-z, and at each node the roots' analog power over their digital power."""
    for k in range(count):
        mapped[k] = math.exp(-min(analog[k], _FASTEST))
    for node in range(ALIAS_NODES):
        omega2, sine2 = float(_NODE_OMEGA2[node]), float(_NODE_SINE2[node])
        wanted = actual = 1.0
        for k in range(count):
            wanted *= analog[k] * analog[k] + omega2
            actual *= root_power(mapped[k], sine2)
        aliasing[node] = wanted / actual


def fit_aliasing(array: Any) -> None:
    """The four zeros that, over the fixed poles, take the digital power back to the analog."""
    quartic, roots = array.quartic, array.roots
    of_zeros, of_poles = array.zero_aliasing, array.pole_aliasing
    for power in range(ALIAS_NODES):
        quartic[power] = 0.0
    for node in range(ALIAS_NODES):
        wanted = of_zeros[node] * of_poles[0] / (of_poles[node] * of_zeros[0])
        for power in range(ALIAS_NODES):
            quartic[power] += float(_FIT[power, node]) * wanted
    # The roots are real and each lies near its pole. One of Weierstrass's steps from
    # there leaves each close enough for Newton's.
    for k in range(2 * ALIAS_SECTIONS):
        x = float(_ALIAS_POLE_X[k])
        for step in range(_ROOT_STEPS):
            value, slope = 1.0, 0.0
            for power in range(1, ALIAS_NODES):
                value, slope = value * x + quartic[power], slope * x + value
            x -= value / (slope if step else float(_ALIAS_POLE_SPREAD[k]))
        root = math.sqrt(1 - x)
        roots[k] = (root - 1) / (root + 1)  # of the two choices, the one inside the unit circle


def root_power(root: float, sine2: float) -> float:
    return (1 - root) * (1 - root) + 4 * root * sine2


def write_section(
    section: Any, zero: float, far_zero: float, pole: float, far_pole: float, pivot_sine2: float
) -> None:
    gain = math.sqrt(
        root_power(pole, pivot_sine2)
        * root_power(far_pole, pivot_sine2)
        / (root_power(zero, pivot_sine2) * root_power(far_zero, pivot_sine2))
    )
    section[B0] = gain
    section[B1] = -gain * (zero + far_zero)
    section[B2] = gain * zero * far_zero
    section[A1] = -(pole + far_pole)
    section[A2] = pole * far_pole
