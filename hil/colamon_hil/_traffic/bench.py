"""`colamon-hil bench`: a monitor's answers, its round trip at one rate, and the highest rate that it holds."""

import itertools
import math
from collections.abc import Callable
from time import monotonic

from colamon_hil._reference import windows
from colamon_hil._rig.processes import ChildError
from colamon_hil._traffic.driver import Driver, Tally
from colamon_hil._traffic.station import Access, connect
from colamon_hil._verdict import Verdict

_TRIAL_SHARE = 0.2  # of the duration, for which each higher rate is tried
_LAG = 0.05  # share of a trial by which the last answer may follow it; more shows a growing queue
_TRIAL_PATIENCE = 2.0  # s for a trial's last answers; what was shed gets none
_REFINEMENTS = 3  # halvings of the last doubling, which leave the rate within 9%


def bench(access: Access, rate: float, duration: float, deadline: float) -> Verdict:
    verdict = Verdict()
    with connect(access) as station:
        driver = Driver(station)
        verdict.rows.append(("monitor", str(station)))
        verdict.rows.append(("load", f"{rate:g} estimates a second for {duration:g} s, over {len(windows())} pairs"))
        verdict.figures |= {"rate": rate, "duration": duration, "pairs": len(windows()), "highest_rate": None}
        tally = Tally(deadline)
        try:
            driver.settle()
            _offer(driver, tally, rate, duration, deadline)
            seconds = _TRIAL_SHARE * duration
            highest = highest_rate(lambda tried: _holds(driver, tried, seconds, deadline), rate, not tally.misses)
            verdict.figures["highest_rate"] = highest
            if not station.rig:
                driver.clear_triggers()
        except (TimeoutError, ChildError) as error:
            verdict.failures.append(str(error))
    driver.report(verdict)
    tally.report(verdict)
    highest = verdict.figures["highest_rate"]
    verdict.rows.append(("highest rate held", f"{highest:,.0f} estimates a second" if highest else "none found"))
    return verdict


def highest_rate(holds: Callable[[float], bool], start: float, start_holds: bool) -> float | None:
    """Double the rate until it fails, then close in. From a start that fails, try a few slower rates."""
    low, high = start, 2 * start
    if start_holds:
        while holds(high) or holds(high):  # twice, lest one hiccup halve the result
            low, high = high, 2 * high
    elif slower := next((start / divisor for divisor in (2, 4, 8) if holds(start / divisor)), None):
        low, high = slower, 2 * slower
    else:
        return None
    for _ in range(_REFINEMENTS):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def _holds(driver: Driver, rate: float, seconds: float, deadline: float) -> bool:
    """Whether every estimate is answered within the deadline, and as fast as they come."""
    driver.settle()
    tally, began = Tally(deadline), monotonic()
    _offer(driver, tally, rate, seconds, min(deadline, _TRIAL_PATIENCE))
    transit = tally.round_trips.percentile(0) or 0.0
    return not tally.misses and tally.last_answer - began - transit <= (1 + _LAG) * seconds


def _offer(driver: Driver, tally: Tally, rate: float, seconds: float, patience: float) -> None:
    """Send the reference windows in turn, on a schedule that does not wait for the answers."""
    began = monotonic()
    for index, case in zip(range(math.ceil(rate * seconds)), itertools.cycle(windows().values())):
        while driver.listen(began + index / rate - monotonic()):
            pass
        driver.send(case.name, case, tally)
    driver.drain(patience)
