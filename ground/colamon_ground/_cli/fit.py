"""`colamon fit`: whether a log's covariance can be believed, and the noise to send with it."""

from __future__ import annotations

import argparse

from colamon_ground._cli._inputs import add_input_options, open_inputs


def add_parser(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    parser = subparsers.add_parser(
        "fit",
        help="test a log's covariance against its later estimates, and recommend noise",
        description="Compare a log's forecasts with its later estimates, say whether its covariance can be believed, "
        "and recommend noise for the horizon in use. It reads the logs that `colamon assess` reads.",
        epilog="Exits 0 whatever the verdict, and 2 if any input was bad or a pair had too little to fit.",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object, whose `fields` go into each `nav`")
    parser.add_argument("--plot", metavar="OUT", help="draw the errors and sigmas to a .png, .pdf or .svg file")
    add_input_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from colamon._cli import BAD_INPUT
    from colamon_ground._files.outputs import check_outputs
    from colamon_ground._fit.command import fit_files

    check_outputs(args, "plot")
    return 0 if fit_files(args, open_inputs(args)) else BAD_INPUT
