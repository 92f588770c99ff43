"""The core's private entry for the library's instantaneous indicators."""

from enum import IntEnum

from .schema import Function, Parameter

# Wide enough for any units, and narrow enough that no ratio of squares overflows.
GREATEST_LENGTH = 1e30
LEAST_RADIUS = 1e-30


class Indicator(IntEnum):
    KPC = 0
    PC2D = 1
    QUANTILE = 2
    MIN_MAHALANOBIS = 3
    MAX_MAHALANOBIS = 4
    CONFIDENCE = 5
    BOX_BOUND = 6
    LOWER_BOUND = 7
    UPPER_BOUND = 8


class Fault(IntEnum):
    NONE = 0
    MEAN_RANGE = 1
    COV_RANGE = 2
    COV_ASYMMETRIC = 3
    COV_INDEFINITE = 4
    HBR_RANGE = 5
    PROBABILITY_RANGE = 6
    VELOCITY_RANGE = 7


INDICATORS = Function(
    "colamon_indicators",
    "instant.batch.evaluate",
    "int64_t",
    (
        Parameter("indicator", "int64_t"),
        Parameter("dimension", "int64_t"),
        Parameter("count", "int64_t"),
        Parameter("means", "double", "in[]"),
        Parameter("covs", "double", "in[]"),
        Parameter("values", "double", "in[]"),
        Parameter("velocities", "double", "in[]"),
        Parameter("results", "double", "out[]"),
    ),
    "One Indicator for each case. `values` are radii, or probabilities for QUANTILE; only PC2D reads `velocities`. "
    "Returns how many cases were done. If one was refused, its result is the Fault.",
    public=False,
)
