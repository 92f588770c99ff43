"""`colamon assess`: the risk of estimates, logs, ephemerides or conjunction data messages in files."""

from __future__ import annotations

import argparse

from colamon._library.settings import METHODS
from colamon_ground._cli._inputs import add_input_options, open_inputs, positive

_MOST_JOBS = 1024


def add_parser(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    parser = subparsers.add_parser(
        "assess",
        help="assess estimates, logs or conjunction data messages in files",
        description="Assess estimates (CSV, JSON, JSON Lines, TOML or a recording), CCSDS ephemerides (two or more), "
        "or conjunction data messages (KVN, XML or Space-Track's JSON).",
        epilog="Options override the file, and the file overrides the configuration. "
        "Exits 0 whatever the risk, and 2 if any input was bad.",
    )
    add_input_options(parser)
    add = parser.add_argument
    add("--method", choices=METHODS, help="how WPC is estimated (default: mss)")
    add(
        "--window",
        type=positive,
        metavar="SECONDS",
        help="for a conjunction data message: add WPC from SECONDS before closest approach to SECONDS after",
    )
    add("--jobs", type=_jobs, metavar="N", help="processes that assess a long log (default: one for each core)")
    output = parser.add_argument_group("output")
    add = output.add_mutually_exclusive_group().add_argument
    add("--json", action="store_true", help="print one JSON object a line, and nothing else")
    add("--summary", action="store_true", help="print only a summary, as a terminal gets of a long log")
    add("--all", action="store_true", help="print every result, however long the log")
    add = output.add_argument
    add("--report", metavar="OUT.html", help="write a page with the log's timeline")
    add("--table", metavar="OUT.csv", help="write a row for each estimate")
    add("--plot", metavar="OUT", help="draw the waveforms to a .png, .pdf or .svg file")
    add("--waveform", metavar="OUT.csv", help="write the waveforms as CSV")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from colamon._cli import BAD_INPUT
    from colamon_ground._assess.batch import assess_files
    from colamon_ground._files.outputs import check_outputs

    check_outputs(args, "plot", "waveform", "table", "report")
    return 0 if assess_files(args, open_inputs(args)) else BAD_INPUT


def _jobs(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text) <= _MOST_JOBS):
        raise argparse.ArgumentTypeError(f"must be a whole number from 1 to {_MOST_JOBS}, not {text!r}")
    return int(text)
