"""What one section computes, in each of the forms that a stage can run in, as LLVM IR.

The slope, the bends and the edges are in direct form II, which keeps the state apart from
the moving zeros:

    w = u - a1 w1 - a2 w2
    y = b0 u + c1 w1 + c2 w2,   where c = b - b0 a

With b = a both c are zero, and the signal passes bit for bit. At rest the sections are monic:
each is divided by its b0, and the stage makes that up once, which saves one multiplication in five.

Bells, shelves and passes are state-variable filters, whose state stays at the signal's level
whatever their gain, Q and frequency do. In direct form a resonance would burst as they moved.
The input is scaled by the damping, which gives the band-pass a gain of 1 at its peak:

    y = dry u + band (band-pass) + low (low-pass)
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import cgutils

from ...native import layouts
from ...native.loader import processor

LANES = 8 if "+avx512f" in processor()[1] else 4
VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_LANE = ir.IntType(32)


def constant(value: float) -> Any:
    return VECTOR([float(value)] * LANES)


def pick(builder: Any, vector: Any, lanes: Sequence[int], following: Any = None) -> Any:
    """A vector of the given lanes. They count on from `vector` into the one `following`."""
    mask = ir.VectorType(_LANE, len(lanes))(list(lanes))
    return builder.shuffle_vector(vector, following or vector, mask)


class SimdIrBuilder(ir.IRBuilder):
    """llvmlite's builder, with the operations on vectors that it lacks."""

    def multiply_add(self, a: Any, b: Any, c: Any) -> Any:
        signature = ir.FunctionType(VECTOR, [VECTOR] * 3)
        fused = cgutils.get_or_insert_function(self.module, signature, f"llvm.fmuladd.v{LANES}f64")
        return self.call(fused, [a, b, c])

    def splat(self, integer: Any) -> Any:
        return self.broadcast(self.sitofp(integer, VECTOR.element))

    def broadcast(self, double: Any) -> Any:
        return pick(self, self.insert_element(constant(0.0), double, _LANE(0)), [0] * LANES)

    def smaller(self, a: Any, b: Any) -> Any:
        return self.select(self.icmp_signed("<", a, b), a, b)

    def variable(self, first: Any) -> Any:
        return cgutils.alloca_once_value(self, first)

    def load_doubles(self, doubles: Any, index: Any, count: int) -> Any:
        pointer = ir.VectorType(VECTOR.element, count).as_pointer()
        return self.load(self.bitcast(self.gep(doubles, [index]), pointer), align=8)

    def store_doubles(self, values: Any, doubles: Any, index: Any) -> None:
        self.store(values, self.bitcast(self.gep(doubles, [index]), values.type.as_pointer()), 8)


def _direct_coefficients(build: Any, b0: Any, b1: Any, b2: Any, a1: Any, a2: Any) -> list[Any]:
    a1, a2 = build.fneg(a1), build.fneg(a2)
    return [b0, build.multiply_add(b0, a1, b1), build.multiply_add(b0, a2, b2), a1, a2]


def _direct_step(build: Any, u: Any, w1: Any, w2: Any, *coefficients: Any) -> list[Any]:
    b0, c1, c2, a1, a2 = coefficients
    y = build.multiply_add(b0, u, build.multiply_add(c1, w1, build.fmul(c2, w2)))
    return [y, build.multiply_add(a1, w1, build.multiply_add(a2, w2, u)), w1]


def _monic_coefficients(build: Any, *columns: Any) -> list[Any]:
    b0, c1, c2, a1, a2 = _direct_coefficients(build, *columns)
    return [build.fdiv(c1, b0), build.fdiv(c2, b0), a1, a2]


def _monic_step(build: Any, u: Any, w1: Any, w2: Any, *coefficients: Any) -> list[Any]:
    c1, c2, a1, a2 = coefficients
    # The input joins last, since the next section is waiting for it.
    y = build.fadd(u, build.multiply_add(c1, w1, build.fmul(c2, w2)))
    return [y, build.multiply_add(a1, w1, build.multiply_add(a2, w2, u)), w1]


def _monic_gain(build: Any, table: Any) -> Any:
    places = range(layouts.B0, layouts.SECTIONS * layouts.COLUMNS, layouts.COLUMNS)
    return functools.reduce(build.fmul, [pick(build, table, [place] * LANES) for place in places])


def _state_variable_coefficients(build: Any, *columns: Any) -> list[Any]:
    tangent, damping, dry, band, low = columns
    scale = build.multiply_add(tangent, build.fadd(tangent, damping), constant(1.0))
    scale = build.fdiv(constant(1.0), scale)
    step = build.fmul(scale, tangent)
    from_input, twice_tangent = build.fmul(step, damping), build.fadd(tangent, tangent)
    # The low-pass is s2 + tangent times the band-pass.
    mix = build.multiply_add(low, tangent, band)
    return [mix, from_input, scale, build.fneg(step), twice_tangent, dry, low]


def _bell_step(
    build: Any, u: Any, s1: Any, s2: Any, *coefficients: Any, rest: Any = None
) -> list[Any]:
    """A band-pass of two trapezoidal integrators, mixed into the `rest`: for a bell, its input."""
    mix, from_input, from_s1, from_s2, twice_tangent = coefficients[:5]
    band = build.multiply_add(from_s2, s2, build.fmul(from_s1, s1))
    band = build.multiply_add(from_input, u, band)
    s1 = build.fsub(build.fadd(band, band), s1)
    y = build.multiply_add(mix, band, rest or u)
    return [y, s1, build.multiply_add(twice_tangent, band, s2)]


def _state_variable_step(build: Any, u: Any, s1: Any, s2: Any, *coefficients: Any) -> list[Any]:
    dry, low = coefficients[5:]
    rest = build.multiply_add(dry, u, build.fmul(low, s2))
    return _bell_step(build, u, s1, s2, *coefficients, rest=rest)


class BiquadForm(NamedTuple):
    """A way to run a stage."""

    step: Callable[..., list[Any]]  # from input, delays and coefficients to output and delays
    coefficients: Callable[..., list[Any]]  # from the columns of a section
    gain: Callable[..., Any] = lambda _build, _table: None  # on the stage's output
    moving: int = 0  # how many of the coefficients, from the first, change between ticks
    degree: int = 0  # of the polynomials that they follow
    from_rows: int = 0  # or how many are read for each frame
    skew: int = 2  # samples between groups of sections; the quicker a step, the more it needs
    batch: int = 1  # frames that a vector takes in a row, if its coefficients follow straight lines


# Straight lines do for gliding zeros. Their corners would be heard when poles move.
FORMS = {
    layouts.MONIC: BiquadForm(_monic_step, _monic_coefficients, _monic_gain, skew=4),
    layouts.BELLS: BiquadForm(_bell_step, _state_variable_coefficients, skew=4),
    layouts.STATE_VARIABLE: BiquadForm(_state_variable_step, _state_variable_coefficients),
    layouts.PER_FRAME: BiquadForm(
        _direct_step, _direct_coefficients, from_rows=layouts.ROW_COLUMNS
    ),
    layouts.LINEAR: BiquadForm(
        _direct_step, _direct_coefficients, moving=3, degree=1, skew=4, batch=4
    ),
    layouts.CUBIC: BiquadForm(_direct_step, _direct_coefficients, moving=5, degree=3),
    layouts.CUBIC_STATE_VARIABLE: BiquadForm(
        _state_variable_step, _state_variable_coefficients, moving=7, degree=3
    ),
}
