"""Estimates from a table, a row at a time. A bad row is reported and the rest are kept."""

import json
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, islice
from operator import itemgetter, mul
from typing import Any, NamedTuple

from colamon._service.formats.text_file import excerpt
from colamon_ground._files.csv_log import header, units
from colamon_ground._files.csv_log.cells import Numbers, records, split
from colamon_ground._files.csv_log.layout import Column, Layout
from colamon_ground._files.dates import CONVERTIBLE, AmbiguousDateError, Calendar, Clock
from colamon_ground._files.entry import Entry, Remark
from colamon_ground._files.estimates import checked

_BURN_PARTS = {"burn_t": "t", "burn_dv": "dv", "burn_sigma": "sigma"}
_REQUIRED = ("state", "sigma", "cov")
_ELAPSED = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
_DURATION = re.compile(r"(\S+) ([a-z]+)")  # as MATLAB writes one: 10 sec
_DATE_SIGN = re.compile(r"\d:\d|\d[-/]\w+[-/]\d|\d\.\d\d?\.\d{4}|\d{8}T\d")
_ROW_SIGN = re.compile(r"\W*\d(?!.?(/s|\u03c3|sigma))|\s*#[A-Z]")  # a number, or a spreadsheet's failed cell
_DAY = 86400  # s
_MIDNIGHT = 3 * 3600  # s: the longest step across midnight


class Dialect(NamedTuple):
    """What the user has said of the files."""

    columns: str | None = None
    date_order: str | None = None


def csv_entries(
    lines: Iterable[str], name: str, dialect: Dialect, clock: Clock, given: Collection[str]
) -> Iterator[Entry | Remark | ValueError]:
    """`given` are the fields that options supply."""
    rows = records(lines)
    top, row_separator, titled = [], None, False
    for row in islice(rows, header.MOST_LINES):
        top.append(row)
        # Above the header, a line of numbers is part of the title.
        if (row_separator := header.row_separator(row[1])) and (titled or dialect.columns):
            break
        titled = titled or header.best_header([row[1]]) is not None
    found = header.best_header(text for _, text in (top[:-1] if row_separator else top))
    unit_row: list[str] = []
    if dialect.columns:
        start, separator = len(top) - 1, row_separator or ","
        titles = [title.strip() for title in re.split(r"[,;](?![^\[(]*[\])])", dialect.columns)]
        where = f"{name}: --columns"
    elif found:
        index, separator, titles = found
        start, where = index + 1, f"{name}:{top[index][0]}"
        while start < len(top) and _is_wording(top[start][1], separator):
            start += 1
        unit_row = header.unit_row((text for _, text in (*top[index + 1 : start], *top[:index][-1:])), separator)
        if row_separator and len(split(top[-1][1], separator)) == 1:  # the header was typed, and the rows printed
            separator = row_separator
    else:
        raise ValueError(
            f"{name}: no header names the columns t, x, y, z, vx, vy, vz; "
            "add one, or give it as --columns t,x,y,z,vx,vy,vz,..."
        )
    try:
        layout = Layout(titles, unit_row, given)
    except ValueError as error:
        raise ValueError(f"{where}: {error}") from None
    yield from (remark._replace(text=f"{where}: {remark.text}") for remark in layout.remarks)
    reader = _RowReader(layout, len(titles), Numbers(separator), Calendar(dialect.date_order), clock)
    preamble = {text.strip() for _, text in top[:start]}  # joined files repeat it
    for number, text in chain(top[start:], rows):
        where, cells = f"{name}:{number}", split(text, separator)
        try:
            yield reader.read(where, cells)
        except AmbiguousDateError as error:  # the rows that are not ambiguous would be of no use alone
            raise ValueError(f"{where}: {error}") from None
        except ValueError as error:
            blank = all(cell.strip().lower() in ("", "nan", "nat") for cell in cells)
            if blank or text.strip() in preamble:
                continue
            if header.is_header(text, separator):
                raise ValueError(f"{where}: the columns change here; give each table a file of its own") from None
            if not header.is_comment(text):
                yield ValueError(f"{where}: {error}")


def _is_wording(text: str, separator: str) -> bool:
    """Whether a line under the header is more of it, such as units or descriptions, rather than a row."""
    return header.is_comment(text) or not any(_ROW_SIGN.match(cell) for cell in split(text, separator))


class _RowReader:
    def __init__(self, layout: Layout, width: int, numbers: Numbers, calendar: Calendar, clock: Clock) -> None:
        self._layout, self._width, self._numbers, self._calendar, self._clock = layout, width, numbers, calendar, clock
        # A burn's cells are mostly empty, so they are kept off the quick way.
        self._usual = {field: group for field, group in layout.numbers.items() if field not in _BURN_PARTS}
        self._burn = {field: group for field, group in layout.numbers.items() if field in _BURN_PARTS}
        columns = [column for group in self._usual.values() for column in group]
        self._pick = itemgetter(*(column.cell if column else -1 for column in columns))
        factors = [column.factor if column else 1.0 for column in columns]
        self._factors = factors if set(factors) != {1.0} else None
        self._places: list[tuple[str, int | slice]] = []
        start = 0
        for field, group in self._usual.items():
            self._places.append((field, start if len(group) == 1 else slice(start, start + len(group))))
            start += len(group)
        self._needed = 1 + max(column.cell for column in (*layout.times, *columns) if column)
        # A row may end early, but not before a column that has always held a number: a cell may be lost anywhere.
        self._filled = min((column.cell for group in self._burn.values() for column in group if column), default=width)
        self._least = self._needed
        self._dated: bool | None = None
        self._last_elapsed, self._midnights = 0.0, 0
        system = (layout.times[-1].unit or "").upper()
        self._system = system if system in CONVERTIBLE else "UTC"

    def read(self, where: str, cells: list[str]) -> Entry:
        if len(cells) != self._width:
            if len(cells) < self._least or any(cell.strip() for cell in cells[self._width :]):
                raise ValueError(f"has {len(cells)} cells, but the header has {self._width}")
            cells = cells + [""] * (self._width - len(cells))
        cells = [*cells, "0"]  # for the entries of a covariance that have no column
        picked = self._pick(cells)
        estimate: dict[str, Any]
        if values := self._numbers.quickly(picked):
            if self._factors:
                values = list(map(mul, values, self._factors))
            estimate = {field: values[place] for field, place in self._places}
        else:
            self._numbers.learn((*picked, cells[self._layout.times[0].cell]))
            estimate = self._fields(self._usual, cells, absent=("",))
        t = estimate["t"] = self._time(cells)
        if t != t:
            raise ValueError(f"{self._layout.times[-1].title}: is NaN")
        for field, cell in self._layout.texts.items():
            if text := cells[cell].strip():
                estimate[field] = unicodedata.normalize("NFC", text)
        if self._burn or "burns" in estimate:
            self._add_burns(estimate, cells)
        while self._filled > self._needed and not cells[self._filled - 1].rstrip()[-1:].isdigit():
            self._filled -= 1
        self._least = max(self._filled, self._needed)
        return Entry(where, estimate, self._clock.date(t) if self._dated else None)

    def _fields(self, groups: dict[str, list[Column | None]], cells: list[str], absent: tuple[str, ...]) -> Any:
        fields = {}
        for field, group in groups.items():
            if field in _REQUIRED or any(one and cells[one.cell].strip().lower() not in absent for one in group):
                values = [self._number(column, cells[column.cell]) if column else 0.0 for column in group]
                fields[field] = values if len(values) > 1 else values[0]
        return fields

    def _number(self, column: Column, text: str) -> float:
        try:
            if column.meaning.field == "burn_t" and self._dated and _DATE_SIGN.search(text):
                return self._clock.seconds(self._calendar.instant(text, self._system))
            return self._numbers.read(text) * column.factor
        except ValueError as error:
            raise ValueError(f"{column.title}: {error}") from None

    def _time(self, cells: list[str]) -> float:
        column = self._layout.times[-1]
        text = cells[column.cell]
        if self._dated is False and (values := self._numbers.quickly((text,))):
            return values[0] * column.factor
        text = text.strip()
        elapsed = _ELAPSED.fullmatch(text)
        if len(self._layout.times) > 1 and text[:2].rstrip(":").isdigit() and ":" in text[:3]:
            text, elapsed = f"{cells[self._layout.times[0].cell].strip()} {text}", None
        dated = elapsed is None and _DATE_SIGN.search(text) is not None
        if self._dated is not None and dated != self._dated:
            raise ValueError(
                f"{column.title}: {excerpt(text)} is not {'a date' if self._dated else 'a number'} as above"
            )
        if dated:
            try:
                t = self._clock.seconds(self._calendar.instant(text, self._system))
            except ValueError as error:
                raise type(error)(f"{column.title}: {error}") from None
        elif elapsed:
            t = 3600 * int(elapsed[1]) + 60 * int(elapsed[2]) + float(elapsed[3].replace(",", "."))
            if self._last_elapsed < _DAY and 0 < t + _DAY - self._last_elapsed < _MIDNIGHT:
                self._midnights += 1  # it is a time of day
            self._last_elapsed = t
            t += _DAY * self._midnights
        elif (duration := _DURATION.fullmatch(text)) and (factor := units.factor(duration[2], units.SECONDS)):
            t = self._number(column._replace(factor=factor), duration[1])
        else:
            t = self._number(column, text)
        self._dated = dated
        return t

    def _add_burns(self, estimate: dict[str, Any], cells: list[str]) -> None:
        try:
            burns = json.loads(estimate.pop("burns", "[]"))
        except (ValueError, RecursionError):
            burns = None
        if not isinstance(burns, list):
            raise ValueError('burns: must be JSON such as [{"t": 600, "dv": [0, 0.01, 0]}]')
        if isinstance(problem := checked("burns", {"burns": burns}), ValueError):
            raise ValueError(str(problem).removeprefix("burns: "))
        parts = self._fields(self._burn, cells, absent=("", "nan", "nat"))
        zeros = not any(parts.get("burn_dv", ())) and not parts.get("burn_t")  # how a matrix says "no burn"
        if not zeros:
            burns.append({_BURN_PARTS[field]: value for field, value in parts.items()})
        if burns:
            estimate["burns"] = burns
