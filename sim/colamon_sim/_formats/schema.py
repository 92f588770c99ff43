"""Reads TOML tables into frozen dataclasses. Every error names the full path of its key."""

import dataclasses
import math
import unicodedata
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from colamon._abi.errors import unknown_key
from colamon_sim._errors import InputError

T = TypeVar("T")
Reader = Callable[[Any, str], Any]

_SHOWN_LENGTH = 40


def key(reader: Reader, default: Any = dataclasses.MISSING) -> Any:
    """Declare a dataclass field that `reader` checks. Without a default the key is required."""
    if default is dataclasses.MISSING:
        return dataclasses.field(metadata={"reader": reader})
    return dataclasses.field(default_factory=lambda: default, metadata={"reader": reader})


def wrong(path: str, expected: str, value: Any) -> InputError:
    shown = repr(value)
    if len(shown) > _SHOWN_LENGTH:
        shown = shown[:_SHOWN_LENGTH] + "..."
    return InputError(f"{path}: must be {expected}, not {shown}")


def read_table(cls: type[T], value: Any, path: str = "") -> T:
    table = mapping(value, path or "scenario")
    fields = {field.name: field for field in dataclasses.fields(cls)}  # type: ignore[arg-type]
    prefix = f"{path}." if path else ""
    for name in table:
        if name not in fields:
            raise InputError(f"{path + ': ' if path else ''}{unknown_key(name, list(fields))}")
    for name, field in fields.items():
        if name not in table and field.default_factory is dataclasses.MISSING:
            raise InputError(f"{prefix}{name}: is required")
    return cls(**{name: fields[name].metadata["reader"](item, prefix + name) for name, item in table.items()})


def table(cls: type) -> Reader:
    return lambda value, path: read_table(cls, value, path)


def mapping(value: Any, path: str) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise wrong(path, "a table", value)
    return dict(value)


def number(low: float, high: float, unit: str = "") -> Reader:
    def read(value: Any, path: str) -> float:
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        if not (is_number and low <= value <= high):
            raise wrong(path, f"a number from {low:g} to {high:g} {unit}".rstrip(), value)
        return float(value)

    return read


def sequence(item: Reader, shortest: int = 0, longest: float = math.inf) -> Reader:
    def read(value: Any, path: str) -> tuple[Any, ...]:
        if not isinstance(value, list | tuple):
            raise wrong(path, "a list", value)
        if not shortest <= len(value) <= longest:
            size = shortest if shortest == longest else f"{shortest} to {longest}"
            raise InputError(f"{path}: must have {size} entries, not {len(value)}")
        return tuple(item(entry, f"{path}[{index}]") for index, entry in enumerate(value))

    return read


def whole(low: int, high: int) -> Reader:
    def read(value: Any, path: str) -> int:
        if type(value) is not int or not low <= value <= high:
            raise wrong(path, f"a whole number from {low} to {high}", value)
        return value

    return read


def by_axis(item: Reader) -> Reader:
    """One number for all three Hill axes, or one for each."""
    return lambda value, path: (sequence(item, 3, 3) if isinstance(value, list | tuple) else item)(value, path)


def vector(size: int, limit: float, unit: str) -> Reader:
    return sequence(number(-limit, limit, unit), size, size)


def text(value: Any, path: str) -> str:
    if not isinstance(value, str) or not value.strip() or not value.isprintable():
        raise wrong(path, "one line of printable text", value)
    return value


def prose(value: Any, path: str) -> str:
    """Text that is only shown. Any run of white space, line breaks included, becomes one space."""
    words = " ".join(value.split()) if isinstance(value, str) else None
    if words is None or any(unicodedata.category(letter) in ("Cc", "Cs") for letter in words):
        raise wrong(path, "text without control characters", value)
    return words


def flag(value: Any, path: str) -> bool:
    if not isinstance(value, bool):
        raise wrong(path, "true or false", value)
    return value
