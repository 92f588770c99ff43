"""The page's verdict, its headline figures, and its tables of pairs and events."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from colamon_ground._pages import words
from colamon_ground._pages.series import Series
from colamon_ground._pages.svg import escape
from colamon_ground._pages.timeline import LEVELS, Timeline
from colamon_ground._pages.view import Fact, View

MOST_PAIRS = 50  # in a table


class Tag(NamedTuple):
    """A word in the colour of a level or of a kind of event."""

    words: str
    style: str


def table(name: str, heads: Sequence[str], rows: Iterable[Sequence[str | Tag | list[Tag]]]) -> str:
    head = "".join(f"<th>{escape(head)}</th>" for head in heads)
    body = "".join("<tr>" + "".join(f"<td>{_cell(cell)}</td>" for cell in row) + "</tr>" for row in rows)
    return f'<table class="{name}"><tr>{head}</tr>{body}</table>'


def _cell(cell: str | Tag | list[Tag]) -> str:
    if isinstance(cell, Tag):
        return f'<span class="tag {escape(cell.style)}">{escape(cell.words)}</span>'
    return " ".join(map(_cell, cell)) if isinstance(cell, list) else escape(cell)


def small(text: str) -> str:
    return f'<p class="small">{escape(text)}</p>' if text else ""


def _totals(timeline: Timeline) -> tuple[Counter[str], int]:
    levels: Counter[str] = Counter()
    for history in timeline.pairs.values():
        levels.update(history.levels)
    return levels, sum(history.triggers for history in timeline.pairs.values())


def verdict(view: View) -> tuple[str, str]:
    """Green only if every estimate was assessed, and found green."""
    levels, triggers = _totals(view.timeline)
    if triggers:
        return words.count(triggers, "trigger"), "red"
    for level in ("red", "yellow"):
        if levels[level]:
            return f"{level.capitalize()}, with no trigger", level
    if not levels["green"]:
        return "Unknown" if levels else "Nothing assessed", "unknown"
    if levels["unknown"]:
        return "Unknown at times", "unknown"
    return ("Green, but see the warnings", "unknown") if view.page.warnings else ("Every estimate green", "green")


def closest_approach(timeline: Timeline, when: Callable[[float], str]) -> Fact:
    if not (closest := timeline.closest):
        return Fact("Closest approach", "unknown")
    return Fact("Closest approach", words.distance(closest.range), f"{words.pair(closest.pair)} at {when(closest.t)}")


def facts(view: View) -> list[Fact]:
    timeline, (levels, triggers) = view.timeline, _totals(view.timeline)
    greatest, least = Fact("Greatest WPC", "unknown"), Fact("Least miss distance", "unknown")
    if peak := _extreme(view, "wpc", -1):
        greatest = greatest._replace(value=words.probability(peak[0]), detail=peak[1])
    if miss := _extreme(view, "miss", 1):
        least = least._replace(value=words.distance(miss[0]), detail=miss[1])
    first = next((f"the first at {view.when(e['t'])}" for e in view.events if e["kind"] == "trigger"), "")
    extent = f"{words.count(len(timeline.pairs), 'pair')} over {words.span(view.end - view.start)}"
    return [
        greatest,
        least,
        closest_approach(timeline, view.when),
        Fact("Triggers", f"{triggers:,}", first),
        Fact("Assessments", f"{levels.total():,}", extent),
    ]


def _extreme(view: View, name: str, sign: int) -> tuple[float, str] | None:
    found = [
        (float(sign * row[1]), float(row[0]), pair)
        for pair, history in view.timeline.pairs.items()
        if (rows := getattr(history, name).rows).size
        for row in [rows[np.argmin(sign * rows[:, 1])]]
    ]
    if not found:
        return None
    value, t, pair = min(found)
    return sign * value, f"{words.pair(pair)} at {view.when(t)}"


def pairs(view: View) -> str:
    def extreme(series: Series, pick: Callable[..., float], say: Callable[[float], str]) -> str:
        return say(pick(series.rows[:, 1])) if series.rows.size else "unknown"

    rows: list[Sequence[str | list[Tag]]] = []
    for pair in view.ranked[:MOST_PAIRS]:
        history = view.timeline.pairs[pair]
        rows.append(
            (
                words.pair(pair),
                [Tag(f"{history.levels[level]:,} {level}", level) for level in LEVELS[::-1] if history.levels[level]],
                extreme(history.wpc, np.max, words.probability),
                extreme(history.miss, np.min, words.distance),
                extreme(history.range, np.min, words.distance),
                f"{history.triggers:,}",
                ", ".join(f"{flag} ({count:,})" for flag, count in history.flags.most_common()),
            )
        )
    heads = ("Pair", "Levels", "Greatest WPC", "Least miss", "Least range", "Triggers", "Flags")
    more = len(view.ranked) - len(rows)
    return table("pairs", heads, rows) + small(f"And {words.count(more, 'pair')} with less risk." if more else "")


def events(view: View) -> str:
    timeline = view.timeline
    listed = sorted([*timeline.level_changes.listed(), *view.events], key=lambda event: event["t"])
    if not listed:
        return small("None.")
    rows = [
        (
            view.when(event["t"]),
            words.seconds(event["t"]),
            Tag(words.label(event), event.get("level", event["kind"])),
            words.subject(event),
            words.detail(event, view.when),
        )
        for event in listed
    ]
    unlisted = {"level change": timeline.level_changes.unlisted, "other event": timeline.events.unlisted}
    left_out = " and ".join(words.count(number, noun) for noun, number in unlisted.items() if number)
    note = f"The first and the last are listed. Between them are {left_out}, which the charts show." if left_out else ""
    return small(note) + table("events", ("Time", "t (s)", "Event", "Who", "Detail"), rows)
