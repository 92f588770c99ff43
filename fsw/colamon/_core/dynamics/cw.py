"""Clohessy-Wiltshire dynamics, in closed form under a constant acceleration, and by collocation under noise."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..numerics.elementary import polynomial
from ..numerics.kernel import Array, Record, inline, kernel
from ..numerics.lanes import load, splat, store
from ..numerics.matrix3 import Vector, add_scaled
from .collocation import last, sweep, velocities
from .noise import SHAPES, push_of
from .path import NODES, TERMS, fit, set_terms, terms_of
from .problem import ACCEL

# Over this angle a polynomial of degree 7 follows a sine to 2e-10 of its amplitude.
SEGMENT_ANGLE = math.pi / 4.0

# Stumpff's c3 and c4 as series in -(n t)^2. Unlike sines and cosines, they do not cancel when n t is small.
_C3 = np.array([1.0 / math.factorial(2 * k + 3) for k in range(8)])
_C4 = np.array([1.0 / math.factorial(2 * k + 4) for k in range(8)])

RESPONSE_SWEEPS = 5  # at the longest step they leave 1e-10 of the motion
# What each shape of `noise.FORCING` does to a deputy at rest, by the shape's axis and number.
RESPONSES = np.dtype([("terms", "f8", (3, SHAPES, 3, TERMS)), ("ends", "f8", (3, SHAPES, 6))])


class Step(NamedTuple):
    """The basis functions of `_solution` over a segment. Segments of one length share them."""

    span: float
    terms: Any
    at_end: Any
    rates: Any  # at the end


@inline
def _solution(state: Array, column: int, n: float, basis: Any, steady: bool) -> Vector:
    """The position, given 1, t, t^2 / 2, sin(n t) / n and its next three integrals; the velocity, given their rates."""
    one, t, half_square, first, second, third, fourth = basis
    x, y, z = state[column, 0], state[column, 1], state[column, 2]
    vx, vy, vz = state[column, 3], state[column, 4], state[column, 5]
    ax, ay, az = (
        (state[column, ACCEL], state[column, ACCEL + 1], state[column, ACCEL + 2]) if steady else (0.0, 0.0, 0.0)
    )
    radial, jerk = 3.0 * n * n * x + 2.0 * n * vy + ax, 2.0 * n * ay
    return (
        x * one + vx * first + radial * second + jerk * third,
        y * one + vy * t + ay * half_square - 2.0 * n * (vx * second + radial * third + jerk * fourth),
        z * one + vz * first + (az - n * n * z) * second,
    )


@inline
def span_of(n: float, remaining: float) -> float:
    """The length of the equal segments that cover `remaining` seconds."""
    return remaining / max(math.ceil(remaining * n / SEGMENT_ANGLE - 1e-9), 1.0)


@inline
def step_of(n: float, span: float) -> Step:
    t = (load(NODES, 0) + 1.0) * (0.5 * span)
    square = t * t
    third = polynomial(_C3, -n * n * square) * square * t
    fourth = polynomial(_C4, -n * n * square) * square * square
    first, second = t - n * n * third, 0.5 * square - n * n * fourth
    terms = (fit(splat(1.0)), fit(t), fit(0.5 * square), fit(first), fit(second), fit(third), fit(fourth))
    end = TERMS - 1
    at_end = (1.0, t[end], 0.5 * square[end], first[end], second[end], third[end], fourth[end])
    rates = (0.0, 1.0, t[end], 1.0 - n * n * second[end], first[end], second[end], third[end])
    return Step(span, terms, at_end, rates)


@inline
def advance(n: float, step: Step, state: Array, segment: Record, forced: bool) -> None:
    """Fill the mean and the carried columns of `segment`, and move `state` to its end.

    If `forced`, the acceleration's error is left to `add_response`.
    """
    for column in range(1 + segment.carried):
        steady = column == 0 or not forced
        set_terms(segment, column, _solution(state, column, n, step.terms, steady))
        position = _solution(state, column, n, step.at_end, steady)
        velocity = _solution(state, column, n, step.rates, steady)
        for axis in range(3):
            state[column, axis], state[column, 3 + axis] = position[axis], velocity[axis]


@kernel
def _keep(responses: Record, axis: int, shape: int, nodes: Vector, rates: Vector) -> None:
    position, velocity = last(nodes), last(rates)
    for k in range(3):
        store(responses.terms, ((axis * SHAPES + shape) * 3 + k) * TERMS, fit(nodes[k]))
        responses.ends[axis, shape, k], responses.ends[axis, shape, 3 + k] = position[k], velocity[k]


@kernel
def respond(n: float, span: float, forcing: Record, responses: Record) -> None:
    """A push on any axis drives one oscillator: z, or else x, from which y follows by integration."""
    zero = splat(0.0)
    rest = (zero, zero, zero)
    for shape in range(SHAPES):
        push = (push_of(forcing, 0, shape), push_of(forcing, 1, shape), push_of(forcing, 2, shape))
        gained = velocities(rest, push, span)[1]
        drive = acceleration = (push[0], 2.0 * n * gained, push[2])
        swing = rest
        for _ in range(RESPONSE_SWEEPS):
            swing = sweep(rest, acceleration, span)
            acceleration = add_scaled(drive, swing, -n * n)
        rate = velocities(rest, acceleration, span)
        drift = (-2.0 * n * swing[0], gained - 2.0 * n * swing[1], zero)
        along = velocities(rest, drift, span)
        _keep(responses, 0, shape, (swing[0], along[0], zero), (rate[0], drift[0], zero))
        _keep(responses, 1, shape, (swing[1], along[1], zero), (rate[1], drift[1], zero))
        _keep(responses, 2, shape, (zero, zero, swing[2]), (zero, zero, rate[2]))


@inline
def add_response(
    responses: Record, axis: int, shape: int, size: float, state: Array, segment: Record, column: int
) -> None:
    for k in range(3):
        terms = load(responses.terms, ((axis * SHAPES + shape) * 3 + k) * TERMS)
        store(segment.terms, (3 * column + k) * TERMS, terms_of(segment, column, k) + size * terms)
    for k in range(6):
        state[column, k] += size * responses.ends[axis, shape, k]
