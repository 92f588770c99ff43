"""The processors that the core is built for, and which of them this machine can stand in for."""

import ctypes
import os
import platform
import sys
from functools import cache
from pathlib import Path
from typing import NamedTuple

LIBRARY_FOLDER = Path(__file__).absolute().parents[1] / "_lib"
HEADER = LIBRARY_FOLDER / "colamon.h"
PROBE_NAME = "libcolamon-probe.so"
CPU_VARIABLE = "COLAMON_CPU"


class Target(NamedTuple):
    """A variant of the core. `cpu` is LLVM's name for the oldest processor that runs it."""

    arch: str
    cpu: str
    triple: str = "x86_64-unknown-linux-gnu"
    features: str = ""
    level: int = 1  # of the x86-64 psABI

    @property
    def library(self) -> Path:
        return LIBRARY_FOLDER / f"libcolamon-{self.cpu}.so"

    @property
    def object_file(self) -> Path:
        """The same code, for static linking."""
        return LIBRARY_FOLDER / f"colamon-{self.cpu}.o"


# LLVM's Cortex-A53 has the optional cryptography instructions, which a Raspberry Pi lacks.
AARCH64 = Target("aarch64", "cortex-a53", "aarch64-unknown-linux-gnu", "-crypto,-aes,-sha2")
ARMV7 = Target("armv7l", "cortex-a8", "armv7-unknown-linux-gnueabihf")
CORTEX_M7 = Target("cortex-m7", "cortex-m7", "thumbv7em-unknown-none-eabihf")  # no operating system, so no library
# Fastest first.
TARGETS = (
    Target("x86_64", "x86-64-v4", level=4),
    Target("x86_64", "x86-64-v3", level=3),
    Target("x86_64", "x86-64"),
    AARCH64,
    ARMV7,
    CORTEX_M7,
)
LINUX_ARCHES = ("x86_64", "aarch64", "armv7l")
ARCHES = (*LINUX_ARCHES, CORTEX_M7.arch)

# By the kernel's name for the machine, and the interpreter's bits: 32-bit Raspberry Pi OS may have a 64-bit kernel.
_HOSTS = {
    ("x86_64", 64): "x86_64",
    ("aarch64", 64): "aarch64",
    **{(machine, 32): "armv7l" for machine in ("armv7l", "armv8l", "aarch64")},
}


class CoreUnavailableError(ImportError):
    """The compiled core cannot be built or loaded here. The message says what to do."""


def host_arch() -> str:
    """This interpreter's architecture, if the core supports it."""
    machine, bits = platform.machine(), 64 if sys.maxsize > 1 << 32 else 32
    if sys.platform != "linux" or (machine, bits) not in _HOSTS:
        raise CoreUnavailableError(
            f"colamon needs Linux on x86-64, aarch64 or armv7l, not {bits}-bit {sys.platform} on {machine}"
        )
    return _HOSTS[machine, bits]


def oldest_target(arch: str) -> Target:
    """The variant that every supported processor of an architecture runs."""
    return [target for target in TARGETS if target.arch == arch][-1]


def load(path: Path) -> ctypes.CDLL:
    """Open one of the built libraries."""
    if not path.exists():
        raise CoreUnavailableError(
            f"colamon's compiled core is missing ({path}): install the package for this machine, "
            "or in a checkout run `python -m colamon._build`"
        )
    try:
        return ctypes.CDLL(str(path))
    except OSError as error:
        raise CoreUnavailableError(f"colamon's compiled core does not load: {error}") from None


def supported_targets(folder: Path = LIBRARY_FOLDER) -> list[Target]:
    """The variants whose instructions this machine has, fastest first, built or not.

    The processor itself is asked: under an emulator or valgrind, /proc/cpuinfo describes the host.
    """
    arch = host_arch()
    level = load(folder / PROBE_NAME).colamon_x86_level() if arch == "x86_64" else 1
    return [target for target in TARGETS if target.arch == arch and target.level <= level]


def usable_targets() -> list[Target]:
    """The supported variants that were built. With none built, the one whose absence to report."""
    supported = supported_targets()
    return [target for target in supported if target.library.exists()] or supported[-1:]


@cache
def best_target() -> Target:
    """The variant to load: the fastest, unless COLAMON_CPU names another that this machine can run."""
    usable = {target.cpu: target for target in usable_targets()}
    wanted = os.environ.get(CPU_VARIABLE) or next(iter(usable))
    if wanted not in usable:
        if any(target.cpu == wanted for target in supported_targets()):
            raise CoreUnavailableError(f"{CPU_VARIABLE}: {wanted} is not built; in a checkout, run `make variants`")
        raise CoreUnavailableError(f"{CPU_VARIABLE}: this machine runs {', '.join(usable)}, not {wanted!r}")
    return usable[wanted]
