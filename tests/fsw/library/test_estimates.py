"""What `Assessor` takes as an estimate and as settings, and what it says of the rest."""

import json
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from window_cases import REFERENCE, reference

import colamon

ASSESSOR = colamon.Assessor()
COV = np.array(reference("correlated-drift")["cov"])
COV = 0.5 * (COV + COV.T)
GOOD = reference("correlated-drift") | {"cov": COV.tolist()}


def cov_with(**entries):
    cov = np.diag([1, 1, 1, 1e-6, 1e-6, 1e-6])
    for name, value in entries.items():
        cov[int(name[1]), int(name[2])] = value
    return cov


@pytest.mark.parametrize("form", [COV, COV.ravel(), COV.ravel().tolist(), COV[np.tril_indices(6)], tuple(COV)])
def test_every_form_of_covariance_gives_one_answer(form):
    assert ASSESSOR.assess(GOOD | {"cov": form}) == ASSESSOR.assess(GOOD)


def test_integers_and_numpy_numbers_stand_for_floats_and_the_payload_is_plain():
    floats = GOOD | {"t": 3.0, "hbr": 5.0, "state": [0.0, -20.0, 0.0, 0.0, 0.0, 0.0]}
    mixed = GOOD | {"t": 3, "hbr": np.float32(5), "state": [0, np.int64(-20), 0, 0, 0, 0], "seq": np.int64(0)}
    assert json.dumps(ASSESSOR.assess(mixed).payload(), allow_nan=False) == json.dumps(
        ASSESSOR.assess(floats).payload()
    )


@pytest.mark.parametrize(
    ("change", "field", "reason"),
    [
        ({"t": None}, "t", "missing_field"),
        ({"t": "now"}, "t", "malformed"),
        ({"t": True}, "t", "malformed"),
        ({"t": math.inf}, "t", "non_finite"),
        ({"t": 10**400}, "t", "non_finite"),
        ({"v": 2}, "v", "version"),
        ({"chief": 7}, "chief", "malformed"),
        ({"seq": 0.5}, "seq", "malformed"),
        ({"state": None}, "state", "missing_field"),
        ({"state": "123456"}, "state", "malformed"),
        ({"state": [0] * 5}, "state", "wrong_size"),
        ({"state": [0] * 5 + [None]}, "state", "malformed"),
        ({"state": [0] * 5 + [math.nan]}, "state", "non_finite"),
        ({"state": [1e300] + [0] * 5}, "state", "out_of_range"),
        ({"cov": np.eye(3)}, "cov", "wrong_size"),
        ({"cov": [1] * 6}, "cov", "wrong_size"),
        ({"cov": [[1] * 6] * 5 + [[1] * 5]}, "cov", "wrong_size"),
        ({"cov": cov_with(c12=math.nan)}, "cov", "non_finite"),
        ({"cov": cov_with(c00=1e200)}, "cov", "out_of_range"),
        ({"cov": cov_with(c01=0.1)}, "cov", "asymmetric"),
        ({"cov": cov_with(c34=1e-7)}, "cov", "asymmetric"),
        ({"cov": cov_with(c00=-1)}, "cov", "indefinite"),
        ({"cov": cov_with(c55=-1e-6)}, "cov", "indefinite"),
        ({"cov": cov_with(c03=2e-3, c30=2e-3)}, "cov", "indefinite"),
        ({"cov": None, "sigma": [1, 1, 1]}, "sigma", "wrong_size"),
        ({"cov": None, "sigma": [1, 1, 1, 0, 0, -1]}, "sigma", "out_of_range"),
        ({"cov": None, "sigma": [1, 1, 1, 0, 0, math.nan]}, "sigma", "non_finite"),
        ({"sigma": [9, 9, 9, 9, 9, 9]}, "sigma", "malformed"),
        ({"hbr": 0}, "hbr", "out_of_range"),
        ({"hbr": -1}, "hbr", "out_of_range"),
        ({"hbr": math.nan}, "hbr", "non_finite"),
        ({"horizon": 0}, "horizon", "out_of_range"),
        ({"horizon": 1e7}, "horizon", "capacity"),
        ({"mean_motion": None}, "mean_motion", "missing_field"),
        ({"mean_motion": 0.06}, "mean_motion", "out_of_range"),
        ({"dynamics": "sgp4"}, "dynamics", "out_of_range"),
    ],
)
def test_a_bad_estimate_is_refused_by_field_and_reason(change, field, reason):
    before = ASSESSOR.assess(GOOD)
    with pytest.raises(colamon.EstimateError, match=f"^{field}: ") as caught:
        ASSESSOR.assess(GOOD | change)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.field, error.reason) == (field, reason)
    assert ASSESSOR.assess(GOOD) == before


@pytest.mark.parametrize("digits", [6, 7, 12])
def test_a_covariance_made_indefinite_by_rounding_is_repaired_and_flagged(digits):
    rows = np.random.default_rng(3).standard_normal((6, 2)) * np.repeat([2, 2e-3], 3)[:, None]
    exact = rows @ rows.T
    rounded = np.vectorize(lambda value: float(f"{value:.{digits - 1}e}"))(exact)
    truth, risk = (ASSESSOR.assess(reference("trailing-12m") | {"cov": cov}) for cov in (exact, rounded))
    assert "cov_repaired" in risk.flags and "cov_repaired" not in truth.flags
    assert abs(risk.wpc - truth.wpc) <= risk.wpc_error + truth.wpc_error < 0.05 * truth.wpc


@pytest.mark.parametrize("measured", [[0, 1, 2], [3, 4, 5], [2, 5]])
def test_the_rounding_left_by_a_perfect_measurement_is_ordinary(measured):
    rng, rest = np.random.default_rng(0), np.setdiff1d(range(6), measured)
    for _ in range(30):
        rows = rng.standard_normal((6, 6)) * np.repeat([1, 1e-3], 3)[:, None]
        prior, clean = rows @ rows.T, np.zeros((6, 6))
        updated = prior - prior[:, measured] @ np.linalg.inv(prior[np.ix_(measured, measured)]) @ prior[measured]
        clean[np.ix_(rest, rest)] = updated[np.ix_(rest, rest)]
        truth, risk = (ASSESSOR.assess(reference("trailing-12m") | {"cov": cov}) for cov in (clean, updated))
        assert abs(risk.wpc - truth.wpc) <= 2 * (risk.wpc_error + truth.wpc_error)


def test_cw_refuses_a_mean_motion_that_contradicts_the_chief():
    both = GOOD | {"chief_state": [6_878_137, 0, 0, 0, 5383, 5383], "dynamics": "cw"}
    assert ASSESSOR.assess(both | {"mean_motion": 0.001}).dynamics == "cw"
    for wrong in (7.29e-5, 0.0011 / (2 * math.pi), 0.0011 * 2 * math.pi):
        with pytest.raises(colamon.EstimateError, match=r"^mean_motion: contradicts chief_state"):
            ASSESSOR.assess(both | {"mean_motion": wrong})


@pytest.mark.parametrize(
    ("change", "meant"),
    [
        ({"burn": []}, "burns"),
        ({"maneuvers": []}, "burns"),
        ({"acceleration": [0, 0, 0]}, "accel"),
        ({"hbr": None, "HBR": 50}, "hbr"),
        ({"processNoise": 1e-5}, "process_noise"),
        ({"burns": [{"t": 1, "dv": [0, 0, 0], "dv_sigma": 1}]}, "sigma"),
        ({"accel_sigmas": 1e-7}, "accel_sigma"),
        ({"burns": [{"t": 1, "dv": [0, 0, 0], "Sigmas": 1}]}, "sigma"),
    ],
)
def test_a_misspelt_optional_key_is_warned_of(change, meant):
    with pytest.warns(UserWarning, match=f"did you mean '{meant}'"):
        ASSESSOR.assess(GOOD | change)


def test_every_unknown_key_is_warned_of_and_ignored():
    burns = [{"t": 1, "dv": [0, 0, 0]}]
    extra = {"name": "x", 7: 1, "states": 2, "burns": [burns[0] | {"note": 1}]} | {f"k{k}": k for k in range(20)}
    with pytest.warns(UserWarning) as caught:
        assert ASSESSOR.assess(GOOD | extra) == ASSESSOR.assess(GOOD | {"burns": burns})
    remarks = [str(warning.message) for warning in caught]
    assert len(remarks) == 24 and remarks[-1] == "the unknown key 'note' of burns[0] is ignored"
    assert not any("did you mean" in remark for remark in remarks)


def test_sigma_stands_for_a_diagonal_cov_and_may_repeat_one():
    sigma = [1.0, 2.0, 3.0, 1e-3, 2e-3, 3e-3]
    diagonal = ASSESSOR.assess(GOOD | {"cov": np.diag(sigma) ** 2})
    assert ASSESSOR.assess(GOOD | {"cov": None, "sigma": sigma}) == diagonal
    assert ASSESSOR.assess(GOOD | {"sigma": np.sqrt(np.diag(COV))}) == ASSESSOR.assess(GOOD)


def test_a_model_may_be_named_in_capitals_and_seq_may_be_null():
    estimate = GOOD | {"chief_state": [6_878_137, 0, 0, 0, 5383, 5383], "seq": None}
    assert ASSESSOR.assess(estimate | {"dynamics": "J2"}).dynamics == "j2"
    assert colamon.Assessor(dynamics="Kepler").assess(estimate).dynamics == "kepler"


@pytest.mark.parametrize("odd", [True, "1", None, 1, np.float32(2), [1.0]])
@pytest.mark.parametrize("place", ["t", "hbr", "state", "cov"])
def test_the_short_way_for_plain_estimates_changes_no_outcome(place, odd):
    def outcome(estimate):
        try:
            return ASSESSOR.assess(estimate)
        except colamon.EstimateError as error:
            return str(error)

    estimate = json.loads(json.dumps(reference("ei-200m")))
    holder, key = {"state": (estimate["state"], 0), "cov": (estimate["cov"][2], 2)}.get(place, (estimate, place))
    holder[key] = odd
    ASSESSOR.assess(GOOD | {"accel": [0, 1e-6, 0], "burns": [{"t": 9, "dv": [0, 1, 0]}]})
    assert outcome(estimate) == outcome(estimate | {"dynamics": "cw"})


def test_a_refused_horizon_states_the_limit():
    with pytest.raises(colamon.EstimateError, match=r"^horizon: is beyond the limit of 20000 s"):
        colamon.Assessor(max_horizon=20_000).assess(GOOD | {"horizon": 20_001.0})


def test_a_cov_of_zeros_is_flagged():
    assert ASSESSOR.assess(reference("trailing-300m") | {"cov": np.zeros((6, 6))}).flags == ["zero_cov"]
    assert ASSESSOR.assess(reference("trailing-300m") | {"cov": np.diag([1.0, 1, 1, 0, 0, 0]) * 1e-4}).flags == []


def test_the_configuration_supplies_radius_and_horizon_and_a_missing_radius_is_flagged():
    bare = {key: value for key, value in GOOD.items() if key not in ("hbr", "horizon")}
    assert colamon.Assessor(hbr=GOOD["hbr"], horizon=GOOD["horizon"]).assess(bare) == ASSESSOR.assess(GOOD)
    assert colamon.Assessor(hbr=99, horizon=9).assess(GOOD) == ASSESSOR.assess(GOOD)
    assert "assumed_hbr" in ASSESSOR.assess(bare).flags


def test_the_whole_configured_horizon_fits_the_fastest_orbit():
    estimate = reference("ei-200m") | {"mean_motion": 1.24e-3, "horizon": 259_200.0}
    assert ASSESSOR.waveform(estimate).t[-1] == 259_200.0


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"methd": "mss"}, "unknown key 'methd'; did you mean 'method'"),
        ({"method": "fast"}, "method: must be one of mss, mss-paper, flux"),
        ({"red": 0}, "red: must be from"),
        ({"red": math.nan}, "red: must be from"),
        ({"yellow": 0.1}, "yellow: 0.1 must not be above red"),
        ({"screen_floor": 1e-3}, "screen_floor: 0.001 must not be above yellow"),
        ({"horizon": 1e6}, "horizon: 1e+06 must not be above max_horizon"),
        ({"raise_count": 1.5}, "raise_count: must be a whole number"),
        ({"hbr": True}, "hbr: must be a number"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(ValueError) as caught:
        colamon.Assessor(**settings)
    assert str(caught.value).startswith(message)


def test_threads_may_share_an_assessor_and_a_copy_has_its_own_memory():
    estimates = [case["estimate"] for case in REFERENCE]
    assessor = colamon.Assessor(accuracy=0.1)
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(assessor.assess, estimates))
    copy = pickle.loads(pickle.dumps(assessor))
    del assessor
    assert together == [copy.assess(estimate) for estimate in estimates]
