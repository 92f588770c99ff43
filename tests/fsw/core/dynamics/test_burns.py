"""Planned burns and steady accelerations: their order, their edges and their refusals."""

import numpy as np
import orbit_oracle as oracle
import pytest

import colamon

ASSESSOR = colamon.Assessor()
START, HORIZON = 1e9, 6000.0
TIMES = START + np.linspace(0, HORIZON, 25)
KICK = {"dv": [0.01, 0.002, -0.01], "sigma": [1e-4, 2e-4, 3e-4]}


@pytest.fixture(params=["cw", "kepler", "j2"])
def case(request):
    base = {"t": START, "state": [0, -60, 0, 0, -0.003, 0], "cov": np.diag([0.1] * 3 + [1e-7] * 3), "hbr": 5.0}
    return base | {"horizon": HORIZON, "chief_state": oracle.orbit(6.878e6), "dynamics": request.param}


def assert_same_path(one, other):
    one, other = ASSESSOR.waveform(one, TIMES), ASSESSOR.waveform(other, TIMES)
    np.testing.assert_allclose(one.mean, other.mean, rtol=0, atol=1e-5)
    np.testing.assert_allclose(one.cov, other.cov, rtol=1e-6, atol=1e-6)


def test_a_burn_at_the_time_of_the_estimate_is_still_to_come(case):
    after = {"state": np.add(case["state"], [0, 0, 0, *KICK["dv"]])}
    after["cov"] = case["cov"] + np.diag([0, 0, 0, *KICK["sigma"]]) ** 2
    assert_same_path(case | {"burns": [KICK | {"t": START}]}, case | after)


def test_the_order_of_the_list_does_not_matter(case):
    burns = [{"t": START + 700.0 * k, "dv": np.roll(KICK["dv"], k), "sigma": 1e-4 * k} for k in range(8)]
    assert_same_path(case | {"burns": burns}, case | {"burns": [burns[k] for k in (5, 2, 7, 0, 3, 6, 1, 4)]})


@pytest.mark.parametrize("gap", [0.0, 1e-6, 1e-5])
def test_burns_at_one_time_add_up(case, gap):
    both = {"t": START + 900, "dv": np.multiply(KICK["dv"], 2), "sigma": np.multiply(KICK["sigma"], 2**0.5)}
    burns = [KICK | {"t": START + 900}, KICK | {"t": START + 900 + gap}]
    assert_same_path(case | {"burns": burns}, case | {"burns": [both]})


@pytest.mark.parametrize(("offset", "flagged"), [(-1e-3, True), (-1e6, True), (HORIZON, False), (1e12, False)])
def test_a_burn_outside_the_horizon_changes_nothing_and_a_past_one_is_flagged(case, offset, flagged):
    coasting, risk = ASSESSOR.assess(case), ASSESSOR.assess(case | {"burns": [KICK | {"t": START + offset}]})
    assert coasting.wpc > 0.01
    assert risk.wpc == risk.wpc_no_burns == coasting.wpc
    assert ("past_burn" in risk.flags) == flagged


def test_a_burn_in_the_last_instant_changes_nothing(case):
    assert_same_path(case | {"burns": [KICK | {"t": START + HORIZON - 1e-6}]}, case)


def test_an_empty_list_is_no_burns(case):
    assert ASSESSOR.assess(case | {"burns": []}) == ASSESSOR.assess(case)


def test_the_risk_without_the_burns_keeps_the_acceleration(case):
    case |= {"accel": [0, 2e-7, 0], "accel_sigma": 1e-7}
    risk = ASSESSOR.assess(case | {"burns": [KICK | {"t": START + 10}]})
    assert risk.wpc_no_burns == ASSESSOR.assess(case).wpc != ASSESSOR.assess(case | {"accel": None}).wpc


@pytest.mark.parametrize(
    ("change", "field", "cause"),
    [
        ({"burns": [KICK | {"t": START}] * 9}, "burns", "more than 8"),
        ({"burns": KICK | {"t": START}}, "burns", "must be a list"),
        ({"burns": [[START, 0, 0, 0]]}, "burns[0]", "must be a map"),
        ({"burns": [KICK]}, "burns[0].t", "missing"),
        ({"burns": [KICK | {"t": START}, {"t": START}]}, "burns[1].dv", "missing"),
        ({"burns": [{"t": START, "dv": [0, 1]}]}, "burns[0].dv", "3 numbers"),
        ({"burns": [KICK | {"t": START, "sigma": "2%"}]}, "burns[0].sigma", "must be a number"),
        ({"burns": [KICK | {"t": np.nan}]}, "burns", "not finite"),
        ({"burns": [{"t": START - 1, "dv": [0, np.inf, 0]}]}, "burns", "not finite"),
        ({"burns": [KICK | {"t": START, "sigma": -1e-3}]}, "burns", "negative sigma"),
        ({"burns": [{"t": START, "dv": [1e6, 0, 0]}]}, "burns", "beyond"),
        ({"accel": 1e-7}, "accel", "3 numbers"),
        ({"accel": [0, np.nan, 0]}, "accel", "not finite"),
        ({"accel": [0, 1e3, 0]}, "accel", "beyond"),
        ({"accel_sigma": [0, -1e-7, 0]}, "accel_sigma", "from 0"),
        ({"accel_sigma": np.inf}, "accel_sigma", "not finite"),
    ],
)
def test_bad_burns_and_accelerations_are_refused_by_name(case, change, field, cause):
    with pytest.raises(colamon.EstimateError, match=cause) as refusal:
        ASSESSOR.assess(case | change)
    assert refusal.value.field == field
