"""`colamon-sim campaign`: many seeds of one scenario, and their statistics."""

import argparse
import json
from pathlib import Path
from typing import Any

from colamon_sim._cli import options
from colamon_sim._errors import InputError, require
from colamon_sim._formats import changes

_MOST_RUNS = 10_000_000
_MOST_JOBS = 1024


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser("campaign", help="fly many seeds, each without and with avoidance")
    options.add_scenario(parser, "the first seed (default %(default)s)")
    parser.add_argument(
        "--runs", type=options.whole(1, _MOST_RUNS), default=100, metavar="N", help="seeds (default %(default)s)"
    )
    files = parser.add_mutually_exclusive_group()
    files.add_argument(
        "--results",
        type=Path,
        metavar="F",
        help="where each seed's result is kept, and a campaign resumes from (default: SCENARIO-HASH.jsonl)",
    )
    files.add_argument(
        "--sweep",
        type=options.explained(changes.parse_series),
        metavar="KEY=A,B,...",
        help="a campaign for each of these values of a key, compared in one table",
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=options.whole(1, _MOST_JOBS), metavar="N", help="local workers (default: cores)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster (needs the 'dask' extra)")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    stored = Path(args.scenario).suffix == ".jsonl"
    variants = [[change] for change in args.sweep] if args.sweep else [[]]
    scenarios = [] if stored else [options.load_scenario(args, *variant) for variant in variants]
    if args.seed + args.runs - 1 > options.MAX_SEED:
        raise InputError(f"--runs: takes the seed beyond {options.MAX_SEED}")
    for module in ("scipy", "tqdm"):
        require(module, "sim", "campaign")
    if args.scheduler is not None:
        require("distributed", "dask", "--scheduler")

    from colamon_sim._campaign import printing, runner

    seeds = range(args.seed, args.seed + args.runs)
    summaries = [_stored(args)] if stored else []
    for scenario in scenarios:
        summaries.append(
            _summary(*runner.run(scenario, seeds, not args.no_avoid, args.results, args.jobs, args.scheduler))
        )
    for summary, change in zip(summaries, args.sweep or (), strict=False):
        summary["sweep"] = change._asdict()
    if args.json:
        print("\n".join(map(json.dumps, summaries)))
    else:
        print(printing.compare(summaries) if args.sweep else printing.describe(summaries[0]))
    return 0


def _stored(args: argparse.Namespace) -> dict[str, Any]:
    """The summary of all that a results file holds."""
    from colamon_sim._campaign import runner, store

    path = Path(args.scenario)
    if args.set or args.sweep or args.results or args.no_avoid or args.loss is not None:
        raise InputError(f"{path}: a results file is summarised as it was flown; to change it, name a scenario")
    results = store.read(path)
    runner.tell_of_damage(path, results)
    return _summary(results.head, list(results.records.values()))


def _summary(head: dict[str, Any], records: list[dict[str, Any]]) -> dict[str, Any]:
    from colamon_sim._campaign.statistics import summarise

    scenario = head["scenario"]
    identity = {"v": 1, "scenario": scenario["name"], "loss": scenario["link"]["loss"], "colamon": head["colamon"]}
    return identity | summarise(records)
