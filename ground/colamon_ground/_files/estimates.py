"""Estimates from JSON, JSON Lines or TOML text. A bad one is reported and the rest are kept."""

import json
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from colamon._abi.errors import unknown_key
from colamon._library.estimate import identify
from colamon._library.keys import BURN_KEYS, KEYS
from colamon._service.formats.text_file import excerpt, lookalike_hint, parse_toml

TOML_LIST = "estimate"  # a TOML file holds one estimate, or several as [[estimate]] tables

_JSON_SUFFIXES = (".json", ".jsonl", ".ndjson")
_JSON_SIGN = re.compile(r'\s*(\{|\[\s*[\]{\d-])|(.*\n)*?\{\s*"')
_GAP = re.compile(r"[\s,]*")
_UNDECODED = "\ufffd"
_CONTEXT = 25  # characters quoted before a syntax error


@dataclass(frozen=True)
class Entry:
    """One estimate, and where in its file it stands."""

    where: str
    estimate: dict[str, Any]


def is_json(text: str, name: str) -> bool:
    """Tell JSON from TOML by content; the suffix only helps to word the error for a broken file."""
    suffix = PurePath(name).suffix.lower()
    if _JSON_SIGN.match(text):
        return suffix != ".toml" or text.lstrip().startswith(("{", "["))
    return suffix in _JSON_SUFFIXES and not re.search(r"^\s*\w+\s*=", text, re.MULTILINE)


def toml_entries(text: str, name: str) -> Iterator[Entry | ValueError]:
    """The estimates of a TOML file."""
    table = parse_toml(text, name)
    if TOML_LIST not in table:
        if table:
            yield _checked(name, table)
        return
    listed = table.pop(TOML_LIST)
    if table:
        # It may have been meant for all of them, so none can be assessed without it.
        raise ValueError(f"{name}: {next(iter(table))}: stands outside the [[{TOML_LIST}]] tables")
    for number, value in enumerate(listed if isinstance(listed, list) else [listed], start=1):
        yield _checked(f"{name}: estimate {number}", value)


def json_entries(text: str, name: str) -> Iterator[Entry | ValueError]:
    """The estimates of JSON text: one, a list, or one after another as in JSON Lines.

    Values are decoded one at a time, so that each has a line and a syntax error costs only its own.
    """
    cursor = _Cursor(text)
    number = 0
    in_list = False
    while char := cursor.skip_gap():
        if char == ("]" if in_list else "[") and (in_list or cursor.opens_list_of_objects()):
            in_list = not in_list
            cursor.move(cursor.position + 1)
            continue
        number += 1
        where = f"{name}:{cursor.line}" + (f": estimate {number}" if in_list else "")
        try:
            value = cursor.decode()
        except ValueError as error:
            yield ValueError(f"{where}: {error}")
            if not cursor.skip_broken_value():
                return
        else:
            yield _checked(where, value)
    if in_list:
        yield ValueError(f"{name}:{cursor.line}: not valid JSON: the list is never closed")


class _Repeated(dict[str, Any]):
    """An object that gave a key twice; JSON would silently keep the last."""

    key: str


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    seen: set[str] = set()
    for key, _ in pairs:
        if key in seen:
            repeated = _Repeated(pairs)
            repeated.key = key
            return repeated
        seen.add(key)
    return dict(pairs)


class _Cursor:
    """A place in JSON text that knows its line."""

    def __init__(self, text: str) -> None:
        self.text, self.position, self.line = text, 0, 1
        self._decoder = json.JSONDecoder(object_pairs_hook=_object)

    def move(self, position: int) -> None:
        self.line += self.text.count("\n", self.position, position)
        self.position = position

    def skip_gap(self) -> str:
        """Move to the next value and return its first character, or '' at the end."""
        self.move(self._after_gap(self.position))
        return self.text[self.position : self.position + 1]

    def opens_list_of_objects(self) -> bool:
        """False for a bare list of numbers, which should be one error and not one for each."""
        start = self._after_gap(self.position + 1)
        return not re.match(r"[\d\[-]", self.text[start : start + 1])

    def decode(self) -> Any:
        try:
            value, end = self._decoder.raw_decode(self.text, self.position)
        except RecursionError:
            raise ValueError("not valid JSON: nested too deeply") from None
        except json.JSONDecodeError as error:
            near = self.text[max(error.pos - min(_CONTEXT, error.colno - 1), 0) :][: 4 * _CONTEXT]
            near = near.partition("\n")[0]
            raise ValueError(
                f"not valid JSON: {error.msg.removesuffix(' at')} at line {error.lineno}, "
                f"column {error.colno}: {excerpt(near)}{lookalike_hint(near)}"
            ) from None
        if _UNDECODED in self.text[self.position : end]:
            raise ValueError("has bytes that are not valid UTF-8; save the file as UTF-8")
        self.move(end)
        return value

    def skip_broken_value(self) -> bool:
        """Move to the next object that starts a line no deeper than this value, if there is one."""
        column = self.position - self.text.rfind("\n", 0, self.position) - 1
        start = re.compile(rf"\n[^\S\n]{{0,{column}}}(?=\{{)")
        found = start.search(self.text, self.position)
        if found:
            self.move(found.end())
        return found is not None

    def _after_gap(self, position: int) -> int:
        gap = _GAP.match(self.text, position)
        return gap.end() if gap else position


def _checked(where: str, value: Any) -> Entry | ValueError:
    if not isinstance(value, dict):
        return ValueError(f"{where}: expected an estimate's keys, got {excerpt(json.dumps(value, default=str))}")
    try:
        identify(value)  # first, since a newer version explains unknown keys
    except ValueError as error:
        return ValueError(f"{where}: {error}")
    problems = _key_problems(value, KEYS)
    burns = value.get("burns")
    for index, burn in enumerate(burns if isinstance(burns, list) else []):
        if isinstance(burn, dict):
            problems += [f"burns[{index}]: {text}" for text in _key_problems(burn, BURN_KEYS)]
    return ValueError(f"{where}: {problems[0]}") if problems else Entry(where, value)


def _key_problems(mapping: dict[str, Any], known: Collection[str]) -> list[str]:
    if isinstance(mapping, _Repeated):
        return [f"the key {excerpt(mapping.key)} is given twice"]
    return [unknown_key(key, known) for key in mapping if key not in known]
