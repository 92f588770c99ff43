"""The trapezoid rule on the hyperbola of `ball`, and the complex arithmetic of its integrand."""

import math

import numpy as np

from ..numerics.elementary import exp, sincos
from ..numerics.kernel import inline
from ..numerics.lanes import Lanes, sqrt, where

# The hyperbola, in widths of the saddle. Step, scale and tilt minimise the worst relative error for this many nodes
# over the whole family of integrands; it is then under 1e-12. Half as many leave about the square root of that.
NODES = 40
_STEP, _SCALE, _TILT = 0.0952, 2.80, 0.434

Complex = tuple[Lanes, Lanes]


def rule(nodes: int) -> np.ndarray:
    """The real and imaginary parts of the points, then of the weights, as four rows."""
    step = _STEP * (NODES / nodes)
    angles = (np.arange(nodes) + 0.5) * step + 1j * _TILT
    points, weights = _SCALE * (1j * np.sinh(angles) + math.sin(_TILT)), _SCALE * np.cosh(angles) * step / math.pi
    return np.array([points.real, points.imag, weights.real, weights.imag])


@inline
def product(a: Complex, b: Complex) -> Complex:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


@inline
def reciprocal(a: Complex) -> Complex:
    inverse = 1.0 / (a[0] * a[0] + a[1] * a[1])
    return a[0] * inverse, -a[1] * inverse


@inline
def _upper_root(a: Complex) -> Complex:
    """The square root in the upper half plane: the right branch, as three factors turn by under 360 degrees."""
    large = sqrt(0.5 * (sqrt(a[0] * a[0] + a[1] * a[1]) + abs(a[0])))
    small = 0.5 * a[1] / large
    right = a[0] > 0.0
    return where(right, where(a[1] < 0.0, -large, large), small), where(right, abs(small), large)


@inline
def integrand(w: Complex, weight: Complex, slope: Lanes, bend: Complex, factors: Complex) -> tuple[Lanes, Lanes, Lanes]:
    """weight exp(w (slope + w bend)) / sqrt(factors), over (1 + w), plain, and times (1 + w). Real parts."""
    bend = product(w, bend)
    exponent = product(w, (slope + bend[0], bend[1]))
    size, (sine, cosine) = exp(exponent[0]), sincos(exponent[1])
    term = product(product((size * weight[0], size * weight[1]), (cosine, sine)), reciprocal(_upper_root(factors)))
    s = 1.0 + w[0], w[1]
    return product(term, reciprocal(s))[0], term[0], product(term, s)[0]
