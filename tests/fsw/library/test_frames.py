import json

import msgpack
import numpy as np
import orbit_oracle as oracle
import pytest

from colamon import Assessor, estimate_from_elements, estimate_from_inertial

CHIEF = oracle.orbit(6.9e6, 0.02)
DEPUTY = CHIEF + np.array([120.0, -340.0, 75.0, 0.2, 0.1, -0.3])
COV = np.diag([1.0, 4.0, 9.0, 1e-6, 4e-6, 9e-6])
CHIEFS = [CHIEF, oracle.orbit(3.7e7, 0.81, 59, 188, 170), oracle.orbit(2.66e7, 0.74, 116, 270, -100)]


@pytest.mark.parametrize("chief", CHIEFS)
def test_inertial_state_agrees_with_brahe(chief):
    brahe = pytest.importorskip("brahe")
    deputy = chief + DEPUTY - CHIEF
    state = estimate_from_inertial(chief, COV, deputy, COV)["state"]
    np.testing.assert_allclose(state, brahe.state_eci_to_rtn(chief, deputy), atol=1e-8)


def test_inertial_covariance_is_that_of_sampled_differences():
    rng = np.random.default_rng(1)
    root = rng.standard_normal((12, 12)) * np.tile([1, 1, 1, 1e-3, 1e-3, 1e-3], 2)[:, None]
    joint = root @ root.T
    estimate = estimate_from_inertial(CHIEF, joint[:6, :6], DEPUTY, joint[6:, 6:], cross_cov=joint[:6, 6:])
    columns = np.array([oracle.hill_state(CHIEF, CHIEF + error[6:] - error[:6]) for error in root.T])
    np.testing.assert_allclose(estimate["cov"], columns.T @ columns, rtol=1e-6)


def test_estimate_is_plain_data_with_the_callers_fields():
    estimate = estimate_from_inertial(CHIEF, COV, DEPUTY, COV, t=5.0, hbr=3.0, deputy="B")
    assert json.loads(json.dumps(estimate)) == estimate
    assert (estimate["t"], estimate["hbr"], estimate["deputy"]) == (5.0, 3.0, "B")


@pytest.mark.parametrize(
    "make",
    [
        lambda **fields: estimate_from_inertial(CHIEF, COV, DEPUTY, COV, **fields),
        lambda **fields: estimate_from_elements(CHIEF, [0, 300, 0, 0, 0, 0], np.eye(6), **fields),
    ],
)
def test_numpy_values_at_any_depth_become_plain_and_the_noise_fields_pass_through(make):
    estimate = make(
        t=np.longdouble(5),
        seq=np.int64(7),
        hbr=np.float32(2.5),
        deputy=np.str_("B"),
        earth_angle=np.array(1.25),
        process_noise=np.array([1e-6, 2e-6, 3e-6]),
        accel_sigma=(np.float16(0), 1e-8, 0),
        accel_tau=np.uint16(900),
        burns=[{"t": np.int32(60), "dv": np.array([0, 0.5, 0], np.float32)}],
    )
    given = {"t": 5.0, "seq": 7, "hbr": 2.5, "deputy": "B", "earth_angle": 1.25, "process_noise": [1e-6, 2e-6, 3e-6]}
    given |= {"accel_sigma": [0, 1e-8, 0], "accel_tau": 900, "burns": [{"t": 60, "dv": [0, 0.5, 0]}]}
    assert msgpack.unpackb(msgpack.packb(estimate)) == json.loads(json.dumps(estimate)) == estimate | given
    assert Assessor().assess(estimate).dynamics == "field"


@pytest.mark.parametrize("chief", CHIEFS)
def test_elements_agree_with_brahe_in_state_and_covariance(chief):
    brahe = pytest.importorskip("brahe")
    axis = brahe.state_eci_to_koe(chief, brahe.AngleFormat.RADIANS)[0]

    def state(elements):
        return brahe.state_eci_to_rtn(chief, brahe.state_roe_to_eci(chief, elements / axis, brahe.AngleFormat.RADIANS))

    elements, cov = np.array([5.0, -900.0, 200.0, -150.0, 80.0, 300.0]), np.diag([1.0, 25, 4, 4, 9, 9]) + 0.5
    jacobian = np.transpose([(state(elements + step) - state(elements - step)) / 200 for step in 100 * np.eye(6)])
    estimate = estimate_from_elements(chief, elements, cov)
    np.testing.assert_allclose(estimate["state"], state(elements), atol=1e-5)
    np.testing.assert_allclose(estimate["cov"], jacobian @ cov @ jacobian.T, rtol=1e-4)


@pytest.mark.parametrize("inclination", [0.0, 45.0, 180.0])
def test_elements_of_a_circular_chief_give_the_linear_map(inclination):
    u, axis = 0.7, 4.2164e7
    chief = oracle.orbit(axis, 0.0, inclination, 0.0, np.degrees(u), 0.0)
    elements = da, dl, ex, ey, ix, iy = 2.0, 30.0, 10.0, -7.0, 5.0, 12.0
    c, s = np.cos(u), np.sin(u)
    position = [da - ex * c - ey * s, dl + 2 * ex * s - 2 * ey * c, ix * s - iy * c]
    rate = [ex * s - ey * c, -1.5 * da + 2 * ex * c + 2 * ey * s, ix * c + iy * s]
    state = np.array(estimate_from_elements(chief, elements, np.eye(6))["state"])
    np.testing.assert_allclose(state[:3], position, atol=1e-4)
    np.testing.assert_allclose(state[3:] * oracle.period(axis) / (2 * np.pi), rate, atol=1e-4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"chief_state": CHIEF / 1e3}, "chief_state.*kilometres"),
        ({"deputy_state": DEPUTY / 1e3}, "deputy_state.*kilometres"),
        ({"chief_state": [7e6, 0, 0, 10, 0, 0]}, "chief_state.*parallel"),
        ({"deputy_state": DEPUTY[:5]}, "deputy_state.*shape"),
        ({"deputy_state": "near"}, "deputy_state.*numbers"),
        ({"chief_cov": COV * np.nan}, "chief_cov.*NaN"),
        ({"chief_cov": -COV}, "chief_cov.*negative"),
        ({"deputy_cov": COV + np.eye(6, k=1)}, "deputy_cov.*symmetric"),
        ({"cross_cov": 2 * COV}, "cross_cov.*larger"),
        ({"state": [0] * 6}, "state.*computed"),
    ],
)
def test_bad_inertial_input_is_named(change, message):
    good = {"chief_state": CHIEF, "chief_cov": COV, "deputy_state": DEPUTY, "deputy_cov": COV}
    with pytest.raises(ValueError, match=message):
        estimate_from_inertial(**good | change)


@pytest.mark.parametrize(
    ("chief", "elements", "message"),
    [
        (CHIEF * [1, 1, 1, 2, 2, 2], [0] * 6, "chief_state.*not bound"),
        (CHIEF, [0, 0, 8e6, 0, 0, 0], "elements.*bound orbit"),
        (oracle.orbit(4.2e7, 0, 1e-3), [0, 0, 0, 0, 0, 500], "elements.*equator"),
    ],
)
def test_bad_elements_are_named(chief, elements, message):
    with pytest.raises(ValueError, match=message):
        estimate_from_elements(chief, elements, np.eye(6))
