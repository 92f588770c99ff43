"""A quantity against time, in bounded memory."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Array = NDArray[np.float64]

LARGEST = 1e15  # no time, distance or speed is larger, and sums of such numbers cannot overflow
_FINEST = 2.0**-10  # s
_GAP = 8.0  # a pause this many times the usual one is a gap in the data
_AROUND = 8  # pauses on either side, whose median is the usual one


class Series:
    """Rows that start with a time, sorted by it, and thinned to a number of equal spans of time.

    With `peaks`, a span keeps the rows with its least and its greatest value; without, its first row. Spans only ever
    double, on one grid, so a peak that survives one thinning is lost only to a higher one beside it.
    """

    def __init__(self, columns: int = 2, *, peaks: bool = True) -> None:
        self.rows: Array = np.empty((0, columns))
        self.span = 0.0  # s; 0 while every row is kept
        self._peaks = peaks

    def extend(self, rows: Array, most_spans: int) -> None:
        """Take rows in any order. Those that hold no usable number are left out."""
        rows = np.concatenate([self.rows, rows[(np.abs(rows) < LARGEST).all(axis=1)]])
        self.rows = rows[np.argsort(rows[:, 0], kind="stable")]
        if len(rows) > 2 * most_spans:
            self._thin(most_spans if self._peaks else 2 * most_spans)

    def gaps(self) -> NDArray[np.bool_]:
        """For each row but the last, whether a gap follows it. The rate of a log may change on the way."""
        pauses = np.diff(self.rows[:, 0])
        gaps, apart = np.zeros(pauses.size, bool), pauses > 0
        if apart.any():
            around = sliding_window_view(np.pad(pauses[apart], _AROUND, "reflect"), 2 * _AROUND + 1)
            gaps[apart] = pauses[apart] > np.maximum(2 * self.span, _GAP * np.median(around, axis=1))
        return gaps

    def stretches(self, breaks: Array | None = None) -> list[Array]:
        """The rows, cut at each gap and at each of the sorted times `breaks`."""
        times = self.rows[:, 0]
        cut = self.gaps()
        if breaks is not None:
            cut |= np.diff(np.searchsorted(breaks, times)) > 0
        return np.split(self.rows, np.flatnonzero(cut) + 1) if times.size else []

    def _thin(self, most_spans: int) -> None:
        least = np.sort(np.diff(self.rows[:, 0]))[-most_spans]  # each pause as long as a span starts a new one
        self.span = max(self.span, 2.0 ** math.floor(math.log2(max(least, _FINEST))))
        while True:
            spans = np.floor(self.rows[:, 0] / self.span)
            firsts = np.flatnonzero(np.diff(spans, prepend=-math.inf))
            if firsts.size <= most_spans:
                break
            self.span *= 2
        kept = firsts
        if self._peaks:
            by_value = np.lexsort((self.rows[:, 1], spans))
            kept = by_value[np.concatenate([firsts, firsts - 1])]
        self.rows = self.rows[np.union1d(kept, [0, spans.size - 1])]
