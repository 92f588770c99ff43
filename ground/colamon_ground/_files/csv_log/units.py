"""The units that a header may name, for each kind of quantity."""

import math
import re
import unicodedata
from functools import cache
from typing import NamedTuple

_LENGTHS = {
    1.0: "m meter meters metre metres",
    1e3: "km kilometer kilometers kilometre kilometres",
    1e-1: "dm",
    1e-2: "cm",
    1e-3: "mm",
    1e-6: "um",
    1e-9: "nm",
    0.3048: "ft feet",
}
_TIMES = {
    1.0: "s sec secs second seconds",
    1e-3: "ms msec millis millisecond milliseconds",
    1e-6: "us usec micros microsecond microseconds",
    1e-9: "ns nsec nanos nanosecond nanoseconds",
    60.0: "min mins minute minutes",
    3600.0: "h hr hrs hour hours",
    86400.0: "d day days jd mjd datenum",
}
_ANGLES = {1.0: "rad radian radians", math.pi / 180: "deg degree degrees", math.tau: "rev revs"}
_SPELT_OUT = str.maketrans({"\u03c3": "sigma ", "\u03bc": "u", "\u00b0": "deg", "\u221a": "sqrt", "\u03b4": "d"})


class Kind(NamedTuple):
    """A quantity's dimensions, and its SI unit as a message would write it."""

    length: int = 0
    time: float = 0
    angle: int = 0

    def __str__(self) -> str:
        top = "rad" if self.angle else {0: "s", 1: "m", 2: "m^2"}[self.length]
        return top + {-1: "/s", -1.5: "/s/sqrt(s)"}.get(self.time, f"/s^{-self.time:g}" if self.time < 0 else "")


SECONDS, METRES, SPEED, ACCEL = Kind(time=1), Kind(1), Kind(1, -1), Kind(1, -2)
NOISE, ANGLE, RATE = Kind(1, -1.5), Kind(angle=1), Kind(time=-1, angle=1)


def words(text: str) -> list[str]:
    """Letters and digits in lower case, with Greek, superscripts and the like spelt plainly."""
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).lower().translate(_SPELT_OUT))


def factor(unit: str, kind: Kind) -> float | None:
    """What to multiply by for SI; None if it is no unit of this kind. Only letters and digits count, as in km_s."""
    return _spellings(kind).get("".join(words(unit)))


def _each(table: dict[float, str]) -> list[tuple[str, float]]:
    return [(name, size) for size, names in table.items() for name in names.split()]


@cache
def _spellings(kind: Kind) -> dict[str, float]:
    if kind == SECONDS:
        return dict(_each(_TIMES))
    squared = "2" if kind.length == 2 else ""
    tops = _each(_ANGLES) if kind.angle else [(name + squared, size**kind.length) for name, size in _each(_LENGTHS)]
    if kind == NOISE:
        bottoms = [(name, 1.0) for name in ("ssqrts", "s15", "s32", "ss05", "ss12", "s2sqrthz", "srts")]
    elif kind.time:
        times = [(name, size) for name, size in _each(_TIMES) if size == 1 or (size > 1 and kind.time == -1)]
        powers = ("", "1") if kind.time == -1 else (f"{-kind.time:g}",)
        bottoms = [
            (per + name + power, size**kind.time)
            for name, size in times
            for per in ("", "p", "per")
            for power in powers
        ]
    else:
        bottoms = [("", 1.0)]
    table = {top + bottom: size * rate for top, size in tops for bottom, rate in bottoms}
    return {**table, "hz": math.tau, "1s": 1.0, "s1": 1.0} if kind == RATE else table
