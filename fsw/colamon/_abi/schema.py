"""The vocabulary in which the records and functions of the C interface are described."""

from enum import IntEnum, IntFlag
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

SCALARS = {"double": "f8", "int32_t": "i4", "uint32_t": "u4", "int64_t": "i8"}


class Field(NamedTuple):
    """One member of a record. `doc` starts with the unit, where there is one."""

    name: str
    kind: "str | Struct"
    doc: str
    shape: tuple[int, ...] = ()


class Struct:
    """A C struct with natural alignment."""

    def __init__(self, name: str, doc: str, *fields: Field) -> None:
        self.name, self.doc, self.fields = name, doc, fields

    @cached_property
    def dtype(self) -> np.dtype[Any]:
        members = [(f.name, SCALARS[f.kind] if isinstance(f.kind, str) else f.kind.dtype, f.shape) for f in self.fields]
        return np.dtype(members, align=True)


class Parameter(NamedTuple):
    """One argument. `passing` is "value", "in" or "out" (a pointer to one record), or "in[]" or "out[]" (a buffer)."""

    name: str
    kind: "str | Struct"
    passing: str = "value"


class Function(NamedTuple):
    """An exported function. `kernel` is `module.function` under `colamon._core`.

    The kernel receives values as numbers, "in" and "out" as records, and buffers as raw pointers for `memory.view`.
    Functions that are not `public` serve the Python library and other kernels alone, and stay out of the C header.
    """

    name: str
    kernel: str
    result: str
    parameters: tuple[Parameter, ...]
    doc: str
    public: bool = True


class Constant(NamedTuple):
    """A macro of the header, COLAMON_`name`. `name` may end in a list of parameters."""

    name: str
    value: object
    doc: str


class Subject(NamedTuple):
    """One subject's part of the C interface. What is in none stays out of the header and is not exported."""

    constants: tuple[Constant, ...] = ()
    enums: tuple[type[IntEnum] | type[IntFlag], ...] = ()
    structs: tuple[Struct, ...] = ()
    functions: tuple[Function, ...] = ()
