"""What the library exports, and its vtables, as LLVM IR.

This part is compiled for any processor of its family. On one that lacks an instruction which the
rest needs, it tells the host that loading has failed, and hands out no factory.
"""

import sys
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir

from ...dsp.native.loader import SYMBOL_PREFIX
from .instruction_sets import InstructionSet
from .vst3.api import VTABLES

_ENTER, _LEAVE = {
    "win32": ("InitDll", "ExitDll"),
    "darwin": ("bundleEntry", "bundleExit"),
}.get(sys.platform, ("ModuleEntry", "ModuleExit"))
EXPORTS = "GetPluginFactory", _ENTER, _LEAVE

_BOOL, _INT32, _POINTER = ir.IntType(8), ir.IntType(32), ir.IntType(8).as_pointer()


def exports_object(needed: InstructionSet) -> bytes:
    module = ir.Module()
    vtables = {name: _define_vtable(module, name) for name in VTABLES}
    # The factory has no state, so it is no more than the address of its vtable.
    factory: Any = ir.GlobalVariable(module, _POINTER, "factory")
    factory.linkage, factory.initializer = "internal", vtables["IPluginFactory2"].bitcast(_POINTER)
    can_run = _define_check(module, needed)

    builder = _define(module, "GetPluginFactory", _POINTER)
    builder.ret(
        builder.select(builder.call(can_run, []), factory.bitcast(_POINTER), _POINTER(None))
    )
    builder = _define(module, _ENTER, _BOOL)
    builder.ret(builder.zext(builder.call(can_run, []), _BOOL))
    _define(module, _LEAVE, _BOOL).ret(_BOOL(1))
    if sys.platform == "win32":  # code with floating point refers to it
        marker: Any = ir.GlobalVariable(module, _INT32, "_fltused")
        marker.initializer = _INT32(0)

    machine = InstructionSet("").target_machine()
    llvm.initialize_native_asmparser()
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    parsed = llvm.parse_assembly(str(module))
    for vtable in vtables.values():
        parsed.get_global_variable(vtable.name).visibility = "hidden"
    return machine.emit_object(parsed)


def _define(module: ir.Module, name: str, result: ir.Type) -> ir.IRBuilder:
    return ir.IRBuilder(ir.Function(module, ir.FunctionType(result, []), name).append_basic_block())


def _define_vtable(module: ir.Module, interface: str) -> ir.GlobalVariable:
    symbols = [SYMBOL_PREFIX + name for name in VTABLES[interface].values()]
    for symbol in sorted(set(symbols) - module.globals.keys()):
        ir.Function(module, ir.FunctionType(ir.VoidType(), []), symbol)
    methods = ir.Constant.literal_array([module.globals[s].bitcast(_POINTER) for s in symbols])
    vtable: Any = ir.GlobalVariable(module, methods.type, SYMBOL_PREFIX + interface)
    vtable.global_constant, vtable.initializer = True, methods
    return vtable


def _define_check(module: ir.Module, needed: InstructionSet) -> ir.Function:
    """A function that tells whether this processor has what is `needed`."""
    builder = _define(module, "can_run", ir.IntType(1))
    builder.function.linkage = "internal"

    def run(instruction: str, eax: int, register: int) -> ir.Value:
        kind = ir.FunctionType(ir.LiteralStructType([_INT32] * 4), [_INT32] * 2)
        registers = "={ax},={bx},={cx},={dx},{ax},{cx}"
        results = builder.asm(kind, instruction, registers, [_INT32(eax), _INT32(0)], True)
        return builder.extract_value(results, register)

    def require(condition: ir.Value) -> None:
        with builder.if_then(builder.not_(condition)):
            builder.ret(ir.IntType(1)(0))

    def require_bits(value: ir.Value, mask: int) -> None:
        require(builder.icmp_unsigned("==", builder.and_(value, _INT32(mask)), _INT32(mask)))

    for (leaf, register), mask in needed.cpuid_masks.items():
        last_leaf = run("cpuid", leaf & 0x80000000, 0)
        require(builder.icmp_unsigned(">=", last_leaf, _INT32(leaf)))
        require_bits(run("cpuid", leaf, register), mask)
    if needed.saved_registers:  # last, since cpuid has to say that there is an xgetbv
        require_bits(run("xgetbv", 0, 0), needed.saved_registers)
    builder.ret(ir.IntType(1)(1))
    return builder.function
