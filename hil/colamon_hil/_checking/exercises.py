"""What each variant of the core is asked."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeVar

from colamon_hil._checking import flight, formation
from colamon_hil._checking.cores import Core
from colamon_hil._reference import Case, Threat, noisy_windows, threats, windows

T = TypeVar("T")

LOW_ORBIT = [6.8e6, 0.0, 0.0, 0.0, 4760.0, 6000.0]
BURN = {"t": 900.0, "dv": [0.0, 1e-3, 0.0], "sigma": 1e-4}
# A quick check is of these: a sampled window, a screened one, and one of each other kind.
_QUICK = {"3D.001", "ei-200m", "trailing-40m-white", "j2 with a burn and drag", "avoid-00"}


class Exercises(NamedTuple):
    windows: dict[str, Case]
    noisy: dict[str, Case]
    others: dict[str, tuple[dict[str, Any], dict[str, Any]]]  # an estimate and its settings
    threats: dict[str, Threat]


class Answers(NamedTuple):
    risks: dict[str, Any]
    advice: dict[str, Any]
    decisions: list[formation.Decision]


def others() -> dict[str, tuple[dict[str, Any], dict[str, Any]]]:
    """Cases that have no reference answer, but run the rest of the machine code."""
    trailing = windows()["trailing-100m"].estimate
    orbiting = {**trailing, "chief_state": LOW_ORBIT}
    return {
        "mss-paper": (trailing, {"method": "mss-paper"}),
        "flux": (trailing, {"method": "flux"}),
        "kepler": (orbiting, {"dynamics": "kepler"}),
        "j2 with a burn and drag": ({**orbiting, "burns": [BURN], "accel_sigma": [0.0, 1e-7, 0.0]}, {}),
        "field with noise": ({**orbiting, "earth_angle": 1.0, "process_noise": 1e-5}, {}),
    }


def exercises(*, quick: bool = False) -> Exercises:
    def chosen(cases: Mapping[str, T]) -> dict[str, T]:
        return {name: case for name, case in cases.items() if name in _QUICK or not quick}

    return Exercises(chosen(windows()), chosen(noisy_windows()), chosen(others()), chosen(threats()))


def answer(core: Core, asked: Exercises) -> Answers:
    risks = {name: flight.assess(core, case.estimate) for name, case in (asked.windows | asked.noisy).items()}
    risks |= {name: flight.assess(core, estimate, **keys) for name, (estimate, keys) in asked.others.items()}
    advice = {name: flight.avoid(core, threat) for name, threat in asked.threats.items()}
    return Answers(risks, advice, formation.decisions(core))
