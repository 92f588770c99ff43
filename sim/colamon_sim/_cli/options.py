"""Arguments that several subcommands take."""

import argparse
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

from colamon_sim._formats import changes
from colamon_sim._formats.shipped import DEFAULT_SEED, shipped

if TYPE_CHECKING:
    from colamon_sim._formats.scenario import Scenario

T = TypeVar("T")

MAX_SEED = 2**63 - 1  # what msgpack and JSON readers everywhere can hold


def whole(low: int, high: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not (text.isascii() and text.isdigit() and low <= int(text) <= high):
            raise argparse.ArgumentTypeError(f"must be a whole number from {low} to {high}, not {text!r}")
        return int(text)

    return read


def share(text: str) -> float:
    if not 0 <= float(text) <= 1:
        raise argparse.ArgumentTypeError(f"must be from 0 to 1, not {text!r}")
    return float(text)


def explained(parse: Callable[[str], T]) -> Callable[[str], T]:
    """Have argparse show why `parse` refused a value."""

    def read(text: str) -> T:
        try:
            return parse(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return read


def warn(text: str) -> None:
    print(f"colamon-sim: warning: {text}", file=sys.stderr, flush=True)


def load_scenario(args: argparse.Namespace, *more: changes.Change) -> "Scenario":
    from colamon_sim._flying import loading

    loss = [] if args.loss is None else [changes.Change("link.loss", args.loss)]
    scenario = loading.load(args.scenario, [*args.set, *loss, *more])
    for doubt in loading.doubts(scenario):
        warn(doubt)
    return scenario


def add_scenario(parser: argparse.ArgumentParser, seed_help: str) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help=f"a TOML file, or one of: {', '.join(shipped())}")
    parser.add_argument("--seed", type=whole(0, MAX_SEED), default=DEFAULT_SEED, metavar="N", help=seed_help)
    parser.add_argument(
        "--set",
        type=explained(changes.parse),
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a key of the scenario, as in navigation.noise=0.1 or 'spacecraft[1].radius=3'; may be repeated",
    )
    parser.add_argument("--no-avoid", action="store_true", help="acknowledge triggers, but never burn")
    parser.add_argument("--loss", type=share, metavar="P", help="lose this share of messages (replaces link.loss)")
    parser.add_argument("--json", action="store_true", help="print the result as JSON, and nothing else")
