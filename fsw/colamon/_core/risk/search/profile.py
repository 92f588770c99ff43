"""When probability enters the ball: a rough histogram over the horizon, fine wherever it matters.

It only guides the sampler and the search for the peak, so its errors cost precision and not bias. What it must not do
is overlook an encounter. Each interval's upper estimate therefore rests on the proven bound of `probe`.
"""

from ...dynamics.path import column_at
from ...instant.tilt import Tilted, tilt_toward_ball
from ...numerics.elementary import exp
from ...numerics.kernel import Array, Record, inline, kernel
from ...numerics.lanes import Lanes, following, maximum, minimum, splat, sqrt, where
from ...numerics.matrix3 import add_scaled, dot, times
from .intervals import NARROWEST, PIECES, most_turns, pop, push
from .probe import probe

TILT_TOLERANCE = 0.01  # relative
# Splitting ends when the lower estimates add up to this share of the upper ones.
RESOLVED = 0.7
# Where the bound leaves room for a dip that the ends do not show, all that lies that many sigmas out may enter.
HIDDEN_DIP = 1.0  # in the logarithm of the density
HIDDEN_ENTRIES = 4.0
# Contact rarely outlasts this many segments, or about half an orbit, however slow the motion at one instant.
LINGERING_SEGMENTS = 4.0
# The share of a typical contact that is credited to the horizon's last instant; see `aimed_mss`.
LAST_INSTANT = 0.5


@inline
def _turnover(segment: Record, s: Lanes, tilted: Tilted) -> tuple[Lanes, Lanes]:
    """Per unit of s: one over the length of a typical contact, and the growth of log KPC as the covariance shrinks."""
    zero = splat(0.0)
    kx = ky = kz = (zero, zero, zero)  # the covariance of each velocity component with the position
    square = zero
    for column in range(1, segment.columns):
        value, slope = column_at(segment.terms, column, s)
        kx, ky, kz = add_scaled(kx, value, slope[0]), add_scaled(ky, value, slope[1]), add_scaled(kz, value, slope[2])
        square += dot(slope, slope)
    tilt, centre, gain = tilted.tilt, tilted.centre, tilted.gain
    gx, gy, gz = times(gain, kx), times(gain, ky), times(gain, kz)
    velocity = add_scaled(column_at(segment.terms, 0, s)[1], (dot(kx, centre), dot(ky, centre), dot(kz, centre)), -tilt)
    square = dot(velocity, velocity) + maximum(square - tilt * (dot(kx, gx) + dot(ky, gy) + dot(kz, gz)), 0.0)
    chord_square = 8.0 / tilt  # a point in the ball has radius^2 - |r|^2 of about 2 / tilt
    return sqrt(square / chord_square) + 0.5 / LINGERING_SEGMENTS, -tilt * (gx[0] + gy[1] + gz[2])


@kernel
def _split(path: Array, radius: float, intervals: Array, parent: int, count: int) -> tuple[float, float]:
    """Replace `parent` by seven: itself and six from `count` on. Returns KPC and the contact time at its end."""
    whole = intervals[parent]
    index, after, segment = whole.segment, whole.next, path[whole.segment]
    width = (whole.high - whole.low) / PIECES
    found = probe(segment, whole.low, whole.high, radius)
    tilted = tilt_toward_ball(found.mean, found.cov, radius, found.multiplier, TILT_TOLERANCE)
    turnover, growth = _turnover(segment, found.s, tilted)
    kpc = minimum(tilted.kpc, 1.2 * exp(-0.5 * found.distance * found.distance))
    entering = width * kpc * turnover
    nearer = minimum(found.distance, following(found.distance))
    dip = 0.5 * (nearer - found.least) * (nearer + found.least)
    spike = 0.5 * width * maximum(minimum(growth, -following(growth)), 0.0)
    upper = where(
        dip < HIDDEN_DIP,
        maximum(entering, following(entering)) * exp(dip + minimum(spike, 10.0)),
        HIDDEN_ENTRIES * exp(-0.5 * found.least * found.least),
    )
    lower, tilt = minimum(minimum(entering, following(entering)), upper), minimum(tilted.tilt, following(tilted.tilt))
    for lane in range(PIECES):
        piece = intervals[count + lane - 1 if lane else parent]
        piece.segment, piece.next = index, count + lane if lane < PIECES - 1 else after
        piece.low, piece.high, piece.duration = found.s[lane], found.s[lane + 1], 0.5 * width * segment.span
        piece.upper, piece.lower, piece.kpc, piece.tilt = upper[lane], lower[lane], kpc[lane], tilt[lane]
    return kpc[PIECES], 0.5 * segment.span / turnover[PIECES]


@kernel
def _totals(intervals: Array, count: int) -> tuple[float, float]:
    upper = lower = 0.0
    for k in range(count):
        upper, lower = upper + intervals[k].upper, lower + intervals[k].lower
    return upper, lower


@kernel
def profile(path: Array, radius: float, intervals: Array, queue: Array) -> None:
    """Fill `intervals` as a list in time order from index 0. Its last entry is the horizon's last instant."""
    for index in range(path.size + 1):
        interval = intervals[index]
        interval.segment, interval.next, interval.low, interval.high = index, index + 1, -1.0, 1.0
        interval.upper = interval.lower = 0.0
    last = intervals[path.size]
    last.segment, last.next, last.low, last.tilt = path.size - 1, -1, 1.0, 0.0
    count, queued = path.size + 1, 0
    upper = lower = summed = 0.0
    for turn in range(most_turns(path.size)):
        parent = turn
        if turn >= path.size:
            if upper < 1e-6 * summed:  # the running sums have cancelled
                upper, lower = _totals(intervals, count)
                summed = upper
            if queued == 0 or lower >= RESOLVED * upper or count + PIECES > intervals.size:
                break
            parent = queue[0].interval
            queued = pop(queue, queued)
        upper, lower = upper - intervals[parent].upper, lower - intervals[parent].lower
        kpc, contact = _split(path, radius, intervals, parent, count)
        if turn == path.size - 1:
            last.kpc, last.duration = kpc, LAST_INSTANT * contact
            last.upper = last.lower = LAST_INSTANT * kpc
            upper, lower = upper + last.upper, lower + last.lower
        for lane in range(PIECES):
            child = count + lane - 1 if lane else parent
            piece = intervals[child]
            upper, lower = upper + piece.upper, lower + piece.lower
            if piece.upper > piece.lower and piece.high - piece.low > NARROWEST:
                queued = push(queue, queued, piece.lower - piece.upper, child)
        count += PIECES - 1
        summed = max(summed, upper)
