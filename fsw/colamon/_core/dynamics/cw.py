"""Clohessy-Wiltshire dynamics, with a constant acceleration, in closed form."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..numerics.elementary import polynomial
from ..numerics.kernel import Array, Record, inline
from ..numerics.lanes import load, splat
from ..numerics.matrix3 import Vector
from .path import NODES, TERMS, fit, set_terms
from .problem import ACCEL

# Over this angle a polynomial of degree 7 follows a sine to 2e-10 of its amplitude.
SEGMENT_ANGLE = math.pi / 4.0

# Stumpff's c3 and c4 as series in -(n t)^2. Unlike sines and cosines, they do not cancel when n t is small.
_C3 = np.array([1.0 / math.factorial(2 * k + 3) for k in range(8)])
_C4 = np.array([1.0 / math.factorial(2 * k + 4) for k in range(8)])


class Step(NamedTuple):
    """The basis functions of `_solution` over a segment. Segments of one length share them."""

    span: float
    terms: Any
    at_end: Any
    rates: Any  # at the end


@inline
def _solution(state: Array, column: int, n: float, basis: Any) -> Vector:
    """The position, given 1, t, t^2 / 2, sin(n t) / n and its next three integrals; the velocity, given their rates."""
    one, t, half_square, first, second, third, fourth = basis
    x, y, z = state[column, 0], state[column, 1], state[column, 2]
    vx, vy, vz = state[column, 3], state[column, 4], state[column, 5]
    ax, ay, az = state[column, ACCEL], state[column, ACCEL + 1], state[column, ACCEL + 2]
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
    last = TERMS - 1
    at_end = (1.0, t[last], 0.5 * square[last], first[last], second[last], third[last], fourth[last])
    rates = (0.0, 1.0, t[last], 1.0 - n * n * second[last], first[last], second[last], third[last])
    return Step(span, terms, at_end, rates)


@inline
def advance(n: float, step: Step, state: Array, segment: Record) -> None:
    """Fill `segment` with one step of path, and move `state` to its end."""
    segment.span = step.span
    for column in range(segment.columns):
        terms = _solution(state, column, n, step.terms)
        position, velocity = _solution(state, column, n, step.at_end), _solution(state, column, n, step.rates)
        set_terms(segment, column, terms)
        for axis in range(3):
            state[column, axis], state[column, 3 + axis] = position[axis], velocity[axis]
