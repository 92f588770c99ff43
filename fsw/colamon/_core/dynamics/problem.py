"""Checks an estimate, and restates it as the problem that the dynamics start from."""

import math

import numpy as np

from ..._abi import limits
from ..._abi.codes import Dynamics, Flag, Given, Status
from ..._abi.earth import MU, RADIUS
from ..._abi.records import BURN
from ..numerics.covariance import MAX_SIZE, factor_covariance
from ..numerics.kernel import Array, Record, kernel
from ..numerics.matrix3 import cross, dot
from ..numerics.memory import stack
from .path import MAX_CARRIED, MAX_INPUTS, STATE_DIMENSION

ACCEL = 6  # where a column's acceleration follows its position and velocity
COLUMN_SIZE = ACCEL + 3
MOST_BURNS = limits.MAX_BURNS + 1  # with one that is being considered
LEAST_POSITIVE = 1e-300
CONFLICT = 1.25  # a factor between two mean motions that no choice of mean or osculating orbit explains

PROBLEM = np.dtype(
    [
        ("hbr", "f8"),
        ("horizon", "f8"),
        ("mean_motion", "f8"),
        ("eccentricity", "f8"),  # the chief's; 0 without chief_state
        # `propagate` sets these three, in metres, from the ends of its segments.
        ("least_radius", "f8"),  # of the chief
        ("separation", "f8"),  # the greatest, of the mean
        ("spread", "f8"),  # the greatest root sum square of the position's sigmas
        ("earth_angle", "f8"),  # at the estimate's time; for FIELD alone
        ("gravity_degree", "i8"),
        ("chief_state", "f8", (6,)),
        ("dynamics", "i8"),  # never AUTO
        ("flags", "i8"),
        ("columns", "i8"),  # of `start`
        ("start", "f8", (1 + MAX_CARRIED, COLUMN_SIZE)),  # each column of `path` at the estimate's time, Hill frame
        ("state", "f8", (1 + MAX_INPUTS, COLUMN_SIZE)),  # the same as far as `propagate` has come
        ("variables", "i8"),  # how many decide a whole path without noise; `propagate` counts them
        ("uncertain", "i8", (3,)),  # the axes on which the acceleration has an error
        ("white", "f8", (3,)),  # m^2/s^3: the density of the white noise
        ("markov", "f8", (3,)),  # m^2/s^4: the steady-state variance of a Gauss-Markov error
        ("decay", "f8", (3,)),  # 1/s: one over its time constant; 0 for a constant error
        ("burn_count", "i8"),
        ("burns", BURN.dtype, (MOST_BURNS,)),  # those in the horizon, in order, with `t` after the estimate
    ],
    align=True,
)


@kernel
def _check(values: Array, least: float, greatest: float, not_finite: Status, outside: Status) -> Status:
    for k in range(values.size):
        if not math.isfinite(values[k]):
            return not_finite
        if not least <= values[k] <= greatest:
            return outside
    return Status.OK


@kernel
def _take_window(settings: Record, estimate: Record, problem: Record) -> Status:
    problem.hbr = estimate.hbr if estimate.given & Given.HBR.value else settings.hbr
    if problem.hbr == 0.0 and not estimate.given & Given.HBR.value:
        problem.hbr = limits.ASSUMED_HBR
        problem.flags |= Flag.ASSUMED_HBR.value
    problem.horizon = estimate.horizon if estimate.given & Given.HORIZON.value else settings.horizon
    if not math.isfinite(estimate.t):
        return Status.T_NOT_FINITE
    if not math.isfinite(problem.hbr):
        return Status.HBR_NOT_FINITE
    if not limits.MIN_HBR <= problem.hbr <= limits.MAX_LENGTH:
        return Status.HBR_RANGE
    if not math.isfinite(problem.horizon):
        return Status.HORIZON_NOT_FINITE
    if problem.horizon < limits.MIN_HORIZON:
        return Status.HORIZON_RANGE
    return Status.HORIZON_CAPACITY if problem.horizon > settings.max_horizon else Status.OK


@kernel
def _take_chief(chief: Array, problem: Record) -> Status:
    status = _check(
        chief, -1e3 * limits.MAX_LENGTH, 1e3 * limits.MAX_LENGTH, Status.CHIEF_NOT_FINITE, Status.CHIEF_UNBOUND
    )
    if status != Status.OK:
        return status
    for k in range(6):
        problem.chief_state[k] = chief[k]
    position, velocity = (chief[0], chief[1], chief[2]), (chief[3], chief[4], chief[5])
    distance, momentum = math.sqrt(dot(position, position)), cross(position, velocity)
    if distance < RADIUS:
        return Status.CHIEF_INSIDE_EARTH
    inverse_axis = 2.0 / distance - dot(velocity, velocity) / MU
    if inverse_axis <= 0.0:
        return Status.CHIEF_UNBOUND
    parameter = dot(momentum, momentum) / MU
    problem.eccentricity = math.sqrt(max(1.0 - parameter * inverse_axis, 0.0))
    problem.mean_motion = math.sqrt(MU * inverse_axis) * inverse_axis
    return Status.CHIEF_INSIDE_EARTH if parameter / (1.0 + problem.eccentricity) < RADIUS else Status.OK


@kernel
def _take_orbit(settings: Record, estimate: Record, problem: Record) -> Status:
    has_chief = estimate.given & Given.CHIEF_STATE.value != 0
    has_mean_motion = estimate.given & Given.MEAN_MOTION.value != 0
    problem.dynamics = estimate.dynamics if estimate.dynamics != Dynamics.AUTO.value else settings.dynamics
    if problem.dynamics == Dynamics.AUTO.value:
        problem.dynamics = Dynamics.J2.value if has_chief else Dynamics.CW.value
        if estimate.given & Given.EARTH_ANGLE.value:
            problem.dynamics = Dynamics.FIELD.value
    if not Dynamics.CW.value <= problem.dynamics <= Dynamics.FIELD.value:
        return Status.DYNAMICS_RANGE
    problem.eccentricity = 0.0
    if has_chief:
        status = _take_chief(estimate.chief_state, problem)
        if status != Status.OK:
            return status
    elif problem.dynamics != Dynamics.CW.value:
        return Status.NO_CHIEF_STATE
    elif not has_mean_motion:
        return Status.NO_ORBIT
    if has_mean_motion:
        if not math.isfinite(estimate.mean_motion):
            return Status.MEAN_MOTION_NOT_FINITE
        if not 0.0 < estimate.mean_motion <= limits.MAX_MEAN_MOTION:
            return Status.MEAN_MOTION_RANGE
        if problem.dynamics == Dynamics.CW.value:
            if has_chief and not 1.0 / CONFLICT < estimate.mean_motion / problem.mean_motion < CONFLICT:
                return Status.MEAN_MOTION_CONFLICT
            problem.mean_motion = estimate.mean_motion
    return Status.OK


@kernel
def _take_field(options: Record, nav: Record, problem: Record) -> Status:
    problem.earth_angle, problem.gravity_degree = nav.earth_angle, options.gravity_degree
    if not nav.estimate.given & Given.EARTH_ANGLE.value:
        return Status.NO_EARTH_ANGLE if problem.dynamics == Dynamics.FIELD.value else Status.OK
    if not math.isfinite(nav.earth_angle):
        return Status.EARTH_ANGLE_NOT_FINITE
    return Status.OK if abs(nav.earth_angle) <= limits.MAX_EARTH_ANGLE else Status.EARTH_ANGLE_RANGE


@kernel
def _take_state(nav: Record, problem: Record) -> Status:
    estimate, cov = nav.estimate, stack(0.0, (MAX_SIZE, MAX_SIZE))
    size = MAX_SIZE if estimate.given & Given.ACCEL_COV.value else STATE_DIMENSION
    perfect = True
    for i in range(STATE_DIMENSION):
        if not math.isfinite(estimate.state[i]):
            return Status.STATE_NOT_FINITE
        if abs(estimate.state[i]) > (limits.MAX_LENGTH if i < 3 else limits.MAX_SPEED):
            return Status.STATE_RANGE
        problem.start[0, i] = estimate.state[i]
        perfect = perfect and estimate.cov[i, i] == 0.0
        for j in range(STATE_DIMENSION):
            cov[i, j] = estimate.cov[i, j]
    for i in range(STATE_DIMENSION, size):
        for j in range(size):
            cov[i, j] = nav.accel_cov[i - STATE_DIMENSION, j]
            if j < STATE_DIMENSION:
                cov[j, i] = cov[i, j]
    status, repaired = factor_covariance(cov, size, problem.start[1:])
    problem.flags |= (Flag.COV_REPAIRED.value if repaired else 0) | (Flag.ZERO_COV.value if perfect else 0)
    problem.columns = 1 + size
    return status


@kernel
def _take_accel(estimate: Record, problem: Record) -> Status:
    most, in_cov = limits.MAX_ACCEL, estimate.given & Given.ACCEL_COV.value != 0
    status = _check(estimate.accel, -most, most, Status.ACCEL_NOT_FINITE, Status.ACCEL_RANGE)
    if status == Status.OK:
        status = _check(estimate.accel_sigma, 0.0, most, Status.ACCEL_SIGMA_NOT_FINITE, Status.ACCEL_SIGMA_RANGE)
    if status != Status.OK:
        return status
    for axis in range(3):
        problem.start[0, ACCEL + axis] = estimate.accel[axis]
        problem.uncertain[axis] = in_cov or estimate.accel_sigma[axis] > 0.0
        if estimate.accel_sigma[axis] > 0.0:
            if not in_cov:
                problem.start[problem.columns, ACCEL + axis] = estimate.accel_sigma[axis]
                problem.columns += 1
            elif not estimate.given & Given.ACCEL_TAU.value:
                return Status.ACCEL_SIGMA_ALONE
    return Status.OK


@kernel
def _take_noise(options: Record, nav: Record, problem: Record) -> Status:
    given, status = nav.estimate.given, Status.OK
    noise = nav.process_noise if given & Given.PROCESS_NOISE.value else options.process_noise
    has_tau = given & Given.ACCEL_TAU.value != 0
    for axis in range(3):
        problem.white[axis] = noise[axis] * noise[axis]
        problem.markov[axis] = nav.estimate.accel_sigma[axis] ** 2 if has_tau else 0.0
        problem.decay[axis] = 1.0 / nav.accel_tau[axis] if has_tau and problem.uncertain[axis] else 0.0
    if has_tau:
        status = _check(nav.accel_tau, LEAST_POSITIVE, math.inf, Status.ACCEL_TAU_NOT_FINITE, Status.ACCEL_TAU_RANGE)
    if status != Status.OK:
        return status
    return _check(noise, 0.0, limits.MAX_PROCESS_NOISE, Status.PROCESS_NOISE_NOT_FINITE, Status.PROCESS_NOISE_RANGE)


@kernel
def _insert_burn(problem: Record, burn: Record, t: float) -> None:
    place = problem.burn_count
    while place > 0 and problem.burns[place - 1].t > t:
        problem.burns[place] = problem.burns[place - 1]
        place -= 1
    problem.burns[place] = burn
    problem.burns[place].t = t
    problem.burn_count += 1


@kernel
def take_burn(burn: Record, t: float, problem: Record) -> Status:
    """Add a burn to the problem of an estimate at time `t`."""
    if not math.isfinite(burn.t):
        return Status.BURN_NOT_FINITE
    status = _check(burn.dv, -limits.MAX_SPEED, limits.MAX_SPEED, Status.BURN_NOT_FINITE, Status.BURN_RANGE)
    if status == Status.OK:
        status = _check(burn.sigma, 0.0, limits.MAX_SPEED, Status.BURN_NOT_FINITE, Status.BURN_RANGE)
    if burn.t < t:
        problem.flags |= Flag.PAST_BURN.value
    elif burn.t - t < problem.horizon:
        _insert_burn(problem, burn, burn.t - t)
    return status


@kernel
def _take_burns(estimate: Record, problem: Record) -> Status:
    problem.burn_count = 0
    if not 0 <= estimate.burn_count <= limits.MAX_BURNS:
        return Status.BURN_COUNT
    for index in range(estimate.burn_count):
        status = take_burn(estimate.burns[index], estimate.t, problem)
        if status != Status.OK:
            return status
    return Status.OK


@kernel
def pose(options: Record, nav: Record, problem: Record) -> Status:
    """Fill `problem`, or say what is wrong with `nav`."""
    settings, estimate = options.settings, nav.estimate
    problem.flags = 0
    for column in range(1 + MAX_CARRIED):
        for k in range(COLUMN_SIZE):
            problem.start[column, k] = 0.0
    status = _take_window(settings, estimate, problem)
    if status == Status.OK:
        status = _take_state(nav, problem)
    if status == Status.OK:
        status = _take_orbit(settings, estimate, problem)
    if status == Status.OK:
        status = _take_field(options, nav, problem)
    if status == Status.OK:
        status = _take_accel(estimate, problem)
    if status == Status.OK:
        status = _take_noise(options, nav, problem)
    if status == Status.OK:
        status = _take_burns(estimate, problem)
    return status
