"""Estimates from JSON, JSON Lines or TOML. A bad one is reported and the rest are kept."""

import json
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from pathlib import PurePath
from typing import Any

from colamon._abi.errors import unknown_key
from colamon._library.estimate import identify
from colamon._library.keys import BURN_KEYS, KEYS
from colamon._service.formats.text_file import MIB, excerpt, lookalike_hint, parse_toml
from colamon_ground._cdm import space_track
from colamon_ground._cdm.message import Message
from colamon_ground._files.entry import Entry

TOML_LIST = "estimate"  # a TOML file holds one estimate, or several as [[estimate]] tables

_JSON_SUFFIXES = (".json", ".jsonl", ".ndjson")
_JSON_SIGN = re.compile(r'\s*(\{|\[\s*[\]{\d-])|(.*\n)*?\{\s*"')
_GAP = re.compile(r"[\s,]*")
_LONGEST_VALUE = MIB  # characters; an estimate has a few thousand
_KNOWN = frozenset(KEYS)
_CONTEXT = 25  # characters quoted before a syntax error


def is_json(text: str, name: str, *, whole: bool) -> bool:
    """Tell JSON from TOML by content; the suffix only helps to word the error for a `whole` file that is broken."""
    suffix = PurePath(name).suffix.lower()
    if _JSON_SIGN.match(text):
        return suffix != ".toml" or text.lstrip().startswith(("{", "["))
    return whole and suffix in _JSON_SUFFIXES and not re.search(r"^\s*\w+\s*=", text, re.MULTILINE)


def toml_entries(text: str, name: str) -> Iterator[Entry | ValueError]:
    """The estimates of a TOML file."""
    table = parse_toml(text, name)
    if TOML_LIST not in table:
        if table:
            yield checked(name, table)
        return
    listed = table.pop(TOML_LIST)
    if table:
        # It may have been meant for all of them, so none can be assessed without it.
        raise ValueError(f"{name}: {next(iter(table))}: stands outside the [[{TOML_LIST}]] tables")
    for number, value in enumerate(listed if isinstance(listed, list) else [listed], start=1):
        yield checked(f"{name}: estimate {number}", value)


def json_entries(pieces: Iterable[str], name: str) -> Iterator[Entry | Message | ValueError]:
    """The estimates of JSON text: one, a list, or one after another as in JSON Lines.

    Values are decoded one at a time, so that each has a line and a syntax error costs only its own.
    """
    cursor = _Cursor(pieces)
    number = 0
    in_list = False
    while char := cursor.skip_gap():
        if char == ("]" if in_list else "[") and (in_list or cursor.opens_list_of_objects()):
            in_list = not in_list
            cursor.move(cursor.position + 1)
            continue
        number += 1
        line = cursor.line
        where = f"{name}:{line}" + (f": estimate {number}" if in_list else "")
        try:
            value = cursor.decode()
        except ValueError as error:
            yield ValueError(f"{where}: {error}")
            if not cursor.skip_broken_value():
                return
        else:
            yield space_track.message(name, line, value) if space_track.is_message(value) else checked(where, value)
    if in_list:
        yield ValueError(f"{name}:{cursor.line}: not valid JSON: the list is never closed")


class _Repeated(dict[str, Any]):
    """An object that gave a key twice; JSON would silently keep the last."""

    key: str


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) == len(pairs):
        return mapping
    repeated = _Repeated(pairs)
    repeated.key = Counter(key for key, _ in pairs).most_common(1)[0][0]
    return repeated


class _Cursor:
    """A place in a stream of JSON text that knows its line. It reads no further than it must."""

    def __init__(self, pieces: Iterable[str]) -> None:
        self._pieces = iter(pieces)
        self.text, self.position, self.line = "", 0, 1
        self._dropped = 0  # characters of the first line of `text` that came before it
        self._decoder = json.JSONDecoder(object_pairs_hook=_object)

    def move(self, position: int) -> None:
        self.line += self.text.count("\n", self.position, position)
        self.position = position

    def skip_gap(self) -> str:
        """Move to the next value and return its first character, or '' at the end."""
        while True:
            self.move(self._after_gap(self.position))
            if self.position < len(self.text) or not self._read_more():
                return self.text[self.position : self.position + 1]

    def opens_list_of_objects(self) -> bool:
        """False for a bare list of numbers, which should be one error and not one for each."""
        while self._after_gap(self.position + 1) == len(self.text) and self._read_more():
            pass
        start = self._after_gap(self.position + 1)
        return not re.match(r"[\d\[-]", self.text[start : start + 1])

    def decode(self) -> Any:
        while True:
            try:
                value, end = self._decoder.raw_decode(self.text, self.position)
            except RecursionError:
                raise ValueError("not valid JSON: nested too deeply") from None
            except json.JSONDecodeError as error:
                # No token spans lines, so a fault with a line end after it is not for want of text.
                if self.text.find("\n", error.pos) >= 0 or not self._read_more():
                    raise ValueError(self._describe(error)) from None
            else:
                self.move(end)
                return value

    def skip_broken_value(self) -> bool:
        """Move to the next object that starts a line no deeper than this value, if there is one."""
        start = re.compile(rf"\n[^\S\n]{{0,{min(self._column(self.position), _LONGEST_VALUE)}}}(?=\{{)")
        while not (found := start.search(self.text, self.position)):
            last = self.text.rfind("\n", self.position)
            self.move(last if last >= 0 and not self.text[last:].strip() else len(self.text))
            if not self._read_more():
                return False
        self.move(found.end())
        return True

    def _read_more(self) -> bool:
        if len(self.text) - self.position > _LONGEST_VALUE or not (piece := next(self._pieces, "")):
            return False
        self._dropped = self._column(self.position)
        self.text, self.position = self.text[self.position :] + piece, 0
        return True

    def _column(self, position: int) -> int:
        start = self.text.rfind("\n", 0, position) + 1
        return position - start if start else position + self._dropped

    def _describe(self, error: json.JSONDecodeError) -> str:
        near = self.text[error.pos - min(_CONTEXT, error.colno - 1) :][: 4 * _CONTEXT].partition("\n")[0]
        line = self.line + self.text.count("\n", self.position, error.pos)
        return (
            f"not valid JSON: {error.msg.removesuffix(' at')} at line {line}, "
            f"column {self._column(error.pos) + 1}: {excerpt(near)}{lookalike_hint(near)}"
        )

    def _after_gap(self, position: int) -> int:
        gap = _GAP.match(self.text, position)
        return gap.end() if gap else position


def checked(where: str, value: Any) -> Entry | ValueError:
    """The value as an entry, if it has only an estimate's keys."""
    if not isinstance(value, dict):
        return ValueError(f"{where}: expected an estimate's keys, got {excerpt(json.dumps(value, default=str))}")
    try:
        identify(value)  # first, since a newer version explains unknown keys
    except ValueError as error:
        return ValueError(f"{where}: {error}")
    problems = _key_problems(value, _KNOWN)
    burns = value.get("burns")
    for index, burn in enumerate(burns if isinstance(burns, list) else []):
        if isinstance(burn, dict):
            problems += [f"burns[{index}]: {text}" for text in _key_problems(burn, BURN_KEYS)]
    return ValueError(f"{where}: {problems[0]}") if problems else Entry(where, value)


def _key_problems(mapping: dict[str, Any], known: Collection[str]) -> list[str]:
    if isinstance(mapping, _Repeated):
        return [f"the key {excerpt(mapping.key)} is given twice"]
    return [unknown_key(key, known) for key in mapping if key not in known]
