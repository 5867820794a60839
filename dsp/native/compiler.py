"""From the kernels to object code that stands without numba or Python."""

import inspect
import json
import os
import sys
from collections.abc import Callable, Container, Sequence
from importlib import import_module
from types import ModuleType
from typing import Annotated, Any, NoReturn, TypeVar, get_args

import llvmlite.binding as llvm
from numba import cfunc, types
from numba.core import cgutils, codegen
from numba.extending import register_jitable

from . import cache
from .loader import (
    OUTPUT_MARK,
    SYMBOL_PREFIX,
    cache_key,
    compiler_output,
    start_compiler,
    target_machine,
)

# Without numba's runtime, code that allocates does not compile. Division never raises.
# A multiplication and an addition may be fused.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract"}}

# Each part is the entry points that importing these modules adds. They are compiled side by side,
# in processes of their own, so they should take about as long. Kernels call only earlier parts'.
PARTS = (("filtering.control_tick", "filtering.slope_table"), ("offline", "callback"))
_entries: list[Callable[..., Any]] = []

# For an entry point that C calls with something narrower than an `int`'s 64 bits.
Int32 = Annotated[int, types.int32]
UInt8 = Annotated[int, types.uint8]

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Let other kernels call `function`."""
    return register_jitable(no_cfunc_wrapper=True, **_OPTIONS)(function)


def summing_kernel(function: F) -> F:
    """A kernel whose sums and products may be taken in any order, and so be vectorised."""
    options = _OPTIONS | {"fastmath": {"contract", "reassoc"}}
    return register_jitable(no_cfunc_wrapper=True, **options)(function)


def kernels_in(module: ModuleType, *, summing: Container[Any] = ()) -> None:
    """Let kernels call the functions of a module that does not import numba itself."""
    for name, function in inspect.getmembers(module, inspect.isfunction):
        if function.__module__ == module.__name__ and not name.startswith("_"):
            (summing_kernel if function in summing else kernel)(function)


def entry(function: Callable[..., Any]) -> Callable[..., Any]:
    """Make `function` an entry point: a ``cfunc`` with the types of its annotations.

    Kernels may call it too. They do so by its symbol, so it can be compiled apart from them.
    """
    _entries.append(kernel(function))
    symbol = SYMBOL_PREFIX + function.__name__
    llvm.add_symbol(symbol, 1)  # for numba's own machine code, which is never run
    external: Any = types.ExternalFunction(symbol, _signature(function))
    return external


def _signature(function: Callable[..., Any]) -> Any:
    *arguments, result = (
        {int: types.int64, float: types.float64}.get(each) or get_args(each)[1]
        for each in function.__annotations__.values()
    )
    return result(*arguments)


def main(part: int, quickly: bool) -> None:
    """Compile one of the `PARTS` and all after it, and write the result to standard output."""
    key = cache_key()  # now, so that it is of the source that gets compiled
    rest = start_compiler(part + 1, quickly) if part + 1 < len(PARTS) else None
    compiled = _compile(part, quickly)
    if rest:
        compiled += compiler_output(rest)
    if not part:
        cache.write(key, compiled)  # here, so that it is kept even if whoever asked has quit
    exit_with(compiled)


def exit_with(compiled: bytes) -> NoReturn:
    """End a compiling process, with what `compiler_output` is to return."""
    sys.stdout.flush()
    sys.stdout.buffer.write(OUTPUT_MARK + compiled)
    sys.stdout.flush()
    os._exit(0)  # freeing all that numba has made would take a while


def _compile(part: int, quickly: bool) -> bytes:
    """A line of JSON about the entry points of a part, then their object code."""
    machine = target_machine()
    parts = [[f"..kernels.{name}" for name in names] for names in PARTS[: part + 1]]
    code = machine.emit_object(optimised_module(parts, machine, quickly))
    argument_counts = {function.__name__: function.__code__.co_argcount for function in _entries}
    return json.dumps([argument_counts, len(code)]).encode() + b"\n" + code


def optimised_module(
    parts: Sequence[Sequence[str]], machine: llvm.TargetMachine, quickly: bool
) -> llvm.ModuleRef:
    """The entry points that the last of `parts` adds. A part is the names of its modules."""
    module = llvm.parse_assembly("")
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    if quickly:
        _collect_ir_in(module)
        # The biquads are written in a good order. Rescheduled, they spill more registers.
        llvm.set_option("spectilt", "-enable-misched=false")
    for names in parts:
        _entries.clear()
        for name in names:
            import_module(name, __package__)
    symbols = {}
    for function in _entries:
        compiled = cfunc(_signature(function), **_OPTIONS)(_caller_of(function))
        symbols[compiled.native_name] = SYMBOL_PREFIX + function.__name__
        if not quickly:
            module.link_in(llvm.parse_assembly(compiled.inspect_llvm()))
    for name, symbol in symbols.items():
        module.get_function(name).name = symbol
    _hide_all_but_entries(module)
    _optimise(module, machine)
    return module


def _caller_of(function: Callable[..., Any]) -> Any:
    """A function of the same arguments that only calls `function`.

    Were `function` itself the ``cfunc``, numba would compile each kernel that it calls once more.
    """
    arguments = ", ".join(inspect.signature(function).parameters)
    return eval(
        f"lambda {arguments}: function({arguments})", {"function": function, "__name__": __name__}
    )


def _collect_ir_in(module: llvm.ModuleRef) -> None:
    """Have numba hand over each function's IR, and do no more with it.

    Left to itself it links, optimises and makes machine code of every function with all that
    it calls, which takes half of the time and is never run.
    """

    class IrCollector(codegen.JITCodeLibrary):
        def add_ir_module(self, ir_module: Any) -> None:
            module.link_in(llvm.parse_assembly(cgutils.normalize_ir_text(str(ir_module))))

        def finalize(self) -> None:
            self._finalized = True

        def get_pointer_to_function(self, name: str) -> int:
            return 0

    jit: Any = codegen.JITCPUCodegen
    jit._library_class, jit.set_env = IrCollector, lambda *_: None


def _optimise(module: llvm.ModuleRef, machine: llvm.TargetMachine) -> None:
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    tuning.loop_vectorization = tuning.slp_vectorization = True
    tuning.loop_unrolling = tuning.loop_interleaving = False  # slow to compile, and no quicker
    builder = llvm.create_pass_builder(machine, tuning)
    passes = builder.getModulePassManager()
    # With the whole program simplified, LLVM can see that no function ever reports an error,
    # and drops the code that would have taken the GIL to raise it.
    passes.add_ipsccp_pass()
    passes.add_simplify_cfg_pass()
    passes.add_global_dead_code_eliminate_pass()
    passes.run(module, builder)


def _hide_all_but_entries(module: llvm.ModuleRef) -> None:
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and not value.name.startswith((SYMBOL_PREFIX, "llvm.")):
            value.linkage = "internal"
