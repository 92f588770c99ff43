"""One assessment, from estimate to risk: validate, propagate, screen, sample, decide."""

import math

from ..._abi.codes import Dynamics, Flag, Given, Level, Method, Status
from ..._abi.limits import DILUTION, MIN_HORIZON, RULED_OUT
from ..._abi.records import NAV, OPTIONS, POINT
from ..dynamics.problem import pose, take_burn
from ..dynamics.propagate import propagate
from ..instant.mahalanobis import chi_square_tail
from ..numerics.kernel import Array, Pointer, Record, kernel
from ..numerics.memory import address, pointer_to, view, zeroed
from .level import decide_level
from .sampling.aimed_mss import time_of_share
from .sampling.paper_mss import MAX_NODES
from .search.miss_distance import first_within, least_miss_distance
from .settings import set_default_options
from .validity import check_model
from .waveform import finish_points, start_points
from .window import Window, assess_window
from .workspace import Workspace, lay_out, workspace_bytes

_NAV, _OPTIONS, _POINT = NAV.dtype, OPTIONS.dtype, POINT.dtype
_ESTIMATE_GIVEN = Given.PROCESS_NOISE.value - 1  # the bits that an estimate can have without a nav around it


@kernel
def _blank(risk: Record) -> None:
    risk.t = risk.min_mahalanobis = risk.wpc_bound = risk.wpc = risk.wpc_error = risk.kpc_peak = risk.t_peak = math.nan
    risk.confidence = risk.miss_distance = risk.t_miss = risk.t_limit = math.nan
    risk.wpc_no_burns = risk.wpc_no_burns_error = math.nan
    risk.level, risk.method, risk.dynamics = Level.UNKNOWN.value, Method.MSS.value, Dynamics.AUTO.value
    risk.screened = risk.flags = 0


@kernel
def _conclude(risk: Record, status: Status) -> int:
    if address(risk) != 0:
        if status != Status.OK:
            _blank(risk)
        risk.status = status.value
    return status.value


@kernel
def _report(settings: Record, work: Workspace, path: Array, window: Window, risk: Record) -> None:
    sigmas = window.screen.sigmas
    risk.min_mahalanobis, risk.wpc_bound, risk.screened = sigmas, window.bound, window.screened
    risk.wpc, risk.wpc_error = window.wpc, window.error
    risk.kpc_peak, risk.t_peak = window.kpc_peak, risk.t + window.t_peak
    risk.confidence = 1.0 - chi_square_tail(sigmas * sigmas, 3)
    risk.miss_distance, t_miss, finished = least_miss_distance(path, window.screen.t)
    risk.t_miss = risk.t + t_miss
    if_model_errs = check_model(work, path, window)
    risk.method, risk.dynamics, risk.flags = settings.method, work.problem[0].dynamics, work.problem[0].flags
    if settings.method == Method.MSS_PAPER.value and path[0].noisy:
        risk.method = Method.MSS.value
        risk.flags |= Flag.METHOD_REPLACED.value
    if not (window.screen.finished and finished):
        risk.flags |= Flag.SEARCH_BUDGET.value
    if not window.accurate:
        risk.flags |= Flag.INACCURATE.value
    worst = window.wpc + window.error
    if risk.confidence < RULED_OUT and worst < min(settings.red, 0.5 * math.erfc(sigmas / math.sqrt(2.0)) / DILUTION):
        risk.flags |= Flag.DILUTED.value
    decide_level(settings, risk)
    if risk.level == Level.GREEN.value and not if_model_errs < settings.yellow:
        risk.level = Level.UNKNOWN.value
    if risk.level == Level.RED.value:
        t_limit = first_within(path, settings.keep_out, t_miss) if risk.flags & Flag.KEEP_OUT.value else math.inf
        if worst >= settings.red:
            t_limit = min(t_limit, time_of_share(work, window.samples, window.kpc_start, settings.red / worst))
        risk.t_limit = risk.t + t_limit


@kernel
def _assess_posed(settings: Record, t: float, work: Workspace, risk: Record, points: Array) -> Status:
    problem = work.problem[0]
    if settings.method == Method.MSS_PAPER.value and problem.horizon > MAX_NODES * settings.step:
        return Status.GRID_CAPACITY
    status, count = propagate(problem, work.segments)
    if status != Status.OK:
        return status
    if not start_points(points, t, problem.horizon):
        return Status.BAD_TIMES
    path = work.segments[:count]
    window = assess_window(settings, work, path, points)
    finish_points(settings, problem.hbr, path, window, points)
    risk.t = t
    _report(settings, work, path, window, risk)
    total = risk.min_mahalanobis + risk.wpc + risk.wpc_error + risk.kpc_peak + risk.miss_distance
    return Status.OK if math.isfinite(total) else Status.NUMERICAL


@kernel
def _run(options: Record, nav: Record, work: Workspace, risk: Record, points: Array) -> Status:
    settings, problem = options.settings, work.problem[0]
    status = pose(options, nav, problem)
    if status == Status.OK:
        status = _assess_posed(settings, nav.estimate.t, work, risk, points)
    if status != Status.OK or nav.estimate.burn_count == 0:
        return status
    risk.wpc_no_burns, risk.wpc_no_burns_error = risk.wpc, risk.wpc_error
    if problem.burn_count > 0:
        problem.burn_count = 0
        status, count = propagate(problem, work.segments)
        if status != Status.OK:
            return status
        window = assess_window(settings, work, work.segments[:count], points[:0])
        check_model(work, work.segments[:count], window)
        risk.wpc_no_burns, risk.wpc_no_burns_error = window.wpc, window.error
        risk.flags |= problem.flags
    return Status.OK if math.isfinite(risk.wpc_no_burns) else Status.NUMERICAL


@kernel
def assess_burn(options: Record, nav: Record, memory: Pointer, size: int, burn: Record, risk: Record) -> int:
    work = lay_out(options, memory)
    _blank(risk)
    status = pose(options, nav, work.problem[0])
    if status == Status.OK and not burn.dv[0] == burn.dv[1] == burn.dv[2] == 0.0:
        status = take_burn(burn, nav.estimate.t, work.problem[0])
    if status == Status.OK:
        status = _assess_posed(options.settings, nav.estimate.t, work, risk, view(memory, 0, _POINT, (0,)))
    return _conclude(risk, status)


@kernel
def waveform_nav(
    options: Record, nav: Record, memory: Pointer, size: int, risk: Record, points: Pointer, count: int
) -> int:
    if address(risk) == 0:
        return Status.BAD_POINTER.value
    _blank(risk)
    needed = workspace_bytes(options)
    if address(options) == 0 or address(nav) == 0 or address(memory) == 0 or (count and address(points) == 0):
        status = Status.BAD_POINTER
    elif needed == 0:
        status = Status.BAD_SETTINGS
    elif size < needed:
        status = Status.SMALL_WORKSPACE
    elif count < 0:
        status = Status.BAD_TIMES
    else:
        status = _run(options, nav, lay_out(options, memory), risk, view(points, 0, _POINT, (count,)))
    return _conclude(risk, status)


@kernel
def assess_nav(options: Record, nav: Record, memory: Pointer, size: int, risk: Record) -> int:
    return waveform_nav(options, nav, memory, size, risk, memory, 0)


@kernel
def _widen(settings: Record, options: Record) -> None:
    set_default_options(options)
    options.settings = settings


@kernel
def waveform(
    settings: Record, estimate: Record, memory: Pointer, size: int, risk: Record, points: Pointer, count: int
) -> int:
    options, nav = zeroed(_OPTIONS), zeroed(_NAV)
    if address(settings) == 0 or address(estimate) == 0:
        return _conclude(risk, Status.BAD_POINTER)
    _widen(settings, options)
    nav.estimate = estimate
    nav.estimate.given &= _ESTIMATE_GIVEN
    return waveform_nav(options, nav, memory, size, risk, points, count)


@kernel
def assess(settings: Record, estimate: Record, memory: Pointer, size: int, risk: Record) -> int:
    return waveform(settings, estimate, memory, size, risk, memory, 0)


@kernel
def options_workspace_bytes(options: Record) -> int:
    return workspace_bytes(options)


@kernel
def settings_workspace_bytes(settings: Record) -> int:
    if address(settings) == 0:
        return 0
    options = zeroed(_OPTIONS)
    _widen(settings, options)
    return workspace_bytes(options)


@kernel
def check(options: Record, nav: Record, memory: Pointer, size: int) -> int:
    return pose(options, nav, lay_out(options, memory).problem[0]).value


@kernel
def lay_path(options: Record, nav: Record, memory: Pointer, size: int) -> int:
    work = lay_out(options, memory)
    status, count = pose(options, nav, work.problem[0]), 0
    if status == Status.OK:
        status, count = propagate(work.problem[0], work.segments)
    return count if status == Status.OK else -status.value


@kernel
def carry(options: Record, nav: Record, memory: Pointer, size: int, t: float, state: Record) -> int:
    shortened = zeroed(_NAV)
    view(pointer_to(shortened), 0, _NAV, (1,))[0] = nav
    shortened.estimate.horizon = max(t - nav.estimate.t, MIN_HORIZON) if t >= nav.estimate.t else -1.0
    shortened.estimate.given |= Given.HORIZON.value
    count = lay_path(options, shortened, memory, size)
    if count < 0:
        return -count
    problem = lay_out(options, memory).problem[0]
    for i in range(6):
        state.mean[i] = problem.state[0, i]
        for j in range(6):
            state.cov[i, j] = 0.0
            for column in range(1, problem.columns):
                state.cov[i, j] += problem.state[column, i] * problem.state[column, j]
    return Status.OK.value
