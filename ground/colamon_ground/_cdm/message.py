"""A conjunction data message as two inertial states with covariances, in SI units."""

import math
import re
from dataclasses import dataclass, field, replace

import numpy as np

from colamon._abi.earth import MU, RADIUS
from colamon._library.frames import Array, hill_axes
from colamon._service.formats.text_file import excerpt
from colamon_ground._cdm import covariance
from colamon_ground._cdm.fields import Section, check_keywords, has_standard_unit, is_number, sections
from colamon_ground._cdm.keywords import STATE, UNITS
from colamon_ground._cdm.radius import combined_radius
from colamon_ground._cdm.syntax import Field

_KILOMETRE = 1000.0  # m
EARTH_RATE = 7.292115e-5  # rad/s, WGS 84
_EARTH_REACH = 1.5e9  # m, the Hill sphere: nothing farther out orbits the Earth
_SPEED_LIMIT = 1e5  # m/s: above any solar-system speed, below any orbit's given in m/s for km/s
_FREE_FALL = 0.01 * RADIUS  # m: a lower perigee means under a seventh of a low orbit's speed
INERTIAL = re.compile(r"EME2000|GCRF\d?|ICRF\d?|TEME|TOD|MOD")
EARTH_FIXED = re.compile(r"ITRF[-_ ]?\d{0,4}")
_FRAME_ALIASES = {"J2000": "EME2000"}
# MISS_DISTANCE is often cut to whole metres, and the states are given at a rounded TCA.
_MISS_SLACK = 2.0  # m
_MISS_SLACK_TIME = 1e-3  # s
_MISS_SLACK_FRACTION = 0.02


@dataclass(frozen=True)
class Message:
    """One conjunction data message, not yet checked."""

    file: str
    fields: list[Field]

    @property
    def where(self) -> str:
        return f"{self.file}:{self.fields[0].line}"


@dataclass(frozen=True)
class Body:
    """One object at the time of closest approach."""

    name: str
    state: Array  # m and m/s, inertial
    cov: Array  # 6x6 in the same axes, positive semidefinite


@dataclass
class Notes:
    """What the user should know. A doubt is a warning that also rules out a green level."""

    warnings: list[str] = field(default_factory=list)
    doubtful: bool = False

    def doubt(self, warning: str) -> None:
        """Add a warning after which a low probability cannot be trusted."""
        self.warnings.append(warning)
        self.doubtful = True


@dataclass(frozen=True)
class Conjunction:
    """What a message says, checked."""

    message_id: str | None
    tca: str  # ISO 8601, UTC
    frame: str
    chief: Body  # OBJECT1
    deputy: Body  # OBJECT2
    hbr: float  # m, the two radii added
    hbr_line: int | None  # of the comment that it was taken from
    at_rest: bool  # the message gives both objects the same velocity
    stated_pc: float | None  # the originator's own figure
    notes: Notes
    velocity_doubts: list[str]  # these bear on WPC only


def read_conjunction(file: str, fields: list[Field], hbr: float | None) -> Conjunction:
    """Check one message. `hbr` overrides its radius. ValueError names file, line and key."""
    notes = Notes(check_keywords(file, fields))
    header, *objects = sections(file, fields)
    tca = header.epoch(header.required("TCA", "the epoch"))
    frame = _common_frame(*objects)
    states = [_state(section) for section in objects]
    velocity_doubts: list[str] = []
    chief, deputy = (
        _body(section, _inertial(state, frame), notes, velocity_doubts)
        for section, state in zip(objects, states, strict=True)
    )
    if chief.name == deputy.name:
        chief = replace(chief, name=f"{chief.name} (1)")
        deputy = replace(deputy, name=f"{deputy.name} (2)")
    _compare_miss_distance(header, deputy.state - chief.state, notes)
    hbr, hbr_line = combined_radius(header, objects) if hbr is None else (hbr, None)
    return Conjunction(
        message_id=header.label("MESSAGE_ID"),
        tca=tca,
        frame=frame,
        chief=chief,
        deputy=deputy,
        hbr=hbr,
        hbr_line=hbr_line,
        at_rest=bool((states[0][3:] == states[1][3:]).all()),
        stated_pc=_stated(header, "COLLISION_PROBABILITY"),
        notes=notes,
        velocity_doubts=velocity_doubts,
    )


def _common_frame(first: Section, second: Section) -> str:
    frame, other = _frame(first), _frame(second)
    if frame != other:
        raise second.error(
            second.required("REF_FRAME", "the state"),
            f"{other} differs from OBJECT1's {frame}; the standard requires one frame for both",
        )
    return frame


def _frame(section: Section) -> str:
    centre = section.optional("ORBIT_CENTER")
    if centre and centre.value.upper() != "EARTH":
        raise section.error(centre, f"only EARTH is supported, not {excerpt(centre.value)}")
    given = section.required("REF_FRAME", "the state")
    frame = _FRAME_ALIASES.get(given.value.upper(), given.value.upper())
    if not (INERTIAL.fullmatch(frame) or EARTH_FIXED.fullmatch(frame)):
        raise section.error(
            given,
            f"unknown frame {excerpt(given.value)}; known are EME2000, GCRF, ICRF, TEME, TOD, MOD and ITRF",
        )
    return frame


def state_problem(state: list[float]) -> tuple[int, str] | None:
    """The index and the cause, if a state in SI units cannot be that of an Earth orbit."""
    radius, speed = math.hypot(*state[:3]), math.hypot(*state[3:])
    if radius < RADIUS:
        cause = f"the position is inside the Earth ({radius / _KILOMETRE:.6g} km from its centre); "
        return 0, cause + "check that it is in kilometres, not metres"
    if radius > _EARTH_REACH:
        return 0, f"the position is {radius / _KILOMETRE:.6g} km from the Earth; were metres given for kilometres?"
    if speed > _SPEED_LIMIT:
        return 3, f"the speed is {speed / _KILOMETRE:.6g} km/s; were m/s given for km/s?"
    return None


def _state(section: Section) -> Array:
    fields = [section.required(key, "the state vector") for key in STATE]
    values = [section.number(one) * _KILOMETRE for one in fields]
    if problem := state_problem(values):
        raise section.error(fields[problem[0]], problem[1])
    return np.array(values)


def _inertial(state: Array, frame: str) -> Array:
    """Earth-fixed states go to the inertial frame that has the same axes at TCA.

    Both objects share the frame, and the gravity models are symmetric about the pole, so the
    Earth's rotation angle drops out and no Earth-orientation data are needed.
    """
    if not EARTH_FIXED.fullmatch(frame):
        return state
    return np.concatenate([state[:3], state[3:] + np.cross([0.0, 0.0, EARTH_RATE], state[:3])])


def _body(section: Section, state: Array, notes: Notes, velocity_doubts: list[str]) -> Body:
    try:
        axes = hill_axes(state)
    except ValueError:
        cause = "the velocity is zero or radial, so the covariance's RTN axes are undefined"
        raise section.error(section.required("X_DOT", "the state vector"), cause) from None
    _check_perigee(section, state, notes)
    rtn = covariance.read(section, notes.doubt, velocity_doubts.append)
    # The standard's RTN frame is quasi-inertial: velocities are rotated, with no rate term.
    rotation = np.kron(np.eye(2), axes)
    name = section.label("OBJECT_NAME") or section.label("OBJECT_DESIGNATOR") or section.title
    return Body(name, state, rotation.T @ rtn @ rotation)


def _check_perigee(section: Section, state: Array, notes: Notes) -> None:
    """A launcher or a re-entering object may dip below the surface; falling almost straight down is a mistake."""
    position, velocity = state[:3], state[3:]
    momentum = np.cross(position, velocity)
    eccentricity = np.linalg.norm(np.cross(velocity, momentum) / MU - position / np.linalg.norm(position))
    perigee = momentum @ momentum / MU / (1 + eccentricity)
    if perigee < _FREE_FALL:
        cause = "the velocity gives an orbit deep inside the Earth; check that it is in km/s, and check REF_FRAME"
        raise section.error(section.required("X_DOT", "the state vector"), cause)
    if perigee < RADIUS:
        notes.doubt(f"{section.title}'s perigee is {(RADIUS - perigee) / _KILOMETRE:.0f} km inside the Earth")


def _stated(header: Section, key: str) -> float | None:
    """A figure of the originator's that we only compare with; a sloppy one counts as absent."""
    for given in header.all(key):
        if is_number(given.value) and (key not in UNITS or has_standard_unit(given)):
            return float(given.value)
    return None


def _compare_miss_distance(header: Section, relative: Array, notes: Notes) -> None:
    stated = _stated(header, "MISS_DISTANCE")
    if stated is None:
        return
    distance = np.linalg.norm(relative[:3])
    slack = _MISS_SLACK + _MISS_SLACK_TIME * np.linalg.norm(relative[3:])
    if abs(distance - stated) > slack + _MISS_SLACK_FRACTION * distance:
        notes.doubt(
            f"MISS_DISTANCE says {stated:.6g} m, but the states are {distance:.6g} m apart; the states were used"
        )
