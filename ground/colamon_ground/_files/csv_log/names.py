"""What a column's title means: which number of which `nav` field, and in what unit."""

import re
from functools import cache
from itertools import product
from typing import NamedTuple

from colamon_ground._files.csv_log import units
from colamon_ground._files.csv_log.units import ACCEL, ANGLE, METRES, NOISE, RATE, SECONDS, SPEED, Kind
from colamon_ground._files.dates import CONVERTIBLE

STATE = ("x", "y", "z", "vx", "vy", "vz")
TEXTS = ("chief", "deputy", "dynamics", "burns")
TIMES = ("t", "time", "epoch", "utc", "timestamp", "datetime", "met", "seconds", "missiontime", "simtime", "date")
SCALARS = {"hbr": METRES, "horizon": SECONDS, "mean_motion": RATE, "earth_angle": ANGLE, "burn_t": SECONDS}
SCALARS |= {"sigma_pos": METRES, "sigma_vel": SPEED}
# Each of these is one number for all axes, or three.
BY_AXIS = {"process_noise": NOISE, "accel_sigma": ACCEL, "accel_tau": SECONDS, "burn_sigma": SPEED}
SHARED_SIGMAS = {"sigma_pos": range(3), "sigma_vel": range(3, 6)}  # one column for three axes
VECTORS = {"state": 6, "sigma": 6, "chief_state": 6, "accel": 3, "burn_dv": 3}

_DIRECTIONS = (("x", "radial"), ("y", "alongtrack", "intrack"), ("z", "crosstrack", "normal"))
_FORMS = (
    ("{}", "r{}", "pos{}", "{}pos", "position{}", "rel{}", "{}rel", "{}hill"),
    ("v{}", "{}dot", "vel{}", "{}vel", "velocity{}", "relv{}", "v{}rel", "v{}hill"),
    ("a{}", "accel{}", "acc{}", "acceleration{}"),
)
_SIGMAS = ("sigma{}", "sig{}", "s{}", "std{}", "sd{}", "stdev{}", "stddev{}", "1sigma{}")
_SIGMAS_AFTER = ("{}sigma", "{}sig", "{}std", "{}sd", "{}stdev", "{}stddev", "{}1sigma")
_VARIANCES = ("var{}", "{}var", "variance{}", "{}variance")
_SYNONYMS = {"hardbodyradius": "hbr", "burntime": "burn_t", "chiefname": "chief", "deputyname": "deputy"}
_SYNONYMS |= dict.fromkeys(("dvsigma", "sigmadv", "burndvsigma"), "burn_sigma")
# Names of the state that may be something else's: they count only where no other column has their meaning.
_LOOSE_FORMS = (
    ("d{}", "p{}", "delta{}", "{}est", "est{}", "{}hat", "r{n}", "pos{n}", "position{n}", "x{n}"),
    ("dv{}", "{}d", "d{}dot", "v{}est", "estv{}", "v{}hat", "v{n}", "vel{n}", "velocity{n}", "x{place}"),
)
_LOOSE = {
    form.format(axis, n=n, place=n + 3): 3 * order + n - 1
    for order, forms in enumerate(_LOOSE_FORMS)
    for form, (n, axis) in product(forms, enumerate("xyz", start=1))
}
_NUMBERED = re.compile(rf"({'|'.join(f.replace('_', '') for f in (*VECTORS, *BY_AXIS))}|cov|covariance|p|c)(\d\d?)")
_AXIS_IN_BRACKETS = re.compile(r"[\[(](v?[xyz])[\])]", re.IGNORECASE)
_ONE_SIGMA = re.compile(r"[\[(]1.?(sigma|\u03c3)[\])]", re.IGNORECASE)
_SAYS_SIGMA = re.compile(r"s|\u03c3", re.IGNORECASE)
_BRACKETS = re.compile(r"(.*?)[\[({](.*)[\])}]\W*", re.DOTALL)


class Meaning(NamedTuple):
    field: str
    place: int | tuple[int, int] | None = None  # in a vector, or in the covariance
    digits: str | None = None  # as in state_1 or P12, whose place shows only beside the other columns


class Title(NamedTuple):
    meaning: Meaning
    unit: str | None
    loose: bool = False


def read_title(text: str) -> Title | None:
    """A unit stands in brackets, or is the last words, as in the `X_km_` that MATLAB makes of `X [km]`."""
    text = _ONE_SIGMA.sub("" if _SAYS_SIGMA.match(text) else " sigma ", _AXIS_IN_BRACKETS.sub(r" \1 ", text))
    if (found := _BRACKETS.fullmatch(text)) and not re.fullmatch(r"[\d,\s\][]+", found[2]):
        meaning = _meaning(name := "".join(units.words(found[1])))
        return meaning and Title(meaning, found[2].strip() if units.words(found[2]) else None, _is_loose(name))
    words = units.words(text)
    for cut in range(len(words), 0, -1):
        meaning, unit = _meaning(name := "".join(words[:cut])), " ".join(words[cut:])
        if meaning and (not unit or _may_be_unit(unit.removeprefix("in "), meaning)):
            return Title(meaning, unit.removeprefix("in ") or None, _is_loose(name))
    return None


def kind_of(meaning: Meaning) -> Kind | None:
    """None for what has no unit."""
    field, place, _ = meaning
    if isinstance(place, tuple):
        return Kind(2, -(place[0] // 3 + place[1] // 3))
    if VECTORS.get(field) == 6:
        return METRES if (place or 0) < 3 else SPEED
    return SECONDS if field in TIMES else {**SCALARS, **BY_AXIS, "accel": ACCEL, "burn_dv": SPEED}.get(field)


def _may_be_unit(unit: str, meaning: Meaning) -> bool:
    if meaning.field in TIMES and unit.upper() in CONVERTIBLE:
        return True
    kinds = [METRES, SPEED, ACCEL, *(Kind(2, -n) for n in range(5))] if meaning.digits else [kind_of(meaning)]
    return any(kind and units.factor(unit, kind) for kind in kinds)


def _is_loose(name: str) -> bool:
    return name not in _vocabulary() and name in _loose_vocabulary()


def _meaning(name: str) -> Meaning | None:
    if name not in _vocabulary() and (found := _NUMBERED.fullmatch(name)):
        field = next((field for field in (*VECTORS, *BY_AXIS) if field.replace("_", "") == found[1]), "cov")
        return Meaning(field, digits=found[2])
    return _vocabulary().get(name) or _loose_vocabulary().get(name)


def _with_errors(name: str, value: Meaning, sigma: Meaning, index: int) -> dict[str, Meaning]:
    """A name, and those of its sigma and its variance."""
    return {
        name: value,
        **{form.format(name): sigma for form in (*_SIGMAS, *_SIGMAS_AFTER)},
        **{form.format(name): Meaning("cov", (index, index)) for form in _VARIANCES},
    }


@cache
def _loose_vocabulary() -> dict[str, Meaning]:
    table: dict[str, Meaning] = {}
    for name, index in _LOOSE.items():
        table |= _with_errors(name, Meaning("state", index), Meaning("sigma", index), index)
        table["chief" + name] = Meaning("chief_state", index)
    return table


@cache
def _vocabulary() -> dict[str, Meaning]:
    table = {name.replace("_", ""): Meaning(name) for name in (*TEXTS, *TIMES, *SCALARS, *BY_AXIS, "seq", "v")}
    table.update({name: Meaning(field) for name, field in _SYNONYMS.items()})
    short: list[tuple[str, int]] = []
    for (order, forms), (axis, directions) in product(enumerate(_FORMS), enumerate(_DIRECTIONS)):
        index = 3 * order + axis
        short += [(form.format(directions[0]), index) for form in forms[: 2 if order == 1 else 1]]
        value, sigma = (Meaning("accel", axis), Meaning("accel_sigma", axis))
        if order < 2:
            value, sigma = Meaning("state", index), Meaning("sigma", index)
        for name in (form.format(direction) for form in forms for direction in directions):
            table |= _with_errors(name, value, sigma, index)
            if order < 2:
                table.update({prefix + name: Meaning("chief_state", index) for prefix in ("chief", "chiefstate")})
    for field, (axis, directions) in product((*BY_AXIS, "burn_dv"), enumerate(_DIRECTIONS)):
        table.update({field.replace("_", "") + direction: Meaning(field, axis) for direction in directions})
    for prefix, (first, row), (second, column) in product(("cov", "c", "p"), short, short):
        table[prefix + first + second] = Meaning("cov", (row, column))
    return table
