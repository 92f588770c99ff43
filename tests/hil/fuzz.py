"""Fuzzes the core and the decoder. Cases run in a child process, so that a crash or a hang is reported with its seed.

`make fuzz` runs this on a build of the core that traps on any index out of bounds. To repeat one case:

    python tests/hil/fuzz.py --only core --seed SEED --cases 1
"""

import argparse
import itertools
import logging
import signal
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

from core_properties import CoreFuzzer
from wire_properties import WireFuzzer

from colamon._abi.targets import best_target
from colamon._library.native import bind

HANG = 20  # s of processor time for one case
SHARES = {"core": 0.75, "wire": 0.25}  # of the time


def work(kind, library, seed, cases, seconds):
    """In the child: print a line for each seed in turn, which starts with ! if it failed."""
    logging.disable()
    fuzzer = CoreFuzzer(bind(Path(library))) if kind == "core" else WireFuzzer()
    end = time.process_time() + float(seconds)
    for case in range(int(seed), int(seed) + int(cases)):
        signal.setitimer(signal.ITIMER_PROF, HANG)  # its signal ends the process
        try:
            print(fuzzer(case), flush=True)
        except Exception as error:
            print(f"!{error!r}", flush=True)
        if time.process_time() > end:
            break


def fuzz(kind, library, seed, cases=10**15, seconds=1e9):
    """How often each outcome came, and the seeds of each failure."""
    outcomes, failures, last, end = Counter(), {}, seed + cases, time.monotonic() + seconds
    while seed < last and seconds > 0:
        command = [sys.executable, __file__, "--work", *map(str, (kind, library, seed, last - seed, seconds))]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
            for line in itertools.chain(child.stdout, _last_words(child)):
                if line.startswith("!"):
                    failures.setdefault(line[1:].strip(), []).append(seed)
                outcomes["failed" if line.startswith("!") else line.strip()] += 1
                seed += 1
        if child.returncode >= 0:
            break
        seconds = end - time.monotonic()
    return outcomes, failures


def _last_words(child):
    if status := child.wait():
        yield "!hang" if status == -signal.SIGPROF else f"!crash, with status {status}"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--core", type=Path, metavar="FOLDER", help="a build of the core (default: the installed one)")
    parser.add_argument("--only", choices=SHARES)
    parser.add_argument("--seconds", type=float, default=600, help="of processor time (%(default)s)")
    parser.add_argument("--cases", type=int, default=10**15, help="of each kind, at most")
    parser.add_argument("--seed", type=int, default=int(time.time()) * 10**6, help="the first (default: by the date)")
    args = parser.parse_args()
    library, failed = best_target().library, False
    library = args.core.resolve() / library.name if args.core else library
    for kind, share in ({args.only: 1} if args.only else SHARES).items():
        outcomes, failures = fuzz(kind, library, args.seed, args.cases, share * args.seconds)
        print(f"{kind}: {outcomes.total():,} cases from seed {args.seed}: {dict(outcomes.most_common())}", flush=True)
        for failure, seeds in failures.items():
            print(f"FAIL: {kind}: {failure}: {len(seeds)} seeds: {seeds[:5]}")
            failed = True
    sys.exit(1) if failed else print("PASS")


if __name__ == "__main__":
    work(*sys.argv[2:]) if sys.argv[1:2] == ["--work"] else main()
