"""The recording format, version 1: a stream of msgpack objects.

The first is a header map. Each one after it is a pair: `nav`, `ack` or `tick` with the payload
sent; `risk` or `cola` with the payload heard; `stop` or `start` with a monitor; and last, `end`.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import msgpack

from colamon_sim._errors import InputError, RunError
from colamon_sim._flying.flight import Message

FORMAT = "colamon-recording"
VERSION = 1

# How a file of this version begins: a map of seven keys, with these two first.
_OPENING = b"\x87" + b"".join(map(msgpack.packb, ("format", FORMAT, "version", VERSION)))
_MAX_RECORD_BYTES = 1 << 24
_FIELDS: dict[str, dict[str, type | tuple[type, ...]]] = {
    "nav": {"chief": str, "deputy": str},
    "ack": {"id": str},
    "tick": {"t": (int, float)},
    "risk": {"chief": str, "deputy": str, "level": str},
    "cola": {"chief": str, "deputy": str, "id": str, "state": str, "monitor": str, "t": (int, float)},
    "stop": {"monitor": str},
    "start": {"monitor": str},
    "end": {},
}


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

    def close(self) -> None:
        self._file.close()

    def _write(self, data: bytes) -> None:
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            raise RunError(f"{self._path}: cannot be written: {error.strerror}") from None


class Recording:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.complete = False  # known once `messages` is used up
        self._objects = self._read()
        header = next(self._objects, None)
        if header is None and self._begins_as_a_recording():
            header = {"format": FORMAT, "version": VERSION, "monitors": []}  # cut off before its first message
        if not isinstance(header, dict) or header.get("format") != FORMAT:
            raise InputError(f"{path}: is not a colamon recording")
        if header.get("version") != VERSION:
            raise InputError(f"{path}: has version {header.get('version')!r}; this colamon reads version {VERSION}")
        monitors = header.get("monitors")
        if not isinstance(monitors, list) or not all(isinstance(m, dict) and "name" in m for m in monitors):
            raise InputError(f"{path}: monitors: is missing from the header, or damaged")
        self.header: dict[str, Any] = header

    def messages(self) -> Iterator[Message]:
        """Every message up to the last whole one."""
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

    def _begins_as_a_recording(self) -> bool:
        with self.path.open("rb") as file:
            start = file.read(len(_OPENING))
        return bool(start) and _OPENING.startswith(start)

    def _read(self) -> Iterator[Any]:
        try:
            with self.path.open("rb") as file:
                yield from msgpack.Unpacker(file, max_buffer_size=_MAX_RECORD_BYTES)
        except OSError as error:
            raise InputError(f"{self.path}: cannot be read: {error.strerror}") from None
        except (ValueError, TypeError, msgpack.UnpackException):
            return  # a crash can leave anything after the last whole message


def _is_message(record: Any) -> bool:
    match record:
        case [str(kind), dict(payload)] if kind in _FIELDS:
            return all(isinstance(payload.get(name), types) for name, types in _FIELDS[kind].items())
    return False
