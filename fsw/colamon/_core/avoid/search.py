"""The search: the model proposes, assessments correct it, and the best burn that they have judged is the answer."""

import math

import numpy as np

from ..numerics.kernel import Array, Record, kernel
from ..numerics.matrix3 import Vector, scaled
from ..numerics.memory import zeroed
from .calibrate import correct, in_doubt, keep_trial, reaches_goal, reset, restore, start_track, widen
from .clearance import clearance
from .descent import alike, burn_of, descend, size_of
from .explore import CANDIDATE, CANDIDATES, RIVAL, any_burn, propose
from .scene import BODY, Scene, track_of
from .table import tabulate
from .verdict import CLOSE, NO_BURN, assessed, judge, lookahead

MAX_TRIALS = 32  # burns judged in one search
TRIALS_EACH = 10  # of one candidate; two or three are usual
AIM, CLOSE_AIM = 0.95, 0.99  # see `JOB`
MARGINAL = 1.0  # sigmas: a threat that lacks less needs so small a burn that the usual margins would add much to it
HOPE = 0.2  # sigmas: the model may be this cautious, and so close a narrow way that assessments would leave open
WORTH_A_TRIAL = 0.006  # the share of a safe burn that another trial must promise to save
CONTENDER = 1.02  # times the best safe burn: the greatest that, hoped for, is still worth a trial
SCALE_HALVINGS = 6
HELPFUL = 0.9  # a burn that misses the goal must leave at most this share of the risk, or of the nearness
LATEST_HALVINGS = 9
LATEST_TRIALS = 3
LATEST_MARGIN = 0.3  # sigmas

# How good a burn is. Within the first two ranks the smaller is better, and within the third the less risky.
VOUCHED, DOUBTED, SHORT, REFUSED = range(4)

STATE = np.dtype(
    [
        ("candidates", CANDIDATE, (CANDIDATES,)),
        ("best", CANDIDATE),
        ("rank", "i8"),
        ("risk", "f8"),  # the neighbours' WPCs added
        ("miss_distance", "f8"),  # the least of theirs
        ("trials", "i8"),
    ]
)


@kernel
def _grade(scene: Scene) -> tuple[int, float, float]:
    """The rank, risk and miss distance of the trial."""
    rank, risk, miss_distance = VOUCHED, 0.0, math.inf
    for index in range(scene.neighbours.size):
        track = track_of(scene, index)
        if track.radius[BODY] == 0.0:
            continue
        if not assessed(track.trial):
            return REFUSED, math.inf, 0.0
        rank = max(rank, SHORT if not reaches_goal(track) else DOUBTED if in_doubt(track) else VOUCHED)
        risk, miss_distance = risk + track.trial.wpc, min(miss_distance, track.trial.miss_distance)
    return rank, risk, miss_distance


@kernel
def _judge_all(scene: Scene, t: float, dv: Vector) -> None:
    for index in range(scene.neighbours.size):
        track = track_of(scene, index)
        if track.radius[BODY] > 0.0:
            judge(scene, index, lookahead(scene, index), t, dv, track.trial)


@kernel
def _try(scene: Scene, state: Record, t: float, dv: Vector, verdicts: Array) -> int:
    """Judge a burn, and keep it if it is the best so far. Returns its rank."""
    _judge_all(scene, t, dv)
    rank, risk, miss_distance = _grade(scene)
    state.trials += 1
    if rank != state.rank:
        better = rank < state.rank
    elif rank < SHORT:
        better = size_of(dv) < state.best.size
    else:
        tolerated = max(state.risk, scene.job[0].settings.avoid_target) / HELPFUL
        better = risk < HELPFUL * state.risk or (risk < tolerated and HELPFUL * miss_distance > state.miss_distance)
    if better:
        state.rank, state.risk, state.miss_distance = rank, risk, miss_distance
        state.best.t, state.best.size = t, size_of(dv)
        state.best.dv[0], state.best.dv[1], state.best.dv[2] = dv
        keep_trial(scene, verdicts)
    return rank


@kernel
def _settle(scene: Scene, state: Record, t: float, dv: Vector, verdicts: Array) -> None:
    """Correct the model by assessments until its least burn this way round just meets the goal."""
    most, failures, none = scene.job[0].settings.max_burn * (1.0 - 1e-12), 0, state.candidates[:0]
    tabulate(scene, t, dv)
    polished = descend(scene, dv, 2.0 * most, True, t, none)
    dv = polished if size_of(polished) < RIVAL * size_of(dv) else dv
    for _ in range(min(TRIALS_EACH, MAX_TRIALS - state.trials)):
        limited = size_of(dv) > most
        dv = scaled(dv, min(most / size_of(dv), 1.0)) if limited else dv
        rank = _try(scene, state, t, dv, verdicts)
        if rank == REFUSED:
            return
        failures += rank == SHORT
        clearance(scene, dv, math.inf)
        correct(scene, failures)
        dv = descend(scene, dv, 2.0 * most, True, t, none)
        to_beat = state.best.size * (1.0 - WORTH_A_TRIAL) if state.rank == VOUCHED else math.inf
        if not size_of(dv) < to_beat or (limited and size_of(dv) > most):
            return


@kernel
def _settle_candidates(scene: Scene, state: Record, afresh: bool, verdicts: Array) -> None:
    candidates = state.candidates
    for _ in range(CANDIDATES):
        least = 0
        for k in range(CANDIDATES):
            if candidates[k].size < candidates[least].size:
                least = k
        candidate = candidates[least]
        if not candidate.size < (state.best.size * CONTENDER if state.rank == VOUCHED else math.inf):
            return
        candidate.size = math.inf
        if state.rank == VOUCHED and alike(burn_of(state.best), burn_of(candidate)):
            continue
        if afresh:
            reset(scene)
        _settle(scene, state, candidate.t, burn_of(candidate), verdicts)


@kernel
def _best_effort(scene: Scene, state: Record, first: float, verdicts: Array) -> None:
    """Shrink the balls and their margins until some allowed burn clears them, and try the least that does."""
    job, none = scene.job[0], state.candidates[:0]
    most, low, high, dv = job.settings.max_burn * (1.0 - 1e-12), 0.0, 1.0, NO_BURN
    reset(scene)
    tabulate(scene, first, NO_BURN)
    for _ in range(SCALE_HALVINGS):
        job.scale = 0.5 * (low + high)
        found = any_burn(scene, most, dv, none)
        if size_of(found) < math.inf:
            low, dv = job.scale, found
        else:
            high = job.scale
    job.scale = 1.0
    if size_of(dv) > 0.0:
        _try(scene, state, first, dv, verdicts)


@kernel
def _trust_coasting(scene: Scene, first: float) -> bool:
    """A risk just over the target may be under it in the model, which would then see no need to burn."""
    tabulate(scene, first, NO_BURN)
    marginal = clearance(scene, NO_BURN, math.inf).slack > -MARGINAL
    if marginal:
        job = scene.job[0]
        job.aim, job.options.settings.accuracy = CLOSE_AIM, min(job.options.settings.accuracy, CLOSE)
        correct(scene, 0)
    return marginal


@kernel
def search(scene: Scene, advice: Record, verdicts: Array) -> None:
    """Given the verdicts without a burn, and the earliest time in `advice`, put the best burn and verdicts there."""
    state, first, most = zeroed(STATE), advice.t, RIVAL * scene.job[0].settings.max_burn
    for index in range(verdicts.size):
        start_track(scene, index, verdicts[index], first)
    state.rank, state.risk, state.miss_distance = _grade(scene)
    state.best.t, scene.job[0].aim = first, AIM
    if state.rank < SHORT:  # all the risk comes before any burn could
        return
    reset(scene)
    marginal = _trust_coasting(scene, first)
    widen(scene, 0.0 if marginal else -HOPE)
    propose(scene, first, most, state.candidates)
    proposed = state.candidates[0].size
    _settle_candidates(scene, state, not marginal, verdicts)
    if proposed < math.inf and (state.rank != VOUCHED or state.best.size > RIVAL * proposed):
        # The corrections were large enough to favour a way round that was not among the candidates.
        if state.rank == VOUCHED:
            restore(scene)
        propose(scene, first, most, state.candidates)
        _settle_candidates(scene, state, state.rank == VOUCHED, verdicts)
    if state.rank >= SHORT:
        _best_effort(scene, state, first, verdicts)
    advice.t = state.best.t
    advice.dv[0], advice.dv[1], advice.dv[2] = burn_of(state.best)


@kernel
def latest(scene: Scene, advice: Record) -> float:
    """About the last time at which `max_burn` suffices, after a search found `advice`. Assessments confirm it."""
    state, most = zeroed(STATE), scene.job[0].settings.max_burn
    reset(scene)
    tabulate(scene, advice.t, NO_BURN)
    high = clearance(scene, NO_BURN, math.inf).t_danger
    widen(scene, LATEST_MARGIN)
    for index in range(scene.neighbours.size):
        track = track_of(scene, index)
        if track.pieces > 0:
            high = min(high, advice.t + track.duration)
    for _ in range(LATEST_TRIALS):
        low, dv = advice.t, burn_of(advice)
        for _ in range(LATEST_HALVINGS):
            t = 0.5 * (low + high)
            tabulate(scene, t, NO_BURN)
            found = any_burn(scene, most, dv, state.candidates[:0])
            if size_of(found) < math.inf:
                low, dv = t, found
            else:
                high = t
        if not low > advice.t:
            break
        tabulate(scene, low, dv)
        found = descend(scene, dv, most, True, low, state.candidates[:0])
        dv = found if size_of(found) < math.inf else dv
        _judge_all(scene, low, dv)
        if _grade(scene)[0] == VOUCHED:
            return low
        clearance(scene, dv, math.inf)
        correct(scene, LATEST_TRIALS + 1)
        high = low - 0.02 * (low - advice.t)
    return advice.t
