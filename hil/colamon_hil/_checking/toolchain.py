"""Programs for another processor: how they are linked with its variant of the core, and which emulator runs them."""

import importlib.util
import re
import shutil
import subprocess
import sys
from pathlib import Path

from colamon._abi.targets import CORTEX_M7, HEADER, Target, host_arch
from colamon._build.link import ToolchainError, compiler, run_compiler
from colamon_hil._reference import DATA
from colamon_hil._verdict import SetupError

BOARD = "mps2-an500"
_USER_EMULATORS = {"x86_64": "qemu-x86_64", "aarch64": "qemu-aarch64", "armv7l": "qemu-arm"}
_QEMU_NAMES = {"x86-64": "qemu64"}
_BARE_METAL = (
    *("-mcpu=cortex-m7", "-mfloat-abi=hard", "-mfpu=fpv5-d16", "-nostartfiles", "-Wl,--gc-sections"),
    *("-T", DATA / "board/memory.ld", DATA / "board/startup.c"),
)


def emulator(target: Target) -> list[str]:
    """The command, less its last argument, that runs a program on the oldest processor that the variant is for."""
    name, package = ("qemu-system-arm",) * 2 if target == CORTEX_M7 else (_USER_EMULATORS[target.arch], "qemu-user")
    program = shutil.which(name) or shutil.which(f"{name}-static")
    if not program:
        raise SetupError(f"{name} was not found: install it (Debian: {package})")
    if target == CORTEX_M7:
        return [program, "-machine", BOARD, "-nodefaults", "-display", "none", "-semihosting", "-kernel"]
    return [program, "-cpu", _QEMU_NAMES.get(target.cpu, target.cpu)]


def require(target: Target) -> None:
    """Make sure of the emulator, the compiler and the variant, which is built here if Numba is at hand."""
    emulator(target)
    try:
        compiler(target.arch)
    except ToolchainError as error:
        raise SetupError(str(error)) from None
    if target.object_file.exists():
        return
    if not importlib.util.find_spec("numba"):
        raise SetupError(
            f"this installation has no core for {target.arch}: in a checkout run `make variants`, "
            "or install the x86-64 wheel, which holds every variant"
        )
    print(f"compiling the core for {target.cpu}, which takes up to a minute", file=sys.stderr)
    command = [sys.executable, "-m", "colamon._build", "--also", target.cpu]
    if subprocess.run(command, stdout=subprocess.DEVNULL, check=False).returncode:
        raise SetupError(f"the core for {target.cpu} could not be built")


def link(target: Target, program: Path, *arguments: str | Path) -> None:
    system = _BARE_METAL if target == CORTEX_M7 else ("-static",)
    run_compiler(target.arch, "-O2", "-I", HEADER.parent, *system, *arguments, target.object_file, "-lm", "-o", program)


def counting_plugin(target: Target, folder: Path, counter: Path) -> list[str]:
    """The emulator's options to keep the number of instructions that it has run in the file `counter`."""
    banner = subprocess.run([emulator(target)[0], "--version"], capture_output=True, text=True, check=False).stdout
    major = re.search(r"version (\d+)", banner)
    interface = 1 if major and int(major[1]) < 9 else 2  # the oldest that each accepts will do
    plugin = folder / "counter.so"
    source = (f"-DPLUGIN_VERSION={interface}", DATA / "counter.c")
    run_compiler(host_arch(), "-O2", "-shared", "-fPIC", *source, "-o", plugin)
    counter.write_bytes(bytes(8))
    return ["-plugin", f"{plugin},counter={counter}"]
