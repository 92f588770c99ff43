"""The steps that need the target's C toolchain."""

import os
import shlex
import shutil
import subprocess
from pathlib import Path

from .._abi.targets import host_arch

# Binding every symbol at load keeps the dynamic linker, and its stack use, out of the first assessment.
_SHARED = ("-shared", "-nostartfiles", "-Wl,--no-undefined,-Bsymbolic,-z,now,-z,relro,-z,noexecstack")
_PROBE_SOURCE = Path(__file__).with_name("probe.c")
# The prefix of each architecture's cross tools, and the Debian packages that hold them.
CROSS = {
    "x86_64": ("x86_64-linux-gnu-", "gcc-x86-64-linux-gnu libc6-dev-amd64-cross"),
    "aarch64": ("aarch64-linux-gnu-", "gcc-aarch64-linux-gnu libc6-dev-arm64-cross"),
    "armv7l": ("arm-linux-gnueabihf-", "gcc-arm-linux-gnueabihf libc6-dev-armhf-cross"),
    "cortex-m7": ("arm-none-eabi-", "gcc-arm-none-eabi libnewlib-arm-none-eabi"),
}


class ToolchainError(RuntimeError):
    """A C tool is missing, or failed."""


def compiler(arch: str) -> list[str]:
    """The command of the C compiler for `arch`: $CC for this machine's, $CROSS_CC for another."""
    if arch == host_arch():
        variable, default, package = "CC", "cc", "gcc"
    else:
        variable, default, package = "CROSS_CC", f"{CROSS[arch][0]}gcc", CROSS[arch][1]
    command = shlex.split(os.environ.get(variable, "")) or [default]
    if not shutil.which(command[0]):
        raise ToolchainError(
            f"{command[0]} was not found: install a C compiler for {arch} (Debian: {package}), or set {variable}"
        )
    return command


def run_compiler(arch: str, *arguments: str | Path) -> None:
    command = [*compiler(arch), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    if done.returncode:
        raise ToolchainError(f"`{shlex.join(command)}` failed:\n{done.stderr.strip()}")


def link_library(arch: str, compiled: Path, library: Path) -> None:
    run_compiler(arch, *_SHARED, f"-Wl,-soname,{library.name}", compiled, "-lm", "-o", library)


def build_probe(library: Path) -> None:
    # Some distributions' compilers assume a newer processor unless told otherwise.
    run_compiler("x86_64", *_SHARED, "-O1", "-fPIC", "-march=x86-64", _PROBE_SOURCE, "-o", library)
