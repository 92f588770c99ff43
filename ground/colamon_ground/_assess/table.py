"""A row for each estimate, as CSV that a spreadsheet can open safely."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import TextIO

from colamon._library.risk import Risk
from colamon_ground._assess.understood import Understood
from colamon_ground._files.entry import Entry

_OF_RISK = (
    *("wpc", "wpc_error", "wpc_no_burns", "kpc_peak", "t_peak", "t_limit"),
    *("min_mahalanobis", "miss_distance", "t_miss"),
)
_SIGMAS = tuple(f"sigma_{axis}" for axis in ("x", "y", "z", "vx", "vy", "vz"))
COLUMNS = (
    *("t", "time", "chief", "deputy", "seq", "level", "trigger", *_OF_RISK, "range", *_SIGMAS),
    *("screened", "dynamics", "flags", "warnings"),
)
_FORMULA_STARTS = ("=", "+", "-", "@")


def numbers(risk: Risk, understood: Understood) -> str:
    """The cells from `wpc` to `dynamics`."""
    values = [getattr(risk, name) for name in _OF_RISK]
    values += [math.hypot(*understood.estimate["state"][:3]), *understood.sigmas]
    cells = ",".join(["" if value is None else repr(value) for value in values])
    return f"{cells},{'true' if risk.screened else 'false'},{risk.dynamics}"


class Table:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        stream.write(",".join(COLUMNS) + "\n")

    def add(self, entry: Entry, risk: Risk, event: str | None, cells: str, doubts: dict[str, str]) -> None:
        self._stream.write(
            f"{risk.t!r},{entry.time or ''},{_text(risk.chief)},{_text(risk.deputy)},{risk.seq},{risk.level},"
            f"{event or ''},{cells},{' '.join(risk.flags)},{' '.join(doubts)}\n"
        )

    def flush(self) -> None:
        self._stream.flush()


@contextmanager
def open_table(path: str) -> Iterator[Table]:
    with open(path, "w", newline="", encoding="utf-8") as stream:
        yield Table(stream)


@lru_cache(maxsize=1024)
def _text(name: str) -> str:
    """An apostrophe keeps a spreadsheet from running a name as a formula, even one that splits cells at semicolons."""
    parts = "".join(c if c.isprintable() else " " for c in name).split(";")
    name = ";".join("'" + part if part.lstrip(' "').startswith(_FORMULA_STARTS) else part for part in parts)
    return '"' + name.replace('"', '""') + '"' if any(c in name for c in ',;"') else name
