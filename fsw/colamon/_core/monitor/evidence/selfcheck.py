"""Compares each estimate with what earlier ones forecast for its time.

The last estimate shows a jump, and an anchor some minutes old shows a slow force. With P1 the carried covariance and
P2 the new one, the difference of the means has covariance P1 - P2 from a consistent Kalman filter, P1 + P2 if the
errors are independent, and at most 2 (P1 + P2) whatever their correlation. Nothing says which the sender is, so the
test is on P1 + P2, with a limit that even the last case rarely reaches. `corrections` goes further for the first.
"""

import math

from ...._abi.assessment import CARRY
from ...._abi.codes import Given, Status
from ...._abi.limits import MAX_BURNS
from ...._abi.records import STATE
from ...numerics.exported import exported
from ...numerics.kernel import Array, Record, inline, kernel
from ...numerics.memory import stack, zeroed
from ..block import workspace
from . import corrections

LIMIT = 60.0  # chi-square with 6 degrees passes this once in 2e10 times, and half of it once in 25,000
ANCHOR_LIFE = 300.0  # s: long enough for a small force to show, too short for the error of a fit model to
ANCHOR_PERIOD = 10.0  # s between comparisons with the anchor
HOLD = ANCHOR_LIFE  # s for which a disagreement is flagged, so that a lasting force is flagged without a break

# No covariance vouches for the last digits of a state: it may be singular, or have passed through single precision.
ROUNDING = 1e-6  # of the state's size
LEAST_SIGMA = 1e-4  # m
TYPICAL_RATE = 1e-3  # 1/s: relates the rounding of velocity to that of position
INSTANT = 1e-5  # s by which a forecast overshoots, to take in a burn at the very time of the estimate

_carry = exported(CARRY)
_STATE = STATE.dtype


@inline
def horizon_of(settings: Record, estimate: Record) -> float:
    return float(estimate.horizon if estimate.given & Given.HORIZON.value else settings.horizon)


@kernel
def _rounding(state: Array) -> float:
    """As a sigma of position."""
    speed = abs(state[3]) + abs(state[4]) + abs(state[5])
    return float(LEAST_SIGMA + ROUNDING * (abs(state[0]) + abs(state[1]) + abs(state[2]) + speed / TYPICAL_RATE))


@kernel
def _chi_square(forecast: Record, estimate: Record) -> float:
    """By Cholesky's method, with the difference of the means as a seventh row."""
    state, floor, rows, total = estimate.state, _rounding(estimate.state), stack(0.0, (7, 6)), 0.0
    for j in range(6):
        least = (floor if j < 3 else floor * TYPICAL_RATE) ** 2
        for i in range(j, 7):
            rest = forecast.cov[i, j] + estimate.cov[i, j] if i < 6 else state[j] - forecast.mean[j]
            least = max(least, ROUNDING * rest) if i == j else least
            for k in range(j):
                rest -= rows[i, k] * rows[j, k]
            rows[i, j] = math.sqrt(abs(rest) + least) if i == j else rest / rows[j, j]
        total += rows[6, j] ** 2
    return total


@kernel
def _forecast(head: Record, earlier: Record, t: float, forecast: Record) -> bool:
    status = _carry(head.config.options, earlier, workspace(head), head.workspace_bytes, t + INSTANT, forecast)
    return bool(status == Status.OK.value)


@kernel
def _last_contradicts(head: Record, memory: Record, estimate: Record) -> bool:
    forecast, step = zeroed(_STATE), estimate.t - memory.last.estimate.t
    if not _forecast(head, memory.last, estimate.t, forecast):
        return False
    if _chi_square(forecast, estimate) > LIMIT:
        return True
    return corrections.lean_one_way(memory.corrections, forecast, estimate, step, _rounding(estimate.state) ** 2)


@kernel
def _keep_flown_burns(last: Record, estimate: Record) -> None:
    """Leave in `last` the burns between the two: those that `estimate` reports, or else those that were planned."""
    still_ahead, reported = False, 0
    for k in range(estimate.burn_count):
        burn = estimate.burns[k]
        still_ahead = still_ahead or burn.t == estimate.t
        reported += last.t <= burn.t < estimate.t
    kept = 0
    for k in range(last.burn_count):
        t = last.burns[k].t
        if (last.t <= t < estimate.t and reported == 0) or (t == estimate.t and not still_ahead):
            last.burns[kept] = last.burns[k]
            kept += 1
    for k in range(estimate.burn_count):
        if last.t <= estimate.burns[k].t < estimate.t and kept < MAX_BURNS:
            last.burns[kept] = estimate.burns[k]
            kept += 1
    last.burn_count = kept


@kernel
def _anchor_contradicts(head: Record, memory: Record, estimate: Record) -> bool:
    anchor, last = memory.anchor.estimate, memory.last.estimate
    if anchor.burn_count + last.burn_count > MAX_BURNS:
        anchor.t = -math.inf  # it cannot follow, and is replaced
        return False
    for k in range(last.burn_count):
        anchor.burns[anchor.burn_count] = last.burns[k]
        anchor.burn_count += 1
    if estimate.t - memory.checked < ANCHOR_PERIOD or anchor.t == last.t:
        return False
    memory.checked, forecast = estimate.t, zeroed(_STATE)
    return _forecast(head, memory.anchor, estimate.t, forecast) and _chi_square(forecast, estimate) > LIMIT


@kernel
def check(head: Record, memory: Record, nav: Record) -> bool:
    """Remember a valid estimate, and say whether its pair is inconsistent."""
    estimate, last = nav.estimate, memory.last.estimate
    step = estimate.t - last.t if memory.filled else -1.0
    sound = 0.0 <= step <= horizon_of(head.config.options.settings, last)  # `last` claimed to know no more
    memory.doubt_left -= step if sound else min(max(step, 0.0), ANCHOR_PERIOD)  # a wild stamp ends no doubt
    if sound:
        _keep_flown_burns(last, estimate)
        if _last_contradicts(head, memory, estimate) or _anchor_contradicts(head, memory, estimate):
            head.counts.inconsistent += 1
            memory.doubt_left, sound = HOLD, False
    if not sound:
        corrections.start(memory.corrections)
    if not sound or estimate.t - memory.anchor.estimate.t >= ANCHOR_LIFE:
        memory.anchor, memory.checked = nav, estimate.t
        memory.anchor.estimate.burn_count = 0
    memory.last, memory.filled = nav, 1
    return bool(memory.doubt_left > 0.0)
