"""Judges a burn against one neighbour by a full assessment. Nothing else may call a burn safe."""

import math

from ..._abi.assessment import ASSESS_BURN
from ..._abi.avoid import VERDICT, Standing
from ..._abi.codes import Flag, Given, Level, Status
from ..._abi.records import BURN, NAV, RISK
from ..dynamics.model_error import plain_limits
from ..numerics.exported import exported
from ..numerics.kernel import Record, inline, kernel
from ..numerics.matrix3 import Vector, add_scaled, dot
from ..numerics.memory import pointer_to, view, zeroed
from ..risk.workspace import lay_out
from .frames import turned
from .scene import Scene

# A burn must also pass a later assessment with other samples. wpc_error is two standard errors, so this is five.
ERRORS = 2.5
HEADROOM = 1.015  # for the error of that later assessment
CLOSE = 0.005  # its accuracy, and that used here where the margin matters
MAX_TURN = 0.02  # rad: between Hill frames, beyond which one burn cannot be said to hold in both
NO_BURN = (0.0, 0.0, 0.0)

_BURN, _NAV, _RISK, _VERDICT = BURN.dtype, NAV.dtype, RISK.dtype, VERDICT.dtype
_MODEL_FLAGS = (Flag.MODEL_SEPARATION | Flag.MODEL_SPREAD | Flag.MODEL_ECCENTRICITY).value
_assess_burn = exported(ASSESS_BURN)


@inline
def own_horizon(scene: Scene, estimate: Record) -> float:
    return estimate.horizon if estimate.given & Given.HORIZON.value else scene.job[0].options.settings.horizon


@kernel
def lookahead(scene: Scene, index: int) -> float:
    """Seconds from a neighbour's estimate. However old that is, they reach one horizon beyond the newest."""
    job, estimate = scene.job[0], scene.neighbours[index].nav.estimate
    horizon = own_horizon(scene, estimate)
    return max(job.settings.avoid_lookahead * horizon, job.now - estimate.t + horizon)


@kernel
def restate(scene: Scene, index: int, horizon: float, nav: Record) -> None:
    """Copy a neighbour's estimate with another horizon, and only the planned burns that fall in it."""
    view(pointer_to(nav), 0, _NAV, (1,))[0] = scene.neighbours[index].nav
    estimate, kept = nav.estimate, 0
    estimate.horizon = horizon
    estimate.given |= Given.HORIZON.value
    for k in range(estimate.burn_count):
        if 0.0 <= estimate.burns[k].t - estimate.t < horizon:
            estimate.burns[kept] = estimate.burns[k]
            kept += 1
    estimate.burn_count = kept


@kernel
def set_burn(scene: Scene, index: int, t: float, dv: Vector, sigma: float, burn: Record) -> None:
    """From the burner's own `dv`."""
    sign = -1.0 if scene.neighbours[index].burner_is_chief else 1.0
    burn.t = t
    burn.dv[0], burn.dv[1], burn.dv[2] = sign * dv[0], sign * dv[1], sign * dv[2]
    burn.sigma[0] = burn.sigma[1] = burn.sigma[2] = sigma


@kernel
def pass_over(verdict: Record, standing: int, status: int) -> None:
    verdict.wpc = verdict.wpc_error = verdict.miss_distance = math.nan
    verdict.standing, verdict.status = standing, status


@inline
def assessed(verdict: Record) -> bool:
    return verdict.wpc >= 0.0


@inline
def guarded(verdict: Record) -> float:
    """The WPC that must meet the target. One that the screen bounded has no sampling error."""
    if verdict.wpc_error >= verdict.wpc:
        return verdict.wpc + verdict.wpc_error
    return HEADROOM * (verdict.wpc + ERRORS * verdict.wpc_error)


@kernel
def meets(scene: Scene, verdict: Record, burnt: bool) -> bool:
    """Whether the numbers are good enough, trusted or not."""
    job = scene.job[0]
    wpc = guarded(verdict) if burnt else verdict.wpc + verdict.wpc_error
    return wpc <= job.settings.avoid_target and verdict.miss_distance >= job.options.settings.keep_out


@kernel
def _assess(scene: Scene, index: int, horizon: float, t: float, dv: Vector, verdict: Record) -> None:
    job, burn, nav, risk = scene.job[0], zeroed(_BURN), zeroed(_NAV), zeroed(_RISK)
    size = math.sqrt(dot(dv, dv))
    restate(scene, index, horizon, nav)
    set_burn(scene, index, t, dv, job.settings.burn_error * size, burn)
    status = _assess_burn(job.options, nav, scene.workspace, job.workspace_bytes, burn, risk)
    if status != Status.OK.value:
        pass_over(verdict, Standing.REFUSED.value, status)
        return
    verdict.wpc, verdict.wpc_error, verdict.miss_distance = risk.wpc, risk.wpc_error, risk.miss_distance
    verdict.status = status
    # A model flag is borne if the risk is low even with the model's error, unless the model fails outright.
    beyond = plain_limits(lay_out(job.options, scene.workspace).problem[0]) != 0
    if scene.neighbours[index].doubt:
        verdict.standing = scene.neighbours[index].doubt
    elif beyond or (risk.flags & _MODEL_FLAGS and risk.level == Level.UNKNOWN.value):
        verdict.standing = Standing.MODEL_RANGE.value
    elif risk.level == Level.UNKNOWN.value:
        verdict.standing = Standing.DISTRUSTED.value
    elif not meets(scene, verdict, size > 0.0):
        verdict.standing = Standing.UNSAFE.value
    else:
        verdict.standing = Standing.DILUTED.value if risk.flags & Flag.DILUTED.value else Standing.SAFE.value


@kernel
def judge(scene: Scene, index: int, horizon: float, t: float, dv: Vector, verdict: Record) -> None:
    """The burn must be safe as it is flown, and also as it stands when a user copies it into this estimate."""
    _assess(scene, index, horizon, t, dv, verdict)
    if dot(dv, dv) == 0.0 or not assessed(verdict):
        return
    flown, other = turned(scene, index, t, dv), zeroed(_VERDICT)
    change = add_scaled(flown, dv, -1.0)
    if dot(change, change) == 0.0:
        return
    _assess(scene, index, horizon, t, flown, other)
    verdict.standing, verdict.status = max(verdict.standing, other.standing), other.status
    verdict.miss_distance = min(verdict.miss_distance, other.miss_distance)
    if not guarded(other) <= guarded(verdict):
        verdict.wpc, verdict.wpc_error = other.wpc, other.wpc_error
    if dot(change, change) > MAX_TURN * MAX_TURN * dot(dv, dv):
        verdict.standing = max(verdict.standing, Standing.MODEL_RANGE.value)
