"""`colamon watch`: a live bus in the terminal or a browser, and its recording."""

from __future__ import annotations

import argparse
import dataclasses
import signal
from pathlib import Path
from typing import Any

from colamon._service.formats import configuration

_OVERRIDES = ("sub", "key", "bus_key")


def add_parser(subparsers: Any) -> None:
    summary = "show a live bus in the terminal or a browser, and record it"
    parser = subparsers.add_parser(
        "watch",
        help=summary,
        description=f"{summary.capitalize()}. It only listens.",
        epilog="When piped, it prints a line for each event, and the status every 10 s. Ctrl-C ends it.",
    )
    add = parser.add_argument
    add("--sub", metavar="EP", help=f"the bus's backend ({configuration.DEFAULT_BACKEND})")
    add(
        "--serve",
        nargs="?",
        default=False,
        const=None,
        type=_port,
        metavar="PORT",
        help="also show the timeline live in a browser on this machine (port 5572; 0 takes any that is free)",
    )
    add("--record", type=Path, metavar="F", help="save all traffic, for `assess`, `fit` and `colamon-sim replay`")
    add("--config", metavar="FILE", help="a monitor's TOML file, for its sub, keys and thresholds; flags override it")
    add("--key", metavar="FILE", help="this program's .key_secret file, for a bus with CURVE")
    add("--bus-key", metavar="FILE", help="the bus's .key file")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from colamon._service import host

    stop = host.StopRequest()
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # a closed terminal ends the recording properly
        signal.signal(signal.SIGHUP, signal.getsignal(signal.SIGTERM))
    from colamon_ground._watch.command import watch

    flags = {key: getattr(args, key) for key in _OVERRIDES if getattr(args, key) is not None}
    config = dataclasses.replace(configuration.load(args.config), **flags)
    serve = args.serve is not False
    return watch(config, args.record, serve, args.serve if serve else None, lambda: stop.requested)


def _port(text: str) -> int:
    if not (text.isdecimal() and int(text) < 1 << 16):
        raise argparse.ArgumentTypeError(f"must be a port from 0 to 65535, not {text!r}; the page is on loopback only")
    return int(text)
