"""The life of advice. A burner has one burn for all its raised pairs, reviewed whenever one of its pairs changes."""

import math

from ..._abi.avoid import ADVICE, AVOID_SETTINGS, FIND_BURN, RECHECK_BURN, Outcome, Standing
from ..._abi.codes import Status
from ..._abi.monitor_records import Reason
from ..numerics.exported import exported
from ..numerics.kernel import Record, inline, kernel
from ..numerics.memory import pointer_to, view, zeroed
from .block import NOBODY, advising, lockstep, tables, workspace

REST = 0.1  # s of steady time between two reviews for one burner, so that its estimates are reviewed together
LONG_REST = 1.0  # s after a search that found nothing safe, since the next review is a search again
MARGIN = 10.0  # on the target, for a burn that replaces one which noise overturned: the least burn only just holds
PATIENCE = 1.0  # s after which a review no longer waits for the queue to empty

_find_burn, _recheck = exported(FIND_BURN), exported(RECHECK_BURN)
_ADVICE, _SETTINGS = ADVICE.dtype, AVOID_SETTINGS.dtype


@kernel
def burner_of(head: Record, pair: Record) -> int:
    """The rank of the pair's first listed spacecraft, or NOBODY if there is none for this monitor to advise."""
    chief, deputy = pair.ranks[0], pair.ranks[1]
    rank = max(chief, deputy) if min(chief, deputy) == NOBODY else min(chief, deputy)
    return NOBODY if rank == NOBODY or advising(head).burners[rank].elsewhere else int(rank)


@kernel
def note_change(head: Record, pair: Record) -> None:
    """Have the advice reviewed that this pair bears on."""
    for side in range(2):
        if pair.ranks[side] != NOBODY:
            burner = advising(head).burners[pair.ranks[side]]
            if burner.raised and not burner.changed:
                burner.changed = 1
                head.reviews += 1


@kernel
def note_raised(head: Record, pair: Record) -> None:
    rank = burner_of(head, pair)
    if rank != NOBODY:
        advising(head).burners[rank].raised += 1
        pair.advised = -math.inf
        note_change(head, pair)


@kernel
def _no_burn(advice: Record, outcome: int, t: float, wpc: float) -> None:
    advice.dv[0] = advice.dv[1] = advice.dv[2] = advice.sigma = 0.0
    advice.t, advice.wpc, advice.t_latest = t, wpc, math.nan
    advice.outcome, advice.holds = outcome, outcome == Outcome.NOT_NEEDED.value


@kernel
def note_cleared(head: Record, pair: Record) -> bool:
    """Returns whether advice to burn must be withdrawn, since the burner's last trigger is gone."""
    rank = burner_of(head, pair)
    if rank == NOBODY:
        return False
    burner = advising(head).burners[rank]
    burner.raised -= 1
    if burner.raised:
        return False
    head.reviews -= burner.changed
    outcome, burner.changed, burner.unverified = burner.advice.outcome, 0, 0
    _no_burn(burner.advice, Outcome.NOT_NEEDED.value, pair.t, pair.wpc)
    return bool(outcome == Outcome.FOUND.value or outcome == Outcome.BEST_EFFORT.value)


@kernel
def forget_all(head: Record) -> None:
    burners, head.reviews, head.reviews_since = advising(head).burners, 0, math.inf
    for rank in range(burners.size):
        burner = burners[rank]
        burner.raised = burner.changed = burner.unverified = 0
        burner.rest_until = -math.inf
        _no_burn(burner.advice, Outcome.NONE.value, math.nan, math.nan)


@kernel
def due(head: Record, now: float) -> int:
    """The rank of a burner whose review may start, or NOBODY."""
    if head.reviews:
        burners = advising(head).burners
        ticking = lockstep(head) and not head.ticks_missing
        for rank in range(burners.size):
            if burners[rank].changed and (ticking or now >= burners[rank].rest_until):
                return rank
    return NOBODY


@kernel
def _doubt(pair: Record, filled: bool) -> int:
    if pair.stale or (not filled and pair.reason == Reason.NONE.value):
        return Standing.STALE.value
    if pair.reason != Reason.NONE.value:
        return Standing.REFUSED.value
    return Standing.DISTRUSTED.value if pair.distrusted else 0


@inline
def _side(pair: Record, rank: int) -> int:
    return 0 if pair.ranks[0] == rank else 1


@kernel
def _gather(head: Record, rank: int) -> int:
    """Fill the neighbours from the burner's pairs, the raised ones first. Returns how many they are."""
    held, room, count = tables(head), advising(head), 0
    for raised in range(1, -1, -1):
        for index in range(head.pair_count):
            pair, memory = held.pairs[index], held.memories[index]
            side = _side(pair, rank)
            if pair.ranks[side] != rank or pair.tally.trigger.raised != raised:
                continue
            if memory.filled and count < room.neighbours.size:
                neighbour, doubt = room.neighbours[count], _doubt(pair, True)
                neighbour.nav, neighbour.burner_is_chief = memory.last, side == 0
                # The estimate before a refused one cannot vouch for a burn, but should still steer it.
                neighbour.doubt = Standing.STALE.value if doubt == Standing.REFUSED.value else doubt
                room.origins[count] = index
                count += 1
    return count


@kernel
def _record_standings(head: Record, rank: int, count: int) -> tuple[int, bool]:
    """Returns how many neighbours the advice cannot vouch for, and whether that list has changed."""
    held, room, unverified, changed = tables(head), advising(head), 0, False
    for index in range(head.pair_count):
        pair = held.pairs[index]
        side = _side(pair, rank)
        if pair.ranks[side] == rank:
            standing = Standing.REFUSED.value  # unless it was among the neighbours
            for k in range(count):
                standing = room.verdicts[k].standing if room.origins[k] == index else standing
            standing = _doubt(pair, held.memories[index].filled != 0) or standing
            if max(standing, pair.standing[side]) >= Standing.STALE.value and standing != pair.standing[side]:
                changed = True
            pair.standing[side] = standing
            unverified += standing >= Standing.STALE.value
    return unverified, changed


@kernel
def _search(head: Record, count: int, margin: float, advice: Record) -> bool:
    room, settings = advising(head), zeroed(_SETTINGS)
    view(pointer_to(settings), 0, _SETTINGS, (1,))[0] = head.config.avoid
    settings.avoid_target /= margin
    head.counts.searches += 1
    options, neighbours, verdicts = head.config.options, pointer_to(room.neighbours[0]), pointer_to(room.verdicts[0])
    work, size, memory = workspace(head), head.workspace_bytes, room.search
    status = _find_burn(options, settings, neighbours, count, work, size, memory, head.search_bytes, advice, verdicts)
    return bool(status == Status.OK.value)


@kernel
def _advise(head: Record, count: int, advice: Record) -> bool:
    """Keep a burn that holds, or else search. Returns whether there is an answer."""
    room, options, outcome = advising(head), head.config.options, advice.outcome
    neighbours, verdicts = pointer_to(room.neighbours[0]), pointer_to(room.verdicts[0])
    if outcome != Outcome.NONE.value:
        work, size = workspace(head), head.workspace_bytes
        status = _recheck(options, head.config.avoid, neighbours, count, work, size, advice, verdicts)
        if status == Status.OK.value and advice.holds:
            return True
    overturned = outcome == Outcome.FOUND.value and advice.t >= room.neighbours[0].nav.estimate.t
    if overturned and _search(head, count, MARGIN, advice) and advice.outcome == Outcome.FOUND.value:
        return True
    return _search(head, count, 1.0, advice)


@kernel
def review(head: Record, rank: int, now: float) -> bool:
    """Bring a burner's advice up to date. Returns whether it has changed; if not, it is the same in every number."""
    burner, fresh = advising(head).burners[rank], zeroed(_ADVICE)
    advice, count = burner.advice, _gather(head, rank)
    burner.changed, head.reviews_since = 0, math.inf
    head.reviews -= 1
    fresh.t, fresh.sigma, fresh.outcome, fresh.t_latest = advice.t, advice.sigma, advice.outcome, advice.t_latest
    for axis in range(3):
        fresh.dv[axis] = advice.dv[axis]
    if count == 0 or not _advise(head, count, fresh):
        count = 0
        _no_burn(fresh, Outcome.BEST_EFFORT.value, math.nan, math.nan)
    burner.unverified, changed = _record_standings(head, rank, count)
    if burner.unverified:
        fresh.outcome = Outcome.BEST_EFFORT.value
    burner.rest_until = now + (REST if fresh.holds else LONG_REST)
    changed = changed or fresh.outcome != advice.outcome or fresh.holds != advice.holds
    for axis in range(3):
        changed = changed or fresh.dv[axis] != advice.dv[axis] or (fresh.dv[axis] != 0.0 and fresh.t != advice.t)
    if changed:
        burner.advice = fresh
    return changed
