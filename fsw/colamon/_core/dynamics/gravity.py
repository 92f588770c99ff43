"""The Earth's point-mass and J2 gravity, its difference between two places, and its gradient.

Positions are inertial, in metres. `oblateness` is 0 for the kepler model, and else `OBLATENESS`.
"""

from ..._abi.earth import J2, MU, RADIUS
from ..numerics.kernel import inline
from ..numerics.lanes import Lanes, sqrt
from ..numerics.matrix3 import Symmetric, Vector, add_scaled, dot, scaled

OBLATENESS = 1.5 * J2 * RADIUS**2  # m^2


@inline
def _parts(position: Vector, oblateness: float) -> tuple[Lanes, Vector]:
    """mu / r^3, and the acceleration that J2 adds."""
    x, y, z = position
    inverse_square = 1.0 / dot(position, position)
    central = MU * inverse_square * sqrt(inverse_square)
    bulge = central * oblateness * inverse_square
    level = bulge * (5.0 * z * z * inverse_square - 1.0)
    return central, (level * x, level * y, (level - 2.0 * bulge) * z)


@inline
def gravity(position: Vector, oblateness: float) -> Vector:
    central, zonal = _parts(position, oblateness)
    return add_scaled(zonal, position, -central)


@inline
def gravity_difference(chief: Vector, offset: Vector, oblateness: float) -> Vector:
    """Gravity at chief + offset less gravity at chief, at any separation.

    The point-mass part is Encke's form, which does not cancel. The J2 parts are simply subtracted: they are so small
    that their rounding moves the deputy by under a nanometre in an orbit.
    """
    deputy = add_scaled(chief, offset, 1.0)
    chief_central, chief_zonal = _parts(chief, oblateness)
    central, zonal = _parts(deputy, oblateness)
    q = dot(offset, add_scaled(chief, deputy, 1.0)) / dot(chief, chief)  # (deputy's radius / chief's)^2 - 1
    weakening = q * (3.0 + q * (3.0 + q)) * central / (central + chief_central)  # the same ratio cubed, less 1
    return add_scaled(add_scaled(zonal, chief_zonal, -1.0), add_scaled(offset, chief, -weakening), -central)


@inline
def gravity_gradient(position: Vector, oblateness: float) -> Symmetric:
    inverse_square = 1.0 / dot(position, position)
    inverse = sqrt(inverse_square)
    x, y, z = scaled(position, inverse)
    central = MU * inverse_square * inverse
    bulge = central * oblateness * inverse_square
    diagonal = bulge * (5.0 * z * z - 1.0) - central
    radial = 3.0 * central + bulge * (5.0 - 35.0 * z * z)
    polar = 10.0 * bulge * z
    return (
        diagonal + radial * x * x,
        radial * y * x,
        diagonal + radial * y * y,
        (radial * z + polar) * x,
        (radial * z + polar) * y,
        diagonal + (radial * z + 2.0 * polar) * z - 2.0 * bulge,
    )
