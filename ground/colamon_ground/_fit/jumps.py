"""Finds the forecasts that miss by far more than both their covariance and the rest of the log allow."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from colamon_ground._fit.forecaster import Array
from colamon_ground._fit.statistics import LEAST_VARIANCES

STATED_SIGMAS = 5.0
USUAL_SIGMAS = 7.0
_BLOCK = 256  # comparisons over which the usual miss is taken
# The usual miss is taken from high in their order, since real forces such as a mountain range's have long tails.
_QUANTILE, _SIGMAS_AT_QUANTILE = 0.9, 1.645
_FEW = 10.0  # independent misses, whose quantile is so rough that the limit is doubled


@dataclass
class Jump:
    """A change of the state, between two times, that the earlier estimate did not foresee."""

    run: int
    start: float
    end: float
    error: Array
    at_burn: bool
    sigmas: float = 0.0
    settled: float = -np.inf  # estimates up to this time were still taking it in

    def spoils(self, run: int, start: float, end: float) -> bool:
        return run == self.run and end > self.start and (start < self.end or start <= self.settled)


class Lookout:
    """Watches the comparisons of one lead."""

    def __init__(self, lead: float, overlap: int) -> None:
        self.lead, self._overlap = lead, overlap
        self._block: deque[tuple[Jump, Array]] = deque(maxlen=_BLOCK)
        self._unseen = 0
        self._suspects: list[Jump] = []

    def add(self, candidate: Jump, variances: Array) -> None:
        self._block.append((candidate, variances))
        self._unseen += 1
        if self._unseen == _BLOCK:
            self.suspects()

    def suspects(self) -> list[Jump]:
        """All so far, in order."""
        if self._unseen:
            candidates, variances = zip(*self._block, strict=True)
            misses = np.abs([one.error for one in candidates]) / np.sqrt(np.array(variances) + LEAST_VARIANCES)
            usual = np.quantile(misses, _QUANTILE, axis=0) / _SIGMAS_AT_QUANTILE
            usual *= 1.0 + _FEW * self._overlap / len(misses)
            beyond = (misses > np.maximum(STATED_SIGMAS, USUAL_SIGMAS * usual)).any(axis=1)
            for index in np.flatnonzero(beyond):
                if index >= len(misses) - self._unseen:
                    candidates[index].sigmas = float(misses[index].max())
                    self._suspects.append(candidates[index])
            self._unseen = 0
        return self._suspects


def gather(lookouts: list[Lookout]) -> list[Jump]:
    """Each jump once, in order, as the shortest lead that shows it saw it. `lookouts` go from short leads to long."""
    jumps: list[Jump] = []
    for lookout in lookouts:
        found: list[Jump] = []
        for one in lookout.suspects():
            near = [jump for jump in jumps if jump.spoils(one.run, one.start - lookout.lead, one.end + lookout.lead)]
            if near:
                same = min(near, key=lambda jump: abs(jump.start - one.start))
                same.settled = max(same.settled, one.start)
                if one.end <= same.start:  # a filter takes a change in gradually, and this is its onset
                    same.start = one.start
            elif found and found[-1].run == one.run and one.start <= found[-1].end:
                _extend(found[-1], one)
            else:
                found.append(one)
        jumps += found
    return sorted(jumps, key=lambda jump: (jump.run, jump.start))


def _extend(jump: Jump, sequel: Jump) -> None:
    jump.end, jump.at_burn = sequel.end, jump.at_burn or sequel.at_burn
    if sequel.sigmas > jump.sigmas:
        jump.error, jump.sigmas = sequel.error, sequel.sigmas
