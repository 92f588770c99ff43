"""Is the filter's covariance honest? Its NEES, over independent seeds, should be chi-square."""

import dataclasses

import numpy as np
import pytest
from scipy import stats
from sim_support import scenario

import colamon
from colamon_sim._flying import loading
from colamon_sim._world import orbit
from colamon_sim._world.formation import Formation

PAIR = (0, 1)


def true_state(formation):
    return orbit.to_hill(formation.truth.states[0]) @ formation.truth.difference(PAIR)


def mean_nees(case, times, seeds):
    """Of the published estimate, at each of `times`."""
    total = dict.fromkeys(times, 0.0)
    for seed in range(seeds):
        formation = Formation(case, seed)
        for t in np.arange(0, max(times) + 1, case.step).tolist():
            formation.advance(t)
            if t in total:
                estimate = formation.estimate(PAIR)
                error = estimate["state"] - true_state(formation)
                total[t] += error @ np.linalg.solve(np.array(estimate["cov"])[:6, :6], error)
    return np.array(list(total.values())) / seeds


def bounds(seeds):
    return np.array(stats.chi2.interval(0.999, 6 * seeds)) / seeds


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("calibration-drag", {}),
        ("calibration-random-drag", {}),
        ("calibration", {"navigation.noise": [0.5, 0.01, 0.1]}),
        pytest.param("calibration", {"orbit.gravity_degree": 20}, marks=pytest.mark.slow),
    ],
)
def test_nees_is_chi_square_when_truth_is_drawn_from_the_prior(name, changes):
    low, high = bounds(30)
    nees = mean_nees(loading.load(name, changes.items()), [0, 1200, 3600], 30)
    assert np.all((low < nees) & (nees < high)), nees


def test_each_hill_axis_has_its_own_noise():
    case = scenario(navigation={"noise": [0.5, 0.01, 0.1], "position_sigma": 1e3}, orbit={"true_anomaly": 50})
    formation = Formation(case, 1)
    formation.advance(0)
    assert np.sqrt(np.diagonal(formation.estimate(PAIR)["cov"]))[:3] == pytest.approx([0.5, 0.01, 0.1], rel=1e-4)


def test_nees_holds_through_a_burn_and_a_blind_spell():
    base = loading.load("calibration-drag")
    burning = scenario({"state": [0, -50, 0, 0, 0, 0], "burns": [{"t": 1000, "dv": [0.02, -0.03, 0.01]}]})
    navigation = dataclasses.replace(base.navigation, outages=((900, 2000),))
    case = dataclasses.replace(base, spacecraft=burning.spacecraft, navigation=navigation)
    low, high = bounds(60)
    nees = mean_nees(case, [1920, 2640], 60)
    assert np.all((low < nees) & (nees < high)), nees


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("drag-drift", [1200, 4800, 9600]),
        ("heo-pair", [1200, 9600]),
        ("missed-burn", [5700, 6600]),
        ("stuck-thruster", [2520, 2700, 3600]),
    ],
)
@pytest.mark.parametrize("seeds", [6, pytest.param(30, marks=pytest.mark.slow)])
def test_the_filter_is_not_overconfident_under_forces_it_was_not_told_of(name, times, seeds):
    nees = mean_nees(loading.load(name), times, seeds)
    assert np.all((nees > 2) & (nees < bounds(seeds)[1])), nees


def test_the_filter_finds_the_differential_drag():
    case = loading.load("drag-drift")
    formation = Formation(case, 1)
    for t in range(0, 6000, 60):
        formation.advance(t)
    expected = -0.5 * case.orbit.density * 7640**2 * (0.018 - 0.01)
    assert formation.estimate(PAIR)["accel"][1] == pytest.approx(expected, rel=0.1)


def test_the_filter_follows_a_thruster_that_never_closes():
    leak = {"state": [0, 200, 0, 0, 0, 0], "stuck": [{"during": [1200, 9000], "accel": [1e-5, -2e-5, 1e-5]}]}
    formation = Formation(scenario(leak, step=30, duration=5000), 1)
    for t in range(0, 4000, 30):
        formation.advance(t)
    assert formation.estimate(PAIR)["accel"] == pytest.approx([1e-5, -2e-5, 1e-5], rel=0.1)


def settled(case, seed, until=2400):
    formation = Formation(case, seed)
    for t in range(0, until + 1, 120):
        formation.advance(t)
    return formation


@pytest.mark.parametrize("changes", [{}, {"orbit.gravity_degree": 12, "orbit.earth_angle": 100, "spacing": 40}])
def test_the_monitor_forecasts_from_an_estimate_what_the_blind_filter_does(changes):
    """They share no code, so this holds only if the message carries all of the filter's model."""
    case = loading.load("calibration-random-drag", [("navigation.outages", [[2410, 9000]]), *changes.items()])
    formation, assessor = settled(case, 1), colamon.Assessor(horizon=4200, gravity_degree=12)
    forecast = assessor.waveform(formation.estimate(PAIR), times=[6600.0])
    for t in range(2520, 6601, 120):
        formation.advance(t)
    blind = formation.estimate(PAIR)
    assert forecast.mean[0, :3] == pytest.approx(blind["state"][:3], abs=0.01)
    assert np.sqrt(forecast.cov[0].diagonal()[:3]) == pytest.approx(np.sqrt(np.diagonal(blind["cov"])[:3]), rel=0.06)


@pytest.mark.parametrize("seeds", [40, pytest.param(600, marks=pytest.mark.slow)])
def test_under_random_drag_a_forecast_is_as_wide_as_its_error_only_with_the_noise_fields(seeds):
    case, assessor = loading.load("calibration-random-drag"), colamon.Assessor(horizon=4200)
    bare = loading.load("calibration-random-drag", [("navigation.noise_fields", False)])
    scores = np.zeros(2)
    for seed in range(seeds):
        formations = [settled(each, seed, 1200) for each in (case, bare)]
        forecasts = [assessor.waveform(formation.estimate(PAIR), times=[5400.0]) for formation in formations]
        formations[0].truth.advance(5400)
        scores += [(true_state(formations[0])[1] - each.mean[0, 1]) ** 2 / each.cov[0, 1, 1] for each in forecasts]
    low, high = stats.chi2.interval(0.999, seeds)
    assert low < scores[0] < high < scores[1]
