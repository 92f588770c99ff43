"""Aimed MSS: every sample is spent on a path that collides.

Pick an instant, and a state that is in the ball at that instant. If this contact lasts a time T and is one of the
path's N, the path could have been picked at any moment of any of them, so it counts 1 / (N T):

    WPC = KPC(0) + integral of KPC(t) * E[ 1 / (N T) if outside at the start, else 0 | in the ball at t ] dt

Counting each path once for every entry instead gives Coppola's P0 + PI. Unlike the influx through the surface, this
integrand stays bounded as the covariance becomes singular. A path that enters just before the horizon ends has a tiny
T, so the last instant is given a duration of its own, both here and in the profile.
"""

import math
from typing import NamedTuple

from ...._abi.codes import Method
from ...dynamics.path import MAX_COLUMNS
from ...numerics.kernel import Array, Record, kernel
from ...numerics.lanes import WIDTH, lane_sum, load, maximum, minimum, splat, store, where
from ...numerics.memory import stack
from ..workspace import Workspace
from .aim import aim
from .follow import enrol, follow
from .lattice import BATCH, COORDINATES, draw_shifts, time_quantile
from .schedule import pick_instants
from .tally import close_tallies, tally_first_contacts, tally_inside

LEAST_BATCHES = 8
FLUX_PRECISION = 0.25  # the flux is quoted against published figures, so it is taken to this share of `accuracy`
# Stopping as soon as the error looks small favours runs that underrate it, and a lattice's errors are skewed.
CAUTION = 1.25
# Stands for what the batches share and so cannot show: segments left out, the shells' midpoints, root tolerances.
SYSTEMATIC = 1e-3


class Sampled(NamedTuple):
    value: float
    error: float
    converged: bool
    samples: int  # how many were drawn; their first contacts and weights are in the workspace


@kernel
def _batch(work: Workspace, path: Array, cells: int, number: int, points: Array) -> tuple[float, float, float]:
    """The means of one batch: first entries, all entries, and all paths whether or not they start inside."""
    radius, end = work.problem[0].hbr, work.problem[0].horizon + work.intervals[path.size].duration
    shifts, z, samples = stack(0.0, (3, COORDINATES)), stack(splat(0.0), MAX_COLUMNS), work.samples[0]
    draw_shifts(number, shifts)
    index, before = 0, 0.0
    for first in range(0, BATCH, WIDTH):
        quantiles = time_quantile(shifts, first)
        instants, aimed, spacing, index, before = pick_instants(path, work.intervals, quantiles, index, before)
        weight = spacing * aim(path, radius, instants, shifts, first, z)
        enrol(path, work.outlines, radius, z, aimed, weight, samples, first)
    follow(path, work.outlines, radius, cells, samples, points[:0])
    fresh = entries = every = splat(0.0)
    for first in range(0, BATCH, WIDTH):
        t = load(samples.first, first)
        contacts = maximum(load(samples.entries, first) + where(t > 0.0, 0.0, 1.0), 1.0)
        duration = minimum(load(samples.until, first), end) - maximum(load(samples.since, first), 0.0)
        weight = where(duration > 0.0, load(samples.weight, first) / (contacts * duration), 0.0)
        outside = where(t > 0.0, weight, 0.0)
        fresh, entries, every = fresh + outside, entries + weight * load(samples.entries, first), every + weight
        store(work.first_contacts, number * BATCH + first, t)
        store(work.weights, number * BATCH + first, outside)
        store(samples.weight, first, weight)
        if points.size:
            for column in range(1, path[path.size - 1].columns):
                z[column] = load(samples.z, column * BATCH + first)
            tally_first_contacts(points, t, outside)
            tally_inside(points, path, work.outlines, radius, z, weight)
    if points.size:
        follow(path, work.outlines, radius, cells, samples, points)
    return lane_sum(fresh) / BATCH, lane_sum(entries) / BATCH, lane_sum(every) / BATCH


@kernel
def _student(batches: int) -> float:
    """The two-sided 95% point of Student's t, to three digits from 8 batches up."""
    return 1.96 + 2.37 / (batches - 1) + 3.2 / (batches - 1) ** 2


@kernel
def aimed_mss(settings: Record, work: Workspace, path: Array, cells: int, start: float, points: Array) -> Sampled:
    """Draw batches until the error meets the accuracy or the budget ends. `start` is KPC(0)."""
    flux = settings.method == Method.FLUX.value
    goal = settings.accuracy * (FLUX_PRECISION if flux else 1.0)
    unit = mean = squares = touching = error = 0.0
    batches = 0
    for batches in range(1, settings.max_samples // BATCH + 1):
        fresh, entries, every = _batch(work, path, cells, batches - 1, points)
        value = entries if flux else fresh
        unit = unit if unit > 0.0 else value  # so that squares do not underflow
        change = value - mean
        mean, touching = mean + change / batches, touching + (every - touching) / batches
        squares += (change / unit) * ((value - mean) / unit) if unit > 0.0 else 0.0
        if batches >= LEAST_BATCHES:
            error = CAUTION * _student(batches) * unit * math.sqrt(squares / (batches * (batches - 1)))
            error = math.hypot(error, 3.0 * touching / (batches * BATCH))  # a kind of path that no sample has met
            if error <= goal * (start + mean):
                break
    close_tallies(points, 1.0 / (batches * BATCH), start)
    converged = error <= settings.accuracy * (start + mean)
    return Sampled(start + mean, math.hypot(error, SYSTEMATIC * mean), converged, batches * BATCH)


@kernel
def _weight_until(work: Workspace, count: int, t: float) -> float:
    total = splat(0.0)
    for first in range(0, count, WIDTH):
        total += where(load(work.first_contacts, first) <= t, load(work.weights, first), 0.0)
    return lane_sum(total) / count


@kernel
def time_of_share(work: Workspace, count: int, start: float, share: float) -> float:
    """The time after the estimate by which `share` of the sampled WPC has come about; 0 if nothing was sampled."""
    low, high = 0.0, work.problem[0].horizon
    wanted = share * (start + _weight_until(work, count, math.inf)) - start if count else 0.0
    if not wanted > 0.0:
        return 0.0
    for _ in range(30):  # to a billionth of the horizon
        middle = 0.5 * (low + high)
        low, high = (middle, high) if _weight_until(work, count, middle) < wanted else (low, middle)
    return low
