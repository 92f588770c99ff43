"""Just enough SVG charting for the report, which must work without a plotting library."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from html import escape

Point = tuple[float, float]

LEFT, RIGHT, TOP, BOTTOM = 58, 14, 22, 40  # margins, in pixels


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    title: str
    ticks: Sequence[float]
    label: Callable[[float], str] = "{:g}".format
    log: bool = False

    def share(self, value: float) -> float:
        """Where `value` lies, from 0 at `low` to 1 at `high`. A logarithmic axis holds small values at 0."""
        if self.log:
            return math.log(max(value, self.low) / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


def round_ticks(low: float, high: float, most: int, steps: Iterable[float] | None = None) -> list[float]:
    """At most about `most` multiples of the first of `steps` that is long enough."""
    least = (high - low) / most
    decade = 10.0 ** math.floor(math.log10(least))
    step = next(size for size in (*(steps or ()), decade, 2 * decade, 5 * decade, 10 * decade) if size >= least)
    return [index * step for index in range(math.ceil(low / step), math.floor(high / step) + 1)]


class Chart:
    """A plot area. Shapes take data coordinates and a CSS class; all text is escaped here."""

    def __init__(self, name: str, size: tuple[int, int], x: Axis, y: Axis) -> None:
        self._name, (self._width, self._height), self.x, self.y = name, size, x, y
        self._right, self._bottom = self._width - RIGHT, self._height - BOTTOM
        self._under: list[str] = []
        self._clipped: list[str] = []
        self._over: list[str] = []

    def px(self, x: float) -> float:
        return round(LEFT + self.x.share(x) * (self._right - LEFT), 1)

    def py(self, y: float) -> float:
        return round(self._bottom - self.y.share(y) * (self._bottom - TOP), 1)

    def line(self, points: Iterable[Point], style: str, hint: str = "") -> None:
        pixels = [f"{self.px(x)},{self.py(y)}" for x, y in points]
        distinct = [pixel for pixel, _ in itertools.groupby(pixels)]
        path = " ".join(distinct if len(distinct) > 1 else distinct * 2)
        self._clipped.append(f'<polyline class="line {style}" points="{path}">{_title(hint)}</polyline>')

    def band(self, corner: Point, opposite: Point, style: str, hint: str = "") -> None:
        (left, right), (top, bottom) = (
            sorted((self.px(corner[0]), self.px(opposite[0]))),
            sorted((self.py(corner[1]), self.py(opposite[1]))),
        )
        box = f'x="{left}" y="{top}" width="{right - left:.1f}" height="{bottom - top:.1f}"'
        self._under.append(f'<rect class="band {style}" {box}>{_title(hint)}</rect>')

    def disc(self, centre: Point, radius: float, style: str, hint: str = "") -> None:
        """A circle whose radius is in pixels."""
        place = f'cx="{self.px(centre[0])}" cy="{self.py(centre[1])}" r="{radius:.1f}"'
        self._over.append(f'<circle class="{style}" {place}>{_title(hint)}</circle>')

    def text(self, at: Point, words: str, style: str, shift: Point = (0, 0)) -> None:
        self._over.append(_text(self.px(at[0]) + shift[0], self.py(at[1]) + shift[1], words, style))

    def svg(self) -> str:
        clip = "clip-" + "-".join(self._name.lower().split())
        area = f'x="{LEFT}" y="{TOP}" width="{self._right - LEFT}" height="{self._bottom - TOP}"'
        return "".join(
            [
                f'<svg viewBox="0 0 {self._width} {self._height}" role="img" aria-label="{escape(self._name)}">',
                f'<clipPath id="{clip}"><rect {area}/></clipPath>',
                f'<g clip-path="url(#{clip})">{"".join(self._under)}</g>',
                *self._axes(),
                f'<rect class="frame" {area}/>',
                f'<g clip-path="url(#{clip})">{"".join(self._clipped)}</g>',
                *self._over,
                "</svg>",
            ]
        )

    def _axes(self) -> Iterable[str]:
        for tick in self.x.ticks:
            yield f'<path class="grid" d="M{self.px(tick)} {TOP}V{self._bottom}"/>'
            yield _text(self.px(tick), self._bottom + 16, self.x.label(tick), "middle")
        for tick in self.y.ticks:
            yield f'<path class="grid" d="M{LEFT} {self.py(tick)}H{self._right}"/>'
            yield _text(LEFT - 6, self.py(tick) + 4, self.y.label(tick), "end")
        yield _text((LEFT + self._right) / 2, self._height - 6, self.x.title, "middle")
        yield f'<g transform="rotate(-90)">{_text(-(TOP + self._bottom) / 2, 12, self.y.title, "middle")}</g>'


def _text(x: float, y: float, words: str, style: str) -> str:
    return f'<text class="{style}" x="{x:.1f}" y="{y:.1f}">{escape(words)}</text>'


def _title(hint: str) -> str:
    return f"<title>{escape(hint)}</title>" if hint else ""
