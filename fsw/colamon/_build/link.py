"""From the LLVM module to a shared library for one target."""

import os
import shlex
import subprocess
import tempfile
from pathlib import Path

from .._targets import Target


def link(core: str, target: Target, library: Path) -> None:
    import llvmlite.binding as llvm

    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    triple = f"{target.arch}-unknown-linux-gnu"
    machine = llvm.Target.from_triple(triple).create_target_machine(
        cpu=target.cpu, opt=3, reloc="pic", codemodel="default"
    )
    module = llvm.parse_assembly(core)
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
    with tempfile.TemporaryDirectory() as folder:
        compiled = Path(folder, "core.o")
        compiled.write_bytes(machine.emit_object(module))
        linker = shlex.split(os.environ.get("CC", "cc"))
        flags = ["-shared", "-nostartfiles", "-lm", "-Wl,--no-undefined"]
        subprocess.run([*linker, str(compiled), *flags, "-o", str(library)], check=True)
