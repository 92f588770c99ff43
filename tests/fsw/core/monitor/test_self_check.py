"""The monitor's comparison of each estimate with what earlier ones forecast."""

import numpy as np
import pytest
from service_cases import MEAN_MOTION, diagonal, levels, only, transition

import colamon

COV = diagonal(0.02, 5e-5)
SIGMAS = np.sqrt(COV.diagonal())
START = np.array([0, 300.0, 20, 0, 0, 0])


def estimate(t, state, **changes):
    return {"t": t, "state": state, "cov": COV, "mean_motion": MEAN_MOTION, "hbr": 5, "horizon": 600, **changes}


def truths(count, step, burn=None, accel=0.0):
    state, move = START, transition(step)
    for t in np.arange(count) * float(step):
        yield t, state
        kick = np.r_[0, 0, 0, 0, accel * step / 2, 0]
        state = move @ (state + kick) + kick
        if burn and t <= burn["t"] < t + step:
            state = state + transition(t + step - burn["t"])[:, 3:] @ burn["dv"]


def answers(estimates, **keys):
    monitor = colamon.Monitor(max_pairs=1, **keys)
    return [message for estimate in estimates for message in monitor.estimate(estimate, 0.0)]


def flagged(estimates):
    return [risk["t"] for risk in only("risk", answers(estimates)) if "inconsistent" in risk["flags"]]


@pytest.mark.parametrize("step", [1, 10, 60])
@pytest.mark.parametrize("axis", range(3))
def test_a_hidden_burn_of_3_mm_s_is_flagged_within_100_s_and_for_a_while(step, axis):
    rng, burn = np.random.default_rng(axis), {"t": 130.5, "dv": 3e-3 * np.eye(3)[axis]}
    times = flagged(estimate(t, x + SIGMAS * rng.normal(size=6)) for t, x in truths(600 // step, step, burn))
    assert burn["t"] < times[0] <= burn["t"] + 100
    assert 200 <= times[-1] - times[0] <= 300 and len(times) == 1 + (times[-1] - times[0]) / step


def kalman(flight, step, rng, noise, fixes=(0.05, 0.05, 0.05)):
    """A consistent filter, but for what `flight` hides from it. It measures the first few states, to these sigmas."""
    move, cov, state, seen = transition(step), COV, None, len(fixes)
    wander = np.kron([[step**3 / 3, step**2 / 2], [step**2 / 2, step]], np.eye(3)) * noise**2
    root, drift = np.linalg.cholesky(wander), np.zeros(6)
    for t, planned in flight:
        drift = move @ drift + root @ rng.normal(size=6)
        state = planned + SIGMAS * rng.normal(size=6) if state is None else move @ state
        cov = move @ cov @ move.T + wander
        gain = cov[:, :seen] @ np.linalg.inv(cov[:seen, :seen] + np.diag(fixes) ** 2)
        state = state + gain @ ((planned + drift - state)[:seen] + fixes * rng.normal(size=seen))
        cov = cov - gain @ cov[:seen]
        yield estimate(t, state, cov=(cov + cov.T) / 2, process_noise=noise)


@pytest.mark.parametrize(("fixes", "within"), [(SIGMAS, 100), (SIGMAS[:3], 100), ([0.1] * 3, 150)], ids=str)
def test_a_hidden_burn_is_flagged_as_a_kalman_filter_takes_it_in(fixes, within):
    burn = {"t": 400.5, "dv": [0, 3e-3, 0]}
    estimates = list(kalman(truths(140, 5, burn), 5, np.random.default_rng(0), 3e-6, fixes))
    assert burn["t"] < flagged(estimates)[0] <= burn["t"] + within


def test_a_slow_force_is_flagged_though_no_step_shows_it():
    estimates = [estimate(t, x) for t, x in truths(100, 10, accel=3e-6)]
    assert flagged(estimates)[-1] == 990
    assert not any(flagged(estimates[k : k + 2]) for k in range(0, 98, 7))
    assert not flagged(e | {"accel": [0, 3e-6, 0]} for e in estimates)
    assert not flagged(e | {"accel_sigma": 3e-6} for e in estimates)
    assert not flagged(e | {"process_noise": 5e-5} for e in estimates)


def test_a_filter_that_is_three_times_too_sure_is_flagged():
    rng = np.random.default_rng(0)
    assert len(flagged(estimate(t, x + 3 * SIGMAS * rng.normal(size=6)) for t, x in truths(100, 10))) > 90


@pytest.mark.parametrize("count", [1000, pytest.param(200_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("memory", [0.0, 0.99, 0.999, -0.3, "kalman"])
def test_an_honest_sender_is_not_flagged_whatever_its_errors_remember(memory, count):
    rng, error = np.random.default_rng(1), np.zeros(6)
    if memory == "kalman":
        estimates = (e for _ in range(count // 1000) for e in kalman(truths(1000, 10), 10, rng, 1e-6))
    else:
        errors = (error := memory * error + (1 - memory**2) ** 0.5 * rng.normal(size=6) for _ in range(count))
        estimates = (estimate(t, x + SIGMAS * e) for (t, x), e in zip(truths(count, 10), errors, strict=True))
    monitor = colamon.Monitor(max_pairs=1)
    for index, one in enumerate(estimates):
        if index % 1000 == 0:
            monitor.reset()
        assert "inconsistent" not in monitor.estimate(one, 0.0)[0][1]["flags"]


@pytest.mark.parametrize("when", [125.0, 130.0])
@pytest.mark.parametrize("listed", [(0, 0), (-40, 0), (-1000, 0), (-1000, 1000), (0.1, 10.1)], ids=str)
def test_an_announced_burn_is_no_surprise_however_briefly_it_is_listed(when, listed):
    burn, listed = {"t": when, "dv": [0, 0.01, 0]}, (listed if listed != (0, 0) else (-9.9, 0))
    flight = truths(50, 10, burn)
    assert not flagged(estimate(t, x, burns=[burn] * int(listed[0] <= t - when <= listed[1])) for t, x in flight)


def test_a_burn_that_is_in_the_state_at_its_own_time_is_no_surprise():
    burn = {"t": 130.0, "dv": [0, 0.01, 0]}
    flight = [(t, x + np.r_[0, 0, 0, burn["dv"]] * (t == 130)) for t, x in truths(50, 10, burn)]
    assert not flagged(estimate(t, x, burns=[burn] * int(t < 130)) for t, x in flight)


def test_a_planned_burn_that_is_not_flown_is_flagged():
    burn = {"t": 125.0, "dv": [0, 0.01, 0], "sigma": 2e-4}
    assert flagged(estimate(t, x, burns=[burn] * int(t < 125)) for t, x in truths(20, 10))[0] == 130


def test_exact_states_and_single_precision_are_not_flagged():
    zero = np.zeros((6, 6))
    assert not flagged(estimate(t, x.astype("f4"), cov=zero) for t, x in truths(100, 10))


@pytest.mark.parametrize("distrust", [False, True])
def test_with_distrust_an_inconsistent_green_is_unknown_and_clears_nothing(distrust):
    jumped = [estimate(t + 10, x) for t, x in truths(36, 10)]
    messages = answers([estimate(0.0, [0, 1, 0, 0, 0, 0]), *jumped], distrust=distrust)
    assert levels(messages) == ["red"] + ["unknown" if distrust else "green"] * 30 + ["green"] * 6
    assert only("cola", messages, "t") == [0, 350 if distrust else 50]


def test_disagreements_are_counted():
    monitor = colamon.Monitor(max_pairs=1)
    for t, y in enumerate([300, 300, 310, 310, 320]):
        monitor.estimate(estimate(t, [0, y, 0, 0, 0, 0]), 0.0)
    assert monitor.health(0.0)["counters"]["inconsistent"] == 2
