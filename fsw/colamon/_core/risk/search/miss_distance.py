"""The 99.73% minimum distance (Núñez Garzón and Lightsey), and its least value over continuous time.

The search is a branch and bound on the distance's logarithm. A block is five intervals of one segment. Their six ends
and one more node on either side fill the lanes. Fourth differences say how far each interval can stray from its cubic,
and an interval that might beat the best so far becomes a block in turn.

In the logarithm a fast pass is a spike, which shows from any distance. A brief collapse of the covariance can hide
between nodes, but is then a spike in the log determinant. No interval near either kind of spike is ever dismissed.
"""

import math

from ...._abi.limits import MISS_PROBABILITY
from ...dynamics.path import gaussian_at, locate, time_at
from ...instant.axes import principal_axes
from ...instant.ball import axes_quantile, distance_quantile
from ...instant.mahalanobis import TINY
from ...instant.miss_contour import corrected
from ...instant.miss_saddlepoint import SIGMAS, UNSETTLED, approximate, log_margin
from ...numerics.kernel import Array, Record, inline, kernel
from ...numerics.lanes import (
    WIDTH,
    Lanes,
    any_of,
    following,
    lane_index,
    lane_min,
    maximum,
    minimum,
    preceding,
    splat,
    sqrt,
    where,
    with_lane,
)
from ...numerics.matrix3 import Symmetric, Vector, dot, scaled
from ...numerics.memory import stack
from .glance import along, middle_of

INTERVALS = WIDTH - 3
TOLERANCE = 1e-4  # relative: an interval must promise this much of a gain
# Where the approximation may be worse than this, relatively, the search uses exact distances. A smaller error changes
# slowly, and only moves the time at which the exact distance is taken.
TRUSTED_ERROR = 5e-3
QUANTILE_TOLERANCE = 0.01  # see `axes_quantile`: its noise must stay well under TOLERANCE, or no interval looks smooth
BLUR = 1e-6  # m: a sigma added on each axis while searching, which keeps the logarithm finite

# A smooth curve strays from its cubic by 0.023 of a fourth difference, and the cubic from its parabola by 0.008 of a
# third. These leave a margin.
ROUGH_DOUBT, TWIST_DOUBT = 0.25, 0.01

# Fourth differences that mark a spike: about half the least that a collapse along one axis gives.
DISTANCE_SPIKE = 0.2
DETERMINANT_SPIKE = 1.0

LEAST_SPAN = 1e-12  # in s, which runs from -1 to 1 over a segment
MAX_PENDING = 18 * INTERVALS  # 18 levels reach LEAST_SPAN
MAX_BLOCKS = 1000  # for each segment; a pass resolved to LEAST_SPAN takes about 100
HALVINGS = 16  # of a segment, to find when a distance is first reached

LOW, SPAN, FLOOR, TILT = range(4)  # a pending block: where it lies in s, how low it may reach, and a guess of the tilt
Best = tuple[float, float, float]  # the log of a distance that is reached, its time, and its tilt


@kernel
def miss_distance_at(mean: Vector, cov: Symmetric) -> float:
    offsets, variances = principal_axes(mean, cov)
    return distance_quantile(offsets, variances, MISS_PROBABILITY)


@kernel
def _polish(mean: Vector, cov: Symmetric, log_guess: float) -> float:
    offsets, variances = principal_axes(mean, cov)
    return axes_quantile(offsets, variances, MISS_PROBABILITY, math.exp(log_guess), QUANTILE_TOLERANCE)


@inline
def _second_difference(values: Lanes) -> Lanes:
    return (following(values) - values) - (values - preceding(values))


@inline
def _roughness(values: Lanes) -> Lanes:
    """For the interval that starts at each lane, the larger of the two nearest fourth differences."""
    fourth = abs(_second_difference(_second_difference(values)))
    lane = lane_index()
    return where(lane < 2.5, maximum(fourth[2], fourth[3]), maximum(fourth[4], where(lane < 3.5, fourth[3], fourth[5])))


@inline
def _dips(values: Lanes, determinants: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """For the interval that starts at each lane: its cubic's least value, the fraction at which, and the doubt."""
    rise, bend = following(values) - values, _second_difference(values)
    curvature, twist = 0.5 * (bend + following(bend)), following(bend) - bend
    at = minimum(maximum(0.5 - rise / maximum(curvature, 1e-300), 0.0), 1.0)
    least = values + at * (rise - (1.0 - at) * (0.5 * curvature + twist * (at - 0.5) * (1.0 / 6.0)))
    rough = _roughness(values)
    spike = (rough > DISTANCE_SPIKE) | (_roughness(determinants) > DETERMINANT_SPIKE)
    doubt = where(spike, math.inf, ROUGH_DOUBT * rough + TWIST_DOUBT * abs(twist))
    outside = (lane_index() < 1.0) | (lane_index() > INTERVALS)
    return where(outside, math.inf, least), at, where(outside, 0.0, doubt)


@inline
def _lane(mean: Vector, cov: Symmetric, k: int) -> tuple[Vector, Symmetric]:
    return (mean[0][k], mean[1][k], mean[2][k]), (cov[0][k], cov[1][k], cov[2][k], cov[3][k], cov[4][k], cov[5][k])


@inline
def _exact(mean: Vector, cov: Symmetric, values: Lanes, errors: Lanes, tilts: Lanes) -> Lanes:
    """Exact logs of the distance, from approximate ones: all at once, or failing that one by one."""
    exact, converged = corrected(mean, cov, values, errors, tilts)
    for k in range(0 if converged else WIDTH):
        one_mean, one_cov = _lane(mean, cov, k)
        exact = with_lane(exact, k, math.log(_polish(one_mean, one_cov, values[k])))
    return exact


@inline
def _least_lane(values: Lanes) -> int:
    return int(lane_min(where(values == lane_min(values), lane_index(), WIDTH - 1.0)))


@inline
def _is_clear(mean: Vector, cov: Symmetric, tilt: float, best: Best) -> bool:
    """Whether a cheap lower bound keeps the whole block above the best."""
    margins, determinants = log_margin(mean, cov, tilt, math.exp(2.0 * best[0]))
    least, _, doubt = _dips(margins, determinants)
    return not any_of(least < doubt)


@inline
def _survey(mean: Vector, cov: Symmetric, guess: float, best: Best) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """For each interval: how low it may go, how low it surely goes, the fraction at which, and the tilt."""
    values, errors, tilts, determinants = approximate(mean, cov, guess)
    error = where(errors > TRUSTED_ERROR, errors, 0.0)
    error = maximum(error, following(error))
    least, at, doubt = _dips(values, determinants)
    in_play = least - doubt - error < minimum(best[0], lane_min(least + doubt + error))
    if any_of(in_play & (error > 0.0) & ((doubt < math.inf) | (error == UNSETTLED))):  # a spike is split regardless
        values, error = _exact(mean, cov, values, errors, tilts), splat(0.0)
        least, at, doubt = _dips(values, determinants)
    lower_end = minimum(values, following(values))
    by_cubic = (least + doubt < lower_end) | (doubt < TOLERANCE)
    at = where(by_cubic, at, where(lower_end < values, 1.0, 0.0))
    return least - doubt - error, where(by_cubic, least + doubt, lower_end) + error, at, tilts


@inline
def _examine(segment: Record, pending: Array, count: int, best: Best) -> tuple[int, Best]:
    """Replace block `count` of `pending` by those of its intervals that matter. Returns the new count and best."""
    step, guess = pending[count, SPAN] / INTERVALS, pending[count, TILT]
    s = pending[count, LOW] + step * (lane_index() - 1.0)
    mean, cov = gaussian_at(segment, s)
    cov = cov[0] + BLUR**2, cov[1], cov[2] + BLUR**2, cov[3], cov[4], cov[5] + BLUR**2
    if best[0] < math.inf and _is_clear(mean, cov, guess, best):
        return count, best
    floors, reached, at, tilts = _survey(mean, cov, guess, best)
    k = _least_lane(reached)
    if reached[k] < best[0]:
        best = reached[k], time_at(segment, s[k] + step * at[k]), tilts[k]
    while step > LEAST_SPAN and any_of(floors < best[0] - TOLERANCE):
        k = _least_lane(where(floors < best[0] - TOLERANCE, -reached, math.inf))  # the most promising ends on top
        pending[count, LOW], pending[count, SPAN] = s[k], step
        pending[count, FLOOR], pending[count, TILT] = floors[k], tilts[k]
        floors, count = with_lane(floors, k, math.inf), count + 1
    return count, best


@inline
def _is_beyond(segment: Record, distance: float) -> bool:
    """Whether the component along the middle's mean alone keeps the miss distance above `distance` throughout."""
    middle = middle_of(segment, 0)
    means, variances, rough = along(segment, scaled(middle, 1.0 / sqrt(dot(middle, middle) + TINY)))
    return bool(not any_of(~(means - SIGMAS * sqrt(variances + rough) > distance)))


@kernel
def _search(segment: Record, span: float, best: Best) -> Best:
    """The best after the first `span` of a segment's 2. A search that runs out of blocks cannot rule out zero."""
    pending = stack(0.0, (MAX_PENDING, 4))
    pending[0, LOW], pending[0, SPAN], pending[0, FLOOR], pending[0, TILT] = -1.0, span, -math.inf, best[2]
    count = 1
    for _ in range(MAX_BLOCKS):
        count -= 1
        if pending[count, FLOOR] < best[0] - TOLERANCE:
            count, best = _examine(segment, pending, count, best)
        if count == 0:
            return best
    return -math.inf, time_at(segment, pending[count - 1, LOW]), best[2]


@kernel
def least_miss_distance(path: Array, t_closest: float) -> tuple[float, float, bool]:
    """The least miss distance, its time after the estimate, and whether the search ended within its budget.

    Starting at `t_closest` only saves work.
    """
    first, _ = locate(path, t_closest)
    best = _search(path[first], 2.0, (math.inf, t_closest, 0.0))
    distance = math.exp(best[0])
    for index in range(path.size):
        if index != first and not _is_beyond(path[index], distance):
            best = _search(path[index], 2.0, best)
            distance = math.exp(best[0])
    index, s = locate(path, best[1])
    mean, cov = gaussian_at(path[index], s)
    finished = best[0] > -math.inf
    return _polish(mean, cov, best[0]) if finished else 0.0, best[1], finished


@kernel
def first_within(path: Array, distance: float, t_miss: float) -> float:
    """When the miss distance first falls below `distance`, given that it is below at `t_miss`."""
    limit, nothing = math.log(distance), (math.inf, 0.0, 0.0)
    for index in range(locate(path, t_miss)[0] + 1):
        segment = path[index]
        if not _is_beyond(segment, distance) and _search(segment, 2.0, nothing)[0] < limit:
            low, high = 0.0, 2.0
            for _ in range(HALVINGS):
                middle = 0.5 * (low + high)
                low, high = (low, middle) if _search(segment, middle, nothing)[0] < limit else (middle, high)
            return min(time_at(segment, low - 1.0), t_miss)
    return t_miss
