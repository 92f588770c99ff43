"""The results file, version 1: JSON Lines, a header and then one record per seed, in any order."""

import dataclasses
import hashlib
import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import colamon
from colamon_sim._campaign.batch import Record
from colamon_sim._errors import InputError, RunError
from colamon_sim._formats.scenario import Scenario

FORMAT = "colamon-campaign"
VERSION = 1

_OUTCOME = {
    "collided": bool,
    "min_range": float,
    "triggers": int,
    "warning_time": float | None,
    "burns": int,
    "delta_v": float,
    "shortfalls": int,
}


def header(scenario: Scenario, avoid: bool) -> dict[str, Any]:
    """All that a result depends on but its seed, as JSON gives it back."""
    identity = {"colamon": colamon.__version__, "avoid": avoid, "scenario": dataclasses.asdict(scenario)}
    return {"format": FORMAT, "version": VERSION, **json.loads(json.dumps(identity))}


def default_path(head: dict[str, Any]) -> Path:
    """A name that differs between campaigns, so that the same command resumes and another does not."""
    digest = hashlib.sha256(json.dumps(head, sort_keys=True).encode()).hexdigest()[:8]
    stem = re.sub(r"[^\w-]+", "_", head["scenario"]["name"])[:40]
    return Path(f"{stem}-{digest}.jsonl")


def read(path: Path) -> tuple[dict[str, Any], dict[int, Record]]:
    """The header, and the records by seed. A line cut off by a crash is skipped; its seed is flown again."""
    try:
        first, *rest = [_parse(line) for line in path.read_bytes().splitlines()] or [None]
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if not isinstance(first, dict) or first.get("format") != FORMAT:
        raise InputError(f"{path}: is not a campaign's results file; choose another --results")
    if first.get("version") != VERSION:
        raise InputError(f"{path}: has version {first.get('version')!r}; this colamon reads version {VERSION}")
    return first, {record["seed"]: record for record in rest if _is_record(record)}


def resume(path: Path, head: dict[str, Any]) -> dict[int, Record]:
    """The records already in the file, which is made if it is new."""
    if not path.exists() or (path.is_file() and not path.stat().st_size):
        try:
            path.write_text(json.dumps(head) + "\n", encoding="utf-8")
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}") from None
        return {}
    found, records = read(path)
    if key := _first_difference(head, found):
        raise InputError(f"{path}: belongs to another campaign ({key} differs); choose another --results")
    return records


def append(path: Path, records: Iterable[Record]) -> None:
    lines = "".join(json.dumps(record) + "\n" for record in records).encode()
    try:
        with path.open("a+b") as file:
            file.seek(-1, 2)
            file.write(lines if file.read(1) == b"\n" else b"\n" + lines)
    except OSError as error:
        raise RunError(f"{path}: cannot be written: {error.strerror}") from None


def _parse(line: bytes) -> Any:
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        return None


def _is_record(record: Any) -> bool:
    match record:
        case {"seed": int(), "unavoided": dict(unavoided), "avoided": dict() | None as avoided, "windows": list()}:
            outcomes = (unavoided, avoided or unavoided)
            return all(isinstance(each.get(key, ...), kind) for each in outcomes for key, kind in _OUTCOME.items())
    return False


def _first_difference(ours: dict[str, Any], theirs: dict[str, Any]) -> str | None:
    for key in {**ours, **theirs}:
        mine, other = ours.get(key), theirs.get(key)
        if mine != other:
            inner = _first_difference(mine, other) if isinstance(mine, dict) and isinstance(other, dict) else None
            return f"{key}.{inner}" if inner else key
    return None
