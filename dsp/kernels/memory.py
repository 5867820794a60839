"""What numba lacks: typed views of raw addresses, and atomics."""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.extending import intrinsic

from ..native.compiler import kernel

_WORD = ir.IntType(64)


def native(definition: Callable[..., Any]) -> Callable[..., Any]:
    """numba's `intrinsic`, typed as its callers see it: without the typing context."""
    return intrinsic(definition)


def viewer(dtype: Any) -> Callable[[int], Any]:
    """A kernel function from an address to the record, or the run of numbers, that lies there."""
    item = from_dtype(np.dtype(dtype))
    result = item if isinstance(item, types.Record) else types.CPointer(item)

    def view(_typing: Any, _address: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], context.get_value_type(result))

        return result(types.int64), generate

    return native(view)


doubles_at = viewer(np.float64)
floats_at = viewer(np.float32)
words_at = viewer(np.int64)


@kernel
def clear(address: int, doubles: int) -> None:
    for index in range(doubles):
        doubles_at(address)[index] = 0.0


@kernel
def copy(source: int, target: int, words: int) -> None:
    for index in range(words):
        words_at(target)[index] = words_at(source)[index]


@kernel
def are_equal(first: int, second: int, words: int) -> bool:
    difference = 0
    for index in range(words):
        difference |= words_at(first)[index] ^ words_at(second)[index]
    return difference == 0


@kernel
def on_cache_line(address: int) -> int:
    """The first address from this one at which no vector straddles two lines."""
    return address + 63 & -64


@native
def address_of(_typing: Any, array_or_record: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        pointer = arguments[0]
        if isinstance(array_or_record, types.Array):
            pointer = context.make_array(array_or_record)(context, builder, pointer).data
        return builder.ptrtoint(pointer, _WORD)

    return types.int64(array_or_record), generate


@native
def load_acquire(_typing: Any, _address: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(builder.inttoptr(arguments[0], _WORD.as_pointer()), "acquire", 8)

    return types.int64(types.int64), generate


@native
def store_release(_typing: Any, _address: Any, _value: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        word = builder.inttoptr(arguments[0], _WORD.as_pointer())
        builder.store_atomic(arguments[1], word, "release", 8)
        return context.get_dummy_value()

    return types.none(types.int64, types.int64), generate


@native
def exchange(_typing: Any, _address: Any, _value: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        word = builder.inttoptr(arguments[0], _WORD.as_pointer())
        return builder.atomic_rmw("xchg", word, arguments[1], "acq_rel")

    return types.int64(types.int64, types.int64), generate
