"""The enumerations of the C interface. Released values never change; new ones go at the end."""

from enum import IntEnum, IntFlag


class Method(IntEnum):
    MSS = 0
    MSS_PAPER = 1
    FLUX = 2


class Dynamics(IntEnum):
    AUTO = 0
    CW = 1
    KEPLER = 2
    J2 = 3
    FIELD = 4


class Level(IntEnum):
    """Zero is `UNKNOWN`, so that a record nobody filled in is never green."""

    UNKNOWN = 0
    GREEN = 1
    YELLOW = 2
    RED = 3


class Event(IntEnum):
    NONE = 0
    RAISED = 1
    CLEARED = 2


class Given(IntFlag):
    """Which optional members of an estimate hold a value. From `PROCESS_NOISE` on they are a `colamon_nav`'s."""

    MEAN_MOTION = 1
    CHIEF_STATE = 2
    HBR = 4
    HORIZON = 8
    PROCESS_NOISE = 16
    ACCEL_TAU = 32
    ACCEL_COV = 64
    EARTH_ANGLE = 128


class Flag(IntFlag):
    COV_REPAIRED = 1
    INACCURATE = 2
    DILUTED = 4
    KEEP_OUT = 8
    ASSUMED_HBR = 16
    PAST_BURN = 32
    MODEL_SEPARATION = 64
    MODEL_SPREAD = 128
    MODEL_ECCENTRICITY = 256
    ZERO_COV = 512
    METHOD_REPLACED = 1024
    SEARCH_BUDGET = 2048


FLAG_MEANINGS = {
    Flag.COV_REPAIRED: "the covariance was indefinite by rounding, and was repaired",
    Flag.INACCURATE: "the accuracy was not reached within the fixed budget; wpc_error is widened to match",
    Flag.DILUTED: "the probability is low only because the covariance is large; a collision is not ruled out",
    Flag.KEEP_OUT: "the miss distance is inside the keep-out distance",
    Flag.ASSUMED_HBR: "neither the estimate nor the configuration gave hbr, so a default radius was assumed",
    Flag.PAST_BURN: "a burn dated before the estimate was taken to be in the state already, and left out",
    Flag.MODEL_SEPARATION: "the separation is beyond the range where the dynamics model holds",
    Flag.MODEL_SPREAD: "the uncertainty is too wide for linear propagation",
    Flag.MODEL_ECCENTRICITY: "the chief's orbit is too eccentric for the dynamics model",
    Flag.ZERO_COV: "cov is all zero, which claims perfect navigation",
    Flag.METHOD_REPLACED: "mss-paper cannot follow random forces, so mss was used",
    Flag.SEARCH_BUDGET: "a search ran out of its budget, so min_mahalanobis or miss_distance is only a lower bound",
}


class Status(IntEnum):
    OK = 0
    BAD_POINTER = 1
    BAD_SETTINGS = 2
    SMALL_WORKSPACE = 3
    BAD_TIMES = 4
    T_NOT_FINITE = 10
    STATE_NOT_FINITE = 11
    STATE_RANGE = 12
    COV_NOT_FINITE = 13
    COV_RANGE = 14
    COV_ASYMMETRIC = 15
    COV_INDEFINITE = 16
    HBR_NOT_FINITE = 17
    HBR_RANGE = 18
    HORIZON_NOT_FINITE = 19
    HORIZON_RANGE = 20
    HORIZON_CAPACITY = 21
    NO_ORBIT = 22
    MEAN_MOTION_NOT_FINITE = 23
    MEAN_MOTION_RANGE = 24
    NO_CHIEF_STATE = 25
    CHIEF_NOT_FINITE = 26
    CHIEF_INSIDE_EARTH = 27
    CHIEF_UNBOUND = 28
    DYNAMICS_RANGE = 29
    ACCEL_NOT_FINITE = 30
    ACCEL_RANGE = 31
    ACCEL_SIGMA_NOT_FINITE = 32
    ACCEL_SIGMA_RANGE = 33
    BURN_COUNT = 34
    BURN_NOT_FINITE = 35
    BURN_RANGE = 36
    PATH_CAPACITY = 37
    PATH_DIVERGED = 38
    NUMERICAL = 39
    MEAN_MOTION_CONFLICT = 40
    GRID_CAPACITY = 50
    PROCESS_NOISE_NOT_FINITE = 60
    PROCESS_NOISE_RANGE = 61
    ACCEL_TAU_NOT_FINITE = 62
    ACCEL_TAU_RANGE = 63
    ACCEL_SIGMA_ALONE = 64
    NO_EARTH_ANGLE = 65
    EARTH_ANGLE_NOT_FINITE = 66
    EARTH_ANGLE_RANGE = 67


def wire_name(code: IntEnum | IntFlag) -> str:
    """The spelling of a code in messages and files: `mss-paper`, `cov_repaired`."""
    name = str(code.name).lower()
    return name.replace("_", "-") if isinstance(code, Method) else name
