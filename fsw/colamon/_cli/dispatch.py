"""From a command line to its subcommand, and from what that raises to an exit status."""

from __future__ import annotations

import argparse
import importlib
import os
import signal
import sys
from collections.abc import Sequence

import colamon
from colamon._abi.targets import CoreUnavailableError
from colamon._cli import BAD_INPUT, KILLED_BY

SUBCOMMANDS = ("monitor", "bus", "keys", "config", "info")
GROUND_COMMANDS = "colamon.commands"  # the entry points through which ground software adds its own


def build_parser(command: str | None = None) -> argparse.ArgumentParser:
    """If the command is one that flies, only that one is loaded."""
    parser = argparse.ArgumentParser(prog="colamon", description="Collision-risk monitor for spacecraft formations.")
    parser.add_argument("--version", action="version", version=f"colamon {colamon.__version__}")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name in [command] if command in SUBCOMMANDS else SUBCOMMANDS:
        importlib.import_module(f"{__package__}.{name}").add_parser(subparsers)
    if command not in SUBCOMMANDS:
        from importlib.metadata import entry_points

        for entry in entry_points(group=GROUND_COMMANDS):
            entry.load().add_parser(subparsers)
    return parser


def run(argv: Sequence[str] | None) -> int:
    """Run a subcommand. It reports bad input by raising ValueError or OSError."""
    words = list(sys.argv[1:] if argv is None else argv)
    args = build_parser(words[0] if words else None).parse_args(words)
    try:
        status: int = args.run(args)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or exit would flush again
        return KILLED_BY + signal.SIGPIPE
    except (ValueError, OSError, CoreUnavailableError) as error:
        print(f"colamon {args.command}: {error}", file=sys.stderr)
        return BAD_INPUT
    return status
