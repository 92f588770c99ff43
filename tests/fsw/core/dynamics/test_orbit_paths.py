"""The mean and covariance of the kepler and j2 models, against independent propagators."""

import numpy as np
import orbit_oracle as oracle
import pytest
from field_oracle import brahe_path

import colamon

ASSESSOR = colamon.Assessor(method="flux")
LEO_AXIS = 6.878e6
LEO = oracle.orbit(LEO_AXIS, 0.001)
SIGMA = np.array([0.1, 0.2, 0.15, 1e-4, 2e-4, 1.5e-4])
KILOMETRE_FORMATIONS = [(500, 0, 866, 0, -1.107, 0), (0, 1000, 0, 0, 0, 0), (0, 700, 700, 0.39, 0, 0.3)]
MODELS = {"kepler": 0.0, "j2": oracle.J2}


def estimate(chief=LEO, state=(0, 500, 0, 0, 0, 0), horizon=6000.0, **fields):
    base = {"t": 100.0, "state": list(state), "cov": np.diag(SIGMA**2), "hbr": 2.0}
    return base | {"chief_state": chief, "horizon": horizon, **fields}


def times_of(case, count=41):
    return case["t"] + np.linspace(0, case["horizon"], count)


def errors_against_brahe(brahe, gravity, inclination, state, models):
    """Each model's greatest position error in metres, over two orbits."""
    chief = oracle.orbit(LEO_AXIS, 0.001, inclination)
    case = estimate(chief, state, 2 * oracle.period(LEO_AXIS), t=0.0)
    times = times_of(case)
    expected = brahe_path(brahe, chief, state, times, gravity)
    means = [ASSESSOR.waveform(case | {"dynamics": model}, times).mean for model in models]
    return [np.linalg.norm(mean - expected, axis=1).max() for mean in means]


@pytest.mark.parametrize("inclination", [0.0, 28.5, 51.6, 97.4])
@pytest.mark.parametrize("state", KILOMETRE_FORMATIONS)
def test_j2_mean_of_a_kilometre_formation_agrees_with_brahe(inclination, state):
    brahe = pytest.importorskip("brahe")
    gravity = brahe.GravityConfiguration.earth_zonal(brahe.ZonalHarmonicsDegree.J2)
    (error,) = errors_against_brahe(brahe, gravity, inclination, state, ["j2"])
    print(f"greatest error {error:.1e} m")
    assert error < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("inclination", [51.6, 97.4])
@pytest.mark.parametrize("state", KILOMETRE_FORMATIONS)
def test_j2_is_closer_to_a_full_gravity_field_than_cw_and_kepler(inclination, state):
    brahe = pytest.importorskip("brahe")
    gravity = brahe.GravityConfiguration.spherical_harmonic(20, 20)
    cw, kepler, j2 = errors_against_brahe(brahe, gravity, inclination, state, ["cw", "kepler", "j2"])
    print(f"greatest error: cw {cw:.2f} m, kepler {kepler:.2f} m, j2 {j2:.2f} m")
    assert j2 < min(cw, kepler)


def random_case(seed):
    """Any bound orbit, with a formation of 10 m to 10 km, two burns and a steady push."""
    rng = np.random.default_rng(seed)
    eccentricity = (0.0, 0.003, 0.05, 0.3, 0.8, 0.9)[seed % 6]
    axis = rng.uniform(6.8e6, 8e6) / (1 - eccentricity)
    chief = oracle.orbit(axis, eccentricity, *rng.uniform(0, [180, 360, 360, 360]))
    horizon = min(rng.uniform(0.3, 1.5) * oracle.period(axis), 2e5)
    size, rate = 10 ** rng.uniform(1, 4), 2 * np.pi / oracle.period(axis)
    burns = [{"t": 100 + rng.uniform(0, horizon), "dv": rng.normal(0, 0.1 * size * rate, 3)} for _ in range(2)]
    state = rng.normal(0, size, 6) * [1, 1, 1, rate, rate, rate]
    return estimate(chief, state, horizon, burns=burns, accel=rng.normal(0, 0.1 * size * rate**2, 3))


@pytest.mark.parametrize("seed", range(12))
def test_mean_is_the_difference_of_two_orbits(seed):
    model = list(MODELS)[seed // 6]
    case = random_case(seed) | {"dynamics": model}
    expected = oracle.mean_path(case, times_of(case), MODELS[model])
    waveform = ASSESSOR.waveform(case, times_of(case))
    assert waveform.risk.dynamics == model
    np.testing.assert_allclose(waveform.mean, expected, rtol=0, atol=1e-5 + 1e-7 * np.abs(expected).max())


@pytest.mark.parametrize("seed", [1, pytest.param(4, marks=pytest.mark.slow)])
def test_covariance_is_that_of_finite_differences(seed):
    case = random_case(seed)
    times, burns = times_of(case), case["burns"]
    burn_sigma, accel_sigma = np.array([1e-4, 3e-4, 2e-4]), np.array([1e-8, 3e-8, 2e-8])

    def path(z):
        moved = {"state": case["state"] + SIGMA * z[:6], "accel": case["accel"] + accel_sigma * z[6:9]}
        moved["burns"] = [burns[0] | {"dv": burns[0]["dv"] + burn_sigma * z[9:]}, burns[1]]
        return oracle.mean_path(case | moved, times, oracle.J2)

    columns = np.array([(path(z) - path(-z)) / 2 for z in np.eye(12)])
    expected = np.einsum("cti,ctj->tij", columns, columns)
    uncertain = case | {"accel_sigma": accel_sigma, "burns": [burns[0] | {"sigma": burn_sigma}, burns[1]]}
    sigmas = np.sqrt(np.einsum("tii->ti", expected))
    error = (ASSESSOR.waveform(uncertain, times).cov - expected) / (sigmas[:, :, None] * sigmas[:, None, :])
    assert np.abs(error).max() < 1e-4


@pytest.mark.parametrize("lead", [5.0, 600.0, 3000.0])
def test_a_pass_at_orbital_speed_is_placed_to_a_millimetre(lead):
    speed = np.linalg.norm(LEO[3:])
    crossing = [3.0, 0.0, 0.0, 0.0, speed * (np.cos(2.4) - 1), speed * np.sin(2.4)]
    case = estimate(*oracle.state_before(LEO, crossing, lead, oracle.J2), horizon=1.7 * lead, t=0.0)
    np.testing.assert_allclose(ASSESSOR.waveform(case, [lead]).mean[0], crossing[:3], rtol=0, atol=1e-3)


def test_a_micrometre_offset_is_not_lost_in_the_size_of_the_orbit():
    state = np.array([1.0, 2.0, -1.0, 1e-3, 0, 1e-3])
    tiny, small = (estimate(state=scale * state, dynamics="kepler") for scale in (1e-6, 1e-3))
    means = [ASSESSOR.waveform(case, times_of(case)).mean for case in (tiny, small)]
    np.testing.assert_allclose(means[0] * 1e6, means[1] * 1e3, rtol=0, atol=1e-6)


def test_kepler_on_a_circle_becomes_cw_for_a_close_pair():
    burns = [{"t": 2000.0, "dv": [1e-4, -2e-4, 1e-4], "sigma": [1e-4, 0, 2e-4]}]
    case = estimate(oracle.orbit(LEO_AXIS), (0.1, 0.3, 0.2, 0, 0, 0), burns=burns, accel=[0, 1e-8, 0], accel_sigma=1e-8)
    kepler, cw = (ASSESSOR.waveform(case | {"dynamics": model}, times_of(case)) for model in ("kepler", "cw"))
    np.testing.assert_allclose(kepler.mean, cw.mean, rtol=0, atol=1e-4)
    np.testing.assert_allclose(kepler.cov, cw.cov, rtol=1e-4, atol=1e-4)


def test_the_default_model_follows_from_what_is_given():
    case = estimate(mean_motion=1.1e-3)
    assert ASSESSOR.assess(case).dynamics == "j2"
    assert ASSESSOR.assess(case | {"chief_state": None}).dynamics == "cw"
    assert colamon.Assessor(dynamics="kepler").assess(case).dynamics == "kepler"


@pytest.mark.parametrize(
    ("change", "field", "cause"),
    [
        ({"chief_state": LEO / 1e3}, "chief_state", "kilometres"),
        ({"chief_state": LEO / [1, 1, 1, 1e3, 1e3, 1e3]}, "chief_state", "kilometres"),
        ({"chief_state": LEO / [1e3, 1e3, 1e3, 1, 1, 1]}, "chief_state", "kilometres"),
        ({"chief_state": oracle.orbit(4.2e7) / [1, 1, 1, 1e3, 1e3, 1e3]}, "chief_state", "kilometres"),
        ({"chief_state": [7e6, 0, 0, 100, 0, 0]}, "chief_state", "inside the Earth"),
        ({"chief_state": [0] * 6}, "chief_state", "inside the Earth"),
        ({"chief_state": LEO * [1, 1, 1, 1.5, 1.5, 1.5]}, "chief_state", "not a bound"),
        ({"chief_state": None, "mean_motion": 1e-3, "dynamics": "j2"}, "chief_state", "missing"),
        ({"state": [0, 0, 0, 0, 4000, 0]}, "state", "unbound"),
        ({"state": [0, 0, 0, 0, -400, 0]}, "state", "inside the Earth"),
        ({"state": [-np.linalg.norm(LEO[:3]), 0, 0, 0, 0, 0]}, "state", "inside the Earth"),
        ({"burns": [{"t": 200.0, "dv": [0, 5000, 0]}]}, "state", "unbound"),
        ({"accel": [0, -1.0, 0]}, "state", "inside the Earth"),
    ],
)
def test_impossible_orbits_are_refused(change, field, cause):
    with pytest.raises(colamon.EstimateError, match=cause) as refusal:
        ASSESSOR.assess(estimate() | change)
    assert refusal.value.field == field


def test_wild_input_gives_finite_numbers_or_a_refusal():
    rng, assessed = np.random.default_rng(0), 0
    for _ in range(200):
        eccentricity = 1 - 10 ** rng.uniform(-4, 0)
        chief = oracle.orbit(10 ** rng.uniform(6.8, 8) / (1 - eccentricity), eccentricity, *rng.uniform(0, 360, 4))
        state = rng.normal(size=6) * 10 ** rng.uniform(-6, [8, 8, 8, 4, 4, 4])
        cov = np.diag(10 ** rng.uniform(-12, [12, 12, 12, 6, 6, 6]))
        try:
            risk = ASSESSOR.assess(estimate(chief, state, 10 ** rng.uniform(-3, 5), cov=cov))
        except colamon.EstimateError as refusal:
            assert refusal.field in ("state", "chief_state")
            continue
        assessed += 1
        assert 0 <= risk.wpc <= 1 and np.isfinite([risk.min_mahalanobis, risk.wpc_error, risk.t_peak]).all()
    assert assessed > 100
