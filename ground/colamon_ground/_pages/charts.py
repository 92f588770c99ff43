"""The charts against time: risk, levels, miss distance, range and navigation sigmas."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from colamon_ground._pages import svg, words
from colamon_ground._pages.series import Array, Series
from colamon_ground._pages.svg import Axis, Chart
from colamon_ground._pages.timeline import LEVELS, SEVERITY, History, Pair
from colamon_ground._pages.view import View

# The events that get a rule across the charts, the weightiest first.
MARKED = ("collision", "trigger", "advice", "burn", "stuck_thruster", "planned_burn", "monitor_down", "silence",
          "reset", "cleared")  # fmt: skip

_WIDTH, _MARGIN = 1080, 164  # pixels; the lines are named in the margin
_LOWEST_RISK = 1e-12
_LEVEL_ROWS = 12
_ROW_HEIGHT = 15
_LEVEL_CELLS = 860  # across the level chart: one for each pixel
_MOST_HINTS = 8


def risk(view: View) -> str:
    settings = view.timeline.settings
    lowest = min(_LOWEST_RISK, 10.0 ** math.floor(math.log10(max(settings.yellow, 1e-297)) - 2))
    step = 3 * math.ceil(math.log10(lowest) / -18)
    ticks = [10.0**power for power in range(0, round(math.log10(lowest)) - 1, -step)]
    y = Axis(lowest, 3, "WPC", ticks, lambda p: _risk_tick(p, lowest), log=True)
    chart = Chart("Risk", (_WIDTH, 206), _unlabelled(view.time_axis()), y, _MARGIN, top=32, bottom=6)
    limits = {"red": (settings.red, y.high), "yellow": (settings.yellow, settings.red), "green": (0, settings.yellow)}
    for level, (bottom, top) in limits.items():
        chart.band((chart.x.low, bottom), (chart.x.high, top), level)
        if level != "green":
            chart.text((chart.x.low, bottom), f"{level}: {words.probability(bottom)}", f"note {level}", (6, -4))
    _draw_pairs(chart, view, lambda history: history.wpc, np.fmax, break_at_unknown=True)
    _mark_events(chart, view, named=True)
    return chart.svg()


def _risk_tick(p: float, lowest: float) -> str:
    return "1" if p == 1 else f"{'≤' * (p < 2 * lowest)}1e{math.log10(p):.0f}"


def levels(view: View) -> str:
    """A row for each pair, in the colour of its level. Where there is no estimate it is blank."""
    pairs, x = view.timeline.pairs, view.time_axis()
    shown = list(dict.fromkeys([*view.leading, *view.ranked]))[:_LEVEL_ROWS]
    rows = [(words.pair(pair), view.leading.get(pair, "other"), _cells(pairs[pair], x)) for pair in shown]
    if rest := [history for pair, history in pairs.items() if pair not in shown]:
        worst = np.max([_cells(history, x) for history in rest], axis=0)
        rows.append((f"worst of {len(rest):,} more", "other", worst))
    size = _WIDTH, len(rows) * _ROW_HEIGHT + svg.BOTTOM + 4
    chart = Chart("Levels", size, x, Axis(len(rows), 0, "", []), _MARGIN, top=4)
    chart.text((x.low, 0.5), "level", "end", (-6, 4))
    edges = np.linspace(x.low, x.high, _LEVEL_CELLS + 1)
    for row, (name, style, cells) in enumerate(rows):
        chart.name_line(row + 0.5, name, style)
        bounds = [0, *(np.flatnonzero(np.diff(cells)) + 1).tolist(), _LEVEL_CELLS]
        for first, last in sorted(itertools.pairwise(bounds), key=lambda run: cells[run[0]]):
            if cells[first] >= 0:
                level = LEVELS[int(cells[first])]
                hint = f"{name}: {level} from about {view.when(edges[first])}"
                chart.band((edges[first], row + 0.1), (edges[last], row + 0.9), f"solid {level}", hint, 2.0)
    return chart.svg()


def _cells(history: History, x: Axis) -> Array:
    """The gravest level in each cell, or -1. A level holds until the next, but only `unknown` holds across a gap."""
    cells = np.full(_LEVEL_CELLS, -1.0)
    t, severity = history.severity.rows.T
    until = np.append(t[1:], math.inf)[: t.size]
    holds = np.append(~history.severity.gaps(), False)[: t.size] | (severity == SEVERITY["unknown"])
    first, last = (np.floor(x.share(at) * _LEVEL_CELLS).astype(int) for at in (t, np.where(holds, until, t)))
    first = np.where(t == x.high, _LEVEL_CELLS - 1, first)
    first, last = first.clip(0, _LEVEL_CELLS), np.maximum(last, first + 1).clip(0, _LEVEL_CELLS)
    for level in range(len(LEVELS)):
        starts, ends = (np.bincount(at[severity == level], minlength=_LEVEL_CELLS + 1) for at in (first, last))
        cells[np.cumsum(starts - ends)[:-1] > 0] = level
    return cells


def miss_distances(view: View) -> str:
    chart = _distance_chart(view, "Miss distance", (history.miss for history in view.timeline.pairs.values()))
    if keep_out := view.timeline.settings.keep_out:
        chart.line([[(chart.x.low, keep_out), (chart.x.high, keep_out)]], "rule red", "keep_out")
        chart.name_line(keep_out, f"keep out: {keep_out:g} m", "red")
    _draw_pairs(chart, view, lambda history: history.miss, np.fmin, break_at_unknown=True)
    _mark_events(chart, view)
    return chart.svg()


def ranges(view: View) -> str:
    closest, unavoided = view.timeline.closest, view.page.unavoided
    histories = [*view.timeline.pairs.values(), *([unavoided.history] if unavoided else [])]
    chart = _distance_chart(view, "Range", (history.range for history in histories), named=view.page.true_paths)
    if unavoided:
        contact, rows = unavoided.contact, unavoided.history.range.rows
        at = (contact.t, contact.range) if contact else rows[np.argmin(rows[:, 1])]
        rows = np.vstack([rows[rows[:, 0] < contact.t], at]) if contact else rows
        chart.line([rows], "ghost", f"{words.pair(unavoided.pair)}, without the burn")
    _draw_pairs(chart, view, lambda history: history.range, np.fmin)
    if unavoided:
        chart.disc(at, 4, "mark ghost")
        chart.beside(at, f"{'collision' if contact else words.distance(at[1])} without the burn", "note")
    if closest and chart.x.low <= closest.t <= chart.x.high:
        at = (closest.t, closest.range)
        chart.disc(at, 3.5, f"start {view.leading[closest.pair]}")
        chart.beside(at, f"closest {words.distance(closest.range)}: {words.pair(closest.pair)}", "note")
    _mark_events(chart, view, named=view.page.true_paths)
    return chart.svg()


def _distance_chart(view: View, name: str, series: Iterable[Series], named: bool = False) -> Chart:
    radii = sorted({view.hbr(pair) for pair in view.leading})
    greatest = max(radii[-1], view.timeline.settings.keep_out or 0, *(s.rows[:, 1].max(initial=0) for s in series))
    y = svg.log_axis(max(radii[0], 1e-6) / 2.5, 1.5 * max(greatest, 1e-6), f"{name.lower()} (m)")
    top = 32 if named else 8
    chart = Chart(name, (_WIDTH, 180 + top), view.time_axis(), y, _MARGIN, top=top)
    chart.band((chart.x.low, y.low), (chart.x.high, radii[-1]), "red")
    radius = f"{radii[0]:g}" if len(radii) == 1 else f"{radii[0]:g} to {radii[-1]:g}"
    chart.text((chart.x.low, y.low), f"contact: {radius} m", "note red", (6, -4))
    return chart


def sigmas(view: View, pair: Pair) -> str:
    """Each axis of one pair, and the largest sigma that any other has."""
    pairs = view.timeline.pairs
    drawn: list[str] = []
    for name, unit, scale, axes in (("position", "m", 1.0, slice(0, 3)), ("velocity", "mm/s", 1e3, slice(3, 6))):
        own = pairs[pair].sigmas[axes]
        others = [series for other in pairs if other != pair for series in pairs[other].sigmas[axes]]
        values = scale * np.concatenate([series.rows[:, 1] for series in (*own, *others)])
        values = values[values > 1e-12]
        low, high = (values.min(), values.max()) if values.size else (1.0, 1.0)
        y = svg.log_axis(max(low, high * 1e-6) / 1.6, high * 1.6, f"{name} ({unit})", 4)
        x, bottom = (view.time_axis(), svg.BOTTOM) if drawn else (_unlabelled(view.time_axis()), 6)
        chart = Chart(f"Sigma of {name}", (_WIDTH, 120 + bottom), x, y, _MARGIN, top=8, bottom=bottom)
        envelope = _envelope(view, others, np.fmax)
        _draw(chart, [rows * (1, scale) for rows in envelope], "other", f"largest of {len(pairs) - 1:,} more")
        for index, series in enumerate(own):
            _draw(chart, [rows * (1, scale) for rows in series.stretches()], f"a{index}", words.AXES[index])
        _mark_events(chart, view)
        drawn.append(chart.svg())
    return "".join(drawn)


def _unlabelled(axis: Axis) -> Axis:
    """For a chart that stands on another."""
    return replace(axis, title="", label=lambda _: "")


def _draw_pairs(
    chart: Chart, view: View, pick: Callable[[History], Series], worse: np.ufunc, break_at_unknown: bool = False
) -> None:
    others = _envelope(view, [pick(history) for history in view.others], worse)
    _draw(chart, others, "other", f"worst of {len(view.others):,} more")
    for pair, colour in view.leading.items():
        history = view.timeline.pairs[pair]
        t, severity = history.severity.rows.T
        breaks = t[severity == SEVERITY["unknown"]] if break_at_unknown else None
        _draw(chart, pick(history).stretches(breaks), colour, words.pair(pair))


def _draw(chart: Chart, stretches: Sequence[Array], style: str, name: str) -> None:
    if stretches:
        chart.line(stretches, style, name)
        chart.name_line(stretches[-1][-1, 1], name, style)


def _envelope(view: View, series: Sequence[Series], worse: np.ufunc) -> list[Array]:
    """The worst of many series, on a grid coarse enough that each has a point in every cell."""
    rows = np.concatenate([np.empty((0, 2)), *(one.rows for one in series)])
    rows = rows[(rows[:, 0] >= view.start) & (rows[:, 0] <= view.end)]
    if not rows.size:
        return []
    pauses = [float(np.median(np.diff(one.rows[:, 0]))) for one in series[:16] if len(one.rows) > 1]
    width = max(*pauses, *(one.span for one in series), (view.end - view.start) / _LEVEL_CELLS, 1e-3)
    cells, index = np.unique(np.floor(rows[:, 0] / width), return_inverse=True)
    worst = np.full(cells.size, math.nan)
    worse.at(worst, index, rows[:, 1])
    at = np.flatnonzero(rows[:, 1] == worst[index])
    envelope = Series()
    envelope.extend(rows[at[np.unique(index[at], return_index=True)[1]]], cells.size)
    return envelope.stretches()


def marked_kinds(view: View) -> list[str]:
    present = {event["kind"] for event in view.events} | view.timeline.events.marks().keys()
    return [kind for kind in MARKED if kind in present]


def _mark_events(chart: Chart, view: View, named: bool = False) -> None:
    """A rule at each event, named above the chart where there is room. The weightiest are drawn last, named first."""
    unlisted = view.timeline.events.marks()
    rules: dict[tuple[int, int], tuple[float, list[str]]] = {}  # by kind and pixel
    for kind in marked_kinds(view):
        listed = [(event["t"], view.hint(event)) for event in view.events if event["kind"] == kind]
        for t, hint in [*listed, *((t, f"{view.when(t)} {kind}") for t in unlisted.get(kind, ()))]:
            if chart.x.low <= t <= chart.x.high:
                rules.setdefault((MARKED.index(kind), round(chart.px(t))), (t, []))[1].append(hint)
    for (weight, _), (t, hints) in sorted(rules.items(), reverse=True):
        chart.line([[(t, chart.y.low), (t, chart.y.high)]], f"rule {MARKED[weight]}", "\n".join(hints[:_MOST_HINTS]))
    if named:
        _name_rules(chart, [(weight, x, t) for (weight, x), (t, _) in sorted(rules.items())])


def _name_rules(chart: Chart, rules: Sequence[tuple[int, int, float]]) -> None:
    """From each rule's weight, pixel and time. Rules that cover one another share a name."""
    groups: dict[int, tuple[float, list[str]]] = {}
    for weight, x, t in rules:
        x = next((near for near in (x, x - 1, x + 1) if near in groups), x)
        groups.setdefault(x, (t, []))[1].append(MARKED[weight])
    taken: dict[int, list[tuple[float, float]]] = {-5: [], -18: []}  # the names so far, by their row's height
    for x, (t, kinds) in groups.items():
        name = ", ".join(dict.fromkeys(kinds)).replace("_", " ")
        width = svg.text_width(name)
        for up, left in itertools.product(taken, (x - width, x, x - width / 2)):
            if left >= 0 and all(left >= end or left + width <= start for start, end in taken[up]):
                chart.text((t, chart.y.high), name, f"note middle {kinds[0]}", (left + width / 2 - x, up))
                taken[up].append((left - 3, left + width + 3))
                break
