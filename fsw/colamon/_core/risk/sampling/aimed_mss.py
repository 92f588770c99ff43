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
from ...dynamics.path import MAX_INPUTS
from ...numerics.kernel import Array, Record, kernel
from ...numerics.lanes import WIDTH, Lanes, as_lanes, lane_index, lane_sum, load, maximum, minimum, splat, store, where
from ...numerics.memory import stack
from ..workspace import Workspace
from .aim import aim
from .deck import cut
from .follow import KEPT, enrol, follow
from .lattice import BATCH, COORDINATES, draw_shifts, time_quantile
from .schedule import lean, pick_instants, warp
from .tally import close_tallies, tally_events

# The spread of a few batches is easily small by luck. So sampling stops before TRUSTED_BATCHES only if the accuracy
# needs no more of the lattice than this gain over independent samples.
LEAST_BATCHES, TRUSTED_BATCHES, LIKELY_GAIN = 4, 8, 3.0
FLUX_PRECISION = 0.25  # the flux is quoted against published figures, so it is taken to this share of `accuracy`
# Stopping as soon as the error looks small favours runs that underrate it, and a lattice's errors are skewed.
CAUTION = 1.25
# Stands for what the batches share and so cannot show: segments left out, the shells' midpoints, root tolerances.
SYSTEMATIC = 1e-3


class Sampled(NamedTuple):
    value: float
    error: float
    converged: bool
    samples: int  # how many were drawn; the workspace keeps the first contacts and weights of some


class Batch(NamedTuple):
    """The means of the samples' weights, and then sums for each eighth of the profile."""

    fresh: float  # of first entries
    square: float  # of those weights' squares, over `fresh` squared
    entries: float
    every: float  # of all paths, whether or not they start inside
    useful: Lanes  # 1 / N
    counted: Lanes


@kernel
def _draw(work: Workspace, path: Array, number: int, shares: Lanes, weights: Array) -> None:
    """Aim and enrol one batch, and fill `weights` as far as it goes."""
    shifts, cuts, samples = stack(0.0, (3, COORDINATES)), stack(0, (MAX_INPUTS, 2)), work.samples[0]
    draw_shifts(number, shifts)
    cut(number, 0, cuts)
    index, before = 0, 0.0
    for first in range(0, BATCH, WIDTH):
        quantiles, stretch = warp(shares, time_quantile(shifts, first))
        samples.parts[first // WIDTH], z = (
            min(int(quantiles[WIDTH // 2] * WIDTH), WIDTH - 1),
            as_lanes(samples.z[first // WIDTH]),
        )
        instants, aimed, spacing, index, before = pick_instants(path, work.intervals, quantiles, index, before)
        weight = stretch * spacing * aim(path, work.problem[0].hbr, instants, shifts, cuts, first, z)
        if first < weights.size:
            store(weights, first, weight)
        enrol(path, instants[0], aimed, samples, first)


@kernel
def _batch(work: Workspace, path: Array, cells: int, number: int, shares: Lanes, points: Array) -> Batch:
    radius, end = work.problem[0].hbr, work.problem[0].horizon + work.intervals[path.size].duration
    samples = work.samples[0]
    _draw(work, path, number, shares, samples.weight[:])
    follow(path, work.outlines, radius, cells, number, samples, points[:0])
    fresh = entries = every = useful = counted = square = splat(0.0)
    for first in range(0, BATCH, WIDTH):
        t = load(samples.first, first)
        contacts = maximum(load(samples.entries, first) + where(t > 0.0, 0.0, 1.0), 1.0)
        duration = minimum(load(samples.until, first), end) - maximum(load(samples.since, first), 0.0)
        weight = where(duration > 0.0, load(samples.weight, first) / (contacts * duration), 0.0)
        outside = where(t > 0.0, weight, 0.0)
        fresh, entries, every = fresh + outside, entries + weight * load(samples.entries, first), every + weight
        here = lane_index() == samples.parts[first // WIDTH]
        useful, counted = useful + where(here, lane_sum(1.0 / contacts), 0.0), counted + where(here, WIDTH, 0.0)
        store(samples.aimed, first, outside)
        if number * BATCH < KEPT:
            store(samples.kept_times, number * BATCH + first, t)
            store(samples.kept_weights, number * BATCH + first, outside)
        store(samples.weight, first, weight)
        if points.size:
            tally_events(points, t, outside, True)
    mean = lane_sum(fresh) / BATCH
    for first in range(0, BATCH, WIDTH):
        share = load(samples.aimed, first) * (1.0 / mean if mean > 1e-300 else 0.0)
        square += share * share
    if points.size:  # the same paths again, now that their weights are known
        _draw(work, path, number, shares, samples.weight[:0])
        follow(path, work.outlines, radius, cells, number, samples, points)
    return Batch(mean, lane_sum(square) / BATCH, lane_sum(entries) / BATCH, lane_sum(every) / BATCH, useful, counted)


@kernel
def _student(batches: int) -> float:
    """The two-sided 95% point of Student's t, to three digits from 4 batches up."""
    return 1.96 + 2.37 / (batches - 1) + 2.82 / (batches - 1) ** 2 + 3.3 / (batches - 1) ** 3


@kernel
def aimed_mss(settings: Record, work: Workspace, path: Array, cells: int, start: float, points: Array) -> Sampled:
    """Draw batches until the error meets the accuracy or the budget ends. `start` is KPC(0)."""
    flux = settings.method == Method.FLUX.value
    goal = settings.accuracy * (FLUX_PRECISION if flux else 1.0)
    unit = mean = squares = touching = error = scatter = 0.0
    useful = counted = splat(1.0)
    batches = 0
    for batches in range(1, settings.max_samples // BATCH + 1):
        batch = _batch(work, path, cells, batches - 1, lean(useful / counted), points)
        value, every, scatter = batch.entries if flux else batch.fresh, batch.every, scatter + batch.square - 1.0
        if not flux:
            useful, counted = useful + batch.useful, counted + batch.counted
        unit = unit if unit > 0.0 else value  # so that squares do not underflow
        change = value - mean
        mean, touching = mean + change / batches, touching + (every - touching) / batches
        squares += (change / unit) * ((value - mean) / unit) if unit > 0.0 else 0.0
        if batches >= LEAST_BATCHES:
            error = CAUTION * _student(batches) * unit * math.sqrt(squares / (batches * (batches - 1)))
            error = math.hypot(error, 3.0 * touching / (batches * BATCH))  # a kind of path that no sample has met
            independent = 1.96 * mean * math.sqrt(max(scatter, 0.0) / BATCH) / batches
            if max(error, independent / LIKELY_GAIN if batches < TRUSTED_BATCHES else 0.0) <= goal * (start + mean):
                break
    close_tallies(points, 1.0 / (batches * BATCH), start)
    converged = error <= settings.accuracy * (start + mean)
    return Sampled(start + mean, math.hypot(error, SYSTEMATIC * mean), converged, batches * BATCH)


@kernel
def _weight_until(samples: Record, count: int, t: float) -> float:
    total = splat(0.0)
    for first in range(0, count, WIDTH):
        total += where(load(samples.kept_times, first) <= t, load(samples.kept_weights, first), 0.0)
    return lane_sum(total) / count


@kernel
def time_of_share(work: Workspace, count: int, start: float, share: float) -> float:
    """The time after the estimate by which `share` of the sampled WPC has come about; 0 if nothing was sampled."""
    low, high, samples, count = 0.0, work.problem[0].horizon, work.samples[0], min(count, KEPT)
    wanted = share * (start + _weight_until(samples, count, math.inf)) - start if count else 0.0
    if not wanted > 0.0:
        return 0.0
    for _ in range(30):  # to a billionth of the horizon
        middle = 0.5 * (low + high)
        low, high = (middle, high) if _weight_until(samples, count, middle) < wanted else (low, middle)
    return low
