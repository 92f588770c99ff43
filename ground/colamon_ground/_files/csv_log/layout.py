"""From a header to the plan of a row: which cells make which field, and by what factor."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

from colamon._abi.errors import lookalikes
from colamon._library.keys import KEYS
from colamon._service.formats.text_file import excerpt
from colamon_ground._files.csv_log import units
from colamon_ground._files.csv_log.names import (
    BY_AXIS,
    SHARED_SIGMAS,
    STATE,
    TEXTS,
    TIMES,
    VECTORS,
    Meaning,
    kind_of,
    read_title,
)
from colamon_ground._files.dates import CONVERTIBLE
from colamon_ground._files.entry import Remark

SKIP = "_"  # as a title
_AXES = (*STATE, "ax", "ay", "az")
_EXAMPLES = {"state": "{}", "sigma": "sigma_{}", "chief_state": "chief_{}"}
_GAUSSIAN = ("state", "sigma", "cov")
_TIMELY = re.compile(r"time|epoch|utc|elapsed|^(m?jd|datenum|zeit|temps|tiempo)\b", re.IGNORECASE)
_BRACKETED = re.compile(r"[\[(].*[\])]$")
_ORIGIN = re.compile(r"\b(of|since|from|after) \w+")  # as in "seconds of day"
_BEARS_ON_RISK = re.compile(r"cov|corr|rho|burn|dv|delta.?v|thrust", re.IGNORECASE)
_LISTED = 8  # columns named in one message
_CLOSE = 0.8  # of difflib's ratio


class Column(NamedTuple):
    cell: int
    title: str
    meaning: Meaning
    unit: str | None
    factor: float = 1.0


class Layout:
    """Raises ValueError for a header that no row could satisfy. `given` are the fields that options supply."""

    def __init__(self, titles: Sequence[str], unit_row: Sequence[str], given: Collection[str]) -> None:
        self.remarks: list[Remark] = []
        self._ignored: list[str] = []
        found = self._columns(titles, unit_row)
        self.times = self._times(found)  # the seconds or the date; or a date and the time of day
        self.texts = {field: self._single(found.pop(field))[0].cell for field in TEXTS if field in found}
        found.pop("v", None)
        if "sigma" in given:
            found = {field: columns for field, columns in found.items() if field not in ("sigma", "cov")}
        self._require("state" in found, f"{', '.join(STATE)}: no such columns")
        # A None stands for an entry of the covariance that has no column.
        self.numbers = {field: self._ordered(field, columns) for field, columns in found.items() if field not in given}
        fields = {*found, *given}
        self._require(
            fields & {"sigma", "cov"}, "no sigmas (sigma_x to sigma_vz) and no covariance; add them, or --sigma POS,VEL"
        )
        self._require(
            fields & {"mean_motion", "chief_state"},
            "no orbit; add a column mean_motion, or chief_x to chief_vz, or give --mean-motion or --altitude",
        )
        self._remark_on_units()
        self._remark_on_ignored(fields | set(self.texts))

    def _require(self, holds: object, cause: str) -> None:
        if not holds:
            others = f" (not understood: {_listed(self._ignored)}; --columns renames them)" if self._ignored else ""
            raise ValueError(cause + others)

    def _columns(self, titles: Sequence[str], unit_row: Sequence[str]) -> dict[str, list[Column]]:
        found = defaultdict(list)
        known = [read_title(text) for text in titles]
        firm = {title.meaning.field for title in known if title and title.meaning.digits}
        taken = {title.meaning for title in known if title and not title.loose}
        known = [
            None if one and one.loose and (one.meaning in taken or one.meaning.field in firm) else one for one in known
        ]
        if not any(title and title.meaning.field in TIMES for title in known):
            timely = [cell for cell, text in enumerate(titles) if not known[cell] and _TIMELY.search(text)]
            if len(timely) == 1:
                text = titles[timely[0]]
                known[timely[0]] = read_title(f"t {_time_unit(text)}")
                self.remarks.append(Remark(f"the column {excerpt(text)} is taken as t", doubt=False))
        for cell, (text, title) in enumerate(zip(titles, known, strict=True)):
            below = unit_row[cell].strip(" []()") if cell < len(unit_row) else ""
            if title:
                unit = title.unit or (below if units.words(below) else None)
                found[title.meaning.field].append(Column(cell, text, title.meaning, unit))
            elif text not in ("", SKIP):
                self._ignored.append(text)
        for field, places in SHARED_SIGMAS.items():
            shared = found.pop(field, [])
            if shared and not any(column.meaning.place in places for column in found.get("sigma", ())):
                found["sigma"] += [shared[0]._replace(meaning=Meaning("sigma", place)) for place in places]
        if 0 < len(found.get("cov", ())) < len(STATE) and "sigma" in found:  # such as a pressure, p1
            self._ignored += [column.title for column in found.pop("cov")]
        return dict(found)

    def _times(self, found: dict[str, list[Column]]) -> list[Column]:
        times = {field: found.pop(field) for field in TIMES if field in found}
        self._require(times, "t: no such column; it holds seconds, or a date and time")
        if {"t", "time"} <= set(times) and times["t"][0].title[0] == "T" and times["time"][0].title[0] == "t":
            self._ignored += [column.title for column in times.pop("t")]  # such as a temperature
        chosen = ["date", "time"] if "t" not in times and {"date", "time"} <= set(times) else list(times)[:1]
        columns = [times[field][0] if field != "t" else self._single(times[field])[0] for field in chosen]
        dated = (*CONVERTIBLE, "ISO", "ISO8601", "UTCG")
        return [one if "".join(units.words(one.unit or "")).upper() in dated else _scaled(one) for one in columns]

    def _single(self, columns: list[Column]) -> list[Column]:
        seen: dict[object, Column] = {}
        for column in columns:
            if (first := seen.setdefault(column.meaning, column)) is not column:
                raise ValueError(f"the columns {excerpt(first.title)} and {excerpt(column.title)} mean the same")
        return columns

    def _ordered(self, field: str, columns: list[Column]) -> list[Column | None]:
        columns = self._single([_scaled(column) for column in _placed(field, self._single(columns))])
        at = {column.meaning.place: column for column in columns}
        if field == "cov":
            return self._covariance(at)
        if list(at) == [None]:
            return [at[None]]
        size = VECTORS.get(field, 3)
        names = [_EXAMPLES.get(field, field + "_{}").format(STATE[i]) for i in range(size) if i not in at]
        self._require(not names, f"{', '.join(names)}: no such column")
        self._require(len(at) == size, f"{field}: has {len(at)} columns, not {size}{' or 1' * (field in BY_AXIS)}")
        return [at[index] for index in range(size)]

    def _covariance(self, at: dict[int | tuple[int, int] | None, Column]) -> list[Column | None]:
        size = 9 if any(isinstance(place, tuple) and max(place) >= 6 for place in at) else 6
        names = [f"cov_{_AXES[i]}_{_AXES[i]}" for i in range(size) if (i, i) not in at]
        self._require(not names, f"{', '.join(names)}: no such column")
        if len(at) == size * size:
            return [at[i, j] for i in range(size) for j in range(size)]
        triangle = [at.get((i, j)) or at.get((j, i)) for i in range(size) for j in range(i + 1)]
        if len(at) > size and None in triangle:
            self.remarks.append(Remark(f"{triangle.count(None)} entries of the covariance have no column, and are 0"))
        return triangle

    def _remark_on_units(self) -> None:
        lengths = [one for group in self.numbers.values() for one in group if one and _is_length(one)]
        other = next((one for one in lengths if one.factor != 1 and one.meaning.field in _GAUSSIAN), None)
        if other and (bare := [one.title for one in lengths if one.unit is None and one.meaning.field != "hbr"]):
            text = f"{excerpt(other.title)} is not in SI units, but {_listed(bare)} name no unit and were read as SI"
            self.remarks.append(Remark(text))

    def _remark_on_ignored(self, present: set[str]) -> None:
        absent = [key for key in KEYS if key not in present and key not in ("v", "t", "seq", "sigma", "cov")]
        plain = []
        for title in self._ignored:
            if meant := lookalikes(title, absent, _CLOSE):
                self.remarks.append(Remark(f"the column {excerpt(title)} is ignored; did you mean {meant[0]!r}?"))
            else:
                plain.append(title)
        if plain:
            doubt = any(map(_BEARS_ON_RISK.match, plain))
            self.remarks.append(Remark(f"columns that are not used: {_listed(plain)}", doubt=doubt))


def _time_unit(title: str) -> str:
    """The unit or the time system that a title such as `elapsedMinutes` or `gps_time` names, or ''."""
    if bracketed := _BRACKETED.search(title):
        return bracketed[0]
    words = _ORIGIN.sub("", " ".join(units.words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title)))).split()
    named = [word for word in words if units.factor(word, units.SECONDS)]
    return next(iter(named or re.findall("gps|tai", title, re.IGNORECASE)), "")


def _placed(field: str, columns: list[Column]) -> list[Column]:
    """Give numbered columns their places. They count from 0 if any has a 0, else from 1."""
    digits = [column.meaning.digits for column in columns if column.meaning.digits]
    if not digits:
        return columns
    numbers = sorted(map(int, digits))
    base = min(numbers[0], 1)
    places: dict[str, int | tuple[int, int]] = {text: int(text) - base for text in digits}
    if field == "cov":
        flat = {n * n: [(i, j) for i in range(n) for j in range(n)] for n in (6, 9)}
        flat |= {n * (n + 1) // 2: [(i, j) for i in range(n) for j in range(i + 1)] for n in (6, 9)}
        if len(numbers) in flat and numbers == list(range(base, base + len(numbers))):
            places = {text: flat[len(numbers)][int(text) - base] for text in digits}
        elif all(len(text) == 2 for text in digits):
            base = 0 if any("0" in text for text in digits) else 1
            places = {text: (int(text[0]) - base, int(text[1]) - base) for text in digits}
        else:
            raise ValueError(f"cov: has {len(digits)} numbered columns, not 21, 36, 45 or 81")
    return [
        column._replace(meaning=Meaning(field, places[column.meaning.digits])) if column.meaning.digits else column
        for column in columns
    ]


def _scaled(column: Column) -> Column:
    kind = kind_of(column.meaning)
    if column.unit is None or kind is None:
        return column
    factor = units.factor(_ORIGIN.split(column.unit)[0] if kind == units.SECONDS else column.unit, kind)
    if factor is None:
        raise ValueError(f"{excerpt(column.title)}: {excerpt(column.unit)} is not a known unit like {kind}")
    return column._replace(factor=factor)


def _is_length(column: Column) -> bool:
    kind = kind_of(column.meaning)
    return kind is not None and kind.length > 0


def _listed(titles: list[str]) -> str:
    more = f" and {len(titles) - _LISTED} more" if len(titles) > _LISTED else ""
    return ", ".join(map(excerpt, titles[:_LISTED])) + more
