"""Nonlinear truth for the orbit models. It shares no code with the product.

Both spacecraft are flown as whole inertial orbits by Runge-Kutta, and contact is looked for between
the steps. The chief is certain, and the deputy carries all of the relative uncertainty.
"""

import math

import numba
import numpy as np
from scipy.integrate import solve_ivp

MU, EARTH_RADIUS, J2 = 3.986004418e14, 6378137.0, 1.08262668e-3
STEP_ANGLE = 0.02  # radians of the local circular orbit in one Runge-Kutta step
CHORDS = 8  # straight pieces into which a step is cut when the pair is close


def orbit(axis, eccentricity=0.0, inclination=97.0, perigee=40.0, anomaly=20.0, node=30.0):
    """An inertial state from classical elements, with angles in degrees."""
    i, w, f, o = np.radians([inclination, perigee, anomaly, node])
    p = axis * (1 - eccentricity**2)
    line = np.array([np.cos(o), np.sin(o), 0])
    ahead = np.array([-np.sin(o) * np.cos(i), np.cos(o) * np.cos(i), np.sin(i)])
    radial = np.cos(w + f) * line + np.sin(w + f) * ahead
    along = -np.sin(w + f) * line + np.cos(w + f) * ahead
    bulge = 1 + eccentricity * np.cos(f)
    velocity = math.sqrt(MU / p) * (eccentricity * np.sin(f) * radial + bulge * along)
    return np.concatenate([p / bulge * radial, velocity])


def period(axis):
    return 2 * math.pi * math.sqrt(axis**3 / MU)


def cross(a, b):
    """For single vectors, and far quicker there than `np.cross`."""
    return np.array([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]])


def axes(chief):
    x = chief[:3] / np.linalg.norm(chief[:3])
    h = cross(chief[:3], chief[3:])
    z = h / np.linalg.norm(h)
    return np.array([x, cross(z, x), z])


def inertial_offset(chief, hill):
    """Deputy minus chief in inertial components, for Hill states along the last axis."""
    spin = np.cross(chief[:3], chief[3:]) / (chief[:3] @ chief[:3])
    position = hill[..., :3] @ axes(chief)
    return np.concatenate([position, hill[..., 3:] @ axes(chief) + np.cross(spin, position)], axis=-1)


def hill_state(chief, deputy):
    spin = np.cross(chief[:3], chief[3:]) / (chief[:3] @ chief[:3])
    offset = deputy - chief
    return np.concatenate([axes(chief) @ offset[:3], axes(chief) @ (offset[3:] - np.cross(spin, offset[:3]))])


def gravity(x, y, z, j2):
    r2 = x * x + y * y + z * z
    central = -MU / (r2 * math.sqrt(r2))
    oblate = 1.5 * j2 * EARTH_RADIUS**2 / r2
    level = central * (1 + oblate * (1 - 5 * z * z / r2))
    return level * x, level * y, (level + 2 * central * oblate) * z


def fly_pair(chief, deputy, start, end, j2, accel=(0, 0, 0)):
    """A dense solution for the 12 inertial components of both spacecraft."""

    def slope(_, y):
        push = np.asarray(accel) @ axes(y[:6]) if any(accel) else 0.0
        return np.concatenate([y[3:6], gravity(*y[:3], j2), y[9:], np.add(gravity(*y[6:9], j2), push)])

    both = np.concatenate([chief, deputy])
    return solve_ivp(slope, (start, end), both, "DOP853", rtol=3e-14, atol=1e-12, dense_output=True).sol


def state_before(chief, hill, seconds, j2):
    """The chief's inertial state and the Hill state `seconds` before the given ones."""
    both = fly_pair(chief, chief + inertial_offset(chief, np.asarray(hill, float)), 0, -seconds, j2)(-seconds)
    return both[:6], hill_state(both[:6], both[6:])


def mean_path(estimate, times, j2):
    """The deputy's Hill positions at `times`, on the mission clock."""
    chief, start = np.array(estimate["chief_state"], float), estimate["t"]
    deputy = chief + inertial_offset(chief, np.array(estimate["state"], float))
    burns = sorted(estimate.get("burns", []), key=lambda burn: burn["t"])
    path = np.empty((len(times), 3))
    for burn in [*burns, {"t": start + estimate["horizon"] + 1, "dv": [0, 0, 0]}]:
        if burn["t"] > start:
            flown = fly_pair(chief, deputy, start, burn["t"], j2, estimate.get("accel", (0, 0, 0)))
            for k in np.flatnonzero((times >= start) & (times < burn["t"])):
                path[k] = hill_state(*np.split(flown(times[k]), 2))[:3]
            (chief, deputy), start = np.split(flown(burn["t"]), 2), burn["t"]
        deputy[3:] += np.asarray(burn["dv"]) @ axes(chief)
    return path


_gravity = numba.njit(gravity, fastmath=True, error_model="numpy", inline="always")


@numba.njit(fastmath=True, error_model="numpy")
def _step(states, push, h, j2):
    """One classical Runge-Kutta step of every column; `push` is held at its mid-step value."""
    for k in range(states.shape[1]):
        x, y, z, u, v, w = states[0, k], states[1, k], states[2, k], states[3, k], states[4, k], states[5, k]
        px, py, pz, g = push[0, k], push[1, k], push[2, k], h / 2
        a = _gravity(x, y, z, j2)
        b = _gravity(x + g * u, y + g * v, z + g * w, j2)
        c = _gravity(x + g * (u + g * (a[0] + px)), y + g * (v + g * (a[1] + py)), z + g * (w + g * (a[2] + pz)), j2)
        d = _gravity(x + h * (u + g * (b[0] + px)), y + h * (v + g * (b[1] + py)), z + h * (w + g * (b[2] + pz)), j2)
        states[0, k] = x + h * (u + h * (a[0] + b[0] + c[0] + 3 * px) / 6)
        states[1, k] = y + h * (v + h * (a[1] + b[1] + c[1] + 3 * py) / 6)
        states[2, k] = z + h * (w + h * (a[2] + b[2] + c[2] + 3 * pz) / 6)
        states[3, k] = u + h * (px + (a[0] + 2 * b[0] + 2 * c[0] + d[0]) / 6)
        states[4, k] = v + h * (py + (a[1] + 2 * b[1] + 2 * c[1] + d[1]) / 6)
        states[5, k] = w + h * (pz + (a[2] + 2 * b[2] + 2 * c[2] + d[2]) / 6)


@numba.njit(fastmath=True, error_model="numpy")
def _lower_ranges(before, after, h, ranges):
    """Follow the cubic through each deputy's relative state at both ends of a step. Column 0 is the chief."""
    chord = np.empty((2, 3))
    for k in range(1, before.shape[1]):
        distance = speed = 0.0
        for i in range(3):
            distance += (before[i, k] - before[i, 0]) ** 2
            speed += (before[i + 3, k] - before[i + 3, 0]) ** 2 + (after[i + 3, k] - after[i + 3, 0]) ** 2
        if math.sqrt(distance) - h * math.sqrt(speed) > ranges[k]:
            continue
        for piece in range(CHORDS + 1):
            s = piece / CHORDS
            along = length = start = 0.0
            for i in range(3):
                p, q = before[i, k] - before[i, 0], after[i, k] - after[i, 0]
                dp, dq = h * (before[i + 3, k] - before[i + 3, 0]), h * (after[i + 3, k] - after[i + 3, 0])
                chord[1, i] = p + s * (dp + s * (3 * (q - p) - 2 * dp - dq + s * (2 * (p - q) + dp + dq)))
                if piece == 0:
                    chord[0, i] = chord[1, i]
                along -= chord[0, i] * (chord[1, i] - chord[0, i])
                length += (chord[1, i] - chord[0, i]) ** 2
            share = min(max(along / length, 0.0), 1.0) if length > 0 else 0.0
            for i in range(3):
                start += (chord[0, i] + share * (chord[1, i] - chord[0, i])) ** 2
                chord[0, i] = chord[1, i]
            ranges[k] = min(ranges[k], math.sqrt(start))


def dimension(estimate):
    """How many standard normals one sample takes: the state, the acceleration, then each burn."""
    return 9 + 3 * len(estimate.get("burns", []))


def least_ranges(estimate, normals, j2, cap=np.inf):
    """The least distance between the two over the horizon, or `cap` if less, for each row of `normals`."""
    chief, cov = np.array(estimate["chief_state"], float), np.array(estimate["cov"], float)
    scale = np.sqrt(np.diag(cov)) + 1e-150
    values, vectors = np.linalg.eigh(cov / np.outer(scale, scale))
    hill = estimate["state"] + normals[:, :6] @ (vectors * np.sqrt(values.clip(0))).T * scale
    states = np.ascontiguousarray(np.vstack([chief, chief + inertial_offset(chief, hill)]).T)
    accel = np.zeros((3, len(normals) + 1))
    accel[:, 1:] = (estimate.get("accel", 0.0) + normals[:, 6:9] * estimate.get("accel_sigma", 0.0)).T
    ranges = np.full(len(normals) + 1, min(cap, 1e300))
    t, end = estimate["t"], estimate["t"] + estimate["horizon"]
    for index, burn in sorted(enumerate(estimate.get("burns", [])), key=lambda item: item[1]["t"]):
        _coast(states, accel, burn["t"] - t, j2, ranges)
        kick = burn["dv"] + normals[:, 9 + 3 * index : 12 + 3 * index] * burn.get("sigma", 0.0)
        states[3:, 1:] += (kick @ axes(states[:, 0])).T
        t = burn["t"]
    _coast(states, accel, end - t, j2, ranges)
    return ranges[1:]


def _coast(states, accel, seconds, j2, ranges):
    pushed = accel.any()
    while seconds > 0:
        h = min(seconds, STEP_ANGLE * math.sqrt(np.linalg.norm(states[:3, 0]) ** 3 / MU))
        before, middle = states.copy(), states[:, :1].copy()
        _step(middle, np.zeros((3, 1)), h / 2, j2)
        _step(states, axes(middle[:, 0]).T @ accel if pushed else accel, h, j2)
        _lower_ranges(before, states, h, ranges)
        seconds -= h


def monte_carlo(estimate, samples, j2, seed=0, batch=10_000):
    """WPC and its standard error."""
    rng, radius, hits = np.random.default_rng(seed), estimate["hbr"], 0
    for done in range(0, samples, batch):
        normals = rng.standard_normal((min(batch, samples - done), dimension(estimate)))
        hits += np.count_nonzero(least_ranges(estimate, normals, j2, 2 * radius) <= radius)
    share = hits / samples
    return share, math.sqrt(max(share * (1 - share), 1 / samples) / samples)
