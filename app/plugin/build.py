"""Building the plug-in's library for this computer: numba compiles it, and zig links it."""

import os
import platform
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from importlib.util import find_spec
from pathlib import Path

from ...dsp.native.loader import PURE_FUNCTIONS, SYMBOL_PREFIX, compiler_output, start_numba
from ...dsp.native.object_symbols import undefined_symbols
from ..errors import SpectiltError
from .exports import EXPORTS, exports_object
from .instruction_sets import InstructionSet, best_instruction_set

_KERNELS, _WRAPPER = "..kernels.filtering", f"{__package__}.vst3"
# They are compiled side by side. Each may call the entry points of those before it.
_PARTS = (
    [f"{_KERNELS}.control_tick", f"{_KERNELS}.slope_table"],
    [f"{_WRAPPER}.{name}" for name in ("factory", "component", "controller", "state")],
    [f"{_WRAPPER}.processor"],
)
# The set-up rounds, for which the oldest x86-64 processors have no instructions.
_AUDIO_FUNCTIONS = PURE_FUNCTIONS | {"ceil", "floor", "fmod", "nearbyint", "rint"}
_C_FUNCTIONS = _AUDIO_FUNCTIONS | {"atan", "calloc", "free", "log2"}
_REPORT_SECONDS = 0.2
# The bar covers half of what is left of it in this time, since numba tells nothing of its progress.
_HALF_WAY_SECONDS = 8.0


def zig_path() -> Path:
    spec = find_spec("ziglang")
    if not (spec and spec.origin):
        raise SpectiltError(
            "Building the plug-in needs the linker ziglang. Install Spectilt with its extra "
            '"plugin": in a clone, pip install ".[plugin]".'
        )
    return Path(spec.origin).with_name("zig.exe" if sys.platform == "win32" else "zig")


def build_library(progress: Callable[[float], object]) -> bytes:
    zig_path()  # before the long wait
    needed = best_instruction_set()
    kernels, wrapper, processor = compile_parts(needed, progress)
    _calls_of([kernels, processor], _AUDIO_FUNCTIONS)  # the audio thread may not lock or allocate
    return link([kernels, wrapper, processor, exports_object(needed)])


def compile_parts(needed: InstructionSet, progress: Callable[[float], object]) -> list[bytes]:
    """The object code of each of `_PARTS`."""
    try:
        return _compile(needed, progress, quickly=True)
    except RuntimeError:  # the quick way leans on numba's insides, which may change
        return _compile(needed, progress, quickly=False)


def _compile(
    needed: InstructionSet, progress: Callable[[float], object], quickly: bool
) -> list[bytes]:
    processes = [
        start_numba(
            f"from {_WRAPPER}.compiler import main; main({_PARTS[: part + 1]}, {quickly})",
            NUMBA_CPU_NAME=needed.name,
            NUMBA_CPU_FEATURES=",".join(f"+{feature}" for feature in needed.features),
        )
        for part in range(len(_PARTS))
    ]
    with ThreadPoolExecutor(len(processes)) as pool:
        try:
            outputs, left = [pool.submit(compiler_output, each) for each in processes], 1.0
            while wait(outputs, _REPORT_SECONDS).not_done:
                left *= 0.5 ** (_REPORT_SECONDS / _HALF_WAY_SECONDS)
                progress(1 - left)
            return [each.result() for each in outputs]
        finally:
            for each in processes:
                each.kill()


def link(objects: Sequence[bytes]) -> bytes:
    """A shared library that needs only the system's C library."""
    needed = _calls_of(
        objects, _C_FUNCTIONS
    )  # some linkers would leave others for the host to find
    with tempfile.TemporaryDirectory(prefix="spectilt-") as name:
        folder = Path(name)
        files = [f"part-{index}.o" for index in range(len(objects))]
        for file, code in zip(files, objects, strict=True):
            (folder / file).write_bytes(code)
        if sys.platform == "win32":
            _link_for_windows(folder, files, needed - {"_fltused"})
        else:
            # `zig cc` would first spend minutes on building its own runtime.
            options = "-dynamic", "-fno-compiler-rt", "-fno-ubsan-rt", "-fstrip", "-lc"
            _zig(folder, "build-lib", *options, "-target", _target(), "-femit-bin=library", *files)
        return (folder / "library").read_bytes()


def _calls_of(objects: Sequence[bytes], allowed: frozenset[str]) -> set[str]:
    """The C functions that the code calls. Raises if any is not `allowed`."""
    undefined = {name for code in objects for name in undefined_symbols(code)}
    called = {name for name in undefined if not name.startswith((SYMBOL_PREFIX, "_GLOBAL_OFFSET"))}
    if others := called - allowed:
        raise RuntimeError(f"the plug-in would call {', '.join(sorted(others))}")
    return called


def _target() -> str:
    """Named, so that zig looks for no compiler or SDK on the system."""
    machine = platform.machine().replace("arm64", "aarch64")
    return f"{machine}-macos.11.0" if sys.platform == "darwin" else f"{machine}-linux-gnu"


def _link_for_windows(folder: Path, files: Sequence[str], needed: set[str]) -> None:
    """Straight against the system's own DLLs, for which zig makes the import libraries."""
    machine = "arm64" if platform.machine() == "ARM64" else "i386:x86-64"
    for dll, names in ("ucrtbase", needed - {"__chkstk"}), ("ntdll", {"__chkstk"}):
        (folder / f"{dll}.def").write_text("\n".join([f"LIBRARY {dll}", "EXPORTS", *sorted(names)]))
        _zig(folder, "dlltool", "-m", machine, "-d", f"{dll}.def", "-l", f"{dll}.lib")
    options = "/dll", "/noentry", "/nodefaultlib", "/out:library"
    exports = [f"/export:{name}" for name in EXPORTS]
    _zig(folder, "lld-link", *options, *exports, *files, "ucrtbase.lib", "ntdll.lib")


def _zig(folder: Path, *arguments: str) -> None:
    caches = dict.fromkeys(("ZIG_GLOBAL_CACHE_DIR", "ZIG_LOCAL_CACHE_DIR"), str(folder / "cache"))
    done = subprocess.run(
        [zig_path(), *arguments], cwd=folder, env=os.environ | caches, capture_output=True
    )
    if done.returncode:
        raise RuntimeError(f"zig could not link: {done.stderr.decode(errors='replace')}")
