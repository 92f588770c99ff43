"""Carries a problem over its horizon, from burn to burn, with the model that it names."""

import math

from ..._abi.codes import Dynamics, Status
from ..._abi.earth import MU
from ..._abi.limits import MIN_HORIZON
from ..numerics.kernel import Array, Record, inline, kernel
from ..numerics.lanes import splat
from ..numerics.memory import stack
from . import cw, orbit
from .problem import COLUMN_SIZE

SIMULTANEOUS = 0.5 * MIN_HORIZON  # s: events closer than this get no segment between them
SAME_SPAN = 1e-3 * SIMULTANEOUS  # s: segments that differ by less, which is rounding, share one cw step


@kernel
def _apply_burn(burn: Record, state: Array, columns: int) -> int:
    """Add the burn to the mean, and a column for each axis of its error. Returns the number of columns."""
    for axis in range(3):
        state[0, 3 + axis] += burn.dv[axis]
        if burn.sigma[axis] > 0.0:
            for k in range(COLUMN_SIZE):
                state[columns, k] = burn.sigma[axis] if k == 3 + axis else 0.0
            columns += 1
    return columns


@kernel
def _chief_radius(problem: Record, chief: Array) -> float:
    if problem.dynamics == Dynamics.CW.value:
        return math.exp((math.log(MU) - 2.0 * math.log(problem.mean_motion)) / 3.0)
    return math.sqrt(chief[0] * chief[0] + chief[1] * chief[1] + chief[2] * chief[2])


@inline
def _extent(state: Array, columns: int) -> tuple[float, float]:
    """The squares of the separation and the spread."""
    variance = 0.0
    for column in range(1, columns):
        variance += state[column, 0] ** 2 + state[column, 1] ** 2 + state[column, 2] ** 2
    return state[0, 0] ** 2 + state[0, 1] ** 2 + state[0, 2] ** 2, variance


@kernel
def propagate(problem: Record, segments: Array) -> tuple[Status, int]:
    """Fill the first of `segments` with the path. Returns the status, and how many they are."""
    state, chief = problem.end, stack(0.0, 6)
    for k in range(6):
        chief[k] = problem.chief_state[k]
    problem.least_radius = _chief_radius(problem, chief)
    columns, burnt, t = problem.columns, 0, 0.0
    for column in range(columns):
        for k in range(COLUMN_SIZE):
            state[column, k] = problem.start[column, k]
    separation, spread = _extent(state, columns)
    n = problem.mean_motion
    step = cw.step_of(n, cw.span_of(n, problem.horizon))
    for count in range(segments.size):
        while burnt < problem.burn_count and problem.burns[burnt].t < t + SIMULTANEOUS:
            columns = _apply_burn(problem.burns[burnt], state, columns)
            burnt += 1
        stop = problem.burns[burnt].t if burnt < problem.burn_count else problem.horizon
        segment = segments[count]
        segment.start, segment.columns = t, columns
        if problem.dynamics == Dynamics.CW.value:
            span = cw.span_of(n, stop - t)
            if abs(span - step.span) > SAME_SPAN:
                step = cw.step_of(n, span)
            cw.advance(n, step, state, segment)
        else:
            sound, linear = orbit.advance(problem, chief, state, segment, stop - t)
            if not sound:
                return Status.PATH_DIVERGED, 0
            for column in range(1, columns):
                push = splat(state[column, 6]), splat(state[column, 7]), splat(state[column, 8])
                orbit.advance_column(linear, state, segment, column, push)
            problem.least_radius = min(problem.least_radius, _chief_radius(problem, chief))
        t += segment.span
        here = _extent(state, columns)
        separation, spread = max(separation, here[0]), max(spread, here[1])
        if t > problem.horizon - SIMULTANEOUS:
            problem.separation, problem.spread = math.sqrt(separation), math.sqrt(spread)
            problem.end_columns = columns
            return Status.OK, count + 1
    return Status.PATH_CAPACITY, 0
