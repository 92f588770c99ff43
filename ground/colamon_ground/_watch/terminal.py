"""The status as text: a screen that is redrawn in a terminal, and lines that follow one another anywhere else."""

import re
import textwrap
import time
import unicodedata
from collections import deque
from collections.abc import Iterator, Sequence

from colamon_ground._pages import words
from colamon_ground._pages.timeline import Event
from colamon_ground._watch.heard import TREND
from colamon_ground._watch.status import BARS, HEADS, NOTHING, Row, Status, moment

ENTER = "\x1b[?1049h\x1b[?25l\x1b[?7l"  # the alternate screen, without a cursor or wrapped lines
LEAVE = "\x1b[0m\x1b[?7h\x1b[?25h\x1b[?1049l"
ASCII = str.maketrans(f"{BARS}↑↓→…·", "_.,-=+*#^v>~|")

_STATUS_PERIOD = 10.0  # s between two statuses in a pipe
_PIPED_ROWS = 50
_RECENT = 50  # events
_STYLES = {  # the parameters of "select graphic rendition"
    "red": "1;97;41",
    "yellow": "30;103",
    "green": "32",
    "unknown": "7",
    "alarm": "1;97;41",
    "trigger": "1;31",
    "warning": "33",
    "advice": "1;35",
    "head": "1",
    "faint": "2",
}
_WITHOUT_COLOUR = {"red": "1;7", "alarm": "1;7", "unknown": "7", "yellow": "1", "trigger": "1", "head": "1"}
_RIGHT_ALIGNED = ("WPC", "Miss", "Range", "Age")

Line = Sequence[tuple[str, str]]  # pieces of text, each with its style


def event_line(event: Event) -> str:
    label = words.label(event) if event["kind"] == "level" else words.label(event).upper()
    what = "  ".join(filter(None, (words.subject(event), words.detail(event, moment))))
    when = "t unknown" if event["t"] is None else moment(event["t"])
    return f"{time.strftime('%H:%M:%S')}  {when:<11}  {label:<8} {what}"


class _Alarms:
    """Tells which alarms are new. One that differs only in how long it has lasted is not."""

    def __init__(self) -> None:
        self._standing: set[str] = set()

    def fresh(self, alarms: Sequence[str]) -> list[str]:
        keys = {re.sub(r" for [\d.]+ \w+$", "", alarm): alarm for alarm in alarms}
        fresh, self._standing = [alarm for key, alarm in keys.items() if key not in self._standing], set(keys)
        return fresh


class Lines:
    """Each event and alarm as it happens, and the whole status now and then. No escape codes."""

    def __init__(self) -> None:
        self._alarms, self._due = _Alarms(), 0.0

    def frame(self, status: Status, news: Sequence[Event], now: float, whole: bool = False) -> str:
        standing = [*(f"ALARM    {alarm}" for alarm in status.alarms), *(f"WARNING  {one}" for one in status.warnings)]
        lines = self._alarms.fresh(standing)
        if whole or (now >= self._due and status.rows and any(row.age != NOTHING for row in status.rows)):
            self._due = now + _STATUS_PERIOD
            lines = [*standing, *summary(status)]
        elif now >= self._due and standing:
            lines, self._due = standing, now + _STATUS_PERIOD
        stamp = time.strftime("%H:%M:%S")
        return "".join(f"{line}\n" for line in (*map(event_line, news), *(f"{stamp}  {line}" for line in lines)))


def summary(status: Status) -> Iterator[str]:
    for row in status.rows[:_PIPED_ROWS]:
        numbers = f"WPC {row.wpc} {row.trend}  miss {row.miss}  range {row.range}  age {row.age}"
        yield f"STATUS   {row.pair}  {row.level}  {numbers}  {row.notes}".rstrip()
    if len(status.rows) > _PIPED_ROWS:
        yield f"STATUS   and {words.count(len(status.rows) - _PIPED_ROWS, 'pair')}, none of them graver"
    for label, lines in (("trigger", status.triggers), ("advice", status.advice), ("monitor", status.monitors)):
        yield from (f"STATUS   {label} {line}" for line in lines[:_PIPED_ROWS])


class Screen:
    def __init__(self, title: str, colour: bool) -> None:
        self._title, self._styles = title, _STYLES if colour else _WITHOUT_COLOUR
        self._alarms = _Alarms()
        self._recent: deque[Line] = deque(maxlen=_RECENT)

    def frame(self, status: Status, news: Sequence[Event], footer: str, size: tuple[int, int]) -> str:
        """The codes that redraw the screen. A new alarm or trigger rings the bell."""
        width, height = size
        self._recent.extendleft([(event_line(event), _event_style(event))] for event in news)
        verdict, level = status.verdict
        top: list[Line] = [
            [(f" {verdict.upper()} ", level), (f"  {status.time}", "head"), (f"  {self._title}", "faint")]
        ]
        alarms: list[Line] = [[(_padded(f" !! {alarm}", width), "alarm")] for alarm in status.alarms]
        if 0 < len(alarms) <= height // 8:
            alarms = [[(" " * width, "alarm")], *alarms, [(" " * width, "alarm")]]
        head, *rows = _table(status.rows, width)
        blocks: list[tuple[Line | None, list[Line]]] = [
            (None, alarms),
            (None, _wrapped(status.warnings, "warning", width)),
            (head, rows),
            ([("Triggers", "head")], _wrapped(status.triggers, "trigger", width)),
            ([("Advice", "head")], _wrapped(status.advice, "advice", width)),
            ([("Monitors", "head")], _wrapped(status.monitors, "", width)),
        ]
        lines = [*top, *_fitted([block for block in blocks if block[1]], height - 2)]
        if self._recent and height - len(lines) > 3:
            lines += [[], [("Events, the newest first", "head")], *self._recent]
        lines = [*lines, *[[]] * height][: max(height - 1, 1)] + [[(footer, "faint")]] * (height > 1)
        bell = self._alarms.fresh(status.alarms) or any(event["kind"] == "trigger" for event in news)
        drawn = (f"\x1b[{row};1H\x1b[2K{self._painted(line, width)}" for row, line in enumerate(lines, 1))
        return "".join(drawn) + "\a" * bool(bell)

    def _painted(self, line: Line, width: int) -> str:
        painted = ""
        for piece, style in line:
            piece = _cut(piece, width)
            width -= _width(piece)
            painted += f"\x1b[{self._styles[style]}m{piece}\x1b[0m" if style in self._styles else piece
        return painted


def _event_style(event: Event) -> str:
    return {"trigger": "trigger", "silence": "trigger", "advice": "advice"}.get(event["kind"], "")


def _fitted(blocks: Sequence[tuple[Line | None, list[Line]]], room: int) -> Iterator[Line]:
    """The blocks, with the longest cut short until all fit."""
    spaced = room > 4 * len(blocks)
    room -= sum(1 + spaced for head, _ in blocks if head)
    most = max((count for count in range(2, room + 1) if sum(min(len(b), count) for _, b in blocks) <= room), default=2)
    for head, lines in blocks:
        yield from [[], head][not spaced :] if head else ()
        yield from lines if len(lines) <= most else [*lines[: most - 1], [(f"… {len(lines) - most + 1} more", "faint")]]


def _table(rows: Sequence[Row], width: int) -> list[Line]:
    """A narrow screen loses the range, then the older part of the trend, then the ends of the names."""
    roomy = width >= 110
    trend = TREND + 2 if roomy else 8
    sizes = {"Level": 9, "WPC": 7, "Trend": trend, "Miss": 9, **({"Range": 9} if roomy else {}), "Age": 7}
    spare = width - sum(size + 2 for size in sizes.values()) - 2 - min(12, width // 7)
    sizes["Pair"] = max(4, min(max((_width(row.pair) for row in rows), default=4), spare))
    lines: list[Line] = []
    for row in (HEADS, *rows):
        line = []
        for head, cell in zip(HEADS, row, strict=True):
            style = "head" if row is HEADS else cell if head == "Level" else ""
            if head == "Notes":
                line.append((cell, style or ("trigger" if cell.startswith("TRIGGER") else "")))
            elif head in sizes:
                cell = {"Level": f" {cell if row is HEADS else cell.upper()}", "Trend": cell[-trend:]}.get(head, cell)
                cell = words.shorten(cell, sizes[head]) if head == "Pair" else cell
                cell = cell.rjust(sizes[head]) if head in _RIGHT_ALIGNED else _padded(cell, sizes[head])
                line += [(cell, style), ("  ", "")]
        lines.append(line)
    return lines


def _wrapped(sentences: Sequence[str], style: str, width: int) -> list[Line]:
    return [
        [(line, style)]
        for sentence in sentences
        for line in textwrap.wrap(sentence, max(width, 20), subsequent_indent="    ", break_on_hyphens=False)
    ]


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def _cut(text: str, width: int) -> str:
    if _width(text) <= width:
        return text
    text = text[: max(width, 0)]
    while text and _width(text) > width - 1:
        text = text[:-1]
    return text + "…" * (width > 0)


def _padded(text: str, width: int) -> str:
    text = _cut(text, width)
    return text + " " * (width - _width(text))
