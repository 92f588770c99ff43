"""`colamon-hil soak`: a long run with malformed messages and faults, watching answers, triggers and memory."""

import itertools
import sys
from collections import Counter
from time import monotonic
from typing import NamedTuple

from colamon_hil._rig.processes import ChildError
from colamon_hil._traffic.driver import Driver
from colamon_hil._traffic.faults import FAULTS, LAST_FAULT
from colamon_hil._traffic.faults.stage import Mishandled, Stage
from colamon_hil._traffic.memory import MemoryWatch
from colamon_hil._traffic.soak_traffic import Traffic
from colamon_hil._traffic.station import Access, connect
from colamon_hil._verdict import SetupError, Verdict

_BATCH = 500  # messages between looks at the plan, at full speed
_WARM_UP_SHARE = 0.1  # of the run, or
_WARM_UP_MESSAGES = 100_000  # if that is sooner
_FAULT_EVERY = 25_000  # messages
_STEADY = 0.6  # s of unbroken answers that show a recovery; the monitor may renew its connection twice
_PROGRESS_PERIOD = 30.0  # s


class Plan(NamedTuple):
    """The run ends after `messages`, or else after `duration` seconds of traffic. Memory limits are in MB."""

    duration: float = 60.0
    messages: int | None = None
    rate: float | None = None
    deadline: float = 1.0
    faults: tuple[str, ...] | None = None  # None: all that can be injected
    max_memory: float = 60.0
    max_growth: float = 1.0
    seed: int = 0


def soak(access: Access, plan: Plan) -> Verdict:
    possible = [name for name, fault in FAULTS.items() if access.pub is None or not fault.needs_processes]
    faults = possible if plan.faults is None else list(plan.faults)
    if impossible := [name for name in faults if name not in possible]:
        raise SetupError(f"--faults: {impossible[0]} needs a monitor started here; leave out --pub and --sub")
    verdict = Verdict()
    with connect(access, keep_state=True) as station, Stage(Driver(station), plan.deadline) as stage:
        verdict.rows.append(("monitor", str(station)))
        run = _Run(stage, plan)
        try:
            run.fly(faults)
        except (TimeoutError, ChildError, Mishandled) as error:
            verdict.failures.append(f"{run.doing}: {error}")
        except KeyboardInterrupt:
            verdict.failures.append("stopped before the end")
    run.report(verdict)
    return verdict


class _Run:
    def __init__(self, stage: Stage, plan: Plan) -> None:
        driver = stage.driver
        self.doing = "at the start"
        self._stage, self._driver, self._plan = stage, driver, plan
        self._traffic = Traffic(driver, plan.deadline, plan.rate, plan.seed)
        self._memory = MemoryWatch()
        self._injected: Counter[str] = Counter()
        self._slowest_recovery = 0.0
        self._shown = monotonic()
        driver.listeners.append(self._memory.hear)

    def fly(self, faults: list[str]) -> None:
        driver, traffic = self._driver, self._traffic
        repeated = [name for name in faults if name != LAST_FAULT]
        driver.settle()
        # The warm-up holds one fault of each kind, with the triggers raised, since a first one may touch new memory.
        self._send_until(_WARM_UP_SHARE / 2, _WARM_UP_MESSAGES // 2)
        driver.next_health()
        for name in repeated:
            self._inject(name)
        self._send_until(_WARM_UP_SHARE, _WARM_UP_MESSAGES)
        driver.next_health()
        self._memory.end_warm_up()
        turns = itertools.cycle(repeated)
        while self._progress < 1:
            self._send_until(1, traffic.messages + _FAULT_EVERY)
            if repeated and self._progress < 1:
                self._inject(next(turns))
        driver.next_health()
        if LAST_FAULT in faults:
            driver.listeners.remove(self._memory.hear)
            self._inject(LAST_FAULT)
            driver.next_health()
        if not driver.station.rig:
            self.doing = "at the end"
            driver.listeners.clear()
            driver.clear_triggers()

    def report(self, verdict: Verdict) -> None:
        traffic, plan = self._traffic, self._plan
        rate = traffic.messages / traffic.seconds if traffic.seconds else 0.0
        verdict.figures |= {"messages": traffic.messages, "malformed": traffic.malformed}
        verdict.figures |= {"duration": traffic.seconds, "rate": rate}
        sent = f"{traffic.messages:,} in {traffic.seconds:,.0f} s ({rate:,.0f} a second)"
        verdict.rows.append(("messages", f"{sent}, {traffic.malformed:,} of them malformed"))
        self._driver.report(verdict)
        traffic.tally.report(verdict)

        verdict.figures |= {"faults": dict(self._injected), "slowest_recovery": self._slowest_recovery}
        if faults := ", ".join(f"{count} {name}" for name, count in self._injected.items()):
            verdict.rows += [("faults", faults), ("slowest recovery", f"{self._slowest_recovery:.2f} s")]

        raised, lost = sum(s.raised for s in traffic.sentinels), sum(s.lost for s in traffic.sentinels)
        verdict.figures |= {"triggers_raised": raised, "triggers_lost": lost}
        verdict.rows.append(("triggers", f"{raised:,} raised and followed, {lost:,} lost"))
        verdict.failures += [f"{s.lost} triggers lost; the first: {s.first_loss}" for s in traffic.sentinels if s.lost]
        verdict.require(raised or lost, "no trigger was raised, so none was followed; make the run longer")
        self._memory.report(verdict, plan.max_memory, plan.max_growth)

    @property
    def _progress(self) -> float:
        plan, traffic = self._plan, self._traffic
        return traffic.messages / plan.messages if plan.messages else traffic.seconds / plan.duration

    def _send_until(self, progress: float, messages: int) -> None:
        plan, traffic = self._plan, self._traffic
        self.doing = "under traffic"
        while self._progress < progress and traffic.messages < messages:
            batch = min(_BATCH, max(1, int(plan.rate or _BATCH)))
            traffic.run(min(batch, plan.messages - traffic.messages) if plan.messages else batch)
            if monotonic() - self._shown >= _PROGRESS_PERIOD:
                self._shown = monotonic()
                print(f"{min(self._progress, 1):.0%} done, {traffic.messages:,} messages", file=sys.stderr, flush=True)

    def _inject(self, name: str) -> None:
        self.doing = f"after {name}"
        self._injected[name] += 1
        FAULTS[name].inject(self._stage)
        recovery = self._driver.settle(_STEADY if FAULTS[name].upsets else 0.0)
        self._slowest_recovery = max(self._slowest_recovery, recovery)
