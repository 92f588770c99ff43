"""Corrects eight approximate miss distances at once, by the contour integral of `ball`.

Principal axes would need a rotation for each lane. Instead, with R = I - G for the gain G of the tilted Gaussian, the
integrand's product over the axes is det(I + w R), a cubic in w, and its sum is a quadratic over that cubic.
"""

import math

from ..._abi.limits import MISS_PROBABILITY
from ..numerics.elementary import exp, log
from ..numerics.kernel import inline, kernel
from ..numerics.lanes import Lanes, any_of, maximum, minimum, splat, sqrt, where
from ..numerics.matrix3 import Symmetric, Vector, dot, factor_shifted, times, trace
from .contour import integrand, product, reciprocal, rule
from .tilt import tilt_toward_ball

FEWER_NODES = 14  # good to about 1e-4 in KPC, and the error is smooth
TILT_TOLERANCE = 3e-3
TOLERANCE = 0.1  # on log KPC, before a last step that cubes it
MAX_STEPS = 4
_RULE, _TARGET = rule(FEWER_NODES), math.log(MISS_PROBABILITY)


@inline
def _log_kpc(mean: Vector, cov: Symmetric, radius: Lanes, guess: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Log KPC, its first two derivatives by log radius^2, and the tilt."""
    tilted = tilt_toward_ball(mean, cov, radius, guess, TILT_TOLERANCE)
    g, x, s = tilted.gain, tilted.centre, 0.5 * tilted.tilt
    r = (1.0 - g[0], -g[1], 1.0 - g[2], -g[3], -g[4], 1.0 - g[5])
    minor, moved = r[2] * r[5] - r[4] * r[4], times(r, x)
    e1, e2 = trace(r), minor + r[0] * (r[2] + r[5]) - r[1] * r[1] - r[3] * r[3]
    e3 = maximum(r[0] * minor + r[1] * (2.0 * r[3] * r[4] - r[1] * r[5]) - r[3] * r[3] * r[2], 0.0)
    b0, b2 = s * dot(x, moved), s * dot(x, x) * e3
    b1, scale = e1 * b0 - s * dot(moved, moved), s * radius * radius
    width, slope = 1.0 / sqrt(1.0 + 0.5 * e1 * e1 - e2 + 2.0 * b0), scale - s * dot(x, x)
    plain = first = second = splat(0.0)
    for node in range(FEWER_NODES):
        w = width * _RULE[0, node], width * _RULE[1, node]
        square = product(w, w)
        factors = product(square, (e2 + e3 * w[0], e3 * w[1]))
        factors = 1.0 + e1 * w[0] + factors[0], e1 * w[1] + factors[1]
        bend = product((b0 + b1 * w[0] + b2 * square[0], b1 * w[1] + b2 * square[1]), reciprocal(factors))
        terms = integrand(w, (_RULE[2, node], _RULE[3, node]), slope, bend, factors)
        plain, first, second = plain + terms[0], first + terms[1], second + terms[2]
    factor, rate = factor_shifted(cov, tilted.tilt), scale * first / plain
    value = scale - s * dot(mean, x) + log(sqrt(factor[0] * factor[2] * factor[5]) * width * plain)
    return value, rate, rate + scale * scale * second / plain - rate * rate, tilted.tilt


@kernel
def corrected(mean: Vector, cov: Symmetric, values: Lanes, errors: Lanes, tilts: Lanes) -> tuple[Lanes, bool]:
    """The logs of the distances, by Halley's method from approximate `values`, and whether it converged.

    A lane is left as it is if its error is lost in rounding beside the others'.
    """
    wanted = errors > 1e-8
    for _ in range(MAX_STEPS):
        value, rate, bend, tilts = _log_kpc(mean, cov, exp(values), tilts)
        miss = _TARGET - value
        step = miss / (rate * minimum(maximum(1.0 + 0.5 * miss * bend / (rate * rate), 0.25), 4.0))
        if any_of(wanted & ~((abs(miss) < 1.0) & (rate > 0.0))):
            break
        values += where(wanted, 0.5 * step, 0.0)
        if not any_of(wanted & (abs(miss) > TOLERANCE)):
            return values, True
    return values, False
