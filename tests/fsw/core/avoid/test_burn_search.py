"""The search against reference burns, brute force, closed forms and fresh assessments."""

import collections
import math

import numpy as np
import pytest
from scipy.stats import norm
from threat_cases import (
    BURNER,
    KINDS,
    ORBIT,
    N,
    afresh,
    flown,
    in_orbit,
    in_the_way,
    pair,
    random_case,
    random_threat,
    smaller_burn,
    with_burn,
)

import colamon
from colamon_hil._reference import threats

COV = np.diag([0.1, 0.1, 0.1, 2e-4, 2e-4, 2e-4]) ** 2
DRIFT = pair("threat", flown([0, 0, 0, 0.002, 0.008, 0.001], -0.7 * ORBIT), COV, 4.0)


def size(advice):
    return math.hypot(*advice.dv)


def worst(settings, estimates, advice):
    return max(risk.wpc + risk.wpc_error for risk in afresh(settings, estimates, advice))


def found(estimates, **settings):
    """Advice that is safe when assessed afresh, and not wastefully so."""
    advice = colamon.Assessor(**settings).avoid(estimates, burner=BURNER)
    target = settings.get("avoid_target", 1e-8)
    assert (advice.status, advice.unverified) == ("found", {})
    assert 0.2 * target < worst(settings, estimates, advice) <= target
    return advice


@pytest.mark.parametrize("name", threats())
def test_the_reference_threats_get_a_safe_burn_as_small_as_the_reference(name):
    case = threats()[name]
    advice = found(case.estimates, **case.settings)
    assert size(advice) <= 1.05 * case.expected["size"]
    assert advice.sigma == pytest.approx(0.02 * size(advice))
    assert advice.wpc == pytest.approx(worst(case.settings, case.estimates, advice), rel=0.15)
    assert 60 <= advice.t <= 60 + case.settings["burn_window"]


@pytest.mark.parametrize("count", [40, pytest.param(1000, marks=[pytest.mark.slow, pytest.mark.timeout(3600)])])
def test_no_burn_that_is_found_for_a_random_threat_is_wrong(count):
    statuses = collections.Counter()
    for settings, estimates in map(random_case, range(count)):
        advice = colamon.Assessor(**settings).avoid(estimates, burner=BURNER)
        statuses[advice.status] += 1
        if advice.status != "best_effort":
            assert worst(settings, estimates, advice) <= 1e-8
            assert size(advice) <= 0.5
    assert statuses["found"] >= 0.85 * count


@pytest.mark.parametrize("seed", [1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 25))])
def test_brute_force_finds_no_burn_much_smaller(seed):
    rng = np.random.default_rng(seed)
    drawn = (random_threat(rng, KINDS[seed % 3]) for _ in range(20))
    estimates = [next(each for each in drawn if math.hypot(*each["state"][:3]) > 1.3 * each["hbr"])]  # not yet touching
    estimates.append(in_the_way(rng, estimates[0], colamon.Assessor().avoid(estimates, burner=BURNER)))
    advice = colamon.Assessor().avoid(estimates, burner=BURNER)
    assert advice.status == "found"
    assert smaller_burn({}, estimates, size(advice) / 1.05) is None


def test_brute_force_does_find_a_burn_where_there_is_one():
    assert smaller_burn({}, [DRIFT], 1.15 * size(found([DRIFT]))) is not None


@pytest.mark.parametrize("speed", [1.0, 30.0, 300.0])
@pytest.mark.parametrize("t_pass", [41.3, 47.9])
def test_a_fast_pass_is_missed_by_the_radius_and_the_sigmas_of_the_target(speed, t_pass):
    """In so short a time the paths are straight, and a ball much larger than the sigma is a wall."""
    slow = 1e-7
    state, cov = [0, 0, -speed * t_pass, 0, 0, speed], np.diag([0.05, 0.05, 0.05, 0, 0, 0]) ** 2
    estimate = pair("threat", state, cov, 10.0, mean_motion=slow, horizon=60.0)
    advice = found([estimate], burn_lead=1.0, burn_error=0.0)
    flight = t_pass - 1.0
    assert size(advice) == pytest.approx((10.0 + 0.05 * norm.isf(1e-8)) / flight, rel=2e-3)


def test_without_any_uncertainty_the_burn_just_clears_the_ball():
    estimate = DRIFT | {"cov": np.zeros((6, 6))}
    advice = colamon.Assessor(burn_error=0.0).avoid([estimate], burner=BURNER)
    (risk,) = afresh({}, [estimate], advice)
    assert advice.status == "found"
    assert 4.0 < risk.miss_distance < 4.1


def test_it_waits_when_that_is_cheaper():
    late = []
    for seed in range(30):
        estimates = [random_threat(np.random.default_rng(seed), "pass")]
        waiting = colamon.Assessor(burn_window=4000.0).avoid(estimates, burner=BURNER)
        at_once = colamon.Assessor().avoid(estimates, burner=BURNER)
        if waiting.status == at_once.status == "found":
            assert size(waiting) <= 1.02 * size(at_once)
            if size(waiting) < 0.9 * size(at_once):
                late.append(waiting.t)
                assert worst({}, estimates, waiting) <= 1e-8
    assert late and all(60 < t <= 4060 for t in late)


def test_the_burner_may_be_the_chief():
    mirrored = pair("threat", DRIFT["state"], COV, 4.0, burner_is_chief=True)
    np.testing.assert_allclose(found([mirrored]).dv, found([DRIFT]).dv, atol=0.02 * size(found([DRIFT])))


def test_a_neighbour_in_the_way_changes_the_burn():
    alone = found([DRIFT])
    other = in_the_way(np.random.default_rng(3), DRIFT, alone)
    assert worst({}, [other], alone) > 1e-3
    assert size(found([DRIFT, other])) > size(alone)


def test_the_lead_counts_from_the_newest_estimate():
    other = in_the_way(np.random.default_rng(3), DRIFT, found([DRIFT]))
    estimates = [DRIFT | {"t": 1e9}, other | {"t": 1e9 + 200, "state": flown(other["state"], 200)}]
    assert found(estimates, burn_lead=30.0).t == 1e9 + 230


def test_an_older_estimate_is_still_followed_for_a_horizon_from_the_newest():
    beyond = pair("threat", flown([0, 0, 0, 0, 0.05, 0], -1.3 * ORBIT), COV, 4.0)
    newer = pair("other", [0, 900, 0, 0, 0, 0], COV, 4.0, t=0.5 * ORBIT)
    assessor = colamon.Assessor(avoid_lookahead=1.0)
    assert assessor.avoid([beyond], burner=BURNER).status == "not_needed"
    assert size(assessor.avoid([beyond, newer], burner=BURNER)) > 0


@pytest.mark.parametrize(
    "forces",
    [
        {"process_noise": 2e-5},
        {"accel": [0, 2e-8, 0], "accel_sigma": 1e-7},
        {"accel_sigma": 3e-7, "accel_tau": 1500.0},
        {"cov": np.diag([0.1] * 3 + [2e-4] * 3 + [1e-7] * 3) ** 2},
    ],
    ids=lambda forces: "+".join(forces),
)
def test_random_forces_call_for_a_larger_burn(forces):
    assert size(found([DRIFT | forces])) > 1.05 * size(found([DRIFT]))


@pytest.mark.parametrize("model", [{"dynamics": "kepler"}, {}, {"earth_angle": 1.0}, {"eccentricity": 0.02}], ids=str)
def test_every_dynamics_model_is_followed(model):
    found([in_orbit(pair("threat", [0, 12, 0, 0, 0, 0], COV, 4.0), **model)], burn_window=900.0)


@pytest.mark.parametrize("angle", [-0.005, 0.005])
def test_a_burn_holds_both_as_written_and_in_the_frame_in_which_it_is_flown(angle):
    """The first chief is 34 km along the orbit. The burn lies between two limits, so turning it matters."""
    first, second = threats()["avoid-11"].estimates
    mirrored = pair("threat", first["state"], first["cov"], first["hbr"], burner_is_chief=True)
    threat, other = (in_orbit(each, dynamics="kepler") for each in (mirrored, second))
    own, cos, sin = np.array(threat["chief_state"]), math.cos(angle), math.sin(angle)
    chief = np.concatenate([cos * own[:3] + sin * own[3:] / N, cos * own[3:] - sin * N * own[:3]])
    made = colamon.estimate_from_inertial(chief, np.zeros((6, 6)), own, COV, t=0.0)
    far = threat | {"chief": "far", "deputy": BURNER, "state": made["state"], "chief_state": made["chief_state"]}
    advice = colamon.Assessor().avoid([far, threat, other], burner=BURNER)
    x, y, z = advice.dv
    turned = [cos * x - sin * y, sin * x + cos * y, z]
    written = worst({}, [threat, other], advice)
    flown_so = worst({}, [threat, other], advice._replace(dv=turned))
    assert advice.status == "found"
    assert 7e-9 < max(written, flown_so) <= 1e-8
    each = [afresh({}, [other], advice._replace(dv=dv))[0].wpc for dv in (advice.dv, turned)]
    assert min(each) < 0.75 * max(each)


@pytest.mark.parametrize("planned", [1, 7, 8])
def test_planned_burns_are_honoured_even_when_their_list_is_full(planned):
    """Together they cause the threat."""
    burns = [{"t": 200.0 + 9 * k, "dv": [0, 0.004 / planned, 0], "sigma": 1e-5} for k in range(planned)]
    estimate = pair("threat", [0, 60, 0, 0, 0, 0], COV, 4.0, burns=burns)
    assert colamon.Assessor().avoid([estimate | {"burns": []}], burner=BURNER).status == "not_needed"
    advice = colamon.Assessor(burn_lead=200.0).avoid([estimate], burner=BURNER)
    merged = {"t": 200.0, "dv": np.add(burns[0]["dv"], advice.dv), "sigma": math.hypot(1e-5, advice.sigma)}
    risk = colamon.Assessor(accuracy=0.005).assess(estimate | {"horizon": 1.5 * ORBIT, "burns": [merged, *burns[1:]]})
    assert advice.status == "found"
    assert 5e-9 < risk.wpc + risk.wpc_error <= 1e-8


def test_no_burn_is_needed_once_the_advice_is_planned():
    advice = colamon.Assessor().avoid([with_burn(DRIFT, *found([DRIFT])[2:5], lookahead=1.0)], burner=BURNER)
    assert (advice.status, advice.dv, advice.sigma) == ("not_needed", [0, 0, 0], 0)


def test_the_lookahead_may_pass_max_horizon():
    advice = colamon.Assessor(horizon=ORBIT, max_horizon=ORBIT).avoid([DRIFT], burner=BURNER)
    assert advice == found([DRIFT])


def test_five_neighbours_and_three_orbits_fit_a_small_workspace():
    others = [pair(f"n{k}", [0, 400 * k, 0, 0, 0, 0.1 * N], COV, 4.0) for k in (-2, -1, 1, 2)]
    estimates = [in_orbit(each, horizon=2 * ORBIT) for each in [pair("threat", [0, 20, 0, 0, 0, 0], COV, 4.0), *others]]
    small = colamon.Assessor(max_segments=36).avoid(estimates, burner=BURNER)
    assert small.status == "found"
    assert size(small) == pytest.approx(size(found(estimates)), rel=0.02)


@pytest.mark.parametrize("keep_out", [20.0, 60.0])
def test_the_keep_out_distance_holds_too(keep_out):
    estimate = pair("threat", flown([0, 0, 0, 0.02, 0.04, 0.01], -0.7 * ORBIT), COV, 2.0)
    advice = colamon.Assessor(keep_out=keep_out).avoid([estimate], burner=BURNER)
    (risk,) = afresh({"keep_out": keep_out}, [estimate], advice)
    assert (advice.status, risk.level) == ("found", "green")
    assert keep_out <= risk.miss_distance < 1.03 * keep_out


@pytest.mark.parametrize("target", [1e-3, 1e-5, 1e-12])
def test_other_targets_are_met(target):
    found([DRIFT], avoid_target=target, screen_floor=1e-16)


def test_a_risk_just_over_the_target_needs_only_a_nudge():
    advice = found([DRIFT])
    nearly = with_burn(DRIFT, advice.t, 0.97 * np.array(advice.dv), advice.sigma, lookahead=1.0)
    assert 0 < size(found([nearly])) < 0.035 * size(advice)


def test_a_threat_too_close_to_escape_gets_a_best_effort():
    estimate = pair("threat", [0, -14, 0, 0, 0.125, 0], COV, 4.0)
    assessor = colamon.Assessor(max_burn=0.06)
    advice = assessor.avoid([estimate], burner=BURNER, latest=True)
    assert (advice.status, advice.t_latest) == ("best_effort", None)
    assert 0 < size(advice) <= 0.06
    assert 1e-8 < advice.wpc < 1.001
    assert afresh({}, [estimate], advice)[0].miss_distance > 2 * assessor.assess(estimate).miss_distance


def test_a_small_thruster_does_what_it_can():
    enough = size(found([DRIFT]))
    advice = colamon.Assessor(max_burn=0.8 * enough).avoid([DRIFT], burner=BURNER)
    assert advice.status == "best_effort"
    assert 0.75 * enough < size(advice) <= 0.8 * enough
    assert 1e-8 < advice.wpc < 1e-3
    assert colamon.Assessor(max_burn=1.01 * enough).avoid([DRIFT], burner=BURNER).status == "found"


def test_no_fuel_is_spent_on_a_collision_that_comes_before_any_burn():
    advice = colamon.Assessor().avoid([pair("threat", [0, -10, 0, 0, 0.5, 0], COV, 4.0)], burner=BURNER)
    assert (advice.status, advice.dv) == ("best_effort", [0, 0, 0])
    assert advice.wpc > 0.99


def test_a_risk_that_cannot_be_avoided_does_not_hide_one_that_can():
    grazing = pair("graze", [4.1, -10, 0, 0, 0.5, 0], COV, 4.0, horizon=600.0)
    advice = colamon.Assessor().avoid([grazing, DRIFT], burner=BURNER)
    assert advice.status == "best_effort"
    assert worst({}, [DRIFT], advice) <= 1e-8 < advice.wpc


def test_t_latest_is_about_the_last_time_that_works():
    advice = colamon.Assessor().avoid([DRIFT], burner=BURNER, latest=True)
    assert advice._replace(t_latest=None) == found([DRIFT])
    assert colamon.Assessor(burn_lead=advice.t_latest).avoid([DRIFT], burner=BURNER).status == "found"
    too_late = 1.05 * advice.t_latest
    assert colamon.Assessor(burn_lead=too_late).avoid([DRIFT], burner=BURNER).status == "best_effort"
