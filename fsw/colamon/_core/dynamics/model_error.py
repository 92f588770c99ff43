"""How far a dynamics model can misplace a path, and the limits beyond which it is flagged whatever the risk.

Every model is linear about something: cw about a circular chief, the others about the deputy's mean. A path that
strays D from that reference feels a neglected force of about 3 n^2 D^2 / r, and under cw one of a few n^2 e D as well.
"""

import math

from ..._abi.codes import Dynamics, Flag
from ..._abi.earth import MU
from ..numerics.kernel import Record, inline
from ..numerics.lanes import Lanes, maximum, minimum, splat

# A separation or sigma above this share of the orbit's radius is flagged whatever the risk. The relative covariance
# then no longer says enough: it matters which of the two spacecraft is the uncertain one.
MAX_SHARE_OF_RADIUS = 0.01
# cw is also flagged, whatever the risk, when its mean could be wrong by the radius, this many sigmas and this share
# of the separation.
MEAN_SIGMAS = 3.0
MEAN_SHARE = 0.02
# Under cw, an eccentricity e does as much harm as the curvature of a path that strays by this many times e * r.
ECCENTRIC_WEIGHT = 2.5
# A cause is named if it gives this share of the error.
NAMED_SHARE = 0.25


@inline
def error_bounds(curved: Lanes, oval: Lanes, angle: Lanes) -> tuple[Lanes, Lanes]:
    """Bounds on the position error across and along the track, after a force of 3 n^2 (curved + oval) over an angle.

    They are cw's response to a steady radial force: it swings the radius, and the change of period adds up. On an
    oval orbit the frame also turns at the wrong rate, which tells at first order in the angle.
    """
    across = curved * minimum(1.5 * angle * angle, 3.0) + oval * minimum(angle + 1.5 * angle * angle, 3.0)
    return across, across * maximum(angle, 1.0)


@inline
def causes(curved: float, oval: float, curved_flag: int) -> int:
    """The flags for an error that has these two parts."""
    named = NAMED_SHARE * (curved + oval)
    return (curved_flag if curved >= named else 0) | (Flag.MODEL_ECCENTRICITY.value if oval > named else 0)


@inline
def orbit_rate(problem: Record) -> float:
    """The rate in rad/s of a circular orbit where the chief is lowest."""
    if problem.dynamics == Dynamics.CW.value:
        perigee = max(1.0 - problem.eccentricity, 1e-9)
        return problem.mean_motion / (perigee * math.sqrt(perigee))
    return math.sqrt(MU / problem.least_radius) / problem.least_radius


@inline
def error_lengths(problem: Record, stray: Lanes) -> tuple[Lanes, Lanes]:
    """The two lengths that `error_bounds` takes: from curvature, and from eccentricity. One number or lanes."""
    neglected = problem.eccentricity if problem.dynamics == Dynamics.CW.value else 0.0
    return stray * stray / problem.least_radius, ECCENTRIC_WEIGHT * neglected * stray


@inline
def greatest_error(problem: Record, stray: float) -> float:
    """Metres, in any direction and over the whole horizon, for a path that strays this far."""
    curved, oval = error_lengths(problem, stray)
    across, along = error_bounds(splat(curved), splat(oval), splat(orbit_rate(problem) * problem.horizon))
    return across[0] + along[0]


@inline
def plain_limits(problem: Record) -> int:
    """The flags that are due whatever the risk."""
    felt = min(orbit_rate(problem) * problem.horizon, 1.0) ** 2  # over a short window, gravity has no time to matter
    most, flags = MAX_SHARE_OF_RADIUS * problem.least_radius, 0
    if problem.separation * felt > most:
        flags |= Flag.MODEL_SEPARATION.value
    if problem.spread * felt > most:
        flags |= Flag.MODEL_SPREAD.value
    if problem.dynamics == Dynamics.CW.value:
        if problem.eccentricity > MAX_SHARE_OF_RADIUS:
            flags |= Flag.MODEL_ECCENTRICITY.value
        allowed = problem.hbr + MEAN_SIGMAS * problem.spread + MEAN_SHARE * problem.separation
        if greatest_error(problem, problem.separation) > allowed:
            curved, oval = error_lengths(problem, problem.separation)
            flags |= causes(curved, oval, Flag.MODEL_SEPARATION.value)
    return flags
