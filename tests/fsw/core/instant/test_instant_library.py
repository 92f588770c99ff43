"""The instantaneous indicators beside KPC, and how all of them take batches and bad input."""

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.spatial.transform import Rotation

import colamon

MEAN, COV = np.array([3.0, -8.0, 1.0]), np.array([[4.0, 1.0, 0.5], [1.0, 9.0, -2.0], [0.5, -2.0, 1.0]])
OF_BALL = [
    colamon.kpc,
    colamon.min_mahalanobis,
    colamon.max_mahalanobis,
    colamon.box_bound,
    colamon.confidence,
]


def random_case(rng, dimension):
    root = rng.normal(size=(dimension, dimension)) * 10 ** rng.uniform(-1, 1, dimension)
    mean = rng.normal(size=dimension) * 10 ** rng.uniform(-1, 1)
    return mean, root @ root.T + 0.01 * np.eye(dimension), 10 ** rng.uniform(-1, 0.7)


def surface_extreme(mean, cov, radius, sign, rng):
    """The least (sign 1) or greatest (-1) distance on the sphere, by search."""
    precision = np.linalg.inv(cov)

    def cost(direction):
        gap = radius * direction / np.linalg.norm(direction, axis=-1, keepdims=True) - mean
        return sign * np.sqrt(np.sum(gap @ precision * gap, axis=-1))

    starts = rng.normal(size=(3000, len(mean)))
    return sign * min(optimize.minimize(cost, start, tol=1e-9).fun for start in starts[np.argsort(cost(starts))[:3]])


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_extreme_distances_against_search(dimension):
    rng = np.random.default_rng(dimension)
    for _ in range(15):
        mean, _, radius = case = random_case(rng, dimension)
        least = surface_extreme(*case, 1, rng) if np.linalg.norm(mean) > radius else 0.0
        assert colamon.min_mahalanobis(*case) == pytest.approx(least, rel=1e-7)
        assert colamon.max_mahalanobis(*case) == pytest.approx(surface_extreme(*case, -1, rng), rel=1e-7)
        assert colamon.confidence(*case) == pytest.approx(stats.chi2.cdf(least**2, dimension), abs=1e-7)


@pytest.mark.parametrize("across", [0.0, 1e-300, 1e-17, 1e-12])
def test_greatest_distance_with_no_offset_along_the_thinnest_axis(across):
    # On the circle the square is (x - 1)^2 / 4 + 4 - x^2, greatest at x = -1/3.
    assert colamon.max_mahalanobis([1, across], np.diag([4, 1]), 2) == pytest.approx((13 / 3) ** 0.5, rel=1e-11)
    assert colamon.max_mahalanobis([0, across, 0], 4 * np.eye(3), 3) == pytest.approx(1.5, rel=1e-11)


@pytest.mark.parametrize("thin", [1e-12, 1e-7, 1e-3, 1.0])
@pytest.mark.parametrize("wide", [1e-7, 1.0, 1e7])
def test_least_distance_at_any_anisotropy(thin, wide):
    """The mean is placed on the normal, in the Gaussian's metric, from a chosen point of the surface."""
    sigma, point = np.array([thin, wide, 1.0]), np.array([0.6, 0.8, 0.0])
    for depth in (1e-3, 5.0, 1e4):
        mean = point + depth * sigma**2 * point / np.linalg.norm(sigma * point)
        rounding = 1e-15 / max(thin, wide)
        assert colamon.min_mahalanobis(mean, np.diag(sigma**2), 1) == pytest.approx(depth, rel=1e-7, abs=rounding)
    mean = [1 + 4 * thin, 0, 0]
    assert colamon.min_mahalanobis(mean, np.diag(sigma**2), 1) == pytest.approx((mean[0] - 1) / thin, rel=1e-7)


def test_distances_of_a_singular_covariance():
    turn = Rotation.random(rng=np.random.default_rng(2)).as_matrix()
    mean, cov = turn @ [10, 3, 0], turn @ np.diag([4, 0, 1]) @ turn.T
    assert colamon.min_mahalanobis(mean, cov, [5, 2.9, 11]) == pytest.approx([3, np.inf, 0])
    assert colamon.max_mahalanobis(mean, cov, 5) == np.inf
    assert colamon.confidence(mean, cov, 2.9) == 1.0
    assert colamon.kpc_bounds(mean, cov, 2.9) == (0.0, 0.0)
    assert colamon.kpc_bounds(mean, cov, 5) == pytest.approx(colamon.kpc_bounds([10, 0], np.diag([4, 1]), 4))
    assert list(colamon.min_mahalanobis([3, 4], np.zeros((2, 2)), [4, 5])) == [np.inf, 0.0]


@pytest.mark.parametrize(("dimension", "volume"), [(1, 2), (2, np.pi), (3, 4 * np.pi / 3)])
def test_bounds_follow_their_formulas_and_hold(dimension, volume):
    rng = np.random.default_rng(dimension)
    for _ in range(100):
        mean, cov, radius = case = random_case(rng, dimension)
        mass = volume * radius**dimension / np.sqrt(np.linalg.det(2 * np.pi * cov))
        distances = np.array([colamon.max_mahalanobis(*case), colamon.min_mahalanobis(*case)])
        lower, upper = colamon.kpc_bounds(*case)
        assert [lower, upper] == pytest.approx(np.minimum(mass * np.exp(-(distances**2) / 2), 1), rel=1e-9, abs=1e-300)
        variances, axes = np.linalg.eigh(cov)
        edges = stats.norm.cdf([[radius], [-radius]], abs(mean @ axes), np.sqrt(variances))
        box = colamon.box_bound(*case)
        assert box == pytest.approx(np.prod(edges[0] - edges[1]), rel=1e-7, abs=1e-300)
        assert lower <= colamon.kpc(*case) <= min(upper, box) * (1 + 1e-11)


def test_mixture_is_the_weighted_sum():
    means, covs, radii = np.array([MEAN, -0.3 * MEAN]), np.array([COV, 2 * np.eye(3)]), np.array([2.0, 5.0, 9.0])
    first, second = (colamon.kpc(mean, cov, radii) for mean, cov in zip(means, covs, strict=True))
    assert colamon.mixture_kpc([0.25, 0.75], means, covs, radii) == pytest.approx(0.25 * first + 0.75 * second)
    assert colamon.mixture_kpc(np.eye(2), means, covs, 5) == pytest.approx([first[1], second[1]])
    assert colamon.mixture_kpc([0.333333] * 3, np.zeros((3, 2)), np.eye(2), 100) == 1.0


@pytest.mark.parametrize(
    ("weights", "cause"),
    [
        ([0.5, 0.6], "sum to 1"),
        ([1.5, -0.5], "negative"),
        ([1.0], "one entry"),
        (1.0, "one entry"),
        ([np.nan, 1], "finite"),
    ],
)
def test_bad_weights(weights, cause):
    with pytest.raises(ValueError, match=f"weights: .*{cause}"):
        colamon.mixture_kpc(weights, [MEAN, MEAN], COV, 1)


def test_a_mixture_needs_an_axis_of_components():
    with pytest.raises(ValueError, match="means: must have shape"):
        colamon.mixture_kpc([1], MEAN, COV, 1)


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_no_accepted_input_gives_nan(dimension):
    rng = np.random.default_rng(dimension)
    count = 20_000
    shape = (count, dimension)
    sigma = 10 ** rng.uniform(-165, 29, shape) * (rng.random(shape) < 0.9)
    root = sigma[..., None] * np.where(
        rng.random((count, 1, 1)) < 0.5, np.eye(dimension), rng.random((*shape, dimension))
    )
    cov = root @ root.mT
    cov[sigma.min(axis=1) < 1e-140] *= np.eye(dimension)  # underflow would leave these indefinite
    radius = 10 ** rng.uniform(-29, 29, count)
    lengths = [sigma, radius[:, None], 10 ** rng.uniform(-300, 29, shape), 10 ** rng.uniform(0, 29, shape), 0.0]
    mean = np.choose(rng.integers(0, 5, shape), lengths) * rng.choice([-1, 0.6, 0.8, 1], shape)
    case = mean, cov, radius
    probabilities = [
        colamon.kpc(*case),
        colamon.box_bound(*case),
        colamon.confidence(*case),
        *colamon.kpc_bounds(*case),
    ]
    if dimension == 3:
        probabilities.append(colamon.pc2d(mean, rng.normal(size=shape), cov, radius))
    assert [np.all((p >= 0) & (p <= 1)) for p in probabilities] == [True] * len(probabilities)
    assert np.all(colamon.min_mahalanobis(*case) >= 0)
    assert np.all(colamon.max_mahalanobis(*case) >= 0)
    assert np.all(colamon.distance_quantile(mean, cov, rng.random(count)) >= 0)


@pytest.mark.parametrize("function", [*OF_BALL, colamon.distance_quantile])
def test_batches_broadcast(function):
    means = np.asfortranarray(MEAN * np.array([0.0, 0.1, 1.0, 2.0])[:, None])[::-1]
    covs = np.array([COV, 3 * COV])[:, None, None]
    values = np.array([[0.1], [0.5], [0.9]], np.float32)
    found = function(means, covs, values)
    assert found.shape == (2, 3, 4)
    for i, j, k in np.ndindex(found.shape):
        single = function(means[k].tolist(), covs[i, 0, 0].tolist(), float(values[j, 0]))
        assert type(single) is float
        assert single == found[i, j, k]
    assert function(np.empty((0, 3)), COV, 0.5).shape == (0,)


def test_one_dimension_takes_plain_numbers():
    expected = stats.norm.cdf(1, 3, 2) - stats.norm.cdf(-1, 3, 2)
    for mean, cov in ((3, 4), ([3], [4]), ([3], [[4]]), ([3], 4)):
        assert colamon.kpc(mean, cov, 1) == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("function", [*OF_BALL, colamon.kpc_bounds])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mean": [1, np.nan, 0]}, "mean: is not finite"),
        ({"mean": [1e200, 0, 0]}, "mean: is beyond"),
        ({"mean": np.zeros(6)}, "mean: must have 1, 2 or 3 components"),
        ({"mean": []}, "mean: must have 1, 2 or 3 components"),
        ({"mean": ["1", "2", "3"]}, "mean: must be real numbers"),
        ({"mean": [1j, 0, 0]}, "mean: must be real numbers"),
        ({"mean": np.ma.array(MEAN, mask=[0, 1, 0])}, "mean: has masked"),
        ({"cov": np.eye(2)}, r"cov: must have shape \(..., 3, 3\)"),
        ({"cov": [[1, 0, 0], [0, 1], [0]]}, "cov: .* rows of equal length"),
        ({"cov": np.diag([1, np.inf, 1])}, "cov: is not finite"),
        ({"cov": np.tril(COV)}, "cov: is not symmetric"),
        ({"cov": np.diag([1e6, 1, -0.01])}, "cov: is indefinite"),
        ({"cov": [[0, 1, 0], [1, 0, 0], [0, 0, 0]]}, "cov: is indefinite"),
        ({"cov": [COV, COV, -COV]}, r"cov: is indefinite.*\(case 2\)"),
        ({"hbr": 0}, "hbr: must be positive"),
        ({"hbr": [1, -1]}, r"hbr: must be positive.*\(case 1\)"),
        ({"hbr": np.nan}, "hbr: is not finite"),
        ({"hbr": None}, "hbr: must be real numbers"),
        ({"hbr": True}, "hbr: must be real numbers"),
        ({"hbr": [1, 2], "mean": np.zeros((5, 3))}, r"do not broadcast: mean \(5,\), cov \(\), hbr \(2,\)"),
    ],
)
def test_bad_input_names_the_argument_and_the_cause(function, change, message):
    with pytest.raises(ValueError, match=message):
        function(**{"mean": MEAN, "cov": COV, "hbr": 2.0, **change})


@pytest.mark.parametrize("probability", [0, 1, -0.1, 99.73])
def test_bad_probability(probability):
    with pytest.raises(ValueError, match="probability: must be above 0 and below 1"):
        colamon.distance_quantile(MEAN, COV, probability)


@pytest.mark.parametrize(
    ("position", "velocity", "message"),
    [
        (MEAN, [0, 0, 0], "velocity: must not be zero"),
        (MEAN, [0, np.inf, 0], "velocity: is not finite"),
        (MEAN, [1, 0], "velocity: must have 3"),
        ([1, 0], MEAN, "position: must have 3"),
        ([np.nan, 0, 0], MEAN, "position: is not finite"),
    ],
)
def test_bad_encounter(position, velocity, message):
    with pytest.raises(ValueError, match=message):
        colamon.pc2d(position, velocity, COV, 1)


def test_rounding_in_a_covariance_is_accepted():
    direction = np.array([1, 2**0.5, -(3**0.5)]) / 3
    exact = np.outer(direction, direction)
    printed = np.array([[float(f"{entry:.5e}") for entry in row] for row in exact])
    assert np.linalg.eigvalsh(printed)[0] < -1e-8
    printed[0, 1] += 1e-9
    assert colamon.kpc([0.5, 0, 0], printed, 1) == pytest.approx(colamon.kpc([0.5, 0, 0], exact, 1), rel=1e-4)
    assert colamon.kpc([1, 1, 0], np.diag([1, 1, -1e-13]), 1) == pytest.approx(colamon.kpc([1, 1], np.eye(2), 1))
