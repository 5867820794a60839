"""Compiling one part of the plug-in, in a process of its own."""

from collections.abc import Sequence

from ....dsp.native.compiler import exit_with, optimised_module
from ....dsp.native.loader import SYMBOL_PREFIX, processor
from ..instruction_sets import InstructionSet


def main(parts: Sequence[Sequence[str]], quickly: bool) -> None:
    """Write the object code of the last of `parts` to standard output."""
    machine = InstructionSet(processor()[0]).target_machine()
    module = optimised_module(parts, machine, quickly)
    for function in module.functions:
        if function.name.startswith(SYMBOL_PREFIX):
            function.visibility = "hidden"
    exit_with(machine.emit_object(module))
