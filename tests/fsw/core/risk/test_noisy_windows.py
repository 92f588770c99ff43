"""Risk under noise: the reference windows, nonlinear Monte Carlo, the bound, and all that follows the noise."""

import noise_oracle as oracle
import numpy as np
import orbit_oracle
import pytest
from window_cases import NOISY, NOISY_KINDS, noisy_case, reference

import colamon

ASSESSOR = colamon.Assessor()
WHITE = NOISY[0]["estimate"]


def test_the_reference_windows_pass_with_a_small_median_error_that_the_stated_one_covers():
    errors, covered = [], []
    for case in NOISY:
        risk, truth = ASSESSOR.assess(case["estimate"]), case["expected"]
        assert abs(risk.wpc - truth["wpc"]) <= 0.05 * truth["wpc"] + 3 * truth["wpc_se"], case["name"]
        assert risk.flags == []
        assert risk.wpc_bound > truth["wpc"] and not risk.screened
        errors.append(abs(risk.wpc / truth["wpc"] - 1))
        covered.append(abs(risk.wpc - truth["wpc"]) <= np.hypot(risk.wpc_error, 2 * truth["wpc_se"]))
    print(f"median error {np.median(errors):.2%}, worst {max(errors):.2%}; {sum(covered)} of {len(covered)} covered")
    assert len(errors) == 15
    assert np.median(errors) < 0.02 and np.mean(covered) >= 0.9


def on_orbit(chief, state, sigmas, horizon, **fields):
    cov = np.diag(np.repeat(sigmas, 3) ** 2)
    return {"t": 50.0, "chief_state": chief, "state": state, "cov": cov, "horizon": horizon, "hbr": 4.0, **fields}


LEO, OVAL = orbit_oracle.orbit(6.878e6, 0.001), orbit_oracle.orbit(1.4e7, 0.45, 59, 188, 150)
BURN = {"t": 1500.0, "dv": [0.0, 0.0015, 0.0], "sigma": [2e-4, 1e-4, 2e-4]}
FLOWN = {
    "j2": on_orbit(LEO, [0, 15, 0, 0, 0, 0], (0.02, 3e-5), 5600.0, process_noise=[5e-6, 1.5e-5, 5e-6]),
    "eccentric": on_orbit(OVAL, [0, 10, 0, 0, 0, 0], (0.02, 1e-5), 12000.0, process_noise=6e-6),
    "eccentric-markov": on_orbit(OVAL, [0, 10, 0, 0, 0, 0], (0.02, 1e-5), 12000.0, accel_sigma=2e-7, accel_tau=900.0),
    "burn": on_orbit(
        LEO,
        [0, 35, 0, 0, 0, 0],
        (0.02, 3e-5),
        5600.0,
        process_noise=1e-5,
        accel_sigma=2e-7,
        accel_tau=600.0,
        burns=[BURN],
    ),
}


@pytest.mark.parametrize("samples", [8_000, pytest.param(400_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", FLOWN)
def test_wpc_and_the_spread_agree_with_nonlinear_monte_carlo(name, samples):
    estimate = FLOWN[name]
    truth, error, cov = oracle.monte_carlo(estimate, samples, orbit_oracle.J2)
    waveform = ASSESSOR.waveform(estimate, [estimate["t"] + estimate["horizon"]])
    risk, blind = (
        waveform.risk,
        ASSESSOR.assess(estimate | dict.fromkeys(("process_noise", "accel_sigma", "accel_tau"))),
    )
    print(f"{risk.wpc:.5f} +- {risk.wpc_error:.5f} against {truth:.5f} +- {error:.5f}; without noise {blind.wpc:.2g}")
    assert abs(risk.wpc - truth) <= risk.wpc_error + 3 * error < abs(blind.wpc - truth)
    assert np.linalg.eigvals(np.linalg.solve(cov, waveform.cov[0])) == pytest.approx([1] * 3, abs=8 / samples**0.5)
    assert risk.dynamics == "j2" and risk.flags == []


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("kind", ["formation", "position-only", "burns", "drag"])
def test_seeded_formations_agree_with_nonlinear_monte_carlo(kind, seed):
    estimate = noisy_case(kind, seed)
    estimate["chief_state"] = orbit_oracle.orbit((orbit_oracle.MU / estimate["mean_motion"] ** 2) ** (1 / 3))
    if np.min(estimate.get("accel_tau", np.inf)) < 100:  # the oracle's steps are too long for less
        estimate["accel_tau"] = np.maximum(estimate["accel_tau"], 100)
    truth, error, _ = oracle.monte_carlo(estimate, 20_000, orbit_oracle.J2, seed)
    risk = ASSESSOR.assess(estimate)
    assert abs(risk.wpc - truth) <= risk.wpc_error + 3.5 * error


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", NOISY_KINDS)
def test_the_distances_and_the_bound_hold_against_the_true_gaussians(kind, seed):
    estimate = noisy_case(kind, seed)
    risk = colamon.Assessor(method="flux", screen_floor=0.0).assess(estimate)  # the flux is not held under the bound
    times = [risk.t_peak, risk.t_miss, *np.linspace(0, estimate["horizon"], 25)]
    means, covs = zip(*(oracle.moments(estimate, t) for t in times), strict=True)
    means, covs, radius = np.array(means)[:, :3], np.array(covs)[:, :3, :3], estimate["hbr"]
    kpc, miss = colamon.kpc(means, covs, radius), colamon.distance_quantile(means, covs, 0.0027)
    assert risk.min_mahalanobis <= colamon.min_mahalanobis(means, covs, radius).min() * (1 + 1e-3) + 1e-9
    assert risk.miss_distance == pytest.approx(miss[1], rel=1e-3) and risk.miss_distance <= miss.min() * (1 + 2e-3)
    if risk.min_mahalanobis < 8:
        assert risk.kpc_peak == pytest.approx(kpc[0], rel=0.02) and risk.kpc_peak >= 0.98 * kpc.max()
    assert risk.wpc_bound >= max(kpc.max(), risk.wpc - risk.wpc_error)


@pytest.mark.parametrize("orbits", [2, 20])
def test_the_screen_clears_a_safe_pair_under_noise(orbits):
    estimate = reference("ei-200m")
    noise = 1e-5 if orbits == 2 else 1e-6
    risk = ASSESSOR.assess(estimate | {"process_noise": noise, "horizon": orbits * 2 * np.pi / estimate["mean_motion"]})
    assert (risk.screened, risk.level, risk.flags) == (True, "green", [])


def test_the_sampled_waveforms_follow_the_noise():
    waveform = colamon.Assessor(accuracy=0.005, max_samples=65536).waveform(WHITE, np.linspace(0, WHITE["horizon"], 41))
    likely = waveform.kpc > 0.2 * waveform.kpc.max()
    assert waveform.kpc_sampled[likely] == pytest.approx(waveform.kpc[likely], rel=0.1)
    for k in (28, 34, 40):
        shorter = ASSESSOR.assess(WHITE | {"horizon": waveform.t[k]})
        assert waveform.wpc[k] == pytest.approx(shorter.wpc, rel=0.05)


def test_the_flux_counts_the_entries_that_noise_brings():
    flux = colamon.Assessor(method="flux", max_samples=65536).assess(WHITE)
    assert flux.method == "flux" and NOISY[0]["expected"]["wpc"] < flux.wpc < 1.5 * NOISY[0]["expected"]["wpc"]


def test_the_published_method_gives_way_under_noise_and_says_so():
    risk = colamon.Assessor(method="mss-paper").assess(WHITE)
    assert risk == ASSESSOR.assess(WHITE)._replace(flags=["method_replaced"])


def test_the_model_check_follows_the_noise():
    estimate = reference("trailing-300m") | {"state": [0, 3000, 0, 0, 0, 0]}
    assert ASSESSOR.assess(estimate).flags == []
    assert ASSESSOR.assess(estimate | {"process_noise": [0, 1e-3, 0]}).flags == ["model_separation"]
    assert "model_spread" in ASSESSOR.assess(estimate | {"process_noise": 0.2}).flags


def test_a_small_workspace_gives_the_same_answers_and_refuses_what_it_cannot_hold():
    small = colamon.Assessor(max_segments=24)
    assert small.workspace_bytes < 350_000
    assert all(small.assess(case["estimate"]) == ASSESSOR.assess(case["estimate"]) for case in NOISY)
    with pytest.raises(colamon.EstimateError, match=r"^horizon: .*max_segments"):
        small.assess(WHITE | {"horizon": 30_000.0})
