"""`colamon-sim run`: one seed of one scenario."""

import argparse
import json
from pathlib import Path
from typing import Any

from colamon_sim._cli import _options
from colamon_sim._report import words


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser("run", help="fly one scenario against real monitors")
    _options.add_scenario(parser, "the run's seed (default %(default)s)")
    parser.add_argument("--record", type=Path, metavar="F", help="record the bus traffic, for `replay`")
    parser.add_argument("--report", type=Path, metavar="F.html", help="write a one-page report")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from colamon_sim._flying import loading
    from colamon_sim._flying import run as _run

    scenario = loading.load(args.scenario, args.loss)
    _run.check_outputs({"SCENARIO": Path(args.scenario)}, {"--record": args.record, "--report": args.report})
    tell = (lambda _: None) if args.json else print_event
    flight = _run.run(
        scenario, args.seed, avoid=not args.no_avoid, record=args.record, report=args.report, on_event=tell
    )
    if args.json:
        print(json.dumps(flight.result()))
    else:
        print_outcome(flight.result(), args.report)
    return 0


def print_event(event: dict[str, Any]) -> None:
    label = words.label(event)
    label = label if event["kind"] == "level" else label.upper()
    print(f"{words.clock(event['t']):>8}  {label:<14}  {words.subject(event)}  {words.detail(event)}", flush=True)


def print_outcome(result: dict[str, Any], report: Path | None) -> None:
    if result["collided"]:
        print_event(result["events"][-1])
    print(f"\n{words.verdict(result)}.")
    for name, value in [*words.facts(result), *([("Report", str(report.absolute()))] if report else [])]:
        print(f"  {name:<18}{value}")
