"""Raised triggers on disk, so that they outlive the process."""

from __future__ import annotations

import contextlib
import json
import math
import os
import zlib
from pathlib import Path

from colamon._library.monitor.messages import NUMBERS
from colamon._service.formats import text_file, wire

VERSION = 1
_NAMES = ("id", "chief", "deputy")
_MAX_BYTES = 16 << 20  # several times the largest pair table with every trigger raised


def save(path: Path, triggers: list[wire.Payload]) -> None:
    """Replace the file in one step: a crash or power cut leaves the old one or the new one."""
    kept = [{key: cola[key] for key in (*_NAMES, *NUMBERS)} for cola in triggers]
    text = json.dumps({"version": VERSION, "crc32": _checksum(kept), "triggers": kept})
    scratch = path.with_name(path.name + ".new")
    path.parent.mkdir(parents=True, exist_ok=True)
    with open(scratch, "w", encoding="ascii") as file:
        file.write(text + "\n")
        file.flush()
        os.fsync(file.fileno())
    os.replace(scratch, path)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)


def load(path: Path) -> list[wire.Payload]:
    """The stored triggers; none if there is no file. ValueError says why it cannot be used."""
    if not os.path.exists(path):
        return []
    text = text_file.read_text(path, _MAX_BYTES)
    try:
        stored = json.loads(text)
        version = stored["version"]
        if version == VERSION:
            return _checked(stored["triggers"], stored["crc32"])
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise ValueError(f"{path}: damaged ({type(error).__name__}: {error})") from None
    raise ValueError(f"{path}: has version {version!r:.20}, but this colamon reads {VERSION}")


def set_aside(path: Path) -> None:
    """Keep an unusable file for inspection, as NAME.damaged."""
    with contextlib.suppress(OSError):
        if path.is_file():
            os.replace(path, path.with_name(path.name + ".damaged"))


def _checksum(triggers: object) -> int:
    return zlib.crc32(json.dumps(triggers, sort_keys=True).encode())


def _checked(triggers: list[wire.Payload], checksum: object) -> list[wire.Payload]:
    if _checksum(triggers) != checksum:
        raise ValueError("the checksum does not match")
    checked = [
        {key: wire.name_field(cola, key) for key in _NAMES} | {key: _number(cola[key]) for key in NUMBERS}
        for cola in triggers
    ]
    ids, pairs = {c["id"] for c in checked}, {(c["chief"], c["deputy"]) for c in checked}
    if not len(ids) == len(pairs) == len(checked):
        raise ValueError("a trigger is listed twice")
    return checked


def _number(value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise ValueError("a number is not finite")
    return None if value is None else float(value)
