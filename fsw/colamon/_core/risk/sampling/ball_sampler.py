"""Draws from the part of a three-dimensional Gaussian that lies in the ball, with nearly equal weights.

The position is mean + root y, for a standard normal y. One coordinate of y runs along the line on which |r| changes
most, and comes from the true Gaussian, cut to that line's chord of the ball. The other two pick the line: a ray from
the tilted Gaussian's centre, and a distance along it that stops at the ball's outline, so that no sample misses.
Nothing is inverted but I + tilt cov, so a singular covariance needs no special case.
"""

from typing import Any

from ...instant.mahalanobis import TINY
from ...instant.tilt import tilt_toward_ball
from ...numerics.elementary import LAST_SIGMA, SQRT_2PI, exp, log, normal_tail, normal_tail_inverse
from ...numerics.kernel import inline
from ...numerics.lanes import Lanes, any_of, maximum, minimum, splat, sqrt, where
from ...numerics.matrix3 import (
    Factor,
    Symmetric,
    Vector,
    add_outer,
    add_scaled,
    dot,
    factor_shifted,
    scaled,
    times,
    trace,
)

TILT_TOLERANCE = 0.3  # relative. Any tilt leaves the sampler unbiased; this costs it nothing measurable.
# The precision along a ray, where the tilted Gaussian's is 1. A little less keeps far samples' weights bounded. Where
# the outline is only about two sigmas away the ball is small beside the spread, and is best filled evenly.
HEAVY_TAIL, NEAR_EDGE, FLATTEST = 0.8, 4.0, 0.01
# Symmetric cases tie on signs and sizes. Deciding those off centre keeps rounding, and so the processor, out of it.
TIE = 1e-7
SHORT_CHORD = 0.05  # the density changes by less than this share along it, so it is sampled evenly


@inline
def _apply(root: Any, y: Vector) -> Vector:
    """root y, for a lower-triangular root."""
    return root[0] * y[0], root[1] * y[0] + root[2] * y[1], root[3] * y[0] + root[4] * y[1] + root[5] * y[2]


@inline
def _apply_transposed(root: Any, r: Vector) -> Vector:
    return root[0] * r[0] + root[1] * r[1] + root[3] * r[2], root[2] * r[1] + root[4] * r[2], root[5] * r[2]


@inline
def _gram(a: Vector, b: Vector, c: Vector) -> Symmetric:
    return dot(a, a), dot(b, a), dot(b, b), dot(c, a), dot(c, b), dot(c, c)


@inline
def _tilted_axes(f: Factor) -> tuple[Vector, Vector, Vector]:
    """The columns of a square root of (L D L')^-1."""
    zero, x, y, z = splat(0.0), sqrt(f[0]), sqrt(f[2]), sqrt(f[5])
    return (x, zero, zero), (-f[1] * y, y, zero), ((f[1] * f[4] - f[3]) * z, -f[4] * z, z)


@inline
def _combine(axes: Any, u: Vector) -> Vector:
    return add_scaled(add_scaled(scaled(axes[0], u[0]), axes[1], u[1]), axes[2], u[2])


@inline
def _choose(mask: Any, a: Vector, b: Vector) -> Vector:
    return where(mask, a[0], b[0]), where(mask, a[1], b[1]), where(mask, a[2], b[2])


@inline
def _steepest(a: Vector, b: Vector, c: Vector, centre: Vector) -> Vector:
    """The unit u that most changes |centre + (a b c) u|^2 on average, by two power steps."""
    g = _gram(a, b, c)
    m = add_outer(
        _gram((g[0], g[1], g[3]), (g[1], g[2], g[4]), (g[3], g[4], g[5])),
        (dot(a, centre), dot(b, centre), dot(c, centre)),
    )
    u = _choose(m[0] * (1.0 + TIE) >= m[2], (m[0], m[1], m[3]), (m[1], m[2], m[4]))
    u = _choose(m[5] > (1.0 + TIE) * maximum(m[0], m[2]), (m[3], m[4], m[5]), u)
    scale = 1.0 / (trace(m) + TINY)
    u = scaled(times(m, scaled(u, scale)), scale)
    u = (u[0] + 1e-100, u[1], u[2])  # any direction serves where there is no spread
    return scaled(u, 1.0 / sqrt(dot(u, u)))


@inline
def _across(n: Vector, p: Lanes, q: Lanes) -> Vector:
    """(p, q) in the plane normal to the unit vector n: the reflection of (p, q, 0) that takes the z axis to n."""
    mirror = (n[0], n[1], n[2] + where(n[2] < -TIE, -1.0, 1.0))
    return add_scaled((p, q, splat(0.0)), mirror, -(p * n[0] + q * n[1]) / abs(mirror[2]))


@inline
def _on_ray(base: Vector, step: Vector, radius: float, precision: Lanes, u: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """A distance k for which base + k step is still in the ball, drawn as the radius of a plane Gaussian.

    `precision` is the true Gaussian's along the ray. Returns k, and its weight as an exponent and a factor.
    """
    a, b, c = dot(step, step), dot(base, step), radius * radius - dot(base, base)
    root = sqrt(maximum(b * b + a * c, 0.0))
    edge = minimum(where(b > 0.0, c, root - b) / where(b > 0.0, root + b, a), LAST_SIGMA)
    precision = maximum(maximum(HEAVY_TAIL - NEAR_EDGE / (edge * edge), HEAVY_TAIL * precision), FLATTEST)
    inside = 1.0 - exp(-0.5 * precision * edge * edge)
    exponent, variance = maximum(-log(1.0 - u * inside), 0.0), 1.0 / precision
    return sqrt(2.0 * exponent * variance), exponent, inside * variance


@inline
def _on_chord(middle: Lanes, half: Lanes, u: Lanes) -> tuple[Lanes, Lanes]:
    """A standard normal cut to middle +- half, and its weight.

    Points crowd toward the likelier end, and toward the other as far as it is likely too. The ends belong to grazing
    paths, whose brief contact gives them large weights.
    """
    mirrored = middle < -TIE
    centre = where(mirrored, -middle, middle)
    both = 2.0 / (1.0 + (centre * half) * (centre * half))
    crowding, u = u * (2.0 + both * (2.0 - 3.0 * u)), u * u * (1.0 + both * (1.0 - u))
    near, far = centre - half, centre + half
    x = near + 2.0 * half * u
    mass = 2.0 * half * exp(-0.5 * x * x) * (1.0 / SQRT_2PI)
    long = half * (1.0 + far) > SHORT_CHORD
    if any_of(long):
        beyond = normal_tail(far)
        between = normal_tail(near) - beyond
        drawn = minimum(normal_tail_inverse(beyond + (1.0 - u) * between), LAST_SIGMA)
        x, mass = where(long, minimum(maximum(drawn, near), far), x), where(long, between, mass)
    return where(mirrored, -x, x), mass * crowding


@inline
def sample_ball(mean: Vector, root: Any, radius: float, tilt: Lanes, point: Any) -> tuple[Vector, Lanes]:
    """A y and its weight, whose mean is KPC. `point` is a `ball_point`, and `tilt` is a first guess."""
    zero = splat(0.0)
    cov = _gram((root[0], zero, zero), (root[1], root[2], zero), (root[3], root[4], root[5]))
    tilted = tilt_toward_ball(mean, cov, radius, tilt, TILT_TOLERANCE)
    columns = _gram((root[0], root[1], root[3]), (zero, root[2], root[4]), (zero, zero, root[5]))
    axes = _tilted_axes(factor_shifted(columns, tilted.tilt))
    steepest = _steepest(_apply(root, axes[0]), _apply(root, axes[1]), _apply(root, axes[2]), tilted.centre)
    line = _combine(axes, steepest)
    shrink = 1.0 / sqrt(dot(line, line))
    line = scaled(line, shrink)
    cos, sin, outward, along = point
    start = scaled(_apply_transposed(root, tilted.centre), -tilted.tilt)
    ray = _combine(axes, _across(steepest, cos, sin))
    start, ray = add_scaled(start, line, -dot(start, line)), add_scaled(ray, line, -dot(ray, line))

    # The middle of a chord, and where along the line that is, at the ray's start and for each step along it.
    direction = _apply(root, line)
    inverse = 1.0 / (dot(direction, direction) + 1e-60 * radius * radius)
    base, step = add_scaled(mean, _apply(root, start), 1.0), _apply(root, ray)
    middle, middle_step = -dot(base, direction) * inverse, -dot(step, direction) * inverse
    base, step = add_scaled(base, direction, middle), add_scaled(step, direction, middle_step)
    distance, exponent, weight = _on_ray(base, step, radius, dot(ray, ray), outward)
    y, closest = add_scaled(start, ray, distance), add_scaled(base, step, distance)
    weight *= exp(exponent - 0.5 * dot(y, y)) * axes[0][0] * axes[1][1] * axes[2][2] * shrink

    half = sqrt(maximum(radius * radius - dot(closest, closest), 0.0) * inverse)
    along, mass = _on_chord(middle + distance * middle_step, half, along)
    weight *= mass
    return _choose(weight > 0.0, add_scaled(y, line, along), (zero, zero, zero)), weight
