"""Exact KPC and its quantiles, against reference values, closed forms and quadrature."""

import json
from pathlib import Path

import ball_oracle
import numpy as np
import pytest
from scipy import stats
from scipy.spatial.transform import Rotation

import colamon

DATA = Path(__file__).parents[3] / "data"


def reference(name):
    return [json.loads(line) for line in (DATA / name).read_text().splitlines()]


def hard_case(rng, dimension, decades=7.0):
    """Offsets and sigmas for a unit ball: a mean up to 37 sigmas from a point of the surface, often on an axis."""
    sigma = 10 ** rng.uniform(*np.sort(rng.uniform(-decades, decades, 2)), dimension)
    if rng.random() < 0.3:
        sigma = 10 ** rng.uniform(-decades, decades, dimension)
    point = rng.normal(size=dimension) * 10 ** rng.choice([0.0, 0.0, -3.0, -20.0], dimension)
    point /= np.linalg.norm(point)
    depth = rng.choice([0.0, rng.uniform(-8, 0), rng.uniform(0, 5), rng.uniform(0, 37)])
    return point + depth * sigma**2 * point / np.linalg.norm(sigma * point), sigma


def test_reference_cases():
    for case in reference("instant.jsonl"):
        arguments = case["mean"], case["cov"], case["hbr"]
        rounding = 1e-16 * np.linalg.cond(case["cov"]) * (1 + case["min_mahalanobis"] ** 2)  # of the entries of cov
        assert colamon.kpc(*arguments) == pytest.approx(case["kpc"], rel=min(1e-10 + rounding, 1e-6), abs=0)
        assert colamon.min_mahalanobis(*arguments) == pytest.approx(case["min_mahalanobis"], abs=1e-8)


def test_short_encounters_in_the_plane_and_in_space():
    rng = np.random.default_rng(1)
    for case in reference("short_encounter.jsonl"):
        expected = pytest.approx(case["pc2d"], rel=1e-6, abs=0)
        assert colamon.kpc(case["mean"], np.diag(case["sigma"]) ** 2, case["hbr"]) == expected
        root = np.diag([*case["sigma"], 0.0])
        root[2] = rng.normal(size=3) * 100  # what lies along the velocity must not matter
        for turn in (np.eye(3), np.roll(np.eye(3), 1, axis=0), Rotation.random(rng=rng).as_matrix()):
            position, cov = turn @ [*case["mean"], 321.0], turn @ root @ root.T @ turn.T
            assert colamon.pc2d(position, turn @ [0, 0, 7e3], cov, case["hbr"]) == expected


def test_pc2d_with_uncertainty_along_the_velocity_alone():
    velocity = np.array([1.0, -2.0, 3.0])
    assert list(colamon.pc2d([3, 0, -1], velocity, np.outer(velocity, velocity), [3.1, 3.2])) == [0.0, 1.0]


def test_pc2d_of_a_long_needle_close_to_the_velocity():
    rng = np.random.default_rng(3)
    for _ in range(50):
        turn = Rotation.random(rng=rng).as_matrix()
        needle = turn @ [1e5, 0, 1e7]
        found = colamon.pc2d(turn @ [0, 0.99, 0], turn @ [0, 0, 1], np.outer(needle, needle), 1)
        assert found == pytest.approx(ball_oracle.interval(0, 1e5, (1 - 0.99**2) ** 0.5), rel=1e-7, abs=0)


@pytest.mark.parametrize(
    ("dimension", "count"),
    [(1, 300), (2, 200), (3, 30), *(pytest.param(d, 2000, marks=pytest.mark.slow) for d in (2, 3))],
)
def test_hard_cases_against_quadrature(dimension, count):
    rng = np.random.default_rng(dimension)
    for _ in range(count):
        mean, sigma = hard_case(rng, dimension)
        expected = (
            ball_oracle.interval(*mean, *sigma, 1) if dimension == 1 else ball_oracle.by_quadrature(mean, sigma, 1.0)
        )
        oracle_rounding = 1e-14 / sigma.min() * (dimension > 1)
        found = colamon.kpc(mean, np.diag(sigma**2), 1.0)
        assert found == pytest.approx(expected, rel=1e-10 + oracle_rounding, abs=1e-310), (mean, sigma)


@pytest.mark.parametrize("sigma", [1e-12, 1e-7, 1e-3, 0.1, 1.0, 30.0, 1e7, 1e12])
def test_isotropic_closed_form(sigma):
    for depth in (-7.0, -1.0, 0.0, 0.3, 6.0, 20.0, 34.0):
        distance = abs(3.0 + 3.0 * sigma * depth)
        expected = ball_oracle.isotropic(distance or 1e-30, 3.0 * sigma, 3.0)
        found = colamon.kpc([0, -distance, 0], (3.0 * sigma) ** 2 * np.eye(3), 3.0)
        assert found == pytest.approx(expected, rel=1e-10, abs=1e-310)


def test_rotation_and_units_change_nothing():
    rng = np.random.default_rng(4)
    for _ in range(300):
        mean, sigma = hard_case(rng, 3, decades=1.0)
        turn = Rotation.random(rng=rng).as_matrix()
        unit = 10 ** rng.uniform(-20, 20)
        found = colamon.kpc(unit * turn @ mean, unit**2 * (turn * sigma**2) @ turn.T, unit)
        assert found == pytest.approx(colamon.kpc(mean, np.diag(sigma**2), 1.0), rel=1e-8, abs=1e-310)


def test_singular_covariance_is_the_slice():
    rng = np.random.default_rng(5)
    for _ in range(50):
        turn = Rotation.random(rng=rng).as_matrix()
        mean = turn @ [9.0, 3.0, 3.0]
        plane, line = ((turn * variances) @ turn.T for variances in ([4.0, 0.25, 0.0], [4.0, 0.0, 0.0]))
        assert colamon.kpc(mean, plane, 5) == pytest.approx(ball_oracle.by_quadrature([9, 3], [2, 0.5], 4.0), rel=1e-10)
        assert colamon.kpc(mean, line, 5) == pytest.approx(ball_oracle.interval(9, 2, 7**0.5), rel=1e-10)
        assert colamon.kpc(mean, plane, 2.999) == 0.0


def test_zero_covariance_counts_touching_as_contact():
    assert list(colamon.kpc([3, 4, 0], np.zeros((3, 3)), [4.999, 5, 5.001])) == [0.0, 1.0, 1.0]
    assert colamon.kpc([5, 0], np.diag([0, 1]), 5) == 0.0


def test_wild_scales_stay_ordered_and_in_range():
    rng = np.random.default_rng(6)
    count = 20_000
    sigma = 10 ** rng.uniform(-40, 29, (count, 3)) * (rng.random((count, 3)) < 0.8)
    mean = rng.normal(size=(count, 3)) * np.where(rng.random((count, 3)) < 0.5, sigma, 0.5)
    mean[::7] = [1.0, 0.0, 0.0]
    cov = sigma[:, :, None] ** 2 * np.eye(3)
    radius = np.where(rng.random(count) < 0.7, 1.0, 10 ** rng.uniform(-29, 29, count))
    found = colamon.kpc(mean, cov, radius)
    lower, upper = colamon.kpc_bounds(mean, cov, radius)
    slack = 1 + 1e-9
    assert np.all((found >= 0) & (found <= 1))
    assert np.all(lower <= found * slack + 1e-300)
    for bound in (upper, colamon.box_bound(mean, cov, radius), colamon.kpc(mean, cov, 1.01 * radius)):
        assert np.all((found <= bound * slack + 1e-300) & (bound <= 1))
    assert np.all(colamon.min_mahalanobis(mean, cov, radius) <= colamon.max_mahalanobis(mean, cov, radius) * slack)
    assert np.all(np.isfinite(colamon.distance_quantile(mean, cov, 10 ** rng.uniform(-300, 0, count))))


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_quantile_inverts_kpc(dimension):
    rng = np.random.default_rng(7)
    for _ in range(200):
        mean, sigma = hard_case(rng, dimension)
        cov = np.diag(sigma**2)
        probabilities = np.array([1e-20, 1e-10, 0.0027, 0.5, 0.9973, 1 - 1e-6])
        radii = colamon.distance_quantile(mean, cov, probabilities)
        inner, outer = (colamon.kpc(mean, cov, radii * (1 + side * 1e-14)) for side in (-1, 1))
        assert np.all((inner <= probabilities * (1 + 1e-10)) & (probabilities <= outer * (1 + 1e-10))), (mean, sigma)


def test_quantile_closed_forms():
    p = np.array([1e-9, 0.0027, 0.5, 0.999])
    expected = 2 * np.sqrt(stats.ncx2.ppf(p, 3, 25 / 4))
    assert colamon.distance_quantile([3, 0, 4], 4 * np.eye(3), p) == pytest.approx(expected, rel=1e-9)
    expected = np.hypot(7, stats.rayleigh.ppf(p))
    assert colamon.distance_quantile([0, 7, 0], np.diag([1, 0, 1]), p) == pytest.approx(expected, rel=1e-10)
    assert colamon.distance_quantile([3, 4], np.zeros((2, 2)), 0.0027) == 5.0
    assert colamon.distance_quantile([0, 0], np.zeros((2, 2)), 0.0027) == 0.0
