"""`colamon bus`."""

from __future__ import annotations

import argparse
from typing import Any

from colamon._service.net.endpoints import DEFAULT_BACKEND, DEFAULT_FRONTEND


def add_parser(subparsers: Any) -> None:
    summary = "pass messages between publishers and subscribers"
    parser = subparsers.add_parser("bus", help=summary, description=summary)
    add = parser.add_argument
    add("--frontend", metavar="EP", default=DEFAULT_FRONTEND, help="for publishers (%(default)s)")
    add("--backend", metavar="EP", default=DEFAULT_BACKEND, help="for subscribers (%(default)s)")
    add("--key", metavar="FILE", help="the bus's .key_secret file; turns CURVE on")
    add("--allow", metavar="PATH", action="append", help="a client's .key file, or a folder of them")
    add("--listen", metavar="PATH", action="append", help="the same, for clients that may subscribe but not publish")
    add("--insecure", action="store_true", help="permit binding beyond loopback without CURVE")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from colamon._service import host

    stop = host.StopRequest()
    host.start_logging("bus")
    from colamon._service.net.bus import serve

    keys = {"key": args.key, "allow": args.allow, "listen": args.listen}
    return serve(args.frontend, args.backend, stop, **keys, insecure=args.insecure)
