"""Spacecraft have names here, and numbers in the core."""

import itertools
from collections.abc import Iterable

from ..._abi.errors import EstimateError

MAX_NAME_BYTES = 255

Key = tuple[str, str]  # chief, deputy
Numbered = tuple[int, int, int]  # the chief's number, the deputy's, and the bytes of their names


def checked_name(field: str, name: object) -> str:
    """A spacecraft's or a monitor's name."""
    if name is None:
        raise EstimateError(field, "missing_field", "missing")
    if not isinstance(name, str):
        raise EstimateError(field, "malformed", f"must be a string, not {type(name).__name__}")
    try:
        size = len(name.encode())
    except UnicodeError:
        raise EstimateError(field, "malformed", "must be UTF-8") from None
    if not 0 < size <= MAX_NAME_BYTES:
        raise EstimateError(field, "out_of_range", f"must be 1 to {MAX_NAME_BYTES} bytes long")
    return name


class Names:
    """No number is used twice. The `lasting` names are numbered from 0, and are never forgotten."""

    def __init__(self, lasting: Iterable[str]) -> None:
        self.of = dict(enumerate(lasting))
        self.pairs: dict[Key, Numbered] = {}
        self.encoded: dict[tuple[bytes, bytes], tuple[Key, Numbered]] = {}  # the same, by the names in a frame
        self._lasting = len(self.of)
        self._numbers = {name: number for number, name in self.of.items()}
        self._unused = itertools.count(self._lasting)

    def add(self, key: Key) -> Numbered:
        chief, deputy = checked_name("chief", key[0]), checked_name("deputy", key[1])
        numbered = self.pairs[key] = self._number(chief), self._number(deputy), len((chief + deputy).encode())
        self.encoded[chief.encode(), deputy.encode()] = key, numbered
        return numbered

    def keep(self, pairs: set[tuple[int, int]]) -> None:
        """Forget all but these."""
        self.pairs = {key: numbered for key, numbered in self.pairs.items() if numbered[:2] in pairs}
        self.encoded = {names: known for names, known in self.encoded.items() if known[0] in self.pairs}
        used = {*range(self._lasting), *itertools.chain.from_iterable(pairs)}
        self.of = {number: name for number, name in self.of.items() if number in used}
        self._numbers = {name: number for number, name in self.of.items()}

    def _number(self, name: str) -> int:
        if name not in self._numbers:
            number = self._numbers[name] = next(self._unused)
            self.of[number] = name
        return self._numbers[name]
