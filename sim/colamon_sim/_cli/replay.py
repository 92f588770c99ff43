"""`colamon-sim replay`: does a recording give the same decisions again?"""

import argparse
import dataclasses
import json
from pathlib import Path
from typing import Any

from colamon_sim._report import words


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser("replay", help="play a recording to fresh monitors; exit 1 if they differ")
    parser.add_argument("recording", type=Path, metavar="F", help="from `run --record` or `colamon watch --record`")
    parser.add_argument("--config", type=Path, metavar="FILE", help="for a bus's recording: the monitors' settings")
    parser.add_argument("--json", action="store_true", help="print the result as JSON, and nothing else")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from colamon_sim._flying.replay import replay

    outcome = replay(args.recording, args.config)
    if args.json:
        print(json.dumps({"v": 1, "identical": not outcome.mismatches, **dataclasses.asdict(outcome)}))
        return 1 if outcome.mismatches else 0
    for decision in outcome.decisions:
        what = f"{decision['state']:<8} {words.subject(decision)}"
        print(f"{words.clock(decision['t']):>8}  {what}, by the monitor of {words.plain(decision['monitor'])}")
    for line in (*outcome.differences, *outcome.notes):
        print(words.plain(line))
    if not outcome.complete:
        print(
            f"The recording is cut off. It was replayed up to its last whole message, at t = {outcome.t_end or 0:g} s."
        )
    verdict = f"{outcome.mismatches} differ from the recording" if outcome.mismatches else "identical to the recording"
    if not (outcome.risks or outcome.colas or outcome.mismatches):
        verdict = "there was nothing to compare"
    print(f"Replayed {outcome.risks} risk and {outcome.colas} cola messages: {verdict}.")
    return 1 if outcome.mismatches else 0
