"""Compiles the core whenever a wheel is built. COLAMON_ARCH=aarch64 or armv7l builds it for that architecture."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

OLDEST_GLIBC = 17  # 2.17, the first with aarch64
ELF_MACHINES = {62: "x86_64", 183: "aarch64", 40: "armv7l"}


def platform_tag(folder: Path) -> str:
    """The libraries need glibc alone, so the newest symbol version they name tells where they load."""
    libraries = b"".join(library.read_bytes() for library in folder.glob("*.so"))
    arch = ELF_MACHINES[libraries[18]]
    minors = [int(minor) for minor in re.findall(rb"GLIBC_2\.(\d+)", libraries)]
    return f"manylinux_2_{max(OLDEST_GLIBC, *minors)}_{arch}" if minors else f"linux_{arch}"


class CompileCore(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = tempfile.TemporaryDirectory()
        if version == "editable":
            self._compile("--native")
            return
        wanted, folder = os.environ.get("COLAMON_ARCH"), Path(self._scratch.name)
        self._compile("--output", str(folder), *(["--arch", wanted] if wanted else []))
        build_data["force_include"][str(folder)] = "colamon/_lib"
        build_data.update(pure_python=False, tag=f"py3-none-{platform_tag(folder)}")

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()

    def _compile(self, *arguments: str) -> None:
        command = [sys.executable, "-m", "colamon._build", *arguments]
        if status := subprocess.run(command, cwd=Path(self.root, "fsw"), check=False).returncode:
            sys.exit(status)  # it has said why
