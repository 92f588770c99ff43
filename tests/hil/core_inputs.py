"""Seeded inputs for the core, as raw records: plausible encounters, then stretched, degenerate or corrupt."""

import math

import numpy as np

from colamon._abi.codes import Dynamics, Given, Method
from colamon._abi.earth import MU, RADIUS
from colamon._abi.limits import MAX_BURNS, SETTING_RANGES
from colamon._abi.records import ESTIMATE
from colamon._library.settings import Settings

SPECIAL = (0.0, -0.0, 1.0, -1.0, 5e-324, 1e-300, 1e-150, 1e-30, 1e-6, 1e5, 1e9, -1e9, 1e18, 1e150, 1.79e308, -1.79e308)
NON_FINITE = (math.nan, math.inf, -math.inf)
WHOLE = (0, 1, -1, 2, 3, 4, MAX_BURNS, MAX_BURNS + 1, 2**31 - 1, -(2**31))
LONGEST = 30_000.0  # s of horizon in most cases, which keeps them quick


def scale(rng, low, high, size=None):
    return 10.0 ** rng.uniform(low, high, size)


def cw(n, t):
    """The Clohessy-Wiltshire transition matrix."""
    s, c, v = math.sin(n * t), math.cos(n * t), 2 * math.sin(n * t / 2) ** 2
    return np.array([
        [1 + 3 * v, 0, 0, s / n, 2 * v / n, 0],
        [6 * (s - n * t), 1, 0, -2 * v / n, 4 * s / n - 3 * t, 0],
        [0, 0, c, 0, 0, s / n],
        [3 * n * s, 0, 0, c, 2 * s, 0],
        [-6 * n * v, 0, 0, -2 * s, 1 - 4 * v, 0],
        [0, 0, -n * s, 0, 0, c],
    ])  # fmt: skip


def _covariance(rng, radius, wild):
    sigmas = np.repeat(radius * scale(rng, -3, 1.5) * np.array([1, scale(rng, -5, -2)]), 3) * scale(rng, -1, 1, 6)
    if wild:
        sigmas *= scale(rng, -12, 6, rng.choice([1, 6])) if rng.random() < 0.8 else scale(rng, -170, -100)
    match rng.integers(6):
        case 0:
            root = rng.normal(size=(6, rng.integers(6)))  # singular, down to all zero
        case 1:
            root = np.diag(rng.integers(2, size=6))
        case 2:
            root = np.eye(6)
        case 3:
            root = rng.normal(size=(6, 6)) * scale(rng, -9, 0, 6)
        case _:
            root = rng.normal(size=(6, 6))
    root = sigmas[:, None] * root
    return (root @ root.T).astype(np.float32 if rng.random() < 0.1 else float)


def _orbit(rng, estimate, wild):
    perigee, eccentricity = (
        RADIUS * (1.001 + scale(rng, -2, 2 if wild else 0.7)),
        rng.choice([0, 1e-3, 0.1, 0.8, 0.999]),
    )
    axes = np.linalg.qr(rng.normal(size=(3, 3)))[0] if rng.random() < 0.8 else np.eye(3)[rng.permutation(3)]
    anomaly, parameter = rng.uniform(-math.pi, math.pi), perigee * (1 + eccentricity)
    sin, cos = math.sin(anomaly), math.cos(anomaly)
    estimate["chief_state"][:3] = parameter / (1 + eccentricity * cos) * (cos * axes[0] + sin * axes[1])
    estimate["chief_state"][3:] = math.sqrt(MU / parameter) * (-sin * axes[0] + (eccentricity + cos) * axes[1])
    estimate["mean_motion"] = math.sqrt(MU * ((1 - eccentricity) / perigee) ** 3)
    estimate["given"] |= Given.CHIEF_STATE
    estimate["dynamics"] = rng.choice(list(Dynamics))


def _forces(rng, estimate, wild):
    most = 4 if wild else -1
    estimate["accel"] = rng.normal(size=3) * scale(rng, -12, most - 4)
    estimate["accel_sigma"] = scale(rng, -12, most - 4, 3) * rng.integers(2, size=3)
    estimate["burn_count"] = rng.integers(MAX_BURNS + 1)
    for burn in estimate["burns"]:
        burn["t"] = estimate["t"] + estimate["horizon"] * rng.choice([0, 0.5, 1, 1e-12, *rng.uniform(-0.1, 1.1, 4)])
        burn["dv"], burn["sigma"] = rng.normal(size=3) * scale(rng, -6, most), scale(rng, -8, most) * rng.integers(2)


def encounter(rng):
    """An estimate whose mean passes near the hard body at some time in the horizon, under CW dynamics."""
    record, wild = np.zeros(1, ESTIMATE.dtype), rng.random() < 0.4
    estimate = record[0]
    estimate["t"] = rng.choice([0.0, 1e3, 8e8, -5e4, 1e15 * wild])
    estimate["given"] = Given.MEAN_MOTION | Given.HBR | Given.HORIZON
    estimate["mean_motion"] = scale(rng, -14, -2) if wild else scale(rng, -4.2, -2.9)
    estimate["hbr"] = radius = scale(rng, -6, 9) if wild and rng.random() < 0.5 else scale(rng, -0.5, 2)
    estimate["horizon"] = min(scale(rng, -6 if wild else 1, 4.7), LONGEST)
    if rng.random() < 0.3:
        _orbit(rng, estimate, wild)
    direction = rng.normal(size=3) if rng.random() < 0.7 else np.eye(3)[rng.integers(3)]
    miss = direction / np.linalg.norm(direction) * radius * rng.choice([0, 0.5, 0.9, 1, 1 + 1e-9, 1.1, 3, 100])
    passing = np.array([*miss, *rng.normal(size=3) * scale(rng, -5, 4 if wild else 0.5) * (rng.random() < 0.9)])
    estimate["state"] = cw(estimate["mean_motion"], -estimate["horizon"] * rng.choice([0, 1, *rng.random(6)])) @ passing
    estimate["cov"] = _covariance(rng, radius, wild)
    if rng.random() < 0.25:
        _forces(rng, estimate, wild)
    return record


def settings(rng):
    """Usable settings, small enough that a case takes milliseconds."""
    record = (
        Settings(max_horizon=LONGEST, max_samples=int(rng.choice([2048, 2049, 5000, 16384])))
        .record()["settings"]
        .copy()
    )
    record["method"] = rng.choice([Method.MSS] * 4 + [Method.FLUX, Method.MSS_PAPER])
    record["shells"], record["shell_samples"] = rng.integers(1, 40, 2)
    if rng.random() < 0.2:
        name = rng.choice(["accuracy", "cutoff", "keep_out", "hbr", "urgent_time", "clear_fraction"])
        record[name] = rng.choice(SETTING_RANGES[name][1:])
    if rng.random() < 0.1:
        record["screen_floor"] = 0.0
    return record


def corrupt(rng, record):
    """Spoil a few numbers of a record, or a few of its bits."""
    for _ in range(rng.integers(1, 4)):
        field = record[rng.choice(record.dtype.names)]
        field = field[rng.choice(field.dtype.names)] if field.dtype.names else field
        place = tuple(rng.integers(field.shape))
        if rng.random() < 0.2:
            record.view(np.uint8)[rng.integers(record.itemsize)] ^= 1 << rng.integers(8)
        elif field.dtype.kind != "f":
            field[place] = np.int64(rng.choice(WHOLE)).astype(field.dtype)
        else:
            field[place] = rng.choice(NON_FINITE if rng.random() < 0.3 else SPECIAL)
            if field.shape[1:] == (6, 6) and rng.random() < 0.7:
                field[0, place[2], place[1]] = field[place]
