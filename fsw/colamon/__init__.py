"""colamon: collision risk for spacecraft flying in formation. The names in `__all__` are the supported library."""

from ._abi.errors import EstimateError
from ._library.assessor import Assessor
from ._library.frames import estimate_from_elements, estimate_from_inertial
from ._library.instant import (
    box_bound,
    confidence,
    distance_quantile,
    kpc,
    kpc_bounds,
    max_mahalanobis,
    min_mahalanobis,
    mixture_kpc,
    pc2d,
)
from ._library.risk import Risk, Waveform
from ._library.trigger import Trigger

__version__ = "0.1.0"

__all__ = [
    "Assessor",
    "EstimateError",
    "Risk",
    "Trigger",
    "Waveform",
    "box_bound",
    "confidence",
    "distance_quantile",
    "estimate_from_elements",
    "estimate_from_inertial",
    "kpc",
    "kpc_bounds",
    "max_mahalanobis",
    "min_mahalanobis",
    "mixture_kpc",
    "pc2d",
]
