"""The `colamon-sim` command. Each subcommand is a module with `add_parser` and `run`."""

import argparse
import importlib
import sys
from collections.abc import Sequence

from colamon_sim._errors import InputError, RunError

SUBCOMMANDS: tuple[str, ...] = ()

EXIT_FAILED = 1
EXIT_BAD_INPUT = 2


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="colamon-sim", description="Fly simulated formations against the real monitor."
    )
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in SUBCOMMANDS:
        importlib.import_module(f"{__name__}.{name}").add_parser(subparsers)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    args = build_parser().parse_args(argv)
    try:
        return int(args.run(args))
    except (InputError, RunError) as error:
        print(f"colamon-sim: {error}", file=sys.stderr)
        return EXIT_BAD_INPUT if isinstance(error, InputError) else EXIT_FAILED
