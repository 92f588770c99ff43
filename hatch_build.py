"""Compiles the core whenever a wheel is built."""

import os
import platform
import subprocess
import sys
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class CompileCore(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        subprocess.run([sys.executable, "-m", "colamon._build"], cwd=Path(self.root, "fsw"), env=os.environ, check=True)
        build_data.update(pure_python=False, tag=f"py3-none-linux_{platform.machine()}")
