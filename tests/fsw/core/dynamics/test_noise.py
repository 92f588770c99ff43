"""The Gaussian that noise gives at each instant, against the Lyapunov equation; and what is refused."""

import math

import noise_oracle as oracle
import numpy as np
import orbit_oracle
import pytest
from scipy.linalg import eigh
from window_cases import NOISY, NOISY_KINDS, noisy_case, reference

import colamon

ASSESSOR = colamon.Assessor()
TRAILING = {key: value for key, value in NOISY[0]["estimate"].items() if key != "process_noise"}
NINE = next(case["estimate"] for case in NOISY if len(case["estimate"]["cov"]) == 9)
COV9 = np.array(NINE["cov"])


def worst_ratio(cov, truth, floor):
    """The greatest relative error of the variance in any direction, with `floor` as the least sigma that counts."""
    return np.abs(eigh(cov - truth, truth + floor**2 * np.eye(3), eigvals_only=True)).max()


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", NOISY_KINDS)
def test_the_covariance_is_the_true_one_in_its_worst_direction(kind, seed):
    estimate = noisy_case(kind, seed)
    times = estimate["horizon"] * np.sort([*np.random.default_rng(seed).uniform(0, 1, 12) ** 3, 1.0])
    waveform = ASSESSOR.waveform(estimate, times)
    for t, mean, cov in zip(times, waveform.mean, waveform.cov, strict=True):
        true_mean, true_cov = oracle.moments(estimate, t)
        assert mean == pytest.approx(true_mean[:3], rel=1e-7, abs=1e-5)
        assert worst_ratio(cov, true_cov[:3, :3], 1e-3 * estimate["hbr"]) < 1e-3


@pytest.mark.parametrize("tau", [1e-300, 1e-3, 30.0, 1e9, 1e300])
def test_a_time_constant_may_be_anything_from_white_noise_to_a_constant(tau):
    estimate = TRAILING | {"accel_tau": tau, "accel_sigma": 1e-7 * math.sqrt(1 + 1000 / max(tau, 1e-3))}
    times = [500.0, 4000.0, 11000.0]
    for t, cov in zip(times, ASSESSOR.waveform(estimate, times).cov, strict=True):
        truth = oracle.moments(estimate | {"accel_tau": max(tau, 1e-12)}, t)[1]
        assert worst_ratio(cov, truth[:3, :3], 0.0) < 1e-3


@pytest.mark.parametrize("model", ["kepler", "j2", "field"])
@pytest.mark.parametrize("case", NOISY[2:6], ids=lambda case: case["name"])
def test_on_a_circular_orbit_every_model_spreads_as_cw_does(case, model):
    estimate = case["estimate"]
    chief = orbit_oracle.orbit((orbit_oracle.MU / estimate["mean_motion"] ** 2) ** (1 / 3))
    flown = estimate | {"chief_state": chief, "earth_angle": 1.0, "dynamics": model}
    times = [100.0, 2000.0, 5500.0]
    for t, cov in zip(times, ASSESSOR.waveform(flown, times).cov, strict=True):
        assert worst_ratio(cov, oracle.moments(estimate, t)[1][:3, :3], 0.0) < (1e-3 if model == "kepler" else 0.05)


@pytest.mark.parametrize("form", [COV9, COV9.ravel().tolist(), COV9[np.tril_indices(9)]])
def test_every_form_of_a_9x9_gives_one_answer(form):
    assert ASSESSOR.assess(NINE | {"cov": form}).wpc == pytest.approx(ASSESSOR.assess(NINE).wpc, rel=1e-6)


def test_a_9x9_without_correlation_is_accel_sigma():
    plain = reference("trailing-100m") | {"accel_sigma": [0.0, 1e-7, 2e-7]}
    nine = plain | {"cov": oracle.full_covariance(plain), "accel_sigma": None}
    one, other = ASSESSOR.assess(plain), ASSESSOR.assess(nine)
    assert other.kpc_peak == pytest.approx(one.kpc_peak, rel=1e-9)
    assert abs(one.wpc - other.wpc) <= one.wpc_error + other.wpc_error
    assert other.flags == one.flags


def test_the_configuration_gives_the_noise_where_the_estimate_has_none():
    noisy = colamon.Assessor(process_noise=[1e-5, 2e-5, 3e-5])
    assert noisy.assess(TRAILING) == ASSESSOR.assess(TRAILING | {"process_noise": [1e-5, 2e-5, 3e-5]})
    assert noisy.assess(TRAILING | {"process_noise": 0}) == ASSESSOR.assess(TRAILING)


def test_nothing_of_a_noisy_estimate_stays_for_the_next():
    before = ASSESSOR.assess(TRAILING)
    ASSESSOR.assess(NINE | {"process_noise": 1e-5})
    assert ASSESSOR.assess(TRAILING) == before


def changed(row, column, value):
    cov = COV9.copy()
    cov[row, column] = value
    return cov


@pytest.mark.parametrize(
    ("change", "field", "reason"),
    [
        ({"process_noise": -1e-6}, "process_noise", "out_of_range"),
        ({"process_noise": [0, 0, 1e9]}, "process_noise", "out_of_range"),
        ({"process_noise": [0, math.nan, 0]}, "process_noise", "non_finite"),
        ({"process_noise": [1e-6, 1e-6]}, "process_noise", "wrong_size"),
        ({"process_noise": np.eye(3)}, "process_noise", "malformed"),
        ({"process_noise": "1e-6"}, "process_noise", "malformed"),
        ({"accel_tau": 0}, "accel_tau", "out_of_range"),
        ({"accel_tau": [60, -60, 60]}, "accel_tau", "out_of_range"),
        ({"accel_tau": math.inf}, "accel_tau", "non_finite"),
        ({"accel_tau": [60] * 6}, "accel_tau", "wrong_size"),
        ({"accel_sigma": None}, "accel_tau", "missing_field"),
        ({"accel_tau": None}, "accel_sigma", "out_of_range"),
        ({"cov": COV9[:8, :8]}, "cov", "wrong_size"),
        ({"cov": COV9[:, :6]}, "cov", "wrong_size"),
        ({"cov": changed(1, 7, math.nan)}, "cov", "non_finite"),
        ({"cov": changed(7, 1, math.inf)}, "cov", "non_finite"),
        ({"cov": changed(1, 7, 1e-8)}, "cov", "asymmetric"),
        ({"cov": changed(7, 8, 1e-14)}, "cov", "asymmetric"),
        ({"cov": changed(7, 7, -1e-14)}, "cov", "indefinite"),
        ({"cov": changed(7, 7, 1e9)}, "cov", "out_of_range"),
        ({"earth_angle": math.nan, "chief_state": orbit_oracle.orbit(7e6)}, "earth_angle", "non_finite"),
        ({"dynamics": "field", "chief_state": orbit_oracle.orbit(7e6)}, "earth_angle", "missing_field"),
        ({"earth_angle": 1.0}, "chief_state", "missing_field"),
    ],
)
def test_a_bad_value_is_refused_by_name(change, field, reason):
    with pytest.raises(colamon.EstimateError, match=f"^{field}: ") as caught:
        ASSESSOR.assess(NINE | change)
    assert caught.value.reason == reason


@pytest.mark.parametrize("noise", [-1.0, math.nan, [1e-6, 1e-6], [0, 0, -1], "low", True])
def test_bad_default_noise_is_refused_by_name(noise):
    with pytest.raises(ValueError, match=r"^process_noise: "):
        colamon.Assessor(process_noise=noise)
