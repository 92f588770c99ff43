"""Turns a burn from one estimate's Hill frame into another's. Chiefs d apart differ by an angle of about d / radius."""

import math

from ..._abi.assessment import CARRY
from ..._abi.codes import Dynamics, Status
from ..._abi.earth import MU
from ..._abi.records import STATE
from ..numerics.elementary import sincos
from ..numerics.exported import exported
from ..numerics.kernel import Array, inline, kernel
from ..numerics.lanes import splat
from ..numerics.matrix3 import Vector, add_scaled, cross, dot, scaled
from ..numerics.memory import zeroed
from ..risk.workspace import lay_out
from .scene import Scene

HALVINGS = 24  # of the eccentric anomaly

_STATE = STATE.dtype
_carry = exported(CARRY)


@inline
def _unit(vector: Vector) -> Vector:
    return scaled(vector, 1.0 / math.sqrt(dot(vector, vector)))


@kernel
def _chief_after(chief: Array, elapsed: float) -> tuple[float, float, float]:
    """Its radius, radial speed and angular rate. Two-body motion is close enough for so small an angle."""
    position, velocity = (chief[0], chief[1], chief[2]), (chief[3], chief[4], chief[5])
    radius, momentum = math.sqrt(dot(position, position)), cross(position, velocity)
    axis = 1.0 / (2.0 / radius - dot(velocity, velocity) / MU)
    pace = math.sqrt(MU * axis)
    e_cos, e_sin, mean_anomaly = 1.0 - radius / axis, dot(position, velocity) / pace, elapsed * pace / (axis * axis)
    anomaly, step, sin, cos = mean_anomaly, 1.0, 0.0, 1.0  # both anomalies count from the start, and differ by under 2
    for _ in range(HALVINGS):
        sines, cosines = sincos(splat(anomaly))
        sin, cos = sines[0], cosines[0]
        anomaly += step if anomaly - e_cos * sin + e_sin * (1.0 - cos) < mean_anomaly else -step
        step *= 0.5
    radius = axis * (1.0 - e_cos * cos + e_sin * sin)
    return radius, pace * (e_cos * sin + e_sin * cos) / radius, math.sqrt(dot(momentum, momentum)) / (radius * radius)


@kernel
def _burner_axes(scene: Scene, index: int, t: float) -> tuple[Vector, Vector, Vector]:
    """The burner's own Hill axes at `t`, in an estimate's frame. Under cw, which is linear, all frames are one."""
    job, neighbour, state = scene.job[0], scene.neighbours[index], zeroed(_STATE)
    same = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
    if neighbour.burner_is_chief:
        return same
    if _carry(job.options, neighbour.nav, scene.workspace, job.workspace_bytes, t, state) != Status.OK.value:
        return same
    if lay_out(job.options, scene.workspace).problem[0].dynamics == Dynamics.CW.value:
        return same
    radius, climb, rate = _chief_after(neighbour.nav.estimate.chief_state, t - neighbour.nav.estimate.t)
    mean = state.mean
    position = (radius + mean[0], mean[1], mean[2])
    velocity = (climb + mean[3] - rate * position[1], mean[4] + rate * position[0], mean[5])
    x, z = _unit(position), _unit(cross(position, velocity))
    return x, cross(z, x), z


@kernel
def turned(scene: Scene, index: int, t: float, dv: Vector) -> Vector:
    """A burn that is given in the frame of the first estimate in use, in that of another."""
    reference = scene.job[0].reference
    if index == reference:
        return dv
    given, wanted = _burner_axes(scene, reference, t), _burner_axes(scene, index, t)
    along = add_scaled(scaled(wanted[0], dot(given[0], dv)), wanted[1], dot(given[1], dv))
    return add_scaled(along, wanted[2], dot(given[2], dv))
