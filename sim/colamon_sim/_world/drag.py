"""Random drag: the share by which each spacecraft's drag differs from its mean as time goes on."""

import numpy as np

from colamon_sim._formats.scenario import RandomDrag
from colamon_sim._world.orbit import Array

# The drag changes on this grid, whatever the steps and the burns, so a seed always meets the same air.
_CELL = 20.0  # s
_CELLS_AT_ONCE = 64


class DragFactors:
    """Gusts and drift, each a stationary first-order Gauss-Markov process, independent between spacecraft."""

    def __init__(self, settings: RandomDrag, spacecraft: int, rng: np.random.Generator) -> None:
        sigmas = np.array([[settings.gusts], [settings.drift]])
        self._kept = np.exp(-_CELL / np.array([[settings.gust_tau], [settings.drift_tau]]))
        self._fresh = sigmas * np.sqrt(1 - self._kept**2)
        self._rng = rng
        self._shares = sigmas * rng.standard_normal((2, spacecraft))
        self._ahead: list[list[float]] = []  # the factors of the cells to come, last first
        self._t, self._cell_end = 0.0, 0.0
        self._factors = [0.0] * spacecraft

    def mean_until(self, until: float) -> list[float]:
        """Each spacecraft's factor on its drag, averaged from the last call's time to this one's."""
        span, total = until - self._t, [0.0] * len(self._factors)
        while self._t < until:
            if self._t >= self._cell_end:
                self._ahead = self._ahead or self._draw()[::-1].tolist()
                self._factors, self._cell_end = self._ahead.pop(), self._cell_end + _CELL
            end = min(until, self._cell_end)
            weight = (end - self._t) / span
            total = [so_far + weight * factor for so_far, factor in zip(total, self._factors, strict=True)]
            self._t = end
        return total

    def _draw(self) -> Array:
        cells = self._fresh * self._rng.standard_normal((_CELLS_AT_ONCE, *self._shares.shape))
        for cell in cells:
            cell += self._kept * self._shares
            self._shares = cell
        return np.asarray(np.maximum(0.0, 1 + cells.sum(axis=1)))  # drag never pushes
