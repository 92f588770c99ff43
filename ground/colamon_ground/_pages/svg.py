"""Just enough SVG charting for the page, which must work without a plotting library."""

import html
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from colamon_ground._pages.words import plain, shorten

Point = Sequence[float] | NDArray[np.float64]

LEFT, RIGHT, TOP, BOTTOM = 62, 14, 22, 40  # margins, in pixels
_LINE_HEIGHT = 14
_FAR = 1e4  # plot widths; browsers misdraw larger coordinates


def escape(text: str) -> str:
    """Whatever a user wrote passes through here on its way into a page."""
    return html.escape(plain(text))


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    title: str
    ticks: Sequence[float]
    label: Callable[[float], str] = "{:g}".format
    log: bool = False

    def share(self, values: ArrayLike) -> Any:
        """Where values lie, from 0 at `low` to 1 at `high`. A logarithmic axis holds small ones at 0."""
        if self.log:
            return np.log(np.maximum(values, self.low) / self.low) / math.log(self.high / self.low)
        return np.clip(np.subtract(values, self.low) / (self.high - self.low), -_FAR, _FAR)


def round_ticks(low: float, high: float, most: int, steps: Iterable[float] = ()) -> list[float]:
    """At most about `most` multiples of the first of `steps` that is long enough."""
    least = (high - low) / most
    decade = 10.0 ** math.floor(math.log10(least))
    step = next(size for size in (*steps, decade, 2 * decade, 5 * decade, 10 * decade) if size >= least)
    return [index * step for index in range(math.ceil(low / step), math.floor(high / step) + 1)]


def log_axis(low: float, high: float, title: str, most: int = 6) -> Axis:
    decades = range(math.floor(math.log10(low)), math.floor(math.log10(high)) + 1)
    for multiples in ((1, 2, 5), (1, 3), (1,)):
        ticks = [tick for decade in decades for m in multiples if low <= (tick := m * 10.0**decade) <= high]
        if len(ticks) <= most:
            break
    return Axis(low, high, title, ticks[:: 1 + max(0, len(ticks) - 1) // most], _short, log=True)


def _short(value: float) -> str:
    return f"{value:g}" if 1e-3 <= value < 1e5 else f"{value:.0e}".replace("e+0", "e").replace("e-0", "e-")


class Chart:
    """A plot area. Shapes take data coordinates and a CSS class; all text is escaped here."""

    def __init__(
        self,
        name: str,
        size: tuple[int, int],
        x: Axis,
        y: Axis,
        right: int = RIGHT,
        top: int = TOP,
        bottom: int = BOTTOM,
    ) -> None:
        self._name, (self.width, self._height), self.x, self.y = name, size, x, y
        self.right, self.top, self._bottom = self.width - right, top, self._height - bottom
        self._under: list[str] = []
        self._clipped: list[str] = []
        self._over: list[str] = []
        self._inked = [np.empty((0, 2))]  # pixels that text should keep off
        self._names: list[tuple[float, str, str]] = []

    def px(self, x: ArrayLike) -> Any:
        return np.round(LEFT + self.x.share(x) * (self.right - LEFT), 1)

    def py(self, y: ArrayLike) -> Any:
        return np.round(self._bottom - self.y.share(y) * (self._bottom - self.top), 1)

    def line(self, stretches: Iterable[ArrayLike], style: str, hint: str) -> None:
        """One line through each stretch of points. A stretch of one point is a dot."""
        moves = []
        for stretch in stretches:
            points = np.asarray(stretch)
            pixels = np.column_stack([self.px(points[:, 0]), self.py(points[:, 1])])
            pixels = pixels[np.diff(pixels, axis=0, prepend=math.inf).any(axis=1)]
            self._inked.append(pixels)
            moves.append("M" + " ".join(f"{x},{y}" for x, y in pixels.tolist()) + "h0" * (len(pixels) == 1))
        self._clipped.append(f'<path class="line {style}" d="{"".join(moves)}">{_title(hint)}</path>')

    def dots(self, points: ArrayLike, style: str, hint: str) -> None:
        x, y = np.transpose(points)
        moves = "".join(f"M{x},{y}h0" for x, y in zip(self.px(x).tolist(), self.py(y).tolist(), strict=True))
        self._clipped.append(f'<path class="line {style}" d="{moves}">{_title(hint)}</path>')

    def name_line(self, y: float, words: str, style: str) -> None:
        """Name a line in the right margin, as near the height `y` as the other names allow."""
        self._names.append((min(max(float(self.py(y)), self.top), self._bottom), words, style))

    def band(self, corner: Point, opposite: Point, style: str, hint: str = "", least_width: float = 0.0) -> None:
        left, right = sorted((self.px(corner[0]), self.px(opposite[0])))
        top, bottom = sorted((self.py(corner[1]), self.py(opposite[1])))
        width = max(right - left, least_width)
        box = f'x="{min(left, self.right - width):.1f}" y="{top}" width="{width:.1f}" height="{bottom - top:.1f}"'
        self._under.append(f'<rect class="band {style}" {box}>{_title(hint)}</rect>')

    def disc(self, centre: Point, radius: float, style: str, hint: str = "") -> None:
        """A circle whose radius is in pixels. One whose centre is off the chart is left out."""
        if not (-1e-9 <= self.x.share(centre[0]) <= 1 + 1e-9 and -1e-9 <= self.y.share(centre[1]) <= 1 + 1e-9):
            return
        place = f'cx="{self.px(centre[0])}" cy="{self.py(centre[1])}" r="{radius:.1f}"'
        self._over.append(f'<circle class="{style}" {place}>{_title(hint)}</circle>')

    def arrow(self, start: Point, right: float, up: float, style: str) -> None:
        """An arrow whose length is in pixels."""
        length, turn = math.hypot(right, up), math.degrees(math.atan2(-up, right))
        place = f"translate({self.px(start[0])} {self.py(start[1])}) rotate({turn:.1f})"
        self._inked.append(np.linspace((0, 0), (right, -up), 20) + np.array([self.px(start[0]), self.py(start[1])]))
        self._over.append(f'<path class="arrow {style}" transform="{place}" d="M0 0H{length:.1f}l-7 -3v6l7 -3"/>')

    def text(self, at: Point, words: str, style: str, shift: Point = (0, 0)) -> None:
        self._over.append(_text(self.px(at[0]) + shift[0], self.py(at[1]) + shift[1], words, style))

    def beside(self, at: Point, words: str, style: str) -> None:
        """Text near a point, where it covers the least of what has been drawn so far."""
        x, y = self.px(at[0]), self.py(at[1])
        words = _fitted(words, (self.right - LEFT) / 2)
        width, inked = text_width(words), np.concatenate(self._inked)

        def cost(centre: tuple[float, float]) -> tuple[bool, int]:
            inside = (
                LEFT + width / 2 <= centre[0] <= self.right - width / 2
                and self.top + 6 <= centre[1] <= self._bottom - 6
            )
            return not inside, int((np.abs(inked - centre) < (width / 2 + 2, 9)).all(axis=1).sum())

        places = [(x + side * (width / 2 + 4), y + down) for down in (13, -13, -27, 27) for side in (1, -1, 0)]
        centre = min(places, key=cost)
        self._inked.append(np.linspace(np.subtract(centre, (width / 2, 0)), np.add(centre, (width / 2, 0)), 100))
        self._over.append(_text(centre[0], centre[1] + 4, words, f"{style} middle"))

    def svg(self) -> str:
        clip = "clip-" + "-".join(self._name.lower().replace(",", "").split())
        area = f'x="{LEFT}" y="{self.top}" width="{self.right - LEFT}" height="{self._bottom - self.top}"'
        wider = (
            f'x="{LEFT - 2}" y="{self.top - 2}" width="{self.right - LEFT + 4}" height="{self._bottom - self.top + 4}"'
        )
        return "".join(
            [
                f'<svg viewBox="0 0 {self.width} {self._height}" role="img" aria-label="{escape(self._name)}">',
                f'<clipPath id="{clip}"><rect {wider}/></clipPath>',
                f'<g clip-path="url(#{clip})">{"".join(self._under)}</g>',
                *self._axes(),
                f'<rect class="frame" {area}/>',
                f'<g clip-path="url(#{clip})">{"".join(self._clipped)}</g>',
                *self._over,
                *self._margin(),
                "</svg>",
            ]
        )

    def _axes(self) -> Iterable[str]:
        for tick in self.x.ticks:
            yield f'<path class="grid" d="M{self.px(tick)} {self.top}V{self._bottom}"/>'
            yield _text(self.px(tick), self._bottom + 16, self.x.label(tick), "middle")
        for tick in self.y.ticks:
            yield f'<path class="grid" d="M{LEFT} {self.py(tick)}H{self.right}"/>'
            yield _text(LEFT - 6, self.py(tick) + 4, self.y.label(tick), "end")
        yield _text((LEFT + self.right) / 2, self._height - 6, self.x.title, "middle")
        yield f'<g transform="rotate(-90)">{_text(-(self.top + self._bottom) / 2, 12, self.y.title, "middle")}</g>'

    def _margin(self) -> Iterable[str]:
        names = sorted(self._names, key=lambda name: name[0])
        heights = [height for height, _, _ in names]
        for index in range(1, len(heights)):
            heights[index] = max(heights[index], heights[index - 1] + _LINE_HEIGHT)
        floor = float(self._bottom)
        for height, (wanted, words, style) in reversed(list(zip(heights, names, strict=True))):
            height = min(height, floor)
            floor = height - _LINE_HEIGHT
            yield f'<path class="leader {style}" d="M{self.right + 2} {wanted}L{self.right + 11} {height:.1f}"/>'
            short = _fitted(words, self.width - self.right - 14)
            yield _text(self.right + 14, height + 4, short, f"note {style}", words if short != words else "")


def text_width(words: str) -> float:
    """In pixels, about, in the widest of the usual fonts."""
    return sum(_letter_width(letter) for letter in words)


def _letter_width(letter: str) -> float:
    if letter in "MWmw@%…" or letter > "\u2e7f":
        return 12.0
    if letter in " ./:,-ijlftrI":
        return 4.4
    return 7.5 if letter.islower() else 8.8


def _fitted(words: str, room: float) -> str:
    """Shortened to a width in pixels."""
    for letters in range(min(len(plain(words)), int(room / 4)), 9, -1):
        if text_width(short := shorten(words, letters)) <= room:
            return short
    return shorten(words, 9)


def _text(x: float, y: float, words: str, style: str, hint: str = "") -> str:
    return f'<text class="{style}" x="{x:.1f}" y="{y:.1f}">{escape(words)}{_title(hint)}</text>' if words else ""


def _title(hint: str) -> str:
    return "<title>" + "\n".join(map(escape, hint.split("\n"))) + "</title>" if hint else ""
