"""The study methods, each against an independent route."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, linalg, spatial, special, stats

import colamon
from colamon_sim import studies
from colamon_sim.studies import _numerics

N = 0.0011


def gaussian(seed, size, scale=1.0):
    rng = np.random.default_rng(seed)
    root = scale * rng.standard_normal((size, size))
    return scale * rng.standard_normal(size), root @ root.T


def cw_transition(t):
    c, s = np.cos(N * t), np.sin(N * t)
    return np.array(
        [
            [4 - 3 * c, 0, 0, s / N, 2 * (1 - c) / N, 0],
            [6 * (s - N * t), 1, 0, 2 * (c - 1) / N, 4 * s / N - 3 * t, 0],
            [0, 0, c, 0, 0, s / N],
            [3 * N * s, 0, 0, c, 2 * s, 0],
            [6 * N * (c - 1), 0, 0, -2 * s, 4 * c - 3, 0],
            [0, 0, -N * s, 0, 0, c],
        ]
    )


@pytest.mark.parametrize("size", [1, 2, 3, 6, 9, 40, 301])
def test_chi_tails_are_relatively_accurate_on_both_sides(size):
    sigmas = np.r_[0.0, np.geomspace(1e-6, 36, 300), 1e200]
    squares = np.minimum(sigmas, 1e9) ** 2
    expected = special.chdtr(size, squares), special.chdtrc(size, squares)
    np.testing.assert_allclose(_numerics.chi_tails(size, sigmas), expected, rtol=1e-11, atol=1e-300)
    assert studies.equivalent_sigmas(size) == pytest.approx(stats.chi.isf(2 * stats.norm.sf(3), size), rel=1e-12)


@pytest.mark.parametrize("size", [1, 2, 5, 9])
def test_propagation_by_any_matrix(size):
    mean, cov = gaussian(size, size)
    matrix = np.random.default_rng(0).standard_normal((size, size))
    times = [0.0, 0.3, 4.0]
    for t, centre, spread in zip(times, *studies.propagate(mean, cov, times, matrix), strict=True):
        phi = linalg.expm(matrix * t)
        np.testing.assert_allclose(centre, phi @ mean, rtol=1e-9)
        np.testing.assert_allclose(spread, phi @ cov @ phi.T, rtol=1e-9)


def test_the_cw_matrix_gives_the_closed_form_over_days():
    mean, cov = gaussian(0, 6, np.array([9, 9, 9, 1e-3, 1e-3, 1e-3]))
    times = np.linspace(0, 3e5, 7)
    by_matrix, by_function = (studies.propagate(mean, cov, times, way) for way in (studies.cw_matrix(N), cw_transition))
    for first, second in zip(by_matrix, by_function, strict=True):
        np.testing.assert_allclose(first, second, rtol=1e-8)


@pytest.mark.parametrize("size", [2, 3, 4, 5, 6, 9])
@pytest.mark.parametrize("sampler", ["brauchart", "marsaglia", "roberts"])
def test_samplers_are_uniform_but_for_roberts_above_three_dimensions(sampler, size):
    points = studies.sphere_points(4000, size, sampler)
    np.testing.assert_allclose(np.linalg.norm(points, axis=1), 1.0, rtol=1e-12)
    law = stats.beta((size - 1) / 2, (size - 1) / 2, -1, 2)
    worst = min(stats.kstest(column, law.cdf).pvalue for column in points.T)
    assert (worst > 1e-3) == (sampler != "roberts" or size <= 3)


@pytest.mark.parametrize("size", [3, 4, 5, 6, 12])
def test_brauchart_heights_follow_the_inverse_beta_function(size):
    cube = (studies.sphere_points(500, size, "roberts")[:, -1] + 1) / 2
    expected = 1 - 2 * special.betaincinv((size - 1) / 2, (size - 1) / 2, cube)
    np.testing.assert_allclose(studies.sphere_points(500, size)[:, -1], expected, atol=1e-9)


def test_the_circle_is_stepped_by_the_golden_angle():
    x, y = studies.sphere_points(1, 2)[0]
    assert np.arctan2(y, x) % (2 * np.pi) == pytest.approx(np.pi * (5**0.5 - 1))


@pytest.mark.parametrize("size", [2, 3, 6])
def test_d0_is_the_least_angle_of_all_pairs(size):
    sets = [studies.sphere_points(300, size, "marsaglia", seed) for seed in range(8)]
    expected = [np.arccos(1 - spatial.distance.pdist(points, "cosine").min()) for points in sets]
    np.testing.assert_allclose(studies.d0(sets), expected, atol=1e-9)
    assert studies.d0(np.r_[np.eye(size), -np.eye(size)]) == pytest.approx(np.pi / 2)
    assert studies.d0(np.r_[sets[0], sets[0][:1]]) == 0


@pytest.mark.parametrize("size", [1, 2, 3, 6, 9])
def test_a_shell_sample_has_the_gaussians_weights_and_moments(size):
    mean, cov = gaussian(size, size)
    states, weights, outside = studies.shell_sample(mean, cov, cutoff=12.0, shells=240)
    offsets = np.linalg.solve(np.linalg.cholesky(cov), (states - mean).T).T
    radii = np.linalg.norm(offsets, axis=1)
    np.testing.assert_allclose(radii, np.repeat(np.arange(0.025, 12, 0.05), 120), rtol=1e-8)
    assert outside == pytest.approx(stats.chi.sf(12, size), rel=1e-10, abs=0)
    assert weights[radii > 10].sum() + outside == pytest.approx(stats.chi.sf(10, size), rel=1e-10, abs=0)
    assert weights.sum() == pytest.approx(1, abs=1e-12)
    np.testing.assert_allclose(weights @ offsets, 0, atol=0.03)
    np.testing.assert_allclose(offsets.T @ (weights[:, None] * offsets), np.eye(size), atol=0.05)


def test_shells_share_directions_only_when_not_turned():
    for turn in (False, True):
        inner, outer = studies.shell_sample(np.zeros(4), np.eye(4), shells=2, turn=turn).states.reshape(2, -1, 4)
        assert np.allclose(3 * inner, outer) != turn


def test_a_singular_covariance_is_sampled_in_its_own_span():
    states = studies.shell_sample([1, 2, 3], [[1, 1, 0], [1, 1, 0], [0, 0, 0]]).states
    np.testing.assert_allclose(states[:, 1] - states[:, 0], 1, atol=1e-6)
    assert (states[:, 2] == 3).all() and np.ptp(states[:, 0]) > 10


@pytest.mark.parametrize(("size", "rows"), [(2, 1), (3, 1), (4, 2), (7, 3)])
def test_mss_agrees_with_monte_carlo_in_any_dimension(size, rows):
    rng = np.random.default_rng(size)
    mean, cov = 0.8 * np.ones(size), gaussian(size, size)[1]
    matrix = 0.4 * rng.standard_normal((size, size))
    times, position = np.linspace(0, 2, 21), np.eye(rows, size)
    wave = studies.mss_waveform(mean, cov, 0.8 * rows, times, matrix, position=position)
    draws = rng.multivariate_normal(mean, cov, 100_000)
    contact = [np.linalg.norm(draws @ linalg.expm(matrix * t)[:rows].T, axis=1) <= 0.8 * rows for t in times]
    assert 0.05 < wave.wpc[-1] < 0.98
    np.testing.assert_allclose(wave.kpc, np.mean(contact, axis=1), atol=0.006)
    np.testing.assert_allclose(wave.kpc_sampled, wave.kpc, atol=0.015)
    np.testing.assert_allclose(wave.wpc, np.logical_or.accumulate(contact).mean(axis=1), atol=0.015)


def test_samples_serve_a_callers_nonlinear_dynamics():
    """x' = -x^2 from x > 0 is x / (1 + x t), which is within R once x <= R / (1 - R t)."""
    states, weights, _ = studies.shell_sample([4.0], [[0.25]], shells=2000, shell_samples=2)
    times = np.linspace(0, 0.9, 19)
    wave = studies.sample_waveform(states / (1 + states * times[:, None, None]), weights, 1.0)
    np.testing.assert_allclose(wave.wpc, stats.norm.cdf(1 / (1 - times), 4, 0.5), atol=1e-3)


@pytest.mark.parametrize(("name", "rate", "damping", "stiffness"), [("1D.001", 0, 1, 1), ("1D.002", 4, 0.25, 2)])
def test_spring_examples_against_the_damped_solution(name, rate, damping, stiffness):
    wave = studies.mss_waveform(*studies.spring_example(name))
    decay = damping / 8
    omega = np.sqrt(stiffness / 4 - decay**2)
    from_rate = np.exp(-decay * wave.t) * np.sin(omega * wave.t) / omega
    from_offset = np.exp(-decay * wave.t) * np.cos(omega * wave.t) + decay * from_rate
    law = stats.norm(from_offset + rate * from_rate, np.hypot(from_offset, from_rate))
    analytic = law.cdf(0.5) - law.cdf(-0.5)
    np.testing.assert_allclose(wave.kpc, analytic, rtol=1e-6, atol=1e-14)
    assert wave.rms_error == pytest.approx(np.sqrt(np.mean((wave.kpc_sampled - analytic) ** 2)), rel=1e-4)
    assert wave.rms_error < 1e-3


def test_batches_equal_their_cases():
    case = studies.spring_example("1D.001")._replace(times=np.linspace(0, 9, 10))
    batch = case._replace(hbr=np.array([0.5, 2.0]))
    wpc = studies.mss_waveform(*batch).wpc
    errors = studies.shell_study(*batch, shells=[5, 9, 20], cutoffs=[2, 4])
    for index, hbr in enumerate(batch.hbr):
        one = case._replace(hbr=hbr)
        np.testing.assert_array_equal(wpc[index], studies.mss_waveform(*one).wpc)
        assert errors[index, 2, 0] == studies.mss_waveform(*one, shells=20, cutoff=2).rms_error


def test_closed_orbits_follow_cw_and_are_recovered_from_a_state():
    orbit = studies.ClosedOrbit(*np.random.default_rng(0).uniform(0.1, [900, 90, 50, 3, 3], (20, 5)).T)
    start = orbit.state(N)
    np.testing.assert_allclose(orbit.state(N, 4321.0), start @ cw_transition(4321.0).T, atol=1e-9)
    np.testing.assert_allclose(studies.ClosedOrbit.from_state(start, N), orbit, rtol=1e-9)


def test_the_26_cases_are_those_of_the_reference(shared):
    reference = map(json.loads, (shared / "reference/window.jsonl").read_text().splitlines())
    expected = {case["name"]: case["estimate"] for case in reference if case["name"].startswith("3D.")}
    cases = studies.indicator_cases()
    assert len(cases) == 26 and cases.keys() == expected.keys()
    for name, case in cases.items():
        for key in ("state", "cov", "mean_motion", "hbr", "horizon"):
            np.testing.assert_allclose(case[key], expected[name][key], rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_a_projection_counts_the_cylinder_about_its_normal(seed):
    mean, cov = gaussian(seed, 3)
    rng = np.random.default_rng(seed + 10)
    normal, draws = rng.standard_normal(3), rng.multivariate_normal(mean, cov, 200_000)
    share = np.mean(np.linalg.norm(np.cross(draws, normal), axis=1) <= 1.5 * np.linalg.norm(normal))
    assert studies.projection_kpc(mean, cov, 1.5, normal) == pytest.approx(share, abs=0.004)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("sigmas", [0.3, 3.0])
def test_contour_distance_against_points_on_the_ellipse(seed, sigmas):
    mean, cov = gaussian(seed, 2, 50.0)
    angle = np.linspace(0, 2 * np.pi, 200_000)
    contour = mean + sigmas * np.column_stack([np.cos(angle), np.sin(angle)]) @ np.linalg.cholesky(cov).T
    sign = np.sign(mean @ np.linalg.solve(cov, mean) - sigmas**2)
    expected = sign * np.linalg.norm(contour, axis=1).min()
    assert studies.contour_distance(mean, cov, sigmas) == pytest.approx(expected, rel=1e-5)


def test_contour_distance_of_spheres_and_points():
    means, covs = [[0, 30, 40], [0, 0, 0], [3, 4, 0]], np.multiply.outer([4, 4, 0], np.eye(3))
    np.testing.assert_allclose(studies.contour_distance(means, covs), [44, -6, 5], rtol=1e-9)


def test_the_correlation_index_is_pearsons_at_any_scale():
    first, second = np.random.default_rng(0).random((2, 50))
    assert studies.correlation_index(1e-250 * first, second) == pytest.approx(np.corrcoef(first, second)[0, 1])
    assert studies.correlation_index(np.zeros(50), second) == 0


def test_influx_of_a_gas_at_rest_is_that_of_kinetic_theory():
    expected = 4 * np.pi * 2**2 * stats.multivariate_normal.pdf([2, 0, 0], cov=9 * np.eye(3)) * 0.1 / np.sqrt(2 * np.pi)
    assert studies.influx_rate(np.zeros(6), np.diag([9.0] * 3 + [0.01] * 3), 2) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_influx_less_outflux_is_the_growth_of_kpc(seed):
    mean, cov = gaussian(seed, 6)
    back = np.array([1, 1, 1, -1, -1, -1])
    inward, outward = studies.influx_rate([mean, mean * back], [cov, cov * np.outer(back, back)], 1.5, tolerance=1e-6)
    before, after = (np.hstack([np.eye(3), t * np.eye(3)]) for t in (-1e-3, 1e-3))
    growth = (
        colamon.kpc(after @ mean, after @ cov @ after.T, 1.5) - colamon.kpc(before @ mean, before @ cov @ before.T, 1.5)
    ) / 2e-3
    assert inward - outward == pytest.approx(growth, abs=1e-4 * inward)


def test_influx_of_a_density_far_narrower_than_the_sphere():
    rate = studies.influx_rate([6, 0, 8, -1.2, 0, -1.6], np.diag([1e-6] * 3 + [0] * 3), 10)
    assert rate == pytest.approx(2 * stats.norm.pdf(0, scale=1e-3), rel=1e-3)


def test_the_monitors_flux_method_is_the_integral_of_the_influx():
    state, cov = [2, 14, 1, 0, -0.004, 0], np.diag(np.square([4, 6, 4, 0.004, 0.002, 0.004]))
    times = np.linspace(0, 3000, 41)
    rates = studies.influx_rate(*studies.propagate(state, cov, times, cw_transition), 5)
    expected = colamon.kpc(state[:3], cov[:3, :3], 5) + integrate.simpson(rates, x=times)
    estimate = {"t": 0, "state": state, "cov": cov, "mean_motion": N, "hbr": 5, "horizon": 3000}
    assert colamon.Assessor(method="flux").assess(estimate).wpc == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("size", [1, 2, 3])
def test_the_alarm_rate_of_a_round_covariance_is_noncentral_chi_square(size):
    truth, thresholds = 3 * np.eye(size)[0], np.array([0.5, 2.0])
    expected = stats.ncx2.cdf((thresholds + 3 / 2) ** 2, size, (3 / 2) ** 2)
    np.testing.assert_allclose(studies.alarm_rate(truth, 4 * np.eye(size), 3, thresholds), expected, atol=0.006)


@pytest.mark.parametrize("seed", range(9))
def test_error_rates_lie_within_their_bounds(seed):
    direction, cov = gaussian(seed, 1 + seed % 3)
    hbr, edge = 0.1 * np.sqrt(np.linalg.eigvalsh(cov)[0]), direction / np.linalg.norm(direction)
    bounds = studies.screening_bounds(cov, hbr, 1.5)
    hit, graze, miss = studies.alarm_rate(np.outer([0.3, 1, 9], hbr * edge), cov, hbr, 1.5, samples=40_000)
    slack = 4 * 0.5 / 200
    assert bounds.false_alarm_lower - slack <= graze <= bounds.false_alarm_upper + slack
    assert bounds.missed_lower - slack <= 1 - graze <= bounds.missed_upper + slack
    assert 1 - hit <= bounds.missed_upper + slack and miss <= bounds.false_alarm_upper + slack


def test_the_bounds_in_2d_are_the_papers_exponentials():
    inner, outer = np.exp(-0.5 * np.square([7, 7 + 2 * 1.5 / 2]))
    bounds = studies.screening_bounds(np.diag([100, 4]), 1.5, 7)
    np.testing.assert_allclose(bounds, [1 - inner, 1 - outer, outer, inner], rtol=1e-12)


I2, I3, I6 = np.eye(2), np.eye(3), np.eye(6)


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        ("shell_sample", ([0, np.nan], I2), "mean: must be finite"),
        ("shell_sample", ("far", I2), "mean: "),
        ("shell_sample", ([0, 0], I3), "cov: must be 2 x 2"),
        ("shell_sample", ([0, 0], [[1, 0.5], [0, 1]]), "cov: is not symmetric"),
        ("shell_sample", ([0, 0], [[1, 2], [2, 1]]), "cov: is not positive semi"),
        ("sample_waveform", (np.zeros((3, 2, 1)), [0.9, 0.9], 1), "weights: must sum to at most 1"),
        ("sample_waveform", (np.zeros((3, 2, 1)), [1], 1), "weights: must be one for each"),
        ("mss_waveform", ([0, 0], I2, 0, [0], I2), "hbr: must be positive"),
        ("mss_waveform", ([0, 0], I2, 1, [1, 0], I2), "times: must increase"),
        ("mss_waveform", ([0, 0, 0], I3, 1, [0], I3), "position: must be given"),
        ("propagate", ([0, 0], I2, [1], I3), "dynamics: must give a 2 x 2"),
        ("propagate", ([0, 0], I2, [1e4], I2), "dynamics: the state overflows"),
        ("propagate", ([0, 0], I2, [1], lambda t: np.nan * I2), "dynamics: must be finite"),
        ("sphere_points", (2.5, 3), "count: must be an integer"),
        ("sphere_points", (2, 3, "sobol"), "sampler: must be one of"),
        ("d0", (2 * I3,), "points: must be unit"),
        ("spring_example", ("1D.003",), "name: must be one of"),
        ("projection_kpc", ([1, 0, 0], I3, 1, [0, 0, 0]), "normal: must not be zero"),
        ("contour_distance", ([1, 0], I2, -1), "sigmas: must be positive"),
        ("correlation_index", ([1, 2, 3], [1, 2]), "distance: must have 3"),
        ("influx_rate", (np.zeros(6), 0 * I6, 1), "cov: the position covariance is singular"),
        ("screening_bounds", (0 * I2, 1, 1), "cov: is singular"),
        ("alarm_rate", ([1, 0], I2, 1, -1), "threshold: must not be negative"),
    ],
)
def test_a_bad_argument_is_named(function, arguments, message):
    with pytest.raises(ValueError, match=f"^{message}"):
        getattr(studies, function)(*arguments)


def test_a_drifting_state_has_no_closed_orbit():
    with pytest.raises(ValueError, match=r"^state: drifts"):
        studies.ClosedOrbit.from_state([10, 0, 0, 0, 0, 0], N)


def test_the_example_in_the_docs_runs():
    page = (Path(__file__).parents[2] / "docs/papers.md").read_text(encoding="utf-8")
    exec(page.split("```python")[1].split("```")[0], {})
    assert [name for name in studies.__all__ if f"`{name}(" not in page] == []
