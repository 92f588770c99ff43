"""Seeded CW estimates of many kinds, each steered to pass near the ball."""

import json
from pathlib import Path

import numpy as np
import window_oracle as oracle

import colamon_hil

_DATA = Path(colamon_hil.__file__).parent / "data"
REFERENCE, NOISY = (
    [*map(json.loads, (_DATA / f"{name}.jsonl").read_text().splitlines())] for name in ("window", "noisy")
)


def reference(name):
    return next(case["estimate"] for case in REFERENCE if case["name"] == name)


def _between(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _covariance(rng, sigma, rate, rank=6):
    """Correlated, with sigmas that differ by up to tenfold."""
    rows = rng.standard_normal((6, rank)) * rng.uniform(0, 1) + np.eye(6)[:, rng.permutation(6)[:rank]]
    rows *= (sigma * np.repeat([1, rate], 3) * 10 ** rng.uniform(-0.5, 0.5, 6))[:, None]
    return rows @ rows.T


def _encounter(rng, sigma, speed, rate=(1e-4, 3e-3), orbits=(0.3, 2.5), rank=6, when=None, **more):
    """The mean passes the ball with a speed in `speed`, some sigmas outside it. `sigma` is in radii, at the start."""
    n, radius = _between(rng, 3e-4, 1.2e-3), _between(rng, 1, 30)
    horizon = _between(rng, *orbits) * 2 * np.pi / n
    t = horizon * (rng.uniform(0.02, 0.98) if when is None else when)
    cov = _covariance(rng, radius * _between(rng, *sigma), _between(rng, *rate), rank)
    forward = oracle.transition(n, t)
    side, heading = np.linalg.qr(rng.standard_normal((3, 3)))[0][:2]
    spread = forward[:3] @ cov @ forward[:3].T
    offset = spread @ side / np.sqrt(side @ spread @ side)
    passing = np.concatenate([radius * side + rng.uniform(-1, 7) * offset, _between(rng, *speed) * heading])
    state = np.linalg.solve(forward, passing)
    return {"t": 0.0, "state": state, "cov": cov, "mean_motion": n, "hbr": radius, "horizon": horizon, **more}


def _formation(rng, orbits=(1, 3)):
    """A closed relative orbit a few radii across, so that contact can come back."""
    n, radius = _between(rng, 9e-4, 1.2e-3), _between(rng, 1, 10)
    radial, normal, along = radius * rng.uniform(0, 4), radius * rng.uniform(0, 4), radius * rng.uniform(-8, 8)
    u, w = rng.uniform(0, 2 * np.pi, 2)
    position = [radial * np.cos(u), along - 2 * radial * np.sin(u), normal * np.cos(w)]
    velocity = n * np.array([-radial * np.sin(u), -2 * radial * np.cos(u), -normal * np.sin(w)])
    cov = _covariance(rng, radius * _between(rng, 0.01, 0.5), _between(rng, 1e-4, 3e-3))
    horizon = _between(rng, *orbits) * 2 * np.pi / n
    return {"t": 0.0, "state": [*position, *velocity], "cov": cov, "mean_motion": n, "hbr": radius, "horizon": horizon}


def _forced(rng, **forces):
    """A formation with forces. They are in radii and seconds here."""
    estimate = _formation(rng)
    return estimate | {key: value * estimate["hbr"] for key, value in forces.items()}


def _burning(rng):
    estimate = _formation(rng)
    size = estimate["hbr"] * 1e-3
    estimate["burns"] = [
        {"t": t, "dv": size * rng.normal(0, 0.5, 3), "sigma": size * rng.uniform(0, 0.1, 3)}
        for t in rng.uniform(0, estimate["horizon"], rng.integers(1, 4))
    ]
    return estimate


def _position_only(rng):
    """No velocity error, so the covariance collapses twice an orbit."""
    estimate = _formation(rng)
    estimate["cov"] = np.diag([*(estimate["hbr"] * 10 ** rng.uniform(-2, 0.5, 3)) ** 2, 0, 0, 0])
    return estimate


def _velocity_only(rng):
    estimate = _formation(rng)
    estimate["cov"] = np.diag([0, 0, 0, *(estimate["hbr"] * 10 ** rng.uniform(-4.5, -1.5, 3)) ** 2])
    return estimate


def _lingering(rng):
    """At rest just outside the ball, and known to a small share of its radius."""
    radius = _between(rng, 1, 30)
    sigma = radius * _between(rng, 1e-4, 0.1)
    state, cov = (
        [0, radius + sigma * rng.uniform(0, 10), 0, 0, 0, 0],
        _covariance(rng, sigma, _between(rng, 1e-6, 1e-3)),
    )
    horizon = _between(rng, 100, 20_000)
    return {"t": 0.0, "state": state, "cov": cov, "mean_motion": 1.1e-3, "hbr": radius, "horizon": horizon}


def _thrusting(rng):
    size = _between(rng, 2e-7, 2e-5)
    return _forced(rng, accel=rng.normal(0, size, 3), accel_sigma=rng.uniform(0, 2 * size, 3))


KINDS = {
    "formation": _formation,
    "long": lambda rng: _formation(rng, orbits=(6, 14)),
    "slow": lambda rng: _encounter(rng, sigma=(0.03, 3), speed=(1e-3, 0.1)),
    "fast": lambda rng: _encounter(rng, sigma=(0.03, 10), speed=(1, 100), orbits=(0.02, 1)),
    "tight": lambda rng: _encounter(rng, sigma=(1e-4, 1e-2), speed=(1e-3, 3)),
    "wide": lambda rng: _encounter(rng, sigma=(3, 100), speed=(0.01, 3)),
    "loose-velocity": lambda rng: _encounter(rng, sigma=(0.01, 1), speed=(0.01, 1), rate=(0.01, 0.3)),
    "singular": lambda rng: _encounter(rng, sigma=(0.01, 3), speed=(1e-3, 1), rank=rng.integers(1, 6)),
    "at-start": lambda rng: _encounter(rng, sigma=(0.01, 1), speed=(1e-3, 1), when=0.0),
    "at-end": lambda rng: _encounter(rng, sigma=(0.003, 0.3), speed=(1e-3, 1), when=1.0),
    "brief": lambda rng: _encounter(rng, sigma=(0.01, 3), speed=(1e-3, 1), orbits=(1e-4, 1e-2)),
    "position-only": _position_only,
    "velocity-only": _velocity_only,
    "drag": lambda rng: _forced(rng, accel=rng.normal(0, 3e-8, 3), accel_sigma=rng.uniform(0, 2e-8, 3)),
    "burns": _burning,
    "thrust": _thrusting,
    "lingering": _lingering,
    "tight-singular": lambda rng: _encounter(rng, sigma=(1e-3, 1e-2), speed=(1e-3, 1), rank=rng.integers(1, 4)),
}


def case(kind, seed):
    return KINDS[kind](np.random.default_rng([seed, *kind.encode()]))


NOISY_KINDS = ("formation", "slow", "fast", "tight", "brief", "position-only", "singular", "burns", "drag", "lingering")


def noisy_case(kind, seed):
    """One of those, with white noise, a Gauss-Markov error or both, on some axes, that rivals its radius in the end."""
    estimate, rng = case(kind, seed), np.random.default_rng([seed, 1, *kind.encode()])
    horizon = estimate["horizon"]
    white = min(estimate["hbr"] * _between(rng, 0.01, 3) / horizon**1.5, 0.01)
    axes = 10 ** rng.uniform(-1, 0, 3) * (rng.permutation(3) < rng.integers(1, 5))
    if seed % 3 != 1:
        estimate["process_noise"] = white * axes
    if seed % 3 != 0:
        tau = horizon * 10 ** rng.uniform(-3.5, 1.5, 3)
        sigma = white * rng.permutation(axes) * np.sqrt(1 / tau + 1 / horizon)
        estimate |= {"accel_tau": tau, "accel_sigma": sigma}
        if seed % 2:  # a filter's 9x9, whose error of the acceleration leans on that of the state
            root = np.pad(oracle.square_root(np.array(estimate["cov"], float)), (0, 3))
            root[6:] = rng.standard_normal((3, 9)) * sigma[:, None] * _between(rng, 0.1, 3)
            estimate["cov"] = root @ root.T
    return estimate
