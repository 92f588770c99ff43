"""Waveforms as a table of numbers."""

import csv
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

import numpy as np

from colamon._library.risk import Waveform

_SERIES = ("t", "kpc", "kpc_sampled", "wpc", "entries", "min_mahalanobis", "miss_distance")
COLUMNS = (*_SERIES, "x", "y", "z", "sigma_x", "sigma_y", "sigma_z", "estimate")


class WaveformTable:
    """Writes waveforms one under another, each row ending in its estimate's number."""

    def __init__(self, stream: TextIO) -> None:
        self._writer = csv.writer(stream, lineterminator="\n")
        self._writer.writerow(COLUMNS)

    def add(self, number: int, waveform: Waveform) -> None:
        sigmas = np.sqrt(np.maximum(np.diagonal(waveform.cov, axis1=1, axis2=2), 0.0))
        table = np.column_stack([*(getattr(waveform, name) for name in _SERIES), waveform.mean, sigmas])
        self._writer.writerows([*row, number] for row in table.tolist())


@contextmanager
def open_table(path: str) -> Iterator[WaveformTable]:
    """A table in a new file."""
    with open(path, "w", newline="", encoding="ascii") as stream:
        yield WaveformTable(stream)
