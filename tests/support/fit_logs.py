"""Logs of a pair under known noise, made with no code of the product's, and a way to run `colamon fit` on them."""

import contextlib
import io
import json

import numpy as np
from assess_runner import Outcome
from scipy.linalg import expm

from colamon._cli import main

MEAN_MOTION, HORIZON, DAY = 1.1e-3, 5700.0, 86400.0
SIGMA = np.array([0.02, 0.02, 0.02, 2e-5, 2e-5, 2e-5])
START = np.array([0.0, 300.0, 0.0, 0.05, 0.0, 0.1])


def discrete(step, white=0.0, accel_sigma=0.0, tau=np.inf):
    """The transition and the noise covariance of Hill's equations with three acceleration states, by Van Loan."""
    n, rates = MEAN_MOTION, np.eye(9, k=3)
    rates[3, 0], rates[3, 4], rates[4, 3], rates[5, 2] = 3 * n * n, 2 * n, -2 * n, -n * n
    rates[6:, 6:] = -np.eye(3) / tau
    density = np.diag([0, 0, 0, *np.ones(3) * np.square(white), *np.ones(3) * 2 * np.square(accel_sigma) / tau])
    blocks = expm(step * np.block([[-rates, density], [np.zeros((9, 9)), rates.T]]))
    transition, driven = blocks[9:, 9:].T, np.concatenate([np.ones(6), density.diagonal()[6:] > 0])
    cov = transition @ blocks[:9, 9:] * np.outer(driven, driven)
    return transition, (cov + cov.T) / 2


def truth(rng, step, duration, burns=(), white=0.0, accel_sigma=0.0, tau=np.inf):
    """Times, and the nine states at each. A burn is a time on the grid, and a change of velocity just after it."""
    transition, cov = discrete(step, white, accel_sigma, tau)
    scale = np.repeat([step, 1.0, 1.0 / step], 3)
    values, vectors = np.linalg.eigh(cov / np.outer(scale, scale))
    times = np.arange(0.0, duration, step)
    kicks = rng.standard_normal((len(times), 9)) @ (vectors * np.sqrt(values.clip(0))).T * scale
    for t, dv in burns:
        kicks[round(t / step)] += transition[:, 3:6] @ dv
    states = [np.concatenate([START, accel_sigma * rng.standard_normal(3)])]
    for kick in kicks[:-1]:
        states.append(transition @ states[-1] + kick)
    return times, np.array(states)


def nav(t, state, **fields):
    return {"t": float(t), "state": state.tolist(), "mean_motion": MEAN_MOTION, "hbr": 4.0, "horizon": HORIZON} | fields


def scattered(seed, step=60.0, duration=DAY, sigma=SIGMA, stated=SIGMA, **noise):
    """Estimates whose errors are independent."""
    rng = np.random.default_rng(seed)
    times, states = truth(rng, step, duration, **noise)
    states = states[:, :6] + sigma * rng.standard_normal((len(times), 6))
    return [nav(t, state, sigma=list(stated)) for t, state in zip(times, states, strict=True)]


def filtered(seed, step=60.0, duration=DAY, fix_sigma=0.05, assumed=None, size=6, burns=(), **noise):
    """Estimates of a Kalman filter on position fixes, from a poor start. It assumes the true noise, or `assumed`."""
    rng = np.random.default_rng(seed)
    times, states = truth(rng, step, duration, burns, **noise)
    assumed = noise if assumed is None else assumed
    transition, added = discrete(step, **assumed)
    sigma = np.array([10, 10, 10, 0.01, 0.01, 0.01, *np.ones(3) * assumed.get("accel_sigma", 0.0)])
    state, cov, log = states[0] + sigma * rng.standard_normal(9), np.diag(sigma**2), []
    state[6:] = 0.0
    for t, fix in zip(times, states[:, :3] + fix_sigma * rng.standard_normal((len(times), 3)), strict=True):
        gain = cov[:, :3] @ np.linalg.inv(cov[:3, :3] + fix_sigma**2 * np.eye(3))
        kept = np.eye(9) - gain @ np.eye(3, 9)
        state, cov = state + gain @ (fix - state[:3]), kept @ cov @ kept.T + fix_sigma**2 * gain @ gain.T
        cov = (cov + cov.T) / 2
        log.append(nav(t, state[:6], cov=cov[:size, :size].tolist()))
        if size == 9:
            log[-1]["accel"] = state[6:].tolist()
        state, cov = transition @ state, transition @ cov @ transition.T + added
    return log


def run(folder, log, *options):
    path = folder / "log.jsonl"
    path.write_text("".join(json.dumps(estimate) + "\n" for estimate in log))
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main(["fit", str(path), *map(str, options)])
    return Outcome(status, out.getvalue(), err.getvalue())


def fit(folder, log, *options):
    """What `--json` says of the only pair."""
    whole = run(folder, log, "--json", *options).only
    (pair,) = whole["pairs"]
    assert (whole["fields"], whole["verdict"]) == (pair["fields"], pair["verdict"])
    return pair
