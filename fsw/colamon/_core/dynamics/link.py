"""Folds all that has made the state uncertain into as many variables as the state has."""

import math

from ..numerics.kernel import Array, Record, inline, kernel
from ..numerics.lanes import WIDTH, lane_sum, load, splat, store
from ..numerics.memory import stack
from .path import MAX_CARRIED, MAX_INPUTS
from .problem import ACCEL, COLUMN_SIZE

# A part of the state with less than this share of its variance left, given the parts before it, gets no variable.
# Rounding would leave its row of the link off the perpendicular by more than 1e-6.
DEPENDENT = 1e-20
UNDERFLOW = 1e-290


@inline
def _overlap(link: Array, first: int, second: int) -> float:
    total = splat(0.0)
    for k in range(0, MAX_INPUTS, WIDTH):
        total += load(link, first * MAX_INPUTS + k) * load(link, second * MAX_INPUTS + k)
    return lane_sum(total)


@kernel
def fold(problem: Record, inputs: int, link: Array) -> None:
    """Replace the state's `inputs` sensitivities by a triangle of equal covariance, by modified Gram-Schmidt.

    Row i of `link` is left as the i-th new variable in terms of the old ones. The rest of it is zero.
    """
    state, parts, floors = problem.state, stack(0, MAX_CARRIED), stack(0.0, MAX_CARRIED)
    for k in range(0, MAX_CARRIED * MAX_INPUTS, WIDTH):
        store(link, k, splat(0.0))
    carried = 0
    for part in range(COLUMN_SIZE):
        if part < ACCEL or problem.uncertain[part - ACCEL]:
            for k in range(inputs):
                link[carried, k] = state[1 + k, part]
            parts[carried] = part
            carried += 1
    for row in range(carried):
        floors[row] = max(DEPENDENT * _overlap(link, row, row), UNDERFLOW)
        for part in range(COLUMN_SIZE):
            state[1 + row, part] = 0.0
    for row in range(carried):
        square = _overlap(link, row, row)
        inverse = 0.0 if square <= floors[row] else 1.0 / math.sqrt(square)
        state[1 + row, parts[row]] = square * inverse
        for later in range(row + 1, carried):
            overlap = state[1 + row, parts[later]] = _overlap(link, row, later) * inverse
            for k in range(0, MAX_INPUTS, WIDTH):
                rest = load(link, later * MAX_INPUTS + k) - load(link, row * MAX_INPUTS + k) * (overlap * inverse)
                store(link, later * MAX_INPUTS + k, rest)
        for k in range(0, MAX_INPUTS, WIDTH):
            store(link, row * MAX_INPUTS + k, load(link, row * MAX_INPUTS + k) * inverse)
