"""Draws from the part of a three-dimensional Gaussian that lies in the ball, with nearly equal weights.

The position is mean + root y, for a standard normal y. Two coordinates of y come from the tilted Gaussian. The third
runs along the line on which |r| changes most, and comes from the true Gaussian, cut to that line's chord of the ball.
Nothing is inverted but I + tilt cov, so a singular covariance needs no special case.
"""

from typing import Any

from .elementary import LAST_SIGMA, SQRT_2PI, exp, normal_tail, normal_tail_inverse
from .kernel import inline
from .lanes import Lanes, any_of, maximum, minimum, splat, sqrt, where
from .mahalanobis import TINY
from .matrix3 import Factor, Symmetric, Vector, add_outer, add_scaled, dot, factor_shifted, scaled, times, trace
from .tilt import tilt_toward_ball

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
    """The unit u that most changes |centre + (a b c) u|^2 on average: two power steps on the gradient's second moment."""
    g = _gram(a, b, c)
    m = add_outer(
        _gram((g[0], g[1], g[3]), (g[1], g[2], g[4]), (g[3], g[4], g[5])),
        (dot(a, centre), dot(b, centre), dot(c, centre)),
    )
    u = _choose(m[0] >= m[2], (m[0], m[1], m[3]), (m[1], m[2], m[4]))
    u = _choose(m[5] > maximum(m[0], m[2]), (m[3], m[4], m[5]), u)
    scale = 1.0 / (trace(m) + TINY)
    u = scaled(times(m, scaled(u, scale)), scale)
    u = (u[0] + 1e-100, u[1], u[2])  # any direction serves where there is no spread
    return scaled(u, 1.0 / sqrt(dot(u, u)))


@inline
def _across(n: Vector, p: Lanes, q: Lanes) -> Vector:
    """(p, q) in the plane normal to the unit vector n: the reflection of (p, q, 0) that takes the z axis to n."""
    mirror = (n[0], n[1], n[2] + where(n[2] < 0.0, -1.0, 1.0))
    return add_scaled((p, q, splat(0.0)), mirror, -(p * n[0] + q * n[1]) / abs(mirror[2]))


@inline
def _on_chord(middle: Lanes, half: Lanes, u: Lanes) -> tuple[Lanes, Lanes]:
    """A standard normal cut to middle +- half, and its weight.

    Points crowd toward the ends. Those belong to grazing paths, whose brief contact gives them large weights.
    """
    crowding, u = 6.0 * u * (1.0 - u), u * u * (3.0 - 2.0 * u)
    centre = abs(middle)
    near, far = centre - half, centre + half
    x = near + 2.0 * half * u
    mass = 2.0 * half * exp(-0.5 * x * x) * (1.0 / SQRT_2PI)
    long = half * (1.0 + far) > SHORT_CHORD
    if any_of(long):
        beyond = normal_tail(far)
        between = normal_tail(near) - beyond
        drawn = minimum(normal_tail_inverse(beyond + (1.0 - u) * between), LAST_SIGMA)
        x, mass = where(long, minimum(maximum(drawn, near), far), x), where(long, between, mass)
    return where(middle < 0.0, -x, x), mass * crowding


@inline
def sample_ball(mean: Vector, root: Any, radius: float, tilt: Lanes, point: Vector) -> tuple[Vector, Lanes]:
    """A y and its weight, whose mean is KPC. `point` is two standard normals and a uniform; `tilt` is a first guess."""
    zero = splat(0.0)
    cov = _gram((root[0], zero, zero), (root[1], root[2], zero), (root[3], root[4], root[5]))
    tilted = tilt_toward_ball(mean, cov, radius, tilt)
    columns = _gram((root[0], root[1], root[3]), (zero, root[2], root[4]), (zero, zero, root[5]))
    axes = _tilted_axes(factor_shifted(columns, tilted.tilt))
    steepest = _steepest(_apply(root, axes[0]), _apply(root, axes[1]), _apply(root, axes[2]), tilted.centre)
    line = _combine(axes, steepest)
    shrink = 1.0 / sqrt(dot(line, line))
    line = scaled(line, shrink)
    p, q, u = point
    y = add_scaled(_combine(axes, _across(steepest, p, q)), _apply_transposed(root, tilted.centre), -tilted.tilt)
    y = add_scaled(y, line, -dot(y, line))
    weight = exp(0.5 * (p * p + q * q - dot(y, y))) * axes[0][0] * axes[1][1] * axes[2][2] * shrink

    base, direction = add_scaled(mean, _apply(root, y), 1.0), _apply(root, line)
    inverse = 1.0 / (dot(direction, direction) + 1e-60 * radius * radius)
    middle = -dot(base, direction) * inverse
    closest = add_scaled(base, direction, middle)
    along, mass = _on_chord(middle, sqrt(maximum(radius * radius - dot(closest, closest), 0.0) * inverse), u)
    weight *= mass
    return _choose(weight > 0.0, add_scaled(y, line, along), (zero, zero, zero)), weight
