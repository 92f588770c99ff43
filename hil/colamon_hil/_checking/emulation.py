"""A variant of the core under qemu, called through `data/remote.c`."""

import contextlib
import os
import re
import select
import struct
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from colamon._abi.functions import FUNCTIONS
from colamon._abi.schema import Function, Parameter
from colamon._abi.targets import Target
from colamon._build.link import ToolchainError
from colamon_hil._checking import toolchain
from colamon_hil._checking.cores import Area, CoreFailedError
from colamon_hil._reference import DATA
from colamon_hil._verdict import SetupError

RECORD_BYTES = 3072  # of the emulated memory, for the arguments of one call
_SILENCE_LIMIT = 1800.0  # s; only a core that hangs takes this long over one call
_WRITE, _READ, _STACK = -1, -2, -3
_PUBLIC = {function.name: function for function in FUNCTIONS if function.public}
_MOST_ARGUMENTS = max(len(function.parameters) for function in _PUBLIC.values())
_PT_LOAD, _RAM = 1, 0x20000000


class EmulatedCore:
    def __init__(self, process: "subprocess.Popen[bytes]", folder: Path, memory_bytes: int) -> None:
        self._process, self._folder, self._memory_bytes = process, folder, memory_bytes
        self.instructions = 0  # of the last call, if they are counted

    def call(self, name: str, *arguments: Any) -> int:
        passed, filled, free = [], [], self._memory_bytes
        for parameter, argument in zip(_PUBLIC[name].parameters, arguments, strict=True):
            if isinstance(argument, np.ndarray):
                area, free = Area(free, argument.nbytes), free + -(-argument.nbytes // 8) * 8
                assert free <= self._memory_bytes + RECORD_BYTES
                self._request(_WRITE, *area, sending=argument.tobytes())
                filled += [(argument, area)] * parameter.passing.startswith("out")
                argument = area
            real = parameter.kind == "double" and parameter.passing == "value"
            passed.append(argument.offset if isinstance(argument, Area) else float(argument) if real else argument)
        before = self._counted()
        result = self._request(list(_PUBLIC).index(name), *passed)[1]
        self.instructions = self._counted() - before
        for array, area in filled:
            array.view(np.uint8)[:] = np.frombuffer(self._request(_READ, *area, expecting=area.size)[0], np.uint8)
        return result

    def footprint(self) -> dict[str, int]:
        """On the board, in bytes: the whole program's code, its variables, and the most stack that it has used."""
        stack = self._request(_STACK)[1]
        if stack < 0:
            raise CoreFailedError("the stack overflowed")
        image = (self._folder / "program").read_bytes()
        (table,), (count,) = struct.unpack_from("<I", image, 28), struct.unpack_from("<H", image, 44)
        loaded = [row for row in struct.iter_unpack("<8I", image[table : table + 32 * count]) if row[0] == _PT_LOAD]
        code = sum(stored for _, _, _, _, stored, *_ in loaded)
        variables = sum(size for _, _, address, _, _, size, *_ in loaded if address >= _RAM)
        return {"code_bytes": code, "ram_bytes": variables + stack, "stack_bytes": stack}

    def _counted(self) -> int:
        counter = self._folder / "counter"
        return int.from_bytes(counter.read_bytes(), "little") if counter.exists() else 0

    def _request(self, operation: int, *arguments: Any, sending: bytes = b"", expecting: int = 0) -> tuple[bytes, int]:
        assert self._process.stdin and self._process.stdout
        words = b"".join(struct.pack("<d" if isinstance(a, float) else "<q", a) for a in (operation, *arguments))
        with contextlib.suppress(BrokenPipeError):  # reading will tell why
            self._process.stdin.write(words.ljust(8 + 8 * _MOST_ARGUMENTS, b"\0") + sending)
        answer = b""
        while len(answer) < expecting + 8:
            if not select.select([self._process.stdout], [], [], _SILENCE_LIMIT)[0]:
                raise CoreFailedError(f"gave no answer within {_SILENCE_LIMIT:g} s")
            if not (more := os.read(self._process.stdout.fileno(), expecting + 8 - len(answer))):
                status = self._process.wait()
                words_of_qemu = (self._folder / "errors").read_text(errors="replace").splitlines()
                last_words = " ".join(line for line in words_of_qemu if "warning:" not in line)
                raise CoreFailedError(f"ended with status {status} {last_words}".strip())
            answer += more
        return answer[:expecting], struct.unpack_from("<q", answer, expecting)[0]


@contextlib.contextmanager
def emulated(target: Target, memory_bytes: int, *, counting: bool = False) -> Iterator[EmulatedCore]:
    """A running core whose areas lie within `memory_bytes`, a multiple of 8."""
    toolchain.require(target)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "calls.h").write_text("".join(_case(*numbered) for numbered in enumerate(_PUBLIC.values())))
        sizes = (f"-DARENA_BYTES={memory_bytes + RECORD_BYTES}", f"-DMOST_ARGUMENTS={_MOST_ARGUMENTS}")
        try:
            toolchain.link(target, folder / "program", "-I", folder, *sizes, DATA / "remote.c")
            options = toolchain.counting_plugin(target, folder, folder / "counter") if counting else []
        except ToolchainError as error:
            if excess := re.search(r"region .(\w+). overflowed by (\d+) bytes", str(error)):
                raise CoreFailedError(f"needs {int(excess[2]):,} bytes more {excess[1]} than it may have") from None
            raise SetupError(str(error)) from None
        program, *rest = toolchain.emulator(target)
        command, pipe = [program, *options, *rest, str(folder / "program")], subprocess.PIPE
        with (
            (folder / "errors").open("wb") as errors,
            subprocess.Popen(command, bufsize=0, stdin=pipe, stdout=pipe, stderr=errors, cwd=folder) as process,
        ):
            try:
                yield EmulatedCore(process, folder, memory_bytes)
            finally:
                process.kill()


def _case(number: int, function: Function) -> str:
    arguments = ", ".join(f"{_macro(parameter)}({k})" for k, parameter in enumerate(function.parameters))
    return f"case {number}: return {function.name}({arguments});\n"


def _macro(parameter: Parameter) -> str:
    return "POINTER" if parameter.passing != "value" else "REAL" if parameter.kind == "double" else "WHOLE"
