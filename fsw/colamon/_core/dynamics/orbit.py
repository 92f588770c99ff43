"""The kepler, j2 and field models: the mean is the difference of two orbits, and the other columns are linear about it.

Each segment is integrated in inertial components, then turned into the chief's Hill frame node by node. Between
segments the columns are Hill states as on the wire: their rates leave out the roll that J2 gives the frame. The path's
polynomials hold positions alone, so their slopes are true rates and include it.

Under field the two orbits feel every harmonic, and the other columns J2 alone. The harmonics need no shorter segments:
the nodes integrate them well, and what the polynomials then miss is a ripple of under a millionth of the separation.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._abi.codes import Dynamics
from ..._abi.earth import MU, RADIUS, ROTATION
from ..numerics.kernel import Array, Record, inline, kernel
from ..numerics.lanes import Lanes, any_of, load, splat, sqrt
from ..numerics.matrix3 import Symmetric, Vector, add_scaled, cross, dot, scaled, times
from .collocation import SWEEPS, coast, last, sweep, velocities
from .cw import SEGMENT_ANGLE
from .gravity import OBLATENESS, gravity, gravity_difference, gravity_gradient
from .harmonics import harmonics
from .path import NODES, fit, set_terms, time_at
from .problem import ACCEL

Frame: TypeAlias = Any  # the Hill axes x, y, z in inertial components, and the rate h / r^2

# An eccentric orbit has a singularity at a complex time near perigee, which a segment must stay well short of.
# Shortening it by 1 + this * sqrt(e) keeps the fit within 3e-8 of the motion at every eccentricity.
ECCENTRIC_SHORTENING = 2.0
# The fit's error in metres, at the full angle, for each metre of (size of the relative orbit)^2 / radius. That part of
# the motion runs at twice the orbital rate and more, and is all of it when the two orbits cross at an angle.
HARMONIC_ERROR = 1e-8
FIT_TOLERANCE = 1e-4  # m
# The harmonics are evaluated once for each orbit, after this many sweeps. The nodes are then off by no more than the
# tens of metres that the harmonics themselves will move them, and the remaining sweeps take that move in.
ROUGH_SWEEPS = 4


class Earth(NamedTuple):
    """Gravity over one segment."""

    oblateness: float
    degree: int  # of the harmonics; 0 for none
    angle: Lanes  # of Greenwich, at the nodes


class Chief(NamedTuple):
    """The chief at the nodes of a segment."""

    nodes: Vector
    frames: Frame
    rough: Vector  # where its harmonics were evaluated
    pull: Vector  # their acceleration


class Linear(NamedTuple):
    """What the sensitivities of a segment are linear about."""

    start: Frame
    frames: Frame  # at the nodes
    gradient: Symmetric  # of gravity, at the deputy's nodes


@inline
def _frame(position: Vector, velocity: Vector) -> Frame:
    momentum = cross(position, velocity)
    inverse_radius, size = 1.0 / sqrt(dot(position, position)), sqrt(dot(momentum, momentum))
    x, z = scaled(position, inverse_radius), scaled(momentum, 1.0 / size)
    return x, cross(z, x), z, size * inverse_radius * inverse_radius


@inline
def _to_hill(frame: Frame, vector: Vector) -> Vector:
    return dot(frame[0], vector), dot(frame[1], vector), dot(frame[2], vector)


@inline
def _to_inertial(frame: Frame, vector: Vector) -> Vector:
    return add_scaled(add_scaled(scaled(frame[0], vector[0]), frame[1], vector[1]), frame[2], vector[2])


@inline
def _read(row: Array, first: int) -> Vector:
    return row[first], row[first + 1], row[first + 2]


@inline
def _write(row: Array, position: Vector, velocity: Vector) -> None:
    for axis in range(3):
        row[axis], row[3 + axis] = position[axis], velocity[axis]


@inline
def _start_of(row: Array, frame: Frame) -> tuple[Vector, Vector]:
    """A column's inertial position and velocity."""
    velocity = (row[3] - frame[3] * row[1], row[4] + frame[3] * row[0], row[5])
    return _to_inertial(frame, _read(row, 0)), _to_inertial(frame, velocity)


@inline
def _finish(segment: Record, state: Array, column: int, frames: Frame, nodes: Vector, rates: Vector) -> None:
    """Store a column's polynomials, and move its Hill state to the segment's end."""
    x, y, z = _to_hill(frames, nodes)
    vx, vy, vz = _to_hill(frames, rates)
    set_terms(segment, column, (fit(x), fit(y), fit(z)))
    _write(state[column], last((x, y, z)), last((vx + frames[3] * y, vy - frames[3] * x, vz)))


@inline
def _pace(position: Vector, velocity: Vector) -> tuple[float, float]:
    """How fast an orbit changes here, in rad/s of a circular one that is as hard to fit; and 1 / a."""
    radius, momentum = math.sqrt(dot(position, position)), cross(position, velocity)
    inverse_axis = 2.0 / radius - dot(velocity, velocity) / MU
    eccentricity = math.sqrt(abs(1.0 - dot(momentum, momentum) * inverse_axis / MU))
    return math.sqrt(MU / radius) / radius * (1.0 + ECCENTRIC_SHORTENING * math.sqrt(eccentricity)), inverse_axis


@kernel
def _longest_span(position: Vector, velocity: Vector, offset: Vector, drift: Vector) -> float:
    """Seconds over which the polynomials follow the pair, or 0 if the deputy is not on a bound orbit."""
    deputy_pace, inverse_axis = _pace(add_scaled(position, offset, 1.0), add_scaled(velocity, drift, 1.0))
    if not inverse_axis > 0.0:
        return 0.0
    square = dot(position, position)
    size = dot(offset, offset) + dot(drift, drift) * square * math.sqrt(square) / MU
    excess = HARMONIC_ERROR * size / (math.sqrt(square) * FIT_TOLERANCE)
    shortening = math.sqrt(math.sqrt(math.sqrt(1.0 + excess)))  # the error goes as the eighth power of the span
    return SEGMENT_ANGLE / (max(_pace(position, velocity)[0], deputy_pace) * shortening)


@inline
def _earth_of(problem: Record, segment: Record) -> Earth:
    return Earth(
        0.0 if problem.dynamics == Dynamics.KEPLER.value else OBLATENESS,
        problem.gravity_degree if problem.dynamics == Dynamics.FIELD.value else 0,
        problem.earth_angle + ROTATION * time_at(segment, load(NODES, 0)),
    )


@inline
def _fly_chief(earth: Earth, chief: Array, span: float) -> Chief:
    """Moves `chief` to the segment's end."""
    nodes = rough = coasting = acceleration = coast(_read(chief, 0), _read(chief, 3), span)
    pull = splat(0.0), splat(0.0), splat(0.0)
    for done in range(SWEEPS):
        if done == ROUGH_SWEEPS and earth.degree > 0:
            rough, pull = nodes, harmonics(nodes, earth.angle, earth.degree)
        acceleration = add_scaled(pull, gravity(nodes, earth.oblateness), 1.0)
        nodes = sweep(coasting, acceleration, span)
    rates = velocities(_read(chief, 3), acceleration, span)
    _write(chief, last(nodes), last(rates))
    return Chief(nodes, _frame(nodes, rates), rough, pull)


@inline
def _fly_mean(
    earth: Earth, chief: Chief, offset: Vector, drift: Vector, push: Vector, span: float
) -> tuple[Vector, Vector]:
    nodes = coasting = acceleration = coast(offset, drift, span)
    for done in range(SWEEPS):
        if done == ROUGH_SWEEPS and earth.degree > 0:
            # From the chief's rough nodes, so that their error cancels in the difference.
            pull = harmonics(add_scaled(chief.rough, nodes, 1.0), earth.angle, earth.degree)
            push = add_scaled(push, add_scaled(pull, chief.pull, -1.0), 1.0)
        acceleration = add_scaled(push, gravity_difference(chief.nodes, nodes, earth.oblateness), 1.0)
        nodes = sweep(coasting, acceleration, span)
    return nodes, velocities(drift, acceleration, span)


@inline
def _fly_sensitivity(
    gradient: Symmetric, offset: Vector, drift: Vector, push: Vector, span: float
) -> tuple[Vector, Vector]:
    nodes = coasting = acceleration = coast(offset, drift, span)
    for _ in range(SWEEPS):
        acceleration = add_scaled(push, times(gradient, nodes), 1.0)
        nodes = sweep(coasting, acceleration, span)
    return nodes, velocities(drift, acceleration, span)


@kernel
def advance(problem: Record, chief: Array, state: Array, segment: Record, remaining: float) -> tuple[bool, Linear]:
    """Start `segment` with at most `remaining` seconds of the mean, and move `chief` and `state[0]` to its end.

    Returns False, and leaves them meaningless, if the deputy is unbound or enters the Earth.
    """
    start = _frame(_read(chief, 0), _read(chief, 3))
    offset, drift = _start_of(state[0], start)
    longest = _longest_span(_read(chief, 0), _read(chief, 3), offset, drift)
    span = segment.span = remaining / max(np.ceil(remaining / longest), 1.0)
    earth = _earth_of(problem, segment)
    flown = _fly_chief(earth, chief, span)
    push = _to_inertial(flown.frames, _read(state[0], ACCEL))
    nodes, rates = _fly_mean(earth, flown, offset, drift, push, span)
    deputy = add_scaled(flown.nodes, nodes, 1.0)
    _finish(segment, state, 0, flown.frames, nodes, rates)
    sound = longest > 0.0 and not any_of(~(dot(deputy, deputy) >= RADIUS * RADIUS))
    return sound, Linear(start, flown.frames, gravity_gradient(deputy, earth.oblateness))


@kernel
def advance_column(linear: Linear, state: Array, segment: Record, column: int, push: Vector) -> None:
    """The same for a sensitivity, under an acceleration that is given at the nodes in the Hill frame."""
    offset, drift = _start_of(state[column], linear.start)
    nodes, rates = _fly_sensitivity(linear.gradient, offset, drift, _to_inertial(linear.frames, push), segment.span)
    _finish(segment, state, column, linear.frames, nodes, rates)
