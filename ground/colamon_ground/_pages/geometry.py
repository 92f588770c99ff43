"""The charts in space, to scale: the relative orbits, and the forecast made at the worst moment."""

import math
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from colamon._abi.targets import CoreUnavailableError
from colamon._library.assessor import Assessor
from colamon._library.settings import Settings
from colamon_ground._pages import svg, words
from colamon_ground._pages.series import Array, Series
from colamon_ground._pages.svg import Axis, Chart
from colamon_ground._pages.timeline import Event, Pair
from colamon_ground._pages.view import View

SIGMAS = 3.0  # the size of the ellipse
_HEIGHT = 290  # pixels
_TOP = 10
_ARROW = 42.0  # pixels
_NAMED_BURNS = 3
_JOINED = 300.0  # s; a line through points further apart would cut the corners of a low orbit


def orbits(view: View) -> str:
    return _orbits(view, 1, 740) + _orbits(view, 2, 340)


def _orbits(view: View, across: int, width: int) -> str:
    """Radial is upward, and Hill axis `across` to the right. Each pair's chief is at the origin."""
    columns, unavoided = [1 + across, 1], view.page.unavoided
    paths = {pair: path for pair in view.leading if (path := view.timeline.pairs[pair].path).rows.size}
    ghost = unavoided.history.path.rows[:, columns] if unavoided else np.empty((0, 2))
    hbr = max(map(view.hbr, view.leading))
    points = np.concatenate([ghost, *(path.rows[:, columns] for path in paths.values())])
    chart = _to_scale(f"Radial against {words.AXES[across]}", points, hbr, across, width)
    if unavoided:
        chart.line([ghost], "ghost", f"{words.pair(unavoided.pair)}, without the burn")
        if unavoided.contact:
            chart.disc(ghost[-1], 4, "mark ghost", f"{view.when(unavoided.contact.t)} collision without the burn")
    for pair, path in paths.items():
        colour, name = view.leading[pair], words.pair(pair)
        if path.span > _JOINED:
            chart.dots(path.rows[:, columns], colour, name)
        else:
            chart.line([stretch[:, columns] for stretch in path.stretches()], colour, name)
        chart.disc(path.rows[0, columns], 3, f"start {colour}", f"{name} at {view.when(path.rows[0, 0])}")
        chart.disc(path.rows[-1, columns], 4, f"mark {colour}", f"{name} at {view.when(path.rows[-1, 0])}")
    for number, event in enumerate(event for event in view.events if event["kind"] in ("burn", "collision")):
        _mark(chart, view, event, paths, across, named=across == 1 and number < _NAMED_BURNS)
    return chart.svg()


def _mark(chart: Chart, view: View, event: Event, paths: Mapping[Pair, Series], across: int, named: bool) -> None:
    """A burn or a collision, on one path that it bears on. The arrow shows the change in relative velocity."""
    burner = event.get("spacecraft")
    pairs = [pair for pair in paths if burner in pair or pair == (event.get("chief"), event.get("deputy"))]
    if not pairs:
        return
    pair = max(pairs, key=lambda pair: (view.timeline.pairs[pair].triggers > 0, pair[1] == burner))
    rows = paths[pair].rows
    at = [float(np.interp(event["t"], rows[:, 0], rows[:, column])) for column in (1 + across, 1)]
    if event["kind"] == "burn" and (size := math.hypot(*event["dv"])):
        right, up = (_ARROW * event["dv"][axis] / size * (1 if burner == pair[1] else -1) for axis in (across, 0))
        if math.hypot(right, up) > _ARROW / 4:
            chart.arrow(at, right, up, "burn")
        if named:
            chart.beside(at, f"advised burn: {words.speed(size)}", "note burn")
    chart.disc(at, 4.5, f"mark {event['kind']}", view.hint(event))


class Forecast(NamedTuple):
    """An estimate's mean path over its horizon, and its Gaussian when the risk peaks."""

    path: Array
    horizon: float
    t_peak: float
    mean: Array
    cov: Array


def forecast(nav: Mapping[str, Any], settings: Settings) -> Forecast | None:
    """None if the estimate cannot be assessed here."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # whoever assessed it first has warned already
            waveform = Assessor(**vars(settings)).waveform(nav)
    except (ValueError, CoreUnavailableError):
        return None
    t, t_peak = waveform.t, waveform.risk.t_peak
    peak = np.argmin(np.abs(t - t_peak))
    return Forecast(waveform.mean[:, :3], t[-1] - t[0], t_peak, waveform.mean[peak, :3], waveform.cov[peak, :3, :3])


def worst_moment(view: View, pair: Pair, ahead: Forecast) -> str:
    """The whole forecast, then the ball from close by, from two sides."""
    drawn, colour = [], view.leading[pair]
    for name, across, width, close in (
        ("Forecast", 1, 480, False),
        ("Close-up, along-track", 1, 300, True),
        ("Close-up, cross-track", 2, 300, True),
    ):
        axes = [across, 0]
        path, ellipse = ahead.path[:, axes], _ellipse(ahead.mean[axes], ahead.cov[np.ix_(axes, axes)])
        points = np.concatenate([path, ellipse])
        if close:  # the ball, and the part of the ellipse that is nearest to it
            within = np.linspace(ahead.mean[axes], ellipse, 20).reshape(-1, 2)
            nearest = within[np.argmin(np.linalg.norm(within, axis=1))]
            points = nearest + np.outer([-1, 1], [2 * view.hbr(pair) + math.hypot(*nearest) / 4] * 2)
        chart = _to_scale(name, points, view.hbr(pair), across, width)
        chart.line([ellipse], "spread", f"{SIGMAS:g} sigma at {view.when(round(ahead.t_peak))}")
        chart.line([path], colour, f"{words.pair(pair)}, forecast mean")
        chart.disc(ahead.mean[axes], 3.5, f"mark {colour}", f"the mean at {view.when(round(ahead.t_peak))}")
        if not close:
            chart.disc(path[0], 3, f"start {colour}", "the estimate")
        drawn.append(chart.svg())
    return "".join(drawn)


def _ellipse(centre: Array, cov: Array) -> Array:
    variances, directions = np.linalg.eigh(cov)
    angles = np.linspace(0, 2 * math.pi, 97)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    return np.asarray(centre + (circle * SIGMAS * np.sqrt(variances.clip(0))) @ directions.T)


def _to_scale(name: str, points: Array, hbr: float, across: int, width: int) -> Chart:
    """A chart that holds the points and the hard-body ball, with the ball drawn."""
    points = np.concatenate([points, np.outer([-1, 1], [max(hbr, 1e-6)] * 2)])
    pixels = np.array([width - svg.LEFT - svg.RIGHT, _HEIGHT - _TOP - svg.BOTTOM])
    low, high = points.min(axis=0), points.max(axis=0)
    half = 0.55 * pixels * np.max((high - low) / pixels)
    low, high = (low + high) / 2 - half, (low + high) / 2 + half
    unit, size = ("km", 1e3) if np.abs([low, high]).max() > 5e3 else ("m", 1.0)
    x, y = (
        Axis(
            low[side],
            high[side],
            f"{words.AXES[axis]} ({unit})",
            svg.round_ticks(low[side], high[side], pixels[side] // apart),
            lambda value: f"{value / size:g}",
        )
        for side, axis, apart in ((0, across, 50), (1, 0, 35))
    )
    chart = Chart(name, (width, _HEIGHT), x, y, top=_TOP)
    chart.disc((0, 0), max(chart.px(hbr) - chart.px(0), 2.5), "body", f"contact: within {hbr:g} m of the chief")
    return chart
