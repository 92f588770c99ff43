"""From the LLVM module to one target's object file. Needs no compiler for that target."""

from .._abi.targets import Target

# LLVM's Cortex-A53 has the optional cryptography instructions, which a Raspberry Pi lacks.
_FEATURES = {"aarch64": "-crypto,-aes,-sha2"}


def emit(units: list[str], target: Target) -> bytes:
    import llvmlite.binding as llvm

    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    triple = f"{target.arch}-unknown-linux-gnu"
    machine = llvm.Target.from_triple(triple).create_target_machine(
        cpu=target.cpu, features=_FEATURES.get(target.arch, ""), opt=3, reloc="pic", codemodel="default"
    )
    module = llvm.parse_assembly(units[0])
    for unit in units[1:]:
        module.link_in(llvm.parse_assembly(unit))
    module.triple, module.data_layout = triple, str(machine.target_data)
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=3))
    passes.getModulePassManager().run(module, passes)
    # Only now is it plain that no kernel fails, which lets Numba's calls into Python to report a failure go.
    cleanup = llvm.create_new_module_pass_manager()
    cleanup.add_ipsccp_pass()
    cleanup.add_simplify_cfg_pass()
    cleanup.add_global_dead_code_eliminate_pass()
    cleanup.run(module, passes)
    raising = [function.name for function in module.functions if "const.picklebuf" in str(function)]
    if raising:
        raise RuntimeError(f"these kernels can raise, as a tuple index that is not a constant does: {raising}")
    return bytes(machine.emit_object(module))
