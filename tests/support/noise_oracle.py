"""Estimates with random forces, by routes that share nothing with the product.

`moments` solves the Lyapunov equation of CW dynamics with Van Loan's matrix exponential. `monte_carlo` flies nonlinear
orbits, and draws the forces afresh for each short step.
"""

import math

import numpy as np
import orbit_oracle
from scipy.linalg import expm
from window_oracle import generator, square_root


def _axes(estimate, key, default=0.0):
    return np.broadcast_to(np.asarray(estimate.get(key, default), float), 3)


def full_covariance(estimate):
    cov = np.array(estimate["cov"], float)
    return cov if len(cov) == 9 else np.pad(cov, (0, 3)) + np.diag([0] * 6 + [*_axes(estimate, "accel_sigma") ** 2])


def _carry(estimate, mean, cov, seconds):
    """In units that make the matrix's entries alike, and by doubling a step that is short beside every rate."""
    n, rate = estimate["mean_motion"], 1 / _axes(estimate, "accel_tau", math.inf)
    unit = np.repeat([1, n, n * n], 3)
    drift = (generator(n) - np.diag([0] * 6 + [*rate])) * unit / unit[:, None]
    density = [
        0,
        0,
        0,
        *_axes(estimate, "process_noise") ** 2,
        *2 * _axes(estimate, "accel_sigma") ** 2 * rate,
    ] / unit**2
    size, doublings = density.max() or 1.0, math.ceil(math.log2(1 + seconds * max(n, *rate)))
    block = expm(
        np.block([[-drift, np.diag(density) * n / size], [np.zeros((9, 9)), drift.T]]) * seconds / 2**doublings
    )
    step = block[9:, 9:].T
    noise = step @ block[:9, 9:] * size / n
    for _ in range(doublings):
        step, noise = step @ step, step @ noise @ step.T + noise
    scale = np.outer(unit, unit)
    return expm(generator(n) * seconds) @ mean, (step @ (cov / scale) @ step.T + noise) * scale


def moments(estimate, t):
    """The mean and covariance of the 9 states at the mission time `t`."""
    mean, cov, now = np.array([*estimate["state"], *_axes(estimate, "accel")]), full_covariance(estimate), estimate["t"]
    for burn in sorted((burn for burn in estimate.get("burns", []) if burn["t"] < t), key=lambda burn: burn["t"]):
        (mean, cov), now = _carry(estimate, mean, cov, burn["t"] - now), burn["t"]
        mean[3:6] += burn["dv"]
        cov[3:6, 3:6] += np.diag(_axes(burn, "sigma") ** 2)
    return _carry(estimate, mean, cov, t - now)


def monte_carlo(estimate, samples, j2, seed=0):
    """WPC, its standard error, and the covariance of the Hill position at the horizon's end."""
    rng, chief = np.random.default_rng(seed), np.array(estimate["chief_state"], float)
    errors = rng.standard_normal((samples, 9)) @ square_root(full_covariance(estimate)).T
    deputies = chief + orbit_oracle.inertial_offset(chief, estimate["state"] + errors[:, :6])
    states, wander = np.ascontiguousarray(np.vstack([chief, deputies]).T), errors[:, 6:]
    ranges, t, end = np.full(samples + 1, 2.0 * estimate["hbr"]), estimate["t"], estimate["t"] + estimate["horizon"]
    tau, white = _axes(estimate, "accel_tau", math.inf), _axes(estimate, "process_noise")
    for burn in [*sorted(estimate.get("burns", []), key=lambda burn: burn["t"]), {"t": end, "dv": 0.0}]:
        while t < burn["t"]:
            h = min(
                burn["t"] - t, orbit_oracle.STEP_ANGLE * math.sqrt(np.linalg.norm(states[:3, 0]) ** 3 / orbit_oracle.MU)
            )
            before, accel = wander, np.zeros((3, samples + 1))
            if "accel_tau" in estimate:
                spread = _axes(estimate, "accel_sigma") * np.sqrt(-np.expm1(-2 * h / tau))
                wander = wander * np.exp(-h / tau) + spread * rng.standard_normal((samples, 3))
            jitter = white / math.sqrt(h) * rng.standard_normal((samples, 3)) if white.any() else 0.0
            accel[:, 1:] = (_axes(estimate, "accel") + (before + wander) / 2 + jitter).T
            orbit_oracle._coast(states, accel, h, j2, ranges)
            t = min(t + h, burn["t"]) if t + h < burn["t"] - 1e-9 else burn["t"]
        kick = burn["dv"] + _axes(burn, "sigma") * rng.standard_normal((samples, 3))
        states[3:, 1:] += (kick @ orbit_oracle.axes(states[:, 0])).T
    share = np.mean(ranges[1:] <= estimate["hbr"])
    positions = orbit_oracle.axes(states[:, 0]) @ (states[:3, 1:] - states[:3, :1])
    return share, math.sqrt(max(share * (1 - share), 1 / samples) / samples), np.cov(positions)
