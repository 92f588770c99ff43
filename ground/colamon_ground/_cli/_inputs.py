"""The options of every command that reads logs."""

from __future__ import annotations

import argparse
import dataclasses
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from colamon._abi.earth import MU, RADIUS
from colamon._library.settings import DYNAMICS

if TYPE_CHECKING:
    from colamon._service.formats.configuration import Config
    from colamon_ground._files.inputs import Inputs

_NAV_FIELDS = ("hbr", "dynamics", "horizon", "sigma", "mean_motion", "earth_angle")
_FORCES = ("process_noise", "accel", "accel_sigma", "accel_tau")
_LOWEST_ORBIT = 1e5  # m


def add_input_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="the format is told from the content; - is standard input"
    )
    parser.add_argument("--config", metavar="F", help="the monitor's TOML configuration, for thresholds and defaults")
    group = parser.add_argument_group("fields of every estimate", "In SI units. Part several numbers with commas.")
    add = group.add_argument
    add("--hbr", type=positive, metavar="METRES", help="the two hard-body radii added")
    add("--horizon", type=positive, metavar="SECONDS", help="how far to look ahead")
    add("--dynamics", type=str.lower, choices=DYNAMICS, help="default: the best that the estimate allows")
    add("--sigma", type=_sigma, metavar="POS,VEL", help="of the relative state: m and m/s, or six, for x y z vx vy vz")
    orbit = group.add_mutually_exclusive_group().add_argument
    orbit("--mean-motion", type=positive, metavar="RAD/S", help="of the chief's circular orbit")
    orbit("--altitude", type=_mean_motion_at, dest="mean_motion", metavar="METRES", help="of the same")
    add("--process-noise", type=_numbers(1, 3), metavar="Q", help="m/s/sqrt(s): one number, or one for each Hill axis")
    add("--accel", type=_numbers(3, least=-math.inf), metavar="X,Y,Z", help="m/s^2: a constant relative acceleration")
    add("--accel-sigma", type=_numbers(1, 3), metavar="S", help="m/s^2: its uncertainty; one number or three")
    add("--accel-tau", type=_numbers(1, 3), metavar="SECONDS", help="the correlation time of that; one number or three")
    add("--earth-angle", type=_numbers(1, least=-math.inf), metavar="RAD", help="of Greenwich at t = 0")
    add = parser.add_argument_group("reading a log").add_argument
    add("--chief", metavar="NAME", help="for estimates that name none")
    add("--deputy", metavar="NAME", help="likewise")
    add("--columns", metavar="t,x,...", help="a CSV file's header, where it has none or another; _ skips a column")
    add("--epoch", metavar="DATE", help="the date at which t is 0 (default: the first that is read)")
    add("--date-order", choices=("dmy", "mdy"), help="for dates such as 01/02/2030")
    add("--encoding", type=_encoding, metavar="NAME", help="of text that is neither Unicode nor Windows-1252")


def open_inputs(args: argparse.Namespace) -> Inputs:
    """Raises ValueError for a bad option or configuration. The files are read later."""
    from colamon_ground._files.csv_log.rows import Dialect
    from colamon_ground._files.dates import Calendar, Clock
    from colamon_ground._files.inputs import Inputs

    config = _configuration(args)
    settings = dataclasses.replace(config.settings, **_given(args, "method", "dynamics", "hbr"))
    if args.horizon and args.horizon > settings.max_horizon:
        raise ValueError(
            f"--horizon: {args.horizon:g} s is beyond the capacity of {settings.max_horizon:g} s; "
            "raise max_horizon in the configuration"
        )
    try:
        zero = None if args.epoch is None else Calendar(args.date_order).instant(args.epoch)
    except ValueError as error:
        raise ValueError(f"--epoch: {error}") from None
    return Inputs(
        args.files,
        dataclasses.replace(config, settings=settings),
        overrides=_given(args, *_NAV_FIELDS, *_FORCES),
        names=_given(args, "chief", "deputy"),
        dialect=Dialect(args.columns, args.date_order),
        encoding=args.encoding,
        clock=Clock(zero),
    )


def positive(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"must be a number above 0, without a unit, not {text!r}")
    return value


def _configuration(args: argparse.Namespace) -> Config:
    """Without --config, a recording brings the settings of its own monitor."""
    from colamon._service.formats import configuration
    from colamon_sim._formats.recording import Recording, is_recording

    for path in map(Path, args.files if args.config is None else ()):
        try:
            if path.is_file():
                with path.open("rb") as file:
                    recorded = is_recording(file.read(64))
                if recorded:
                    return configuration.from_table(Recording(path).settings())
        except (OSError, ValueError):
            continue  # it is reported when the file is read
    return configuration.load(args.config)


def _given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(args, name, None)) is not None}


def _numbers(*counts: int, least: float = 0.0) -> Callable[[str], Any]:
    def parse(text: str) -> float | list[float]:
        try:
            values = [float(word) for word in re.split(r"[,;\s]+", text.strip("[] "))]
        except ValueError:
            values = []
        if len(values) not in counts or not all(math.isfinite(value) and value >= least for value in values):
            wanted = "a number" if counts == (1,) else f"{' or '.join(map(str, counts))} numbers parted by commas"
            raise argparse.ArgumentTypeError(f"must be {wanted}{'' if least else ', none negative'}, not {text!r}")
        return values[0] if len(values) == 1 else values

    return parse


def _sigma(text: str) -> list[float]:
    values: list[float] = _numbers(2, 6)(text)
    return values if len(values) == 6 else [values[0]] * 3 + [values[1]] * 3


def _mean_motion_at(text: str) -> float:
    if not _LOWEST_ORBIT <= (altitude := positive(text)) < 1e10:
        raise argparse.ArgumentTypeError(f"is in metres, so 500 km is 500e3; {text!r} is no orbit's")
    return math.sqrt(MU / (RADIUS + altitude) ** 3)


def _encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise argparse.ArgumentTypeError(f"must be an encoding such as cp1251 or shift_jis, not {name!r}") from None
    return name
