"""`colamon fit` on logs as they come: burns, jumps, gaps, several pairs, bad rows, and any length."""

import pickle
import sys

import numpy as np
import pytest
from fit_logs import DAY, HORIZON, filtered, fit, run, scattered

from colamon._library.settings import Settings
from colamon_ground._fit import jumps, track
from colamon_ground._fit.forecaster import Forecaster

WHITE, STEP = 1e-5, 240.0
BURNS = [(24000.0, [0.0, 0.01, 0.0]), (54000.0, [0.004, -0.01, 0.02])]


def noisy(seed=1, duration=DAY, **options):
    return scattered(seed, step=STEP, duration=duration, white=WHITE, **options)


def announce(log, burns, notice, **fields):
    """List each burn in the estimates that come at most `notice` before it, or for a negative one, after it."""
    for estimate in log:
        due = [(t, dv) for t, dv in burns if min(notice, 0) <= t - estimate["t"] <= max(notice, -1)]
        estimate["burns"] = [{"t": t, "dv": dv, **fields} for t, dv in due]
    return log


def assert_recovered(found):
    np.testing.assert_allclose(found["fields"]["process_noise"], WHITE, rtol=0.3)


@pytest.mark.parametrize("notice", [DAY, 300.0, -300.0], ids=["long before", "just before", "just after"])
def test_announced_burns_are_allowed_for(tmp_path, notice):
    found = fit(tmp_path, announce(noisy(burns=BURNS), BURNS, notice))
    assert (found["burns"], found["jumps"]) == (2, [])
    assert_recovered(found)


def test_a_burn_that_is_called_off_is_not_flown(tmp_path):
    log = noisy()
    announce(log[:95], BURNS[:1], DAY)
    found = fit(tmp_path, log)
    assert (found["burns"], found["jumps"]) == (0, [])


def test_a_burns_stated_error_is_not_taken_for_noise(tmp_path):
    planned = [(t, [0.0, 0.0, 0.0]) for t in np.arange(3600.0, DAY, 7200.0)]
    errors = np.random.default_rng(0).normal(0, 2e-3, (len(planned), 3))
    log = noisy(burns=[(t, error) for (t, _), error in zip(planned, errors, strict=True)])
    found = fit(tmp_path, announce(log, planned, HORIZON, sigma=2e-3))
    assert found["jumps"] == []
    assert_recovered(found)


@pytest.mark.parametrize("make", [pytest.param(scattered, marks=pytest.mark.slow), filtered])
def test_unannounced_burns_are_reported_and_not_fitted(tmp_path, make):
    found = fit(tmp_path, make(2, white=WHITE, burns=BURNS))
    assert len(found["jumps"]) == 2
    for jump, (t, dv) in zip(found["jumps"], BURNS, strict=True):
        assert abs(jump["start"] - t) <= 120 and not jump["at_burn"]
        if make is scattered:
            np.testing.assert_allclose(jump["change"][3:], dv, atol=2e-3)
    assert_recovered(found)


def test_a_missed_burn_a_wild_estimate_and_a_burn_in_a_gap_are_jumps(tmp_path):
    log = announce(noisy(burns=BURNS[1:]), BURNS[:1], DAY)
    log[50]["state"][0] += 50.0
    found = fit(tmp_path, [estimate for estimate in log if not 53700 < estimate["t"] < 54300])
    wild, missed, unseen = found["jumps"]
    assert wild["start"] < log[50]["t"] < wild["end"]
    assert (missed["start"], missed["at_burn"]) == (24000, True)
    assert unseen["start"] < 54000 < unseen["end"]
    assert_recovered(found)


def test_jumps_in_most_forecasts_are_warned_of(tmp_path):
    burns = [(t, [0.0, 0.0, 0.02]) for t in np.arange(3600.0, DAY / 4, 7200.0)]
    found = fit(tmp_path, scattered(3, duration=DAY / 4, white=WHITE, burns=burns))
    assert len(found["jumps"]) == len(burns) and any("meet a jump" in text for text in found["warnings"])


def test_uneven_times_repeats_and_a_clock_that_starts_again(tmp_path):
    rng = np.random.default_rng(0)
    first = [estimate for estimate in scattered(4, step=40.0, duration=DAY / 2, white=WHITE) if rng.random() < 0.2]
    found = fit(tmp_path, [*first[:50], first[48], first[49], *first[50:], *noisy(duration=DAY / 2)])
    assert found["jumps"] == [] and found["warnings"][-1].startswith("2 of the estimates")
    assert_recovered(found)


def test_each_pair_has_its_own_noise_and_the_common_fields_cover_all(tmp_path):
    quiet = [estimate | {"deputy": "quiet"} for estimate in scattered(5, step=STEP)]
    loud = [estimate | {"deputy": "<b>x</b>\x1b[2J$"} for estimate in noisy()]
    log = [estimate for both in zip(quiet, loud, strict=True) for estimate in both]
    whole = run(tmp_path, log, "--json").only
    assert [(pair["deputy"], pair["verdict"]) for pair in whole["pairs"]] == [
        ("quiet", "believable"),
        (loud[0]["deputy"], "overconfident"),
    ]
    assert (whole["verdict"], whole["fields"]) == ("overconfident", whole["pairs"][1]["fields"])
    text = run(tmp_path, log).out
    assert "chief / quiet: the covariance can be believed" in text
    assert "chief / <b>x</b>?[2J$: the covariance cannot be believed" in text


@pytest.mark.slow
def test_the_plot_shows_the_worst_pair_and_its_name_stays_text(tmp_path):
    log = [*scattered(5, step=STEP), *(estimate | {"deputy": "<b>$x^$</b>"} for estimate in noisy(burns=BURNS))]
    assert run(tmp_path, log, "--plot", tmp_path / "fit.svg").status == 0
    drawing = (tmp_path / "fit.svg").read_text()
    assert "&lt;b&gt;$x^$&lt;/b&gt;: the covariance cannot be believed (the worst of 2" in drawing.replace("\\$", "$")
    assert "<!-- jump -->" in drawing


def test_a_log_of_under_a_few_horizons_is_not_believed(tmp_path):
    found = fit(tmp_path, scattered(6, duration=HORIZON))
    assert found["verdict"] == "unknown" and "enough forecasts only up to" in found["warnings"][0]


def test_a_few_large_misses_are_not_believed_and_do_not_overrule_the_logs_noise(tmp_path):
    log = [estimate | {"sigma": [1e-3] * 3 + [0.0] * 3} for estimate in noisy(sigma=0)[:125:24]]
    at_horizon = fit(tmp_path, log, "--process-noise", WHITE)["leads"][-1]["miss_in_sigmas"]
    found = fit(tmp_path, log, "--process-noise", WHITE * max(at_horizon) / 1.7)
    assert (found["verdict"], found["fields"]) == ("unknown", {})


def test_the_horizon_option_sets_the_longest_lead(tmp_path):
    found = fit(tmp_path, noisy(), "--horizon", 1200)
    assert found["horizon"] == found["leads"][-1]["lead"] == 1200


@pytest.mark.parametrize("rows", [slice(1), slice(3), slice(None, None, -1), slice(None, None, 50)])
def test_too_little_to_compare_is_refused(tmp_path, rows):
    assert "chief / deputy: too few forecasts" in run(tmp_path, noisy()[rows]).refusal


def test_a_bad_row_is_named_and_costs_nothing_else(tmp_path):
    log = noisy()
    log[7]["sigma"] = [-1.0] * 6
    outcome = run(tmp_path, log, "--json")
    assert outcome.status == 2 and "log.jsonl:8: sigma" in outcome.err
    assert_recovered(outcome.lines[0])


def test_a_plot_without_its_library_is_refused_before_any_work(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert "[plot]" in run(tmp_path, [], "--plot", tmp_path / "fit.png").refusal


def test_a_longer_log_holds_no_more_memory(monkeypatch):
    monkeypatch.setattr(track, "KEPT", 16)
    monkeypatch.setattr(jumps, "_BLOCK", 16)
    forecaster, log, sizes = Forecaster(Settings()), noisy(duration=4 * DAY), []
    followed = track.Track(forecaster, forecaster.read(log[0])[0])
    for count, estimate in enumerate(log, 1):
        followed.add(*forecaster.read(estimate))
        if count in (len(log) // 8, len(log)):
            sizes.append(len(pickle.dumps([value for value in vars(followed).values() if value is not forecaster])))
    assert sizes[1] < 1.5 * sizes[0]
    assert all(rung[-1].later.t - rung[0].later.t > 3 * DAY for rung in followed.finish()[0])
