"""What is said about bad input."""

import difflib
import re
from collections.abc import Iterable
from functools import lru_cache

from .codes import Status
from .limits import (
    MAX_ACCEL,
    MAX_BURNS,
    MAX_EARTH_ANGLE,
    MAX_LENGTH,
    MAX_MEAN_MOTION,
    MAX_PROCESS_NOISE,
    MAX_SPEED,
    MIN_HBR,
)

REASONS = (
    "malformed",
    "missing_field",
    "wrong_size",
    "non_finite",
    "out_of_range",
    "asymmetric",
    "indefinite",
    "version",
    "capacity",
)


class EstimateError(ValueError):
    """An estimate that cannot be assessed. `field` names the culprit, and `reason` is one word for the cause."""

    def __init__(self, field: str, reason: str, cause: str) -> None:
        super().__init__(field, reason, cause)
        self.field, self.reason, self.cause = field, reason, cause

    def __str__(self) -> str:
        return f"{self.field}: {self.cause}"


_NOT_FINITE = ("non_finite", "is not finite (NaN or infinity)")
_SI = "units are metres and seconds"

REFUSALS = {
    Status.BAD_TIMES: ("times", "out_of_range", "must be in order and within the horizon, on the mission clock"),
    Status.T_NOT_FINITE: ("t", *_NOT_FINITE),
    Status.STATE_NOT_FINITE: ("state", *_NOT_FINITE),
    Status.STATE_RANGE: ("state", "out_of_range", f"is beyond {MAX_LENGTH:g} m or {MAX_SPEED:g} m/s"),
    Status.COV_NOT_FINITE: ("cov", *_NOT_FINITE),
    Status.COV_RANGE: (
        "cov",
        "out_of_range",
        f"has a sigma beyond {MAX_LENGTH:g} m, {MAX_SPEED:g} m/s or {MAX_ACCEL:g} m/s^2",
    ),
    Status.COV_ASYMMETRIC: ("cov", "asymmetric", "is not symmetric"),
    Status.COV_INDEFINITE: (
        "cov",
        "indefinite",
        "is indefinite (not positive semi-definite) by more than rounding; 21 or 45 numbers are the lower triangle",
    ),
    Status.HBR_NOT_FINITE: ("hbr", *_NOT_FINITE),
    Status.HBR_RANGE: ("hbr", "out_of_range", f"must be positive, from {MIN_HBR:g} to {MAX_LENGTH:g} m"),
    Status.HORIZON_NOT_FINITE: ("horizon", *_NOT_FINITE),
    Status.HORIZON_RANGE: ("horizon", "out_of_range", "must be positive"),
    Status.HORIZON_CAPACITY: ("horizon", "capacity", "is beyond the configured capacity; raise max_horizon"),
    Status.NO_ORBIT: ("mean_motion", "missing_field", "is missing; give it or chief_state"),
    Status.MEAN_MOTION_NOT_FINITE: ("mean_motion", *_NOT_FINITE),
    Status.MEAN_MOTION_RANGE: (
        "mean_motion",
        "out_of_range",
        f"must be positive and at most {MAX_MEAN_MOTION:g} rad/s (a low Earth orbit has about 0.0011)",
    ),
    Status.MEAN_MOTION_CONFLICT: ("mean_motion", "out_of_range", "contradicts chief_state; its unit is rad/s"),
    Status.NO_CHIEF_STATE: ("chief_state", "missing_field", "is missing; all dynamics but cw need it"),
    Status.CHIEF_NOT_FINITE: ("chief_state", *_NOT_FINITE),
    Status.CHIEF_INSIDE_EARTH: (
        "chief_state",
        "out_of_range",
        f"gives an orbit inside the Earth; were kilometres given for metres? ({_SI})",
    ),
    Status.CHIEF_UNBOUND: ("chief_state", "out_of_range", f"is not a bound Earth orbit ({_SI})"),
    Status.DYNAMICS_RANGE: ("dynamics", "out_of_range", "must be cw, kepler, j2 or field"),
    Status.ACCEL_NOT_FINITE: ("accel", *_NOT_FINITE),
    Status.ACCEL_RANGE: ("accel", "out_of_range", f"is beyond {MAX_ACCEL:g} m/s^2"),
    Status.ACCEL_SIGMA_NOT_FINITE: ("accel_sigma", *_NOT_FINITE),
    Status.ACCEL_SIGMA_RANGE: ("accel_sigma", "out_of_range", f"must be from 0 to {MAX_ACCEL:g} m/s^2"),
    Status.BURN_COUNT: ("burns", "capacity", f"has more than {MAX_BURNS} entries"),
    Status.BURN_NOT_FINITE: ("burns", *_NOT_FINITE),
    Status.BURN_RANGE: ("burns", "out_of_range", f"has a negative sigma, or a dv or sigma beyond {MAX_SPEED:g} m/s"),
    Status.PATH_CAPACITY: (
        "horizon",
        "capacity",
        "needs more steps than the configured capacity; raise max_horizon, or max_segments",
    ),
    Status.PATH_DIVERGED: ("state", "out_of_range", "puts the deputy inside the Earth or on an unbound orbit"),
    Status.GRID_CAPACITY: ("horizon", "capacity", "needs over a million steps of mss-paper; raise step"),
    Status.NUMERICAL: ("cov", "out_of_range", "could not be assessed: the arithmetic left its range"),
    Status.PROCESS_NOISE_NOT_FINITE: ("process_noise", *_NOT_FINITE),
    Status.PROCESS_NOISE_RANGE: (
        "process_noise",
        "out_of_range",
        f"must be from 0 to {MAX_PROCESS_NOISE:g} m/s/sqrt(s)",
    ),
    Status.ACCEL_TAU_NOT_FINITE: ("accel_tau", *_NOT_FINITE),
    Status.ACCEL_TAU_RANGE: ("accel_tau", "out_of_range", "must be positive, in seconds"),
    Status.ACCEL_SIGMA_ALONE: (
        "accel_sigma",
        "out_of_range",
        "needs accel_tau beside a 9x9 cov, which already holds the error of accel",
    ),
    Status.NO_EARTH_ANGLE: ("earth_angle", "missing_field", "is missing; the field dynamics need it"),
    Status.EARTH_ANGLE_NOT_FINITE: ("earth_angle", *_NOT_FINITE),
    Status.EARTH_ANGLE_RANGE: ("earth_angle", "out_of_range", f"is beyond {MAX_EARTH_ANGLE:g} rad"),
}


def refusal(status: int, max_horizon: float | None = None) -> Exception:
    """The exception for a status other than OK, which states the setting `max_horizon` if that is the limit."""
    if status == Status.HORIZON_CAPACITY and max_horizon is not None:
        return EstimateError("horizon", "capacity", f"is beyond the limit of {max_horizon:.10g} s; raise max_horizon")
    if status in REFUSALS:
        return EstimateError(*REFUSALS[Status(status)])
    return RuntimeError(f"the core refused the call: {Status(status).name}")


# What other tools call our keys.
_SYNONYMS = {
    "burns": ("maneuver", "manoeuvre", "manoeuver", "impulse"),
    "dv": ("deltav",),
    "hbr": ("radius", "hardbody"),
    "process_noise": ("noise",),
    "accel_tau": ("tau",),
    "earth_angle": ("gmst",),
    "sigma": ("std", "error"),
}
_LEAST_STEM = 3  # letters: a shorter name turns up inside others by chance


@lru_cache(maxsize=1024)
def squeezed(key: str) -> str:
    """A key without its case and separators."""
    return re.sub(r"[\W_]", "", key.lower())


def lookalikes(key: str, known: Iterable[str], closeness: float) -> list[str]:
    """The known keys that `key` may stand for, the likeliest first: by spelling, then as a part or a synonym."""
    text, names = squeezed(key), {squeezed(name): name for name in sorted(known)}
    spelt = [names[name] for name in difflib.get_close_matches(text, names, cutoff=closeness)]
    parts = [names[name] for name in sorted(names, key=len, reverse=True) if len(name) >= _LEAST_STEM and name in text]
    synonyms = [name for name in names.values() if any(word in text for word in _SYNONYMS.get(name, ()))]
    return list(dict.fromkeys(spelt + parts + synonyms))


def unknown_key(key: object, known: Iterable[str]) -> str:
    """The message for a key that is not in `known`, with the nearest one that is."""
    names = sorted(known)
    nearest = lookalikes(str(key), names, 0.5)
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"the known keys are {', '.join(names)}"
    return f"unknown key {key!r}; {hint}"
