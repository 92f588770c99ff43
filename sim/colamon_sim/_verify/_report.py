"""What a study hands back: checks with their verdicts, and figures as plain data."""

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

REPRODUCED = "reproduced"
# The paper's figure does not come out, and the stated reason for that was itself checked.
EXPLAINED = "not reproduced"
MISMATCH = "MISMATCH"


class Check(NamedTuple):
    claim: str
    published: str
    computed: str
    verdict: str
    reason: str = ""

    def unless(self, reason: str, *, confirmed: object) -> "Check":
        """Excuse a mismatch by a known fault of the paper, if the evidence for it holds."""
        if self.verdict == MISMATCH and confirmed:
            return self._replace(verdict=EXPLAINED, reason=reason)
        return self


def statement(claim: str, published: str, computed: str, *, holds: object, note: str = "") -> Check:
    return Check(claim, published, computed, REPRODUCED if holds else MISMATCH, note)


def tally(claim: str, outcomes: ArrayLike) -> Check:
    """A claim that must hold in every case."""
    held = np.asarray(outcomes, dtype=bool)
    return statement(claim, "always", f"{held.sum()} of {held.size}", holds=held.size and held.all())


def last_digit(printed: str) -> float:
    """The place value of a printed number's last digit."""
    return 10.0 ** int(Decimal(printed).as_tuple().exponent)


def number(claim: str, published: str, computed: Any, within: float | None = None) -> Check:
    """A number that must round to the published digits, or lie `within` this share of them."""
    value = float(computed)
    allowed = last_digit(published) / 2 if within is None else within * abs(float(published))
    if within is not None:
        claim = f"{claim}, to {within * 100:g}%"
    holds = math.isfinite(value) and abs(value - float(published)) <= allowed
    return statement(claim, published, f"{value:.6g}", holds=holds)


class Line(NamedTuple):
    label: str
    x: ArrayLike
    y: ArrayLike
    style: str = "-"  # a matplotlib format string


class Panel(NamedTuple):
    title: str
    x_label: str
    y_label: str
    lines: Sequence[Line]
    log: str = ""  # which of the axes "x" and "y" are logarithmic
    y_least: float | None = None


class Figure(NamedTuple):
    name: str  # of the file, without its suffix
    title: str
    panels: Sequence[Panel]


Finding = Check | Figure
