"""The true paths of a run, kept for drawing."""

import numpy as np

from colamon_sim._formats.scenario import Scenario
from colamon_sim._world.formation import Formation
from colamon_sim._world.orbit import Array, hill_axes
from colamon_sim._world.truth import Pair, Truth


class Track:
    def __init__(self) -> None:
        self.times: list[float] = []
        self._positions: list[Array] = []

    def add(self, truth: Truth) -> None:
        positions = np.array(truth.states)[:, :3]
        self.times.append(truth.t)
        self._positions.append((positions - positions[0]) @ np.array(hill_axes(truth.states[0])).T)

    @property
    def positions(self) -> Array:
        """By time and spacecraft, in the Hill frame of the first spacecraft."""
        return np.array(self._positions)

    def position(self, index: int, t: float) -> Array:
        return np.array([np.interp(t, self.times, axis) for axis in self.positions[:, index].T])

    def ranges(self, pair: Pair) -> Array:
        positions = self.positions
        return np.asarray(np.linalg.norm(positions[:, pair[1]] - positions[:, pair[0]], axis=1))


def without_avoidance(scenario: Scenario, seed: int) -> tuple[Track, Truth]:
    """What the same seed does when nothing avoids. That needs no monitor."""
    formation, track = Formation(scenario, seed), Track()
    formation.stop_navigating()
    for t in scenario.ticks():
        formation.advance(t)
        track.add(formation.truth)
        if formation.truth.contact:
            break
    return track, formation.truth
