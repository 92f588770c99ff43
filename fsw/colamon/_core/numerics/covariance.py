"""Checks a state covariance and takes its square root, singular or not."""

import math

from ..._abi.codes import Status
from ..._abi.limits import COV_ROUNDING, MAX_LENGTH, MAX_SPEED
from .kernel import Array, kernel
from .memory import stack

SIZE = 6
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
def _scales(cov: Array, scale: Array) -> None:
    position = max(abs(cov[0, 0]), abs(cov[1, 1]), abs(cov[2, 2]))
    velocity = max(abs(cov[3, 3]), abs(cov[4, 4]), abs(cov[5, 5]))
    floors = (
        _least_variance(position, velocity / TYPICAL_RATE**2),
        _least_variance(velocity, position * TYPICAL_RATE**2),
    )
    for i in range(SIZE):
        scale[i] = math.sqrt(max(cov[i, i], floors[i // 3], 1e-200))


@kernel
def _cholesky(cov: Array, root: Array) -> bool:
    for j in range(SIZE):
        inverse = 0.0
        for i in range(j, SIZE):
            rest = 0.5 * (cov[i, j] + cov[j, i])
            for k in range(j):
                rest -= root[k, i] * root[k, j]
            if i == j:
                if not rest > 0.0:
                    return False
                inverse = 1.0 / math.sqrt(rest)
            root[j, i] = rest * inverse
    return True


@kernel
def _rotate(matrix: Array, vectors: Array, p: int, q: int) -> None:
    """One Jacobi rotation, which zeroes matrix[p, q]."""
    cotangent = 0.5 * (matrix[q, q] - matrix[p, p]) / matrix[p, q]
    tangent = math.copysign(1.0, cotangent) / (abs(cotangent) + math.sqrt(cotangent * cotangent + 1.0))
    cos = 1.0 / math.sqrt(tangent * tangent + 1.0)
    sin = tangent * cos
    for k in range(SIZE):
        matrix[k, p], matrix[k, q] = cos * matrix[k, p] - sin * matrix[k, q], sin * matrix[k, p] + cos * matrix[k, q]
    for rows in (matrix, vectors):
        for k in range(SIZE):
            rows[p, k], rows[q, k] = cos * rows[p, k] - sin * rows[q, k], sin * rows[p, k] + cos * rows[q, k]


@kernel
def _eigen_root(cov: Array, scale: Array, root: Array) -> float:
    """The root with negative eigenvalues taken as zero. Returns the least eigenvalue of the scaled matrix."""
    matrix, vectors = stack(0.0, (SIZE, SIZE)), stack(0.0, (SIZE, SIZE))
    for i in range(SIZE):
        for j in range(SIZE):
            matrix[i, j] = 0.5 * (cov[i, j] + cov[j, i]) / (scale[i] * scale[j])
            vectors[i, j] = 1.0 if i == j else 0.0
            if abs(matrix[i, j]) > 2.0:
                return -1.0
    for _ in range(MAX_SWEEPS):
        settled = True
        for p in range(SIZE):
            for q in range(p + 1, SIZE):
                if abs(matrix[p, q]) > 1e-3 * EIGENVALUE_NOISE:
                    _rotate(matrix, vectors, p, q)
                    settled = False
        if settled:
            break
    least = 0.0
    for j in range(SIZE):
        least = min(least, matrix[j, j])
        for i in range(SIZE):
            root[j, i] = math.sqrt(max(matrix[j, j], 0.0)) * vectors[j, i] * scale[i]
    return least


@kernel
def factor_covariance(cov: Array, root: Array) -> tuple[Status, bool]:
    """Fill the zeroed root[:6, :6] so that cov = root' root. Returns the status, and whether cov was repaired."""
    for i in range(SIZE):
        for j in range(SIZE):
            if not math.isfinite(cov[i, j]):
                return Status.COV_NOT_FINITE, False
    for i in range(SIZE):
        if abs(cov[i, i]) > (MAX_LENGTH**2 if i < 3 else MAX_SPEED**2):
            return Status.COV_RANGE, False
    scale = stack(0.0, SIZE)
    _scales(cov, scale)
    for i in range(SIZE):
        for j in range(i):
            if abs(cov[i, j] - cov[j, i]) > COV_ROUNDING * scale[i] * scale[j]:
                return Status.COV_ASYMMETRIC, False
    if _cholesky(cov, root):
        return Status.OK, False
    least = _eigen_root(cov, scale, root)
    return Status.COV_INDEFINITE if least < -COV_ROUNDING else Status.OK, least < -EIGENVALUE_NOISE
