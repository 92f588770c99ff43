"""The simulator's own orbital mechanics. It shares nothing with the monitor's.

States are inertial, with the Earth's pole on z. They are tuples of floats, because on six numbers
plain Python is several times faster than NumPy.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from colamon_sim._earth import EARTH_RADIUS, EARTH_RATE, J2, MU
from colamon_sim._formats.scenario import Orbit
from colamon_sim._world.field import Field

Array = NDArray[np.float64]
State = Sequence[float]  # x, y, z (m), then their rates (m/s)

_J2_SCALE = 1.5 * J2 * EARTH_RADIUS**2


class Forces(NamedTuple):
    """What acts on one spacecraft besides the Earth's point mass and J2."""

    drag: float = 0.0  # 1/m: half the density at `drag_radius`, times Cd A / m
    drag_radius: float = EARTH_RADIUS  # m
    scale_height: float = 1.0  # m
    thrust: Sequence[float] | None = None  # m/s^2, along its own Hill axes
    field: Field | None = None


def air(orbit: Orbit, ballistic: float) -> Forces:
    """The steady drag on a spacecraft whose Cd A / m is `ballistic`."""
    return Forces(orbit.density * ballistic / 2, EARTH_RADIUS + orbit.perigee, orbit.scale_height)


def drag_size(state: State, forces: Forces) -> float:
    """In m/s^2."""
    x, y, z, u, v, w = state
    thinning = math.exp((forces.drag_radius - math.hypot(x, y, z)) / forces.scale_height)
    return forces.drag * thinning * ((u + EARTH_RATE * y) ** 2 + (v - EARTH_RATE * x) ** 2 + w * w)


def hill_axes(state: State) -> tuple[tuple[float, float, float], ...]:
    """The radial, along-track and normal unit vectors."""
    x, y, z, u, v, w = state
    hx, hy, hz = y * w - z * v, z * u - x * w, x * v - y * u
    r, h = math.hypot(x, y, z), math.hypot(hx, hy, hz)
    x, y, z, hx, hy, hz = x / r, y / r, z / r, hx / h, hy / h, hz / h
    return (x, y, z), (hy * z - hz * y, hz * x - hx * z, hx * y - hy * x), (hx, hy, hz)


def to_hill(chief: State) -> Array:
    """The 6x6 matrix from an inertial difference to a Hill state, in a frame turning at h / r^2."""
    radial, along, normal = hill_axes(chief)
    rate = (along[0] * chief[3] + along[1] * chief[4] + along[2] * chief[5]) / math.hypot(*chief[:3])
    matrix = np.zeros((6, 6))
    matrix[:3, :3] = matrix[3:, 3:] = radial, along, normal
    matrix[3, :3] = rate * matrix[1, :3]
    matrix[4, :3] = -rate * matrix[0, :3]
    return matrix


def orbit_state(axis: float, eccentricity: float, inclination: float, perigee: float, anomaly: float) -> State:
    """The state on an ellipse whose ascending node is on x. Angles are in radians."""
    latus = axis * (1 - eccentricity**2)
    radius, speed = latus / (1 + eccentricity * math.cos(anomaly)), math.sqrt(MU / latus)
    latitude = perigee + anomaly
    plane = np.array([[1, 0, 0], [0, math.cos(inclination), math.sin(inclination)]])
    position = radius * np.array([math.cos(latitude), math.sin(latitude)])
    velocity = speed * np.array(
        [
            -math.sin(latitude) - eccentricity * math.sin(perigee),
            math.cos(latitude) + eccentricity * math.cos(perigee),
        ]
    )
    return [*(position @ plane).tolist(), *(velocity @ plane).tolist()]


def acceleration(state: State, t: float, forces: Forces) -> tuple[float, float, float]:
    x, y, z, u, v, w = state
    r2 = x * x + y * y + z * z
    r = math.sqrt(r2)
    pull, oblate = -MU / (r2 * r), _J2_SCALE / r2
    equatorial = pull * (1 + oblate * (1 - 5 * z * z / r2))
    ax, ay, az = equatorial * x, equatorial * y, (equatorial + 2 * pull * oblate) * z
    drag, drag_radius, scale_height, thrust, field = forces
    if field:
        fx, fy, fz = field.acceleration(t, x, y, z)
        ax, ay, az = ax + fx, ay + fy, az + fz
    if drag:
        u, v = u + EARTH_RATE * y, v - EARTH_RATE * x
        drag *= math.exp((drag_radius - r) / scale_height) * math.hypot(u, v, w)
        ax, ay, az = ax - drag * u, ay - drag * v, az - drag * w
    if thrust:
        for size, (ex, ey, ez) in zip(thrust, hill_axes(state), strict=True):
            ax, ay, az = ax + size * ex, ay + size * ey, az + size * ez
    return ax, ay, az


def runge_kutta(state: State, t: float, h: float, forces: Forces) -> State:
    """One classical fourth-order step, written out for speed."""
    x, y, z, u, v, w = state
    g, sixth = h / 2, h / 6
    a1, b1, c1 = acceleration(state, t, forces)
    u2, v2, w2 = u + g * a1, v + g * b1, w + g * c1
    a2, b2, c2 = acceleration((x + g * u, y + g * v, z + g * w, u2, v2, w2), t + g, forces)
    u3, v3, w3 = u + g * a2, v + g * b2, w + g * c2
    a3, b3, c3 = acceleration((x + g * u2, y + g * v2, z + g * w2, u3, v3, w3), t + g, forces)
    u4, v4, w4 = u + h * a3, v + h * b3, w + h * c3
    a4, b4, c4 = acceleration((x + h * u3, y + h * v3, z + h * w3, u4, v4, w4), t + h, forces)
    return (
        x + sixth * (u + 2 * (u2 + u3) + u4),
        y + sixth * (v + 2 * (v2 + v3) + v4),
        z + sixth * (w + 2 * (w2 + w3) + w4),
        u + sixth * (a1 + 2 * (a2 + a3) + a4),
        v + sixth * (b1 + 2 * (b2 + b3) + b4),
        w + sixth * (c1 + 2 * (c2 + c3) + c4),
    )


def substeps(duration: float, longest: float) -> tuple[int, float]:
    """How many equal integration steps cover `duration`, and their length."""
    count = max(1, math.ceil(duration / longest))
    return count, duration / count
