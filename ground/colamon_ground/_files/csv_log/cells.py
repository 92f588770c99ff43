"""From lines to cells, and from cells to numbers, in whichever convention the file has."""

import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence

from colamon._service.formats.text_file import excerpt

SPACES = " "  # as a separator, any run of blanks
SEPARATORS = ("\t", ";", ",", "|", SPACES)
_WORD = re.compile(r'"([^"]*)"|([\[(]\S*|\S+(?:\s+[\[(][^\])]*[\])])?)')  # a unit in brackets stays with its name
_OPEN_QUOTE = re.compile(r'(^|[\t;,|])"(?:[^"]|"")*$')
_MOST_LINES = 64  # of one row, whose cells have line breaks
_PLAIN = str.maketrans({**dict.fromkeys("\u2212\u2013", "-"), **dict.fromkeys("\u200b\u200e\u200f\u2060"), "d": "e"})
_SPACED_GROUP = re.compile(r"(?<=\d)[ '\u2019\u00a0\u202f\u2009](?=\d{3}(?!\d))")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?|[+-]?(nan|inf|infinity)")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<group>[.,])\d{3}(?:(?P=group)\d{3})*(?:(?!(?P=group))[.,]\d*)?")
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_OTHER_MARK = {".": ",", ",": "."}


def records(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    """Each row's first line number and its text. A quote that is never closed costs only its own line."""
    numbered = enumerate(lines, start=1)
    ahead: deque[tuple[int, str]] = deque()
    while row := (ahead.popleft() if ahead else next(numbered, None)):
        number, text = row
        if '"' in text and text.count('"') % 2 and _OPEN_QUOTE.search(text):
            while len(ahead) < _MOST_LINES and not any(line.count('"') % 2 for _, line in ahead):
                if (following := next(numbered, None)) is None:
                    break
                ahead.append(following)
            closing = next((i for i, (_, line) in enumerate(ahead) if line.count('"') % 2), None)
            if closing is not None and not _OPEN_QUOTE.search(ahead[closing][1].partition('"')[0] + '"'):
                text = " ".join([text, *(ahead.popleft()[1] for _ in range(closing + 1))])
        yield number, text


def split(text: str, separator: str) -> list[str]:
    """A spreadsheet that expects semicolons keeps a row in one cell, and may save it quoted or with some after it."""
    if separator != ";":
        text = text.rstrip(";")
    cells = _cells(text, separator)
    return _cells(cells[0], separator) if len(cells) == 1 else cells


def _cells(text: str, separator: str) -> list[str]:
    if separator == SPACES:
        return [quoted or bare for quoted, bare in _WORD.findall(text)]
    if '"' not in text:
        return text.split(separator)
    try:
        return next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return text.split(separator)


def is_number(cell: str) -> bool:
    text = _plain(cell)
    return bool(_NUMBER.fullmatch(text) or _GROUPED.fullmatch(text))


class Numbers:
    """Reads one file's numbers. 1,234 and 1.234 are read by the decimal mark that its other cells show."""

    def __init__(self, separator: str) -> None:
        self._mark: str | None = None
        self._usual = {";": ".,", ",": "."}.get(separator, ".")  # what a lone mark is taken for, until then

    def quickly(self, cells: Sequence[str]) -> list[float] | None:
        """The numbers, if they are all written in the plainest way."""
        try:
            if self._mark == ".":
                return list(map(float, cells))
            if self._mark == "," and "." not in (text := "\n".join(cells)):
                return list(map(float, text.replace(",", ".").split("\n")))
        except ValueError:
            pass
        return None

    def learn(self, cells: Iterable[str]) -> None:
        for text in map(_plain, cells if self._mark is None else ()):
            if _AMBIGUOUS.fullmatch(text):
                continue
            if grouped := _GROUPED.fullmatch(text):
                self._mark = _OTHER_MARK[grouped["group"]]
            elif _NUMBER.fullmatch(text):
                self._mark = next((mark for mark in ".," if mark in text), None)
            if self._mark:
                return

    def read(self, cell: str) -> float:
        text = _plain(cell)
        grouped = _GROUPED.fullmatch(text)
        if grouped and _AMBIGUOUS.fullmatch(text):
            if grouped["group"] in (self._mark or self._usual):
                grouped = None
            elif self._mark is None:
                raise ValueError(f"{excerpt(cell)} may have a decimal comma or a thousands separator; use a point")
        if grouped:
            text = text.replace(grouped["group"], "")
        elif not _NUMBER.fullmatch(text):
            raise ValueError(f"{excerpt(cell)} is not a number" if text else "is empty")
        return float(text.replace(",", "."))


def _plain(cell: str) -> str:
    return _SPACED_GROUP.sub("", cell.strip().lower().translate(_PLAIN))
