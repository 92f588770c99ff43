"""The files of a run, in any supported format, as one stream of things to assess."""

import math
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from colamon._library.settings import Settings
from colamon._service.formats.configuration import Config
from colamon_ground._cdm import syntax
from colamon_ground._cdm.message import EARTH_RATE, Message
from colamon_ground._files import estimates
from colamon_ground._files.ccsds import read_messages
from colamon_ground._files.csv_log.rows import Dialect, csv_entries
from colamon_ground._files.dates import Clock
from colamon_ground._files.entry import Entry, Remark, Restart
from colamon_ground._files.formats import Format, identify
from colamon_ground._files.oem.pairs import Fleet
from colamon_ground._files.recorded import recorded_entries
from colamon_ground._files.source import Source, lines_of, name_of, open_source, size_of

Item = Entry | Message | Remark | Restart | ValueError


@dataclass
class Inputs:
    """Reads once. A part that is unreadable gives an error in its place, and costs nothing else."""

    files: Sequence[str]
    config: Config = field(default_factory=Config)
    overrides: dict[str, Any] = field(default_factory=dict)  # `nav` fields; `earth_angle` is that at t = 0
    names: dict[str, str] = field(default_factory=dict)  # `chief` and `deputy`, for estimates that have none
    dialect: Dialect = field(default_factory=Dialect)
    encoding: str | None = None
    clock: Clock = field(default_factory=Clock)
    before_waiting: Callable[[], None] = lambda: None  # called when a pipe has nothing more for now
    on_progress: Callable[[], None] = lambda: None  # called for each piece that is read

    def __post_init__(self) -> None:
        self._sizes = [size_of(path) for path in self.files]
        self._consumed = 0  # bytes, of the files before the open one
        self._source: Source | None = None
        self._fleet = Fleet(self.clock, self.overrides.get("sigma"), self.settings.dynamics == "field")

    @property
    def settings(self) -> Settings:
        return self.config.settings

    @property
    def progress(self) -> float | None:
        """The share that has been read, if the whole is known."""
        if self._fleet.progress is not None:
            return self._fleet.progress
        if None in self._sizes:
            return None
        return (self._consumed + (self._source.consumed if self._source else 0)) / max(
            sum(filter(None, self._sizes)), 1
        )

    def items(self) -> Iterator[Item]:
        """Everything in order, with the options applied. Ephemerides come last, since they pair up across files."""
        with self._fleet:
            for path in self.files:
                for item in self._file(path):
                    yield self._with_options(item, self.overrides) if type(item) is Entry else item
                yield Restart(certain=False)
            overrides = {key: value for key, value in self.overrides.items() if key != "sigma"}  # the fleet applies it
            for item in self._fleet.entries():
                yield self._with_options(item, overrides) if type(item) is Entry else item

    def estimates(self) -> Iterator[Entry | ValueError]:
        """Only the estimates. Remarks go to standard error."""
        for item in self.items():
            if isinstance(item, Message):
                yield ValueError(f"{item.where}: is a conjunction data message, and this command takes estimates")
            elif isinstance(item, Remark):
                print(f"colamon: warning: {item.text}", file=sys.stderr)
            elif not isinstance(item, Restart):
                yield item

    def _file(self, path: str) -> Iterator[Item]:
        empty, ephemerides = True, self._fleet.messages
        try:
            with open_source(path, self.before_waiting, self.on_progress) as self._source:
                for item in self._read(self._source):
                    empty = empty and isinstance(item, Remark | Restart)
                    yield item
        except ValueError as error:
            empty = False
            yield error
        self._consumed, self._source = self._consumed + (self._source.consumed if self._source else 0), None
        if empty and ephemerides == self._fleet.messages:
            yield ValueError(f"{name_of(path)}: is empty: it holds no estimate and no conjunction data message")

    def _read(self, source: Source) -> Iterator[Item]:
        found, pieces = identify(source, self.encoding)
        match found:
            case Format.RECORDING:
                return recorded_entries(source)
            case Format.XML:
                return read_messages(syntax.xml_fields(pieces, source.name), source.name, self._fleet, xml=True)
            case Format.KVN:
                return read_messages(syntax.kvn_fields(lines_of(pieces)), source.name, self._fleet, xml=False)
            case Format.JSON:
                return estimates.json_entries(pieces, source.name)
            case Format.CSV:
                return csv_entries(lines_of(pieces), source.name, self.dialect, self.clock, self.overrides)
        return estimates.toml_entries("".join(pieces), source.name)

    def _with_options(self, entry: Entry, overrides: dict[str, Any]) -> Entry:
        estimate = entry.estimate
        estimate.update(overrides)
        if "sigma" in overrides:
            estimate.pop("cov", None)
        if "earth_angle" in overrides and isinstance(t := estimate.get("t"), int | float) and abs(t) < 1e300:
            estimate["earth_angle"] = (overrides["earth_angle"] + EARTH_RATE * t) % math.tau
        for key, name in self.names.items():
            estimate.setdefault(key, name)
        return entry
