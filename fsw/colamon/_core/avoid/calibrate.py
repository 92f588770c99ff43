"""Sets what the model asks of a burn, and corrects it by what full assessments find."""

import math

from ..._abi.assessment import CHECK
from ..._abi.avoid import Standing
from ..._abi.limits import MIN_HORIZON, MISS_PROBABILITY
from ..numerics.elementary import normal_tail_inverse
from ..numerics.exported import exported
from ..numerics.kernel import Array, Record, kernel
from ..numerics.lanes import splat
from ..risk.workspace import lay_out
from .scene import BALLS, BODY, KEEP_OUT, Scene, track_of
from .verdict import NO_BURN, assessed, guarded, judge, meets

KEEP_OUT_AIM = 1e-3  # the share by which to aim beyond the distance
# If the time before the burn spends the target already, the goal is this much more than it spends.
UNAVOIDABLE = 1.5
LEAST_SIGMAS, MAX_SIGMAS = 0.1, 1e3
MAX_CORRECTION = 1.5  # sigmas at a time
UNDILUTED = 3.8  # sigmas: a collision is ruled out at 99.73%, so the result cannot be `diluted`
FIRST_BACKING, BACKING_GROWTH = 0.2, 3.0  # sigmas, and the factor from one step to the next

_check = exported(CHECK)


@kernel
def _quantile(probability: float) -> float:
    return normal_tail_inverse(splat(min(max(probability, 1e-300), 0.999)))[0]


@kernel
def start_track(scene: Scene, index: int, coasting: Record, first: float) -> None:
    """From the verdict without a burn. `first` is the earliest time for one."""
    job, track, nav = scene.job[0], track_of(scene, index), scene.neighbours[index].nav
    track.radius[BODY] = track.radius[KEEP_OUT] = 0.0
    track.trial = coasting
    if not assessed(coasting):
        return
    _check(job.options, nav, scene.workspace, job.workspace_bytes)
    problem = lay_out(job.options, scene.workspace).problem[0]
    track.radius[BODY], track.radius[KEEP_OUT], track.dynamics = (
        problem.hbr,
        job.options.settings.keep_out,
        problem.dynamics,
    )
    track.goal = job.settings.avoid_target
    safe = meets(scene, coasting, False)
    track.excused = coasting.standing if safe else scene.neighbours[index].doubt
    if not safe and first - nav.estimate.t >= MIN_HORIZON:
        judge(scene, index, first - nav.estimate.t, first, NO_BURN, track.trial)
        if guarded(track.trial) > track.goal:
            track.goal = UNAVOIDABLE * guarded(track.trial)
        if track.trial.miss_distance < track.radius[KEEP_OUT]:
            track.radius[KEEP_OUT] = track.trial.miss_distance * (1.0 - 4.0 * KEEP_OUT_AIM)
        track.trial = coasting


@kernel
def reset(scene: Scene) -> None:
    """Forget the corrections, which hold for one way round only."""
    for index in range(scene.neighbours.size):
        track = track_of(scene, index)
        track.sigmas[BODY] = max(_quantile(scene.job[0].aim * track.goal), LEAST_SIGMAS)
        track.sigmas[KEEP_OUT] = _quantile(MISS_PROBABILITY)
        track.least_sigmas[BODY] = track.least_sigmas[KEEP_OUT] = LEAST_SIGMAS
        track.doubted, track.cured, track.backing = 0.0, math.inf, FIRST_BACKING


@kernel
def widen(scene: Scene, sigmas: float) -> None:
    """Ask this much more of every burn."""
    for index in range(scene.neighbours.size):
        track = track_of(scene, index)
        for ball in range(BALLS):
            track.sigmas[ball] = max(track.sigmas[ball] + sigmas, LEAST_SIGMAS)


@kernel
def reaches_goal(track: Record) -> bool:
    return guarded(track.trial) <= track.goal and track.trial.miss_distance >= track.radius[KEEP_OUT]


@kernel
def in_doubt(track: Record) -> bool:
    """Whether the assessment cannot vouch for the trial, for a reason that a larger burn may cure."""
    standing = track.trial.standing
    return standing != track.excused and standing in (Standing.MODEL_RANGE.value, Standing.DILUTED.value)


@kernel
def _shift(track: Record, ball: int, lack: float) -> None:
    """Make the model agree that the trial lacks this many sigmas. A ball that is clear in both is left alone."""
    slack = track.slack[ball]
    if lack > 0.0 or (slack < MAX_CORRECTION and lack > -MAX_CORRECTION) or slack < 0.1:
        change = min(max(slack + lack, -MAX_CORRECTION), MAX_CORRECTION if ball == BODY else math.inf)
        track.sigmas[ball] = min(max(track.sigmas[ball] + change, LEAST_SIGMAS), MAX_SIGMAS)


@kernel
def _back_off(track: Record) -> None:
    """Seek the least distance at which the dynamics model can vouch for a pass: outward, and then by halves."""
    here = track.sigmas[BODY] + min(max(track.slack[BODY], 0.0), MAX_SIGMAS)
    if in_doubt(track):
        track.doubted = here
    else:
        track.cured = min(track.cured, here)
    if track.doubted < track.cured < math.inf:
        track.sigmas[BODY] = 0.5 * (track.doubted + track.cured)
    else:
        track.sigmas[BODY] = track.doubted + track.backing
        track.backing *= BACKING_GROWTH


@kernel
def correct(scene: Scene, failures: int) -> None:
    """After the same burn has been judged and its clearance taken. Each failure makes the aim more cautious."""
    for index in range(scene.neighbours.size):
        track = track_of(scene, index)
        if track.pieces == 0 or not assessed(track.trial):
            continue
        caution = float(1 << max(failures - 1, 0))
        lack = _quantile(track.goal * math.exp(caution * math.log(scene.job[0].aim))) - _quantile(guarded(track.trial))
        if not reaches_goal(track) or (track.doubted == 0.0 and not in_doubt(track)):
            _shift(track, BODY, lack)
        elif in_doubt(track) and track.trial.standing == Standing.DILUTED.value:
            track.least_sigmas[BODY] = max(track.least_sigmas[BODY] + LEAST_SIGMAS, UNDILUTED)
        else:
            _back_off(track)
        if track.radius[KEEP_OUT] > 0.0:
            lack = track.radius[KEEP_OUT] * (1.0 + caution * KEEP_OUT_AIM) - track.trial.miss_distance
            _shift(track, KEEP_OUT, lack / min(track.spread[KEEP_OUT], track.radius[KEEP_OUT]))


@kernel
def keep_trial(scene: Scene, verdicts: Array) -> None:
    for index in range(verdicts.size):
        track = track_of(scene, index)
        verdicts[index] = track.trial
        track.kept[BODY], track.kept[KEEP_OUT] = track.sigmas[BODY], track.sigmas[KEEP_OUT]


@kernel
def restore(scene: Scene) -> None:
    """Go back to the corrections of the best burn."""
    for index in range(scene.neighbours.size):
        track = track_of(scene, index)
        track.sigmas[BODY], track.sigmas[KEEP_OUT] = track.kept[BODY], track.kept[KEEP_OUT]
