"""`colamon-sim campaign`: many seeds of one scenario, and their statistics."""

import argparse
import json
from pathlib import Path
from typing import Any

from colamon_sim._cli import _options
from colamon_sim._errors import InputError, require

_MOST_RUNS = 10_000_000
_MOST_JOBS = 1024


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser("campaign", help="fly many seeds, each without and with avoidance")
    _options.add_scenario(parser, "the first seed (default %(default)s)")
    parser.add_argument(
        "--runs", type=_options.whole(1, _MOST_RUNS), default=100, metavar="N", help="seeds (default %(default)s)"
    )
    parser.add_argument(
        "--results",
        type=Path,
        metavar="F",
        help="where each seed's result is kept, and a campaign resumes from (default: SCENARIO-HASH.jsonl)",
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=_options.whole(1, _MOST_JOBS), metavar="N", help="local workers (default: cores)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster (needs the 'dask' extra)")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from colamon_sim._flying import loading

    scenario = loading.load(args.scenario, args.loss)
    if args.seed + args.runs - 1 > _options.MAX_SEED:
        raise InputError(f"--runs: takes the seed beyond {_options.MAX_SEED}")
    for module in ("scipy", "tqdm"):
        require(module, "sim", "campaign")
    if args.scheduler is not None:
        require("distributed", "dask", "--scheduler")

    from colamon_sim._campaign import printing, runner, statistics

    seeds = range(args.seed, args.seed + args.runs)
    records = runner.run(scenario, seeds, not args.no_avoid, args.results, args.jobs, args.scheduler)
    summary = {"v": 1, "scenario": scenario.name, "loss": scenario.link.loss, **statistics.summarise(records)}
    print(json.dumps(summary) if args.json else printing.describe(summary))
    return 0
