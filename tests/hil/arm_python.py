"""Debian's Python for an ARM architecture, unpacked into a folder and run by naming qemu-user. Nothing is installed."""

import shlex
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from colamon._abi.targets import Target


class System(NamedTuple):
    debian_arch: str
    emulator: str
    packages: tuple[str, ...]


SYSTEMS = {
    "aarch64": System("arm64", "qemu-aarch64", ("python3-pip", "libstdc++6")),
    # PyPI has no wheels of these three for armv7l.
    "armv7l": System("armhf", "qemu-arm", ("python3-pip", "python3-numpy", "python3-zmq", "python3-msgpack")),
}


def unpack(system: System, root: Path) -> None:
    """Fetch the packages with apt, whose state for this architecture is kept apart from the machine's."""
    state = root.with_name(root.name + "-apt")
    for folder in ("lists/partial", "archives/partial"):
        (state / folder).mkdir(parents=True, exist_ok=True)
    (state / "status").touch()
    options = {
        "APT::Architecture": system.debian_arch,
        "APT::Architectures": system.debian_arch,
        "Dir::State": state,
        "Dir::State::status": state / "status",
        "Dir::Cache": state,
    }
    apt = ["apt-get", "-qq", "-y", *(f"-o{key}={value}" for key, value in options.items())]
    subprocess.run([*apt, "update"], check=True)
    subprocess.run([*apt, "install", "--download-only", "--no-install-recommends", *system.packages], check=True)
    for package in state.glob("archives/*.deb"):
        subprocess.run(["dpkg", "-x", package, root], check=True)
    # The emulated Python would take minutes to do this. The bytecode is the same where the versions are.
    subprocess.run([sys.executable, "-m", "compileall", "-qq", root / "usr/lib"], check=False)


def interpreter(target: Target, folder: Path) -> Path:
    """A script that stands for `python3` on the target. What it needs is fetched into `folder` the first time."""
    system = SYSTEMS[target.arch]
    root = folder / system.debian_arch
    script = root / "python"
    if not script.exists():
        unpack(system, root)
        # A package's scripts, which are not run here, would link these into the library path.
        algebra = ":".join(str(path) for name in ("blas", "lapack") for path in root.glob(f"usr/lib/*/{name}"))
        command = [system.emulator, "-cpu", target.cpu, "-L", root, "-E", f"LD_LIBRARY_PATH={algebra or root}"]
        script.write_text(f'#!/bin/sh\nexec {shlex.join(map(str, [*command, root / "usr/bin/python3"]))} "$@"\n')
        script.chmod(0o755)
    return script
