"""The kinds of processor that the plug-in is built for, and how it knows them when it loads."""

import sys
from typing import NamedTuple

import llvmlite.binding as llvm

from ...dsp.native.loader import processor

# Where x86's cpuid reports each feature: the leaf, the register from eax to edx, and the bit.
_BASIC, _EXTENDED, _AMD = (1, 2), (7, 1), (0x80000001, 2)
_CPUID_BITS = {
    _BASIC: {"sse3": 0, "ssse3": 9, "fma": 12, "cx16": 13, "sse4.1": 19, "sse4.2": 20}
    | {"movbe": 22, "popcnt": 23, "xsave": 27, "avx": 28, "f16c": 29},
    _EXTENDED: {"bmi": 3, "avx2": 5, "bmi2": 8, "avx512f": 16, "avx512dq": 17, "avx512cd": 28}
    | {"avx512bw": 30, "avx512vl": 31},
    _AMD: {"sahf": 0, "lzcnt": 5},
}
# The levels of x86-64's ABI, with what each adds, and the registers that the system must save.
_LEVELS = {
    "x86-64": ("", 0),
    "x86-64-v2": ("cx16 popcnt sahf sse3 sse4.1 sse4.2 ssse3", 0),
    "x86-64-v3": ("avx avx2 bmi bmi2 f16c fma lzcnt movbe xsave", 0x06),
    "x86-64-v4": ("avx512bw avx512cd avx512dq avx512f avx512vl", 0xE6),
}


class InstructionSet(NamedTuple):
    name: str  # LLVM's
    features: tuple[str, ...] = ()
    saved_registers: int = 0  # bits of XCR0

    @property
    def cpuid_masks(self) -> dict[tuple[int, int], int]:
        """The bits that must be set, by leaf and register."""
        masks = {
            place: sum(1 << bit for name, bit in bits.items() if name in self.features)
            for place, bits in _CPUID_BITS.items()
        }
        return {place: mask for place, mask in masks.items() if mask}

    def target_machine(self) -> llvm.TargetMachine:
        """For a shared library."""
        processor()  # which starts LLVM
        target = llvm.Target.from_triple(llvm.get_process_triple())
        return target.create_target_machine(cpu=self.name, opt=3, reloc="pic", codemodel="small")


def best_instruction_set() -> InstructionSet:
    """On ARM the baseline has all that the filter can use."""
    best, present = InstructionSet("generic"), processor()[1].split(",")
    if not llvm.get_process_triple().startswith("x86_64"):
        return best
    # macOS saves AVX-512's registers only after their first use, so the check would refuse it.
    for name in list(_LEVELS)[: 3 if sys.platform == "darwin" else None]:
        added, saved_registers = _LEVELS[name]
        if not all(f"+{feature}" in present for feature in added.split()):
            break
        best = InstructionSet(name, (*best.features, *added.split()), saved_registers)
    return best
