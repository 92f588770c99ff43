"""colamon: collision risk for spacecraft flying in formation. The names in `__all__` are the supported library."""

from __future__ import annotations

# Each name is imported on its first use, so that a command is ready for Ctrl-C before NumPy loads.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from ._abi.errors import EstimateError
    from ._library.advice import Advice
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
    from ._library.monitor.monitor import Monitor
    from ._library.risk import Risk, Waveform
    from ._library.trigger import Trigger

__version__ = "0.2.0"

__all__ = [
    "Advice",
    "Assessor",
    "EstimateError",
    "Monitor",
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

_HOMES = dict.fromkeys(__all__, "_library.instant") | {
    "Advice": "_library.advice",
    "Assessor": "_library.assessor",
    "EstimateError": "_abi.errors",
    "Monitor": "_library.monitor.monitor",
    "Risk": "_library.risk",
    "Trigger": "_library.trigger",
    "Waveform": "_library.risk",
    "estimate_from_elements": "_library.frames",
    "estimate_from_inertial": "_library.frames",
}


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not TYPE_CHECKING:  # or a type checker would accept any name

    def __getattr__(name: str) -> object:
        from importlib import import_module

        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
        return value
