"""From the units' LLVM bitcode to one target's object file. Needs no compiler for that target."""

import re
from functools import cache
from typing import Any

from .._abi.functions import FUNCTIONS
from .._abi.targets import ARMV7, CORTEX_M7, Target

RAISE = "colamon.raise"  # what a kernel calls where Python would raise an exception
_TRAP = f"define void @{RAISE}() nounwind {{ call void @llvm.trap() unreachable }} declare void @llvm.trap()"
# That no kernel can raise is proved by the optimiser, and its proof for one target holds for all. A loop over a tuple
# must be unrolled for it, which LLVM does for these variants and not for a small processor: there a trap stays instead.
_PROVING = ("x86-64-v4", "x86-64-v3")
_LONG = 200  # lines of IR: on a microcontroller, a longer kernel is not merged into its callers


def joined(modules: list[Any]) -> Any:
    """One module of them all. They are linked in halves, since each link takes as long as its whole result."""
    if len(modules) == 1:
        return modules[0]
    whole = joined(modules[: len(modules) // 2])
    whole.link_in(joined(modules[len(modules) // 2 :]))
    return whole


def optimise(units: list[bytes], target: Target) -> bytes:
    import llvmlite.binding as llvm

    module, machine = joined([llvm.parse_bitcode(unit) for unit in units]), _machine(target)
    module.triple, module.data_layout = target.triple, str(machine.target_data)
    if target == CORTEX_M7:
        module = _marked_for_size(module)
    if target in (ARMV7, CORTEX_M7):  # or the unwinder of C++ would be linked in
        for function in module.functions:
            function.add_function_attribute("nounwind")
    passes = _passes(target)
    passes.getModulePassManager().run(module, passes)
    if any(function.name == RAISE for function in module.functions):
        if target.cpu in _PROVING:
            raising = [_kernel_name(f.name) for f in module.functions if not f.is_declaration and RAISE in str(f)]
            raise RuntimeError(
                "these kernels, or ones merged into them, can raise, as a tuple index or a range's step does "
                f"if it is not a constant: {', '.join(raising)}"
            )
        module.link_in(llvm.parse_assembly(_TRAP))
        module.get_function(RAISE).linkage = "internal"
    return bytes(module.as_bitcode())


def emit(units: list[bytes], target: Target) -> bytes:
    """`units` have been optimised for `target`."""
    import llvmlite.binding as llvm

    module = joined([llvm.parse_bitcode(unit) for unit in units])
    if target == CORTEX_M7:
        _drop_spare_code(module)
    return bytes(_machine(target).emit_object(module))


def _marked_for_size(module: Any) -> Any:
    """Eight lanes are eight copies of the code here. Merged kernels would fill the flash, and their frames the stack."""
    import llvmlite.binding as llvm

    tidy = llvm.create_new_module_pass_manager()
    tidy.add_sroa_pass()
    tidy.add_simplify_cfg_pass()
    tidy.add_aggressive_dce_pass()
    tidy.run(module, _passes(CORTEX_M7))
    module = llvm.parse_assembly(str(module).replace(" alwaysinline", " nounwind"))
    for function in (function for function in module.functions if not function.is_declaration):
        function.add_function_attribute("optsize")
        if str(function).count("\n") > _LONG:
            function.add_function_attribute("noinline")
    return module


def _drop_spare_code(module: Any) -> None:
    """What only Python calls, and second copies of the kernels and tables that several units use."""
    import llvmlite.binding as llvm

    for function in (function for function in FUNCTIONS if not function.public):
        module.get_function(function.name).linkage = "internal"
    passes = llvm.create_new_module_pass_manager()
    passes.add_constant_merge_pass()
    passes.add_merge_functions_pass()
    passes.add_global_dead_code_eliminate_pass()
    passes.run(module, _passes(CORTEX_M7))


def _passes(target: Target) -> Any:
    import llvmlite.binding as llvm

    tuning = llvm.create_pipeline_tuning_options(speed_level=2 if target == CORTEX_M7 else 3)
    return llvm.create_pass_builder(_machine(target), tuning)


@cache
def _machine(target: Target) -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    relocation = "static" if target == CORTEX_M7 else "pic"
    return llvm.Target.from_triple(target.triple).create_target_machine(
        cpu=target.cpu, features=target.features, opt=3, reloc=relocation, codemodel="default"
    )


def _kernel_name(symbol: str) -> str:
    """The dotted name within Numba's mangled one."""
    parts, rest = [], symbol.removeprefix("_ZN")
    while length := re.match(r"\d+", rest):
        end = length.end() + int(length[0])
        parts.append(rest[length.end() : end])
        rest = rest[end:]
    return ".".join(parts) or symbol
