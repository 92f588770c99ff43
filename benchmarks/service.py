"""What the service costs around the assessment.

Every figure comes from a real bus and a real monitor, as separate processes on loopback TCP.
"""

from __future__ import annotations

import itertools
import multiprocessing
import signal
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import zmq

from colamon import Assessor
from colamon._service.formats import wire
from colamon._service.host import resident_bytes
from colamon_hil._reference import noisy_windows
from colamon_hil._rig.client import Client
from colamon_hil._rig.processes import Rig

from .common import ABOUT_TENFOLD, WINDOWS, Row

BLOCKS = 7
ROUND_TRIPS = 1000  # in a block
WARM_UP = 200
PAIRS = 120  # of 16 spacecraft
SPACECRAFT = 32
SHARE, MEMORY = 0.25, 60e6  # of a core, and bytes, for that formation
SECONDS = 10
DEADLINE = 1.0  # s
TURNS = 5
BURST = 20_000  # estimates; the bus queues them all
FLOODS = 5
STARTS = 5

SCREENED, UNSCREENED = WINDOWS["ei-200m"]["estimate"], WINDOWS["3D.005"]["estimate"]


def measure() -> list[Row]:
    return [*round_trip(), formation(), *scaling(), intake(), start_up()]


def round_trip() -> list[Row]:
    """Round trips to the monitor, less the assessment, against a bare echo of the same bytes.

    The two take turns through one bus, one message at a time. The monitor's includes the client's encoding and
    decoding; the echo's has no codec. What is taken off is the median of `Assessor.assess` in a tight loop here,
    which is the least that the monitor, with colder caches, can have spent on it. Each percentile is the median over
    blocks of round trips, so that one disturbance of the machine does not decide it.
    """
    assessor, frame = Assessor(), wire.encode(SCREENED)
    assessment = np.median([_timed(assessor.assess, SCREENED) for _ in range(1000)])
    with Rig() as rig:
        rig.start_monitor()
        echo = multiprocessing.get_context("spawn").Process(target=_echo, args=(rig.frontend, rig.backend), daemon=True)
        echo.start()
        try:
            client = rig.client(["risk", "pong"])
            client.wait_for_subscriber(b"ping")
            client.sub.rcvtimeo = 60_000
            stamps = range(WARM_UP + BLOCKS * ROUND_TRIPS)
            trips = [(_timed(_ping, client, frame), _timed(_ask, client, t)) for t in stamps]
        finally:
            echo.kill()
            echo.join()
    rows, blocks = [], np.reshape(trips[WARM_UP:], (BLOCKS, ROUND_TRIPS, 2))
    for percent in (50, 99):
        bare, whole = np.median(np.percentile(blocks, percent, axis=1), axis=0)
        added = whole - assessment
        result = f"{added / bare:.2f} times ({1e6 * added:.0f} us against {1e6 * bare:.0f} us)"
        rows.append(Row(f"bus and codec, p{percent}", result, "at most twice a bare echo", added <= 2 * bare))
    return rows


def formation() -> Row:
    """Every pair has noise, and a quarter take the unscreened noisy reference windows in turn.

    All report at the same instant each second, the worst case for the last one's latency. Each stays at its window's
    state, so the self-check runs in full and may flag it.
    """
    assessor, screened = Assessor(), {**SCREENED, "process_noise": 1e-5}
    noisy = (case.estimate for case in noisy_windows().values())
    sampled = itertools.cycle([estimate for estimate in noisy if not assessor.assess(estimate).screened])
    navs = [
        {**(screened if index % 4 else next(sampled)), "chief": f"s{chief}", "deputy": f"s{deputy}"}
        for index, (chief, deputy) in enumerate(itertools.combinations(range(SPACECRAFT), 2))
    ]
    with Rig() as rig:
        monitor = rig.start_monitor()
        client = rig.client(["risk"])
        _round(client, navs, 0)
        cpu, start, latencies = _cpu_seconds(monitor.pid, rig.bus.pid), time.monotonic(), []
        for second in range(1, SECONDS + 1):
            latencies += _round(client, navs, second)
            time.sleep(max(0.0, start + second - time.monotonic()))
        share = (_cpu_seconds(monitor.pid, rig.bus.pid) - cpu) / SECONDS
        memory = resident_bytes(monitor.pid) or 0
    missed = sum(latency > DEADLINE for latency in latencies)
    return Row(
        f"{SPACECRAFT} spacecraft, {len(navs)} pairs at 1 Hz, all with noise, a quarter unscreened",
        f"{missed} missed, slowest {1e3 * max(latencies):.0f} ms, {share:.1%} of a core with the bus, "
        f"{memory / 1e6:.0f} MB",
        f"no missed deadline, under {SHARE:.0%} of a core and {MEMORY / 1e6:.0f} MB",
        missed == 0 and share < SHARE and memory < MEMORY,
    )


def scaling() -> list[Row]:
    """The monitor's CPU time for a round of estimates, and its resident memory afterwards.

    Two monitors take turns, and each turn has as many estimates: ten rounds of the few, or one of the many.
    """
    with Rig() as small, Rig() as large:
        few_turns, many_turns = _turns(small, PAIRS, 10), _turns(large, 10 * PAIRS, 1)
        turns = [(next(few_turns), next(many_turns)) for _ in range(TURNS)]
    (few_time, few_memory), (many_time, many_memory) = np.median(turns, axis=0)
    target = "about tenfold at most"
    return [
        Row(f"ten times the pairs, {what}", f"{many / few:.2f} times ({text})", target, many <= ABOUT_TENFOLD * few)
        for what, few, many, text in (
            ("time", few_time, many_time, f"{1e3 * few_time:.0f} to {1e3 * many_time:.0f} ms a round"),
            ("memory", few_memory, many_memory, f"{few_memory / 1e6:.1f} to {many_memory / 1e6:.1f} MB"),
        )
    ]


def intake() -> Row:
    """How fast a burst for one pair is read, checked and shed. It waits at the bus while the monitor is stopped."""
    rate = np.median([_flood() for _ in range(FLOODS)])
    return Row("estimates read under a flood", f"{rate:,.0f} for a second of CPU")


def start_up() -> Row:
    """From starting the process to receiving its first `risk`, with the bus already running."""
    durations = []
    for _ in range(STARTS):
        with Rig() as rig:
            client = rig.client(["risk"])
            start = time.monotonic()
            rig.start_monitor()
            client.sync()
            client.send("nav", UNSCREENED)
            client.expect("risk")
            durations.append(time.monotonic() - start)
    return Row("start-up to the first assessment", f"{np.median(durations):.2f} s")


def _flood() -> float:
    with Rig() as rig:
        monitor = rig.start_monitor({"stale_after": 600})
        client = rig.client(["risk"])
        monitor.freeze()
        for t in range(BURST):
            client.send("nav", {**SCREENED, "t": t})
        client.sync()
        cpu = _cpu_seconds(monitor.pid)
        monitor.process.send_signal(signal.SIGCONT)
        client.expect("risk", t=BURST - 1)
        return BURST / (_cpu_seconds(monitor.pid) - cpu)


def _timed(function: Any, *arguments: Any) -> float:
    start = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - start


def _echo(frontend: str, backend: str) -> None:
    context = zmq.Context()
    pub, sub = context.socket(zmq.XPUB), context.socket(zmq.SUB)
    pub.connect(frontend)
    while pub.recv() != b"\x01pong":
        pass
    sub.subscribe(b"ping")
    sub.connect(backend)
    while True:
        pub.send_multipart([b"pong", sub.recv_multipart()[1]])


def _ping(client: Client, frame: bytes) -> None:
    client.send_raw(b"ping", frame)
    client.sub.recv_multipart()


def _ask(client: Client, t: int) -> None:
    client.send("nav", {**SCREENED, "t": t})
    risk = wire.decode(client.sub.recv_multipart()[1])
    if risk["t"] != t or not risk["screened"]:
        raise RuntimeError(f"unexpected answer: {risk}")


def _round(client: Client, navs: list[dict[str, Any]], t: int) -> list[float]:
    """Send an estimate for every pair, and return each answer's latency."""
    start, latencies, screened = time.monotonic(), [], 0
    for nav in navs:
        client.send("nav", {**nav, "t": t})
    for _ in navs:
        screened += client.expect("risk", lambda risk: risk["wpc"] is not None, t=t)["screened"]
        latencies.append(time.monotonic() - start)
    if 4 * screened != 3 * len(navs):
        raise RuntimeError(f"{screened} of {len(navs)} pairs were screened, not three quarters")
    return latencies


def _turns(rig: Rig, pairs: int, rounds: int) -> Iterator[tuple[float, int]]:
    """For each turn of so many rounds: the CPU time of one, and the resident memory."""
    monitor = rig.start_monitor({"stale_after": 600})
    client, stamps = rig.client(["risk"]), itertools.count()
    navs = [{**(SCREENED if index % 4 else UNSCREENED), "deputy": f"d{index}"} for index in range(pairs)]
    _round(client, navs, next(stamps))
    while True:
        cpu = _cpu_seconds(monitor.pid)
        for _ in range(rounds):
            _round(client, navs, next(stamps))
        yield (_cpu_seconds(monitor.pid) - cpu) / rounds, resident_bytes(monitor.pid) or 0


def _cpu_seconds(*pids: int) -> float:
    """Of all their threads. Linux numbers a process's CPU clock as clock_getcpuclockid does here."""
    return sum(time.clock_gettime(~pid << 3 | 2) for pid in pids)
