"""A position Gaussian on its principal axes, where its three components are independent."""

from ..numerics.kernel import inline, kernel
from ..numerics.lanes import sqrt
from ..numerics.matrix3 import Symmetric, Vector

MAX_SWEEPS = 12  # convergence is quadratic: four are usual
NEGLIGIBLE_CORRELATION = 1e-15
ROUNDING = 8e-16  # of the entries that went into a variance: any less than this is noise
LEAST_SIZE = 1e-290  # a covariance below this cannot be scaled up, and is zero

Axis = tuple[float, float, float]  # the mean's offset, the variance, and the size of the entries behind that variance


@inline
def _rotate(p: Axis, q: Axis, pq: float, pr: float, qr: float) -> tuple[Axis, Axis, float, float, float]:
    """The Jacobi rotation that makes axes p and q independent. The floats are covariances; r is the third axis."""
    if pq * pq <= NEGLIGIBLE_CORRELATION**2 * abs(p[1] * q[1]):
        return p, q, 0.0, pr, qr
    half = 0.5 * (q[1] - p[1])
    root = sqrt(half * half + pq * pq)
    tangent = pq / (half + root if half >= 0.0 else half - root)
    c = 1.0 / sqrt(1.0 + tangent * tangent)
    s = tangent * c
    new_p = c * p[0] - s * q[0], p[1] - tangent * pq, c * c * p[2] + s * s * q[2]
    new_q = s * p[0] + c * q[0], q[1] + tangent * pq, s * s * p[2] + c * c * q[2]
    return new_p, new_q, 0.0, c * pr - s * qr, s * pr + c * qr


@inline
def _rescaled(axis: Axis, size: float) -> Axis:
    return axis[0], axis[1] * size, axis[2] * size


@kernel
def diagonalise(mean: Vector, cov: Symmetric) -> tuple[Axis, Axis, Axis]:
    """Jacobi's method, which keeps small variances to relative accuracy. An axis that is independent stays put."""
    size = max(abs(cov[0]), abs(cov[1]), abs(cov[2]), abs(cov[3]), abs(cov[4]), abs(cov[5]))
    unit = 0.0 if size < LEAST_SIZE else 1.0 / size
    x = _rescaled((mean[0], cov[0], abs(cov[0])), unit)
    y = _rescaled((mean[1], cov[2], abs(cov[2])), unit)
    z = _rescaled((mean[2], cov[5], abs(cov[5])), unit)
    xy, xz, yz = cov[1] * unit, cov[3] * unit, cov[4] * unit
    for _ in range(MAX_SWEEPS):
        x, y, xy, xz, yz = _rotate(x, y, xy, xz, yz)
        x, z, xz, xy, yz = _rotate(x, z, xz, xy, yz)
        y, z, yz, xy, xz = _rotate(y, z, yz, xy, xz)
        if xy == 0.0 and xz == 0.0:
            break
    return _rescaled(x, size), _rescaled(y, size), _rescaled(z, size)


@inline
def _variance(axis: Axis) -> float:
    return 0.0 if axis[1] < ROUNDING * axis[2] else axis[1]


@inline
def offsets_and_variances(axes: tuple[Axis, Axis, Axis]) -> tuple[Vector, Vector]:
    """The mean's distance along each axis, and the variances, which are zero where negative or only noise."""
    x, y, z = axes
    return (abs(x[0]), abs(y[0]), abs(z[0])), (_variance(x), _variance(y), _variance(z))


@inline
def principal_axes(mean: Vector, cov: Symmetric) -> tuple[Vector, Vector]:
    return offsets_and_variances(diagonalise(mean, cov))


@inline
def kept(values: Vector, keep: tuple[bool, bool, bool]) -> Vector:
    """`values` where `keep` holds, and zero elsewhere."""
    return values[0] if keep[0] else 0.0, values[1] if keep[1] else 0.0, values[2] if keep[2] else 0.0


@inline
def at_most(values: Vector, limit: float) -> tuple[bool, bool, bool]:
    return values[0] <= limit, values[1] <= limit, values[2] <= limit


@inline
def above(values: Vector, limit: float) -> tuple[bool, bool, bool]:
    return values[0] > limit, values[1] > limit, values[2] > limit


@inline
def clearance(offsets: Vector, radius: float) -> float:
    """1 - |offsets|^2 / radius^2, without cancellation when one offset is close to the radius."""
    x, y, z = offsets
    first, second, third = max(x, y), min(x, y), z
    first, third = max(first, third), min(first, third)
    return ((radius - first) * (radius + first) - second * second - third * third) / (radius * radius)
