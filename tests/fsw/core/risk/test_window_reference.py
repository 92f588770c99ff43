"""The three methods on the reference windows."""

import numpy as np
import pytest
import window_oracle as oracle
from window_cases import REFERENCE, reference

import colamon

FLOOR = 1e-10


def named(cases):
    return pytest.mark.parametrize("case", cases, ids=lambda case: case["name"])


@pytest.fixture(scope="module")
def risks():
    assessor = colamon.Assessor()
    return {case["name"]: assessor.assess(case["estimate"]) for case in REFERENCE}


@named(REFERENCE)
def test_wpc(case, risks):
    risk, expected = risks[case["name"]], case["expected"]
    if expected["wpc"] < FLOOR:
        assert risk.wpc < 1e-9
    else:
        assert abs(risk.wpc - expected["wpc"]) <= 0.05 * expected["wpc"] + 3 * expected["wpc_se"]
    assert risk.kpc_peak <= risk.wpc <= risk.wpc_bound
    assert "inaccurate" not in risk.flags


def test_the_median_error_is_under_two_percent_and_the_stated_error_covers(risks):
    rows = [(risks[case["name"]], case["expected"]) for case in REFERENCE]
    assert len(rows) == 43
    assert np.median([abs(risk.wpc / truth["wpc"] - 1) for risk, truth in rows if truth["wpc"] >= FLOOR]) < 0.02
    assert (
        np.mean([abs(r.wpc - truth["wpc"]) <= np.hypot(r.wpc_error, 2 * truth["wpc_se"]) for r, truth in rows]) >= 0.9
    )


@named([case for case in REFERENCE if FLOOR < case["expected"]["flux"] < 1])
def test_flux(case):
    risk, expected = colamon.Assessor(method="flux").assess(case["estimate"]), case["expected"]
    assert risk.method == "flux"
    assert abs(risk.wpc - expected["flux"]) <= 0.02 * expected["flux"] + 3 * expected["flux_se"]


def test_a_flux_over_one_is_reported_as_one_and_kept_whole_in_the_waveform():
    waveform = colamon.Assessor(method="flux").waveform(reference("trailing-4m"))
    assert waveform.risk.wpc == 1
    assert waveform.entries[-1] == pytest.approx(1.035, rel=0.02)


@named(REFERENCE[::3])
def test_the_published_method_admits_how_wrong_it_is(case):
    risk, expected = colamon.Assessor(method="mss-paper").assess(case["estimate"]), case["expected"]
    assert abs(risk.wpc - expected["wpc"]) <= 1.5 * risk.wpc_error + 3 * expected["wpc_se"]
    assert risk.screened or ("inaccurate" in risk.flags) == (risk.wpc_error > 0.02 * risk.wpc)


@pytest.mark.parametrize("name", ["trailing-12m", "trailing-100m", "correlated-drift"])
def test_the_published_method_converges(name):
    assessor = colamon.Assessor(method="mss-paper", shell_samples=2000)
    assert assessor.assess(reference(name)).wpc == pytest.approx(oracle.rare_event(reference(name))[0], rel=0.05)


def test_the_published_method_misses_a_pass_between_its_nodes_but_is_not_green():
    risk = colamon.Assessor(method="mss-paper", step=97.0).assess(reference("fast-pass-2mps"))
    assert (risk.wpc, risk.level, "inaccurate" in risk.flags) == (0, "red", True)


def test_the_published_weights_never_sum_above_one():
    assert colamon.Assessor(method="mss-paper", cutoff=37.0).assess(reference("cm-nav-hit")).wpc <= 1


def test_a_screened_pair_reports_its_bound(risks):
    risk = risks["ei-30m"]
    assert risk.screened and risk.level == "green"
    assert 0 < risk.kpc_peak < 5.2e-18 < risk.wpc == risk.wpc_bound < FLOOR


def test_without_a_floor_the_sampler_reaches_far_below_it():
    risk = colamon.Assessor(screen_floor=0.0).assess(reference("ei-30m"))
    assert not risk.screened
    assert risk.wpc == pytest.approx(5.248e-18, rel=0.05, abs=0)


def test_an_answer_does_not_depend_on_those_before_it(risks):
    assessor = colamon.Assessor()
    assert all(assessor.assess(case["estimate"]) == risks[case["name"]] for case in reversed(REFERENCE))


def test_a_budget_too_small_is_flagged_and_widens_the_error():
    estimate = reference("trailing-12m")
    starved = colamon.Assessor(max_samples=2048).assess(estimate)
    content = colamon.Assessor(max_samples=2048, accuracy=0.51 * starved.wpc_error / starved.wpc).assess(estimate)
    assert "inaccurate" in starved.flags and "inaccurate" not in content.flags
    assert starved.wpc == content.wpc and starved.wpc_error > 1.5 * content.wpc_error


def test_a_low_wpc_that_only_a_wide_covariance_explains_is_flagged():
    estimate = reference("trailing-100m")
    vague = colamon.Assessor().assess(estimate | {"cov": 1e5 * np.array(estimate["cov"])})
    assert vague.wpc < 1e-4 and "diluted" in vague.flags and vague.confidence < 0.01
    assert "diluted" not in colamon.Assessor().assess(reference("trailing-200m")).flags
