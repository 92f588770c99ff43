"""The configuration file: flat TOML keys for the assessment and for the service around it."""

from __future__ import annotations

import dataclasses
import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from colamon._abi.errors import unknown_key
from colamon._library.settings import Settings
from colamon._service.formats import wire
from colamon._service.formats.text_file import read_toml

VERSION = 1
TEMPLATE = Path(__file__).with_name("colamon.toml")
CLOCKS = ("wall", "bus")
DEFAULT_FRONTEND = "tcp://127.0.0.1:5570"
DEFAULT_BACKEND = "tcp://127.0.0.1:5571"
MOST_PAIRS = 4096  # the largest table whose `health` always fits in one frame
_HIGHEST_PRIORITY = 99  # of SCHED_FIFO on Linux
_PATH_KEYS = ("state_file", "key", "bus_key")


@dataclass(frozen=True)
class Config:
    """A checked configuration. `colamon.toml`, beside this file, explains each key."""

    settings: Settings = field(default_factory=Settings)
    name: str = "colamon"
    sub: str = DEFAULT_BACKEND
    pub: str = DEFAULT_FRONTEND
    clock: str = "wall"
    watch: tuple[str, ...] = ()
    expected_pairs: tuple[tuple[str, str], ...] = ()
    max_pairs: int = 2048
    stale_after: float = 5.0  # s
    deadline: float = 1.0  # s of wall time
    state_file: str | None = None
    key: str | None = None
    bus_key: str | None = None
    cpu: int | None = None
    realtime_priority: int | None = None
    lock_memory: bool = False

    def __post_init__(self) -> None:
        wire.name_field(vars(self), "name")
        self._check_scalars()
        object.__setattr__(self, "watch", _names("watch", self.watch))
        object.__setattr__(self, "expected_pairs", self._checked_pairs())

    def watches(self, chief: str, deputy: str) -> bool:
        """Whether this monitor is responsible for the pair."""
        return not self.watch or chief in self.watch or deputy in self.watch

    def _check_scalars(self) -> None:
        for key in ("sub", "pub", *_PATH_KEYS):
            value = getattr(self, key)
            unset = value is None and key in _PATH_KEYS
            _require(unset or (isinstance(value, str) and value != ""), key, "a string", value)
        _require(self.clock in CLOCKS, "clock", '"wall" or "bus"', self.clock)
        _require(type(self.lock_memory) is bool, "lock_memory", "true or false", self.lock_memory)
        for key in ("stale_after", "deadline"):
            value = getattr(self, key)
            number = isinstance(value, int | float) and not isinstance(value, bool)
            _require(number and 0 < value < sys.float_info.max, key, "seconds above 0", value)
        _whole("max_pairs", self.max_pairs, 1, MOST_PAIRS)
        if self.cpu is not None:
            _require(type(self.cpu) is int and self.cpu >= 0, "cpu", "a CPU number", self.cpu)
        if self.realtime_priority is not None:
            _whole("realtime_priority", self.realtime_priority, 1, _HIGHEST_PRIORITY)

    def _checked_pairs(self) -> tuple[tuple[str, str], ...]:
        key, shape = "expected_pairs", 'a list like [["chief", "deputy"]]'
        _require(isinstance(self.expected_pairs, list | tuple), key, shape, self.expected_pairs)
        pairs: dict[tuple[str, str], None] = {}
        for entry in self.expected_pairs:
            _require(isinstance(entry, list | tuple) and len(entry) == 2, key, shape, entry)
            chief, deputy = _names(key, entry)
            if not self.watches(chief, deputy):
                raise ValueError(f"{key}: neither {chief!r} nor {deputy!r} is in watch")
            pairs[chief, deputy] = None
        if len(pairs) > self.max_pairs:
            raise ValueError(f"{key}: {len(pairs)} pairs do not fit max_pairs = {self.max_pairs}")
        return tuple(pairs)


SETTINGS_KEYS = tuple(entry.name for entry in dataclasses.fields(Settings) if entry.init)
SERVICE_KEYS = tuple(e.name for e in dataclasses.fields(Config) if e.name != "settings")
KEYS = ("version", *SETTINGS_KEYS, *SERVICE_KEYS)


def load(path: str | os.PathLike[str] | None) -> Config:
    """Read a configuration file, or give the defaults for None. ValueError names file and key.

    Paths in the file are relative to its folder.
    """
    if path is None:
        return Config()
    table = read_toml(path)
    try:
        config = from_table(table)
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None
    folder = Path(path).absolute().parent
    paths: dict[str, Any] = {key: str(folder / os.path.expanduser(table[key])) for key in _PATH_KEYS if key in table}
    return dataclasses.replace(config, **paths)


def from_table(table: Mapping[str, Any]) -> Config:
    """Check a table of configuration keys. ValueError names the key."""
    version = table.get("version", VERSION)
    _require(type(version) is int and version >= 1, "version", "a whole number from 1", version)
    if version > VERSION:
        raise ValueError(f"version: {version} needs a newer colamon; this one reads {VERSION}")
    for key, value in table.items():
        if key not in KEYS:
            hint = " (the file has no [sections])" if isinstance(value, dict) else ""
            raise ValueError(unknown_key(key, KEYS) + hint)
    settings = Settings(**{key: table[key] for key in SETTINGS_KEYS if key in table})
    return Config(settings, **{key: table[key] for key in SERVICE_KEYS if key in table})


def _require(holds: bool, key: str, expected: str, value: object) -> None:
    if not holds:
        raise ValueError(f"{key}: must be {expected}, not {value!r}")


def _whole(key: str, value: object, low: int, high: int) -> None:
    holds = type(value) is int and low <= value <= high
    _require(holds, key, f"a whole number from {low} to {high}", value)


def _names(key: str, names: Any) -> tuple[str, ...]:
    _require(isinstance(names, list | tuple), key, "a list of names", names)
    return tuple(wire.name_field({key: name}, key) for name in names)
