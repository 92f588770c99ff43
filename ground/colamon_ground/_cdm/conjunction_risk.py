"""The risk of a conjunction: its 2-D Pc with bounds, its WPC over a window, and what to doubt."""

import math
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np

import colamon
from colamon._abi.limits import DILUTION, MISS_PROBABILITY, RULED_OUT
from colamon._library.risk import Risk
from colamon._library.settings import Settings
from colamon_ground._cdm.curvature import about_likeliest_collision
from colamon_ground._cdm.encounter import Encounter
from colamon_ground._cdm.message import Conjunction, Notes
from colamon_ground._cdm.window import arrival_error, starting_estimate

_AT_REST = 1e-9  # m/s: below this, the direction of a difference of orbital velocities is rounding
_MATTERS = 1.1  # a factor on Pc that is worth a warning
_FAILS = "the short-encounter assumptions fail"
_ARRIVAL_SIGMAS = 0.01  # moves a probability at the 6-sigma floor by about 6%
_EDGE_SHARE = 0.01  # of the peak KPC: above this at an end, the window has cut the encounter short


class PlaneRisk(NamedTuple):
    """What the encounter plane gives; all None when there is no relative velocity."""

    pc2d: float | None = None
    pc2d_lower: float | None = None
    pc2d_upper: float | None = None
    min_mahalanobis: float | None = None
    max_mahalanobis: float | None = None
    confidence: float | None = None


class _Check(NamedTuple):
    """The outcome of testing the short-encounter assumptions."""

    problem: str | None
    encounter: Encounter  # the best linear account of it
    curved_pc: float | None = None  # with curvature and velocity uncertainty; only a fast encounter has one
    slow: bool = False


@dataclass(frozen=True)
class Window:
    """An assessment from `half_width` seconds before TCA to as long after. Its clock reads 0 at TCA."""

    half_width: float
    estimate: dict[str, Any]
    risk: Risk


@dataclass(frozen=True)
class ConjunctionRisk:
    """All that is reported of one message."""

    conjunction: Conjunction
    level: str
    plane: PlaneRisk
    short_encounter: bool  # the assumptions of the 2-D Pc hold
    curved_pc: float | None
    diluted: bool
    window: Window | None
    warnings: list[str]

    def payload(self) -> dict[str, Any]:
        """The line that `--json` prints."""
        conjunction = self.conjunction
        relative = conjunction.deputy.state - conjunction.chief.state
        fields = {
            "v": 1,
            "message_id": conjunction.message_id,
            "chief": conjunction.chief.name,
            "deputy": conjunction.deputy.name,
            "tca": conjunction.tca,
            "frame": conjunction.frame,
            "hbr": conjunction.hbr,
            "separation": float(np.linalg.norm(relative[:3])),
            "relative_speed": float(np.linalg.norm(relative[3:])),
            "level": self.level,
            **self.plane._asdict(),
            "pc2d_curved": self.curved_pc,
            "flags": ["diluted"] if self.diluted else [],
            "short_encounter": self.short_encounter,
            "stated_pc": conjunction.stated_pc,
        }
        if self.window:
            risk = self.window.risk
            fields.update(window=self.window.half_width, wpc=risk.wpc, wpc_error=risk.wpc_error, risk=risk.payload())
        return {**fields, "warnings": self.warnings}


def assess_conjunction(conjunction: Conjunction, settings: Settings, half_width: float | None) -> ConjunctionRisk:
    """The level is WPC's with a window; without, that of the 2-D Pc or the curved one, whichever is higher."""
    notes = Notes(list(conjunction.notes.warnings), conjunction.notes.doubtful)
    chief, deputy = conjunction.chief, conjunction.deputy
    given = Encounter(0.0, chief, deputy, (deputy.state - chief.state)[3:], conjunction.hbr)
    if conjunction.at_rest or given.speed < _AT_REST:
        plane, check = PlaneRisk(), _Check("2-D Pc undefined: the relative velocity is zero", given, slow=True)
    else:
        plane = _plane_risk(given)
        check = _check(given, plane.pc2d or 0.0, settings.screen_floor, notes)
    if check.problem and half_width is None and check.curved_pc is None:
        notes.doubt(f"{check.problem}; add --window SECONDS for WPC")
    elif check.problem:  # a better figure is at hand, and the level heeds it
        notes.warnings.append(check.problem)
    if half_width is None:
        window, level = None, _level([plane.pc2d, check.curved_pc], settings)
        if settings.keep_out and plane.pc2d is not None and (miss := _miss_distance(given)) < settings.keep_out:
            notes.warnings.append(f"the 99.73% miss distance, {miss:.4g} m, is inside keep_out")
            level = "red"
    else:
        for warning in conjunction.velocity_doubts:
            notes.doubt(warning)
        window = _assess_window(check, settings, half_width, notes)
        level = window.risk.level
    if level == "green" and _level([conjunction.stated_pc], settings) == "red":
        notes.doubt(
            f"the message states a Pc of {conjunction.stated_pc:.1e}; check the radius and the covariance's units"
        )
    diluted = "diluted" in window.risk.flags if window else level != "red" and _is_diluted(plane)
    if diluted and level == "green":
        sigma = math.sqrt(np.linalg.eigvalsh(given.cov)[-1])
        notes.warnings.append(f"the result is diluted by a sigma of {sigma / 1e3:.4g} km, so it does not show safety")
    level = "unknown" if level == "green" and notes.doubtful else level
    short = check.problem is None
    return ConjunctionRisk(conjunction, level, plane, short, check.curved_pc, diluted, window, notes.warnings)


def _is_diluted(plane: PlaneRisk) -> bool:
    """As for an estimate: a collision is not ruled out, and a body as large as the covariance is far likelier hit."""
    if plane.pc2d is None or plane.confidence is None or plane.min_mahalanobis is None:
        return False
    return plane.confidence < RULED_OUT and plane.pc2d < math.erfc(plane.min_mahalanobis / math.sqrt(2)) / 2 / DILUTION


def _plane_risk(encounter: Encounter) -> PlaneRisk:
    case = encounter.plane()
    distances = (colamon.min_mahalanobis(*case), colamon.max_mahalanobis(*case))
    figures = (colamon.kpc(*case), *colamon.kpc_bounds(*case), *distances, colamon.confidence(*case))
    # A covariance with no spread puts the hard body infinitely many sigmas away, which JSON cannot say.
    return PlaneRisk(*(float(figure) if np.isfinite(figure) else None for figure in figures))


def _miss_distance(encounter: Encounter) -> float:
    mean, cov, _ = encounter.plane()
    return float(colamon.distance_quantile(mean, cov, MISS_PROBABILITY))


def _check(given: Encounter, pc2d: float, negligible: float, notes: Notes) -> _Check:
    if slowness := given.slowness():
        return _Check(f"{_FAILS}: it is a slow encounter; {slowness}", given, slow=True)
    local = about_likeliest_collision(given)
    if local is None:
        notes.doubt("the orbits' curvature could not be allowed for: an orbit is unbound, or its errors too large")
        return _Check("the short-encounter assumptions could not be checked", given)
    curved = float(colamon.kpc(*local.plane()))
    if max(pc2d, curved) <= max(negligible, _MATTERS * min(pc2d, curved)):
        return _Check(None, local, curved)
    problem = f"{_FAILS}: with the orbits' curvature and the velocity uncertainty, Pc is about {curved:.1e}"
    return _Check(problem, local, curved)


def _level(figures: list[float | None], settings: Settings) -> str:
    pc = max((figure for figure in figures if figure is not None), default=None)
    if pc is None:
        return "unknown"
    return "red" if pc >= settings.red else "yellow" if pc >= settings.yellow else "green"


def _assess_window(check: _Check, settings: Settings, half_width: float, notes: Notes) -> Window:
    encounter = check.encounter
    estimate = starting_estimate(encounter, half_width, settings.dynamics or "j2")
    assessor = colamon.Assessor(**asdict(settings))
    inside = abs(encounter.t) <= half_width
    try:
        waveform = assessor.waveform(estimate, [-half_width, encounter.t if inside else 0.0, half_width])
    except colamon.EstimateError as error:
        raise ValueError(f"--window: the estimate at the window's start was refused: {error}") from None
    if inside and (sigmas := arrival_error(encounter, waveform, 1)) > _ARRIVAL_SIGMAS:
        notes.doubt(f"flown from the window's start, the pair arrives {sigmas:.2g} sigma off; use a shorter window")
    at_edge = max(waveform.kpc[0], waveform.kpc[-1])
    if (check.curved_pc or 0.0) > settings.screen_floor and encounter.reach() > half_width:
        notes.doubt(f"the encounter reaches {encounter.reach():.3g} s from TCA, beyond the window")
    elif at_edge > max(_EDGE_SHARE * waveform.risk.kpc_peak, settings.screen_floor):
        notes.doubt(f"KPC is still {at_edge:.2g} at an end of the window, so a longer one may give a higher WPC")
    elif check.slow and waveform.risk.level != "red" and half_width < encounter.period / 2:
        # Relative motion repeats each orbit, and in a slow encounter the risk may lie anywhere in it.
        enough = math.ceil(encounter.period / 2)
        notes.doubt(f"a slow encounter's risk may lie outside this window; --window {enough} covers a whole orbit")
    return Window(half_width, estimate, waveform.risk)
