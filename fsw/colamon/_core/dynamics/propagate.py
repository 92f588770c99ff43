"""Carries a problem over its horizon, from burn to burn, with the model that it names."""

import math

from ..._abi.codes import Dynamics, Status
from ..._abi.earth import MU
from ..._abi.limits import MIN_HORIZON
from ..numerics.kernel import Array, Record, inline, kernel
from ..numerics.lanes import splat
from ..numerics.memory import stack, unfilled
from . import cw, orbit
from .cw import RESPONSES
from .link import fold
from .noise import FORCING, SHAPES, is_noisy, longest_span, push_of, shape_noise
from .path import NOISE_MODES, set_terms
from .problem import ACCEL, COLUMN_SIZE

SIMULTANEOUS = 0.5 * MIN_HORIZON  # s: events closer than this get no segment between them
SAME_SPAN = 1e-3 * SIMULTANEOUS  # s: segments that differ by less, which is rounding, share one cw step


@inline
def _add_column(state: Array, column: int, part: int, size: float) -> int:
    """A variable that moves one part of the state. Returns the next column."""
    for k in range(COLUMN_SIZE):
        state[column, k] = 0.0
    state[column, part] = size
    return column + 1


@kernel
def _burn(problem: Record, burnt: int, t: float, columns: int) -> tuple[int, int]:
    """Make the burns that are due, with a column for each axis of their error. Returns `burnt` and `columns`, new."""
    stop = burnt
    while stop < problem.burn_count and problem.burns[stop].t < t + SIMULTANEOUS:
        stop += 1
    for axis in range(3):
        variance = 0.0
        for index in range(burnt, stop):
            problem.state[0, 3 + axis] += problem.burns[index].dv[axis]
            variance += problem.burns[index].sigma[axis] ** 2
            problem.variables += problem.burns[index].sigma[axis] > 0.0
        if variance > 0.0:
            columns = _add_column(problem.state, columns, 3 + axis, math.sqrt(variance))
    return stop, columns


@kernel
def _chief_radius(problem: Record, chief: Array) -> float:
    if problem.dynamics == Dynamics.CW.value:
        return math.exp((math.log(MU) - 2.0 * math.log(problem.mean_motion)) / 3.0)
    return math.sqrt(chief[0] * chief[0] + chief[1] * chief[1] + chief[2] * chief[2])


@inline
def _usual_span(problem: Record, chief: Array, remaining: float) -> float:
    """No segment of the model is longer than this."""
    if problem.dynamics == Dynamics.CW.value:
        return cw.span_of(problem.mean_motion, remaining)
    radius = _chief_radius(problem, chief)
    return min(remaining, cw.SEGMENT_ANGLE * radius * math.sqrt(radius / MU))


@inline
def _extent(state: Array, columns: int) -> tuple[float, float]:
    """The squares of the separation and the spread."""
    variance = 0.0
    for column in range(1, columns):
        variance += state[column, 0] ** 2 + state[column, 1] ** 2 + state[column, 2] ** 2
    return state[0, 0] ** 2 + state[0, 1] ** 2 + state[0, 2] ** 2, variance


@kernel
def _force_cw(problem: Record, responses: Record, segment: Record) -> None:
    state, column, zero = problem.state, 1 + segment.carried, splat(0.0)
    for axis in range(3):
        for carried in range(1, 1 + segment.carried):
            if state[carried, ACCEL + axis] != 0.0:
                cw.add_response(responses, axis, 0, state[carried, ACCEL + axis], state, segment, carried)
        for shape in range(1, SHAPES if is_noisy(problem, axis) else 1):
            set_terms(segment, column, (zero, zero, zero))
            _add_column(state, column, 0, 0.0)
            cw.add_response(responses, axis, shape, 1.0, state, segment, column)
            column += 1


@kernel
def _force_orbit(problem: Record, linear: orbit.Linear, forcing: Record, forced: bool, segment: Record) -> None:
    state, column, zero, one = problem.state, 1 + segment.carried, splat(0.0), splat(1.0)
    x, y, z = (push_of(forcing, 0, 0), push_of(forcing, 1, 0), push_of(forcing, 2, 0)) if forced else (one, one, one)
    for carried in range(1, 1 + segment.carried):
        push = (x * state[carried, ACCEL], y * state[carried, ACCEL + 1], z * state[carried, ACCEL + 2])
        orbit.advance_column(linear, state, segment, carried, push)
    for axis in range(3):
        for shape in range(1, SHAPES if is_noisy(problem, axis) else 1):
            own = push_of(forcing, axis, shape)
            push = (own if axis == 0 else zero, own if axis == 1 else zero, own if axis == 2 else zero)
            _add_column(state, column, 0, 0.0)
            orbit.advance_column(linear, state, segment, column, push)
            column += 1


@kernel
def _move_accel(problem: Record, forcing: Record, segment: Record) -> int:
    """Move the acceleration's error to the segment's end. Returns the number of columns that the state then has."""
    state, column, columns = problem.state, 1 + segment.carried, int(segment.columns)
    for axis in range(3):
        segment.rough[axis] = forcing.rough[axis]
        for carried in range(1, 1 + segment.carried):
            state[carried, ACCEL + axis] *= forcing.ends[axis, 0]
        for shape in range(1, SHAPES if is_noisy(problem, axis) else 1):
            state[column, ACCEL + axis] = forcing.ends[axis, shape]
            column += 1
        if problem.markov[axis] > 0.0:
            columns = _add_column(state, columns, ACCEL + axis, forcing.ends[axis, SHAPES])
    return columns


@kernel
def _start(problem: Record, chief: Array, link: Array) -> int:
    """Set the state and the chief to the estimate's time, and make the burns of that instant. Returns how many."""
    for k in range(6):
        chief[k] = problem.chief_state[k]
    problem.least_radius, problem.variables = _chief_radius(problem, chief), problem.columns - 1
    for column in range(problem.columns):
        for k in range(COLUMN_SIZE):
            problem.state[column, k] = problem.start[column, k]
    burnt, columns = _burn(problem, 0, 0.0, problem.columns)
    if columns > problem.columns:
        fold(problem, columns - 1, link)
    return burnt


@kernel
def propagate(problem: Record, segments: Array) -> tuple[Status, int]:
    """Fill the first of `segments` with the path. Returns the status, and how many they are."""
    state, chief, forcing, responses = problem.state, stack(0.0, 6), unfilled(FORCING), unfilled(RESPONSES)
    burnt, carried, t, links = _start(problem, chief, segments[0].link), problem.columns - 1, 0.0, 0
    own = NOISE_MODES * (int(is_noisy(problem, 0)) + int(is_noisy(problem, 1)) + int(is_noisy(problem, 2)))
    forced = own > 0 or problem.decay[0] + problem.decay[1] + problem.decay[2] > 0.0
    separation, spread = _extent(state, 1 + carried)
    n = problem.mean_motion
    step, shaped = cw.step_of(n, cw.span_of(n, problem.horizon)), -1.0
    for count in range(segments.size):
        segment = segments[count]
        segment.start, segment.links_before, segment.inputs = t, links, 0
        segment.columns, segment.carried, segment.noisy = 1 + carried + own, carried, own > 0
        segment.rough[0] = segment.rough[1] = segment.rough[2] = 0.0
        remaining = (problem.burns[burnt].t if burnt < problem.burn_count else problem.horizon) - t
        if forced:
            usual = _usual_span(problem, chief, remaining)
            longest = longest_span(problem, carried, t, usual)
            remaining = longest if longest < usual else remaining
        if problem.dynamics == Dynamics.CW.value:
            span = cw.span_of(n, remaining)
            if abs(span - step.span) > SAME_SPAN:
                step = cw.step_of(n, span)
            segment.span = step.span
            cw.advance(n, step, state, segment, forced)
            if forced:
                if step.span != shaped:
                    shaped = step.span
                    shape_noise(problem, shaped, forcing)
                    cw.respond(n, shaped, forcing, responses)
                _force_cw(problem, responses, segment)
        else:
            sound, linear = orbit.advance(problem, chief, state, segment, remaining)
            if not sound:
                return Status.PATH_DIVERGED, 0
            if forced:
                shape_noise(problem, segment.span, forcing)
            _force_orbit(problem, linear, forcing, forced, segment)
            problem.least_radius = min(problem.least_radius, _chief_radius(problem, chief))
        t += segment.span
        columns = _move_accel(problem, forcing, segment) if forced else 1 + carried
        if burnt < problem.burn_count:
            burnt, columns = _burn(problem, burnt, t, columns)
        if columns > 1 + carried:
            fold(problem, columns - 1, segment.link)
            segment.inputs, links = columns - 1, links + 1
        here = _extent(state, 1 + carried)
        separation, spread = max(separation, here[0]), max(spread, here[1])
        if t > problem.horizon - SIMULTANEOUS:
            problem.separation, problem.spread = math.sqrt(separation), math.sqrt(spread)
            return Status.OK, count + 1
    return Status.PATH_CAPACITY, 0
