"""Outside its range a model is flagged and never wrongly green. Inside it, it is right and says nothing.

`pytest -m slow -s tests/fsw/core/dynamics/test_model_range.py` prints the measured ranges.
"""

import json
from importlib.resources import files

import numpy as np
import orbit_oracle as oracle
import pytest

import colamon

ASSESSOR = colamon.Assessor()
AXIS = 6.878e6
CIRCLE, PERIOD = oracle.orbit(AXIS), oracle.period(AXIS)
RATE = 2 * np.pi / PERIOD
NAVIGATION = {"centimetre": (0.05, 1e-4), "metre": (1.0, 2e-3)}  # sigmas, m and m/s
UNFLAGGED_ERROR = 1 / 3  # the documented threshold of the flags


def model_flags(risk):
    return [flag for flag in risk.flags if flag.startswith("model_")]


def estimate(chief, state, sigmas, horizon, dynamics, hbr=5.0):
    cov = np.diag(np.repeat(sigmas, 6 // len(sigmas)) ** 2)
    window = {"horizon": horizon, "hbr": hbr}
    return {"t": 0.0, "chief_state": chief, "state": state, "cov": cov, "dynamics": dynamics, **window}


def graze(separation, eccentricity, navigation):
    """A pair that starts about `separation` apart, and under two-body gravity just touches one orbit later."""
    chief = oracle.orbit(AXIS / (1 - eccentricity), eccentricity)
    touching = np.concatenate([[3.0, 0.0, 4.0], separation / (3 * PERIOD) * np.array([0.5, 1.0, 0.3])])
    return estimate(*oracle.state_before(chief, touching, PERIOD, 0.0), NAVIGATION[navigation], 1.1 * PERIOD, "cw")


def strung_out(sigma):
    """A deputy one sigma behind the chief, and much better known across the track than along it."""
    return estimate(CIRCLE, [0, -sigma, 0, 0, 0, 0], [2, sigma, 2, 2e-3, 2e-3, 2e-3], PERIOD, "kepler", hbr=20.0)


SWEEPS = {
    "cw, separation, centimetre": ("model_separation", [100, 300, 1e3, 3e3, 1e4], lambda x: graze(x, 0, "centimetre")),
    "cw, separation, metre": ("model_separation", [100, 300, 1e3, 3e3, 1e4, 3e4], lambda x: graze(x, 0, "metre")),
    "cw, eccentricity, centimetre": (
        "model_eccentricity",
        [1e-5, 1e-4, 1e-3, 1e-2, 0.1],
        lambda x: graze(100, x, "centimetre"),
    ),
    "cw, eccentricity, metre": ("model_eccentricity", [1e-5, 1e-4, 1e-3, 1e-2, 0.1], lambda x: graze(100, x, "metre")),
    "kepler, spread": ("model_spread", [100, 300, 1e3, 3e3, 1e4, 3e4], strung_out),
}


@pytest.mark.parametrize("samples", [4000, pytest.param(300_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", SWEEPS)
def test_the_flag_comes_before_the_error(name, samples):
    flag, values, make = SWEEPS[name]
    flagged = []
    for value in values:
        case = make(value)
        risk, (truth, error) = ASSESSOR.assess(case), oracle.monte_carlo(case, samples, 0.0)
        print(f"\n{name} {value:g}: {risk.wpc:.3g} against {truth:.3g} +- {error:.1g}, {risk.level}", end=" ")
        print(*model_flags(risk), end="")
        flagged.append(flag in risk.flags)
        assert model_flags(risk) or abs(risk.wpc - truth) <= UNFLAGGED_ERROR * risk.wpc + 3 * error
        assert risk.level != "green"
    assert flagged == sorted(flagged) and not flagged[0] and flagged[-1]


def collision(rng, eccentricity):
    """A pair whose true mean hits dead centre, at any speed from 1 mm/s to 20 m/s, assessed with cw."""
    axis = rng.choice([AXIS, 4.2e7]) / (1 - eccentricity)
    chief, rate = oracle.orbit(axis, eccentricity, *rng.uniform(0, 360, 4)), 2 * np.pi / oracle.period(axis)
    lead = min(10 ** rng.uniform(-1.5, 1.3) / rate, 8e4)
    hit = np.concatenate([np.zeros(3), rng.normal(size=3) * 10 ** rng.uniform(-3, 1.3)])
    sigma = 10 ** rng.uniform(-2, 1)
    horizon = lead * rng.uniform(1.02, 3)
    return estimate(*oracle.state_before(chief, hit, lead, 0.0), (sigma, sigma * rate), horizon, "cw")


@pytest.mark.parametrize("count", [25, pytest.param(500, marks=pytest.mark.slow)])
@pytest.mark.parametrize("eccentricity", [0.0, 0.003, 0.8])
def test_a_collision_that_cw_misplaces_is_never_green(eccentricity, count):
    rng = np.random.default_rng(0)
    risks = [ASSESSOR.assess(collision(rng, eccentricity)) for _ in range(count)]
    missed = [risk for risk in risks if risk.wpc + risk.wpc_error < 1e-7]
    print(f"\ne = {eccentricity}: cw misses {len(missed)} of {count}", end="")
    assert missed
    assert all(risk.level == "unknown" and model_flags(risk) for risk in missed)


@pytest.mark.parametrize("eccentricity", [0.003, 0.008, 0.1])
@pytest.mark.parametrize("lead", [60.0, 200.0])
def test_a_frame_that_turns_at_the_wrong_rate_matters_even_in_a_short_window(eccentricity, lead):
    chief = oracle.orbit(AXIS / (1 - eccentricity), eccentricity, anomaly=0.0)
    speed = 0.75 / (eccentricity * RATE * lead**2)  # cw then errs by about 1.5 m
    case = estimate(*oracle.state_before(chief, [0, 0, 0, 0, speed, 0], lead, 0.0), (0.01, 1e-5), 1.1 * lead, "cw", 1.0)
    assert ASSESSOR.assess(case | {"dynamics": "kepler"}).wpc > 0.99
    risk = ASSESSOR.assess(case)
    assert risk.level != "green" and "model_eccentricity" in risk.flags


@pytest.mark.parametrize("anomaly", [110, 115, 120])
def test_a_pair_that_cw_shows_parting_is_not_green_when_it_meets(anomaly):
    chief = oracle.orbit(2.1e8, 0.8, anomaly=anomaly)  # the horizon is a small part of this orbit
    start = oracle.state_before(chief, [0, 0, 0, -0.005, -0.001, -0.002], 5e4, 0.0)
    assert ASSESSOR.assess(estimate(*start, (0.02, 1e-7), 7.5e4, "cw")).level == "unknown"


def test_a_misplaced_collision_is_not_hidden_by_a_closer_pass_before_it():
    """Under cw the pass at the start is the closest in metres and in sigmas, but the error comes with the second."""
    state = np.array([0.0, 0.0, 0.0, 2.0, 0.0, 0.0])
    case = estimate(CIRCLE, state, (1e-3, 1e-7), 1.27 * PERIOD, "cw", hbr=1.0)
    arrival = oracle.mean_path(case, np.array([PERIOD]), 0.0)[0]
    state[1] = 1.2 * -np.sign(arrival[1])
    state[4] = (arrival[1] + state[1]) / (3 * PERIOD)  # takes out the drift that cw does not know of
    assert oracle.monte_carlo(case, 100, 0.0)[0] == 1
    risk = ASSESSOR.assess(case)
    assert risk.wpc < 1e-10 and risk.t_miss < 10
    assert (risk.level, model_flags(risk)) == ("unknown", ["model_separation"])


def formations():
    for size in (40.0, 200.0, 1000.0):
        yield pytest.param([size, 0, 0, 0, -2 * RATE * size, RATE * size], id=f"ei-{size:g}")
        yield pytest.param([0, size, size, 0.5 * RATE * size, 0, 0], id=f"projected-circle-{size:g}")
    yield pytest.param([0, -1000, 0, 0, 0, 0], id="trailing-1000")


@pytest.mark.parametrize("state", list(formations()))
@pytest.mark.parametrize("sigmas", [(0.01, 1e-5), (0.05, 1e-4), (1.0, 2e-3)])
@pytest.mark.parametrize("dynamics", ["cw", "kepler", "j2"])
def test_an_ordinary_formation_is_not_flagged(dynamics, sigmas, state):
    chief = CIRCLE if dynamics == "cw" else oracle.orbit(AXIS, 0.002)
    risk = ASSESSOR.assess(estimate(chief, state, sigmas, 2 * PERIOD, dynamics))
    assert risk.level != "unknown" and not model_flags(risk)


@pytest.mark.parametrize("anomaly", [0, 150, 180, 300])
@pytest.mark.parametrize("distance", [25.0, 250.0])
def test_a_pair_on_a_highly_elliptical_orbit_needs_more_than_cw(distance, anomaly):
    chief = oracle.orbit(3.7e7, 0.81, 59, 188, anomaly)
    deputy = oracle.orbit(3.7e7, 0.81, 59, 188, anomaly + np.degrees(distance / np.linalg.norm(chief[:3])))
    case = estimate(chief, oracle.hill_state(chief, deputy), (0.05, 1e-4), oracle.period(3.7e7), "j2", hbr=3.0)
    risk = ASSESSOR.assess(case)
    if model_flags(risk):  # the bound is cautious for a wide pair that starts just before perigee
        truth, error = oracle.monte_carlo(case, 20_000, oracle.J2)
        assert (distance, anomaly, risk.level) == (250.0, 300, "red")
        assert abs(risk.wpc - truth) <= 0.05 * truth + 3 * error
    risk = ASSESSOR.assess(case | {"dynamics": "cw"})
    assert risk.level != "green" and "model_eccentricity" in risk.flags


def test_the_reference_windows_are_not_flagged():
    lines = (files("colamon_hil") / "data" / "window.jsonl").read_text().splitlines()
    risks = {case["name"]: ASSESSOR.assess(case["estimate"]) for case in map(json.loads, lines)}
    assert len(risks) == 43
    assert [name for name, risk in risks.items() if model_flags(risk) or risk.level == "unknown"] == []


@pytest.mark.parametrize("dynamics", ["cw", "kepler", "j2"])
def test_a_distant_pair_is_flagged_but_stays_green_when_no_error_could_close_the_gap(dynamics):
    deputy = oracle.orbit(AXIS, anomaly=21.0)  # 120 km ahead
    risk = ASSESSOR.assess(estimate(CIRCLE, oracle.hill_state(CIRCLE, deputy), (1.0, 1e-3), 1200.0, dynamics))
    assert (risk.level, model_flags(risk)) == ("green", ["model_separation"])


@pytest.mark.parametrize("dynamics", ["cw", "kepler", "j2"])
def test_a_pair_that_is_lost_is_not_green(dynamics):
    risk = ASSESSOR.assess(estimate(CIRCLE, [0, 1000, 0, 0, 0, 0], (1e5, 100.0), PERIOD, dynamics))
    assert risk.wpc < 1e-7
    assert risk.level == "unknown" and "model_spread" in risk.flags


def test_the_path_without_the_burns_is_checked_too():
    leaving = estimate(CIRCLE, [0, 500, 0, 0, -10, 0], (0.05, 1e-4), PERIOD, "cw")
    stopped = leaving | {"state": [0, 500, 0, 0, 0, 0]}
    assert not model_flags(ASSESSOR.assess(stopped))
    risk = ASSESSOR.assess(leaving | {"burns": [{"t": 0.0, "dv": [0, 10, 0]}]})
    assert (risk.level, model_flags(risk)) == ("green", ["model_separation"])


def test_cw_never_shrinks_a_sigma_below_the_share_that_the_quick_check_assumes():
    least_shrink = pytest.importorskip("colamon._core.risk.validity").LEAST_SHRINK
    case = estimate(CIRCLE, [0, 1e3, 0, 0, 0, 0], (1.0, RATE), 30 * PERIOD, "cw")
    cov = ASSESSOR.waveform(case, np.linspace(0, case["horizon"], 3001)).cov
    assert least_shrink < np.sqrt(np.linalg.eigvalsh(cov).min()) < 0.5
