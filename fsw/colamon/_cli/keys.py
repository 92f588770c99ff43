"""`colamon keys`."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any


def add_parser(subparsers: Any) -> None:
    summary = "make CURVE key pairs for the bus and its clients"
    parser = subparsers.add_parser("keys", help=summary, description=summary)
    parser.add_argument("folder", type=Path, help="where to write NAME.key and NAME.key_secret")
    parser.add_argument(
        "names",
        nargs="*",
        metavar="NAME",
        default=["bus", "monitor", "client"],
        help="one for each program (bus monitor client)",
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from colamon._service.net import curve

    for file in curve.create(args.folder, args.names):
        print(file)
    return 0
