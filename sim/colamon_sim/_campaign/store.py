"""The results file, version 1: JSON Lines, a header and then one record per seed, in any order."""

import dataclasses
import hashlib
import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import colamon
from colamon._service.formats.text_file import decode
from colamon_sim._campaign.batch import Record
from colamon_sim._errors import InputError, RunError
from colamon_sim._formats.scenario import Scenario
from colamon_sim._formats.schema import read_table

FORMAT = "colamon-campaign"
VERSION = 1

_NUMBER = int | float
_OUTCOME = {
    "collided": bool,
    "min_range": _NUMBER,
    "triggers": int,
    "warning_time": _NUMBER | None,
    "burns": int,
    "delta_v": _NUMBER,
    "shortfalls": int,
}
_ADDED = {"assessed": int, "inconsistent": int, "max_wpc": _NUMBER}  # all absent from the results of 0.1.0
_DIGITS = 8  # of the hash in a default name


class Results(NamedTuple):
    head: dict[str, Any]  # with every scenario key of this version
    records: dict[int, Record]  # by seed
    unreadable: list[int]  # line numbers


def header(scenario: Scenario, avoid: bool) -> dict[str, Any]:
    """All that a result depends on but its seed, as JSON gives it back."""
    head = {"format": FORMAT, "version": VERSION, "colamon": colamon.__version__, "avoid": avoid}
    return head | {"scenario": _as_json(scenario)}


def default_path(head: dict[str, Any]) -> Path:
    """The campaign's file in the current folder, whichever version wrote it, or else a new name.

    Names differ between campaigns, so that the same command resumes and another does not.
    """
    digest = hashlib.sha256(json.dumps(head, sort_keys=True).encode()).hexdigest()[:_DIGITS]
    stem = re.sub(r"[^\w-]+", "_", head["scenario"]["name"])[:40]
    path = Path(f"{stem}-{digest}.jsonl")
    if path.exists():
        return path
    refusals = []
    for other in sorted(Path().glob(f"{stem}-{'[0-9a-f]' * _DIGITS}.jsonl")):
        try:
            if not _is_new(other) and not _difference(head, _head(other, _lines(other)[0])):
                return other
        except InputError as error:
            refusals.append(error)
    if refusals:
        raise InputError(f"{refusals[0]}. It may hold this campaign: move it away, or choose a file with --results")
    return path


def read(path: Path) -> Results:
    first, *rest = _lines(path)
    results = Results(_head(path, first), {}, [])
    for number, line in enumerate(rest, start=2):
        if _is_record(record := _parse(line)):
            results.records[record["seed"]] = record
        elif line.strip():
            results.unreadable.append(number)
    return results


def resume(path: Path, head: dict[str, Any]) -> Results:
    """What is already in the file, which is made if it is new. Another version of colamon may have written it."""
    if _is_new(path):
        try:
            path.write_text(json.dumps(head) + "\n", encoding="utf-8")
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}") from None
        return Results(head, {}, [])
    results = read(path)
    if key := _difference(head, results.head):
        raise InputError(f"{path}: belongs to another campaign ({key} differs); choose another --results")
    return results


def append(path: Path, records: Iterable[Record]) -> None:
    lines = "".join(json.dumps(record) + "\n" for record in records).encode()
    try:
        with path.open("a+b") as file:
            file.seek(-1, 2)
            file.write(lines if file.read(1) == b"\n" else b"\n" + lines)
    except OSError as error:
        raise RunError(f"{path}: cannot be written: {error.strerror}") from None


def _is_new(path: Path) -> bool:
    return not path.exists() or (path.is_file() and not path.stat().st_size)


def _lines(path: Path) -> list[str]:
    try:
        data = path.read_bytes()
        if data.startswith(b'{"'):  # as it was written, so zero bytes are what a crash left, and no sign of UTF-16
            data = data.replace(b"\0", b"?")
        return "".join(decode([data], str(path))).split("\n")
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except ValueError as error:
        raise InputError(str(error)) from None


def _head(path: Path, line: str) -> dict[str, Any]:
    """A key that is newer than the file takes its default, which is how its scenario was flown."""
    head = _parse(line)
    if not isinstance(head, dict) or head.get("format") != FORMAT:
        raise InputError(f"{path}: is not a campaign's results file")
    if head.get("version") != VERSION:
        raise InputError(f"{path}: has version {head.get('version')!r}; this colamon reads version {VERSION}")
    if not isinstance(head.get("colamon"), str) or not isinstance(head.get("avoid"), bool):
        raise InputError(f"{path}: its header does not say how it was flown")
    try:
        return head | {"scenario": _as_json(read_table(Scenario, _without_nulls(head.get("scenario")), "scenario"))}
    except InputError as error:
        raise InputError(f"{path}: its header cannot be read: {error}") from None


def _as_json(scenario: Scenario) -> Any:
    return json.loads(json.dumps(dataclasses.asdict(scenario)))


def _without_nulls(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nulls(item) for key, item in value.items() if item is not None}
    return [_without_nulls(item) for item in value] if isinstance(value, list) else value


def _parse(line: str) -> Any:
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        return None


def _is_record(record: Any) -> bool:
    match record:
        case {"seed": int(), "unavoided": dict(first), "avoided": dict() | None as second, "windows": list(windows)}:
            return _is_outcome(first) and (second is None or _is_outcome(second)) and all(map(_is_window, windows))
    return False


def _is_outcome(outcome: dict[str, Any]) -> bool:
    kinds: dict[str, Any] = _OUTCOME | _ADDED if outcome.keys() & _ADDED else _OUTCOME
    return all(isinstance(outcome.get(key, ...), kind) for key, kind in kinds.items())


def _is_window(window: Any) -> bool:
    match window:
        case [int() | float(), bool()]:
            return True
    return False


def _difference(ours: dict[str, Any], theirs: dict[str, Any]) -> str | None:
    """The first key in which two headers are of different campaigns."""
    return _first_difference(ours, theirs | {"colamon": ours["colamon"]})


def _first_difference(ours: dict[str, Any], theirs: dict[str, Any]) -> str | None:
    for key in {**ours, **theirs}:
        mine, other = ours.get(key), theirs.get(key)
        if mine != other:
            inner = _first_difference(mine, other) if isinstance(mine, dict) and isinstance(other, dict) else None
            return f"{key}.{inner}" if inner else key
    return None
