"""The results of an assessment."""

from typing import Any, NamedTuple

import numpy as np


class Risk(NamedTuple):
    """The fields of a `risk` message. Units are SI, and times are on the mission clock.

    Read it by name: later releases may add fields.
    """

    chief: str
    deputy: str
    seq: int
    t: float
    level: str
    screened: bool
    min_mahalanobis: float
    wpc_bound: float
    wpc: float
    wpc_error: float
    kpc_peak: float
    t_peak: float
    method: str
    flags: list[str]
    dynamics: str
    confidence: float
    miss_distance: float
    t_miss: float
    t_limit: float | None
    wpc_no_burns: float | None
    wpc_no_burns_error: float | None

    def payload(self) -> dict[str, Any]:
        """The `risk` message."""
        return dict(zip(_PAYLOAD_KEYS, (1, *self), strict=True))


_PAYLOAD_KEYS = ("v", *Risk._fields)


class Waveform(NamedTuple):
    """Risk over the horizon: one row of each array for each time in `t`, and the assessment as a whole."""

    t: np.ndarray
    kpc: np.ndarray
    kpc_sampled: np.ndarray
    wpc: np.ndarray
    entries: np.ndarray
    min_mahalanobis: np.ndarray
    miss_distance: np.ndarray
    mean: np.ndarray
    cov: np.ndarray
    risk: Risk
