"""Machine code for the kernels, from the cache if it is there and from numba if not.

numba's own cache is not used. It goes stale when a callee in another file changes, it raises
where no folder is writable, and reading it means importing numba, which takes longer than
filtering a whole song. This one holds plain object code, keyed by all the kernels' source.
"""

import ctypes
import functools
import hashlib
import json
import os
import sys
import threading
from collections.abc import Callable
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

import llvmlite
import llvmlite.binding as llvm

from . import cache
from .object_symbols import undefined_symbols

if TYPE_CHECKING:
    from subprocess import Popen

# All that a kernel may call outside itself. None of it locks, allocates or needs the GIL.
PURE_FUNCTIONS = frozenset(
    {"cos", "exp", "exp2", "expm1", "log", "log10", "pow", "sin", "sqrt", "tan"}
    | {"memcpy", "memmove", "memset"}
    # What LLVM puts in their place on some systems, and its probe of the stack.
    | {"exp10", "sincos", "bzero", "__exp10", "__sincos_stret", "__chkstk", "_fltused"}
    | {"memset_pattern16"}
)

SYMBOL_PREFIX = "spectilt_"
# Whatever else the compiling process prints comes before this.
OUTPUT_MARK = b"\0kernels\0"

_COMPILER_SETTINGS = {
    "NUMBA_OPT": "0",  # the whole is optimised once at the end, which is quicker than each piece
    "NUMBA_DISABLE_INTEL_SVML": "1",
    "NUMBA_DISABLE_ERROR_MESSAGE_HIGHLIGHTING": "1",
}

_DSP = Path(__file__).parent.parent
_lock = threading.Lock()
_loaded: list["CompiledKernels"] = []


class CompiledKernels:
    """Entry points by name. Each takes integers and addresses, and returns one."""

    def __init__(self, compiled: bytes) -> None:
        self.compiled = compiled
        self._argument_counts: dict[str, int] = {}
        linker = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
        undefined: set[str] = set()
        while compiled:
            header, _, compiled = compiled.partition(b"\n")
            argument_counts, size = json.loads(header)
            code, compiled = compiled[:size], compiled[size:]
            self._argument_counts |= argument_counts
            undefined |= undefined_symbols(code)
            linker.add_object_file(llvm.ObjectFileRef.from_data(code))
        self.external_symbols = {name for name in undefined if not name.startswith(SYMBOL_PREFIX)}
        if not PURE_FUNCTIONS.issuperset(self.external_symbols):
            _lend_numbas_symbols()
        linker.finalize_object()
        self._addresses = {
            name: linker.get_function_address(SYMBOL_PREFIX + name)
            for name in self._argument_counts
        }
        # Never freed: an audio thread may still be in this code while Python shuts down.
        linker.detach()

    def address(self, name: str) -> int:
        return self._addresses[name]

    def function(self, name: str, argument_type: type = ctypes.c_int64) -> Callable[..., int]:
        """The entry point as a Python callable, which releases the GIL while it runs."""
        arguments = [argument_type] * self._argument_counts[name]
        return ctypes.CFUNCTYPE(ctypes.c_int64, *arguments)(self.address(name))


def load() -> CompiledKernels:
    """The entry points of all the kernels. The first call on a computer compiles them."""
    with _lock:
        if not _loaded:
            _loaded.append(CompiledKernels(cache.read(cache_key()) or _compile()))
        return _loaded[0]


def needs_compiling() -> bool:
    return not _loaded and cache.read(cache_key()) is None


def _compile() -> bytes:
    try:
        return compiler_output(start_compiler(0, quickly=True))
    except RuntimeError:  # the quick way leans on numba's insides, which may change
        return compiler_output(start_compiler(0, quickly=False))


def start_compiler(part: int, quickly: bool) -> "Popen[bytes]":
    return start_numba(f"from {__package__}.compiler import main; main({part}, {quickly})")


def start_numba(statements: str, **settings: str) -> "Popen[bytes]":
    """In another process, which keeps numba's memory and its hold on the GIL out of this one."""
    from subprocess import DEVNULL, PIPE, Popen

    # The user's numba settings, but for the processor's, could put checks that raise into the code.
    env = {k: v for k, v in os.environ.items() if k.startswith("NUMBA_CPU_") or k[:6] != "NUMBA_"}
    env |= _COMPILER_SETTINGS | settings | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    # It has no use for collecting garbage, nor for scipy, which numba would load.
    code = "import gc, sys; gc.disable(); sys.modules['scipy'] = None\n"
    command = [sys.executable, "-P", "-c", code + statements]
    return Popen(command, stdin=DEVNULL, stdout=PIPE, stderr=PIPE, env=env)


def compiler_output(process: "Popen[bytes]") -> bytes:
    output, errors = process.communicate()
    if process.returncode:
        raise RuntimeError(f"numba could not compile: {errors.decode(errors='replace')}")
    return output.partition(OUTPUT_MARK)[2]


def _lend_numbas_symbols() -> None:
    """For a version of numba that leaves error reporting in the code, though nothing raises."""
    from numba.core.registry import cpu_target

    _ = cpu_target.target_context


@functools.cache
def processor() -> tuple[str, str]:
    """The processor's name and features, with the overrides that numba documents."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name = os.environ.get("NUMBA_CPU_NAME")
    features = os.environ.get("NUMBA_CPU_FEATURES", "" if name == "generic" else None)
    if features is None:
        try:
            features = llvm.get_host_cpu_features().flatten()
        except RuntimeError:  # LLVM cannot ask every system
            features = ""
    return name or llvm.get_host_cpu_name(), features


def target_machine() -> llvm.TargetMachine:
    name, features = processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    # The relocation and code models under which numba itself runs code in memory.
    reloc = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(
        cpu=name, features=features, opt=3, reloc=reloc, codemodel="jitdefault", jit=True
    )


@functools.cache
def cache_key() -> str:
    """Of all that shapes the code, so that installations side by side each keep their own."""
    paths = [_DSP / "units.py", *_DSP.glob("kernels/**/*.py"), *_DSP.glob("native/*.py")]
    # The suffix of extensions names Python's binary interface, such as that of a free-threaded one.
    tools = sys.version, EXTENSION_SUFFIXES[0], version("numba"), llvmlite.__version__
    build = repr((processor(), llvm.get_process_triple(), tools)).encode()
    source = b"".join(path.read_bytes() for path in sorted(paths))
    return hashlib.sha256(build + source).hexdigest()[:16]
