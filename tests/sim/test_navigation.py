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
                total[t] += error @ np.linalg.solve(estimate["cov"], error)
    return np.array(list(total.values())) / seeds


def bounds(seeds):
    return np.array(stats.chi2.interval(0.999, 6 * seeds)) / seeds


def test_nees_is_chi_square_when_truth_is_drawn_from_the_prior():
    low, high = bounds(60)
    nees = mean_nees(loading.load("calibration-drag"), [0, 1200, 3600, 6000], 60)
    assert np.all((low < nees) & (nees < high)), nees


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
def test_the_filter_is_not_overconfident_under_forces_it_was_not_told_of(name, times):
    nees = mean_nees(loading.load(name), times, 15)
    assert np.all((nees > 2) & (nees < bounds(15)[1])), nees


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


@pytest.mark.slow
def test_the_monitors_forecast_from_an_estimate_is_as_wide_as_its_error():
    """This is what `accel_sigma` is widened for: the filter's own sigma leaves the forecast too narrow."""
    case, assessor, scores = loading.load("calibration-drag"), colamon.Assessor(horizon=4200), []
    case = dataclasses.replace(case, navigation=dataclasses.replace(case.navigation, outages=((3700, 9000),)))
    for seed in range(120):
        formation = Formation(case, seed)
        for t in range(0, 3601, 120):
            formation.advance(t)
        forecast = assessor.waveform(formation.estimate(PAIR), times=[7800.0])
        formation.truth.advance(7800)
        scores.append((true_state(formation)[1] - forecast.mean[0, 1]) ** 2 / forecast.cov[0, 1, 1])
    low, high = stats.chi2.interval(0.999, 120)
    assert low < sum(scores) < high
