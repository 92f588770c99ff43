"""The waveforms, against the oracle's paths."""

import numpy as np
import pytest
import window_oracle as oracle
from window_cases import case, reference

import colamon

ASSESSOR = colamon.Assessor()


@pytest.mark.parametrize("kind", ["formation", "burns", "drag", "singular"])
def test_the_gaussian_is_the_matrix_exponentials(kind):
    estimate = case(kind, 0)
    waveform = ASSESSOR.waveform(estimate)
    columns = oracle.Paths(estimate).columns(waveform.t)
    cov = columns[..., 1:] @ columns[..., 1:].transpose(0, 2, 1)
    assert np.abs(waveform.mean - columns[..., 0]).max() < 1e-7 * np.abs(columns[..., 0]).max()
    assert np.abs(waveform.cov - cov).max() < 1e-7 * cov.max()


@pytest.mark.parametrize(("method", "more"), [("mss", {"accuracy": 0.004}), ("mss-paper", {"shell_samples": 1000})])
@pytest.mark.parametrize("name", ["trailing-4m", "trailing-12m"])
def test_sampled_waveforms_follow_exact_kpc_and_first_contacts(name, method, more):
    estimate = reference(name)
    times = np.linspace(0, estimate["horizon"], 30)
    waveform = colamon.Assessor(method=method, **more).waveform(estimate, times)
    first = oracle.Paths(estimate).first_contacts(np.random.default_rng(1).standard_normal((20_000, 6)))
    assert waveform.kpc_sampled == pytest.approx(waveform.kpc, abs=0.05 * waveform.kpc.max())
    assert waveform.wpc == pytest.approx((first <= times[:, None]).mean(axis=1), abs=0.05 * waveform.risk.wpc)


@pytest.mark.parametrize("method", ["mss", "flux", "mss-paper"])
@pytest.mark.parametrize("name", ["3D.005", "trailing-4m", "fast-pass-10mps", "ei-30m"])
def test_a_waveform_agrees_with_its_assessment(name, method):
    assessor, estimate = colamon.Assessor(method=method), reference(name) | {"t": 8e8}
    waveform, risk = assessor.waveform(estimate), assessor.assess(estimate)
    assert waveform.risk == risk
    assert (np.diff(waveform.wpc) >= 0).all()
    assert waveform.wpc[-1] == pytest.approx(risk.wpc, rel=1e-9, abs=0)
    assert waveform.kpc.max() == pytest.approx(risk.kpc_peak, rel=1e-3, abs=0)
    assert waveform.min_mahalanobis.min() >= risk.min_mahalanobis * (1 - 1e-5)


@pytest.mark.parametrize("times", [[-1], [5, 4], [1e9], [np.nan], [[1, 2]], ["soon"]])
def test_bad_times_are_named(times):
    with pytest.raises(ValueError, match=r"^times: "):
        ASSESSOR.waveform(reference("ei-20m"), times)
