"""Three-vectors and 3x3 matrices as tuples, of plain numbers or of lanes.

A symmetric or lower-triangular matrix is its lower triangle by rows: (xx, yx, yy, zx, zy, zz).
"""

from typing import Any, TypeAlias

from .kernel import inline
from .lanes import maximum

Vector: TypeAlias = Any
Symmetric: TypeAlias = Any
Factor: TypeAlias = Any


@inline
def dot(a: Vector, b: Vector) -> Any:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inline
def scaled(a: Vector, factor: Any) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@inline
def add_scaled(a: Vector, b: Vector, factor: Any) -> Vector:
    """a + factor * b."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@inline
def diagonal(a: Vector) -> Symmetric:
    zero = 0.0 * a[0]
    return a[0], zero, a[1], zero, zero, a[2]


@inline
def add_outer(m: Symmetric, a: Vector) -> Symmetric:
    """m + a a'."""
    x, y, z = a
    return m[0] + x * x, m[1] + y * x, m[2] + y * y, m[3] + z * x, m[4] + z * y, m[5] + z * z


@inline
def times(m: Symmetric, a: Vector) -> Vector:
    x, y, z = a
    return m[0] * x + m[1] * y + m[3] * z, m[1] * x + m[2] * y + m[4] * z, m[3] * x + m[4] * y + m[5] * z


@inline
def trace(m: Symmetric) -> Any:
    return m[0] + m[2] + m[5]


@inline
def factor_shifted(m: Symmetric, scale: Any) -> Factor:
    """I + scale * m = L D L', for positive semi-definite m: L's lower triangle, with 1 / D on the diagonal.

    Every pivot is at least 1, which is enforced against rounding.
    """
    yx, zx = scale * m[1], scale * m[3]
    dx = 1.0 / (1.0 + scale * m[0])
    lyx, lzx = yx * dx, zx * dx
    dy = 1.0 / maximum(1.0, 1.0 + scale * m[2] - lyx * yx)
    zy = scale * m[4] - lzx * yx
    lzy = zy * dy
    dz = 1.0 / maximum(1.0, 1.0 + scale * m[5] - lzx * zx - lzy * zy)
    return dx, lyx, dy, lzx, lzy, dz


@inline
def solve(f: Factor, b: Vector) -> Vector:
    """The x with L D L' x = b."""
    y = b[1] - f[1] * b[0]
    z = (b[2] - f[3] * b[0] - f[4] * y) * f[5]
    y = y * f[2] - f[4] * z
    return b[0] * f[0] - f[1] * y - f[3] * z, y, z


@inline
def inverse(f: Factor) -> Symmetric:
    """The inverse of L D L'."""
    corner = f[1] * f[4] - f[3]
    zx, zy = corner * f[5], -f[4] * f[5]
    return f[0] + f[1] * f[1] * f[2] + corner * zx, corner * zy - f[1] * f[2], f[2] - f[4] * zy, zx, zy, f[5]
