"""The functions that start a monitor and report on it."""

import math

from ..._abi.assessment import ASSESSMENT
from ..._abi.avoid import AVOID_BYTES, DEFAULT_AVOID_SETTINGS
from ..._abi.codes import Level, Status
from ..._abi.monitor_records import BURNER, DEPTH, PAIR_HEALTH, STALE_AFTER, Clock, Reason
from ..numerics.exported import exported
from ..numerics.kernel import Pointer, Record, kernel
from ..numerics.memory import address, view, zeroed
from . import advice, clock, table
from .block import HEAD, MAGIC, NOBODY, advising, advising_bytes, started, tables, tables_bytes, time_of

MOST = 1 << 16  # pairs, burners or neighbours
_OLDEST = 1e308  # s: an age must stay finite

_ASSESSMENT = {function.name: exported(function) for function in ASSESSMENT.functions}
_default_options, _workspace_bytes = _ASSESSMENT["colamon_default_options"], _ASSESSMENT["colamon_nav_workspace_bytes"]
_default_avoid_settings, _search_bytes = exported(DEFAULT_AVOID_SETTINGS), exported(AVOID_BYTES)
_BURNER, _PAIR_HEALTH = BURNER.dtype, PAIR_HEALTH.dtype


@kernel
def set_defaults(config: Record) -> int:
    if address(config) == 0:
        return Status.BAD_POINTER.value
    config.stale_after, config.first_id, config.max_name_bytes = STALE_AFTER, 1, 0
    config.clock, config.distrust, config.burner_count = Clock.WALL.value, 0, 0
    config.max_pairs = config.depth = config.max_neighbours = 1
    _default_avoid_settings(config.avoid)
    return int(_default_options(config.options))


@kernel
def block_bytes(config: Record) -> int:
    if address(config) == 0 or not 0.0 < config.stale_after < math.inf or config.max_name_bytes < 0:
        return 0
    if not (1 <= config.max_pairs <= MOST and 1 <= config.depth <= DEPTH and 0 <= config.burner_count <= MOST):
        return 0
    if not (Clock.WALL.value <= config.clock <= Clock.BUS.value and 1 <= config.max_neighbours <= MOST):
        return 0
    work = _workspace_bytes(config.options)
    search = _search_bytes(config.options, config.avoid, config.max_neighbours) if config.burner_count else 0
    if work == 0 or (config.burner_count and search == 0):
        return 0
    return int(tables_bytes(config) + advising_bytes(config) + search + work)


@kernel
def initialise(memory: Pointer, size: int, config: Record, burners: Pointer) -> int:
    if address(memory) == 0 or address(memory) & 7 or address(config) == 0:
        return Status.BAD_POINTER.value
    needed = block_bytes(config)
    if needed == 0 or size < needed:
        return Status.SMALL_WORKSPACE.value if needed else Status.BAD_SETTINGS.value
    if config.burner_count and address(burners) == 0:
        return Status.BAD_POINTER.value
    view(memory, 0, HEAD, (1,))[0] = zeroed(HEAD)
    head = view(memory, 0, HEAD, (1,))[0]
    head.magic, head.config, head.next_id, head.health_due = MAGIC, config, config.first_id, -math.inf
    head.workspace_bytes = _workspace_bytes(config.options)
    head.search_bytes = needed - head.workspace_bytes - tables_bytes(config) - advising_bytes(config)
    given, held = view(burners, 0, _BURNER, (int(config.burner_count),)), advising(head).burners
    for rank in range(given.size):
        held[rank].spacecraft, held[rank].elsewhere = given[rank].spacecraft, given[rank].elsewhere != 0
    table.forget_all(head)
    advice.forget_all(head)
    clock.start(head)
    return Status.OK.value


@kernel
def expect(memory: Pointer, source: Record) -> int:
    if not started(memory) or address(source) == 0:
        return Reason.INTERNAL.value
    head = view(memory, 0, HEAD, (1,))[0]
    index = table.admit(head, source.chief, source.deputy, source.name_bytes, math.nan)
    if index == NOBODY:
        return Reason.TABLE_FULL.value
    tables(head).pairs[index].expected = 1
    return Reason.NONE.value


@kernel
def restore(memory: Pointer, alert: Record, name_bytes: int) -> int:
    if not started(memory) or address(alert) == 0:
        return Reason.INTERNAL.value
    head = view(memory, 0, HEAD, (1,))[0]
    index = table.admit(head, alert.chief, alert.deputy, name_bytes, math.nan)
    if index == NOBODY:
        return Reason.TABLE_FULL.value
    pair = tables(head).pairs[index]
    if pair.tally.trigger.raised:
        return Reason.DUPLICATE.value
    # Whoever acknowledged it may have been restarted too, so it is announced again.
    pair.alert, pair.announced = alert, -math.inf
    pair.tally.trigger.raised, pair.tally.threat = 1, alert.t_limit
    if math.isfinite(alert.t):
        pair.tally.worry = pair.tally.worry_before = pair.tally.first = alert.t
    head.next_id = max(head.next_id, alert.id + 1)
    advice.note_raised(head, pair)
    return Reason.NONE.value


@kernel
def assume(memory: Pointer, risk: Record) -> int:
    head = view(memory, 0, HEAD, (1,))[0]
    head.assumed, head.assuming = risk, 1
    return Status.OK.value


@kernel
def report(memory: Pointer, health: Record) -> int:
    if not started(memory) or address(health) == 0:
        return Status.BAD_POINTER.value
    head = view(memory, 0, HEAD, (1,))[0]
    health.counts, health.t, health.ticks_missing = head.counts, head.tick, head.ticks_missing
    health.pairs, health.waiting_pairs = head.pair_count, head.turn_count
    return Status.OK.value


@kernel
def _swapped(head: Record, pair: Record) -> bool:
    other = table.find(head, pair.source.deputy, pair.source.chief)
    return bool(other != NOBODY and not tables(head).pairs[other].stale and not math.isnan(tables(head).pairs[other].t))


@kernel
def report_pairs(memory: Pointer, now: float, listed: Pointer, room: int) -> int:
    if not started(memory) or address(listed) == 0:
        return 0
    head = view(memory, 0, HEAD, (1,))[0]
    count, time = max(0, min(room, head.pair_count)), time_of(head, now)
    pairs, healths = tables(head).pairs, view(listed, 0, _PAIR_HEALTH, (count,))
    for index in range(count):
        pair, health = pairs[index], healths[index]
        health.alert, health.level, health.flags, health.reason = pair.alert, pair.level, pair.flags, pair.reason
        unticked = head.unticked - pair.unticked if head.ticks_missing else 0.0
        known = not math.isnan(time) and not math.isnan(pair.t)
        health.age = min(max(0.0, time - pair.fresh_at) + unticked, _OLDEST) if known else math.nan
        if unticked > head.config.stale_after:
            health.level, health.flags, health.reason = Level.UNKNOWN.value, 0, Reason.STALE.value
        health.raised, health.acknowledged = pair.tally.trigger.raised, pair.acknowledged
        health.swapped = health.raised != 0 and pair.stale != 0 and _swapped(head, pair)
        health.standing[0], health.standing[1] = pair.standing[0], pair.standing[1]
    return count
