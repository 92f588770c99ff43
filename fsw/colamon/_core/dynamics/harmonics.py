"""What the EGM96 field adds to the point mass and J2 of `gravity`.

This is Cunningham's method (Montenbruck and Gill, Satellite Orbits, 3.2.4 and 3.2.5), which has no singular pole. Each
component of the acceleration is a series in the solid harmonics V and W, of one degree more than the field's. In units
of the Earth's radius, V + iW of degree n and order m is a constant times Q(n, m) ((x + iy) / r^2)^m / r, where

    Q(m, m) = 1,    Q(n + 1, m) = z / r^2 Q(n, m) - b(n, m) / r^2 Q(n - 1, m).

All constants are folded into one table, so that a term costs nine operations and nothing is stored.
"""

import math

import numpy as np

from ..._abi.earth import J2, MU, RADIUS
from ..numerics.elementary import sincos
from ..numerics.kernel import Array, kernel
from ..numerics.lanes import Lanes, splat, sqrt
from ..numerics.matrix3 import Vector, add_scaled, dot, scaled
from . import egm96

_SIZE = egm96.COEFFICIENTS[-1][0] + 2  # degrees of V and W


def _excess() -> dict[tuple[int, int], complex]:
    """The unnormalised C - iS by degree and order, less what `gravity` has, whose mu and radius are not EGM96's."""
    excess = {
        (n, m): complex(c, -s) * math.sqrt((2 if m else 1) * (2 * n + 1) / math.perm(n + m, 2 * m))
        for n, m, c, s in egm96.COEFFICIENTS
    }
    excess[0, 0] -= MU / egm96.MU
    excess[2, 0] += J2 * MU / egm96.MU * (RADIUS / egm96.RADIUS) ** 2
    return excess


def _terms() -> Array:
    """Each term's weights of V and of W on three axes, and its b. By order, then by degree from that order up."""
    series = np.zeros((_SIZE, _SIZE, 3), complex)  # the acceleration is the real part of these times V + iW
    for (n, m), k in _excess().items():
        series[n + 1, m + 1] += (0.5 if m else 1.0) * k * np.array([-1, 1j, 0])
        series[n + 1, m, 2] -= (n - m + 1) * k
        if m:
            series[n + 1, m - 1] += 0.5 * (n - m + 2) * (n - m + 1) * k * np.array([1, 1j, 0])
    terms = []
    for m in range(_SIZE):
        for n in range(m, _SIZE):
            weights = series[n, m] * (
                egm96.MU / egm96.RADIUS**2 * math.prod(range(1, 2 * n, 2)) / math.factorial(n - m)
            )
            terms.append([*weights.real, *-weights.imag, (n * n - m * m) / (4 * n * n - 1)])
    return np.array(terms)


_TERMS = _terms()


@kernel
def harmonics(position: Vector, angle: Lanes, degree: int) -> Vector:
    """The acceleration at inertial positions, when Greenwich is `angle` from the x axis."""
    sin, cos = sincos(angle)
    inverse_square = egm96.RADIUS * egm96.RADIUS / dot(position, position)
    x, y, z = scaled(position, inverse_square * (1.0 / egm96.RADIUS))
    x, y = cos * x + sin * y, cos * y - sin * x
    zero = splat(0.0)
    total, v, w, first = (zero, zero, zero), sqrt(inverse_square), zero, 0
    for order in range(degree + 2):
        of_v = of_w = zero, zero, zero
        q, before = splat(1.0), zero
        for index in range(first, first + degree + 2 - order):
            term = _TERMS[index]
            of_v = add_scaled(of_v, (term[0], term[1], term[2]), q)
            of_w = add_scaled(of_w, (term[3], term[4], term[5]), q)
            q, before = z * q - term[6] * inverse_square * before, q
        total = add_scaled(add_scaled(total, of_v, v), of_w, w)
        v, w, first = x * v - y * w, x * w + y * v, first + _SIZE - order
    return cos * total[0] - sin * total[1], sin * total[0] + cos * total[1], total[2]
