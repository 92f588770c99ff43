"""The true paths of a run, kept for drawing."""

from collections.abc import Iterator, Sequence

import numpy as np

from colamon_ground._pages.timeline import History, Reading
from colamon_sim._formats.scenario import Scenario
from colamon_sim._world.formation import Formation
from colamon_sim._world.orbit import hill_axes
from colamon_sim._world.truth import Pair, Truth


def true_positions(scenario: Scenario, truth: Truth, pairs: Sequence[Pair]) -> Iterator[Reading]:
    """Where each deputy is now, in the Hill frame of its chief."""
    for pair in pairs:
        position = np.array(hill_axes(truth.states[pair[0]])) @ truth.difference(pair)[:3]
        chief, deputy = (scenario.names[index] for index in pair)
        yield Reading(chief, deputy, truth.t, position=position.tolist(), hbr=scenario.hbr(pair))


def without_avoidance(scenario: Scenario, seed: int) -> tuple[dict[Pair, History], Truth]:
    """What the same seed does when nothing avoids. That needs no monitor."""
    formation, paths = Formation(scenario, seed), {pair: History() for pair in scenario.pairs}
    formation.stop_navigating()
    for t in scenario.ticks():
        formation.advance(t)
        for history, now in zip(paths.values(), true_positions(scenario, formation.truth, list(paths)), strict=True):
            history.add(now)
        if formation.truth.contact:
            break
    return paths, formation.truth
