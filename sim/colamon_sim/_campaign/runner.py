"""Runs whichever seeds of a campaign are not yet in its results file."""

import contextlib
import functools
import math
import sys
from collections.abc import Sequence
from pathlib import Path

from tqdm import tqdm

from colamon_sim._campaign import store, workers
from colamon_sim._campaign.batch import Record, fly_batch
from colamon_sim._formats.scenario import Scenario

# A batch is long enough to outweigh starting its monitors, and short enough to lose without regret.
_ESTIMATES_PER_BATCH = 6000
# A tick's messages then fit the bus's queues many times over.
_PAIRS_PER_BATCH = 100


def run(
    scenario: Scenario, seeds: Sequence[int], avoid: bool, path: Path | None, jobs: int | None, scheduler: str | None
) -> list[Record]:
    head = store.header(scenario, avoid)
    path = path or store.default_path(head)
    records = store.resume(path, head)
    missing = [seed for seed in seeds if seed not in records]
    done = len(seeds) - len(missing)
    print(f"{path}: {f'resuming, with {done} of {len(seeds)} seeds done' if done else 'starting'}", file=sys.stderr)
    if missing:
        work = functools.partial(fly_batch, scenario, avoid=avoid)
        split = functools.partial(_batches, scenario, missing)
        if scheduler is None:
            results = workers.on_local_cores(work, split, jobs or workers.local_cores())
        else:
            results = workers.on_dask(work, split, scheduler)
        with contextlib.closing(results), tqdm(total=len(seeds), initial=done, unit="seed") as progress:
            for batch in results:
                store.append(path, batch)
                records |= {record["seed"]: record for record in batch}
                progress.update(len(batch))
    return [records[seed] for seed in seeds]


def _batches(scenario: Scenario, seeds: Sequence[int], workers: int) -> list[Sequence[int]]:
    estimates = scenario.duration / scenario.estimate_interval
    most = max(1, int(min(_ESTIMATES_PER_BATCH / estimates, _PAIRS_PER_BATCH) / len(scenario.pairs)))
    count = min(len(seeds), workers * math.ceil(len(seeds) / (most * workers)))
    return [seeds[index * len(seeds) // count : (index + 1) * len(seeds) // count] for index in range(count)]
