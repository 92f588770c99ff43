"""Runs whichever seeds of a campaign are not yet in its results file."""

import contextlib
import functools
import math
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from tqdm import tqdm

from colamon_sim._campaign import store, workers
from colamon_sim._campaign.batch import Record, fly_batch
from colamon_sim._errors import InputError
from colamon_sim._formats.scenario import Scenario

# A batch is long enough to outweigh starting its monitors, and short enough to lose without regret.
_FIXES_PER_MONITOR = 8000


def run(
    scenario: Scenario, seeds: Sequence[int], avoid: bool, path: Path | None, jobs: int | None, scheduler: str | None
) -> tuple[dict[str, Any], list[Record]]:
    """The results file's header, and its records of these seeds."""
    head = store.header(scenario, avoid)
    path = path or store.default_path(head)
    results = store.resume(path, head)
    records = results.records
    missing = [seed for seed in seeds if seed not in records]
    done = len(seeds) - len(missing)
    if results.head["colamon"] != head["colamon"]:
        # Another version filters and avoids in its own way, so its seeds and ours would be no sample of either.
        held = f"{path}: holds {done} of these {len(seeds)} seeds, flown by colamon {results.head['colamon']}"
        advice = "this version adds none to them; to fly the campaign anew, choose another --results"
        if not done:
            raise InputError(f"{held}; {advice}")
        tell_of_damage(path, results)
        _say(f"{held}; {advice}" if missing else held)
        return results.head, [records[seed] for seed in seeds if seed in records]
    tell_of_damage(path, results, f"; the {len(missing)} seeds that it lacks are flown" if missing else "")
    _say(f"{path}: {f'resuming, with {done} of {len(seeds)} seeds done' if done else 'starting'}")
    if missing:
        work = functools.partial(fly_batch, scenario, avoid=avoid)
        split = functools.partial(_batches, scenario, missing)
        if scheduler is None:
            batches = workers.on_local_cores(work, split, jobs or workers.local_cores())
        else:
            batches = workers.on_dask(work, split, scheduler)
        with contextlib.closing(batches), tqdm(total=len(seeds), initial=done, unit="seed") as progress:
            for batch in batches:
                store.append(path, batch)
                records |= {record["seed"]: record for record in batch}
                progress.update(len(batch))
    return head, [records[seed] for seed in seeds]


def tell_of_damage(path: Path, results: store.Results, consequence: str = "") -> None:
    if lines := results.unreadable:
        which = f"line {lines[0]}" + (f" and {len(lines) - 1} more" if len(lines) > 1 else "")
        _say(f"{path}: warning: {which} cannot be read, being cut off or damaged{consequence}")


def _say(text: str) -> None:
    print(text, file=sys.stderr)


def _batches(scenario: Scenario, seeds: Sequence[int], workers: int) -> list[Sequence[int]]:
    fixes = len(scenario.pairs) * scenario.duration / scenario.step
    most = max(1, int(_FIXES_PER_MONITOR * len(scenario.spacecraft) / fixes))
    count = min(len(seeds), workers * math.ceil(len(seeds) / (most * workers)))
    return [seeds[index * len(seeds) // count : (index + 1) * len(seeds) // count] for index in range(count)]
