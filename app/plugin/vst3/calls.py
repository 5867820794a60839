"""What numba lacks to speak COM: calling a host's methods, vtables, and C's heap."""

from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from ....dsp.kernels.memory import native, viewer, words_at
from ....dsp.native.compiler import kernel
from ....dsp.native.loader import SYMBOL_PREFIX
from . import api

_WORD = ir.IntType(64)
_ADDRESS, _INT32 = types.int64, types.int32
_bytes_at = viewer(np.uint8)

calloc: Any = types.ExternalFunction("calloc", _ADDRESS(types.int64, types.int64))
free: Any = types.ExternalFunction("free", types.none(_ADDRESS))


def _host_method(slot: int, result: Any, *parameters: Any) -> Callable[..., Any]:
    """A kernel function of the address of a host's object, and a tuple of the arguments."""

    def call(_typing: Any, _this: Any, _arguments: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            this, others = arguments
            kinds = map(context.get_value_type, (_ADDRESS, *parameters))
            pointer = ir.FunctionType(context.get_value_type(result), kinds).as_pointer()
            vtable = builder.load(builder.inttoptr(this, _WORD.as_pointer()))
            place = builder.inttoptr(builder.add(vtable, _WORD(8 * slot)), _WORD.as_pointer())
            method = builder.inttoptr(builder.load(place), pointer)
            return builder.call(method, [this, *cgutils.unpack_tuple(builder, others)])

        return result(_ADDRESS, types.Tuple(parameters)), generate

    return native(call)


host_add_ref = _host_method(api.ADD_REF, _INT32)
host_release = _host_method(api.RELEASE, _INT32)
read_stream = _host_method(api.READ, _INT32, _ADDRESS, _INT32, _ADDRESS)
write_stream = _host_method(api.WRITE, _INT32, _ADDRESS, _INT32, _ADDRESS)
restart_component = _host_method(api.RESTART_COMPONENT, _INT32, _INT32)
get_queue_count = _host_method(api.GET_QUEUE_COUNT, _INT32)
get_queue = _host_method(api.GET_QUEUE, _ADDRESS, _INT32)
get_parameter_id = _host_method(api.GET_PARAMETER_ID, _INT32)
get_point_count = _host_method(api.GET_POINT_COUNT, _INT32)
get_point = _host_method(api.GET_POINT, _INT32, _INT32, _ADDRESS, _ADDRESS)


def vtable_of(interface: str) -> Callable[[], int]:
    """A kernel function that gives the address of one of `api.VTABLES`. `exports` defines them."""
    symbol = SYMBOL_PREFIX + interface
    llvm.add_symbol(symbol, 1)  # for numba's own machine code, which is never run

    def address(_typing: Any) -> Any:
        def generate(_context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
            return builder.ptrtoint(ir.GlobalVariable(builder.module, _WORD, symbol), _WORD)

        return _ADDRESS(), generate

    return native(address)


@native
def add_atomically(_typing: Any, _address: Any, _value: Any) -> Any:
    """Returns the sum."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        word = builder.inttoptr(arguments[0], _WORD.as_pointer())
        return builder.add(builder.atomic_rmw("add", word, arguments[1], "acq_rel"), arguments[1])

    return types.int64(_ADDRESS, types.int64), generate


@kernel
def copy_bytes(source: int, target: int, count: int) -> None:
    for index in range(count):
        _bytes_at(target)[index] = _bytes_at(source)[index]


@kernel
def is_id(address: int, words: tuple[int, int]) -> bool:
    return (words_at(address)[0] == words[0]) & (words_at(address)[1] == words[1])
