"""Coppola's P0 + PI: contact at the start plus the time integral of the influx rate."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

import colamon
from colamon_sim.studies import _arguments as check
from colamon_sim.studies._arguments import Array
from colamon_sim.studies._influx import (
    ERROR_WEIGHTS,
    NEGLIGIBLE,
    NODES,
    TOLERANCE,
    WEIGHTS,
    checked_tolerance,
    rates,
)
from colamon_sim.studies._linear import Dynamics, carry, transitions

# With nine nodes each, these follow about a dozen orbits before any is halved.
FIRST_PANELS = 32
MAX_PANELS = 4096
# A pulse of influx cannot hide between nodes whose distances to the ball differ by less [sigma].
LARGEST_STEP = 1.0
# Where the squared distance exceeds its least by this, the density is down by e^-40.
DEPTH = 80.0

# The Gaussians of the state at an array of times.
Path = Callable[[Array], tuple[Array, Array]]


def expected_entries(
    mean: ArrayLike,
    cov: ArrayLike,
    hbr: ArrayLike,
    times: ArrayLike,
    dynamics: Dynamics,
    *,
    tolerance: float = TOLERANCE,
) -> Array:
    """P0 + PI (Eq. 38) from time 0 to each of `times` [s], as (..., times).

    This counts every entry, so it is an upper bound on WPC and can exceed 1. The state has 6
    components and `dynamics` is as for `propagate`. The quadrature picks its own nodes, whatever
    `times` holds; `tolerance` is relative to the last value.
    """
    centre, spread, radius = check.gaussians(mean, cov, (6,), hbr=check.positive("hbr", hbr))
    t = check.increasing("times", times)
    tolerance = checked_tolerance(tolerance)
    entries = np.empty((*radius.shape, t.size))
    for case in np.ndindex(radius.shape):
        ball = float(radius[case])
        start = float(colamon.kpc(centre[case][:3], spread[case][:3, :3], ball))
        entries[case] = start
        if t[-1] > 0:
            path = partial(_states, dynamics, centre[case], spread[case])
            panels = _panels_near_ball(path, ball, t[-1])
            entries[case] += _cumulative(*_refine(path, ball, panels, start, tolerance), t)
    return entries


def _states(dynamics: Dynamics, mean: Array, cov: Array, times: Array) -> tuple[Array, Array]:
    return carry(transitions(dynamics, times.ravel(), 6), mean, cov)


def _nodes(panels: Array) -> Array:
    return panels[:, :1] + np.diff(panels) * (1 + NODES) / 2


def _halves(panels: Array) -> Array:
    middle = panels.mean(axis=1)
    return np.column_stack([np.r_[panels[:, 0], middle], np.r_[middle, panels[:, 1]]])


def _panels_near_ball(path: Path, hbr: float, end: float) -> Array:
    """Time panels that resolve every approach to the ball, leaving out the times far from it.

    The influx is a narrow pulse in a fast pass, but the least Mahalanobis distance is a wide V.
    """

    def distances(panels: Array) -> Array:
        mean, cov = path(_nodes(panels))
        least = np.asarray(colamon.min_mahalanobis(mean[:, :3], cov[:, :3, :3], hbr))
        return np.minimum(least, check.LARGEST).reshape(len(panels), -1)

    edges = np.linspace(0.0, end, FIRST_PANELS + 1)
    panels = np.column_stack([edges[:-1], edges[1:]])
    sigmas = distances(panels)
    while len(panels) <= MAX_PANELS:
        steps = np.abs(np.diff(sigmas)).max(axis=1)
        reach = np.sqrt(min(sigmas.min() ** 2 + DEPTH, -2 * np.log(NEGLIGIBLE)))
        near = sigmas.min(axis=1) - steps <= reach
        split = near & (steps > LARGEST_STEP)
        if not split.any():
            return panels[near]
        halves = _halves(panels[split])
        panels = np.concatenate([panels[~split], halves])
        sigmas = np.concatenate([sigmas[~split], distances(halves)])
    raise ValueError("cov: too narrow, or times too long, for the quadrature to follow")


def _refine(
    path: Path, hbr: float, panels: Array, start: float, tolerance: float
) -> tuple[Array, Array]:
    """Halve panels until the integral meets the tolerance; return them with their nodes' rates."""

    def sample(panels: Array, known: float) -> Array:
        mean, cov = path(_nodes(panels))
        floor = tolerance * known / duration
        return rates(mean, cov, np.full(len(mean), hbr), tolerance, floor).reshape(len(panels), -1)

    if len(panels) == 0:
        return panels, np.empty((0, NODES.size))
    duration = np.diff(panels).sum()
    # Whatever is in the ball has entered it, so the largest KPC is a lower bound on the answer.
    mean, cov = path(_nodes(panels))
    known = max(start, np.max(colamon.kpc(mean[:, :3], cov[:, :3, :3], hbr)))
    values = sample(panels, known)
    while len(panels) <= MAX_PANELS:
        half = np.diff(panels)[:, 0] / 2
        errors = half * np.abs(values @ ERROR_WEIGHTS)
        allowed = max(tolerance * (start + half @ values @ WEIGHTS), NEGLIGIBLE * duration)
        if errors.sum() <= allowed:
            return panels, values
        split = errors >= min(allowed / len(panels), errors.max())
        halves = _halves(panels[split])
        panels = np.concatenate([panels[~split], halves])
        values = np.concatenate([values[~split], sample(halves, known)])
    raise ValueError(f"tolerance: the quadrature cannot reach {tolerance:g} over these times")


def _cumulative(panels: Array, values: Array, times: Array) -> Array:
    """The integral up to each time of the polynomials through the panels' values."""
    total = np.zeros(times.size)
    for (begin, end), rate in zip(panels, values, strict=True):
        integral = chebyshev.chebint(chebyshev.chebfit(NODES, rate, NODES.size - 1), lbnd=-1)
        within = np.clip(2 * (times - begin) / (end - begin) - 1, -1.0, 1.0)
        total += np.where(times > begin, (end - begin) / 2 * chebyshev.chebval(within, integral), 0)
    return np.maximum.accumulate(np.maximum(total, 0.0))
