"""The configuration file: flat TOML keys for the assessment and for the service around it."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from colamon._abi.errors import unknown_key
from colamon._library.monitor.settings import CLOCKS as CLOCKS
from colamon._library.monitor.settings import SETTINGS_KEYS, MonitorSettings, require, require_seconds, require_whole
from colamon._library.settings import Settings
from colamon._service.formats.text_file import read_toml
from colamon._service.net.endpoints import DEFAULT_BACKEND, DEFAULT_FRONTEND

VERSION = 1
TEMPLATE = Path(__file__).with_name("colamon.toml")
_HIGHEST_PRIORITY = 99  # of SCHED_FIFO on Linux
_PATH_KEYS = ("state_file", "key", "bus_key")


@dataclass(frozen=True)
class Config(MonitorSettings):
    """A checked configuration: the monitor's own keys, and the service's. `colamon.toml` explains each."""

    sub: str = DEFAULT_BACKEND
    pub: str = DEFAULT_FRONTEND
    deadline: float = 1.0  # s of wall time
    state_file: str | None = None
    key: str | None = None
    bus_key: str | None = None
    cpu: int | None = None
    realtime_priority: int | None = None
    lock_memory: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        for key in ("sub", "pub", *_PATH_KEYS):
            value = getattr(self, key)
            unset = value is None and key in _PATH_KEYS
            require(unset or (isinstance(value, str) and value != ""), key, "a string", value)
        require(type(self.lock_memory) is bool, "lock_memory", "true or false", self.lock_memory)
        require_seconds("deadline", self.deadline)
        if self.cpu is not None:
            require(type(self.cpu) is int and self.cpu >= 0, "cpu", "a CPU number", self.cpu)
        if self.realtime_priority is not None:
            require_whole("realtime_priority", self.realtime_priority, 1, _HIGHEST_PRIORITY)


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
    require(type(version) is int and version >= 1, "version", "a whole number from 1", version)
    if version > VERSION:
        raise ValueError(f"version: {version} needs a newer colamon; this one reads {VERSION}")
    for key, value in table.items():
        if key not in KEYS:
            hint = " (the file has no [sections])" if isinstance(value, dict) else ""
            raise ValueError(unknown_key(key, KEYS) + hint)
    settings = Settings(**{key: table[key] for key in SETTINGS_KEYS if key in table})
    return Config(settings, **{key: table[key] for key in SERVICE_KEYS if key in table})
