"""Changes to a scenario's keys from the command line, as in `--set spacecraft[1].radius=3`."""

import copy
import re
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from colamon_sim._errors import InputError

_STEP = re.compile(r'\[(\d+)\]|\.?(?:"([^"]*)"|([^.\[\]"]+))')  # an index, a quoted name or a plain one


class Change(NamedTuple):
    key: str
    value: Any


def parse(text: str) -> Change:
    """The value is TOML. What is not, such as a bare word, is text."""
    key, value = _split(text)
    return Change(key, _value(value))


def parse_series(text: str) -> list[Change]:
    """One change for each value of `key=first,second,...`."""
    key, series = _split(text)
    values = _value(f"[{series}]")
    if not isinstance(values, list):
        values = [_value(word.strip()) for word in series.split(",")]
    if not values:
        raise ValueError(f"must have at least one value, not {text!r}")
    return [Change(key, value) for value in values]


def applied(table: Mapping[str, Any], changes: Iterable[Change]) -> dict[str, Any]:
    changed = copy.deepcopy(dict(table))
    for key, value in changes:
        *route, last = ("".join(groups) for groups in _STEP.findall(key))
        holder: Any = changed
        for step in route:
            place = _place(holder, step, key)
            holder = holder.setdefault(place, {}) if isinstance(holder, dict) else holder[place]
        holder[_place(holder, last, key)] = copy.deepcopy(value)
    return changed


def _split(text: str) -> tuple[str, str]:
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not key or _STEP.sub("", key):
        raise ValueError(f"must look like orbit.perigee=500e3, not {text!r}")
    return key, value


def _value(text: str) -> Any:
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except (ValueError, RecursionError):
        try:
            return float(text)  # TOML has no `.5` or `5.`
        except ValueError:
            return text
    return value


def _place(holder: Any, step: str, key: str) -> Any:
    """A table's key, or the index of a list's entry, which may be given by its name."""
    is_index = step.isascii() and step.isdigit()
    if isinstance(holder, dict) and not is_index:
        return step
    if not isinstance(holder, list):
        raise InputError(f"{key}: the scenario has no {'list' if is_index else 'table'} there; set the whole value")
    if is_index and int(step) < len(holder):
        return int(step)
    names = [entry.get("name") if isinstance(entry, dict) else None for entry in holder]
    if step not in names:
        known = "".join(f", or {name!r}" for name in names if name)
        raise InputError(f"{key}: there is no entry {step!r}; give an index below {len(holder)}{known}")
    return names.index(step)
