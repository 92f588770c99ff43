"""The `colamon` command. Each subcommand is a module with `add_parser` and `run`."""

from __future__ import annotations

import argparse
import importlib
import os
import signal
import sys
from collections.abc import Sequence
from importlib.metadata import entry_points

import colamon
from colamon._abi.targets import CoreUnavailableError

SUBCOMMANDS = ("monitor", "bus", "keys", "config", "info")
GROUND_COMMANDS = "colamon.commands"  # the entry points through which ground software adds its own
BAD_INPUT = 2
KILLED_BY = 128  # a shell reports death by signal N as 128 + N


def build_parser(ground: bool = True) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="colamon", description="Collision-risk monitor for spacecraft formations.")
    parser.add_argument("--version", action="version", version=f"colamon {colamon.__version__}")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name in SUBCOMMANDS:
        importlib.import_module(f"{__name__}.{name}").add_parser(subparsers)
    for entry in entry_points(group=GROUND_COMMANDS) if ground else ():
        entry.load().add_parser(subparsers)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a subcommand. It reports bad input by raising ValueError or OSError."""
    words = list(sys.argv[1:] if argv is None else argv)
    args = build_parser(ground=not words or words[0] not in SUBCOMMANDS).parse_args(words)
    try:
        status: int = args.run(args)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or exit would flush again
        return KILLED_BY + signal.SIGPIPE
    except (ValueError, OSError, CoreUnavailableError) as error:
        print(f"colamon {args.command}: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return KILLED_BY + signal.SIGINT
    return status
