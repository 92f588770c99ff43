"""Checks a state covariance and takes its square root, singular or not."""

import math

from ..._abi.codes import Status
from ..._abi.limits import COV_ROUNDING, MAX_ACCEL, MAX_LENGTH, MAX_SPEED
from .kernel import Array, kernel
from .memory import stack

MAX_SIZE = 9  # position, velocity and acceleration; or 6, without the last
# A variance this far below the largest of its kind is judged on that scale, so that zero may round to negative.
LEAST_VARIANCE_SHARE = 1e-6
TYPICAL_RATE = 1e-3  # 1/s: relates the two kinds, position and velocity, where one of them is all zero
NOISE_SHARE = 1e-11  # a kind this far below the other is rounding alone, as after a perfect measurement of it
EIGENVALUE_NOISE = 1e-14  # what the decomposition's own rounding can reach; less than this is no repair
MAX_SWEEPS = 12


@kernel
def _least_variance(own: float, other: float) -> float:
    """The least scale for one kind, from its largest variance and the other kind's in the same unit."""
    if own < NOISE_SHARE * other:
        return NOISE_SHARE * other / COV_ROUNDING
    return LEAST_VARIANCE_SHARE * max(own, LEAST_VARIANCE_SHARE * other)


@kernel
def _scales(cov: Array, size: int, scale: Array) -> None:
    position = max(abs(cov[0, 0]), abs(cov[1, 1]), abs(cov[2, 2]))
    velocity = max(abs(cov[3, 3]), abs(cov[4, 4]), abs(cov[5, 5]))
    accel = max(abs(cov[6, 6]), abs(cov[7, 7]), abs(cov[8, 8])) if size == MAX_SIZE else 0.0
    floors = stack(0.0, 3)
    floors[0] = _least_variance(position, velocity / TYPICAL_RATE**2)
    floors[1] = _least_variance(velocity, position * TYPICAL_RATE**2)
    floors[2] = _least_variance(accel, velocity * TYPICAL_RATE**2)
    for i in range(size):
        scale[i] = math.sqrt(max(cov[i, i], floors[i // 3], 1e-200))


@kernel
def _cholesky(cov: Array, size: int, root: Array) -> bool:
    for j in range(size):
        inverse = 0.0
        for i in range(j, size):
            rest = 0.5 * (cov[i, j] + cov[j, i])
            for k in range(j):
                rest -= root[k, i] * root[k, j]
            if i == j and rest > 0.0:
                inverse = 1.0 / math.sqrt(rest)
            elif inverse == 0.0 and rest != 0.0:  # a variable that is known exactly passes
                return False
            root[j, i] = rest * inverse
    return True


@kernel
def _rotate(matrix: Array, vectors: Array, size: int, p: int, q: int) -> None:
    """One Jacobi rotation, which zeroes matrix[p, q]."""
    cotangent = 0.5 * (matrix[q, q] - matrix[p, p]) / matrix[p, q]
    tangent = math.copysign(1.0, cotangent) / (abs(cotangent) + math.sqrt(cotangent * cotangent + 1.0))
    cos = 1.0 / math.sqrt(tangent * tangent + 1.0)
    sin = tangent * cos
    for k in range(size):
        matrix[k, p], matrix[k, q] = cos * matrix[k, p] - sin * matrix[k, q], sin * matrix[k, p] + cos * matrix[k, q]
    for rows in (matrix, vectors):
        for k in range(size):
            rows[p, k], rows[q, k] = cos * rows[p, k] - sin * rows[q, k], sin * rows[p, k] + cos * rows[q, k]


@kernel
def _eigen_root(cov: Array, size: int, scale: Array, root: Array) -> float:
    """The root with negative eigenvalues taken as zero. Returns the least eigenvalue of the scaled matrix."""
    matrix, vectors = stack(0.0, (MAX_SIZE, MAX_SIZE)), stack(0.0, (MAX_SIZE, MAX_SIZE))
    for i in range(size):
        for j in range(size):
            matrix[i, j] = 0.5 * (cov[i, j] + cov[j, i]) / (scale[i] * scale[j])
            vectors[i, j] = 1.0 if i == j else 0.0
            if abs(matrix[i, j]) > 2.0:
                return -1.0
    for _ in range(MAX_SWEEPS):
        settled = True
        for p in range(size):
            for q in range(p + 1, size):
                if abs(matrix[p, q]) > 1e-3 * EIGENVALUE_NOISE:
                    _rotate(matrix, vectors, size, p, q)
                    settled = False
        if settled:
            break
    least = 0.0
    for j in range(size):
        least = min(least, matrix[j, j])
        for i in range(size):
            root[j, i] = math.sqrt(max(matrix[j, j], 0.0)) * vectors[j, i] * scale[i]
    return least


@kernel
def factor_covariance(cov: Array, size: int, root: Array) -> tuple[Status, bool]:
    """Fill the zeroed root[:size, :size] so that cov = root' root. Returns the status, and whether cov was repaired."""
    for i in range(size):
        for j in range(size):
            if not math.isfinite(cov[i, j]):
                return Status.COV_NOT_FINITE, False
    for i in range(size):
        if abs(cov[i, i]) > (MAX_LENGTH**2 if i < 3 else MAX_SPEED**2 if i < 6 else MAX_ACCEL**2):
            return Status.COV_RANGE, False
    scale = stack(0.0, MAX_SIZE)
    _scales(cov, size, scale)
    for i in range(size):
        for j in range(i):
            if abs(cov[i, j] - cov[j, i]) > COV_ROUNDING * scale[i] * scale[j]:
                return Status.COV_ASYMMETRIC, False
    if _cholesky(cov, size, root):
        return Status.OK, False
    least = _eigen_root(cov, size, scale, root)
    return Status.COV_INDEFINITE if least < -COV_ROUNDING else Status.OK, least < -EIGENVALUE_NOISE
