"""Seeded encounters of many kinds, against oracles that share nothing with the core."""

import numpy as np
import pytest
import window_oracle as oracle
from scipy import stats
from window_cases import KINDS, case, reference

import colamon

ASSESSOR = colamon.Assessor()
UNSCREENED = colamon.Assessor(screen_floor=0.0)
# Contact is too brief in these for the oracle's mixture, so they are checked against the influx.
BRIEF_CONTACT = ("wide", "loose-velocity")
RESOLVED = [kind for kind in KINDS if kind not in BRIEF_CONTACT]


def seeds(quick, long):
    return [*range(quick), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(quick, long))]


@pytest.mark.parametrize("seed", seeds(2, 30))
@pytest.mark.parametrize("kind", RESOLVED)
def test_wpc_and_its_bound_against_importance_sampling(kind, seed):
    estimate = case(kind, seed)
    risk, (truth, spread) = ASSESSOR.assess(estimate), oracle.rare_event(estimate)
    assert risk.wpc_bound >= truth - 4 * spread
    assert abs(risk.wpc - truth) <= 4 * np.hypot(0.5 * risk.wpc_error, spread) + 1e-300
    assert "inaccurate" not in risk.flags


@pytest.mark.parametrize("seed", seeds(3, 30))
def test_brief_contact_against_the_influx(seed):
    estimate = case("wide", seed) | {"hbr": 0.01}
    risk, truth = UNSCREENED.assess(estimate), oracle.influx(estimate)
    assert risk.wpc_bound >= truth
    assert risk.wpc == pytest.approx(truth, rel=0.02, abs=0)


@pytest.mark.parametrize("name", ["trailing-4m", "trailing-12m", "fast-pass-2mps"])
def test_against_plain_monte_carlo(name):
    risk, (truth, spread) = ASSESSOR.assess(reference(name)), oracle.monte_carlo(reference(name), 20_000)
    assert abs(risk.wpc - truth) <= risk.wpc_error + 3 * spread


@pytest.mark.parametrize("seed", seeds(3, 30))
@pytest.mark.parametrize("kind", KINDS)
def test_the_screen_is_a_tight_lower_bound(kind, seed):
    estimate = case(kind, seed)
    risk, sigmas = ASSESSOR.assess(estimate), oracle.min_mahalanobis(estimate)
    assert min(sigmas, 40) * 0.999 - 1e-3 <= risk.min_mahalanobis <= sigmas * 1.0001 + 1e-3
    dimension = 6 + 3 * (len(estimate.get("burns", [])) + ("accel_sigma" in estimate))
    assert risk.wpc_bound == pytest.approx(stats.chi2.sf(risk.min_mahalanobis**2, dimension), rel=1e-9, abs=1e-300)


@pytest.mark.parametrize("speed", [1, 30, 1000, 15_000])
@pytest.mark.parametrize("sigma", [0.01, 1, 100])
def test_a_pass_of_any_brevity_is_found_between_nodes(speed, sigma):
    """Across the orbit plane, so that the path in the plane stands still and the truth is a two-dimensional Pc."""
    rng = np.random.default_rng([speed, round(100 * sigma)])
    n, radius, t = 1e-6, 3.0, rng.uniform(100, 900)
    miss = radius + rng.uniform(0, 5) * sigma
    estimate = {
        "t": 0.0,
        "state": np.linalg.solve(oracle.transition(n, t), [0, miss, 0, 0, 0, speed]),
        "cov": np.diag([sigma**2, sigma**2, 1, 0, 0, 0]),
        "mean_motion": n,
        "hbr": radius,
        "horizon": 1000.0,
    }
    truth = stats.ncx2.cdf((radius / sigma) ** 2, 2, (miss / sigma) ** 2)
    risk = UNSCREENED.assess(estimate)
    assert risk.wpc_bound >= truth
    assert risk.wpc == pytest.approx(truth, rel=0.025, abs=0)
    assert risk.t_peak == pytest.approx(t, abs=1 / speed)


@pytest.mark.parametrize("kind", KINDS)
def test_wpc_is_at_least_the_peak_and_grows_with_horizon_and_radius(kind):
    for seed in range(8):
        estimate = case(kind, seed)
        risk = ASSESSOR.assess(estimate)
        assert 0 <= risk.kpc_peak <= risk.wpc <= risk.wpc_bound <= 1
        for key in ("horizon", "hbr"):
            for factor in (1.01, 1.5):
                more = ASSESSOR.assess(estimate | {key: factor * estimate[key]})
                assert more.wpc + more.wpc_error >= risk.wpc - risk.wpc_error
                assert more.min_mahalanobis <= risk.min_mahalanobis * 1.001 + 1e-6


@pytest.mark.parametrize("seed", seeds(2, 30))
@pytest.mark.parametrize("kind", KINDS)
def test_the_peak_is_the_greatest_exact_kpc(kind, seed):
    estimate = case(kind, seed)
    risk, paths = ASSESSOR.assess(estimate), oracle.Paths(estimate)
    columns = paths.columns(np.append(oracle.instants(paths), risk.t_peak))
    kpc = colamon.kpc(columns[..., 0], columns[..., 1:] @ columns[..., 1:].transpose(0, 2, 1), estimate["hbr"])
    assert risk.kpc_peak == pytest.approx(kpc[-1], rel=0.01, abs=1e-30)
    assert risk.kpc_peak >= 0.99 * kpc.max() - 1e-30


@pytest.mark.parametrize("name", ["trailing-12m", "trailing-100m", "3D.001", "ei-10m", "fast-pass-2mps"])
def test_t_limit_is_when_wpc_reaches_the_threshold(name):
    estimate = reference(name) | {"t": 5e8}
    until = ASSESSOR.assess(estimate).t_limit - estimate["t"]
    before, at, after = (oracle.rare_event(estimate | {"horizon": k * until})[0] for k in (0.97, 1, 1.03))
    assert before < 4.4e-4 < after
    assert at == pytest.approx(4.4e-4, rel=0.36)  # three standard errors of the hundred or so samples before it


def test_contact_at_the_start_counts_and_is_urgent():
    estimate = reference("ei-200m") | {"state": [0, 1, 0, 0, 5, 0], "cov": np.eye(6) * 1e-4, "t": 7.0}
    risk = ASSESSOR.assess(estimate)
    assert (risk.wpc, risk.level, risk.t_limit) == (pytest.approx(1), "red", 7.0)


@pytest.mark.parametrize("speed", [0.01, 1, 7000])
@pytest.mark.parametrize(("miss", "hit"), [(0, True), (4.999, True), (5.001, False), (50, False)])
def test_a_certain_path_collides_or_does_not(speed, miss, hit):
    state = np.linalg.solve(oracle.transition(1e-6, 617.0), [0, miss, 0, 0, 0, speed])
    risk = ASSESSOR.assess({"t": 0, "state": state, "cov": np.zeros((6, 6)), "mean_motion": 1e-6, "hbr": 5})
    assert risk.wpc == pytest.approx(float(hit), abs=1e-9)
    assert risk.screened != hit
