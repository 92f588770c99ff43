"""The search's entries: checks the call, surveys the neighbours without a burn, and words the answer."""

import math

import numpy as np

from ..._abi.assessment import CHECK
from ..._abi.avoid import NEIGHBOUR, PER_NEIGHBOUR, PER_SEGMENT, VERDICT, Outcome, Standing
from ..._abi.codes import Status
from ..._abi.limits import AVOID_RANGES, OPTION_RANGES, SETTING_RANGES
from ..numerics.exported import exported
from ..numerics.kernel import Array, Pointer, Record, kernel
from ..numerics.matrix3 import scaled
from ..numerics.memory import address, pointer_to, view, zeroed
from ..risk.workspace import lay_out, workspace_bytes
from .descent import alike, burn_of, size_of
from .scene import JOB, Scene
from .search import latest, search
from .verdict import CLOSE, NO_BURN, assessed, guarded, judge, lookahead, meets, own_horizon, pass_over

MAX_NEIGHBOURS = 1_000_000  # only so that sizes cannot overflow
SAME_TIME = 30.0  # s: a planned burn this near the advised one, and like it, is taken to be that one
ACCURACY = 0.02  # a coarser one would waste more in margin than it saves
MODEL_TOLERANCE = 10.0  # times the target: the most that the bound on the dynamics model's error may allow

_NEIGHBOUR, _VERDICT, _DOUBLE = NEIGHBOUR.dtype, VERDICT.dtype, np.dtype("f8")
_RANGES = np.array(list(AVOID_RANGES.values()))  # default, least and greatest, in the record's order
_LONGEST, _MOST_SEGMENTS = SETTING_RANGES["max_horizon"].greatest, OPTION_RANGES["max_segments"].greatest
_check = exported(CHECK)


@kernel
def set_defaults(settings: Record) -> int:
    if address(settings) == 0:
        return Status.BAD_POINTER.value
    numbers = view(pointer_to(settings), 0, _DOUBLE, (_RANGES.shape[0],))
    for k in range(numbers.size):
        numbers[k] = _RANGES[k, 0]
    settings.find_latest = settings.reserved = 0
    return Status.OK.value


@kernel
def _bytes(options: Record, settings: Record, count: int) -> int:
    if address(settings) == 0 or workspace_bytes(options) == 0 or not 0 < count <= MAX_NEIGHBOURS:
        return 0
    numbers = view(pointer_to(settings), 0, _DOUBLE, (_RANGES.shape[0],))
    for k in range(numbers.size):
        if not _RANGES[k, 1] <= numbers[k] <= _RANGES[k, 2]:
            return 0
    return count * (PER_NEIGHBOUR + PER_SEGMENT * lay_out(options, pointer_to(options)).segments.size)


@kernel
def memory_bytes(options: Record, settings: Record, count: int) -> int:
    return _bytes(options, settings, count)


@kernel
def _refusal(
    options: Record, settings: Record, neighbours: Pointer, count: int, workspace: Pointer, size: int, verdicts: Pointer
) -> Status:
    if address(options) == 0 or address(settings) == 0:
        return Status.BAD_POINTER
    if address(neighbours) == 0 or address(workspace) == 0 or address(verdicts) == 0:
        return Status.BAD_POINTER
    if _bytes(options, settings, count) == 0:
        return Status.BAD_SETTINGS
    given = view(neighbours, 0, _NEIGHBOUR, (count,))
    for index in range(count):
        doubt = given[index].doubt
        if doubt != 0 and not Standing.STALE.value <= doubt <= Standing.DISTRUSTED.value:
            return Status.BAD_SETTINGS
    return Status.OK if size >= workspace_bytes(options) else Status.SMALL_WORKSPACE


@kernel
def _date(scene: Scene, options: Record, verdicts: Array) -> float:
    """Pass over the estimates that are refused. Returns the time of the newest, preferring those not in doubt."""
    newest = newest_doubted = -math.inf
    for index in range(verdicts.size):
        neighbour, status = scene.neighbours[index], Status.OK.value
        if neighbour.doubt != Standing.REFUSED.value:
            status = _check(options, neighbour.nav, scene.workspace, scene.job[0].workspace_bytes)
        if status != Status.OK.value or neighbour.doubt == Standing.REFUSED.value:
            pass_over(verdicts[index], Standing.REFUSED.value, status)
            continue
        pass_over(verdicts[index], Standing.UNKNOWN.value, status)
        if neighbour.doubt == Standing.STALE.value:
            newest_doubted = max(newest_doubted, neighbour.nav.estimate.t)
        else:
            newest = max(newest, neighbour.nav.estimate.t)
    return newest if newest > -math.inf else newest_doubted if newest_doubted > -math.inf else math.nan


@kernel
def _adapt(options: Record, target: float, workspace: Pointer) -> None:
    """Let assessments look as far as the workspace allows, and be `unknown` if the model's error could hide a risk."""
    settings = options.settings
    options.max_segments = min(lay_out(options, workspace).segments.size, _MOST_SEGMENTS)
    settings.max_horizon, settings.accuracy = _LONGEST, min(settings.accuracy, ACCURACY)
    if not target < settings.yellow < MODEL_TOLERANCE * target:
        settings.yellow = min(max(MODEL_TOLERANCE * target, 4.0 * settings.screen_floor), 1.0)
        settings.red = max(settings.red, settings.yellow)


@kernel
def _survey(scene: Scene, options: Record, settings: Record, size: int, verdicts: Array) -> bool:
    """Fill in the job, and judge each neighbour without a burn. Returns whether any calls for one."""
    job = scene.job[0]
    job.options, job.settings, job.workspace_bytes, job.scale = options, settings, size, 1.0
    _adapt(job.options, settings.avoid_target, scene.workspace)
    job.now = _date(scene, options, verdicts)
    needed, job.reference = False, -1
    for index in range(verdicts.size):
        verdict, estimate = verdicts[index], scene.neighbours[index].nav.estimate
        if verdict.standing == Standing.REFUSED.value:
            continue
        if not 0.0 <= job.now - estimate.t <= own_horizon(scene, estimate):
            verdict.standing = Standing.STALE.value
        else:
            judge(scene, index, lookahead(scene, index), job.now, NO_BURN, verdict)
            if job.reference < 0 and assessed(verdict):
                job.reference = index
            needed |= assessed(verdict) and not meets(scene, verdict, False)
    return needed


@kernel
def _no_burn(advice: Record, t: float) -> None:
    advice.t, advice.wpc, advice.t_latest = t, math.nan, math.nan
    advice.dv[0] = advice.dv[1] = advice.dv[2] = advice.sigma = 0.0
    advice.outcome, advice.holds = Outcome.NONE.value, 0


@kernel
def _conclude(scene: Scene, advice: Record, verdicts: Array) -> None:
    size = size_of(burn_of(advice))
    safe, holds, worst = True, True, -1.0
    for index in range(verdicts.size):
        verdict = verdicts[index]
        safe &= verdict.standing == Standing.SAFE.value
        if assessed(verdict):
            holds &= meets(scene, verdict, size > 0.0)
            worst = max(worst, min(verdict.wpc + verdict.wpc_error, 1.0))
    advice.sigma = scene.job[0].settings.burn_error * size
    advice.wpc, advice.holds = worst if worst >= 0.0 else math.nan, holds
    if safe:
        advice.outcome = Outcome.FOUND.value if size > 0.0 else Outcome.NOT_NEEDED.value
    else:
        advice.outcome, advice.t_latest = Outcome.BEST_EFFORT.value, math.nan


@kernel
def avoid(
    options: Record,
    settings: Record,
    neighbours: Pointer,
    count: int,
    workspace: Pointer,
    size: int,
    memory: Pointer,
    memory_size: int,
    advice: Record,
    answers: Pointer,
) -> int:
    if address(advice) == 0:
        return Status.BAD_POINTER.value
    _no_burn(advice, math.nan)
    status = _refusal(options, settings, neighbours, count, workspace, size, answers)
    if status == Status.OK and address(memory) == 0:
        status = Status.BAD_POINTER
    if status == Status.OK and memory_size < _bytes(options, settings, count):
        status = Status.SMALL_WORKSPACE
    if status != Status.OK:
        return status.value
    job, verdicts = view(pointer_to(zeroed(JOB)), 0, JOB, (1,)), view(answers, 0, _VERDICT, (count,))
    scene = Scene(job, view(neighbours, 0, _NEIGHBOUR, (count,)), workspace, memory)
    needed = _survey(scene, options, settings, size, verdicts)
    advice.t = job[0].now + settings.burn_lead
    if needed:
        search(scene, advice, verdicts)
    _conclude(scene, advice, verdicts)
    if settings.find_latest and advice.outcome == Outcome.FOUND.value:
        advice.t_latest = latest(scene, advice)
    return Status.OK.value


@kernel
def _judge_again(scene: Scene, index: int, advice: Record, verdict: Record) -> None:
    """A burn is given up only if it fails, not for want of samples."""
    job = scene.job[0]
    settings, accuracy = job.options.settings, job.options.settings.accuracy
    judge(scene, index, lookahead(scene, index), advice.t, burn_of(advice), verdict)
    if verdict.wpc - verdict.wpc_error < job.settings.avoid_target < guarded(verdict) and accuracy > CLOSE:
        settings.accuracy = CLOSE
        judge(scene, index, lookahead(scene, index), advice.t, burn_of(advice), verdict)
        settings.accuracy = accuracy


@kernel
def _is_planned(neighbour: Record, advice: Record) -> bool:
    """Advice that has been taken up is spent. If that was not enough, to repeat it would ask for the burn twice."""
    estimate, dv = neighbour.nav.estimate, scaled(burn_of(advice), -1.0 if neighbour.burner_is_chief else 1.0)
    for k in range(estimate.burn_count):
        if abs(estimate.burns[k].t - advice.t) <= SAME_TIME and alike(dv, burn_of(estimate.burns[k])):
            return True
    return False


@kernel
def recheck(
    options: Record,
    settings: Record,
    neighbours: Pointer,
    count: int,
    workspace: Pointer,
    size: int,
    advice: Record,
    answers: Pointer,
) -> int:
    if address(advice) == 0:
        return Status.BAD_POINTER.value
    status = _refusal(options, settings, neighbours, count, workspace, size, answers)
    if status != Status.OK:
        advice.outcome, advice.holds = Outcome.NONE.value, 0
        return status.value
    job, verdicts = view(pointer_to(zeroed(JOB)), 0, JOB, (1,)), view(answers, 0, _VERDICT, (count,))
    scene = Scene(job, view(neighbours, 0, _NEIGHBOUR, (count,)), workspace, workspace)
    if not _survey(scene, options, settings, size, verdicts):
        _no_burn(advice, job[0].now + settings.burn_lead)
        _conclude(scene, advice, verdicts)
        return Status.OK.value
    usable = advice.t >= job[0].now and size_of(burn_of(advice)) <= settings.max_burn
    for index in range(count):
        if usable and assessed(verdicts[index]):
            _judge_again(scene, index, advice, verdicts[index])
            usable = assessed(verdicts[index]) and not _is_planned(scene.neighbours[index], advice)
    _conclude(scene, advice, verdicts)
    if not usable:
        advice.outcome, advice.holds = Outcome.BEST_EFFORT.value, 0
    return Status.OK.value
