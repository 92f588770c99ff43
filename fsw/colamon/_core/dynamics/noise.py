"""Random acceleration over one segment, as a few shapes with normal amplitudes.

On each axis the white noise and the Gauss-Markov error add up to one Gaussian process, which is expanded in Legendre
polynomials over the segment. Position is that process integrated twice, so the first three coefficients decide the
state at the segment's end, and all but `ROUGH_PEAK` of the path within it. They get a variable each, and the higher
coefficients follow them as far as they are correlated.
"""

import math

import numpy as np
from numpy.polynomial import Legendre, Polynomial, legendre

from ..numerics.kernel import Array, Record, inline, kernel
from ..numerics.lanes import WIDTH, Lanes, lane_index, load, splat, store, where
from ..numerics.matrix3 import add_outer, diagonal, factor_shifted, inverse
from ..numerics.memory import stack
from .path import NODES, NOISE_MODES, ROUGH_PEAK, TERMS
from .problem import ACCEL

DEGREES = TERMS - 2  # Legendre polynomials whose double integrals a segment can hold
END = DEGREES  # the lane, after theirs, of the acceleration's error at the segment's end
SHAPES = 1 + NOISE_MODES  # what a unit error at the segment's start becomes, then one for each variable
MOMENTS = DEGREES + NOISE_MODES
SERIES_BELOW = 8.0  # time constants in a segment; from there up, the recurrence for the moments is stable
SERIES_TERMS = 40
ROUNDING = 1e-11  # of the steady-state variance: what cancellation leaves in a conditional one
LEFT_OUT_RATE = 10.0  # rad over a segment: about that of the first polynomial without a variable

# The noise that a segment leaves out may be this share of the variance at its start, added over three directions.
# The variance grows meanwhile, so that is seldom reached. Under noise alone, segments then grow by two thirds.
ROUGH_SHARE = 1.5e-3
LEAST_SIGMA = 1e-3  # radii: a position that is known better than this asks for no shorter segments
# Segments grow by half at least, from this share of the horizon or of LONG_ENOUGH, which bounds their number.
LEAST_GROWTH, LEAST_FIRST, LONG_ENOUGH = 0.5, 1e-4, 1000.0
# The polynomials blur a decay of more time constants than this. That matters for the estimate's own error, which may
# lean on the state's in any way, and for one of over UNSETTLED steady-state variances.
MOST_DECAY, UNSETTLED = 4.0, 4.0

FORCING = np.dtype(
    [
        ("pushes", "f8", (3, SHAPES, TERMS)),  # m/s^2 at the nodes, by axis and shape
        ("ends", "f8", (3, SHAPES + 1)),  # the error that each leaves at the end; the last needs a variable of its own
        ("rough", "f8", (3,)),
    ]
)

_BASIS = [math.sqrt(2 * j + 1) * Legendre.basis(j, [0, 1]).convert(kind=Polynomial) for j in range(DEGREES)]


def _lagged(first: Polynomial, second: Polynomial) -> np.ndarray:
    """The integral of first(t) second(t + d) over t from 0 to 1 - d, by powers of d."""
    total = Polynomial([0.0])
    for order in range(second.degree() + 1):
        integral = (first * second.deriv(order)).integ() / math.factorial(order)
        total += integral(Polynomial([1.0, -1.0])) * Polynomial.basis(order)
    return np.pad(total.coef, (0, MOMENTS))[:MOMENTS]


def _by_moment(rows: list[np.ndarray]) -> np.ndarray:
    """Power series, one for each lane, as lanes for each power."""
    table = np.zeros((MOMENTS, WIDTH))
    for lane, row in enumerate(rows):
        table[: row.size, lane] = row
    return table


# Integrated against exp(-x d) these give the coefficients of that decay, and the covariances of a unit steady process.
_DECAY = _by_moment([basis.coef for basis in _BASIS])
_STEADY = np.array([_by_moment([_lagged(a, b) + _lagged(b, a) for b in _BASIS]) for a in _BASIS[:NOISE_MODES]])
_AT_NODES = np.ascontiguousarray(
    legendre.legvander(NODES, DEGREES - 1).T * np.sqrt(2 * np.arange(DEGREES) + 1)[:, None]
)


@inline
def is_noisy(problem: Record, axis: int) -> bool:
    return bool(problem.white[axis] > 0.0 or problem.markov[axis] > 0.0)


@kernel
def _moments(x: float, moments: Array) -> None:
    """The integrals of d^k exp(-x d) from 0 to 1."""
    fade = math.exp(-x)
    if x < SERIES_BELOW:
        term = total = 1.0 / MOMENTS
        for k in range(1, SERIES_TERMS):
            term *= x * (1.0 / (MOMENTS + k))
            total += term
        moments[MOMENTS - 1] = fade * total
        for k in range(MOMENTS - 1, 0, -1):
            moments[k - 1] = (x * moments[k] + fade) / k
    else:
        moments[0] = (1.0 - fade) / x
        for k in range(1, MOMENTS):
            moments[k] = (k * moments[k - 1] - fade) / x


@inline
def _combine(table: Array, first: int, weights: Array, count: int) -> Lanes:
    total = splat(0.0)
    for k in range(count):
        total += load(table, (first + k) * WIDTH) * weights[k]
    return total


@inline
def _set_shape(forcing: Record, axis: int, shape: int, coefficients: Lanes) -> None:
    store(forcing.pushes, (axis * SHAPES + shape) * TERMS, _combine(_AT_NODES, 0, coefficients, DEGREES))
    forcing.ends[axis, shape] = coefficients[END]


@inline
def _density(problem: Record, axis: int, span: float) -> float:
    """Of the noise that a segment leaves out, in m^2/s^3."""
    x = span * problem.decay[axis]
    return problem.white[axis] + 2.0 * problem.markov[axis] * span / (x + LEFT_OUT_RATE**2 / x)


@kernel
def shape_noise(problem: Record, span: float, forcing: Record) -> None:
    """Fill `forcing` for a segment of this length: a Cholesky factor, given the error at the segment's start."""
    moments, factor = stack(0.0, MOMENTS), stack(splat(0.0), NOISE_MODES)
    for axis in range(3):
        x, variance = span * problem.decay[axis], problem.markov[axis]
        _moments(x, moments)
        fade = math.exp(-x)
        decay = where(lane_index() == END, fade, _combine(_DECAY, 0, moments, MOMENTS))
        _set_shape(forcing, axis, 0, decay)
        rest = variance * (1.0 - fade * fade)
        for mode in range(NOISE_MODES):
            with_end = -decay[mode] if mode & 1 else decay[mode]  # time reversed
            row = where(lane_index() == END, with_end, _combine(_STEADY, mode * MOMENTS, moments, MOMENTS))
            row = variance * (row - decay[mode] * decay) + where(lane_index() == mode, problem.white[axis] / span, 0.0)
            for earlier in range(mode):
                row -= factor[earlier][mode] * factor[earlier]
            factor[mode] = row * (1.0 / math.sqrt(row[mode]) if row[mode] > ROUNDING * variance else 0.0)
            rest -= factor[mode][END] ** 2
            _set_shape(forcing, axis, 1 + mode, factor[mode])
        forcing.ends[axis, SHAPES] = math.sqrt(max(rest, 0.0))
        forcing.rough[axis] = ROUGH_PEAK * span**3 * _density(problem, axis, span)


@inline
def push_of(forcing: Record, axis: int, shape: int) -> Lanes:
    return load(forcing.pushes, (axis * SHAPES + shape) * TERMS)


@kernel
def longest_span(problem: Record, carried: int, t: float, span: float) -> float:
    """`span`, or less if the noise that it would leave out is not small beside the uncertainty at `t`."""
    state, cov = problem.state, diagonal((0.0, 0.0, 0.0))
    for column in range(1, 1 + carried):
        cov = add_outer(cov, (state[column, 0], state[column, 1], state[column, 2]))
    scale = 1.0 / (LEAST_SIGMA * problem.hbr) ** 2
    xx, _, yy, _, _, zz = inverse(factor_shifted(cov, scale))
    weighed = xx * _density(problem, 0, span) + yy * _density(problem, 1, span) + zz * _density(problem, 2, span)
    excess = ROUGH_PEAK * span**3 * scale * weighed / ROUGH_SHARE
    longest = span * math.exp(-math.log(excess) / 3.0) if excess > 1.0 else span
    for axis in range(3):
        variance = 0.0
        for column in range(1, 1 + carried):
            variance += state[column, ACCEL + axis] ** 2
        settled = t > 0.0 and variance <= UNSETTLED * problem.markov[axis]
        if not settled and problem.decay[axis] * longest > MOST_DECAY:
            longest = MOST_DECAY / problem.decay[axis]
    return min(span, max(longest, LEAST_GROWTH * t, LEAST_FIRST * min(problem.horizon, LONG_ENOUGH)))
