"""`colamon config`."""

from __future__ import annotations

import argparse
from typing import Any

from colamon._service.formats import configuration


def add_parser(subparsers: Any) -> None:
    summary = "print a commented configuration file, or check one"
    parser = subparsers.add_parser("config", help=summary, description=summary)
    parser.add_argument("--check", metavar="FILE", help="check this file instead")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    if args.check is None:
        print(configuration.TEMPLATE.read_text(encoding="utf-8"), end="")
    else:
        config = configuration.load(args.check)
        try:
            _check(config)
        except ValueError as error:
            raise ValueError(f"{args.check}: {error}") from None
        print(f"{args.check}: valid")
    return 0


def _check(config: configuration.Config) -> None:
    """What the monitor checks as it opens its sockets."""
    from colamon._service.net import curve, sockets

    sockets.check_endpoint(config.sub, "sub")
    sockets.check_endpoint(config.pub, "pub")
    curve.client_options(config.key, config.bus_key)
