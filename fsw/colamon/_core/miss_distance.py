"""The 99.73% minimum distance (Núñez Garzón and Lightsey), and its least value over continuous time."""

from .instant import ball_quantile
from .kernel import Array, kernel
from .lanes import sqrt
from .matrix3 import Symmetric, Vector, dot, trace
from .path import gaussian_at, locate

PROBABILITY = 0.0027  # of being closer than the miss distance


@kernel
def miss_distance_at(mean: Vector, cov: Symmetric) -> float:
    return ball_quantile(mean, cov, PROBABILITY, sqrt(dot(mean, mean) + trace(cov)))


@kernel
def least_miss_distance(path: Array, t_closest: float) -> tuple[float, float]:
    """The least miss distance on a grid of the path and at `t_closest`, and its time after the estimate."""
    index, s = locate(path, t_closest)
    least, when = miss_distance_at(*gaussian_at(path[index], s)), t_closest
    for index in range(path.size):
        for node in range(9):
            distance = miss_distance_at(*gaussian_at(path[index], 0.25 * node - 1.0))
            if distance < least:
                least, when = distance, path[index].start + 0.125 * node * path[index].span
    return least, when
