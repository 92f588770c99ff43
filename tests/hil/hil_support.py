"""What the tests of the kit share: variants that may be absent, C programs, and running the command."""

import json
import subprocess
from pathlib import Path

from tools import lacking, need

from colamon._abi.targets import HEADER, best_target, host_arch, oldest_target
from colamon._build.link import ToolchainError, compiler, run_compiler
from colamon_hil._checking import toolchain
from colamon_hil._cli import main
from colamon_hil._verdict import SetupError

__all__ = ["lacking", "need"]

ROOT = Path(__file__).parents[2]
HERE = Path(__file__).parent


def need_built(target):
    if not target.object_file.exists():
        lacking(f"the {target.cpu} variant was not built: run `make variants`")


def need_emulation(target):
    try:
        toolchain.emulator(target), compiler(target.arch)
    except (SetupError, ToolchainError) as error:
        lacking(str(error))
    need_built(target)


def build(folder, *arguments, arch=None):
    arch, program = arch or host_arch(), folder / "program"
    run_compiler(arch, "-O2", "-I", HEADER.parent, *arguments, "-lm", "-o", program)
    return program


def run(*command, **options):
    return subprocess.run(list(map(str, command)), capture_output=True, **{"text": True, "check": True, **options})


def without_allocator(folder, source):
    library = best_target().library
    return build(folder, "-w", "-fno-builtin", source, HERE / "no_allocator.c", library, f"-Wl,-rpath,{library.parent}")


def valgrind(folder, source, *arguments, **options):
    need("valgrind")
    target = oldest_target(host_arch())  # valgrind has no AVX-512, and is slow at FMA
    need_built(target)
    return run("valgrind", "--error-exitcode=9", build(folder, source, target.object_file), *arguments, **options)


def verdict(capsys, *arguments):
    """The JSON of a `colamon-hil` command, whose exit status must agree with it."""
    status = main([*map(str, arguments), "--json"])
    result = json.loads(capsys.readouterr().out)
    assert (status, result["verdict"]) == ((1, "fail") if result["failures"] else (0, "pass"))
    return result
