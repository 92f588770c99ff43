"""Find a table's header among its first lines."""

import re
from collections.abc import Iterable

from colamon_ground._files.csv_log import units
from colamon_ground._files.csv_log.cells import SEPARATORS, is_number, records, split
from colamon_ground._files.csv_log.names import read_title
from colamon_ground._files.csv_log.units import METRES, SPEED

MOST_LINES = 200  # above the first row
_LEAST_NUMBERS = 6  # in a row: a state
_LEAST_TITLES = 3
_LONGEST = 1 << 14  # characters of a line that are looked at
# A spreadsheet's failed cell, such as #DIV/0! or #####, is no comment.
_COMMENT = re.compile(r"\s*(?!(#[A-Z/0]+[!?]?|#{4,})[\t;,|])(#|%|//)")
_OTHER_FORMAT = re.compile(r'[<{=]|":|^\W*COMMENT|^[\W\deE]*$')
_UNIT_LABEL = re.compile(r"^[#% ]*(units?:? *)?", re.IGNORECASE)
_TOML_ARRAY = re.compile(r"\s*[\w\"'.-]+\s*=\s*\[")


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def is_table(text: str) -> bool:
    """Whether the text has a header or a row of numbers, outside the comments and arrays of TOML."""
    for line in text.split("\n", MOST_LINES)[:MOST_LINES]:
        if _TOML_ARRAY.match(line):
            return False
        toml = re.match(r"\s*[\w.-]+\s*=", line) or is_comment(line)
        if not toml and (row_separator(line) or best_header([line])):
            return True
    return False


def has_whole_header(text: str) -> bool:
    """Whether a line that no other format could hold names all six columns of the state."""
    for line in text.split("\n", MOST_LINES)[:MOST_LINES]:
        if not _OTHER_FORMAT.search(line) and not is_comment(line) and (found := best_header([line])):
            places = {title.meaning for title in map(read_title, found[2]) if title and title.meaning.field == "state"}
            if len(places) == _LEAST_NUMBERS:
                return True
    return False


def names_a_state(text: str) -> bool:
    """Whether the header has a velocity's columns, as no table that we write has."""
    lines = [line for _, line in records(text.split("\n", MOST_LINES)[:MOST_LINES])]
    found = best_header(lines[: next((i for i, line in enumerate(lines) if row_separator(line)), None)])
    if found is None:
        return True  # a table of numbers that is not ours
    return any(title and title.meaning[:2] in (("state", 3), ("state", None)) for title in map(read_title, found[2]))


def is_header(line: str, separator: str) -> bool:
    """Whether a line among the rows titles other columns, rather than only speaking of some."""
    found = best_header([line])
    if found is None or (is_comment(line) and found[1] != separator):
        return False
    known = sum(read_title(title) is not None for title in found[2])
    return not any(map(is_number, found[2])) and (not is_comment(line) or known > _LEAST_NUMBERS)


def unit_row(lines: Iterable[str], separator: str) -> list[str]:
    """The cells of the first line that gives the state's units, if one does."""
    for line in lines:
        cells = split(_UNIT_LABEL.sub("", line[:_LONGEST]), separator)
        if sum(any(units.factor(cell, kind) for kind in (METRES, SPEED)) for cell in cells) >= _LEAST_TITLES:
            return cells
    return []


def row_separator(line: str) -> str | None:
    """The separator that makes the line a row of numbers, if one does."""
    if is_comment(line):
        return None
    for separator in SEPARATORS:
        cells = [cell for cell in split(line[:_LONGEST], separator) if cell.strip()]
        if (count := sum(map(is_number, cells))) >= _LEAST_NUMBERS and (separator != " " or 2 * count > len(cells)):
            return separator
    return None


def best_header(lines: Iterable[str]) -> tuple[int, str, list[str]] | None:
    """The index, separator and titles of the last line with the most titles that we know."""
    best, most = None, _LEAST_TITLES
    for index, line in enumerate(lines):
        text = re.sub(r"^ *(#+|%+|//) *", "", line[:_LONGEST]) if not re.match(r"#[\t;,|]", line) else line
        options = [(split(text, separator), separator) for separator in SEPARATORS]
        counts = [sum(read_title(title) is not None for title in titles) for titles, _ in options]
        # Blanks also part the words of titles that have another separator, so they count only without one.
        count = max(counts[:-1]) if max(counts[:-1]) >= _LEAST_TITLES else counts[-1]
        if count >= most:
            titles, separator = options[counts.index(count)]
            best, most = (index, separator, [title.strip() for title in titles]), count
    return best
