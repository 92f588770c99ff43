"""`colamon fit` finds a noise that is known, and its fields make later forecasts honest."""

import field_oracle
import numpy as np
import pytest
from fit_logs import DAY, HORIZON, SIGMA, START, filtered, fit, nav, scattered

import colamon
from colamon_ground._fit.statistics import best_mixture

WHITE, BY_AXIS = 1e-5, np.array([2e-5, 5e-6, 1e-5])
DRAG = {"accel_sigma": np.array([0, 2e-7, 0]), "tau": 2000.0}
WHITE_LOGS = {
    "scattered": (WHITE, scattered, {}),
    "by axis": (BY_AXIS, scattered, {}),
    "the truth itself": (WHITE, scattered, {"sigma": 0}),
    "filtered": (WHITE, filtered, {}),
    "a filter that expects too little": (WHITE, filtered, {"assumed": {"white": WHITE / 2}}),
    "a filter that expects too much": (WHITE, filtered, {"assumed": {"white": WHITE * 5}}),
}


def sigmas_off(log, fields, horizon, every=10):
    """The rms miss on each axis, through the public library."""
    assessor, by_time, misses = colamon.Assessor(method="flux"), {one["t"]: one for one in log}, []
    for estimate in log[::every]:
        if later := by_time.get(estimate["t"] + horizon):
            forecast = assessor.waveform(estimate | fields, [later["t"]])
            misses.append((later["state"][:3] - forecast.mean[0]) ** 2 / forecast.cov[0].diagonal())
    return np.sqrt(np.mean(misses, axis=0))


@pytest.mark.parametrize("name", WHITE_LOGS)
def test_white_noise_is_recovered(tmp_path, name):
    white, make, options = WHITE_LOGS[name]
    found = fit(tmp_path, make(1, step=180.0, white=white, **options))
    assert (found["verdict"], list(found["fields"]), found["jumps"]) == ("overconfident", ["process_noise"], [])
    np.testing.assert_allclose(found["fields"]["process_noise"], np.ones(3) * white, rtol=0.3)


@pytest.mark.slow
@pytest.mark.parametrize("name", WHITE_LOGS)
def test_white_noise_is_recovered_on_nearly_every_seed(tmp_path, name):
    white, make, options = WHITE_LOGS[name]
    found = [fit(tmp_path, make(seed, white=white, **options)) for seed in range(100, 120)]
    errors = np.array([np.abs(np.divide(one["fields"].get("process_noise", 0), white) - 1).max() for one in found])
    print(f"{name}: the worst axis is off by {np.median(errors):.0%} in the median, and {errors.max():.0%} at most")
    assert np.mean(errors < 0.3) >= 0.9 and not any(one["jumps"] for one in found)


@pytest.mark.parametrize(
    ("make", "options"), [(scattered, {}), pytest.param(filtered, {"size": 9}, marks=pytest.mark.slow)]
)
def test_gauss_markov_noise_is_recovered(tmp_path, make, options):
    fields = fit(tmp_path, make(2, step=300.0, duration=4 * DAY, **DRAG, **options))["fields"]
    assert "process_noise" not in fields
    np.testing.assert_allclose(fields["accel_sigma"], DRAG["accel_sigma"], rtol=0.3)
    # Leads up to the horizon fix the time constant only as far as it matters there.
    estimate, assessor = nav(0, START, sigma=SIGMA), colamon.Assessor(method="flux")
    true = {"accel_sigma": DRAG["accel_sigma"], "accel_tau": DRAG["tau"]}
    fitted, expected = (assessor.waveform(estimate | one, [HORIZON]).cov[0].diagonal() for one in (fields, true))
    np.testing.assert_allclose(np.sqrt(fitted / expected), 1, atol=0.3)


@pytest.mark.parametrize("make", [scattered, filtered])
def test_a_log_without_noise_is_believed_and_gets_none(tmp_path, make):
    found = fit(tmp_path, make(3, step=240.0))
    assert (found["verdict"], found["fields"], found["warnings"]) == ("believable", {}, [])


@pytest.mark.parametrize(
    ("logged", "verdict"),
    [
        ({"process_noise": WHITE}, "believable"),
        ({"process_noise": WHITE / 3}, "overconfident"),
        ({"process_noise": WHITE * 5}, "cautious"),
        ({"accel_sigma": 3e-6, "accel_tau": 900.0}, "cautious"),
    ],
)
def test_the_logs_own_noise_is_judged_and_replaced(tmp_path, logged, verdict):
    found = fit(tmp_path, [estimate | logged for estimate in filtered(4, step=240.0, white=WHITE)])
    merged = logged | found["fields"]
    assert found["verdict"] == verdict and not np.any(merged.get("accel_sigma"))
    np.testing.assert_allclose(merged["process_noise"], WHITE, rtol=0.3)


def test_the_configurations_noise_is_the_logs_own_and_is_cancelled_if_not_needed(tmp_path):
    (tmp_path / "c.toml").write_text("process_noise = 1e-5\n")
    found = fit(tmp_path, scattered(5, step=240.0), "--config", tmp_path / "c.toml")
    assert (found["verdict"], found["fields"]) == ("cautious", {"process_noise": [0, 0, 0]})


@pytest.mark.parametrize(
    ("make", "options"),
    [
        pytest.param(scattered, {"stated": SIGMA / 5}, id="a covariance that is too small"),
        pytest.param(filtered, DRAG, id="a filter that keeps its acceleration to itself", marks=pytest.mark.slow),
        pytest.param(filtered, {"white": WHITE, "assumed": {"white": WHITE / 5}}, id="a sluggish filter"),
    ],
)
def test_what_no_noise_explains_is_still_covered_at_the_horizon(tmp_path, make, options):
    log = make(6, step=300.0, duration=2 * DAY, **options)
    found = fit(tmp_path, log[: len(log) // 2])
    assert found["verdict"] == "overconfident"
    assert 0.5 < sigmas_off(log[len(log) // 2 :], found["fields"], HORIZON, every=6).max() < 1.5


@pytest.mark.parametrize("model", ["field", pytest.param("j2", marks=pytest.mark.slow)])
@pytest.mark.parametrize("sigma", [0.01, *(pytest.param(sigma, marks=pytest.mark.slow) for sigma in (1e-3, 0.05))])
def test_noise_from_the_first_half_of_grace_holds_for_the_second(tmp_path, shared, model, sigma):
    common = {"sigma": [sigma] * 3 + [sigma / 1e3] * 3, "hbr": 5.0, "horizon": 5600.0, "dynamics": model}
    log = [
        {"t": t, "earth_angle": angle, "chief_state": chief.tolist(), "state": state.tolist()} | common
        for t, angle, chief, state in zip(*field_oracle.grace(shared), strict=True)
    ]
    found = fit(tmp_path, log[: len(log) // 2])
    off = sigmas_off(log[len(log) // 2 :], found["fields"], 5600.0, every=40)
    print(f"{model}, {sigma} m: {off.round(2)} sigmas rms with {found['fields']}")
    assert found["verdict"] == "overconfident" and 0.5 < off.max() < 1.5


@pytest.mark.parametrize("seed", range(5))
def test_the_best_mixture_is_as_good_as_scipys(seed):
    from scipy.optimize import minimize

    rng = np.random.default_rng(seed)
    parts, weights = rng.lognormal(0, 2, (5, 400)), rng.uniform(0.2, 1, 400)
    squares = (0.01 + rng.choice([0, 0.1, 10], 5) @ parts) * rng.standard_normal(400) ** 2

    def cost(amounts):
        return weights @ (np.log(0.01 + amounts @ parts) + squares / (0.01 + amounts @ parts))

    amounts, least = best_mixture(squares, weights, np.full(400, 0.01), parts)
    assert amounts.min() >= 0 and least == pytest.approx(cost(amounts))
    assert least < minimize(lambda roots: cost(roots**2), np.ones(5)).fun + 0.1
