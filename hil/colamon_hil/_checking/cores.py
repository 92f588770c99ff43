"""One way to call any variant of the core, and that way for those that this process can load."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from colamon._abi.targets import Target
from colamon._library.native import bind


class CoreFailedError(RuntimeError):
    """The core crashed or hung, or does not fit its processor."""


class Area(NamedTuple):
    """Part of a core's own memory, which keeps what a call leaves in it."""

    offset: int
    size: int


class Core(Protocol):
    def call(self, name: str, *arguments: Any) -> int:
        """A function of the C interface. A pointer is given as an `Area`, or as an array, which the call may fill."""


class NativeCore:
    def __init__(self, target: Target, memory_bytes: int = 0) -> None:
        self._library, self._memory = bind(target.library), np.zeros(memory_bytes, np.uint8)

    def call(self, name: str, *arguments: Any) -> int:
        return int(getattr(self._library, name)(*map(self._passed, arguments)))

    def _passed(self, argument: Any) -> Any:
        if isinstance(argument, Area):
            return self._memory.ctypes.data + argument.offset
        return argument.ctypes.data if isinstance(argument, np.ndarray) else argument
