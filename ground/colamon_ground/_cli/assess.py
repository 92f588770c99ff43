"""`colamon assess`: the risk of estimates, or of conjunction data messages, in files."""

from __future__ import annotations

import argparse
import math

from colamon._library.settings import DYNAMICS, METHODS


def add_parser(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    parser = subparsers.add_parser(
        "assess",
        help="assess estimates or conjunction data messages in files",
        description="Assess estimates (JSON, JSON Lines or TOML) or CCSDS conjunction data messages (KVN or XML).",
        epilog="Options override the file, and the file overrides the configuration. "
        "Exits 0 whatever the risk, and 2 if any input was bad.",
    )
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="the format is told from the content; - is standard input")
    add("--json", action="store_true", help="print one JSON object a line, and nothing else")
    add("--config", metavar="F", help="the monitor's TOML configuration, for thresholds and defaults")
    add("--method", choices=METHODS, help="how WPC is estimated (default: mss)")
    add("--dynamics", choices=DYNAMICS, help="default: j2 when the chief's orbit is given, else cw")
    add("--hbr", type=_positive, metavar="METRES", help="the two hard-body radii added")
    add(
        "--window",
        type=_positive,
        metavar="SECONDS",
        help="for a conjunction data message: add WPC from SECONDS before closest approach to SECONDS after",
    )
    add("--plot", metavar="OUT", help="draw the waveforms to a .png, .pdf or .svg file")
    add("--waveform", metavar="OUT.csv", help="write the waveforms as CSV")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from colamon._cli import BAD_INPUT
    from colamon_ground._assess.batch import assess_files

    return 0 if assess_files(args) else BAD_INPUT


def _positive(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"must be a number above 0, without a unit, not {text!r}")
    return value
