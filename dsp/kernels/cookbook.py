"""The bells, shelves and passes of Bristow-Johnson's cookbook, one section at a time.

This runs both interpreted and compiled, and allocates nothing. A `tangent` is tan(π f / rate):
the section's frequency, prewarped for the bilinear transform.
"""

import math

(
    BELL,
    LOW_SHELF,
    HIGH_SHELF,
    HIGH_PASS,
    LOW_PASS,
    FIRST_ORDER_HIGH_PASS,
    FIRST_ORDER_LOW_PASS,
) = range(7)

Coefficients = tuple[float, float, float, float, float]


def prototype(
    kind: int, gain_db: float, q: float
) -> tuple[float, float, float, float, float, float]:
    """n and d of (n0 + n1 s + n2 s²) / (d0 + d1 s + d2 s²), with s = j at the frequency.

    A pass has no gain, and one of the first order no Q either.
    """
    a = 10.0 ** (gain_db / 40)
    if kind == BELL:
        return 1.0, a / q, 1.0, 1.0, 1 / (a * q), 1.0
    width = math.sqrt(a) / q
    if kind == LOW_SHELF:
        return a * a, a * width, a, 1.0, width, a
    if kind == HIGH_SHELF:
        return a, a * width, a * a, a, width, 1.0
    if kind == HIGH_PASS:
        return 0.0, 0.0, 1.0, 1.0, 1 / q, 1.0
    if kind == LOW_PASS:
        return 1.0, 0.0, 0.0, 1.0, 1 / q, 1.0
    if kind == FIRST_ORDER_HIGH_PASS:
        return 0.0, 1.0, 0.0, 1.0, 1.0, 0.0
    return 1.0, 0.0, 0.0, 1.0, 1.0, 0.0


def biquad(kind: int, tangent: float, gain_db: float, q: float) -> Coefficients:
    """b0, b1, b2, a1 and a2, for a0 = 1."""
    n0, n1, n2, d0, d1, d2 = prototype(kind, gain_db, q)
    if d2 == 0.0:
        n0, d0 = n0 * tangent, d0 * tangent
        return (n0 + n1) / (d0 + d1), (n0 - n1) / (d0 + d1), 0.0, (d0 - d1) / (d0 + d1), 0.0
    n0, n1, d0, d1 = n0 * tangent * tangent, n1 * tangent, d0 * tangent * tangent, d1 * tangent
    a0 = d0 + d1 + d2
    b0, b1, b2 = n0 + n1 + n2, 2 * (n0 - n2), n0 - n1 + n2
    return b0 / a0, b1 / a0, b2 / a0, 2 * (d0 - d2) / a0, (d0 - d1 + d2) / a0


def state_variable(kind: int, tangent: float, gain_db: float, q: float) -> Coefficients:
    """The same section as a state-variable filter, which can be moved while it plays.

    Gives the tangent and the damping of its poles, and then the gains of the input, of the
    band-pass s / D and of the low-pass 1 / D in its output, where D = 1 + damping s + s².
    """
    n0, n1, n2, d0, d1, d2 = prototype(kind, gain_db, q)
    if d2 == 0.0:  # times (1 + s) / (1 + s)
        n1, n2, d1, d2 = n0 + n1, n1, d0 + d1, d1
    shift = math.sqrt(d0 / d2)
    damping, dry = d1 * shift / d0, n2 / d2
    return tangent * shift, damping, dry, n1 * shift / d0 - dry * damping, n0 / d0 - dry


def time_constant_frames(tangent: float, damping: float) -> float:
    """In which the ringing of `state_variable`'s poles falls by a neper."""
    return (tangent + 1 / tangent) / damping


def butterworth_q(order: int, pair: int) -> float:
    """Of each of the `order // 2` pairs of poles, the most damped first."""
    return 0.5 / math.sin(math.pi * (order // 2 - pair - 0.5) / order)
