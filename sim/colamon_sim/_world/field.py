"""The Earth's gravity beyond J2, in Pines's form, which has no trouble at the poles.

With u = z / r and w = (x + iy) / r in Earth-fixed axes, the potential is the real part of
mu / r * sum (R / r)^n * A_nm(u) * (C_nm - i S_nm) * w^m, where A_nm is the m-th derivative of Legendre's P_n.
That is a polynomial in R / r, w and u, so one table of its coefficients gives the gradient too.
"""

import cmath
import functools
import math
from importlib import resources

import numpy as np
from numpy.polynomial import Legendre, Polynomial

from colamon_sim._earth import EARTH_RATE

# The coefficients' own constants.
_MU = 3.986004415e14  # m^3/s^2
_RADIUS = 6378136.3  # m


class Field:
    def __init__(self, degree: int, start_angle: float) -> None:
        """`start_angle` is from the inertial x axis to Greenwich at t = 0, in radians."""
        self._start_angle = start_angle
        self._powers = np.arange(degree + 1.0)
        self._table = _table(degree)

    def angle(self, t: float) -> float:
        return (self._start_angle + EARTH_RATE * t) % math.tau

    def acceleration(self, t: float, x: float, y: float, z: float) -> tuple[float, float, float]:
        """Of every term but the point mass and J2. Position and result are inertial."""
        r, turn, n = math.hypot(x, y, z), cmath.rect(1.0, self.angle(t)), self._powers
        u, w = z / r, complex(x, y) / (r * turn)
        scale = (_RADIUS / r) ** n
        plain, weighted = (np.array([scale, (n + 1) * scale]) @ self._table).view(complex).reshape(2, len(n), -1)
        us, ws = u**n, w**n
        by_w = plain @ us
        d_w = complex((n[1:] * ws[:-1]) @ by_w[1:])
        d_u = float((ws @ plain[:, 1:] @ (n[1:] * us[:-1])).real)
        # The direction's three cosines are not independent: what lies along the radius belongs to the pull by r.
        outward = -float((ws @ weighted @ us).real) - (w * d_w).real - u * d_u
        pull = _MU / (r * r)
        level = pull * (d_w.conjugate() + outward * w) * turn
        return level.real, level.imag, pull * (d_u + outward * u)


@functools.cache
def _table(degree: int) -> np.ndarray:
    """By power of R / r, a row of the complex coefficients by power of w and of u, as pairs of floats."""
    table = np.zeros((degree + 1,) * 3, complex)
    with resources.files(__package__).joinpath("egm96.txt").open() as file:
        rows = np.loadtxt(file).tolist()
    legendre = [Legendre.basis(n).convert(kind=Polynomial) for n in range(degree + 1)]
    for n, m, c, s in ((int(n), int(m), c, s) for n, m, c, s in rows):
        if n <= degree and (n, m) != (2, 0):
            norm = math.sqrt((2 if m else 1) * (2 * n + 1) * math.factorial(n - m) / math.factorial(n + m))
            table[n, m, : n - m + 1] = norm * complex(c, -s) * legendre[n].deriv(m).coef.astype(float)
    return table.reshape(degree + 1, -1).view(float)
