"""The frames of an ephemeris, and the conversions that need no Earth-orientation data."""

import math
import re
from enum import IntEnum

import numpy as np

from colamon._library.frames import Array, hill_axes, hill_from_inertial
from colamon._service.formats.text_file import excerpt
from colamon_ground._cdm.message import EARTH_FIXED, EARTH_RATE, INERTIAL
from colamon_ground._files.dates import utc_days

_ARCSECOND = math.pi / 180 / 3600
_CENTURY = 36525.0  # days
# The small rotation from GCRF to EME2000, 0.8 m in low orbit (IERS Conventions 2010, section 5.5.4).
_XI, _ETA, _ALPHA = (angle * _ARCSECOND for angle in (-0.016617, -0.0068192, -0.0146))
_BIAS = np.kron(np.eye(2), [[1.0, _ALPHA, -_XI], [-_ALPHA, 1.0, -_ETA], [_XI, _ETA, 1.0]])
_ALIASES = {"J2000": "EME2000", "GCRS": "GCRF", "ECEF": "ITRF"}


class Axes(IntEnum):
    """Those of a covariance. The local ones do not rotate unless they say so: velocities get no rate term."""

    STATE = 0
    RTN = 1
    RTN_ROTATING = 2
    TNW = 3


_LOCAL = {
    **dict.fromkeys(("RTN", "RSW", "RIC", "QSW", "UVW", "RSW_INERTIAL"), Axes.RTN),
    **dict.fromkeys(("TNW", "TNW_INERTIAL"), Axes.TNW),
    "RSW_ROTATING": Axes.RTN_ROTATING,
}


def canonical(name: str) -> str:
    """One spelling for each frame. ValueError for one that is not known."""
    frame = _ALIASES.get(name.upper(), name.upper())
    if EARTH_FIXED.fullmatch(frame):
        year = re.sub(r"\D", "", frame)
        return "ITRF" + (year if len(year) != 2 else ("19" if year > "80" else "20") + year)
    if not INERTIAL.fullmatch(frame):
        raise ValueError(f"unknown frame {excerpt(name)}; known are EME2000, GCRF, ICRF, TEME, TOD, MOD and ITRF")
    return "GCRF" if frame[1:4] == "CRF" else frame


def family(frame: str) -> str:
    """Frames of one family are converted to each other."""
    return "EME2000" if frame == "GCRF" else frame


def covariance_axes(name: str, state_frame: str) -> Axes:
    if name.upper() in _LOCAL:
        return _LOCAL[name.upper()]
    try:
        frame = canonical(name)
    except ValueError:
        frame = excerpt(name)
    # Within a family, the axes of a covariance differ by too little to matter.
    if family(frame) != family(state_frame) and not frame[:4] == state_frame[:4] == "ITRF":
        raise ValueError(f"{frame} cannot be converted to the states' {state_frame}; use that, RTN or TNW")
    return Axes.STATE


def to_inertial(frame: str, times: list[int]) -> Array:
    """The matrices that take states to the inertial frame of their family. ITRF's has its pole, and does not turn."""
    if not frame.startswith("ITRF"):
        return np.broadcast_to(_BIAS if frame == "GCRF" else np.eye(6), (len(times), 6, 6))
    angles = earth_angles(frame, times)
    turn = np.zeros((len(times), 3, 3))
    turn[:, 0, 0] = turn[:, 1, 1] = np.cos(angles)
    turn[:, 1, 0], turn[:, 0, 1], turn[:, 2, 2] = np.sin(angles), -np.sin(angles), 1.0
    matrices = both_halves(turn)
    matrices[:, 3:, :3] = turn @ np.array([[0.0, -EARTH_RATE, 0.0], [EARTH_RATE, 0.0, 0.0], [0.0, 0.0, 0.0]])
    return matrices


def from_local(axes: Axes, states: Array) -> Array:
    """The matrices that take errors in each state's own axes to inertial ones."""
    if axes is Axes.RTN_ROTATING:
        return np.asarray(np.linalg.inv(hill_from_inertial(states)))
    rows = hill_axes(states)
    if axes is Axes.TNW:
        tangent = states[:, 3:] / np.linalg.norm(states[:, 3:], axis=1, keepdims=True)
        rows = np.stack([tangent, np.cross(rows[:, 2], tangent), rows[:, 2]], axis=1)
    return both_halves(rows.swapaxes(1, 2))


def both_halves(rotations: Array) -> Array:
    """The same rotation for position and for velocity."""
    matrices = np.zeros((len(rotations), 6, 6))
    matrices[:, :3, :3] = matrices[:, 3:, 3:] = rotations
    return matrices


def earth_angles(frame: str, times: list[int]) -> Array:
    """From the inertial x axis to Greenwich, to about 1e-4 rad (IERS Conventions 2010, equations 5.15 and 5.32)."""
    days = np.array([utc_days(time) for time in times])
    angles = math.tau * ((0.7790572732640 + 0.00273781191135448 * days + days % 1) % 1)
    of_date = frame[:3] in ("TEM", "TOD", "MOD")  # their x axis follows the equinox
    return np.asarray(angles + of_date * 4612.156534 * _ARCSECOND * days / _CENTURY)


def to_pole_of_date(frame: str, times: list[int]) -> Array:
    """The matrices that put z on the Earth's axis, which has precessed since 2000 (the same, equation 5.16)."""
    centuries = np.array([utc_days(time) for time in times]) / _CENTURY * (family(frame) == "EME2000")
    x, y = 2004.191898 * _ARCSECOND * centuries, -22.4072747 * _ARCSECOND * centuries**2
    z = np.sqrt(1 - x * x - y * y)
    a = 1 / (1 + z)
    rows = [[1 - a * x * x, -a * x * y, -x], [-a * x * y, 1 - a * y * y, -y], [x, y, z]]
    return both_halves(np.array(rows).transpose(2, 0, 1))
