"""Levels, and the rules that raise and clear a trigger."""

import copy
import pickle

import numpy as np
import pytest

import colamon

ESTIMATE = {"t": 0, "state": [0, -100, 0, 0, 0, 0], "cov": 1e-6 * np.eye(6), "mean_motion": 0.0011, "hbr": 200}


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda trigger: pickle.loads(pickle.dumps(trigger))])
def test_a_copy_keeps_the_settings_and_the_count_and_then_goes_its_own_way(duplicate):
    red = colamon.Assessor().assess(ESTIMATE)._replace(t_limit=1e4)
    original = colamon.Trigger(raise_count=3)
    assert original.update(red) is None
    twin = duplicate(original)
    assert [twin.update(red), twin.update(red)] == [None, "raised"]
    assert (twin.raised, original.raised) == (True, False)
    assert [original.update(red), original.update(red)] == [None, "raised"]


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="did you mean 'raise_count'"):
        colamon.Trigger(raise_cnt=3)
    with pytest.raises(ValueError, match=r"risk: must be the result of Assessor\.assess, not dict"):
        colamon.Trigger().update(ESTIMATE)


BASE = colamon.Assessor().assess(ESTIMATE)._replace(wpc_error=0.0, t_limit=None)
RISKS = {
    "R": BASE._replace(t_limit=601.0),
    "!": BASE._replace(t_limit=600.0),
    "y": BASE._replace(level="yellow", wpc=3e-5, wpc_error=2e-5),  # over a tenth of red, with its error
    "c": BASE._replace(level="yellow", wpc=4e-5),
    "m": BASE._replace(level="yellow", wpc=4e-5, flags=["model_eccentricity"]),
    "g": BASE._replace(level="green", wpc=0.0, flags=["model_separation"]),
    "d": BASE._replace(level="green", wpc=1e-9, flags=["diluted"]),
    "w": BASE._replace(level="yellow", wpc=2e-5, min_mahalanobis=3.0),  # low only for being wide across the miss
    "?": BASE._replace(level="unknown", wpc=0.0),
}


@pytest.mark.parametrize(
    ("levels", "events"),
    [
        ("RyRgRRR", ".....+."),
        ("!R", "+."),
        ("R???R", "....+"),
        ("!ccgcgg", "+....-."),
        ("!ggggyggggg", "+.........-"),
        ("!ggggmggggg", "+.........-"),
        ("!gg??????ggg", "+..........-"),
        ("!dddddwwwwwggggg", "+..............-"),
        ("!ggggdgggg", "+........."),
        ("RddR", "...+"),
        ("!gggggRR", "+....-.+"),
    ],
)
def test_raising_and_clearing(levels, events):
    trigger, signs = colamon.Trigger(), {None: ".", "raised": "+", "cleared": "-"}
    assert "".join(signs[trigger.update(RISKS[level])] for level in levels) == events


def test_the_level_is_decided_on_wpc_plus_its_error():
    estimate = ESTIMATE | {"cov": np.diag([1, 1, 1, 1e-3, 1e-3, 1e-3]) ** 2, "hbr": 5}
    risk = colamon.Assessor().assess(estimate)
    within, beyond = risk.wpc + 0.5 * risk.wpc_error, risk.wpc + 2 * risk.wpc_error
    levels = [
        colamon.Assessor(**thresholds).assess(estimate).level
        for thresholds in ({"red": within}, {"red": beyond, "yellow": within}, {"red": beyond, "yellow": beyond})
    ]
    assert levels == ["red", "yellow", "green"]


def test_a_miss_distance_inside_the_keep_out_is_red_whatever_the_wpc():
    estimate = ESTIMATE | {"cov": 1e-12 * np.eye(6), "hbr": 5}
    outside, inside = (colamon.Assessor(keep_out=distance).assess(estimate) for distance in (99, 101))
    assert (outside.level, inside.level, inside.flags, inside.screened) == ("green", "red", ["keep_out"], True)


def test_a_keep_out_breach_under_way_raises_at_once():
    closing = ESTIMATE | {"state": [0, -45, 0, 0, -0.0003, 0], "cov": 1e-12 * np.eye(6), "hbr": 5}
    risk = colamon.Assessor(keep_out=50).assess(closing)
    assert (risk.t_limit, risk.t_miss > 600, colamon.Trigger().update(risk)) == (0, True, "raised")


def test_no_widening_of_a_red_estimate_s_covariance_clears_its_trigger():
    rng, assessor, widened = np.random.default_rng(0), colamon.Assessor(hbr=2, horizon=600), []
    for _ in range(60):
        sigmas = np.array([1, 1, 1, 1e-4, 1e-4, 1e-4])
        estimate = {"t": 0, "state": [0, rng.uniform(1, 4.5), 0, 0, 0, 0], "sigma": sigmas, "mean_motion": 0.0011}
        trigger = colamon.Trigger(raise_count=1, clear_count=1)
        assert trigger.update(assessor.assess(estimate)) == "raised"
        widened.append(assessor.assess(estimate | {"sigma": sigmas * 10 ** rng.choice([0, 1, 2.5], 6)}))
        assert trigger.update(widened[-1]) is None
    assert sum(risk.wpc + risk.wpc_error < 4.4e-5 for risk in widened) > 10  # by WPC alone, these are calm
