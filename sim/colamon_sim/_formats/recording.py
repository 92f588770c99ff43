"""The recording format: a stream of msgpack objects, of which the first is a header map and the last is `end`.

The simulator's records are pairs: `nav`, `ack`, `reset` or `tick` with the payload sent; `risk`, `cola` or `advice`
with the payload heard; `stop` or `start` with a monitor. A record of a bus (`source` in the header) is a message as it
came: the seconds since the recording began, then its frames. Version 1 has no `advice`, `reset` or `source`.
"""

import contextlib
import itertools
import math
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO, Any, NamedTuple

import msgpack

from colamon._service.formats import wire
from colamon._service.formats.configuration import SETTINGS_KEYS
from colamon_sim._errors import InputError, RunError

FORMAT = "colamon-recording"
VERSION = 2
BUS = "bus"  # the `source` of what `colamon watch` records

Message = tuple[str, dict[str, Any]]  # its kind and its payload

_OPENING = msgpack.packb("format") + msgpack.packb(FORMAT)  # follows the one byte that starts a small map
_SMALL_MAPS = range(0x82, 0x90)
_MAX_RECORD_BYTES = 1 << 24
_MOST_FRAMES = 4  # any number but two is malformed, and this many of the longest fit a record
_LOOK_AHEAD_BYTES = 1 << 23
_PAIR: dict[str, type | tuple[type, ...]] = {"chief": str, "deputy": str}
_ON_THE_BUS: dict[str, dict[str, type | tuple[type, ...]]] = {
    "nav": _PAIR,
    "ack": {"id": str},
    "reset": {},
    "tick": {"t": (int, float)},
    "risk": {**_PAIR, "level": str},
    "cola": {**_PAIR, "id": str, "state": str, "monitor": str, "t": (int, float)},
    "advice": {**_PAIR, "id": str, "status": str},
    "health": {"monitor": str},
    "tock": {"monitor": str},
}
_FIELDS = _ON_THE_BUS | {"stop": {"monitor": str}, "start": {"monitor": str}, "end": {}}


class Arrival(NamedTuple):
    """A message as it came off a bus."""

    at: float  # s since the recording began
    frames: Sequence[bytes]

    @property
    def kind(self) -> str:
        return wire.kind_of(self.frames[0])

    @property
    def foreign(self) -> bool:
        return self.kind not in _ON_THE_BUS

    def message(self) -> Message | None:
        """None if it is foreign or malformed. Only the fields that say what it is about are checked."""
        if len(self.frames) != 2 or self.foreign:
            return None
        try:
            message = self.kind, wire.decode(self.frames[1])
        except wire.WireError:
            return None
        return message if _is_message(message) else None


def is_recording(start: bytes) -> bool:
    """Whether a file that starts with these bytes is a recording, or what a crash left of one."""
    return bool(start) and start[0] in _SMALL_MAPS and _OPENING.startswith(start[1 : 1 + len(_OPENING)])


class Recorder:
    """Every write goes straight to the file, so a crash loses at most the message under way."""

    def __init__(self, path: Path, header: dict[str, Any]) -> None:
        self._path = path
        try:
            self._file = path.open("wb", buffering=0)
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}") from None
        self._write(msgpack.packb({"format": FORMAT, "version": VERSION, **header}))

    def write(self, *messages: Message) -> None:
        self._write(b"".join(msgpack.packb(message) for message in messages))

    def write_arrivals(self, arrivals: Sequence[Arrival]) -> None:
        self._write(b"".join(msgpack.packb([at, *frames[:_MOST_FRAMES]]) for at, frames in arrivals))

    def close(self) -> None:
        self._file.close()

    def _write(self, data: bytes) -> None:
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            raise RunError(f"{self._path}: cannot be written: {error.strerror}") from None


class Recording:
    """Reads a recording once, as a stream. `file`, if given, is read in place of `path`."""

    def __init__(self, path: str | os.PathLike[str], file: IO[bytes] | None = None) -> None:
        self.path = path
        self.complete = False  # known once the records are used up
        self.unreadable: Counter[str] = Counter()  # the malformed messages that `messages` has skipped, by kind
        self._start, self._bytes_read = b"", 0
        self._objects = self._read(file)
        header = next(self._objects, None)
        if header is None and is_recording(self._start):
            header = {"format": FORMAT, "version": VERSION, "monitors": []}  # cut off before its first message
        if not isinstance(header, dict) or header.get("format") != FORMAT:
            raise InputError(f"{path}: is not a colamon recording")
        if header.get("version") not in range(1, VERSION + 1):
            raise InputError(f"{path}: has version {header.get('version')!r}; this colamon reads 1 to {VERSION}")
        monitors = header.get("monitors")
        if not isinstance(monitors, list) or not all(isinstance(m, dict) and "name" in m for m in monitors):
            raise InputError(f"{path}: monitors: is missing from the header, or damaged")
        self.header: dict[str, Any] = header
        self.of_a_bus = header.get("source") == BUS

    def messages(self) -> Iterator[Message]:
        """Every message up to the last whole one, but for those of a bus that are foreign or malformed."""
        if not self.of_a_bus:
            yield from self._simulated()
            return
        for arrival in self.arrivals():
            if message := arrival.message():
                yield message
            elif not arrival.foreign:
                self.unreadable[arrival.kind] += 1

    def arrivals(self) -> Iterator[Arrival]:
        """All that came off the bus, up to the last whole message."""
        for record in self._objects:
            if not (arrival := _arrival(record)):
                self.complete = record == ["end", {}]
                return
            yield arrival

    def settings(self) -> dict[str, Any]:
        """The assessment keys of the first recorded monitor. Ask before reading the messages."""
        config = next(iter(self.header["monitors"]), None) or self._first_heard_of()
        return {key: config[key] for key in SETTINGS_KEYS if key in config}

    def _first_heard_of(self) -> dict[str, Any]:
        ahead, config = [], None
        for record in self._objects:
            ahead.append(record)
            if (arrival := _arrival(record)) and arrival.kind == "health" and (message := arrival.message()):
                config = message[1].get("settings", {})
            if config is not None or self._bytes_read > _LOOK_AHEAD_BYTES:
                break
        self._objects = itertools.chain(iter(ahead), self._objects)
        return config if isinstance(config, dict) else {}

    def _simulated(self) -> Iterator[Message]:
        names = [monitor["name"] for monitor in self.header["monitors"]]
        for record in self._objects:
            if not _is_message(record):
                return
            if record[0] in ("stop", "start") and record[1]["monitor"] not in names:
                return
            if record[0] == "end":
                self.complete = True
                return
            yield record[0], record[1]

    def _read(self, file: IO[bytes] | None) -> Iterator[Any]:
        unpacker = msgpack.Unpacker(max_buffer_size=_MAX_RECORD_BYTES)
        try:
            with contextlib.nullcontext(file) if file else open(self.path, "rb") as source:
                read = getattr(source, "read1", source.read)  # takes what a pipe holds, without waiting for more
                while chunk := read(1 << 16):
                    self._start, self._bytes_read = self._start or chunk, self._bytes_read + len(chunk)
                    unpacker.feed(chunk)
                    yield from unpacker
        except OSError as error:
            raise InputError(f"{self.path}: cannot be read: {error.strerror}") from None
        except (ValueError, TypeError, msgpack.UnpackException):
            return  # a crash can leave anything after the last whole message


def _arrival(record: Any) -> Arrival | None:
    match record:
        case [float(at), *frames] if frames and math.isfinite(at) and all(type(frame) is bytes for frame in frames):
            return Arrival(at, frames)
    return None


def _is_message(record: Any) -> bool:
    match record:
        case [str(kind), dict(payload)] if kind in _FIELDS:
            return all(isinstance(payload.get(name), types) for name, types in _FIELDS[kind].items())
    return False
