"""`colamon-sim run`: one seed of one scenario."""

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from colamon_sim._cli import options
from colamon_sim._errors import InputError
from colamon_sim._report import words

if TYPE_CHECKING:
    from colamon_sim._flying.bench import Bench


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser("run", help="fly one scenario against real monitors")
    options.add_scenario(parser, "the run's seed (default %(default)s)")
    parser.add_argument("--record", type=Path, metavar="F", help="record the bus traffic, for `replay`")
    parser.add_argument("--report", type=Path, metavar="F.html", help="write a one-page report")
    add = parser.add_argument_group("to use a bus and monitors that are already running, with --clock bus").add_argument
    add("--pub", metavar="EP", help="the bus's frontend")
    add("--sub", metavar="EP", help="the bus's backend")
    add("--monitor", metavar="NAME", action="append", help="keep step with this one; may be repeated (default: all)")
    add("--key", type=Path, metavar="FILE", help="the simulator's .key_secret file, for a bus with CURVE")
    add("--bus-key", type=Path, metavar="FILE", help="the bus's .key file")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from colamon_sim._run import check_outputs, fly_one

    scenario, bench = options.load_scenario(args), _bench(args)
    check_outputs({"SCENARIO": Path(args.scenario)}, {"--record": args.record, "--report": args.report})
    tell = (lambda _: None) if args.json else print_event
    flight = fly_one(
        scenario, args.seed, avoid=not args.no_avoid, record=args.record, report=args.report, on_event=tell, bench=bench
    )
    if bench:
        for doubt in flight.doubts():
            options.warn(doubt)
    if args.json:
        print(json.dumps(flight.result()))
    else:
        print_outcome(flight.result(), args.report)
    return 0


def _bench(args: argparse.Namespace) -> "Bench | None":
    from colamon_sim._flying.bench import Bench

    if all(value is None for value in (args.pub, args.sub, args.monitor, args.key, args.bus_key)):
        return None
    if args.pub is None or args.sub is None:
        raise InputError("a running bus needs both --pub, its frontend, and --sub, its backend")
    return Bench(args.pub, args.sub, args.monitor or (), args.key, args.bus_key)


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
