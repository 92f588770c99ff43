"""The report's charts: relative orbits, range, and risk."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from colamon_sim._flying.flight import Flight
from colamon_sim._report import svg
from colamon_sim._report import words as _words
from colamon_sim._report.svg import Axis, Chart
from colamon_sim._report.track import Track
from colamon_sim._world.truth import Pair, Truth

COLOURS = 4  # classes c0 to c3 of the style sheet; further lines are grey

_WIDE = (1080, 230)
_LOWEST_RISK = 1e-12
_TIME_STEPS = (1, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 43200, 86400)  # s
_MARKED = ("collision", "trigger", "burn", "stuck_thruster", "planned_burn", "monitor_down", "cleared")
_LETTER_WIDTH = 6.5  # pixels, about
_AXES = ("radial (m)", "along-track (m)", "cross-track (m)")


@dataclass(frozen=True)
class Run:
    flight: Flight
    result: dict[str, Any]
    track: Track
    thresholds: dict[str, float]  # by level
    unavoided: tuple[Track, Truth] | None  # the same seed without avoidance, if this run burned

    def leading_pairs(self) -> list[Pair]:
        """The pairs that get a colour: the closest, and the riskiest of those that ever left green."""
        peaks = {
            pair: max((risk["wpc"] for _, risk in log if risk["level"] != "unknown"), default=0.0)
            for pair, log in self.flight.risks.items()
        }
        risky = [pair for pair in sorted(peaks, key=lambda p: -peaks[p]) if peaks[pair] >= self.thresholds["yellow"]]
        return list(dict.fromkeys([*risky[: COLOURS - 1], self.flight.truth.closest.pair]))

    def leading_spacecraft(self) -> list[int]:
        indices = dict.fromkeys(index for pair in self.leading_pairs() for index in reversed(pair) if index)
        return list(indices)[:COLOURS]

    def pair_name(self, pair: Pair) -> str:
        return " / ".join(self.flight.scenario.names[index] for index in pair)

    def events(self, *kinds: str) -> list[dict[str, Any]]:
        return [event for event in self.result["events"] if event["kind"] in kinds]


def _colour(item: Any, leading: list[Any]) -> str:
    return f"c{leading.index(item)}" if item in leading else "other"


def orbits(run: Run, across: int, size: tuple[int, int]) -> str:
    """The paths about the first spacecraft, to scale: radial upward, and Hill axis `across` to the right."""
    scenario, leading, view = run.flight.scenario, run.leading_spacecraft(), [across, 0]
    paths = run.track.positions[:, :, view]
    ghosts = run.unavoided[0].positions[:, :, view] if run.unavoided else paths
    hbr = max(scenario.hbr((0, index)) for index in range(1, len(scenario.names)))
    points = np.concatenate([paths.reshape(-1, 2), ghosts.reshape(-1, 2), [[hbr, hbr], [-hbr, -hbr]]])
    chart = _to_scale(points, _AXES[across], size)
    for index in sorted(range(1, len(scenario.names)), key=lambda index: index in leading):
        colour, name = _colour(index, leading), scenario.names[index]
        if any(burn["spacecraft"] in (name, scenario.names[0]) for burn in run.events("burn")):
            chart.line(ghosts[:, index].tolist(), "ghost", f"{name}, without avoidance")
        chart.line(paths[:, index].tolist(), colour, name)
        chart.disc(paths[0, index].tolist(), 3, f"start {colour}", f"{name} at the start")
    chart.disc((0, 0), max(chart.px(hbr) - chart.px(0), 2.5), "body", f"{scenario.names[0]}, with the hard-body radius")
    for event in run.events("burn", "collision"):
        index = scenario.names.index(event.get("spacecraft") or event["deputy"])
        x, y = run.track.position(index, event["t"])[view].tolist()
        chart.disc((x, y), 4.5, f"mark {event['kind']}", _hint(event))
    return chart.svg()


def _to_scale(points: Any, title: str, size: tuple[int, int]) -> Chart:
    pixels = np.array([size[0] - svg.LEFT - svg.RIGHT, size[1] - svg.TOP - svg.BOTTOM])
    low, high = points.min(axis=0), points.max(axis=0)
    half = 0.55 * pixels * np.max((high - low) / pixels)
    (left, bottom), (right, top) = (low + high) / 2 - half, (low + high) / 2 + half
    x = Axis(left, right, title, svg.round_ticks(left, right, pixels[0] // 55))
    y = Axis(bottom, top, _AXES[0], svg.round_ticks(bottom, top, pixels[1] // 35))
    return Chart(f"Radial against {title.split()[0]}", size, x, y)


def ranges(run: Run) -> str:
    scenario, leading, closest = run.flight.scenario, run.leading_pairs(), run.flight.truth.closest
    series = {pair: run.track.ranges(pair) for pair in scenario.pairs}
    hbr = scenario.hbr(closest.pair)
    low, high = hbr / 2.5, 1.5 * max(hbr, *(float(values.max()) for values in series.values()))
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)))
    ticks = [tick * 10.0**decade for decade in decades for tick in ((1, 3) if len(decades) < 5 else (1,))]
    y = Axis(low, high, "range (m)", [tick for tick in ticks if low <= tick <= high], log=True)
    chart = Chart("Range", _WIDE, _time_axis(run), y)
    chart.band((0, low), (chart.x.high, hbr), "red")
    chart.text((0, hbr), f"contact: {hbr:g} m", "note red", (6, 13))
    if run.unavoided:
        track, truth = run.unavoided
        chart.line(_range_points(track, truth, truth.closest.pair), "ghost", "without avoidance")
        if truth.contact:
            at = (truth.contact.t, truth.contact.range)
            chart.disc(at, 4, "mark ghost")
            _beside(chart, at, "collision without avoidance", 14)
    for pair in sorted(series, key=lambda pair: pair in leading):
        chart.line(_range_points(run.track, run.flight.truth, pair), _colour(pair, leading), run.pair_name(pair))
    at = (closest.t, max(closest.range, low))
    chart.disc(at, 3.5, f"start {_colour(closest.pair, leading)}")
    _beside(chart, at, f"closest {_words.distance(closest.range)}", 15)
    _mark_events(chart, run)
    return chart.svg()


def _range_points(track: Track, truth: Truth, pair: Pair) -> list[svg.Point]:
    points = list(zip(track.times, track.ranges(pair).tolist(), strict=True))
    return sorted([*points, (truth.closest.t, truth.closest.range)]) if pair == truth.closest.pair else points


def _beside(chart: Chart, at: svg.Point, words: str, down: float) -> None:
    on_left = chart.x.share(at[0]) > 0.5
    chart.text(at, words, "note end" if on_left else "note", (-8 if on_left else 8, down))


def risk(run: Run) -> str:
    ticks = [10.0**power for power in range(-12, 1, 3)]
    y = Axis(_LOWEST_RISK, 3, "WPC", ticks, lambda p: f"1e{math.log10(p):.0f}" if p < 1 else "1", log=True)
    chart = Chart("Risk", _WIDE, _time_axis(run), y)
    red, yellow, end = run.thresholds["red"], run.thresholds["yellow"], chart.x.high
    for level, bottom, top in (("red", red, y.high), ("yellow", yellow, red), ("green", y.low, yellow)):
        chart.band((0, bottom), (end, top), level)
        if level != "green":
            chart.text((0, bottom), f"{level}: {_words.probability(bottom)}", f"note {level}", (6, -5))
    leading = run.leading_pairs()
    for pair in sorted(run.flight.risks, key=lambda pair: pair in leading):
        _draw_risk(chart, run, pair, _colour(pair, leading))
    _mark_events(chart, run)
    return chart.svg()


def _draw_risk(chart: Chart, run: Run, pair: Pair, colour: str) -> None:
    """The line breaks, and the chart goes grey, wherever the monitor said `unknown`."""
    log = run.flight.risks[pair]
    for unknown, entries in itertools.groupby(log, key=lambda entry: entry[1]["level"] == "unknown"):
        stretch = list(entries)
        if not unknown:
            chart.line([(t, risk["wpc"]) for t, risk in stretch], colour, run.pair_name(pair))
        elif colour != "other":
            start = stretch[0][0]
            end = next((t for t, _ in log if t > stretch[-1][0]), run.track.times[-1])
            chart.band((start, chart.y.low), (end, chart.y.high), "unknown", f"{run.pair_name(pair)}: unknown")
            if chart.px(end) - chart.px(start) > 8 * _LETTER_WIDTH:
                chart.text(((start + end) / 2, chart.y.high), "unknown", "note middle", (0, 15))


def _time_axis(run: Run) -> Axis:
    end = run.flight.scenario.duration
    ticks = svg.round_ticks(0, end, 10, _TIME_STEPS)
    if all(tick % 60 == 0 for tick in ticks):
        return Axis(0, end, "time (h:mm)", ticks, lambda t: _words.clock(t)[:-3])
    return Axis(0, end, "time (s)", ticks)


def _mark_events(chart: Chart, run: Run) -> None:
    """A rule at each event, named above the chart where there is room. The weightiest are named first."""
    groups = [list(group) for _, group in itertools.groupby(run.events(*_MARKED), key=lambda event: event["t"])]
    taken: list[tuple[float, float]] = []
    for events in sorted(groups, key=lambda events: min(_MARKED.index(event["kind"]) for event in events)):
        t, kind, hint = events[0]["t"], events[0]["kind"], "\n".join(map(_hint, events))
        chart.line([(t, chart.y.low), (t, chart.y.high)], f"rule {kind}", hint)
        words = " + ".join(dict.fromkeys(map(_words.label, events)))
        x, width = chart.px(t), len(words) * _LETTER_WIDTH
        for share in (0.5, 1, 0):  # centred on the rule, ending at it, starting at it
            left = min(max(x - share * width, 0), _WIDE[0] - width)
            if all(left >= end or left + width <= start for start, end in taken):
                chart.text((t, chart.y.high), words, f"note {kind}", (left - x, -6))
                taken.append((left - _LETTER_WIDTH, left + width + _LETTER_WIDTH))
                break


def _hint(event: dict[str, Any]) -> str:
    return f"{_words.clock(event['t'])} {_words.label(event)}, {_words.subject(event)} {_words.detail(event)}".strip()
