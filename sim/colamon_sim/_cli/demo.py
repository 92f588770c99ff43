"""`colamon-sim demo`: the `drag-drift` scenario, told as it happens."""

import argparse
from pathlib import Path
from typing import Any

from colamon_sim._cli.run import print_event, print_outcome
from colamon_sim._report import words

_SCENARIO = "drag-drift"


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser("demo", help="watch the monitor prevent a collision")
    parser.add_argument(
        "--report", type=Path, default=Path("colamon-demo.html"), metavar="F.html", help="default: %(default)s"
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from colamon_sim._flying import loading
    from colamon_sim._run import check_outputs, fly_one

    scenario = loading.load(_SCENARIO)
    check_outputs({}, {"--report": args.report})
    print(scenario.description)
    print(f"Starting a bus and {len(scenario.names)} monitors on loopback, to fly {words.span(scenario.duration)}.")
    print(f"WPC is the probability of a collision within the next {words.span(scenario.horizon)}.\n", flush=True)
    print_outcome(fly_one(scenario, report=args.report, on_event=print_event).result(), args.report)
    return 0
