"""One object's inertial state and covariance at any instant that its ephemeris can vouch for."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from colamon._abi.earth import MU
from colamon._library.frames import Array
from colamon_ground._files.dates import SECOND
from colamon_ground._files.oem import frames
from colamon_ground._files.oem.frames import Axes
from colamon_ground._files.oem.message import Segment

_NODES = 10  # of the polynomial between states: good to 0.1 mm at two minutes in low orbit
_KILOMETRE = 1000.0  # m
_FROM_TRIANGLE = np.array([[max(i, j) * (max(i, j) + 1) // 2 + min(i, j) for j in range(6)] for i in range(6)])
_COMPLEX_STEP = 1e-20  # the complex-step derivative has no cancellation, so any tiny step is exact
_KEPLER_ITERATIONS = 20


class Gap(IntEnum):
    """Why an instant has no estimate."""

    NONE = 0
    OUTSIDE = 1
    NO_COVARIANCE = 2
    COARSE = 3


class Samples(NamedTuple):
    """A row for each instant, in SI units. Rows with a gap hold no information."""

    states: Array
    errors: Array  # of interpolation
    covs: Array
    gaps: NDArray[np.int_]


@dataclass(eq=False)
class Track:
    file: str
    name: str
    segments: list[Segment]  # where they overlap, the later holds

    @property
    def start(self) -> int:
        return min(segment.start for segment in self.segments)

    @property
    def stop(self) -> int:
        return max(segment.stop for segment in self.segments)

    def count(self, series: str) -> int:
        return sum(getattr(segment, series).count for segment in self.segments)

    def epochs(self, series: str) -> Iterator[int]:
        """Of the "states" or the "covariances", in order."""
        return heapq.merge(*(getattr(segment, series).times() for segment in self.segments))

    def at(self, times: list[int], *, with_covariance: bool) -> Samples:
        """`times` are in order."""
        count = len(times)
        samples = Samples(
            np.zeros((count, 6)), np.zeros((count, 6)), np.zeros((count, 6, 6)), np.full(count, Gap.OUTSIDE)
        )
        for segment in self.segments:
            if segment.start > times[-1] or segment.stop < times[0]:
                continue
            rows = np.array([row for row, time in enumerate(times) if segment.start <= time <= segment.stop], int)
            if not rows.size:
                continue
            own = [times[row] for row in rows]
            states, errors = _states(segment, own)
            covs, gaps = _covariances(segment, own, states) if with_covariance else (0.0, np.zeros(rows.size, int))
            better = (gaps == Gap.NONE) | (samples.gaps[rows] != Gap.NONE)
            for whole, part in zip(
                samples, (states, errors, np.broadcast_to(covs, (rows.size, 6, 6)), gaps), strict=True
            ):
                whole[rows[better]] = part[better]
        return samples


def _states(segment: Segment, times: list[int]) -> tuple[Array, Array]:
    states, errors = np.empty((len(times), 6)), np.zeros((len(times), 6))
    between = []
    for row, time in enumerate(times):
        if (state := segment.states.at(time)) is None:
            between.append(row)
        else:
            states[row] = state
    if between:
        near = [segment.states.around(times[row], _NODES) for row in between]
        offsets = [[(time - times[row]) / SECOND for time in one.times] for row, one in zip(between, near, strict=True)]
        states[between], errors[between] = _interpolate(np.array(offsets), np.array([one.rows for one in near]))
    matrices = frames.to_inertial(segment.frame, times) * _KILOMETRE
    return np.einsum("nij,nj->ni", matrices, states), np.einsum("nij,nj->ni", matrices, errors)


def _interpolate(offsets: Array, values: Array) -> tuple[Array, Array]:
    """Neville's scheme at offset 0. The error is the change that the farthest node makes."""
    order = np.argsort(np.abs(offsets), axis=1)
    x, table = np.take_along_axis(offsets, order, 1)[..., None], np.take_along_axis(values, order[..., None], 1)
    before = table[:, 0]
    for level in range(1, x.shape[1]):
        before = table[:, 0]
        table = table[:, :-1] + (table[:, 1:] - table[:, :-1]) * x[:, :-level] / (x[:, :-level] - x[:, level:])
    return table[:, 0], table[:, 0] - before


def _covariances(segment: Segment, times: list[int], states: Array) -> tuple[Array, NDArray[np.int_]]:
    covs, gaps = np.zeros((len(times), 6, 6)), np.full(len(times), Gap.NO_COVARIANCE)
    given = {row: found for row, time in enumerate(times) if (found := segment.covariances.at(time)) is not None}
    if rows := list(given):
        covs[rows] = _inertial(segment, [times[row] for row in rows], np.array(list(given.values())), states[rows])
        gaps[rows] = Gap.NONE
    near = {row: segment.covariances.around(time, 2) for row, time in enumerate(times) if row not in given}
    rows = [row for row, one in near.items() if _brackets(segment, one.times, times[row], states[row])]
    for side in (0, 1) if rows else ():
        epochs = [near[row].times[side] for row in rows]
        there, _ = _states(segment, epochs)
        known = _inertial(segment, epochs, np.array([near[row].rows[side] for row in rows]), there)
        spans = np.array([[(time - times[row]) / SECOND for time in near[row].times] for row in rows])
        weights = np.abs(spans[:, 1 - side]) / (spans[:, 1] - spans[:, 0])
        covs[rows] += weights[:, None, None] * _carried(known, there, states[rows], spans[:, side])
        gaps[rows] = Gap.NONE
    return covs, gaps


def _brackets(segment: Segment, epochs: list[int], time: int, state: Array) -> bool:
    """Whether the two covariances lie either side of the time, have states, and are within an orbit of each other."""
    if len(epochs) < 2 or not segment.states.first <= epochs[0] < time < epochs[1] <= segment.states.last:
        return False
    binding = 2 / math.hypot(*state[:3]) - math.hypot(*state[3:]) ** 2 / MU
    return binding > 0 and (epochs[1] - epochs[0]) / SECOND <= math.tau / math.sqrt(MU * binding**3)


def _inertial(segment: Segment, times: list[int], rows: Array, states: Array) -> Array:
    matrices = frames.to_inertial(segment.frame, times).copy()
    for axes in map(Axes, set(rows[:, -1].astype(int).tolist()) - {Axes.STATE}):
        matrices[rows[:, -1] == axes] = frames.from_local(axes, states[rows[:, -1] == axes])
    return np.asarray(matrices @ rows[:, _FROM_TRIANGLE] @ matrices.swapaxes(1, 2) * _KILOMETRE**2)


def _carried(covs: Array, there: Array, states: Array, seconds: Array) -> Array:
    """Covariances that hold `seconds` from `states`, brought to them along two-body orbits.

    Such an orbit does not quite arrive `there`, so each covariance keeps its place in the local axes instead.
    """
    flown = _coast(states[:, None, :] + 1j * _COMPLEX_STEP * np.eye(6), seconds[:, None, None])
    transition = flown.imag.swapaxes(1, 2) / _COMPLEX_STEP
    align = frames.from_local(Axes.RTN, flown[:, 0].real) @ frames.from_local(Axes.RTN, there).swapaxes(1, 2)
    back = np.linalg.solve(transition, align)
    return np.asarray(back @ covs @ back.swapaxes(1, 2))


def _coast(states: NDArray[Any], seconds: Array) -> NDArray[Any]:
    """Two-body motion by Lagrange's f and g. Analytic, so complex states give derivatives."""
    position, velocity = states[..., :3], states[..., 3:]
    radius = np.sqrt((position * position).sum(-1, keepdims=True))
    axis = 1 / (2 / radius - (velocity * velocity).sum(-1, keepdims=True) / MU)
    rate = np.sqrt(MU / axis**3)
    e_cos, e_sin = 1 - radius / axis, (position * velocity).sum(-1, keepdims=True) / (rate * axis**2)
    angle = rate * seconds  # the change of eccentric anomaly
    for _ in range(_KEPLER_ITERATIONS):
        cos, sin = np.cos(angle), np.sin(angle)
        scaled = 1 - e_cos * cos + e_sin * sin
        step = (angle - e_cos * sin + e_sin * (1 - cos) - rate * seconds) / scaled
        angle = angle - step / np.maximum(np.abs(step.real), 1.0)
    f, g = 1 - axis / radius * (1 - cos), seconds - (angle - sin) / rate
    f_rate, g_rate = -rate * axis * sin / (radius * scaled), 1 - (1 - cos) / scaled
    return np.concatenate([f * position + g * velocity, f_rate * position + g_rate * velocity], axis=-1)
