"""Where batches are flown: in local processes, or on a Dask cluster."""

import concurrent.futures
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Sequence
from multiprocessing.connection import Connection

from colamon_sim._campaign.batch import Record
from colamon_sim._errors import InputError, RunError

Work = Callable[[Sequence[int]], list[Record]]
Split = Callable[[int], list[Sequence[int]]]  # the batches of seeds for this many workers
Results = Generator[list[Record], None, None]

_CONNECT_TIMEOUT = 10  # s
_WORKER_TIMEOUT = 60  # s that a cluster may be without any worker


def local_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_local_cores(work: Work, split: Split, jobs: int) -> Results:
    batches = split(jobs)
    context = multiprocessing.get_context("spawn")
    lifeline, held_end = context.Pipe(duplex=False)
    pool = concurrent.futures.ProcessPoolExecutor(min(jobs, len(batches)), context, _start_worker, (lifeline,))
    try:
        futures = [pool.submit(_work_until_told, work, batch) for batch in batches]
        for future in concurrent.futures.as_completed(futures):
            yield future.result()
        pool.shutdown()
    except concurrent.futures.BrokenExecutor as error:
        raise RunError(f"a worker process died: {error}") from error
    finally:
        held_end.close()
        pool.shutdown(cancel_futures=True)
        lifeline.close()


def _start_worker(lifeline: Connection) -> None:
    """Have this worker end when the campaign lets go of `lifeline`, which it does even when killed."""

    def watch() -> None:
        lifeline.poll(None)
        os.kill(os.getpid(), signal.SIGTERM)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _work_until_told(work: Work, batch: Sequence[int]) -> list[Record]:
    """On SIGTERM, unwind far enough to end the monitors and remove their files, and then leave."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return work(batch)
    except KeyboardInterrupt:
        os._exit(1)
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


def on_dask(work: Work, split: Split, address: str) -> Results:
    import distributed

    try:
        client = distributed.Client(address, timeout=_CONNECT_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: no Dask scheduler answers at {address!r}: {error}") from None
    with client, client.as_current():
        try:
            client.wait_for_workers(1, timeout=_WORKER_TIMEOUT)
            pending = {client.submit(work, batch, pure=False) for batch in split(sum(client.nthreads().values()))}
            while pending:
                try:
                    done, pending = distributed.wait(pending, _WORKER_TIMEOUT, return_when="FIRST_COMPLETED")
                except TimeoutError:
                    client.wait_for_workers(1, timeout=_WORKER_TIMEOUT)
                    continue
                for future in done:
                    yield future.result()
        except RunError:
            raise
        except Exception as error:  # a cluster fails in many ways, and its workers may lack colamon
            raise RunError(f"the Dask cluster failed: {type(error).__name__}: {error}") from error
