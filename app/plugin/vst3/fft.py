"""A Fourier transform for a power of two: Stockham's, which needs no reordering.

A complex vector is `size` real parts, and then `size` imaginary ones.
"""

import math

from ....dsp.kernels.memory import doubles_at
from ....dsp.native.compiler import kernel


@kernel
def write_twiddles(address: int, size: int) -> None:
    """Half a turn of cosines, and then of sines: `size` doubles in all."""
    for index in range(size // 2):
        angle = -2 * math.pi * index / size
        doubles_at(address)[index] = math.cos(angle)
        doubles_at(address)[size // 2 + index] = math.sin(angle)


@kernel
def transform(source: int, spare: int, twiddles: int, size: int) -> int:
    """Returns the address of the result, which is that of one of the two vectors."""
    half, stride = size // 2, 1
    while stride < size:
        x, y = doubles_at(source), doubles_at(spare)
        for first in range(0, half, stride):
            cosine, sine = doubles_at(twiddles)[first], doubles_at(twiddles)[half + first]
            for a in range(first, first + stride):
                b, target = a + half, a + first
                real, imaginary = x[a] - x[b], x[size + a] - x[size + b]
                y[target], y[size + target] = x[a] + x[b], x[size + a] + x[size + b]
                y[target + stride] = real * cosine - imaginary * sine
                y[size + target + stride] = real * sine + imaginary * cosine
        source, spare, stride = spare, source, 2 * stride
    return source
