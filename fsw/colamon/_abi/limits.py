"""The ranges that the core accepts, and its default settings."""

from typing import NamedTuple

ABI_VERSION = 1
MAX_BURNS = 8

# Far beyond any formation, and small enough that no product of them overflows.
MAX_LENGTH = 1e9  # m
MAX_SPEED = 1e5  # m/s
MAX_ACCEL = 1e2  # m/s^2
MAX_PROCESS_NOISE = 1e2  # m/s/sqrt(s)
MAX_EARTH_ANGLE = 1e6  # rad: four centuries of turning, and still resolved to a millimetre in low orbit
MIN_HBR = 1e-6  # m
MIN_HORIZON = 1e-6  # s
MAX_MEAN_MOTION = 1e-2  # rad/s; an orbit that skims the Earth has 1.24e-3, so more is a slip of units

# By how much a covariance may be asymmetric or indefinite, in units of correlation.
# Single-precision filters and six printed digits stay well inside it.
COV_ROUNDING = 1e-4

ASSUMED_HBR = 10.0  # m: two large spacecraft, so that a forgotten radius errs toward warning
MISS_PROBABILITY = 0.0027  # of being closer than the miss distance

# A low WPC is diluted if a collision is not ruled out with this confidence (3 sigma), and if a body as large as the
# uncertainty would be hit this many times more often.
RULED_OUT = 0.9973
DILUTION = 100.0


class Range(NamedTuple):
    default: float
    least: float
    greatest: float


# For `hbr` and `keep_out`, zero stands for "not set".
SETTING_RANGES = {
    "hbr": Range(0.0, 0.0, MAX_LENGTH),
    "horizon": Range(10800.0, 1e-3, 1e8),
    "max_horizon": Range(259200.0, 1.0, 1e8),
    "screen_floor": Range(1e-10, 0.0, 1.0),
    "red": Range(4.4e-4, 1e-300, 1.0),
    "yellow": Range(1e-7, 1e-300, 1.0),
    "clear_fraction": Range(0.1, 1e-300, 1.0),
    "urgent_time": Range(600.0, 0.0, 1e8),
    "keep_out": Range(0.0, 0.0, MAX_LENGTH),
    "accuracy": Range(0.02, 1e-5, 1.0),
    "cutoff": Range(7.05, 0.1, 37.0),
    "step": Range(10.0, 1e-3, 1e8),
    "raise_count": Range(2, 1, 1_000_000),
    "clear_count": Range(5, 1, 1_000_000),
    "max_samples": Range(16384, 2048, 16_777_216),
    "shells": Range(141, 1, 10_000),
    "shell_samples": Range(120, 1, 1_000_000),
}
OPTION_RANGES = {
    "process_noise": Range(0.0, 0.0, MAX_PROCESS_NOISE),
    "gravity_degree": Range(20, 2, 21),
    "max_segments": Range(0, 0, 1_000_000),  # zero: as many as `max_horizon` can need
}
AVOID_RANGES = {
    "avoid_target": Range(1e-8, 1e-300, 1.0),
    "avoid_lookahead": Range(1.5, 1.0, 100.0),
    "burn_lead": Range(60.0, 0.0, 1e8),
    "burn_window": Range(0.0, 0.0, 1e8),
    "burn_error": Range(0.02, 0.0, 1.0),
    "max_burn": Range(0.5, 1e-9, 1e3),
}
