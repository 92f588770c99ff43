"""An object's RTN covariance, checked and made positive semidefinite."""

from collections.abc import Callable

import numpy as np

from colamon._abi.earth import RADIUS
from colamon._library.frames import Array
from colamon_ground._cdm.fields import Section
from colamon_ground._cdm.keywords import COVARIANCE

# Limits on the most negative eigenvalue of the correlation matrix.
_ARITHMETIC = 1e-12  # double-precision rounding, not worth a word
_PRINTING = 3e-3  # what printing the entries to four digits can cause, as in the standard's examples
_ROUND_SIGMA = 1e4  # m: a real error this large lies mostly along the track
_LARGEST_ENTRY = 1e30  # beyond any orbit's size squared; keeps products far from overflow


def read(section: Section, doubt: Callable[[str], None], velocity_doubt: Callable[[str], None]) -> Array:
    """Return the 6x6 covariance, telling the callbacks of what was repaired.

    The position block is refused when it is wrong by more than rounding. The velocity rows are
    only ever repaired, and never at the position block's expense: the 2-D Pc does not use them.
    """
    cov = _entries(section)
    scale = np.outer(_sigmas(cov), _sigmas(cov))
    correlation = cov / scale
    position_defect = -np.linalg.eigvalsh(correlation[:3, :3])[0]
    if position_defect > _PRINTING:
        raise section.error(
            section.required("CR_R", "the covariance"),
            "the position covariance (CR_R to CN_N) is not positive semidefinite: "
            f"its correlation matrix has the eigenvalue {-position_defect:.3g}",
        )
    if not cov[:3, :3].any():
        doubt(f"{section.title} has a position covariance of zero, and was taken as exactly known")
    elif sign := _placeholder_sign(section, cov):
        doubt(f"{section.title}'s covariance is a placeholder, not a measured one: {sign}")
    if position_defect > _ARITHMETIC:
        doubt(
            f"{section.title}'s position covariance is not positive semidefinite; "
            "its negative eigenvalue was set to zero"
        )
    defect = -np.linalg.eigvalsh(correlation)[0]
    if defect <= _ARITHMETIC:
        return cov
    if defect > _PRINTING:
        velocity_doubt(
            f"{section.title}'s 6x6 covariance is not positive semidefinite; "
            "its velocity variances were raised to make it so"
        )
    return _repair(correlation) * scale


def factor(cov: Array) -> Array:
    """F with F F' = cov, accurate although metres and metres per second differ widely in size."""
    sigmas = _sigmas(cov)
    return np.asarray(sigmas[:, None] * _root(cov / np.outer(sigmas, sigmas)))


def _placeholder_sign(section: Section, cov: Array) -> str | None:
    """What shows that no orbit determination gave this covariance, if anything does."""
    variances = np.diag(cov)
    largest = float(np.sqrt(variances[:3].max()))
    if any(method.value.upper() == "DEFAULT" for method in section.all("COVARIANCE_METHOD")):
        return "COVARIANCE_METHOD is DEFAULT"
    if largest >= RADIUS:
        return f"a sigma of {largest / 1e3:.0f} km is larger than the Earth"
    if largest >= _ROUND_SIGMA and np.ptp(variances[:3]) == 0:
        return f"its sigma is {largest / 1e3:.6g} km on every axis"
    if np.ptp(variances) == 0:
        return f"every variance, of position and of velocity, is {variances[0]:g}"
    return None


def _sigmas(cov: Array) -> Array:
    """The scale of each axis; 1 where there is no spread."""
    sigmas = np.sqrt(np.abs(np.diag(cov)))
    return np.where(sigmas > 0, sigmas, 1.0)


def _entries(section: Section) -> Array:
    cov = np.zeros((6, 6))
    for key, (row, column) in COVARIANCE.items():
        given = section.required(key, "the covariance")
        value = section.number(given)
        if abs(value) > _LARGEST_ENTRY:
            raise section.error(given, f"{value:g} is too large for a covariance")
        if row == column and row < 3 and value < 0:
            raise section.error(given, f"a variance cannot be negative, and this is {value:g}")
        cov[row, column] = cov[column, row] = value
    return cov


def _repair(correlation: Array) -> Array:
    """Clip the position block, then the covariance of velocity given position."""
    position = _root(correlation[:3, :3])
    coupling = correlation[3:, :3] @ np.linalg.pinv(position.T, np.sqrt(_ARITHMETIC))
    velocity = _root(correlation[3:, 3:] - coupling @ coupling.T)
    root = np.block([[position, np.zeros((3, 3))], [coupling, velocity]])
    return np.asarray(root @ root.T)


def _root(matrix: Array) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0.0)))
