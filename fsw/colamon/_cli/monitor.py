"""`colamon monitor`."""

from __future__ import annotations

import argparse
import dataclasses
from typing import Any

from colamon._service.formats import configuration

_OVERRIDES = ("sub", "pub", "clock", "key", "bus_key")


def add_parser(subparsers: Any) -> None:
    summary = "assess estimates from the bus, and publish risk, triggers and health"
    parser = subparsers.add_parser("monitor", help=summary, description=summary)
    add = parser.add_argument
    add("--sub", metavar="EP", help=f"the bus's backend ({configuration.DEFAULT_BACKEND})")
    add("--pub", metavar="EP", help=f"the bus's frontend ({configuration.DEFAULT_FRONTEND})")
    add("--config", metavar="FILE", help="TOML file, as `colamon config` prints; flags override it")
    add("--clock", choices=configuration.CLOCKS, help="wall (the default), or bus: `tick` gives the time")
    add("--key", metavar="FILE", help="this monitor's .key_secret file, for a bus with CURVE")
    add("--bus-key", metavar="FILE", help="the bus's .key file")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from colamon._service import host

    stop = host.StopRequest()
    host.start_logging("monitor")
    from colamon._service.loop import serve

    flags = {key: getattr(args, key) for key in _OVERRIDES if getattr(args, key) is not None}
    serve(dataclasses.replace(configuration.load(args.config), **flags), stop)
    return 0
