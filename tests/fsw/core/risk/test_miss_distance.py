"""The least miss distance over the horizon, against a brute-force search along a path propagated here.

Two checks pin it: the distance is reached at the reported time, and the search finds no time with a smaller one.
"""

import math

import numpy as np
import pytest
from scipy import linalg, stats

import colamon

N = 1.1e-3  # rad/s
ORBIT = 2 * math.pi / N
PROBABILITY = 0.0027
TOLERANCE = 2e-3  # relative, on the least distance
RESOLUTION = 1e-5  # m

ASSESSOR = colamon.Assessor(max_samples=2048)


def transition(t):
    """The position rows of the Clohessy-Wiltshire transition matrix."""
    a = N * np.asarray(t, float)
    s, c, versine, zero = np.sin(a), np.cos(a), 2 * np.sin(a / 2) ** 2, 0 * a
    rows = [
        [1 + 3 * versine, zero, zero, s / N, 2 * versine / N, zero],
        [6 * (s - a), zero + 1, zero, -2 * versine / N, (4 * s - 3 * a) / N, zero],
        [zero, zero, c, zero, zero, s / N],
    ]
    return np.moveaxis(np.array(rows), (0, 1), (-2, -1))


def flown_back(t):
    """The matrix that takes a state at `t` to the state at 0."""
    rates = np.eye(6, k=3)
    rates[3, 0], rates[3, 4], rates[4, 3], rates[5, 2] = 3 * N * N, 2 * N, -2 * N, -N * N
    return linalg.expm(-t * rates)


def distances(state, root, t):
    rows = transition(t)
    spread = rows @ root
    return colamon.distance_quantile(rows @ state, spread @ spread.mT, PROBABILITY)


def searched(state, root, horizon, hint):
    """The least on a fine grid, after closing in on its lowest dips and on `hint`."""
    t = np.linspace(0, horizon, 1001)
    values = distances(state, root, t)
    padded = np.pad(values, 1, constant_values=np.inf)
    dips = np.flatnonzero((values <= padded[:-2]) & (values <= padded[2:]))
    centres, width = np.append(t[dips[np.argsort(values[dips])[:8]]], hint), t[1]
    for _ in range(14):
        t = np.clip(centres[:, None] + width * np.linspace(-1, 1, 9), 0, horizon)
        values = distances(state, root, t)
        centres, width = t[np.arange(len(t)), values.argmin(axis=1)], width / 4
    return values.min()


def assess(state, root, horizon, **fields):
    estimate = {"t": 0, "state": state, "cov": root @ root.T, "mean_motion": N, "horizon": horizon, "hbr": 1e-3}
    return ASSESSOR.assess(estimate | fields)


def random_root(rng, position, velocity, rank=6):
    return np.repeat([position, velocity], 3)[:, None] * rng.normal(size=(6, rank)) * 10 ** rng.uniform(-1.5, 0, rank)


def formation(rng, rank=6):
    size = 10 ** rng.uniform(0, 3.5)
    state = rng.normal(size=6) * np.repeat([size, size * N], 3)
    state[4] = -2 * N * state[0] + rng.choice([0, 0.03]) * rng.normal() * size * N
    sigma = size * 10 ** rng.uniform(-5, 0.5)
    horizon = ORBIT * 10 ** rng.uniform(-2, 0.7)
    return state, random_root(rng, sigma, sigma * N * 10 ** rng.uniform(-1, 1), rank), horizon, 0.0


def singular(rng):
    return formation(rng, rank=rng.integers(0, 4))


def centred(rng):
    state, root, horizon, hint = formation(rng, rank=rng.integers(1, 7))
    return rng.choice([0, 1e-3]) * state + rng.choice([0, 1, 3]) * root.sum(axis=1), root, horizon, hint


def fast_pass(rng):
    horizon = ORBIT * 10 ** rng.uniform(-2, 0.3)
    when, sigma = rng.uniform(0, horizon), 10 ** rng.uniform(-2, 2)
    passing = rng.normal(size=6) * np.repeat([sigma * 10 ** rng.uniform(-1, 3), 10 ** rng.uniform(-1, 3)], 3)
    root = random_root(rng, sigma, sigma * N, rank=rng.choice([0, 1, 2, 6, 6, 6]))
    return flown_back(when) @ passing, root, horizon, when


def collapse(rng):
    """The Gaussian is wide but for an instant."""
    horizon = ORBIT * 10 ** rng.uniform(-2, 0.3)
    when, sigma = rng.uniform(0, horizon), 10 ** rng.uniform(-2, 0)
    root = random_root(rng, sigma, sigma * 10 ** rng.uniform(-3, 0))
    return flown_back(when) @ root.sum(axis=1) * rng.uniform(0, 6), flown_back(when) @ root, horizon, when


@pytest.mark.parametrize("count", [40, pytest.param(1000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("family", [formation, singular, centred, fast_pass, collapse])
def test_it_is_reached_and_never_undercut(family, count):
    rng = np.random.default_rng(1)
    for case in range(count):
        state, root, horizon, hint = family(rng)
        risk = assess(state, root, horizon)
        path_error = 1e-8 * np.abs(transition(np.linspace(0, horizon, 20)) @ state).max()
        slack = RESOLUTION + path_error
        assert 0 <= risk.t_miss <= horizon * (1 + 1e-12)
        assert risk.miss_distance == pytest.approx(distances(state, root, risk.t_miss), rel=1e-4, abs=slack), case
        assert risk.miss_distance <= searched(state, root, horizon, hint) * (1 + TOLERANCE) + slack, case


def test_a_needle_that_sweeps_past_is_resolved():
    """The inversion is at its hardest here. Noise in it would exhaust the search, which then reports zero."""
    rng = np.random.default_rng(1)
    state, root, horizon, hint = [singular(rng) for _ in range(407)][-1]
    assert root.shape == (6, 1)
    expected = searched(state, root, horizon, hint)
    assert assess(state, root, horizon).miss_distance == pytest.approx(expected, rel=1e-4)


def test_the_worst_known_case_is_within_the_documented_half_percent():
    """The search trusts an approximation up to that error. This formation is the worst of 7,500 random cases."""
    rng = np.random.default_rng(77)
    state, root, horizon, hint = [formation(rng) for _ in range(88)][-1]
    expected = searched(state, root, horizon, hint)
    assert assess(state, root, horizon).miss_distance == pytest.approx(expected, rel=5e-3)


@pytest.mark.parametrize("sigma", [0.0, 0.01, 1.0, 30.0])
def test_a_straight_pass_has_the_noncentral_chi_quantile(sigma):
    state = flown_back(0.377) @ [12.0, 0, 0, 0, 0, 7000.0]
    risk = assess(state, sigma * np.eye(6, 3), 1.0, t=500.0)
    expected = sigma * math.sqrt(stats.ncx2.ppf(PROBABILITY, 3, (12 / sigma) ** 2)) if sigma else 12.0
    assert risk.miss_distance == pytest.approx(expected, rel=2e-4)
    assert risk.t_miss == pytest.approx(500.377, abs=1e-4)


def test_its_share_of_sampled_states_is_closer():
    rng = np.random.default_rng(2)
    state, root = np.array([0, 60.0, 5, 0.01, 0, 0]), random_root(rng, 3.0, 2e-3)
    risk = assess(state, root, ORBIT)
    count = 400_000
    positions = (state + rng.normal(size=(count, 6)) @ root.T) @ transition(risk.t_miss).T
    closer = np.count_nonzero(np.linalg.norm(positions, axis=1) < risk.miss_distance)
    assert closer == pytest.approx(PROBABILITY * count, abs=4 * math.sqrt(PROBABILITY * count))


def test_the_least_can_lie_at_a_burn():
    burn = {"t": 41.3, "dv": [0, 0, 2.0]}
    risk = assess(np.array([0, 0, 50, 0, 0, -1.0]), np.zeros((6, 1)), 600.0, burns=[burn])
    assert risk.miss_distance == pytest.approx(50 * math.cos(41.3 * N) - math.sin(41.3 * N) / N, rel=1e-4)
    assert risk.t_miss == pytest.approx(41.3, abs=1e-3)


def test_certain_contact_is_zero():
    assert assess(np.zeros(6), np.zeros((6, 1)), ORBIT).miss_distance == 0.0
    through = flown_back(100.0) @ [0, 0, 0, 3.0, 4.0, 0]
    assert assess(through, np.zeros((6, 1)), 600.0).miss_distance < RESOLUTION


@pytest.mark.parametrize("family", [formation, singular, centred, fast_pass, collapse])
def test_a_keep_out_breach_is_dated_by_its_start(family):
    rng = np.random.default_rng(4)
    for case in range(20):
        state, root, horizon, _ = family(rng)
        least = assess(state, root, horizon).miss_distance
        keep_out = max(least, 1e-3) * 10 ** rng.uniform(0.02, 1)
        estimate = {"t": 0, "state": state, "cov": root @ root.T, "mean_motion": N, "horizon": horizon, "hbr": 1e-6}
        risk = colamon.Assessor(keep_out=keep_out, red=0.999, max_samples=2048).assess(estimate)
        assert risk.t_limit == 0 or searched(state, root, risk.t_limit, 0.0) > 0.99 * keep_out, case
        assert searched(state, root, risk.t_limit + 0.02, risk.t_limit) < 1.01 * keep_out, case
