"""A stage of ten biquads on one or two channels, as a vector pipeline written in LLVM IR.

A biquad cannot start until the one before it has finished, which leaves most of a processor's
lanes idle. So the stage is cut into groups of sections that work side by side, each a few
samples behind the one before. With four lanes, two channels make two groups of five sections,
and one channel four groups of up to three. Vector v holds section v of every group. Each vector
then feeds the next as it is, and only the last needs a shuffle, into the next group. The pipeline
fills and drains within each call, with the idle lanes masked, so it adds no latency.

What a section computes is in `biquad_forms`, and the same work as a plain loop in `cascade`.
"""

import functools
import itertools
import math
from contextlib import nullcontext
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from ...native.layouts import COLUMNS, DELAYS, KEPT_TICKS, ROW_COLUMNS, ROW_SIZE, SECTIONS
from ..memory import native
from .biquad_forms import FORMS, LANES, VECTOR, BiquadForm, SimdIrBuilder, constant, pick

_DOUBLE, _INDEX = ir.DoubleType(), ir.IntType(64)
_LAST = SECTIONS - 1
_ROUNDER = 1.5 * 2**7  # adding it rounds a coefficient to a multiple of 2⁻⁴⁵


class _BiquadPipelineIrBuilder(SimdIrBuilder):
    """Writes the function that runs a stage in one form on so many channels."""

    def __init__(self, function: Any, form: BiquadForm, channels: int) -> None:
        super().__init__(function.append_basic_block())
        self.form, self.channels = form, channels
        self.vectors = range(math.ceil(channels * SECTIONS / LANES))
        self.last_group = _LAST // len(self.vectors)
        self.lag = _INDEX(form.skew * self.last_group)  # of the output behind the input
        self.source, self.target, self.delays, ticks = (
            self.inttoptr(address, _DOUBLE.as_pointer()) for address in function.args[:4]
        )
        self.frames, self.stride, self.done, span, rows = function.args[4:]
        self.rows = self.inttoptr(rows, _DOUBLE.as_pointer())
        self.align_stack()

        size, kept = SECTIONS * COLUMNS, range(KEPT_TICKS - 1 - form.degree, KEPT_TICKS)
        tables = [self.load_doubles(ticks, _INDEX(tick * size), size) for tick in kept]
        per_frame = self.fdiv(constant(1.0), self.splat(span))
        self.polynomials = [self.fit(tables, v, per_frame) for v in self.vectors]
        self.gain = form.gain(self, tables[-1])
        delays = self.load_doubles(self.delays, _INDEX(0), DELAYS)
        self.states = [
            [self.variable(pick(self, delays, self.delay_places(v, delay))) for delay in range(2)]
            for v in self.vectors
        ]
        # The groups' latest outputs, on their way to the next groups.
        self.queue = [self.variable(constant(0.0)) for _ in range(form.skew)]

    def align_stack(self) -> None:
        """Without an aligned variable, LLVM spills the coefficients across cache lines."""
        anchor = cgutils.alloca_once(self, VECTOR)
        anchor.align = 8 * LANES
        self.asm(ir.FunctionType(ir.VoidType(), [anchor.type]), "", "r", [anchor], side_effect=True)

    def sections_in(self, vector: int) -> list[int]:
        """Lane by lane. Spare lanes count on past the last section, and nothing reads them."""
        return [vector + len(self.vectors) * (lane // self.channels) for lane in range(LANES)]

    def delay_places(self, vector: int, delay: int) -> list[int]:
        return [
            (min(section, _LAST) * 2 + delay) * 2 + lane % self.channels
            for lane, section in enumerate(self.sections_in(vector))
        ]

    def fit(self, tables: list[Any], vector: int, per_frame: Any) -> list[list[Any]]:
        """Each coefficient as a polynomial in the frames since the last tick, highest first."""
        starts = [COLUMNS * min(section, _LAST) for section in self.sections_in(vector)]
        columns = [[start + column for start in starts] for column in range(COLUMNS)]
        ticks = [
            self.form.coefficients(self, *(pick(self, table, places) for places in columns))
            for table in tables
        ]
        scales = list(itertools.accumulate([per_frame] * self.form.degree, self.fmul))
        polynomials = []
        for index, values in enumerate(zip(*ticks, strict=True)):
            if index >= self.form.moving:
                polynomials.append([values[-1]])
                continue
            rises = self.differences(values)
            terms = rises[-1:]
            if self.form.degree == 3:  # Newton's cubic through all four ticks
                curvatures = self.differences(rises)
                cubic = self.fmul(self.differences(curvatures)[0], constant(1 / 6))
                square = self.fmul(curvatures[-1], constant(1 / 2))
                terms = [self.fsub(self.fsub(rises[-1], square), cubic), square, cubic]
            polynomial = [values[-2], *map(self.fmul, terms, scales)][::-1]
            polynomials.append(
                [*map(self.quantise, polynomial)] if self.form.batch > 1 else polynomial
            )
        return polynomials

    def differences(self, values: Any) -> list[Any]:
        return [self.fsub(after, before) for before, after in itertools.pairwise(values)]

    def evaluate(self, polynomial: list[Any], x: Any) -> Any:
        return functools.reduce(lambda total, term: self.multiply_add(total, x, term), polynomial)

    def advance(self, value: Any, line: list[Any]) -> Any:
        """By one frame. A processor's adders are idle while the sections fill its multipliers."""
        return self.fadd(value, line[0]) if len(line) > 1 else value

    def quantise(self, value: Any) -> Any:
        """So that sums along a line are exact, and do not depend on where a block began."""
        return self.fsub(self.fadd(value, constant(_ROUNDER)), constant(_ROUNDER))

    def read_rows(self, index: Any, vector: int, column: int) -> Any:
        """A coefficient of each lane's section, from the row of the frame that the lane is on."""
        # Loaded in pairs, which then need only the cheapest kind of shuffle.
        pair, side = divmod(vector * ROW_COLUMNS + column, 2)
        rows, pairs = self.gep(self.rows, [self.mul(index, _INDEX(ROW_SIZE))]), []
        per_group = len(self.vectors) * ROW_COLUMNS - self.form.skew * ROW_SIZE
        for group in range(LANES // self.channels):
            place = 2 * pair + per_group * min(group, self.last_group)
            pairs.append(self.load_doubles(rows, _INDEX(place), 2))
        while len(pairs) > 1:
            lanes = range(2 * pairs[0].type.count)
            pairs = [pick(self, a, lanes, b) for a, b in zip(pairs[::2], pairs[1::2], strict=True)]
        return pick(self, pairs[0], [lane // self.channels * 2 + side for lane in range(LANES)])

    def time_at(self, index: Any) -> Any:
        """Each lane's frames since the last tick, while the first group is on frame `index`."""
        lags = VECTOR([self.form.skew * (lane // self.channels) - 1.0 for lane in range(LANES)])
        return self.fsub(self.splat(self.add(index, self.done)), lags)

    def read(self, index: Any) -> Any:
        """A frame in the first lanes, with silence in place of NaN and infinity."""
        frame = self.load_doubles(self.source, self.mul(index, self.stride), self.channels)
        finite = self.fcmp_ordered("ord", self.fsub(frame, frame), frame)
        frame = self.select(finite, frame, frame.type(None))
        return pick(self, frame, [lane % self.channels for lane in range(LANES)])

    def write(self, index: Any, signal: Any) -> None:
        first = self.channels * self.last_group
        frame = pick(self, signal, range(first, first + self.channels))
        if self.gain is not None:
            frame = self.fmul(frame, pick(self, self.gain, range(self.channels)))
        self.store_doubles(frame, self.target, self.mul(index, self.stride))

    def run_vector(self, vector: int, start: Any, time: Any, signals: Any, busy: Any) -> list[Any]:
        """One vector's sections on a batch of frames. `busy` masks the lanes, unless None."""
        states, polynomials = self.states[vector], self.polynomials[vector]
        coefficients = [self.read_rows(start, vector, k) for k in range(self.form.from_rows)]
        coefficients += [self.evaluate(each, time) for each in polynomials[len(coefficients) :]]
        delays, outputs = list(map(self.load, states)), []
        for signal in signals:
            if outputs:
                coefficients = list(map(self.advance, coefficients, polynomials))
            output, *after = self.form.step(self, signal, *delays, *coefficients)
            outputs.append(output)
            delays = (
                list(map(functools.partial(self.select, busy), after, delays)) if busy else after
            )
        for delay, state in zip(delays, states, strict=True):
            self.store(delay, state)
        return outputs

    def step(self, start: Any, time: Any, *, masked: bool) -> None:
        """Read a batch of frames, or one if `masked`, move each lane on, and write what is done."""
        count, busy = self.form.batch, None
        if masked:
            started = self.fcmp_ordered(">", time, self.splat(self.done))
            ending = self.fcmp_ordered("<=", time, self.splat(self.add(self.done, self.frames)))
            count, busy = 1, self.and_(started, ending)
        indices = [self.add(start, _INDEX(offset)) for offset in range(count)]
        last, queue = self.sub(self.frames, _INDEX(1)), list(map(self.load, self.queue))
        fresh = [self.read(self.smaller(index, last) if masked else index) for index in indices]
        shift = [*range(self.channels), *range(LANES, 2 * LANES - self.channels)]
        signals = [[pick(self, frame, shift, queue.pop(0)) for frame in fresh]]
        for vector in self.vectors:
            signals.append(self.run_vector(vector, start, time, signals[-1], busy))
        for value, place in zip([*queue, *signals[-1]], self.queue, strict=True):
            self.store(value, place)
        for index, signal in zip(indices, signals[1 + _LAST % len(self.vectors)], strict=True):
            with self.if_then(self.icmp_signed(">=", index, self.lag)) if masked else nullcontext():
                self.write(self.sub(index, self.lag), signal)

    def unmasked_steps(self, start: Any) -> Any:
        """As many as there can be from frame `start`. Returns the frame after them."""
        skew, batch = self.form.skew, self.form.batch
        count = self.and_(self.sub(self.frames, self.smaller(self.frames, start)), _INDEX(-skew))
        end = self.select(self.icmp_signed("<", start, self.lag), start, self.add(start, count))
        time = self.variable(self.time_at(start))
        # Unrolled, so that the delays and the queue trade registers instead of being copied.
        with cgutils.for_range_slice(self, start, end, _INDEX(skew)) as (index, _):
            for offset in range(0, skew, batch):
                self.step(self.add(index, _INDEX(offset)), self.load(time), masked=False)
                self.store(self.fadd(self.load(time), constant(batch)), time)
        return end

    def build(self) -> None:
        cursor = self.variable(_INDEX(0))
        loop, drained = self.append_basic_block(), self.append_basic_block()
        self.branch(loop)
        self.position_at_end(loop)
        index = self.load(cursor)
        self.step(index, self.time_at(index), masked=True)
        index = self.unmasked_steps(self.add(index, _INDEX(1)))
        self.store(index, cursor)
        self.cbranch(self.icmp_signed("<", index, self.add(self.frames, self.lag)), loop, drained)
        self.position_at_end(drained)
        for v, delay in itertools.product(self.vectors, range(2)):
            state, places = self.load(self.states[v][delay]), self.delay_places(v, delay)
            for lane in range(0, LANES, self.channels):
                if self.sections_in(v)[lane] < SECTIONS:
                    values = pick(self, state, range(lane, lane + self.channels))
                    self.store_doubles(values, self.delays, _INDEX(places[lane]))
        self.ret_void()


@native
def run_biquads(
    _typing: Any,
    form: Any,
    channels: Any,  # 1 or 2
    source: Any,  # address of the first channel's first sample
    target: Any,  # which may be the same
    delays: Any,  # address of these channels' state
    sections: Any,  # address of the stage's sections at each kept tick
    frames: Any,
    stride: Any,  # samples from one frame to the next
    done: Any,  # frames since the last tick, and from tick to tick
    span: Any,
    rows: Any,  # address of the first frame's numerators, for the PER_FRAME form
) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        form_given, channels_given, *rest = arguments
        signature = ir.FunctionType(ir.VoidType(), [_INDEX] * len(rest))
        for (number, each), count in itertools.product(FORMS.items(), (1, 2)):
            function = ir.Function(builder.module, signature, f"biquads_{number}_{count}")
            function.attributes.add("noinline")
            _BiquadPipelineIrBuilder(function, each, count).build()
            same_form = builder.icmp_signed("==", form_given, _INDEX(number))
            same_count = builder.icmp_signed("==", channels_given, _INDEX(count))
            with builder.if_then(builder.and_(same_form, same_count)):
                builder.call(function, rest)
        return context.get_dummy_value()

    return types.none(*[types.int64] * 11), generate
