"""WPC on real orbits, against published values and a nonlinear Monte Carlo."""

import json
from pathlib import Path

import numpy as np
import orbit_oracle as oracle
import pytest

import colamon

ASSESSOR = colamon.Assessor()
ALFANO = [json.loads(line) for line in (Path(__file__).parents[3] / "data" / "alfano.jsonl").read_text().splitlines()]
LEO, HEO_AXIS = oracle.orbit(6.878e6, 0.001), 3.7e7


@pytest.mark.parametrize("case", ALFANO, ids=lambda case: case["name"])
def test_alfano(case):
    risk, expected = colamon.Assessor(dynamics="kepler").assess(case["estimate"]), case["expected"]
    print(f"{risk.wpc:.5g} against {expected['wpc']:.5g}")
    assert abs(risk.wpc - expected["wpc"]) <= 0.05 * expected["wpc"] + 3 * expected["wpc_se"]
    assert not [flag for flag in risk.flags if flag.startswith("model_")]


def estimate(chief, state, sigmas, horizon, hbr, **fields):
    cov = np.diag(np.repeat(sigmas, 3) ** 2)
    return {"t": 0.0, "chief_state": chief, "state": state, "cov": cov, "horizon": horizon, "hbr": hbr, **fields}


def near_miss(chief, state, after, sigmas, hbr):
    """The estimate, `after` seconds earlier, of a pair whose mean reaches `state`."""
    return estimate(*oracle.state_before(chief, state, after, oracle.J2), sigmas, 1.1 * after, hbr)


BURN = {"t": 600.0, "dv": [0.0, -0.008, 0.0], "sigma": [2e-3, 1e-3, 2e-3]}
DRAG = {"state": [0, -30, 0, 0, 0, 0], "accel": [0, -1.5e-7, 0], "accel_sigma": [0, 1e-7, 0]}
TRAILING = estimate(LEO, [0, -150, 0, 0, 0, 0], (0.1, 1e-4), 9000.0, 4.0)
# Each case, and the change that takes its subject away.
CASES = {
    "j2": (near_miss(LEO, [2, 0, 3, 0.1, 0.05, 0.4], 10000.0, (0.2, 2e-4), 3.0), {"dynamics": "kepler"}),
    "e=0.8": (
        near_miss(oracle.orbit(HEO_AXIS, 0.8, 59, 188, 150), [3, 4, 2, 2e-3, 4e-3, 1e-3], 60000.0, (0.2, 3e-5), 4.0),
        {"dynamics": "cw"},
    ),
    "burn": (TRAILING | {"burns": [BURN]}, {"burns": [BURN | {"sigma": 0.0}]}),
    "drag": (TRAILING | DRAG, {"accel_sigma": 0.0}),
}


@pytest.mark.parametrize("samples", [40_000, pytest.param(1_000_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", CASES)
def test_wpc_agrees_with_nonlinear_monte_carlo(name, samples):
    case, without_subject = CASES[name]
    truth, error = oracle.monte_carlo(case, samples, oracle.J2)
    risk, blind = ASSESSOR.assess(case), ASSESSOR.assess(case | without_subject)
    print(f"{risk.wpc:.5f} +- {risk.wpc_error:.5f} against {truth:.5f} +- {error:.5f}; without it {blind.wpc:.5f}")
    allowed = 0.05 * truth + 2 * error
    assert abs(risk.wpc - truth) <= allowed < abs(blind.wpc - truth)
    assert not [flag for flag in risk.flags if flag.startswith("model_")]


@pytest.mark.parametrize("model", ["cw", "kepler", "j2"])
def test_the_risk_of_missing_a_planned_burn_is_reported(model):
    drifting = TRAILING | {
        "state": [0, -150, 0, 0, -0.0088, 0],
        "chief_state": oracle.orbit(6.878e6),
        "dynamics": model,
    }
    coasting = ASSESSOR.assess(drifting)
    planned = ASSESSOR.assess(drifting | {"burns": [{"t": 60.0, "dv": [0, 0.02, 0], "sigma": 1e-4}]})
    assert (coasting.level, coasting.wpc_no_burns) == ("red", None)
    assert planned.level == "green"
    assert planned.wpc_no_burns == pytest.approx(coasting.wpc, abs=coasting.wpc_error + planned.wpc_no_burns_error)


def test_a_burn_into_danger_is_red_although_coasting_is_safe():
    risk = ASSESSOR.assess(CASES["burn"][0])
    assert risk.level == "red"
    assert risk.wpc_no_burns < 1e-10
