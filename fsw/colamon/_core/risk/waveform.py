"""The waveforms of an assessment, at instants that the caller chooses."""

from ..._abi.codes import Method
from ..dynamics.path import gaussian_at, locate
from ..instant.ball import ball_probability
from ..numerics.kernel import Array, Record, kernel
from .sampling.tally import clear_tallies
from .search.miss_distance import miss_distance_at
from .search.probe import probe
from .window import Window

ROUNDING = 1e-15  # of the mission time, by which a point may lie outside the horizon


@kernel
def start_points(points: Array, t: float, horizon: float) -> bool:
    """Check the points' times and count them from the estimate, keeping the caller's in `kpc` meanwhile."""
    slack = ROUNDING * (abs(t) + horizon)
    previous = t - slack
    for place in range(points.size):
        if not previous <= points[place].t <= t + horizon + slack:
            return False
        previous = points[place].t
    for place in range(points.size):
        point = points[place]
        point.kpc, point.t = point.t, min(max(point.t - t, 0.0), horizon)
    clear_tallies(points)
    return True


@kernel
def _describe(path: Array, radius: float, point: Record) -> None:
    index, s = locate(path, point.t)
    mean, cov = gaussian_at(path[index], s)
    point.t, point.kpc = point.kpc, ball_probability(mean, cov, radius)
    point.min_mahalanobis = probe(path[index], s, s, radius).distance[0]
    point.miss_distance = miss_distance_at(mean, cov)
    point.mean[0], point.mean[1], point.mean[2] = mean
    point.cov[0, 0], point.cov[1, 0], point.cov[1, 1], point.cov[2, 0], point.cov[2, 1], point.cov[2, 2] = cov
    point.cov[0, 1], point.cov[0, 2], point.cov[1, 2] = cov[1], cov[3], cov[4]


@kernel
def finish_points(settings: Record, radius: float, path: Array, window: Window, points: Array) -> None:
    """Add the exact figures, and hold the sampled WPC between the KPC so far and the horizon's WPC."""
    highest = 0.0
    for place in range(points.size):
        point = points[place]
        if point.t >= window.t_peak:
            highest = max(highest, window.kpc_peak)
        _describe(path, radius, point)
        highest = max(highest, point.kpc)
        if window.screened:
            point.kpc_sampled, point.wpc, point.entries = point.kpc, window.bound, window.bound
        elif settings.method != Method.MSS_PAPER.value or path[0].noisy:
            point.entries = max(point.entries, highest)
            sampled = point.entries if settings.method == Method.FLUX.value else point.wpc
            point.wpc = min(max(sampled, highest), window.wpc)
